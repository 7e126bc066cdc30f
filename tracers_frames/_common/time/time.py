"""An array of instants."""

from __future__ import annotations

import logging
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracers_frames._common.arrays import is_dask_array, unmasked
from tracers_frames._common.errors import TimeError
from tracers_frames._common.labels.times import clock_of_labels, parse_time_label
from tracers_frames._common.time.coerce import has_zone, shift_ns, to_unix_ns
from tracers_frames._common.time.iso8601 import END_YEAR, FIRST_YEAR, RANGE_HINT
from tracers_frames._common.time.leap_seconds import (
    J2000_UNIX_NS,
    MISSING_NS,
    NS_PER_S,
    TT_MINUS_TAI_NS,
    LeapSeconds,
    shipped_leap_seconds,
)
from tracers_frames._common.types import BoolArray, FloatArray, IntArray

Count = Literal["unix_ns", "tt2000_ns", "et"]
_J2000_UNIX_S = J2000_UNIX_NS // NS_PER_S
FIRST_ET, LAST_ET = (
    float(np.datetime64(f"{year}-01-01", "s").astype(np.int64) - _J2000_UNIX_S)
    for year in (FIRST_YEAR, END_YEAR)
)
TIME_FORMATS = ("iso", "et", "tt2000", "unix", "mjd", "jd", "ymd", "doy")
TIME_SCALES = ("UTC", "TAI", "TT", "GPS", "TDB")
_TT_MINUS_SCALE_NS = {"TT": 0, "TAI": TT_MINUS_TAI_NS, "GPS": TT_MINUS_TAI_NS + 19 * NS_PER_S}


