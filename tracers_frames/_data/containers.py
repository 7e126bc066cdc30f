"""NumPy, pandas, xarray, astropy and pint objects go in, and come back as the same kind. Other
tables keep their labels on the way in, and come back as arrays.

None of these packages is imported: they are recognised by their attributes.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tracers_frames._common.arrays import unmasked
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels import groups
from tracers_frames._common.labels.label import unit_in
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.types import BoolArray
from tracers_frames._data.description import Description, described, restated_attributes
from tracers_frames._data.naming import FRAME_ATTRIBUTES, swap_frame
from tracers_frames._data.xarray_times import row_times

_PLAIN_TYPES = {float, int, np.float64, np.float32, np.int64, np.ndarray}
_log = logging.getLogger("tracers_frames")
_PACKED_ATTRIBUTES = {"scale_factor": 1, "add_offset": 0}


@dataclass(frozen=True)
class Relabelling:
    """The change of frame, and any new labels for the components, name or unit."""

    source: str
    target: str
    labels: Sequence[str] = ()
    name: str = ""
    unit: str = ""

    def of(self, label: Any) -> Any:
        return (
            swap_frame(label, self.source, self.target) or label
            if isinstance(label, str)
            else label
        )

    def of_components(self, labels: Sequence[Any]) -> list[Any]:
        return list(self.labels) or [self.of(label) for label in labels]

    def of_attributes(self, attributes: dict) -> dict:
        if not self.name:
            return restated_attributes(attributes, self.source, self.target)
        # Another quantity, of which only the frame and the unit are known.
        known = {FRAME_ATTRIBUTES[0]: self.target, "UNITS": self.unit, "units": self.unit}
        return {key: text for key, text in known.items() if text}


@dataclass(frozen=True)
class Unwrapped:
    """A plain array with components last, its metadata, and how to rebuild the container."""

    values: np.ndarray
    times: Any = None
    description: Description = field(default_factory=Description)
    mask: BoolArray | None = None
    rewrap: Callable[[np.ndarray, Relabelling], Any] = field(default_factory=lambda: _bare)


def unwrap(data: Any, times: Any = None, what: str = "vectors") -> Unwrapped:
    if type(data) is np.ndarray and not data.dtype.names:
        return Unwrapped(_numbers(data, what), times)
    packages = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if "dask_expr" in packages or ("dask" in packages and hasattr(data, "index")):
        # Like the other tables below, it comes back as an array.
        return replace(_unwrap_pandas(data.compute(), times, what), rewrap=_bare)
    if columns := named_columns(data):
        arrow = getattr(data.schema, "metadata", None) if "pyarrow" in packages else None
        stated = {key.decode(errors="replace"): text for key, text in (arrow or {}).items()}
        return _unwrap_columns(columns, getattr(data, "meta", stated), times, what)
    if "pandas" in packages and hasattr(data, "index"):
        return _unwrap_pandas(data, times, what)
    if "xarray" in packages and hasattr(data, "coords") and hasattr(data, "dtype"):
        return _unwrap_xarray(data, times, what)
    if "pint" in packages:
        inner = unwrap(data.magnitude, times, what)
        description = Description(units=[str(data.units)])
        return replace(
            inner,
            description=description,
            rewrap=lambda result, change: type(data)(result, _new_unit(data.units, change)),
        )
    if isinstance(data, list | tuple) and not _is_plain(data):
        return _unwrap_sequence(data, times, what)
    values, mask = unmasked(data)
    unit = getattr(data, "unit", None) if "astropy" in packages else None
    # spacepy and h5py keep a variable's attributes in `attrs`.
    attributes = getattr(data, "meta" if "astropy" in packages else "attrs", None)
    description = described(
        attributes if isinstance(attributes, Mapping) else {},
        units=[unit] * is_stated(unit),
        name=getattr(data, "name", None) if "astropy" in packages else "",
    )
    if unit is None:
        return Unwrapped(_numbers(values, what), times, description, mask)
    return Unwrapped(
        _numbers(values, what),
        times,
        description,
        mask,
        lambda result, change: result << (1 * unit).__class__(1, _new_unit(unit, change)).unit,
    )


def named_columns(data: Any) -> dict[str, Any]:
    """Return the columns of a table of Arrow, Polars, astropy or NumPy, or of a named tuple."""
    if isinstance(data, tuple):
        return dict(zip(getattr(data, "_fields", ()), data, strict=False))
    package = type(data).__module__.partition(".")[0]
    if package == "polars" and hasattr(data, "collect_schema"):
        return dict(data.lazy().collect().to_dict())
    names = (
        getattr(data, "column_names", None)
        if package == "pyarrow"
        else getattr(getattr(data, "dtype", None), "names", None)
    )
    return {name: data[name] for name in names or ()}


def _unwrap_columns(columns: dict[str, Any], attributes: Any, times: Any, what: str) -> Unwrapped:
    items = [unwrap(column, None, what) for column in columns.values()]
    values = [i.values if i.mask is None else np.where(i.mask, np.nan, i.values) for i in items]
    units = [
        next(iter(item.description.units), None) or unit_in(name)
        for name, item in zip(columns, items, strict=True)
    ]
    description = described(
        attributes, labels=list(columns), units=units * any(map(is_stated, units))
    )
    return Unwrapped(np.stack(values, axis=-1), times, description)


def _bare(result: np.ndarray, change: Relabelling) -> np.ndarray:
    return result


def _new_unit(old: Any, change: Relabelling) -> Any:
    return change.unit if change.unit and change.unit != str(old) else old


def _numbers(values: Any, what: str) -> np.ndarray:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiucO":
            raise TypeError(f"their type is {array.dtype}")
        return array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be an array of real numbers: {error}.") from error


def _is_plain(values: Sequence[Any], depth: int = 0) -> bool:
    others = set(map(type, values)) - _PLAIN_TYPES
    if others <= {list, tuple} and others and depth < 32:
        return all(_is_plain(each, depth + 1) for each in values if type(each) in others)
    return not any(hasattr(kind, "shape") and not issubclass(kind, np.generic) for kind in others)


def _unwrap_sequence(data: Sequence[Any], times: Any, what: str) -> Unwrapped:
    """NumPy would drop the masks and units of a list's items."""
    items = [unwrap(item, None, what) for item in data]
    first = next((item for item in items if item.description.units), items[0])
    values = []
    for item in items:
        numbers = item.values if item.mask is None else np.where(item.mask, np.nan, item.values)
        if item.description.units and str(item.description.units[0]) != str(
            first.description.units[0]
        ):
            size = size_in(item.description.units[0], first.description.units[0])
            if size is None:
                raise InputError(
                    f"The {what} are in both {first.description.units[0]} and "
                    f"{item.description.units[0]}."
                )
            numbers = numbers * size
        values.append(numbers)
    description = (
        first.description
        if all(item.description.labels == first.description.labels for item in items)
        else Description(units=first.description.units)
    )
    return Unwrapped(_numbers(values, what), times, replace(description, name=""))


