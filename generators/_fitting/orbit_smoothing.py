"""A smooth orbit through rounded positions, from overlapping least-squares polynomials."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2

# Twice the Earth's spin: the frame may turn with it, or wobble with the dipole.
_SLOWEST_RAD_S = 1.5e-4
# A window spans this much of the orbit, or more where the rows are few.
_USUAL_TURN_RAD, _MOST_TURN_RAD = 0.27, 1.8
_FEWEST_ROWS, _USUAL_ROWS, _MOST_ROWS = 12, 24, 240
_MOST_DEGREE = 11
# Detail below this is not worth following.
_LEAST_NOISE_KM = 2e-5
_SMALLEST_KINK_KM = 5e-4
_LONGEST_STEP_S = 20.0
_MOST_STRAYS = 3
# Rows that are further apart cannot vouch for each other.
_COARSE_STEP_RAD = 0.35


@dataclass(frozen=True)
class _Window:
    """One polynomial in x, which runs from -1 to 1 over the rows from `first` to before `stop`."""

    first: int
    stop: int
    middle_et: float
    half_s: float
    coefficients: FloatArray
    # From Chebyshev polynomials to those that are orthonormal over the rows.
    to_orthonormal: FloatArray
    next_term_km: FloatArray
    noise_km: float
    misses_km: FloatArray
    is_misfit: bool

    def at(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return states, and the doubt of their positions in km."""
        size = len(self.coefficients)
        basis = chebyshev.chebvander((et - self.middle_et) / self.half_s, size)
        states = basis[:, :size] @ self.coefficients
        if states.shape[1] == 3:
            slopes = chebyshev.chebder(self.coefficients) / self.half_s
            states = np.hstack([states, basis[:, : size - 1] @ slopes])
        gains = np.linalg.norm(basis[:, :size] @ self.to_orthonormal, axis=1)
        return states, 2 * self.noise_km * gains + np.abs(basis @ self.next_term_km)


@dataclass(frozen=True)
class SmoothOrbit:
    """The orbit from row `first` to row `last`, which has no manoeuvre in it."""

    first: int
    last: int
    windows: list[_Window]

    @property
    def noise_km(self) -> float:
        return max(window.noise_km for window in self.windows)

    def sampled(self, start_et: float, stop_et: float) -> tuple[FloatArray, FloatArray, float]:
        """Return even times, their states, and the largest error in km."""
        step_s = min(_LONGEST_STEP_S, *(window.half_s / 8 for window in self.windows))
        step_s = max(step_s, (stop_et - start_et) / (8 * (self.last - self.first) + 1e5))
        et = np.linspace(start_et, stop_et, max(8, math.ceil((stop_et - start_et) / step_s)) + 1)
        states, doubts_km, total = np.zeros((len(et), 6)), np.zeros(len(et)), np.zeros(len(et))
        for window in self.windows:
            low = -np.inf if window.first == self.first else -1.0
            high = np.inf if window.stop == self.last + 1 else 1.0
            near = slice(*np.searchsorted(et, window.middle_et + window.half_s * np.r_[low, high]))
            x = (et[near] - window.middle_et) / window.half_s
            x = np.clip(x, -1 if low == -1 else 0, 1 if high == 1 else 0)
            window_states, doubt_km = window.at(et[near])
            weights = ((1 - x**2) ** 2 + 1e-12) / doubt_km**2
            states[near] += weights[:, None] * window_states
            doubts_km[near] += weights * doubt_km
            total[near] += weights
        # Rounding need not average out: a slow coordinate keeps one error for many rows.
        least_km = max(self.noise_km, *(window.misses_km.max() / 1.5 for window in self.windows))
        return et, states / total[:, None], max(float((doubts_km / total).max()), least_km)


