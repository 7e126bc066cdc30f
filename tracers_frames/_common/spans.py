"""The span between a start and a stop that a user gave."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import ALWAYS, Windows


def checked_span(
    start: Any,
    stop: Any,
    *,
    default: Windows = ALWAYS,
    et_of: Callable[[Any], FloatArray] = lambda time: Time(time).et,
    may_be_instant: bool = True,
) -> Windows:
    """Return the span, or refuse it. An end that is None is that of `default`.

    `et_of` lets a kernel set read the times with its own leap seconds.
    """
    first_et = default.starts[0] if start is None else _one_et(et_of(start), "start")
    last_et = default.stops[-1] if stop is None else _one_et(et_of(stop), "stop")
    if first_et > last_et or (first_et == last_et and not may_be_instant):
        first = f"by default {et_to_text(first_et)}" if start is None else start
        last = f"by default {et_to_text(last_et)}" if stop is None else stop
        raise InputError(f"The start ({first}) must come before the stop ({last}).")
    return Windows([first_et, last_et])


def _one_et(et: FloatArray, end: str) -> float:
    if et.size != 1:
        raise InputError(f"The {end} must be one time, not {et.size}.")
    if np.isnan(et).any():
        raise InputError(f"The {end} is a missing time. Give a date, or leave it out.")
    return float(et.item())
