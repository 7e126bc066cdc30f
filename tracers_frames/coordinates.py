"""Spherical and geodetic coordinates. Arrays are (..., 3); rows with fill come out as NaN.

Labelled components are taken by name, and stated units are converted. A table or a labelled array
comes back as one, with labels such as `r_km` and `latitude_deg`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.arrays import require_within, wrap
from tracers_frames._common.ellipsoid import WGS84_FLATTENING, WGS84_RADIUS_KM
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.same_container import KEPT, same_container

__all__ = [
    "from_geodetic",
    "from_latitude",
    "from_spherical",
    "to_geodetic",
    "to_latitude",
    "to_spherical",
]


@same_container("r colatitude_deg longitude_deg", unit=KEPT, frame=KEPT)
def to_spherical(vectors: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (r, colatitude, longitude) for (..., 3) Cartesian vectors.

    r keeps the vectors' unit. The colatitude runs from +Z, 0 to 180 deg. The longitude runs from
    +X toward +Y, 0 to 360 deg.

    >>> coordinates.to_spherical([0, -3, 4]).round(3).tolist()
    [5.0, 36.87, 270.0]
    """
    x, y, z = np.moveaxis(clean_rows(vectors), -1, 0)
    across = np.hypot(x, y)
    angles_deg = np.degrees(np.arctan2(across, z)), wrap(np.degrees(np.arctan2(y, x)))
    return np.stack([np.hypot(across, z), *angles_deg], axis=-1)


@same_container("x y z", unit=KEPT, frame=KEPT)
def from_spherical(coordinates: ArrayLike) -> FloatArray:
    """Return (..., 3) Cartesian vectors for (..., 3) rows of (r, colatitude, longitude).

    The angles are in degrees, and the result has the unit of r. A negative r, or a colatitude
    outside 0 to 180 deg, is refused.

    >>> coordinates.from_spherical([2, 60, 90]).round(3).tolist()
    [0.0, 1.732, 1.0]
    """
    radius, colatitude_deg, longitude_deg = np.moveaxis(
        clean_rows(coordinates, form="spherical"), -1, 0
    )
    require_within(radius, 0, np.inf, "radius", "r, colatitude, longitude")
    require_within(colatitude_deg, 0, 180, "colatitude", "r, colatitude, longitude")
    colatitude, longitude = np.radians(colatitude_deg), np.radians(longitude_deg)
    across = radius * np.sin(colatitude)
    parts = across * np.cos(longitude), across * np.sin(longitude), radius * np.cos(colatitude)
    return np.stack(parts, axis=-1)


@same_container("r latitude_deg longitude_deg", unit=KEPT, frame=KEPT)
def to_latitude(vectors: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (r, latitude, longitude) for (..., 3) Cartesian vectors.

    r keeps the vectors' unit. The latitude is geocentric, -90 to 90 deg. The longitude runs from
    +X toward +Y, 0 to 360 deg.

    >>> coordinates.to_latitude([0, -3, 4]).round(3).tolist()
    [5.0, 53.13, 270.0]
    """
    return to_spherical(vectors) * [1, -1, 1] + [0, 90, 0]


@same_container("x y z", unit=KEPT, frame=KEPT)
def from_latitude(coordinates: ArrayLike) -> FloatArray:
    """Return (..., 3) Cartesian vectors for (..., 3) rows of (r, latitude, longitude).

    The angles are in degrees, and the result has the unit of r. The latitude is geocentric: for
    one from a map or from GPS, use `from_geodetic`.

    >>> coordinates.from_latitude([2, 30, 90]).round(3).tolist()
    [0.0, 1.732, 1.0]
    """
    rows = clean_rows(coordinates, form="latitude")
    require_within(rows[..., 1], -90, 90, "latitude", "r, latitude, longitude")
    return from_spherical(rows * [1, -1, 1] + [0, 90, 0])


@same_container("latitude_deg longitude_deg altitude_km")
def to_geodetic(
    positions_km: ArrayLike,
    *,
    radius_km: float = WGS84_RADIUS_KM,
    flattening: float = WGS84_FLATTENING,
) -> FloatArray:
    """Return (..., 3) rows of (latitude, longitude, altitude) for (..., 3) GEO points in km.

    The latitude is geodetic, in degrees. The longitude runs east, 0 to 360 deg. The altitude is in
    km above the ellipsoid of equatorial `radius_km` and `flattening`, by default WGS 84.

    >>> coordinates.to_geodetic([[0, 7000, 0], [0, 0, 7000]]).round(3).tolist()
    [[0.0, 90.0, 621.863], [90.0, 0.0, 643.248]]
    """
    from spiceypy import cyice

    from tracers_frames._spice import pool

    points = clean_rows(positions_km, what="positions", unit="km", frame="GEO")
    result = np.full(points.shape, np.nan)
    present = ~np.isnan(points[..., 0])
    if present.any():
        with pool.locked():
            rows = cyice.recgeo_v(np.ascontiguousarray(points[present]), radius_km, flattening)
        longitude, latitude, altitude_km = np.asarray(rows).T
        angles_deg = np.degrees(latitude), wrap(np.degrees(longitude))
        result[present] = np.column_stack([*angles_deg, altitude_km])
    return result


@same_container("x_km y_km z_km")
def from_geodetic(
    coordinates: ArrayLike,
    *,
    radius_km: float = WGS84_RADIUS_KM,
    flattening: float = WGS84_FLATTENING,
) -> FloatArray:
    """Return (..., 3) GEO points in km for (..., 3) rows of (latitude, longitude, altitude).

    The geodetic latitude and the east longitude are in degrees. The altitude is in km above the
    ellipsoid of equatorial `radius_km` and `flattening`, by default WGS 84.

    >>> coordinates.from_geodetic([90, 0, 100]).round(3).tolist()
    [0.0, 0.0, 6456.752]
    """
    latitude_deg, longitude_deg, altitude_km = np.moveaxis(
        clean_rows(coordinates, form="geodetic", unit="km"), -1, 0
    )
    require_within(latitude_deg, -90, 90, "latitude", "latitude, longitude, altitude")
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    eccentricity_squared = flattening * (2 - flattening)
    normal_km = radius_km / np.sqrt(1 - eccentricity_squared * np.sin(latitude) ** 2)
    across_km = (normal_km + altitude_km) * np.cos(latitude)
    z_km = (normal_km * (1 - eccentricity_squared) + altitude_km) * np.sin(latitude)
    return np.stack([across_km * np.cos(longitude), across_km * np.sin(longitude), z_km], axis=-1)
