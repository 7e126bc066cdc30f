"""A model of the magnetosphere's currents, with its drivers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.types import FloatArray
from tracers_frames._data.drivers import DRIVER_NAMES, Driver, driver_of, read_drivers
from tracers_frames._fields import tsyganenko
from tracers_frames._fields.tsyganenko import MODELS, Model

_PARAMETER_COUNT = 10
_PLACES = {name: n for model in MODELS.values() for n, name in enumerate(model.drivers)}
# What no magnetosphere has. These are fill values, or other units.
_POSSIBLE = {
    "kp": (0, 9),
    "pdyn_npa": (1e-3, 200),
    "dst_nt": (-2000, 500),
    "by_imf_nt": (-200, 200),
    "bz_imf_nt": (-200, 200),
    **dict.fromkeys(DRIVER_NAMES[5:], (0, 900)),
}


class ExternalField:
    """A Tsyganenko model and its drivers, to add to IGRF. Pass it as `external=`.

    | `model` | Drivers |
    | --- | --- |
    | "t89" | kp |
    | "t96" | pdyn_npa, dst_nt, by_imf_nt, bz_imf_nt (both in GSM) |
    | "t01" | Those of T96, g1, g2 |
    | "ts04" | Those of T96, w1 to w6 |

    A driver is a number, a pair (times, values), or a pandas or xarray series. Those not given are
    read from `drivers`: a file such as OMNI's, several files, or a table. None is ever assumed.
    Each value holds until the next one's time. Up to two missing rows are bridged, if they span an
    hour at most. A longer gap or a fill value gives blank rows.

    `model` may also be a function of (parameters, tilt in rad, x, y, z in GSM and Re) that gives
    the field in GSM and nT. It gets `parameters` as they are. Without those it gets the drivers as
    Tsyganenko's models do: T89's option for kp, or else ten numbers.

    >>> print(geometry.ExternalField("t96", pdyn_npa=2, dst_nt=-20, by_imf_nt=2, bz_imf_nt=-5))
    T96 with pdyn_npa=2, dst_nt=-20, by_imf_nt=2, bz_imf_nt=-5
    """

    def __init__(
        self, model: str | Callable, drivers: Any = None, *, parameters: Any = None, **values: Any
    ) -> None:
        self._parameters = parameters
        if callable(model):
            if parameters is not None and (values or drivers is not None):
                raise InputError("Give your model either parameters or drivers, not both.")
            found = {} if drivers is None else read_drivers(drivers, DRIVER_NAMES)
            names = _users_drivers(list(values), list(found))
            title = getattr(model, "__name__", type(model).__name__)
            self._model: Model = _UsersModel(f"the function {title}", "", names, 1, function=model)
        else:
            self._model = _library_model(model, values, parameters)
            wanted = [name for name in self._model.drivers if name not in values]
            found = read_drivers(drivers, wanted) if drivers is not None and wanted else {}
        found |= {name: driver_of(name, value) for name, value in values.items()}
        if missing := [name for name in self._model.drivers if name not in found]:
            raise InputError(
                f"{self.name} needs {', '.join(missing)}"
                f"{', which the given drivers lack' * (drivers is not None)}. No driver is "
                f"assumed: give {missing[0]}=VALUE, or a file such as OMNI's (--drivers)."
            )
        self._drivers = {name: found[name] for name in self._model.drivers}
        for name, driver in self._drivers.items():
            _require_possible(name, driver)

    @property
    def name(self) -> str:
        """The model's name, such as T96."""
        return self._model.name

    def __str__(self) -> str:
        parts = [
            f"{name}{' from ' if len(driver.changes_et) else '='}{driver.description}"
            for name, driver in self._drivers.items()
        ]
        if self._parameters is not None:
            parts = [" ".join(f"parameters={self._parameters}".split())]
        return f"{self.name} with {', '.join(parts) or 'no drivers'}"

    def __repr__(self) -> str:
        return f"<ExternalField: {self}>"


def as_external(external: Any) -> ExternalField:
    if isinstance(external, ExternalField):
        return external
    if callable(external):
        return ExternalField(external)
    raise InputError(
        f"external must be a model with its drivers, not {external!r:.40}. "
        'An example is geometry.ExternalField("t89", kp=2).'
    )


def model_of_external(external: ExternalField) -> Model:
    return external._model


def drivers_of(external: ExternalField) -> dict[str, Driver]:
    return external._drivers


