"""The one rotation that best takes a series of vectors into another."""

from typing import NamedTuple

import numpy as np

from tracers_frames._common import quaternions
from tracers_frames._common.types import FloatArray


class Turn(NamedTuple):
    """A right-handed turn about `axis`, whose largest component is positive.

    The distances are medians, in the vectors' unit, before and after the turn.
    """

    axis: FloatArray
    angle_deg: float
    distance: float
    distance_left: float


def best_matrix(vectors: FloatArray, turned: FloatArray) -> tuple[FloatArray, bool]:
    """Solve Wahba's problem: return the least-squares rotation from (N, 3) `vectors` to `turned`,
    and whether a mirror image would fit far better."""
    left, sizes, right = np.linalg.svd(turned.T @ vectors)
    sign = np.sign(np.linalg.det(left @ right))
    return (left * [1, 1, sign]) @ right, bool(sign < 0 and sizes[2] > 0.01 * sizes[0])


def best_turn(vectors: FloatArray, turned: FloatArray) -> Turn:
    matrix = best_matrix(vectors, turned)[0]
    turn_rad = quaternions.to_rotation_vector(quaternions.from_matrix(matrix[None]))[0]
    angle_rad = np.linalg.norm(turn_rad) * np.sign(turn_rad[np.argmax(np.abs(turn_rad))])
    before, after = (
        float(np.median(np.linalg.norm(turned - each, axis=1)))
        for each in (vectors, vectors @ matrix.T)
    )
    axis = turn_rad / angle_rad if angle_rad else np.eye(3)[2]
    return Turn(axis, float(np.degrees(angle_rad)), before, after)
