"""Each frame against its definition, written independently in support/reference.py."""

import numpy as np
import pytest
import spiceypy
from hypothesis import given
from hypothesis import strategies as st

import tracers_frames as tf

from support import ROOT, arcsec_apart, arcsec_between, at, close, files, random_seconds, reference

SHIPPED = tf.KernelSet()
# The example tree has no data for SC.
ALL_FRAMES = [frame for frame in SHIPPED.frames() if not frame.startswith("SC_")]


def test_earth_frames_over_thirty_years():
    times = at(-random_seconds(60, 30 * 365 * 86400))
    for frame, expected in reference.earth_frames(times).items():
        assert arcsec_between(SHIPPED.rotation(times, "GEI2000", frame), expected) < 0.1, frame


def test_mag_follows_the_model_from_1962_to_2030():
    times = np.arange(
        np.datetime64("1962-01-20"), np.datetime64("2030-01-02"), np.timedelta64(7, "D")
    )
    assert (
        arcsec_between(SHIPPED.rotation(times, "GEO", "MAG"), reference.mag_from_geo(times)) < 0.01
    )


def test_the_mag_table_holds_the_ck():
    table = np.loadtxt(ROOT / "kernels" / "mag_quaternions.txt")
    matrices = np.array([spiceypy.q2m(row.copy()) for row in table[:, 1:5]])
    assert (
        arcsec_between(matrices, reference.mag_from_geo(tf.Time.from_et(table[:, 0]).datetime64))
        < 0.001
    )


def test_geo_is_not_iau_earth():
    assert 250 < arcsec_between(SHIPPED.rotation(at(0), "GEO", "IAU_EARTH"), np.eye(3)) < 350


@pytest.mark.parametrize("satellite", ["TS1", "TS2"])
def test_orbit_frames(example, satellite):
    seconds = random_seconds(150, 86400)
    times, states = at(seconds), files.orbit(seconds, satellite)
    close(example.position(satellite, times, "GEI2000"), states[:, :3], 1e-3)
    close(example.state(satellite, times, "GEO"), reference.geo_states(states, times), 2e-3)
    field = reference.field(states[:, :3], times)
    expected = reference.orbit_frames(states, times)
    # Where a frame's two vectors are nearly parallel, the reference's own 0.02 arcsec is magnified.
    toward = {
        "FAC": states[:, :3],
        "FVC": states[:, 3:],
        "TFS": reference.sun(times)[0],
        "NEC": None,
        "VNB": None,
    }
    for frame, second in toward.items():
        first, second = (states[:, :3], reference.Z) if second is None else (field, second)
        clear = (
            np.linalg.norm(np.cross(reference.unit(first), reference.unit(second)), axis=1) > 0.35
        )
        assert clear.sum() > 30
        assert (
            arcsec_between(
                example.rotation(times[clear], "GEI2000", f"{satellite}_{frame}"),
                expected[frame][clear],
            )
            < 0.1
        ), frame
    for frame in ("FAC", "FVC", "TFS"):
        assert (
            arcsec_apart(
                example.transform(field, times, "GEI2000", f"{satellite}_{frame}"), reference.Z
            )
            < 0.1
        )


def test_fac_holds_at_a_dip_pole(example):
    seconds = np.arange(0, 86400, 2.0)
    nadir = example.transform(reference.Z, at(seconds), "TS2_NEC", "TS2_FIELD", tolerance_arcsec=1)
    seconds = seconds[np.argmax(np.abs(nadir[:, 2]))] + np.linspace(-5, 5, 41)
    positions = example.position("TS2", at(seconds), "GEI2000")
    fac = example.rotation(at(seconds), "GEI2000", "TS2_FAC")
    assert arcsec_apart(fac[:, 2], reference.field(positions, at(seconds))) < 0.1
    close(reference.turn(fac, positions)[:, 1], 0, 1e-9)
    assert arcsec_between(fac[0], fac[-1]) > 10 * 3600


