"""Python does what `docking calibrate` does, and each old name works as its new one."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import docking

from support import at, close, files

TURN = Rotation.from_euler("YZX", [-91.4, 0.2, -0.3], degrees=True)


@pytest.fixture
def tables(tmp_path):
    """Two bodies in one reference frame, the second turned from the first by TURN."""
    seconds = np.arange(20.0)
    first = Rotation.from_rotvec(np.outer(seconds, [0.001, 0.002, 0]))
    paths = [
        files.table(
            tmp_path / name, "time,qw,qx,qy,qz", at(seconds), body.as_quat()[:, [3, 0, 1, 2]]
        )
        for name, body in (("a.csv", first), ("b.csv", first * TURN))
    ]
    for path in paths:  # In a code page that cannot be guessed.
        path.write_bytes(("# Simulated, 模拟\n" + path.read_text()).encode("gbk"))
    return paths


@pytest.mark.parametrize("known", ["first", "second"])
def test_python_writes_what_the_command_writes(tables, tmp_path, cli, known):
    words = ("--same-reference", "--encoding=gbk", "--names=A,B", "--known", known, "--json")
    outputs = ("-o", tmp_path / "cli.csv", "--frame-kernel", tmp_path / "cli.tf")
    printed = json.loads(cli("docking", "calibrate", *tables, *words, *outputs).out)
    found = docking.calibrate(*tables, same_reference=True, encoding="gbk")
    assert printed == {key: np.asarray(value).tolist() for key, value in found.summary().items()}
    found.write_table(tmp_path / "py.csv")
    assert (tmp_path / "py.csv").read_text() == (tmp_path / "cli.csv").read_text()
    assert pd.DataFrame(found.table())["modelled"].all()
    found.write_kernel(tmp_path / "py.tf", names=["A", "B"], known=known)
    for path in (tmp_path / "py.tf", tmp_path / "cli.tf"):
        close(tf.KernelSet(path).rotation(None, "B", "A"), TURN.as_matrix(), 1e-9)
        assert "a.csv and b.csv (MODELLED data)" in path.read_text()
        assert f"_RELATIVE = '{'A' if known == 'first' else 'B'}'" in " ".join(
            path.read_text().split()
        )


def test_two_frames_are_sampled_from_start_to_stop():
    step = pd.Timedelta("2s")
    found = docking.calibrate("M50", "J2K", start=at(0), stop=at(10), step_s=step)
    close(found.quaternion, docking.Q_M50_J2K, 1e-8)
    assert found.times.size == 6 and found.bodies == ("M50", "CALIBRATED")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "need a start and a stop"),
        ({"start": at(9), "stop": at(0)}, "before the start"),
        ({"start": at(0), "stop": at(9), "step_s": 0}, "step must be"),
        ({"start": at(0), "stop": at(9), "step_s": 1e-6}, "longer --step"),
        ({"restart": at(0)}, "restarts"),
        ({"same_reference": False}, "does not give Q_B_I"),
        ({"same_reference": True, "first_is_orbiter": False}, "Give only same_reference"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(tf.InputError, match=cause):
        docking.calibrate("M50", "J2K", **options)


def test_former_keywords_keep_their_sense(tables):
    histories = [docking.read_history(path, encoding="gbk") for path in tables]
    found = docking.calibrate(*histories, first_is_orbiter=False, step_deg=0.1)
    close([found.pitch_deg, found.yaw_deg, found.roll_deg], [-91.4, 0.2, -0.3], 1e-7)
    as_orbiter = docking.calibrate(*histories, first_is_orbiter=True)
    close(as_orbiter.offsets, docking.calibrate(*histories).offsets, 0)
    assert abs(as_orbiter.pitch_deg + 91.4) > 0.1
