"""Find a CK's rates that its own quaternions contradict. The kernels must be loaded.

This serves where no input states the rates, so that `build` worked them out.
"""

from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np
import spiceypy

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import dot
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.types import FloatArray
from tracers_frames._spice.segments import (
    Segment,
    ck_interval_starts,
    ck_record_ticks,
    read_clock,
    ticks_to_et,
)

# A rate may differ from the mean over a step by this share, and by this many times the change of
# that mean from step to step. Where there is one step, no change can be seen.
_SHARE, _CHANGES, _LONE_SHARE = 1e-3, 3.0, 0.1
# An error of the curve changes its slope by up to this many times as much for each step.
SLOPE_GAIN = 30.0


def contradicted_rates(segments: Iterable[Segment], error_rad: float) -> FloatArray:
    """Return a row for each such rate in force: its ET, miss and true size, and the rate itself."""
    found = []
    for segment in segments:
        is_lagrange = segment.data_type == 5 and segment.read(-4, 1)[0] == 3
        if segment.has_rates and (is_lagrange or segment.data_type == 3):
            found += _in_segment(segment, error_rad)
    return np.reshape(found, (-1, 6))


@lru_cache(maxsize=4096)  # By identity: each validation reads its segments anew.
def _in_segment(segment: Segment, error_rad: float) -> list[FloatArray]:
    ticks, clock = ck_record_ticks(segment), spiceypy.ckmeta(segment.subject, "SCLK")
    if len(ticks) < 2:
        return []
    records, lines = segment.read(0, 7 * len(ticks)).reshape(-1, 7), read_clock(clock)
    line = np.maximum(np.searchsorted(lines.ticks, ticks[:-1], "right") - 1, 0)
    steps_s = np.diff(ticks) * lines.seconds_per_tick[line]
    steps_s[np.isin(ticks[1:], ck_interval_starts(segment)) | ~(steps_s > 0)] = np.nan
    turns, rates = np.hsplit(in_chunks(partial(_turns_and_rates, records), len(records)), 2)
    with np.errstate(all="ignore"):  # A damaged number may be of any size.
        means = turns[:-1] / steps_s[:, None]
        speeds, changes = (
            _lengths(means),
            np.pad(_lengths(np.diff(means, axis=0)), 2, "constant", constant_values=np.nan),
        )
        nearby = np.fmax.reduce([changes[n : n + len(means)] for n in range(4)])
        is_lone = np.isnan(changes[1:-2]) & np.isnan(changes[2:-1])
        limits = np.where(is_lone, _LONE_SHARE * speeds, _SHARE * speeds + _CHANGES * nearby)
        limits += SLOPE_GAIN * error_rad / steps_s
        starting, ending = (
            np.nan_to_num(_lengths(side - means), nan=np.inf) for side in (rates[:-1], rates[1:])
        )
        # Beside a kink, a rate belongs to the step on one side only.
        excess = np.fmin(np.append(starting - limits, np.nan), np.append(np.nan, ending - limits))
    rows = np.flatnonzero((excess > 0) & (ticks >= segment.start) & (ticks <= segment.stop))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), 1000)).astype(int)]
    frame, found = spiceypy.frmnam(segment.frame_code), []
    for row, et in zip(rows, ticks_to_et(clock, ticks[rows]), strict=True):
        with spiceypy.no_found_check():
            _, answer, _, is_found = spiceypy.ckgpav(segment.subject, ticks[row], 0.0, frame)
        # Another segment may lie over this one.
        if is_found and np.allclose(answer, records[row, 4:], 1e-9, 0, equal_nan=True):
            step = row - 1 if row == len(means) or np.isnan(steps_s[row]) else row
            miss = starting[step] if step == row else ending[step]
            found.append(np.array([et, miss, speeds[step], *rates[row]]))
    return found


def _turns_and_rates(records: FloatArray, rows: slice) -> FloatArray:
    """Return each record's turn to the next, and its rates.

    In the frame's own axes a spinner's rates hardly change, so the test is finest there.
    """
    later = records.take(np.arange(rows.start, rows.stop) + 1, axis=0, mode="clip")
    quaternions, rates = np.hsplit(records[rows], [4])
    with np.errstate(all="ignore"):
        turns = _quaternions.multiply(quaternions, _quaternions.conjugate(later[:, :4]))
        rates = _quaternions.in_body_axes(_quaternions.conjugate(quaternions), rates)
        return np.hstack([_quaternions.to_rotation_vector(turns), rates])


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dot(vectors, vectors))
