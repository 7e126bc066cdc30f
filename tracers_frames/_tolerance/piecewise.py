"""A function of time, as polynomials through runs of nodes. `_loop.c` reads the same layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._common.windows import Windows

# Rows this near to a possible jump go to SPICE, which alone knows their side of it.
JUMP_MARGIN_S = 4e-6
MOST_NODES = 32
START, STOP, X_AT_START, X_RATE, FIRST, SIZE, ERROR = range(7)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """`intervals` has a row for each span, in time order, with the columns named above.

    In a span, x runs evenly from X_AT_START, and the value is the polynomial in x through SIZE of
    the `nodes` and their (N, 4) `values`, from FIRST on. A node that repeats holds the slope. A
    negative SIZE asks for the polynomial's slope, and 0 for cos(x) times the FIRST value plus
    sin(x) times the next. ERROR bounds the result: in radians for a quaternion, else in its unit.
    """

    intervals: FloatArray
    nodes: FloatArray
    values: FloatArray

    @classmethod
    def of(
        cls, spans: FloatArray, *columns: Any, nodes: FloatArray, values: FloatArray
    ) -> "Piecewise":
        """Spans whose error is unknown are left out."""
        intervals = np.empty((len(spans), ERROR + 1))
        for place, column in enumerate((*spans.T, *columns)):
            intervals[:, place] = column
        is_known = np.isfinite(intervals[:, ERROR])
        padded = np.zeros((len(values), 4))
        padded[:, : values.shape[1]] = values
        return cls(
            intervals if is_known.all() else intervals[is_known], np.array(nodes, float), padded
        )

    @classmethod
    def joined(cls, curves: Sequence["Piecewise"]) -> "Piecewise":
        if len(curves) == 1:
            return curves[0]
        intervals = np.concatenate([EMPTY.intervals, *(curve.intervals for curve in curves)])
        offsets = np.cumsum([0, *(len(curve.nodes) for curve in curves)])[:-1]
        intervals[:, FIRST] += np.repeat(offsets, [len(curve.intervals) for curve in curves])
        return cls(
            intervals[np.argsort(intervals[:, START], kind="stable")],
            np.concatenate([EMPTY.nodes, *(curve.nodes for curve in curves)]),
            np.concatenate([EMPTY.values, *(curve.values for curve in curves)]),
        )

    @property
    def size_bytes(self) -> int:
        return self.intervals.nbytes + self.nodes.nbytes + self.values.nbytes


EMPTY = Piecewise(np.empty((0, ERROR + 1)), np.empty(0), np.empty((0, 4)))


def clear_of(windows: Windows, jumps: Any = ()) -> Windows:
    """Return the windows less the margins at their ends and at the jumps."""
    edges = np.append(windows.bounds, jumps)
    return windows - Windows(edges[:, None] + [-JUMP_MARGIN_S, JUMP_MARGIN_S])


def cut_at(windows: Windows, knots: FloatArray) -> FloatArray:
    """Return (N, 2) spans that fill the windows, with no knot inside any."""
    edges = np.sort(np.append(windows.bounds, knots[windows.contains(knots)]), kind="stable")
    spans = np.column_stack([edges[:-1], edges[1:]])
    return spans[(edges[1:] > edges[:-1]) & windows.contains((edges[:-1] + edges[1:]) / 2)]


def split(spans: FloatArray, parts: IntArray) -> FloatArray:
    owner = np.repeat(np.arange(len(spans)), parts)
    place = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]
    starts = spans[owner, 0] + np.diff(spans)[owner, 0] * place / parts[owner]
    stops = np.where(place == parts[owner] - 1, spans[owner, 1], np.roll(starts, -1))
    return np.column_stack([starts, stops])


def no_longer_than(spans: FloatArray, longest_s: float) -> FloatArray:
    return split(spans, np.ceil(np.diff(spans)[:, 0] / longest_s).astype(int).clip(1))


def ranges(firsts: IntArray, lasts: IntArray, count: int) -> IntArray:
    """Return, once each and rising, the places below `count` in any of the inclusive ranges."""
    merged = Windows(np.column_stack([firsts, lasts]).clip(0, count - 1)).bounds.astype(int)
    sizes = merged[:, 1] - merged[:, 0] + 1
    return np.arange(sizes.sum()) + np.repeat(merged[:, 0] - np.cumsum(sizes) + sizes, sizes)
