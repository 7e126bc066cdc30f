"""Work out from a table's first lines how it was saved."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tracers_frames._data.tables import cells
from tracers_frames._ground.errors import InputError

SPACES = " "
COMMENT_STARTS = ("#", "%", "//", "```")
TIME_NAMES = ("time", "utc", "epoch", "datetime", "timestamp", "timeutc", "utctime", "t", "date")
_TYPICAL_NAME = re.compile(rf"{'|'.join(TIME_NAMES)}|[bqwvre]?[wxyz]|q\d")


@dataclass(frozen=True)
class Layout:
    """`skip_lines` precede the data. `units` come from a row under the header, if there is one."""

    delimiter: str
    names: tuple[str, ...]
    has_header: bool
    units: tuple[str, ...]
    skip_lines: int
    preamble: str
    sample: tuple[tuple[str, ...], ...]
    decimal: str | None
    date_order: str | None


def key_of(name: str) -> str:
    """Reduce a column's name to lower-case letters and digits, without a unit in brackets."""
    return re.sub(r"[^a-z0-9]", "", re.sub(r"[(\[].*", "", cells.normalised(name)))


def is_comment(line: str) -> bool:
    text = line.lstrip().removeprefix('"')
    return text.startswith(COMMENT_STARTS) and not re.match(r"#[A-Z/0]+[!?]|#N/A", text)


def split_line(line: str, delimiter: str) -> list[str]:
    text = line.replace("\t", " ").strip() if delimiter == SPACES else line.rstrip("\n")
    try:
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip() for cell in row]


def find_layout(lines: Sequence[str], source: str) -> Layout:
    delimiter = _find_delimiter([line for line in lines if not is_comment(line)])
    rows = [[] if is_comment(line) else split_line(line, delimiter) for line in lines]
    counts = [_value_count(row) for row in rows]
    enough = max(1, min(3, max(counts, default=0)))
    full_rows = [number for number, count in enumerate(counts) if count >= enough]
    first = full_rows[0] if full_rows else len(rows)
    widths = Counter(len(_trimmed(rows[number])) for number in full_rows)
    width = widths.most_common(1)[0][0] if widths else 0

    # A row of names may follow a title that looks like data, such as "Span, 2026-01-01, 5, 7".
    typical = [n for n, row in enumerate(rows) if not counts[n] and _typical_count(row) >= 3]
    first = next((n for n in full_rows if typical and n > typical[0]), first)
    header = _find_header(lines[:first], delimiter, width)
    units: list[str] = []
    if header is None:
        if not full_rows:
            raise InputError(f"{source} holds no table: no line has a header or numbers.")
        while first and counts[first - 1] and len(rows[first - 1]) >= width:
            first -= 1
        names = [f"column_{number + 1}" for number in range(max(widths))]
    else:
        names = _trimmed(_header_cells(lines[header], delimiter))
        below = next((n for n in range(header + 1, first) if any(rows[n])), None)
        first = header + 1
        if (
            below is not None
            and not counts[below]
            and (_has_words(rows[below]) or "-" in rows[below])
        ):
            units, first = rows[below], below + 1
        # "2026-02-03 04:05:06" is two cells under one name in a table split by spaces.
        example = rows[full_rows[0]] if full_rows else []
        clocks = [n for n, cell in enumerate(example) if cells.is_time_of_day(cell)]
        if delimiter == SPACES and clocks and len(example) == len(names) + 1:
            names.insert(clocks[0], "time_of_day")
    sample = tuple(tuple(row) for row in rows[first:] if any(row))
    every_cell = [cell for row in sample for cell in row]
    decimal = _agreed(map(cells.decimal_mark_of, every_cell))
    if decimal is None and delimiter == ";" and any(_has_comma(cell) for cell in every_cell):
        decimal = ","  # Semicolons separate the columns where commas are taken.
    date_order = _agreed(map(cells.date_order_of, every_cell))
    preamble = "".join(lines[:first])
    has_header = header is not None
    return Layout(
        delimiter,
        tuple(names),
        has_header,
        tuple(units),
        first,
        preamble,
        sample,
        decimal,
        date_order,
    )


def _find_delimiter(lines: Sequence[str]) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = [split_line(line, delimiter) for line in lines[-20:]]
        # Spaces would also part a date from its time of day, which must not count for them.
        values = [_value_count(r) - sum(map(cells.is_time_of_day, r)) for r in rows if len(r) > 1]
        return sum(values), max(map(_typical_count, rows), default=0)

    best = max((",", ";", "\t", "|"), key=score)
    # Spaces also part words within a cell, so they must do far better to be the separator.
    (values, names), (spaced_values, spaced_names) = score(best), score(SPACES)
    return SPACES if (spaced_values, spaced_names) > (1.5 * values, names) else best


def _find_header(lines: Sequence[str], delimiter: str, width: int) -> int | None:
    """Return the line with the most typical names, and among equals the last that is no comment."""
    candidates = []
    for number, line in enumerate(lines):
        row = _trimmed(_header_cells(line, delimiter))
        typical, commented = _typical_count(row), is_comment(line)
        fits = len(row) >= max(2, width) or typical >= min(3, len(row)) > 1
        if commented or delimiter == SPACES:
            fits = fits and (typical >= 2 or (len(row) == width and not commented))
        if (
            fits
            and _has_words(row)
            and not any(cells.is_value(c) for c in row if c.lower() != "nan")
        ):
            is_units = all(re.fullmatch(r"([(\[].*[)\]]|nT|km|m|s|km/s|UTC|)", c) for c in row)
            candidates.append((not is_units, min(typical, 2), not commented, number))
    return max(candidates)[-1] if candidates else None


def _header_cells(line: str, delimiter: str) -> list[str]:
    return split_line(line.lstrip().lstrip("#%/") if is_comment(line) else line, delimiter)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((n + 1 for n, cell in enumerate(row) if cell), default=0)]


def _value_count(row: Sequence[str]) -> int:
    return sum(map(cells.is_value, row))


def _typical_count(row: Sequence[str]) -> int:
    return sum(bool(_TYPICAL_NAME.fullmatch(key_of(cell))) for cell in row)


def _has_words(row: Sequence[str]) -> bool:
    return any(cell.lower() not in cells.MISSING for cell in row)


def _has_comma(cell: str) -> bool:
    return "," in cell and cells.is_number(cell)


def _agreed(findings: Iterable[str | None]) -> str | None:
    counts = Counter(filter(None, findings))
    return counts.most_common(1)[0][0] if counts else None
