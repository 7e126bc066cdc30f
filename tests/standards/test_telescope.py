"""Fine guidance sides, aiming at a target, and what the FK says of origins and sensors."""

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import telescope
from tracers_frames.generators import define

from support import arcsec_apart, close

# The Crab pulsar in J2000, to the nearest arcsecond or so.
AIM = {"right_ascension_deg": 83.633, "declination_deg": 22.0145, "equinox": "J2000"}
TARGET = erfa.s2c(*np.radians([83.633, 22.0145]))
LEVEL = {"parent": "ST_E", "theta1_deg": 0, "theta2_deg": 0, "theta3_deg": 0}


def off_axis(angle_deg, azimuth_deg=0):
    angle, azimuth = np.radians([angle_deg, azimuth_deg])
    return np.r_[np.cos(angle), np.sin(angle) * np.array([np.cos(azimuth), np.sin(azimuth)])]


def opened(folder, **frames):
    return tf.KernelSet(define({"frames": frames}, folder).meta_kernel)


def fk_prose(folder):
    return " ".join(next(folder.rglob("user_*.tf")).read_text().split())


@pytest.mark.parametrize("azimuth_deg", [0, 90, 200])
@pytest.mark.parametrize("axis_sign", [1, -1])
@pytest.mark.parametrize("radius_deg", [0.19, -0.19])
def test_the_boresight_takes_the_side_of_v1(azimuth_deg, axis_sign, radius_deg, caplog):
    given = off_axis(0.2, azimuth_deg), axis_sign * off_axis(90, azimuth_deg)
    expected = off_axis(0.01, azimuth_deg)
    close(telescope.gimballed_boresight(*given, radius_deg), expected, 1e-14)
    turn = Rotation.from_rotvec([1, 2, -1])
    turned = telescope.gimballed_boresight(
        *turn.apply(given), radius_deg, optical_axis=turn.apply([1, 0, 0])
    )
    close(turned, turn.apply(expected), 1e-14)
    assert not caplog.text


def test_a_nominal_sensor_is_parallel_to_v_whichever_way_its_gimbal_axis_is_given(tmp_path):
    sensor = {"reference_vector": off_axis(0.2).tolist(), "field_radius_deg": 0.2}
    kernels = opened(
        tmp_path,
        ST_V=LEVEL,
        ST_S1=sensor | {"radial_axis": [0, 1, 0]},
        ST_S2=sensor | {"radial_axis": [0, -1, 0]},
        ST_S3=sensor | {"radial_axis": [0, -1, 0], "optical_axis": off_axis(0.4).tolist()},
    )
    for name in ("ST_S1", "ST_S2"):
        close(kernels.rotation(None, "ST_V", name), np.eye(3), 1e-12)
    close(kernels.rotation(None, "ST_V", "ST_S3")[0], off_axis(0.4), 1e-12)


@pytest.mark.parametrize(
    ("function", "arguments", "said"),
    [
        ("gimballed_boresight", (off_axis(0.2), [0, 0, 1], 0.2), "side is in doubt"),
        ("gimballed_boresight", ([1, 0, 0], [0, 1, 0], 0.2), "side is in doubt"),
        ("gimballed_boresight", (off_axis(0.2), [0, 1, 0], 12), "11.8 deg from the optical"),
        ("gimballed_boresight", (-off_axis(0.2), [0, 1, 0], 0.2), "side is in doubt"),
        ("fine_guidance_axes", ([1, 0, 0], -off_axis(0.2)), "seems reversed"),
        ("vehicle_axes", ([off_axis(angle) for angle in (-0.2, 0, 0.2)],), "may be reversed"),
    ],
)
def test_a_side_that_the_input_does_not_settle_is_told(function, arguments, said, caplog):
    getattr(telescope, function)(*arguments)
    assert said in caplog.text


def test_the_cross_matrix():
    a, b = np.random.default_rng(0).normal(size=(2, 4, 5, 3))
    close(np.einsum("...ij,...j->...i", telescope.cross_matrix(a), b), np.cross(a, b), 1e-14)
    assert np.isnan(telescope.cross_matrix([1, -1e31, 2])).all()


@pytest.mark.parametrize("roll_deg", [0, 25, -140])
def test_the_aim_and_the_position_angle_against_erfa(roll_deg):
    axes = tf.transform(telescope.aim_reference(**AIM, roll_deg=roll_deg), None, "ST_E", "J2000")
    close(axes[0], TARGET, 1e-14)
    close(np.degrees(erfa.pap(TARGET, axes[1])), -roll_deg)
    close(np.linalg.det(axes), 1)


