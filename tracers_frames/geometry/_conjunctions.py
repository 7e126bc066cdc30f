"""When a satellite's footpoint is near a ground site, or another spacecraft's footpoint."""

import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.arrays import angle_between_deg
from tracers_frames._common.ellipsoid import at_height
from tracers_frames._common.errors import CoverageError, InputError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps, PathLike
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry import _spans
from tracers_frames.geometry._approaches import approaches
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM, latitude_deg, longitude_deg
from tracers_frames.geometry._ground_tracks import GroundTrack
from tracers_frames.geometry._sites import Sites

DEFAULT_DISTANCE_KM = 200.0
# The end of nautical twilight, from which most auroral cameras run.
DARK_BELOW_DEG = -12.0


def conjunctions(
    kernels: KernelSet,
    satellite: str,
    start: Any = None,
    stop: Any = None,
    *,
    sites: Any = None,
    other: PathLike | None = None,
    distance_km: float = DEFAULT_DISTANCE_KM,
    below: bool = False,
    conjugate: bool = False,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    dark_below_deg: float = DARK_BELOW_DEG,
    gaps: Gaps = "raise",
    progress: Callable[[float, float], None] | None = None,
    encoding: str | None = None,
) -> Columns:
    """Return one row for each pass of the footpoint within `distance_km` of a site or spacecraft.

    `sites` is (lat, lon[, altitude_km]), rows of those, a mapping from names, or a table's path.
    `other` is a body of the kernels or a TLE file. `below` takes the point under each spacecraft,
    and `conjugate` the far end of this satellite's field line. Distances are along the ground.
    The elevations are the satellite's and the Sun's, from the site at the closest approach.

    The columns are site, entry, closest, exit, duration_s, distance_km, lat_deg and lon_deg (of
    the footpoint), elevation_deg, sun_elevation_deg, dark, complete and modelled.

    >>> sites = {"camera": (-53.2, 273.0)}
    >>> near = geometry.conjunctions(ks, "TS2", "2026-02-03T04:00", "2026-02-03T04:20", sites=sites)
    >>> print(near["site"][0], near["closest"][0].astype("M8[s]"), near["distance_km"].round())
    camera 2026-02-03T04:08:21 [59.]
    """
    if (sites is None) == (other is None) or (below and conjugate):
        raise InputError(
            "Give either sites or another spacecraft, and at most one of below and conjugate."
        )
    if not 0 < distance_km <= 5000:
        raise InputError(f"The distance must be above 0 and at most 5,000 km, not {distance_km}.")
    satellite, altitude_km = satellite_name(satellite), None if below else foot_altitude_km
    track = replace(GroundTrack.of_body(kernels, satellite, altitude_km), is_conjugate=conjugate)
    places = None if sites is None else Sites.of(sites, encoding)
    span = _spans.searched_span(kernels, [satellite, "GEO" if below else "SM"], start, stop, gaps)
    names, target = (places.names, places.up) if places else ([], np.empty((0, 3)))
    partner = None if other is None else _partner(kernels, other, altitude_km)
    if partner:
        names, span = (
            [partner.name],
            _shared_span(partner, span, gaps == "raise" and None not in (start, stop)),
        )
    parts = _spans.in_parts(span.longer_than(1e-3), progress)
    rows = _joined(
        np.concatenate(
            [
                np.empty((0, 5)),
                *(approaches(track, partner or target, distance_km, *part.ends) for part in parts),
            ]
        )
    )
    which, (entry_et, closest_et, exit_et, least_km) = rows[:, 0].astype(int), rows[:, 1:].T

    time, foot = Time.from_et(closest_et), track.up(closest_et)
    up = partner.up(closest_et) if partner else target[which]
    site_km = places.geo_km[which] if places else at_height(up, 0.0)
    elevation_deg, sun_deg = (
        90 - angle_between_deg(up, kernels.position(body, time, "GEO") - site_km)
        for body in (satellite, "SUN")
    )
    bodies = [satellite, *([str(other)] if partner and not _is_file(other) else [])]
    return {
        "site": np.array(names, str)[which],
        **{
            name: _spans.to_millisecond(et)
            for name, et in (("entry", entry_et), ("closest", closest_et), ("exit", exit_et))
        },
        "duration_s": (exit_et - entry_et).round(3),
        "distance_km": least_km,
        "lat_deg": latitude_deg(foot),
        "lon_deg": longitude_deg(foot),
        "elevation_deg": elevation_deg,
        "sun_elevation_deg": sun_deg,
        "dark": sun_deg < dark_below_deg,
        "complete": _spans.is_complete(rows[:, [1, 3]], span),
        "modelled": _spans.modelled_windows(kernels, bodies).contains(closest_et),
    }


def _is_file(other: Any) -> bool:
    return isinstance(other, os.PathLike) or Path(str(other)).expanduser().is_file()


def _partner(kernels: KernelSet, other: Any, altitude_km: float | None) -> GroundTrack:
    if _is_file(other):
        return GroundTrack.of_tle(kernels, Path(other).expanduser(), altitude_km)
    return GroundTrack.of_body(kernels, str(other), altitude_km)


def _shared_span(partner: GroundTrack, span: Windows, is_strict: bool) -> Windows:
    holes = (span - partner.windows).longer_than(1e-3)
    if holes and (is_strict or not span & partner.windows):
        raise CoverageError(
            f"{partner.name} has no orbit for {describe_windows(holes)} UTC. It covers "
            f"{describe_windows(partner.windows, holes.starts[0])}. Shorten the span, or pass "
            'gaps="fill" (--gaps fill).',
            partner.name,
        )
    if holes:
        logging.getLogger("tracers_frames").warning(
            _spans.GAP_NOTICE, partner.name, describe_windows(holes, most=20)
        )
    return span & partner.windows


def _joined(rows: FloatArray) -> FloatArray:
    """Join the conjunctions that two parts of the search share, and sort all by their entry."""
    kept: list[FloatArray] = []
    for row in rows[np.lexsort((rows[:, 1], rows[:, 0]))]:
        if kept and kept[-1][0] == row[0] and row[1] - kept[-1][3] < 1e-4:
            nearer = min(kept[-1], row, key=lambda candidate: candidate[4])
            kept[-1] = np.array([row[0], kept[-1][1], nearer[2], row[3], nearer[4]])
        else:
            kept.append(row)
    return np.array(sorted(kept, key=lambda row: row[1])).reshape(-1, 5)
