"""What gravity leaves unexplained between rows of inertial states: noise, a burn or a bad row."""

import numpy as np

from tracers_frames._common.arrays import dot, true_runs
from tracers_frames._common.types import BoolArray, FloatArray, IntArray

EARTH_GM_KM3_S2 = 398600.4418
_J2_KM2 = 1.08263e-3 * 6378.137**2
# The rest of the Earth's field, the Sun, the Moon and drag together stay under this.
_OTHER_FORCES_KM_S2 = 5e-7
# Below these, a jump between two rows moves the interpolated orbit by less than a metre or so.
_SMALLEST_JUMP_KM, _SMALLEST_IMPULSE_KM_S = 5e-3, 5e-5
# Noise alone seldom reaches the first multiple of its median, and never the second.
_DOUBTFUL_RATIO, _JUMP_RATIO = 3.0, 7.0
_NEARBY_STEPS = 15
_MOST_OUTLIERS = 3
# The rows follow a burn that lasts for more steps than this.
_LONGEST_IMPULSE_STEPS = 4


def coasted(states_km: FloatArray, duration_s: FloatArray, j2_km2: float = 0.0) -> FloatArray:
    """Move each (N, 6) state under gravity for its own duration, by Runge-Kutta."""

    def slope(state: FloatArray) -> FloatArray:
        x, y, z = state[:3]
        squared = x * x + y * y + z * z
        pull, bulge = -EARTH_GM_KM3_S2 / (squared * np.sqrt(squared)), 1.5 * j2_km2 / squared
        across = pull * (1 + bulge * (1 - 5 * z * z / squared))
        return np.array([*state[3:], x * across, y * across, z * (across + 2 * pull * bulge)])

    states, counts = states_km.T.copy(), (np.abs(duration_s) / 15).astype(int) + 1
    for done in range(counts.max(initial=0)):
        moving = counts > done if done else slice(None)
        state, step_s = states[:, moving], (duration_s / counts)[moving]
        first = slope(state)
        second = slope(state + step_s / 2 * first)
        third = slope(state + step_s / 2 * second)
        fourth = slope(state + step_s * third)
        states[:, moving] = state + step_s / 6 * (first + 2 * second + 2 * third + fourth)
    return states.T


