"""Read every vector in a CDF or a table, with its frame and its rounding."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import spiceypy

from tracers_frames import coordinates
from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.conventions import BLANKING_KEYS
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import group_of, groups_of, triples
from tracers_frames._common.labels.label import parse_name
from tracers_frames._common.labels.units import is_stated, kind_of, size_in
from tracers_frames._common.labels.words import frames_in
from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import CdfSeries, vector_names
from tracers_frames._data.description import Description
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import quantity_in_form
from tracers_frames._data.record import Rules
from tracers_frames._data.stated_frames import agreed_frame
from tracers_frames._data.text_files import file_kind
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.generators._inputs.reading import VAGUELY_INERTIAL

_MOST_ROWS_HELD = 1_000_000
_BLOCK_ROWS = 2**18
_ANGULAR_FORMS = {"spherical": coordinates.from_spherical, "latitude": coordinates.from_latitude}
_VAGUE = dict.fromkeys(VAGUELY_INERTIAL, ("GEI2000", "GEI_TOD", "GEI_MOD"))
_SENSOR_WORD = re.compile(r"(?<![a-z0-9])(?:(ts[12])_)?(magic|mag|msc)(?![a-z0-9])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Copy:
    """One series of Cartesian vectors in time order, in our own `unit` of its kind.

    `title` is the name without any axis. `frames` are those that its `label` can mean: none if
    that is unknown. `rounding` bounds each row's error. One row in `stride` is held.
    """

    name: str
    title: str
    label: str
    frames: tuple[str, ...]
    satellite: str | None
    unit: str | None
    et: FloatArray
    vectors: FloatArray
    rounding: FloatArray
    is_angular: bool = False
    is_in_earth_radii: bool = False
    stride: int = 1
    # The positions that this one is a copy of, whatever their names.
    twins: tuple[str, ...] = ()

    def at(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the vectors at other times, NaN in gaps, and a bound on their error."""
        if self.et.size < 4:
            hits = np.abs(et[:, None] - self.et) < 1e-6
            rows = hits.argmax(axis=1)
            is_row = hits.any(axis=1, keepdims=True)
            return np.where(is_row, self.vectors[rows], np.nan), self.rounding[rows]
        left = (self.et.searchsorted(et) - 1).clip(0, self.et.size - 2)
        around = (left - 1).clip(0, self.et.size - 4)[:, None] + np.arange(4)
        steps_s = np.diff(self.et[around]).clip(1e-9)
        step_s = (self.et[left + 1] - self.et[left]).clip(1e-9)
        slopes = np.diff(self.vectors[around], axis=1) / steps_s[..., None]
        bend = np.linalg.norm(np.diff(slopes, axis=1), axis=2).max(axis=1) * step_s
        part = (et - self.et[left]) / step_s
        values = self.vectors[left] + part[:, None] * (self.vectors[left + 1] - self.vectors[left])
        values[~((part >= 0) & (part <= 1) & (step_s < 4 * steps_s.min(1)) & (bend >= 0))] = np.nan
        nearest = left + (part > 0.5)
        is_row = np.abs(self.et[nearest] - et) < 1e-6
        values[is_row] = self.vectors[nearest[is_row]]
        error = np.where(is_row, 0, 4 * part * (1 - part) * bend)
        return values, self.rounding[nearest] + error


def read_copies(
    kernels: KernelSet, path: Path, satellite: str | None, reading: dict[str, Any]
) -> tuple[list[Copy], list[str]]:
    """Return the vectors, and a sentence for each that could not be read."""
    faults: list[str] = []
    read = _cdf_vectors if file_kind(path) == "cdf" else _table_vectors
    copies = []
    for stored in read(path, reading, faults):
        description = stored.description
        owner = description.satellite or satellite_in(stored.title)
        owner = owner or satellite_in(" ".join(description.frames.values()))
        owner = owner or satellite or satellite_in(path.name)
        label, frames = _frames_of(kernels, description, stored.title, owner)
        copies.append(_as_copy(stored, label, frames, owner))
    return copies, faults


def blanking_in(reading: dict[str, Any]) -> dict[str, Any]:
    """Return the reading options that hold for a CDF."""
    return {key: reading[key] for key in BLANKING_KEYS if key in reading}


