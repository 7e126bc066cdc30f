"""The WGS84 ellipsoid, for points in GEO."""

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.types import FloatArray

WGS84_RADIUS_KM = 6378.137
WGS84_FLATTENING = 1 / 298.257223563
_SQUASH = 1 - WGS84_FLATTENING
_ECCENTRICITY_SQUARED = 1 - _SQUASH**2


def height_and_up(points_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the altitude and the normal of (3, N) points, by one of Bowring's steps.

    It is many times quicker than SPICE's search.
    """
    x, y, z = points_km
    across = np.hypot(x, y)
    bulge_km = _ECCENTRICITY_SQUARED * WGS84_RADIUS_KM
    sine, cosine = z * _SQUASH * (1 + bulge_km / _SQUASH / np.hypot(across, z)), across
    size = np.hypot(sine, cosine)
    sine, cosine = (
        z + bulge_km / _SQUASH * (sine / size) ** 3,
        across - bulge_km * (cosine / size) ** 3,
    )
    size = np.hypot(sine, cosine)
    sine, cosine = sine / size, cosine / size
    height_km = (
        across * cosine + z * sine - WGS84_RADIUS_KM * np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    )
    outward = cosine / np.maximum(across, 1e-300)
    return height_km, np.array([x * outward, y * outward, sine])


def at_height(up: FloatArray, height_km: ArrayLike) -> FloatArray:
    """Return the (..., 3) points whose normals and altitudes these are."""
    normal_km = WGS84_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    return up * (normal_km * [1, 1, _SQUASH**2] + np.asarray(height_km)[..., None])
