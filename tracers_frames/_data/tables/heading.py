"""What a table's first lines show: its columns' names, units and first cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.labels.label import parse_label, unit_in
from tracers_frames._common.labels.words import key_of
from tracers_frames._common.time.iso8601 import MISSING_WORDS
from tracers_frames._common.types import FloatArray
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.preamble import Preamble
from tracers_frames._data.tables.time_parts import TimeColumns

if TYPE_CHECKING:  # It brings pyarrow, which starts slowly.
    from tracers_frames._data.tables.block import TableOptions


class Heading:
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
    def above(self) -> Preamble:
        return Preamble(self.preamble)

    def _below(self, column: int) -> str:
        return self.units[column].strip("[]()- ") if column < len(self.units) else ""

    def sampled_numbers(self, columns: Sequence[int]) -> FloatArray:
        rows = []
        for row in self.sample:
            with suppress(InputError, IndexError):
                rows.append([cells.to_number(row[n], self.options.decimal) for n in columns])
        return np.array(rows, float).reshape(-1, len(columns))

    def listing(self) -> str:
        return f"Its columns are {', '.join(self.names[:30])}."

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Tell whether most of the column's sampled cells that are not empty pass `test`."""
        present = [row[column] for row in self.sample if column < len(row)]
        present = [cell for cell in present if cell.lower() not in MISSING_WORDS]
        return bool(present) and sum(bool(test(cell)) for cell in present) * 2 >= len(present)

    def _only(self, columns: list[int]) -> int:
        if len(columns) > 1:
            alike = " and ".join(f"{n + 1} ({self.names[n]})" for n in columns)
            raise InputError(f"{self.source}: columns {alike} are named alike. Rename one.")
        return columns[0]
