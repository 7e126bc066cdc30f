"""A CDF's flag variables, spread over the rows of a series."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, IntArray
from tracers_frames._data.cdf import times
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.selection import names_a_flag


class CdfFlag:
    """A flag of each sample, record or component. On another clock, each holds until the next."""

    def __init__(self, file: CdfFile, name: str, series: str) -> None:
        self.file, self.name = file, file.resolve(name)
        flag, data = file.variables[self.name], file.variables[series]
        if not flag.is_number or not flag.varies:
            raise InputError(
                f"{file.path}: {self.name} is no flag, with a number in each record. Change --mask."
            )
        clocks = {file.text(each, "DEPEND_0") for each in (self.name, series)} - {""}
        self.shares_records = flag.count == data.count and len(clocks) < 2

    def marks(self, first: int, stop: int, inner: tuple[int, ...], unknown: bool) -> BoolArray:
        """Tell which rows of these records are flagged. A fill value counts as `unknown`."""
        values, unwritten = self.file.values(self.name, first, stop)
        is_fill = self.file.is_fillval(self.name, values)
        is_fill = (is_fill & (values != 0)) | np.isnan(values)
        marked = np.where(is_fill, unknown, values != 0)
        marked[unwritten] = unknown
        rows = math.prod(inner)
        if inner and values.shape[1 : 1 + len(inner)] == inner:
            return np.ravel(marked.reshape(len(values) * rows, -1).any(axis=1))
        return np.repeat(marked.any(axis=tuple(range(1, marked.ndim))), rows)

    def marks_at(self, time: Time, unknown: bool) -> BoolArray:
        """Rows before the first flag count as `unknown` too."""
        flags_ns, is_set, is_unclear = self._timeline
        marked = np.append(unknown, is_unclear if unknown else is_set)
        return marked[np.searchsorted(flags_ns, time.tt2000, "right")]

    @property
    def is_ever_set(self) -> bool:
        """A flag whose times cannot be read is never set."""
        with suppress(InputError):
            return bool(self._timeline[1].any())
        return False

    @cached_property
    def _timeline(self) -> tuple[IntArray, BoolArray, BoolArray]:
        file, count = self.file, self.file.variables[self.name].count
        clock = times.clock_of(file, self.name)
        time = times.record_times(file, self.name, clock, 0, file.variables[clock].count)
        if time.shape != (count,):
            raise InputError(f"{file.path}: {clock} has no time for each record of {self.name}.")
        order = np.argsort(time.tt2000, kind="stable")
        order = order[~time.missing[order]]
        is_set, is_unclear = (self.marks(0, count, (), each)[order] for each in (False, True))
        return time.tt2000[order], is_set, is_unclear


def flags_of(file: CdfFile, series: str) -> list[CdfFlag]:
    """Return the variables that are named as flags, and may mark rows of a series."""
    named = [
        CdfFlag(file, name, series)
        for name, variable in file.variables.items()
        if names_a_flag(name) and variable.is_number and variable.varies and name != series
    ]
    return [flag for flag in named if flag.shares_records or flag.is_ever_set]
