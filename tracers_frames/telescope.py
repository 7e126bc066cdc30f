"""The matrices and quaternion algebra of NASA TM X-73343, on the Space Telescope's systems.

Quaternions here are scalar-last: Q_BA = (q, Q4) turns the A axes onto the B axes. [BA] takes A
components to B. Angles are in degrees, and rates in rad/s.
"""

from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._data.arguments import clean_angles, clean_rows
from tracers_frames._ground.arrays import angle_between_deg, apply, triad, unit
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.types import FloatArray
from tracers_frames.rotations import matrix_to_quaternion, quaternion_to_matrix

__all__ = [
    "compose",
    "conjugate",
    "double_bar",
    "double_tilde",
    "fine_guidance_axes",
    "from_matrix",
    "gimballed_boresight",
    "local_vertical_angles",
    "principal_axes",
    "pseudo_inverse",
    "quaternion_rate",
    "sun_direction",
    "target_direction",
    "to_matrix",
    "vehicle_axes",
    "wheel_torques",
]

_SMALLEST_SINE = 1e-9
_HALF_AXIS_TURNS_DEG = {"+V2": 0, "+V3": -90, "-V2": 180, "-V3": 90}


def to_matrix(q_ba: ArrayLike) -> FloatArray:
    """Return [BA]."""
    return quaternion_to_matrix(q_ba, "telescope")


def from_matrix(ba: ArrayLike) -> FloatArray:
    """Return Q_BA, with Q4 >= 0."""
    return matrix_to_quaternion(ba, "telescope")


def conjugate(q: ArrayLike) -> FloatArray:
    return _quaternion_rows(q) * [-1, -1, -1, 1]


def double_tilde(q: ArrayLike) -> FloatArray:
    """Return T(Q), for which Q_CA = T(Q_BA) Q_CB."""
    return _product_matrix(q, 1.0)


def double_bar(q: ArrayLike) -> FloatArray:
    """Return D(Q), for which Q_CA = D(Q_CB) Q_BA."""
    return _product_matrix(q, -1.0)


def compose(last: ArrayLike, *earlier: ArrayLike) -> FloatArray:
    """Chain quaternions as their matrices are written: compose(Q_RA, Q_AE) is Q_RE."""
    result = _quaternion_rows(last).copy()
    for quaternion in earlier:
        result = apply(double_bar(result), _quaternion_rows(quaternion))
    return result


def quaternion_rate(
    q_vr: ArrayLike, omega_v_rad_s: ArrayLike, omega_r_rad_s: ArrayLike
) -> FloatArray:
    """Return dQ_VR/dt, from the inertial rates of V and of R, each in its own axes."""
    omega_v, omega_r = (
        clean_rows(rates, what="rates", unit="rad/s") for rates in (omega_v_rad_s, omega_r_rad_s)
    )
    return (
        apply(double_tilde(q_vr)[..., :3], omega_v) - apply(double_bar(q_vr)[..., :3], omega_r)
    ) / 2


def pseudo_inverse(mounting: ArrayLike) -> FloatArray:
    """Return the (3, n) pseudo-inverse of an (n, 3) mounting matrix, whose rows are device axes.

    It takes gyro readings to the vehicle's rate.
    """
    matrix = clean_rows(mounting, what="device axes")
    if matrix.ndim != 2 or np.isnan(matrix).any():
        raise InputError("A mounting matrix is n rows of three numbers.")
    rank = np.linalg.matrix_rank(matrix, rtol=1e-6) if matrix.size else 0
    if rank < 3:
        raise InputError(
            f"The mounting matrix has rank {rank}, below 3: its axes do not span space."
        )
    return np.linalg.pinv(matrix)


def wheel_torques(mounting: ArrayLike, vehicle_torque: ArrayLike) -> FloatArray:
    """Return the smallest (..., n) wheel or torquer commands that give a torque in V."""
    return clean_rows(vehicle_torque, what="torques") @ pseudo_inverse(mounting)


