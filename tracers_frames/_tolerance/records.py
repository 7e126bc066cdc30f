"""One CK or SPK segment as a piecewise curve. Its kernels must be loaded."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import dot
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._common.windows import Windows
from tracers_frames._spice.segments import (
    Segment,
    ck_interval_starts,
    open_daf,
    read_clock,
    record_times,
    ticks_to_et,
)
from tracers_frames._tolerance.piecewise import (
    EMPTY,
    ERROR,
    FIRST,
    MOST_NODES,
    SIZE,
    START,
    STOP,
    X_AT_START,
    X_RATE,
    Piecewise,
    clear_of,
    cut_at,
    no_longer_than,
    power_series,
    ranges,
)
from tracers_frames._tolerance.sampling import sampled

# Over this span, a clock on TT keeps ET to 0.1 ns.
_LONGEST_CLOCK_LINE_S = 2048.0
# Amid this many even nodes, a polynomial magnifies rounding little, and outruns no chord by more.
_MOST_TAME_NODES, _CHORD_TO_SPEED = 16, 1.5
_BOUNDED_AT_ONCE = 1024
# Near a half turn, the direction of the shorter way round is in doubt.
_SMALLEST_COSINE = 0.01
_ROUNDING = 1e-13
_SAMPLES_PER_SPAN, _CHEAP_SPANS = 9, 512
_CK5_PACKETS = (8, 4, 14, 7)


@dataclass(frozen=True)
class Scope:
    """The ETs that a curve is for, the one from which it counts, and the rows that it serves.

    `rows_s` are their rising times from that origin, if they are few enough to have been listed.
    """

    windows: Windows
    origin_et: float
    row_count: int
    rows_s: FloatArray | None

    @property
    def key(self) -> tuple:
        rows = self.row_count if self.rows_s is None else self.rows_s.tobytes()
        return self.origin_et, self.windows.bounds.tobytes(), rows

    @property
    def noise_s(self) -> float:
        """How far the exact path's rounded ET may be from ours."""
        ends = self.windows.ends
        return float(
            np.spacing(np.abs(ends).max()) / 2 + 4 * np.spacing(ends[1] - self.origin_et) + 1e-10
        )

    def clear_of(self, jumps_et: FloatArray) -> Windows:
        return clear_of(Windows(self.windows.bounds - self.origin_et), jumps_et - self.origin_et)

    def sampled(
        self, call: Callable[[FloatArray], FloatArray], spans_s: FloatArray, **kind: bool
    ) -> Piecewise:
        return sampled(call, spans_s, self.origin_et, 2 * self.noise_s, self._worth_fitting, **kind)

    def _worth_fitting(self, spans_s: FloatArray) -> FloatArray:
        """Return the spans that hold rows, or none if many and dearer than the rows themselves."""
        if self.rows_s is not None:
            spans_s = spans_s[np.diff(self.rows_s.searchsorted(spans_s + [-1e-6, 1e-6]))[:, 0] > 0]
        is_worth_it = len(spans_s) <= max(self.row_count / _SAMPLES_PER_SPAN, _CHEAP_SPANS)
        return spans_s if is_worth_it else spans_s[:0]


def ck_curve(segment: Segment, scope: Scope, rates: bool) -> Piecewise:
    """Return the turn to the segment's parent, or the angular velocity in the parent's axes."""
    if segment.data_type not in (2, 3, 5):
        return EMPTY
    clock = _ClockLines(spiceypy.ckmeta(segment.subject, "SCLK"), scope)
    if not clock.windows:
        return EMPTY
    read = {2: _steady_records, 3: _linear_records, 5: _polynomial_records}[segment.data_type]
    return read(segment, clock, rates)


