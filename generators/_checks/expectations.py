"""What an input says that the tree must answer: at its rows, between them and at each boundary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._common.windows import Windows, widened
from tracers_frames._data import element_sets
from tracers_frames._data.element_sets import ElementSet
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.segments import Segment, record_times, segment_windows, ticks_to_et
from tracers_frames.generators._arcs import AttitudeArc, OrbitArc
from tracers_frames.generators._checks.between_rows import (
    attitude_between,
    position_between,
    rounded_position_between,
)
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._inputs.source_kernels import SourceKernel

# A clock's rounding can move a boundary, so nothing nearer to one is judged.
EDGE_S = 1e-3
MOST_PROBES = 20_000


@dataclass(frozen=True)
class Expectation:
    """Positions in km or body-to-J2000 quaternions, each with a `doubt` in km or radians.

    `rates` are velocities or body rates, and NaN where the input does not say.
    """

    et: FloatArray
    values: FloatArray
    rates: FloatArray
    doubt: FloatArray
    is_row: BoolArray

    @classmethod
    def exact(cls, et: FloatArray, values: FloatArray, rates: Any, is_row: bool) -> "Expectation":
        rates = np.broadcast_to(rates, (len(et), 3))
        return cls(et, values, rates, np.zeros(len(et)), np.full(len(et), is_row))

    @classmethod
    def joined(cls, parts: Sequence["Expectation"]) -> "Expectation":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def taken(self, rows: np.ndarray | slice) -> "Expectation":
        return Expectation(*(column[rows] for column in vars(self).values()))


def inside(windows: Windows) -> Windows:
    return widened(windows.longer_than(4 * EDGE_S), -EDGE_S)


def probes_in(windows: Windows, knots_et: Any = (), spread: int = 0) -> FloatArray:
    """Return times just inside each edge, within the steps of `knots_et`, and `spread` others."""
    random, knots_et = np.random.default_rng(0), np.unique(knots_et)
    steps = np.flatnonzero(windows.contains(knots_et[:-1]) | windows.contains(knots_et[1:]))
    steps = random.choice(steps, min(len(steps), MOST_PROBES), replace=False)
    between_et = knots_et[steps] + np.diff(knots_et)[steps] * random.uniform(0.2, 0.8, len(steps))
    elapsed_s = np.append(0, np.cumsum(windows.stops - windows.starts))
    places_s = (np.arange(spread) + random.random(spread)) / max(spread, 1) * elapsed_s[-1]
    window = np.searchsorted(elapsed_s, places_s, "right") - 1
    spread_et = windows.starts[window] + places_s - elapsed_s[window]
    edges_et = [windows.bounds + [step_s, -step_s] for step_s in (EDGE_S, 0.1)]
    et = np.unique(np.concatenate([between_et, spread_et, *map(np.ravel, edges_et)]))
    return et[windows.contains(et)]


def record_et(segments: Sequence[Segment], stride: int = 1) -> FloatArray:
    """Return the times of every so many records of CK segments, and of each one's last."""
    found: list[FloatArray] = [np.empty(0)]
    for segment in segments:
        if (ticks := record_times(segment)) is not None:
            clock = spiceypy.ckmeta(segment.subject, "SCLK")
            found.append(ticks_to_et(clock, np.append(ticks[:-1:stride], ticks[-1])))
    return np.concatenate(found)


def from_rows(
    reading: Reading, arcs: Sequence[OrbitArc | AttitudeArc], judged: Windows
) -> tuple[list[Expectation], Windows]:
    """Return what the arcs say, and the times that they cover. A later arc overrides."""
    found, covered = [], Windows()
    for arc in reversed(arcs):
        span = Windows([arc.start_et, arc.stop_et])
        unclaimed = inside((span & judged) - covered)
        covered |= span
        if unclaimed and isinstance(arc, AttitudeArc):
            found += _from_attitude(arc, unclaimed)
        elif unclaimed and isinstance(arc, OrbitArc):
            found += _from_orbit(reading, arc, unclaimed)
    return found, covered


def _from_attitude(arc: AttitudeArc, judged: Windows) -> list[Expectation]:
    rows, probes_et = judged.contains(arc.et), probes_in(judged, arc.et)
    edge_rows, edges_et = _rows_at_edges(arc.et, judged)
    probes_et = np.append(edges_et, probes_et)
    given = arc.rates_rad_s if arc.rates_given else None
    between, doubt_rad = attitude_between(arc.et, arc.quaternions, given, probes_et)
    rates = np.full((len(probes_et), 3), np.nan)
    if given is not None:
        rates[: len(edges_et)] = given[edge_rows]
    return [
        Expectation.exact(
            arc.et[rows], arc.quaternions[rows], np.nan if given is None else given[rows], True
        ),
        Expectation(probes_et, between, rates, doubt_rad, np.zeros(len(probes_et), bool)),
    ]


def _rows_at_edges(et: FloatArray, judged: Windows) -> tuple[IntArray, FloatArray]:
    """Return the rows that lie just outside an edge, and that edge's time for each."""
    edges_et = judged.bounds.ravel()
    rows = np.searchsorted(et, edges_et - np.tile([1.5 * EDGE_S, 0], len(judged)))
    rows = rows.clip(max=len(et) - 1)
    is_near = np.abs(et[rows] - edges_et) <= 1.5 * EDGE_S
    return rows[is_near], edges_et[is_near]


