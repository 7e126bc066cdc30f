"""Some rows of a table, and their cells as numbers and times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.conventions import CHOICES, READING_KEYS
from tracers_frames._common.errors import InputError
from tracers_frames._common.keywords import refuse_unknown
from tracers_frames._common.time.leap_seconds import MISSING_NS
from tracers_frames._common.time.time import (
    Time,
    as_time,
    counts_of,
    less_zone_offset,
)
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._data.tables import cells, time_parts
from tracers_frames._data.tables.time_parts import TimeColumns

_LONGEST_TIME_TEXT = 64
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class TableOptions:
    """What a user may state about a file. None leaves it to be detected."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_column: Sequence[str] = ()
    time_format: str = "iso"
    time_scale: str | None = None
    fill: float | None = None
    keep_out_of_range: bool = False
    # A command's second file is chosen from by another option, and may have none for its times.
    columns_option: str = "--columns"
    has_time_options: bool = True

    @property
    def blanking(self) -> dict[str, Any]:
        return {"fill": self.fill, "keep_out_of_range": self.keep_out_of_range}

    @classmethod
    def stated(
        cls,
        time_column: str | None = None,
        time_format: str | None = None,
        time_scale: str | None = None,
        date_order: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        **blanking: Any,
    ) -> "TableOptions":
        """Check the options as a user gives them."""
        refuse_unknown("The reader of tables", blanking, READING_KEYS)
        named = {"time_format": time_format, "date_order": date_order, "decimal": decimal}
        for name, value in named.items():
            if value not in (None, *CHOICES[name]):
                raise InputError(f"{name} must be one of {CHOICES[name]}, not {value!r}.")
        columns = time_column.split(",") if time_column else []
        if len(columns) > 7:
            raise InputError("A time has at most seven columns, from the year to the millisecond.")
        return cls(
            encoding, decimal, date_order, columns, time_format or "iso", time_scale, **blanking
        )


