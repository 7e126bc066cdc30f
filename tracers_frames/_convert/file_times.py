"""The times of a CDF or table, without its data."""

import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.errors import InputError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.keywords import refuse_unknown
from tracers_frames._common.labels.units import size_in
from tracers_frames._common.spans import checked_span
from tracers_frames._common.time.time import Time
from tracers_frames._common.windows import Windows
from tracers_frames._convert.options import among
from tracers_frames._data.cdf import times
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.text_files import file_kind

_BLOCK_ROWS = 2**16
_log = logging.getLogger("tracers_frames")


class FileTimes:
    """A file's times in blocks, none of which is empty. `span` runs from the least to the
    greatest, and `digits` decimals of a second show them in full."""

    def __init__(
        self, path: Path, variable: str | None, start: Any, stop: Any, reading: Mapping[str, Any]
    ) -> None:
        checked_span(start, stop)
        self.path = path
        self._ends_ns = [None if end is None else Time(end).tt2000.item() for end in (start, stop)]
        self._all_blocks = _block_reader(path, variable, reading)
        self.size, self.digits = 0, 6
        missing, ends_et = 0, []
        for block in self.blocks():
            self.size, missing = self.size + block.size, missing + int(block.missing.sum())
            ends_et += _ends_et(block)
            if (block.tt2000[~block.missing] % 1000).any():
                self.digits = 9
        if not ends_et:
            raise self._nothing_error()
        self.span = Windows([min(ends_et), max(ends_et)])
        if missing:
            _log.warning("%s: %d of %d rows have no time, and are blank.", path, missing, self.size)

    def blocks(self) -> Iterator[Time]:
        first_ns, last_ns = self._ends_ns
        for block in self._all_blocks():
            if first_ns is not None:
                block = block[block.tt2000 >= first_ns]
            if last_ns is not None:
                block = block[(block.tt2000 <= last_ns) & ~block.missing]
            if block.size:
                yield block

    def first_block_outside(self, covered: Windows) -> Time | None:
        for block in self.blocks() if self.span - covered else ():
            if not (covered.contains(block.et) | block.missing).all():
                return block
        return None

    def any_within(self, windows: Windows) -> bool:
        return bool(windows) and any(windows.contains(block.et).any() for block in self.blocks())

    def _nothing_error(self) -> InputError:
        ends_et = [et for block in self._all_blocks() for et in _ends_et(block)]
        if not ends_et:
            return InputError(f"{self.path} holds no times: it has no rows, or only fill.")
        return InputError(
            f"{self.path} has no times between the start and the stop. It covers "
            f"{describe_windows(Windows([min(ends_et), max(ends_et)]))}."
        )


def time_span(path: Path, options: Mapping[str, Any]) -> list[np.datetime64]:
    """Return a file's first and last time, or nothing if it has none that can be read."""
    try:
        if file_kind(path) == "cdf":
            file = CdfFile(path)
            blocks = (block for clock in _clocks(file) for block in clock.blocks(file))
            ends_et = [et for block in blocks for et in _ends_et(block)]
        else:
            ends_et = [et for block in _table_blocks(path, None, options) for et in _ends_et(block)]
    except InputError:  # The command will say what is wrong, when it reads the file.
        return []
    return list(Time.from_et([min(ends_et), max(ends_et)]).datetime64) if ends_et else []


