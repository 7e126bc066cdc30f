"""A telescope's attitude quaternion, its zenith in principal axes, and its wheel commands."""

import tempfile
from pathlib import Path

import tracers_frames as tf
from tracers_frames import telescope
from tracers_frames.generators import define

TIME = "2026-02-03T00:10:00"
WHEEL_AXES = [[0.342, y, z] for y in (0.6645, -0.6645) for z in (0.6645, -0.6645)]

with tempfile.TemporaryDirectory() as folder:
    tree = define(Path(__file__).with_name("telescope.toml"), folder)
    with tf.KernelSet(tree.meta_kernel) as kernels:
        print("Q_VE:", telescope.from_matrix(kernels.rotation(TIME, "ST_E", "ST_V")).round(6))
        print("zenith in P:", kernels.transform([0, 0, 1], TIME, "ST_O", "ST_P").round(6))
print("wheel torques:", telescope.wheel_torques(WHEEL_AXES, [0.1, 0.2, -0.3]).round(4))
