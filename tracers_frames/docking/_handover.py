"""Whether the stack is steady enough for the station to take control."""

from __future__ import annotations

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.arguments import clean_numbers, clean_rows
from tracers_frames.docking._algebra import chain, from_pitch_yaw_roll, inverse, require_matching

HANDOVER_RATE_LIMIT_DEG_S = 0.001
DEADBANDS_DEG = MappingProxyType({"STS-118": (3.0, 1.0, 0.5), "STS-129": (3.0, 0.1)})
# Rounding must not put a value that is on a limit beyond it.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class HandoverCheck:
    """What `check_handover` finds.

    `error_deg` is (..., 3): the rotation vector from the commanded attitude to the actual one, as
    roll, pitch and yaw about the Orbiter's axes. `deadband_deg` is the narrowest deadband that
    holds all three, or NaN if none does. `rate_deg_s` is the length of the rate vector, and
    `rate_within_limit` is true where that is at most 0.001 deg/s, as momentum management needs.
    """

    error_deg: FloatArray
    deadband_deg: FloatArray
    rate_deg_s: FloatArray
    rate_within_limit: BoolArray


def check_handover(
    *,
    commanded_deg: ArrayLike,
    attitude_deg: ArrayLike,
    rates_deg_s: ArrayLike,
    deadbands_deg: ArrayLike = DEADBANDS_DEG["STS-129"],
) -> HandoverCheck:
    """Compare the Orbiter's attitude with the deadbands, and its rate with the station's limit.

    `commanded_deg` and `attitude_deg` are (..., 3): its LVLH pitch, yaw and roll, as `handover`
    gives them. `rates_deg_s` is (..., 3): its body rates relative to LVLH, so without the orbital
    rate. `deadbands_deg` lists the stages of the collapse; `DEADBANDS_DEG` has those flown.
    The limit applies to the length of the rate vector, which is stricter than to each axis. The
    Orbiter's vernier jets leave up to 0.01 to 0.02 deg/s, so STS-118 damped its rates by hand.

    >>> check = docking.check_handover(
    ...     commanded_deg=[108.60, 359.70, 180.19],
    ...     attitude_deg=[108.90, 359.70, 180.19],
    ...     rates_deg_s=[0, 0.012, 0.005],
    ...     deadbands_deg=docking.DEADBANDS_DEG["STS-118"],
    ... )
    >>> print(check.deadband_deg, check.rate_deg_s.round(6), check.rate_within_limit)
    0.5 0.013 False
    """
    stages_deg = np.sort(clean_numbers(deadbands_deg, "deg", "deadbands"), axis=None)
    if not (stages_deg.size and (stages_deg > 0).all()):
        raise InputError("Give one deadband or more, each above 0 deg.")
    turn = chain(inverse(from_pitch_yaw_roll(commanded_deg)), from_pitch_yaw_roll(attitude_deg))
    error_deg = np.degrees(_quaternions.to_rotation_vector(turn))
    rates = clean_rows(rates_deg_s, what="rates", unit="deg/s")
    require_matching(error_deg, rates, what="attitudes and rates")
    stage = np.searchsorted(stages_deg * _ROUNDING, np.abs(error_deg).max(axis=-1))
    rate_deg_s = np.linalg.norm(rates, axis=-1)
    return HandoverCheck(
        error_deg,
        np.append(stages_deg, np.nan)[stage],
        rate_deg_s,
        rate_deg_s <= HANDOVER_RATE_LIMIT_DEG_S * _ROUNDING,
    )