def _unwrap_pandas(data: Any, times: Any, what: str) -> Unwrapped:
    is_table = data.ndim == 2
    if times is None and is_table and data.index.dtype.kind == "M":
        times = data.index
    kinds = {dtype.kind for dtype in (data.dtypes if is_table else [data.dtype])}
    try:
        if kinds & set("Mm"):
            raise TypeError
        values = data.to_numpy(dtype=complex if "c" in kinds else float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError("Pass only the numeric component columns of the table.") from error
    labels = [
        " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        for label in data.axes[-1][:9]
    ]
    units = [unit_in(label) for label in labels]
    description = described(data.attrs, labels=labels, units=units if any(units) else ())

    def rewrap(result: np.ndarray, change: Relabelling) -> Any:
        if result.shape[:-1] != data.shape[:-1] or (
            result.shape != data.shape and not change.labels
        ):
            return result
        new = change.of_components(data.axes[-1])
        wrapped = type(data)(
            result, **({"index": data.index, "columns": new} if is_table else {"index": new})
        )
        wrapped.attrs = change.of_attributes(data.attrs)
        return wrapped

    return Unwrapped(values, times, description, None, rewrap)


def _unwrap_xarray(data: Any, times: Any, what: str) -> Unwrapped:
    if any(
        np.any(data.attrs.get(key, plain) != plain) for key, plain in _PACKED_ATTRIBUTES.items()
    ):
        raise InputError(
            "The data is still packed by scale_factor or add_offset. Apply xarray.decode_cf."
        )
    clocks = [coordinate for coordinate in data.coords.values() if coordinate.dtype.kind == "M"]
    if times is None and len(clocks) == 1:
        times = clocks[0]
    timed = {dim for clock in (*clocks, times) for dim in getattr(clock, "dims", ())}
    free = [dim for dim in data.dims if dim not in timed]
    last = [dim for dim in free if data.sizes[dim] == 3][-2:]
    if what != "tensors" or len(last) < 2:
        fitting = [dim for dim in free if data.sizes[dim] in (3, 6, 9)] or [
            d for d in free if data.sizes[d] in (2, 4)
        ]
        last = ([dim for dim in fitting if groups.order_of(_labels(data, dim))] or fitting)[-1:]
    arranged = data.transpose(..., *last)
    row_dims = arranged.dims[: -max(len(last), 1)]
    times = row_times(data, times, row_dims)
    inner = unwrap(arranged.data, times, what)
    labels = _labels(data, arranged.dims[-1]) if arranged.dims else []
    if len(last) == 2:
        labels = groups.pair_labels(*(_labels(data, dim) for dim in last))
    if not labels and "LABL_PTR_1" in data.attrs:
        _log.info(
            "the labels %s are not among the coordinates, so components are taken by place.",
            data.attrs["LABL_PTR_1"],
        )
    name = data.name if isinstance(data.name, str) else ""
    units = inner.description.units or _texts(data.coords.get(data.attrs.get("UNIT_PTR", "")))
    description = described(data.attrs, name=name, labels=labels, units=units)

    def rewrap(result: np.ndarray, change: Relabelling) -> Any:
        if (
            change.labels
            and result.shape[:-1] == arranged.shape[:-1]
            and (change.name or result.shape != arranged.shape)
        ):
            axis = arranged.dims[-1]
            kept = {
                key: coordinate
                for key, coordinate in arranged.coords.items()
                if axis not in coordinate.dims
            }
            values, coords = inner.rewrap(result, change), kept | {axis: list(change.labels)}
            attributes = change.of_attributes(data.attrs)
            return type(data)(values, coords, arranged.dims, change.name, attributes).transpose(
                *data.dims
            )
        if result.shape != arranged.shape:
            return inner.rewrap(result, change)
        wrapped = arranged.copy(deep=False, data=inner.rewrap(result, change)).transpose(*data.dims)
        wrapped.name, wrapped.attrs = change.of(data.name), change.of_attributes(data.attrs)
        wrapped.encoding = {}  # Packing that suited the old components may overflow.
        for key, old in data.coords.items():
            if old.ndim == 1 and old.dims[0] in arranged.dims[len(row_dims) :] and _texts(old):
                is_unit = key == data.attrs.get("UNIT_PTR")
                new = _texts(old) if is_unit else change.of_components(_texts(old))
                wrapped = wrapped.assign_coords({key: (old.dims, new, old.attrs)})
        return wrapped

    return Unwrapped(inner.values, times, description, inner.mask, rewrap)


def _texts(coordinate: Any) -> list[str]:
    if coordinate is None or coordinate.ndim != 1 or coordinate.dtype.kind not in "UOST":
        return []
    return [
        v.decode(errors="replace") if isinstance(v, bytes) else str(v)
        for v in coordinate.values.tolist()
    ]


def _labels(data: Any, dim: Any) -> list[str]:
    """Of the texts along a dimension, return those that best name components."""
    found = [
        texts
        for coordinate in data.coords.values()
        if coordinate.dims == (dim,) and (texts := _texts(coordinate))
    ]
    return groups.best_labels(found)
