"""Rotating vectors and moving points, on bare arrays. Everything here needs a session."""

import math
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracers_frames._evaluation.exact import (
    Query,
    evaluate,
    evaluate_in_chunks,
    fixed_rotation,
    position_query,
    rotation_query,
)
from tracers_frames._evaluation.gaps import Request
from tracers_frames._ground.arrays import apply, blank_fill_rows, broadcast_rows
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.time.time import (
    MISSING_NS,
    Time,
    broadcast_to,
    only_where,
    to_et,
    to_tt2000,
)
from tracers_frames._ground.types import FloatArray
from tracers_frames._spice.frame_info import FrameInfo

# Below this many rows, setting up the tables costs more than it saves.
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
    fixed = fixed_rotation(request, source, target)
    if fixed is not None:
        if time is None:
            return fixed
        return np.where(np.isnan(_et(request, time))[..., None, None], np.nan, fixed)
    time = _required(time, source, target)
    query = rotation_query(request, source, target)
    if tolerance_arcsec and time.size >= FEWEST_ROWS_TO_APPROXIMATE:
        from tracers_frames._evaluation.tolerance import approximate, jobs

        outputs = partial(jobs.matrices, source, target)
        job = approximate.Job(query.subject, query.chain, 9, outputs, partial(_answer, query))
        return approximate.approximate(request, job, None, time, tolerance_arcsec).reshape(
            *time.shape, 3, 3
        )
    return evaluate(request, query, _et(request, time))


