"""The rules of the public interface: shapes, fill, gaps, errors and containers."""

import pickle

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import spiceypy
import xarray as xr

import tracers_frames as tf

from support import at, close, reference

SHIPPED = tf.KernelSet()


@pytest.mark.parametrize(
    ("vector_shape", "time_shape"),
    [
        ((), ()),
        ((4,), ()),
        ((), (4,)),
        ((1,), (4,)),
        ((1,), (1,)),
        ((), (1,)),
        ((0,), (0,)),
        ((0,), ()),
        ((2, 5), (2, 1)),
        ((5,), (2, 1)),
    ],
)
def test_shapes_broadcast(vector_shape, time_shape):
    rng = np.random.default_rng(1)
    vectors, times = rng.normal(size=(*vector_shape, 3)), at(rng.integers(0, 9000, time_shape))
    result = tf.transform(vectors, times, "gei2000", " Geo")
    assert result.shape == (*np.broadcast_shapes(vector_shape, time_shape), 3)
    if result.size:
        close(result, reference.turn(reference.geo(times), vectors), 1e-6)
    for frames in (("GSM", "GSM"), ("TS1_MAG", "TS1_ACE")):
        assert SHIPPED.transform(vectors, times, *frames).shape == result.shape
        assert SHIPPED.transform_points(vectors, times, *frames).shape == result.shape
    assert SHIPPED.rotation(times, "GEO", "GSM").shape == (*time_shape, 3, 3)
    assert SHIPPED.quaternion(times, "GEO", "GSM").shape == (*time_shape, 4)
    assert SHIPPED.state("SUN", times, "GSE").shape == (*time_shape, 6)


@pytest.mark.parametrize("target", ["GEO", "GSM"])
def test_the_input_is_neither_changed_nor_returned(target):
    vectors = np.array([[1.0, 2, 3], [-1e31, 0, 0]])
    vectors.flags.writeable = False
    assert not np.shares_memory(tf.transform(vectors, at([0, 1]), "GEO", target), vectors)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("tolerance", [None, 1])
def test_fill_is_never_rotated(measured, dtype, tolerance):
    vectors, seconds = np.ones((200, 3), dtype), np.arange(200) / 10
    vectors[[3, 4, 5], [0, 1, 2]] = -1e31, np.nan, np.inf
    seconds[3] = -9999  # A fill row's time may be anything.
    result = measured.transform(vectors, at(seconds), "TS2_MAG", "GSM", tolerance_arcsec=tolerance)
    assert np.flatnonzero(np.isnan(result).all(axis=1)).tolist() == [3, 4, 5]
    assert np.isnan(result).sum() == 9


def test_unsorted_and_repeated_times(measured):
    seconds = np.array([5, 1, 5, 3000, 1, 2.5])
    expected = reference.spin(seconds)[0].apply([1, 2, 3])
    close(measured.transform([1, 2, 3], at(seconds), "TS2_TSCS", "GEI2000"), expected, 2e-6)


def test_quaternions_are_spices(measured):
    quaternion = measured.quaternion(at(4), "TS2_MAG", "GSM")
    close(spiceypy.q2m(quaternion), measured.rotation(at(4), "TS2_MAG", "GSM"), 1e-14)


def test_gaps_raise_or_blank(measured):
    times = at([0, 1000, 1050, 1100, 3600, 3600.001])
    with pytest.raises(tf.CoverageError) as caught:
        measured.transform([1, 0, 0], times, "TS2_MAG", "TS2_FAC")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.frame, error.missing) == ("TS2_MAG", ("TS2_TSCS",))
    assert error.mask.tolist() == [False, False, True, False, False, True]
    assert (
        error.covered
        == [tuple(at([0, 1000])), tuple(at([1100, 3600]))]
        == measured.coverage("TS2_TSS")
    )
    for words in ("2 of 6 rows", "2026-02-03T00:16:40", "--attitude TS2=FILE", 'gaps="fill"'):
        assert words in str(error)
    blanked = measured.transform([1, 0, 0], times, "TS2_MAG", "TS2_FAC", gaps="nan")
    assert np.isnan(blanked[:, 0]).tolist() == error.mask.tolist()


def test_the_model_is_not_carried_past_its_end():
    assert str(SHIPPED.coverage("GSM")[0].stop).startswith("2030-01-01T00:00:00")
    with pytest.raises(tf.CoverageError, match="IGRF"):
        tf.transform([1, 0, 0], "2030-01-02", "GEO", "GSM")


