"""Others' SPKs and CKs. They are sampled through SPICE and written anew under our IDs."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import apply
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.time.time import Time
from tracers_frames._ground.types import FloatArray, Quality
from tracers_frames._kernel_set import KernelSet, engine_of, kernel_set_of
from tracers_frames._spice import pool
from tracers_frames._spice.chains import Link
from tracers_frames._spice.frame_info import EARTH, find_body, find_frame
from tracers_frames._spice.load_lists import resolve_kernels
from tracers_frames._spice.segments import (
    Segment,
    ck_record_ticks,
    ck_steady_records,
    read_segments,
    ticks_to_et,
)
from tracers_frames.generators._arcs import AttitudeArc, OrbitArc
from tracers_frames.generators._inputs.attitude_series import attitude_arcs, derived_rates
from tracers_frames.generators._inputs.orbit_series import require_earth_orbit
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._writers import lagrange

_ORBIT_TOLERANCE_KM = 1e-4
_ATTITUDE_TOLERANCE_RAD = np.radians(0.05 / 3600)
_MOST_HALVINGS = 6
_LONGEST_SEGMENT_S = 10 * 86400.0
_LONGEST_ORBIT_S = 20 * 365.25 * 86400


def spk_arcs(reading: Reading) -> tuple[list[OrbitArc], Quality]:
    own_id = _id_by_name(reading, "SPK")
    link = _choose_link(reading, "SPK", own_id)
    body = str(link.segments[0].subject)
    arcs = []
    with _loaded(reading) as kernels, engine_of(kernels).request() as request:
        chain = request.catalog.chains.position(int(body), EARTH, request.catalog.frame("J2000"))
        if chain.windows.duration_s > _LONGEST_ORBIT_S:
            raise InputError(f"{reading.path} covers over 20 years. Cut it down with spkmerge.")
        for windows in link.winning_windows:
            for start_et, stop_et in (windows & link.windows & chain.windows).longer_than(1e-3):
                edges = np.linspace(
                    start_et, stop_et, int((stop_et - start_et) / _LONGEST_SEGMENT_S) + 2
                )
                arcs += [_sampled_orbit(kernels, body, *span) for span in itertools.pairwise(edges)]
    for arc in arcs if reading.satellite else ():
        records = np.arange(len(arc.et)) + 1
        require_earth_orbit(TimedRows(str(reading.path), arc.et, arc.states_km, records, "sample"))
    from_elements = any(segment.data_type == 10 for segment in link.segments)
    return arcs, _quality(reading, link, "predicted" if from_elements else "measured")


def ck_arcs(reading: Reading) -> tuple[list[AttitudeArc], Quality]:
    own_id = _id_by_name(reading, "CK")
    link = _choose_link(reading, "CK", own_id)
    ck_id = link.segments[0].subject
    arcs: list[AttitudeArc] = []
    with _loaded(reading) as kernels, engine_of(kernels).request():
        clock = _clock_for(reading, ck_id, own_id)
        for segment, windows in zip(link.segments, link.winning_windows, strict=True):
            if segment.data_type == 1:
                rows = _sample(segment, clock, windows.starts)
                numbers = np.arange(len(rows)) + 1
                timed = TimedRows(str(reading.path), windows.starts, rows, numbers, "record")
                arcs += attitude_arcs(reading, timed)
            else:
                spans = windows.longer_than(1e-3)
                knots_et = _knots(segment, clock) if spans else np.empty(0)
                arcs += [_sampled_attitude(segment, clock, knots_et, *span) for span in spans]
    return sorted(arcs, key=lambda arc: arc.et[0]), _quality(reading, link, "measured")


def _choose_link(reading: Reading, kind: str, own_id: int | None) -> Link:
    segments = read_segments(reading.path)
    if any(segment.kind != kind for segment in segments):
        option = "--ephemeris" if segments[0].kind == "SPK" else "--attitude"
        raise InputError(
            f"{reading.path} is a {segments[0].kind}, not a {kind}. Is it for {option}?"
        )
    present = sorted({segment.subject for segment in segments})
    # By convention a spacecraft is negative, and its bus is 1000 times that.
    likely = [code for code in present if code < 0 and (kind == "SPK" or code % 1000 == 0)]
    stated = reading.options.source_id
    candidates = [stated] if stated else [own_id] if own_id in present else likely or present
    if len(candidates) != 1 or candidates[0] not in present:
        raise InputError(
            f"{reading.path} holds the IDs {', '.join(map(str, present[:12])) or 'of nothing'}. "
            "Choose one with --source-id."
        )
    chosen = int(candidates[0] or 0)
    if chosen != own_id:
        reading.require_own(str(-chosen // 1000 if kind == "CK" else -chosen), str(reading.path))
        reading.note(f"read the {kind} ID {chosen}.")
    return Link(kind, str(chosen), tuple(s for s in segments if s.subject == chosen))


@contextmanager
def _loaded(reading: Reading) -> Iterator[KernelSet]:
    paths = [*map(Path, reading.options.source_kernels), reading.path.absolute()]
    load_list = resolve_kernels(paths, under=engine_of(reading.kernels).load_list.files)
    with kernel_set_of(load_list) as kernels:
        yield kernels


def _id_by_name(reading: Reading, kind: str) -> int | None:
    """Return the ID of the satellite or its body frame, which a source FK may have changed."""
    if reading.satellite is None:
        return None
    with _loaded(reading) as kernels, engine_of(kernels).request():
        name = reading.satellite.name
        return find_body(name) if kind == "SPK" else find_frame(f"{name}_TSCS").class_id


def _quality(reading: Reading, link: Link, default: Quality) -> Quality:
    return reading.quality(" ".join(segment.name for segment in link.segments), default)


def _sampled_orbit(kernels: KernelSet, body: str, start_et: float, stop_et: float) -> OrbitArc:
    count = max(8, int((stop_et - start_et) / 60) + 1)
    for _ in range(_MOST_HALVINGS):
        et = np.linspace(start_et, stop_et, 2 * count + 1)
        states = kernels.state(body, Time.from_et(et), "J2000")
        between = lagrange.interpolate(states[::2, :3], np.arange(count) + 0.5)
        if np.abs(between - states[1::2, :3]).max() < _ORBIT_TOLERANCE_KM:
            break
        count *= 2
    return OrbitArc(et, states, float(start_et), float(stop_et), "lagrange", lagrange.DEGREE)


def _clock_for(reading: Reading, ck_id: int, own_id: int | None) -> int:
    """Return the CK's clock. A CK under a foreign ID takes the SCLK that was given with it."""
    clock = spiceypy.ckmeta(ck_id, "SCLK")
    if not pool.variable(f"SCLK_DATA_TYPE_{-clock}"):
        given = spiceypy.ckmeta(own_id, "SCLK") if own_id else None
        if given is None or pool.variable(f"SCLK01_COEFFICIENTS_{-given}") == [0, 0, 1]:
            name = reading.satellite.name if reading.satellite else "TS2"
            raise InputError(
                f"{reading.path} is timed by the clock {clock}, which is not loaded. "
                f"Give the SCLK that it was made with: --sclk {name}=FILE."
            )
        clock = given
        spiceypy.pipool(f"CK_{ck_id}_SCLK", [clock])
    return int(clock)


