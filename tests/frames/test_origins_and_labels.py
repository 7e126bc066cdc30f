"""The shipped frames' origins, and the figures and labels that their comments give."""

import erfa
import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames.generators import build, define

from support import EXAMPLE_ORBIT, EXAMPLES, arcsec_apart, arcsec_between, at, close, reference

SHIPPED = tf.KernelSet()


def with_mission(tmp_path, text, **inputs):
    (tmp_path / "mission.toml").write_text(text)
    build(tmp_path / "tree", mission=tmp_path / "mission.toml", **inputs)
    return tf.KernelSet(tmp_path / "tree")


def test_ts2_is_never_put_inside_ts1(tmp_path):
    for kernels in (SHIPPED, with_mission(tmp_path, "[stack]\nts2_origin_m = [0, 0, 0]")):
        close(kernels.rotation(None, "TRACERS_STACK_TS2", "TS1_TSCS"), np.eye(3))
        with pytest.raises(tf.CoverageError, match="ts2_origin_m"):
            kernels.transform_points([0, 0, 0], None, "TRACERS_STACK_TS2", "TS1_TSCS")


def test_ts2s_place_in_the_stack_is_taken(tmp_path):
    kernels = with_mission(tmp_path, "[stack]\nclocking_deg = 90\nts2_origin_m = [0.1, 0, 0.9]")
    place_m = kernels.transform_points([0, 0, 0], None, "TRACERS_STACK_TS2", "TS1_TSCS", unit="m")
    close(place_m, [0, 0.1, 0.9])


def test_vnb_is_at_the_centre_of_mass_once_that_is_given(tmp_path, example):
    orbit = {"ephemeris": {"TS2": EXAMPLE_ORBIT}, "start": at(0), "stop": at(600)}
    kernels = with_mission(tmp_path, "[satellites.TS2]\ncentre_of_mass_m = [0.1, 0, 0.3]", **orbit)
    turns = [each.rotation(at(5), "TS2_VNB", "GEI2000") for each in (kernels, example)]
    assert arcsec_between(*turns) < 0.01
    with pytest.raises(tf.CoverageError, match="attitude"):
        kernels.transform_points([0, 0, 0], at(5), "TS2_VNB", "GEI2000")
    build(tmp_path / "tree", nominal_spin=["TS2"])
    for each, expected_m in ((tf.KernelSet(tmp_path / "tree"), [0.1, 0, 0.3]), (example, 0)):
        close(each.transform_points([0, 0, 0], at(5), "TS2_VNB", "TS2_TSCS", unit="m"), expected_m)


def test_m50_and_j2k_match_the_published_quaternion():
    published = EXAMPLES["docking"]["m50_to_j2k"]["outputs"]["C_J2K_from_M50"]
    assert arcsec_between(SHIPPED.rotation(None, "M50", "J2K"), np.array(published)) < 0.01
    close(SHIPPED.rotation(None, "J2K", "GEI2000"), np.eye(3))


def test_the_pole_of_st_g_has_moved_as_the_fk_says(cli):
    pole = SHIPPED.transform([0, 1, 0], "2025-07-01", "ST_G", "ST_E")
    precession_deg = np.degrees(erfa.prec76(*erfa.epb2jd(1950), *erfa.epj2jd(2025.5))[2])
    assert round(arcsec_apart(pole, np.array([0, 1, 0])) / 3600, 2) == round(precession_deg, 2)
    assert f"{precession_deg:.2f} deg" in " ".join(cli("frames", "ST_G").out.split())


def test_fvc_is_as_far_from_an_inertial_reading_as_the_fk_says(example, cli):
    times = at(np.arange(0, 86400, 5.0))
    axes = example.rotation(times, "GEI2000", "TS2_FVC")
    inertial = reference.z_then_x(axes[:, 2], example.state("TS2", times, "GEI2000")[:, 3:])
    sine = np.abs(reference.unit(example.position("TS2", times, "MAG"))[:, 2])
    for latitude_deg, low_deg, high_deg in ((60, 2, 2.5), (25, 9, 9.8), (0, 90, 180)):
        beyond = sine >= np.sin(np.radians(latitude_deg))
        assert low_deg < arcsec_apart(axes[beyond, 0], inertial[beyond, 0]) / 3600 < high_deg
    text = " ".join(cli("frames", "TS2_FVC").out.split())
    assert all(words in text for words in ("9.8 deg beyond 25 deg", "within 2.5 deg"))


@pytest.mark.parametrize("name", ["TS2_ISO_BODY", "TS2_ST_V"])
def test_a_mapped_frame_says_so_and_can_be_overridden(tmp_path, cli, name):
    assert "MAPPED onto TRACERS" in " ".join(cli("frames", name).out.split())
    own = {"type": "fixed", "parent": "TS2_TSCS", "matrix": np.eye(3).tolist()}
    kernels = tf.KernelSet(define({"frames": {name: own}}, tmp_path).meta_kernel)
    close(kernels.rotation(None, name, "TS2_TSCS"), np.eye(3))
