"""The arithmetic of `_loop.c`, for an installation without a compiler.

Rows are taken in time order, so that each span of a curve serves a run of them.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.time.leap_seconds import MISSING_NS
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._tolerance.piecewise import (
    ERROR,
    FIRST,
    SIZE,
    START,
    STOP,
    X_AT_START,
    X_RATE,
    Piecewise,
    power_series,
)
from tracers_frames._tolerance.program import Code, Program

# Polynomials are prepared for a batch, and evaluated for a chunk that fits the processor's cache.
_BATCH_ROWS, _CHUNK_ROWS = 2**17, 2**15
# Shorter runs do not repay a matrix product each.
_SHORTEST_RUN = 48


class _Value(NamedTuple):
    """Vectors (3, N), quaternions (4, N) or matrices (3, 3, N). N may be 1 if all are alike."""

    components: FloatArray
    error: FloatArray
    length: FloatArray = np.ones(1)


@np.errstate(all="ignore")
def run(
    program: Program,
    tolerance_rad: float,
    counts: np.ndarray,
    origin: int,
    rows: np.ndarray,
    result: FloatArray,
    missed: BoolArray,
) -> None:
    for start in range(0, len(counts), _BATCH_ROWS):
        batch = slice(start, start + _BATCH_ROWS)
        since_s = counts[batch] - origin
        if counts.dtype.kind != "f":
            since_s = np.where(counts[batch] == MISSING_NS, np.nan, since_s * 1e-9)
        et_s = _et_s(program.curves[0], since_s)
        order = None
        if not (et_s[1:] >= et_s[:-1]).all() or np.isnan(et_s[0]):
            result[batch] = np.nan
            missed[batch] = ~np.isnan(since_s) & ~is_fill(rows[batch]).any(axis=1)
            order = np.argsort(et_s, kind="stable")[: np.count_nonzero(~np.isnan(et_s))]
            et_s = et_s[order]
        curves = [_looked_up(curve, et_s) for curve in program.curves]
        for first in range(0, len(et_s), _CHUNK_ROWS):
            last = min(first + _CHUNK_ROWS, len(et_s))
            chunk = (
                slice(start + first, start + last) if order is None else start + order[first:last]
            )
            given = np.array(rows[chunk].T, float, order="C")
            slots = _run_steps(program, curves, given)
            is_kept = is_given = ~is_fill(given).any(axis=0)
            for value, one, other in program.outputs.tolist():
                scale = np.maximum(slots[one].length, slots[other].length)
                is_kept = is_kept & (slots[value].error <= tolerance_rad * scale)
            missed[chunk], is_whole = is_given & ~is_kept, is_kept.all()
            outputs = (each for value in program.outputs[:, 0] for each in slots[value].components)
            for column, component in enumerate(outputs):
                result[chunk, column] = (
                    component if is_whole else np.where(is_kept, component, np.nan)
                )


def _run_steps(
    program: Program, curves: list[Iterator[_Value]], given: FloatArray
) -> dict[int, _Value]:
    slots: dict[int, _Value] = {}
    for step, numbers in zip(program.steps.tolist(), program.numbers[..., None], strict=True):
        code, slot, one, other, curve, needs_length = step
        if code == Code.CONSTANT:
            # Only a matrix has a tenth number.
            is_matrix = numbers[9, 0] > 0
            value = (
                _Value(numbers[:9].reshape(3, 3, 1), numbers[9])
                if is_matrix
                else _Value(numbers[:3], numbers[4], numbers[3])
            )
        elif code == Code.INPUT:
            value, needs_length = _Value(given[int(numbers[0, 0]) :][:3], np.zeros(1)), True
        elif code == Code.VECTORS:
            value = next(curves[curve])
            value = _Value(value.components[:3], value.error)
        elif code == Code.ROTATIONS:
            value = _rotations(next(curves[curve]))
        else:
            value = _combined(code, slots[one], slots.get(other, slots[one]), numbers[0, 0])
        if needs_length:
            length = _length(value.components)
            value = _Value(value.components, value.error + 0 * length, length)
        slots[slot] = value
    return slots


def _combined(code: int, one: _Value, other: _Value, number: float) -> _Value:
    a, b = one.components, other.components
    if code in (Code.APPLY, Code.APPLY_INVERSE):
        turned = _turned(a, b, is_inverse=code == Code.APPLY_INVERSE)
        return _Value(turned, other.error + one.error * other.length, other.length)
    if code == Code.ADD:
        return _Value(a + b if number == 1 else a + number * b, one.error + other.error)
    if code == Code.SCALE:
        return _Value(a * number, one.error * abs(number), one.length * abs(number))
    if code == Code.CROSS:
        return _Value(_cross(a, b), one.length * other.error + one.error * other.length)
    if code == Code.EITHER_VECTOR:
        return _Value(
            *(np.where(np.isnan(other.error), *pair) for pair in zip(one, other, strict=True))
        )
    first, tilt = a / one.length, one.error / one.length
    third = _cross(first, b)
    across, error = _length(third), (tilt + 1e-15) * other.length + other.error
    third /= across
    error = np.where(across > number * other.length + error, tilt + error / across, np.nan)
    return _Value(np.stack(np.broadcast_arrays(first, _cross(third, first), third), axis=1), error)


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    product = np.empty((3, max(a.shape[1], b.shape[1])))
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        np.multiply(a[j], b[k], out=product[i])
        product[i] -= a[k] * b[j]
    return product


def _length(vectors: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("in,in->n", vectors, vectors))


def _rotations(quaternions: _Value) -> _Value:
    """Scale quaternions of any length to that of root 2, which spares `_turned` a doubling."""
    gain = 2 / np.einsum("in,in->n", quaternions.components, quaternions.components)
    return _Value(quaternions.components * np.sqrt(gain), quaternions.error * (0.5 + 0.25 * gain))


def _turned(rotations: FloatArray, vectors: FloatArray, is_inverse: bool) -> FloatArray:
    if rotations.ndim == 3:
        matrices = rotations.swapaxes(0, 1) if is_inverse else rotations
        if matrices.shape[2] == 1:
            return matrices[..., 0] @ vectors
        return np.einsum("ijn,jn->in", matrices, vectors)
    across = _cross(rotations[1:], vectors)
    turned = _cross(rotations[1:], across)
    across *= -rotations[0] if is_inverse else rotations[0]
    turned += across
    turned += vectors
    return turned


def _et_s(clock: Piecewise, since_s: FloatArray) -> FloatArray:
    """The clock's value is x itself. It is NaN between its spans."""
    spans = clock.intervals
    if not len(spans):
        return since_s * np.nan
    stops_et = spans[:, X_AT_START] + (spans[:, STOP] - spans[:, START]) * spans[:, X_RATE]
    gaps = np.where(spans[:, STOP] < np.append(spans[1:, START], np.inf), np.nan, stops_et)
    knots = np.column_stack([spans[:, START], spans[:, STOP], spans[:, STOP]]).ravel()
    values = np.column_stack([spans[:, X_AT_START], stops_et, gaps]).ravel()
    return np.interp(since_s, np.maximum.accumulate(knots), values, np.nan, np.nan)