def _sample(segment: Segment, clock: int, et: FloatArray) -> FloatArray:
    """Return body-to-GEI2000 quaternions, followed by body rates if the CK has them."""
    ticks = cyice.sce2c_v(clock, np.ascontiguousarray(et))
    read: Callable = cyice.ckgpav_v if segment.has_rates else cyice.ckgp_v
    # A tick of tolerance absorbs the rounding of a time at the very end of an interval.
    matrices, *rest = read(segment.subject, ticks, 1.0, "J2000")
    quaternions = _quaternions.from_axes(np.asarray(matrices))
    return np.hstack([quaternions, apply(matrices, rest[0])]) if segment.has_rates else quaternions


def _knots(segment: Segment, clock: int) -> FloatArray:
    """Return times between which the segment turns by less than half a turn."""
    if segment.data_type in (3, 5):
        return ticks_to_et(clock, ck_record_ticks(segment))
    start_et, stop_et = (spiceypy.sct2e(clock, tick) for tick in (segment.start, segment.stop))
    if segment.data_type != 2:
        return np.arange(start_et, stop_et, 0.5)
    records, bounds = ck_steady_records(segment)
    step_s = (np.pi / 2) / float(np.linalg.norm(records[:, 4:7], axis=1).max(initial=1e-3))
    edges_et = ticks_to_et(clock, bounds.ravel())
    return np.union1d(edges_et, np.arange(start_et, stop_et, step_s))


def _sampled_attitude(
    segment: Segment, clock: int, knots_et: FloatArray, start_et: float, stop_et: float
) -> AttitudeArc:
    inside = knots_et[
        np.searchsorted(knots_et, start_et + 1e-5) : np.searchsorted(knots_et, stop_et - 1e-5)
    ]
    et = np.concatenate([[start_et], inside[np.diff(inside, prepend=-np.inf) > 1e-5], [stop_et]])
    rows = _sample(segment, clock, et)
    for _ in range(_MOST_HALVINGS):
        middle_et = (et[:-1] + et[1:]) / 2
        middles = _sample(segment, clock, middle_et)
        straight = _quaternions.slerp(
            rows[:-1, :4], rows[1:, :4], (middle_et - et[:-1]) / np.diff(et)
        )
        error_rad = _quaternions.angle_rad(_quaternions.between(straight, middles[:, :4]))
        bent = np.flatnonzero(error_rad > _ATTITUDE_TOLERANCE_RAD)
        if not bent.size:
            break
        et = np.insert(et, bent + 1, middle_et[bent])
        rows = np.insert(rows, bent + 1, middles[bent], axis=0)
    rates = rows[:, 4:] if segment.has_rates else derived_rates(et, rows)
    return AttitudeArc(et, rows[:, :4], rates, segment.has_rates)
