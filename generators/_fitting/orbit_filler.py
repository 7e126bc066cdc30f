"""Rows that a file's maker filled in, by repeating a position or by joining two with a line."""

import numpy as np

from tracers_frames._common.arrays import dot, true_runs
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2

_EARTH_SPIN_RAD_S = 7.3e-5
# Less than these may be only the rounding of a file's digits.
_SMALLEST_LEAP_KM, _SMALLEST_BEND_KM = 0.1, 2.5e-3
# Filler that makes up more of a file than this is its habit, and not a patch over a hole.
HABIT_SHARE = 0.3


def held_rows(values: FloatArray, rounding_km: FloatArray) -> BoolArray:
    """Mark the rows that repeat the one before, although the satellite has moved on."""
    is_held = np.append(False, (values[1:] == values[:-1]).all(axis=1))
    firsts = np.flatnonzero(~is_held)
    if not is_held.any() or len(firsts) < 2:
        return np.zeros_like(is_held)
    leaps_km = np.linalg.norm(np.diff(values[firsts, :3], axis=0), axis=1)
    leaps_km = np.append(leaps_km, leaps_km[-1])[np.cumsum(~is_held) - 1]
    is_held &= leaps_km > np.maximum(8 * rounding_km, _SMALLEST_LEAP_KM)
    counts = np.diff(firsts)
    # A file that begins partway through a hold has lost that position's own time.
    is_held[0] = is_held.mean() > HABIT_SHARE and counts[0] < np.median(counts) - 1
    return is_held


def sags_km(et: FloatArray, positions_km: FloatArray, rounding_km: FloatArray) -> FloatArray:
    """Return how far inside the orbit each row's straight line may run; 0 where the path bends."""
    sags, radii_km = np.zeros(len(et)), np.sqrt(dot(positions_km, positions_km))
    gravity = EARTH_GM_KM3_S2 / radii_km**2
    # A frame that turns with the Earth may cancel some of it.
    least = gravity - _EARTH_SPIN_RAD_S * (
        _EARTH_SPIN_RAD_S * radii_km + np.sqrt(8 * gravity * radii_km)
    )
    if len(et) < 4 or least.max() < 1e-4:
        return sags
    clear_km = max(_SMALLEST_BEND_KM, 10 * float(rounding_km.max()))
    stride = int(np.sqrt(2 * clear_km / least.max()) / np.median(np.diff(et))) + 1
    rows = np.arange(0, len(et), stride)
    steps_s, chords_km = np.diff(et[rows]), np.diff(positions_km[rows], axis=0)
    bends = (
        np.diff(chords_km / steps_s[:, None], axis=0) * 2 / (steps_s[:-1] + steps_s[1:])[:, None]
    )
    least = np.minimum(least[rows[:-2]], np.minimum(least[rows[1:-1]], least[rows[2:]]))
    is_clear = least * steps_s[:-1] * steps_s[1:] / 2 > clear_km / 4
    is_straight = is_clear & (np.sqrt(dot(bends, bends)) < 0.2 * least)
    shortest = 1 if is_straight.sum() > max(2, HABIT_SHARE * len(is_straight)) else 3
    for first, stop in true_runs(is_straight):
        if stop - first >= shortest:
            line = slice(max(rows[first] - stride + 2, 0), rows[stop + 1] + stride - 1)
            sags[line] = gravity[rows[first]] * (et[rows[stop + 1]] - et[rows[first]]) ** 2 / 8
    return sags