def check_field_aligned_frames(kernels, satellite, states, times):
    """Hold FAC, FVC and TFS to their definitions at every time, however near to degenerate.

    Z is as good as the field's direction. X is the second vector's part across Z, of length
    sin(angle), so errors in the two directions turn it about Z by at most their sum / sin(angle).
    Return that angle for FAC, in degrees.
    """
    positions = states[:, :3]
    field, expected = reference.field(positions, times), reference.orbit_frames(states, times)
    velocities = reference.back(reference.geo(times), reference.geo_states(states, times)[:, 3:])
    # The reference and the kernels have different models of Earth's orientation and of the Sun.
    # Its velocity in GEO also takes Earth's spin to be exactly about Z, at a constant rate.
    field_arcsec = 0.01
    seconds = {
        "FAC": (positions, 0.001),
        "FVC": (velocities, 0.03),
        "TFS": (reference.sun(times)[0] - positions, 0.001),
    }
    sines = {}
    for frame, (second, second_arcsec) in seconds.items():
        found = kernels.rotation(times, "GEI2000", f"{satellite}_{frame}")
        assert arcsec_apart(found[:, 2], field) < field_arcsec, frame
        across = np.cross(reference.unit(field), reference.unit(second))
        sines[frame] = np.linalg.norm(across, axis=1)
        bounds = np.hypot(field_arcsec, (field_arcsec + second_arcsec) / sines[frame])
        errors = np.array(list(map(arcsec_between, found, expected[frame])))
        assert (errors < bounds).all(), frame
    return np.degrees(np.arcsin(sines["FAC"]))


@pytest.mark.parametrize("satellite", ["TS1", "TS2"])
@pytest.mark.parametrize("hemisphere", [1, -1], ids=["north", "south"])
def test_field_aligned_frames_in_the_cusp(example, satellite, hemisphere):
    seconds = random_seconds(2000, 86400)
    times, states = at(seconds), files.orbit(seconds, satellite)
    to_sm = reference.z_then_x(
        reference.back(reference.geo(times), reference.dipole(times)), reference.sun(times)[0]
    )
    sunward, _, up = reference.turn(to_sm, reference.unit(states[:, :3])).T
    mlat_deg = hemisphere * np.degrees(np.arcsin(up))
    in_cusp = (mlat_deg > 60) & (mlat_deg < 85) & (sunward > 0)  # From 6 to 18 h MLT.
    # The sample has times in every orbit of the day, and in all parts of the band.
    assert in_cusp.sum() > 100 and np.diff(seconds[in_cusp]).max() < 2 * 5800
    assert np.histogram(mlat_deg[in_cusp], 5, (60, 85))[0].min() >= 5
    from_vertical_deg = check_field_aligned_frames(
        example, satellite, states[in_cusp], times[in_cusp]
    )
    assert from_vertical_deg.min() < 5 and np.median(from_vertical_deg) < 20


@pytest.mark.parametrize("hemisphere", [1, -1], ids=["north", "south"])
def test_field_aligned_frames_close_by_a_dip_pole(built, tmp_path, hemisphere):
    """A circular orbit that misses the pole by 0.02 deg, five minutes after it begins."""
    radius_km, rate_rad_s = 6970.0, 1.085e-3
    pole = reference.back(reference.geo(at([300])), hemisphere * reference.dipole(at([300])))
    for _ in range(12):  # Near the pole the field leans away by about half the distance from it.
        upward = -hemisphere * reference.unit(reference.field(radius_km * pole, at([300])))
        pole = reference.unit(pole + 2 * (pole - upward))
    forward, aside, _ = reference.z_then_x(pole, reference.Z)[0]
    nearest = reference.unit(pole[0] + np.radians(0.02) * aside)

    def states(seconds):
        angle = rate_rad_s * (seconds[:, None] - 300)
        position = np.cos(angle) * nearest + np.sin(angle) * forward
        velocity = rate_rad_s * (np.cos(angle) * forward - np.sin(angle) * nearest)
        return radius_km * np.hstack([position, velocity])

    rows = np.arange(0, 601, 10.0)
    orbit = files.segment("OEM", at(rows), states(rows))
    kernels = built(files.message(tmp_path / "o.oem", "OEM", orbit))
    seconds = 300 + np.sinh(np.linspace(-6, 6, 101)).round(6)
    from_vertical_deg = check_field_aligned_frames(kernels, "TS2", states(seconds), at(seconds))
    assert from_vertical_deg.min() < 0.02 and (from_vertical_deg < 0.1).sum() > 20


