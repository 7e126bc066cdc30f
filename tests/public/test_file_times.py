"""Tracks, pitch angles and axis labels at a file's own times."""

import logging

import cdflib
import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure

import tracers_frames as tf
from tracers_frames import geometry, plots

from support import REAL_DATA, at, close, files, needs_real_data, public, reference, simulation

PITCHES = [f"pitch_{anode:02}_deg" for anode in range(21)]


@pytest.fixture(scope="module")
def mag(tmp_path_factory):
    return public.mag(tmp_path_factory.mktemp("mag"))


def test_track_takes_the_longest_times_and_the_files_own_orbit(cli, mag):
    fast = cli("track", "TS2", "--times", mag, "--quality", "measured")
    close(fast.numbers("mlat_deg")[:, 0], simulation.mlat_deg(public.SAMPLES_S), 0.01)
    assert "1sps_epoch" in fast.err and "own positions" in fast.err and "warning" not in fast.err
    assert len(tf.read_times(mag, "1sps_geo_pos", start=at(5500), stop=at(5510))) == 11
    assert "--step" in cli("track", "TS2", "--times", mag, "--step", 60).err


def test_a_bare_list_comes_out_unchanged(cli, tmp_path, flight_tree):
    texts = ["2026-02-03T01:00:00.123456789", "2016-12-31T23:59:60.500000001"] * 2
    (tmp_path / "t.txt").write_text("\n".join(texts))
    command = "track", "TS2", "--times", tmp_path / "t.txt", "-k", flight_tree
    assert [row["time"] for row in cli(*command, "--gaps", "fill").rows] == texts
    assert cli(*command).code == 1


def test_packets_and_fill_times(tmp_path):
    starts = files.tt2000(at([10, 20, 5]))
    starts[1] = -(2**63)
    variables = {
        "Epoch": (files.TT2000, starts, {}),
        "EpochOffset": (files.INT4, np.arange(8, dtype="i4"), {"UNITS": "ms"}),
        "b": public.vector(np.ones((3, 8, 3)), "nT", "GEO"),
    }
    path = files.cdf(tmp_path / "packets.cdf", variables)
    times = tf.read_times(path).reshape(3, 8)
    assert times[1].missing.all() and len(tf.read_times(path, "Epoch")) == 3
    assert (times[[0, 2]].datetime64 == at([[10], [5]] + np.arange(8) / 1000)).all()


@pytest.mark.parametrize("transposed", [False, True])
def test_pitch_angles_by_the_files_own_fan_and_quaternions(cli, mag, tmp_path, transposed):
    seconds, angles = np.r_[5900:5980:10, 5980:6003:0.312], np.radians(np.arange(-10, 191, 10))
    fan = np.column_stack([0.6 * np.sin(angles), 0.8 * np.sin(angles), np.cos(angles)])
    attitude = simulation.attitude(seconds)
    variables = {
        "Epoch": public.epoch(seconds),
        "ts2_l2_ace_quat_tscs_to_gei2000": (files.FLOAT, attitude.as_quat().astype("f4"), {}),
        "ts2_l2_ace_TSCS_anode_velocity_dir_xyz": (
            files.FLOAT,
            np.array([fan if transposed else fan.T], "f4"),
            {},
        ),
    }
    ace = files.cdf(tmp_path / "ace.cdf", variables)
    command = "particles", "pitch", "TS2_ACE", "--times", ace, "--field", mag, "--variable"
    done = cli(*command, "16sps_gei2000_b", "--quaternion-order", "scalar-last")
    field = reference.unit(attitude.inv().apply(public.field_nt(seconds)))
    expected, is_late = np.degrees(np.arccos(field @ fan.T)), seconds > public.SAMPLES_S[-1]
    expected[is_late] = np.nan
    close(done.numbers(*PITCHES), expected, 0.02)
    assert "36.87 deg" in done.err and "fan is assumed" not in done.err
    assert f"blanked {is_late.sum()} of" in done.err
    assert "is a residual" in cli(*command, "16sps_gei2000_deltab").err


def test_pitch_angles_heed_the_fields_flags(cli, flight_tree, tmp_path):
    flags = (public.SAMPLES_S < 5410).astype(int)
    command = "particles", "pitch", "TS2_ACE", "-k", flight_tree, "--variable", "gei2000_bdc"
    command += "--field", public.magic(tmp_path, flags)
    assert "--field-mask ts2_" in cli(*command).err
    masked = cli(*command, "--mask", "flag_qual").numbers(PITCHES[0])
    assert np.array_equal(np.isnan(masked[:, 0]), flags == 1)


