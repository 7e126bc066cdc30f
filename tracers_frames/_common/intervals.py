"""Coverage as users see it."""

from typing import NamedTuple

import numpy as np

from tracers_frames._common.time.leap_seconds import LeapSeconds
from tracers_frames._common.time.time import (
    FIRST_ET,
    LAST_ET,
    Time,
    et_to_text,
    to_et,
    to_unix,
)
from tracers_frames._common.windows import Windows


class Interval(NamedTuple):
    """A closed span of UTC. Both ends are usable times."""

    start: np.datetime64
    stop: np.datetime64


def to_intervals(windows: Windows, leap_seconds: LeapSeconds) -> list[Interval]:
    """Round each end to a microsecond that is still inside."""
    bounds_et = np.clip(windows.bounds, FIRST_ET + 60, LAST_ET)
    unix_ns, second_60 = to_unix(Time.from_et(bounds_et), leap_seconds)
    # datetime64 has no second 60, so such an end moves inward to the nearest time that it has.
    next_second_ns = (unix_ns // 10**9 + 1) * 10**9
    unix_ns = np.where(second_60, next_second_ns - [0, 1000], unix_ns)
    ends = ((unix_ns + 500) // 1000).astype("M8[us]")
    outside = (to_et(Time(ends), leap_seconds) - bounds_et) * [1, -1] < 0
    ends += outside * np.array([1, -1], "m8[us]")
    return [Interval(start, stop) for start, stop in ends if start <= stop]


def describe_windows(windows: Windows, near_et: float | None = None, most: int = 3) -> str:
    """Put windows into words, showing only those nearest to `near_et` if there are many."""
    if not windows:
        return "no time at all"
    if windows.starts[0] <= FIRST_ET and windows.stops[0] >= LAST_ET:
        return "all times"
    shown = np.arange(len(windows))
    if near_et is not None:
        shown = np.argsort(np.maximum(windows.starts - near_et, near_et - windows.stops))
    spans = [
        f"{et_to_text(windows.starts[i])} to {et_to_text(windows.stops[i])}"
        for i in sorted(shown[:most])
    ]
    more = f" (and {len(windows) - most} more intervals)" if len(windows) > most else ""
    return ", ".join(spans) + more
