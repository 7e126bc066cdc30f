"""A table's columns, whatever its format."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.time.iso8601 import MISSING_WORDS
from tracers_frames._common.types import FloatArray
from tracers_frames._data.components import key_of, unit_in
from tracers_frames._data.description import Description, described
from tracers_frames._data.naming import frames_in, satellite_in
from tracers_frames._data.record import Quantity, Rules
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.layout import TIME_NAMES
from tracers_frames._data.tables.time_parts import (
    ROLES_BY_FORMAT,
    TimeColumns,
    guessed_format,
    named_parts,
)
from tracers_frames._data.timed_rows import TimedRows

if TYPE_CHECKING:  # It brings pyarrow, which starts slowly.
    from tracers_frames._data.tables.block import Block, TableOptions

MAX_WHOLE_TABLE_ROWS = 20_000_000
_STATED_FILL = re.compile(
    r"\b(?:(?:fill|no_?data)[ _]?(?:val(?:ue)?)?|missing[ _](?:value|data))\s*[:=]\s*"
    r"([+-]?\d+\.?\d*(?:e[+-]?\d+)?)",
    re.IGNORECASE,
)
_STATED_FRAME = re.compile(r"(?:frame|coord\w*(?:[ _]system)?)\s*[:=]\s*(\w+)", re.IGNORECASE)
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

    def unit_of(self, column: int) -> str:
        """Return the unit in the row of units or in a column's name, or ""."""
        name = self.names[column]
        below = self.units[column].strip("[]()- ") if column < len(self.units) else ""
        bracket = re.search(r"[(\[](.{2,}?)[)\]]", name)
        other = "" if bracket is None or self.units or frames_in(bracket[1]) else bracket[1].strip()
        return below or unit_in(name) or other

    def description(self, columns: Sequence[int]) -> Description:
        each = [described(self.facts[n] if self.facts else {}) for n in columns]
        stated = _STATED_FILL.findall(self.preamble)
        frames = set(_STATED_FRAME.findall(self.preamble))
        return Description(
            source=self.source,
            labels=[self.names[n] for n in columns] if self.has_header else (),
            units=[self.unit_of(n) for n in columns],
            frames=each[-1].frames if each else {},
            prose=[
                *(text for description in each for text in description.prose),
                *(frames if len(frames) == 1 else ()),
            ],
            fills=[[*description.fills[0], *map(float, stated)] for description in each],
        )

    def satellite(self, columns: Sequence[int], path: Path | None) -> str | None:
        """Return the one in the names of these columns, or else of the others or the file."""
        chosen = " ".join(self.names[n] for n in columns)
        texts = chosen, " ".join(self.names), path.name if path else ""
        return next(filter(None, map(satellite_in, texts)), None)

    def _sampled_numbers(self, columns: Sequence[int]) -> FloatArray:
        rows = []
        for row in self.sample:
            with suppress(InputError, IndexError):
                rows.append([cells.to_number(row[n], self.options.decimal) for n in columns])
        return np.array(rows, float).reshape(-1, len(columns))

    def rules(self, columns: Sequence[int], quantity: Quantity, frame: str | None) -> Rules:
        """The columns are in the quantity's own order, unless they are a tensor's."""
        return Rules(
            self.description(columns),
            quantity,
            self._sampled_numbers(columns),
            frame,
            is_ordered=True,
            **self.options.blanking,
        )

    def listing(self) -> str:
        return f"Its columns are {', '.join(self.names[:30])}."

    def holds(self, column: int, test: Callable[[str], bool]) -> bool:
        """Tell whether most of the column's sampled cells that are not empty pass `test`."""
        present = [row[column] for row in self.sample if column < len(row)]
        present = [cell for cell in present if cell.lower() not in MISSING_WORDS]
        return bool(present) and sum(map(test, present)) * 2 >= len(present)

    def number_columns(self) -> list[int]:
        times = self.time_columns(required=False)
        every = range(len(self.names))
        return [n for n in every if n not in times and self.holds(n, cells.is_number)]

    def time_columns(self, *, required: bool = True) -> list[int]:
        """Return the time column, or the date and time-of-day columns."""
        if self.options.time_column:
            return self._chosen_time([self.column(name) for name in self.options.time_column])
        if self.stated_time is not None:
            return self.stated_time
        if self.options.time_format in ROLES_BY_FORMAT and not self.has_header:
            raise InputError(
                f"Number the columns of the time in {self.source}: --time-column 1,2,3."
            )
        every = range(len(self.names))
        dates = [n for n in every if self.holds(n, cells.is_date)]
        clocks = [n for n in every if self.holds(n, cells.is_time_of_day)]
        keys = (*TIME_NAMES, "sunpulse")
        named = [n for key in keys for n in every if key_of(self.names[n]) == key]
        bare_dates = [n for n in dates if not self.holds(n, lambda cell: ":" in cell)]
        if len(bare_dates) == len(clocks) == 1 and self.options.time_format == "iso":
            return bare_dates + clocks
        if dates == bare_dates and self.options.time_format in ("iso", *ROLES_BY_FORMAT):
            parts = named_parts({n: self.names[n] for n in every if n not in dates})
            clock = {
                role: n for role, n in parts.items() if role not in ("year", "month", "day", "doy")
            }
            if len(clocks) == 1:
                clock = {"clock": clocks[0]}
            if len(dates) == 1 and clock:
                return TimeColumns.of_parts({"date": dates[0], **clock})
            if (
                not dates
                and "year" in parts
                and ("doy" in parts or "day" in parts)
                and (clock or not named)
            ):
                calendar = {
                    role: n for role, n in parts.items() if role in ("year", "month", "day", "doy")
                }
                return TimeColumns.of_parts(calendar | clock)
        named_dates = [n for n in named if n in dates]
        if self.options.time_format != "iso":
            found = self.find(self.options.time_format) or named[:1] or [0][self.has_header :]
        elif len(dates) > 1 and not named_dates:
            found = []
        else:
            found = named_dates[:1] or dates or named[:1]
        if found and clocks and found[0] in bare_dates:
            found = []  # Midnight of each day would be a silent misreading.
        if not found and required:
            raise InputError(
                f"Cannot tell which column of {self.source} is the time. "
                f"Name it with --time-column. {self.listing()}"
            )
        return found

    def _chosen_time(self, columns: list[int]) -> list[int]:
        form = self.options.time_format
        is_dated = self.holds(columns[0], cells.is_date)
        if len(columns) == 1 or (
            len(columns) == 2 and is_dated and self.holds(columns[1], lambda cell: ":" in cell)
        ):
            return columns
        parts = named_parts({n: self.names[n] for n in columns[is_dated:]})
        parts = {"date": columns[0], **parts} if is_dated else parts
        is_whole = "date" in parts or ("year" in parts and ("doy" in parts or "day" in parts))
        if form not in ROLES_BY_FORMAT and len(parts) == len(columns) and is_whole:
            return TimeColumns.of_parts(parts)
        samples = [[row[n] for row in self.sample if n < len(row)] for n in columns]
        if form not in ROLES_BY_FORMAT and len(columns) == 2:
            return columns
        chosen = form if form in ROLES_BY_FORMAT else guessed_format(samples)
        roles = list(
            ("date", "hour", "minute", "second", "millisecond")
            if is_dated
            else ROLES_BY_FORMAT.get(str(chosen), ())
        )[: len(columns)]
        if len(roles) != len(columns) or roles[-1] == "month":
            raise InputError(
                f"{self.source}: say what the time's columns are, with --time-format ymd (year, "
                "month, day, hour ...) or doy (year, day of year, hour ...)."
            )
        if any(":" in cell for cell in samples[-1]):
            roles[-1] = "clock"
        _log.info("%s: the time's columns are read as %s.", self.source, ", ".join(roles))
        return TimeColumns.of_parts(dict(zip(roles, columns, strict=True)))

    def read_all(self, columns: Sequence[int], rules: Rules | None = None) -> TimedRows:
        """Without `rules`, each column stays in its own unit."""
        if rules is None:
            description = replace(self.description(columns), units=())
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