def principal_axes(inertia: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return [PV] and the principal moments. Of the 24 labellings, P is the one nearest to V.

    The inertia matrix is in V, and its products of inertia include their minus sign.
    """
    matrix = clean_rows(inertia, what="inertia", form="plain")
    if matrix.shape != (3, 3) or not np.allclose(
        matrix, matrix.T, rtol=0, atol=1e-9 * np.abs(matrix).max()
    ):
        raise InputError("The inertia matrix must be 3 x 3 and symmetric.")
    moments, vectors = np.linalg.eigh(matrix)
    if moments[0] <= 0:
        raise InputError("The inertia matrix must be positive definite. Check the products' signs.")
    # Equal moments leave their plane's axes free, so those nearest to V's are taken.
    for equal in (np.flatnonzero(np.isclose(moments, moment, rtol=1e-12)) for moment in moments):
        nearest = np.argsort(-np.sum(vectors[:, equal] ** 2, axis=1), kind="stable")[: len(equal)]
        left, _, right = np.linalg.svd(vectors[np.ix_(nearest, equal)].T)
        vectors[:, equal] = vectors[:, equal] @ left @ right
    labellings = [
        vectors.T[list(order)] * np.array(signs)[:, None]
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
    best = max((axes for axes in labellings if np.linalg.det(axes) > 0), key=np.trace)
    return best, np.diag(best @ matrix @ best.T).copy()


def vehicle_axes(
    guide_vectors: ArrayLike, marker: int = 1, half_axis: str = "+V2"
) -> tuple[FloatArray, float]:
    """Return the matrix to V, and the angle from V1 to each of three FGS reference vectors.

    `marker` (1 to 3) is the vector that lies toward `half_axis`: +V2, -V2, +V3 or -V3.
    """
    guides = unit(clean_rows(guide_vectors, what="guide vectors"))
    if guides.shape != (3, 3) or marker not in (1, 2, 3) or half_axis not in _HALF_AXIS_TURNS_DEG:
        raise InputError(
            "Give three guide vectors, a marker from 1 to 3, and +V2, -V2, +V3 or -V3."
        )
    if not (np.linalg.norm(guides - np.roll(guides, 1, axis=0), axis=1) > _SMALLEST_SINE).all():
        raise InputError(
            "Two of the guide vectors coincide, or one is zero. Give three different ones."
        )
    axis = unit(np.cross(guides[1] - guides[0], guides[2] - guides[0]))
    axis = axis if axis @ guides[0] >= 0 else -axis
    first, second, third = _toward(axis, guides[marker - 1])
    turn = np.radians(_HALF_AXIS_TURNS_DEG[half_axis])
    second = np.cos(turn) * second + np.sin(turn) * third
    return np.array([first, second, np.cross(first, second)]), float(
        angle_between_deg(axis, guides[0])
    )


def gimballed_boresight(
    reference_vector: ArrayLike, radial_axis: ArrayLike, field_radius_deg: float
) -> FloatArray:
    """Return Si1: the field's radius away from the reference vector, toward `radial_axis`."""
    along, across, _ = _toward(reference_vector, radial_axis)
    radius_rad = np.radians(clean_angles(field_radius_deg)[0])
    return np.cos(radius_rad) * along + np.sin(radius_rad) * across


def fine_guidance_axes(
    boresight: ArrayLike, reference_vector: ArrayLike, second_axis_sign: int = 1
) -> FloatArray:
    """Return [SiV]: Si1 the boresight, Si2 toward the reference vector. Its sign is a guess."""
    if second_axis_sign not in (1, -1):
        raise InputError("The sign of the second axis is 1 or -1.")
    return _toward(boresight, second_axis_sign * clean_rows(reference_vector))


def local_vertical_angles(
    lambda2_deg: ArrayLike, lambda3_deg: ArrayLike, nu2_deg: ArrayLike, gamma2_deg: ArrayLike
) -> FloatArray:
    """Return (epsilon1, epsilon2, psi3): latitude, east longitude, and the turn from L to O."""
    node, inclination, along, greenwich = np.radians(
        clean_angles(lambda2_deg, lambda3_deg, nu2_deg, gamma2_deg)
    )
    latitude = np.arcsin(np.sin(inclination) * np.sin(along))
    longitude = np.arctan2(np.cos(inclination) * np.sin(along), np.cos(along)) + node - greenwich
    heading = np.arctan2(np.sin(inclination) * np.cos(along), np.cos(inclination))
    return np.degrees(np.stack([latitude, longitude, heading], axis=-1))


def target_direction(declination_deg: ArrayLike, right_ascension_deg: ArrayLike) -> FloatArray:
    """Return the unit vector in E of a target's 1950 coordinates."""
    up, around = np.radians(clean_angles(declination_deg, right_ascension_deg))
    return np.stack([np.cos(up) * np.sin(around), np.sin(up), np.cos(up) * np.cos(around)], axis=-1)


def sun_direction(eta1_deg: ArrayLike, eta2_deg: ArrayLike) -> FloatArray:
    """Return the Sun's unit vector in A. eta1 is positive southward."""
    return target_direction(-clean_angles(eta1_deg)[0], eta2_deg)


def _toward(first: ArrayLike, second: ArrayLike) -> FloatArray:
    """Return rows with axis 1 along `first` and axis 2 toward `second`."""
    along, toward = unit(clean_rows(first)), unit(clean_rows(second))
    if along.shape != (3,) or not np.linalg.norm(np.cross(along, toward)) > _SMALLEST_SINE:
        raise InputError("The two directions must be single vectors, neither zero nor parallel.")
    return triad(along, toward)[[2, 0, 1]]


def _product_matrix(q: ArrayLike, sign: float) -> FloatArray:
    x, y, z, w = np.moveaxis(_quaternion_rows(q), -1, 0)
    rows = (
        (w, -sign * z, sign * y, x),
        (sign * z, w, -sign * x, y),
        (-sign * y, sign * x, w, z),
        (-x, -y, -z, w),
    )
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def _quaternion_rows(q: ArrayLike) -> FloatArray:
    return clean_rows(q, 4, "quaternions", form="scalar-last")
