"""A second opinion on what lies between an input's rows, with its own doubt.

Nothing here is shared with `build`, which despins the rows and chooses its order from the data.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import FloatArray

# Beyond this turn in one step, the rows alone do not say which way round the body went.
_PLAIN_TURN_RAD = 2.5


def attitude_between(
    et: FloatArray, quaternions: FloatArray, rates_rad_s: FloatArray | None, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return quaternions and their doubt in radians, by the surer of two methods."""
    steps_s = np.diff(et)[:, None]
    step = _steps_of(et, probes_et)
    fraction = (probes_et - et[step])[:, None] / steps_s[step]
    changes = _quaternions.between(quaternions[:-1], quaternions[1:])
    by_rates = np.zeros((len(steps_s), 3))
    if rates_rad_s is not None:
        by_rates = (rates_rad_s[:-1] + rates_rad_s[1:]) / 2 * steps_s
    is_long = np.linalg.norm(by_rates, axis=1) > _PLAIN_TURN_RAD
    first = np.where(is_long[:, None], by_rates, 0)
    rest = _quaternions.to_rotation_vector(
        _quaternions.between(_quaternions.from_rotation_vector(first), changes)
    )
    steady = quaternions[step]
    for turn in (first, rest):
        steady = _quaternions.multiply(
            steady, _quaternions.from_rotation_vector(fraction * turn[step])
        )
    bends = np.pad(np.linalg.norm(np.diff((first + rest) / steps_s, axis=0), axis=1), 1)
    doubts_rad = np.maximum(bends[:-1], bends[1:]) * steps_s[:, 0] / 2
    if rates_rad_s is not None:
        doubts_rad += np.linalg.norm(first + rest - by_rates, axis=1)
        doubts_rad += np.linalg.norm(np.diff(rates_rad_s, axis=0) * steps_s, axis=1) / 4
    steady_doubt_rad = doubts_rad[step]
    if len(et) < 16:
        return steady, steady_doubt_rad
    signed = _quaternions.continuous(quaternions)
    curved, *lower = _polynomials(et, signed, probes_et, (16, 15, 14))
    curved_doubt_rad = 4 * np.linalg.norm(curved - lower, axis=2).max(axis=0)
    is_curved = (curved_doubt_rad < steady_doubt_rad) & ~is_long[step]
    curved /= np.linalg.norm(curved, axis=1, keepdims=True)
    return np.where(is_curved[:, None], curved, steady), np.where(
        is_curved, curved_doubt_rad, steady_doubt_rad
    )


def position_between(
    et: FloatArray, states_km: FloatArray, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return positions and their doubt in km, from polynomials with and without the velocity."""
    positions, velocities = states_km[:, :3], states_km[:, 3:]
    answers, doubts = [], []
    plain, sloped = min(10, len(et)), min(5, len(et))
    for high, low in (
        _polynomials(et, positions, probes_et, (plain, plain - 1)),
        [_hermite(et, positions, velocities, probes_et, size) for size in (sloped, sloped - 1)],
    ):
        answers.append(high)
        doubts.append(2 * np.linalg.norm(high - low, axis=1))
    # Velocities that disagree with the positions put every answer in doubt by that much.
    surest = np.argmin(doubts, axis=0)
    disagreement_km = np.minimum(np.linalg.norm(answers[0] - answers[1], axis=1), doubts[0])
    return np.array(answers)[surest, np.arange(len(surest))], np.maximum(
        np.min(doubts, axis=0), disagreement_km
    )


def rounded_position_between(
    et: FloatArray, positions_km: FloatArray, noise_km: float, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """As `position_between`, for noisy positions alone: it passes through them, unsmoothed."""
    size = min(8, len(et))
    high, low = _polynomials(et, positions_km, probes_et, (size, size - 1))
    rows = _first_rows(et, probes_et, size) + np.arange(size)[:, None]
    gains = np.linalg.norm(_weights(probes_et - et[rows]), axis=0)
    return high, 2 * np.linalg.norm(high - low, axis=1) + noise_km * gains


def _steps_of(et: FloatArray, probes_et: FloatArray) -> np.ndarray:
    return np.clip(np.searchsorted(et, probes_et) - 1, 0, len(et) - 2)


def _first_rows(et: FloatArray, probes_et: FloatArray, size: int) -> np.ndarray:
    return np.clip(_steps_of(et, probes_et) + 1 - size // 2, 0, len(et) - size)


def _weights(offsets_s: FloatArray) -> FloatArray:
    """Take each probe's time from each of its rows, which run along the first axis."""
    weights = np.ones(offsets_s.shape)
    for one, other in permutations(range(len(offsets_s)), 2):
        weights[one] *= offsets_s[other] / (offsets_s[other] - offsets_s[one])
    return weights


def _polynomials(
    et: FloatArray, values: FloatArray, probes_et: FloatArray, sizes: Sequence[int]
) -> list[FloatArray]:
    """Lagrange's formula on each number of the nearest rows. Each size is one below the last."""
    rows = _first_rows(et, probes_et, sizes[0]) + np.arange(sizes[0])[:, None]
    offsets_s, nearby = probes_et - et[rows], values.take(rows.T, axis=0)
    weights, answers = _weights(offsets_s), []
    for size in sizes:
        if size < sizes[0]:
            # Leaving a row out takes its factor from every other weight.
            before, now = (_first_rows(et, probes_et, n) for n in (size + 1, size))
            dropped_s = probes_et - et[np.where(now > before, before, before + size)]
            weights *= 1 - offsets_s / dropped_s
        answers.append((weights.T[:, None] @ nearby)[:, 0])
    return answers


def _hermite(
    et: FloatArray, values: FloatArray, slopes: FloatArray, probes_et: FloatArray, size: int
) -> FloatArray:
    rows = _first_rows(et, probes_et, size) + np.arange(size)[:, None]
    offsets_s, total = probes_et - et[rows], np.zeros((len(probes_et), values.shape[1]))
    for node, weight in enumerate(_weights(offsets_s)):
        apart_s, term = np.delete(offsets_s, node, axis=0) - offsets_s[node], values[rows[node]]
        lean = slopes[rows[node]] - 2 * (1 / apart_s).sum(axis=0)[:, None] * term
        total += weight[:, None] ** 2 * (term + offsets_s[node][:, None] * lean)
    return total
