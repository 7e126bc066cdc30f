"""Velocities, origins and sites of the ISO vehicle systems, against their definitions."""

import erfa
import numpy as np
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames.generators import define, validate

from support import EXAMPLES, arcsec_apart, arcsec_between, at, close, files, reference

T0 = "2026-02-03T00:00:00"
PAD = {"longitude_deg": 100, "latitude_deg": 41, "height_km": 1, "azimuth_deg": 97}
SITE = {"longitude_deg": 100, "latitude_deg": 41, "height_km": 1}
UPRIGHT = {"pitch_deg": 90, "yaw_deg": 0, "roll_deg": 0}
LAUNCHER = {"LV_ISO_LAUNCH": PAD, "LV_ISO_BODY": UPRIGHT}
FOLLOWERS = ("LV_ISO_SEMI_VELOCITY", "LV_ISO_VELOCITY", "LV_ISO_NATURAL")
ESCAPE = {"LV_ISO_ESC_LAUNCH": {}, "LV_ISO_ESC_CENTROID": UPRIGHT}
KEPLER = {"epoch": T0, "stop": "2026-02-03T00:05:00", "start": T0, "eccentricity": 0.01}
KEPLER |= {"semi_major_axis_km": 7000, "inclination_deg": 51.6, "node_deg": 40}
KEPLER |= {"perigee_deg": 30, "true_anomaly_deg": 60}
SECONDS = np.array([5.0, 30, 55])
LAUNCH_FROM_GEO = np.array(EXAMPLES["iso"]["launch"]["outputs"]["C_17_from_11"])
PAD_KM = np.array(EXAMPLES["iso"]["launch"]["outputs"]["origin_in_11"])


def ascent(seconds, side=1.0):
    """From rest on the pad: straight up at first, then bending downrange."""
    t = np.asarray(seconds, float)[:, None]
    push, bend = np.array([0, 0.01, 0]), side * np.array([1e-4, 0, 2e-5])
    return np.hstack([push * t**2 / 2 + bend * t**3 / 3, push * t + bend * t**2])


@pytest.fixture
def flown(tmp_path):
    def call(frames, side=1.0, **choices):
        seconds, vehicles = np.arange(61.0), {}
        for name, own_side in (("LV", side), ("POD", -1.0)):
            rows = ascent(seconds, own_side)
            path = files.table(tmp_path / f"{name}.csv", "time,x,y,z,vx,vy,vz", at(seconds), rows)
            vehicles[name] = {"trajectory": str(path), "frame": "LV_ISO_LAUNCH"} | choices
        define({"frames": LAUNCHER | frames, "vehicles": vehicles}, tmp_path / "tree")
        return tf.KernelSet(tmp_path / "tree")

    return call


def fk_text(tmp_path):
    return " ".join(next(tmp_path.glob("tree/fk/user*")).read_text().split())


def x_axis(kernels, frame, within="LV_ISO_LAUNCH"):
    return kernels.transform([1, 0, 0], at(SECONDS), frame, within)


def origin_m(kernels, frame, within):
    return kernels.transform_points([0, 0, 0], at(30), frame, within, unit="m")


def test_one_vehicle_has_one_earth_fixed_velocity(flown, tmp_path, caplog):
    kernels = flown({name: {} for name in FOLLOWERS})
    for name in FOLLOWERS:
        assert arcsec_apart(x_axis(kernels, name), ascent(SECONDS)[:, 3:]) < 0.1, name
    assert fk_text(tmp_path).count("as seen in ISO_EQUATOR_4, which is Earth-fixed") == 3
    assert "x axes" not in caplog.text
    with pytest.raises(tf.CoverageError):
        kernels.rotation(at(0), "LV_ISO_NATURAL", "GEO")


def test_the_vehicle_chooses_the_inertial_velocity_for_all(flown, tmp_path, caplog):
    kernels = flown({name: {} for name in FOLLOWERS}, velocity_frame="J2000")
    r, v = (half @ LAUNCH_FROM_GEO for half in np.split(ascent(SECONDS), 2, axis=1))
    inertial = v + np.cross([0, 0, 7.292115e-5], r + PAD_KM)
    for name in FOLLOWERS:  # Polar motion tilts the spin axis by under 1 arcsec.
        assert arcsec_apart(x_axis(kernels, name, "GEO"), inertial) < 1, name
    assert fk_text(tmp_path).count("as seen in J2000, which is inertial") == 3
    assert "x axes" not in caplog.text


