"""A time that is spread over columns: year, day of year, hour and so on."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.iso8601 import END_YEAR, FIRST_YEAR
from tracers_frames._common.time.leap_seconds import MISSING_NS, NS_PER_S
from tracers_frames._common.time.time import Time, as_time, counted
from tracers_frames._common.types import FloatArray
from tracers_frames._data.components import key_of

_NAMES = {
    "year": "y(ea)?r|yyyy",
    "month": "mo(n|nth)?|mm",
    "doy": "doy|ddd|dayofyear|yday",
    "day": "d(a?y|d|om)",
    "clock": "hhmm(ss\\w*)?",
    "hour": "h(ou)?rs?|hh(hhhh)?|ut",
    "minute": "min(ute)?s?|mn|mi|mm",
    "second": "sec(ond)?s?|ss|sc",
    "second of day": "sod|sec(ond)?s?ofday",
    "millisecond": "ms(ec)?|millisec(ond)?s?",
}
DAYS_TO_1970 = {"mjd": 40587.0, "jd": 2440587.5}
_CLOCK_PARTS = ("hour", "minute", "second", "millisecond")
ROLES_BY_FORMAT = {
    "ymd": ("year", "month", "day", *_CLOCK_PARTS),
    "doy": ("year", "doy", *_CLOCK_PARTS),
}
# Each part's seconds, and the number that it stays below.
_SIZES = {
    "hour": (3600, 24),
    "minute": (60, 60),
    "second": (1, 61),
    "second of day": (1, 86401),
    "millisecond": (1e-3, 1000),
}


class TimeColumns(list[int]):
    """Columns, and if the time is in parts, what each holds. "date" and "clock" are text."""

    roles: tuple[str, ...] = ()

    @classmethod
    def of_parts(cls, parts: Mapping[str, int]) -> "TimeColumns":
        columns = cls(parts.values())
        columns.roles = tuple(parts)
        return columns


def named_parts(names: Mapping[int, str]) -> dict[str, int]:
    """Return the column of each part that the names show."""
    parts: dict[str, int] = {}
    for column, name in names.items():
        for role, pattern in _NAMES.items():
            is_late = role == "month" and "hour" in parts  # After the hour, MM is the minute.
            if role not in parts and not is_late and re.fullmatch(pattern, key_of(name)):
                parts[role] = column
                break
    if "month" in parts and "day" in parts:
        parts.pop("doy", None)
    elif "day" in parts:
        parts.setdefault("doy", parts.pop("day"))
    if "doy" in parts:
        parts.pop("month", None)
    if "second" in parts and "minute" not in parts and "hour" not in parts:
        parts["second of day"] = parts.pop("second")
    dropped = ("second of day",) * ("hour" in parts) + (*_CLOCK_PARTS[:3], "second of day") * (
        "clock" in parts
    )
    return {role: column for role, column in parts.items() if role not in dropped}


def days_of(parts: Mapping[str, FloatArray]) -> FloatArray:
    """Return days since 1970, with any fraction that the day had. NaN is missing."""
    year, month = parts["year"], parts.get("month", np.ones(1))
    day = parts["doy" if "doy" in parts else "day"]
    missing = np.isnan(year + month + day)
    _require(missing | ((year >= FIRST_YEAR) & (year < END_YEAR) & (year % 1 == 0)), "year")
    _require(missing | ((month >= 1) & (month <= 12) & (month % 1 == 0)), "month")
    months = np.where(missing, 0, (year - 1970) * 12 + month - 1).astype(np.int64)
    first, following = (
        (months + step).astype("M8[M]").astype("M8[D]").astype(float)
        for step in (0, 12 if "doy" in parts else 1)
    )
    _require(missing | ((day >= 1) & (first + day - 1 < following)), "day")
    return np.where(missing, np.nan, first + day - 1)


def time_of(
    days: FloatArray,
    parts: Mapping[str, FloatArray],
    scale: str,
    day_fraction: FloatArray | float = 0.0,
) -> Time:
    """Add the parts of the clock to days since 1970."""
    whole_days = np.floor(days)
    seconds = (days - whole_days + day_fraction) * 86400
    second_60 = np.zeros(len(days), bool)
    for role, (size_s, limit) in _SIZES.items():
        if role in parts:
            _require(~(parts[role] < 0) & ~(parts[role] >= limit), role)
            seconds = seconds + parts[role] * size_s
            second_60 |= parts[role] >= limit - 1 if size_s == 1 else False
    missing = np.isnan(seconds)
    _require(missing | (np.abs(days) < 100_000), "day")
    day_ns = np.where(missing, 0, whole_days).astype(np.int64) * 86400 * NS_PER_S
    clock_ns = np.rint(np.where(missing, 0, seconds - second_60) * NS_PER_S).astype(np.int64)
    total_ns = np.where(missing, MISSING_NS, day_ns + clock_ns)
    if second_60.any() and scale.upper() == "UTC":
        return counted("unix_ns", total_ns, second_60 & ~missing)
    _require(~second_60, "second")
    return as_time(total_ns.view("M8[ns]"), scale)


def _require(valid: np.ndarray, what: str) -> None:
    if not valid.all():
        raise InputError(
            f"there is no such {what}. Check the time's columns", int(np.argmin(valid))
        )


def guessed_format(columns: Sequence[Sequence[str]]) -> str | None:
    """Tell "ymd" from "doy" by the first cells of unnamed columns, if they show it."""
    if any(":" in cell for cell in columns[-1]):
        return {3: "doy", 4: "ymd"}.get(len(columns))
    second, third = (
        [float(cell) for cell in column if re.fullmatch(r"\d+\.?\d*", cell)]
        for column in (columns[1], columns[2])
    )
    if max(second, default=0) > 12 or min(third, default=1) < 1:
        return "doy"
    return "ymd" if max(third, default=0) > 23 or len(columns) >= 6 else None
