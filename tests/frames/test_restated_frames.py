"""Where the code restates a frame's definition, it agrees with the kernel."""

import numpy as np

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, random_seconds


def test_to_nec_has_the_axes_of_the_kernels_nec(example_tree):
    times = at(random_seconds(50, 86400))
    vectors = np.random.default_rng(0).normal(size=(50, 3))
    with tf.KernelSet(example_tree) as ks:
        expected = ks.transform(vectors, times, "GEO", "TS2_NEC")
        close(geometry.to_nec(vectors, ks.position("TS2", times, "GEO")), expected)