def _looked_up(curve: Piecewise, times_s: FloatArray) -> Iterator[_Value]:
    """Yield (4, N) values and their errors for each chunk of the rising times."""
    spans, edges = _runs(curve, times_s)
    series, middles = _series(curve, spans)
    by_span = np.array([middles, *spans.T[[X_RATE, ERROR, X_AT_START, SIZE]]])
    basis = np.ones((len(series), min(_CHUNK_ROWS, len(times_s))))
    for first in range(0, len(times_s), _CHUNK_ROWS):
        times = times_s[first : first + _CHUNK_ROWS]
        low, high = edges.searchsorted([first, first + len(times) - 1], "right")
        runs, ends = slice(low - 1, high), edges[low - 1 : high + 1] - first
        ends[0], ends[-1] = 0, len(times)
        sizes = ends[1:] - ends[:-1]
        columns = by_span[:, runs]
        is_steady = columns[4] == 0
        count = max(np.abs(columns[4]).max(), 2 * is_steady.any(), 1)
        terms, powers = series[: int(count), :, runs], basis[: int(count), : len(times)]
        middle, rate, error = columns[:3] if high == low else columns[:3].repeat(sizes, axis=1)
        x = times - middle
        x *= rate
        for order in range(1, len(powers)):
            np.multiply(powers[order - 1], x, out=powers[order])
        if is_steady.any():
            where = is_steady.all() or is_steady.repeat(sizes)
            x += columns[3] if high == low else columns[3].repeat(sizes)
            powers = powers.copy()
            np.cos(x, out=powers[0], where=where)
            np.sin(x, out=powers[1], where=where)
        yield _Value(_sums(terms, powers, ends), error)


