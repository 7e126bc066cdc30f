"""The time of each row of an xarray object, which may hold waveform packets."""

import logging
import re
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.time.time import as_time
from tracers_frames._data import packets
from tracers_frames._data.description import described, flattened
from tracers_frames._data.units import is_stated, size_in

_SPECTRAL = re.compile(r"energ|freq|anode|angle|pitch|species|mass|channel|bin|look", re.IGNORECASE)
_log = logging.getLogger("tracers_frames")


def row_times(data: Any, times: Any, row_dims: tuple) -> Any:
    """Return times that broadcast against the rows, whose dimensions are `row_dims`."""
    shape = tuple(data.sizes[dim] for dim in row_dims)
    is_named = hasattr(times, "dims") and set(times.dims) <= set(row_dims)
    if is_named:
        untimed = [dim for dim in row_dims if dim not in times.dims and data.sizes[dim] > 1]
        times = _along(times, row_dims)
    elif times is not None and len(shape) == 2 and shape[1] > 1:
        untimed = [row_dims[1]] * (as_time(times).shape in (shape[:1], (shape[0], 1)))
    else:
        untimed = []
    if not untimed:
        return times
    name = data.name if isinstance(data.name, str) else "The data"
    found = {dim: _offsets(data, dim, row_dims) for dim in untimed}
    for key, unit in filter(None, found.values()):
        coordinate = data.coords[key]
        offsets = _along(coordinate, row_dims)
        if offsets.dtype.kind == "m":
            offsets = offsets / np.timedelta64(1, "ns")
        missing = is_fill(offsets) | np.isin(offsets, described(coordinate.attrs).fills[0])
        starts = as_time(times) if is_named else as_time(times).reshape(-1, 1)
        return packets.offset_times(starts, offsets, unit, missing, f"{name}: {key}")
    if is_named and len(shape) > 1 and found[untimed[0]] is not None:
        _log.warning(
            "%s has %d samples at each time, and no coordinate such as EpochOffset times them, so "
            "they share that time. For a waveform, add that coordinate or pass a time for each "
            "sample. For a spectrum, give %s a coordinate with a unit.",
            *(name, data.sizes[untimed[0]], untimed[0]),
        )
    return times


def _along(coordinate: Any, row_dims: tuple) -> np.ndarray:
    """xarray matches axes by name, where NumPy would match them from the right."""
    return coordinate.variable.set_dims(row_dims).transpose(*row_dims).values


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
        unit = units["v1"] or stated.get("DEPEND_1_UNITS")
        if unit == stated.get("UNITS"):  # It puts the data's unit in place of a missing one.
            unit = None
        units["v1"] = unit if is_stated(unit) or "offset" not in dependency.lower() else "ns"
        dependency = "v1"
    if dependency not in units:
        with_unit = [key for key, unit in units.items() if is_stated(unit)]
        dependency = max(with_unit, key=lambda key: bool(size_in(units[key], "s")), default="")
    key = packets.offsets_among(units, dependency)
    if key:
        return key, units[key]
    is_spectrum = key is None or len(units) < len(along) or _SPECTRAL.search(f"{dim} {[*along]}")
    return None if is_spectrum else ()
