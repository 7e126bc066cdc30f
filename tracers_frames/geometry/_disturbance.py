"""A linear fit of a field's misses from IGRF, with errors that allow for the field IGRF omits.

That field is smooth, so a fit absorbs much of it, and the misses that remain understate it. It is
taken as the sum of four parts, each sized by the data:

- a uniform field in SM, which is fitted;
- noise within short blocks of rows, as large as the blocks' own scatter;
- a field that wanders with time and place, as large as the smoothest patterns that the fit leaves;
- more of the same, and the Earth's induced dipole, in proportion to the uniform field.

On one pass, a field that is steady in local axes looks like a gain or a turn, and leaves almost no
misses. A fit of those allows for it too, in proportion to the third and the fourth part.
"""

from typing import NamedTuple

import numpy as np

from tracers_frames._common.labels.units import EARTH_RADIUS_KM
from tracers_frames._common.types import FloatArray

_CAUCHY_WIDTH, _REWEIGHTINGS = 3.0, 4
_BLOCKS, _WAVES, _PATCHES, _PATCH_SHARPNESS = 48, 24, 24, 5.0
_SMOOTHEST_PATTERNS = 12
# The activity is the size of the uniform field across the dipole. The ring current lies along the
# dipole, is several times as strong, and induces about 0.3 of itself in the Earth.
_USUAL_RING_NT, _RING_PER_ACTIVITY = 60.0, 4.0
_INDUCED_PER_ACTIVITY, _WANDER_PER_ACTIVITY = 1.0, 0.4
_WANDER_S = 3 * 3600.0
# Few numbers bear on the activity, so it is taken near the top of what they allow.
_ACTIVITY_QUANTILE = 0.8
_LEAST_NOISE_NT = 1e-3
# North, east and up, sized on Swarm's residual in a storm. It fades in a field calmer than this.
_LOCAL_PER_ACTIVITY, _CALM_NT = np.array([4.0, 1.2, 1.2]), 10.0
# Even on whole orbits, a northward field looks much like a gain.
_LEAST_NORTH_PER_ACTIVITY = 1.5
_LOCAL_PER_PATTERN, _MOST_LOCAL_NT, _TREND_PER_PATTERN = 30.0, 300.0, 2.0


class Estimate(NamedTuple):
    """The parameters, then the uniform field in SM, and the covariance of them all."""

    values: FloatArray
    covariance: FloatArray


