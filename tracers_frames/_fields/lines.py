"""A point's footpoint, apex and equator crossing, in forms that vary smoothly along an orbit.

A line's top is held as its dipole longitude and the root of 1 / L, on a plane whose origin is the
pole. That has no jump at the pole or at 180 deg, and so it can be interpolated.
"""

from collections.abc import Callable

import numpy as np

from tracers_frames._common.arrays import Z, triad
from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.types import FloatArray
from tracers_frames._fields.tracing import Tracer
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
    days = np.round(et[usable] / _DAY_S)
    order = np.argsort(days, kind="stable")
    for rows in (
        np.split(usable[order], np.flatnonzero(np.diff(days[order])) + 1) if len(usable) else ()
    ):
        noon_et = np.clip(np.round(et[rows[:1]] / _DAY_S) * _DAY_S, *model.windows.ends)
        tracer = Tracer(model.frozen(noon_et[0]), triad(model.dipole_axis(noon_et)[0], -Z))
        result[rows] = what(tracer, np.ascontiguousarray(geo_km[rows].T)).T
    return result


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
