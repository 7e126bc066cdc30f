import json

import cdflib
import erfa
import numpy as np
import pandas as pd
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames import coordinates, geometry, plots

from support import arcsec_apart, at, close, files, random_seconds, reference

SHIPPED = tf.KernelSet()


def angle_deg(one, other):
    return np.degrees(np.arccos(np.sum(reference.unit(one) * reference.unit(other), axis=-1)))


def test_geodetic_against_erfa():
    points_km = np.vstack([np.random.default_rng(0).normal(size=(200, 3)) * 7000, [0, 0, 7000]])
    points_km = points_km[np.linalg.norm(points_km, axis=1) > 6300]
    longitude, latitude, height_m = erfa.gc2gd(1, points_km * 1000)
    expected = np.column_stack([np.degrees(latitude), np.degrees(longitude) % 360, height_m / 1000])
    close(coordinates.to_geodetic(points_km), expected, 1e-7)
    close(coordinates.from_geodetic(expected), points_km, 1e-5)


def test_the_field_at_the_pole_and_past_the_model(capsys):
    at_pole, beside = geometry.igrf_field(SHIPPED, [[0, 0, 7000], [1e-3, 0, 7000]], at(0))
    close(at_pole, beside, 0.05)
    with pytest.raises(tf.CoverageError, match="1900-01-01 to 2030-01-01"):
        geometry.igrf_field(SHIPPED, [0, 0, 7000], "2031-01-01")
    assert np.isnan(geometry.igrf_field(SHIPPED, [0, 0, 7000], "2031-01-01", gaps="nan")).all()
    assert not capsys.readouterr().out


def test_every_track_column(measured):
    seconds = random_seconds(150, 1000)
    times, states = at(seconds), files.orbit(seconds)
    r, frames = states[:, :3], reference.earth_frames(times)
    geo, sm, field = (
        reference.turn(frames["GEO"], r),
        reference.turn(frames["SM"], r),
        reference.field(r, times),
    )
    longitude, latitude, height_m = erfa.gc2gd(1, geo * 1000)
    north, east, centre = reference.turn(reference.orbit_frames(states, times)["NEC"], field).T
    rotation = reference.spin(seconds)[0]
    axis, to_sun = rotation.apply(reference.Z), reference.sun(times)[0] - r
    x, y, _ = reference.turn(reference.z_then_x(axis, to_sun), rotation.apply([1, 0, 0])).T
    radius = np.linalg.norm(r, axis=1)
    expected = {
        "geodetic_lat_deg": np.degrees(latitude),
        "lon_deg": np.degrees(longitude) % 360,
        "altitude_wgs84_km": height_m / 1000,
        "mlat_deg": 90 - angle_deg(r, frames["MAG"][:, 2]),
        "mlt_h": 12 + np.degrees(np.arctan2(sm[:, 1], sm[:, 0])) / 15,
        "geocentric_lat_deg": np.degrees(np.arcsin(geo[:, 2] / radius)),
        "radius_km": radius,
        "altitude_msl_km": radius - 6371.2,
        "dipole_tilt_deg": 90 - angle_deg(frames["MAG"][:, 2], frames["GSE"][:, 0]),
        "b_north_nt": north,
        "b_east_nt": east,
        "b_centre_nt": centre,
        "b_total_nt": np.linalg.norm(field, axis=1),
        "b_horizontal_nt": np.hypot(north, east),
        "declination_deg": np.degrees(np.arctan2(east, north)),
        "inclination_deg": 90 - angle_deg(field, -r),
        "spin_axis_ra_deg": 310,
        "spin_axis_dec_deg": -25,
        "spin_phase_deg": np.degrees(np.arctan2(y, x)) % 360,
        "spin_period_s": 6,
        "sun_angle_deg": angle_deg(axis, to_sun),
        "field_to_spin_axis_deg": angle_deg(axis, field),
        **dict(
            zip(
                ("x_gsm_km", "y_gsm_km", "z_gsm_km"),
                reference.turn(frames["GSM"], r).T,
                strict=True,
            )
        ),
        **dict(
            zip(
                ("vx_geo_km_s", "vy_geo_km_s", "vz_geo_km_s"),
                reference.geo_states(states, times)[:, 3:].T,
                strict=True,
            )
        ),
    }
    table = geometry.track(measured, "ts2", times, ["all", "position:GSM", "velocity:GEO"])
    assert list(table) == ["time", *expected]
    for name, values in expected.items():
        close(table[name], values, 0.02 if name.endswith("_nt") else 1e-3)


