"""NumPy, pandas, xarray, astropy, pint, Polars and Arrow objects go in, and come back as the same
kind. Dask's do so only if they are left lazy.

Each is recognised by its attributes, so no package is imported that the caller does not use.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_dask_array, unmasked
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels import groups
from tracers_frames._common.labels.label import unit_in
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.types import BoolArray
from tracers_frames._data.description import Description, described, restated_attributes
from tracers_frames._data.naming import FRAME_ATTRIBUTES, swap_frame
from tracers_frames._data.time_arrays import TimeArrays
from tracers_frames._data.xarray_times import row_times

_PLAIN_TYPES = {float, int, np.float64, np.float32, np.int64, np.ndarray}
_log = logging.getLogger("tracers_frames")
_PACKED_ATTRIBUTES = {"scale_factor": 1, "add_offset": 0}


@dataclass(frozen=True)
class Relabelling:
    """The change of frame, and any new labels for the components.

    A result that is another quantity has a `name`, which may be empty, and perhaps a `unit`. If it
    then has no labels, it is one number for each row. `is_last` puts the components on the last
    axis, wherever the data has them.
    """

    source: str
    target: str
    labels: Sequence[str] = ()
    name: str | None = None
    unit: str = ""
    is_last: bool = False

    @property
    def is_scalar(self) -> bool:
        return self.name is not None and not self.labels

    def fits(self, result: np.ndarray, shape: tuple[int, ...]) -> bool:
        """Tell whether the result has the rows of data of that shape, and names for the rest."""
        width = () if self.is_scalar else (len(self.labels),) if self.labels else shape[-1:]
        return result.shape == (*shape[:-1], *width)

    def of(self, label: Any) -> Any:
        return (
            swap_frame(label, self.source, self.target) or label
            if isinstance(label, str)
            else label
        )

    def of_components(self, labels: Sequence[Any]) -> list[Any]:
        return list(self.labels) or [self.of(label) for label in labels]

    def of_attributes(self, attributes: dict) -> dict:
        if self.name is None:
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
    rewrap: Callable[[np.ndarray, Relabelling], Any] = field(default_factory=lambda: bare)


def unwrap(data: Any, times: Any = None, what: str = "vectors", lazy: bool = False) -> Unwrapped:
    """With `lazy`, nothing is computed: the values may be Dask's, and the times `TimeArrays`."""
    if isinstance(data, Unwrapped):
        return data
    if type(data) is np.ndarray and not data.dtype.names:
        return Unwrapped(_numbers(data, what), times)
    packages = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if "dask_expr" in packages or ("dask" in packages and hasattr(data, "index")):
        if lazy:
            return _unwrap_dask_table(data, times, what)
        return replace(_unwrap_pandas(data.compute(), times, what), rewrap=bare)
    if lazy and is_dask_array(data):
        return Unwrapped(data, times)
    if columns := named_columns(data):
        return _unwrap_columns(data, columns, times, what, packages)
    if "pandas" in packages and hasattr(data, "index"):
        return _unwrap_pandas(data, times, what)
    if "xarray" in packages and hasattr(data, "coords") and hasattr(data, "dtype"):
        return _unwrap_xarray(data, times, what, lazy)
    if "pint" in packages:
        inner = unwrap(data.magnitude, times, what, lazy)
        description = Description(units=[str(data.units)])
        return replace(
            inner,
            description=description,
            rewrap=partial(_with_unit, type(data), data.units),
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

    def rewrap(result: np.ndarray, change: Relabelling) -> Any:
        if "polars" in packages and change.fits(result, np.shape(values)) and result.ndim:
            return type(data)(change.of(data.name) if change.name is None else change.name, result)
        wrapped = result
        if unit is not None:
            quantity: Any = type(1 * unit)
            wrapped = _with_unit(partial(quantity, copy=False), unit, result, change)
        if mask is None or is_dask_array(data) or result.dtype.kind == "U":
            return wrapped
        if unit is None and not hasattr(data, "unmasked"):
            return np.ma.masked_array(wrapped, np.isnan(result))
        from astropy.utils.masked import Masked

        return Masked(wrapped, np.isnan(result))

    return Unwrapped(_numbers(values, what), times, description, mask, rewrap)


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


def _unwrap_columns(
    data: Any, columns: dict[str, Any], times: Any, what: str, packages: set[str]
) -> Unwrapped:
    arrow = getattr(data.schema, "metadata", None) if "pyarrow" in packages else None
    stated = {key.decode(errors="replace"): text for key, text in (arrow or {}).items()}
    stated.pop("pandas", None)  # It describes the old columns.
    attributes = getattr(data, "meta", stated)
    items = [unwrap(column, None, what) for column in columns.values()]
    values = [i.values if i.mask is None else np.where(i.mask, np.nan, i.values) for i in items]
    units = [
        next(iter(item.description.units), None) or unit_in(name)
        for name, item in zip(columns, items, strict=True)
    ]
    description = described(
        attributes, labels=list(columns), units=units * any(map(is_stated, units))
    )
    stacked = np.stack(values, axis=-1)

    def rewrap(result: np.ndarray, change: Relabelling) -> Any:
        # `np.asarray` of any result is the bare array, which rules out the other kinds of table.
        if stacked.ndim != 2 or not change.fits(result, stacked.shape):
            return result
        labels = change.of_components(list(columns))
        if "polars" in packages and hasattr(data, "to_numpy"):
            import polars

            if change.is_scalar:
                return polars.Series(change.name, result)
            # Polars has no attributes, so only a label can state the unit.
            named = [label_with_unit(label, change.unit) for label in labels]
            return type(data)(dict(zip(named, result.T, strict=True)))
        if "pyarrow" in packages:
            import pyarrow

            if change.is_scalar:
                return pyarrow.array(result)
            texts = {key: text.decode(errors="replace") for key, text in stated.items()}
            named_results = dict(zip(labels, result.T, strict=True))
            return type(data).from_pydict(named_results, metadata=change.of_attributes(texts))
        return result

    return Unwrapped(stacked, times, description, None, rewrap)


def bare(result: np.ndarray, change: Relabelling) -> np.ndarray:
    return result


def label_with_unit(label: str, unit: str) -> str:
    if not unit or unit_in(label):
        return label
    return (
        f"{label}_{unit}"
        if unit_in(f"{label}_{unit}") == unit and unit.isalpha()
        else f"{label} ({unit})"
    )


def _with_unit(quantity: Callable[..., Any], old: Any, result: Any, change: Relabelling) -> Any:
    """A result with no one unit, such as a length and two angles, cannot be a quantity."""
    if change.name is not None and not change.unit:
        return result
    return quantity(result, change.unit if change.unit not in ("", str(old)) else old)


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
        if not change.fits(result, data.shape) or not result.ndim:
            return result
        if change.is_scalar:
            return data.index.to_series().__class__(result, data.index, name=change.name)
        new = change.of_components(data.axes[-1])
        wrapped = type(data)(
            result, **({"index": data.index, "columns": new} if is_table else {"index": new})
        )
        wrapped.attrs = change.of_attributes(data.attrs)
        return wrapped

    return Unwrapped(values, times, description, None, rewrap)


def _unwrap_dask_table(data: Any, times: Any, what: str) -> Unwrapped:
    import dask.dataframe

    if data.ndim != 2:
        return unwrap(data, times, what)  # One vector.
    # Both tables have no rows, and hold the labels.
    empty = _unwrap_pandas(dask.dataframe.utils.make_meta(data), times, what)
    times = data.index if times is None and empty.times is not None else times
    values = data.astype(empty.values.dtype).to_dask_array()

    def rewrap(result: Any, change: Relabelling) -> Any:
        if result.ndim != 2 - change.is_scalar:
            return result
        meta = empty.rewrap(np.empty((0, *result.shape[1:]), result.dtype), change)
        if change.is_scalar:
            return dask.dataframe.from_dask_array(result, meta.name, data.index)
        labels = [label_with_unit(x, change.unit) if change.labels else x for x in meta.columns]
        return dask.dataframe.from_dask_array(result, labels, data.index)

    return Unwrapped(values, times, empty.description, None, rewrap)


def _unwrap_xarray(data: Any, times: Any, what: str, lazy: bool) -> Unwrapped:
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
    times = times.whole() if isinstance(times, TimeArrays) and not lazy else times
    inner = unwrap(arranged.data, times, what, lazy)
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
        if change.fits(result, arranged.shape) and (
            change.name is not None or result.shape != arranged.shape
        ):
            axis = arranged.dims[-1]
            # As a whole, since xarray would index a plain mapping, and so load lazy times.
            coords = arranged.coords.to_dataset().drop_dims(axis, errors="ignore").coords
            dims, attributes = arranged.dims[: result.ndim], change.of_attributes(data.attrs)
            new = type(data)(inner.rewrap(result, change), coords, dims, None, attributes)
            new.name = change.name or None  # The constructor would take a Dask array's own name.
            new = new if change.is_scalar else new.assign_coords({axis: list(change.labels)})
            return new if change.is_last else new.transpose(*data.dims, missing_dims="ignore")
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