@pytest.mark.parametrize(
    ("choice", "warns"),
    [
        ({"velocity_frame": "J2000"}, True),
        ({"keplerian": True}, True),
        ({"velocity_frame": "LV_ISO_LAUNCH"}, False),
    ],
)
def test_mixed_velocities_are_reported(flown, caplog, choice, warns):
    flown({"LV_ISO_VELOCITY": {}, "LV_ISO_NATURAL": choice})
    assert ("x axes of these frames differ" in caplog.text) == warns


@pytest.mark.parametrize(
    ("others", "seen_in"), [({}, "J2000"), ({"K_ISO_SEMI_VELOCITY": {"vertical": "local"}}, "GEO")]
)
def test_a_kepler_orbit_is_inertial_unless_it_must_agree(tmp_path, others, seen_in):
    define({"frames": {"K_ISO_NATURAL": {}} | others, "vehicles": {"K": KEPLER}}, tmp_path)
    kernels = tf.KernelSet(tmp_path)
    velocity = kernels.state("K", at(SECONDS), seen_in)[:, 3:]
    for name in ("K_ISO_NATURAL", *others):
        assert arcsec_apart(x_axis(kernels, name, seen_in), velocity) < 0.1


def test_a_return_frame_lies_below_the_vehicle(flown, tmp_path):
    kernels = flown({"LV_ISO_RETURN": {"epoch": "2026-02-03T00:00:55"}})
    r, v = ascent([55]).reshape(2, 3) @ LAUNCH_FROM_GEO
    longitude, latitude, _ = erfa.gc2gd(1, (r + PAD_KM) * 1000)
    up = erfa.s2c(longitude, latitude)
    level = reference.unit(v - (v @ up) * up)
    close(kernels.rotation(None, "GEO", "LV_ISO_RETURN"), [level, up, np.cross(level, up)], 1e-9)
    close(origin_m(kernels, "LV_ISO_RETURN", "GEO"), erfa.gd2gc(1, longitude, latitude, 0), 1e-4)
    assert "Below LV at 2026-02-03T00:00:55 UTC" in fk_text(tmp_path)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({}, "needs the return time as epoch"),
        ({"epoch": T0}, r"azimuth_deg is needed: LV has no level velocity"),
        ({"epoch": "2026-02-04T00:00:00"}, r"(?s)LV_ISO_RETURN cannot be worked out.*no data"),
    ],
)
def test_a_return_frame_that_cannot_be_made(flown, table, cause):
    with pytest.raises(tf.InputError, match=cause):
        flown({"LV_ISO_RETURN": table})


def test_the_moons_principal_axes_from_own_angles(tmp_path):
    own = {"tau_arcsec": 67.92, "p1_arcsec": -78.56, "p2_arcsec": 0.30}
    librations = {"node_deg": 3, "inclination_deg": 24, "meridian_deg": 100}
    frames = {
        "A_ISO_MOON_PA": own,
        "B_ISO_MOON_PA": own | {"order": "NAIF"},
        "C_ISO_MOON_PA": librations | {"meridian_rate_deg_s": 1.5e-4, "epoch": T0},
    }
    kernels = tf.KernelSet(define({"frames": frames}, tmp_path).meta_kernel)
    for name, key in (("A_ISO_MOON_PA", "C_iso"), ("B_ISO_MOON_PA", "C_naif")):
        expected = EXAMPLES["iso"]["moon_pa_me"]["outputs"][key]
        close(kernels.rotation(None, "ISO_MOON_ME", name), expected, 1e-12)
    turn = reference.Rotation.from_euler("ZXZ", [3, 24, 100.15], degrees=True)
    assert (
        arcsec_between(kernels.rotation(at(1000), "C_ISO_MOON_PA", "J2000"), turn.as_matrix())
        < 1e-3
    )
    with pytest.raises(tf.InputError, match="p1_arcsec is missing"):
        define({"frames": {"A_ISO_MOON_PA": {"tau_arcsec": 1}}}, tmp_path / "other")