def test_a_spinning_field_is_interpolated_despun(flight):
    b_s, seconds, angles_deg = np.arange(5500, 5520.0), np.arange(5501.5, 5510), [20, 100]
    b_nt = simulation.attitude(b_s).inv().apply(public.field_nt(b_s))
    found = geometry.pitch_angles(
        flight,
        "TS2_ACE",
        at(seconds),
        b_nt,
        "TS2_TSCS",
        b_times=at(b_s),
        anode_angles_deg=angles_deg,
    )
    field = reference.unit(simulation.attitude(seconds).inv().apply(public.field_nt(seconds)))
    angles = np.radians(angles_deg)
    close(found, np.degrees(np.arccos(field[:, 1:] @ [np.sin(angles), np.cos(angles)])), 0.02)


@needs_real_data
def test_the_mock_aci_files_own_pitch_angles(cli):
    aci, mag = (next((REAL_DATA / "mock").glob(f"ts2_l2_{name}_*")) for name in ("aci", "mag"))
    options = "--variable", "16sps_gei2000_b", "--quaternion-order", "scalar-first"
    done = cli("particles", "pitch", "TS2_ACI", "--times", aci, "--field", mag, *options)
    errors = done.numbers(*PITCHES[:16]) - cdflib.CDF(aci).varget("ts2_l2_aci_tscs_pitch_angle")
    assert np.isfinite(errors[:, 0]).sum() > 1560 and np.nanmax(abs(errors)) < 0.02


def test_axis_rows_follow_the_limits_in_any_time_zone(flight_tree):
    with matplotlib.rc_context({"timezone": "Asia/Kathmandu"}):
        top, bottom = Figure().subplots(2, sharex=True)
        top.plot(at([5400, 6000]), [0, 1])
        with tf.KernelSet(flight_tree) as kernels:
            plots.label_time_axis(top.xaxis, kernels, "TS2")
        for limits in ([5400, 6000], [5700, 5700.5]):
            top.set_xlim(at(limits))
            for label in bottom.get_xticklabels():
                clock, mlat, _ = label.get_text().split("\n")
                seconds = (np.datetime64(f"2026-02-03T{clock}") - at(0)) / np.timedelta64(1, "s")
                close(num2date(label.get_position()[0]).timestamp() % 86400, seconds, 1e-4)
                close(float(mlat), simulation.mlat_deg(np.array([seconds])), 0.06)
        assert [axes.texts[0].get_visible() for axes in (top, bottom)] == [False, True]
        assert bottom.texts[0].get_text() == "2026-02-03 UTC\nMLAT (deg)\nMLT (h)"
        top.set_xlim(at([1e6, 2e6]))
        assert bottom.get_xticklabels()[1].get_text().endswith("\n\n")


def test_axes_without_dates_are_refused(flight):
    periods, numbers, dates = Figure().subplots(3)
    data = pd.Series(1.0, pd.date_range("2026-02-03T01:30", periods=9, freq="min"))
    data.plot(ax=periods)
    numbers.plot([0, 600], [0, 1])
    data.plot(ax=dates, x_compat=True)
    for axes, remedy in ((periods, "x_compat"), (numbers, "datetime64")):
        with pytest.raises(tf.InputError, match=remedy):
            plots.label_time_axis(axes, flight, "TS2")
    plots.label_time_axis(dates, flight, "TS2", ["mlat_deg"])
    assert dates.get_xticklabels()[1].get_text().startswith("01:3")


def test_pictures_for_sc_and_without_an_orbit(tmp_path, caplog):
    caplog.set_level(logging.INFO, "tracers_frames")
    seconds = np.arange(5400, 6001, 60)
    data = public.field_nt(seconds), at(seconds), "GEI2000"
    with tf.KernelSet() as shipped:
        bare = plots.series(shipped, *data, satellite="SC")
    assert "--ephemeris SC" in caplog.text and "MLAT" not in bare.axes[2].texts[0].get_text()
    orbit = tmp_path / "orbit.csv"
    table = pd.DataFrame(files.orbit(seconds), at(seconds), ["x", "y", "z", "vx", "vy", "vz"])
    table.to_csv(orbit, index_label="time")
    with tf.from_files(ephemeris={"SC": orbit}) as kernels:
        assert "MLAT" in plots.series(kernels, *data, satellite="SC").axes[2].texts[0].get_text()
        for picture in (plots.dial, plots.polar_map):
            labels = [text.get_text() for text in picture(kernels).legends[0].texts]
            assert "SC" in labels and "TS1" not in labels
    assert "no attitude" not in caplog.text
