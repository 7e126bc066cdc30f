"""Consecutive files that share no row, against SGP4 and an exact spinning top."""

import itertools
import json
import logging
import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames.generators import build, compact, validate

from support import arcsec_between, at, close, files, reference, release, snapshot

CUTS_S = (0, 600, 1200, 1800)
NEAR_S = np.concatenate(
    [cut + np.arange(-70.25, 70, 1.75) for cut in CUTS_S[1:3]] + [[599.5, 1199.5]]
)
FRAMES = ("TS2_TSCS", "TS2_TSS", "TS2_FAC")


def top(seconds):
    phase = 2 * np.pi * np.asarray(seconds, float) / 6
    angles = np.c_[1.3 * phase, np.full(len(phase), np.radians(0.5)), -0.3 * phase]
    return Rotation.from_euler("ZX", [0.7, 1.1]) * Rotation.from_euler("ZXZ", angles)


def attitude_file(path, seconds, turn_deg=0.0):
    turned = Rotation.from_euler("x", turn_deg, degrees=True) * top(seconds)
    return files.table(path, "time,qw,qx,qy,qz", at(seconds), turned.as_quat(scalar_first=True))


def day(folder, number, shift_km=0.0, turn_deg=0.0, step_s=1):
    start, stop = CUTS_S[number : number + 2]
    name = f"{number}_{shift_km}_{turn_deg}"
    orbit = files.oem(folder / f"o{name}", np.arange(start, stop, 60), shift_km)
    table = attitude_file(folder / f"a{name}.csv", np.arange(start, stop, step_s), turn_deg)
    return {"ephemeris": {"TS2": orbit}, "attitude": {"TS2": table}}


def misses(kernels, seconds=NEAR_S):
    """Return the largest errors in m and in arcsec."""
    positions_km = kernels.position("TS2", at(seconds), "GEI2000")
    matrices = kernels.rotation(at(seconds), "TS2_TSCS", "GEI2000")
    return (
        1000 * np.linalg.norm(positions_km - files.orbit(seconds)[:, :3], axis=1).max(),
        arcsec_between(matrices, top(seconds).as_matrix()),
    )


def stretches(tree):
    with tf.KernelSet(tree) as kernels:
        return [len(kernels.coverage(name)) for name in ("TS2", *FRAMES)]


