"""Array arguments of public functions, checked for frame, unit and fill as files are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.time.time import Time, as_time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.containers import Relabelling, Unwrapped, unwrap
from tracers_frames._data.quantities import VECTORS, Quantity, quantity_in_form
from tracers_frames._data.record import Rules, Samples
from tracers_frames._data.stated_frames import agreed_frame, warn_unless_in
from tracers_frames._exact.coverage import Request


@dataclass(frozen=True)
class Argument:
    """An argument's samples, and how to return a result in the same kind of container."""

    samples: Samples
    rules: Rules
    unwrapped: Unwrapped

    @property
    def rows(self) -> np.ndarray:
        return self.samples.rows

    @property
    def time(self) -> Time | None:
        return self.samples.time

    def answer(self, result: np.ndarray, target: str) -> Any:
        """Return converted rows as the caller's own kind of object."""
        rules, labels = self.rules, self.rules.description.labels
        change = Relabelling(self.samples.frame or target, target)
        if len(labels) == 3 and rules.leaves_its_axes(target):
            unit = str(self.samples.unit or "")
            return self.unwrapped.rewrap(result, replace(change, labels=tuple("xyz"), unit=unit))
        stored = rules.as_stored(result, self.samples)
        if rules.quantity.form == "tensor" and self.unwrapped.values.shape[-1] == 3:
            stored = stored.reshape(*stored.shape[:-1], 3, 3)
        return self.unwrapped.rewrap(stored, change)

    def derived(self, result: np.ndarray, target: str, stem: str, unit: str) -> Any:
        """Return another quantity as X, Y and Z, in the data's own unit if it is of that kind."""
        stated = next(filter(is_stated, self.rules.description.units), None)
        if stated is not None and (size := size_in(stated, unit)):
            result, unit = result if size == 1 else result / size, str(stated)
        suffix = f"_{target.lower()}" if target else ""
        labels = [f"{stem}{axis}{suffix}" for axis in "xyz"]
        return self.unwrapped.rewrap(
            result, Relabelling(target, target, labels, stem.rstrip("_") + suffix, unit)
        )


def read_argument(
    data: Any,
    quantity: Quantity,
    times: Any = None,
    request: Request | None = None,
    frame: str | None = None,
    fill: Any = None,
    keep_out_of_range: bool = False,
) -> Argument:
    """`frame` is checked against what the data says: by the kernels, or else by its name."""
    unwrapped = unwrap(data, times, quantity.what)
    description, stored, mask = unwrapped.description, unwrapped.values, unwrapped.mask
    stored = _shaped(
        stored,
        quantity,
        is_labelled=bool(description.labels or description.name or description.frames),
    )
    if stored.dtype.kind == "c" and quantity.what not in ("vectors", "tensors"):
        raise InputError(f"The {quantity.what} must be an array of real numbers, not complex ones.")
    if request is not None:
        frame = agreed_frame(request, description, frame or "", "the source frame")
    elif frame:
        warn_unless_in(description, frame)
    rules = Rules(
        description, quantity, stored, frame, fill=fill, keep_out_of_range=keep_out_of_range
    )
    hidden: Any = (
        None if mask is None else mask.reshape(stored.shape)[..., rules.order].any(axis=-1)
    )
    time = None if unwrapped.times is None else as_time(unwrapped.times)
    samples = rules.samples(stored, time, hidden)
    if rules.blanks.counts:
        rules.blanks.report(stored[..., 0].size)
    return Argument(samples, rules, unwrapped)


def clean_rows(
    data: Any,
    width: int = 3,
    what: str = VECTORS.what,
    *,
    unit: str | None = None,
    form: str | None = None,
    frame: str | None = None,
) -> FloatArray:
    """Return real float64 rows, in `unit` if the data states one. A row with fill is all NaN."""
    form = form or ("cartesian" if width == 3 and what != "angles" else "plain")
    rows = read_argument(
        data, quantity_in_form(what, form, width).in_unit(unit), frame=frame
    ).samples.rows
    if rows.dtype.kind == "c":
        raise InputError(f"The {what} must be an array of real numbers, not complex ones.")
    return blank_fill_rows(rows)


def clean_numbers(data: Any, unit: str, what: str) -> FloatArray:
    """As `clean_rows`, for numbers that are no components."""
    unwrapped = unwrap(data, None, what)
    rules = Rules(
        replace(unwrapped.description, name="", labels=(), units=unwrapped.description.units[:1]),
        Quantity(what, "plain", (unit,)),
        np.empty(1),
    )
    return blank_fill_rows(rules.samples(unwrapped.values[..., None], None, unwrapped.mask).rows)[
        ..., 0
    ]


def clean_angles(*angles_deg: Any) -> list[FloatArray]:
    """Return each in degrees, broadcast against the others."""
    return list(np.broadcast_arrays(*(clean_numbers(each, "deg", "angles") for each in angles_deg)))


def _shaped(values: np.ndarray, quantity: Quantity, is_labelled: bool) -> np.ndarray:
    width, shape = len(quantity.units), values.shape
    if quantity.form == "tensor":
        if shape[-2:] == (3, 3):
            return values.reshape(*shape[:-2], 9)
        if shape[-1:] not in ((6,), (9,)):
            raise InputError(f"The tensors must have shape (..., 3, 3), not {shape}.")
    elif quantity.form == "planar" and shape[-1:] in ((2,), (3,)):
        return values
    elif shape == (0,):
        return values.reshape(0, width)
    elif shape[-1:] != (width,) and not (
        is_labelled and quantity.form == "cartesian" and shape[-1:] == (4,)
    ):
        hint = " Transpose it." if len(shape) == 2 and shape[0] == width else ""
        raise InputError(f"The {quantity.what} must have shape (..., {width}), not {shape}.{hint}")
    return values
