"""Rotate through tables where they hold, and through SPICE elsewhere. Needs a session."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tracers_frames._evaluation.exact import (
    covered_chunks,
    fixed_rotation,
    guarded_call,
    rotation_query,
)
from tracers_frames._evaluation.gaps import Request
from tracers_frames._evaluation.tolerance.clock import quick_et
from tracers_frames._evaluation.tolerance.rotate import rotate_by_tables
from tracers_frames._evaluation.tolerance.smoothness import find_smoothness, is_steady
from tracers_frames._evaluation.tolerance.tabulate import Table, constant_table, tabulate
from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import apply
from tracers_frames._ground.time.time import Time, to_et
from tracers_frames._ground.types import BoolArray, FloatArray
from tracers_frames._spice.frame_info import FrameInfo

# A looser tolerance buys little speed, and the error bounds assume small angles.
_LOOSEST_ARCSEC = 60.0
_EVALUATION_ROWS = 16384


def interpolated_vectors(
    request: Request,
    vectors: NDArray[np.floating],
    time: Time,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float,
) -> FloatArray:
    """Rotate (N, 3) vectors, with one time each."""
    et, tables = _prepare(request, time, source, target, tolerance_arcsec)
    result, missed = rotate_by_tables(et, vectors, *tables)
    for rows, matrices in _exact_rows(request, time, missed, source, target):
        result[rows] = apply(matrices, vectors[rows].astype(float))
    return result


def interpolated_matrices(
    request: Request, time: Time, source: FrameInfo, target: FrameInfo, tolerance_arcsec: float
) -> FloatArray:
    et, tables = _prepare(request, time, source, target, tolerance_arcsec)
    result = np.empty((time.size, 3, 3))
    for column, axis in enumerate(np.eye(3, dtype=np.float32)):
        result[:, :, column], missed = rotate_by_tables(et, np.tile(axis, (time.size, 1)), *tables)
    for rows, matrices in _exact_rows(request, time, missed, source, target):
        result[rows] = matrices
    return result.reshape(*time.shape, 3, 3)


def _prepare(
    request: Request, time: Time, source: FrameInfo, target: FrameInfo, tolerance_arcsec: float
) -> tuple[FloatArray, list[FloatArray]]:
    et = quick_et(time.reshape(-1), request.catalog.leap_seconds)
    sorted_et = et
    if not (et[1:] >= et[:-1]).all():
        sorted_et = np.sort(et[~np.isnan(et)])
    chains = request.catalog.chains
    # A fixed or steady leg needs only what rounding takes, so it goes first and leaves the rest.
    steady = {frame: is_steady(chains.to_inertial(frame)) for frame in (source, target)}
    legs = sorted(
        steady, key=lambda frame: (not steady[frame], bool(chains.to_inertial(frame).links))
    )
    first_share = 0.8 if sum(steady.values()) == 1 else 0.5
    left_rad = np.radians(min(tolerance_arcsec, _LOOSEST_ARCSEC) / 3600)
    tables = {}
    for frame, share in zip(legs, (first_share, 1.0), strict=True):
        tables[frame] = _leg_table(request, frame, sorted_et, share * left_rad)
        left_rad -= tables[frame].bound_rad
        if not len(tables[frame].rows):
            sorted_et = sorted_et[:0]
    return et, [tables[source].rows, tables[target].rows]


def _leg_table(
    request: Request, frame: FrameInfo, sorted_et: FloatArray, budget_rad: float
) -> Table:
    inertial = request.catalog.frame("J2000")
    fixed = fixed_rotation(request, frame, inertial)
    if fixed is not None:
        return constant_table(_quaternions.from_matrix(fixed))
    if not sorted_et.size:
        return Table(np.empty((0, 11)), 0.0)
    query = rotation_query(request, frame, inertial)

    def evaluate(et: FloatArray) -> FloatArray:
        chunks = (
            et[start : start + _EVALUATION_ROWS] for start in range(0, et.size, _EVALUATION_ROWS)
        )
        parts = [
            _quaternions.from_matrix(guarded_call(query, chunk, strict=False)) for chunk in chunks
        ]
        return np.concatenate([np.empty((0, 4)), *parts])

    table = tabulate(evaluate, find_smoothness(query.chain, sorted_et), sorted_et, budget_rad)
    request.notice_modelled(table.rows[:, 0], query.chain)
    return table


def _exact_rows(
    request: Request, time: Time, missed: BoolArray, source: FrameInfo, target: FrameInfo
) -> Iterator[tuple[np.ndarray, FloatArray]]:
    rows = np.flatnonzero(missed)
    query = rotation_query(request, source, target)
    et = to_et(time.reshape(-1)[rows], request.catalog.leap_seconds)
    if request.gaps == "raise" and not query.chain.windows.contains(et).all():
        # Again in the caller's own shape, so that the error counts and marks the right rows.
        every_et = np.full(time.size, np.nan)
        every_et[rows] = et
        request.admit(every_et.reshape(time.shape), query.chain, query.subject, query.frame)
    covered = request.admit(et, query.chain, query.subject, query.frame)
    return (
        (rows[part], matrices) for part, matrices in covered_chunks(request, query, et, covered)
    )
