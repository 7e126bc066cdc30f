"""Compacting, and trees that the first release wrote."""

import itertools
import json
import shutil
import sys

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames.generators import build, compact, validate

from support import (
    EXAMPLE_ORBIT,
    at,
    close,
    files,
    foreign,
    random_seconds,
    reference,
    release,
    snapshot,
)
from support.kills import killed_at_rename
from support.rigid_body import tumble

DAY = 86400
# Each is a start, how far the orbit is moved, and a quality. They overlap and cross a month's end.
PASSES = [
    (0, 0, "measured"),
    (300, 1, "predicted"),
    (-3 * DAY, 2, "measured"),
    (200, 3, "measured"),
    (-2 * DAY - 350, 4, "measured"),
    (-2 * DAY - 200, 5, "measured"),
    (-2 * DAY - 500, 6, "measured"),
    (500, 7, "predicted"),
]
SECONDS = np.concatenate(
    [start + random_seconds(60, 600, n) for n, (start, *_) in enumerate(PASSES)]
)
COMMANDS = """
import json, runpy, sys
for sys.argv[1:] in json.loads(sys.argv[1]):
    try:
        runpy.run_module("tracers_frames", run_name="__main__")
    except SystemExit as done:
        assert not done.code
"""
ANSWERS = """
import sys, numpy as np, tracers_frames as tf
kernels, times = tf.KernelSet(sys.argv[1]), np.load(sys.argv[2])
frames = ("TS2_TSCS", "TS2_TSB", "TS2_TSS", "TS2_FAC", "GSM")
np.save(sys.argv[3], [kernels.rotation(times, frame, "GEO", gaps="nan") for frame in frames])
"""


def inputs(folder, number):
    start, shift_km, _ = PASSES[number]
    return (
        files.oem(folder / f"o{number}", start + np.arange(0, 601, 60), shift_km),
        files.attitude_table(
            folder / f"a{number}.csv", start + np.arange(601), True, period_s=6 + number / 100
        ),
    )


def answers(tree):
    with tf.KernelSet(tree) as kernels:
        frames = ("TS2_TSCS", "TS2_TSB", "TS2_TSS", "TS2_FAC", "GSM")
        return np.array(
            [kernels.rotation(at(SECONDS), frame, "GEO", gaps="nan") for frame in frames]
        )


@pytest.fixture(scope="module")
def daily_tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daily")
    for number, (*_, quality) in enumerate(PASSES):
        orbit, attitude = inputs(folder, number)
        build(
            folder / "tree", ephemeris={"TS2": orbit}, attitude={"TS2": attitude}, quality=quality
        )
    return folder / "tree"


def test_compact_keeps_answers_priorities_and_provenance(daily_tree, tmp_path, cli):
    tree = shutil.copytree(daily_tree, tmp_path / "tree")
    before, expected = snapshot(tree), answers(tree)
    assert cli("compact", tree).code == 0
    assert np.array_equal(answers(tree), expected) and not np.isnan(expected).any()
    after = snapshot(tree)
    assert [name for name in before if before[name] != after[name]] == sorted(
        ["manifest.json", "mk/tracers.tm"], key=list(before).index
    )
    assert (
        after["mk/tracers.tm"].count(b"ts2_orbit") < before["mk/tracers.tm"].count(b"ts2_orbit") - 2
    )
    said = cli("coverage", "-k", tree, "--at", at(250)).out
    assert "a3.csv" in said and "o3" in said and "a0.csv" not in said
    assert validate(tree).ok and not compact(tree).added
    orbit, attitude = inputs(daily_tree.parent, 3)
    assert not build(
        tree, ephemeris={"TS2": orbit}, attitude={"TS2": attitude}, quality="measured"
    ).added
    build(tree, attitude={"TS2": files.attitude_table(tmp_path / "new.csv", np.arange(100, 200))})
    compact(tree)
    close(
        tf.KernelSet(tree).rotation(at([150.5]), "GEI2000", "TS2_TSCS"),
        reference.to_body(reference.spin([150.5])[0]),
        1e-6,
    )
    assert validate(tree).ok


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_compact_survives_a_kill(daily_tree, tmp_path):
    tree, expected = shutil.copytree(daily_tree, tmp_path / "tree"), answers(daily_tree)
    for rename in itertools.count(1, 4):
        code = killed_at_rename(rename, "compact", tree)
        assert np.array_equal(answers(tree), expected)
        if code == 0:
            break
    assert rename > 5 and validate(tree).ok


def test_build_advises_compacting(tree, monkeypatch, caplog):
    monkeypatch.setattr(sys.modules["tracers_frames.generators._tree.build"], "_MANY_KERNELS", 5)
    build(tree, nominal_spin=["TS2"])
    assert "tracers-frames compact" in caplog.text


def test_a_released_tree_opens_validates_extends_and_compacts(released_code, tmp_path, caplog):
    tree = tmp_path / "tree"
    rotation = tumble(600)(np.arange(601.0))[0].as_quat(scalar_first=True)
    nutating = files.table(tmp_path / "n.csv", "time,qw,qx,qy,qz", at(np.arange(601)), rotation)
    steps = [
        [
            "--ephemeris",
            f"TS2={EXAMPLE_ORBIT}",
            "--nominal-spin",
            "TS2",
            "--start",
            at(-3600),
            "--stop",
            at(3600),
        ],
        ["--attitude", f"TS2={nutating}"],
    ]
    for number in (2, 3):
        orbit, attitude = inputs(tmp_path, number)
        steps.append(["--ephemeris", f"TS2={orbit}", "--attitude", f"TS2={attitude}"])
    commands = [[str(word) for word in ("build", tree, *step)] for step in steps]
    release.run(released_code, "-c", COMMANDS, json.dumps(commands))
    assert b"error_arcsec" not in (tree / "manifest.json").read_bytes()
    np.save(tmp_path / "times.npy", at(SECONDS))
    release.run(released_code, "-c", ANSWERS, tree, tmp_path / "times.npy", tmp_path / "old.npy")
    expected = np.load(tmp_path / "old.npy")
    close(answers(tree), expected, 1e-12)
    report = validate(tree)
    assert report.ok and any(
        "n.csv at" in f.message and f.level == "warning" for f in report.findings
    )
    assert compact(tree).added and validate(tree).ok
    close(answers(tree), expected, 1e-12)
    later = files.attitude_table(tmp_path / "later.csv", np.arange(2000, 2100))
    following_s = -3 * DAY + np.arange(601, 630)
    following = files.attitude_table(tmp_path / "next.csv", following_s, True, period_s=6.02)
    build(tree, attitude={"TS2": [later, following]})
    in_seam = -3 * DAY + np.array([600.5])
    close(
        tf.KernelSet(tree).rotation(at(in_seam), "GEI2000", "TS2_TSCS"),
        reference.to_body(reference.spin(in_seam, period_s=6.02)[0]),
        1e-6,
    )
    close(answers(tree), expected, 1e-12)
    assert validate(tree).ok
    with tf.KernelSet(tree, foreign.write(tmp_path)) as kernels:
        kernels.rotation(at(30), "TS2_TSS", "GEI2000")
    assert "do not follow the CK that is loaded over it" in caplog.text
    # The same input again replaces its straight lines.
    assert build(tree, attitude={"TS2": nutating}).added
    assert not any("n.csv" in f.message for f in validate(tree).findings)
