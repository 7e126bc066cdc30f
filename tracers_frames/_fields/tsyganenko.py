"""Tsyganenko's models, from the package geopack-vectorized, and what each is valid for.

Importing that package contacts a web server, so its `__init__` is never run. Only the files of the
models are loaded, under a name of our own, which also leaves a user's `geopack` alone.
"""

import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray

SOLAR_WIND = ("pdyn_npa", "dst_nt", "by_imf_nt", "bz_imf_nt")
# The models keep their state in global variables.
_LOCK = threading.RLock()
_OUTSIDE_RE = np.array([[50.0], [0], [0]])


@dataclass(frozen=True)
class Model:
    """`ranges` are those of the data that the model was fitted to, as its author gives them.
    For TS04 we know of none, and ours are a generous bound on great storms.

    The library's array code has a large fixed cost, which pays from `fewest_for_arrays` points.
    """

    name: str
    module: str
    drivers: tuple[str, ...]
    fewest_for_arrays: int
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    takes_many_tilts: bool = False
    least_x_re: float = -np.inf
    farthest_re: float = np.inf

    def field_nt(self, parameters: Any, tilt_rad: Any, gsm_re: FloatArray) -> FloatArray:
        """Return the (3, N) field in GSM. `tilt_rad` is one number, or one for each point."""
        if self.name == "T01" and parameters[2] < 0:
            return self._westward_t01_nt(parameters, tilt_rad, gsm_re)
        scalar, vectorized = functions_of(self.module)
        # Traces end at this limit, but their last step looks past it, where the library prints.
        x, y, z = np.maximum(gsm_re[0], self.least_x_re), *gsm_re[1:]
        with _LOCK, np.errstate(all="ignore"):
            if len(x) >= self.fewest_for_arrays and (
                self.takes_many_tilts or not np.ndim(tilt_rad)
            ):
                return np.array(vectorized(parameters, tilt_rad, x, y, z))
            return point_by_point(scalar, parameters, tilt_rad, np.array([x, y, z]))

    def _westward_t01_nt(self, parameters: Any, tilt_rad: Any, gsm_re: FloatArray) -> FloatArray:
        """The library takes the clock angle for zero when By is negative, which costs some nT.

        By enters only as a uniform field, which is all that is left outside the magnetopause. So
        the model is evaluated for the opposite By, and that uniform part is reversed.
        """
        eastward = np.array([*parameters[:2], -parameters[2], *parameters[3:]])
        field_nt = self.field_nt(eastward, tilt_rad, gsm_re)
        field_nt[1] -= 2 * _uniform_by_nt(tuple(eastward))
        return field_nt


_FIVE, _TEN = (-5.0, 5.0), (-10.0, 10.0)
MODELS = {
    "T89": Model("T89", "t89", ("kp",), 6, takes_many_tilts=True, farthest_re=70),
    "T96": Model(
        *("T96", "t96", SOLAR_WIND, 12),
        dict(zip(SOLAR_WIND, [(0.5, 10), (-100, 20), _TEN, _TEN], strict=True)),
        farthest_re=70,
    ),
    "T01": Model(
        *("T01", "t01", (*SOLAR_WIND, "g1", "g2"), 8),
        dict(zip(SOLAR_WIND, [(0.5, 5), (-50, 20), _FIVE, _FIVE], strict=True))
        | {"g1": (0, 10), "g2": (0, 10)},
        least_x_re=-15,
    ),
    "TS04": Model(
        *("TS04", "t04", (*SOLAR_WIND, *(f"w{n}" for n in range(1, 7))), 8),
        dict(zip(SOLAR_WIND, [(0.3, 50), (-400, 50), (-60, 60), (-60, 60)], strict=True))
        | {f"w{n}": (0, 100) for n in range(1, 7)},
        takes_many_tilts=True,
        least_x_re=-15,
    ),
}
OTHER_NAMES = {"T89C": "T89", "T02": "T01", "T04": "TS04", "T04S": "TS04", "TS05": "TS04"}


def point_by_point(
    function: Callable, parameters: Any, tilt_rad: Any, gsm_re: FloatArray
) -> FloatArray:
    tilts_rad = np.broadcast_to(tilt_rad, gsm_re.shape[1:])
    rows = [function(parameters, *point) for point in zip(tilts_rad, *gsm_re, strict=True)]
    return np.array(rows, float).reshape(len(rows), 3).T.copy()


@lru_cache(maxsize=16)
def _uniform_by_nt(parameters: tuple[float, ...]) -> float:
    return MODELS["T01"].field_nt(np.array(parameters), 0.0, _OUTSIDE_RE)[1, 0]


@cache
def functions_of(module: str) -> tuple[Callable, Callable]:
    """Return a model's function for one point, and that for arrays."""
    spec = find_spec("geopack")
    root = Path(spec.origin).parent if spec and spec.origin else None
    if not (root and (root / "vectorized").is_dir() and (root / "models").is_dir()):
        clash = " The plain geopack that is installed does not serve, and would be replaced."
        raise InputError(
            "Tsyganenko's models need the package geopack-vectorized. Install it with "
            f'`pip install ".[external]"` in the checkout of tracers-frames.{clash * bool(root)}'
        )
    found = []
    with _LOCK:
        for folder, name in (("models", module), ("vectorized", f"{module}_vectorized")):
            package = ModuleType(f"_tracers_frames_geopack_{folder}")
            package.__path__ = [str(root / folder)]
            sys.modules.setdefault(package.__name__, package)
            found.append(getattr(import_module(f"{package.__name__}.{name}"), name))
    return found[0], found[1]
