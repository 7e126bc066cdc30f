"""The offset, its angles, and the transfers that need nothing else."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import unit, wrap
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.same_container import same_container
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


def require_matching(*rows: FloatArray, what: str) -> None:
    try:
        np.broadcast_shapes(*(each.shape[:-1] for each in rows))
    except ValueError:
        shapes = " and ".join(str(each.shape) for each in rows)
        raise InputError(
            f"The {what} have shapes {shapes}. Give each one row, or the same number of rows."
        ) from None


@same_container("qw qx qy qz")
def chain(first: ArrayLike, *others: ArrayLike) -> FloatArray:
    """Return Q_A_Z from Q_A_B, Q_B_C and so on, with w >= 0. All are (..., 4).

    >>> quarter_turn = docking.from_pitch_yaw_roll([90, 0, 0])
    >>> docking.chain(quarter_turn, quarter_turn).round(6).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    factors = [convert_quaternion(each, "docking", "docking") for each in (first, *others)]
    require_matching(*factors, what="quaternions")
    return _quaternions.positive(reduce(_quaternions.multiply, factors))


@same_container("qw qx qy qz")
def inverse(q_a_b: ArrayLike) -> FloatArray:
    """Return Q_B_A from Q_A_B. Both are (..., 4).

    >>> docking.inverse([0.5, 0.5, -0.5, 0.5]).tolist()
    [0.5, -0.5, 0.5, -0.5]
    """
    return _quaternions.conjugate(convert_quaternion(q_a_b, "docking", "docking"))


@same_container("pitch_deg yaw_deg roll_deg")
def pitch_yaw_roll(q_a_b: ArrayLike) -> FloatArray:
    """Return the (..., 3) pitch, yaw and roll, in degrees, of (..., 4) quaternions.

    They turn A onto B in the Shuttle's order: about Y, then the new Z, then the new X (2-3-1).

    >>> docking.pitch_yaw_roll([0.698409, -0.003078, -0.715692, -0.000655]).round(2).tolist()
    [-91.4, 0.2, -0.3]
    """
    return matrix_to_euler(quaternion_to_matrix(q_a_b, "docking"), _PITCH_YAW_ROLL)


@same_container("qw qx qy qz")
def from_pitch_yaw_roll(angles_deg: ArrayLike) -> FloatArray:
    """Return the (..., 4) quaternions of (..., 3) pitch, yaw and roll (2-3-1) in degrees.

    >>> docking.from_pitch_yaw_roll([-91.4, 0.2, -0.3]).round(6).tolist()
    [0.698409, -0.003078, -0.715692, -0.000655]
    """
    return matrix_to_quaternion(
        euler_to_matrix(
            clean_rows(angles_deg, what="angles", form="pitch-yaw-roll"), _PITCH_YAW_ROLL
        ),
        "docking",
    )


@same_container("qw qx qy qz", of="q_b_i q_j2k_iss")
def offset(q_b_i: ArrayLike, q_j2k_iss: ArrayLike) -> FloatArray:
    """Return the offset Q_B_ISS from both vehicles' attitudes at one instant: equation 1.

    All are (..., 4).

    >>> q_b_iss = docking.offset([0.5, 0.5, -0.5, 0.5], [0.705098, -0.708886, -0.013106, 0.012072])
    >>> docking.pitch_yaw_roll(q_b_iss).round(2).tolist()
    [-91.4, 0.2, -0.3]
    """
    return chain(q_b_i, Q_M50_J2K, q_j2k_iss)


@same_container("qw qx qy qz", of="q_b_i q_b_iss")
def iss_attitude(q_b_i: ArrayLike, q_b_iss: ArrayLike) -> FloatArray:
    """Return Q_J2K_ISS from the Orbiter's attitude and the offset: equation 6. All are (..., 4).

    >>> q_b_iss = docking.from_pitch_yaw_roll([-91.4, 0.2, -0.3])
    >>> docking.iss_attitude([0.5, 0.5, -0.5, 0.5], q_b_iss).round(6).tolist()
    [0.705098, -0.708886, -0.013106, 0.012072]
    """
    return chain(inverse(Q_M50_J2K), inverse(q_b_i), q_b_iss)


@same_container("pitch_deg yaw_deg roll_deg", of="iss_yaw_pitch_roll_deg q_b_iss")
def handover(
    iss_yaw_pitch_roll_deg: ArrayLike, q_b_iss: ArrayLike, decimals: int | None = 2
) -> FloatArray:
    """Return the Orbiter's LVLH pitch, yaw and roll that hold the station's commanded attitude.

    The command is (..., 3) yaw, pitch and roll in LVLH, and the offset is (..., 4). The (..., 3)
    result is in degrees. It is rounded as the crew enters it, unless `decimals` is None, and then
    wrapped to [0, 360).

    >>> docking.handover([180, -20, 0], docking.from_pitch_yaw_roll([-91.4, 0.2, -0.3])).tolist()
    [108.6, 359.7, 180.19]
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
