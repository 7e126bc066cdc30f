"""The matrices and quaternion algebra of NASA TM X-73343, on the Space Telescope's systems.

Quaternions here are scalar-last: Q_BA = (q, Q4) turns the A axes onto the B axes. [BA] takes A
components to B. Angles are in degrees, and rates in rad/s.
"""

from __future__ import annotations

import logging
from itertools import permutations, product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.arrays import angle_between_deg, apply, require_within, triad, unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_angles, clean_rows
from tracers_frames._data.same_container import KEPT, same_container
from tracers_frames.rotations import euler_to_matrix, matrix_to_quaternion, quaternion_to_matrix

__all__ = [
    "aim_reference",
    "compose",
    "conjugate",
    "cross_matrix",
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
_WIDEST_GUIDE_CONE_DEG = 80.0
_HALF_AXIS_TURNS_DEG = {"+V2": 0, "+V3": -90, "-V2": 180, "-V3": 90}
_EQUINOXES = ("J2000", "B1950", "FK4")
_log = logging.getLogger("tracers_frames")


def to_matrix(q_ba: ArrayLike) -> FloatArray:
    """Return the (..., 3, 3) matrices [BA] of (..., 4) unit quaternions Q_BA.

    >>> telescope.to_matrix([0, 0, 0.6, 0.8]).round(2)
    array([[ 0.28,  0.96,  0.  ],
           [-0.96,  0.28,  0.  ],
           [ 0.  ,  0.  ,  1.  ]])
    """
    return quaternion_to_matrix(q_ba, "telescope")


def from_matrix(ba: ArrayLike) -> FloatArray:
    """Return the (..., 4) quaternions Q_BA of (..., 3, 3) matrices [BA], with Q4 >= 0.

    >>> telescope.from_matrix(ks.rotation(None, "B1950", "ST_E")).round(3).tolist()
    [0.5, 0.5, 0.5, 0.5]
    """
    return matrix_to_quaternion(ba, "telescope")


def cross_matrix(vectors: ArrayLike) -> FloatArray:
    """Return the (..., 3, 3) cross-product matrices of (..., 3) vectors, in the vectors' unit.

    The source writes this with a tilde. `cross_matrix(a) @ b` is a x b.

    >>> telescope.cross_matrix([1, 2, 3])
    array([[ 0., -3.,  2.],
           [ 3.,  0., -1.],
           [-2.,  1.,  0.]])
    """
    return np.cross(np.eye(3), clean_rows(vectors)[..., None, :])


@same_container("qx qy qz qw")
def conjugate(q: ArrayLike) -> FloatArray:
    """Return Q* for (..., 4) quaternions. It is the opposite turn: Q_BA becomes Q_AB.

    >>> telescope.conjugate([0.5, 0.5, 0.5, 0.5]).tolist()
    [-0.5, -0.5, -0.5, 0.5]
    """
    return _quaternion_rows(q) * [-1, -1, -1, 1]


def double_tilde(q: ArrayLike) -> FloatArray:
    """Return the (..., 4, 4) matrices T(Q) of (..., 4) quaternions: Q_CA = T(Q_BA) Q_CB.

    >>> q_ba, q_cb = [0, 0, 0.6, 0.8], [0.6, 0, 0, 0.8]
    >>> (telescope.double_tilde(q_ba) @ q_cb).round(2).tolist()
    [0.48, 0.36, 0.48, 0.64]
    """
    return _product_matrix(q, 1.0)


def double_bar(q: ArrayLike) -> FloatArray:
    """Return the (..., 4, 4) matrices D(Q) of (..., 4) quaternions: Q_CA = D(Q_CB) Q_BA.

    >>> q_ba, q_cb = [0, 0, 0.6, 0.8], [0.6, 0, 0, 0.8]
    >>> (telescope.double_bar(q_cb) @ q_ba).round(2).tolist()
    [0.48, 0.36, 0.48, 0.64]
    """
    return _product_matrix(q, -1.0)


@same_container("qx qy qz qw")
def compose(last: ArrayLike, *earlier: ArrayLike) -> FloatArray:
    """Chain (..., 4) quaternions as their matrices are written: compose(Q_RA, Q_AE) is Q_RE.

    >>> q_ra, q_ae = [0.6, 0, 0, 0.8], [0, 0, 0.6, 0.8]
    >>> telescope.compose(q_ra, q_ae).round(2).tolist()
    [0.48, 0.36, 0.48, 0.64]
    """
    result = _quaternion_rows(last).copy()
    for quaternion in earlier:
        result = apply(double_bar(result), _quaternion_rows(quaternion))
    return result


@same_container("qx_rate qy_rate qz_rate qw_rate", of="q_vr omega_v_rad_s omega_r_rad_s")
def quaternion_rate(
    q_vr: ArrayLike, omega_v_rad_s: ArrayLike, omega_r_rad_s: ArrayLike
) -> FloatArray:
    """Return dQ_VR/dt, (..., 4) per second, for (..., 4) quaternions Q_VR.

    The two rates are (..., 3), in rad/s. They are the inertial rates of V and of R, each in its
    own axes.

    >>> telescope.quaternion_rate([0, 0, 0, 1], [0.02, 0, 0], [0, 0.001, 0]).round(4).tolist()
    [0.01, -0.0005, 0.0, 0.0]
    """
    omega_v, omega_r = (
        clean_rows(rates, what="rates", unit="rad/s") for rates in (omega_v_rad_s, omega_r_rad_s)
    )
    return (
        apply(double_tilde(q_vr)[..., :3], omega_v) - apply(double_bar(q_vr)[..., :3], omega_r)
    ) / 2


def pseudo_inverse(mounting: ArrayLike) -> FloatArray:
    """Return the (3, n) pseudo-inverse of an (n, 3) mounting matrix, whose rows are device axes.

    The axes are unit vectors in V, and must span space. The result takes n gyro readings to the
    vehicle's rate, in the readings' unit.

    >>> gyros = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]]
    >>> (telescope.pseudo_inverse(gyros) @ [1, 2, 3, 3.2]).round(3).tolist()
    [1.0, 2.0, 3.1]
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


@same_container(
    lambda given: " ".join(f"device_{n}" for n in range(len(given["mounting"]))),
    of="vehicle_torque",
    unit=KEPT,
)
def wheel_torques(mounting: ArrayLike, vehicle_torque: ArrayLike) -> FloatArray:
    """Return the smallest (..., n) wheel or torquer commands that give (..., 3) torques in V.

    `mounting` is (n, 3), with one device's axis in each row. The commands have the torques' unit.

    >>> wheels = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]]
    >>> telescope.wheel_torques(wheels, [0.1, 0.2, 0.3]).round(3).tolist()
    [0.1, 0.2, 0.15, 0.15]
    """
    return clean_rows(vehicle_torque, what="torques") @ pseudo_inverse(mounting)


def principal_axes(inertia: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return the (3, 3) matrix [PV] and the (3,) principal moments, in the inertia's unit.

    The inertia matrix is (3, 3), in V and about the centre of mass. Its products of inertia
    include their minus sign. Of the 24 ways to label the axes, P is the one nearest to V.

    >>> pv, moments = telescope.principal_axes([[32, -4, 0], [-4, 38, 0], [0, 0, 50]])
    >>> pv[0].round(3).tolist(), moments.round(3).tolist()
    ([0.894, 0.447, 0.0], [30.0, 40.0, 50.0])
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
    """Find V from the reference vectors of the three fine guidance sensors.

    `guide_vectors` is (3, 3), one vector in each row, in any frame. V1 makes the same acute angle
    with all three. `marker` (1 to 3) is the vector that lies toward `half_axis`: +V2, -V2, +V3 or
    -V3. Return the (3, 3) matrix from that frame to V, and the angle in degrees.

    >>> guides = [[0.004, 0, 1], [0, 0.004, 1], [-0.004, 0, 1]]
    >>> to_v, angle_deg = telescope.vehicle_axes(guides, marker=1, half_axis="+V2")
    >>> (to_v @ guides[0]).round(6).tolist(), round(angle_deg, 4)
    ([1.0, 0.004, 0.0], 0.2292)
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
    angle_deg = float(angle_between_deg(axis, guides[0]))
    # Near 90 deg, an error in one vector's last digits decides which way V1 points.
    if angle_deg > _WIDEST_GUIDE_CONE_DEG:
        _log.warning(
            "the guide vectors lie nearly in one plane, so V1 is %.4g deg from them and may be "
            "reversed. They should surround the optical axis: check them.",
            angle_deg,
        )
    first, second, third = _toward(axis, guides[marker - 1])
    turn = np.radians(_HALF_AXIS_TURNS_DEG[half_axis])
    second = np.cos(turn) * second + np.sin(turn) * third
    return np.array([first, second, np.cross(first, second)]), angle_deg


