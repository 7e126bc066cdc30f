"""Points and vectors that come with times and a frame."""

from dataclasses import replace
from typing import Any

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import read_argument
from tracers_frames._data.record import Quantity, Samples
from tracers_frames._kernel_set import KernelSet, et_of, furnished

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


def flat_series(kernels: KernelSet, samples: Samples) -> tuple[FloatArray, FloatArray]:
    """Return flat rows and their (N,) ephemeris times, broadcast against each other."""
    et = et_of(kernels, samples.time)
    shape = broadcast_rows(samples.rows.shape, et.shape)
    width = samples.rows.shape[-1]
    rows = np.broadcast_to(samples.rows, (*shape, width)).reshape(-1, width)
    return rows, np.broadcast_to(et, shape).ravel()
