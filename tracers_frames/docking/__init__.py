"""Attitude transfer between docked vehicles, after Helms and Pohlkamp's Shuttle/ISS paper.

Quaternions here are scalar-first: Q_A_B turns the A axes onto the B axes, and products chain from
left to right, Q_A_C = Q_A_B Q_B_C. B is the Orbiter's body, I its believed M50, and ISS the
station's body. Angles are in degrees.
"""

from tracers_frames.docking._algebra import (
    Q_M50_J2K,
    chain,
    from_pitch_yaw_roll,
    handover,
    inverse,
    iss_attitude,
    offset,
    pitch_yaw_roll,
)
from tracers_frames.docking._calibration import Calibration, calibrate, calibrate_offsets
from tracers_frames.docking._handover import (
    DEADBANDS_DEG,
    HANDOVER_RATE_LIMIT_DEG_S,
    HandoverCheck,
    check_handover,
)
from tracers_frames.docking._histories import History, frame_history, read_history
from tracers_frames.docking._recovery import (
    STAR_TRACKER_LIMIT_DEG,
    PlatformRecovery,
    recover_platform,
    torquing_refsmmat,
)
from tracers_frames.docking._verdict import (
    RecoveryCheck,
    StarPair,
    check_recovery,
    check_recovery_by_stars,
    star_pair,
)

__all__ = [
    "DEADBANDS_DEG",
    "HANDOVER_RATE_LIMIT_DEG_S",
    "Q_M50_J2K",
    "STAR_TRACKER_LIMIT_DEG",
    "Calibration",
    "HandoverCheck",
    "History",
    "PlatformRecovery",
    "RecoveryCheck",
    "StarPair",
    "calibrate",
    "calibrate_offsets",
    "chain",
    "check_handover",
    "check_recovery",
    "check_recovery_by_stars",
    "frame_history",
    "from_pitch_yaw_roll",
    "handover",
    "inverse",
    "iss_attitude",
    "offset",
    "pitch_yaw_roll",
    "read_history",
    "recover_platform",
    "star_pair",
    "torquing_refsmmat",
]