class Disturbance:
    """The shapes that the omitted field may take, along rows that are in order of time.

    The activity is no less than `least_nt`, and seldom more than `usual_nt`. `local` allows for
    a field that is steady in local axes.
    """

    def __init__(
        self,
        et: FloatArray,
        sm_km: FloatArray,
        least_nt: float,
        usual_nt: float,
        *,
        local: bool = False,
    ) -> None:
        self.activities_nt = np.geomspace(least_nt, 10 * usual_nt, 20)
        self.odds = np.sqrt(self.activities_nt) / (1 + (self.activities_nt / usual_nt) ** 2.5)
        radius_km = np.linalg.norm(sm_km, axis=1, keepdims=True)
        up = sm_km / radius_km
        self.dipole = (3 * up[:, 2:] * up - [0, 0, 1]) * (EARTH_RADIUS_KM / radius_km) ** 3
        longitude = np.arctan2(up[:, 1], up[:, 0])
        east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(et))])
        self.local_axes = np.array([np.cross(up, east), east, up])
        # From 1 at a single place to 0 for whole orbits, which show such a field in their misses.
        self.local, self.local_share = local, float(np.sum(up.mean(axis=0) ** 2))
        # Rows stand for time, so that gaps leave no block empty.
        progress = (np.arange(len(et)) + 0.5) / len(et)
        # Blocks fade into each other, since a sharp edge would catch part of a spin.
        blocks = min(_BLOCKS, len(et))
        apart = np.abs(blocks * progress - np.arange(blocks + 1)[:, None])
        self.blocks = np.cos(np.pi / 2 * apart, out=np.zeros(apart.shape), where=apart < 1)
        waves = np.arange(_WAVES)
        random_walk = np.cos(np.pi * np.outer(progress, waves)) / np.maximum(waves, 1)
        patches = np.exp(_PATCH_SHARPNESS * (up @ _spread_directions(_PATCHES).T - 1))
        patches /= np.linalg.norm(patches, axis=1, keepdims=True)
        self.shapes = np.hstack([random_walk, patches])
        # A short pass sees little of the ring current's change.
        seen = min(1.0, np.sqrt(np.ptp(et) / _WANDER_S))
        self.wander = _WANDER_PER_ACTIVITY * np.r_[np.full(_WAVES, seen), np.ones(_PATCHES)]

    def fit(
        self, slopes: FloatArray, misses_nt: FloatArray, start: FloatArray, widths: FloatArray
    ) -> Estimate:
        """Fit P parameters that give (N, 3) `misses_nt` in SM at `start`, and skip rows of NaN.

        `slopes` is (N, 3, P). Each parameter is expected within about its `widths` of zero, which
        matters only where the data says next to nothing.
        """
        rows = len(misses_nt)
        slopes = np.concatenate([slopes, np.broadcast_to(np.eye(3), (rows, 3, 3))], axis=2)
        is_used = np.isfinite(slopes.sum(axis=(1, 2)) + misses_nt.sum(axis=1))
        slopes[~is_used], misses_nt = 0, np.where(is_used[:, None], misses_nt, 0)

        # All that the rows say of the parameters is in their sums along an orthonormal basis.
        basis, design = np.linalg.qr(slopes.reshape(3 * rows, -1))
        left_nt = misses_nt
        for _ in range(_REWEIGHTINGS):
            squares = np.sum(left_nt**2, axis=1)
            typical = max(float(np.median(squares[is_used])), _LEAST_NOISE_NT**2)
            weights = is_used / (1 + squares / (_CAUCHY_WIDTH**2 * typical))
            weighted = basis * np.repeat(weights, 3)[:, None]
            normal = weighted.T @ basis + 1e-12 * np.eye(len(design))
            fitted = np.linalg.solve(normal, weighted.T @ misses_nt.ravel())
            left_nt = misses_nt - (basis @ fitted).reshape(rows, 3)
        root = np.linalg.cholesky(normal).T
        influence = (weighted @ np.linalg.inv(root)).reshape(rows, 3, -1)
        design = root @ design
        sums = root @ fitted + design[:, :-3] @ start

        seen, active, pattern_nt = self._noise(influence, weights, left_nt)
        # Only the uniform field measures the activity. It may be strong without wandering at all.
        costs = np.array([_solve(design, sums, widths, seen, nt)[0] for nt in self.activities_nt])
        odds = np.cumsum(np.exp(costs.min() - costs) * self.odds)
        tops_nt = self.activities_nt * np.sqrt(self.activities_nt[1] / self.activities_nt[0])
        activity_nt = float(np.interp(_ACTIVITY_QUANTILE * odds[-1], odds, tops_nt))
        values, covariance = _solve(design, sums, widths, seen, activity_nt)[1]
        ring_nt = np.sqrt(values[-1] ** 2 + covariance[-1, -1])
        activity_nt = max(activity_nt, ring_nt / _RING_PER_ACTIVITY)
        noise = seen + activity_nt**2 * active
        if self.local:
            noise += self._local_noise(influence, activity_nt, pattern_nt)
        return _solve(design, sums, widths, noise, activity_nt)[1]

    def _local_noise(
        self, influence: FloatArray, activity_nt: float, pattern_nt: float
    ) -> FloatArray:
        """Return the sums' covariance from a steady local field, and a trend along the pass."""
        stirred_nt = activity_nt**2 / np.hypot(activity_nt, _CALM_NT)
        sizes_nt = np.hypot(
            _LOCAL_PER_ACTIVITY * stirred_nt,
            min(_LOCAL_PER_PATTERN * pattern_nt, _MOST_LOCAL_NT),
        )
        sizes_nt *= self.local_share
        sizes_nt[0] = max(sizes_nt[0], _LEAST_NORTH_PER_ACTIVITY * stirred_nt)
        steady = sizes_nt[:, None] * np.tensordot(self.local_axes, influence, 2)
        trend = np.tensordot(self.shapes[:, :2], influence, (0, 0)).reshape(6, -1)
        parts = np.vstack([steady, self.local_share * _TREND_PER_PATTERN * pattern_nt * trend])
        return parts.T @ parts

    def _noise(
        self, influence: FloatArray, weights: FloatArray, left_nt: FloatArray
    ) -> tuple[FloatArray, FloatArray, float]:
        """Return the sums' covariance from what the fit left, and that for 1 nT of activity.

        Last is the size of the smoothest patterns left, beyond what the rows' noise explains.
        """
        count = influence.shape[2]
        # Row 3 * shape + component holds what that shape in that component adds to the sums.
        taken = (self.shapes.T @ influence.reshape(len(weights), -1)).reshape(-1, count)
        weighted = self.shapes * weights[:, None]
        sizes, patterns = np.linalg.eigh(
            np.kron(weighted.T @ self.shapes, np.eye(3)) - taken @ taken.T
        )
        sizes, patterns = sizes[-_SMOOTHEST_PATTERNS:], patterns[:, -_SMOOTHEST_PATTERNS:]
        amplitudes_nt = (weighted.T @ left_nt).ravel() @ patterns / np.maximum(sizes, 1e-9)
        # The median step between rows is 2.18 times their noise in each component.
        row_nt = np.median(np.linalg.norm(np.diff(left_nt[weights > 0], axis=0), axis=1)) / 2.18
        excess = np.mean(amplitudes_nt**2 - 2 * row_nt**2 / np.maximum(sizes, 1e-9))

        blocks = self.blocks @ np.einsum("nkp,nk->np", influence, left_nt)
        scatter = blocks.T @ blocks * len(blocks) / max(len(blocks) - count / 3, 1)
        # So few blocks leave some directions too small by chance.
        white = 0.05 * np.linalg.eigvalsh(scatter)[count // 4] + _LEAST_NOISE_NT**2
        # The loss bends less than its weights say, by this share.
        bend = np.sum(weights * (1 - 2 / 3 * (1 - weights))) / weights.sum()
        seen = scatter + white * np.eye(count) + np.mean(amplitudes_nt**2) * taken.T @ taken

        induced = _INDUCED_PER_ACTIVITY * np.einsum("nkp,nk->p", influence, self.dipole)
        active = np.vstack([taken * np.repeat(self.wander, 3)[:, None], induced])
        return seen / bend**2, active.T @ active, float(np.sqrt(max(excess, 0)))


def _solve(
    design: FloatArray, sums: FloatArray, widths: FloatArray, noise: FloatArray, activity_nt: float
) -> tuple[float, Estimate]:
    """Return minus the log of the sums' likelihood, and the Gaussian posterior."""
    variances, axes = np.linalg.eigh(noise)
    variances = np.maximum(variances, 1e-14 * variances[-1])
    whiten = (axes / np.sqrt(variances)).T
    scales = np.r_[widths, activity_nt, activity_nt, np.hypot(_USUAL_RING_NT, 2 * activity_nt)]
    left, gains, right = np.linalg.svd(whiten @ design * scales)
    scores, shrink, back = left.T @ whiten @ sums, 1 / (1 + gains**2), right * scales
    cost = np.sum(scores**2 * shrink + np.log(variances / shrink)) / 2
    return cost, Estimate((gains * shrink * scores) @ back, (back.T * shrink) @ back)


def _spread_directions(count: int) -> FloatArray:
    """Fibonacci's spiral."""
    z, longitude = np.linspace(-1, 1, 2 * count + 1)[1::2], np.pi * (3 - 5**0.5) * np.arange(count)
    across = np.sqrt(1 - z**2)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), z])
