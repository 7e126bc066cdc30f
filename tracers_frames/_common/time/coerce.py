"""Turn strings, datetimes, NumPy and pandas values into Unix nanoseconds."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracers_frames._common.arrays import unmasked
from tracers_frames._common.errors import TimeError
from tracers_frames._common.time.iso8601 import (
    END_YEAR,
    FIRST_YEAR,
    NUMBER_HINT,
    RANGE_HINT,
    ZONED,
    parse_iso8601,
)
from tracers_frames._common.time.leap_seconds import MISSING_NS
from tracers_frames._common.types import BoolArray, IntArray

_MISSING_TYPES = ("NAType", "NaTType", "MaskedConstant")


def to_unix_ns(values: Any) -> tuple[IntArray, BoolArray | None]:
    """Return Unix nanoseconds (perhaps a view of `values`) and the second-60 mask, if any."""
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = values.data if hasattr(values, "dims") else values  # xarray wraps pandas' array.
        values = getattr(values, "dt", values).tz_convert(None)
    values, mask = unmasked(values)
    if mask is not None:
        values = np.where(mask, None, np.asarray(values).astype(str))  # type: ignore[call-overload]
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise TimeError("The times do not form a rectangular array.") from error
    if array.size == 0:
        return np.empty(array.shape, np.int64), None
    if array.dtype.kind == "M":
        return _datetime64_to_ns(array), None
    if array.dtype.kind in "OT":
        texts = [_as_text(value, index) for index, value in enumerate(array.reshape(-1).tolist())]
        array = np.array(texts).reshape(array.shape)
    if array.dtype.kind in "US":
        unix_ns, second_60 = parse_iso8601(array)
        return unix_ns, second_60 if second_60.any() else None
    raise TimeError(f"Cannot use {array.flat[0]} as a time: {NUMBER_HINT}.", 0)


def has_zone(values: Any) -> bool:
    """Tell whether the times of a named array state their own zone."""
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None):
        return True
    first = None if getattr(dtype, "kind", "M") == "M" else next(np.asarray(values).flat, None)
    return bool(getattr(first, "tzinfo", None) or ZONED.search(str(first)))


def _datetime64_to_ns(array: NDArray[np.datetime64]) -> IntArray:
    # Checked in the array's own unit, since a cast to nanoseconds wraps around silently.
    flat = array.reshape(-1)
    # Whole numbers are quicker to search, but NaT is the least of them.
    counts = flat.astype(flat.dtype.newbyteorder("="), copy=False).view(np.int64)
    least, most = flat[counts.argmin()], flat[counts.argmax()]
    for extreme in (np.fmin.reduce(flat) if np.isnat(least) else least, most):
        if not np.isnat(extreme) and not FIRST_YEAR <= _year(extreme) < END_YEAR:
            index = int(np.argmax(flat == extreme))
            raise TimeError(f"Cannot use the time {extreme}: {RANGE_HINT}.", index)
    return array.astype("M8[ns]", copy=False).view(np.int64)


def _year(time: np.datetime64) -> int:
    return int(time.astype("M8[Y]").astype(np.int64)) + 1970


def _as_text(value: Any, index: int) -> str:
    if isinstance(value, str):
        return value
    if value is None or type(value).__name__ in _MISSING_TYPES or value != value:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        return value.astimezone(datetime.UTC).isoformat()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(_datetime64_to_ns(np.array([value])).view("M8[ns]")[0])
    if isinstance(value, int | float | np.number):
        raise TimeError(f"Cannot use {value} as a time: {NUMBER_HINT}.", index)
    raise TimeError(
        f"Cannot use a {type(value).__name__} as a time. Give ISO 8601 text, a datetime, "
        "a datetime64, or one Time for the whole array.",
        index,
    )


def shift_ns(values_ns: IntArray, offset_ns: int) -> IntArray:
    """Add an offset, leaving missing times missing."""
    return np.where(values_ns == MISSING_NS, MISSING_NS, values_ns + offset_ns)