class _Clock(NamedTuple):
    """A CDF's time variable, a variable that it times, and the offsets within its packets."""

    name: str
    timed: str
    offsets: str | None = None
    samples: int = 1

    def __str__(self) -> str:
        return f"{self.name} plus {self.offsets}" if self.offsets else self.name

    def size(self, file: CdfFile) -> int:
        variable = file.variables[self.name]
        return variable.count * math.prod(variable.shape) * self.samples

    def blocks(self, file: CdfFile) -> Iterator[Time]:
        count = file.variables[self.name].count
        step = max(1, _BLOCK_ROWS * count // max(1, self.size(file)))
        for first in range(0, count, step):
            time = times.record_times(file, self.timed, self.name, first, min(first + step, count))
            if self.offsets:
                time = times.sample_times(file, time, self.offsets, self.samples, first)
            yield time.reshape(-1)


def _block_reader(
    path: Path, variable: str | None, reading: Mapping[str, Any]
) -> Callable[[], Iterator[Time]]:
    refuse_unknown("read_times", reading, READING_KEYS)
    if file_kind(path) == "cdf":
        file = CdfFile(path)
        clock = _named_clock(file, variable) if variable else _longest_clock(file)
        return lambda: clock.blocks(file)
    # Text is slow to parse, so its times are kept, at 8 bytes a row.
    blocks = list(_table_blocks(path, variable, reading))
    return lambda: iter(blocks)


def _table_blocks(path: Path, column: str | None, reading: Mapping[str, Any]) -> Iterator[Time]:
    # pyarrow starts slowly.
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table
    from tracers_frames._data.tables.time_columns import with_clock

    stated = among(reading, READING_KEYS)
    stated |= {"time_column": column} if column else {}
    with open_table(path, TableOptions.stated(**stated)) as table:
        columns = with_clock(table, [0]) if len(table.names) == 1 else table.time_columns()
        for block in table.blocks():
            yield block.times(columns)


def _clocks(file: CdfFile) -> list[_Clock]:
    """Return each distinct series of times, the longest first."""
    found: dict[str, _Clock] = {}
    for name, variable in file.variables.items():
        if variable.varies and variable.count and not variable.is_time:
            try:
                clock = _clock_of(file, name)
            except InputError:
                continue
            found.setdefault(str(clock), clock)
    for name, variable in file.variables.items():
        if variable.is_time and (variable.varies or not found):
            found.setdefault(name, _Clock(name, name))
    # Among equals, those that time some data come first.
    return sorted((c for c in found.values() if c.size(file)), key=lambda c: -c.size(file))


def _clock_of(file: CdfFile, name: str) -> _Clock:
    clock, shape = times.clock_of(file, name), file.variables[name].shape
    if not shape or math.prod(file.variables[clock].shape) > 1:
        return _Clock(clock, name)
    try:
        offsets = times.offsets_of(file, name, shape[0])
    except InputError:  # A vector or a spectrum.
        offsets = None
    # A sensor's zero offsets and a spectrum's periods time nothing.
    is_packet = offsets not in (None, name) and (
        (len(shape) == 2 and shape[1] <= 4)
        or (
            re.search("offset|time|epoch", str(offsets), re.IGNORECASE)
            and (
                size_in(file.text(str(offsets), "UNITS"), "s")
                or re.search("time|epoch", str(offsets), re.IGNORECASE)
            )
        )
    )
    return _Clock(clock, name, offsets, shape[0]) if is_packet else _Clock(clock, name)


def _named_clock(file: CdfFile, variable: str) -> _Clock:
    name = file.resolve(variable if variable in file.names else variable.split(",")[0].strip())
    if file.variables[name].is_time:
        return _Clock(name, name)
    seconds = (_Clock(name, clock.timed) for clock in _clocks(file) if clock.name == name)
    return next(seconds, None) or _clock_of(file, name)


def _longest_clock(file: CdfFile) -> _Clock:
    clocks = _clocks(file)
    if not clocks:
        raise InputError(f"{file.path} holds no times: no TT2000 or EPOCH variable has records.")
    if len(clocks) > 1:
        _log.info(
            "%s: using the %d times of %s. Choose others with --times-variable (variable=): %s.",
            *(file.path, clocks[0].size(file), clocks[0]),
            ", ".join(f"{c.timed if c.offsets else c.name} ({c.size(file)})" for c in clocks[1:]),
        )
    return clocks[0]


def _ends_et(time: Time) -> list[float]:
    present_ns = time.tt2000[~time.missing]
    ends_ns = [present_ns.min(), present_ns.max()] if present_ns.size else []
    return list(Time.from_tt2000(np.array(ends_ns, np.int64)).et)