@dataclass(frozen=True)
class Block:
    """In a text table every column is text, and a null marks a row that ended early."""

    source: str
    names: Sequence[str]
    columns: Sequence[pa.Array]
    places: IntArray
    place_word: Literal["line", "row"]
    options: TableOptions

    def __len__(self) -> int:
        return len(self.places)

    def refuse(self, row: int | None, cause: object, column: int | None = None) -> NoReturn:
        where = "" if row is None else f", {self.place_word} {self.places[row]}"
        where += "" if column is None else f", column {self.names[column]}"
        raise InputError(f"{self.source}{where}: {str(cause).rstrip('.')}.")

    def numbers(self, columns: Sequence[int]) -> FloatArray:
        """Return (rows, columns) numbers, with NaN for empty cells."""
        return np.column_stack([self._numbers(column) for column in columns])

    def flags(self, column: int) -> FloatArray:
        """As `numbers` for one column, where True and False are 1 and 0."""
        array = self.columns[column]
        if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
            for words, digit in (("true|t|yes", "1"), ("false|f|no", "0")):
                array = pc.replace_substring_regex(array, rf"(?i)^\s*({words})\s*$", digit)
        columns = [array if n == column else each for n, each in enumerate(self.columns)]
        return replace(self, columns=columns).numbers([column])[:, 0]

    def times(self, columns: TimeColumns) -> Time:
        """Read one column of times, a date and a time of day, or a time in parts."""
        time = self._clock_times(columns, columns.scale or "UTC")
        return less_zone_offset(time, columns.offset_s)

    def _clock_times(self, columns: TimeColumns, scale: str) -> Time:
        first, form = self._whole(columns[0]), self.options.time_format
        try:
            if roles := columns.roles:
                return self._from_parts(dict(zip(roles, columns, strict=True)), scale)
            if form in time_parts.DAYS_TO_1970:
                return self._from_days(columns[0], time_parts.DAYS_TO_1970[form], scale)
            if pa.types.is_float32(first.type) and form in ("et", "unix"):
                return getattr(Time, f"from_{form}")(first.to_numpy(zero_copy_only=False))
            if form == "tt2000":
                return Time.from_tt2000(self._integers(columns[0]))
            if form != "iso":
                return (Time.from_et if form == "et" else Time.from_unix)(self._numbers(columns[0]))
            if pa.types.is_timestamp(first.type) and len(columns) == 1:
                return as_time(first.to_numpy(zero_copy_only=False), scale)
            texts = self._texts(columns[0])
            if len(columns) == 2:
                clock = self._texts(columns[1])
                joined = pc.binary_join_element_wise(texts, clock, " ")
                texts = pc.if_else(pc.or_(pc.equal(texts, ""), pc.equal(clock, "")), "", joined)
            time = self._parsed(_without_nulls(texts), scale)
            if counts_of(time)[2] is not None:
                _ = time.tt2000  # A false leap second is reported while its line is known.
            return time
        except InputError as error:
            if error.index is None:
                raise
            cause = str(error)
            if "bare number" in cause:
                cause = (
                    cause.partition(";")[0]
                    + "; say which with --time-format et, tt2000, unix, mjd or jd"
                )
            self.refuse(error.index, cause, None if len(columns) > 2 else columns[0])
        except pa.ArrowException:
            self.refuse(None, f"its type is {first.type}, not a time", columns[0])

    def _from_parts(self, columns: dict[str, int], scale: str) -> Time:
        parts = {
            role: self._numbers(n) for role, n in columns.items() if role not in ("date", "clock")
        }
        day_fraction: Any = 0.0
        if "date" in columns:
            dates = self._parsed(self._texts(columns["date"]), "UTC")
            days = np.where(dates.missing, np.nan, dates.datetime64.astype("M8[D]").astype(float))
            day_fraction = (dates.datetime64 - dates.datetime64.astype("M8[D]")) / _DAY
        else:
            days = time_parts.days_of(parts)
        if "clock" in columns:
            clocks = pc.extract_regex(
                self._texts(columns["clock"]),
                r"^(?:(?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d*)?))?Z?)?$",
            )
            if clocks.null_count:
                self.refuse(
                    pc.index(clocks.is_null(), True).as_py(),
                    "write the time of day as hh:mm:ss",
                    columns["clock"],
                )
            for role, empty in (("hour", "nan"), ("minute", "nan"), ("second", "0")):
                texts = clocks.field(role)
                part = pc.if_else(pc.equal(texts, ""), empty, texts).cast(pa.float64()).to_numpy()
                parts[role] = np.where(part == 0, parts.get(role, 0), part)
        if "date" in columns and "hour" not in parts:  # The date may bring a clock of its own.
            parts["hour"], rest_s = np.divmod(np.round(day_fraction * 86400, 9), 3600)
            parts.setdefault("minute", rest_s // 60)
            parts.setdefault("second", rest_s % 60)
        time = time_parts.time_of(days, parts, scale)
        _ = time.tt2000  # A false leap second is reported while its line is known.
        return time

    def _from_days(self, column: int, days_to_1970: float, scale: str) -> Time:
        days = self._numbers(column)
        days = np.where(is_fill(days), np.nan, days)
        fraction = days - np.floor(days)
        # One float holds a Julian date to 40 microseconds, which is 9 arcsec of a spin.
        decimals = pc.extract_regex(self._texts(column), r"^\d+(?P<decimals>\.\d+)$")
        if self.place_word == "line" and not decimals.null_count:
            exact = decimals.field(0).cast(pa.float64()).to_numpy()
            days, fraction = np.rint(days - exact), exact
        return time_parts.time_of(np.floor(days) - days_to_1970, {}, scale, fraction)

    def _texts(self, column: int) -> pa.Array:
        return pc.utf8_trim_whitespace(_without_nulls(self._whole(column).cast(pa.string())))

    def _parsed(self, texts: pa.Array, scale: str) -> Time:
        try:
            return as_time(_fixed_width(texts), scale)
        except InputError:
            rewritten = []
            for row, text in enumerate(texts.to_pylist()):
                try:
                    rewritten.append(
                        cells.to_iso(text[:_LONGEST_TIME_TEXT], self.options.date_order)
                    )
                except InputError as error:
                    raise InputError(str(error), row) from None
            return as_time(np.array(rewritten), scale)

    def _whole(self, column: int) -> pa.Array:
        array = self.columns[column]
        if self.place_word == "line" and array.null_count:
            row = pc.index(array.is_null(), True).as_py()
            cause = "the line ends before this column. Complete or remove it"
            self.refuse(row, f"{cause}, or fetch the file again if it was cut short", column)
        return array

    def _numbers(self, column: int) -> FloatArray:
        array = self._whole(column)
        is_text = pa.types.is_string(array.type) or pa.types.is_large_string(array.type)
        try:
            plain = array
            if is_text and self.options.decimal == ",":
                # A point becomes a fault here, and is looked at cell by cell below.
                plain = pc.replace_substring(pc.replace_substring(array, ".", "!"), ",", ".")
            if is_text:
                plain = pc.utf8_trim_whitespace(plain)
                if not pc.min(pc.binary_length(plain)).as_py():
                    plain = pc.if_else(pc.equal(plain, ""), "nan", plain)
            return _to_numpy(plain.cast(pa.float64(), safe=False))
        except pa.ArrowException:
            if not is_text:
                self.refuse(None, f"its type is {array.type}, not a number", column)
        values = np.empty(len(array))
        for row, text in enumerate(array.fill_null("").to_pylist()):
            try:
                values[row] = cells.to_number(text, self.options.decimal)
            except InputError as error:
                self.refuse(row, error, column)
        return values

    def _integers(self, column: int) -> IntArray | FloatArray:
        try:
            # Through float64, TT2000 would lose a hundred nanoseconds.
            return self.columns[column].cast(pa.int64()).fill_null(MISSING_NS).to_numpy()
        except pa.ArrowException:
            return self._numbers(column)


# pyarrow imports pandas to convert a Python value, and in `to_numpy`. That takes longer than
# reading a day of rows, so these two do without either where no cell is null.


def _without_nulls(texts: pa.Array) -> pa.Array:
    return texts.fill_null("") if texts.null_count else texts


def _to_numpy(numbers: pa.Array) -> np.ndarray:
    return numbers.to_numpy(zero_copy_only=False) if numbers.null_count else np.from_dlpack(numbers)


def _fixed_width(texts: pa.Array) -> np.ndarray:
    """Return the texts as a NumPy bytes array, without a Python object for each."""
    raw = pc.binary_slice(texts.cast(pa.binary()), 0, _LONGEST_TIME_TEXT)
    lengths = _to_numpy(pc.binary_length(raw))
    width = int(lengths.max(initial=0))
    if width == 0:
        return np.zeros(len(texts), "S1")
    data = np.frombuffer(raw.buffers()[2], np.uint8, int(lengths.sum()))
    if lengths.min() == width:
        return data.view(f"S{width}")
    padded = np.zeros((len(texts), width), np.uint8)
    padded[np.arange(width) < lengths[:, None]] = data
    return padded.view(f"S{width}").reshape(-1)
