"""Seams among predictions, corrections and cut files, against SGP4 and a steady spin."""

import logging

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames.generators import build, compact, validate
from tracers_frames.generators._tree import attitude, orbits

from support import arcsec_between, at, damage, files

# Rows are numbered: a second apart for attitude, and a minute apart for the orbit.
STEP_S = {"attitude": 1, "ephemeris": 60}
both = pytest.mark.parametrize("role", STEP_S)


def spin(seconds):
    return Rotation.from_euler("ZX", [0.7, 1.1]) * Rotation.from_rotvec(
        np.outer(seconds, [0, 0, 2 * np.pi / 6])
    )


def add(tree, role, first, end, off=0.0, **options):
    """Build rows `first` to `end`, which are `off` arcsec or metres from the truth."""
    seconds = np.arange(first, end) * STEP_S[role]
    path = tree.parent / f"{first}_{end}_{off:g}.csv"
    if role == "attitude":
        turned = Rotation.from_euler("x", off / 3600, degrees=True) * spin(seconds)
        files.table(path, "time,qw,qx,qy,qz", at(seconds), turned.as_quat(scalar_first=True))
    else:
        states = files.orbit(seconds) + [off / 1000, 0, 0, 0, 0, 0]
        files.table(path, "time,x,y,z,vx,vy,vz", at(seconds), states)
    return build(tree, **{role: {"TS2": path}}, **options)


def offsets(tree, role, *rows):
    """Return how far the tree is from the truth, in whole arcsec or metres."""
    seconds = np.array(rows, float) * STEP_S[role]
    with tf.KernelSet(tree) as kernels:
        if role == "attitude":
            found = kernels.rotation(at(seconds), "TS2_TSCS", "GEI2000")
            misses = list(map(arcsec_between, found, spin(seconds).as_matrix()))
        else:
            found = kernels.position("TS2", at(seconds), "GEI2000")
            misses = 1000 * np.linalg.norm(found - files.orbit(seconds)[:, :3], axis=1)
    return np.round(misses).tolist()


@both
@pytest.mark.parametrize("quality", ["predicted", None])
def test_a_seam_is_not_held_to_the_data_under_it(tmp_path, role, quality):
    tree = tmp_path / "tree"
    add(tree, role, 0, 40, off=50, quality=quality)
    add(tree, role, 0, 20)
    add(tree, role, 20, 40)
    compact(tree)
    assert offsets(tree, role, 19.5) == [0] and validate(tree).ok
    (seam,) = tree.glob("ck/*attitude_seam*" if role == "attitude" else "spk/*orbit_seam*")
    damage.with_records(seam, damage.records_of(seam)[::-1])
    blamed = [f.message for f in validate(tree).findings if f.level == "error"]
    assert any(seam.name in each and "the files that it joins" in each for each in blamed)


@both
def test_an_input_built_again_stays_under_its_corrections(tmp_path, role, monkeypatch):
    tree = tmp_path / "tree"
    with monkeypatch.context() as patch:  # As another release would have known it.
        for module in (attitude, orbits):
            patch.setattr(module, "fingerprint", lambda *content: "other digits")
        add(tree, role, 0, 50, off=600)
    add(tree, role, 10, 25)
    add(tree, role, 25, 40)
    assert add(tree, role, 0, 50, off=600).added
    assert offsets(tree, role, 5, 10, 20, 24.5, 39, 45) == [600, 0, 0, 0, 0, 600]
    assert not add(tree, role, 0, 50, off=600).added and validate(tree).ok


@both
def test_a_correction_near_the_end_does_not_part_two_files(tmp_path, role, caplog):
    tree = tmp_path / "tree"
    add(tree, role, 0, 30)
    add(tree, role, 10, 28, off=600)
    add(tree, role, 30, 50)
    assert offsets(tree, role, 27, 28, 29.5) == [600, 0, 0]
    assert "jumps" not in caplog.text and validate(tree).ok


@both
@pytest.mark.parametrize("stop_row", [19, 19.5])
def test_two_halves_of_a_file_join(tmp_path, role, stop_row):
    tree = tmp_path / "tree"
    add(tree, role, 0, 40, stop=at(stop_row * STEP_S[role]))
    add(tree, role, 0, 40, start=at(20 * STEP_S[role]))
    assert offsets(tree, role, 19.25, 19.75) == [0, 0] and validate(tree).ok


def test_a_jump_over_older_data_is_not_called_a_gap(tmp_path, caplog):
    tree = tmp_path / "tree"
    add(tree, "attitude", 0, 40, off=50, quality="predicted")
    add(tree, "attitude", 0, 20)
    add(tree, "attitude", 20, 40, off=600)
    assert offsets(tree, "attitude", 19.5) == [50]
    assert "0_40_50.csv answers" in caplog.text and "is a gap" not in caplog.text


@pytest.mark.parametrize(("next_s", "stretches"), [(120, 1), (126, 2)])
def test_a_missed_sun_pulse_is_a_gap_between_files_too(tmp_path, next_s, stretches):
    paths = [
        files.table(
            tmp_path / f"{start_s}.csv",
            "sun_pulse,ra_deg,dec_deg",
            at(start_s + 6 * np.arange(20)),
            np.tile([40.0, 50.0], (20, 1)),
        )
        for start_s in (0, next_s)
    ]
    with tf.KernelSet(build(tmp_path / "tree", attitude={"TS2": paths}).meta_kernel) as kernels:
        assert len(kernels.coverage("TS2_TSCS")) == stretches


def test_a_large_orbit_error_is_placed(tmp_path, caplog):
    seconds = np.r_[0:3000:60, 3000:6000:600, 6000:9000:60]
    path = files.table(tmp_path / "o.csv", "time,x,y,z,vx,vy,vz", at(seconds), files.orbit(seconds))
    with caplog.at_level(logging.WARNING):
        build(tmp_path / "tree", ephemeris={"TS2": path}, max_step_s=700)
    worst = caplog.text.split("worst in the stretch from ")[1][:19]
    assert "2026-02-03T00:50:00" <= worst < "2026-02-03T01:40:00"