def test_1950_coordinates_against_erfa():
    rng = np.random.default_rng(1)
    around, up = rng.uniform(0, 360, 50), np.r_[90, -90, rng.uniform(-90, 90, 48)]
    aim = {"right_ascension_deg": around, "declination_deg": up}
    stated = erfa.s2c(*np.radians([around, up]))
    close(telescope.aim_reference(**aim, equinox="B1950")[:, 0], stated[:, [1, 2, 0]], 1e-14)
    fk4 = tf.transform(telescope.aim_reference(**aim, equinox="FK4")[:, 0], None, "ST_E", "J2000")
    # ERFA also removes the elliptic terms of aberration, which reach 0.343 arcsec.
    assert arcsec_apart(fk4, erfa.s2c(*erfa.fk45z(*np.radians([around, up]), 1950.0))) < 0.35


def test_aimed_frames_in_a_frame_file(tmp_path):
    kernels = opened(
        tmp_path,
        ST_R=AIM | {"roll_deg": 25},
        ST_RT=AIM | {"roll_from": "sun", "epoch": "2026-02-03T00:00:00"},
    )
    axes = kernels.rotation(None, "J2000", "ST_R")
    close(axes[0], TARGET, 1e-12)
    close(np.degrees(erfa.pap(TARGET, axes[1])), -25)
    sun = -erfa.epv00(2461074.5, 69.184 / 86400)[0]["p"]
    axes = kernels.rotation(None, "J2000", "ST_RT")
    close(axes[0], TARGET, 1e-12)
    assert arcsec_apart(axes[2], sun - (sun @ TARGET) * TARGET) < 0.1
    assert "declination 22.0145 deg (J2000)" in fk_prose(tmp_path)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"right_ascension_deg": 1, "declination_deg": 2}, "ST_R.equinox is missing"),
        (AIM | {"declination_deg": 183}, "declination_deg must be from -90 to 90"),
        (AIM | {"zeta1_deg": 3}, "zeta1_deg is an unknown key"),
        (AIM | {"parent": "GEO"}, "parent must be one of ST_E"),
        (AIM | {"roll_from": "sun"}, "epoch is missing"),
    ],
)
def test_a_bad_aim_in_a_frame_file(tmp_path, table, said):
    with pytest.raises(tf.InputError, match=said):
        opened(tmp_path, ST_R=table)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"equinox": "GSE"}, "one of J2000"),
        ({"declination_deg": 183}, "declination of 183"),
        ({"sun": [0, 0, 0]}, "fixes no roll"),
        ({"sun": -TARGET[[1, 2, 0]], "equinox": "B1950"}, "fixes no roll"),
    ],
)
def test_a_bad_aim_in_python(change, said):
    with pytest.raises(tf.InputError, match=said):
        telescope.aim_reference(**AIM | change)


def test_the_fk_gives_the_origin_of_v_and_each_sensors_kind(tmp_path):
    kinds = {3: "a fine", 4: "a star", 6: "a star", 7: "the Sun", 8: "the magn", 11: "a science"}
    angles = {"alpha1_deg": 0, "alpha2_deg": 0, "alpha3_deg": 0}
    opened(tmp_path, ST_V=LEVEL, **{f"ST_S{number}": angles for number in kinds})
    prose = fk_prose(tmp_path)
    assert "6.096 m aft" in prose
    for number, kind in kinds.items():
        assert f"sensor {number} is {kind}" in prose


def test_points_warn_of_a_sensor_that_is_not_placed(tmp_path, caplog):
    angles = {"alpha1_deg": 0, "alpha2_deg": 0, "alpha3_deg": 0}
    kernels = opened(tmp_path, ST_V=LEVEL, ST_S4=angles, ST_S5=angles | {"origin_m": [2, 0, 0]})
    close(kernels.transform_points([0, 0, 0], None, "ST_S5", "ST_V"), [0.002, 0, 0])
    close(kernels.transform([1, 0, 0], None, "ST_S4", "ST_V"), [1, 0, 0])
    assert "ST_S4" not in caplog.text
    close(kernels.transform_points([0, 0, 0], None, "ST_S4", "ST_V"), [0, 0, 0])
    assert "ST_S4" in caplog.text
