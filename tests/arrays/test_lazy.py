"""`lazy=True` computes nothing at first, and then gives what the same call gives without it."""

import logging
from contextlib import contextmanager

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, files

# Two rates, a gap of the data from 1130 s, and the attitude's own gap from 1000 to 1100 s.
SECONDS = np.r_[np.arange(960, 1130, 1.0), np.arange(1145, 1200, 0.5)]
TIMES, COUNT = at(SECONDS), len(SECONDS)
CHUNKS = (100, 1, 3, 70, COUNT - 174)
SENSOR = "TS2_MAG", "TS2_FAC"


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@contextmanager
def nothing_computed():
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        yield


def chunked(values, chunks=CHUNKS):
    return da.from_array(values, (chunks, *values.shape[1:]))


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.fixture(scope="module")
def places_km(measured):
    return measured.position("TS2", TIMES, "GEO")


@pytest.fixture(scope="module")
def b_nt(measured, places_km):
    """The whole field with a wave, and with missing rows on both sides of a chunk's edge."""
    field = geometry.igrf_field(measured, places_km, TIMES, "GEO", "TS2_MAG", gaps="fill")
    field += 300 * np.sin(SECONDS[:, None] / [2, 3, 5])
    field[[7, 173, 174]] = np.nan, -1e31, 0
    return field


CALLS = {
    "transform": lambda ks, b, r, t, **o: ks.transform(b, t, *SENSOR, **o),
    "shipped": lambda ks, b, r, t, **o: tf.transform(b, t, "GEO", "GSM", **o),
    "complex": lambda ks, b, r, t, **o: ks.transform(b * (1 + 2j), t, *SENSOR, **o),
    "two axes": lambda ks, b, r, t, **o: ks.transform(b[:, :2], t, "TS2_TSCS", "TS2_TSS", **o),
    "points": lambda ks, b, r, t, **o: ks.transform_points(r, t, "GEO", "TS2_MAG", unit="m", **o),
    "states": lambda ks, b, r, t, **o: ks.transform_states(
        np.concatenate([r, r / 1e3], axis=1), t, "GEO", "GSM", **o
    ),
    "tensors": lambda ks, b, r, t, **o: ks.transform_tensors(
        r[:, None] * r[..., None] / 1e4, t, *SENSOR, **o
    ),
    "delta_b": lambda ks, b, r, t, **o: geometry.delta_b(ks, b, t, *SENSOR, **o),
    "electric": lambda ks, b, r, t, **o: geometry.electric_field(ks, r / 99, t, *SENSOR, **o),
    "electric in b": lambda ks, b, r, t, **o: geometry.electric_field(
        ks, r[:, :2] / 99, t, *SENSOR, b, **o
    ),
    "aligned": lambda ks, b, r, t, **o: geometry.field_aligned(ks, r, t, *SENSOR, b, **o),
    "window": lambda ks, b, r, t, **o: geometry.field_aligned(
        ks, b, t, *SENSOR, b, window_s=40, **o
    ),
    "drift": lambda ks, b, r, t, gaps, **o: geometry.drift(r, b, **o),
    "igrf": lambda ks, b, r, t, **o: geometry.igrf_field(ks, r, t, "GEO", "TS2_MAG", **o),
    "external": lambda ks, b, r, t, **o: geometry.external_field(
        ks, r, t, external=geometry.ExternalField("t89", kp=2), **o
    ),
    "nec": lambda ks, b, r, t, gaps, **o: geometry.to_nec(b, r, **o),
    "elements": lambda ks, b, r, t, gaps, **o: geometry.field_elements(b, **o)["inclination_deg"],
    "mlt": lambda ks, b, r, t, **o: geometry.magnetic_coordinates(ks, r, t, **o)[1],
    "footpoint": lambda ks, b, r, t, **o: geometry.field_line_coordinates(
        ks, r, t, columns=["foot_lat_deg"], **o
    )["foot_lat_deg"],
}


@pytest.mark.parametrize("name", CALLS)
def test_each_function_stays_in_its_chunks_and_gives_the_eager_answer(
    measured, b_nt, places_km, name
):
    expected = CALLS[name](measured, b_nt, places_km, TIMES, gaps="fill")
    assert np.isfinite(expected).mean() > 0.5
    for times in (TIMES, chunked(TIMES, 64))[name not in ("transform", "window") :]:
        with nothing_computed():
            given = chunked(b_nt), chunked(places_km), times
            result = CALLS[name](measured, *given, gaps="fill", lazy=True)
        assert (result.chunks[0], result.dtype) == (CHUNKS, expected.dtype)
        close(result.compute(), expected, 1e-7)


def test_without_the_option_or_lazy_data_the_answer_is_in_memory(b_nt, caplog):
    assert type(tf.transform(chunked(b_nt), chunked(TIMES), "GEO", "GSM")) is np.ndarray
    assert not warnings_in(caplog)
    table = pd.DataFrame(b_nt, TIMES, ["x", "y", "z"])
    assert type(geometry.to_nec(table, [1, 2, 3], lazy=True)) is pd.DataFrame
    turned = tf.transform(table, chunked(TIMES), "GEO", "GSM", lazy=True)
    pd.testing.assert_frame_equal(turned, tf.transform(table, None, "GEO", "GSM"))


