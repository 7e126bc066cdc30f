"""The rows that a user keeps: those in a span of time, less those that a flag marks."""

import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.spans import checked_span
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import BoolArray, IntArray
from tracers_frames._data.blanks import FLAGGED
from tracers_frames._data.record import Rules, Samples

_FLAG_NAME = re.compile(r"(?<![a-z])([dq]?flags?|qual(ity)?(flags?)?|dqf)(?![a-z])", re.IGNORECASE)
_NO_MASK = "none"
SPAN_REMEDY = " Change --start or --stop."
_log = logging.getLogger("tracers_frames")


def names_a_flag(name: str) -> bool:
    return bool(_FLAG_NAME.search(name))


class EmptySpanError(InputError):
    """A file has no rows between the start and the stop."""


@dataclass
class Selection:
    """The options, and what they have met so far. Both ends belong to the span."""

    mask: Sequence[str] = ()
    start: Any = None
    stop: Any = None
    seeks_flags: bool = True
    option: str = "--mask"
    is_keyword: bool = True
    kept: int = field(default=0, init=False)
    left_out: int = field(default=0, init=False)
    _flagged: Counter[str] = field(default_factory=Counter, init=False)
    _ends_et: tuple[float, float] = field(default=(np.inf, -np.inf), init=False)

    def __post_init__(self) -> None:
        names = [self.mask] if isinstance(self.mask, str) else list(self.mask or ())
        self.mask = [name for name in names if name.lower() != _NO_MASK]
        self.seeks_flags &= len(self.mask) == len(names)
        if self.has_span:
            checked_span(self.start, self.stop)

    @property
    def has_span(self) -> bool:
        return self.start is not None or self.stop is not None

    def anew(self) -> Self:
        """Return the same options, for another variable or file."""
        return replace(self)

    def rows_in_span(self, time: Time | None) -> IntArray | None:
        """Return the places of the rows to keep, or None for all."""
        if not self.has_span or time is None:
            return None
        inside, time_ns = ~time.missing, time.tt2000
        if inside.any():
            ends_et = time[inside].et
            self._ends_et = (
                min(self._ends_et[0], ends_et.min()),
                max(self._ends_et[1], ends_et.max()),
            )
        if self.start is not None:
            inside &= time_ns >= Time(self.start).tt2000
        if self.stop is not None:
            inside &= time_ns <= Time(self.stop).tt2000
        rows = np.flatnonzero(inside)
        self.kept, self.left_out = self.kept + rows.size, self.left_out + time.size - rows.size
        return None if rows.size == time.size else rows

    def masked(
        self,
        samples: Samples,
        rules: Rules,
        masks: Sequence[BoolArray],
        other_flags: Mapping[str, BoolArray],
    ) -> Samples:
        """Blank the rows that `masks` mark, and count those that other flags mark."""
        if not any(marked.any() for marked in (*masks, *other_flags.values())):
            return samples
        is_present = ~is_fill(samples.rows).any(axis=-1)
        is_masked = np.any(masks, axis=0) & is_present
        for name, marked in other_flags.items():
            self._flagged[name] += int((marked & is_present & ~is_masked).sum())
        if not is_masked.any():
            return samples
        rules.blanks.counts[FLAGGED] += int(is_masked.sum())
        return replace(samples, rows=np.where(is_masked[:, None], np.nan, samples.rows))

    def provenance(self) -> list[str]:
        options = [f"--mask {name}" for name in self.mask]
        ends = {"start": self.start, "stop": self.stop}
        options += [f"--{key} {Time(end).iso()}" for key, end in ends.items() if end is not None]
        return [f"Rows were chosen by {' '.join(options)}"] if options else []

    def require_rows(self, source: str) -> None:
        if self.has_span and not self.kept:
            span = f"from {self.start or 'its start'} to {self.stop or 'its end'}"
            held = ""
            if np.isfinite(self._ends_et[0]):
                held = " Its times run from {} to {} UTC.".format(*map(et_to_text, self._ends_et))
            raise EmptySpanError(f"{source} has no rows {span}.{held}{SPAN_REMEDY}")

    def warn_of_flags(self, source: str, rows: int) -> None:
        if flagged := +self._flagged:
            _log.warning(
                "%s: %s. They are used like the rest. To blank them, pass %s%s; "
                "%s none keeps them.",
                source,
                "; ".join(f"{name} flags {n} of {rows} rows" for name, n in flagged.items()),
                " ".join(f"{self.option} {name}" for name in flagged),
                f" ({self.option[2:].replace('-', '_')}= in Python)" * self.is_keyword,
                self.option,
            )
        self._flagged.clear()
