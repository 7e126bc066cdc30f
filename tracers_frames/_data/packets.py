"""The times of a waveform's samples: each packet's own, plus an offset."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.time.leap_seconds import MISSING_NS
from tracers_frames._common.time.time import Time, counted
from tracers_frames._common.types import BoolArray

_DAY_NS = 86400e9


def offsets_among(units: Mapping[str, Any], dependency: str) -> str | None:
    """Choose the offsets from what runs along a packet, given by name and unit.

    Return None for a spectrum, whose rows share one time, and "" if nothing tells.
    """
    if is_stated(units.get(dependency)):
        return dependency if size_in(units[dependency], "s") else None
    named = [name for name in units if "offset" in name.lower()]
    return named[0] if len(named) == 1 else ""


def offset_times(
    starts: Time, offsets: np.ndarray, unit: Any, is_fill: BoolArray, where: str
) -> Time:
    """`starts` and `offsets` broadcast against each other. With no unit, offsets are in ns."""
    unit_ns = size_in(unit if is_stated(unit) else "ns", "ns") or np.nan
    offsets_ns = np.where(is_fill, 0, offsets).astype(float) * unit_ns
    if not (np.abs(offsets_ns) < _DAY_NS).all():
        raise bad_offsets(where)
    starts_ns = starts.tt2000
    sample_ns = starts_ns + np.rint(offsets_ns).astype(np.int64)
    sample_ns[(starts_ns == MISSING_NS) | is_fill] = MISSING_NS
    return counted("tt2000_ns", sample_ns)


def bad_offsets(where: str) -> InputError:
    return InputError(f"{where} must hold an offset in ns, us, ms or s for every sample.")
