"""Which stretches of time a call uses, and the curve from its counts of time to ET."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tracers_frames._common.time.leap_seconds import MISSING_NS, NS_PER_S, LeapSeconds
from tracers_frames._common.time.time import Count
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._common.windows import Windows
from tracers_frames._tolerance.piecewise import Piecewise, clear_of, cut_at
from tracers_frames._tolerance.records import Scope

# Over a cell, TDB - TT is a straight line to 0.01 ns.
CELL_S = 512
# Fewer rows in a cell are quicker one by one, and more cells at once would take too much memory.
_FEWEST_ROWS, _MOST_CELLS = 4, 256
_LONGEST_STRIDE, _FEWEST_PROBES = 64, 1024
# Up to this many rows are all probed, so that no curve is fitted where there are none.
_MOST_LISTED_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class TimeBlock:
    """Rows that are converted together. Its curves count ET from `origin_et`, to keep digits.

    `counts_s` and `et_s` are each cell's two ends: in seconds from `origin`, the same instant in
    the caller's counts, and in ET from `origin_et`. `probes_s` is a sample of the rows, as counts.
    """

    rows: slice
    origin: int
    origin_et: float
    counts_s: FloatArray
    et_s: FloatArray
    probes_s: FloatArray

    @property
    def windows(self) -> Windows:
        return Windows(self.origin_et + self.et_s + [-1e-3, 1e-3])

    @property
    def probes_et(self) -> FloatArray:
        return self.origin_et + np.interp(self.probes_s, self.counts_s.ravel(), self.et_s.ravel())

    @property
    def scope(self) -> Scope:
        count = int(self.rows.stop - self.rows.start)
        rows_s = np.sort(self.probes_et) - self.origin_et if len(self.probes_s) == count else None
        return Scope(self.windows, self.origin_et, count, rows_s)

    def clock(self, allowed: Windows) -> Piecewise:
        """Return the curve from counts to ET, which has no value outside `allowed`."""
        within = clear_of(Windows((allowed & self.windows).bounds - self.origin_et))
        spans_s = cut_at(within & Windows(self.et_s), self.et_s.ravel())
        cells = np.searchsorted(self.et_s[:, 0], spans_s.mean(axis=1)) - 1
        rates = (np.diff(self.et_s) / np.diff(self.counts_s))[cells]
        counts_s = self.counts_s[cells, :1] + (spans_s - self.et_s[cells, :1]) / rates
        return Piecewise.lines(counts_s, spans_s[:, 0], rates[:, 0])


def is_scattered(count: Count, values: np.ndarray) -> bool:
    """Tell whether the rows must be sorted, since they wander over more time than a block holds."""
    cells = _probes(count, values)[1]
    return bool((np.diff(cells) < 0).any()) and len(np.unique(cells)) > _MOST_CELLS


def time_blocks(count: Count, values: np.ndarray, leap_seconds: LeapSeconds) -> list[TimeBlock]:
    """Return blocks that hold every row. The cells come from a sample, so they may miss a few."""
    rows, cells = _probes(count, values)
    used, probes = np.unique(cells, return_counts=True)
    used = used[probes * values.size >= _FEWEST_ROWS * len(rows)]
    starts = np.searchsorted(cells, used[_MOST_CELLS::_MOST_CELLS])
    edges = zip(
        pairwise([0, *starts, len(rows)]), pairwise([0, *rows[starts], values.size]), strict=True
    )
    return [
        _time_block(
            count,
            values[rows[slice(*probe_span)]],
            used[n * _MOST_CELLS :][:_MOST_CELLS],
            slice(*row_span),
            leap_seconds,
        )
        for n, (probe_span, row_span) in enumerate(edges if len(used) else ())
    ]


def _probes(count: Count, values: np.ndarray) -> tuple[IntArray, IntArray]:
    """Return some rows that have a time, and their cells."""
    stride = min(_LONGEST_STRIDE, 1 + values.size // _FEWEST_PROBES)
    stride = stride if values.size > _MOST_LISTED_ROWS else 1
    rows = np.append(np.arange(0, values.size - 1, stride), values.size - 1)
    sample = values[rows]
    present = ~np.isnan(sample) if count == "et" else sample != MISSING_NS
    cells = (sample[present] // (CELL_S if count == "et" else CELL_S * NS_PER_S)).astype(np.int64)
    # Rows that are far apart need a closer look, or most cells would be missed.
    if stride > 1 and np.count_nonzero(np.diff(cells)) > len(cells) / 2:
        rows = np.flatnonzero(~np.isnan(values) if count == "et" else values != MISSING_NS)
        return rows, (values[rows] // (CELL_S if count == "et" else CELL_S * NS_PER_S)).astype(
            np.int64
        )
    return rows[present], cells


def _time_block(
    count: Count, probes: np.ndarray, cells: IntArray, rows: slice, leap_seconds: LeapSeconds
) -> TimeBlock:
    ends_s = (cells[:, None] + [0, 1]) * CELL_S
    origin_s = int(ends_s[0, 0])
    if count == "et":
        return TimeBlock(
            rows,
            origin_s,
            origin_s,
            ends_s - float(origin_s),
            ends_s - float(origin_s),
            probes - origin_s,
        )
    ends_ns: IntArray = ends_s.astype(np.int64) * NS_PER_S
    tt_ns = ends_ns
    if count == "unix_ns":
        steps_ns = leap_seconds.step_unix_ns
        steps_ns = steps_ns[np.isin(steps_ns // (CELL_S * NS_PER_S), cells)]
        starts_ns, stops_ns = (np.union1d(side, steps_ns) for side in ends_ns.T)
        stops_ns = stops_ns[np.searchsorted(stops_ns, starts_ns, "right")]
        # A cell stops just short of a leap second, where its line would no longer hold.
        ends_ns = np.column_stack(
            [starts_ns, stops_ns - 1000 * np.isin(stops_ns, leap_seconds.step_unix_ns)]
        )
        tt_ns = leap_seconds.unix_to_tt2000(ends_ns)
    origin_et = int(tt_ns[0, 0] // NS_PER_S)
    et_s = (tt_ns - origin_et * NS_PER_S) / NS_PER_S + leap_seconds.tdb_minus_tt_s(tt_ns / NS_PER_S)
    origin = origin_s * NS_PER_S
    return TimeBlock(
        rows, origin, origin_et, (ends_ns - origin) / NS_PER_S, et_s, (probes - origin) / NS_PER_S
    )
