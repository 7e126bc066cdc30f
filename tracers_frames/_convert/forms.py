"""The coordinate forms that a conversion can read and write."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracers_frames import coordinates, iso
from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.types import FloatArray

_ANY, _RADIUS = (-np.inf, np.inf), (0.0, np.inf)
_TURN, _HALF_TURN, _LATITUDE = (0.0, 360.0), (0.0, 180.0), (-90.0, 90.0)


@dataclass(frozen=True)
class Form:
    """Three columns and their ranges. Those with no upper limit are lengths, the rest degrees.

    A form that `has_range` is defined for places, so its rows are points unless said otherwise.
    """

    columns: tuple[str, str, str]
    limits: tuple[tuple[float, float], ...]
    to_cartesian: Callable[[FloatArray], FloatArray] = np.asarray
    from_cartesian: Callable[[FloatArray], FloatArray] = np.asarray
    is_geodetic: bool = False
    has_range: bool = False

    @property
    def length_places(self) -> tuple[int, ...]:
        return tuple(place for place, (_, high) in enumerate(self.limits) if high == np.inf)

    @property
    def labels(self) -> list[str]:
        return [name.removesuffix("_deg").replace("_", " ").capitalize() for name in self.columns]

    def read(self, values: np.ndarray, unit_km: float = 1.0) -> np.ndarray:
        if not self.is_geodetic:
            return self.to_cartesian(values)
        return self.to_cartesian(blank_fill_rows(values) * self._scale(unit_km)) / unit_km

    def write(self, vectors: FloatArray, unit_km: float = 1.0) -> FloatArray:
        if not self.is_geodetic:
            return self.from_cartesian(vectors)
        return self.from_cartesian(vectors * unit_km) / self._scale(unit_km)

    def _scale(self, unit_km: float) -> list[float]:
        return [unit_km if place in self.length_places else 1.0 for place in range(3)]


FORMS = {
    "cartesian": Form(("x", "y", "z"), (_ANY,) * 3),
    "spherical": Form(
        ("r", "colat_deg", "lon_deg"),
        (_RADIUS, _HALF_TURN, _TURN),
        coordinates.from_spherical,
        coordinates.to_spherical,
    ),
    "latitude": Form(
        ("r", "lat_deg", "lon_deg"),
        (_RADIUS, _LATITUDE, _TURN),
        coordinates.from_latitude,
        coordinates.to_latitude,
    ),
    "geodetic": Form(
        ("geodetic_lat_deg", "lon_deg", "altitude_wgs84"),
        (_LATITUDE, _TURN, _ANY),
        coordinates.from_geodetic,
        coordinates.to_geodetic,
        is_geodetic=True,
    ),
    "iso-cylindrical": Form(
        ("rho", "lon_deg", "z"), (_RADIUS, _TURN, _ANY), iso.from_cylindrical, iso.to_cylindrical
    ),
    "iso-spherical": Form(
        ("r", "lon_deg", "lat_deg"),
        (_RADIUS, _TURN, _LATITUDE),
        iso.from_spherical,
        iso.to_spherical,
    ),
    "iso-horizontal": Form(
        ("range", "azimuth_deg", "elevation_deg"),
        (_RADIUS, _TURN, _LATITUDE),
        iso.from_horizontal,
        iso.to_horizontal,
        has_range=True,
    ),
    "iso-body": Form(
        ("r", "alpha1_deg", "theta_deg"),
        (_RADIUS, _TURN, _HALF_TURN),
        iso.from_body_spherical,
        iso.to_body_spherical,
    ),
}
