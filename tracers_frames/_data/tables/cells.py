"""What a cell of text holds: a number, a date, a time of day, or nothing."""

import re
import unicodedata
from functools import lru_cache

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.iso8601 import MISSING_WORDS

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.ASCII)
_LOOSE = re.compile(r"[+-]?(\d{1,3}([ .,']\d{3})+|\d*)([.,]\d*)?(e[+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d*)?)?\s*(z|utc|gmt|[ap]m|[+-]\d\d(:?\d\d)?)?"
_YEAR_FIRST = r"\d{4}[-/.](\d\d?[-/.]\d\d?|\d{3}|[a-z]{3}[-/.]\d\d?)"
_YEAR_LAST = r"(\d\d?|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+\d\d(\d\d)?"
_DATE = re.compile(rf"({_YEAR_FIRST}|{_YEAR_LAST})([t _/]\s*{_CLOCK})?z?|\d{{7,8}}t[\d.]+z?")
_TIME_OF_DAY = re.compile(_CLOCK)
_THREE_PARTS = re.compile(
    r"(\d+|[a-z]{3,9})[-/. ]+(\d+|[a-z]{3,9})[-/., ]+(\d+)(?![\d:])[t _/]*(.*)"
)


def normalised(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return text.strip().lower()


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    text = normalised(cell)
    return bool(_PLAIN.fullmatch(text) or (_LOOSE.fullmatch(text) and re.search(r"^\W*\d", text)))


@lru_cache(maxsize=4096)
def is_date(cell: str) -> bool:
    # 2020.186 may be a year and a day, but is more often a number.
    return bool(_DATE.fullmatch(text := normalised(cell)) and not _PLAIN.fullmatch(text))


def is_time_of_day(cell: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(normalised(cell)))


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_time_of_day(cell)


def decimal_mark_of(cell: str) -> str | None:
    """Return the decimal mark that a number proves. 1,234 and 1.234 prove nothing."""
    text = normalised(cell)
    marks = re.findall("[.,]", text)
    if not marks or not is_number(text) or _GROUPED[marks[-1]].fullmatch(text):
        return None
    return str(marks[-1])


def to_number(cell: str, decimal: str | None) -> float:
    """Read a number. `decimal` is the table's decimal mark, if that is known."""
    text = normalised(cell)
    if text in MISSING_WORDS:
        return float("nan")
    if decimal != "," and _PLAIN.fullmatch(text):
        return float(text)
    mark = decimal_mark_of(text) or decimal or "."
    group = "," if mark == "." else "."
    whole, found, fraction = text.partition(mark)
    if _GROUPED[group].fullmatch(whole) and not found:
        raise InputError(
            f"{cell.strip()!r} has either a decimal mark or a thousands separator. "
            "Remove thousands separators, and state the mark with --decimal"
        )
    if re.fullmatch(rf"[+-]?\d{{1,3}}([ '\{group}]\d{{3}})+", whole):
        whole = re.sub(rf"[ '\{group}]", "", whole)
    # Fortran writes its exponent as D.
    plain = re.sub(r"(?<=\d)d(?=[+-]?\d)", "e", whole + ("." if found else "") + fraction)
    if group in whole or not _PLAIN.fullmatch(plain):
        raise InputError(f"{cell.strip()[:40]!r} is not a number. Correct it, or leave it empty")
    return float(plain)


def date_order_of(cell: str) -> str | None:
    """Return "dmy" or "mdy" if a date with the year last can be read in only one way."""
    match = _THREE_PARTS.fullmatch(normalised(cell))
    if not match or not is_date(cell) or not (match[1] + match[2]).isdigit() or len(match[1]) > 2:
        return None
    return "dmy" if int(match[1]) > 12 else "mdy" if int(match[2]) > 12 else None


def to_iso(cell: str, date_order: str | None) -> str:
    """Rewrite a date in another style as ISO 8601. Any other text is returned as it is."""
    text = normalised(cell)
    match = _THREE_PARTS.fullmatch(text)
    if not match:
        return "" if text in MISSING_WORDS else cell
    first, second, third, clock = match.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif date_order == "ymd" and first.isdigit():
        year, month, day = str(int(first) + (1900 if int(first) >= 57 else 2000)), second, third
    elif len(third) != 4:
        raise InputError(f"the date {cell.strip()!r} has no four-digit year. Write it as ISO 8601")
    elif (first + second).isdigit() and date_order is None and int(first) != int(second):
        raise InputError(
            f"in {cell.strip()!r} either the day or the month may come first. "
            "Pass --date-order dmy or mdy, or write it as ISO 8601"
        )
    elif first.isalpha() or (second.isdigit() and date_order == "mdy"):
        year, month, day = third, first, second
    else:
        year, month, day = third, second, first
    if month[:3] in _MONTHS:
        month = str(_MONTHS.index(month[:3]) + 1)
    if half_day := re.fullmatch(r"(\d+)(:.*?)\s*([ap])m", clock):
        clock = f"{int(half_day[1]) % 12 + (12 if half_day[3] == 'p' else 0)}{half_day[2]}"
    return f"{year}-{month:0>2}-{day:0>2}" + (f"T{clock}" if clock.strip("z") else "")