def test_body_frames_of_a_tilted_spin(built, tmp_path):
    axis = reference.unit(np.array([0.03, -0.02, 1]))
    table = files.attitude_table(tmp_path / "a.csv", np.arange(301), rates=True, body_axis=axis)
    kernels = built(files.oem(tmp_path / "o.oem", np.arange(0, 601, 60)), table)
    seconds = random_seconds(100, 300)
    rotation, rates = reference.spin(seconds, body_axis=axis)
    to_sun = reference.sun(at(seconds))[0] - files.orbit(seconds)[:, :3]
    expected = {
        name: axes @ reference.to_body(rotation) for name, (axes, _) in reference.SENSORS.items()
    }
    expected["TSCS"] = expected["GNC"] = reference.to_body(rotation)
    expected["TSB"] = reference.z_then_x(rotation.apply(axis), rotation.apply([1, 0, 0]))
    expected["TSS"] = reference.z_then_x(rotation.apply(axis), to_sun)
    for frame, matrices in expected.items():
        assert (
            arcsec_between(kernels.rotation(at(seconds), "GEI2000", f"TS2_{frame}"), matrices) < 0.1
        ), frame
    close(kernels.angular_velocity(at(seconds), "TS2_TSCS"), rates, 1e-9)
    close(kernels.angular_velocity(at(seconds), "TS2_TSB"), [[0, 0, 2 * np.pi / 6]] * 100, 1e-9)


def test_tsb_is_tscs_without_rates(built, tmp_path):
    kernels = built(
        attitude=files.attitude_table(tmp_path / "a.csv", np.arange(61), body_axis=[0.03, 0, 1])
    )
    assert (
        arcsec_between(
            kernels.rotation(at(random_seconds(20, 60)), "TS2_TSCS", "TS2_TSB"), np.eye(3)
        )
        < 1e-6
    )


@pytest.mark.parametrize("source", reference.SENSORS)
def test_points_between_sensors_need_no_data(source):
    point_m = np.array([0.1, -0.2, 0.3])
    axes, origin_m = reference.SENSORS[source]
    for target, (other_axes, other_origin_m) in reference.SENSORS.items():
        expected_m = other_axes @ (axes.T @ point_m + origin_m - other_origin_m)
        close(
            SHIPPED.transform_points(point_m, None, f"TS1_{source}", f"TS1_{target}", unit="m"),
            expected_m,
            1e-12,
        )


def test_points_and_states_of_a_spinning_sensor(measured):
    seconds = random_seconds(20, 900)
    rotation, rates = reference.spin(seconds)
    arm_km = np.array(reference.SENSORS["MAG"][1]) / 1000
    centre = measured.state("TS2", at(seconds), "GEI2000")
    expected = centre + np.hstack([rotation.apply(arm_km), rotation.apply(np.cross(rates, arm_km))])
    close(
        measured.transform_points(np.zeros(3), at(seconds), "TS2_MAG", "GEI2000"),
        expected[:, :3],
        1e-9,
    )
    close(measured.transform_states(np.zeros(6), at(seconds), "TS2_MAG", "J2000"), expected, 1e-9)


def test_a_centre_of_mass_is_never_assumed():
    with pytest.raises(tf.CoverageError, match="centre_of_mass_m"):
        SHIPPED.transform_points([0, 0, 0], None, "TS2_GNC", "TS2_TSCS")


def test_the_field_frame_turns_at_its_stated_rate(example):
    times, step_s = random_seconds(20, 80000) + 10, 0.05
    before, after = (
        example.rotation(at(times + sign * step_s), "TS2_FIELD", "GEI2000") for sign in (-1, 1)
    )
    turns = reference.Rotation.from_matrix(before.swapaxes(1, 2) @ after).as_rotvec()
    close(example.angular_velocity(at(times), "TS2_FIELD"), turns / (2 * step_s), 2e-8)


@given(st.lists(st.sampled_from(ALL_FRAMES), min_size=3, max_size=3), st.floats(1, 86000))
def test_any_chain_is_a_continuous_rotation(example, frames, second):
    a, b, c = frames
    times = at(second + np.array([0, 1e-3, 2e-3]))
    direct = example.rotation(times, a, c)
    close(direct @ direct.swapaxes(1, 2), [np.eye(3)] * 3, 1e-12)
    close(np.linalg.det(direct), 1, 1e-12)
    close(example.rotation(times, b, c) @ example.rotation(times, a, b), direct, 1e-11)
    close(direct[1], (direct[0] + direct[2]) / 2, 1e-5)


@pytest.mark.parametrize("middle", ["2025-01-01", "2020-01-01", "2017-01-01", "2026-07-01"])
@pytest.mark.parametrize("frame", ["GEO", "GSE", "MAG", "GSM", "SM", "GEI_TOD"])
def test_no_staircase_or_new_year_jump(middle, frame):
    matrices = SHIPPED.rotation(
        tf.Time.from_et(tf.Time(middle).et + np.arange(-40, 40)), "GEI2000", frame
    )
    close(np.diff(matrices, 2, axis=0), 0, 1e-8)
    assert np.abs(np.diff(matrices, axis=0)).max(axis=(1, 2)).min() > 0