def test_track_writes_each_format(example_tree, tmp_path, cli):
    arguments = (
        "track",
        "TS1",
        "--start",
        at(0),
        "--stop",
        at(60),
        "--step",
        7.5,
        "-k",
        example_tree,
    )
    outcome = cli(*arguments)
    assert outcome.out.startswith(
        "time,geodetic_lat_deg,lon_deg,altitude_wgs84_km,mlat_deg,mlt_h,b_total_nt,modelled\n"
    )
    assert len(outcome.rows) == 9 and outcome.rows[1]["time"] == "2026-02-03T00:00:07.500000"
    for name in ("t.cdf", "t.parquet"):
        assert cli(*arguments, "-o", tmp_path / name).code == 0
    stored = cdflib.CDF(tmp_path / "t.cdf")
    assert np.array_equal(stored.varget("time"), files.tt2000(at(np.arange(9) * 7.5)))
    assert stored.varattsget("mlt_h")["UNITS"] == "hours"
    close(
        [stored.varget("mlt_h"), pd.read_parquet(tmp_path / "t.parquet").mlt_h],
        [outcome.numbers("mlt_h")[:, 0]] * 2,
        0,
    )


def test_track_follows_the_gap_rule(measured_tree, cli):
    arguments = (
        "track",
        "TS2",
        "--start",
        at(990),
        "--stop",
        at(1010),
        "--step",
        10,
        "--add",
        "spin",
        "-k",
        measured_tree,
    )
    refused, filled = cli(*arguments), cli(*arguments, "--gaps", "fill")
    assert (refused.code, refused.out) == (1, "") and "TS2_TSB" in refused.err
    assert np.isnan(filled.numbers("mlt_h", "sun_angle_deg")).tolist() == [[False, False]] * 2 + [
        [False, True]
    ]
    assert "over the limit" in cli("track", "TS2", "--step", 1e-6, "-k", measured_tree).err
    assert "Did you mean mlt_h" in cli("track", "TS2", "--add", "mlt", "-k", measured_tree).err


def test_elements_of_a_measured_field(measured_tree, tmp_path, cli):
    seconds = np.arange(5.0)
    nec = reference.orbit_frames(files.orbit(seconds), at(seconds))["NEC"]
    body = reference.spin(seconds)[0].inv().apply(reference.back(nec, [300.0, 300, -400]))
    outcome = cli(
        "magnetic",
        files.table(tmp_path / "b.csv", "time,bx,by,bz", at(seconds), body),
        "--from",
        "TS2_TSCS",
        "--measured",
        "TS2",
        "-k",
        measured_tree,
    )
    close(outcome.numbers("declination_deg", "b_centre_nt"), [[45, -400]] * 5, 1e-3)
    point = cli("magnetic", "--at", "-1,0,1", "--from", "SM", "--time", at(0))
    close(point.numbers("mlat_deg"), 45)


@pytest.mark.parametrize(
    ("instrument", "first_deg", "step_deg", "count", "across_deg"),
    [("ACE", -10, 10, 21, 7), ("ACI", -90, 22.5, 16, 6)],
)
def test_anodes(measured, instrument, first_deg, step_deg, count, across_deg):
    angles = np.radians(first_deg + step_deg * np.arange(count))
    in_body = np.column_stack([0 * angles, np.sin(angles), np.cos(angles)])
    seconds = np.array([3.0, 500.25])
    inertial = np.stack([rotation.apply(in_body) for rotation in reference.spin(seconds)[0]])
    name = f"TS2_{instrument}"
    assert (
        arcsec_apart(geometry.anode_directions(measured, name, at(seconds), "GEI2000"), inertial)
        < 0.1
    )
    close(geometry.anode_directions(measured, name, look=True), -in_body)
    field = reference.field(files.orbit(seconds)[:, :3], at(seconds))
    close(
        geometry.pitch_angles(measured, name, at(seconds)),
        angle_deg(inertial, field[:, None]),
        1e-4,
    )
    close(
        geometry.pitch_angles(SHIPPED, name, None, [0, 0, 5], "TS2_MSC"),
        angle_deg(in_body, -reference.Z),
        1e-5,
    )
    with SHIPPED.activated():
        shape, frame, boresight, _, corners = spiceypy.getfov(
            spiceypy.bodn2c(f"{name}_ANODE_04"), 4
        )
    assert (shape, frame) == ("RECTANGLE", name)
    close(boresight, -in_body[4])
    close(2 * np.degrees(np.arctan(np.abs(corners[:, 0]) / (corners @ boresight))), across_deg)
    close(
        np.ptp(np.unwrap(np.degrees(np.arctan2(corners[:, 1], corners[:, 2])), period=360)),
        step_deg,
    )


