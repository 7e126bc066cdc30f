"""A point's footpoint, apex and equator crossing, in forms that vary smoothly along an orbit.

A line's top is held as its dipole longitude and the root of 1 / L, on a plane whose origin is the
pole. That has no jump at the pole or at 180 deg, and so it can be interpolated.
"""

from collections.abc import Callable

import numpy as np

from tracers_frames._common.arrays import Z, triad
from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._fields.tracing import DIPOLE_FROM_KM, Tracer
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM
from tracers_frames._igrf.model import FieldModel

QD_RADIUS_KM = 6371.009
# The model is held for a day, in which a footpoint moves by a few metres.
_DAY_S = 86400.0
Traced = Callable[[Tracer, FloatArray], FloatArray]


def traced(
    model: FieldModel, what: Traced, width: int, geo_km: FloatArray, et: FloatArray
) -> FloatArray:
    """Return (N, width) for (N, 3) points, NaN where one lacks a place or a time."""
    result = np.full((len(et), width), np.nan)
    usable = np.flatnonzero(np.isfinite(geo_km).all(axis=1) & model.windows.contains(et))
    for rows in equal_rows(day_of(et[usable])[:, None]):
        rows = usable[rows]
        result[rows] = what(igrf_tracer(model, et[rows[0]]), np.ascontiguousarray(geo_km[rows].T)).T
    return result


def day_of(et: FloatArray) -> FloatArray:
    return np.round(et / _DAY_S)


def equal_rows(keys: FloatArray) -> list[IntArray]:
    """Group the numbers of the rows of an (N, width) array by the rows' values."""
    order = np.lexsort(keys.T[::-1])
    is_new = np.diff(keys[order], axis=0).any(axis=1)
    return np.split(order, np.flatnonzero(is_new) + 1) if len(order) else []


def igrf_tracer(model: FieldModel, et: float) -> Tracer:
    noon_et = np.clip(day_of(np.array([et])) * _DAY_S, *model.windows.ends)
    field = model.frozen(noon_et[0])
    return Tracer(lambda points, _: field(points), triad(model.dipole_axis(noon_et)[0], -Z))


def foot_up(
    tracer: Tracer, points: FloatArray, altitude_km: float, conjugate: bool = False
) -> FloatArray:
    """Return the ellipsoid's normal at the footpoint, whose angles are its geodetic coordinates."""
    down = tracer.descent(points)
    if conjugate:
        tops = tracer.mirrored(tracer.apex(points, down))
        points, down = np.where(height_and_up(tops)[0] > altitude_km, tops, np.nan), -down
    return height_and_up(tracer.foot(points, altitude_km, down))[1]


def equator_place(tracer: Tracer, points: FloatArray) -> FloatArray:
    """Return the two numbers of the dipole equator's crossing."""
    x, y, z = tracer.to_mag @ tracer.equator(points)
    radii_km = np.sqrt(x * x + y * y + z * z)
    return np.array([x, y]) * np.sqrt(REFERENCE_RADIUS_KM / radii_km**3)


def from_aacgm(tracer: Tracer, places: FloatArray) -> FloatArray:
    """Return the vertical at AACGM latitudes and longitudes (rad) and altitudes (km), as (3, N)."""
    latitudes, longitudes, altitudes_km = places
    # A line whose top is very far out is joined where it still is a dipole's.
    radii_km = np.minimum(REFERENCE_RADIUS_KM / np.cos(latitudes) ** 2, DIPOLE_FROM_KM)
    cosines = np.minimum(np.cos(latitudes) * np.sqrt(radii_km / REFERENCE_RADIUS_KM), 1)
    sides = np.where(latitudes < 0, -1.0, 1.0)
    in_mag = [
        cosines * np.cos(longitudes),
        cosines * np.sin(longitudes),
        sides * np.sqrt(1 - cosines**2),
    ]
    starts = tracer.to_mag.T @ (radii_km * np.array(in_mag))
    starts[:, height_and_up(starts)[0] < altitudes_km] = np.nan
    return height_and_up(tracer.foot(starts, altitudes_km, sides))[1]


def apex_place(tracer: Tracer, points: FloatArray) -> FloatArray:
    """As `equator_place`, for the apex, with L as 1 + its height over the mean radius."""
    down = tracer.descent(points)
    tops = tracer.apex(points, down)
    x, y, _ = tracer.to_mag @ tops
    across_km, (heights_km, _) = np.hypot(x, y), height_and_up(tops)
    # A trace that was stopped far out goes on to r / cos^2 of its latitude, as a dipole's does.
    is_stopped = (tracer.mirrored(tops) != tops).any(axis=0)
    shrink = np.where(
        is_stopped, 1 / np.linalg.norm(tops, axis=0), 1 / np.maximum(across_km, 1e-300)
    )
    return np.array([x, y]) * shrink * np.sqrt(QD_RADIUS_KM / (QD_RADIUS_KM + heights_km))
