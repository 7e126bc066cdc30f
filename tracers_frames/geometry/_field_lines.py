"""Footpoints, AACGM and quasi-dipole coordinates, and sunlight, by column name."""

import logging
from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np

from tracers_frames._common.arrays import angle_between_deg, dot, unit, wrap
from tracers_frames._common.ellipsoid import at_height, height_and_up
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._fields import lines, whole_lines
from tracers_frames._fields.magnetosphere import Magnetosphere
from tracers_frames._fields.model import model_et, model_of
from tracers_frames._fields.orbit_interpolation import along_orbit
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM
from tracers_frames._kernel_set import KernelSet, et_of, furnished
from tracers_frames._spice.frame_info import EARTH, find_body
from tracers_frames._tolerance import transforms
from tracers_frames.geometry._sunlight import sunlit_fraction

FOOT_ALTITUDE_KM = 110.0
# The heights of the point under the Sun whose magnetic longitude is noon, in aacgmv2 and apexpy.
_AACGM_NOON_KM, _QD_NOON_KM = 700.0, 50 * 6371.0
_NOON_STEP_S = 300.0
# Nearer to the dip equator, the root in a quasi-dipole latitude would magnify any interpolation.
_QD_TRACED_BELOW_DEG = 2.0
# Allowed for interpolation, as angles: 3 m for a footpoint, and 0.0003 deg for a long trace.
_FOOT_ERROR, _TOP_ERROR = 5e-7, 5e-6
# A line's summary is held to 0.003 deg. Current sheets can change it within a second.
_LINE_ERROR, _INTERNAL_STEP_S, _EXTERNAL_STEP_S = 5e-5, 4.0, 0.5
# The magnetopause is about this far out at noon.
_IGRF_SERVES_TO_RE = 10
_SUN_TOLERANCE_ARCSEC = 0.01
Orbit = Callable[[FloatArray], FloatArray]


