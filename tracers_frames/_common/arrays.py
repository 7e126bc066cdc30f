"""Arithmetic on bare arrays of vectors, and the values that mark a missing one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracers_frames._common.errors import InputError
from tracers_frames._common.types import BoolArray, FloatArray, IntArray

Z = np.array([0.0, 0.0, 1.0])
# ISTP's fill is -1e31 and CDF's pad -1e30, which float32 holds only roughly.
LARGEST_VALUE = 0.9999e30


def is_dask_array(values: Any) -> bool:
    return type(values).__module__.startswith("dask") and hasattr(type(values), "numblocks")


def unmasked(values: Any) -> tuple[Any, BoolArray | None]:
    """Part a masked array of NumPy, astropy or Dask into its values and its mask."""
    if type(values).__module__.startswith("dask") and hasattr(values, "compute"):
        values = values.compute()
    if hasattr(type(values), "unmasked"):
        return values.unmasked, np.broadcast_to(values.mask, values.shape)
    # By its attributes, since importing numpy.ma slows start-up.
    if isinstance(values, np.ndarray) and hasattr(values, "filled") and hasattr(values, "mask"):
        return np.ma.getdata(values), np.ma.getmaskarray(values)
    return values, None


def is_fill(values: NDArray[np.floating]) -> BoolArray:
    """Tell which values are NaN, or too large for a measurement."""
    return ~(np.abs(values) < LARGEST_VALUE)


def blank_fill_rows(rows: NDArray[np.floating]) -> FloatArray:
    """Return float64 rows, all NaN where any component is fill. Clean input is not copied."""
    clean: Any = np.asarray(rows, dtype=np.complex128 if rows.dtype.kind == "c" else np.float64)
    is_real = clean.dtype.kind == "f"
    if clean.size == 0 or (
        is_real and clean.min() > -LARGEST_VALUE and clean.max() < LARGEST_VALUE
    ):
        return clean
    blank = np.nan if is_real else complex(np.nan, np.nan)
    return np.where(is_fill(clean).any(axis=-1, keepdims=True), blank, clean)


def broadcast_rows(rows_shape: tuple[int, ...], times_shape: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(rows_shape[:-1], times_shape)
    except ValueError:
        is_packets = len(rows_shape) == 3 and times_shape == rows_shape[:1]
        hint = " For waveform packets: times[:, None] + offsets." if is_packets else ""
        raise InputError(
            f"Vectors of shape {rows_shape} do not match times of shape {times_shape}. "
            f"Give one time for each vector, one time for all, or one vector for all.{hint}"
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


def true_runs(mask: BoolArray) -> IntArray:
    """Return (N, 2) places: where each run of True begins, and one past its end."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
