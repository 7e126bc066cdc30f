"""Points and vectors that come with times and a frame."""

from dataclasses import replace
from typing import Any

from tracers_frames._data.arguments import read_argument
from tracers_frames._data.record import Quantity, Record
from tracers_frames._ground.arrays import blank_fill_rows
from tracers_frames._ground.errors import InputError
from tracers_frames._kernel_set import KernelSet, engine_of

POINTS_KM = Quantity("points").in_unit("km")


def timed_record(
    kernels: KernelSet, data: Any, quantity: Quantity, times: Any, frame: str | None
) -> Record:
    """Return float64 rows in the quantity's units, with their own times if `times` is None."""
    with engine_of(kernels).request() as request:
        record = read_argument(
            data, quantity, times, None if frame is None else request, frame
        ).record
    if record.time is None:
        raise InputError(f"Give the times of the {quantity.what}.")
    return replace(record, rows=blank_fill_rows(record.rows))