@pytest.mark.parametrize(
    ("vectors", "times"),
    [
        (np.array([1.0, 2, 3]), da.from_array(TIMES[:9], 4)),
        (da.arange(3, chunks=1), TIMES[:9]),
        (da.arange(3), "2026-02-03"),
        (da.arange(27, dtype="f4").reshape(9, 3).rechunk((4, 1)), "2026-02-03"),
        (da.arange(54).reshape(9, 2, 3).rechunk((4, 1, 3)), tf.Time(TIMES[:9, None])),
        (
            da.arange(54).reshape(2, 9, 3).rechunk((1, 5, 3)),
            da.from_array(TIMES[:9].astype(str), 2),
        ),
        (da.ma.masked_equal(da.arange(27).reshape(9, 3).rechunk((4, 3)), 13), TIMES[:9]),
        (da.ones((9, 3), chunks=((4, 0, 5), 3)), pd.DatetimeIndex(TIMES[:9], tz="Etc/GMT-2")),
        (da.ones((0, 3)), TIMES[:0]),
    ],
)
def test_shapes_broadcast_as_in_memory(vectors, times):
    with nothing_computed():
        result = tf.transform(vectors, times, "GEO", "GSM", lazy=True)
    expected = tf.transform(vectors, times, "GEO", "GSM")
    assert result.shape == expected.shape
    if result.shape == vectors.shape:
        assert result.chunks == vectors.chunks
    close(result.compute(), expected)


def labelled(b_nt, lazy_times):
    stored = np.where(np.isfinite(b_nt), 1000 * b_nt, -999.0)[:, ::-1]
    attributes = {"UNITS": "pT", "FILLVAL": -999.0, "COORDINATE_SYSTEM": "TS2_MAG"}
    # Lazy times have no index, as after open_dataset(create_default_indexes=False).
    clock = (
        xr.Coordinates({"time": ("time", chunked(TIMES))}, {}) if lazy_times else {"time": TIMES}
    )
    data = xr.DataArray(chunked(stored), clock, ("time", "axis"), "b", attributes)
    return data.assign_coords(axis=["bz_ts2_mag", "by_ts2_mag", "bx_ts2_mag"]).T


