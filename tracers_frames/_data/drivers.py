"""The drivers of an external field model, such as Kp or the solar wind's pressure, in time.

A value holds from its own time until the next row's, since OMNI's rows are averages that start
there. Nothing is interpolated. Hourly rows at the half hour are centres, and hold from the full
hour. Up to two missing rows are bridged, if they span an hour at most. Before a longer gap, and at
the end, a value holds for one usual step, and never for more than a day.
"""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.label import unit_in
from tracers_frames._common.labels.times import parse_time_label
from tracers_frames._common.labels.units import is_stated, kind_of, size_in
from tracers_frames._common.labels.words import frames_in, key_of
from tracers_frames._common.time.leap_seconds import NS_PER_S
from tracers_frames._common.time.time import Time, as_time
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._data.blanks import NINES
from tracers_frames._data.containers import named_columns, unwrap
from tracers_frames._data.description import described
from tracers_frames._data.omni import Column, file_columns, is_named, kp_number, unit_if_named
from tracers_frames._data.tables.layout import TIME_NAMES

DRIVER_NAMES = (
    *("kp", "pdyn_npa", "dst_nt", "by_imf_nt", "bz_imf_nt", "g1", "g2"),
    *(f"w{n}" for n in range(1, 7)),
)
_IMF = ("by_imf_nt", "bz_imf_nt")
# A shorter run of nines is a measurement, as a Dst of -99 nT or a pressure of 9.99 nPa is.
_LEAST_FILL = {"kp": 9.9, "pdyn_npa": 99.9, "dst_nt": 999} | dict.fromkeys(_IMF, 99.9)
_FILLS = (9.9, 9.99, 99, 99.9, 99.99, 99.999, 999, *NINES, 32768, 2**31)
_LIMITS = {"kp": (0, 9), "pdyn_npa": (0, np.inf)}
_NPA = {"npa": 1, "nanopascal": 1, "ppa": 1e-3, "upa": 1e3, "pa": 1e9, "pascal": 1e9}
_TABLE = "The table"
_HOUR_NS = 3600 * NS_PER_S
_MOST_STEPS_HELD = 3
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True, eq=False)
class Driver:
    """`values` are those before, between and after the times in `changes_et`."""

    changes_et: FloatArray
    values: FloatArray
    description: str

    def at(self, et: FloatArray) -> FloatArray:
        """Return NaN where there is no value."""
        found = self.values[np.searchsorted(self.changes_et, et, side="right")]
        return np.where(np.isnan(et), np.nan, found)


def driver_of(name: str, given: Any) -> Driver:
    """Take a number, a pair (times, values), or a Series or DataArray with times."""
    if isinstance(given, Driver):
        return given
    column = _column(name, given)
    if name in DRIVER_NAMES and is_named(column.label, [n for n in DRIVER_NAMES if n != name]):
        raise InputError(f"{name} is given {column.label}, which is another driver. Correct that.")
    if problem := _frame_problem(name, column, needs_frame=False):
        raise InputError(problem)
    if column.time.shape:
        return _in_time(name, [column])
    value = _values(name, column)
    if np.isnan(value[0]):
        raise InputError(f"{name} is {given}, which marks a missing value. Give a measured one.")
    is_in_thirds = kp_number(given) is not given
    return Driver(np.empty(0), value, given.strip() if is_in_thirds else f"{value[0]:g}")


def read_drivers(source: Any, names: Sequence[str]) -> dict[str, Driver]:
    """Return those of `names` that a file, a list of files or a table in memory holds.

    Where files of unlike steps hold the same driver, the finest counts for as long as it has rows.
    SYM-H counts only outside the rows of Dst.
    """
    columns: list[Column] = []
    for each in source if isinstance(source, list | tuple) else [source]:
        is_path = isinstance(each, str | os.PathLike)
        columns += file_columns(Path(each).expanduser(), names) if is_path else _held(each, names)
    drivers = {}
    for name in names:
        named = [column for column in columns if is_named(column.label, [name])]
        problems = [_frame_problem(name, column, needs_frame=True) for column in named]
        usable = [column for column, problem in zip(named, problems, strict=True) if not problem]
        if usable:
            drivers[name] = _in_time(name, usable)
        served = {column.about.source for column in usable}
        for column, problem in zip(named, problems, strict=True):
            if not usable:
                raise InputError(problem)
            if column.about.source not in served:
                _log.warning("%s It is left out.", problem)
    return drivers