def time_order(et: FloatArray) -> IntArray:
    """Return the rows that have a time, the earliest first."""
    return np.argsort(et, kind="stable")[: np.count_nonzero(~np.isnan(et))]


@dataclass(frozen=True)
class _Stored:
    name: str
    title: str
    description: Description
    form: str
    unit: Any
    et: FloatArray
    rows: np.ndarray
    stride: int


def _cdf_vectors(path: Path, reading: dict[str, Any], faults: list[str]) -> Iterator[_Stored]:
    file = CdfFile(path)
    scalars = [
        name
        for name, variable in file.variables.items()
        if variable.is_number and variable.varies and variable.count and not variable.shape
    ]
    timed = {*file.series(3), *file.series(4)}
    groups = [[name] for name in vector_names(file) if name in timed]
    groups += [[scalars[n] for n in triple] for triple in _triples(scalars)]
    for names in groups:
        try:
            series = CdfSeries(file, names)
            description = series.description
            if description.tensor_order == 2:
                continue
            form = _form_of(description.labels)
            rules = series.rules(quantity_in_form("vectors", form), None, **blanking_in(reading))
            stride = _stride(series.count * math.prod(series.inner))
            et, rows = [], []
            for first, samples in series.blocks(rules, _BLOCK_ROWS):
                assert samples.time is not None
                kept = slice(-first * math.prod(series.inner) % stride, None, stride)
                et.append(samples.time[kept].et)
                rows.append(samples.rows[kept].copy())
        except InputError as error:
            faults.append(f"Left out: {error}")
            continue
        if rows:
            whole = np.concatenate(et), np.concatenate(rows)
            yield _Stored(
                ",".join(names), _title(names), description, form, rules.unit, *whole, stride
            )


def _table_vectors(path: Path, reading: dict[str, Any], faults: list[str]) -> Iterator[_Stored]:
    # pyarrow starts slowly.
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table

    with open_table(path, TableOptions.stated(**reading)) as table:
        time_columns = table.time_columns()
        numbers = [n for n in range(len(table.names)) if n not in time_columns]
        found: list[tuple[list[int], Rules, list[np.ndarray]]] = []
        for triple in _triples([table.names[n] for n in numbers]) if table.has_header else ():
            columns = [numbers[place] for place in triple]
            form = _form_of([table.names[n] for n in columns])
            try:
                rules = table.rules(columns, quantity_in_form("vectors", form), None)
            except InputError as error:
                faults.append(f"Left out: {error}")
                continue
            found.append((columns, rules, [np.empty((0, 3))]))
        ets: list[FloatArray] = [np.empty(0)]
        for block in table.blocks() if found else ():
            time = block.times(time_columns)
            ets.append(time.et)
            for columns, rules, parts in found:
                parts.append(rules.samples(block.numbers(columns), time).rows)
        et = np.concatenate(ets)
        stride = _stride(et.size)
        for columns, rules, parts in found:
            names = [table.names[n] for n in columns]
            yield _Stored(
                *(",".join(names), _title(names), rules.description, rules.quantity.form),
                *(rules.unit, et[::stride], np.concatenate(parts)[::stride], stride),
            )


