"""Quaternion algebra in SPICE's convention: (w, x, y, z), Hamilton's product, `q2m` and `m2q`.

SciPy's Rotation does the same, but takes longer to import than a conversion takes to run, and
refuses the NaN rows that stand for missing data.
"""

import numpy as np

from tracers_frames._common.arrays import dot, unit
from tracers_frames._common.types import FloatArray

# An angle that equals its sine, and stands in for zero in their ratio.
_TINY = 1e-20


def multiply(left: FloatArray, right: FloatArray) -> FloatArray:
    a, b, c, d = np.moveaxis(left, -1, 0)
    w, x, y, z = np.moveaxis(right, -1, 0)
    parts = (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )
    return np.stack(parts, axis=-1)


def conjugate(quaternions: FloatArray) -> FloatArray:
    return quaternions * [1.0, -1.0, -1.0, -1.0]


def positive(quaternions: FloatArray) -> FloatArray:
    """Choose the sign with w >= 0."""
    return np.where(quaternions[..., :1] < 0, -quaternions, quaternions)


def continuous(quaternions: FloatArray) -> FloatArray:
    """Choose signs so that each row of a series is nearer to the row before than its negative."""
    flips = np.where(dot(quaternions[..., 1:, :], quaternions[..., :-1, :]) < 0, -1.0, 1.0)
    result = quaternions.copy()
    result[..., 1:, :] *= np.cumprod(flips, axis=-1)[..., None]
    return result


def to_matrix(quaternions: FloatArray) -> FloatArray:
    w, x, y, z = np.moveaxis(unit(quaternions), -1, 0)
    elements = (
        *(1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        *(2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        *(2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )
    return np.stack(elements, axis=-1).reshape(*quaternions.shape[:-1], 3, 3)


def from_matrix(matrices: FloatArray) -> FloatArray:
    """Return unit quaternions with w >= 0."""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = matrices.reshape(-1, 9).T
    # Row i is 4 q_i q; the row with the largest q_i is the well-conditioned one.
    products = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    best = np.argmax(np.diagonal(products), axis=-1)
    return positive(unit(products[best, :, np.arange(best.size)])).reshape(*matrices.shape[:-2], 4)


def from_axes(axes: FloatArray) -> FloatArray:
    """Return body-to-reference quaternions, from rows that are the body's axes in the reference."""
    return conjugate(from_matrix(axes))


def in_body_axes(quaternions: FloatArray, vectors: FloatArray) -> FloatArray:
    """Take vectors from the reference to the body, for body-to-reference quaternions."""
    w, x, y, z = np.moveaxis(quaternions, -1, 0).copy()
    a, b, c = np.moveaxis(vectors, -1, 0).copy()
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = 2 / (w * w + x * x + y * y + z * z)
        p, q, r = scale * (b * z - c * y), scale * (c * x - a * z), scale * (a * y - b * x)
    parts = a + w * p + q * z - r * y, b + w * q + r * x - p * z, c + w * r + p * y - q * x
    return np.stack(parts, axis=-1)


def from_rotation_vector(vectors_rad: FloatArray) -> FloatArray:
    half_rad = np.maximum(np.sqrt(dot(vectors_rad, vectors_rad)) / 2, _TINY)
    result = np.empty((*vectors_rad.shape[:-1], 4))
    result[..., 0] = np.cos(half_rad)
    np.multiply(vectors_rad, (np.sin(half_rad) / half_rad / 2)[..., None], out=result[..., 1:])
    return result


def to_rotation_vector(quaternions: FloatArray) -> FloatArray:
    """Return the shortest turn, in radians."""
    cosine, vectors = quaternions[..., 0], quaternions[..., 1:]
    sine = np.maximum(np.sqrt(dot(vectors, vectors)), _TINY * np.abs(cosine))
    with np.errstate(invalid="ignore"):
        scale = np.where(cosine < 0, -2, 2) * np.arctan2(sine, np.abs(cosine)) / sine
    return vectors * scale[..., None]


def angle_rad(quaternions: FloatArray) -> FloatArray:
    sine = np.sqrt(dot(quaternions[..., 1:], quaternions[..., 1:]))
    return 2 * np.arctan2(sine, np.abs(quaternions[..., 0]))


def between(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the turn from one attitude to the next, in body axes."""
    return multiply(conjugate(first), second)


def slerp(first: FloatArray, second: FloatArray, fraction: FloatArray) -> FloatArray:
    turn_rad = to_rotation_vector(between(first, second))
    return multiply(first, from_rotation_vector(turn_rad * fraction[..., None]))
