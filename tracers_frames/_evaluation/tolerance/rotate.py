"""Apply two tables to many vectors: in C if it was compiled at installation, else in NumPy."""

import numpy as np
from numpy.typing import NDArray

from tracers_frames._ground.arrays import blank_fill_rows
from tracers_frames._ground.types import BoolArray, FloatArray

try:
    from tracers_frames._evaluation.tolerance import _loop as compiled  # type: ignore[attr-defined]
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
    source_columns, target_columns = (np.ascontiguousarray(table.T) for table in (source, target))
    for start in range(0, len(et), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        vx, vy, vz = np.ascontiguousarray(blank_fill_rows(vectors[rows]).T)
        aw, ax, ay, az = _quaternions_at(source_columns, et[rows])
        bw, bx, by, bz = _quaternions_at(target_columns, et[rows])
        # One array for each component is far faster than rows of four.
        w = bw * aw + bx * ax + by * ay + bz * az
        x = bw * ax - bx * aw - by * az + bz * ay
        y = bw * ay + bx * az - by * aw - bz * ax
        z = bw * az - bx * ay + by * ax - bz * aw
        gain = 2 / (w * w + x * x + y * y + z * z)
        tx, ty, tz = gain * (y * vz - z * vy), gain * (z * vx - x * vz), gain * (x * vy - y * vx)
        result[rows, 0] = vx + w * tx + y * tz - z * ty
        result[rows, 1] = vy + w * ty + z * tx - x * tz
        result[rows, 2] = vz + w * tz + x * ty - y * tx
        missed[rows] = np.isnan(w) & ~np.isnan(et[rows] + vx)
    return result, missed


def _quaternions_at(columns: FloatArray, et: FloatArray) -> FloatArray:
    """Return (4, N) from a transposed table, NaN where no interval holds the time."""
    if not columns.size:
        return np.full((4, len(et)), np.nan)
    places = np.maximum(np.searchsorted(columns[0], et, side="right") - 1, 0)
    own = columns.take(places[:1] if places.min() == places.max() else places, axis=1)
    u = np.where((et >= own[0]) & (et <= own[1]), (et - own[0]) * own[2], np.nan)
    terms = own[3:].reshape(-1, 4, own.shape[1])
    if len(columns) == _STEADY_WIDTH:
        return np.cos(u) * terms[0] + np.sin(u) * terms[1]
    u -= 1
    value = terms[-1] * u
    for term in terms[-2:0:-1]:
        value += term
        value *= u
    return value + terms[0]
