"""Recovering an Orbiter's inertial platform from the station's attitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.types import BoolArray, FloatArray
from tracers_frames.docking._algebra import Q_M50_J2K, chain, inverse

STAR_TRACKER_LIMIT_DEG = 1.4
_TORQUING_STOP_DEG = 0.05


@dataclass(frozen=True, eq=False)
class PlatformRecovery:
    """One IMU: equations 2, 3 and 4.

    `q_p_m50` is the REFSMMAT to uplink for a matrix alignment. `torque_deg` is the rotation
    vector, in platform axes, from the actual platform to the correct one.
    """

    q_c_m50: FloatArray
    q_b_i: FloatArray
    q_p_m50: FloatArray
    q_p_c: FloatArray
    torque_deg: FloatArray

    @property
    def error_deg(self) -> FloatArray:
        return np.linalg.norm(self.torque_deg, axis=-1)

    @property
    def star_trackers_accept(self) -> BoolArray:
        """False if stars lie over 1.4 deg from prediction: the recovery must then start again."""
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
    """Find where a platform really points, from its gimbal reading and current REFSMMAT, the
    station's attitude at the same moment, the calibrated offset, and the two mounting constants."""
    q_b_i = chain(q_b_nb, q_nb_r, q_r_sm, q_c_m50)
    q_p_m50 = chain(q_c_m50, inverse(q_b_i), q_b_iss, inverse(q_j2k_iss), inverse(Q_M50_J2K))
    q_p_c = chain(q_p_m50, inverse(q_c_m50))
    torque_deg = np.degrees(_quaternions.to_rotation_vector(q_p_c))
    return PlatformRecovery(chain(q_c_m50), q_b_i, q_p_m50, q_p_c, torque_deg)


def torquing_refsmmat(recovered: PlatformRecovery, reference: PlatformRecovery) -> FloatArray:
    """Return Q_DX_M50, to uplink before aligning IMU X to the reference IMU Y: equation 5.

    The last factor is Y's REFSMMAT. The paper appears to print X's, which would leave X wrong by
    the skew between the two.
    """
    return chain(
        inverse(recovered.q_p_c), recovered.q_p_m50, inverse(reference.q_p_m50), reference.q_c_m50
    )