def test_particle_commands(measured_tree, tmp_path, cli):
    anodes = cli("particles", "anodes", "TS2_ACI")
    close(
        anodes.numbers("body_polar_deg", "body_azimuth_deg", "aci_polar_deg")[[0, 8]],
        [[90, 270, 270], [90, 90, 90]],
    )
    assert "assumed" in anodes.err
    path = files.table(tmp_path / "b.csv", "time,x,y,z", at([0, 1]), [[0, 0, 1], [0, 1, 0]])
    close(
        cli("particles", "pitch", "TS2_ACE", "--field", path, "--from", "TS2_TSCS").numbers(
            "pitch_01_deg"
        ),
        [[0], [90]],
    )
    assert (
        len(cli("particles", "pitch", "TS2_ACE", "--stop", at(120), "-k", measured_tree).rows) == 3
    )
    close(geometry.aci_angle([[0, 0, -1], [0, 1, 0], [0, 0, 1]]), [0, 90, 180])


def test_thrusters(cli):
    found = json.loads(cli("thrusters", "TS1", "--centre-of-mass", "0,0,0.3", "--json").out)
    close(found["force_n"], [[1, 0, 0, 1], [0, 0, 0, 0], [0, 1, 1, 0]])
    close(
        found["torque_n_m"],
        [[0, 0.1588, -0.1588, 0], [-0.1082, 0.381, -0.381, 0.2093], [-0.5898, 0, 0, 0.5898]],
    )
    assert "--centre-of-mass" in cli("thrusters", "TS1").err


def test_the_example_pair_is_40_s_apart(example, example_tree, cli):
    seconds = np.arange(0, 6000, 5.0)
    own, other = files.orbit(seconds, "TS1"), files.orbit(seconds, "TS2")
    table = geometry.separation(example, at(seconds))
    vnb = reference.orbit_frames(own[:50], at(seconds[:50]))["VNB"]
    close(
        np.column_stack([table[f"{a}_km"] for a in "vnb"])[:50],
        reference.turn(vnb, (other - own)[:50, :3]),
        1e-4,
    )
    assert set(table["leader"]) == {"TS2"} and table["in_design_band"].all()
    # After the lag, TS1 is where TS2 was, along the track.
    arrived = files.orbit(seconds + table["lag_s"], "TS1")
    close(np.sum((arrived - other)[:, :3] * reference.unit(other[:, 3:]), axis=1), 0, 0.01)
    least = np.linalg.norm((other - own)[:, :3], axis=1).min()
    closest = cli(
        "separation", "TS2", "--start", at(0), "--stop", at(6000), "--closest", "-k", example_tree
    )
    assert (
        least - 1e-3 < closest.numbers("range_km")[0, 0] <= least + 1e-6
        and closest.rows[0]["leader"] == "TS2"
    )
    assert len(cli("separation", "--stop", at(120), "-k", example_tree).rows) == 3


@pytest.mark.parametrize(
    ("picture", "suffix", "start"),
    [
        ("dial", "png", b"\x89PNG"),
        ("spacecraft", "svg", b"<?xml"),
        ("separation", "pdf", b"%PDF"),
        ("coverage", "png", b"\x89PNG"),
    ],
)
def test_plots_are_written(example_tree, tmp_path, cli, picture, suffix, start):
    path = tmp_path / f"picture.{suffix}"
    assert cli("plot", picture, "-o", path, "-k", example_tree).code == 0
    assert path.read_bytes().startswith(start)
    assert "exists" in cli("plot", picture, "-o", path, "-k", example_tree).err


def test_what_the_pictures_say(example):
    labels = [text.get_text() for text in plots.spacecraft(SHIPPED).axes[0].texts]
    assert {"MAG\nX at +45.0\u00b0", "MAGIC\nX at -45.0\u00b0", "T4"} <= set(labels)
    dial = plots.dial(example, at(0), at(6000))
    assert any("Modelled" in text.get_text() for text in dial.texts)
    from_pole_deg = np.nanmin(dial.axes[0].lines[0].get_ydata())
    close(
        from_pole_deg,
        90
        - geometry.track(example, "TS1", at(np.arange(0, 6000, 2)), "mlat_deg")["mlat_deg"].max(),
        0.05,
    )
