"""A table's columns, whatever its format."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tracers_frames._data.tables import cells
from tracers_frames._data.tables.block import Block, TableOptions
from tracers_frames._data.tables.layout import TIME_NAMES, key_of
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._ground.errors import InputError, suggestion
from tracers_frames._ground.types import FloatArray

MAX_WHOLE_TABLE_ROWS = 20_000_000


class Table(ABC):
    """`sample` holds the first rows as text, and `preamble` whatever stood above them."""

    source: str
    names: Sequence[str]
    options: TableOptions
    sample: Sequence[Sequence[str]]
    has_header = True
    units: Sequence[str] = ()
    preamble = ""

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Yield the rows, once."""

    @abstractmethod
    def fraction_read(self) -> float:
        """Return 0 to 1, or 0 for a stream of unknown length."""

    def column(self, name: str) -> int:
        """Find a column that a user named, or numbered from 1."""
        wanted = name.strip()
        for spell in (str, str.lower, key_of):
            found = [n for n, own in enumerate(self.names) if spell(own) == spell(wanted) != ""]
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
        own = [key_of(name) for name in self.names]
        found = [[n for n, name in enumerate(own) if re.fullmatch(key, name)] for key in keys]
        return [self._only(columns) for columns in found] if all(found) else None

    def unit_of(self, column: int) -> str:
        """Return the unit in a column's brackets or in the row of units, or ""."""
        bracket = re.search(r"[(\[](.*?)[)\]]", self.names[column])
        below = self.units[column] if column < len(self.units) else ""
        return (bracket[1] if bracket else below.strip("[]()-")).strip()

    def listing(self) -> str:
        return f"Its columns are {', '.join(self.names[:30])}."

    def holds(self, column: int, test: Callable[[str], bool]) -> bool:
        """Tell whether most of the column's sampled cells that are not empty pass `test`."""
        present = [row[column] for row in self.sample if column < len(row)]
        present = [cell for cell in present if cell.lower() not in cells.MISSING]
        return bool(present) and sum(map(test, present)) * 2 >= len(present)

    def number_columns(self) -> list[int]:
        times = self.time_columns(required=False)
        every = range(len(self.names))
        return [n for n in every if n not in times and self.holds(n, cells.is_number)]

    def time_columns(self, *, required: bool = True) -> list[int]:
        """Return the time column, or the date and time-of-day columns."""
        if self.options.time_column:
            return [self.column(name) for name in self.options.time_column]
        every = range(len(self.names))
        dates = [n for n in every if self.holds(n, cells.is_date)]
        clocks = [n for n in every if self.holds(n, cells.is_time_of_day)]
        keys = (*TIME_NAMES, "sunpulse")
        named = [n for key in keys for n in every if key_of(self.names[n]) == key]
        bare_dates = [n for n in dates if not self.holds(n, lambda cell: ":" in cell)]
        if len(bare_dates) == len(clocks) == 1 and self.options.time_format == "iso":
            return bare_dates + clocks
        named_dates = [n for n in named if n in dates]
        if self.options.time_format != "iso":
            found = named[:1] or self.find(self.options.time_format) or [0][self.has_header :]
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

    def read_all(self, columns: Sequence[int]) -> TimedRows:
        time_columns = self.time_columns()
        et: list[FloatArray] = [np.empty(0)]
        values: list[FloatArray] = [np.empty((0, len(columns)))]
        places, word = [], "line"
        for block in self.blocks():
            time = block.times(time_columns)
            et.append(time.et)
            values.append(block.numbers(columns))
            places.append(block.places)
            word = block.place_word
            if sum(map(len, places)) > MAX_WHOLE_TABLE_ROWS:
                limit = f"{MAX_WHOLE_TABLE_ROWS:,} rows"
                raise InputError(f"{self.source} is over the limit of {limit}. Split it by time.")
        lines = np.concatenate([np.empty(0, np.int64), *places])
        return TimedRows(self.source, np.concatenate(et), np.concatenate(values), lines, word)

    def _only(self, columns: list[int]) -> int:
        if len(columns) > 1:
            alike = " and ".join(f"{n + 1} ({self.names[n]})" for n in columns)
            raise InputError(f"{self.source}: columns {alike} are named alike. Rename one.")
        return columns[0]