def _sums(terms: FloatArray, powers: FloatArray, ends: IntArray) -> FloatArray:
    """Return (4, N) sums of each run's terms times its rows' powers."""
    sizes = ends[1:] - ends[:-1]
    # At a steady cadence, many runs in a row are of one size, and one call serves them all.
    groups = [0, *(np.nonzero(sizes[1:] != sizes[:-1])[0] + 1).tolist(), len(sizes)]
    if ends[-1] < _SHORTEST_RUN * (len(groups) - 1):
        return np.einsum("kcn,kn->cn", terms.repeat(sizes, axis=2), powers)
    values, matrices = np.empty((4, ends[-1])), terms.T.copy()
    for first, last in pairwise(groups):
        rows, count = slice(ends[first], ends[last]), last - first
        given = powers[:, rows].reshape(len(powers), count, -1).swapaxes(0, 1)
        found = values[:, rows].reshape(4, count, -1).swapaxes(0, 1)
        np.matmul(matrices[first:last], given, out=found)
    return values


def _runs(curve: Piecewise, times_s: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return each run's span, and the runs' edges. A run between spans has a NaN error."""
    low, high = curve.intervals[:, START].searchsorted(times_s[[0, -1]], "right")
    near = curve.intervals[max(low - 1, 0) : high]
    starts = np.append(times_s.searchsorted(near[:, START]), len(times_s))
    stops = np.minimum(times_s.searchsorted(near[:, STOP], "right"), starts[1:])
    edges = np.concatenate([[0], np.column_stack([starts[:-1], stops]).ravel(), starts[-1:]])
    used = np.flatnonzero(np.diff(edges))
    spans = np.zeros((len(used), ERROR + 1))
    spans[:, SIZE], spans[:, ERROR] = 1, np.nan
    spans[used % 2 == 1] = near[used[used % 2 == 1] // 2]
    return spans, np.append(edges[used], len(times_s))


def _series(curve: Piecewise, spans: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return coefficients by power, component and span, and the times that they are about.

    A steady span has those of its cosine and sine, about its start.
    """
    sizes, is_known = spans[:, SIZE].astype(int), ~np.isnan(spans[:, ERROR])
    middles = np.where(sizes, (spans[:, START] + spans[:, STOP]) / 2, spans[:, START])
    centres = spans[:, X_AT_START] + (middles - spans[:, START]) * spans[:, X_RATE]
    series = np.zeros((max(np.abs(sizes).max(), 2), 4, len(spans)))
    firsts = spans[:, FIRST].astype(int)
    # Joined segments may differ in whether they hold slopes.
    has_slopes = np.zeros(len(spans), bool)
    pairs = np.flatnonzero(np.abs(sizes) > 1)
    has_slopes[pairs] = curve.nodes[firsts[pairs]] == curve.nodes[firsts[pairs] + 1]
    kinds = 2 * sizes + has_slopes
    for kind in np.unique(kinds[is_known]).tolist():
        size, alike = kind // 2, np.flatnonzero(is_known & (kinds == kind))
        places = firsts[alike] + np.arange(abs(size) or 2)[:, None]
        terms = curve.values[places].swapaxes(1, 2)
        terms = power_series(curve.nodes[places], terms, centres[alike]) if size else terms
        terms = terms[1:] * np.arange(1, -size)[:, None, None] if size < 0 else terms
        series[: len(terms), :, alike] = terms
    return series, middles
