"""Judging a recovery by the error that it leaves."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, apply, require_within, unit
from tracers_frames._common.best_turn import best_matrix
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.arguments import clean_rows
from tracers_frames.docking._algebra import Q_M50_J2K, chain, inverse, offset, require_matching
from tracers_frames.docking._recovery import STAR_TRACKER_LIMIT_DEG

GOOD_SEPARATION_DEG = (50.0, 140.0)
# Rounding must not put a value that is on a limit beyond it.
_ROUNDING_DEG = 1e-9
# Nearer to one line than this, two stars are taken for one.
_SAME_LINE_DEG = 0.01
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True, eq=False)
class StarPair:
    """What `star_pair` finds: `separation_deg` (...), and whether that `is_good`."""

    separation_deg: FloatArray
    is_good: BoolArray


@dataclass(frozen=True, eq=False)
class RecoveryCheck:
    """The verdict on a recovery, from `check_recovery` or `check_recovery_by_stars`.

    `residual_deg` is the angle of the attitude error that is left. Where `accepted` is false, the
    recovery must start again. Only sightings give `star_misses_deg`, the (N,) angles of the stars
    from their predicted places, and `best_pair`, the pair that is nearest to a right angle.
    """

    residual_deg: FloatArray
    accepted: BoolArray
    star_misses_deg: FloatArray | None = None
    best_pair: StarPair | None = None


def star_pair(first_ra_dec_deg: ArrayLike, second_ra_dec_deg: ArrayLike) -> StarPair:
    """Tell whether two stars suit an alignment: 90 deg apart is best, and 50 to 140 is good.

    Each star is (..., 2): right ascension and declination in degrees, both stars in one frame.

    >>> pair = docking.star_pair([10, 0], [10, 30])
    >>> print(pair.separation_deg.round(6), pair.is_good)
    30.0 False
    """
    first, second = _directions(first_ra_dec_deg), _directions(second_ra_dec_deg)
    require_matching(first, second, what="first and second stars")
    return _pair(angle_between_deg(first, second))


def check_recovery(*, q_b_i: ArrayLike, q_j2k_iss: ArrayLike, q_b_iss: ArrayLike) -> RecoveryCheck:
    """Judge a recovery from both vehicles' attitudes at one instant after it.

    All three are (..., 4), and `q_b_i` must come from the recovered IMU. The residual is the
    angle in degrees between the offset that the pair gives and the calibrated `q_b_iss`. Up to
    1.4 deg is accepted. A NaN row has a NaN residual, and is not accepted.

    The recovery used the same offset and the station's attitude, so an error in those goes unseen
    here. `check_recovery_by_stars` depends on neither.

    >>> check = docking.check_recovery(
    ...     q_b_i=[0.5, 0.5, -0.5, 0.5],
    ...     q_j2k_iss=[0.705098, -0.708886, -0.013106, 0.012072],
    ...     q_b_iss=docking.from_pitch_yaw_roll([-91.2, 0.2, -0.3]),
    ... )
    >>> print(check.residual_deg.round(3), check.accepted)
    0.2 True
    """
    change = chain(offset(q_b_i, q_j2k_iss), inverse(q_b_iss))
    residual_deg = np.degrees(_quaternions.angle_rad(change))
    return RecoveryCheck(residual_deg, residual_deg <= STAR_TRACKER_LIMIT_DEG + _ROUNDING_DEG)


def check_recovery_by_stars(
    *,
    q_b_i: ArrayLike,
    sighted_in_body: ArrayLike,
    stars_ra_dec_deg: ArrayLike,
    catalogue: Literal["M50", "J2K"],
) -> RecoveryCheck:
    """Judge a recovery from two or more stars that were sighted after it.

    `sighted_in_body` is (N, 3): the measured directions in the Orbiter's body axes, of any length.
    `stars_ra_dec_deg` is (N, 2): right ascension and declination in the frame `catalogue`.
    `q_b_i` is the recovered IMU's attitude: (4,), or (N, 4) with a row for each sighting.

    The residual is the angle in degrees of the rotation that best fits the sightings to the
    catalogue. Both it and every star's miss must be within 1.4 deg. It warns if no pair is good.
    The misses alone would not do: two stars 30 deg apart each miss by under 0.8 deg when the
    platform is turned 3 deg about the point between them.

    >>> check = docking.check_recovery_by_stars(
    ...     q_b_i=[1, 0, 0, 0],
    ...     sighted_in_body=[[1, 0, 0], [0, 1, 0]],
    ...     stars_ra_dec_deg=[[0, 2], [90, 0]],
    ...     catalogue="M50",
    ... )
    >>> print(check.residual_deg.round(3), check.star_misses_deg.round(3), check.accepted)
    2.0 [2. 0.] False
    """
    if catalogue not in ("M50", "J2K"):
        raise InputError(f"The catalogue's frame is M50 or J2K, not {catalogue!r}.")
    stars, attitudes = _directions(stars_ra_dec_deg), chain(q_b_i)
    sighted = unit(clean_rows(sighted_in_body, what="sightings"))
    if stars.ndim != 2 or len(stars) < 2:
        raise InputError("Give two stars or more: one cannot show a turn about its own direction.")
    if sighted.shape != stars.shape or attitudes.shape[:-1] not in ((), (1,), (len(stars),)):
        raise InputError(
            f"{len(stars)} stars need {len(stars)} sightings, and one attitude or {len(stars)}. "
            f"The sightings have shape {sighted.shape}, and the attitudes {attitudes.shape}."
        )
    believed = _quaternions.in_body_axes(attitudes, sighted)
    if catalogue == "J2K":
        stars = apply(_quaternions.to_matrix(Q_M50_J2K), stars)
    misses_deg = angle_between_deg(believed, stars)
    if np.isnan(misses_deg).any():
        raise InputError(
            f"Star {np.argmax(np.isnan(misses_deg)) + 1} has a missing value or a sighting of "
            "zero length. Correct it, or leave that star out."
        )
    pair = _best_pair(stars)
    residual_deg = _fitted_turn_deg(believed, stars)
    worst_deg = np.maximum(residual_deg, misses_deg.max())
    accepted = worst_deg <= STAR_TRACKER_LIMIT_DEG + _ROUNDING_DEG
    return RecoveryCheck(residual_deg, accepted, misses_deg, pair)


def _directions(ra_dec_deg: ArrayLike) -> FloatArray:
    rows = clean_rows(ra_dec_deg, 2, "star positions", unit="deg")
    require_within(rows[..., 1], -90, 90, "declination", "right ascension, declination")
    ra, dec = np.moveaxis(np.radians(rows), -1, 0)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def _pair(separation_deg: FloatArray) -> StarPair:
    low_deg, high_deg = GOOD_SEPARATION_DEG
    return StarPair(
        separation_deg,
        (low_deg - _ROUNDING_DEG <= separation_deg) & (separation_deg <= high_deg + _ROUNDING_DEG),
    )


def _best_pair(stars: FloatArray) -> StarPair:
    first, second = np.triu_indices(len(stars), 1)
    pairs = _pair(angle_between_deg(stars[first], stars[second]))
    # The good range is not centred on 90 deg, so a good pair comes first.
    best = np.lexsort((np.abs(pairs.separation_deg - 90), ~pairs.is_good))[0]
    pair = _pair(pairs.separation_deg[best])
    if abs(pair.separation_deg - 90) > 90 - _SAME_LINE_DEG:
        raise InputError("The stars lie along one line. Add one that is 50 to 140 deg from them.")
    if not pair.is_good:
        _log.warning(
            "the best two stars are %.1f deg apart, outside %g to %g, so errors in the sightings "
            "are magnified in the residual.",
            pair.separation_deg,
            *GOOD_SEPARATION_DEG,
        )
    return pair


def _fitted_turn_deg(believed: FloatArray, stars: FloatArray) -> FloatArray:
    matrix = best_matrix(believed, stars)[0]
    return np.degrees(_quaternions.angle_rad(_quaternions.from_matrix(matrix)))
