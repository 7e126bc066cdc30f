"""Vectors, points and states as bare arrays, by one SPICE call for each distinct time.

The request's kernels must be loaded. A row without data comes out as NaN.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import spiceypy
from numpy.typing import NDArray
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common.arrays import apply, blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import CoverageError, DegenerateGeometryError, InputError
from tracers_frames._common.time.time import (
    MISSING_NS,
    Time,
    et_to_text,
    only_where,
    to_et,
    to_tt2000,
)
from tracers_frames._common.types import FloatArray
from tracers_frames._exact.coverage import Request, RequiredData, position_need, rotation_need
from tracers_frames._spice.frame_info import FrameInfo

_DEGENERATE = "SPICE(DEGENERATECASE)"
_NO_DATA = (
    "SPICE(NOFRAMECONNECT)",
    "SPICE(SPKINSUFFDATA)",
    "SPICE(FRAMEDATANOTFOUND)",
    "SPICE(RECURSIONTOODEEP)",
)


def rotate(
    request: Request,
    vectors: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
) -> FloatArray:
    """Return (..., 3) vectors in the target's axes."""
    if time is None or not is_one_time_per_vector(request, vectors, time, source, target):
        return _rotate_broadcast(request, vectors, time, source, target)
    shape = broadcast_rows(vectors.shape, time.shape)
    flat = blank_fill_rows(vectors).reshape(-1, 3)
    et = _et_of_rows(request, time.reshape(shape), flat.reshape(*shape, 3))
    rotated = np.full(flat.shape, np.nan)
    for batch in request.covered_batches(et, rotation_need(request, source, target)):
        matrices = pxform(request, source, target, batch.et)
        rotated[batch.rows] = apply(matrices[batch.repeats], flat[batch.rows])
    return rotated.reshape(*shape, 3)


def pxform(request: Request, source: FrameInfo, target: FrameInfo, et: FloatArray) -> FloatArray:
    try:
        return cyice.pxform_v(source.name, target.name, et)
    except SpiceyError as error:
        again, need = (
            partial(pxform, request, source, target),
            rotation_need(request, source, target),
        )
        return _in_halves(request, error, again, need, et)


def sxform(request: Request, source: FrameInfo, target: FrameInfo, et: FloatArray) -> FloatArray:
    try:
        return cyice.sxform_v(source.name, target.name, et)
    except SpiceyError as error:
        need = rotation_need(request, source, target, rates=True)
        return _in_halves(request, error, partial(sxform, request, source, target), need, et)


def spkpos(
    request: Request, body: int, observer: int, frame: FrameInfo, et: FloatArray
) -> FloatArray:
    try:
        return cyice.spkpos_v(str(body), et, frame.name, "NONE", str(observer))[0]
    except SpiceyError as error:
        need = position_need(request, body, observer, frame)
        return _in_halves(request, error, partial(spkpos, request, body, observer, frame), need, et)


def spkezr(
    request: Request, body: int, observer: int, frame: FrameInfo, et: FloatArray
) -> FloatArray:
    try:
        return cyice.spkezr_v(str(body), et, frame.name, "NONE", str(observer))[0]
    except SpiceyError as error:
        need = position_need(request, body, observer, frame, rates=True)
        return _in_halves(request, error, partial(spkezr, request, body, observer, frame), need, et)


def rotations(
    request: Request, time: Time | None, source: FrameInfo, target: FrameInfo
) -> FloatArray:
    """Return (..., 3, 3) matrices."""
    fixed = fixed_rotation(request, source, target)
    if fixed is None:
        et = _et(request, _required(time, source, target))
        need = rotation_need(request, source, target)
        return _where_covered(request, partial(pxform, request, source, target), need, et)
    if time is None:
        return fixed
    return np.where(np.isnan(_et(request, time))[..., None, None], np.nan, fixed)


def fixed_rotation(request: Request, source: FrameInfo, target: FrameInfo) -> FloatArray | None:
    """Return the matrix between two frames that are fixed to each other, else None."""
    meeting = request.catalog.chains.fixed_meeting(source, target)
    if meeting is None:
        return None
    # In two steps, since SPICE would otherwise ask for the data of the frames above.
    up, down = (spiceypy.pxform(frame.name, meeting.name, 0.0) for frame in (source, target))
    return down.T @ up


def locate(
    request: Request, time: Time, body: int, observer: int, frame: FrameInfo, rates: bool
) -> FloatArray:
    """Return (..., 3) positions in km, or with `rates` (..., 6) states."""
    return _locate(request, _et(request, time), body, observer, frame, rates)


def move_points(
    request: Request,
    points: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
    km_per_unit: float = 1.0,
) -> FloatArray:
    """Rotate (..., 3) points, and shift them to the target's origin."""
    rotated = rotate(request, points, time, source, target)
    if source.centre == target.centre:
        return rotated
    return rotated + _origin_offsets(request, time, source, target, rotated) / km_per_unit


def move_states(
    request: Request,
    states: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
) -> FloatArray:
    """As `move_points`, for (..., 6) states in km and km/s."""
    clean = blank_fill_rows(states)
    rotated = _rotate_states(request, clean, time, source, target)
    return rotated + _origin_offsets(request, time, source, target, clean)


def angular_velocities(
    request: Request, time: Time, frame: FrameInfo, other: FrameInfo
) -> FloatArray:
    """Return the frame's angular velocity relative to the other, in its own axes."""
    if request.catalog.chains.fixed_meeting(frame, other):
        return 0 * rotations(request, time, frame, other)[..., 0]
    both = _state_rotations(request, _et(request, time), frame, other)
    skew = both[..., :3, :3].swapaxes(-1, -2) @ both[..., 3:, :3]
    return np.stack([skew[..., 2, 1], skew[..., 0, 2], skew[..., 1, 0]], axis=-1)


