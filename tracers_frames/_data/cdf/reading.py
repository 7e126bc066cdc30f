"""Variables, times and frames of an ISTP-style CDF."""

from pathlib import Path
from typing import Any

import numpy as np
import pycdfpp
from pycdfpp import DataType

from tracers_frames._data.naming import FRAME_ATTRIBUTES, satellite_in
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._ground.errors import InputError, suggestion
from tracers_frames._ground.time.leap_seconds import MISSING_NS, NS_PER_S
from tracers_frames._ground.time.time import (
    Time,
    as_time,
    counted,
    counts_of,
)

TIME_TYPES = (DataType.CDF_TIME_TT2000, DataType.CDF_EPOCH, DataType.CDF_EPOCH16)
_YEAR_0_TO_1970_S = 62_167_219_200
_NS_PER_UNIT = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "sec": 10**9, "seconds": 10**9}
_NS_PER_UNIT |= {"nanoseconds": 1, "microseconds": 10**3, "milliseconds": 10**6}


def is_cut_short(path: Path) -> bool:
    """Compare the file's length with the one that it states; pycdfpp would read what is left."""
    with path.open("rb") as stream:

        def number(offset: int, size: int) -> int:
            stream.seek(offset)
            raw = stream.read(size)
            return int.from_bytes(raw) if len(raw) == size else 2**40

        width = 8 if number(0, 4) == 0xCDF30001 else 4
        # The first record points to the global descriptor, or if compressed, past the data.
        stated = min(number(12 + width, width), 2**40)
        if number(4, 4) == 0xFFFF:
            stated = number(stated + 4 + 4 * width, width)
    return stated > path.stat().st_size


class CdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        if is_cut_short(path):
            raise InputError(f"{path} is a damaged CDF: it is cut short. Fetch it again.")
        try:
            # Loaded at once: a lazy read of a file that is cut short would fail much later.
            self.cdf = pycdfpp.load(str(path), lazy_load=False)
        except (ValueError, RuntimeError, OSError, IndexError) as error:
            raise InputError(f"{path} is a damaged CDF ({error}). Fetch it again.") from error
        if self.cdf is None:
            raise InputError(f"{path} is a damaged CDF. Fetch it again.")
        self.names: list[str] = list(self.cdf.keys())

    def resolve(self, name: str) -> str:
        """Return the variable of that name, or the only one that ends in it."""
        wanted = name.lower()
        for matches in (
            [own for own in self.names if own == name],
            [own for own in self.names if own.lower() == wanted],
            [own for own in self.names if own.lower().endswith("_" + wanted)],
        ):
            if len(matches) == 1:
                return matches[0]
        raise InputError(f"{self.path} has no variable {name!r}.{suggestion(name, self.names)}")

    def attribute(self, variable: str, name: str) -> Any:
        attributes = self.cdf[variable].attributes
        return attributes[name].value if name in attributes else None

    def text(self, variable: str, name: str) -> str:
        value = self.attribute(variable, name)
        return value.strip(" \0") if isinstance(value, str) else ""

    def component_texts(self, variable: str, pointer: str) -> list[str]:
        """Return the labels or units that an attribute such as LABL_PTR_1 points to."""
        name = self.text(variable, pointer)
        if name not in self.names or self.cdf[name].values.dtype.kind != "S":
            return []
        return [text.decode(errors="replace").strip() for text in self.cdf[name].values.ravel()]

    def units(self, variable: str) -> list[str]:
        """Return each component's unit, or else the words of UNITS."""
        own = self.component_texts(variable, "UNIT_PTR")
        return own or self.text(variable, "UNITS").replace(",", " ").split()

    def global_text(self, *names: str) -> str:
        present = [self.cdf.attributes[name] for name in names if name in self.cdf.attributes]
        return " ".join(entry for entries in present for entry in entries if isinstance(entry, str))

    def satellite(self, variable: str) -> str | None:
        described = self.global_text("Logical_source", "Source_name")
        return satellite_in(variable) or satellite_in(described) or satellite_in(self.path.name)

    def stated_frames(self, variable: str) -> dict[str, str]:
        """Map each frame attribute that is set to its value, less an ISTP ">long name"."""
        values = {
            key: self.text(variable, key).partition(">")[0].strip() for key in FRAME_ATTRIBUTES
        }
        return {key: value.upper() for key, value in values.items() if value}

    def series(self, width: int) -> list[str]:
        """Return the variables that hold `width` numbers at each time."""
        return [
            name
            for name in self.names
            if len(self.cdf[name].shape) in (2, 3)
            and self.cdf[name].shape[-1] == width
            and not self.cdf[name].is_nrv
            and self.cdf[name].values.dtype.kind in "fiu"
        ]

    def numbers(self, variable: str) -> np.ndarray:
        """Return floats, with NaN for the variable's own fill value. They may be a view."""
        values = self.cdf[variable].values
        if values.dtype.kind not in "fiu":
            raise InputError(f"{self.path}: {variable} does not hold numbers.")
        numbers = values if values.dtype.kind == "f" else values.astype(float)
        fill = self.fill_value(variable)
        if fill is not None and (blank := values == fill).any():
            return np.where(blank, np.nan, numbers)
        return numbers

    def fill_value(self, variable: str) -> Any:
        stated = self.attribute(variable, "FILLVAL")
        try:
            with np.errstate(all="ignore"):
                return np.ravel(stated).astype(float).astype(self.cdf[variable].values.dtype)[0]
        except (TypeError, ValueError, IndexError):
            return None

    def times(self, variable: str) -> Time:
        """Return one time for each vector: (N,), or (N, samples) for a waveform."""
        shape = tuple(self.cdf[variable].shape[:-1])
        clock = self.text(variable, "DEPEND_0")
        if not clock:
            clocks = [name for name in self.names if self.cdf[name].type in TIME_TYPES]
            clock = clocks[0] if len(clocks) == 1 else ""
        if clock not in self.names or self.cdf[clock].type not in TIME_TYPES:
            raise InputError(
                f"{self.path}: DEPEND_0 of {variable} must name a TT2000, EPOCH or EPOCH16 "
                f"variable, not {clock!r}."
            )
        try:
            time = self._epochs(clock)
        except InputError as error:
            record = (error.index or 0) + 1
            raise InputError(f"{self.path}, {clock}, record {record}: {error}") from error
        if time.shape == shape:
            return time
        if time.size != shape[0]:
            raise InputError(
                f"{self.path}: {variable} has {shape[0]} records, but {clock} has {time.size}."
            )
        if len(shape) == 1:
            return time.reshape(shape)
        starts_ns = time.tt2000.reshape(-1, 1)
        sample_ns = starts_ns + self._offsets_ns(variable, shape)
        sample_ns[starts_ns[:, 0] == MISSING_NS] = MISSING_NS
        return counted("tt2000_ns", sample_ns)

    def rows(self, *variables: str) -> TimedRows:
        """Return variables that share their times, side by side."""
        time = self.times(variables[0]).reshape(-1)
        parts = [self.numbers(name) for name in variables]
        parts = [part.reshape(-1, part.shape[-1]).astype(float) for part in parts]
        for name in variables[1:]:
            if not np.array_equal(self.times(name).reshape(-1).tt2000, time.tt2000):
                raise InputError(f"{self.path}: {name} and {variables[0]} have different times.")
        records = np.arange(time.size) + 1
        return TimedRows(str(self.path), time.et, np.hstack(parts), records, "record")

    def _epochs(self, clock: str) -> Time:
        variable = self.cdf[clock]
        values = variable.values
        values = values.reshape(-1) if values.shape[1:] == (1,) else values
        if variable.type == DataType.CDF_TIME_TT2000:
            return Time.from_tt2000(values["nseconds"])
        if variable.type == DataType.CDF_EPOCH:
            seconds, milliseconds = np.divmod(values["mseconds"], 1000)
            fraction_ns = milliseconds * 1e6
        else:
            seconds, fraction_ns = values["seconds"], values["picoseconds"] / 1000
        # Fill is -1e31 and the pad value is year 0; some writers use the end of 9999.
        present = (seconds > 0) & (seconds < 3.155e11)
        whole = counts_of(Time.from_unix(np.where(present, seconds - _YEAR_0_TO_1970_S, np.nan)))[1]
        unix_ns = whole + np.rint(np.where(present, fraction_ns, 0)).astype(np.int64)
        return as_time(unix_ns.view("M8[ns]"))

    def _offsets_ns(self, variable: str, shape: tuple[int, ...]) -> np.ndarray:
        dependency = self.text(variable, "DEPEND_1")
        named = [name for name in self.names if "offset" in name.lower()]
        fitting = [name for name in named if self.cdf[name].shape[-1] == shape[1]]
        if dependency in self.names and self.text(dependency, "UNITS").lower() in _NS_PER_UNIT:
            fitting = [dependency]
        if len(fitting) != 1:
            raise InputError(
                f"{self.path}: {variable} has {shape[1]} samples in each record, and no one "
                "variable such as EpochOffset times them. Name it in the DEPEND_1 attribute."
            )
        name = fitting[0]
        unit = self.text(name, "UNITS").lower() or "ns"
        stored = self.cdf[name].values
        offsets = (stored["nseconds"] if stored.dtype.names else self.numbers(name)).astype(float)
        offsets = offsets.reshape(-1, shape[1]) * _NS_PER_UNIT.get(unit, np.nan)
        if len(offsets) not in (1, shape[0]) or not (np.abs(offsets) < 86400 * NS_PER_S).all():
            raise InputError(
                f"{self.path}: {name} must hold an offset in ns, us, ms or s for every sample."
            )
        return np.rint(offsets).astype(np.int64)
