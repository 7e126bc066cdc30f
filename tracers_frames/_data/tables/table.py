"""A table's columns, whatever its format."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.labels.label import parse_label, unit_in
from tracers_frames._common.labels.units import kind_of, size_in
from tracers_frames._common.labels.words import key_of
from tracers_frames._common.time.iso8601 import MISSING_WORDS
from tracers_frames._common.types import FloatArray
from tracers_frames._data.description import Description, described, names_an_observatory
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Rules
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.time_columns import find_time, time_places
from tracers_frames._data.tables.time_parts import TimeColumns
from tracers_frames._data.timed_rows import TimedRows

if TYPE_CHECKING:  # It brings pyarrow, which starts slowly.
    from tracers_frames._data.tables.block import Block, TableOptions

MAX_WHOLE_TABLE_ROWS = 20_000_000
_STATED_FILL = re.compile(
    r"\b(?:(?:fill|no_?data)[ _]?(?:val(?:ue)?)?|missing[ _](?:value|data))\s*[:=]\s*"
    r"([+-]?\d+\.?\d*(?:e[+-]?\d+)?)",
    re.IGNORECASE,
)
_STATED_FRAME = re.compile(r"(?:frame|coord\w*(?:[ _]system)?)\s*[:=][ \t,]*(\w+)", re.IGNORECASE)
_STATED_UNIT = re.compile(r"\bunits?\s*[:=]\s*(\S+)\s*$", re.IGNORECASE | re.MULTILINE)
_log = logging.getLogger("tracers_frames")


class Table(ABC):
    """`sample` holds the first rows as text, and `preamble` whatever stood above them."""

    source: str
    names: Sequence[str]
    options: "TableOptions"
    sample: Sequence[Sequence[str]]
    has_header = True
    units: Sequence[str] = ()
    preamble = ""
    # What a format says of each column, as attributes; and its names for several columns.
    facts: Sequence[Mapping[str, Any]] = ()
    groups: Mapping[str, Sequence[int]] = MappingProxyType({})
    stated_time: TimeColumns | None = None
    names_are_ours = False
    unused_header = ""

    @abstractmethod
    def blocks(self) -> Iterator["Block"]:
        """Yield the rows, once."""

    @abstractmethod
    def fraction_read(self) -> float:
        """Return 0 to 1, or 0 for a stream of unknown length."""

    def column(self, name: str) -> int:
        """Find a column that a user named, or numbered from 1."""
        wanted = name.strip()
        for spell in (str, str.lower, key_of):
            found = [n for n, title in enumerate(self.names) if spell(title) == spell(wanted) != ""]
            if found:
                return self._only(found)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise InputError(
            f"{self.source} has no column {name!r}.{suggestion(wanted, self.names)} "
            f"{self.listing()}"
        )

    def find(self, *keys: str) -> list[int] | None:
        """Return one column for each regular expression over `key_of`, or None if one is absent."""
        spelled = [key_of(name) for name in self.names]
        found = [[n for n, name in enumerate(spelled) if re.fullmatch(key, name)] for key in keys]
        return [self._only(columns) for columns in found] if all(found) else None

    def label_of(self, column: int) -> str:
        """Return a column's name, with what the row of units has for it."""
        below = self._below(column)
        return f"{self.names[column]} ({below})" if below else self.names[column]

    def unit_of(self, column: int) -> str:
        """Return the unit in the row of units or in a column's name, or ""."""
        name, below = self.names[column], self._below(column)
        bracket = re.search(r"[(\[](.{2,}?)[)\]]", name)
        is_other = bracket and not self.units and parse_label(f"x {bracket[1]}").trailing
        return below or unit_in(name) or (bracket[1].strip() if bracket and is_other else "")

    @cached_property
    def unit_for_all(self) -> str:
        """The one unit that the lines above the table state, or ""."""
        units = {unit for unit in _STATED_UNIT.findall(self.preamble) if kind_of(unit)}
        return units.pop() if len(units) == 1 else ""

    def _below(self, column: int) -> str:
        return self.units[column].strip("[]()- ") if column < len(self.units) else ""

    def description(self, columns: Sequence[int]) -> Description:
        each = [described(self.facts[n] if self.facts else {}) for n in columns]
        stated = _STATED_FILL.findall(self.preamble)
        frames = set() if self.facts else set(_STATED_FRAME.findall(self.preamble))
        frame = frames.pop() if len(frames) == 1 else ""
        units = [self.unit_of(n) for n in columns]
        if self.unit_for_all and not any(units) and len(self.number_columns()) == len(columns):
            units = [self.unit_for_all]
        unknown = {"its header": frame.upper()} if parse_label(f"x {frame}").trailing else {}
        return Description(
            source=self.source,
            labels=[self.names[n] for n in columns] if self.has_header else (),
            units=units,
            frames=(each[-1].frames if each else {}) or unknown,
            prose=[
                *(text for description in each for text in description.prose),
                *[frame][: bool(frame)],
            ],
            fills=[[*description.fills[0], *map(float, stated)] for description in each],
            is_of_observatory=names_an_observatory(self.preamble),
            confirmation=f"confirm it with --columns {','.join(str(n + 1) for n in columns)}",
        )

    def satellite(self, columns: Sequence[int], path: Path | None) -> str | None:
        """Return the one in the names of these columns, or else of the others or the file."""
        chosen = " ".join(self.names[n] for n in columns)
        texts = chosen, " ".join(self.names), path.name if path else ""
        return next(filter(None, map(satellite_in, texts)), None)

    def sampled_numbers(self, columns: Sequence[int]) -> FloatArray:
        rows = []
        for row in self.sample:
            with suppress(InputError, IndexError):
                rows.append([cells.to_number(row[n], self.options.decimal) for n in columns])
        return np.array(rows, float).reshape(-1, len(columns))

    def rules(
        self, columns: Sequence[int], quantity: Quantity, frame: str | None, is_chosen: bool = False
    ) -> Rules:
        if self.unused_header and not is_chosen:
            _log.warning(
                "%s: '%s' may name the columns, but is not understood. They are read by place; "
                "confirm them with --columns.",
                *(self.source, " ".join(self.unused_header.split())),
            )
        description, sample = self.description(columns), self.sampled_numbers(columns)
        return Rules(
            description, quantity, sample, frame, is_chosen=is_chosen, **self.options.blanking
        )

    def listing(self) -> str:
        return f"Its columns are {', '.join(self.names[:30])}."

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Tell whether most of the column's sampled cells that are not empty pass `test`."""
        present = [row[column] for row in self.sample if column < len(row)]
        present = [cell for cell in present if cell.lower() not in MISSING_WORDS]
        return bool(present) and sum(bool(test(cell)) for cell in present) * 2 >= len(present)

    def number_columns(self) -> list[int]:
        times = self.time_places
        every = range(len(self.names))
        return [n for n in every if n not in times and self.holds(n, cells.is_number)]

    def time_columns(self, *, required: bool = True) -> TimeColumns:
        """Return the time column, or those of its parts."""
        if required and not self._time:
            raise InputError(
                f"Cannot tell which column of {self.source} is the time. "
                f"Name it with --time-column. {self.listing()}"
            )
        return self._time

    @cached_property
    def time_places(self) -> Sequence[int]:
        """As `time_columns`, without a word: a fixed rotation does not read the time."""
        return time_places(self)

    @cached_property
    def _time(self) -> TimeColumns:
        return find_time(self)

    def scales(self, columns: Sequence[int], wanted: str) -> FloatArray:
        """Return the size in `wanted` of each column's unit, which is that if none is stated."""
        sizes = []
        for column in columns:
            label, unit = parse_label(self.names[column]), self.unit_of(column)
            unit = unit or ("rad" if label.text.lower().endswith("rad") else "")
            if (size := size_in(unit or wanted, wanted)) is None:
                raise InputError(
                    f"{self.source}: {label.text} is in {unit}, which cannot be turned into "
                    f"{wanted}. Convert it, or correct its unit."
                )
            sizes.append(size)
        return np.array(sizes)

    def read_all(self, columns: Sequence[int], rules: Rules | None = None) -> TimedRows:
        """Without `rules`, each column stays in its own unit."""
        if rules is None:
            description = replace(self.description(columns), labels=(), units=())
            plain = Quantity("rows", "plain", (None,) * len(columns))
            rules = Rules(description, plain, np.empty((0, len(columns))), **self.options.blanking)
        time_columns = self.time_columns()
        et: list[FloatArray] = [np.empty(0)]
        values: list[FloatArray] = [np.empty((0, len(columns)))]
        places, word = [], "line"
        for block in self.blocks():
            time = block.times(time_columns)
            et.append(time.et)
            values.append(rules.samples(block.numbers(columns), time).rows)
            places.append(block.places)
            word = block.place_word
            if sum(map(len, places)) > MAX_WHOLE_TABLE_ROWS:
                limit = f"{MAX_WHOLE_TABLE_ROWS:,} rows"
                raise InputError(f"{self.source} is over the limit of {limit}. Split it by time.")
        lines = np.concatenate([np.empty(0, np.int64), *places])
        rules.blanks.report(len(lines))
        return TimedRows(self.source, np.concatenate(et), np.concatenate(values), lines, word)

    def _only(self, columns: list[int]) -> int:
        if len(columns) > 1:
            alike = " and ".join(f"{n + 1} ({self.names[n]})" for n in columns)
            raise InputError(f"{self.source}: columns {alike} are named alike. Rename one.")
        return columns[0]
