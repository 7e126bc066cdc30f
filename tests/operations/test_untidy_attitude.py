"""Attitude with stray rows, little data, rest and a stepping clock, against a known top."""

import json

import numpy as np
import pytest
import spiceypy
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames._cli import progress
from tracers_frames.generators import build, validate

from support import arcsec_apart, arcsec_between, at, files, random_seconds
from support import source_kernels as source
from support.source_kernels import BUS, START_ET

POLE = Rotation.from_euler("ZX", [0.7, 1.1])
SPIN_RAD_S = 2 * np.pi / 6
# The example day begins at this TT.
START_TT = 823348869.184


def top(seconds):
    phase = SPIN_RAD_S * np.asarray(seconds, float)
    cone = np.full(len(phase), np.radians(0.5))
    return POLE * Rotation.from_euler("ZXZ", np.column_stack([1.3 * phase, cone, -0.3 * phase]))


def write_rows(path, seconds, rotation, rates=None):
    values = [rotation.as_quat(scalar_first=True), *([] if rates is None else [rates])]
    header = "time,qw,qx,qy,qz" + ("" if rates is None else ",wx,wy,wz")
    return files.table(path, header, at(seconds), np.hstack(values))


def rates_of(motion, seconds):
    return (motion(seconds - 1e-4).inv() * motion(seconds + 1e-4)).as_rotvec() / 2e-4


def misses_arcsec(kernels, seconds, motion=top):
    """NaN marks a gap."""
    stored = kernels.rotation(at(seconds), "TS2_TSCS", "GEI2000", gaps="nan")
    misses, known = np.full(len(seconds), np.nan), ~np.isnan(stored[:, 0, 0])
    turns = Rotation.from_matrix(stored[known]) * motion(seconds[known]).inv()
    misses[known] = np.degrees(turns.magnitude()) * 3600
    return misses


def stated_arcsec(tree):
    records = json.loads((tree / "manifest.json").read_text())["files"]
    return max(record.get("error_arcsec", 0) for record in records)


@pytest.mark.parametrize("has_rates", [True, False])
def test_two_rows_between_dropouts_state_their_error(built, tmp_path, has_rates):
    seconds = np.r_[0:60, 300, 301, 400:440].astype(float)
    rates = rates_of(top, seconds) if has_rates else None
    kernels = built(attitude=write_rows(tmp_path / "a.csv", seconds, top(seconds), rates))
    miss = misses_arcsec(kernels, np.array([300.5]))[0]
    # The shortest turn between the two rows is 96 arcsec off.
    assert miss < (3 if has_rates else 100) and miss < stated_arcsec(tmp_path / "tree0") < 250


@pytest.mark.parametrize("has_rates", [True, False])
def test_stray_rows_are_left_out_and_named(built, tmp_path, caplog, has_rates):
    rows = np.arange(201.0)
    # Stale copies 1 ms after 30 rows, and one copy that comes 1 ms early.
    seconds, taken = np.r_[rows, rows[100:130] + 1e-3, 159.999], np.r_[rows, rows[100:130], 160]
    errors_deg = np.zeros((len(seconds), 3))
    errors_deg[[20, 24, 60, 180, 200]] = [0.01, 0, 0], [0, 170, 0], [0, 0, 1], [2, 0, 0], [0, 1, 0]
    rotation = top(taken) * Rotation.from_rotvec(errors_deg, degrees=True)
    rates = rates_of(top, taken) if has_rates else None
    kernels = built(attitude=write_rows(tmp_path / "a.csv", seconds, rotation, rates))
    assert misses_arcsec(kernels, np.arange(0, 199, 0.25)).max() < 0.15
    assert stated_arcsec(tmp_path / "tree0") < 0.3
    assert (
        "31 rows that are at almost the same time as another: 2026-02-03T00:01:40.001"
        in caplog.text
    )
    assert (
        "5 rows that are far off the path of the rows around: 2026-02-03T00:00:20 UTC (line 22)"
        in caplog.text
    )


def test_a_stray_last_row_among_noisy_ones_is_left_out(built, tmp_path, caplog):
    seconds, random = np.arange(100.0), np.random.default_rng(3)
    errors_arcsec = random.normal(0, 3, (100, 3))
    errors_arcsec[-1] = [0, 2000, 0]
    rotation = top(seconds) * Rotation.from_rotvec(errors_arcsec / 3600, degrees=True)
    kernels = built(attitude=write_rows(tmp_path / "a.csv", seconds, rotation))
    misses = misses_arcsec(kernels, np.arange(0, 99, 0.25))
    assert np.isnan(misses[-3:]).all() and misses[:-3].max() < 30
    assert "1 row that is far off the path of the rows around: 2026-02-03T00:01:39" in caplog.text


