"""The paths of a satellite's field lines, for drawing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import as_time
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._fields import whole_lines
from tracers_frames._fields.external import ExternalField
from tracers_frames._fields.magnetosphere import LIMIT_RE, Magnetosphere, Progress
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM, FieldLines

_POINTS_PER_STEP, _MOST_LINES = 4, 10_000


@dataclass(frozen=True, eq=False)
class FieldLine:
    """The field line through a satellite at one time. Places are in GSM and Re (6371.2 km).

    `gsm_re` is (n, 3), in the field's direction. An open line ends just past its limit.
    Where the orbit or a driver is missing, there are no points and `closed` is None.

    >>> (line,) = geometry.field_lines(ks, "TS2", "2026-02-03T04:55")
    >>> line.closed, line.gsm_re.shape[1]
    (True, 3)
    """

    time: np.datetime64
    satellite_gsm_re: FloatArray
    gsm_re: FloatArray
    closed: bool | None


def field_lines(
    kernels: KernelSet,
    satellite: str,
    times: Any,
    *,
    external: ExternalField | None = None,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    closed_within_re: float = LIMIT_RE,
    gaps: Gaps = "raise",
    progress: Progress | None = None,
) -> list[FieldLine]:
    """Return the satellite's field line at each of up to 10,000 times, from end to end.

    >>> t89 = geometry.ExternalField("t89", kp=2)
    >>> times = ["2026-02-03T04:45", "2026-02-03T04:55"]
    >>> [line.closed for line in geometry.field_lines(ks, "TS2", times, external=t89)]
    [False, True]
    """
    time = as_time(times).reshape(-1)
    if time.size > _MOST_LINES:
        raise InputError(
            f"That is {time.size:,} lines, over the limit of {_MOST_LINES:,}. Take fewer times, or "
            'the columns of track(..., ["line"]).'
        )
    magnetosphere = Magnetosphere(kernels, external, closed_within_re, progress)
    geo_km = kernels.position(satellite_name(satellite), time, "GEO", gaps=gaps)
    et = FieldLines(kernels, geo_km, time, gaps, foot_altitude_km).et
    magnetosphere.check(geo_km, et)
    found: list[tuple[FloatArray, bool | None]] = [(np.empty((0, 3)), None)] * time.size
    for rows, traced, to_gsm in magnetosphere.whole_lines(geo_km, et, foot_altitude_km):
        closed = traced.summary()[whole_lines.CLOSED]
        for n in np.flatnonzero(~np.isnan(closed)):
            path_km = to_gsm[n] @ traced.path_km(int(n), _POINTS_PER_STEP)
            found[rows[n]] = path_km.T / REFERENCE_RADIUS_KM, bool(closed[n])
    magnetosphere.report("times")
    gsm_re = kernels.transform(geo_km, time, "GEO", "GSM", gaps=gaps) / REFERENCE_RADIUS_KM
    return [
        FieldLine(utc, place_re, *line)
        for utc, place_re, line in zip(time.datetime64, gsm_re, found, strict=True)
    ]
