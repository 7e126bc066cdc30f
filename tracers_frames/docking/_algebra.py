"""The offset, its angles, and the transfers that need nothing else."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._data.arguments import clean_rows
from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import unit, wrap
from tracers_frames._ground.types import FloatArray
from tracers_frames.rotations import (
    convert_quaternion,
    euler_to_matrix,
    matrix_to_euler,
    matrix_to_quaternion,
    quaternion_to_matrix,
)

# The paper's digits. Its two minus signs are placed so as to agree with precession from B1950.
Q_M50_J2K = unit(np.array([0.9999814268044, -0.0000000021678, 0.0024295468899, -0.005589574961]))
Q_M50_J2K.flags.writeable = False
# The Shuttle's sequence. The usual 3-2-1 is singular at the nominal offset, a pitch of -90.
_PITCH_YAW_ROLL = (2, 3, 1)
_YAW_PITCH_ROLL = (3, 2, 1)


def chain(first: ArrayLike, *others: ArrayLike) -> FloatArray:
    """Return Q_A_Z from Q_A_B, Q_B_C and so on, with w >= 0."""
    factors = (convert_quaternion(each, "docking", "docking") for each in (first, *others))
    return _quaternions.positive(reduce(_quaternions.multiply, factors))


def inverse(q_a_b: ArrayLike) -> FloatArray:
    return _quaternions.conjugate(convert_quaternion(q_a_b, "docking", "docking"))


def pitch_yaw_roll(q_a_b: ArrayLike) -> FloatArray:
    """Return the Shuttle's 2-3-1 angles."""
    return matrix_to_euler(quaternion_to_matrix(q_a_b, "docking"), _PITCH_YAW_ROLL)


def from_pitch_yaw_roll(angles_deg: ArrayLike) -> FloatArray:
    return matrix_to_quaternion(
        euler_to_matrix(
            clean_rows(angles_deg, what="angles", form="pitch-yaw-roll"), _PITCH_YAW_ROLL
        ),
        "docking",
    )


def offset(q_b_i: ArrayLike, q_j2k_iss: ArrayLike) -> FloatArray:
    """Return Q_B_ISS: equation 1."""
    return chain(q_b_i, Q_M50_J2K, q_j2k_iss)


def iss_attitude(q_b_i: ArrayLike, q_b_iss: ArrayLike) -> FloatArray:
    """Return Q_J2K_ISS from the Orbiter's attitude: equation 6."""
    return chain(inverse(Q_M50_J2K), inverse(q_b_i), q_b_iss)


def handover(
    iss_yaw_pitch_roll_deg: ArrayLike, q_b_iss: ArrayLike, decimals: int | None = 2
) -> FloatArray:
    """Return the Orbiter's LVLH pitch, yaw and roll that hold the station's commanded attitude.

    They are rounded as the crew enters them, and then wrapped to [0, 360).
    """
    q_lvlh_iss = matrix_to_quaternion(
        euler_to_matrix(
            clean_rows(iss_yaw_pitch_roll_deg, what="angles", form="yaw-pitch-roll"),
            _YAW_PITCH_ROLL,
        ),
        "docking",
    )
    angles_deg = pitch_yaw_roll(chain(q_lvlh_iss, inverse(q_b_iss)))
    return (
        wrap(angles_deg) if decimals is None else wrap(angles_deg.round(decimals)).round(decimals)
    )
