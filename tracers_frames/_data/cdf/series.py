"""One CDF variable, or one for each component, as rows with their times and description."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels import groups
from tracers_frames._common.time.time import Time, counted, counts_of
from tracers_frames._common.types import BoolArray, IntArray
from tracers_frames._data.cdf import times
from tracers_frames._data.cdf.flags import CdfFlag, flags_of
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.description import Description, described, names_an_observatory
from tracers_frames._data.listed_vectors import ListedVector, listed_vector, listing
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Rules, Samples
from tracers_frames._data.selection import Selection
from tracers_frames._data.timed_rows import TimedRows

_SAMPLE_RECORDS = 20_000
_LABEL_POINTERS = ("LABL_PTR", "REPRESENTATION", "DEPEND")


class Piece(NamedTuple):
    """The records from `first` to `stop`. Of their flat rows, the samples are those `kept`, or all.

    `unmasked` has the samples' rows as they were before flags blanked any.
    """

    first: int
    stop: int
    kept: IntArray | None
    samples: Samples
    unmasked: np.ndarray


class CdfSeries:
    """`inner` is the shape of the rows in one record: () but for a waveform or a spectrum."""

    def __init__(self, file: CdfFile, names: Sequence[str], tensor: bool | None = False) -> None:
        self.file, self.names = file, list(names)
        self.variables = [file.variables[name] for name in names]
        self.where = f"{file.path}, variable {','.join(names)}"
        first = self.variables[0]
        self.is_tensor = self._holds_tensors() if tensor is None else tensor
        self.axes = (
            0 if len(names) > 1 else 2 if self.is_tensor and first.shape[-2:] == (3, 3) else 1
        )
        self.inner = first.shape[: len(first.shape) - self.axes]
        self.width = math.prod(first.shape[len(self.inner) :]) if self.axes else len(names)
        widths = (6, 9) if self.is_tensor else (2, 3, 4)
        if (
            not all(
                variable.is_number and variable.shape == first.shape for variable in self.variables
            )
            or self.width not in widths
        ):
            raise InputError(
                f"{self.where} is not a series of {'tensors' if self.is_tensor else 'vectors'}. "
                f"{candidates(file)}"
            )
        if not first.count and file.text(first.name, "VIRTUAL").upper() == "TRUE":
            raise InputError(
                f"{self.where} is virtual, and holds no values. Convert "
                f"{file.text(first.name, 'COMPONENT_0') or 'its source'}."
            )
        # A vector that does not vary holds at every time.
        self.count = (
            first.count
            if first.varies or not file.text(first.name, "DEPEND_0")
            else file.variables[self.clock].count
        )
        if any(variable.varies and variable.count != self.count for variable in self.variables):
            raise InputError(f"{self.where}: they have different numbers of records.")

    @cached_property
    def description(self) -> Description:
        file, first = self.file, self.names[0]
        each = [described(file.attributes(variable.name)) for variable in self.variables]
        fills = [
            [*description.fills[0], *_unmistakable_pad(variable.pad)]
            for description, variable in zip(each, self.variables, strict=True)
        ]
        shared = replace(each[0], source=self.where, satellite=file.satellite(first), fills=fills)
        if names_an_observatory(" ".join(file.global_entries)):
            shared = replace(shared, is_of_observatory=True)
        if self.axes:
            axes = range(len(self.inner) + 1, len(self.inner) + self.axes + 1)
            labels = [self._labels(axis) for axis in axes]
            return replace(
                shared,
                name=first,
                confirmation="ignore this; if they are angles, pass --from-coordinates",
                labels=groups.pair_labels(*labels) if self.axes == 2 else labels[0],
                units=file.component_texts(first, "UNIT_PTR") or shared.units,
            )

        def limits(key: str) -> list[Any]:
            return [
                (np.ravel(getattr(description, key)).tolist() or [np.nan])[0]
                for description in each
            ]

        return replace(
            shared,
            labels=self.names,
            units=[(description.units or [None])[0] for description in each],
            frames={
                f"{key} of {name}": frame
                for name, description in zip(self.names, each, strict=True)
                for key, frame in description.frames.items()
            },
            valid_min=limits("valid_min"),
            valid_max=limits("valid_max"),
            tensor_order=None,
        )

    def rules(self, quantity: Quantity, frame: str | None, **blanking: Any) -> Rules:
        sample = self._stored(0, _SAMPLE_RECORDS // math.prod(self.inner) + 1)[0]
        return Rules(self.description, quantity, sample, frame, is_chosen=not self.axes, **blanking)

    def blocks(
        self, rules: Rules, most_rows: int, timed: bool = True
    ) -> Iterator[tuple[int, Samples]]:
        """Yield blocks of flat rows, each with the number of its first CDF record."""
        for piece in self.pieces(rules, most_rows, Selection(seeks_flags=False), timed):
            yield piece.first, piece.samples

    def pieces(
        self, rules: Rules, most_rows: int, selection: Selection, timed: bool = True
    ) -> Iterator[Piece]:
        """As `blocks`, with only the rows in the span, and flagged ones blank."""
        masks = [CdfFlag(self.file, name, self.names[0]) for name in selection.mask]
        found = flags_of(self.file, self.names[0]) if selection.seeks_flags else []
        others = [flag for flag in found if all(flag.name != mask.name for mask in masks)]
        timed = timed or selection.has_span or not all(mask.shares_records for mask in masks)
        step = max(1, most_rows // math.prod(self.inner))
        for first in range(0, self.count, step):
            stop = min(first + step, self.count)
            time = self._times(first, stop).reshape(-1) if timed else None
            kept = selection.rows_in_span(time)
            rows = slice(None) if kept is None else kept
            time = time if time is None or kept is None else time[kept]
            stored, unwritten = self._stored(first, stop)
            hidden = np.repeat(unwritten, math.prod(self.inner))[rows] if unwritten.any() else None
            samples = rules.samples(stored.reshape(-1, self.width)[rows], time, hidden)
            marks = [
                mask.marks(first, stop, self.inner, unknown=True)[rows]
                if mask.shares_records or time is None
                else mask.marks_at(time, unknown=True)
                for mask in masks
            ]
            flags = {}
            for flag in others:
                if flag.shares_records:
                    flags[flag.name] = flag.marks(first, stop, self.inner, unknown=False)[rows]
                    continue
                with suppress(InputError):  # A fixed rotation needs no times.
                    when = self._times(first, stop).reshape(-1) if time is None else time
                    flags[flag.name] = flag.marks_at(when, unknown=False)
            masked = selection.masked(samples, rules, marks, flags)
            yield Piece(first, stop, kept, masked, samples.rows)

    def whole(self, rules: Rules, selection: Selection | None = None) -> Samples:
        samples = Samples(
            np.empty((0, len(rules.order))), Time.from_et([]), rules.frame, rules.unit
        )
        every = max(1, self.count * math.prod(self.inner))
        for piece in self.pieces(rules, every, selection or Selection(seeks_flags=False)):
            samples = piece.samples
        rules.blanks.report(len(samples.rows))
        return samples

    def _holds_tensors(self) -> bool:
        first = self.variables[0]
        description = described(self.file.attributes(first.name))
        if len(self.names) > 1 or description.tensor_order is not None:
            return len(self.names) > 4 or (len(self.names) == 1 and description.tensor_order == 2)
        is_named = re.search("tens|matri", " ".join([first.name, *description.prose]).lower())
        if first.shape[-2:] != (3, 3):
            return first.shape[-1:] in ((6,), (9,)) and bool(
                is_named or groups.tensor_order(self._labels(len(first.shape)))
            )
        if is_named or groups.order_of(self._labels(len(first.shape) - 1)):
            return True
        try:
            times.offsets_of(self.file, first.name, 3)
        except InputError:
            raise InputError(
                f"{self.where} is 3 x 3, and does not say whether that is a tensor or three "
                "vectors. Pass --tensor or --no-tensor."
            ) from None
        return False

    def _labels(self, axis: int) -> list[str]:
        return axis_labels(self.file, self.names[0], axis)

    @cached_property
    def clock(self) -> str:
        clocks = {times.clock_of(self.file, name) for name in self.names}
        if len(clocks) > 1:
            raise InputError(f"{self.where}: they have different times.")
        return clocks.pop()

    def _stored(self, first: int, stop: int) -> tuple[np.ndarray, BoolArray]:
        count = max(0, min(stop, self.count) - first)
        parts: list[Any] = []
        for variable in self.variables:
            if variable.varies:
                parts.append(self.file.values(variable.name, first, stop))
            elif variable.count:
                parts.append(
                    tuple(
                        np.repeat(part, count, axis=0)
                        for part in self.file.values(variable.name, 0, 1)
                    )
                )
            else:
                parts.append((np.zeros((count, *variable.shape)), np.ones(count, bool)))
        values, unwritten = zip(*parts, strict=True)
        stored = values[0] if self.axes else np.stack(values, axis=-1)
        stored, blank = stored.reshape(count, *self.inner, self.width), np.any(unwritten, axis=0)
        # A record that was skipped is stored as the pad throughout. Zeros may be measured.
        # Pads that differ are each variable's first value, which some writers put there.
        pad = self.variables[0].pad
        if pad and not _unmistakable_pad(pad) and all(v.pad == pad for v in self.variables):
            is_pad = stored == pad
            blank |= is_pad.all(axis=tuple(range(1, stored.ndim)))
        return stored, blank

    def _times(self, first: int, stop: int) -> Time:
        file, name, clock = self.file, self.names[0], self.file.variables[self.clock]
        if clock.count != self.count or clock.shape not in ((), (1,), self.inner):
            raise InputError(
                f"{file.path}: {name} has {self.count} records, but {clock.name} has "
                f"{clock.count * math.prod(clock.shape)}."
            )
        time = times.record_times(file, name, clock.name, first, stop)
        if time.size == (stop - first) * math.prod(self.inner):
            return time
        if offsets := times.offsets_of(file, name, self.inner[0]):
            time = times.sample_times(file, time, offsets, self.inner[0], first)
        count, values, _ = counts_of(time)
        repeats = (stop - first) * math.prod(self.inner) // time.size
        return time if repeats == 1 else counted(count, np.repeat(values.reshape(-1), repeats))


def chosen_series(
    file: CdfFile, chosen: Sequence[str], tensor: bool | None = None
) -> list[CdfSeries]:
    """Return a series for each variable named. Scalars are taken together as components."""
    wholes: list[list[str]] = []
    is_open = False
    for name in (
        part for text in chosen for part in ([text] if text in file.names else text.split(","))
    ):
        resolved = file.resolve(name.strip())
        is_scalar = not 2 <= (file.variables[resolved].shape or (1,))[-1] <= 9
        if is_scalar and is_open and (tensor or len(wholes[-1]) < 3):
            wholes[-1].append(resolved)
        else:
            wholes.append([resolved])
        is_open = is_scalar
    return [CdfSeries(file, names, tensor) for names in wholes]


def vector_names(file: CdfFile) -> list[str]:
    """Return the variables that can be converted as they are."""
    names = []
    for name in (name for width in (3, 4, 6, 9) for name in file.series(width)):
        variable = file.variables[name]
        if variable.count and (variable.shape[-1] == 3 or _is_convertible(file, name)):
            names.append(name)
    return sorted(names, key=file.names.index)


def planar_names(file: CdfFile) -> list[str]:
    """Return the variables with X and Y alone."""
    return [name for name in file.series(2) if described(file.attributes(name)).frames]


def _is_convertible(file: CdfFile, name: str) -> bool:
    description = described(file.attributes(name))
    if file.variables[name].shape[-1] > 4:
        return (
            description.tensor_order == 2 or "tens" in " ".join([name, *description.prose]).lower()
        )
    try:
        CdfSeries(file, [name]).rules(Quantity("vectors"), None)
    except InputError:
        return False
    return True


def listed_vectors(file: CdfFile) -> list[ListedVector]:
    """Return what can be converted, with the frames that it states."""
    found = []
    for name in (*vector_names(file), *planar_names(file)):
        shape = (file.variables[name].count, *file.variables[name].shape)
        found.append(listed_vector(name, described(file.attributes(name)), shape))
    scalars = [
        name
        for name, variable in file.variables.items()
        if variable.is_number and variable.varies and not variable.shape
    ]
    for names in ([scalars[n] for n in triple] for triple in groups.triples(scalars)):
        found.append(listed_vector(",".join(names), described(file.attributes(names[-1]))))
    return found


def candidates(file: CdfFile) -> str:
    return listing(file.path, listed_vectors(file))


def axis_labels(file: CdfFile, name: str, axis: int) -> list[str]:
    """Return the most telling labels of a variable's axis, which counts from 1."""
    every = (file.component_texts(name, f"{key}_{axis}") for key in _LABEL_POINTERS)
    width = file.variables[name].shape[axis - 1]
    return groups.best_labels([labels for labels in every if len(labels) == width])