def test_noise_a_burst_and_a_short_slew_lose_no_row(built, tmp_path, caplog):
    def motion(seconds):
        part = np.clip((seconds - 2000.7) / 0.8, 0, 1)
        return Rotation.from_rotvec(np.outer(part**2 * (3 - 2 * part), [2e-3, 0, 0])) * top(seconds)

    seconds = np.union1d(np.arange(2500.0), np.arange(50_000, 50_200) / 100)
    noise = np.random.default_rng(0).normal(0, np.radians(2 / 3600), (len(seconds), 1)) * [0, 0, 1]
    rotation = motion(seconds) * Rotation.from_rotvec(noise)
    kernels = built(attitude=write_rows(tmp_path / "a.csv", seconds, rotation))
    assert "left out" not in caplog.text and "stretch from 2026-02-03T00:33:2" in caplog.text
    probes = np.r_[random_seconds(1000, 2499), np.arange(490, 510, 0.1), np.arange(1990, 2010, 0.1)]
    misses = misses_arcsec(kernels, probes, motion)
    assert 1 / 3 < stated_arcsec(tmp_path / "tree0") / misses.max() < 10
    assert misses[np.abs(probes - 2001) > 10].max() < 15


@pytest.mark.parametrize("spin_axis", ["rates", "attitude"])
def test_tsb_is_the_body_until_it_spins(built, tmp_path, caplog, spin_axis):
    axis = np.array([0.01, 0, 1]) / np.hypot(0.01, 1)

    def motion(seconds):
        slew = np.outer(1 - np.cos(np.pi * np.clip(seconds / 40 - 0.5, 0, 1)), [0, 0.3, 0])
        phase = SPIN_RAD_S * (
            np.clip(seconds - 100, 0, 50) ** 2 / 100 + np.maximum(seconds - 150, 0)
        )
        return POLE * Rotation.from_rotvec(slew) * Rotation.from_rotvec(np.outer(phase, axis))

    seconds = np.arange(201.0)
    rates = rates_of(motion, seconds) + np.random.default_rng(0).normal(0, 1e-6, (201, 3))
    rows = write_rows(tmp_path / "a.csv", seconds, motion(seconds), rates)
    kernels = built(attitude=rows, spin_axis=spin_axis)
    for probes, expected in ((np.arange(0, 99, 0.5), [0, 0, 1]), (np.arange(110, 200, 0.5), axis)):
        assert (
            arcsec_apart(kernels.transform([0, 0, 1], at(probes), "TS2_TSB", "TS2_TSCS"), expected)
            < 10
        )
    assert "nominal period" not in caplog.text and "the spin is" not in caplog.text


def stepping_clock(path, *steps):
    """Each step is a second of the example day, and by how much the next line starts late."""
    lines = [(0.0, START_TT - 1000, 1.0)]
    for second, late_s in steps:
        ticks, time_s, rate = lines[-1]
        ticks += (START_TT + second - late_s - time_s) / rate * 65536
        lines.append((ticks, START_TT + second, rate + 1e-5))
    keywords = {
        "_DATA_TYPE": 1,
        "01_TIME_SYSTEM": 2,
        "01_N_FIELDS": 2,
        "01_MODULI": "4294967296 65536",
        "01_OFFSETS": "0 0",
        "01_OUTPUT_DELIM": 1,
        "_PARTITION_START": 0,
        "_PARTITION_END": 2.8e14,
        "01_COEFFICIENTS": "\n".join(" ".join(map(repr, line)) for line in lines),
    }
    data = "".join(f"SCLK{key}_164873 = ( {value} )\n" for key, value in keywords.items())
    path.write_text(f"KPL/SCLK\n\\begindata\nSCLK_KERNEL_ID = ( @2026-01-01 )\n{data}\\begintext\n")
    return {"TS2": path}


def test_a_stepping_clock_loses_only_the_ticks_that_come_twice(tmp_path, caplog):
    seconds, tree = np.arange(121.0), tmp_path / "tree"
    steps = (20.5, 1e-5), (40.3, -2.0), (41.0, -1e-3), (80.2, 1.5)
    rows = write_rows(tmp_path / "a.csv", seconds, top(seconds))
    build(tree, attitude={"TS2": rows}, sclk=stepping_clock(tmp_path / "a.tsc", *steps))
    assert "gap of 3 s in all: 2026-02-03T00:01:18.700 to 2026-02-03T00:01:21.700" in caplog.text
    # A step of 10 microseconds is 2.2 arcsec of spin.
    assert 2.1 < stated_arcsec(tree) < 2.4 and validate(tree).ok
    sides = np.add.outer([second for second, _ in steps], [-1e-3, -3e-5, 3e-5, 1e-3]).ravel()
    probes = np.r_[np.arange(0.03, 120, 0.1), sides]
    for clock in (None, stepping_clock(tmp_path / "b.tsc", (20.7, -0.5), (41.0, 0.0))):
        with tf.KernelSet(build(tree, sclk=clock).meta_kernel) as kernels:
            misses = misses_arcsec(kernels, probes)
        assert np.array_equal(np.isnan(misses), np.abs(probes - 80.2) < 1.5)
        assert np.nanmax(misses) < 0.15


