"""The functions of `_exact.transforms`, within a tolerance in arcseconds.

They are exact if it is None, or if there are too few rows to gain anything.
"""

import math
from functools import partial
from numbers import Real
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from tracers_frames._common.arrays import apply, blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, broadcast_to
from tracers_frames._common.types import FloatArray
from tracers_frames._exact import transforms as exact
from tracers_frames._exact.coverage import Request, position_need, rotation_need
from tracers_frames._spice.frame_info import FrameInfo

# Below this many rows, setting up the curves costs more than it saves.
FEWEST_ROWS_TO_APPROXIMATE = 64
# Two points near the Earth are at most twice as far apart as the farther is from its centre.
_SHIFTED_SHARE = 0.5


def checked_tolerance(tolerance_arcsec: Any) -> float | None:
    """Return the tolerance, or None for the exact path."""
    if tolerance_arcsec is None:
        return None
    valid = isinstance(tolerance_arcsec, Real) and not isinstance(tolerance_arcsec, bool)
    if not valid or not 0 <= float(tolerance_arcsec) < math.inf:
        raise InputError(
            f"The tolerance must be a number of arcseconds, 0 or more, not {tolerance_arcsec!r}."
        )
    return float(tolerance_arcsec) or None


def rotations(
    request: Request,
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    is_fixed = request.catalog.chains.fixed_meeting(source, target)
    if not tolerance_arcsec or not _is_many(time) or is_fixed:
        return exact.rotations(request, time, source, target)
    # Imported on demand here and below, to spare the exact path's start-up.
    from tracers_frames._tolerance import approximate, jobs

    need = rotation_need(request, source, target)
    job = approximate.Job(
        *(need.subject, need.chain, 9, partial(jobs.matrices, source, target)),
        lambda request, _, time: exact.rotations(request, time, source, target),
    )
    matrices = approximate.approximate(request, job, None, time, tolerance_arcsec)
    return matrices.reshape(*time.shape, 3, 3)


def rotate(
    request: Request,
    vectors: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    is_fixed = request.catalog.chains.fixed_meeting(source, target)
    if not tolerance_arcsec or not _is_many(time) or is_fixed:
        return exact.rotate(request, vectors, time, source, target)
    if not exact.is_one_time_per_vector(request, vectors, time, source, target):
        clean = blank_fill_rows(vectors)
        time = exact.times_of_filled_rows(time, clean)
        return apply(rotations(request, time, source, target, tolerance_arcsec), clean)
    from tracers_frames._tolerance import approximate, jobs

    need, shape = rotation_need(request, source, target), broadcast_rows(vectors.shape, time.shape)
    job = approximate.Job(
        *(need.subject, need.chain, 3, partial(jobs.vectors, source, target)),
        partial(exact.rotate, source=source, target=target),
    )
    rows = vectors.reshape(-1, 3)
    rotated = approximate.approximate(request, job, rows, time.reshape(shape), tolerance_arcsec)
    return rotated.reshape(*shape, 3)


def rotate_tensors(
    request: Request,
    rows: np.ndarray,
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    """Return R T R^T, for rows of nine components."""
    broadcast_rows(rows.shape, () if time is None else time.shape)
    clean = blank_fill_rows(rows)
    time = exact.times_of_filled_rows(time, clean)
    matrices = rotations(request, time, source, target, tolerance_arcsec)
    turned = matrices @ clean.reshape(*clean.shape[:-1], 3, 3) @ matrices.swapaxes(-1, -2)
    return turned.reshape(*turned.shape[:-2], 9)


def move_points(
    request: Request,
    points: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
    km_per_unit: float = 1.0,
) -> FloatArray:
    if source.centre == target.centre:
        return rotate(request, points, time, source, target, tolerance_arcsec)
    if not tolerance_arcsec or not _is_many(time):
        return exact.move_points(request, points, time, source, target, km_per_unit)
    return _move(request, points, time, source, target, tolerance_arcsec, km_per_unit)


def move_states(
    request: Request,
    states: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    chains = request.catalog.chains
    is_fixed = source.centre == target.centre and chains.fixed_meeting(source, target)
    if not tolerance_arcsec or not _is_many(time) or is_fixed:
        return exact.move_states(request, states, time, source, target)
    return _move(request, states, time, source, target, tolerance_arcsec)


def locate(
    request: Request,
    time: Time,
    body: int,
    observer: int,
    frame: FrameInfo,
    rates: bool,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    if not tolerance_arcsec or not _is_many(time):
        return exact.locate(request, time, body, observer, frame, rates)
    from tracers_frames._tolerance import approximate, jobs

    need, width = position_need(request, body, observer, frame, rates), 6 if rates else 3
    job = approximate.Job(
        *(need.subject, need.chain, width, partial(jobs.places, body, observer, frame, rates)),
        lambda request, _, time: exact.locate(request, time, body, observer, frame, rates),
    )
    result = approximate.approximate(request, job, None, time, _SHIFTED_SHARE * tolerance_arcsec)
    return result.reshape(*time.shape, width)


def _is_many(time: Time | None) -> TypeGuard[Time]:
    return time is not None and time.size >= FEWEST_ROWS_TO_APPROXIMATE


def _move(
    request: Request,
    rows: NDArray[np.floating],
    time: Time,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float,
    km_per_unit: float = 1.0,
) -> FloatArray:
    """Move points, or states if the rows have six numbers."""
    from tracers_frames._tolerance import approximate, jobs

    chains, width = request.catalog.chains, rows.shape[-1]
    shape, rates = broadcast_rows(rows.shape, time.shape), width == 6
    mounts = [chains.renumbered_mount(frame.centre) for frame in (source, target)]
    one, other = (
        mount[0] if mount else frame.centre
        for mount, frame in zip(mounts, (source, target), strict=True)
    )
    chain = chains.rotation(source, target, rates=rates) & chains.position(
        one, other, target, rates
    )
    move = exact.move_states if rates else partial(exact.move_points, km_per_unit=km_per_unit)
    job = approximate.Job(
        *(f"{source.name} to {target.name}", chain, width),
        partial(jobs.points, chains, source, target, km_per_unit, rates),
        partial(move, source=source, target=target),
    )
    flat = np.broadcast_to(rows, (*shape, width)).reshape(-1, width)
    result = approximate.approximate(
        request, job, flat, broadcast_to(time, shape), _SHIFTED_SHARE * tolerance_arcsec
    )
    return result.reshape(*shape, width)