def parameters_of(external: ExternalField, values: FloatArray) -> Any:
    """Return what the model takes for one value of each driver."""
    names = external._model.drivers
    if external._parameters is not None:
        return external._parameters
    if names == ("kp",):
        return int(t89_option(values[0]))
    parameters = np.zeros(max(_PARAMETER_COUNT, len(names)))
    is_usual = set(names) <= set(_PLACES)
    parameters[[_PLACES[name] if is_usual else n for n, name in enumerate(names)]] = values
    return parameters


def t89_option(kp: FloatArray) -> FloatArray:
    """Kp 0 and 0+ are option 1, 1- to 1+ are option 2, and so on. From 6- on it is 7."""
    return np.minimum(np.floor(kp + 1.5), 7)


def _library_model(name: Any, values: dict[str, Any], parameters: Any) -> Model:
    upper = str(name).strip().upper()
    model = MODELS.get(tsyganenko.OTHER_NAMES.get(upper, upper))
    if model is None:
        raise InputError(f"Unknown external model {name!r}. The models are {', '.join(MODELS)}.")
    for key in (*values, *["parameters"] * (parameters is not None)):
        if key not in model.drivers:
            raise InputError(
                f"{model.name} has no driver {key!r}.{suggestion(key, model.drivers)} "
                f"It takes {', '.join(model.drivers)}."
            )
    tsyganenko.functions_of(model.module)
    return model


def _users_drivers(given: list[str], found: list[str]) -> tuple[str, ...]:
    """A file may hold the drivers of several models. Those of the solar wind then outrank Kp."""
    names = [*given, *(name for name in found if name not in given)]
    if len(names) > 1 and "kp" not in given:
        names = [name for name in names if name != "kp"]
    elif given == ["kp"]:
        names = given
    places = [_PLACES[name] for name in names if name in _PLACES]
    if len(places) == len(names) > len(set(places)):
        raise InputError(f"No one model takes {', '.join(names)}. Give only those of yours.")
    return tuple(names)


def _require_possible(name: str, driver: Driver) -> None:
    low, high = _POSSIBLE.get(name, (-np.inf, np.inf))
    if len(wrong := driver.values[(driver.values < low) | (driver.values > high)]):
        raise InputError(
            f"{name} must be from {low:g} to {high:g}, not {wrong[0]:g}"
            f"{f' as in {driver.description}' * (driver.values.size > 1)}. Check its unit"
            f"{' (OMNI gives Kp times ten)' * (name == 'kp')}, and make any fill value NaN."
        )


@dataclass(frozen=True, kw_only=True)
class _UsersModel(Model):
    function: Callable

    def field_nt(self, parameters: Any, tilt_rad: Any, gsm_re: FloatArray) -> FloatArray:
        """Arrays are tried first. A function for single points may also misread them in silence."""
        if np.ndim(tilt_rad):
            pairs = zip(tilt_rad, gsm_re.T, strict=True)
            return np.hstack([self.field_nt(parameters, t, at[:, None]) for t, at in pairs])
        count, singly = gsm_re.shape[1], None
        with suppress(Exception):
            singly = tsyganenko.point_by_point(self.function, parameters, tilt_rad, gsm_re[:, -1:])
        if singly is not None and count == 1:
            return singly
        try:
            field_nt = self._on_arrays(parameters, tilt_rad, gsm_re)
            if singly is None or np.allclose(field_nt[:, -1:], singly, atol=1e-4, equal_nan=True):
                return field_nt
        except Exception as error:
            if singly is None:
                raise InputError(
                    f"In {self.name}: {error!r}. It must take (parameters, tilt, x, y, z) and give "
                    f"(bx, by, bz). Its parameters were {parameters}: ExternalField(function, ...) "
                    "sets them, from drivers or from parameters=."
                ) from error
        return tsyganenko.point_by_point(self.function, parameters, tilt_rad, gsm_re)

    def _on_arrays(self, parameters: Any, tilt_rad: float, gsm_re: FloatArray) -> FloatArray:
        # Three points would not show a result whose axes are the wrong way round.
        count = gsm_re.shape[1]
        padded = gsm_re[:, [0, 1, 2, 2]] if count == 3 else gsm_re.copy()
        bx, by, bz = self.function(parameters, tilt_rad, *padded)
        return np.array([np.broadcast_to(b, padded.shape[1]) for b in (bx, by, bz)], float)[
            :, :count
        ]
