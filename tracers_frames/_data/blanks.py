"""Which rows hold no measurement, and why."""

import logging
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from tracers_frames._common.arrays import LARGEST_VALUE, is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import BoolArray
from tracers_frames._data.description import Description

FILL, MASKED, OUT_OF_RANGE = "fill", "masked or never written", "outside the valid range"
NO_TIME, NO_COVERAGE = "without a time", "outside coverage"
FLAGGED = "that a flag marks"
NINES = tuple(
    float("9" * whole + "." + "9" * part)
    for whole in range(3, 10)
    for part in range(5)
    if whole + part > 3
)
_USUAL_FILLS = np.sort([*NINES, *(-value for value in NINES), -999.0, -32768.0, -(2.0**31)])
_USUAL_FILL_SET = frozenset(_USUAL_FILLS.tolist())
_MOST_ROWS_SEARCHED = 2**16
# Rarer than this, a run of nines is as likely to be a measurement.
_RAREST_FILL = 1e-5
_log = logging.getLogger("tracers_frames")


class Blanks:
    """Finds the rows that the data's own description rules out, and counts them by cause."""

    def __init__(
        self, description: Description, fill: Any = None, keep_out_of_range: bool = False
    ) -> None:
        further = [] if fill is None else list(fill) if isinstance(fill, list | tuple) else [fill]
        if not all(isinstance(value, Real) for value in further):
            raise InputError(f"A fill value is a number, not {fill!r}.")
        self._description, self.keeps_range = description, keep_out_of_range
        self._fills = [[*stated, *further] for stated in description.fills or [[]]]
        self._has_warned = False
        self.counts: Counter[str] = Counter()

    def find(
        self, stored: np.ndarray, places: list[int], hidden: BoolArray | None
    ) -> BoolArray | None:
        """Judge the components at `places`. Return None if no row is ruled out."""
        causes = {MASKED: hidden, FILL: self._filled(stored, places)}
        if not self.keeps_range:
            causes[OUT_OF_RANGE] = self._outside(stored, places)
        blank = None
        for cause, rows in causes.items():
            if rows is not None and rows.any():
                self.counts[cause] += int((rows if blank is None else rows & ~blank).sum())
                blank = rows if blank is None else rows | blank
        self.counts += Counter()  # Drops the causes that count nothing.
        return blank

    def warn_of_unstated_fill(self, rows: np.ndarray) -> None:
        if self._has_warned or rows.dtype.kind != "f" or not rows.size:
            return
        flat = rows.reshape(-1, rows.shape[-1]) if rows.flags.c_contiguous else rows
        sample = flat[:: 1 + len(flat) // _MOST_ROWS_SEARCHED * 17] if flat.ndim > 1 else flat
        usual = _USUAL_FILLS.astype(rows.dtype)
        hits = sample[usual.take(usual.searchsorted(sample), mode="clip") == sample]
        if hits.size > _RAREST_FILL * sample.size:
            values, counts = np.unique(hits, return_counts=True)
            text = str(values[np.argmax(counts)]).removesuffix(".0")
            self._has_warned = True
            _log.warning(
                "%s holds %s, which looks like a fill value but is converted as a number. To "
                "blank such rows, pass --fill %s (fill=%s in Python).",
                *(self._description.source, text, text, text),
            )

    def report(self, rows: int) -> None:
        report_blanks(self._description.source, self.counts, rows)

    def _filled(self, stored: np.ndarray, places: list[int]) -> BoolArray | None:
        found = None
        for place in places:
            for value in self._fills[place if len(self._fills) > 1 else 0]:
                hits = _equals(stored[..., place].real, value)
                found = hits if found is None else found | hits
        return found

    def _outside(self, stored: np.ndarray, places: list[int]) -> BoolArray | None:
        limits = [
            np.ravel([] if v is None else v)
            for v in (self._description.valid_min, self._description.valid_max)
        ]
        if stored.dtype.kind == "c" or not any(limit.size for limit in limits):
            return None
        width, found = stored.shape[-1], np.zeros(stored.shape[:-1], bool)
        low, high = (
            _widened(limit, sign, stored.dtype, width)
            for limit, sign in zip(limits, (-1, 1), strict=True)
        )
        for place in places:
            column = stored[..., place]
            if low[place] < high[place]:  # Equal limits are a placeholder.
                found |= ((column < low[place]) | (column > high[place])) & (~is_fill(column))
        return found


def report_blanks(source: str, counts: Mapping[str, int], rows: int) -> None:
    for cause, count in counts.items():
        is_doubtful = cause not in (FILL, MASKED, FLAGGED, NO_TIME) or count == rows
        remedy = " If the range is wrong, pass --keep-out-of-range (keep_out_of_range=True)."
        _log.log(
            logging.WARNING if is_doubtful else logging.INFO,
            "%s: blanked %d of %d rows %s.%s",
            *(source, count, rows, "with fill" if cause == FILL else cause),
            remedy * (cause == OUT_OF_RANGE),
        )


def _equals(column: np.ndarray, value: Any) -> BoolArray:
    """A fill value is often stated, or was once stored, in another precision than the data's."""
    number = float(value)
    with np.errstate(over="ignore"):
        single = np.float32(number)
        if (
            column.dtype.kind == "f"
            and np.isfinite(single)
            and not (number.is_integer() and abs(number) < 2**24)
        ):
            return column.astype(np.float32, copy=False) == single
    return column == number


def _widened(limit: np.ndarray, sign: int, dtype: np.dtype, width: int) -> np.ndarray:
    if limit.size not in (1, width):
        limit = (
            np.array([sign * np.max(sign * limit.astype(float), initial=-np.inf)])
            if limit.size
            else np.array([sign * np.inf])
        )
    slack = 1.2e-7 if np.float32 in (limit.dtype, dtype) else 0.0
    wide = np.where(np.isnan(limit), sign * np.inf, limit.astype(float))
    return np.broadcast_to(wide * (1 + sign * np.sign(wide) * slack), width)


def is_plain_vector(values: Any) -> bool:
    """Tell whether these are three bare numbers, about which no rule has anything to say."""
    if type(values) is np.ndarray:
        values = values.tolist() if values.shape == (3,) and values.dtype == np.float64 else None
    if type(values) not in (list, tuple) or len(values) != 3:
        return False
    for value in values:
        if (
            type(value) not in (float, int)
            or not abs(value) < LARGEST_VALUE
            or value in _USUAL_FILL_SET
        ):
            return False
    return True
