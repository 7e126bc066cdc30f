import datetime
import pickle

import astropy.time
import numpy as np
import pandas as pd
import pytest
import spiceypy
from hypothesis import given
from hypothesis import strategies as st

import tracers_frames as tf

from support import close

MOMENT = np.datetime64("2026-02-03T04:05:06.5", "ns")


@pytest.mark.parametrize(
    "value",
    [
        "2026-02-03T04:05:06.5",
        " 2026-02-03 04:05:06.500000000000Z ",
        "2026-034T04:05:06,5",
        "2026-02-03T04:05:06.5+00:00",
        "2026-02-02T22:35:06.5-0530",
        "20260203T040506.5Z",
        b"2026/02/03 4:05:06.5 UTC",
        datetime.datetime(2026, 2, 3, 4, 5, 6, 500000),
        datetime.datetime(
            2026, 2, 3, 6, 5, 6, 500000, datetime.timezone(datetime.timedelta(hours=2))
        ),
        MOMENT.astype("M8[ms]"),
        pd.Timestamp("2026-02-03T13:05:06.5", tz="Asia/Tokyo"),
        pd.DatetimeIndex(["2026-02-03T13:05:06.5"], tz="Asia/Tokyo"),
        pd.Series(["2026-02-03T04:05:06.5"]),
        pd.Series(pd.DatetimeIndex(["2026-02-03T05:05:06.5"], tz="Europe/Oslo")),
        astropy.time.Time("2026-02-03T04:06:15.684", scale="tt"),
        tf.Time.from_unix(1770091506.5),
        tf.Time("2026-02-03T04:05:24.5", "GPS"),
        tf.Time("2026-02-03T04:05:43.5", "TAI"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_form_of_one_moment(value):
    assert tf.Time(value).datetime64.ravel()[0] == MOMENT


def test_dates_alone_and_mixed_layouts():
    times = tf.Time(
        [["2026-02-03", "2026-034"], [datetime.date(2026, 2, 3), "2026-02-02T24:00:00"]]
    )
    assert times.shape == (2, 2)
    assert (times.datetime64 == np.datetime64("2026-02-03")).all()


@given(
    st.lists(st.datetimes(datetime.datetime(1962, 1, 1), datetime.datetime(2100, 1, 1)), min_size=1)
)
def test_ephemeris_time_is_spices(moments):
    texts = [moment.isoformat() for moment in moments]
    with tf.KernelSet() as kernels, kernels.activated():
        expected = np.array(spiceypy.str2et(texts))
    close(tf.Time(texts).et, expected, 1e-6)
    close(
        (tf.Time.from_et(expected).datetime64 - np.array(moments, "M8[ns]")).astype(float), 0, 1000
    )


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (823000000.0, "from_et"),
        (np.arange(3), "from_unix"),
        ("1770091506", "bare number"),
        (["2026-02-03", 5], "bare number|as a time"),
        ("2026-02-30", "no such day"),
        ("2026-366", "no such day"),
        ("2026-02-03T25:00", "no such time"),
        ("03/02/2026", "ISO 8601"),
        ("now", "ISO 8601"),
        ("2026-06-30T23:59:60", "never was"),
        ("2016-12-31T12:59:60", "never was"),
        (np.datetime64("2600-01-01"), "years 1800 to 2199"),
    ],
)
def test_bad_times_are_refused(value, cause):
    with pytest.raises(tf.TimeError, match=cause):
        tf.transform([1, 0, 0], value, "GEO", "GSM")


def test_an_error_knows_its_row():
    with pytest.raises(tf.TimeError) as caught:
        tf.Time(["2026-02-03", "2026-02-03T01:00", "2026-13-03"])
    assert pickle.loads(pickle.dumps(caught.value)).index == 2


def test_a_leap_second_is_a_second_of_its_own():
    times = ["2016-12-31T23:59:59", "2017-01-01T00:59:60+01:00", "2017-01-01T00:00:00"]
    close(np.diff(tf.Time(times).et), 1, 1e-6)
    assert tf.Time("2016-12-31T23:59:59.9999999").iso(3) == "2016-12-31T23:59:60.000"


def test_a_loaded_leap_second_kernel_is_used(tmp_path):
    path = tmp_path / "future.tls"
    path.write_text("\\begindata\nDELTET/DELTA_AT += ( 38, @2026-JUL-1 )\n")
    with tf.KernelSet(path) as kernels:
        later = kernels.rotation("2026-06-30T23:59:60", "GEO", "GEI2000")
    close(later, tf.KernelSet().rotation("2026-07-01", "GEO", "GEI2000"), 1e-12)


@pytest.mark.parametrize(
    "times",
    [
        ["", "2026-02-03"],
        [None, MOMENT],
        [pd.NaT, pd.Timestamp(MOMENT)],
        np.array(["NaT", MOMENT], "M8[s]"),
        np.ma.array([MOMENT, MOMENT], mask=[True, False]),
        tf.Time.from_et([np.nan, 0]),
        tf.Time.from_unix([-1e31, 1e9]),
        tf.Time.from_tt2000([-(2**63), 0]),
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.parametrize("frames", [("GEO", "GSM"), ("TS1_MAG", "TS1_MSC")])
def test_a_missing_time_blanks_its_row(times, frames):
    assert np.isnan(tf.transform([1, 2, 3], times, *frames)).tolist() == [[True] * 3, [False] * 3]
