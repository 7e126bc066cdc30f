"""Points and vectors that come with times and a frame."""

from dataclasses import replace
from typing import Any

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import read_argument
from tracers_frames._data.containers import unwrap
from tracers_frames._data.distances import doubt_distances
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Samples
from tracers_frames._kernel_set import KernelSet, et_of, frame_of, furnished
from tracers_frames._spice.frame_info import EARTH

POINTS_KM = Quantity("points").in_unit("km")


def timed_samples(
    kernels: KernelSet, data: Any, quantity: Quantity, times: Any, frame: str | None
) -> Samples:
    """Return float64 rows in the quantity's units, with the data's times if `times` is None."""
    with furnished(kernels) as request:
        samples = read_argument(
            data, quantity, times, None if frame is None else request, frame
        ).samples
    if samples.time is None:
        raise InputError(f"Give the times of the {quantity.what}.")
    return replace(samples, rows=blank_fill_rows(samples.rows))


def timed_points(kernels: KernelSet, points_km: Any, times: Any, frame: str) -> Samples:
    """As `timed_samples`, for points whose distance from Earth's centre matters."""
    unwrapped = unwrap(points_km, times, POINTS_KM.what)
    points = timed_samples(kernels, unwrapped, POINTS_KM, times, frame)
    if frame_of(kernels, frame).centre == EARTH and not unwrapped.description.units:
        doubt_distances(points.rows, "The points", "a unit, or pass km")
    return points


def flat_series(kernels: KernelSet, samples: Samples) -> tuple[FloatArray, FloatArray]:
    """Return flat rows and their (N,) ephemeris times, broadcast against each other."""
    et = et_of(kernels, samples.time)
    shape = broadcast_rows(samples.rows.shape, et.shape)
    width = samples.rows.shape[-1]
    rows = np.broadcast_to(samples.rows, (*shape, width)).reshape(-1, width)
    return rows, np.broadcast_to(et, shape).ravel()