def test_every_end_of_coverage_is_usable(example):
    for frame in example.frames():
        ends = [end for interval in example.coverage(frame) for end in interval]
        if frame.startswith("SC_"):  # The example tree has no data for SC.
            assert not ends
        else:
            assert ends and np.isfinite(example.rotation(ends, frame, "GEI2000")).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tf.transform([1, 0, 0], at(0), "GEO", "GMS"), "Did you mean GSM"),
        (lambda: tf.transform([1, 0, 0], at(0), "TSCS", "GSM"), "TS1_TSCS or TS2_TSCS"),
        (lambda: tf.transform([1, 0, 0], at(0), None, "GSM"), "named by text"),
        (lambda: tf.transform([1, 0, 0], at(0), "TS2_FAC", "GSM"), "--ephemeris TS2=FILE"),
        (lambda: tf.transform([1, 0, 0], None, "GEO", "GSM"), "a time is needed"),
        (lambda: tf.transform(np.ones((3, 5)), at(0), "GEO", "GSM"), "Transpose"),
        (lambda: tf.transform(["a", "b", "c"], at(0), "GEO", "GSM"), "real numbers"),
        (lambda: tf.transform(np.ones((4, 3)), at([0, 1]), "GEO", "GSM"), "do not match"),
        (lambda: tf.transform([1, 0, 0], at(0), "GEO", "GSM", gaps="skip"), "gaps must be"),
        (lambda: tf.transform([1, 0, 0], at(0), "GEO", "GSM", tolerance_arcsec=-1), "tolerance"),
        (lambda: SHIPPED.position("TS3", at(0), "GEO"), "Unknown body"),
        (lambda: SHIPPED.transform_points([1, 0, 0] * u.nT, at(0), "GEO", "GSM"), "unit of length"),
        (lambda: tf.KernelSet("nowhere.tm"), "nowhere.tm"),
    ],
)
def test_every_error_is_ours_and_says_why(call, cause):
    with pytest.raises(tf.TracersFramesError, match=cause):
        call()


def test_modelled_data_is_announced_once(example_tree, caplog):
    with tf.KernelSet(example_tree) as kernels:
        for _ in range(2):
            kernels.rotation(at(0), "TS2_MAG", "GSM")
        assert [source.quality for source in kernels.sources("TS2_MAG")] == ["modelled"]
    assert caplog.text.count("modelled, not measured") == 1


def test_pandas_keeps_its_index():
    table = pd.DataFrame(
        np.eye(3), pd.DatetimeIndex(at([0, 1, 2]), tz="UTC"), ["bx_geo", "by_geo", "bz_geo"]
    )
    result = tf.transform(table, None, "GEO", "GEI2000")
    assert result.index.equals(table.index) and list(result) == [
        "bx_gei2000",
        "by_gei2000",
        "bz_gei2000",
    ]
    close(result, reference.back(reference.geo(at([0, 1, 2])), np.eye(3)), 1e-6)


def test_xarray_matches_axes_by_name():
    values = np.random.default_rng(0).normal(size=(3, 3, 3))
    data = xr.DataArray(
        values,
        {"time": at([0, 900, 1800])},
        ["time", "sample", "axis"],
        "b_geo",
        {"COORD_FRAME": "GEO", "units": "nT"},
    )
    result = tf.transform(data, None, "GEO", "GEI2000")
    close(result, reference.back(reference.geo(data.time.values)[:, None], values), 1e-6)
    assert (result.name, result.attrs) == ("b_gei2000", {"COORD_FRAME": "GEI2000", "units": "nT"})
    assert result.time.equals(data.time)
    across = tf.transform(data[:, 0].T, None, "GEO", "GEI2000")
    close(across.transpose("time", "axis"), result[:, 0], 1e-15)
    with pytest.raises(tf.InputError, match="COORD_FRAME"):
        tf.transform(data, None, "GSE", "GSM")


def test_astropy_units_survive():
    assert tf.transform([1, 0, 0] * u.nT, at(0), "GEO", "GSM").unit == u.nT
    point = SHIPPED.transform_points([0, 0, 0] * u.cm, None, "TS1_EFI", "TS1_TSCS")
    assert point.unit == u.cm
    close(point.value, [0, 0, 50])
