"""Field lines from end to end: whether they are closed, how long, and where they are weakest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._fields.orbit_interpolation import OfPlace
from tracers_frames._fields.tracing import Limit, Tracer, lengths
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM

# Below this, the way down is plain, and currents in space move a foot by under 100 km.
LOW_RADIUS_KM = 1.35 * REFERENCE_RADIUS_KM
# The rows of `summary`. The first four are also those of `near_foot`.
FOOT, MIRROR_RATIO, CONJUGATE = slice(0, 3), 3, slice(4, 7)
CLOSED, LENGTH_RE, FARTHEST_RE, LEAST_NT, LEAST_AT_RE = 7, 8, 9, 10, slice(11, 14)
NEAR_WIDTH, WIDTH = 4, 14
_SIZES = np.array([1.0] * 8 + [10, 10, 10, 30, 30, 30])
_KM_PER_LINE = 1e8  # Longer than any line, so that one sorted array can hold them all.
_NARROWINGS = 2


def interpolated(
    along_orbit: Callable[[OfPlace], FloatArray], summaries: OfPlace, width: int
) -> FloatArray:
    """Interpolate (N, width) summaries as values of about unit size, with zero for a blank.

    The open-closed boundary is then a jump, across which `along_orbit` never interpolates.
    """
    sizes = _SIZES[:width]

    def packed(geo_km: FloatArray, et: FloatArray) -> FloatArray:
        values = summaries(geo_km, et)
        return np.hstack([np.nan_to_num(np.arcsinh(values / sizes)), np.isnan(values)])

    values, is_blank = np.hsplit(along_orbit(packed), 2)
    values = np.where(is_blank < 0.5, np.sinh(values) * sizes, np.nan)
    values[:, CLOSED : CLOSED + 1] = values[:, CLOSED : CLOSED + 1].round()
    return values


def near_foot(tracer: Tracer, points: FloatArray, altitude_km: float) -> FloatArray:
    """Return the vertical at the foot below each point, and the mirror ratio."""
    return _at_foot(tracer, points, tracer.foot(points, altitude_km, tracer.descent(points)))


def _at_foot(tracer: Tracer, points: FloatArray, feet: FloatArray) -> FloatArray:
    rows, ratios = np.flatnonzero(~np.isnan(feet[0])), np.full(points.shape[1], np.nan)
    strengths = lengths(tracer.field(np.hstack([feet[:, rows], points[:, rows]]), np.tile(rows, 2)))
    ratios[rows] = strengths[: len(rows)] / strengths[len(rows) :]
    return np.vstack([height_and_up(feet)[1], ratios])


class WholeLines:
    """The lines through (3, N) points, traced both ways until they land or leave.

    A line leaves at `limit_re`, or where `is_beyond` says that the model ends.
    """

    def __init__(
        self,
        tracer: Tracer,
        points: FloatArray,
        altitude_km: float,
        limit_re: float,
        is_beyond: Limit | None = None,
    ) -> None:
        self.tracer, self.points, self.limit_re = tracer, points, limit_re
        self.count = count = points.shape[1]
        self.down = tracer.descent(points)
        is_under = height_and_up(points)[0] < altitude_km
        lifted = tracer.foot(np.where(is_under, points, np.nan), altitude_km, self.down)
        self.starts = np.where(is_under, lifted, points)
        senses, visited = np.append(self.down, -self.down), []

        def leaves(at: FloatArray, rows: IntArray) -> np.ndarray:
            is_far = lengths(at) > limit_re * REFERENCE_RADIUS_KM
            return is_far | is_beyond(at, rows % count) if is_beyond else is_far

        def visit(rows: IntArray, done_km: FloatArray, at: FloatArray, field: FloatArray) -> None:
            visited.append(np.vstack([rows % count, senses[rows] * done_km, at, field]))

        both_ways = replace(tracer, field=lambda at, rows: tracer.field(at, rows % count))
        ends, exits = both_ways.trace(
            np.tile(self.starts, 2),
            senses,
            lambda at, _: height_and_up(at)[0] - altitude_km,
            leaves,
            visit,
        )
        self.ends, self.exits = (np.array(np.hsplit(each, 2)) for each in (ends, exits))
        steps = np.hstack([np.empty((8, 0)), *visited])
        self._keys_km, order = np.unique(steps[0] * _KM_PER_LINE + steps[1], return_index=True)
        self._lines, self._along_km = steps[0, order].astype(int), steps[1, order]
        self._at, self._strengths = steps[2:5, order], lengths(steps[5:, order])
        self._headings = steps[5:, order] / self._strengths
        self._first, self._after = np.searchsorted(self._lines, np.arange(count) + [[0], [1]])

    def summary(self) -> FloatArray:
        """Return the rows that this module's constants name."""
        result = np.full((WIDTH, self.count), np.nan)
        has_landed = ~np.isnan(self.ends[:, 0])
        rows = np.flatnonzero(has_landed.all(axis=0) & (self._after - self._first > 1))
        farthest_re = np.full(self.count, np.nan)
        farthest_re[rows] = (
            -self._least(rows, -lengths(self._at), lambda at, _: -lengths(at))[0]
            / REFERENCE_RADIUS_KM
        )
        rows = rows[farthest_re[rows] <= self.limit_re]

        # High up, where the field may point away from its nearer foot, the lengths decide.
        is_swapped = ~has_landed[0] & has_landed[1]
        back_km, forth_km = (
            -self._along_km[self._first[rows]],
            self._along_km[self._after[rows] - 1],
        )
        is_swapped[rows] = self.down[rows] * (forth_km - back_km) > 0
        is_swapped &= lengths(self.points) > LOW_RADIUS_KM
        near, far = np.where(is_swapped, self.ends[::-1], self.ends)

        result[:NEAR_WIDTH] = _at_foot(self.tracer, self.points, near)
        result[CLOSED] = np.where((self._after > self._first) & ~self.lacks_field(), 0, np.nan)
        result[CLOSED, rows], result[CONJUGATE, rows] = 1, height_and_up(far[:, rows])[1]
        result[LENGTH_RE, rows] = (back_km + forth_km) / REFERENCE_RADIUS_KM
        result[FARTHEST_RE, rows] = farthest_re[rows]
        result[LEAST_NT, rows], weakest_km = self._least(
            rows, self._strengths, lambda at, lines: lengths(self.tracer.field(at, lines))
        )
        result[LEAST_AT_RE, rows] = weakest_km / REFERENCE_RADIUS_KM
        return result

    def is_lost(self) -> np.ndarray:
        """Tell which lines were followed, but one way neither landed nor left."""
        is_endless = np.isnan(self.ends[:, 0]) & np.isnan(self.exits[:, 0])
        return is_endless.any(axis=0) & (self._after > self._first) & ~self.lacks_field()

    def lacks_field(self) -> np.ndarray:
        return np.isin(np.arange(self.count), self._lines[np.isnan(self._strengths)])

    def reach_re(self) -> FloatArray:
        """Return how far out each line's steps went."""
        reach_km = np.zeros(self.count)
        np.maximum.at(reach_km, self._lines, lengths(self._at))
        return reach_km / REFERENCE_RADIUS_KM

    def path_km(self, line: int, points_per_step: int) -> FloatArray:
        """Return (3, n) points of one line, in the field's direction."""
        along_km = self._along_km[self._first[line] : self._after[line]]
        if len(along_km) < 2:
            return np.empty((3, 0))
        steps = np.arange((len(along_km) - 1) * points_per_step + 1) / points_per_step
        return self._place(
            np.full(len(steps), line), np.interp(steps, np.arange(len(along_km)), along_km)
        )

    def _place(self, lines: IntArray, along_km: FloatArray) -> FloatArray:
        """Return points between the steps, from the cubic with the ends' places and headings."""
        after = np.searchsorted(self._keys_km, lines * _KM_PER_LINE + along_km)
        after = np.clip(after, self._first[lines] + 1, self._after[lines] - 1)
        step_km = self._along_km[after] - self._along_km[after - 1]
        share, chord = (
            (along_km - self._along_km[after - 1]) / step_km,
            self._at[:, after] - self._at[:, after - 1],
        )
        start, end = (self._headings[:, at] * step_km - chord for at in (after - 1, after))
        return self._at[:, after - 1] + share * (
            chord + (1 - share) * ((1 - share) * start - share * end)
        )

    def _least(
        self,
        lines: IntArray,
        at_steps: FloatArray,
        function: Callable[[FloatArray, IntArray], FloatArray],
    ) -> tuple[FloatArray, FloatArray]:
        """Return a function's least value on each line, and its place.

        The two lowest dips are both searched: under a pressed dayside, the field has one in each
        hemisphere.
        """
        if not len(lines):
            return np.empty(0), np.empty((3, 0))
        is_dip = np.isin(self._lines, lines)
        for shift in (1, -1):
            is_end = np.roll(self._lines, shift) != self._lines
            is_end[0 if shift == 1 else -1] = True
            is_dip &= is_end | ~(np.roll(at_steps, shift) < at_steps)
        dips = np.flatnonzero(is_dip)
        dips = dips[np.lexsort((at_steps[dips], self._lines[dips]))]
        dips = dips[
            np.arange(len(dips)) - np.searchsorted(self._lines[dips], self._lines[dips]) < 2
        ]
        on = self._lines[dips]
        low_km = self._along_km[np.maximum(dips - 1, self._first[on])]
        high_km = self._along_km[np.minimum(dips + 1, self._after[on] - 1)]
        for _ in range(_NARROWINGS):
            tried_km = np.linspace(low_km, high_km, 9)
            rows = np.tile(on, 7)
            values = function(self._place(rows, tried_km[1:-1].ravel()), rows).reshape(7, -1)
            best, columns = values.argmin(axis=0), np.arange(len(on))
            low_km, high_km = tried_km[best, columns], tried_km[best + 2, columns]
        # The vertex of a parabola through the best three finishes it.
        middle = best.clip(1, 5)
        before, here, after = (values[middle + n, columns] for n in (-1, 0, 1))
        shifts = ((before - after) / np.maximum(2 * (before + after - 2 * here), 1e-300)).clip(
            -2, 2
        )
        places = self._place(on, tried_km[middle + 1, columns] + shifts * (high_km - low_km) / 2)
        values = function(places, on)
        order = np.lexsort((values, on))
        best = order[np.searchsorted(on[order], lines)]
        return values[best], places[:, best]
