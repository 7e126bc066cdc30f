"""Work out from a table's first lines how it was saved."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.label import parse_label
from tracers_frames._common.labels.times import parse_time_label
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.labels.words import NEUTRAL, key_of
from tracers_frames._common.time.iso8601 import MISSING_WORDS
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.time_parts import TimeColumns

SPACES = " "
MOST_COLUMNS = 50_000
COMMENT_STARTS = ("#", "%", "//", "```")
TIME_NAMES = ("time", "utc", "epoch", "datetime", "timestamp", "timeutc", "utctime", "t", "date")
_TYPICAL_NAME = re.compile(rf"{'|'.join(TIME_NAMES)}|[bqwvre]?[wxyz]|q\d")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|utc|[-dmy/]{8,}|-+|hh:mm.*|", re.IGNORECASE)
_log = logging.getLogger("tracers_frames")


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
    decimal: str | None = None
    date_order: str | None = None
    facts: Sequence[Mapping[str, Any]] = ()
    groups: Mapping[str, Sequence[int]] = field(default_factory=dict)
    time: TimeColumns | None = None
    names_are_ours: bool = False
    unused_header: str = ""
    # Lines that may follow or interrupt the rows, besides comments.
    ignored: re.Pattern[str] | None = None
    # Turns blocks of the file's text into blocks with one row on a line.
    reflow: Callable[[Iterable[str]], Iterator[str]] | None = None
    # Columns whose cells hold several numbers, and how many. Those are the last of `names`.
    packed: Mapping[int, int] = field(default_factory=dict)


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
    widths = Counter(len(_trimmed(rows[number])) for number in full_rows)
    width = widths.most_common(1)[0][0] if widths else 0

    # A sentence may hold a date and a few numbers.
    usual = sorted(counts[n] for n in full_rows)[len(full_rows) // 2] if full_rows else 0
    while delimiter == SPACES and full_rows and _is_sentence(rows[full_rows[0]], width, usual):
        del full_rows[0]
    first = full_rows[0] if full_rows else len(rows)
    # A row of names may follow a title that looks like data, such as "Span, 2026-01-01, 5, 7".
    typical = [n for n, row in enumerate(rows) if not counts[n] and _typical_count(row) >= 3]
    first = next((n for n in full_rows if typical and n > typical[0]), first)
    example = rows[first] if first < len(rows) else []
    # "2026-02-03 04:05:06" is two cells under one name in a table split by spaces.
    clocks = [
        n
        for n, cell in enumerate(example)
        if n and cells.is_time_of_day(cell) and cells.is_date(example[n - 1])
    ]
    clocks = clocks if delimiter == SPACES else []
    header = _find_header(lines[:first], delimiter, width, len(clocks))
    numbered = next(
        (
            n
            for n in range(max(first - 1, 0), min(first + 1, len(rows) - 1))
            if _is_numbered_header(rows[n], rows[n + 1 :])
        ),
        None,
    )
    if numbered is not None and (header is None or header < numbered - 1):
        header, first = numbered, numbered + 1
        width = len(rows[header])
    units: list[str] = []
    if header is None:
        if not full_rows:
            raise InputError(f"{source} holds no table: no line has a header or numbers.")
        while first and counts[first - 1] and len(rows[first - 1]) >= width:
            first -= 1
    else:
        names = _trimmed(_header_cells(lines[header], delimiter))
        below = [n for n in range(header + 1, first) if any(rows[n])]
        worded = list(
            takewhile(lambda n: not counts[n] and (_has_words(rows[n]) or "-" in rows[n]), below)
        )
        first = worded[-1] + 1 if worded else header + 1
        units = max((rows[n] for n in worded), key=_unit_count, default=[])
        if not units and header + 1 < len(lines) and is_comment(lines[header + 1]):
            row = _trimmed(_header_cells(lines[header + 1], delimiter))
            units = row if _is_units(row, len(names)) else []
        # CDAWeb gives the time of day a unit, so there a short row lacks another column's.
        has_clock_unit = any(unit.lower().startswith("hh:") for unit in units)
        for headings, filler in ((names, "time_of_day"), (units, ""))[: 2 - has_clock_unit]:
            for clock in clocks if len(headings) + len(clocks) == width else ():
                headings.insert(clock, filler)
        if delimiter == SPACES and len(units) != width:
            units = [unit for unit in units[:2] if _UNIT_CELL.fullmatch(unit)]
        longest = max((len(rows[n]) for n in full_rows if n >= first), default=len(names))
        if len(names) > longest or (delimiter == SPACES and full_rows and len(names) < width):
            _log.warning(
                "%s, line %d: the header has %d names for %d columns, so it is not used.",
                *(source, header + 1, len(names), longest),
            )
            header, units = None, []
    if header is None:
        longest = max((len(_trimmed(rows[n])) for n in full_rows), default=width)
        names = [f"column_{number + 1}" for number in range(longest)]
    sample = tuple(tuple(row) for row in rows[first:] if any(row))
    every_cell = [cell for row in sample for cell in row]
    has_commas = any("," in cell for cell in every_cell)
    marks = map(cells.decimal_mark_of, every_cell)
    decimal = _agreed(marks) if has_commas else next(filter(None, marks), None)
    if decimal is None and delimiter == ";" and any(_has_comma(cell) for cell in every_cell):
        decimal = ","  # Semicolons separate the columns where commas are taken.
    stated = re.search(r"(dd.mm|mm.dd).yyyy", "".join(lines[header or 0 : first]).lower())
    date_order = _agreed(map(cells.date_order_of, filter(cells.is_date, every_cell)))
    date_order = date_order or (stated and ("dmy" if stated[0][0] == "d" else "mdy"))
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
        unused_header=""
        if has_header
        else _unused_header(lines[:first], delimiter, (width, width - len(clocks))),
    )


def _find_delimiter(lines: Sequence[str]) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = [split_line(line, delimiter) for line in lines[-20:]]
        # Spaces would also part a date from its time of day, which must not count for them.
        values = [_value_count(r) - sum(map(cells.is_time_of_day, r)) for r in rows if len(r) > 1]
        return sum(values), max(map(_typical_count, rows), default=0)

    present = [mark for mark in ",;\t|" if any(mark in line for line in lines[-20:])]
    best = max(present or ",", key=score)
    # Spaces also part words within a cell, so they must do far better to be the separator.
    (values, names), (spaced_values, spaced_names) = score(best), score(SPACES)
    return SPACES if (spaced_values, spaced_names) > (1.5 * values, names) else best


def _find_header(lines: Sequence[str], delimiter: str, width: int, clocks: int) -> int | None:
    """Return the line with the most typical names, and among equals the last that is no comment."""
    candidates = []
    for number, line in enumerate(lines):
        row = _trimmed(_header_cells(line, delimiter))
        typical, commented = _typical_count(row), is_comment(line)
        fits = len(row) >= max(2, width - clocks) or typical >= min(3, len(row)) > 1
        if commented or delimiter == SPACES:
            is_as_wide = len(row) in (width, width - clocks)
            below = _trimmed(_header_cells("".join(lines[number + 1 : number + 2]), delimiter))
            is_named = not commented or _is_labels(row) or _is_units(below, len(row))
            fits = fits and (typical >= 2 or (is_as_wide and is_named))
        if (
            fits
            and _has_words(row)
            and not any(cells.is_value(c) for c in row if c.lower() != "nan")
        ):
            is_units = _is_units(row, len(row)) and typical < 3
            candidates.append((not is_units, min(typical, 2), not commented, number))
    return max(candidates)[-1] if candidates else None


def _is_sentence(row: Sequence[str], width: int, usual_values: int) -> bool:
    """It has more words than a row of data, even one with missing cells."""
    words = sum(not cells.is_value(cell) and cell.lower() not in MISSING_WORDS for cell in row)
    return words > max(2, width - usual_values + 1) and _value_count(row) < usual_values


def _is_labels(row: Sequence[str]) -> bool:
    """Tell a row of names from a sentence with as many words."""
    labels = map(parse_label, row)
    return not any(cell.endswith((":", "=")) for cell in row) and len(row) <= 2 * sum(
        bool(label.component or label.unit or parse_time_label(label.text).is_time)
        for label in labels
    )


def _unused_header(lines: Sequence[str], delimiter: str, widths: Sequence[int]) -> str:
    """Return the last line above the rows if it has a word for each column, and is no sentence."""
    line = next((line.strip() for line in reversed(lines) if re.search(r"[^\W\d_]", line)), "")
    row = _trimmed(_header_cells(line, delimiter))
    is_wordy = 2 * sum(cell.lower() in NEUTRAL for cell in row) >= len(row)
    is_sentence = is_wordy or re.search(r"[:=]|\.$", line)
    return line if len(row) in widths and not is_sentence else ""


def _header_cells(line: str, delimiter: str) -> list[str]:
    text = line.lstrip().lstrip("#%/") if is_comment(line) else line
    if delimiter != SPACES or '"' in text:
        return split_line(text, delimiter)
    # A unit in brackets belongs to the name before it.
    return (
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]\S*)*\S*|\S+", text)
        if not text.lstrip().startswith(("(", "["))
        else re.findall(r"\([^)]*\)\S*|\[[^\]]*\]\S*|\S+", text)
    )


def _is_numbered_header(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """pandas names its columns 0, 1, 2, after any index."""
    row = _trimmed(list(row))
    indexes = sum(not cells.is_value(cell) for cell in row[:2])
    try:
        numbers = [cells.to_number(cell, None) for cell in row[indexes:]]
    except InputError:
        return False
    is_whole = (cell.lstrip("-").isdigit() for other in (row, *below) for cell in other if cell)
    is_unlike_data = indexes or sum(is_whole) == len(row)
    is_count = len(numbers) >= 3 and numbers == list(range(len(numbers)))
    return bool(is_count and is_unlike_data and any(map(any, below)) and _starts_with_values(below))


def _starts_with_values(rows: Sequence[Sequence[str]]) -> bool:
    return all(cells.is_value(row[0]) for row in [row for row in rows if row and row[0]][:3])


def _is_units(row: Sequence[str], width: int) -> bool:
    return len(row) == width and _unit_count(row) > 0.6 * width


def _unit_count(row: Sequence[str]) -> int:
    return sum(
        bool(kind_of(cell) or _UNIT_CELL.fullmatch(cell)) and "@" not in cell for cell in row
    )


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((n + 1 for n, cell in enumerate(row) if cell), default=0)]


def _value_count(row: Sequence[str]) -> int:
    return sum(map(cells.is_value, row))


def _typical_count(row: Sequence[str]) -> int:
    return sum(bool(_TYPICAL_NAME.fullmatch(key_of(cell))) for cell in row)


def _has_words(row: Sequence[str]) -> bool:
    return any(cell.lower() not in MISSING_WORDS for cell in row)


def _has_comma(cell: str) -> bool:
    return "," in cell and cells.is_number(cell)


def _agreed(findings: Iterable[str | None]) -> str | None:
    counts = Counter(filter(None, findings))
    return counts.most_common(1)[0][0] if counts else None
