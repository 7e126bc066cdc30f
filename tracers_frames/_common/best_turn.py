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


def turn_about(axis: int, start: FloatArray, end: FloatArray) -> tuple[float, FloatArray]:
    """Return the turn in degrees that brings `start` nearest to `end`, and the turned `start`."""
    one, two = (axis + 1) % 3, (axis + 2) % 3
    before, after = (rows[:, one] + 1j * rows[:, two] for rows in (start, end))
    angle_rad = np.angle(np.nansum(after * before.conj()))
    moved, turned = before * np.exp(1j * angle_rad), start.copy()
    turned[:, one], turned[:, two] = moved.real, moved.imag
    return float(np.degrees(angle_rad)), turned


def best_multiple(change: FloatArray, wanted: FloatArray, least_squares: float = 1e-300) -> float:
    """Return how much of a change comes nearest to `wanted`, as a step of a time shift's fit.

    `least_squares` is a floor for the change's sum of squares, below which it is only rounding.
    """
    return float(np.nansum(change * wanted)) / max(float(np.nansum(change**2)), least_squares)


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