def smooth_orbits(et: FloatArray, values: FloatArray, rounding_km: FloatArray) -> list[SmoothOrbit]:
    """Fit positions or states that have no gap. `rounding_km` is each row's rms rounding.

    Positions alone are cut at each step where they jump or kink. States are cut already.
    """
    fitter, found = _Fitter(et, values, rounding_km), []
    pending = [(0, len(et))]
    while pending:
        first, stop = pending.pop()
        windows: list[_Window] = []
        for window in fitter.windows(first, stop) if stop - first > 1 else ():
            may_kink = window.is_misfit and values.shape[1] == 3
            if may_kink and (cut := fitter.manoeuvre(window, first, stop)):
                pending += [(cut, stop), (first, cut)]
                windows = []
                break
            windows += fitter.narrowed(window)
        if windows:
            found.append(SmoothOrbit(first, stop - 1, windows))
    return found


def thinned_rows(et: FloatArray) -> IntArray:
    """Return the rows that a fit needs. More than two a second would add only time."""
    stride = max(1, min(int(0.5 / np.median(np.diff(et))), len(et) // 100))
    return np.append(np.arange(0, len(et) - 1, stride), len(et) - 1)


def stray_rows(et: FloatArray, positions_km: FloatArray, rounding_km: FloatArray) -> list[int]:
    """Return the few rows that are far off a path which the rows around them follow."""
    fitter = _Fitter(et, positions_km, rounding_km)
    misfits = (window for window in fitter.windows(0, len(et)) if window.is_misfit)
    return sorted({row for window in misfits for row in fitter.strays(window)})


class _Fitter:
    def __init__(self, et: FloatArray, values: FloatArray, rounding_km: FloatArray) -> None:
        self.et, self.values, self.rounding_km = et, values, rounding_km
        self.radii_km = np.linalg.norm(values[:, :3], axis=1)
        self.rates_rad_s = np.maximum(np.sqrt(EARTH_GM_KM3_S2 / self.radii_km**3), _SLOWEST_RAD_S)
        is_coarse = np.median(np.diff(et)) * self.rates_rad_s.max() > 0.15
        # Among few and far rows, every difference is the orbit's own.
        self.scatter_km = (
            np.zeros(len(et)) if is_coarse and len(et) < 15 else _scatter_km(et, values[:, :3])
        )

    def windows(self, first: int, stop: int) -> Iterator[_Window]:
        """Yield windows that overlap by half."""
        start = first
        while True:
            turns_rad = np.array([_USUAL_TURN_RAD, _MOST_TURN_RAD])
            ends_et = (
                self.et[start] + turns_rad / self.rates_rad_s[start : start + _USUAL_ROWS].max()
            )
            usual, most = (np.searchsorted(self.et, ends_et) - start).tolist()
            size = min(max(usual, min(most, _USUAL_ROWS), _FEWEST_ROWS), _MOST_ROWS)
            if start + size >= stop:
                yield self.fit(max(first, stop - size), stop)
                return
            yield self.fit(start, start + size)
            start += size // 2

    def narrowed(self, window: _Window) -> list[_Window]:
        """Follow what one polynomial cannot, such as a long burn, with shorter ones."""
        count = window.stop - window.first
        if not window.is_misfit or count <= _FEWEST_ROWS:
            return [window]
        size = max(_FEWEST_ROWS, (2 * count) // 3 if count < 48 else count // 2 + 1)
        starts = np.linspace(window.first, window.stop - size, 2 if count < 48 else 3).astype(int)
        return [part for start in starts for part in self.narrowed(self.fit(start, start + size))]

    def manoeuvre(self, window: _Window, first: int, stop: int) -> int | None:
        """Return the row after a jump or kink, if one explains the misfit."""
        size, (row, _) = window.stop - window.first, self._best_kink(window)
        start = max(first, min(row - size // 2, stop - size))
        centred = self.fit(start, start + size)
        row, is_explained = self._best_kink(centred)
        smallest_km = max(_SMALLEST_KINK_KM, self._perigee_km(centred))
        is_large = centred.is_misfit and centred.misses_km.max() > smallest_km
        return row if is_explained and is_large else None

    def strays(self, window: _Window) -> list[int]:
        """Look again with each in the middle: at a window's end, a burn looks like a bad row."""
        size, found = window.stop - window.first, []
        for row in self._spoilers(window):
            start = max(0, min(row - size // 2, len(self.et) - size))
            found += [row] * (row in self._spoilers(self.fit(start, start + size)))
        return found

    def _spoilers(self, window: _Window) -> list[int]:
        """Leave out the worst rows one by one. Return them if the others then fit, or nearly."""
        rows, size = np.arange(window.first, window.stop), len(window.coefficients)
        if np.median(np.diff(self.et[rows])) * self.rates_rad_s[rows].max() > _COARSE_STEP_RAD:
            return []
        noise_km = max(self._noise_km(window.first, window.stop), self._perigee_km(window) / 10)
        found: list[int] = []
        sure, before = 0, 0.0
        while len(rows) - size > 2:
            x = (self.et[rows] - window.middle_et) / window.half_s
            orthonormal = np.linalg.qr(chebyshev.chebvander(x, size - 1))[0]
            values = self.values[rows] - self.values[rows[0]]
            squares = np.sum((values - orthonormal @ (orthonormal.T @ values)) ** 2, axis=1)
            if squares.sum() < (len(rows) - size) * (1.7 * noise_km) ** 2:
                return found
            # Beside a burn the rest never fit, but no row of a burn accounts for so much.
            is_inner = all(window.first < row < window.stop - 1 for row in found)
            sure = len(found) if is_inner and squares.sum() < 0.005 * before else sure
            before = squares.sum()
            gains = squares / (1 - np.sum(orthonormal**2, axis=1)).clip(1e-12)
            if len(found) == _MOST_STRAYS or gains.max() < (10 * noise_km) ** 2:
                break
            found.append(int(rows[gains.argmax()]))
            rows = np.delete(rows, gains.argmax())
        return found[:sure]

    def fit(self, first: int, stop: int) -> _Window:
        et, values, count = self.et[first:stop], self.values[first:stop], stop - first
        middle_et, half_s = (et[0] + et[-1]) / 2, (et[-1] - et[0]) / 2
        noise_km = self._noise_km(first, stop)
        turn_rad = float(self.rates_rad_s[first:stop].max()) * half_s
        needed = _degree(float(self.radii_km[first]), turn_rad, noise_km / math.sqrt(count))
        # Rows that nearly share a time add no degree of freedom.
        apart = 1 + int(np.count_nonzero(np.diff(et) > 0.04 * half_s / count))
        most = min(apart - 1, _MOST_DEGREE, max(needed, min(needed + 2, count // 2)))
        basis = chebyshev.chebvander((et - middle_et) / half_s, most + 1)
        orthonormal, triangle = np.linalg.qr(basis[:, :-1])
        terms = orthonormal.T @ (values - values[0])
        stands_out = np.flatnonzero(np.linalg.norm(terms[:, :3], axis=1) > 3 * noise_km)
        size = 1 + min(most, max(needed, int(stands_out.max(initial=0))))
        orthonormal, inverse = orthonormal[:, :size], np.linalg.inv(triangle[:size, :size])
        misses_km = np.linalg.norm((values - values[0] - orthonormal @ terms[:size])[:, :3], axis=1)
        coefficients = inverse @ terms[:size]
        coefficients[0] += values[0]
        # The next term is smaller than the last by about the orbit's turn.
        next_km = (
            np.linalg.norm(coefficients[-1, :3]) * min(1.0, turn_rad) / (2 if size == 2 else 4)
        )
        # Through a perigee that few rows cover, the terms shrink far more slowly. The factor is
        # from trials on Kepler orbits, of eccentricity up to 0.92.
        next_km *= 1 + 20 * turn_rad / (count - 1) * self._unevenness(first, stop)
        next_term_km = next_km * np.append(-inverse @ (orthonormal.T @ basis[:, size]), 1)
        misfit_km = math.sqrt(misses_km @ misses_km / max(count - size, 1))
        return _Window(
            first,
            stop,
            middle_et,
            half_s,
            coefficients,
            inverse,
            next_term_km,
            max(noise_km, misfit_km),
            misses_km,
            is_misfit=misfit_km > 1.7 * noise_km,
        )

    def _perigee_km(self, window: _Window) -> float:
        """Return how far the polynomial may miss an ellipse that it follows through perigee.

        At worst the orbit is a parabola, which is singular this far from perigee in complex time.
        """
        rows = slice(window.first, window.stop)
        reach = 0.94 / self.rates_rad_s[rows].max() / window.half_s
        fall = (reach + math.hypot(1, reach)) ** -len(window.coefficients)
        return float(
            self.radii_km[rows].min() * self._unevenness(window.first, window.stop) * fall / 2
        )

    def _unevenness(self, first: int, stop: int) -> float:
        """Return 0 on a circle, and nearly 1 from perigee to far away."""
        rates_rad_s = self.rates_rad_s[first:stop]
        return float(1 - rates_rad_s.min() / rates_rad_s.max())

    def _noise_km(self, first: int, stop: int) -> float:
        stated = self.rounding_km[first:stop].max(), self.scatter_km[first:stop].max()
        return float(max(*stated, _LEAST_NOISE_KM))

    def _best_kink(self, window: _Window) -> tuple[int, bool]:
        """Add a jump in position and velocity at each step in turn, and see which fits best."""
        rows, size = slice(window.first, window.stop), len(window.coefficients)
        x = (self.et[rows] - window.middle_et) / window.half_s
        basis = chebyshev.chebvander(x, size - 1)
        misses_km = self.values[rows] - basis @ window.coefficients
        orthonormal = basis @ window.to_orthonormal
        after = np.tri(len(x), len(x) - 1, -1).T
        shapes = np.stack([after, after * (x - x[1:, None])], axis=2)
        shapes -= orthonormal @ (orthonormal.T @ shapes)
        left_km = misses_km - shapes @ (np.linalg.pinv(shapes, 1e-9) @ misses_km)
        squares = np.sum(left_km**2, axis=(1, 2))
        step, spare = int(np.argmin(squares)), len(x) - size - 2
        share = squares[step] / np.sum(misses_km**2)
        is_noise = squares[step] < spare * (1.5 * self._noise_km(window.first, window.stop)) ** 2
        return window.first + step + 1, spare > 2 and (share < 0.01 or (is_noise and share < 0.3))


def _degree(radius_km: float, turn_rad: float, enough_km: float) -> int:
    """Return the degree that follows a low orbit, with its flattening, over twice that turn."""
    for degree in range(2, _MOST_DEGREE):
        power = degree + 1
        term_km = 2 * radius_km * (turn_rad / 2) ** power / math.factorial(power)
        if term_km * (1 + 0.01 * 2**power + 3e-4 * 3**power) < enough_km:
            return degree
    return _MOST_DEGREE


def _scatter_km(et: FloatArray, positions_km: FloatArray) -> FloatArray:
    """Return the noise around each row, from differences too high to hold the motion."""
    count = len(et)
    blocks = max(1, count // 100)
    least_km = np.full(blocks, np.inf)
    for order in (order for order in (4, 6, 8, 12) if count >= order + 3):
        places = np.linspace(0, count - order - 1, blocks * min(count - order, 40)).astype(int)
        rows = places + np.arange(order + 1)[:, None]
        nodes = et[rows] - et[places]
        weights = np.array(
            [1 / np.delete(nodes - node, n, axis=0).prod(axis=0) for n, node in enumerate(nodes)]
        )
        weights /= np.linalg.norm(weights, axis=0)
        sums_km = np.einsum("rp,rpc->pc", weights, positions_km[rows] - positions_km[places])
        sizes_km = np.linalg.norm(sums_km, axis=1).reshape(blocks, -1)
        # A few bad rows can spoil most of the differences.
        lowest_km, middle_km = np.percentile(sizes_km, [10, 50], axis=1)
        least_km = np.minimum(least_km, np.minimum(1.4 * middle_km, 8 * lowest_km))
    return np.where(np.isinf(least_km), 0, least_km)[np.arange(count) * blocks // count]