def _held(table: Any, names: Sequence[str]) -> list[Column]:
    """Return the drivers' columns of a DataFrame, a Dataset, a mapping or a like table."""
    is_mapping = isinstance(table, Mapping) or hasattr(table, "iloc")
    items = list((table if is_mapping else named_columns(table)).items())
    if not items or (hasattr(table, "iloc") and table.ndim == 1):
        raise InputError(
            "The drivers must be a file, a list of files, or a DataFrame, Dataset or mapping with "
            f"a time and named columns, not this {type(table).__name__}."
        )
    clocks = [
        values
        for key, values in items
        if _is_dated(values) or key_of(str(key)) in TIME_NAMES or parse_time_label(str(key)).is_time
    ]
    clocks = [*filter(_is_dated, clocks), *(each for each in clocks if not _is_dated(each))]
    columns = []
    for key, values in (item for item in items if is_named(item[0], names)):
        is_timed = _is_dated(_times_of(values)) or not clocks
        column = _column(str(key), values if is_timed else (clocks[0], values))
        if not column.time.shape:
            raise InputError(f"{key} has no times. Give a single number by its own name instead.")
        if len(clocks) > 1 and not is_timed and not (_unix_ns(column) % (24 * _HOUR_NS)).any():
            raise InputError(
                "The table's dates and times of day are apart. Join them in one column."
            )
        columns.append(replace(column, label=str(key), about=replace(column.about, source=_TABLE)))
    return columns


def _is_dated(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "kind", "") == "M" and values.ndim == 1


def _times_of(series: Any) -> Any:
    if hasattr(series, "iloc"):
        return series.index if series.index.dtype.kind not in "iuf" else None
    return next(filter(_is_dated, getattr(series, "coords", {}).values()), None)


def _column(name: str, given: Any) -> Column:
    """The column of a single number has one time without a shape."""
    is_pair = isinstance(given, tuple | list) and len(given) == 2 and hasattr(given[0], "__len__")
    times, data = given if is_pair else (_times_of(given), given)
    label, attributes = getattr(data, "name", ""), getattr(data, "attrs", {})
    forms = f"{name} must be a number, a pair (times, values), or a Series or DataArray with times"
    try:
        # `unwrap` would take these two for vectors.
        data = data.data if hasattr(data, "coords") else data
        if hasattr(data, "iloc"):
            data = data.to_numpy(na_value=np.nan) if data.isna().any(axis=None) else data.to_numpy()
        if data is None or (kind := np.asarray(data).dtype.kind) not in "fiuOU":
            raise TypeError("it holds no real numbers")
        if kind in "OU":
            cells = [kp_number(cell) if is_named(name, ["kp"]) else cell for cell in np.ravel(data)]
            data = np.array(cells, float).reshape(np.shape(data))
    except (TypeError, ValueError) as error:
        raise InputError(f"{forms}: {error}.") from None
    bare = unwrap(data, None, f"values of {name}")
    values = bare.values if bare.mask is None else np.where(bare.mask, np.nan, bare.values)
    if times is None and values.ndim:
        raise InputError(f"{forms}. These {values.size} values have no times.")
    time = Time(None) if times is None else as_time(times)
    if times is not None and not (values.ndim == 1 and time.shape == values.shape):
        raise InputError(
            f"{name} needs one value for each time, but its times have the shape {time.shape} and "
            f"its values {values.shape}."
        )
    about = described(attributes, source=name, units=bare.description.units)
    label = label if isinstance(label, str) and label else name
    return Column(label, about, time, values.ravel(), range(values.size), "index")


def _frame_problem(name: str, column: Column, needs_frame: bool) -> str:
    about = column.about
    frames = {*frames_in(column.label), *about.frames.values()}
    frames = frames or set(frames_in(" ".join(about.prose)))
    is_gsm = frames == {"GSM"} or (
        not frames and (not needs_frame or "imf" in column.label.lower())
    )
    if name not in _IMF or is_gsm:
        return ""
    axis, opening = name[:2].upper(), f"{about.source}: {column.label}"
    if not frames:
        return f"{opening} does not name its frame. If that is GSM, name it {axis}_GSM."
    return (
        f"{opening} is in {min(frames - {'GSM'})}, but the models need GSM. Fetch OMNI's "
        f"{axis}_GSM, or convert the field to GSM first."
    )


