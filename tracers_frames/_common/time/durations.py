"""A length of time as a number, from whatever a caller holds it in."""

import datetime
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError

_SECONDS_IN = {"s": 1.0, "day": 86400.0}


def as_duration(value: Any, name: str, unit: str = "s") -> Any:
    """Convert a timedelta of Python, NumPy, pandas or astropy, or an astropy or pint quantity.

    None stays None, and a bare number is in `unit` already.
    """
    if value is None or isinstance(value, int | float):
        return value
    try:
        if hasattr(value, "to_value") or hasattr(value, "m_as"):
            numbers = (value.to_value if hasattr(value, "to_value") else value.m_as)(unit)
        else:
            # pandas' own conversion keeps the nanoseconds.
            array = np.asarray(getattr(value, "asm8", value))
            if array.size and isinstance(array.flat[0], datetime.timedelta):
                array = array.astype("m8[us]")
            if array.dtype.kind not in "mfiu" or array.dtype == np.dtype("m8"):
                raise TypeError
            is_bare = array.dtype.kind != "m"
            numbers = value if is_bare else array / np.timedelta64(1, "s") / _SECONDS_IN[unit]
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number, in {unit}, or a timedelta of fixed length, not {value!r}."
        ) from None
    return numbers if np.ndim(numbers) else float(numbers)
