"""What is done to each row of a file, whatever its format."""

import logging
import time as wall_clock
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError, UnknownNameError
from tracers_frames._common.labels.units import EARTH_RADIUS_KM, is_stated, kind_of, km_per
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import GAPS, FloatArray, Gaps
from tracers_frames._common.version import VERSION
from tracers_frames._convert.forms import FORMS, Form
from tracers_frames._convert.options import FIELD_KEYS, FORM_KEYS, among
from tracers_frames._data.blanks import FILL, NO_COVERAGE, NO_TIME, report_blanks
from tracers_frames._data.description import Description
from tracers_frames._data.distances import doubt_distances
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.planar import PlanarRotation
from tracers_frames._data.quantities import PLANAR, TENSORS, Quantity, quantity_in_form
from tracers_frames._data.record import Rules, Samples
from tracers_frames._data.stated_frames import required_frame
from tracers_frames._data.velocities import warn_if_only_rotated
from tracers_frames._from_files import InputOrbit
from tracers_frames._igrf.model import load_field_model
from tracers_frames._kernel_set import KernelSet, frame_of, furnished, load_list_of
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.frame_info import EARTH, FrameInfo, find_body
from tracers_frames._spice.provenance import kernel_provenance, used_kernels
from tracers_frames._tolerance import transforms
from tracers_frames._tolerance.transforms import checked_tolerance

if TYPE_CHECKING:
    from tracers_frames._convert.deriving import Deriving
    from tracers_frames._fields.derivations import Derivation

_SLOW_JOB_S, _TIMED_ROWS = 10.0, 200
_log = logging.getLogger("tracers_frames")


def deriving_of(options: Mapping[str, Any]) -> "Deriving | None":
    """Return the options that derive a field, or None if no field is derived."""
    if not among(options, FIELD_KEYS):
        return None
    from tracers_frames._convert.deriving import Deriving

    deriving = Deriving(**among(options, (*FIELD_KEYS, "satellite", "encoding")))
    return deriving if deriving.is_asked else None


