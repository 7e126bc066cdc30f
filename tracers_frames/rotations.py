"""Rotation matrices, Euler angles, and the three quaternion conventions of this package.

A matrix `C` takes components in an old set of axes to components in a new one, as
`pxform(old, new)` does. Angles are in degrees, and turn the axes, not the vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_angles, clean_rows
from tracers_frames._data.same_container import same_container

__all__ = [
    "axis_angle_to_matrix",
    "convert_quaternion",
    "euler_to_matrix",
    "matrix_to_euler",
    "matrix_to_quaternion",
    "nearest_rotation",
    "quaternion_to_matrix",
]

Convention: TypeAlias = Literal["spice", "telescope", "docking"]

# Wide enough for a matrix or quaternion printed to four decimals.
_MATRIX_TOLERANCE = 2e-4
_QUATERNION_TOLERANCE = 1e-3
# For each convention: where its scalar stands, and the sign of its vector part against SPICE's.
_CONVENTIONS = {"spice": (0, 1.0), "telescope": (3, -1.0), "docking": (0, -1.0)}


@same_container(lambda given: "qx qy qz qw" if given["target"] == "telescope" else "qw qx qy qz")
def convert_quaternion(
    quaternions: ArrayLike, source: Convention, target: Convention
) -> FloatArray:
    """Restate (..., 4) quaternions of one and the same matrix C in another convention.

    - "spice": (w, x, y, z), with C = q2m(q).
    - "telescope": (x, y, z, w); Q_BA turns the A axes onto the B axes, and C takes A to B.
    - "docking": (w, x, y, z); Q_A_B turns the A axes onto the B axes, and C takes A to B.

    Each must be within 0.001 of unit length, and comes back normalised.

    >>> rotations.convert_quaternion([0.5, 0.5, 0.5, 0.5], "spice", "telescope").tolist()
    [-0.5, -0.5, -0.5, 0.5]
    """
    for convention in (source, target):
        if convention not in _CONVENTIONS:
            raise InputError(
                f"Unknown quaternion convention {convention!r}. Use {', '.join(_CONVENTIONS)}."
            )
    rows = clean_rows(
        quaternions,
        4,
        "quaternions",
        form="scalar-last" if source == "telescope" else "scalar-first",
    )
    lengths = np.linalg.norm(rows, axis=-1)
    far = np.abs(lengths - 1) > _QUATERNION_TOLERANCE
    if far.any():
        raise InputError(f"A quaternion has length {lengths[far].flat[0]:.6g}; it must be 1.")
    (source_place, source_sign), (target_place, target_sign) = map(
        _CONVENTIONS.__getitem__, (source, target)
    )
    scalar_first = np.roll(unit(rows), -source_place, axis=-1)
    scalar_first[..., 1:] *= source_sign * target_sign
    return np.roll(scalar_first, target_place, axis=-1)


def quaternion_to_matrix(quaternions: ArrayLike, convention: Convention) -> FloatArray:
    """Return the (..., 3, 3) matrices C of (..., 4) unit quaternions.

    `convention` is "spice", "telescope" or "docking"; see `convert_quaternion`.

    >>> rotations.quaternion_to_matrix([0.8, 0, 0, 0.6], "spice").round(2)
    array([[ 0.28, -0.96,  0.  ],
           [ 0.96,  0.28,  0.  ],
           [ 0.  ,  0.  ,  1.  ]])
    """
    return _quaternions.to_matrix(convert_quaternion(quaternions, convention, "spice"))


def matrix_to_quaternion(matrices: ArrayLike, convention: Convention) -> FloatArray:
    """Return the (..., 4) quaternions of (..., 3, 3) matrices C, with a scalar of 0 or more.

    `convention` is "spice", "telescope" or "docking"; see `convert_quaternion`.

    >>> rotations.matrix_to_quaternion([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "spice").round(3)
    array([ 0.5, -0.5, -0.5, -0.5])
    """
    return convert_quaternion(_quaternions.from_matrix(_checked(matrices)), "spice", convention)


def euler_to_matrix(angles_deg: ArrayLike, axes: Sequence[int]) -> FloatArray:
    """Turn the axes by each angle in order: (a, b, c) about (i, j, k) gives Mk(c) Mj(b) Mi(a).

    `axes` holds 1, 2 or 3 for X, Y or Z, and may have any length n. The angles are (..., n), in
    degrees, and the result is (..., 3, 3). Each turn is about an axis as the last turn left it.

    >>> rotations.euler_to_matrix([30], [3]).round(3)
    array([[ 0.866,  0.5  ,  0.   ],
           [-0.5  ,  0.866,  0.   ],
           [ 0.   ,  0.   ,  1.   ]])
    """
    axes = _axis_numbers(axes)
    angles_rad = np.radians(clean_rows(angles_deg, len(axes), "angles", unit="deg"))
    product = np.eye(3)
    for place, axis in enumerate(axes):
        cosine, sine = np.cos(angles_rad[..., place]), np.sin(angles_rad[..., place])
        fixed, first, second = axis - 1, axis % 3, (axis + 1) % 3
        turn = np.zeros((*cosine.shape, 3, 3))
        turn[..., fixed, fixed] = np.where(np.isnan(cosine), np.nan, 1.0)
        turn[..., first, first] = turn[..., second, second] = cosine
        turn[..., first, second], turn[..., second, first] = sine, -sine
        product = turn @ product
    return product


def matrix_to_euler(matrices: ArrayLike, axes: Sequence[int]) -> FloatArray:
    """Return the (..., 3) angles in degrees of (..., 3, 3) matrices, in their order of turning.

    This inverts `euler_to_matrix` for all twelve orders. The first and last angles lie in
    [-180, 180]. The middle one lies in [-90, 90] for three different axes, such as [3, 2, 1], and
    in [0, 180] if the first axis comes again, as in [3, 1, 3]. At either end of its range (gimbal
    lock) only the sum or difference of the other two is defined, and the last is returned as 0.

    >>> matrix = rotations.euler_to_matrix([10, 20, 30], [3, 1, 3])
    >>> rotations.matrix_to_euler(matrix, [3, 1, 3]).round(6).tolist()
    [10.0, 20.0, 30.0]
    """
    order = _axis_numbers(axes)
    if len(order) != 3 or order[1] in order[::2]:
        raise InputError(
            f"Give three axes with no two in a row alike, as in [3, 2, 1] or [3, 1, 3], not {axes}."
        )
    matrix = _checked(matrices)
    i, j = order[0] - 1, order[1] - 1
    k, sign = 3 - i - j, 1.0 if (j - i) % 3 == 1 else -1.0
    if order[2] == order[0]:
        from_lock = np.hypot(matrix[..., i, j], matrix[..., i, k])
        middle = np.arctan2(from_lock, matrix[..., i, i])
        last = np.arctan2(matrix[..., j, i], sign * matrix[..., k, i])
    else:
        from_lock = np.hypot(matrix[..., k, j], matrix[..., k, k])
        middle = np.arctan2(sign * matrix[..., k, i], from_lock)
        last = np.arctan2(-sign * matrix[..., j, i], matrix[..., i, i])
    last = np.where(from_lock < 1e-12, 0.0, last)
    # The first angle comes from what the last leaves over, which stays exact near the singularity.
    rest = euler_to_matrix(-np.degrees(last)[..., None], order[2:]) @ matrix
    first = np.arctan2(sign * rest[..., j, k], rest[..., j, j])
    return np.degrees(np.stack([first, middle, last], axis=-1))


def axis_angle_to_matrix(axis: ArrayLike, angle_deg: ArrayLike) -> FloatArray:
    """Return the (..., 3, 3) matrices C for axes turned right-handedly about a fixed direction.

    `axis` is (..., 3), of any length but zero. `angle_deg` is one number or (...,).

    >>> matrix = rotations.axis_angle_to_matrix([0, 0, 1], 30)
    >>> (matrix @ [1, 0, 0]).round(3).tolist()  # the old X axis, in the new axes
    [0.866, -0.5, 0.0]
    """
    direction = clean_rows(axis, what="axes")
    if (direction == 0).all(axis=-1).any():
        raise InputError("The axis of a turn must not be the zero vector.")
    turn_rad = unit(direction) * np.radians(clean_angles(angle_deg)[0])[..., None]
    return _quaternions.to_matrix(_quaternions.from_rotation_vector(-turn_rad))


def nearest_rotation(matrices: ArrayLike) -> FloatArray:
    """Return the exact rotations nearest to (..., 3, 3) matrices that were printed rounded.

    A matrix is refused if it is left-handed, or if C C^T is more than 2e-4 from the identity.

    >>> printed = [[0.7071, 0.7071, 0], [-0.7071, 0.7071, 0], [0, 0, 1]]
    >>> rotations.nearest_rotation(printed)[0].round(9).tolist()
    [0.707106781, 0.707106781, 0.0]
    """
    matrix = _checked(matrices)
    if np.abs(matrix @ np.swapaxes(matrix, -1, -2) - np.eye(3)).max(initial=0) < 1e-15:
        return matrix.copy()
    # Newton's iteration for the polar factor; three steps reach full precision from 2e-4.
    for _ in range(3):
        matrix = 1.5 * matrix - 0.5 * matrix @ np.swapaxes(matrix, -1, -2) @ matrix
    return matrix


def _axis_numbers(axes: Any) -> list[int]:
    if np.ndim(axes) != 1 or not len(axes) or any(axis not in (1, 2, 3) for axis in axes):
        raise InputError(f"Axes are numbered 1, 2 and 3, in a list like [3, 1, 3], not {axes!r}.")
    return [int(axis) for axis in axes]


def _checked(matrices: Any) -> FloatArray:
    matrix = clean_rows(matrices, what="matrices", form="plain")
    if matrix.shape[-2:] != (3, 3):
        raise InputError(f"The matrices must have shape (..., 3, 3), not {matrix.shape}.")
    misfit = np.abs(matrix @ np.swapaxes(matrix, -1, -2) - np.eye(3))
    if (misfit > _MATRIX_TOLERANCE).any():
        raise InputError(
            "The matrix is no rotation: its rows must be perpendicular unit vectors, "
            f"and are off by {np.nanmax(misfit):.2g}."
        )
    if (np.sum(np.cross(matrix[..., 0, :], matrix[..., 1, :]) * matrix[..., 2, :], -1) < 0).any():
        raise InputError("The matrix is no rotation: it is left-handed. Reverse one row.")
    return matrix
