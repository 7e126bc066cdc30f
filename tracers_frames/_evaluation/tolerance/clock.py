"""Ephemeris time for many close times, without a sine and a table search for each."""

import numpy as np

from tracers_frames._ground.time.leap_seconds import MISSING_NS, NS_PER_S, LeapSeconds
from tracers_frames._ground.time.time import Time, counted, counts_of, to_et, to_tt2000
from tracers_frames._ground.types import FloatArray

_CHUNK_ROWS = 2**15
# Over this span, TDB - TT is a straight line to 0.3 ns.
_LONGEST_CHUNK_NS = 6000 * NS_PER_S


def quick_et(time: Time, leap_seconds: LeapSeconds) -> FloatArray:
    """Return ET for flat times, within one rounding of the exact conversion."""
    count, values, second_60 = counts_of(time)
    if count == "et" or second_60 is not None:
        return np.ascontiguousarray(to_et(time, leap_seconds))
    et = np.empty(time.size)
    starts = np.arange(0, time.size, _CHUNK_ROWS)
    lows, highs = (limit.reduceat(values, starts) for limit in (np.minimum, np.maximum))
    present = lows != MISSING_NS
    ends_ns = np.where(present, [lows, highs], 0)
    ends_tt = to_tt2000(counted(count, ends_ns), leap_seconds)
    spans_ns = np.diff(ends_tt, axis=0)[0]
    # A leap second inside a chunk makes its span longer in TT than in UTC.
    straight = (
        present
        & (spans_ns == np.diff(ends_ns, axis=0)[0])
        & (spans_ns.view(np.uint64) < _LONGEST_CHUNK_NS)
    )
    periodic_s = leap_seconds.tdb_minus_tt_s(ends_tt / NS_PER_S)
    slopes = 1e-9 + np.diff(periodic_s, axis=0)[0] / np.maximum(spans_ns, 1)
    whole_s, fraction_ns = np.divmod(ends_tt[0], NS_PER_S)
    for chunk, start in enumerate(starts.tolist()):
        rows = slice(start, start + _CHUNK_ROWS)
        if not straight[chunk]:
            et[rows] = to_et(time[rows], leap_seconds)
            continue
        own = et[rows]
        np.multiply(values[rows] - lows[chunk], slopes[chunk], out=own)
        own += fraction_ns[chunk] * 1e-9 + periodic_s[0, chunk]
        own += whole_s[chunk]
    return et