def rotate(
    request: Request,
    vectors: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    shape = broadcast_rows(vectors.shape, () if time is None else time.shape)
    if vectors.dtype.kind == "c":
        clean = blank_fill_rows(vectors)
        return apply(
            rotations(request, _timed_rows(time, clean), source, target, tolerance_arcsec), clean
        )
    one_time_each = time is not None and time.size == math.prod(shape) == vectors.size // 3
    if time is None or not one_time_each or request.catalog.chains.fixed_meeting(source, target):
        return _rotate_broadcast(request, vectors, time, source, target, tolerance_arcsec)
    time, flat = time.reshape(shape), vectors.reshape(-1, 3)
    query = rotation_query(request, source, target)
    if tolerance_arcsec and time.size >= FEWEST_ROWS_TO_APPROXIMATE:
        from tracers_frames._evaluation.tolerance import approximate, jobs

        outputs, exact = (
            partial(jobs.vectors, source, target),
            partial(rotate, source=source, target=target),
        )
        job = approximate.Job(query.subject, query.chain, 3, outputs, exact)
        return approximate.approximate(request, job, flat, time, tolerance_arcsec).reshape(
            *shape, 3
        )
    clean = blank_fill_rows(flat)
    et = _et_of_rows(request, time, clean.reshape(*shape, 3))
    result = np.full(flat.shape, np.nan)
    for rows, matrices in evaluate_in_chunks(request, query, et):
        result[rows] = apply(matrices, clean[rows])
    return result.reshape(*shape, 3)


def _rotate_broadcast(
    request: Request,
    vectors: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None,
) -> FloatArray:
    clean = blank_fill_rows(vectors)
    fixed = fixed_rotation(request, source, target)
    if fixed is None:
        return apply(rotations(request, time, source, target, tolerance_arcsec), clean)
    result = clean @ fixed.T
    if time is None:
        return result
    missing = to_tt2000(time, request.catalog.leap_seconds) == MISSING_NS
    return np.where(missing[..., None], np.nan, result)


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
    matrices = rotations(request, _timed_rows(time, clean), source, target, tolerance_arcsec)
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
    if tolerance_arcsec and time is not None and time.size >= FEWEST_ROWS_TO_APPROXIMATE:
        return _moved_within(request, points, time, source, target, tolerance_arcsec, km_per_unit)
    rotated = rotate(request, points, time, source, target)
    return rotated + origin_offsets(request, time, source, target, rotated) / km_per_unit


def move_states(
    request: Request,
    states: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    is_fixed = source.centre == target.centre and request.catalog.chains.fixed_meeting(
        source, target
    )
    if (
        tolerance_arcsec
        and time is not None
        and time.size >= FEWEST_ROWS_TO_APPROXIMATE
        and not is_fixed
    ):
        return _moved_within(request, states, time, source, target, tolerance_arcsec)
    clean = blank_fill_rows(states)
    return rotate_states(request, clean, time, source, target) + origin_offsets(
        request, time, source, target, clean
    )


def locate(
    request: Request,
    time: Time,
    body: int,
    observer: int,
    frame: FrameInfo,
    rates: bool,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    query = position_query(request, body, observer, frame, rates)
    if not tolerance_arcsec or time.size < FEWEST_ROWS_TO_APPROXIMATE:
        return evaluate(request, query, _et(request, time))
    from tracers_frames._evaluation.tolerance import approximate, jobs

    outputs, width = partial(jobs.places, body, observer, frame, rates), 6 if rates else 3
    job = approximate.Job(query.subject, query.chain, width, outputs, partial(_answer, query))
    result = approximate.approximate(request, job, None, time, _SHIFTED_SHARE * tolerance_arcsec)
    return result.reshape(*time.shape, width)


def _moved_within(
    request: Request,
    rows: NDArray[np.floating],
    time: Time,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float,
    km_per_unit: float = 1.0,
) -> FloatArray:
    from tracers_frames._evaluation.tolerance import approximate, jobs

    chains, width, shape = (
        request.catalog.chains,
        rows.shape[-1],
        broadcast_rows(rows.shape, time.shape),
    )
    rates = width == 6
    chain = chains.rotation(source, target, rates=rates)
    mounts = [chains.renumbered_mount(frame.centre) for frame in (source, target)]
    one, other = (
        mount[0] if mount else frame.centre
        for mount, frame in zip(mounts, (source, target), strict=True)
    )
    chain &= chains.position(one, other, target, rates)
    exact = partial(
        move_states if rates else partial(move_points, km_per_unit=km_per_unit),
        source=source,
        target=target,
    )
    outputs = partial(jobs.points, chains, source, target, km_per_unit, rates)
    job = approximate.Job(f"{source.name} to {target.name}", chain, width, outputs, exact)
    flat = np.broadcast_to(rows, (*shape, width)).reshape(-1, width)
    result = approximate.approximate(
        request, job, flat, broadcast_to(time, shape), _SHIFTED_SHARE * tolerance_arcsec
    )
    return result.reshape(*shape, width)


def _answer(query: Query, request: Request, _: np.ndarray, time: Time) -> FloatArray:
    return evaluate(request, query, _et(request, time))


def origin_offsets(
    request: Request, time: Time | None, source: FrameInfo, target: FrameInfo, rows: FloatArray
) -> FloatArray:
    """Return the position (or, for rows of six, the state) of source's origin in target."""
    width = rows.shape[-1]
    offsets, bodies = np.zeros(width), [source.centre, target.centre]
    for place, sign in enumerate((1, -1)) if source.centre != target.centre else ():
        if mount := request.catalog.chains.renumbered_mount(bodies[place]):
            bodies[place], frame, state_km = mount
            turn = rotate_states if width == 6 else rotate
            offsets = offsets + sign * turn(request, state_km[:width], time, frame, target)
    if bodies[0] == bodies[1]:
        return offsets
    query = position_query(request, bodies[0], bodies[1], target, rates=width == 6)
    is_constant = all(link.is_constant for link in query.chain.links) and not query.chain.frames
    if time is None and is_constant:
        time = Time.from_et(0.0)
    et = _et_of_rows(request, _required(time, source, target), rows)
    return offsets + evaluate(request, query, et)


def rotate_states(
    request: Request, states: FloatArray, time: Time | None, source: FrameInfo, target: FrameInfo
) -> FloatArray:
    broadcast_rows(states.shape, () if time is None else time.shape)
    if request.catalog.chains.fixed_meeting(source, target):
        halves = [rotate(request, half, time, source, target) for half in np.split(states, 2, -1)]
        return np.concatenate(halves, axis=-1)
    et = _et_of_rows(request, _required(time, source, target), states)
    return apply(evaluate(request, rotation_query(request, source, target, rates=True), et), states)


def angular_velocities(
    request: Request, time: Time, frame: FrameInfo, other: FrameInfo
) -> FloatArray:
    """Return the frame's angular velocity relative to the other, in its own axes."""
    if request.catalog.chains.fixed_meeting(frame, other):
        return 0 * rotations(request, time, frame, other)[..., 0]
    both = evaluate(request, rotation_query(request, frame, other, rates=True), _et(request, time))
    skew = both[..., :3, :3].swapaxes(-1, -2) @ both[..., 3:, :3]
    return np.stack([skew[..., 2, 1], skew[..., 0, 2], skew[..., 1, 0]], axis=-1)


def _et(request: Request, time: Time) -> FloatArray:
    return to_et(time, request.catalog.leap_seconds)


def _et_of_rows(request: Request, time: Time, rows: FloatArray) -> FloatArray:
    """Return ET, blank where its row is blank: fill rows often carry times that mean nothing."""
    et = _et(request, time)
    return np.where(np.isnan(rows[..., 0]), np.nan, et) if rows.shape[:-1] == et.shape else et


def _timed_rows(time: Time | None, rows: FloatArray) -> Time | None:
    """As `_et_of_rows`, for a Time."""
    if time is None or rows.shape[:-1] != time.shape or not (blank := np.isnan(rows[..., 0])).any():
        return time
    return only_where(time, ~blank)


def _required(time: Time | None, source: FrameInfo, target: FrameInfo) -> Time:
    if time is None:
        raise InputError(
            f"{source.name} and {target.name} move relative to each other, so a time is needed."
        )
    return time
