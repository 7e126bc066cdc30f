"""The arithmetic of `_loop.c`, for an installation without a compiler. Arrays are by component
and row."""

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.time.leap_seconds import MISSING_NS
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._tolerance.piecewise import (
    ERROR,
    FIRST,
    SIZE,
    START,
    STOP,
    X_AT_START,
    X_RATE,
    Piecewise,
)
from tracers_frames._tolerance.program import Code, Program

_CHUNK_ROWS = 16384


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
    for start in range(0, len(counts), _CHUNK_ROWS):
        chunk = slice(start, start + _CHUNK_ROWS)
        since_s = counts[chunk] - origin
        if counts.dtype.kind != "f":
            since_s = np.where(counts[chunk] == MISSING_NS, np.nan, since_s * 1e-9)
        et_s, given = _looked_up(program.curves[0], since_s)[0][0], rows[chunk].T.astype(float)
        slots: dict[int, FloatArray] = {}
        for (code, slot, one, other, curve, _), numbers in zip(
            program.steps.tolist(), program.numbers, strict=True
        ):
            if code == Code.CONSTANT:
                slots[slot] = np.broadcast_to(numbers[:, None], (len(numbers), len(et_s)))
            elif code == Code.INPUT:
                slots[slot] = _vector(given[int(numbers[0]) :][:3], 0 * et_s)
            elif code in (Code.VECTORS, Code.ROTATIONS):
                values, errors = _looked_up(program.curves[curve], et_s)
                slots[slot] = (
                    _vector(values[:3], errors) if code == Code.VECTORS else _matrix(values, errors)
                )
            else:
                slots[slot] = _combined(code, slots[one], slots.get(other, slots[one]), numbers[0])
        is_blank = np.isnan(since_s) | is_fill(given).any(axis=0)
        is_kept = ~is_blank & ~np.isnan(et_s)
        for value, *scales in program.outputs.tolist():
            is_kept &= slots[value][4] <= tolerance_rad * np.maximum(
                *(slots[each][3] for each in scales)
            )
        values = np.concatenate([slots[value][:3] for value in program.outputs[:, 0]])
        result[chunk], missed[chunk] = np.where(is_kept, values, np.nan).T, ~is_kept & ~is_blank


def _combined(code: int, one: FloatArray, other: FloatArray, number: float) -> FloatArray:
    if code in (Code.APPLY, Code.APPLY_INVERSE):
        formula = "ijn,jn->in" if code == Code.APPLY else "jin,jn->in"
        turned = np.einsum(formula, one[:9].reshape(3, 3, -1), other[:3])
        return np.vstack([turned, other[3], other[4] + one[9] * other[3]])
    if code == Code.ADD:
        return _vector(one[:3] + number * other[:3], one[4] + other[4])
    if code == Code.SCALE:
        return one[:5] * np.array([[number]] * 3 + [[abs(number)]] * 2)
    if code == Code.CROSS:
        return _vector(_cross(one, other), one[3] * other[4] + one[4] * other[3])
    if code == Code.EITHER_VECTOR:
        return np.where(np.isnan(other[4]), one[:5], other[:5])
    first = one[:3] / one[3]
    across = _vector(_cross(first, other), one[4] / one[3])
    third, sine = across[:3] / across[3], across[3] / other[3]
    doubt = across[4] + other[4] / other[3] + 1e-15
    errors = np.where(sine > number + doubt, across[4] + doubt / sine, np.nan)
    return np.vstack(
        [np.stack([first, _cross(third, first), third], axis=1).reshape(9, -1), errors]
    )


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def _vector(values: FloatArray, errors: FloatArray) -> FloatArray:
    lengths = np.sqrt(np.einsum("in,in->n", values, values))
    return np.vstack([values, lengths, errors + 0 * lengths])


def _matrix(quaternions: FloatArray, errors: FloatArray) -> FloatArray:
    gain = 2 / np.einsum("in,in->n", quaternions, quaternions)
    w, x, y, z = quaternions * np.sqrt(gain)
    return np.array(
        [
            *(1 - y * y - z * z, x * y - w * z, x * z + w * y),
            *(x * y + w * z, 1 - x * x - z * z, y * z - w * x),
            *(x * z - w * y, y * z + w * x, 1 - x * x - y * y),
            errors + 0 * gain,
        ]
    )


def _looked_up(curve: Piecewise, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return (4, N) values and their errors."""
    values = np.full((4, len(times_s)), np.nan)
    if not len(curve.intervals):
        return values, values[0]
    places = np.maximum(np.searchsorted(curve.intervals[:, START], times_s, "right") - 1, 0)
    is_new = np.append(True, places[1:] != places[:-1])
    used, runs = curve.intervals[places[is_new]], np.cumsum(is_new) - 1
    intervals = used.T.take(runs, axis=1)
    is_inside = (times_s >= intervals[START]) & (times_s <= intervals[STOP])
    x = np.where(
        is_inside, intervals[X_AT_START] + (times_s - intervals[START]) * intervals[X_RATE], np.nan
    )
    sizes = np.unique(used[:, SIZE]).astype(int).tolist()
    for size in sizes:
        has_size = used[:, SIZE] == size
        rows = slice(None) if len(sizes) == 1 else has_size[runs]
        nodes = used[has_size, FIRST].astype(int) + np.arange(abs(size) or 2)[:, None]
        which = (np.cumsum(has_size) - 1)[runs[rows]]
        values[:, rows] = _evaluated(
            curve.nodes[nodes], curve.values[nodes].swapaxes(1, 2), size, which, x[rows]
        )
    return values, np.where(is_inside, intervals[ERROR], np.nan)


def _evaluated(
    nodes: FloatArray, terms: FloatArray, size: int, which: np.ndarray, x: FloatArray
) -> FloatArray:
    """`nodes` are by node and run, and `terms` by node, component and run."""
    if size == 0:
        return np.cos(x) * terms[0].take(which, axis=1) + np.sin(x) * terms[1].take(which, axis=1)
    has_slopes = len(nodes) > 1 and (nodes[1] == nodes[0]).all()
    terms = terms.copy()
    if has_slopes:
        slopes, terms[1::2] = terms[1::2].copy(), terms[::2]
    for order in range(1, len(nodes)):
        terms[order:] = (
            np.diff(terms[order - 1 :], axis=0) / (nodes[order:] - nodes[:-order])[:, None]
        )
        if has_slopes and order == 1:
            terms[1::2] = slopes
    value, slope = terms[-1].take(which, axis=1) + 0 * x, np.zeros((4, len(x)))
    for node, term in zip(nodes[-2::-1], terms[-2::-1], strict=True):
        reach = x - node.take(which)
        slope = slope * reach + value if size < 0 else slope
        value *= reach
        value += term.take(which, axis=1)
    return slope if size < 0 else value
