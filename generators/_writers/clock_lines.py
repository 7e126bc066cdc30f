"""An SCLK as straight lines of ticks against time, which need not meet.

SPICE picks the line by the time. Where the next line starts late, the ticks just before the step
come again just after it. Where it starts early, some ticks are skipped, which does no harm.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._common.windows import Windows, widened
from tracers_frames._spice.segments import et_to_ticks, read_clock, ticks_to_et

# More than the rounding of an ephemeris time or of a tick.
_MARGIN_S = 1e-6
# A turn this small across a step counts as an error, and a larger one makes a gap.
_LARGEST_TURN_RAD = np.radians(9 / 3600)
# A longer step is a clock that was stopped, and data on one side of it is not in doubt.
_LONGEST_STEP_S = 60.0


class ClockLines:
    """The clock's kernel must be loaded."""

    def __init__(self, clock: int) -> None:
        self.clock = clock
        self._firsts, self._times_s, self._slopes, self._scale = read_clock(clock)
        self.starts_et = self._converted(self._times_s, self._scale, "TDB")
        self._stops_et = np.append(self.starts_et[1:], np.inf)
        self._nexts = np.append(self._firsts[1:], np.inf)
        self._lasts = self._firsts + np.diff(self._times_s, append=np.inf) / self._slopes
        # By how much the line after each starts late.
        self.steps_s = (self._lasts[:-1] - self._firsts[1:]) * self._slopes[:-1]

    def holding(self, windows: Windows) -> IntArray:
        """Return the lines that hold some of these times, all of which the clock must cover."""
        try:
            et_to_ticks(self.clock, windows.ends)
        except spiceypy.utils.exceptions.SpiceVALUEOUTOFRANGE as error:
            span = " to ".join(et_to_text(et) for et in windows.ends)
            raise InputError(
                f"The clock {self.clock} does not cover {span}. Check the times, or give an SCLK "
                "that does."
            ) from error
        ended = np.searchsorted(windows.stops, self.starts_et - _MARGIN_S)
        return np.flatnonzero(np.searchsorted(windows.starts, self._stops_et) > ended)

    def span_et(self, line: int) -> tuple[float, float]:
        return self.starts_et[line] - 2 * _MARGIN_S, self._stops_et[line] + 2 * _MARGIN_S

    def span_ticks(self, line: int) -> Windows:
        return Windows([self._firsts[line], self._lasts[line] + _MARGIN_S / self._slopes[line]])

    def ticks(self, line: int, et: FloatArray) -> FloatArray:
        """Return SPICE's ticks within the line, and the line's own beyond its ends."""
        is_beyond = (et < self.starts_et[line] + _MARGIN_S) | (
            et > self._stops_et[line] - _MARGIN_S
        )
        ticks = np.empty(len(et))
        if not is_beyond.all():
            ticks[~is_beyond] = et_to_ticks(self.clock, et[~is_beyond])
        elapsed_s = self._converted(et[is_beyond], "TDB", self._scale) - self._times_s[line]
        ticks[is_beyond] = self._firsts[line] + elapsed_s / self._slopes[line]
        return ticks

    def reader(self, start_tick: float, stop_tick: float) -> Callable[[FloatArray], FloatArray]:
        """Return what turns a segment's ticks into ET. One that keeps to a line counts by it."""
        line = max(int(np.searchsorted(self._firsts, start_tick, "right")) - 1, 0)
        if len(self._firsts) > 1 and self.span_ticks(line).contains(stop_tick):
            return partial(self._et, line)
        return partial(ticks_to_et, self.clock)

    def doubled_ticks(
        self, et: FloatArray, rates_rad_s: FloatArray, held: Windows
    ) -> tuple[Windows, float]:
        """Return the ticks that must be left out, and the largest error at those that may stay."""
        doubled, error_rad = [], 0.0
        for line in np.flatnonzero(self.steps_s > 0):
            step_et, step_s = self._stops_et[line], self.steps_s[line]
            sides = [held & Windows(sorted([step_et, step_et + s])) for s in (-step_s, step_s)]
            if not (any if step_s < _LONGEST_STEP_S else all)(sides):
                continue
            first, last = np.searchsorted(et, [step_et - step_s, step_et + step_s])
            near_rad_s = np.linalg.norm(rates_rad_s[max(first - 1, 0) : last + 1], axis=1)
            if (turn_rad := step_s * near_rad_s.max()) > _LARGEST_TURN_RAD:
                margin = 2 * _MARGIN_S / self._slopes[line]
                doubled.append([self._nexts[line] - margin, self._lasts[line] + margin])
            else:
                error_rad = max(error_rad, float(turn_rad))
        return Windows(doubled), error_rad

    def et_of(self, ticks: Windows) -> Windows:
        """Return every time that has one of these ticks."""
        found = []
        for line in range(len(self._firsts) if ticks else 0):
            if part := ticks & Windows([self._firsts[line], self._lasts[line]]):
                found.append(Windows(self._et(line, part.bounds.ravel())))
        return widened(Windows.union(found), _MARGIN_S / 2)

    def _et(self, line: int, ticks: FloatArray) -> FloatArray:
        times_s = self._times_s[line] + (ticks - self._firsts[line]) * self._slopes[line]
        return self._converted(times_s, self._scale, "TDB")

    @staticmethod
    def _converted(times_s: FloatArray, scale: str, to_scale: str) -> FloatArray:
        if scale == to_scale or not times_s.size:
            return times_s
        return np.asarray(cyice.unitim_v(np.ascontiguousarray(times_s), scale, to_scale))
