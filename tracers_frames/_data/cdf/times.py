"""The times of a CDF's records, and of the samples within them."""

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.times import clock_of_labels
from tracers_frames._common.labels.units import size_in
from tracers_frames._common.time.leap_seconds import MISSING_NS, NS_PER_S
from tracers_frames._common.time.time import Time, as_time, counts_of, less_zone_offset
from tracers_frames._data import packets
from tracers_frames._data.cdf import records
from tracers_frames._data.cdf.reading import CdfFile

_YEAR_0_TO_1970_S = 62_167_219_200
_SCALE_REMEDY = "Set its TIME_SCALE to UTC, TAI, TT, GPS or TDB."


def clock_of(file: CdfFile, name: str) -> str:
    """Return the variable that times the records of another."""
    clock, variables = file.text(name, "DEPEND_0"), file.variables
    if not clock:
        clocks = [key for key in file.names if variables[key].is_time and variables[key].varies]
        clock = clocks[0] if len(clocks) == 1 else ""
    if clock in variables and variables[clock].is_time and variables[clock].count:
        return clock
    # THEMIS leaves its epochs empty, and keeps seconds in another variable.
    seconds = file.text(name, "DEPEND_TIME") or (
        clock in variables and file.text(clock, "COMPONENT_1")
    )
    if seconds in variables and variables[str(seconds)].is_number:
        return str(seconds)
    if clock in variables and variables[clock].is_time:
        return clock
    raise InputError(
        f"{file.path}: DEPEND_0 of {name} must name a TT2000, EPOCH or EPOCH16 variable, not "
        f"{clock!r}."
    )


def record_times(file: CdfFile, name: str, clock: str, first: int, stop: int) -> Time:
    values, unwritten = file.values(clock, first, stop)
    values = values.reshape(-1) if values.shape[1:] == (1,) else values
    missing = file.is_fillval(clock, values)
    missing |= unwritten.reshape(-1, *[1] * (values.ndim - 1))
    data_type = file.variables[clock].data_type
    try:
        if data_type == records.TT2000:
            values[missing] = MISSING_NS
            return Time.from_tt2000(values)
        if not file.variables[clock].is_time:
            scale_s = size_in(file.text(clock, "UNITS"), "s") or 1
            return Time.from_unix(
                np.where(missing, np.nan, values * scale_s + _origin_s(file, name))
            )
        if data_type == records.EPOCH:
            with np.errstate(invalid="ignore"):
                seconds, milliseconds = np.divmod(values, 1000)
            fraction_ns = milliseconds * 1e6
        else:
            seconds, fraction_ns = values.real, values.imag / 1000
        # Fill is -1e31 and the pad value is year 0; some writers use the end of 9999.
        present = (
            (seconds > 0) & (seconds < 3.155e11) & (np.abs(fraction_ns) <= NS_PER_S) & ~missing
        )
        whole = Time.from_unix(np.where(present, seconds - _YEAR_0_TO_1970_S, np.nan))
        clock_ns = counts_of(whole)[1] + np.rint(np.where(present, fraction_ns, 0)).astype(np.int64)
        stated = file.text(clock, "TIME_SCALE")
        # The standard gives TT2000 these words, and some writers copy them to every time.
        texts = [] if stated.lower() == "terrestrial time" else [stated]
        scale, offset_s = clock_of_labels(f"{file.path}, {clock}", texts, None, _SCALE_REMEDY)
        return less_zone_offset(as_time(clock_ns.view("M8[ns]"), scale), offset_s)
    except InputError as error:
        raise InputError(
            f"{file.path}, {clock}, record {first + (error.index or 0) + 1}: {error}"
        ) from error


def offsets_of(file: CdfFile, name: str, samples: int) -> str | None:
    """Return the variable that times a waveform's samples; None where they share one time."""
    dependency = file.text(name, "DEPEND_1")
    units = {
        variable.name: file.text(variable.name, "UNITS")
        for variable in file.variables.values()
        if variable.name == dependency
        or (variable.dtype.kind in "fiu" and (variable.shape or (variable.count,))[-1] == samples)
    }
    if (found := packets.offsets_among(units, dependency)) == "":
        raise InputError(
            f"{file.path}: {name} has {samples} samples in each record, and no one variable such "
            "as EpochOffset times them. Name it in the DEPEND_1 attribute."
        )
    return found


def sample_times(file: CdfFile, starts: Time, offsets: str, samples: int, first: int) -> Time:
    """Return (records, samples) times, for the records from `first` on."""
    variable = file.variables[offsets]
    is_shared = variable.count == 1 or not variable.shape
    stored, unwritten = file.values(
        offsets, *((0, None) if is_shared else (first, first + starts.size))
    )
    where = f"{file.path}: {offsets}"
    is_fill = file.is_fillval(offsets, stored) | unwritten.reshape(-1, *[1] * len(variable.shape))
    if stored.size != samples * (1 if is_shared else starts.size):
        raise packets.bad_offsets(where)
    stored, is_fill = stored.reshape(-1, samples), is_fill.reshape(-1, samples)
    unit = file.text(offsets, "UNITS")
    return packets.offset_times(starts.reshape(-1, 1), stored, unit, is_fill, where)


def _origin_s(file: CdfFile, name: str) -> float:
    """Return the Unix time from which seconds count."""
    origin = file.variables.get(file.text(name, "DEPEND_EPOCH0"))
    if origin is None or origin.data_type != records.EPOCH or not origin.count:
        return 0.0
    return float(file.values(origin.name, 0, 1)[0].flat[0] / 1000 - _YEAR_0_TO_1970_S)
