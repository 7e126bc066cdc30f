"""Text tables, read in blocks of bounded size."""

import csv
import io
import logging
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tracers_frames._common.errors import InputError
from tracers_frames._common.foreign_files import (
    empty_file_error,
    has_row_of_numbers,
    refuse_foreign_text,
)
from tracers_frames._data.tables import cef, cells
from tracers_frames._data.tables.archives import layout_of
from tracers_frames._data.tables.block import Block, TableOptions
from tracers_frames._data.tables.layout import SPACES, is_comment, split_line
from tracers_frames._data.tables.packed_cells import unpacked
from tracers_frames._data.tables.table import Table
from tracers_frames._data.text_files import legacy_bytes, text_stream

_BLOCK_CHARACTERS = 2**22
_SAMPLE_LINES = 100
_MOST_PREAMBLE_LINES = 5000
MAX_LINE_CHARACTERS = 100_000
_log = logging.getLogger("tracers_frames")


class TextTable(Table):
    def __init__(self, stream: IO[bytes], source: str, options: TableOptions) -> None:
        self.source, self._bytes = source, stream
        self._legacy_count: int | None = legacy_bytes.count
        self._text = text_stream(stream, source, options.encoding)
        self._head = self._read_head()
        self._layout = layout = layout_of(self._head, source)
        self.names, self.has_header, self.units = layout.names, layout.has_header, layout.units
        self._width = len(layout.names) - sum(layout.packed.values())
        self.sample, self.preamble = layout.sample, layout.preamble
        self.facts, self.groups, self.stated_time = layout.facts, layout.groups, layout.time
        self.unused_header = layout.unused_header
        self.names_are_ours = layout.names_are_ours or not layout.has_header
        self.options = replace(
            options,
            decimal=options.decimal or layout.decimal,
            date_order=options.date_order or layout.date_order,
        )
        # Under a column of free text, a row that begins with # may well be data.
        self._first_is_text = bool(self.sample) and not self.holds(0, cells.is_value)

    def fraction_read(self) -> float:
        if not self._bytes.seekable():
            return 0.0
        return self._bytes.tell() / max(1, os.fstat(self._bytes.fileno()).st_size)

    def release(self) -> None:
        """Leave the byte stream open for its owner."""
        self._text.detach()

    def blocks(self) -> Iterator[Block]:
        first_line = self._layout.skip_lines + 1
        for text in filter(None, (self._layout.reflow or iter)(self._texts())):
            self._notice_legacy_text()
            line_count = text.count("\n")
            columns = self._parse_plain(text, line_count)
            lines = np.arange(first_line, first_line + line_count)
            if columns is None:
                columns, lines = self._parse_irregular(text, first_line)
            if len(lines):
                columns = unpacked(columns, self._layout.packed)
                yield Block(self.source, self.names, columns, lines, "line", self.options)
            first_line += line_count

    def _texts(self) -> Iterator[str]:
        text = "".join(self._head[self._layout.skip_lines :])
        while text := self._completed(text + self._text.read(_BLOCK_CHARACTERS)):
            yield text
            text = ""

    def _read_head(self) -> list[str]:
        head: list[str] = []
        data_lines, in_cef_header = 0, False
        while len(head) < _MOST_PREAMBLE_LINES and data_lines < _SAMPLE_LINES:
            line = self._text.readline(MAX_LINE_CHARACTERS + 1)
            head += [line.replace("\ufeff", "")] if line else []
            if not 0 < len(line) <= MAX_LINE_CHARACTERS:
                break
            in_cef_header |= bool(cef.HEADER_START.match(line))
            in_cef_header &= not cef.HEADER_END.match(line)
            is_data = not in_cef_header and not is_comment(line)
            data_lines += is_data and len(re.findall(r"\d+", line)) >= 3
        text = "".join(head)
        if not text.strip():
            raise empty_file_error(self.source)
        refuse_foreign_text(text, self.source)
        if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<\?xml)', text) and not has_row_of_numbers(text):
            kind = "XML" if text.lstrip()[0] == "<" else "JSON"
            raise InputError(f"{self.source} is {kind}, not a table. Fetch or save it as CSV.")
        self._require_short(head[-1])
        return head

    def _read_line(self) -> str:
        return self._require_short(self._text.readline(MAX_LINE_CHARACTERS + 1))

    def _require_short(self, line: str) -> str:
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{self.source} has a line of over {MAX_LINE_CHARACTERS:,} characters. Is "
                "it a table?"
            )
        return line

    def _completed(self, text: str) -> str:
        """Read on to the end of the line, and of a quoted cell that spans lines."""
        if text and not text.endswith("\n"):
            text += self._read_line()
        if text.count('"') % 2:
            for line in islice(iter(self._read_line, ""), 1000):
                text += line
                if line.count('"') % 2:
                    break
        if text and not text.endswith("\n"):
            self._notice_cut_number(text[-20_000:].split("\n")[-11:])
        text = text.replace("\x1a", "").replace("\ufeff", "")
        return text if not text or text.endswith("\n") else text + "\n"

    def _parse_plain(self, text: str, line_count: int) -> list[pa.Array] | None:
        """Parse quickly if every line is one full row. Return None otherwise."""
        delimiter = self._layout.delimiter
        if self._layout.ignored and '"property"' in text:
            return None
        if delimiter == SPACES or f'{delimiter} "' in text:
            if '"' in text:
                return None
            text = (
                re.sub(r"[ \t]+", " ", text).replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")
            )
        keys = [str(number) for number in range(self._width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text.encode()),
                pyarrow.csv.ReadOptions(column_names=keys, use_threads=False, block_size=2**24),
                pyarrow.csv.ParseOptions(delimiter=delimiter),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.combine_chunks() for column in table.columns]
        # Comments, and rows of bare separators, show in the first cell.
        doubtful = pc.match_substring_regex(columns[0], r"^\s*($|[#%/`<])")
        if table.num_rows != line_count or doubtful.true_count:
            return None
        return [pc.ascii_trim_whitespace(column) for column in columns]

    def _parse_irregular(self, text: str, first_line: int) -> tuple[list[pa.Array], np.ndarray]:
        delimiter, width = self._layout.delimiter, self._width
        at_row_start, row_line = True, first_line

        def lines() -> Iterator[str]:
            nonlocal at_row_start, row_line
            for number, line in enumerate(io.StringIO(text), start=first_line):
                if at_row_start and self._is_comment(line):
                    continue
                at_row_start, row_line = False, number if at_row_start else row_line
                yield line.replace("\t", " ").strip(" ") if delimiter == SPACES else line

        rows: list[list[str | None]] = []
        numbers = []
        try:
            for raw in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
                at_row_start = True
                row = [cell.strip() for cell in raw]
                if any(row[width:]):
                    raise csv.Error(
                        f"it has {len(row)} cells, but the table has {width} columns. "
                        "Look for a stray separator, or a decimal comma that needs quotes"
                    )
                if any(cell.count("\n") and self._swallows_row(cell) for cell in raw):
                    raise csv.Error("a quote opens here and runs over the rows below. Close it")
                if any(row):
                    rows.append([*row[:width], *[None] * (width - len(row))])
                    numbers.append(row_line)
        except csv.Error as error:
            raise InputError(f"{self.source}, line {row_line}: {error}.") from None
        columns = [pa.array([row[n] for row in rows], pa.string()) for n in range(width)]
        return columns, np.array(numbers, np.int64)

    def _swallows_row(self, cell: str) -> bool:
        later = [split_line(line, self._layout.delimiter) for line in cell.split("\n")[1:]]
        return any(len(row) == self._width and sum(map(cells.is_value, row)) > 2 for row in later)

    def _is_comment(self, line: str) -> bool:
        if self._layout.ignored and self._layout.ignored.match(line):
            return True
        if not is_comment(line):
            return False
        is_row = len(split_line(line, self._layout.delimiter)) == self._width
        return not (self._first_is_text and is_row)

    def _notice_cut_number(self, last_lines: list[str]) -> None:
        """The file ends within a line. If all lines above end alike, so should that one."""
        endings = [
            re.search(r"(\.\d*)?([eE][-+]?\d*)?$", line.rstrip()[-40:]) for line in last_lines
        ]
        *above, last = (len(ending[0]) if ending else 0 for ending in endings)
        is_full = len(split_line(last_lines[-1], self._layout.delimiter)) == self._width
        is_shorter = len(above) == 10 and last < min(above) == max(above) > 2
        if is_shorter and is_full and re.search(r"[-+.\d][eE]?$", last_lines[-1]):
            _log.warning(
                "%s ends within its last number, as a cut download does. Fetch it again.",
                self.source,
            )

    def _notice_legacy_text(self) -> None:
        if self._legacy_count not in (None, legacy_bytes.count):
            self._legacy_count = None
            _log.warning(
                "%s is not UTF-8, so its text is read as Windows-1252. Numbers and times are "
                "safe; if words come out wrong, name the code page with --encoding "
                "(encoding= in Python).",
                self.source,
            )
