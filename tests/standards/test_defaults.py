"""A frame's rule never depends on its span, and depends on another frame only with a warning."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames.generators import define
from tracers_frames.generators._define import vehicles

from support import ROOT, arcsec_apart, at, close, files

T0 = "2026-02-03T00:00:00"
PAD = {"longitude_deg": 100, "latitude_deg": 41, "height_km": 1, "azimuth_deg": 97}
ORBIT = {"epoch": T0, "start": T0, "stop": "2026-02-03T00:05:00", "eccentricity": 0.72}
ORBIT |= {"semi_major_axis_km": 26560, "inclination_deg": 63.4, "node_deg": 40}
ORBIT |= {"perigee_deg": 270, "true_anomaly_deg": 60}
PAIR = {"K_ISO_NATURAL": {}, "K_ISO_SEMI_VELOCITY": {"vertical": "local"}}
OTHER_ORBIT = {"node_deg": 1, "inclination_deg": 2, "perigee_deg": 3, "true_anomaly_deg": 4}


def defined(folder, frames, **vehicles):
    return tf.KernelSet(define({"frames": frames, "vehicles": vehicles}, folder).meta_kernel)


def ascent(folder, straight_s):
    """A minute of flight from the pad, which bends only after `straight_s`."""
    t = np.arange(61.0)[:, None]
    push, bend = np.array([0, 0.01, 0]), np.array([1e-6, 0, 0])
    late = np.maximum(t - straight_s, 0)
    rows = np.hstack([push * t**2 / 2 + bend * late**4, push * t + 4 * bend * late**3])
    path = files.table(folder / "lv.csv", "time,x,y,z,vx,vy,vz", at(t[:, 0]), rows)
    return {"trajectory": str(path), "frame": "LV_ISO_LAUNCH"}


@pytest.mark.parametrize("span_s", [300, 43200])
def test_system_28_has_one_rule_for_any_span(tmp_path, caplog, monkeypatch, span_s):
    monkeypatch.setattr(vehicles, "MAX_SAMPLES", 5000)  # Half a day then counts as too long.
    kernels = defined(tmp_path, PAIR, K=ORBIT | {"stop": at(span_s)})
    assert "Earth-fixed velocity because K_ISO_SEMI_VELOCITY is defined" in caplog.text
    assert "x axes" not in caplog.text
    seconds = np.linspace(1.3, span_s - 1.3, 400)
    before, velocity, after = (
        kernels.state("K", at(seconds + shift), "GEO")[:, 3:] for shift in (-0.5, 0, 0.5)
    )
    axes = kernels.rotation(at(seconds), "GEO", "K_ISO_NATURAL")
    assert arcsec_apart(axes[:, 0], velocity) < 0.1
    assert arcsec_apart(axes[:, 2], np.cross(velocity, after - before)) < 0.1


@pytest.mark.parametrize("seen_in", ["GEO", "J2000"])
def test_a_stated_velocity_settles_it(tmp_path, caplog, seen_in):
    kernels = defined(tmp_path, PAIR, K=ORBIT | {"velocity_frame": seen_in})
    assert "velocity" not in caplog.text
    x_axis = kernels.rotation(at(100), seen_in, "K_ISO_NATURAL")[0]
    assert arcsec_apart(x_axis, kernels.state("K", at(100), seen_in)[3:]) < 0.1


def test_system_28_holds_at_the_ends_of_its_span(tmp_path):
    table = {"start": at(40), "stop": at(50), "velocity_frame": "J2000"}
    frames = {"LV_ISO_LAUNCH": PAD, "LV_ISO_NATURAL": table}
    kernels = defined(tmp_path / "tree", frames, LV=ascent(tmp_path, straight_s=0))
    ends_s = np.array([40.0, 50])
    before, velocity, after = (
        kernels.state("LV", at(ends_s + shift), "J2000")[:, 3:] for shift in (-0.01, 0, 0.01)
    )
    binormals = kernels.rotation(at(ends_s), "J2000", "LV_ISO_NATURAL")[:, 2]
    assert arcsec_apart(binormals, np.cross(velocity, after - before)) < 1


def test_a_straight_part_of_a_flight_keeps_its_released_velocity_and_says_so(tmp_path, caplog):
    frames = {"LV_ISO_LAUNCH": PAD, "LV_ISO_NATURAL": {"start": at(2), "stop": at(15)}}
    kernels = defined(tmp_path / "tree", frames, LV=ascent(tmp_path, straight_s=40))
    x = kernels.rotation(at(9), "J2000", "LV_ISO_NATURAL")[0]
    assert arcsec_apart(x, kernels.state("LV", at(9), "J2000")[3:]) < 1
    assert "takes the inertial velocity. A span with a bend" in caplog.text


@pytest.mark.parametrize(
    ("name", "table", "key", "sibling", "siblings_table"),
    [
        ("K_ISO_LAUNCH", PAD, "earth", "K_ISO_EQUATOR_4", {"sidereal_angle_deg": 5, "epoch": T0}),
        ("K_ISO_EQUATOR_3", {"node_deg": 4}, "parent", "K_ISO_EQUATOR_1", {"parent": "B1950"}),
        ("K_ST_A", {"lambda2_deg": 4, "lambda3_deg": 5}, "parent", "K_ST_E", {"parent": "FK4"}),
        ("K_ST_L", {}, "parent", "K_ST_G", {"gamma2_deg": 5, "epoch": T0}),
        ("K_ISO_SAT_ORBIT", {}, "parent", "K_ISO_ORBIT_3", OTHER_ORBIT),
    ],
)
def test_a_frame_that_moves_another_is_announced(
    tmp_path, caplog, name, table, key, sibling, siblings_table
):
    found = []
    for stated in ({}, {key: sibling}):
        caplog.clear()
        kernels = defined(tmp_path, {name: table | stated, sibling: siblings_table}, K=ORBIT)
        assert (f"{name}: It rests on {sibling}" in caplog.text) == (not stated)
        found.append(kernels.rotation(at(100), "J2000", name))
    close(*found, 0)


def test_a_system_16_from_an_earlier_file_is_announced_unless_it_follows(tmp_path, caplog):
    for own_angles in ({}, OTHER_ORBIT):
        caplog.clear()
        defined(tmp_path, {"K_ISO_ORBIT_3": own_angles}, K=ORBIT)
        define({"frames": {"K_ST_A": {}, "K_ISO_SAT_ORBIT": {}}}, tmp_path, name="later")
        assert caplog.text.count("not on the trajectory of K") == (2 if own_angles else 0)


@pytest.mark.parametrize("example", ["launch", "telescope"])
def test_a_clean_file_gets_no_warning(tmp_path, cli, example):
    outcome = cli("define", ROOT / f"examples/{example}.toml", "-o", tmp_path)
    assert outcome.code == 0 and "warning" not in outcome.err


def test_a_frame_file_says_how_to_read_its_table(tmp_path):
    rows = [f"03/02/2026 00:00:0{n};{n},5;0;0" for n in range(6)] + ["03/02/2026 00:00:06;77;77;77"]
    (tmp_path / "a.csv").write_text("\n".join(["время;pitch;yaw;roll", *rows, ""]), "cp1251")
    table = {"attitude": str(tmp_path / "a.csv"), "parent": "J2000", "time_column": "время"}
    table |= {"date_order": "dmy", "decimal": ",", "fill": 77, "encoding": "cp1251"}
    kernels = defined(tmp_path / "tree", {"LV_ISO_BODY": table})
    nose = kernels.rotation(at([2, 6]), "J2000", "LV_ISO_BODY", gaps="nan")[:, 0]
    close(nose[0], [np.cos(np.radians(2.5)), np.sin(np.radians(2.5)), 0], 1e-8)
    assert np.isnan(nose[1]).all()
