"""Ephemeris time of one instant in plain Python, which is many times quicker than in NumPy."""

import datetime
import math
import re
from bisect import bisect_right
from functools import lru_cache
from typing import Any

import numpy as np

from tracers_frames._common.time.leap_seconds import (
    J2000_UNIX_NS,
    NS_PER_S,
    TT_MINUS_TAI_NS,
    LeapSeconds,
)
from tracers_frames._common.time.time import FIRST_ET, LAST_ET, Time, counts_of

_PLAIN_TEXT = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?Z?", re.ASCII)
_NS_PER_UNIT = {np.dtype(f"M8[{unit}]"): 1000**n for n, unit in enumerate(("ns", "us", "ms", "s"))}
_UNIX_EPOCH, _MICROSECOND = datetime.datetime(1970, 1, 1), datetime.timedelta(microseconds=1)


def single_et(time: Any, leap_seconds: LeapSeconds) -> float | None:
    """Return what `to_et` would, or None for anything but one plain, valid time."""
    count, value = _counted(time)
    if count == "unix_ns":
        steps_ns, tai_minus_utc_s = _as_lists(leap_seconds)
        value += (
            tai_minus_utc_s[bisect_right(steps_ns, value)] * NS_PER_S
            + TT_MINUS_TAI_NS
            - J2000_UNIX_NS
        )
    elif count != "tt2000_ns":
        return value
    whole_s, fraction_ns = divmod(value, NS_PER_S)
    if not FIRST_ET + 100 < whole_s < LAST_ET - 100:
        return None
    anomaly = leap_seconds.mean_anomaly_rad + leap_seconds.mean_motion_rad_s * (value * 1e-9)
    anomaly += leap_seconds.eccentricity * math.sin(anomaly)
    return whole_s + (fraction_ns * 1e-9 + leap_seconds.periodic_amplitude_s * math.sin(anomaly))


def _counted(time: Any) -> tuple[str, Any]:
    kind = type(time)
    if kind is np.datetime64 and time.dtype in _NS_PER_UNIT:
        return "unix_ns", int(time.view(np.int64)) * _NS_PER_UNIT[time.dtype]
    if kind is Time:
        count, values, second_60 = counts_of(time)
        return (count, values.item()) if not values.ndim and second_60 is None else ("", None)
    if kind is datetime.datetime and time.tzinfo is None:
        return "unix_ns", (time - _UNIX_EPOCH) // _MICROSECOND * 1000
    if isinstance(time, str) and (parts := _PLAIN_TEXT.fullmatch(time)):
        try:
            whole_ns = _counted(datetime.datetime.fromisoformat(parts[1]))[1]
        except ValueError:
            return "", None
        return "unix_ns", whole_ns + int((parts[2] or "").ljust(9, "0"))
    return "", None


@lru_cache(maxsize=8)
def _as_lists(leap_seconds: LeapSeconds) -> tuple[list[int], list[int]]:
    return leap_seconds.step_unix_ns.tolist(), leap_seconds.tai_minus_utc_s.tolist()
