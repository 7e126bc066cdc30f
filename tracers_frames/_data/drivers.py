"""The drivers of an external field model, such as Kp or the solar wind's pressure, in time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import as_time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.containers import unwrap

DRIVER_NAMES = (
    *("kp", "pdyn_npa", "dst_nt", "by_imf_nt", "bz_imf_nt", "g1", "g2"),
    *(f"w{n}" for n in range(1, 7)),
)


@dataclass(frozen=True, eq=False)
class Driver:
    """`values` are those before, between and after the times in `changes_et`."""

    changes_et: FloatArray
    values: FloatArray
    description: str

    def at(self, et: FloatArray) -> FloatArray:
        """Return NaN where there is no value."""
        found = self.values[np.searchsorted(self.changes_et, et, side="right")]
        return np.where(np.isnan(et), np.nan, found)


def driver_of(name: str, given: Any) -> Driver:
    if isinstance(given, Driver):
        return given
    if name == "kp" and isinstance(given, str) and (kp := re.fullmatch(r"(\d)([-o+])", given)):
        return Driver(np.empty(0), np.array([int(kp[1]) + ("-o+".index(kp[2]) - 1) / 3]), given)
    if isinstance(given, tuple) and len(given) == 2:
        times, given = given
    elif hasattr(given, "coords"):
        times = given.coords[given.dims[0]]
    elif hasattr(given, "iloc"):
        times = given.index
    else:
        value = unwrap(given, None, name).values.astype(float)
        if value.ndim or is_fill(value):
            raise InputError(f"{name} must be a number, or a pair (times, values).")
        return Driver(np.empty(0), value.reshape(1), f"{value:g}")
    et, rows = np.unique(as_time(times).et, return_index=True)
    values = unwrap(given, None, name).values.astype(float)[rows]
    end = et[-1] + np.median(np.diff(et))
    return Driver(
        np.append(et, end), np.r_[np.nan, values, np.nan], f"a series of {len(et)} values"
    )


def read_drivers(source: Any, names: Any) -> dict[str, Driver]:
    return {
        name: driver_of(name, (source["time"], source[name])) for name in names if name in source
    }