def spk_curve(segment: Segment, scope: Scope, rates: bool) -> Piecewise:
    """Return the position or velocity relative to the segment's centre, in its frame."""
    if segment.data_type not in (8, 9, 12, 13):
        return _sampled_states(segment, scope, rates)
    data = segment.mapped()
    window, count = int(data[-2]) + 1, int(data[-1])
    is_hermite, windows = segment.data_type > 9, scope.clear_of(np.empty(0))
    if window * (1 + is_hermite) > MOST_NODES or not 2 <= window <= count or not windows:
        return EMPTY
    noise_s, jitter_s = scope.noise_s, 0.0
    if segment.data_type in (8, 12):
        places = np.floor((windows.bounds + scope.origin_et - data[-4]) / data[-3]).astype(int)
        rows = ranges(places[:, 0] - window - 1, places[:, 1] + window + 1, count)
        nodes = data[-4] - scope.origin_et + data[-3] * rows
        # We round each node, and SPICE rounds the first ET of each window.
        jitter_s = np.spacing(data[-3] * rows[-1] + np.abs(nodes).max())
        noise_s += np.spacing(abs(data[-4]) + data[-3] * rows[-1]) / 2
    else:
        rows = _rows_around(data[6 * count : 7 * count], windows.bounds + scope.origin_et, window)
        nodes = data[6 * count + rows] - scope.origin_et
    # An odd window is centred on the nearest state, so it jumps midway between two.
    middles = (nodes[:-1] + nodes[1:]) / 2
    spans = cut_at(clear_of(windows, middles) if window % 2 else windows, nodes)
    steps = np.searchsorted(nodes, spans.mean(axis=1)).clip(1, len(nodes) - 1) - 1
    centres = steps + (spans[:, 0] > middles[steps] if window % 2 else 1)
    firsts = (centres - window // 2).clip(0, len(nodes) - window)
    states = data[: 6 * count].reshape(count, 6)[rows].astype(float, copy=False)
    if is_hermite:
        nodes, values = np.repeat(nodes, 2), states.reshape(-1, 3)
        firsts, size = 2 * firsts, 2 * window * (-1 if rates else 1)
    else:
        values, size = states[:, 3:] if rates else states[:, :3], window
    curve = Piecewise.of(spans, spans[:, 0], 1, firsts, size, 0, nodes=nodes, values=values)
    return _bounded(curve, noise_s, jitter_s)


def _sampled_states(segment: Segment, scope: Scope, rates: bool) -> Piecewise:
    records_et = record_times(segment)
    if records_et is None:
        return EMPTY
    with open_daf(segment.path) as handle:

        def call(et: FloatArray) -> FloatArray:
            states = np.asarray(cyice.spkpvn_v(handle, segment.descriptor, et)[1])
            return states[:, 3:] if rates else states[:, :3]

        spans = scope.clear_of(records_et[scope.windows.contains(records_et)]).bounds
        return scope.sampled(call, spans)


class _ClockLines:
    """A CK's ticks over the scope, as straight lines. They count from `origin`, to keep digits."""

    def __init__(self, code: int, scope: Scope) -> None:
        records = read_clock(code)
        first, last = cyice.sce2c_v(code, scope.windows.ends)
        # Chosen by time, since ticks need not rise. TT is within 2 ms of ET.
        near = np.searchsorted(records.times_s, scope.windows.ends + [-0.01, 0.01])
        changes = records.ticks[max(near[0], 1) : near[1]]
        # A clock may step where its rate changes, so the time between both sides is left out.
        sides_et = ticks_to_et(code, np.append(changes, np.nextafter(changes, 0)))
        doubtful = Windows(np.sort(sides_et.reshape(2, -1).T) - scope.origin_et)
        self.windows = clear_of(scope.clear_of(sides_et) - doubtful).longer_than(1e-3)
        self.origin = first
        if not self.windows:
            return
        ends_et = scope.origin_et + no_longer_than(self.windows.bounds, _LONGEST_CLOCK_LINE_S)
        self._knots_s = np.unique(ends_et) - scope.origin_et
        self._ticks = cyice.sce2c_v(code, scope.origin_et + self._knots_s) - first
        self.windows &= Windows(ends_et - scope.origin_et)
        ticks_per_s = np.median(np.diff(self._ticks) / np.diff(self._knots_s))
        # SPICE rounds TT and then the ticks: at our knots, and again for each row.
        self.noise_s = 3 * scope.noise_s + 1.5 * np.spacing(last) / ticks_per_s
        if (np.diff(self._ticks) <= 0).any():
            self.windows = Windows()

    def ticks_at(self, times_s: FloatArray) -> FloatArray:
        return np.interp(times_s, self._knots_s, self._ticks)

    def spans(
        self, tags: FloatArray, jumps: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return spans with no tag inside, their ticks at the start, and their ticks a second."""
        tags_s = np.interp(tags, self._ticks, self._knots_s)
        windows = clear_of(self.windows, tags_s) if jumps else self.windows
        spans = cut_at(windows, np.append(self._knots_s, tags_s))
        lines = np.searchsorted(self._knots_s, spans[:, 0], "right") - 1
        return (
            spans,
            self.ticks_at(spans[:, 0]),
            (np.diff(self._ticks) / np.diff(self._knots_s))[lines],
        )

    def rows_around(self, tags: FloatArray, reach: int) -> IntArray:
        return _rows_around(tags, self.origin + self.ticks_at(self.windows.bounds), reach)


def _steady_records(segment: Segment, clock: _ClockLines, rates: bool) -> Piecewise:
    data, count = segment.mapped(), round((100 * segment.size + 1) / 1001)
    rows = clock.rows_around(data[8 * count : 9 * count], 1)
    records = data[: 8 * count].reshape(count, 8)[rows].astype(float)
    starts, stops = (data[place * count + rows] - clock.origin for place in (8, 9))
    spans, ticks, ticks_per_s = clock.spans(np.append(starts, stops), jumps=True)
    record = (np.searchsorted(starts, ticks, "right") - 1).clip(0)
    speeds = _lengths(records[:, 4:7])
    if rates:
        return Piecewise.of(
            spans, 0, 0, record, 1, _ROUNDING * speeds[record], nodes=starts, values=records[:, 4:7]
        )
    first = _to_parent(records[:, :4])
    axes = np.pad(records[:, 4:7] / np.maximum(speeds, 1e-300)[:, None], ((0, 0), (1, 0)))
    half_rad_per_tick = (speeds * records[:, 7] / 2)[record]
    angles = (ticks - starts[record]) * half_rad_per_tick, ticks_per_s * half_rad_per_tick
    return _steady_curve(spans, angles, record, first, _quaternions.multiply(axes, first), clock)


def _linear_records(segment: Segment, clock: _ClockLines, rates: bool) -> Piecewise:
    tags, packets, _ = _tagged(segment, clock, 7 if segment.has_rates else 4, 1)
    if len(tags) < 2:
        return EMPTY
    spans, ticks, ticks_per_s = clock.spans(tags)
    steps = _steps_of(tags, spans, ticks, ticks_per_s)
    if rates:
        curve = Piecewise.of(
            spans, ticks, ticks_per_s, steps, 2, 0, nodes=tags, values=packets[:, 4:]
        )
        return _bounded(curve, clock.noise_s)
    turns = _to_parent(packets[:, :4])
    cosines = dot(turns[:-1], turns[1:])
    across = (turns[1:] - cosines[:, None] * turns[:-1]) * np.where(cosines < 0, -1.0, 1.0)[:, None]
    sines = _lengths(across)
    half_rad = np.where(
        np.abs(cosines) > _SMALLEST_COSINE, np.arctan2(sines, np.abs(cosines)), np.nan
    )
    half_rad_per_tick = (half_rad / np.diff(tags))[steps]
    angles = (ticks - tags[steps]) * half_rad_per_tick, ticks_per_s * half_rad_per_tick
    return _steady_curve(
        spans, angles, steps, turns[:-1], across / np.maximum(sines, 1e-300)[:, None], clock
    )


def _steady_curve(
    spans: FloatArray,
    half_angles: tuple[FloatArray, FloatArray],
    record: IntArray,
    first: FloatArray,
    across: FloatArray,
    clock: _ClockLines,
) -> Piecewise:
    errors = 2 * np.abs(half_angles[1]) * clock.noise_s + _ROUNDING + 1e-15 * np.abs(half_angles[0])
    values = np.hstack([first, across]).reshape(-1, 4)
    return Piecewise.of(
        spans, *half_angles, 2 * record, 0, errors, nodes=np.zeros(len(values)), values=values
    )


def _polynomial_records(segment: Segment, clock: _ClockLines, rates: bool) -> Piecewise:
    seconds_per_tick, subtype, window = segment.read(-5, 3)
    subtype, window = int(subtype), int(window)
    repeat = 2 - subtype % 2
    if (rates and subtype < 2) or window % 2 or window * repeat > MOST_NODES:
        return EMPTY
    tags, packets, opens = _tagged(segment, clock, _CK5_PACKETS[subtype], window)
    if len(tags) < 2:
        return EMPTY
    spans, ticks, ticks_per_s = clock.spans(tags)
    steps = _steps_of(tags, spans, ticks, ticks_per_s)
    # A window is cut short at the ends of its gapless interval.
    edges = np.union1d(opens, [0, len(tags)])
    interval = np.searchsorted(edges, steps, "right") - 1
    lows, highs = edges[interval], edges[interval + 1]
    firsts = np.maximum(steps + 1 - window // 2, lows)
    sizes = np.minimum(steps + 1 + window // 2, highs) - firsts
    width, offset = (3, 4 * repeat) if rates else (4, 0)
    values = packets[:, offset : offset + width * repeat].reshape(-1, repeat, width)
    values = values * np.array([1, seconds_per_tick])[:repeat, None]
    if not rates:
        values *= [1, -1, -1, -1]
        values = _quaternions.continuous(values[:, 0])[:, None] if repeat == 1 else values
    columns = ticks, ticks_per_s, repeat * firsts, repeat * sizes, 0
    curve = Piecewise.of(
        spans, *columns, nodes=np.repeat(tags, repeat), values=values.reshape(-1, width)
    )
    return _bounded(curve, clock.noise_s, gain=1 if rates else 2)


@np.errstate(all="ignore")
def _bounded(curve: Piecewise, noise_s: float, jitter: float = 0.0, gain: int = 1) -> Piecewise:
    """Fill in how far SPICE's value of each polynomial may be from ours, times `gain`.

    Its time may differ by `noise_s`, and each node by `jitter`. Both of us round.
    """
    intervals, nodes, lengths = curve.intervals, curve.nodes, _lengths(curve.values)
    if not len(intervals):
        return curve
    firsts, sizes = intervals[:, FIRST].astype(int), intervals[:, SIZE].astype(int)
    lasts, noises = firsts + np.abs(sizes) - 1, noise_s * intervals[:, X_RATE]
    radii = (intervals[:, STOP] - intervals[:, START]) * intervals[:, X_RATE] / 2
    centres, steps = intervals[:, X_AT_START] + radii, np.diff(nodes)

    def most(by_node: FloatArray, less: int) -> FloatArray:
        ends = np.column_stack([firsts, np.maximum(lasts + 1 - less, firsts)]).ravel()
        return np.maximum.reduceat(np.append(by_node, [0, 0]), ends)[::2]

    # Most windows are even and centred, and their bound is far quicker to find.
    longest = most(steps, 1)
    is_tame = (longest < -1.1 * most(-steps, 1)) & (sizes <= _MOST_TAME_NODES)
    is_tame &= np.abs(nodes[firsts] + nodes[lasts] - 2 * centres) <= longest
    speeds = _CHORD_TO_SPEED * most(_lengths(np.diff(curve.values, axis=0)) / steps, 1)
    errors = speeds * (noises + 2 * jitter) + _ROUNDING * most(lengths, 0)
    for size in np.unique(sizes[~is_tame]).tolist():
        others = np.flatnonzero(~is_tame & (sizes == size))
        for rows in np.array_split(others, 1 + len(others) // _BOUNDED_AT_ONCE):
            places = firsts[rows] + np.arange(abs(size))[:, None]
            series = power_series(nodes[places], curve.values[places].swapaxes(1, 2), centres[rows])
            terms, order = np.sqrt(np.einsum("kcn,kcn->kn", series, series)), int(size < 0)
            rounding = abs(size) * np.finfo(float).eps * lengths[places]
            rounding[:: 1 + (steps[0] == 0)] += jitter * _largest(terms, radii[rows], 1)
            magnified = power_series(nodes[places], rounding[:, None], centres[rows], 1)[:, 0]
            errors[rows] = _largest(magnified, radii[rows], order)
            errors[rows] += noises[rows] * _largest(terms, radii[rows], order + 1)
    intervals[:, ERROR] = gain * errors
    return curve


def _largest(terms: FloatArray, radii: FloatArray, order: int) -> FloatArray:
    """Bound a derivative of power series within `radii`, from the sizes of their terms."""
    factors = np.array([math.perm(power, order) for power in range(order, len(terms))], float)
    return np.einsum("k,kn,nk->n", factors, terms[order:], np.vander(radii, len(factors), True))


def _tagged(
    segment: Segment, clock: _ClockLines, width: int, reach: int
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return the tags and packets that the clock's span needs, and which of them follow a gap."""
    data = segment.mapped()
    count = int(data[-1])
    every_tag = data[width * count : (width + 1) * count]
    rows = clock.rows_around(every_tag, reach)
    tags = every_tag[rows].astype(float, copy=False)
    opens = np.searchsorted(tags, ck_interval_starts(segment))
    packets = data[: width * count].reshape(count, width).take(rows, axis=0)
    return tags - clock.origin, packets.astype(float, copy=False), opens


def _rows_around(tags: FloatArray, bounds: FloatArray, reach: int) -> IntArray:
    places = np.searchsorted(tags, bounds)
    return ranges(places[:, 0] - reach - 1, places[:, 1] + reach + 1, len(tags))


def _steps_of(
    tags: FloatArray, spans: FloatArray, ticks: FloatArray, ticks_per_s: FloatArray
) -> IntArray:
    middles = ticks + (spans[:, 1] - spans[:, 0]) * ticks_per_s / 2
    return np.searchsorted(tags, middles).clip(1, len(tags) - 1) - 1


def _to_parent(quaternions: FloatArray) -> FloatArray:
    return quaternions * [1, -1, -1, -1] / _lengths(quaternions)[:, None]


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
