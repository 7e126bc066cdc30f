"""A robust fit of a sensor's axes and offsets to a model field, with honest uncertainties."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import BoolArray, FloatArray

# Three turns about the body's axes, the last perhaps a clock offset in its place, and three
# offsets.
PARAMETERS = 6
# Residuals within so long share the model's own error, so each block counts as one sample.
_BLOCK_S, _FEWEST_BLOCKS, _FEWEST_WHOLE_BLOCKS = 120.0, 20, 6
_CAUCHY_WIDTH = 3.0
_MOST_STEPS = 40
# A parameter that the others can mimic to this degree would follow any error of the model.
_LARGEST_INFLATION = 300.0
CLOCK_STEP_S = 1e-3


@dataclass(frozen=True)
class SensorFit:
    """The data is `axes` times the body's field at times plus `clock_s`, plus `offset_nt`."""

    axes: FloatArray
    offset_nt: FloatArray
    clock_s: float
    sigmas: FloatArray
    is_determined: BoolArray


def refine(
    data_nt: FloatArray,
    et: FloatArray,
    body_field_nt: Callable[[float], FloatArray],
    axes: FloatArray,
    clock_s: float | None,
) -> SensorFit:
    """Gauss and Newton's steps under Cauchy's loss. A `clock_s` of None fits the turn about Z."""
    offset_nt, shift_s, model_nt = np.zeros(3), clock_s or 0.0, body_field_nt(clock_s or 0.0)
    for _ in range(_MOST_STEPS):
        turns = [np.cross(model_nt, axis) for axis in np.eye(3)]
        if clock_s is not None:
            turns[2] = (body_field_nt(shift_s + CLOCK_STEP_S) - model_nt) / CLOCK_STEP_S
        offsets = [np.broadcast_to(axis, model_nt.shape) for axis in np.eye(3)]
        slopes = np.nan_to_num(np.stack([*(turn @ axes.T for turn in turns), *offsets], axis=-1))
        misses_nt = data_nt - model_nt @ axes.T - offset_nt
        squares = np.sum(misses_nt**2, axis=1) / (
            _CAUCHY_WIDTH**2 * max(np.nanmedian(np.sum(misses_nt**2, axis=1)), 1e-6)
        )
        weights, misses_nt = np.nan_to_num(1 / (1 + squares)), np.nan_to_num(misses_nt)
        weighted = slopes * weights[:, None, None]
        normal = weighted.reshape(-1, PARAMETERS).T @ slopes.reshape(-1, PARAMETERS)
        scales = np.sqrt(np.diag(normal)) + 1e-300
        inverse = np.linalg.inv(normal / np.outer(scales, scales) + 1e-12 * np.eye(PARAMETERS))
        scores = np.einsum("nkp,nk->np", weighted, misses_nt) / scales
        step = inverse @ scores.sum(axis=0) / scales
        turn_rad = step[:3] * [1, 1, clock_s is None]
        axes = axes @ _quaternions.to_matrix(_quaternions.from_rotation_vector(turn_rad)).T
        offset_nt = offset_nt + step[3:]
        if clock_s is not None:
            shift_s += step[2]
            model_nt = body_field_nt(shift_s)
        if np.abs(step * scales).max() < 1e-3 * np.sqrt(weights.sum()):
            break
    # The loss bends less than its weights say, by this share.
    bend = np.sum(weights * (1 - 2 / 3 * (1 - weights))) / weights.sum()
    sigmas = _spread(inverse, _block_sums(scores, et)) / scales / bend
    is_determined = np.diag(inverse) < _LARGEST_INFLATION
    # The spin averages the model's error out of four parameters. The two about Z need time.
    is_determined[[2, 5]] &= len(np.unique((et - et[0]) // _BLOCK_S)) >= _FEWEST_WHOLE_BLOCKS
    return SensorFit(axes, offset_nt, shift_s, sigmas, is_determined)


def _block_sums(scores: FloatArray, et: FloatArray) -> FloatArray:
    """Blocks fade into each other, since a sharp edge would catch part of a spin."""
    places, within = np.divmod(
        (et - et[0]) / min(_BLOCK_S, max(np.ptp(et) / _FEWEST_BLOCKS, 1e-3)), 1
    )
    sums = np.zeros((int(places[-1]) + 2, PARAMETERS))
    for later, fade in enumerate((np.cos, np.sin)):
        np.add.at(sums, places.astype(int) + later, scores * fade(np.pi / 2 * within)[:, None])
    return sums[sums.any(axis=1)]


def _spread(inverse: FloatArray, scores: FloatArray) -> FloatArray:
    """The sandwich estimate, which assumes no size or shape of the noise."""
    correction = len(scores) / max(len(scores) - PARAMETERS / 3, 1)
    return np.sqrt(correction * np.sum((scores @ inverse) ** 2, axis=0))