class FieldLines:
    """The lines through (N, 3) GEO points. If they lie on `orbit`, most need no trace of their
    own. AACGM and QD always take IGRF alone, and the rest `magnetosphere`."""

    def __init__(
        self,
        kernels: KernelSet,
        geo_km: FloatArray,
        time: Time,
        gaps: Gaps,
        altitude_km: float = FOOT_ALTITUDE_KM,
        orbit: Orbit | None = None,
        magnetosphere: Magnetosphere | None = None,
    ) -> None:
        if not -100 <= altitude_km <= 100_000:
            raise InputError(
                f"The footpoint's altitude must be from -100 to 100,000 km, not {altitude_km}."
            )
        self.kernels, self.geo_km, self.time, self.gaps = kernels, geo_km, time, gaps
        self.altitude_km, self.orbit = altitude_km, orbit
        self.magnetosphere = magnetosphere or Magnetosphere(kernels)
        with furnished(kernels, gaps) as request:
            self.model = model_of(request)
            self.et = model_et(
                request, np.where(np.isnan(geo_km[:, 0]), np.nan, et_of(kernels, time))
            )

    def prepare(self, names: Iterable[str]) -> None:
        """Count the doubts that these columns raise. Trace whole lines first, if any are needed."""
        self.magnetosphere.check(self.geo_km, self.et)
        if not _FAR_COLUMNS.intersection(names):
            return
        if self.magnetosphere.is_external:
            _ = self.whole
        elif count := (self.aacgm[:, 2] > _IGRF_SERVES_TO_RE).sum():
            logging.getLogger("tracers_frames").warning(
                "%d of %d rows are on lines that go past %d Re, where IGRF alone misleads: the "
                "real lines may be open. Add an external field (external=, --external).",
                *(count, len(self.et), _IGRF_SERVES_TO_RE),
            )

    @cached_property
    def foot(self) -> FloatArray:
        """The vertical at the footpoint."""
        if self.magnetosphere.is_external:
            return unit(self.near[:, whole_lines.FOOT])
        return unit(
            self._traced(partial(lines.foot_up, altitude_km=self.altitude_km), 3, _FOOT_ERROR)
        )

    @cached_property
    def conjugate(self) -> FloatArray:
        if self.magnetosphere.is_external:
            return unit(self.whole[:, whole_lines.CONJUGATE])
        return unit(
            self._traced(partial(lines.foot_up, altitude_km=self.altitude_km, conjugate=True))
        )

    @cached_property
    def near(self) -> FloatArray:
        """The foot and the mirror ratio."""
        if "whole" in vars(self) and self.magnetosphere.is_external:
            return self.whole
        return self._summaries(self.magnetosphere.feet, whole_lines.NEAR_WIDTH)

    @cached_property
    def whole(self) -> FloatArray:
        return self._summaries(self.magnetosphere.summaries, whole_lines.WIDTH)

    def loss_cone_deg(self) -> FloatArray:
        """Below the foot's altitude there is none."""
        ratios = self.near[:, whole_lines.MIRROR_RATIO]
        return np.degrees(
            np.arcsin(np.sqrt(1 / np.where(ratios >= 1 - 1e-7, np.maximum(ratios, 1), np.nan)))
        )

    @cached_property
    def aacgm(self) -> FloatArray:
        """Latitude, longitude and L. A line that comes down to the dipole's equator has none."""
        x, y = self._traced(lines.equator_place, 2).T
        known, sides = ~np.isnan(self.et), np.ones(len(self.et))
        sides[known] = dot(self.model.dipole_axis(self.et[known]), self.geo_km[known])
        with np.errstate(divide="ignore", invalid="ignore"):
            l_shell = 1 / (x * x + y * y)
            rows = np.column_stack(
                [
                    np.sign(sides) * np.degrees(np.arccos(np.hypot(x, y))),
                    wrap(np.degrees(np.arctan2(y, x))),
                    l_shell,
                ]
            )
        radii = np.maximum(np.linalg.norm(self.geo_km, axis=1) / REFERENCE_RADIUS_KM, 1)
        return np.where((l_shell >= radii)[:, None], rows, np.nan)

    @cached_property
    def quasi_dipole(self) -> FloatArray:
        """Latitude and longitude."""
        scales = np.sqrt(1 + height_and_up(self.geo_km.T)[0] / lines.QD_RADIUS_KM)
        places = self._traced(lines.apex_place, 2)
        if self.orbit:
            low = np.hypot(*places.T[:2]) * scales > np.cos(np.radians(_QD_TRACED_BELOW_DEG))
            places[low] = lines.traced(
                self.model, lines.apex_place, 2, self.geo_km[low], self.et[low]
            )
        x, y = places.T
        sides = -dot(self.model.field_nt(self.geo_km, self.et), height_and_up(self.geo_km.T)[1].T)
        latitude_deg = np.sign(sides) * np.degrees(
            np.arccos(np.minimum(np.hypot(x, y) * scales, 1))
        )
        return np.column_stack([latitude_deg, wrap(np.degrees(np.arctan2(y, x)))])

    @cached_property
    def sun_km(self) -> FloatArray:
        return self.kernels.position(
            "SUN", self.time, "GEO", gaps=self.gaps, tolerance_arcsec=_SUN_TOLERANCE_ARCSEC
        )

    @cached_property
    def moon_km(self) -> FloatArray:
        return self.kernels.position(
            "MOON", self.time, "GEO", gaps=self.gaps, tolerance_arcsec=_SUN_TOLERANCE_ARCSEC
        )

    def aacgm_mlt_h(self, longitude_deg: FloatArray) -> FloatArray:
        return self.mlt_h(longitude_deg, lines.equator_place, _AACGM_NOON_KM)

    def mlt_h(self, longitude_deg: FloatArray, what: lines.Traced, noon_km: float) -> FloatArray:
        """Noon's longitude is traced every few minutes, between which it turns all but evenly."""
        steps = np.floor(self.et / _NOON_STEP_S)
        knots_et = np.unique(np.unique(steps[~np.isnan(steps)])[:, None] + [0, 1]) * _NOON_STEP_S
        if not len(knots_et):
            return longitude_deg
        knots_et = np.unique(knots_et.clip(*self.model.windows.ends))
        up = unit(self.kernels.position("SUN", Time.from_et(knots_et), "GEO", gaps="nan"))
        if np.isnan(up).any():  # Where the Sun's data ends, each row is its own knot.
            knots_et, rows = np.unique(self.et, return_index=True)
            up, longitude_deg = unit(self.sun_km[rows]), longitude_deg + 0 * self.sun_km[:, 0]
        x, y = lines.traced(self.model, what, 2, at_height(up, noon_km), knots_et).T
        if not (is_known := ~np.isnan(x)).any():
            return longitude_deg * np.nan
        noon_deg = np.interp(
            self.et, knots_et[is_known], np.degrees(np.unwrap(np.arctan2(y, x)[is_known]))
        )
        return wrap(12 + (longitude_deg - noon_deg) / 15, 24)

    def _summaries(self, trace: Callable[..., FloatArray], width: int) -> FloatArray:
        function = partial(trace, altitude_km=self.altitude_km)
        step_s = _EXTERNAL_STEP_S if self.magnetosphere.is_external else _INTERNAL_STEP_S
        if self.orbit is None:
            return function(self.geo_km, self.et)
        along = partial(
            along_orbit,
            orbit=self.orbit,
            places_km=self.geo_km + 0 * self.et[:, None],
            et=self.et,
            width=2 * width,
            largest_error=_LINE_ERROR,
            steps_s=(step_s,),
        )
        return whole_lines.interpolated(along, function, width)

    def _traced(
        self, what: lines.Traced, width: int = 3, largest_error: float = _TOP_ERROR
    ) -> FloatArray:
        function = partial(lines.traced, self.model, what, width)
        if self.orbit is None:
            return function(self.geo_km, self.et)
        return along_orbit(
            function, self.orbit, self.geo_km + 0 * self.et[:, None], self.et, width, largest_error
        )