@same_container("x y z")
def gimballed_boresight(
    reference_vector: ArrayLike,
    radial_axis: ArrayLike,
    field_radius_deg: float,
    *,
    optical_axis: ArrayLike = (1.0, 0.0, 0.0),
) -> FloatArray:
    """Return the boresight Si1 of a gimballed fine guidance sensor, as a (3,) unit vector.

    Si1 lies `field_radius_deg` from the reference vector, in its plane with the radial gimbal
    axis. Of the two such directions it is the one nearer to the optical axis V1, so the signs of
    `radial_axis` and of the radius do not matter. A warning says if neither leads toward V1.

    All vectors are (3,), in V. If they are in another frame, give V1 in it as `optical_axis`.

    >>> reference = [np.cos(np.radians(0.2)), np.sin(np.radians(0.2)), 0]
    >>> boresight = telescope.gimballed_boresight(reference, [0, 1, 0], 0.15)
    >>> coordinates.to_latitude(boresight).round(6).tolist()  # 0.05 deg from V1
    [1.0, 0.0, 0.05]
    """
    reference_direction, across, _ = _toward(reference_vector, radial_axis)
    v1, radius_deg = unit(clean_rows(optical_axis)), clean_angles(field_radius_deg)[0]
    if v1.shape != (3,) or np.isnan(v1).any() or radius_deg.size != 1:
        raise InputError("Give one field radius, and one optical axis that is not zero.")
    radius_rad, lean = np.radians(radius_deg.item()), across @ v1
    step = np.sin(radius_rad)
    if abs(lean) > _SMALLEST_SINE:
        step = np.copysign(step, lean)
    boresight = np.cos(radius_rad) * reference_direction + step * across
    before_deg, after_deg = angle_between_deg(np.array([reference_direction, boresight]), v1)
    if radius_rad and after_deg >= min(before_deg, 90):
        _log.warning(
            "the boresight is %.4g deg from the optical axis, and the reference vector %.4g deg, "
            "so its side is in doubt. Check that the vectors are in V, that the radial axis leads "
            "toward or away from V1, and that the field's radius is in degrees.",
            *(after_deg, before_deg),
        )
    return boresight


