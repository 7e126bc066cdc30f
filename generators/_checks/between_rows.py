"""A second opinion on what lies between an input's rows, with its own doubt.

Nothing here is shared with `build`, which despins the rows and chooses its order from the data.
"""

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import dot, unit
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.types import FloatArray

# Beyond this turn in one step, the rows alone do not say which way round the body went.
_PLAIN_TURN_RAD = 2.5
# Two rows alone cannot show a nutation, which may be this share of their turn.
_UNSEEN_SHARE = 0.02
# The rounding of a row's time alone makes this much.
_NEGLIGIBLE_RAD = 1.5e-7
_CHUNK_TIMES = 2048


def attitude_between(
    et: FloatArray, quaternions: FloatArray, rates_rad_s: FloatArray | None, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return quaternions and their doubt in radians, by the surer of two methods."""
    if len(et) < 16:
        return _steady_turn(et, quaternions, rates_rad_s, probes_et)
    found, doubt, _ = _polynomial(et, _quaternions.continuous(quaternions), probes_et, 16)
    found, doubt_rad = unit(found), 2 * doubt  # A quaternion moves by half the angle.
    if rates_rad_s is not None:
        step = _steps_of(et, probes_et)
        turns = (rates_rad_s[step] + rates_rad_s[step + 1]) / 2 * np.diff(et)[step, None]
        doubt_rad[dot(turns, turns) > _PLAIN_TURN_RAD**2] = np.inf
    unsure = np.flatnonzero(~(doubt_rad < _NEGLIGIBLE_RAD))
    if unsure.size:
        # A steady turn needs only the rows of its own step and of the two beside it.
        rows = np.unique((_steps_of(et, probes_et[unsure]) + np.c_[-1:3]).clip(0, len(et) - 1))
        rates = None if rates_rad_s is None else rates_rad_s[rows]
        steady, steady_doubt_rad = _steady_turn(
            et[rows], quaternions[rows], rates, probes_et[unsure]
        )
        better = ~(doubt_rad[unsure] < steady_doubt_rad)
        found[unsure[better]], doubt_rad[unsure[better]] = steady[better], steady_doubt_rad[better]
    return found, doubt_rad


def _steady_turn(
    et: FloatArray, quaternions: FloatArray, rates_rad_s: FloatArray | None, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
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
    elif len(et) == 2:
        doubts_rad += _UNSEEN_SHARE * np.linalg.norm(rest, axis=1)
    return steady, doubts_rad[step]


def position_between(
    et: FloatArray, states_km: FloatArray, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return positions and their doubt in km, from polynomials with and without the velocity."""
    positions, velocities = states_km[:, :3], states_km[:, 3:]
    plain, plain_doubt_km, _ = _polynomial(et, positions, probes_et, min(10, len(et)))
    size = min(5, len(et))
    sloped, lower = (_hermite(et, positions, velocities, probes_et, n) for n in (size, size - 1))
    # Noise or a burn moves both alike, so their difference shows only a part of it. Velocities
    # that disagree with the positions put the answer in doubt by that much.
    sloped_doubt_km = np.maximum(
        10 * np.linalg.norm(sloped - lower, axis=1), np.linalg.norm(sloped - plain, axis=1)
    )
    is_sloped = sloped_doubt_km < plain_doubt_km
    return np.where(is_sloped[:, None], sloped, plain), np.minimum(sloped_doubt_km, plain_doubt_km)


def rounded_position_between(
    et: FloatArray, positions_km: FloatArray, noise_km: float, probes_et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """As `position_between`, for noisy positions alone: it passes through them, unsmoothed."""
    positions, doubt_km, gains = _polynomial(et, positions_km, probes_et, min(10, len(et)))
    return positions, doubt_km + noise_km * gains


def _steps_of(et: FloatArray, probes_et: FloatArray) -> np.ndarray:
    return np.clip(np.searchsorted(et, probes_et) - 1, 0, len(et) - 2)


def _first_rows(et: FloatArray, probes_et: FloatArray, size: int) -> np.ndarray:
    return np.clip(_steps_of(et, probes_et) + 1 - size // 2, 0, len(et) - size)


def _weights(offsets_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the weights of Lagrange's formula, and those of the highest divided difference.

    Takes each probe's time from each of its rows, which run along the first axis.
    """
    spreads, reaches = np.ones(offsets_s.shape), np.ones(offsets_s.shape)
    for row, offset_s in enumerate(offsets_s):
        apart_s = offset_s - offsets_s
        apart_s[row] = 1.0
        spreads *= apart_s
    before, after = np.ones((2, offsets_s.shape[1]))
    for row in range(1, len(offsets_s)):  # Quicker than cumprod along this axis.
        before *= offsets_s[row - 1]
        after *= offsets_s[-row]
        reaches[row] *= before
        reaches[-1 - row] *= after
    return reaches / spreads, 1 / spreads


def _polynomial(
    et: FloatArray, values: FloatArray, probes_et: FloatArray, size: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the polynomial through the nearest rows, its doubt, and its gain on their errors.

    The doubt is how far the rows are from any polynomial of a lower degree, times that gain.
    Unlike the next term of a series, this also holds for noise, kinks and near-duplicate rows.
    """

    def sums_of(chunk: slice) -> FloatArray:
        rows = _first_rows(et, probes_et[chunk], size) + np.arange(size)[:, None]
        offsets_s = probes_et[chunk] - et[rows]
        weights, highest = _weights(offsets_s)
        # One difference may vanish by symmetry, so those without the first or last row count too.
        ends = (0, -1) if size > 2 else ()
        differences = [highest, *(highest * (offsets_s - offsets_s[end]) for end in ends)]
        scaled = [each / np.abs(each).sum(axis=0) for each in differences]
        sums = np.transpose([weights, *scaled], (2, 0, 1)) @ values.take(rows.T, axis=0)
        gains, roughness = np.abs(weights).sum(axis=0), dot(sums[:, 1:], sums[:, 1:]).max(axis=1)
        return np.column_stack([sums[:, 0], 2 * gains * np.sqrt(roughness), gains])

    found = in_chunks(sums_of, len(probes_et), _CHUNK_TIMES)
    return found[:, :-2], found[:, -2], found[:, -1]


def _hermite(
    et: FloatArray, values: FloatArray, slopes: FloatArray, probes_et: FloatArray, size: int
) -> FloatArray:
    rows = _first_rows(et, probes_et, size) + np.arange(size)[:, None]
    offsets_s, total = probes_et - et[rows], np.zeros((len(probes_et), values.shape[1]))
    for node, weight in enumerate(_weights(offsets_s)[0]):
        apart_s, term = np.delete(offsets_s, node, axis=0) - offsets_s[node], values[rows[node]]
        lean = slopes[rows[node]] - 2 * (1 / apart_s).sum(axis=0)[:, None] * term
        total += weight[:, None] ** 2 * (term + offsets_s[node][:, None] * lean)
    return total