def timed_rows(file: CdfFile, names: Sequence[str], **blanking: Any) -> TimedRows:
    """Return variables that share their times, side by side, each in its own unit."""
    parts = []
    for series in (CdfSeries(file, [name]) for name in names):
        form = "cartesian" if series.width == 3 else "plain"
        parts.append(
            series.whole(
                series.rules(Quantity("rows", form, (None,) * series.width), None, **blanking)
            )
        )
    et = [part.time.et for part in parts if part.time is not None]
    for name, other_et in zip(names[1:], et[1:], strict=True):
        if not np.array_equal(other_et, et[0], equal_nan=True):
            raise InputError(f"{file.path}: {name} and {names[0]} have different times.")
    values = np.hstack([part.rows for part in parts]).astype(float)
    return TimedRows(str(file.path), et[0], values, np.arange(len(values)) + 1, "record")


def _unmistakable_pad(pad: Any) -> list[Any]:
    """A pad such as 0 is also a measurement. Nines, and the ends of an integer type, are not."""
    if pad is None or pad.itemsize == 1:
        return []
    if pad.dtype.kind == "f":
        return [pad] if abs(pad) >= 999 else []
    limits = np.iinfo(pad.dtype)
    return [pad] if pad and not limits.min + 1 < pad < limits.max - 1 else []
