"""Fields with lost or repeated rows, times with a zone or without the Sun, and timedeltas."""

import datetime

import astropy.time
import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tracers_frames as tf
from tracers_frames import docking, generators, geometry

from support import at, close, files, reference
from support.simulation import igrf_nt

SECONDS = np.arange(1000, 1200, 0.125)
SITE_KM = [2172.0, 623.0, 5944.0]


@pytest.fixture(scope="module")
def wavy():
    """IGRF, with a wave of 50 nT and 10 s across it."""
    b_nt = igrf_nt(SECONDS)
    across = reference.unit(np.cross(b_nt, [0, 0, 1]))
    return b_nt + 50 * np.sin(2 * np.pi * SECONDS / 10)[:, None] * across


def aligned(kernels, b_nt, seconds=SECONDS, window_s=30):
    return geometry.field_aligned(
        kernels, b_nt, at(seconds), "GEI2000", "TS2_FAC", b_nt, window_s=window_s
    )


def test_lost_rows_do_not_cut_the_window(example, wavy):
    lost = np.random.default_rng(0).random(len(SECONDS)) < 0.01
    lost[800:804] = True
    found = aligned(example, np.where(lost[:, None], np.nan, wavy))
    assert np.isnan(found[lost]).all()
    close(found[~lost], aligned(example, wavy[~lost], SECONDS[~lost]), 1e-6)
    # Later, near the pole, the wave's own direction turns within a window.
    wave_nt = 50 * np.abs(np.sin(2 * np.pi * SECONDS / 10))
    assert np.nanmax(np.abs(np.hypot(*found.T[:2]) - wave_nt)[120:900]) < 1


@pytest.mark.parametrize(("change_nt", "is_told"), [(0, False), (np.nan, False), (30, True)])
def test_rows_that_share_a_time(example, wavy, caplog, change_nt, is_told):
    b_nt, seconds = np.vstack([wavy[5] + change_nt, wavy[:20]]), np.r_[SECONDS[5], SECONDS[:20]]
    assert not np.isnan(aligned(example, b_nt, seconds, None)[1:]).any()
    assert ("repeat a time with another field, by up to 52 nT" in caplog.text) == is_told


@pytest.mark.parametrize(
    "window",
    [
        pd.Timedelta("30s"),
        np.timedelta64(30_000, "ms"),
        datetime.timedelta(seconds=30),
        astropy.time.TimeDelta(30, format="sec"),
        0.5 * u.min,
    ],
)
def test_a_window_may_be_a_timedelta(example, wavy, window):
    part = wavy[::40], SECONDS[::40]
    close(aligned(example, *part, window), aligned(example, *part, 30), 1e-6)


@pytest.mark.parametrize("window", [np.timedelta64(1, "M"), np.timedelta64(30), 3 * u.km, "30s"])
def test_what_is_no_length_of_time_is_refused(example, wavy, window):
    with pytest.raises(tf.InputError, match="window_s must be"):
        aligned(example, wavy, window_s=window)


def test_other_lengths_of_time_may_be_timedeltas(example, tmp_path):
    minute, history = np.timedelta64(1, "m"), docking.frame_history(example, "GEO", at([0, 1]))
    later = docking.frame_history(example, "GEO", at([300, 301]))
    with pytest.raises(tf.InputError, match="within 60 s"):
        docking.calibrate(history, later, max_tag_difference_s=minute)
    with pytest.raises(tf.InputError, match="at most 30 days"):
        generators.build(
            tmp_path / "tree",
            ephemeris={"TS2": files.oem(tmp_path / "orbit.oem", np.arange(0, 601, 60))},
            tle_reach_days=pd.Timedelta(days=31),
            max_step_s=pd.Timedelta("1min"),
        )
    with pytest.raises(tf.InputError, match="from 0 to 600 s"):
        geometry.identify(example, "TS2", igrf_nt(SECONDS), at(SECONDS), max_shift_s=11 * minute)


@pytest.mark.parametrize("column", ["aacgm_mlt_h", "qd_mlt_h"])
def test_mlt_is_never_taken_from_another_year(example, column):
    def mlt_h(times, **options):
        return geometry.field_line_coordinates(example, SITE_KM, times, "GEO", column, **options)[
            column
        ]

    times = ["1958-02-03T09:00", "2026-02-03T09:00"]
    for some in (times[:1], times):
        with pytest.raises(tf.CoverageError):
            mlt_h(some)
        assert np.isnan(mlt_h(some, gaps="nan")[0])
    close(mlt_h(times, gaps="nan")[1], mlt_h(times[1]), 1e-3)


def test_an_xarray_time_may_have_a_zone(example):
    times = at([0, 3600])
    zoned = pd.DatetimeIndex(times).tz_localize("UTC").tz_convert("Asia/Tokyo")
    data = xr.DataArray(np.eye(3)[:2], {"time": zoned}, ("time", "axis"))
    expected = reference.back(reference.geo(times), data.values)
    for vectors, given in ((data, None), (data, data.time), (data.values, data.time)):
        close(np.asarray(example.transform(vectors, given, "GEO", "GEI2000")), expected, 1e-5)
    close(np.asarray(example.transform(data[1], None, "GEO", "GEI2000")), expected[1], 1e-5)