class Time:
    """One instant or an array of them, with missing values allowed.

    `Time(values)` takes ISO 8601 text, `datetime`, `datetime64`, pandas or astropy times.
    `scale` names the clock that they were read from: UTC, TAI, TT, GPS or TDB. Numbers need
    `from_et`, `from_tt2000` or `from_unix`.

    UTC stays UTC until it is used, so a KernelSet converts it with its own leap-second kernel.
    The properties use the installed one.

    >>> time = tf.Time(["2026-02-03T04:05:06", None])
    >>> time.missing
    array([False,  True])
    >>> print(time.et[0].round(3), time.tt2000[0])
    823363575.185 823363575184000000
    >>> tf.Time("2026-02-03T04:05:06", scale="GPS")
    Time('2026-02-03T04:04:48.000000')
    """

    _count: Count
    _values: NDArray[Any]
    _second_60: BoolArray | None

    def __init__(self, values: Any, scale: str | None = None) -> None:
        source = as_time(values, scale)
        self._count, self._second_60 = source._count, source._second_60
        self._values = source._values.copy()

    @classmethod
    def from_et(cls, seconds: ArrayLike) -> Time:
        """From SPICE ephemeris time: TDB seconds past J2000. NaN and -1e31 are missing.

        >>> tf.Time.from_et(0.0).iso(3).item()
        '2000-01-01T11:58:55.816'
        """
        return counted("et", _checked_seconds(seconds, 0, "ephemeris time"))

    @classmethod
    def from_unix(cls, seconds: ArrayLike) -> Time:
        """From seconds since 1970 that skip leap seconds. NaN and -1e31 are missing.

        >>> tf.Time.from_unix([1770091506.0, np.nan]).iso(0).tolist()
        ['2026-02-03T04:05:06', '']
        """
        unix_s = _checked_seconds(seconds, _J2000_UNIX_S, "Unix time")
        missing = np.isnan(unix_s)
        whole_s, fraction_s = np.divmod(np.where(missing, 0.0, unix_s), 1.0)
        unix_ns = whole_s.astype(np.int64) * NS_PER_S + np.rint(fraction_s * 1e9).astype(np.int64)
        return counted("unix_ns", np.where(missing, MISSING_NS, unix_ns))

    @classmethod
    def from_tt2000(cls, nanoseconds: ArrayLike) -> Time:
        """From CDF's TT2000: TT nanoseconds past J2000. Its fill and pad values are missing.

        >>> tf.Time.from_tt2000(823_363_575_184_000_000)
        Time('2026-02-03T04:05:06.000000')
        """
        values = _numbers(nanoseconds, "TT2000", "ns")
        low, high, mask = FIRST_ET * 1e9, LAST_ET * 1e9, _mask_of(nanoseconds)
        if mask is False and values.size and low <= values.min() and values.max() <= high:
            return counted("tt2000_ns", values.astype(np.int64))
        missing = ~(values > MISSING_NS + 3) | mask
        _require_range(values, missing, low, high, "TT2000")
        tt2000_ns = np.where(missing, 0, values).astype(np.int64, copy=False)
        tt2000_ns[missing] = MISSING_NS
        return counted("tt2000_ns", tt2000_ns)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array; () for one instant."""
        return self._values.shape

    @property
    def size(self) -> int:
        """The number of instants, the missing ones included."""
        return self._values.size

    @property
    def missing(self) -> BoolArray:
        """True where there is no time."""
        return np.isnan(self._values) if self._count == "et" else self._values == MISSING_NS

    @property
    def et(self) -> FloatArray:
        """Ephemeris time, TDB seconds past J2000; NaN where missing."""
        return to_et(self, shipped_leap_seconds())

    @property
    def tt2000(self) -> IntArray:
        """CDF TT2000 nanoseconds; CDF's fill value where missing."""
        return to_tt2000(self, shipped_leap_seconds())

    @property
    def datetime64(self) -> NDArray[np.datetime64]:
        """UTC in nanoseconds. A time in a leap second becomes the last instant before it."""
        unix_ns, second_60 = to_unix(self, shipped_leap_seconds())
        last_ns = unix_ns // NS_PER_S * NS_PER_S + (NS_PER_S - 1)
        return np.where(second_60, last_ns, unix_ns).view("M8[ns]")

    def iso(self, digits: int = 6) -> NDArray[np.str_]:
        """UTC as ISO 8601 with `digits` decimals, second 60 included; "" where missing.

        >>> tf.Time(["2016-12-31T23:59:60.25", "2026-02-03"]).iso(2).tolist()
        ['2016-12-31T23:59:60.25', '2026-02-03T00:00:00.00']
        """
        if digits not in range(10):
            raise TimeError(f"digits must be a whole number from 0 to 9, not {digits!r}.")
        leap_seconds, flat = shipped_leap_seconds(), self.reshape(-1)
        # Rounding in TT lets 59.9999999 become second 60 on the days that have one.
        rounded = shift_ns(to_tt2000(flat, leap_seconds), 10 ** (9 - digits) // 2)
        unix_ns, second_60 = to_unix(counted("tt2000_ns", rounded), leap_seconds)
        texts = unix_ns.view("M8[ns]").astype("U29").astype(f"U{20 + digits if digits else 19}")
        for row in np.flatnonzero(second_60):
            texts[row] = texts[row][:17] + "60" + texts[row][19:]
        texts[flat.missing] = ""
        return texts.reshape(self.shape)

    def reshape(self, *shape: Any) -> Time:
        """Return the same instants in another shape, as NumPy does.

        A column of N times broadcasts against M vectors, to give (N, M, 3):

        >>> column = tf.Time(["2026-02-03", "2026-02-04"]).reshape(-1, 1)
        >>> tf.transform(np.eye(3), column, "GEO", "GSM").shape
        (2, 3, 3)
        """
        second_60 = None if self._second_60 is None else self._second_60.reshape(*shape)
        return counted(self._count, self._values.reshape(*shape), second_60)

    def __getitem__(self, index: Any) -> Time:
        second_60 = None if self._second_60 is None else self._second_60[index]
        return counted(self._count, self._values[index], second_60)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        if self.size > 6:
            first, last = self.reshape(-1)[[0, -1]].iso()
            return f"<Time {first} ... {last}, shape {self.shape}>"
        return f"Time({self.iso().tolist()!r})"


# The functions below are how other layers reach a Time.


def counted(count: Count, values: ArrayLike, second_60: BoolArray | None = None) -> Time:
    """Wrap valid ET seconds, TT2000 or Unix nanoseconds, as `count` says, without a copy."""
    time = object.__new__(Time)
    time._count, time._values = count, np.asarray(values)
    time._second_60 = None if second_60 is None else np.asarray(second_60)
    return time


def counts_of(time: Time) -> tuple[Count, NDArray[Any], BoolArray | None]:
    """Return the kind of count, the stored values, and which of them are in a leap second."""
    return time._count, time._values, time._second_60


def broadcast_to(time: Time, shape: tuple[int, ...]) -> Time:
    second_60 = None if time._second_60 is None else np.broadcast_to(time._second_60, shape)
    return counted(time._count, np.broadcast_to(time._values, shape), second_60)


def concatenated(times: list[Time]) -> Time:
    """Join flat times of one kind of count."""
    second_60 = np.concatenate(
        [np.zeros(t.shape, bool) if t._second_60 is None else t._second_60 for t in times]
    )
    values = np.concatenate([time._values for time in times])
    return counted(times[0]._count, values, second_60 if second_60.any() else None)


def only_where(time: Time, kept: BoolArray) -> Time:
    """Return the times with all others missing."""
    values = np.where(kept, time._values, np.nan if time._count == "et" else MISSING_NS)
    return counted(time._count, values, None if time._second_60 is None else time._second_60 & kept)


def to_tt2000(time: Time, leap_seconds: LeapSeconds) -> IntArray:
    if time._count == "tt2000_ns":
        return time._values.copy()
    missing = time.missing
    present = np.where(missing, 0, time._values)
    if time._count == "et":
        return np.where(missing, MISSING_NS, leap_seconds.et_to_tt2000(present))
    tt2000_ns = leap_seconds.unix_to_tt2000(present)
    if time._second_60 is not None:
        _require_real_leap_seconds(time, time._second_60, leap_seconds)
        tt2000_ns = tt2000_ns + time._second_60 * NS_PER_S
    return np.where(missing, MISSING_NS, tt2000_ns)


def to_et(time: Time, leap_seconds: LeapSeconds) -> FloatArray:
    if time._count == "et":
        return time._values.copy()
    tt2000_ns = to_tt2000(time, leap_seconds)
    missing = tt2000_ns == MISSING_NS
    return np.where(missing, np.nan, leap_seconds.tt2000_to_et(np.where(missing, 0, tt2000_ns)))


def to_unix(time: Time, leap_seconds: LeapSeconds) -> tuple[IntArray, BoolArray]:
    missing = time.missing
    tt2000_ns = np.where(missing, 0, to_tt2000(time, leap_seconds))
    unix_ns, second_60 = leap_seconds.tt2000_to_unix(tt2000_ns)
    return np.where(missing, MISSING_NS, unix_ns), second_60


def _require_real_leap_seconds(time: Time, second_60: BoolArray, leap_seconds: LeapSeconds) -> None:
    rows = np.flatnonzero(second_60)
    unix_ns = time._values.reshape(-1)[rows]
    unreal = np.flatnonzero(~leap_seconds.precedes_leap_second(unix_ns))
    if unreal.size:
        minute = unix_ns.view("M8[ns]")[unreal[0]].astype("M8[m]")
        raise TimeError(
            f"{minute}:60 UTC never was: the leap-second kernel has no leap second there. "
            "Correct the time, or load a newer leap-second kernel.",
            int(rows[unreal[0]]),
        )


def as_time(values: Any, scale: str | None = None) -> Time:
    """Return `values` as a Time that may share their memory. Their name may give scale or zone."""
    if isinstance(values, Time):
        return values
    if (texts := _labels_of(values)) and not _is_astropy_time(values) and not has_zone(values):
        remedy = 'Confirm that with tf.Time(times, "UTC"), or name them as in "time (UTC+2)".'
        scale, offset_s = clock_of_labels("The times", texts, scale, remedy)
        return less_zone_offset(_on_scale(values, scale), offset_s)
    return _on_scale(values, "UTC" if scale is None else scale)


def _labels_of(values: Any) -> list[str]:
    """Of the attributes, only a zone counts: a CDF's reader turns TT into UTC and keeps them."""
    if not hasattr(values, "name") or is_dask_array(values):  # Dask names a computation.
        return []
    attributes = {str(key).lower(): text for key, text in getattr(values, "attrs", {}).items()}
    texts = [values.name, *(attributes.get(key) for key in ("timezone", "time_zone", "tz"))]
    title = parse_time_label(str(attributes.get("long_name", "")))
    texts.append(title.text if title.offset_s or "local" in title.unread else None)
    return [text for text in texts if text and isinstance(text, str)]


def less_zone_offset(time: Time, offset_s: int) -> Time:
    if not offset_s:
        return time
    return counted("unix_ns", shift_ns(time.datetime64.view(np.int64), -offset_s * NS_PER_S))


def _on_scale(values: Any, scale: str) -> Time:
    if _is_astropy_time(values):
        values, scale = _astropy_text(values)
    elif isinstance(values, list | tuple) and values and all(map(_states_time_scale, values)):
        return Time.from_et([as_time(value).et for value in values])
    elif isinstance(values, list | tuple) and any(hasattr(v, "filled") for v in values):
        values = [np.where(_mask_of(v), None, np.asarray(v).astype(str)) for v in values]  # type: ignore[call-overload]
    clock_ns, second_60 = to_unix_ns(values)
    scale = str(scale).upper()
    if scale == "UTC":
        return counted("unix_ns", clock_ns, second_60)
    if second_60 is not None:
        raise TimeError(f"{scale} has no second 60; is this UTC?", int(np.argmax(second_60)))
    past_j2000_ns = shift_ns(clock_ns, -J2000_UNIX_NS)
    if scale == "TDB":
        whole_s, fraction_ns = np.divmod(past_j2000_ns, NS_PER_S)
        et = np.where(clock_ns == MISSING_NS, np.nan, whole_s + fraction_ns * 1e-9)
        return counted("et", et)
    if scale not in _TT_MINUS_SCALE_NS:
        raise TimeError(f"Unknown time scale {scale!r}. Use UTC, TAI, TT, GPS or TDB.")
    return counted("tt2000_ns", shift_ns(past_j2000_ns, _TT_MINUS_SCALE_NS[scale]))


def et_to_text(et: float, digits: int = 3) -> str:
    """Format one ephemeris time as UTC for a message, without a fraction of zero."""
    text = str(Time.from_et(min(max(et, FIRST_ET), LAST_ET)).iso(digits))
    return text.removesuffix("." + "0" * digits)


def _is_astropy_time(values: Any) -> bool:
    return hasattr(type(values), "jd1")


def _states_time_scale(values: Any) -> bool:
    return isinstance(values, Time) or _is_astropy_time(values)


def _astropy_text(time: Any) -> tuple[Any, str]:
    """Return the instants in full, however the object is set to show itself."""
    if not hasattr(time, "out_subfmt") or type(time).__name__ == "TimeDelta":
        raise TimeError("A TimeDelta is no time. Add it to the time that it counts from.")
    stated = (time if time.scale in ("utc", "tai", "tdb") else time.tt).replicate(format="isot")
    stated.out_subfmt, stated.precision = "date_hms", 9
    return stated.value, stated.scale


def _mask_of(values: Any) -> Any:
    mask = unmasked(values)[1]
    return False if mask is None else mask


def _numbers(values: Any, what: str, unit: str) -> NDArray[Any]:
    try:
        values = unmasked(values)[0]
        array = np.asarray(values)
        if getattr(values, "unit", None) and (factor := values.unit.to(unit)) != 1:
            array = array * factor
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise TimeError(f"{what} must be an array of numbers: {error}.") from error
    if array.dtype.kind not in "iuf":
        raise TimeError(f"{what} must be numbers, not {array.dtype}. Pass dates to Time directly.")
    if array.dtype.kind == "f" and array.itemsize < 8 and (usable := array[abs(array) < 1e30]).size:
        step_s = float(np.spacing(abs(usable).max())) / (NS_PER_S if unit == "ns" else 1)
        if step_s > 1e-3:
            logging.getLogger("tracers_frames").warning(
                "%s in %s resolves only %.2g s. Keep times in float64.", what, array.dtype, step_s
            )
    return array


def _checked_seconds(values: ArrayLike, j2000_s: float, what: str) -> FloatArray:
    seconds = _numbers(values, what, "s").astype(np.float64)
    missing = np.isnan(seconds) | (seconds < -9.9e30) | _mask_of(values)
    _require_range(seconds, missing, FIRST_ET + j2000_s, LAST_ET + j2000_s, what)
    return np.where(missing, np.nan, seconds)


def _require_range(
    values: NDArray[Any], missing: BoolArray, low: float, high: float, what: str
) -> None:
    outside = ~missing & ((values < low) | (values > high))
    if outside.any():
        index = int(np.argmax(outside))
        raise TimeError(
            f"The {what} {values.flat[index]} is out of range: {RANGE_HINT}. Check its unit.", index
        )
