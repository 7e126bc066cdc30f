"""A time that is spread over columns: year, day of year, hour and so on."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.times import parse_time_label
from tracers_frames._common.time.iso8601 import END_YEAR, FIRST_YEAR
from tracers_frames._common.time.leap_seconds import MISSING_NS, NS_PER_S
from tracers_frames._common.time.time import Time, as_time, counted
from tracers_frames._common.types import FloatArray

DAYS_TO_1970 = {"mjd": 40587.0, "jd": 2440587.5}
CALENDAR_PARTS = ("year", "month", "day", "doy")
# Each part's seconds, and the number that it stays below.
CLOCK_PARTS = {
    "hour": (3600.0, 24),
    "minute": (60.0, 60),
    "second": (1.0, 61),
    "millisecond": (1e-3, 1000),
    "microsecond": (1e-6, 10**6),
    "nanosecond": (1e-9, 10**9),
    "fraction of day": (86400.0, 1),
    "minute of day": (60.0, 1440),
    "second of day": (1.0, 86401),
    "millisecond of day": (1e-3, 86_400_000),
}
_HOUR_TO_MILLISECOND = tuple(CLOCK_PARTS)[:4]
ROLES_BY_FORMAT = {
    "ymd": ("year", "month", "day", *_HOUR_TO_MILLISECOND),
    "doy": ("year", "doy", *_HOUR_TO_MILLISECOND),
}


class TimeColumns(list[int]):
    """Columns, and if the time is in parts, what each holds. "date" and "clock" are text.

    The clock is on `scale`, and `offset_s` ahead of it.
    """

    roles: tuple[str, ...] = ()
    scale: str | None = None
    offset_s = 0

    @classmethod
    def of_parts(cls, parts: Mapping[str, int]) -> "TimeColumns":
        columns = cls(parts.values())
        columns.roles = tuple(parts)
        return columns


def parts_named(name: str, is_next: bool) -> tuple[str, ...]:
    """Some short names are parts of a time only where they follow another part."""
    if name in ("m", "s"):
        return ({"m": "minute", "s": "second"}[name],) * is_next
    return parse_time_label(name).parts if is_next or name.lower() not in ("ns", "us") else ()


def named_parts(names: Mapping[int, str], known: Mapping[str, int] | None = None) -> dict[str, int]:
    """Return the column of each part that the names show, less those that others make needless."""
    parts = dict(known or {})
    for column, name in names.items():
        # After the hour, MM is the minute.
        late = ("month",) * ("hour" in parts or "date" in parts)
        named = parts_named(name, is_next=column - 1 in parts.values())
        parts |= dict.fromkeys([part for part in named if part not in (*parts, *late)][:1], column)
    if "day" in parts and "month" not in parts:
        parts.setdefault("doy", parts.pop("day"))
    if not parts.keys() & {"clock", "hour", "minute", "date"} or parts.keys() == {"date", "second"}:
        for part in ("second", "millisecond"):
            if part in parts and not any(role.endswith("of day") for role in parts):
                parts[f"{part} of day"] = parts.pop(part)
    needless = {"doy"} if "day" in parts else {"month"}
    needless |= set(CALENDAR_PARTS) if "date" in parts else set()
    of_day = [role for role in CLOCK_PARTS if role.endswith("of day") and role in parts]
    if "clock" in parts or "second" in parts:
        needless |= {*of_day, *(("hour", "minute", "second") if "clock" in parts else ())}
    elif of_day:
        needless |= {*of_day[:-1], "hour", "minute"}
    return {role: column for role, column in parts.items() if role not in needless}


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
    seconds: FloatArray = np.zeros(len(days))
    second_60 = np.zeros(len(days), bool)
    finer_size_s = 0.0
    for role in sorted(parts.keys() & CLOCK_PARTS.keys(), key=CLOCK_PARTS.__getitem__):
        size_s, limit = CLOCK_PARTS[role]
        _require(~(parts[role] < 0) & ~(parts[role] >= limit), role)
        second_60 |= parts[role] >= limit - 1 if size_s == 1 else False
        seconds = _added(parts[role], size_s, seconds, finer_size_s, role)
        finer_size_s = finer_size_s or size_s
    seconds = _added(days - whole_days + day_fraction, 86400, seconds, finer_size_s, "day")
    missing = np.isnan(seconds)
    _require(missing | (np.abs(days) < 100_000), "day")
    day_ns = np.where(missing, 0, whole_days).astype(np.int64) * 86400 * NS_PER_S
    clock_ns = np.rint(np.where(missing, 0, seconds - second_60) * NS_PER_S).astype(np.int64)
    total_ns = np.where(missing, MISSING_NS, day_ns + clock_ns)
    if second_60.any() and scale.upper() == "UTC":
        return counted("unix_ns", total_ns, second_60 & ~missing)
    _require(~second_60, "second")
    return as_time(total_ns.view("M8[ns]"), scale)


def _added(
    values: FloatArray, size_s: float, finer_s: FloatArray, step_s: float, role: str
) -> FloatArray:
    """A fraction beside finer parts, as in 12.5 h and 30 min, says the same thing twice."""
    fraction_s = values % 1 * size_s
    is_twice = (fraction_s > 0) & (finer_s > 0)
    is_same = np.abs(fraction_s - finer_s) <= max(step_s, 0.051 * size_s)
    if (is_twice & ~is_same).any():
        cause = f"the {role} has a fraction that its finer parts contradict. Check --time-column"
        raise InputError(cause, int(np.argmax(is_twice & ~is_same)))
    return values * size_s + finer_s - np.where(is_twice, fraction_s, 0)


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
