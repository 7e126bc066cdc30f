"""Answer from curves where they hold, and from SPICE elsewhere. The kernels must be loaded."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common.errors import CoverageError, KernelError
from tracers_frames._common.time.time import Time, counted, counts_of, only_where, to_tt2000
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._exact.coverage import Request
from tracers_frames._spice.links import Chain
from tracers_frames._tolerance import running
from tracers_frames._tolerance.clock import TimeBlock, is_scattered, time_blocks
from tracers_frames._tolerance.compose import Composer
from tracers_frames._tolerance.program import Output, Program

# The error bounds assume small angles.
_LOOSEST_ARCSEC = 60.0
_CHECKED_ROWS = 12
_ORBITAL_SPEED_KM_S = 8.0
_EXACT_ROWS = 2**18
_FEWEST_SLOW_ROWS_TO_TELL = 2000


@dataclass(frozen=True)
class Job:
    """`exact` answers through SPICE for rows and their times, with `width` numbers a row."""

    subject: str
    chain: Chain
    width: int
    outputs: Callable[[Composer], list[Output]]
    exact: Callable[[Request, np.ndarray, Time], FloatArray]


def approximate(
    request: Request, job: Job, rows: np.ndarray | None, time: Time, tolerance_arcsec: float
) -> FloatArray:
    """Return (N, width) for the times, in whatever shape, and one flat row of input for each."""
    flat, leap_seconds = time.reshape(-1), request.catalog.leap_seconds
    count, counts, second_60 = counts_of(flat)
    if second_60 is not None:
        count, counts = "tt2000_ns", to_tt2000(flat, leap_seconds)
    rows = np.empty((time.size, 0)) if rows is None else rows
    tolerance_rad = np.radians(min(tolerance_arcsec, _LOOSEST_ARCSEC) / 3600)
    if is_scattered(count, counts):
        order = np.argsort(counts, kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        found = _from_curves(
            request, job, rows[order], counted(count, counts[order]), tolerance_rad
        )
        result, missed = found[0][places], found[1][places]
    else:
        result, missed = _from_curves(request, job, rows, counted(count, counts), tolerance_rad)
    if not _agrees_with_spice(request, job, rows, flat, result, tolerance_rad):
        request.notice_once(
            f"{job.subject}: the quick path disagrees with SPICE on these kernels, so SPICE "
            "answers for every row. The result is right, but slow. Please report this."
        )
        missed[:] = True
    left = np.flatnonzero(missed)
    try:
        for start in range(0, len(left), _EXACT_ROWS):
            batch = left[start : start + _EXACT_ROWS]
            result[batch] = job.exact(request, rows[batch], flat[batch]).reshape(-1, job.width)
    except CoverageError:
        # Again in the caller's batch shape, so that the error counts and marks the right rows.
        job.exact(
            request, rows.reshape(*time.shape, -1), only_where(time, missed.reshape(time.shape))
        )
        raise
    slow = np.count_nonzero(~np.isnan(result[left, 0]))
    if slow > max(_FEWEST_SLOW_ROWS_TO_TELL, time.size / 2):
        request.notice_once(
            f"{job.subject}: the tolerance saves little time, since "
            "most rows go to SPICE. It is too tight for this motion (a 6 s spin needs 0.2), the "
            "rows are too far apart, or the kernels are of a kind that only SPICE evaluates."
        )
    return result


def _from_curves(
    request: Request, job: Job, rows: np.ndarray, time: Time, tolerance_rad: float
) -> tuple[FloatArray, BoolArray]:
    count, counts, _ = counts_of(time)
    result, missed = np.empty((time.size, job.width)), np.zeros(time.size, bool)
    blocks = time_blocks(count, counts, request.catalog.leap_seconds)
    if not blocks:
        return np.full_like(result, np.nan), ~missed
    for block in blocks:
        part, program = block.rows, _program(request, job, block, tolerance_rad)
        if program is None:
            result[part], missed[part] = np.nan, True
        else:
            running.run(
                program,
                tolerance_rad,
                counts[part],
                block.origin,
                rows[part],
                result[part],
                missed[part],
            )
    return result, missed


def _program(request: Request, job: Job, block: TimeBlock, tolerance_rad: float) -> Program | None:
    probes_et = block.probes_et
    request.notice(probes_et[job.chain.windows.contains(probes_et)], job.chain)
    # A row that calls for a notice not yet given goes to SPICE, which gives it.
    allowed = job.chain.windows - request.windows_awaiting_notice(job.chain)
    if not allowed & block.windows:
        return None
    try:
        outputs = job.outputs(Composer(request.catalog, block.scope, tolerance_rad))
    except (SpiceyError, KernelError):
        return None  # The exact path will say what is wrong, if it matters to any row.
    return Program.of(outputs, block.clock(allowed))


def _agrees_with_spice(
    request: Request,
    job: Job,
    rows: np.ndarray,
    time: Time,
    result: FloatArray,
    tolerance_rad: float,
) -> bool:
    places = (
        np.arange(_CHECKED_ROWS) + np.random.default_rng(time.size).random(_CHECKED_ROWS)
    ) / _CHECKED_ROWS
    checked: IntArray = (places * time.size).astype(int)
    if np.isnan(result[checked, 0]).any():
        answered = np.flatnonzero(~np.isnan(result[:, 0]))
        checked = answered[(places * len(answered)).astype(int)] if len(answered) else answered
    if not len(checked):
        return True
    exact = job.exact(replace(request, gaps="nan"), rows[checked], time[checked]).reshape(
        len(checked), -1, 3
    )
    misses = np.linalg.norm(result[checked].reshape(exact.shape) - exact, axis=2)
    lengths = np.linalg.norm(exact, axis=2)
    if job.width == 6:  # A velocity may be near zero in a frame that turns with the body.
        lengths[:, 1] = np.maximum(lengths[:, 1], _ORBITAL_SPEED_KM_S)
    if rows.shape[1]:
        lengths = np.maximum(lengths, np.linalg.norm(rows[checked].reshape(exact.shape), axis=2))
    return bool((misses <= tolerance_rad * lengths).all())