@pytest.mark.parametrize(
    ("name", "lazy_times"), [("transform", False), ("delta_b", True), ("window", True)]
)
def test_xarray_keeps_its_labels_units_and_fill(measured, b_nt, name, lazy_times):
    data = labelled(b_nt, lazy_times)
    with nothing_computed():
        result = CALLS[name](measured, data, None, None, gaps="fill", lazy=True)
    assert result.chunks == data.chunks
    expected = CALLS[name](measured, data.compute(), None, None, gaps="fill")
    assert (result.name, result.attrs) == (expected.name, expected.attrs)
    xr.testing.assert_allclose(result.compute(), expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize("lazy_times", [False, True])
def test_packets_get_their_offsets_in_any_chunks(measured, lazy_times):
    starts, offsets = TIMES[:6], np.arange(4) * np.timedelta64(200, "ms")
    values = np.random.default_rng(0).normal(size=(6, 4, 3))
    coordinates = {
        "Epoch": ("packet", chunked(starts, 2) if lazy_times else starts),
        "lag": ("sample", offsets),
    }
    data = xr.DataArray(da.from_array(values, (3, 1, 3)), coordinates, ("packet", "sample", "axis"))
    with nothing_computed():
        result = measured.transform(data, None, *SENSOR, lazy=True)
    close(result.values, measured.transform(values, starts[:, None] + offsets, *SENSOR))


def test_a_dask_table_keeps_its_partitions(measured, b_nt):
    table = pd.DataFrame(b_nt[:, ::-1], pd.DatetimeIndex(TIMES, tz="UTC"), ["bz", "by", "bx"])
    lazy = dd.from_pandas(table, npartitions=3)
    with nothing_computed():
        result = measured.transform(lazy, None, *SENSOR, gaps="fill", lazy=True)
    assert result.divisions == lazy.divisions
    expected = measured.transform(table, None, *SENSOR, gaps="fill")
    pd.testing.assert_frame_equal(result.compute(), expected)
    aligned = CALLS["window"](measured, lazy, None, None, gaps="fill", lazy=True)
    close(aligned.compute(), CALLS["window"](measured, table, None, None, gaps="fill"), 1e-7)


@pytest.mark.parametrize("kind", ["in memory", "lazy values", "lazy and shuffled"])
def test_a_field_at_other_times_is_found_in_its_own_chunks(example, kind):
    rng = np.random.default_rng(1)
    field_s = np.delete(np.arange(0, 6000, 5.0), np.r_[300:310, 598:603])
    field_s = rng.permutation(field_s) if "shuffled" in kind else field_s
    places = example.position("TS2", at(field_s), "GEO")
    field = geometry.igrf_field(example, places, at(field_s)) + rng.normal(0, 200, places.shape)
    times, b_times = at(np.arange(1.0, 6100, 61)), at(field_s)
    vectors = rng.normal(size=(len(times), 3))
    given = example, vectors, times, "GEO", "TS2_FAC", field, b_times, 200
    expected = geometry.field_aligned(*given)
    assert 0 < np.isnan(expected[:, 0]).sum() < 9
    field = field if kind == "in memory" else chunked(field, 50)
    b_times = chunked(b_times, 70) if "shuffled" in kind else b_times
    lazy = chunked(vectors, 25), times, "GEO", "TS2_FAC", field, b_times, 200
    close(geometry.field_aligned(example, *lazy, lazy=True).compute(), expected)


def test_a_long_series_needs_only_neighbouring_chunks_and_checks_their_order(example):
    times = at(np.arange(3000) / 32)
    field = [9000.0, 0, 0] + np.random.default_rng(2).normal(0, 200, (3000, 3))

    def aligned(field, times, **options):
        given = field, times, "GEO", "TS2_FAC", field
        return geometry.field_aligned(example, *given, window_s=0.5, **options)

    reads = []
    counted = chunked(field, 500).map_blocks(lambda x: reads.append(1) or x, meta=field[:0])
    result = aligned(counted, chunked(times, 500), lazy=True)
    close(result[1000:1500].compute(), aligned(field[900:1600], times[900:1600])[100:-100], 1e-7)
    assert len(reads) == 3
    swapped = chunked(np.roll(times, 1000), 500)
    with pytest.raises(tf.InputError, match="out of order"):
        aligned(counted, swapped, lazy=True)[1000:1500].compute()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"from_frame": "GSE"}, "COORDINATE_SYSTEM says TS2_MAG"),
        ({"to_frame": "GSN"}, "Did you mean"),
        ({"gaps": "skip"}, "gaps must be"),
        ({"times": TIMES[1:]}, "do not match times"),
        ({"times": da.zeros(COUNT)}, "as a time"),
        ({"vectors": da.ones((COUNT, 5))}, rf"not \({COUNT}, 5\)"),
        ({"vectors": xr.DataArray(da.ones((COUNT, 4)), name="b")}, "no label says which"),
        ({"vectors": da.ones((COUNT, 3))}, "a time is needed"),
        ({"vectors": da.ones((9, 3))[da.ones(9) > 0], "times": TIMES[:9]}, "compute_chunk_sizes"),
    ],
)
def test_a_wrong_call_is_refused_at_once(measured, b_nt, change, words):
    given = {"vectors": labelled(b_nt, True), "times": None, "from_frame": "TS2_MAG"}
    with nothing_computed(), pytest.raises(tf.InputError, match=words):
        measured.transform(**given | {"to_frame": "GSM"} | change, lazy=True)


def test_labels_are_doubted_at_once_and_values_when_computed_each_once(measured, b_nt, caplog):
    values = np.where(np.arange(COUNT)[:, None] % 50 == 3, 9999.99, b_nt)
    data = xr.DataArray(chunked(values), {"time": TIMES, "axis": ["foo", "bar", "baz"]})
    with nothing_computed():
        result = measured.transform(data, None, "GEO", "GSM", lazy=True)
    (doubt,) = warnings_in(caplog)
    assert "foo, bar, baz" in doubt
    result.compute()
    _, fill = warnings_in(caplog)
    assert "9999.99, which looks like a fill value" in fill


def test_a_gap_raises_when_its_chunk_is_computed(measured, places_km):
    result = measured.transform(chunked(places_km, 30), TIMES, *SENSOR, lazy=True)
    assert np.isfinite(result[:30].compute()).all()
    with pytest.raises(tf.CoverageError, match="00:16:41") as caught:
        result[:60].compute()
    assert "row 30" in caught.value.__notes__[0]


def test_a_result_outlives_its_set_from_files(tmp_path, places_km):
    orbit = files.oem(tmp_path / "orbit.oem", np.arange(0, 1801, 60))
    with tf.from_files(ephemeris={"TS2": orbit}) as kernels:
        result = kernels.transform(chunked(places_km), TIMES, "GEO", "TS2_NEC", lazy=True)
        expected = kernels.transform(places_km, TIMES, "GEO", "TS2_NEC")
    close(result.compute(), expected)
    with pytest.raises(tf.KernelError, match="closed"):
        kernels.transform(chunked(places_km), TIMES, "GEO", "TS2_NEC", lazy=True)


def test_a_later_change_of_the_callers_times_does_not_reach_the_chunks(measured, places_km):
    times = TIMES.copy()
    lazy = measured.transform(chunked(places_km), times, "GEO", "GSM", lazy=True)
    expected = measured.transform(places_km, times, "GEO", "GSM")
    times += np.timedelta64(1, "h")
    assert lazy.compute() == pytest.approx(expected, abs=1e-6)
