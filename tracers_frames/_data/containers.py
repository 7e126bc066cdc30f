"""pandas, xarray and astropy objects go in and come back as the same kind of object.

None of these packages is imported: they are recognised by their attributes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._data.naming import FRAME_ATTRIBUTES, swap_frame, without_satellite
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.types import FloatArray

_STALE_ATTRIBUTES = ("VALIDMIN", "VALIDMAX", "SCALEMIN", "SCALEMAX", "LABL_PTR_1", "LABL_PTR_2")


@dataclass(frozen=True)
class Unwrapped:
    """Bare values, their times (perhaps from an index), and the way back into the container."""

    values: Any
    times: Any
    rewrap: Callable[[FloatArray], Any]


def unwrap(data: Any, times: Any, source: str, target: str) -> Unwrapped:
    package = type(data).__module__.partition(".")[0]
    if package == "pandas" and hasattr(data, "index"):
        return _unwrap_pandas(data, times, source, target)
    if package == "xarray" and hasattr(data, "coords") and hasattr(data, "dtype"):
        return _unwrap_xarray(data, times, source, target)
    if is_quantity(data):
        return Unwrapped(data.value, times, lambda result: result << data.unit)
    return Unwrapped(data, times, lambda result: result)


def is_quantity(data: Any) -> bool:
    return type(data).__module__.startswith("astropy") and hasattr(data, "unit")


def length_unit_of(data: Any) -> Any:
    """Return the astropy unit or the units attribute that the data states, or None."""
    if is_quantity(data) or is_quantity(getattr(data, "variable", None) is not None and data.data):
        return data.unit if is_quantity(data) else data.data.unit
    attributes = getattr(data, "attrs", {})
    return attributes.get("units", attributes.get("UNITS"))


def _relabel(label: Any, source: str, target: str) -> Any:
    return swap_frame(label, source, target) or label if isinstance(label, str) else label


def _retagged(attributes: dict, source: str, target: str) -> dict:
    tagged = {}
    for key, value in attributes.items():
        if key in FRAME_ATTRIBUTES:
            if str(value).strip().upper() not in (source, without_satellite(source)):
                raise InputError(
                    f"The data's {key} attribute says {value}, not {source}. "
                    "Correct the source frame, or the attribute."
                )
            tagged[key] = target
        elif key not in _STALE_ATTRIBUTES:
            tagged[key] = _relabel(value, source, target)
    return tagged


def _unwrap_pandas(data: Any, times: Any, source: str, target: str) -> Unwrapped:
    is_table = data.ndim == 2
    if times is None and is_table and data.index.dtype.kind == "M":
        times = data.index
    try:
        values = data.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError("Pass only the numeric component columns of the table.") from error
    attributes = _retagged(data.attrs, source, target)

    def rewrap(result: FloatArray) -> Any:
        if result.shape != data.shape:
            return result
        labels = [_relabel(label, source, target) for label in data.axes[-1]]
        axes = {"index": data.index, "columns": labels} if is_table else {"index": labels}
        wrapped = type(data)(result, **axes)
        wrapped.attrs = attributes
        return wrapped

    return Unwrapped(values, times, rewrap)


def _unwrap_xarray(data: Any, times: Any, source: str, target: str) -> Unwrapped:
    clocks = [coordinate for coordinate in data.coords.values() if coordinate.dtype.kind == "M"]
    if times is None and len(clocks) == 1:
        times = clocks[0]
    timed = {dim for clock in (*clocks, times) for dim in getattr(clock, "dims", ())}
    components = [dim for dim in data.dims if dim not in timed and data.sizes[dim] in (3, 6)]
    arranged = data.transpose(..., components[-1]) if components else data
    row_dims = arranged.dims[:-1]
    if hasattr(times, "dims") and set(times.dims) <= set(row_dims):
        # xarray matches axes by name, where NumPy would match them from the right.
        times = times.variable.set_dims(row_dims).transpose(*row_dims).values
    inner = unwrap(arranged.data, times, source, target)
    attributes = _retagged(data.attrs, source, target)

    def rewrap(result: FloatArray) -> Any:
        if result.shape != arranged.shape:
            return inner.rewrap(result)
        wrapped = arranged.copy(deep=False, data=inner.rewrap(result)).transpose(*data.dims)
        wrapped.name, wrapped.attrs = _relabel(data.name, source, target), attributes
        for name, labels in data.coords.items():
            if labels.dims == arranged.dims[-1:] and labels.dtype.kind in "UO":
                new = [_relabel(label, source, target) for label in labels.values.tolist()]
                wrapped = wrapped.assign_coords({name: (labels.dims, new)})
        return wrapped

    return Unwrapped(inner.values, times, rewrap)
