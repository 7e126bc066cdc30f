"""Recovering an Orbiter's inertial platform from the station's attitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames.docking._algebra import Q_M50_J2K, chain, inverse

STAR_TRACKER_LIMIT_DEG = 1.4
_TORQUING_STOP_DEG = 0.05


@dataclass(frozen=True, eq=False)
class PlatformRecovery:
    """One IMU as it is before its recovery: equations 2, 3 and 4. Quaternions are (..., 4).

    - `q_c_m50`: its current REFSMMAT. `q_b_i`: the attitude that it believes.
    - `q_p_m50`: its actual platform, which is the REFSMMAT to uplink for a matrix alignment.
    - `q_p_c`: the turn from the actual platform to the correct one.
    - `torque_deg` (..., 3): the same turn as a rotation vector, in platform axes.
    """

    q_c_m50: FloatArray
    q_b_i: FloatArray
    q_p_m50: FloatArray
    q_p_c: FloatArray
    torque_deg: FloatArray

    @property
    def error_deg(self) -> FloatArray:
        """The (...) angle of the error before the recovery, which the recovery is to remove."""
        return np.linalg.norm(self.torque_deg, axis=-1)

    @property
    def star_trackers_accept(self) -> BoolArray:
        """True if the error BEFORE the recovery is within the star trackers' 1.4 deg.

        False means that stars alone may not realign this platform. It does not mean that the
        recovery failed: `check_recovery` and `check_recovery_by_stars` give that verdict.
        """
        return self.error_deg <= STAR_TRACKER_LIMIT_DEG

    @property
    def torquing_may_stop(self) -> BoolArray:
        """True once the error is down to 0.05 deg on each axis."""
        return np.abs(self.torque_deg).max(axis=-1) <= _TORQUING_STOP_DEG


def recover_platform(
    *,
    q_r_sm: ArrayLike,
    q_c_m50: ArrayLike,
    q_j2k_iss: ArrayLike,
    q_b_iss: ArrayLike,
    q_b_nb: ArrayLike,
    q_nb_r: ArrayLike,
) -> PlatformRecovery:
    """Find where a platform really points. All arguments are (..., 4) quaternions.

    - `q_r_sm`, `q_c_m50`: the IMU's gimbal reading, and its current REFSMMAT.
    - `q_j2k_iss`, `q_b_iss`: the station's attitude at that moment, and the calibrated offset.
    - `q_b_nb`, `q_nb_r`: the mountings, from body to navigation base and from there to the case.

    >>> imu = docking.recover_platform(
    ...     q_r_sm=[0.504548, 0.465472, -0.721601, 0.089770],
    ...     q_c_m50=[0.878512, 0.367580, 0.244792, 0.182148],
    ...     q_j2k_iss=[0.705098, -0.708886, -0.013106, 0.012072],
    ...     q_b_iss=docking.from_pitch_yaw_roll([-91.4, 0.2, -0.3]),
    ...     q_b_nb=[0.996195, 0, 0.087156, 0],
    ...     q_nb_r=[1, 0, 0, 0],
    ... )
    >>> print(imu.torque_deg.round(2), imu.error_deg.round(2))
    [-2.   3.  -1.5] 3.91
    """
    q_b_i = chain(q_b_nb, q_nb_r, q_r_sm, q_c_m50)
    q_p_m50 = chain(q_c_m50, inverse(q_b_i), q_b_iss, inverse(q_j2k_iss), inverse(Q_M50_J2K))
    q_p_c = chain(q_p_m50, inverse(q_c_m50))
    torque_deg = np.degrees(_quaternions.to_rotation_vector(q_p_c))
    return PlatformRecovery(chain(q_c_m50), q_b_i, q_p_m50, q_p_c, torque_deg)


def torquing_refsmmat(recovered: PlatformRecovery, reference: PlatformRecovery) -> FloatArray:
    """Return Q_DX_M50, to uplink before aligning IMU X to the reference IMU Y: equation 5.

    The last factor is Y's REFSMMAT. The paper appears to print X's, which would leave X wrong by
    the skew between the two, since we model the alignment as leaving X at
    Q_DX_M50 Q_M50_CY Q_PY_M50. The result is (..., 4).

    Here X is 2 deg off and Y is true. They share a REFSMMAT, so that is the one to uplink:

    >>> level = [1, 0, 0, 0]
    >>> both = dict(q_c_m50=level, q_b_nb=level, q_nb_r=level, q_b_iss=docking.Q_M50_J2K)
    >>> off = docking.from_pitch_yaw_roll([2, 0, 0])
    >>> x = docking.recover_platform(q_r_sm=off, q_j2k_iss=level, **both)
    >>> y = docking.recover_platform(q_r_sm=level, q_j2k_iss=level, **both)
    >>> print(x.error_deg.round(6), abs(docking.torquing_refsmmat(x, y)).round(6))
    2.0 [1. 0. 0. 0.]
    """
    return chain(
        inverse(recovered.q_p_c), recovered.q_p_m50, inverse(reference.q_p_m50), reference.q_c_m50
    )
