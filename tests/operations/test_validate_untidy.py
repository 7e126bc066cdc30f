"""`validate` on untidy trees: it passes sound ones, and finds one wrong number in the others."""

import shutil

import numpy as np
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames.generators import build, validate

from support import EXAMPLE_ORBIT, at, damage, files, flight_trials, flights

UNTIDY = {"nutation", "firing", "jitter", "lost rows", "noise", "burns"}


def errors_of(tree):
    return {f.file.name: f.message for f in validate(tree).findings if f.level == "error"}


def flip(tree, pattern, row, column):
    (kernel,) = tree.glob(pattern)
    records = damage.records_of(kernel)
    records[row, column] *= -1
    damage.with_records(kernel, records)
    return kernel.name


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """TS2 has rates and velocities. TS1 has quaternions alone, and an element set."""
    folder = tmp_path_factory.mktemp("inputs")
    (arguments,) = flights.fly(3, only=UNTIDY).write(folder / "TS2")
    (plain,) = flights.fly(4, only=UNTIDY | {"no rates"}).write(folder / "TS1")
    arguments["attitude"]["TS1"] = plain["attitude"]["TS2"]
    arguments["ephemeris"]["TS1"] = EXAMPLE_ORBIT
    return arguments | {"start": at(3 * 3600), "stop": at(8 * 3600)}


@pytest.fixture(scope="module")
def sound_tree(inputs, tmp_path_factory):
    tree = tmp_path_factory.mktemp("sound") / "tree"
    build(tree, **inputs)
    return tree


@pytest.fixture
def tree(sound_tree, tmp_path):
    return shutil.copytree(sound_tree, tmp_path / "tree")


@pytest.mark.parametrize("row", [0, -2])
def test_one_flipped_number_in_each_kernel_is_found(tree, row):
    expected = {
        flip(tree, "spk/ts2_orbit*", row, 4): "has velocities that are",
        flip(tree, "spk/ts1_orbit*", row * 50 + 4, 5): "has velocities that are",
        flip(tree, "ck/ts2_attitude*", row or -1, 6): "has rates that are",
        flip(tree, "ck/ts1_attitude*", row or -1, 4): "from the motion of its own quaternions",
        flip(tree, "ck/ts1_field*", row * 50 + 333, 2): "from the field of IGRF",
        flip(tree, "ck/ts2_field*", row, 5): "from the motion of its own quaternions",
        flip(tree, "ck/mag*", row, 1): "from the dipole of IGRF",
    }
    errors = errors_of(tree)
    assert errors.keys() == expected.keys()
    for name, words in expected.items():
        assert words in errors[name]


def test_the_advice_for_a_wrong_kernel_works(tree, sound_tree, inputs):
    name = flip(tree, "spk/ts2_orbit*", 1, 3)
    assert not build(tree, **inputs).added  # So that must not be the advice.
    assert "Restore it and the manifests from a copy" in errors_of(tree)[name]
    for path in (f"spk/{name}", "manifest.json", "mk/manifest_v001.json"):
        shutil.copyfile(sound_tree / path, tree / path)
    assert not errors_of(tree)


def test_damage_to_a_seam_is_blamed_on_the_seam(tmp_path):
    tree = flight_trials.build_flight(flights.fly(8, only={"nutation", "seams"}), tmp_path)
    names = set()
    for pattern in ("spk/*orbit_seam*", "ck/*attitude_seam*"):
        kernel = min(tree.glob(pattern))
        damage.with_records(kernel, damage.records_of(kernel)[::-1])
        names.add(kernel.name)
    errors = errors_of(tree)
    assert {name for name in errors if "_field_" not in name} == names
    assert all("the files that it joins" in errors[name] for name in names)


def test_the_mean_axis_of_a_slow_coning_is_no_wrong_spin_frame(tmp_path):
    table = files.attitude_table(tmp_path / "coning.csv", np.arange(400), cone_deg=0.5)
    build(tmp_path / "tree", attitude={"TS2": table}, spin_axis="attitude")
    assert not errors_of(tmp_path / "tree")


def test_a_glitch_in_a_source_orbit_is_no_fault_of_the_field(tmp_path):
    seconds = np.arange(0, 600.0, 10)
    states = files.orbit(seconds)
    states[30, 3:] *= 1.05
    kernel = tmp_path / "glitch.bsp"
    handle = spiceypy.spkopn(str(kernel), "glitch", 0)
    et = tf.Time(at(seconds)).et
    spiceypy.spkw13(handle, -5, 399, "J2000", et[0], et[-1], "glitch", 3, len(et), states, et)
    spiceypy.spkcls(handle)
    build(tmp_path / "tree", ephemeris={"TS2": kernel})
    assert not errors_of(tmp_path / "tree")