def fine_guidance_axes(
    boresight: ArrayLike, reference_vector: ArrayLike, second_axis_sign: int = 1
) -> FloatArray:
    """Return the (3, 3) matrix [SiV] of a fine guidance sensor, from two (3,) directions in V.

    Si1 is the boresight, and Si2 lies toward the reference vector. The sign of Si2 is our guess;
    `second_axis_sign=-1` reverses Si2 and Si3.

    >>> siv = telescope.fine_guidance_axes([1, 0, 0], [1, 0, 0.0035])
    >>> (siv @ [1, 0, 0.0035]).round(6).tolist()
    [1.0, 0.0035, 0.0]
    """
    if second_axis_sign not in (1, -1):
        raise InputError("The sign of the second axis is 1 or -1.")
    reference = clean_rows(reference_vector)
    axes = _toward(boresight, second_axis_sign * reference)
    if axes[0] @ reference < 0:
        _log.warning(
            "the boresight is more than 90 deg from the reference vector, so one of them seems "
            "reversed. Both should point out to the sky."
        )
    return axes


def local_vertical_angles(
    lambda2_deg: ArrayLike, lambda3_deg: ArrayLike, nu2_deg: ArrayLike, gamma2_deg: ArrayLike
) -> FloatArray:
    """Return (..., 3) rows of (epsilon1, epsilon2, psi3), from angles of shape (...,).

    The arguments are the orbit's node, its inclination, the angle from the node to the vehicle,
    and that from the equinox to the prime meridian. The results are the geocentric latitude, the
    east longitude (not wrapped), and the turn from L to O. All are in degrees.

    >>> telescope.local_vertical_angles(40, 28.5, 70, 100).round(4).tolist()
    [26.64, 7.5027, 10.5201]
    """
    node, inclination, latitude_argument, greenwich = np.radians(
        clean_angles(lambda2_deg, lambda3_deg, nu2_deg, gamma2_deg)
    )
    latitude = np.arcsin(np.sin(inclination) * np.sin(latitude_argument))
    longitude = (
        np.arctan2(np.cos(inclination) * np.sin(latitude_argument), np.cos(latitude_argument))
        + node
        - greenwich
    )
    heading = np.arctan2(np.sin(inclination) * np.cos(latitude_argument), np.cos(inclination))
    return np.degrees(np.stack([latitude, longitude, heading], axis=-1))