def warnings(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.fixture(scope="module")
def three_days(tmp_path_factory):
    """The middle day comes last, when the other days' files are gone."""
    folder = tmp_path_factory.mktemp("days")
    for number in (2, 0):
        build(folder / "tree", **(inputs := day(folder, number)))
        for paths in inputs.values():
            paths["TS2"].unlink()
    delivered = snapshot(folder / "tree")
    build(folder / "tree", **day(folder, 1))
    changed = [
        name for name, now in snapshot(folder / "tree").items() if delivered.get(name, now) != now
    ]
    assert sorted(changed) == ["manifest.json", "mk/tracers.tm"]
    return folder / "tree"


def test_days_join_and_stay_joined(three_days, tmp_path, cli):
    tree = shutil.copytree(three_days, tmp_path / "tree")
    assert stretches(tree) == [1, 1, 1, 1]
    with tf.KernelSet(tree) as kernels:
        miss_m, miss_arcsec = misses(kernels)
        before = [kernels.rotation(at(NEAR_S), frame, "GEO") for frame in FRAMES]
    assert miss_m < 0.05 and miss_arcsec < 0.1
    traced = cli("coverage", "TS2_TSS", "-k", tree, "--at", at(599.5)).out
    assert "a0_" in traced and "a1_" in traced and "error between" in traced
    assert not build(tree, **day(three_days.parent, 1)).added
    assert compact(tree).added and validate(tree).ok
    with tf.KernelSet(tree) as kernels:
        assert np.array_equal([kernels.rotation(at(NEAR_S), f, "GEO") for f in FRAMES], before)


def test_a_jump_stays_a_gap_even_where_there_was_a_seam(three_days, tmp_path, caplog):
    tree = shutil.copytree(three_days, tmp_path / "tree")
    compact(tree)
    build(tree, **day(tmp_path, 2, shift_km=0.02, turn_deg=0.005))
    assert stretches(tree) == [2, 2, 2, 2] and validate(tree).ok
    told = warnings(caplog)
    assert "orbit jumps after 2026-02-03T00:19:00" in told
    assert "attitude jumps after 2026-02-03T00:19:59" in told
    with tf.KernelSet(tree) as kernels:
        assert max(misses(kernels, NEAR_S[NEAR_S < 700])) < 0.1


def test_another_quality_or_a_long_step_does_not_join(tmp_path, caplog):
    build(tmp_path / "tree", **day(tmp_path, 0))
    build(tmp_path / "tree", **day(tmp_path, 1), quality="predicted")
    later = {"ephemeris": {"TS2": files.oem(tmp_path / "late", np.arange(1320, 1800, 60))}}
    build(tmp_path / "tree", **later, quality="predicted")
    assert stretches(tmp_path / "tree")[:2] == [3, 2] and "continue" not in warnings(caplog)


def test_sparse_rows_are_as_good_at_a_seam_as_in_one_file(tmp_path):
    cuts = [0, 300, 312, 600]  # The middle file has only six rows.
    paths = [
        attitude_file(tmp_path / f"{start}.csv", np.arange(start, stop, 2))
        for start, stop in itertools.pairwise(cuts)
    ]
    seconds, found = np.arange(280, 330, 0.37), []
    for name, given in (
        ("one", attitude_file(tmp_path / "all.csv", np.arange(0, 600, 2))),
        ("three", paths),
    ):
        with tf.KernelSet(build(tmp_path / name, attitude={"TS2": given}).meta_kernel) as kernels:
            matrices = kernels.rotation(at(seconds), "TS2_TSCS", "GEI2000")
        found.append(arcsec_between(matrices, top(seconds).as_matrix()))
    seam = json.loads((tmp_path / "three/manifest.json").read_text())["files"][-1]
    assert found[1] < 1.5 * found[0] and found[1] < 3 * seam["error_arcsec"] < 30 * found[1]


def test_positions_join_states_in_another_frame(tmp_path):
    first_s, second_s = np.arange(0, 1200, 60), np.arange(1200, 2400, 60)
    geo = reference.geo_states(files.orbit(first_s), at(first_s))[:, :3].round(3)
    header = "time,x,y,z,vx,vy,vz"
    paths = [
        files.table(tmp_path / "b.csv", header, at(second_s), files.orbit(second_s)),
        files.table(tmp_path / "a.csv", "time,x_geo,y_geo,z_geo", at(first_s), geo),
    ]
    seconds = np.arange(1000, 1400, 7.0)
    with tf.from_files(ephemeris={"TS2": paths}, nominal_spin={"TS2": "10,20"}) as kernels:
        close(kernels.position("TS2", at(seconds), "GEI2000"), files.orbit(seconds)[:, :3], 2e-3)
        assert len(kernels.coverage("TS2_FAC")) == len(kernels.coverage("TS2_TSS")) == 1


def test_source_kernels_join(tmp_path):
    kernels = {"ephemeris": [], "attitude": []}
    for number in (0, 1):
        steady = files.attitude_table(tmp_path / f"{number}.csv", 600 * number + np.arange(600))
        inputs = day(tmp_path, number) | {"attitude": {"TS2": steady}}
        added = build(tmp_path / f"source{number}", **inputs).added
        for option, word in (("ephemeris", "_orbit_"), ("attitude", "_attitude_")):
            kernels[option] += [p for p in added if word in p.name and p.suffix != ".jsonl"]
    build(tmp_path / "tree", **{key: {"TS2": paths} for key, paths in kernels.items()})
    assert stretches(tmp_path / "tree") == [1, 1, 1, 1] and validate(tmp_path / "tree").ok
    with tf.KernelSet(tmp_path / "tree") as joined:
        seconds = np.arange(530.25, 620)
        assert misses(joined, seconds)[0] < 0.1
        matrices = joined.rotation(at(seconds), "GEI2000", "TS2_TSCS")
    assert arcsec_between(matrices, reference.to_body(reference.spin(seconds)[0])) < 0.1


BUILD_AND_ANSWER = """
import sys, numpy as np, tracers_frames as tf
from tracers_frames.generators import build
tree, times, answers, *paths = sys.argv[1:]
build(tree, ephemeris={"TS2": paths[::2]}, attitude={"TS2": paths[1::2]})
frames, kernels = ("TS2_TSCS", "TS2_TSS", "TS2_FAC"), tf.KernelSet(tree)
np.save(answers, [kernels.rotation(np.load(times), frame, "GEO") for frame in frames])
"""


def test_a_released_tree_gains_seams_with_or_without_its_inputs(tmp_path):
    code = release.unpack(tmp_path / "release", "12e2f1d") or pytest.skip("needs git's history")
    paths = [each["TS2"] for number in (0, 2) for each in day(tmp_path, number).values()]
    tree, times = tmp_path / "tree", at(np.r_[0.3:540:7, 1200.3:1740:7])
    np.save(tmp_path / "times.npy", times)
    release.run(
        code, "-c", BUILD_AND_ANSWER, tree, tmp_path / "times.npy", tmp_path / "old.npy", *paths
    )

    for path in paths[:2]:
        path.unlink()
    compact(tree)
    build(tree, **day(tmp_path, 1))
    assert stretches(tree) == [1, 1, 1, 1]
    with tf.KernelSet(tree) as kernels:
        assert max(misses(kernels, np.array([599.5, 1199.5]))) < 0.1
        found = [kernels.rotation(times, frame, "GEO") for frame in FRAMES]
    close(found, np.load(tmp_path / "old.npy"), 1e-12)
    assert validate(tree).ok


def test_the_mean_spin_axis_runs_through_a_seam(tmp_path):
    paths = [
        files.attitude_table(tmp_path / f"{start}_{stop}.csv", np.arange(start, stop), cone_deg=0.5)
        for start, stop in ((0, 200), (200, 400), (0, 400))
    ]
    found = []
    for name, given in (("two", paths[:2]), ("one", paths[2])):
        tree = build(tmp_path / name, attitude={"TS2": given}, spin_axis="attitude").meta_kernel
        with tf.KernelSet(tree) as kernels:
            found.append(kernels.rotation(at(np.arange(100, 300, 0.7)), "TS2_TSB", "GEI2000"))
    assert arcsec_between(*found) < 1