def _from_orbit(reading: Reading, arc: OrbitArc, judged: Windows) -> list[Expectation]:
    """A fitted orbit must be near the file's own rows, and must still be the fit."""
    given, kernels, found = arc.given, reading.kernels, []

    def expect(et: FloatArray, values: FloatArray, frame: str, doubt_km: Any, is_row: bool) -> None:
        """Take positions or states."""
        if len(et):
            if frame != "J2000":
                turn = kernels.transform if values.shape[1] == 3 else kernels.transform_states
                values = turn(values, Time.from_et(et), frame, "J2000")
            velocities = values[:, 3:] if values.shape[1] == 6 else np.nan
            exact = Expectation.exact(et, values[:, :3], velocities, is_row)
            found.append(replace(exact, doubt=exact.doubt + doubt_km))

    rows, (edge_rows, edges_et) = judged.contains(arc.et), _rows_at_edges(arc.et, judged)
    at_edges = arc.states_km[edge_rows]
    at_edges[:, :3] += at_edges[:, 3:] * (edges_et - arc.et[edge_rows])[:, None]
    noise_km = given.noise_km if given else 0.0
    expect(arc.et[rows], arc.states_km[rows], arc.frame, noise_km, is_row=True)
    expect(edges_et, at_edges, arc.frame, noise_km, is_row=False)
    if given:
        rows, et = judged.contains(given.et), probes_in(judged, given.et)
        error_km = (arc.error_m or 0) / 1000
        expect(given.et[rows], given.positions_km[rows], given.frame, error_km, is_row=True)
        between = rounded_position_between(given.et, given.positions_km, given.noise_km, et)
    else:
        et = probes_in(judged, arc.et)
        between = position_between(arc.et, arc.states_km, et)
    expect(et, between[0], (given or arc).frame, between[1], is_row=False)
    return found


def from_kernel(source: SourceKernel, judged: Windows) -> tuple[list[Expectation], Windows]:
    """Ask plain SPICE, with the source loaded and none of the tree's data."""
    with furnished(source.kernels):
        covered = Windows.union(map(segment_windows, source.link.segments))
        pieces = []
        knots: list[FloatArray] = [np.empty(0)]
        for segment in source.link.segments:
            pieces.append(segment_windows(segment).bounds.ravel())
            times = record_times(segment)
            if times is not None and segment.kind == "CK":
                first, last = cyice.sce2c_v(source.clock, judged.ends)
                times = ticks_to_et(source.clock, times[(times >= first) & (times <= last)])
            knots += [] if times is None else [times]
        boundaries = Windows(np.concatenate(pieces)[:, None] + [-EDGE_S, EDGE_S])
        away_from_edges = inside(judged & covered) - boundaries
        if not away_from_edges:
            return [], covered
        et = probes_in(away_from_edges, np.concatenate(knots), MOST_PROBES)
        if source.link.kind == "SPK":
            states = np.asarray(cyice.spkgeo_v(source.subject, et, "J2000", 399)[0])
            return [Expectation.exact(et, states[:, :3], states[:, 3:], is_row=False)], covered
        ticks = cyice.sce2c_v(source.clock, et)
        matrices = np.asarray(cyice.ckgp_v(source.subject, ticks, 0.0, "J2000")[0])
        rates: Any = np.nan
        if all(segment.has_rates for segment in source.link.segments):
            with spiceypy.no_found_check():
                _, inertial, _, has_rates = cyice.ckgpav_v(source.subject, ticks, 0.0, "J2000")
            rates = np.where(
                np.asarray(has_rates, bool)[:, None], apply(matrices, inertial), np.nan
            )
    return [Expectation.exact(et, _quaternions.from_axes(matrices), rates, is_row=False)], covered


def from_elements(
    reading: Reading, history: Sequence[ElementSet], judged: Windows
) -> tuple[list[Expectation], Windows]:
    """The documented blend: a cosine weight between sets, and one set alone within its reach."""
    epochs_et, reach_s = element_sets.epochs_et(history), reading.options.tle_reach_days * 86400
    covered = element_sets.reach_of(history, reach_s)
    within = inside(judged & covered)
    if not within:
        return [], covered
    # A time for each of the kernel's rows, which are a minute apart.
    count = int(np.clip(within.duration_s / 60, MOST_PROBES // 40, 10 * MOST_PROBES))
    et = np.union1d(probes_in(within, spread=count), epochs_et[within.contains(epochs_et)])
    now, before, after = (
        element_sets.blended_km(history, reach_s, et + shift_s)
        for shift_s in (0, -EDGE_S / 2, EDGE_S / 2)
    )
    teme = np.stack(
        [now, (after - before) / ((et + EDGE_S / 2) - (et - EDGE_S / 2))[:, None]], axis=1
    )
    # TEME turns so evenly that a straight line over half an hour is good to 1 mm.
    halves, places = np.unique(np.floor(et / 1800) + [[0], [1]], return_inverse=True)
    with furnished(reading.kernels):
        sides = np.asarray(cyice.pxform_v("TEME", "J2000", 1800 * halves))[places.reshape(2, -1)]
    turns = sides[0] + (et / 1800 % 1)[:, None, None] * (sides[1] - sides[0])
    positions, velocities = (teme @ turns.swapaxes(1, 2)).swapaxes(0, 1)
    return [Expectation.exact(et, positions, velocities, is_row=False)], covered