def test_a_nominal_spin_on_a_stepping_clock(tmp_path):
    options = {"nominal_spin": {"TS2": "0,90"}, "start": at(0), "stop": at(100)}
    clock = stepping_clock(tmp_path / "a.tsc", (30.0, -2.0), (60.0, 1.0))
    with tf.KernelSet(build(tmp_path / "t", sclk=clock, **options).meta_kernel) as kernels:
        first = Rotation.from_matrix(kernels.rotation(at(0), "TS2_TSCS", "GEI2000"))
        seconds = np.arange(0.05, 100, 0.1)
        misses = misses_arcsec(
            kernels,
            seconds,
            lambda s: first * Rotation.from_rotvec(np.outer(s, [0, 0, SPIN_RAD_S])),
        )
    assert np.array_equal(np.isnan(misses), np.abs(seconds - 60) < 1) and np.nanmax(misses) < 0.1
    assert not build(tmp_path / "t", **options).added


def test_decades_on_the_earth_are_copied(built, tmp_path):
    needed, seconds = source.definitions(tmp_path), np.array([0, 20 * 3.15e7])
    tilt = source.still(seconds, x=30)
    ck = source.write_ck(tmp_path / "a.bc", needed, (BUS, "ITRF93", seconds, tilt, [0, 0, 0], 3))
    kernels = built(attitude=ck, source_kernels=needed)
    times = tf.Time.from_et(START_ET + random_seconds(50, seconds[1]))
    assert arcsec_between(kernels.rotation(times, "TS2_TSCS", "GEO"), tilt[0].as_matrix()) < 1e-3
    assert next(tmp_path.glob("tree0/ck/ts2_attitude*")).stat().st_size < 20_000


def test_a_source_on_a_stepping_clock_is_followed_across_the_step(built, tmp_path, caplog):
    clock = stepping_clock(tmp_path / "a.tsc", (30.4, -0.3), (60.4, 0.3))["TS2"]
    clock.write_text(clock.read_text().replace("164873", "999"))
    seconds = np.arange(91.0)
    segment = BUS, "J2000", seconds, top(seconds), rates_of(top, seconds), 3
    ck = source.write_ck(tmp_path / "a.bc", [clock], segment)
    with source.loaded():
        et = spiceypy.unitim(START_TT, "TDT", "TDB") + np.arange(0.51, 89, 0.05)
    with built(attitude=ck, source_kernels=[clock]) as kernels:
        stored = kernels.rotation(tf.Time.from_et(et), "GEI2000", "TS2_TSCS")
    assert arcsec_between(stored, source.pointing([clock, ck], et)) < 0.1
    assert "resampled" not in caplog.text


def test_progress_rises_through_every_file(tmp_path):
    reports, parts = [], (np.arange(30.0), np.arange(100.0, 130))
    paths = [write_rows(tmp_path / f"{n}.csv", s, top(s)) for n, s in enumerate(parts)]
    build(tmp_path / "t", attitude={"TS2": paths}, progress=lambda *pair: reports.append(pair))
    shares = [done / total for done, total in reports]
    assert shares == sorted(shares) and {0, 0.5, 1} <= set(shares)


def test_a_long_build_reports_without_a_terminal(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_S", 1e-3)
    seconds = np.arange(30.0)
    rows = write_rows(tmp_path / "a.csv", seconds, top(seconds))
    assert "% after 0.001 s" in cli("build", tmp_path / "t", "--attitude", f"TS2={rows}").err


def test_rows_after_a_late_firing_stay_if_their_rates_show_it(built, tmp_path, caplog):
    def fired(seconds):
        return Rotation.from_rotvec(np.outer(np.maximum(seconds - 57.5, 0), [2e-4, 0, 0])) * top(
            seconds
        )

    seconds = np.arange(60.0)
    kernels = built(
        attitude=write_rows(tmp_path / "a.csv", seconds, fired(seconds), rates_of(fired, seconds))
    )
    misses = misses_arcsec(kernels, np.arange(50, 59, 0.1), fired)
    assert misses.max() < 3 * stated_arcsec(tmp_path / "tree0") < 100
    assert "left out" not in caplog.text
