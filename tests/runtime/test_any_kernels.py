"""Generated kernel sets, against plain SPICE: coverage is exact, and the tolerance holds."""

import os

import numpy as np
import pytest
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

import tracers_frames as tf
from tracers_frames._kernel_set import chain_of
from tracers_frames._tolerance import approximate, running

from support import random_kernels
from support.random_kernels import BODIES, SPAN_S
from support.source_kernels import START_ET

ARCSEC = np.radians(1 / 3600)
SEEDS = range(int(os.environ.get("TRACERS_TEST_SEEDS", "6")))


def plain(kernels, call, et, shape):
    """Return SPICE's answers, NaN where it has none, and where that is for lack of a direction."""
    values, is_degenerate = np.full((len(et), *shape), np.nan), np.zeros(len(et), bool)
    with kernels.activated():
        for row, each in enumerate(et):
            try:
                values[row] = call(each)
            except SpiceyError as error:
                is_degenerate[row] = "DEGENERATE" in error.short
    return values, is_degenerate


@pytest.fixture(scope="module", params=SEEDS)
def generated(request, tmp_path_factory):
    made = random_kernels.write(tmp_path_factory.mktemp("generated"), request.param)
    with tf.KernelSet(made.paths) as kernels:
        yield request.param, made, kernels


@pytest.fixture
def case(generated, monkeypatch):
    seed, made, kernels = generated
    # The sample check would hide a fault by handing the call to SPICE.
    monkeypatch.setattr(approximate, "_agrees_with_spice", lambda *_: True)
    if seed % 3 == 2:
        monkeypatch.setattr(running, "compiled", None)
    random = np.random.default_rng(seed)
    near = np.add.outer(random.choice(made.edges_s, 20), [-0.01, -2e-5, 0, 2e-5, 0.01]).ravel()
    et = START_ET + np.sort(
        np.concatenate([random.uniform(-5, SPAN_S + 5, 150)[::2], near, [100, 100.001]])
    )
    return kernels, made.frames, et, random


def test_frames(case):
    kernels, frames, et, random = case
    time, answered = tf.Time.from_et(et), 0
    for one, other in [
        *((frame, "J2000") for frame in frames),
        *random.choice(frames, (14, 2)).tolist(),
    ]:
        expected, is_degenerate = plain(
            kernels, lambda t, pair=(one, other): cyice.pxform(*pair, t), et, (3, 3)
        )
        works = ~np.isnan(expected[:, 0, 0])
        windows = chain_of(kernels, one, other).windows
        claimed = windows.contains(et)
        # We also answer for two frames that are fixed to each other, where SPICE may not.
        if windows.duration_s < 1e10:
            assert np.array_equal(claimed[~is_degenerate], works[~is_degenerate]), (one, other)
        for tolerance in (0.05, 1):
            quick = kernels.rotation(time, one, other, gaps="nan", tolerance_arcsec=tolerance)
            misses = np.linalg.norm(quick - expected, axis=(1, 2))[works] / np.sqrt(2)
            assert (misses <= tolerance * ARCSEC).all(), (one, other)
            assert np.isnan(quick[~claimed]).all()
        answered += works.sum()
    assert answered > 5 * len(et)


def test_positions_and_states(case):
    kernels, frames, et, random = case
    time = tf.Time.from_et(et)
    for body, frame in [
        *((body, "J2000") for body in BODIES),
        *zip(random.choice(BODIES, 12), random.choice(frames, 12), strict=True),
    ]:
        observer = random.choice([399, 399, 10, *(each for each in BODIES if each != body)])
        names = str(body), str(frame), str(observer)
        for ours, theirs, width in (
            (kernels.position, cyice.spkpos, 3),
            (kernels.state, cyice.spkezr, 6),
        ):
            expected, _ = plain(
                kernels,
                lambda t, n=names, f=theirs: f(n[0], t, n[1], "NONE", n[2])[0],
                et,
                (width,),
            )
            quick = ours(
                names[0], time, names[1], observer=names[2], gaps="nan", tolerance_arcsec=1
            )
            assert np.array_equal(np.isnan(quick), np.isnan(expected)), names
            misses, sizes = (
                np.linalg.norm(v.reshape(-1, 3), axis=1) for v in (quick - expected, expected)
            )
            assert not (misses > ARCSEC * sizes).any(), names


def test_points_and_moving_points(case):
    kernels, frames, et, random = case
    time, states = tf.Time.from_et(et), random.normal(size=(len(et), 6)) * ([7000] * 3 + [5] * 3)
    for one, other in random.choice(frames, (10, 2)).tolist():
        for convert, rows in (
            (kernels.transform_points, states[:, :3]),
            (kernels.transform_states, states),
        ):
            exact = convert(rows, time, one, other, gaps="nan")
            quick = convert(rows, time, one, other, gaps="nan", tolerance_arcsec=1)
            assert np.array_equal(np.isnan(quick), np.isnan(exact)), (one, other)
            misses, *sizes = (
                np.linalg.norm(v.reshape(-1, 3), axis=1) for v in (quick - exact, exact, rows)
            )
            assert not (misses > ARCSEC * np.maximum(*sizes)).any(), (one, other)
