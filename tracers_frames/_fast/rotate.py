"""Apply two tables to many vectors: in C if it was compiled at installation, else in NumPy."""

import numpy as np
from numpy.typing import NDArray

from tracers_frames import _quaternions
from tracers_frames._arrays import apply, blank_fill_rows
from tracers_frames._types import BoolArray, FloatArray

try:
    from tracers_frames._fast import _loop as compiled  # type: ignore[attr-defined]
except ImportError:
    compiled = None

_CHUNK_ROWS = 8192
_STEADY_WIDTH = 11


def rotate_by_tables(
    et: FloatArray, vectors: NDArray[np.floating], source: FloatArray, target: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """Return the rotated (N, 3) vectors, and which rows the tables did not cover.

    Those rows are NaN. So are rows with fill or no time, which do not count as uncovered.
    """
    result, missed = np.empty(vectors.shape), np.empty(len(et), dtype=bool)
    if compiled is not None:
        tables = [
            part
            for table in (source, target)
            for part in (np.ascontiguousarray(table), table.shape[1])
        ]
        compiled.rotate(
            et, np.ascontiguousarray(vectors), vectors.itemsize, *tables, result, missed
        )
        return result, missed
    for start in range(0, len(et), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        clean = blank_fill_rows(vectors[rows])
        turns = _quaternions.between(
            _quaternions_at(target, et[rows]), _quaternions_at(source, et[rows])
        )
        result[rows] = apply(_quaternions.to_matrix(turns), clean)
        missed[rows] = np.isnan(turns[:, 0]) & ~np.isnan(et[rows] + clean[:, 0])
    return result, missed


def _quaternions_at(table: FloatArray, et: FloatArray) -> FloatArray:
    if not len(table):
        return np.full((len(et), 4), np.nan)
    rows = table[np.maximum(np.searchsorted(table[:, 0], et, side="right") - 1, 0)].T
    u = np.where((et >= rows[0]) & (et <= rows[1]), (et - rows[0]) * rows[2], np.nan)
    terms = rows[3:].reshape(-1, 4, len(et))
    if table.shape[1] == _STEADY_WIDTH:
        return (np.cos(u) * terms[0] + np.sin(u) * terms[1]).T
    value = terms[-1]
    for term in terms[-2::-1]:
        value = value * (u - 1) + term
    return value.T
