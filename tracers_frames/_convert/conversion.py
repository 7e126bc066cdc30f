"""What is done to each row of a file, whatever its format."""

import logging
import time as wall_clock
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._convert.forms import FORMS, Form
from tracers_frames._data.units import km_per
from tracers_frames._evaluation.provenance import kernel_provenance, used_kernels
from tracers_frames._evaluation.transforms import checked_tolerance
from tracers_frames._ground.arrays import is_fill
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.time.time import Time
from tracers_frames._ground.types import FloatArray, Gaps
from tracers_frames._ground.version import VERSION
from tracers_frames._kernel_set import KernelSet, engine_of
from tracers_frames._spice.frame_info import EARTH

_SLOW_JOB_S = 10.0
_log = logging.getLogger("tracers_frames")


@dataclass
class Conversion:
    """The request, and what it has met so far. `unit` is that of points, in and out."""

    kernels: KernelSet
    targets: Sequence[str]
    points: bool = False
    unit: str | None = None
    from_coordinates: str = "cartesian"
    to_coordinates: str = "cartesian"
    gaps: Gaps = "raise"
    tolerance_arcsec: float | None = None

    rows: int = 0
    blanked_rows: int = 0
    _used: dict[Path, str] = field(default_factory=dict)
    seconds: float = 0.0
    _has_hinted: bool = False

    def __post_init__(self) -> None:
        for form in (self.from_coordinates, self.to_coordinates):
            if form not in FORMS:
                raise InputError(f"Coordinates are {', '.join(FORMS)}, not {form!r}.")
        if not self.targets:
            raise InputError("Name at least one target frame.")
        self.tolerance_arcsec = checked_tolerance(self.tolerance_arcsec)
        self.targets = list(dict.fromkeys(map(self.frame_name, self.targets)))
        self.points |= self.source_form.is_geodetic or self.target_form.is_geodetic
        if self.unit is not None and not self.points:
            raise InputError("A unit is only for points. Add --points, or leave the unit out.")
        km_per(self.unit)
        for target in self.targets if self.target_form.is_geodetic else ():
            self.require_earth_fixed(target)

    @property
    def source_form(self) -> Form:
        return FORMS[self.from_coordinates]

    @property
    def target_form(self) -> Form:
        return FORMS[self.to_coordinates]

    def frame_name(self, name: str) -> str:
        with engine_of(self.kernels).request() as request:
            return request.catalog.frame(name).name

    def needs_time(self, source: str) -> bool:
        with engine_of(self.kernels).request() as request:
            catalog = request.catalog
            return not all(
                catalog.chains.fixed_meeting(catalog.frame(source), catalog.frame(target))
                for target in self.targets
            )

    def adopt_unit(self, stated: str, where: str) -> None:
        """Take the unit of points from the file, which must agree with any that was given."""
        if self.points and stated:
            try:
                km_per(self.unit, stated=stated)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            self.unit = stated

    def apply(self, values: np.ndarray, time: Time | None, source: str) -> list[FloatArray]:
        """Return the (N, 3) rows in each target frame."""
        began = wall_clock.monotonic()
        if self.source_form.is_geodetic:
            self.require_earth_fixed(source)
        vectors = self.source_form.read(values, km_per(self.unit))
        results = []
        for target in self.targets:
            options: dict[str, Any] = {"gaps": self.gaps, "tolerance_arcsec": self.tolerance_arcsec}
            if self.points:
                options["unit"] = self.unit
            convert: Any = self.kernels.transform_points if self.points else self.kernels.transform
            results.append(
                self.target_form.write(
                    convert(vectors, time, source, target, **options), km_per(self.unit)
                )
            )
            self._note_kernels(source, target, time)
        self.rows += len(values)
        if self.gaps == "nan":
            blank = np.flatnonzero(np.any([np.isnan(result[:, 0]) for result in results], axis=0))
            was_blank = is_fill(vectors[blank]).any(axis=1)
            self.blanked_rows += int(
                (~(was_blank | (time is not None and time[blank].missing))).sum()
            )
        self.seconds += wall_clock.monotonic() - began
        return results

    def hint_if_slow(self, fraction_done: float) -> None:
        """`fraction_done` is 0 for a stream of unknown length."""
        expected_s = self.seconds / (fraction_done or 0.5)
        if self.tolerance_arcsec is None and not self._has_hinted and expected_s > _SLOW_JOB_S:
            self._has_hinted = True
            length = f"about {expected_s:.0f} s" if fraction_done else "long"
            _log.info(
                "one SPICE call for each time will take %s. --tolerance 1 (arcsec) is far faster.",
                length,
            )

    def provenance(self, source: str) -> list[str]:
        """Say what was done, and with which kernels."""
        kind = "points" if self.points else "directions"
        accuracy = f"within {self.tolerance_arcsec:g} arcsec" if self.tolerance_arcsec else "exact"
        done = f"{kind} from {source} to {', '.join(self.targets)}, {accuracy}"
        return [
            f"tracers-frames {VERSION}: {done}",
            *kernel_provenance(engine_of(self.kernels), self._used),
        ]

    @property
    def is_modelled(self) -> bool:
        return any("modelled" in role.lower() for role in self._used.values())

    def _note_kernels(self, source: str, target: str, time: Time | None) -> None:
        if time is None or not time.size:
            return
        with engine_of(self.kernels).request() as request:
            catalog = request.catalog
            one, other = catalog.frame(source), catalog.frame(target)
            chain = catalog.chains.rotation(one, other)
            if self.points and one.centre != other.centre:
                chain &= catalog.chains.position(one.centre, other.centre, other)
            self._used |= used_kernels(catalog, chain, time)

    def require_earth_fixed(self, name: str) -> None:
        with engine_of(self.kernels).request() as request:
            frame, geo = map(request.catalog.frame, (name, "GEO"))
            is_geo = request.catalog.chains.fixed_meeting(frame, geo) and frame.centre == EARTH
        is_geo = is_geo and np.allclose(self.kernels.rotation(None, name, "GEO"), np.eye(3))
        if not is_geo and frame.name != "IAU_EARTH":
            raise InputError(f"Geodetic coordinates exist only in GEO, not in {frame.name}.")