def is_one_time_per_vector(
    request: Request, vectors: np.ndarray, time: Time, source: FrameInfo, target: FrameInfo
) -> bool:
    """Tell whether each vector is real and has a matrix to itself, which need not be kept."""
    rows = math.prod(broadcast_rows(vectors.shape, time.shape))
    is_paired = vectors.dtype.kind != "c" and time.size == rows == vectors.size // 3
    return is_paired and not request.catalog.chains.fixed_meeting(source, target)


def times_of_filled_rows(time: Time | None, rows: FloatArray) -> Time | None:
    """Blank the time of each blank row, since fill rows often carry times that mean nothing."""
    if time is None or rows.shape[:-1] != time.shape or not (blank := np.isnan(rows[..., 0])).any():
        return time
    return only_where(time, ~blank)


def _rotate_broadcast(
    request: Request,
    vectors: NDArray[np.floating],
    time: Time | None,
    source: FrameInfo,
    target: FrameInfo,
) -> FloatArray:
    clean = blank_fill_rows(vectors)
    if clean.dtype.kind == "c":
        return apply(rotations(request, times_of_filled_rows(time, clean), source, target), clean)
    fixed = fixed_rotation(request, source, target)
    if fixed is None:
        return apply(rotations(request, time, source, target), clean)
    rotated = clean @ fixed.T
    if time is None:
        return rotated
    missing = to_tt2000(time, request.catalog.leap_seconds) == MISSING_NS
    return np.where(missing[..., None], np.nan, rotated)


def _rotate_states(
    request: Request, states: FloatArray, time: Time | None, source: FrameInfo, target: FrameInfo
) -> FloatArray:
    broadcast_rows(states.shape, () if time is None else time.shape)
    if request.catalog.chains.fixed_meeting(source, target):
        halves = [rotate(request, half, time, source, target) for half in np.split(states, 2, -1)]
        return np.concatenate(halves, axis=-1)
    et = _et_of_rows(request, _required(time, source, target), states)
    return apply(_state_rotations(request, et, source, target), states)


def _origin_offsets(
    request: Request, time: Time | None, source: FrameInfo, target: FrameInfo, rows: FloatArray
) -> FloatArray:
    """Return the position (or, for rows of six, the state) of source's origin in target."""
    chains, width = request.catalog.chains, rows.shape[-1]
    offsets, bodies = np.zeros(width), [source.centre, target.centre]
    for place, sign in enumerate((1, -1)) if source.centre != target.centre else ():
        if mount := chains.renumbered_mount(bodies[place]):
            bodies[place], frame, state_km = mount
            turn = _rotate_states if width == 6 else rotate
            offsets = offsets + sign * turn(request, state_km[:width], time, frame, target)
    if bodies[0] == bodies[1]:
        return offsets
    chain = chains.position(bodies[0], bodies[1], target, width == 6)
    if time is None and all(link.is_constant for link in chain.links) and not chain.frames:
        time = Time.from_et(0.0)
    et = _et_of_rows(request, _required(time, source, target), rows)
    return offsets + _locate(request, et, bodies[0], bodies[1], target, width == 6)


def _state_rotations(
    request: Request, et: FloatArray, source: FrameInfo, target: FrameInfo
) -> FloatArray:
    need = rotation_need(request, source, target, rates=True)
    return _where_covered(request, partial(sxform, request, source, target), need, et)


def _locate(
    request: Request, et: FloatArray, body: int, observer: int, frame: FrameInfo, rates: bool
) -> FloatArray:
    call = partial(spkezr if rates else spkpos, request, body, observer, frame)
    return _where_covered(request, call, position_need(request, body, observer, frame, rates), et)


def _where_covered(
    request: Request, call: Callable[[FloatArray], FloatArray], need: RequiredData, et: FloatArray
) -> FloatArray:
    values = np.full((et.size, *need.item_shape), np.nan)
    for batch in request.covered_batches(et, need):
        values[batch.rows] = call(batch.et)[batch.repeats]
    return values.reshape(et.shape + need.item_shape)


def _in_halves(
    request: Request,
    error: SpiceyError,
    call: Callable[[FloatArray], FloatArray],
    need: RequiredData,
    et: FloatArray,
) -> FloatArray:
    """Repeat a failed call on each half of its times, until those at fault stand alone."""
    if error.short != _DEGENERATE and error.short not in _NO_DATA:
        raise error
    if et.size > 1:
        return np.concatenate([call(half) for half in np.array_split(et, 2)])
    if request.gaps != "raise":
        return np.full((1, *need.item_shape), np.nan)
    where = f"{need.subject} at {et_to_text(et[0], 6)} UTC"
    remedy = 'To blank such rows, pass gaps="fill" (--gaps fill).'
    if error.short == _DEGENERATE:
        cause = "the two vectors that define one of its frames are parallel"
        raise DegenerateGeometryError(f"{where} is undefined: {cause}. {remedy}") from error
    detail = " ".join(error.long.split())
    raise CoverageError(f"{where} has no data: {detail} {remedy}", need.frame) from error


def _et(request: Request, time: Time) -> FloatArray:
    return to_et(time, request.catalog.leap_seconds)


def _et_of_rows(request: Request, time: Time, rows: FloatArray) -> FloatArray:
    """As `times_of_filled_rows`, in ET."""
    et = _et(request, time)
    return np.where(np.isnan(rows[..., 0]), np.nan, et) if rows.shape[:-1] == et.shape else et


def _required(time: Time | None, source: FrameInfo, target: FrameInfo) -> Time:
    if time is None:
        raise InputError(
            f"{source.name} and {target.name} move relative to each other, so a time is needed."
        )
    return time