def _stride(rows: int) -> int:
    """It is odd, so that it does not keep the same few samples of every packet."""
    return -(-rows // _MOST_ROWS_HELD) | 1


def _triples(names: Sequence[str]) -> list[list[int]]:
    """Return the Cartesian triples, and each frame's radius and angles."""
    angular = [
        list(group.places)
        for group in groups_of(names, *_ANGULAR_FORMS)
        if group.labels[1].frames and group.labels[2].frames
    ]
    return triples(names) + angular


def _form_of(labels: Sequence[str]) -> str:
    forms = _ANGULAR_FORMS if len(labels) == 3 else ()
    return next((form for form in forms if group_of(labels, form)), "cartesian")


def _title(names: Sequence[str]) -> str:
    """Return what the components' names share. X is left out: GSE and GSM may share theirs."""
    if len(names) == 1:
        return names[0]
    if _form_of(names) != "cartesian":
        return "_".join([parse_name(names[0]).quantity or "r", *frames_in(names[1])])
    head = _common_start(names[1], names[2])
    tail = _common_start(*(name[len(head) :][::-1] for name in names[1:]))[::-1]
    return f"{head}_{tail}"


def _common_start(one: str, other: str) -> str:
    return next(one[:n] for n in range(len(one), -1, -1) if other.startswith(one[:n]))


def _frames_of(
    kernels: KernelSet, description: Description, title: str, satellite: str | None
) -> tuple[str, tuple[str, ...]]:
    """Return the frame as the file gives it, and what that can mean."""
    sensors = [match[2].upper() for match in _SENSOR_WORD.finditer(title)]
    # In a name, "mag" mostly means the instrument, so any other frame's word comes first.
    in_labels = [word for label in description.labels[1:2] for word in frames_in(label)]
    in_prose = [word for text in description.prose for word in frames_in(text)]
    named = frames_in(title) or in_labels or (in_prose if len(in_prose) == 1 else []) or sensors
    stated = dict(description.frames) or ({"its name": named[-1]} if named else {})
    label = next(iter(stated.values()), "")
    if label in _VAGUE:
        exact = [word for word in named[-1:] if word in _VAGUE[label]]
        return label, tuple(exact) or _VAGUE[label]
    if label == "MAG" and satellite in SATELLITES:
        is_sensor = f"{satellite}_mag" in title.lower()
        return label, (f"{satellite}_MAG", "MAG")[: 2 - is_sensor]
    bare = Description(description.source, frames=stated, satellite=satellite)
    with furnished(kernels) as request:
        # A name that SPICE knows is quickly settled. A miss would search for a suggestion.
        for name in (label, f"{satellite}_{label}") if len(set(stated.values())) == 1 else ():
            if name.isascii() and len(name) <= 32 and spiceypy.namfrm(name):
                return label, (request.catalog.frame(name).name,)
        try:
            frame = agreed_frame(request, bare, None)
        except InputError:  # Its attributes contradict each other, and the values will decide.
            each = (replace(bare, frames={key: text}) for key, text in stated.items())
            return label, tuple(filter(None, (agreed_frame(request, one, None) for one in each)))
    return label, (frame,) if frame else ()


def _as_copy(stored: _Stored, label: str, frames: tuple[str, ...], satellite: str | None) -> Copy:
    order = time_order(stored.et)
    rows = blank_fill_rows(stored.rows[order])
    steps = _rounding_steps(rows)
    if stored.form == "cartesian":
        vectors, rounding = rows, np.linalg.norm(steps, axis=1) / 2
    else:
        latitude = rows[:, 1] if stored.form == "latitude" else 90 - rows[:, 1]
        is_place = (np.abs(latitude) <= 90) & (rows[:, 0] >= 0)
        vectors = _ANGULAR_FORMS[stored.form](np.where(is_place[:, None], rows, np.nan))
        rounding = (steps[:, 0] + rows[:, 0] * np.radians(steps[:, 1] + steps[:, 2])) / 2
    unit = kind_of(stored.unit) or (str(stored.unit).lower() if is_stated(stored.unit) else None)
    size = size_in(stored.unit, unit) or 1.0
    return Copy(
        *(stored.name, stored.title, label, frames, satellite, unit),
        *(stored.et[order], vectors * size, rounding * size),
        is_angular=stored.form != "cartesian",
        is_in_earth_radii=unit == "km" and 6000 < size < 7000,
        stride=stored.stride,
    )


def _rounding_steps(rows: FloatArray) -> FloatArray:
    """Return the last digit's size for each value: of float32, or of the digits it was cut to."""
    sizes = np.abs(rows)
    steps = 2.0**-22 * sizes
    sample = sizes[~np.isnan(sizes[:, 0])]
    sample = sample[:: 1 + len(sample) // 500]
    # A constant such as (0, 0, 1) is round because it is exact.
    if not len(sample) or (len(sample) > 1 and not np.ptp(sample, axis=0).any()):
        return steps

    def is_cut_to(step: Any) -> bool:
        return bool((np.abs(sample - np.round(sample / step) * step) <= 1.2e-7 * sample).all())

    def decade(values: FloatArray) -> FloatArray:
        return 10 ** np.floor(np.log10(values.clip(1e-300)))

    if step := next((10.0**-n for n in range(13) if is_cut_to(10.0**-n)), None):
        steps = np.maximum(steps, step)
    if step := next((10.0**-n for n in range(1, 6) if is_cut_to(decade(sample) * 10.0**-n)), None):
        steps = np.maximum(steps, decade(sizes) * step)
    return steps