def _values(name: str, column: Column) -> FloatArray:
    """Return them in the driver's unit, with NaN for fill."""
    stored, size = column.values.astype(float), _size(name, column)
    with np.errstate(over="ignore"):
        # Fill is often stored in another precision than it is stated in.
        single = stored.astype(np.float32)
        is_stated_fill = np.isin(single, np.array(column.about.fills[0], np.float32))
    is_nines = np.isin(abs(single), np.array(_FILLS, np.float32))
    is_nines &= abs(stored * size) >= _LEAST_FILL.get(name, 999.9) * (1 - 1e-6)
    # GFZ marks a missing Kp with -1.
    is_blank = is_fill(stored) | is_stated_fill | is_nines | ((stored == -1) & (name == "kp"))
    values = np.where(is_blank, np.nan, stored * size)
    if name == "kp" and _is_kp_times_ten(column, values[~is_blank]):
        values = np.where(np.isin(values % 10, (3, 7)), np.round(values * 0.3) / 3, values / 10)
    low, high = _LIMITS.get(name, (-np.inf, np.inf))
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        remedy = "Correct it."
        if values[row] > high:
            remedy = "If this is OMNI's Kp times ten, divide it by ten, or name its column Kp*10."
        where = f"{column.where(row)}: " if column.time.shape else ""
        raise InputError(f"{where}{name} cannot be {stored[row]:g}. {remedy}")
    return values


def _size(name: str, column: Column) -> float:
    """Return the size of the column's unit in the driver's."""
    about = column.about
    wanted = {"npa": "nPa", "nt": "nT"}.get(name.rpartition("_")[2]) or unit_in(name)
    in_label = unit_if_named(column.label, name)
    if in_label is None:
        pascals = re.search(r"(?i)(?<=[\W_])\w?pa\b", column.label)
        in_label = pascals[0] if pascals else unit_in(column.label)
    # A name outlives a change of unit, so a unit that is stated apart from it comes first.
    units: list[Any] = [*about.units, in_label]
    for unit in filter(is_stated, units):
        if not wanted:
            size = None if name in DRIVER_NAMES and kind_of(unit) else 1.0
        elif hasattr(unit, "is_equivalent") and wanted == "nPa":
            size = unit.to(wanted) if unit.is_equivalent(wanted) else None
        else:
            size = _NPA.get(key_of(str(unit))) if wanted == "nPa" else size_in(unit, wanted)
        if size is None:
            raise InputError(
                f"{about.source}: {column.label} is in {unit}, which cannot be turned into "
                f"{wanted or 'a plain number'}. Convert it, or correct its unit."
            )
        return float(size)
    return 1.0


def _is_kp_times_ten(column: Column, present: FloatArray) -> bool:
    """OMNI writes 3+ as 33. Labels outlive a division by ten, so the values must agree."""
    label = column.label
    says_so = bool(re.search(r"(?i)kp[\W_x]*(10|1800)", " ".join([label, *column.about.prose])))
    may_be = bool(re.search("KP|index", label))
    is_coded = bool(np.isin(present % 10, (0, 3, 7)).all())
    if (present > 9).any():
        return says_so or (may_be and is_coded)
    if label == "kp":
        return False
    is_as_stored = column.file_name or column.values.dtype.kind in "iu" or "10" in label
    if is_coded and present.any() and (says_so or may_be) and not (says_so and is_as_stored):
        raise InputError(
            f"{column.about.source}: {label} may be Kp itself, or OMNI's Kp times ten, since it "
            "holds only 0, 3 and 7. Name it kp, or Kp*10."
        )
    return says_so and is_coded


