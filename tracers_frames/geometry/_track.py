"""A satellite's position, field and spin, by column name."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from tracers_frames._common.arrays import Z, angle_between_deg
from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.labels.units import EARTH_RADIUS_KM
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time, as_time
from tracers_frames._common.types import Columns, FloatArray, Gaps
from tracers_frames._fields.external import ExternalField
from tracers_frames._fields.magnetosphere import LIMIT_RE, Magnetosphere, Progress
from tracers_frames._kernel_set import KernelSet, et_of, furnished
from tracers_frames.coordinates import to_geodetic, to_spherical
from tracers_frames.geometry import _magnetic
from tracers_frames.geometry._field_lines import (
    FOOT_ALTITUDE_KM,
    LINE_COLUMNS,
    LINE_GROUPS,
    FieldLines,
    orbit_of,
)
from tracers_frames.geometry._spans import modelled_windows

DEFAULT_COLUMNS = (
    "geodetic_lat_deg",
    "lon_deg",
    "altitude_wgs84_km",
    "mlat_deg",
    "mlt_h",
    "b_total_nt",
)
# 3 cm at the satellite, and far below what Earth's orientation is known to.
DEFAULT_TOLERANCE_ARCSEC = 1e-3


class _TrackPoints:
    """A satellite at the times of a track: what several columns share, computed on first use."""

    def __init__(
        self,
        kernels: KernelSet,
        satellite: str,
        time: Time,
        gaps: Gaps,
        tolerance: float | None,
        foot_altitude_km: float,
        magnetosphere: Magnetosphere,
    ) -> None:
        self.magnetosphere = magnetosphere
        self.kernels, self.satellite, self.time = kernels, satellite, time
        self.gaps, self.tolerance_arcsec, self.foot_altitude_km = gaps, tolerance, foot_altitude_km

    def turned(self, vectors: FloatArray, source: str, target: str) -> FloatArray:
        options: dict[str, Any] = {"gaps": self.gaps, "tolerance_arcsec": self.tolerance_arcsec}
        return np.asarray(self.kernels.transform(vectors, self.time, source, target, **options))

    @cached_property
    def inertial_km(self) -> FloatArray:
        return self.kernels.position(
            self.satellite,
            self.time,
            "GEI2000",
            gaps=self.gaps,
            tolerance_arcsec=self.tolerance_arcsec,
        )

    @cached_property
    def geo_km(self) -> FloatArray:
        return self.turned(self.inertial_km, "GEI2000", "GEO")

    @cached_property
    def geodetic(self) -> FloatArray:
        return to_geodetic(self.geo_km)

    @cached_property
    def spherical(self) -> FloatArray:
        return to_spherical(self.geo_km)

    @cached_property
    def magnetic(self) -> tuple[FloatArray, FloatArray]:
        return _magnetic.from_sm(self.turned(self.inertial_km, "GEI2000", "SM"))

    @cached_property
    def geo_field_nt(self) -> FloatArray:
        et = et_of(self.kernels, self.time)
        internal_nt = _magnetic.geo_field_nt(self.kernels, self.geo_km, et, self.gaps)
        return internal_nt + self.magnetosphere.external_nt(self.geo_km, et)

    @cached_property
    def elements(self) -> Columns:
        return _magnetic.field_elements(_magnetic.to_nec(self.geo_field_nt, self.geo_km))

    @cached_property
    def spin_axis(self) -> FloatArray:
        return self.turned(self.everywhere(Z), f"{self.satellite}_TSB", "GEI2000")

    @cached_property
    def lines(self) -> FieldLines:
        orbit = orbit_of(self.kernels, self.satellite) if self.tolerance_arcsec else None
        places = self.geo_km.reshape(-1, 3), self.time.reshape(-1)
        return FieldLines(
            self.kernels, *places, self.gaps, self.foot_altitude_km, orbit, self.magnetosphere
        )

    def beta_deg(self) -> FloatArray:
        options: dict[str, Any] = {"gaps": self.gaps, "tolerance_arcsec": self.tolerance_arcsec}
        state = self.kernels.state(self.satellite, self.time, "GEI2000", **options)
        sun = self.kernels.position("SUN", self.time, "GEI2000", **options)
        return 90 - angle_between_deg(np.cross(state[..., :3], state[..., 3:]), sun)

    def everywhere(self, vector: Any) -> FloatArray:
        return np.broadcast_to(vector, (*self.time.shape, 3))

    def spin_phase_deg(self) -> FloatArray:
        body, despun = f"{self.satellite}_TSCS", f"{self.satellite}_TSS"
        return to_spherical(self.turned(self.everywhere([1.0, 0, 0]), body, despun))[..., 2]

    def spin_period_s(self) -> FloatArray:
        rates = self.kernels.angular_velocity(self.time, f"{self.satellite}_TSCS", gaps=self.gaps)
        with np.errstate(divide="ignore"):
            return 2 * np.pi / np.linalg.norm(rates, axis=-1)

    def sun_angle_deg(self) -> FloatArray:
        sun = self.kernels.position(
            "SUN", self.time, "GEI2000", observer=self.satellite, gaps=self.gaps
        )
        return angle_between_deg(self.spin_axis, sun)


def _element(name: str) -> Callable[[_TrackPoints], FloatArray]:
    return lambda points: points.elements[name]


def _of_line(name: str) -> Callable[[_TrackPoints], FloatArray]:
    return lambda points: LINE_COLUMNS[name](points.lines).reshape(points.time.shape)


_ELEMENTS = tuple(_magnetic.field_elements(Z))
_ORBIT_COLUMNS: dict[str, Callable[[_TrackPoints], FloatArray]] = {
    "geodetic_lat_deg": lambda points: points.geodetic[..., 0],
    "lon_deg": lambda points: points.spherical[..., 2],
    "altitude_wgs84_km": lambda points: points.geodetic[..., 2],
    "mlat_deg": lambda points: points.magnetic[0],
    "mlt_h": lambda points: points.magnetic[1],
    "geocentric_lat_deg": lambda points: 90 - points.spherical[..., 1],
    "radius_km": lambda points: points.spherical[..., 0],
    "altitude_msl_km": lambda points: points.spherical[..., 0] - EARTH_RADIUS_KM,
    "dipole_tilt_deg": lambda points: _magnetic.dipole_tilt(
        points.kernels, points.time, gaps=points.gaps, tolerance_arcsec=points.tolerance_arcsec
    ),
    **{name: _element(name) for name in _ELEMENTS},
}
_SPIN_COLUMNS: dict[str, Callable[[_TrackPoints], FloatArray]] = {
    "spin_axis_ra_deg": lambda points: to_spherical(points.spin_axis)[..., 2],
    "spin_axis_dec_deg": lambda points: 90 - to_spherical(points.spin_axis)[..., 1],
    "spin_phase_deg": _TrackPoints.spin_phase_deg,
    "spin_period_s": _TrackPoints.spin_period_s,
    "sun_angle_deg": _TrackPoints.sun_angle_deg,
    "field_to_spin_axis_deg": lambda points: angle_between_deg(
        points.spin_axis, points.turned(points.geo_field_nt, "GEO", "GEI2000")
    ),
}
_COLUMNS = (
    _ORBIT_COLUMNS
    | _SPIN_COLUMNS
    | {name: _of_line(name) for name in LINE_COLUMNS}
    | {"beta_deg": _TrackPoints.beta_deg}
)
_GROUPS = {
    "default": DEFAULT_COLUMNS,
    "elements": _ELEMENTS,
    "spin": tuple(_SPIN_COLUMNS),
    "all": (*_ORBIT_COLUMNS, *_SPIN_COLUMNS),
    **LINE_GROUPS,
    "sun": (*LINE_GROUPS["sun"], "beta_deg"),
}
# Each takes a frame, as in position:GSM, and gives three columns named by its pattern.
_VECTORS: dict[str, tuple[str, Callable[[_TrackPoints, str], FloatArray]]] = {
    "position": (
        "{}_{}_km",
        lambda points, frame: points.turned(points.inertial_km, "GEI2000", frame),
    ),
    "velocity": (
        "v{}_{}_km_s",
        lambda points, frame: points.kernels.state(
            points.satellite, points.time, frame, gaps=points.gaps
        )[..., 3:],
    ),
    "field": ("b{}_{}_nt", lambda points, frame: points.turned(points.geo_field_nt, "GEO", frame)),
    "spin_axis": (
        "spin_axis_{}_{}",
        lambda points, frame: points.turned(points.spin_axis, "GEI2000", frame),
    ),
}
COLUMN_CHOICES = (*_COLUMNS, "modelled", *_GROUPS, *(f"{name}:FRAME" for name in _VECTORS))


def track(
    kernels: KernelSet,
    satellite: str,
    times: Any,
    columns: Iterable[str] = DEFAULT_COLUMNS,
    *,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = DEFAULT_TOLERANCE_ARCSEC,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    external: ExternalField | None = None,
    closed_within_re: float = LIMIT_RE,
    progress: Progress | None = None,
) -> Columns:
    """Return `time` and the named columns or groups, which `tracers-frames track --help` lists.

    Places and rotations are within `tolerance_arcsec`, and field lines are interpolated between
    knots where that holds. None asks SPICE, and traces the line, at every time.

    Each column has the shape of `times`, and its name ends in its unit. The groups are default,
    elements, spin, all, footpoint, conjugate, line, aacgm, qd and sun. A name such as
    "position:GSM" gives three columns; velocity, field and spin_axis take a frame likewise.
    "modelled" is true where the other columns rest on a modelled orbit or attitude.

    An `external` field is added to IGRF in the field's columns and in the lines, but not in AACGM
    and QD. It adds columns for its name and drivers. See `field_line_coordinates` for `closed`.

    >>> times = ["2026-02-03T04:45", "2026-02-03T04:46"]
    >>> table = geometry.track(ks, "TS2", times, ["mlat_deg", "mlt_h", "position:GSM"])
    >>> list(table)
    ['time', 'mlat_deg', 'mlt_h', 'x_gsm_km', 'y_gsm_km', 'z_gsm_km']
    >>> table["mlat_deg"].round(2)
    array([76.95, 75.34])
    """
    time = as_time(times)
    magnetosphere = Magnetosphere(kernels, external, closed_within_re, progress)
    points = _TrackPoints(
        kernels,
        satellite_name(satellite),
        time,
        gaps,
        tolerance_arcsec,
        foot_altitude_km,
        magnetosphere,
    )
    table: Columns = {"time": time.datetime64}
    names = expanded(columns)
    with furnished(kernels):
        if external is not None or LINE_COLUMNS.keys() & names:
            points.lines.prepare(names)
        for name in names:
            quantity, _, frame = name.partition(":")
            if name == "modelled":
                modelled = modelled_windows(kernels, [*needs(points.satellite, names), "SM"])
                table[name] = np.asarray(modelled.contains(et_of(kernels, time)))
            elif frame:
                pattern, compute = _VECTORS[quantity]
                components = np.moveaxis(compute(points, frame), -1, 0)
                table |= {
                    pattern.format(a, frame): c for a, c in zip("xyz", components, strict=True)
                }
            else:
                table[name] = _COLUMNS[name](points)
    magnetosphere.report()
    return table | (magnetosphere.columns(et_of(kernels, time)) if external is not None else {})


def expanded(columns: Iterable[str]) -> list[str]:
    names = []
    for given in [columns] if isinstance(columns, str) else columns:
        name = given.strip().lower()
        quantity, _, frame = name.partition(":")
        if name in (*_COLUMNS, "modelled") or (frame and quantity in _VECTORS):
            names.append(name)
        elif name in _GROUPS:
            names += _GROUPS[name]
        elif name != "time":
            hint = suggestion(name, COLUMN_CHOICES)
            raise InputError(
                f"Unknown column {given!r}.{hint} `tracers-frames track --help` lists them."
            )
    return list(dict.fromkeys(names))


def needs(satellite: str, columns: Iterable[str]) -> list[str]:
    """Return the bodies and frames whose data the columns rest on."""
    names = [satellite]
    for name in expanded(columns):
        quantity, _, frame = name.partition(":")
        names += [frame] if frame else []
        names += [f"{satellite}_TSB"] if name in _SPIN_COLUMNS or quantity == "spin_axis" else []
    return list(dict.fromkeys(names))
