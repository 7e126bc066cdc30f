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
    sin(x) times the next. ERROR bounds the result in its unit; for a quaternion, it is twice
    that, which is an angle once divided by the length.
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
    def lines(cls, spans: FloatArray, starts: FloatArray, rates: FloatArray | float) -> "Piecewise":
        line = np.array([0.0, 1.0])
        return cls.of(spans, starts, rates, 0, 2, 0, nodes=line, values=line[:, None])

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


def power_series(
    nodes: FloatArray, values: FloatArray, centres: FloatArray, sign: int = -1
) -> FloatArray:
    """Return the polynomials through `values`, as coefficients of the powers of x - `centres`.

    `nodes` are by node and span. `values` and the result are by node or power, component and span.
    With `sign` 1 no terms cancel, so that errors of the values give bounds on the coefficients'.
    """
    terms, has_slopes = values.copy(), len(nodes) > 1 and (nodes[1] == nodes[0]).all()
    combine = np.add if sign > 0 else np.subtract
    if has_slopes:
        terms[2::2] = combine(values[2::2], values[:-2:2]) / np.diff(nodes[::2], axis=0)[:, None]
    for order in range(1 + has_slopes, len(nodes)):  # Newton's divided differences.
        gains = 1 / (nodes[order:] - nodes[:-order])[:, None]
        np.multiply(combine(terms[order:], terms[order - 1 : -1]), gains, out=terms[order:])
    offsets = np.abs(nodes - centres) if sign > 0 else nodes - centres
    for order in reversed(range(len(nodes) - 1)):
        combine(terms[order:-1], offsets[order] * terms[order + 1 :], out=terms[order:-1])
    return terms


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
