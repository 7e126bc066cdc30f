"""Vectorised ISO 8601 parsing.

Strings are grouped by layout (their text with every digit set to 0). One regular-expression
match places the fields of a whole group, and the digits are then read by column.
"""

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from tracers_frames._common.errors import TimeError
from tracers_frames._common.time.leap_seconds import MISSING_NS, NS_PER_S
from tracers_frames._common.types import BoolArray, IntArray

FIRST_YEAR, END_YEAR = 1800, 2200
RANGE_HINT = f"times must lie in the years {FIRST_YEAR} to {END_YEAR - 1}"
NUMBER_HINT = (
    "a bare number could be ephemeris time, TT2000 or Unix seconds; "
    "say which with Time.from_et, Time.from_tt2000 or Time.from_unix, or write it as ISO 8601"
)

ZONED = re.compile(r"(?i)(:|\dT\d).*(z|utc|gmt|[+-]\d\d(:?\d\d)?)$")
_ZONE = rb"\s*(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<zone_h>00)(?::?(?P<zone_min>00))?)?\s*"
_FRACTION = rb"(?:[.,](?P<fraction>0*))?"
_EXTENDED = re.compile(
    rb"\s*(?P<year>0000)(?P<mark>[-/])(?:(?P<month>00?)(?P=mark)(?P<day>00?)|(?P<doy>000))"
    rb"(?:(?:T|\s+|/|_)(?P<hour>00?)(?::(?P<minute>00)(?::(?P<second>00)" + _FRACTION + rb")?)?"
    rb"|(?![+-]))" + _ZONE,
    re.IGNORECASE,
)
_BASIC = re.compile(
    rb"\s*(?P<year>0000)(?:(?P<month>00)(?P<day>00)|(?P<doy>000))"
    rb"T(?P<hour>00)(?:(?P<minute>00)(?:(?P<second>00)" + _FRACTION + rb")?)?" + _ZONE,
    re.IGNORECASE,
)
_NUMBER = re.compile(rb"\s*[+-]?(0+\.?0*|\.0+)(e[+-]?0+)?\s*", re.IGNORECASE)
# What a missing time or number reads as, in lower case.
MISSING_WORDS = {"", "nan", "na", "n/a", "null", "none", "nat", "#n/a", "-", "--"}
_ZERO = ord("0")
_DIGITS_TO_ZERO = np.arange(256, dtype=np.uint8)
_DIGITS_TO_ZERO[_ZERO : _ZERO + 10] = _ZERO


def parse_iso8601(texts: NDArray[np.str_] | NDArray[np.bytes_]) -> tuple[IntArray, BoolArray]:
    """Return Unix nanoseconds, and which times read second 60 (returned as second 59)."""
    flat = texts.reshape(-1)
    unix_ns = np.full(flat.size, MISSING_NS)
    second_60 = np.zeros(flat.size, dtype=bool)
    characters = _ascii_columns(flat)
    for layout, rows in _rows_by_layout(characters):
        if layout.strip().lower().decode("latin-1") in MISSING_WORDS:
            continue

        def refuse(row: int, cause: str, rows: IntArray = rows) -> NoReturn:
            index = int(rows[row])
            text = flat[index]
            shown = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
            raise TimeError(f"Cannot read the time {shown[:60]!r}: {cause}.", index)

        match = _EXTENDED.fullmatch(layout) or _BASIC.fullmatch(layout)
        if match is None:
            example = "write it as ISO 8601, such as 2026-02-03T04:05:06.5"
            refuse(0, NUMBER_HINT if _NUMBER.fullmatch(layout) else example)
        group = characters if len(rows) == flat.size else characters[rows]
        unix_ns[rows], second_60[rows] = _read_fields(group, match, refuse)
    return unix_ns.reshape(texts.shape), second_60.reshape(texts.shape)


def _ascii_columns(texts: NDArray[np.str_] | NDArray[np.bytes_]) -> NDArray[np.uint8]:
    if texts.size == 0 or texts.itemsize == 0:
        return np.zeros((texts.size, 1), np.uint8)
    if texts.dtype.kind == "S":
        return np.ascontiguousarray(texts).view(np.uint8).reshape(texts.size, -1)
    native = np.ascontiguousarray(texts, texts.dtype.newbyteorder("="))
    return np.minimum(native.view(np.uint32), 255).astype(np.uint8).reshape(texts.size, -1)


def _rows_by_layout(characters: NDArray[np.uint8]) -> list[tuple[bytes, IntArray]]:
    """Group the rows by layout, in order of first appearance."""
    layouts = _DIGITS_TO_ZERO[characters].view(f"S{characters.shape[1]}").reshape(-1)
    if layouts.size and (layouts == layouts[0]).all():
        return [(bytes(layouts[0]), np.arange(layouts.size))]
    distinct, group_of_row, counts = np.unique(layouts, return_inverse=True, return_counts=True)
    groups = np.split(np.argsort(group_of_row, kind="stable"), np.cumsum(counts)[:-1])
    return sorted(zip(map(bytes, distinct), groups, strict=False), key=lambda pair: pair[1][0])


def _read_fields(
    characters: NDArray[np.uint8], match: re.Match[bytes], refuse: Callable[[int, str], NoReturn]
) -> tuple[IntArray, BoolArray]:
    def field(name: str) -> IntArray:
        start, stop = match.span(name)
        value = np.zeros(len(characters), np.int64)
        for column in range(start, min(stop, start + 9)):
            value *= 10
            value += characters[:, column] - _ZERO
        return value

    def require(valid: BoolArray, cause: str) -> None:
        if not valid.all():
            refuse(int(np.argmin(valid)), cause)

    year = field("year")
    # CDF tools print their fill time as the last instant of 9999.
    is_fill = (year == 9999) & (field("month") == 12) & (field("day") == 31)
    year[is_fill] = 2000
    require((year >= FIRST_YEAR) & (year < END_YEAR), RANGE_HINT)
    if match["doy"]:
        period, day = (year - 1970).astype("M8[Y]"), field("doy")
    else:
        month = field("month")
        require((month >= 1) & (month <= 12), "there is no such month")
        period, day = ((year - 1970) * 12 + month - 1).astype("M8[M]"), field("day")
    days = period.astype("M8[D]").view(np.int64) + day - 1
    following = (period.view(np.int64) + 1).view(period.dtype)
    require((day >= 1) & (days < following.astype("M8[D]").view(np.int64)), "no such day exists")

    hour, minute, second = field("hour"), field("minute"), field("second")
    fraction_ns = field("fraction") * 10 ** (9 - min(9, len(match["fraction"] or b"")))
    end_of_day = (hour == 24) & (minute + second + fraction_ns == 0)
    require(((hour < 24) | end_of_day) & (minute < 60) & (second <= 60), "no such time exists")
    second_60 = second == 60
    seconds = days * 86400 + hour * 3600 + minute * 60 + second - second_60
    if match["sign"]:
        zone_h, zone_min = field("zone_h"), field("zone_min")
        require((zone_h < 24) & (zone_min < 60), "no such UTC offset exists")
        seconds -= (zone_h * 3600 + zone_min * 60) * (1 if match["sign"] == b"+" else -1)
    return np.where(is_fill, MISSING_NS, seconds * NS_PER_S + fraction_ns), second_60 & ~is_fill
