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
from tracers_frames._common.mission import OTHER_MISSION, satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps, PathLike
from tracers_frames._common.windows import Windows
from tracers_frames._fields.external import ExternalField
from tracers_frames._fields.magnetosphere import LIMIT_RE, Magnetosphere
from tracers_frames._from_files import orbit_from_file
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry import _spans
from tracers_frames.geometry._approaches import approaches
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM, latitude_deg, longitude_deg
from tracers_frames.geometry._ground_tracks import GroundTrack, nearer_end
from tracers_frames.geometry._sites import Sites

DEFAULT_DISTANCE_KM = 200.0
# The end of nautical twilight, from which most auroral cameras run.
DARK_BELOW_DEG = -12.0
_EXTERNAL_PART_S = 1200.0
_IGRF_SERVES_TO_KM = 4 * REFERENCE_RADIUS_KM


def conjunctions(
    kernels: KernelSet,
    satellite: str,
    start: Any = None,
    stop: Any = None,
    *,
    sites: Any = None,
    other: PathLike | KernelSet | None = None,
    distance_km: float = DEFAULT_DISTANCE_KM,
    below: bool = False,
    conjugate: bool = False,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    external: ExternalField | None = None,
    closed_within_re: float = LIMIT_RE,
    dark_below_deg: float = DARK_BELOW_DEG,
    gaps: Gaps = "raise",
    progress: Callable[[float, float], None] | None = None,
    encoding: str | None = None,
) -> Columns:
    """Return one row for each pass of the footpoint within `distance_km` of a site or spacecraft.

    `sites` is (lat, lon[, altitude_km]), rows of those, a mapping from names, or a table's path.
    `other` is a body of the kernels, a file of element sets or positions, or a set from
    `from_files` that has the orbit of SC. `below` takes the point under each spacecraft, and
    `conjugate` the far end of this satellite's field line. Distances are along the ground.
    The elevations are the satellite's and the Sun's, from the site at the closest approach.

    An `external` field serves both spacecraft. Above 2,200 km, the other's line then counts at
    either end. Its name and drivers are added as columns.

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
    if below and external is not None:
        raise InputError("The point below follows no field line. Leave out below or external.")
    satellite, altitude_km = satellite_name(satellite), None if below else foot_altitude_km
    magnetosphere = Magnetosphere(kernels, external, closed_within_re)
    in_field: dict[str, Any] = {} if external is None else {"magnetosphere": magnetosphere}
    track = GroundTrack.of_body(kernels, satellite, altitude_km)
    track = replace(track, is_conjugate=conjugate, **in_field)
    places = None if sites is None else Sites.of(sites, encoding)
    span = _spans.searched_span(kernels, [satellite, "GEO" if below else "SM"], start, stop, gaps)
    names, target = (places.names, places.up) if places else ([], np.empty((0, 3)))
    modelled, partner = _spans.modelled_windows(kernels, [satellite]), None
    if other is not None:
        partner, also_modelled = _partner(kernels, other, altitude_km)
        partner = replace(partner, has_two_ends=external is not None, **in_field)
        span = _shared_span(partner, span, gaps == "raise" and None not in (start, stop))
        names, modelled = [partner.name], modelled | also_modelled
    span = _spans.driven_span(magnetosphere, span).longer_than(1e-3)
    if external is not None:
        _check_field(magnetosphere, track, span)
    if partner and not below:
        _check_field(magnetosphere, partner, span)
    found: list[FloatArray] = [np.empty((0, 5))]
    part_s = _spans.PART_S if external is None else _EXTERNAL_PART_S
    for part, report in _spans.with_progress(span, progress, part_s):
        start_et, stop_et = part.ends
        found.append(approaches(track, partner or target, distance_km, start_et, stop_et, report))
        report(1, 1)
    rows = _joined(np.concatenate(found))
    which, (entry_et, closest_et, exit_et, least_km) = rows[:, 0].astype(int), rows[:, 1:].T

    time, foot = Time.from_et(closest_et), track.up(closest_et)
    up = nearer_end(foot, partner.ends(closest_et)) if partner else target[which]
    site_km = places.geo_km[which] if places else at_height(up, 0.0)
    elevation_deg, sun_deg = (
        90 - angle_between_deg(up, kernels.position(body, time, "GEO") - site_km)
        for body in (satellite, "SUN")
    )
    magnetosphere.report()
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
        "modelled": modelled.contains(closest_et),
        **magnetosphere.columns(closest_et),
    }


def _partner(
    kernels: KernelSet, other: Any, altitude_km: float | None
) -> tuple[GroundTrack, Windows]:
    """Return the other spacecraft's track, and when its orbit is modelled."""
    name, with_orbit, body = str(other).upper(), kernels, str(other)
    if isinstance(other, KernelSet):
        name, with_orbit, body = OTHER_MISSION, other, OTHER_MISSION
    elif isinstance(other, os.PathLike) or Path(body).expanduser().is_file():
        from tracers_frames.generators._inputs.recognise import format_of

        path = Path(other).expanduser()
        if format_of(path) == "TLE":
            return GroundTrack.of_tle(kernels, path, altitude_km), Windows()
        name, (with_orbit, body) = path.stem, orbit_from_file(path, kernels)
    track = GroundTrack.of_body(with_orbit, body, altitude_km)
    return replace(track, kernels=kernels, name=name), _spans.modelled_windows(with_orbit, [body])


def _check_field(magnetosphere: Magnetosphere, track: GroundTrack, span: Windows) -> None:
    """Tell where the field model does not serve, from a sample of each minute."""
    high_minutes = 0
    for part in _spans.in_parts(span, None):
        et = np.arange(part.starts[0], part.stops[0], 60.0)
        magnetosphere.check(places_km := track.orbit(et), et)
        high_minutes += int((np.linalg.norm(places_km, axis=1) > _IGRF_SERVES_TO_KM).sum())
    magnetosphere.report(f"minutes of {track.name}")
    if high_minutes and not magnetosphere.is_external:
        logging.getLogger("tracers_frames").warning(
            "%s is past 4 Re for %d minutes, where IGRF alone misplaces its footpoint. Add an "
            "external field (external=, --external).",
            *(track.name, high_minutes),
        )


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