OWN_POINTS = {
    "LV_ISO_PLATFORM": {"LV_ISO_LAUNCH_INERT": {"epoch": T0}, "LV_ISO_PLATFORM": {}},
    "LV_ISO_ESC_CENTROID": ESCAPE,
    "LV_ISO_CARRIER": {"LV_ISO_HORIZON": SITE, "LV_ISO_CARRIER": UPRIGHT},
}


@pytest.mark.parametrize("name", OWN_POINTS)
def test_an_origin_that_is_not_given_warns(flown, tmp_path, caplog, name):
    kernels = flown(OWN_POINTS[name])
    assert f"frames.{name}" in caplog.text
    assert "ASSUMED to be at the centre of mass of LV" in fk_text(tmp_path)
    assert validate(tmp_path / "tree").ok
    caplog.clear()
    kernels.transform([1, 0, 0], at(30), name, "LV_ISO_BODY")
    origin_m(kernels, "LV_ISO_BODY", "GEO")
    assert "origin" not in caplog.text
    close(origin_m(kernels, name, "LV_ISO_BODY"), 0)
    assert f"The origin of {name} is not given" in caplog.text
    caplog.clear()
    fast = tf.KernelSet(tmp_path / "tree")
    fast.transform_points([0, 0, 0], at(np.linspace(1, 59, 200)), name, "GEO", tolerance_arcsec=1)
    assert f"The origin of {name} is not given" in caplog.text


@pytest.mark.parametrize("name", OWN_POINTS)
def test_an_origin_that_is_given_is_used(flown, caplog, name):
    place = {"origin_m": [12, 0.5, 0], "origin_axes": "LV_ISO_BODY"}
    kernels = flown(OWN_POINTS[name] | {name: OWN_POINTS[name][name] | place})
    close(origin_m(kernels, name, "LV_ISO_BODY"), [12, 0.5, 0], 1e-6)
    assert "not given" not in caplog.text


def test_the_escape_frames_follow_the_escape_vehicle(flown, caplog):
    frames = {"LV_ISO_ESC_CENTROID": UPRIGHT | {"vehicle": "POD"}, "LV_ISO_ESC_VELOCITY": {}}
    kernels = flown(ESCAPE | frames | {"LV_ISO_ESC_BODY": {"centre_of_mass_m": [2, 0, 0]}})
    pod_m = ascent([30], -1)[0, :3] * 1000
    close(origin_m(kernels, "LV_ISO_ESC_VELOCITY", "LV_ISO_LAUNCH"), pod_m, 1e-3)
    close(origin_m(kernels, "LV_ISO_ESC_BODY", "LV_ISO_LAUNCH"), pod_m - [0, 2, 0], 1e-3)
    assert arcsec_apart(x_axis(kernels, "LV_ISO_ESC_VELOCITY"), ascent(SECONDS, -1)[:, 3:]) < 0.1
    assert "not given" not in caplog.text


def test_a_refused_origin_names_its_keys(flown):
    kernels = flown({"LV_ISO_MANNED_LV": {}, "LV_ISO_LV_DOCK": {}})
    with pytest.raises(tf.CoverageError, match=r"origin of LV_ISO_LV_DOCK .* with origin_m"):
        origin_m(kernels, "LV_ISO_LV_DOCK", "LV_ISO_BODY")


def test_a_frame_file_may_keep_its_own_m50(tmp_path):
    own = {"type": "fixed", "parent": "J2000", "axis": [0, 0, 1], "angle_deg": 90}
    meta_kernel = define(
        {"frames": {"M50": own, "J2K": own | {"id": 1400001}}}, tmp_path
    ).meta_kernel
    assert validate(tmp_path).ok
    with tf.KernelSet(meta_kernel) as kernels:
        for name in ("M50", "J2K"):
            close(kernels.transform([1, 0, 0], None, name, "J2000"), [0, 1, 0])
        with kernels.activated():
            assert spiceypy.namfrm("J2K") == 1400001


def test_a_straight_ascent_still_opens_and_says_which_velocity(flown, tmp_path, caplog):
    flown({"LV_ISO_NATURAL": {}}, side=0.0)
    assert "so it takes the inertial velocity" in caplog.text
    assert "as seen in J2000, which is inertial" in fk_text(tmp_path)
