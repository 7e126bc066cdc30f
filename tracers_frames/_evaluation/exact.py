"""One SPICE call for each distinct time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import spiceypy
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._evaluation.gaps import Request
from tracers_frames._ground.errors import CoverageError, DegenerateGeometryError
from tracers_frames._ground.time.time import et_to_text
from tracers_frames._ground.types import BoolArray, FloatArray, IntArray
from tracers_frames._spice.frame_info import FrameInfo, body_name
from tracers_frames._spice.links import Chain

_CHUNK_ROWS = 16384
_DEGENERATE = "SPICE(DEGENERATECASE)"
_NO_DATA = (
    "SPICE(NOFRAMECONNECT)",
    "SPICE(SPKINSUFFDATA)",
    "SPICE(FRAMEDATANOTFOUND)",
    "SPICE(RECURSIONTOODEEP)",
)


@dataclass(frozen=True)
class Query:
    """A vectorised SPICE call, the chain that it needs, and how errors name it."""

    call: Callable[[FloatArray], FloatArray]
    item_shape: tuple[int, ...]
    chain: Chain
    subject: str
    frame: str


def rotation_query(
    request: Request, one: FrameInfo, other: FrameInfo, rates: bool = False
) -> Query:
    chains = request.catalog.chains
    chain = chains.rotation(one, other, rates=rates)
    call = cyice.sxform_v if rates else cyice.pxform_v
    # Errors carry the frame whose own chain is the shorter.
    limited = min(one, other, key=lambda frame: chains.to_inertial(frame).windows.duration_s)
    return Query(
        lambda et: call(one.name, other.name, et),
        (6, 6) if rates else (3, 3),
        chain,
        f"{one.name} to {other.name}",
        limited.name,
    )


def position_query(
    request: Request, target: int, observer: int, frame: FrameInfo, rates: bool = False
) -> Query:
    call = cyice.spkezr_v if rates else cyice.spkpos_v
    return Query(
        lambda et: call(str(target), et, frame.name, "NONE", str(observer))[0],
        (6,) if rates else (3,),
        request.catalog.chains.position(target, observer, frame, rates),
        f"{body_name(target)} from {body_name(observer)} in {frame.name}",
        frame.name,
    )


def evaluate(request: Request, query: Query, et: FloatArray) -> FloatArray:
    """Return the query's value at each time, NaN where there is none."""
    values = np.full((et.size, *query.item_shape), np.nan)
    for rows, chunk in evaluate_in_chunks(request, query, et):
        values[rows] = chunk
    return values.reshape(et.shape + query.item_shape)


def evaluate_in_chunks(
    request: Request, query: Query, et: FloatArray
) -> Iterator[tuple[slice | IntArray, FloatArray]]:
    """Yield rows of the flattened times and their values. Rows without data are left out."""
    covered = request.admit(et, query.chain, query.subject, query.frame)
    yield from covered_chunks(request, query, et.reshape(-1), covered.reshape(-1))


def covered_chunks(
    request: Request, query: Query, et: FloatArray, covered: BoolArray
) -> Iterator[tuple[slice | IntArray, FloatArray]]:
    strict = request.gaps == "raise"
    if covered.all() and (et[1:] > et[:-1]).all():
        for start in range(0, et.size, _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            yield rows, guarded_call(query, et[rows], strict=strict)
        return
    order = np.flatnonzero(covered)
    order = order[np.argsort(et[order])]
    for start in range(0, order.size, _CHUNK_ROWS):
        picked = order[start : start + _CHUNK_ROWS]
        chunk_et = et[picked]
        is_new = np.append(True, chunk_et[1:] > chunk_et[:-1])
        yield picked, guarded_call(query, chunk_et[is_new], strict=strict)[np.cumsum(is_new) - 1]


def guarded_call(query: Query, et: FloatArray, *, strict: bool) -> FloatArray:
    """Call SPICE, and halve a call that fails until the times at fault stand alone."""
    try:
        return np.asarray(query.call(np.ascontiguousarray(et)))
    except SpiceyError as error:
        if error.short != _DEGENERATE and error.short not in _NO_DATA:
            raise
        if et.size > 1:
            halves = np.array_split(et, 2)
            return np.concatenate([guarded_call(query, half, strict=strict) for half in halves])
        if not strict:
            return np.full((1, *query.item_shape), np.nan)
        where = f"{query.subject} at {et_to_text(et[0], 6)} UTC"
        remedy = 'To blank such rows, pass gaps="nan" (--gaps fill).'
        if error.short == _DEGENERATE:
            cause = "the two vectors that define one of its frames are parallel"
            raise DegenerateGeometryError(f"{where} is undefined: {cause}. {remedy}") from error
        detail = " ".join(error.long.split())
        raise CoverageError(f"{where} has no data: {detail} {remedy}", query.frame) from error


def fixed_rotation(request: Request, source: FrameInfo, target: FrameInfo) -> FloatArray | None:
    """Return the matrix between two frames that are fixed to each other, else None."""
    meeting = request.catalog.chains.fixed_meeting(source, target)
    if meeting is None:
        return None
    # In two steps, since SPICE would otherwise ask for the data of the frames above.
    up, down = (spiceypy.pxform(frame.name, meeting.name, 0.0) for frame in (source, target))
    return down.T @ up
