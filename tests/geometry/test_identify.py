"""Simulated magnetometer data: IGRF from the independent reference, plus 200 nT of noise."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tracers_frames import geometry

from support import at, close, files, random_seconds, reference

SECONDS = 1200 + random_seconds(600, 2200)
NOISE = np.random.default_rng(1).normal(0, 200, (600, 3))


def inertial_field(seconds):
    return reference.field(files.orbit(seconds)[:, :3], at(seconds))


def sensor_field(sensor, seconds=SECONDS):
    return reference.turn(
        reference.SENSORS[sensor][0],
        reference.spin(seconds)[0].inv().apply(inertial_field(seconds)),
    )


def test_a_swap_of_mag_and_magic(measured_tree, tmp_path, cli):
    path = files.table(
        tmp_path / "b.csv", "time,bx,by,bz", at(SECONDS), sensor_field("MAGIC") + NOISE
    )
    found = json.loads(
        cli("identify", path, "--from", "TS2_MAG", "--json", "-k", measured_tree).out
    )
    assert found["ranking"][0] == {
        "frame": "TS2_MAGIC",
        "rms_nt": pytest.approx(346, rel=0.05),
        "turn_deg": None,
        "shift_s": None,
        "rms_km": None,
    }
    assert "does NOT agree with its label, TS2_MAG." in found["verdict"]
    assert "agrees with its label" in " ".join(
        cli("identify", path, "--from", "TS2_MAGIC", "-k", measured_tree).out.split()
    )


def test_a_turn_of_51_degrees(measured):
    turned = Rotation.from_euler("z", 51, degrees=True).inv().apply(sensor_field("MAG"))
    found = geometry.identify(measured, "TS2", turned + NOISE, at(SECONDS), claimed="TS2_MAG")
    assert found.ranking[0].frame == "TS2_MAG"
    close(found.ranking[0].turn_deg, 51, 0.1)
    assert "cannot be told apart" in found.verdict and "TS2_TSCS turned +96" in found.verdict


@pytest.mark.parametrize("frame", ["TS2_MAG", "GEI2000"])
def test_a_time_shift(measured, frame):
    data = sensor_field("MAG", SECONDS + 37) if frame == "TS2_MAG" else inertial_field(SECONDS + 37)
    found = geometry.identify(measured, "TS2", data + NOISE, at(SECONDS), claimed=frame)
    best = found.ranking[0]
    assert best.frame == frame
    close(best.shift_s, 37, 0.5)


def test_field_aligned_frames_cannot_be_told_apart(measured):
    data = np.linalg.norm(inertial_field(SECONDS), axis=1, keepdims=True) * reference.Z + NOISE
    found = geometry.identify(measured, "TS2", data, at(SECONDS))
    assert {each.frame for each in found.ranking[: found.tied]} == {"TS2_FAC", "TS2_FVC", "TS2_TFS"}


def test_data_in_other_units_fits_nothing(measured):
    found = geometry.identify(
        measured, "TS2", sensor_field("MAG") / 1000, at(SECONDS), max_shift_s=0
    )
    assert not found.fits and "0.001 times" in found.verdict
