"""Checking the arrays that users pass in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracers_frames._ground.errors import InputError
from tracers_frames._ground.types import BoolArray, FloatArray

Z = np.array([0.0, 0.0, 1.0])
# ISTP's fill is -1e31, which float32 holds only roughly.
_FILL_LOW, _FILL_HIGH = -1.0001e31, -0.9999e31


def as_rows(values: Any, width: int = 3, what: str = "vectors") -> NDArray[np.floating]:
    """Return (..., width) float32 or float64, perhaps sharing memory, with masked values NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"their type is {array.dtype}")
        if array.dtype not in (np.float32, np.float64):
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be an array of real numbers: {error}.") from error
    array = np.asarray(array.filled(np.nan) if is_masked(array) else array)
    if array.shape == (0,):
        return array.reshape(0, width)
    if array.shape[-1:] != (width,):
        hint = " Transpose it." if array.ndim == 2 and array.shape[0] == width else ""
        raise InputError(f"The {what} must have shape (..., {width}), not {array.shape}.{hint}")
    return array


def is_masked(values: Any) -> bool:
    """Recognise a masked array without importing numpy.ma, which slows start-up."""
    return type(values).__module__.startswith("numpy.ma")


def is_fill(values: NDArray[np.floating]) -> BoolArray:
    """Tell which values are NaN, infinite or -1e31."""
    return ~np.isfinite(values) | ((values > _FILL_LOW) & (values < _FILL_HIGH))


def blank_fill_rows(rows: NDArray[np.floating]) -> FloatArray:
    """Return float64 rows, all NaN where any component is fill. Clean input is not copied."""
    clean = np.asarray(rows, dtype=np.float64)
    if clean.size == 0 or (clean.min() > _FILL_HIGH and clean.max() < np.inf):
        return clean
    return np.where(is_fill(clean).any(axis=-1, keepdims=True), np.nan, clean)


def clean_rows(values: Any, width: int = 3, what: str = "vectors") -> FloatArray:
    return blank_fill_rows(as_rows(values, width, what))


def broadcast_rows(rows_shape: tuple[int, ...], times_shape: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(rows_shape[:-1], times_shape)
    except ValueError:
        raise InputError(
            f"Vectors of shape {rows_shape} do not match times of shape {times_shape}. "
            "Give one time for each vector, one time for all, or one vector for all."
        ) from None


def unit(vectors: FloatArray) -> FloatArray:
    """Scale to length 1; a zero vector becomes NaN."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dot(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.einsum("...i,...i->...", one, other)


def apply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def angle_between_deg(one: FloatArray, other: FloatArray) -> FloatArray:
    """Accurate near 0 and 180 degrees too; NaN for a zero vector."""
    one, other = unit(one), unit(other)
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), dot(one, other)))


def wrap(values: FloatArray, period: float = 360.0) -> FloatArray:
    """Bring into [0, period). The second step catches a tiny negative rounding up to it."""
    return np.mod(np.mod(values, period), period)


def triad(primary: FloatArray, toward: FloatArray) -> FloatArray:
    """Return matrices whose rows are X, Y, Z with Z along `primary` and X toward `toward`."""
    z = unit(primary)
    y = unit(np.cross(z, toward))
    return np.stack(np.broadcast_arrays(np.cross(y, z), y, z), axis=-2)


def require_within(values: FloatArray, low: float, high: float, name: str, order: str) -> None:
    outside = (values < low) | (values > high)
    if outside.any():
        index = int(np.argmax(outside))
        raise InputError(
            f"A {name} of {values.flat[index]:g} is not in {low:g} to {high:g}. "
            f"The order is {order}.",
            index,
        )
