"""The kernels are the product: they must work without our package, and beside others' kernels."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames.generators import build, relocate
from tracers_frames.generators._static.shipped import is_current, write_shipped

from support import (
    EXAMPLE_ORBIT,
    ROOT,
    arcsec_between,
    at,
    close,
    files,
    foreign,
    random_seconds,
    reference,
)

PLAIN = """
import json, sys, spiceypy
spiceypy.furnsh(sys.argv[1])
et = spiceypy.str2et("2026-02-03T00:05:06")
print(json.dumps([spiceypy.pxform(name, "GSM", et).tolist() for name in sys.argv[2:]]))
"""


def plain_spice(meta_kernel, frames):
    command = [sys.executable, "-c", PLAIN, str(meta_kernel), *frames]
    return json.loads(subprocess.run(command, cwd="/", capture_output=True, check=True).stdout)


def test_furnsh_and_pxform_give_our_answers(example, example_tree):
    frames = [frame for frame in example.frames() if not frame.startswith("SC_")]  # No data.
    ours = [example.rotation(at(306), frame, "GSM") for frame in frames]
    close(plain_spice(example_tree / "mk/tracers.tm", frames), ours, 1e-12)
    assert sum(path.stat().st_size for path in example_tree.rglob("*")) < 15e6


def test_a_long_and_awkward_path(tmp_path):
    room = 178 - len(str(tmp_path))
    root = tmp_path / ("it's $5 caf\u00e9 " + "d " * 80)[: room - 4].strip() / "a+"
    build(root)
    close(
        plain_spice(root / "mk/tracers.tm", ["GEO"])[0],
        tf.KernelSet().rotation(at(306), "GEO", "GSM"),
        1e-12,
    )
    with pytest.raises(tf.OutputError, match="too long"):
        build(root / ("x" * 30))


def test_a_moved_tree_opens_and_relocates(measured, measured_tree, tmp_path):
    moved = shutil.copytree(measured_tree, tmp_path / "moved")
    with tf.KernelSet(moved) as kernels:
        assert not any(path.is_relative_to(measured_tree) for path in kernels.files)
        expected = kernels.rotation(at(306), "TS2_MAG", "GSM")
    relocate(moved, "/data/tracers")
    assert "'/data/tracers'" in (moved / "mk/tracers_v001.tm").read_text()
    relocate(moved)
    assert str(measured_tree) not in (moved / "mk/tracers.tm").read_text()
    close(plain_spice(moved / "mk/tracers.tm", ["TS2_MAG"])[0], expected, 1e-12)


def test_the_missions_own_kernels_work_over_ours(tmp_path, example_tree):
    seconds = random_seconds(30, 600)
    times, body = at(seconds), reference.to_body(reference.spin(seconds)[0])
    sensor = reference.Rotation.from_euler("z", -46, degrees=True).as_matrix() @ body
    flight = foreign.write(tmp_path)
    for under in ([], [example_tree]):
        with tf.KernelSet(under, flight) as kernels:
            assert "TS2_TSCS" in kernels.frames()
            assert arcsec_between(kernels.rotation(times, "GEI2000", "TS2_MAG"), sensor) < 0.1
            assert (
                arcsec_between(
                    kernels.rotation(times, "GEI2000", "TS2_MSC"),
                    reference.SENSORS["MSC"][0] @ body,
                )
                < 0.1
            )
            nec = reference.orbit_frames(files.orbit(seconds), times)["VNB"]
            assert arcsec_between(kernels.rotation(times, "GEI2000", "TS2_VNB"), nec) < 0.1
            (interval,) = kernels.coverage("TS2_MAG")
            assert np.isfinite(kernels.rotation(list(interval), "TS2_MAG", "GSM")).all()
            close((np.array(interval) - at([0, 600])).astype(float), 0, 2000)
            arm_m = 1000 * (
                kernels.transform_points([0, 0, 0], times, "TS2_MSC", "J2000")
                - kernels.position("TS2", times, "J2000")
            )
            close(reference.turn(body, arm_m), [reference.SENSORS["MSC"][1]] * 30, 1e-6)
            close(
                kernels.transform_points([0, 0, 0], None, "TS2_EFI", "TS2_TSCS", unit="m"),
                [0, 0, 0.5],
            )
            assert arcsec_between(kernels.rotation(times, "GEI2000", "TS2_TSCS"), body) < 0.1


def test_a_mission_file_changes_ids_and_alignments(tmp_path, example):
    mission = tmp_path / "mission.toml"
    mission.write_text(
        "[ids]\nfirst_frame = 1500000\n[satellites.TS2]\nnaif_id = -77\ncentre_of_mass_m = "
        "[0, 0, 0.3]\n"
        "[satellites.TS2.instruments.MAG]\naxes = [[0.6947, 0.7193, 0], [-0.7193, 0.6947, "
        "0], [0, 0, 1]]\n"
    )
    build(
        tmp_path / "tree",
        mission=mission,
        ephemeris={"TS2": EXAMPLE_ORBIT},
        start=at(0),
        stop=at(600),
    )
    build(tmp_path / "tree", nominal_spin={"TS2": "10,20"})
    with tf.KernelSet(tmp_path / "tree") as kernels:
        close(kernels.position("-77", at(5), "GSM"), example.position("TS2", at(5), "GSM"), 1e-6)
        close(
            kernels.transform([1, 0, 0], None, "TS2_MAG", "TS2_TSCS"), [0.69468, 0.71932, 0], 3e-5
        )
        close(
            kernels.transform([1, 0, 0], None, "TS1_MAG", "TS1_TSCS"), [0.70711, 0.70711, 0], 1e-5
        )
        close(
            kernels.transform_points([0, 0, 0], None, "TS2_GNC", "TS2_TSCS", unit="m"), [0, 0, 0.3]
        )
        close(kernels.transform([0, 0, 1], at(5), "TS2_TSS", "GEI2000")[2], np.sin(np.radians(20)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format_version = 2", "format_version is 2"),
        (
            "[instruments.MAG]\norigin = [0, 0, 0]",
            "instruments.MAG.origin is an unknown key. Did you mean origin_m",
        ),
        ("[instruments.MAG]\naxes = [[1, 0, 0], [0, 1, 0], [0, 0, -1]]", "left-handed"),
        ("[instruments.MAG]\naxes = [[1, 1, 0], [-1, 1, 0], [0, 0, 1]]", "no rotation"),
        ("[satellites.TS2]\nnaif_id = -164870", "to two things"),
        ("[satellites.TS3]\nnaif_id = -1", "TS3 is an unknown key"),
        ("[satellites.TS2]\nspin_period_s = nan", "must be a number"),
        ("[satellites", "not valid TOML"),
        ("", "is empty"),
    ],
)
def test_a_bad_mission_file_is_refused(tmp_path, text, cause):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(tf.InputError, match=rf"m\.toml.*{cause}"):
        build(tmp_path / "tree", mission=tmp_path / "m.toml")
    assert not (tmp_path / "tree").exists()


def test_the_shipped_kernels_are_current(tmp_path):
    write_shipped(tmp_path)
    stale = [
        path.name
        for path in tmp_path.iterdir()
        if not is_current(ROOT / "kernels" / path.name, path)
    ]
    assert not stale, "run make kernels"
    for path in (
        path
        for path in tmp_path.iterdir()
        if path.suffix.startswith(".t") and "quat" not in path.name
    ):
        text = path.read_text(encoding="ascii")
        assert text.endswith("\n") and max(map(len, text.splitlines())) <= 80
    assert not is_current(tmp_path / "mag.bc", tmp_path / "structures.bsp")
