"""All twelve orders of three turns, against SciPy."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames.generators import define
from tracers_frames.rotations import euler_to_matrix, matrix_to_euler

from support import at, close

ORDERS = [o for o in itertools.product((1, 2, 3), repeat=3) if o[0] != o[1] != o[2]]
every_order = pytest.mark.parametrize("axes", ORDERS, ids=str)


def letters(axes):
    return "".join("XYZ"[axis - 1] for axis in axes)


def scipy_matrix(angles_deg, axes):
    """SciPy turns the vector, and we turn the axes."""
    return Rotation.from_euler(letters(axes), angles_deg, degrees=True).inv().as_matrix()


def locks_deg(axes):
    return (0, 180) if axes[0] == axes[2] else (-90, 90)


@every_order
def test_angles_are_scipys(axes):
    turns = Rotation.from_quat(np.random.default_rng(1).normal(size=(200, 4)))
    matrices, expected = turns.inv().as_matrix(), turns.as_euler(letters(axes), degrees=True)
    close(matrix_to_euler(matrices, axes), expected, 1e-10)
    close(euler_to_matrix(expected, axes), matrices, 1e-14)


@every_order
@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_at_gimbal_lock_the_last_angle_is_zero(axes):
    angles_deg = [[40, middle, 25] for middle in locks_deg(axes)]
    expected = Rotation.from_euler(letters(axes), angles_deg, True).as_euler(letters(axes), True)
    found = matrix_to_euler(scipy_matrix(angles_deg, axes), axes)
    close(found, expected, 1e-10)
    assert not found[:, 2].any()


@every_order
@pytest.mark.parametrize(("decimals", "limit"), [(17, 3e-12), (5, 3e-5)])
def test_near_gimbal_lock_the_angles_give_the_matrix_back(axes, decimals, limit):
    away_deg = np.outer([-1, 1], 10.0 ** np.arange(-14, 1)).ravel()
    middles_deg = np.add.outer(locks_deg(axes), away_deg).ravel()
    matrices = scipy_matrix([[-130, middle, 75] for middle in middles_deg], axes)
    found = matrix_to_euler(matrices.round(decimals), axes)
    close(scipy_matrix(found, axes), matrices, limit)
    assert (np.clip(found[:, 1], *locks_deg(axes)) == found[:, 1]).all()


def test_a_missing_matrix_gives_missing_angles():
    found = matrix_to_euler([np.full((3, 3), np.nan), np.eye(3)], np.array([3.0, 1, 3]))
    assert np.isnan(found[0]).all() and not found[1].any()


@pytest.mark.parametrize("axes", [[3, 3, 1], [1, 2, 2], [3, 1], [0, 1, 0], "ZXZ", 313, []])
def test_an_order_that_is_none(axes):
    with pytest.raises(tf.InputError, match=r"\[3, 1, 3\]"):
        matrix_to_euler(np.eye(3), axes)


def test_a_frame_file_takes_every_order(tmp_path):
    turn = {"type": "fixed", "parent": "J2000", "angles_deg": [40, 0, 25], "epoch": at(0)}
    turn["rates_deg_s"] = [1, 2, -3]
    frames = {f"F_{letters(axes)}": turn | {"axes": list(axes)} for axes in ORDERS}
    kernels = tf.KernelSet(define({"frames": frames}, tmp_path).meta_kernel)
    for axes in ORDERS:
        found = kernels.rotation(at([0, 10]), "J2000", f"F_{letters(axes)}")
        close(found, scipy_matrix([[40, 0, 25], [50, 20, -5]], axes), 1e-7)