@dataclass
class Conversion:
    """A conversion's options, and its counts of rows so far. `unit` is that of points.

    `points` is None if the user did not say, until `begin` settles it from the forms and the data.
    """

    kernels: KernelSet
    targets: Sequence[str]
    points: bool | None = None
    unit: str | None = None
    from_coordinates: str = "cartesian"
    to_coordinates: str = "cartesian"
    gaps: Gaps = "raise"
    tolerance_arcsec: float | None = None
    tensor: bool | None = None
    deriving: "Deriving | None" = None
    orbit: InputOrbit | None = None
    satellite: str | None = None
    derivation: "Derivation | None" = field(default=None, init=False)

    rows: int = field(default=0, init=False)
    blanks: Counter[str] = field(default_factory=Counter, init=False)
    _planar: PlanarRotation | None = field(default=None, init=False)
    _unconfirmed: Description | None = field(default=None, init=False)
    _source_text: str = field(default="The data", init=False)
    _has_warned_of_times: bool = field(default=False, init=False)
    _used: dict[Path, str] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        kernels: KernelSet,
        targets: Sequence[str],
        options: Mapping[str, Any],
        orbit: InputOrbit | None = None,
    ) -> "Conversion":
        """Take what it needs from the options of `convert_file`."""
        stated = among(options, (*FORM_KEYS, "gaps", "tolerance_arcsec", "satellite"))
        return cls(kernels, targets, deriving=deriving_of(options), orbit=orbit, **stated)

    def __post_init__(self) -> None:
        for form in (self.from_coordinates, self.to_coordinates):
            if form not in FORMS:
                raise InputError(f"Coordinates are {', '.join(FORMS)}, not {form!r}.")
        if self.gaps not in GAPS:
            raise InputError(f'gaps is "raise" or "fill", not {self.gaps!r}.')
        if not self.targets:
            raise InputError("Name at least one target frame.")
        self.tolerance_arcsec = checked_tolerance(self.tolerance_arcsec)
        self.targets = list(dict.fromkeys(map(self.frame_or_suffix, self.targets)))
        is_geodetic = self.source_form.is_geodetic or self.target_form.is_geodetic
        if is_geodetic or (self.points is None and self._has_range and self.unit is not None):
            self.points = True
        if self.unit is not None and not self.points:
            raise InputError("A unit is only for points. Add --points, or leave the unit out.")
        if self.tensor and (
            self.points or {self.from_coordinates, self.to_coordinates} != {"cartesian"}
        ):
            raise InputError(
                "Tensors are Cartesian and have no origin. Leave out --points and the coordinates."
            )
        if self.deriving and not self.is_plain:
            raise InputError(
                "Fields are derived from Cartesian vectors. Leave out --points, --tensor and the "
                "coordinates."
            )
        km_per(self.unit)
        for target in self.targets if self.target_form.is_geodetic else ():
            self.require_earth_fixed(target)

    @property
    def source_form(self) -> Form:
        return FORMS[self.from_coordinates]

    @property
    def target_form(self) -> Form:
        return FORMS[self.to_coordinates]

    @property
    def is_plain(self) -> bool:
        is_cartesian = self.from_coordinates == self.to_coordinates == "cartesian"
        return is_cartesian and not self.points and not self.tensor

    @property
    def _has_range(self) -> bool:
        return self.source_form.has_range or self.target_form.has_range

    @property
    def quantity(self) -> Quantity:
        if self.tensor:
            return TENSORS
        quantity = quantity_in_form("points" if self.points else "vectors", self.from_coordinates)
        return replace(quantity, assumes_km=bool(self.points) and self.unit is None)

    @property
    def widths(self) -> tuple[int, ...]:
        """The numbers of components that a row may have."""
        is_electric = self.deriving and (self.deriving.electric or self.deriving.drift)
        return (6, 9) if self.tensor else (3, 2) if is_electric else (3,)

    def begin(self, description: Description, source: str, width: int) -> Quantity:
        """Return what the rows are read as, now that their source is known."""
        orbit, self._source_text = self.orbit or InputOrbit(self.kernels, []), description.source
        completed = (self._completed(name, description, source, orbit) for name in self.targets)
        self.targets = list(dict.fromkeys(completed))
        if self.points is None:
            self._settle_points(description, source)
            if self.is_plain and self.deriving is None:
                self._unconfirmed = description
        self.kernels = orbit.kernels_between(source, self.targets, bool(self.points))
        if self.deriving is None:
            self._planar = PlanarRotation() if width == 2 and self.is_plain else None
            return PLANAR if self._planar else self.quantity
        frames, tolerance = [source, *self.targets], self.tolerance_arcsec
        self.derivation = self.deriving.derivation(orbit, frames, description.satellite, tolerance)
        self.kernels, self.derivation.description = orbit.kernels, description
        return self.derivation.quantity(width)

    def frame_or_suffix(self, name: str) -> str:
        """As `frame_name`, but a satellite's frame may lack its prefix until the data is known."""
        try:
            return self.frame_name(name)
        except UnknownNameError:
            if f"TS2_{name.strip().upper()}" in self.kernels.frames():
                return name.strip().upper()
            raise

    def _completed(
        self, name: str, description: Description, source: str, orbit: InputOrbit
    ) -> str:
        try:
            return self.frame_name(name)
        except UnknownNameError:
            named = self.satellite or satellite_in(source) or description.satellite
            if not (satellite := named or orbit.satellite()):
                raise
        return self.frame_name(f"{satellite}_{name}")

    def _settle_points(self, description: Description, source: str) -> None:
        """A radius may be a distance or a field's strength. Say which, where it matters."""
        forms = [
            form for form in (self.from_coordinates, self.to_coordinates) if form != "cartesian"
        ]
        kinds = {kind_of(unit) for unit in description.units if is_stated(unit)} - {"deg"}
        may_be_distance = bool(forms) and (not kinds or "km" in kinds)
        self.points = may_be_distance and self._has_range
        if not may_be_distance:
            return
        centre = frame_of(self.kernels, source).centre
        moved = [name for name in self.targets if frame_of(self.kernels, name).centre != centre]
        if not moved:
            return
        if self.points:
            outcome = (
                "A range is a distance, so the rows are taken as points. Pass --points to confirm "
                "that, or --directions to turn them only"
            )
        else:
            outcome = (
                f"The rows are only turned, so the {forms[-1]} radius is still measured from the "
                f"origin of {source}. Pass --points for positions, or --directions to confirm"
            )
        _log.warning(
            "%s: %s and %s have different origins. %s (in Python, points=True or False).",
            *(description.source, source, ", ".join(moved), outcome),
        )

    @property
    def derived(self) -> tuple[str, str]:
        """The stem and unit of another quantity than the input's; else both ""."""
        return self.derivation.result if self.derivation else ("", "")

    def label_of(self, target: str) -> str:
        return self.derivation.frame_label(target) if self.derivation else target

    @property
    def sentence(self) -> str:
        """Say what is derived, or ""."""
        model_path = load_list_of(self.kernels).field_model
        return (
            self.derivation.sentence(load_field_model(model_path).name) if self.derivation else ""
        )

    def source_of(self, description: Description, given: str | None) -> str:
        with furnished(self.kernels) as request:
            return required_frame(request, description, given)

    def frame_name(self, name: str) -> str:
        return frame_of(self.kernels, name).name

    def needs_time(self, source: str) -> bool:
        with furnished(self.kernels) as request:
            catalog = request.catalog
            return self.deriving is not None or not all(
                catalog.chains.fixed_meeting(catalog.frame(source), catalog.frame(target))
                for target in self.targets
            )

    def adopt_unit(self, rules: Rules) -> None:
        """Take the unit of points from the file, which must agree with any that was given."""
        if self.points and rules.unit is not None:
            try:
                size_km = km_per(self.unit, stated=rules.unit)
            except InputError as error:
                place = rules.order[self.source_form.length_places[0]]
                where = ", ".join([rules.description.source, *rules.description.labels[place:][:1]])
                raise InputError(f"{where}: {error}") from None
            self.unit = str(rules.unit)
            if size_km == EARTH_RADIUS_KM:
                _log.info(
                    "%s: an Earth radius is taken as %g km. Archives differ by 0.1%%.",
                    rules.description.source,
                    size_km,
                )

    def apply(self, samples: Samples) -> list[FloatArray]:
        """Return flat rows in each target frame."""
        time, km_per_unit = samples.time, km_per(self.unit)
        assert samples.frame is not None
        if self.source_form.is_geodetic:
            self.require_earth_fixed(samples.frame)
        rows, results = self.source_form.read(samples.rows, km_per_unit), []
        is_geocentric = self.points and frame_of(self.kernels, samples.frame).centre == EARTH
        if is_geocentric and not self.rows and self.unit is None and self._needs_a_true_size():
            doubt_distances(rows, self._source_text, "--unit")
        convert: Any = transforms.rotate_tensors if self.tensor else transforms.rotate
        if self.points:
            convert = partial(transforms.move_points, km_per_unit=km_per_unit)
        convert, derived_blanks = self.derivation or self._planar or convert, Counter[str]()
        with furnished(self.kernels, self.gaps) as request:
            source = request.catalog.frame(samples.frame)
            for target in map(request.catalog.frame, self.targets):
                result = convert(request, rows, time, source, target, self.tolerance_arcsec)
                results.append(self.target_form.write(result, km_per_unit))
                self._note_kernels(request.catalog, source, target, time)
                if self._unconfirmed and warn_if_only_rotated(
                    request, self._unconfirmed, samples, source, target
                ):
                    self._unconfirmed = None
                if self.derivation:  # Each target meets the same rows again.
                    derived_blanks, self.derivation.blanks = (
                        derived_blanks | self.derivation.blanks,
                        Counter(),
                    )
        self._count_blanks(samples, results)
        self.blanks[NO_COVERAGE] -= derived_blanks.total()
        self.blanks.update(derived_blanks)
        return results

    def _needs_a_true_size(self) -> bool:
        moves = any(frame_of(self.kernels, name).centre != EARTH for name in self.targets)
        return moves or self.source_form.is_geodetic or self.target_form.is_geodetic

    def conclude(self, rules: Rules) -> None:
        """Say why rows are blank. Those that the rules took out have so far counted as fill."""
        self.blanks[FILL] -= rules.blanks.counts.total()
        self.blanks = rules.blanks.counts + self.blanks
        report_blanks(rules.description.source, self.blanks, self.rows)
        self.report_tilt(rules.description.source)
        if self.sentence:
            _log.info("%s", self.sentence)

    def report_tilt(self, where: str) -> None:
        if self._planar:
            self._planar.report(where)

    def _count_blanks(self, samples: Samples, results: list[FloatArray]) -> None:
        self.rows += len(samples.rows)
        blank = np.flatnonzero(np.any([np.isnan(result[:, 0]) for result in results], axis=0))
        was_blank = is_fill(samples.rows[blank]).any(axis=1)
        is_timeless = ~was_blank & (samples.time is not None and samples.time[blank].missing)
        for cause, has_cause in (
            (FILL, was_blank),
            (NO_TIME, is_timeless),
            (NO_COVERAGE, ~was_blank & ~is_timeless),
        ):
            self.blanks[cause] += int(has_cause.sum())

    def warn_of_coarse_times(self, samples: Samples, where: str) -> None:
        """Times that were cut to the second put a spinning sensor at the wrong phase."""
        if self._has_warned_of_times or samples.time is None or samples.time.size < 8:
            return
        self._has_warned_of_times = True
        steps_s = np.diff(samples.time[:4096].et)
        spins = any("_TSCS" in role for role in self._used.values())
        if spins and (steps_s == 0).mean() > 0.4 and (steps_s > 0).any():
            _log.warning(
                "%s: most rows repeat the time before them, so times seem rounded to %.3g s. A "
                "6 s spin turns 0.06 deg in each millisecond; export more digits.",
                *(where, steps_s[steps_s > 0].min()),
            )

    def hint_if_slow(self, first: Samples, share: float) -> None:
        """Time a few of the first block's rows. Its `share` of a stream of unknown length is 0."""
        if (
            self.tolerance_arcsec
            or self.rows
            or first.time is None
            or len(first.rows) < _TIMED_ROWS * 20
        ):
            return
        time, expected_s = first.time[:: len(first.rows) // _TIMED_ROWS], 0.0
        for target in self.targets:
            self.kernels.rotation(time[:1], str(first.frame), target, gaps="nan")
            began = wall_clock.monotonic()
            self.kernels.rotation(time, str(first.frame), target, gaps="nan")
            expected_s += (
                (wall_clock.monotonic() - began) * len(first.rows) / time.size / (share or 0.1)
            )
        if expected_s > _SLOW_JOB_S:
            length = f"about {expected_s:.0f} s" if share else "long"
            _log.info(
                "one SPICE call for each time will take %s. --tolerance 1 (arcsec) is far faster.",
                length,
            )

    def provenance(self, source: str) -> list[str]:
        """Say what was done, and with which kernels."""
        kind = "points" if self.points else "tensors" if self.tensor else "directions"
        accuracy = f"within {self.tolerance_arcsec:g} arcsec" if self.tolerance_arcsec else "exact"
        done = f"{kind} from {source} to {', '.join(self.targets)}, {accuracy}"
        return [
            f"tracers-frames {VERSION}: {done}",
            *filter(None, [self.sentence]),
            *kernel_provenance(load_list_of(self.kernels), self._used),
        ]

    @property
    def is_modelled(self) -> bool:
        return any("modelled" in role.lower() for role in self._used.values())

    def _note_kernels(
        self, catalog: Catalog, source: FrameInfo, target: FrameInfo, time: Time | None
    ) -> None:
        if time is None or not time.size:
            return
        chain = catalog.chains.rotation(source, target)
        if self.points and source.centre != target.centre:
            chain &= catalog.chains.position(source.centre, target.centre, target)
        if self.derivation:
            geo, body = catalog.frame("GEO"), find_body(self.derivation.satellite)
            chain &= catalog.chains.position(body, EARTH, geo) & catalog.chains.to_inertial(source)
        self._used |= used_kernels(catalog, chain, time)

    def require_earth_fixed(self, name: str) -> None:
        with furnished(self.kernels) as request:
            frame, geo = map(request.catalog.frame, (name, "GEO"))
            is_geo = request.catalog.chains.fixed_meeting(frame, geo) and frame.centre == EARTH
        is_geo = is_geo and np.allclose(self.kernels.rotation(None, name, "GEO"), np.eye(3))
        if not is_geo and frame.name != "IAU_EARTH":
            raise InputError(f"Geodetic coordinates exist only in GEO, not in {frame.name}.")
