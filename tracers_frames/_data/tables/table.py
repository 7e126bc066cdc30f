"""A table's times and vectors, whatever its format."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.label import parse_label
from tracers_frames._common.labels.units import size_in
from tracers_frames._common.labels.words import frames_in
from tracers_frames._common.types import FloatArray
from tracers_frames._data.description import Description, described, names_an_observatory
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Rules
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.heading import Heading
from tracers_frames._data.tables.time_columns import find_time, time_places
from tracers_frames._data.tables.time_parts import TimeColumns
from tracers_frames._data.timed_rows import TimedRows

if TYPE_CHECKING:  # It brings pyarrow, which starts slowly.
    from tracers_frames._data.tables.block import Block

MAX_WHOLE_TABLE_ROWS = 20_000_000
HEADER = "its header"
_HEMISPHERE = re.compile("(?i)[nsew]|north|south|east|west")
_log = logging.getLogger("tracers_frames")


class Table(Heading, ABC):
    @abstractmethod
    def blocks(self) -> Iterator["Block"]:
        """Yield the rows, once."""

    @abstractmethod
    def fraction_read(self) -> float:
        """Return 0 to 1, or 0 for a stream of unknown length."""

    def description(self, columns: Sequence[int]) -> Description:
        each = [described(self.facts[n] if self.facts else {}) for n in columns]
        labels = [self.names[n] for n in columns] if self.has_header else []
        units, frame = [self.unit_of(n) for n in columns], "" if self.facts else self.above.frame
        if self.above.unit and not any(units) and len(self.number_columns()) == len(columns):
            units = [self.above.unit]
        is_unknown = parse_label(f"x {frame}").trailing and not frames_in(" ".join(labels))
        numbers = ",".join(str(n + 1) for n in columns)
        return Description(
            source=self.source,
            labels=labels,
            units=units,
            frames=(each[-1].frames if each else {})
            or ({HEADER: frame.upper()} if is_unknown else {}),
            prose=[*(text for column in each for text in column.prose), *filter(None, [frame])],
            remarks=self.above.frames_in_sentences,
            fills=[[*column.fills[0], *self.above.fills] for column in each],
            is_of_observatory=names_an_observatory(self.preamble),
            confirmation=f"confirm it with {self.options.columns_option} {numbers}",
        )

    def satellite(self, columns: Sequence[int], path: Path | None) -> str | None:
        """Return the one in the names of these columns, or else of the others or the file."""
        chosen = " ".join(self.names[n] for n in columns)
        texts = chosen, " ".join(self.names), path.name if path else ""
        return next(filter(None, map(satellite_in, texts)), None)

    def rules(
        self, columns: Sequence[int], quantity: Quantity, frame: str | None, is_chosen: bool = False
    ) -> Rules:
        description, sample = self.description(columns), self.sampled_numbers(columns)
        rules = Rules(
            description, quantity, sample, frame, is_chosen=is_chosen, **self.options.blanking
        )
        is_by_place = not (self.has_header or is_chosen) and quantity.form == "cartesian"
        if is_by_place and (names := self.unused_header or self.above.other_components()):
            _log.warning(
                "%s: '%s' may name the columns, but they are read by place, as X, Y and Z. If "
                "that is right, %s.",
                *(self.source, " ".join(names.split()), description.confirmation),
            )
        self.doubt_remarks([columns[n] for n in rules.order], quantity)
        return rules

    def doubt_remarks(
        self, columns: Sequence[int], quantity: Quantity, reads_letters: bool = False
    ) -> None:
        """Warn of a unit or a direction that stands in a sentence, or in a column of its own,
        unless the caller `reads_letters` such as N and W."""
        for column, wanted in zip(columns, quantity.wanted_units, strict=False):
            name = self.names[column]
            doubt = (
                self.above.line_of_other_unit(wanted) if wanted and not self.unit_of(column) else ""
            )
            label = parse_label(self.label_of(column))
            if label.component == "longitude" and label.sign > 0:
                doubt = doubt or self.above.line_of_west()
            is_angle = label.component in ("latitude", "longitude") or wanted == "deg"
            if (
                is_angle
                and not reads_letters
                and column + 1 < len(self.names)
                and self.holds(column + 1, _HEMISPHERE.fullmatch)
            ):
                doubt = doubt or self.names[column + 1]
            if doubt:
                _log.warning(
                    "%s: '%s' is not used, and %s is read in %s%s. Put any other unit or direction "
                    "in its name, as in alt (m) or lon (deg W), or give it signed values.",
                    *(self.source, doubt, name, wanted, ", north and east" * is_angle),
                )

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
        return find_time(self, self.time_places)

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

    def require_small(self, rows: int) -> None:
        """For a reader that keeps every row in memory."""
        if rows > MAX_WHOLE_TABLE_ROWS:
            limit = f"{MAX_WHOLE_TABLE_ROWS:,} rows"
            raise InputError(f"{self.source} is over the limit of {limit}. Split it by time.")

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
            self.require_small(sum(map(len, places)))
        lines = np.concatenate([np.empty(0, np.int64), *places])
        rules.blanks.report(len(lines))
        return TimedRows(self.source, np.concatenate(et), np.concatenate(values), lines, word)