def target_direction(declination_deg: ArrayLike, right_ascension_deg: ArrayLike) -> FloatArray:
    """Return (..., 3) unit vectors in E, from a target's 1950 coordinates in degrees, (...,).

    The declination comes first. For J2000 coordinates, take the first row of `aim_reference`.

    >>> telescope.target_direction(declination_deg=30, right_ascension_deg=90).round(3).tolist()
    [0.866, 0.5, 0.0]
    """
    up, around = np.radians(clean_angles(declination_deg, right_ascension_deg))
    return np.stack([np.cos(up) * np.sin(around), np.sin(up), np.cos(up) * np.cos(around)], axis=-1)


def aim_reference(
    *,
    right_ascension_deg: ArrayLike,
    declination_deg: ArrayLike,
    equinox: Literal["J2000", "B1950", "FK4"],
    roll_deg: ArrayLike = 0.0,
    sun: ArrayLike | None = None,
) -> FloatArray:
    """Return the (..., 3, 3) matrices [RE] that aim R1 at targets. Angles are (...,), in degrees.

    `equinox` names the frame of the coordinates: "J2000" (also for ICRS), or SPICE's "B1950" or
    "FK4". It has no default, because J2000 and 1950 differ by up to 0.7 deg. No aberration or
    proper motion is applied. "FK4" only rotates the axes: it keeps the elliptic terms of aberration
    that FK4 catalogues include, which reach 0.34 arcsec.

    At zero roll, R2 leans toward the north pole of that frame. If `sun` gives the Sun's (..., 3)
    direction in E, R3 leans toward the Sun instead. The roll turns R2 toward R3 from there, so
    from north the position angle of R2 is minus the roll. This convention is ours.

    >>> re = telescope.aim_reference(right_ascension_deg=90, declination_deg=30, equinox="B1950")
    >>> re[0].round(3).tolist()  # R1, in E
    [0.866, 0.5, 0.0]
    """
    if equinox not in _EQUINOXES:
        raise InputError(f"The equinox is one of {', '.join(_EQUINOXES)}, not {equinox!r}.")
    around_deg, up_deg, turn_deg = clean_angles(right_ascension_deg, declination_deg, roll_deg)
    require_within(up_deg, -90, 90, "declination", "right ascension, declination")
    target = target_direction(up_deg, around_deg)
    north = target_direction(up_deg + 90, around_deg)
    axes = np.stack([target, north, np.cross(target, north)], axis=-2) @ _from_e(equinox)
    if sun is not None:
        seen = apply(axes, clean_rows(sun, what="Sun directions"))
        aside = np.hypot(seen[..., 1], seen[..., 2])
        if (aside <= _SMALLEST_SINE * np.abs(seen[..., 0])).any():
            raise InputError(
                "The Sun's direction is zero or in line with the target, so it fixes no roll. "
                "Measure the roll from north instead."
            )
        turn_deg = turn_deg + np.degrees(np.arctan2(-seen[..., 1], seen[..., 2]))
    return euler_to_matrix(turn_deg[..., None], [1]) @ axes


def sun_direction(eta1_deg: ArrayLike, eta2_deg: ArrayLike) -> FloatArray:
    """Return the Sun's (..., 3) unit vectors in A, from angles in degrees of shape (...,).

    eta1 is the angle out of the orbit plane, positive southward. eta2 runs along the orbit from
    the ascending node.

    >>> telescope.sun_direction(30, 0).round(3).tolist()
    [0.0, -0.5, 0.866]
    """
    return target_direction(-clean_angles(eta1_deg)[0], eta2_deg)


def _from_e(equinox: str) -> FloatArray:
    """Return the matrix from E to axes of E's pattern on another equator and equinox."""
    import spiceypy

    from tracers_frames._spice import pool

    with pool.locked():  # SPICE has these frames built in, so no kernel is needed.
        from_b1950 = spiceypy.pxform("B1950", equinox, 0.0)
    return from_b1950[np.ix_([1, 2, 0], [1, 2, 0])]


def _toward(first: ArrayLike, second: ArrayLike) -> FloatArray:
    """Return rows with axis 1 along `first` and axis 2 toward `second`."""
    primary, secondary = unit(clean_rows(first)), unit(clean_rows(second))
    is_single = primary.shape == secondary.shape == (3,)
    if not is_single or not np.linalg.norm(np.cross(primary, secondary)) > _SMALLEST_SINE:
        raise InputError("The two directions must be single vectors, neither zero nor parallel.")
    return triad(primary, secondary)[[2, 0, 1]]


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