def _in_time(name: str, columns: Sequence[Column]) -> Driver:
    steps_ns = [_usual_step_ns(column) for column in columns]
    if not any(steps_ns):
        raise InputError(
            f"{columns[0].about.source}: {name} has fewer than two times, which does not show how "
            "long a value holds. Give a longer span, or a single number."
        )
    kinds: dict[tuple[bool, int], list[Column]] = {}
    for column, step_ns in zip(columns, steps_ns, strict=True):
        is_stand_in = name == "dst_nt" and "symh" in key_of(column.label)
        kind = is_stand_in, step_ns or min(filter(None, steps_ns))
        kinds.setdefault(kind, []).append(column)
    layers = [
        (*_steps(name, alike, step_ns), _description(alike) + ", in place of Dst" * is_stand_in)
        for (is_stand_in, step_ns), alike in sorted(kinds.items())
    ]
    layers = [layer for layer in layers if np.isfinite(layer[1]).any()] or layers[:1]
    edges_ns = np.unique(np.concatenate([layer[0] for layer in layers]))
    values, descriptions = np.full(len(edges_ns), np.inf), []
    for starts_ns, held, description in layers:
        found = np.append(np.inf, held)[np.searchsorted(starts_ns, edges_ns, side="right")]
        descriptions += [description] * bool((np.isinf(values) & ~np.isinf(found)).any())
        values = np.where(np.isinf(values), found, values)
    changes = np.append(True, np.diff(np.nan_to_num(values, nan=1e31, posinf=1e31)) != 0)
    values = np.append(np.nan, np.where(np.isinf(values), np.nan, values)[changes])
    return Driver(
        as_time(edges_ns[changes].view("M8[ns]")).et, values, "; elsewhere ".join(descriptions)
    )


def _unix_ns(column: Column) -> IntArray:
    return column.time.datetime64.view(np.int64)


def _usual_step_ns(column: Column) -> int:
    """Return 0 if there is no step."""
    steps_ns = np.sort(np.diff(np.unique(_unix_ns(column)[~column.time.missing])))
    step_ns = int(steps_ns[(len(steps_ns) - 1) // 2]) if steps_ns.size else 0
    return round(step_ns, -6) or step_ns


def _steps(name: str, columns: Sequence[Column], step_ns: int) -> tuple[IntArray, FloatArray]:
    """Return the Unix times at which values start. They are NaN for fill, and inf without rows."""
    parts = []
    for number, column in enumerate(columns):
        rows = np.flatnonzero(~column.time.missing)
        times_ns = _unix_ns(column)[rows]
        # Kp's own three hours are centred in the same way.
        is_centred = (
            step_ns in (_HOUR_NS, 3 * _HOUR_NS) and (times_ns % step_ns == step_ns // 2).all()
        )
        times_ns = times_ns - (step_ns // 2 if is_centred else 0)
        parts.append((times_ns, _values(name, column)[rows], np.full(len(rows), number), rows))
    starts_ns, values, owners, rows = map(np.concatenate, zip(*parts, strict=True))
    # NaN sorts last, so a value is preferred to fill at the same time.
    order = np.lexsort((values, starts_ns))
    starts_ns, values = starts_ns[order], values[order]
    repeats = np.diff(starts_ns) == 0
    conflicts = repeats & (np.diff(values) > 1e-6 * abs(values[1:]))
    for place in np.flatnonzero(conflicts)[:1]:
        one, other = (columns[owners[n]].where(rows[n]) for n in sorted(order[place : place + 2]))
        raise InputError(
            f"{other}: conflicting duplicate. {one} has another {name} for the same time, "
            f"{starts_ns.view('M8[ns]')[place].astype('M8[s]')} UTC. Remove the wrong one."
        )
    starts_ns, values = (each[np.append(True, ~repeats)] for each in (starts_ns, values))
    step_ns = min(step_ns, 24 * _HOUR_NS)
    longest_ns = min(_MOST_STEPS_HELD * step_ns, step_ns + _HOUR_NS)
    lasts = np.flatnonzero(np.append(np.diff(starts_ns) > longest_ns, True))
    ends_ns = starts_ns[lasts] + step_ns
    return np.insert(starts_ns, lasts + 1, ends_ns), np.insert(values, lasts + 1, np.inf)


def _description(columns: Sequence[Column]) -> str:
    files = list(dict.fromkeys(column.file_name for column in columns))
    if not all(files):
        series = f"a series of {sum(column.values.size for column in columns)} values"
        return series if columns[0].about.source != _TABLE else f"{columns[0].label}, {series}"
    listed = (
        " and ".join(files) if len(files) < 3 else f"{files[0]} and {len(files) - 1} more files"
    )
    return f"{columns[0].label} of {listed}"
