"""The time of each row of an xarray object, which may hold waveform packets."""

import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.time.time import Time, as_time
from tracers_frames._data import packets
from tracers_frames._data.description import described, flattened
from tracers_frames._data.time_arrays import TimeArrays, on_dims, time_arrays

_SPECTRAL = re.compile(r"energ|freq|anode|angle|pitch|species|mass|channel|bin|look", re.IGNORECASE)
_OFFSET_NAME = re.compile(r"epoch.?offset", re.IGNORECASE)
_log = logging.getLogger("tracers_frames")


def row_times(data: Any, times: Any, row_dims: tuple) -> Any:
    """Return times or `TimeArrays` that broadcast against the rows, which lie along `row_dims`."""
    shape = tuple(data.sizes[dim] for dim in row_dims)
    given = times
    is_named = hasattr(times, "dims") and set(times.dims) <= set(row_dims)
    if is_named:
        untimed = [dim for dim in row_dims if dim not in times.dims and data.sizes[dim] > 1]
        times = time_arrays(times, row_dims)
    elif times is not None and len(shape) == 2 and shape[1] > 1:
        times = time_arrays(times)
        untimed = [row_dims[1]] * (times.shape in (shape[:1], (shape[0], 1)))
    else:
        untimed = []
    name = data.name if isinstance(data.name, str) else "The data"
    if not untimed:
        picked = _times_of_picked_samples(data, given, row_dims, name)
        return times if picked is None else picked
    found = {dim: _offsets(data, dim, row_dims) for dim in untimed}
    for key, unit in filter(None, found.values()):
        starts = times if is_named else TimeArrays(times.read, (times.arrays[0].reshape(-1, 1),))
        return _offset(starts, data.coords[key], unit, row_dims, name)
    if is_named and len(shape) > 1 and found[untimed[0]] is not None:
        _log.warning(
            "%s has %d samples at each time, and no coordinate such as EpochOffset times them, so "
            "they share that time. For a waveform, add that coordinate or pass a time for each "
            "sample. For a spectrum, give %s a coordinate with a unit.",
            *(name, data.sizes[untimed[0]], untimed[0]),
        )
    return times


def _offset(
    starts: TimeArrays, coordinate: Any, unit: Any, row_dims: tuple, name: str
) -> TimeArrays:
    fills, where = described(coordinate.attrs).fills[0], f"{name}: {coordinate.name}"
    read = partial(_sample_times, starts.read, unit, fills, where)
    return TimeArrays(read, (*starts.arrays, on_dims(coordinate, row_dims)))


def _sample_times(
    read: Callable[[Any], Time], unit: Any, fills: Any, where: str, starts: Any, offsets: Any
) -> Time:
    offsets = np.asarray(offsets)
    if offsets.dtype.kind == "m":
        offsets = offsets / np.timedelta64(1, "ns")
    missing = is_fill(offsets) | np.isin(offsets, fills)
    starts_ns, offsets, missing = np.broadcast_arrays(read(starts).tt2000, offsets, missing)
    flat = Time.from_tt2000(starts_ns.ravel()), offsets.ravel(), unit, missing.ravel()
    return packets.offset_times(*flat, where).reshape(offsets.shape)


def _times_of_picked_samples(
    data: Any, times: Any, row_dims: tuple, name: str
) -> TimeArrays | None:
    """Packets that were stacked, or cut to one sample, keep their offsets but not their axis."""
    on_rows = [each for each in data.coords.values() if set(each.dims) <= set(row_dims)]
    stated = flattened(data.attrs)
    dependency = str(stated.get("DEPEND_1", ""))
    found = [
        each
        for each in on_rows
        if each.dtype.kind in "fium"
        and (
            each.name == dependency
            or _OFFSET_NAME.search(dependency if each.name == "v1" else str(each.name))
        )
    ]
    clocks = [each for each in on_rows if each.dtype.kind == "M" and each.ndim < 2]
    if times is None or len(found) != 1 or not clocks:
        return None
    coordinate = found[0]
    unit = next(iter(described(coordinate.attrs).units), None)
    if coordinate.name == "v1":
        unit = _unit_of_v1(unit, stated)
    unit = "ns" if coordinate.dtype.kind == "m" else unit
    if not packets.offsets_among({str(coordinate.name): unit}, str(coordinate.name)):
        return None
    # Other times than the packets' are the user's own, and hold the offsets already.
    clock = next((each for each in clocks if each.name == stated.get("DEPEND_0")), clocks[0])
    starts = time_arrays(clock, row_dims)
    is_clock = hasattr(times, "dims") and times.name == clock.name and times.equals(clock)
    if not is_clock and not np.array_equal(
        np.ravel(as_time(times).tt2000), np.ravel(starts.whole().tt2000)
    ):
        return None
    is_stacked = any(
        clock.name in index.names and index.nlevels > 1 for index in data.indexes.values()
    )
    is_shared = bool(set(clock.dims) & set(coordinate.dims)) and coordinate.ndim == 1
    if is_shared and not is_stacked and np.unique(clock.values).size == clock.size:
        if len(clocks) == 1:
            _log.warning(
                "%s: %s is not added to %s, whose times all differ. If they are the packets' "
                "times, pass the sum as the times. If not, drop %s.",
                *(name, coordinate.name, clock.name, coordinate.name),
            )
        return None
    return _offset(starts, coordinate, unit, row_dims, name)


def _unit_of_v1(unit: Any, stated: dict[str, Any]) -> Any:
    unit = unit or stated.get("DEPEND_1_UNITS")
    if unit == stated.get("UNITS"):  # pyspedas puts the data's unit in place of a missing one.
        unit = None
    is_offset = "offset" in str(stated.get("DEPEND_1", "")).lower()
    return "ns" if is_offset and not is_stated(unit) else unit


def _offsets(data: Any, dim: Any, row_dims: tuple) -> tuple | None:
    """Return the name and unit of the offsets along `dim`; None for a spectrum, () if unknown."""
    along = {
        str(key): each
        for key, each in data.coords.items()
        if dim in each.dims and set(each.dims) <= set(row_dims)
    }
    units = {
        key: "ns" if each.dtype.kind == "m" else next(iter(described(each.attrs).units), None)
        for key, each in along.items()
        if each.dtype.kind in "fium"
    }
    stated = flattened(data.attrs)
    dependency = str(stated.get("DEPEND_1", ""))
    if dependency not in units and "v1" in units:  # pyspedas gives DEPEND_1 this name.
        units["v1"], dependency = _unit_of_v1(units["v1"], stated), "v1"
    if dependency not in units:
        with_unit = [key for key, unit in units.items() if is_stated(unit)]
        dependency = max(with_unit, key=lambda key: bool(size_in(units[key], "s")), default="")
    key = packets.offsets_among(units, dependency)
    if key:
        return key, units[key]
    is_spectrum = key is None or len(units) < len(along) or _SPECTRAL.search(f"{dim} {[*along]}")
    return None if is_spectrum else ()
