"""When a satellite crosses between a model's open and closed field lines."""

from __future__ import annotations

from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps
from tracers_frames._fields import whole_lines
from tracers_frames._fields.external import ExternalField
from tracers_frames._fields.magnetosphere import LIMIT_RE, Magnetosphere, Progress
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry import _spans
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM, FieldLines, Orbit, orbit_of
from tracers_frames.geometry._track import track

# Lines of IGRF that stay this low are taken as closed, unless one beside them is found open.
_CLOSED_BELOW_L = 3.0
_PART_S = 6 * 3600.0
_PLACE = ("mlat_deg", "mlt_h", "aacgm_lat_deg", "aacgm_mlt_h")


def open_closed_boundary(
    kernels: KernelSet,
    satellite: str,
    start: Any = None,
    stop: Any = None,
    *,
    external: ExternalField,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    closed_within_re: float = LIMIT_RE,
    gaps: Gaps = "raise",
    progress: Progress | None = None,
) -> Columns:
    """Return a row for each time that the satellite's field line opens or closes, within 0.5 s.

    `into` is "open" or "closed". `driver_changed` is true where a driver took a new value in that
    second: the boundary may then have jumped over the satellite. The other columns are the
    satellite's dipole and AACGM coordinates, modelled, and the model's name and drivers.

    >>> t89 = geometry.ExternalField("t89", kp=2)
    >>> span = "2026-02-03T04:40", "2026-02-03T04:50"
    >>> found = geometry.open_closed_boundary(ks, "TS2", *span, external=t89)
    >>> print(found["time"][0], found["into"], found["aacgm_lat_deg"].round(1))
    2026-02-03T04:41:29.500 ['open' 'closed'] [75.6 75.7]
    """
    if external is None:
        raise InputError("IGRF alone has no open lines. Give external=ExternalField(...).")
    satellite = satellite_name(satellite)
    magnetosphere = Magnetosphere(kernels, external, closed_within_re)
    span = _spans.searched_span(kernels, [satellite, "SM"], start, stop, gaps)
    span = _spans.driven_span(magnetosphere, span).longer_than(1e-3)
    orbit, found = orbit_of(kernels, satellite), [np.empty((0, 3))]
    for part, report in _spans.with_progress(span, progress, _PART_S):
        magnetosphere.progress = report
        et = np.linspace(part.starts[0], part.stops[0], int(part.duration_s - 1e-3) + 2)
        magnetosphere.check(orbit(et[:-1]), et[:-1])
        closed = _closed(magnetosphere, orbit, et, foot_altitude_km)
        steps = np.flatnonzero(np.abs(np.diff(closed)) == 1)
        found.append(np.column_stack([et[steps], et[steps + 1], closed[steps + 1]]))
    magnetosphere.report("seconds")
    before_et, after_et, closes = np.concatenate(found).T
    et = (before_et + after_et) / 2
    place = track(kernels, satellite, Time.from_et(et), [*_PLACE, "modelled"])
    changes = magnetosphere.conditions(before_et) != magnetosphere.conditions(after_et)
    return {
        "time": _spans.to_millisecond(et),
        "into": np.where(closes == 1, "closed", "open"),
        **{name: place[name] for name in _PLACE},
        "driver_changed": changes.any(axis=1),
        "modelled": place["modelled"],
        **magnetosphere.columns(after_et),
    }


def _closed(
    magnetosphere: Magnetosphere, orbit: Orbit, et: FloatArray, altitude_km: float
) -> FloatArray:
    """Return 1, 0 or NaN at each time. Every line that may be open is traced."""
    geo_km = orbit(et)
    internal = FieldLines(
        magnetosphere.kernels, geo_km, Time.from_et(et), "raise", altitude_km, orbit
    )
    is_traced = internal.aacgm[:, 2] > min(_CLOSED_BELOW_L, magnetosphere.limit_re / 2)
    closed = np.ones(len(et))

    def trace(rows: np.ndarray) -> None:
        found = magnetosphere.summaries(geo_km[rows], et[rows], altitude_km)
        closed[rows] = found[:, whole_lines.CLOSED]

    # The ends too, so that a span which has only low lines is tested.
    is_traced[[0, -1]] = True
    trace(is_traced)
    if (np.diff(closed)[np.diff(is_traced)] != 0).any():
        trace(~is_traced)
    return closed
