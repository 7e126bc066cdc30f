"""Times as the arrays that they are read from, so that they can be read whole or chunk by chunk."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_dask_array
from tracers_frames._common.time.time import Time, as_time


@dataclass(frozen=True)
class TimeArrays:
    """`read` makes times of the `arrays`, which are NumPy's, Dask's or a `Time`, and broadcast."""

    read: Callable[..., Time]
    arrays: tuple[Any, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(array.shape for array in self.arrays))

    def whole(self) -> Time:
        return self.read(*self.arrays)


def time_arrays(times: Any, dims: tuple | None = None) -> TimeArrays:
    """Take any times without computing them. Those of xarray are laid along `dims`, if given."""
    if isinstance(times, TimeArrays):
        return times
    if is_dask_array(times):
        return TimeArrays(as_time, (times,))
    if not (hasattr(times, "dims") or hasattr(times, "to_dask_array")):
        return TimeArrays(as_time, (as_time(times),))
    # A name or an attribute may state a scale or a zone, unless the type itself has a zone.
    read: Callable[..., Time] = partial(_read_named, times.name, dict(getattr(times, "attrs", {})))
    has_zone = getattr(times.dtype, "tz", None) is not None
    if hasattr(times, "dims"):
        if has_zone:
            times = type(times)(times.data.tz_convert(None).to_numpy(), dims=times.dims)
        array = on_dims(times, times.dims if dims is None else dims)
    else:
        series = (
            times
            if hasattr(type(times), "dt") and not hasattr(type(times), "to_series")
            else times.to_series()
        )
        array = (series.dt.tz_convert(None) if has_zone else series).to_dask_array()
    return TimeArrays(as_time if has_zone else read, (array,))


def on_dims(coordinate: Any, dims: tuple) -> Any:
    """xarray matches axes by name, where NumPy would match them from the right."""
    variable = coordinate.variable.transpose(*(dim for dim in dims if dim in coordinate.dims))
    array = variable.data if is_dask_array(variable.data) else variable.values
    return array[(*(slice(None) if dim in coordinate.dims else None for dim in dims), ...)]


class _Named(np.ndarray):
    name: Any
    attrs: dict


def _read_named(name: Any, attributes: dict, values: Any) -> Time:
    named = np.asarray(values).view(_Named)
    named.name, named.attrs = name, attributes
    return as_time(named)