def orbit_of(kernels: KernelSet, body: str) -> Orbit:
    """Return a function for the body's GEO position, which gives no warnings."""

    def places_km(et: FloatArray) -> FloatArray:
        with furnished(kernels, "nan") as request:
            request.is_quiet, geo = True, request.catalog.frame("GEO")
            return transforms.locate(
                request, Time.from_et(et), find_body(body), EARTH, geo, False, 1e-3
            )

    return places_km


def latitude_deg(up: FloatArray) -> FloatArray:
    return np.degrees(np.arctan2(up[..., 2], np.hypot(up[..., 0], up[..., 1])))


def longitude_deg(up: FloatArray) -> FloatArray:
    return wrap(np.degrees(np.arctan2(up[..., 1], up[..., 0])))


def _of_whole(column: int) -> Callable[[FieldLines], FloatArray]:
    return lambda traced: traced.whole[:, column]


_WHOLE_COLUMNS = {
    name: _of_whole(whole_lines.CLOSED + n)
    for n, name in enumerate(
        ["closed", "length_re", "farthest_re", "min_b_nt", *(f"min_b_{a}_gsm_re" for a in "xyz")]
    )
}
_FAR_COLUMNS = {*_WHOLE_COLUMNS, "conjugate_lat_deg", "conjugate_lon_deg"}
LINE_COLUMNS: dict[str, Callable[[FieldLines], FloatArray]] = {
    "foot_lat_deg": lambda traced: latitude_deg(traced.foot),
    "foot_lon_deg": lambda traced: longitude_deg(traced.foot),
    "conjugate_lat_deg": lambda traced: latitude_deg(traced.conjugate),
    "conjugate_lon_deg": lambda traced: longitude_deg(traced.conjugate),
    **_WHOLE_COLUMNS,
    "mirror_ratio": lambda traced: traced.near[:, whole_lines.MIRROR_RATIO],
    "loss_cone_deg": FieldLines.loss_cone_deg,
    "aacgm_lat_deg": lambda traced: traced.aacgm[:, 0],
    "aacgm_lon_deg": lambda traced: traced.aacgm[:, 1],
    "aacgm_mlt_h": lambda traced: traced.aacgm_mlt_h(traced.aacgm[:, 1]),
    "l_shell": lambda traced: traced.aacgm[:, 2],
    "qd_lat_deg": lambda traced: traced.quasi_dipole[:, 0],
    "qd_lon_deg": lambda traced: traced.quasi_dipole[:, 1],
    "qd_mlt_h": lambda traced: traced.mlt_h(
        traced.quasi_dipole[:, 1], lines.apex_place, _QD_NOON_KM
    ),
    "solar_zenith_deg": lambda traced: angle_between_deg(
        height_and_up(traced.geo_km.T)[1].T, traced.sun_km - traced.geo_km
    ),
    "foot_solar_zenith_deg": lambda traced: angle_between_deg(
        traced.foot, traced.sun_km - at_height(traced.foot, traced.altitude_km)
    ),
    "sunlit_fraction": lambda traced: sunlit_fraction(
        traced.kernels, traced.geo_km, traced.sun_km, traced.moon_km
    ),
}
LINE_GROUPS = {
    "footpoint": ("foot_lat_deg", "foot_lon_deg"),
    "conjugate": ("conjugate_lat_deg", "conjugate_lon_deg"),
    "line": (*_WHOLE_COLUMNS, "mirror_ratio", "loss_cone_deg"),
    "aacgm": ("aacgm_lat_deg", "aacgm_lon_deg", "aacgm_mlt_h", "l_shell"),
    "qd": ("qd_lat_deg", "qd_lon_deg", "qd_mlt_h"),
    "sun": ("solar_zenith_deg", "foot_solar_zenith_deg", "sunlit_fraction"),
}