class OrbitSteps:
    """Each step's miss of a coast from its first row, against the usual miss of the steps around.

    `gaps` are not judged, and `is_twin` steps are too short to say what is usual.
    """

    def __init__(
        self, et: FloatArray, states_km: FloatArray, gaps: BoolArray, is_twin: BoolArray
    ) -> None:
        self.et, self.states_km, self.gaps = et, states_km, gaps
        self.steps_s = np.diff(et)
        self._usual = np.flatnonzero(~gaps & ~is_twin if (~gaps & ~is_twin).any() else ~gaps)
        # A made-up orbit may be a plain ellipse. The lowest rows tell.
        lowest = self._usual[np.argsort(dot(states_km, states_km)[self._usual])[:30]]
        tried = [_sizes(self._misses(lowest, lowest + 1, j2))[:, 1] for j2 in (0.0, _J2_KM2)]
        self._j2_km2 = _J2_KM2 * (np.sum(tried[1] < tried[0]) >= len(lowest) / 2)
        steps = np.arange(len(gaps))
        self.misses = self._misses(steps, steps + ~gaps, self._j2_km2)
        self.sizes = _sizes(self.misses)
        self._typical = _nearby_medians(np.column_stack([self.sizes, self.steps_s])[self._usual])
        self._excess = self.sizes / self._limits(steps, self.steps_s)

    @property
    def unexplained_km_s2(self) -> float:
        """The usual force beyond gravity, less what the velocities' rounding may feign."""
        misses_km_s = self.misses[self._usual, 3:]
        changes_km_s = np.linalg.norm(np.diff(misses_km_s, axis=0), axis=1)
        rounding_km_s = min(np.median(changes_km_s), 2e-3) if len(changes_km_s) else 0.0
        return float(np.median(((self.sizes[:, 1] - rounding_km_s) / self.steps_s)[self._usual]))

    @property
    def thrusts_km_s2(self) -> FloatArray:
        """The mean force in each step, beyond what nature usually supplies."""
        return np.maximum(self.sizes[:, 1] / self.steps_s - _OTHER_FORCES_KM_S2 / 2, 0)

    def jumps(self) -> BoolArray:
        """Tell which steps hold a short burn or a jump."""
        is_bad = self._excess.max(axis=1) > 1
        bounds = true_runs(is_bad)
        for first, stop in bounds[np.diff(bounds)[:, 0] > _LONGEST_IMPULSE_STEPS]:
            is_bad[first:stop] = self._is_displaced(np.arange(first, stop))
        return is_bad

    def outliers(self) -> BoolArray:
        """Mark the rows, up to three together, whose neighbours lie on one orbit without them."""
        excess, is_outlier = self._excess.max(axis=1), np.zeros(len(self.et), bool)
        if excess.max() <= 1:
            return is_outlier
        doubtful, run = np.flatnonzero(excess > 0.5), np.cumsum(self.gaps)
        for count in range(1, _MOST_OUTLIERS + 1):
            into = doubtful[np.isin(doubtful + count, doubtful)]
            into = into[
                (run[into] == run[into + count]) & ~is_outlier[into] & ~is_outlier[into + 1]
            ]
            into = into[~is_outlier[into + count] & ~is_outlier[into + count + 1]]
            beyond, sides = into + count + 1, excess[[into, into + count]]
            skips = _sizes(self._misses(into, beyond, self._j2_km2))
            skipped = (skips / self._limits(into, self.et[beyond] - self.et[into])).max(axis=1)
            is_sure = (sides.max(axis=0) > 1) & (skipped < np.minimum(sides.min(axis=0) / 3, 1))
            is_outlier[into[is_sure, None] + 1 + np.arange(count)] = True
        # At the end of a stretch, only a row that no burn could have reached is surely wrong.
        steps = np.flatnonzero((excess > 1) & ~is_outlier[:-1] & ~is_outlier[1:])
        steps, is_open = (
            steps[self._is_displaced(steps)],
            np.pad(self.gaps, 1, constant_values=True),
        )
        is_outlier[steps[is_open[steps] & ~is_open[steps + 2]]] = True
        is_outlier[steps[is_open[steps + 2] & ~is_open[steps]] + 1] = True
        return is_outlier

    def doubts_km(self, jumps: BoolArray) -> FloatArray:
        """Return the error in each step from burns and bad rows that were too small to cut out."""
        doubts_km, steps = np.zeros(len(jumps)), self._usual[~jumps[self._usual]]
        if len(steps) > 1:
            steps_s = self.steps_s[steps, None]
            shorter_s = np.minimum(steps_s[:-1], steps_s[1:])
            changes = _sizes(np.diff(self.misses[steps] / steps_s, axis=0) * shorter_s)
            is_doubtful = changes > _DOUBTFUL_RATIO * _nearby_medians(changes)
            is_doubtful &= (np.diff(steps) == 1)[:, None]
            effects_km = (changes * is_doubtful * np.c_[0 * shorter_s + 0.5, shorter_s / 8]).sum(1)
            doubts_km[steps] = np.maximum(np.append(effects_km, 0), np.append(0, effects_km))
        return doubts_km

    def middles_km(self, steps: slice) -> tuple[FloatArray, FloatArray]:
        """Return where gravity puts the middle of each step, and the doubt that its miss leaves."""
        steps_s, misses, sizes = self.steps_s[steps], self.misses[steps], self.sizes[steps]
        middles_km = coasted(self.states_km[steps], steps_s / 2, self._j2_km2)[:, :3]
        middles_km += misses[:, :3] / 2 + misses[:, 3:] * steps_s[:, None] / 8
        return middles_km, sizes[:, 0] / 2 + sizes[:, 1] * steps_s / 8

    def _misses(self, firsts: IntArray, lasts: IntArray, j2_km2: float) -> FloatArray:
        """The miss in position leaves out what a steady force would add."""
        spans_s = self.et[lasts] - self.et[firsts]
        misses = self.states_km[lasts] - coasted(self.states_km[firsts], spans_s, j2_km2)
        misses[:, :3] -= misses[:, 3:] * spans_s[:, None] / 2
        return misses

    def _limits(self, steps: IntArray, spans_s: FloatArray) -> FloatArray:
        if not len(self._usual):
            return np.ones((len(steps), 2))
        typical = self._typical[np.searchsorted(self._usual, steps).clip(max=len(self._usual) - 1)]
        noise = _JUMP_RATIO * typical[:, :2] * np.maximum(spans_s / typical[:, 2], 1)[:, None]
        forces = _OTHER_FORCES_KM_S2 * np.column_stack([spans_s**2 / 4, spans_s])
        return np.maximum(np.maximum(noise, forces), [_SMALLEST_JUMP_KM, _SMALLEST_IMPULSE_KM_S])

    def _is_displaced(self, steps: IntArray) -> BoolArray:
        """Tell where the position misses by more than a burn at either end of the step explains."""
        sizes, steps_s = self.sizes[steps], self.steps_s[steps]
        return sizes[:, 0] - 0.6 * sizes[:, 1] * steps_s > self._limits(steps, steps_s)[:, 0]


def _sizes(misses: FloatArray) -> FloatArray:
    """Return the lengths of the position and the velocity."""
    halves = misses.reshape(-1, 2, 3)
    return np.sqrt(dot(halves, halves))


def _nearby_medians(values: FloatArray) -> FloatArray:
    """Return the larger of the medians before and after each row, since the noise may change."""
    width, rows = min(_NEARBY_STEPS, len(values)), np.arange(len(values))
    if not width:
        return values
    windows = np.lib.stride_tricks.sliding_window_view(values, width, axis=0)
    medians = np.sort(windows)[..., (width - 1) // 2]
    return np.maximum(medians[np.maximum(rows - width + 1, 0)], medians.take(rows, 0, mode="clip"))
