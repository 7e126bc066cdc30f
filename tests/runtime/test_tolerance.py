"""`tolerance_arcsec` against the exact path, wherever interpolation could go wrong."""

import shutil
from collections import defaultdict
from functools import partial
from unittest import mock

import numpy as np
import pytest
import spiceypy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames._exact import transforms as exact
from tracers_frames._tolerance import records, running
from tracers_frames.generators import build, define

from support import EXAMPLE_ORBIT, at, close, files, foreign, reference

FRAMES = [
    "GEI2000",
    "GEO",
    "GSM",
    "SM",
    *(f"TS2_{n}" for n in ("MAG", "MSC", "TSB", "TSS", "FAC", "FVC", "TFS", "NEC", "VNB")),
]
SPINS_DEG_S = {"SLOWEST": 360 / 300, "SLOW": 360 / 75, "FAST": 60, "FASTEST": 3600}


def remembering(pxform):
    """Return `pxform_v` for one kernel set, which asks SPICE only once about each time."""
    known = defaultdict(dict)

    def call(source, target, et):
        matrices = known[source, target]
        if new := [each for each in et.tolist() if each not in matrices]:
            matrices.update(zip(new, pxform(source, target, np.array(new)), strict=True))
        return np.array([matrices[each] for each in et.tolist()])

    return call


def assert_within(kernels, times, source, target, tolerance, slow=None, every=1):
    """Dense rows are all turned, but only one in `every` need be compared with SPICE."""
    options = {"gaps": "nan", "tolerance_arcsec": tolerance}
    with mock.patch.object(exact.cyice, "pxform_v", remembering(exact.cyice.pxform_v)):
        quick = kernels.rotation(times, source, target, **options)
        turned = kernels.transform([1.0, -2, 3], times, source, target, **options)
        if slow is None:
            slow = kernels.rotation(times[::every], source, target, gaps="nan")
    close(turned, quick @ [1, -2, 3], 1e-14)
    quick = quick[::every]
    assert np.array_equal(np.isnan(quick), np.isnan(slow))
    assert np.isfinite(slow).any()
    # For small angles, the Frobenius distance is the angle times the root of 2.
    assert (
        np.degrees(np.nanmax(np.linalg.norm(quick - slow, axis=(-2, -1))) / np.sqrt(2)) * 3600
        <= tolerance
    )


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    """Coning, jitter at each record, gaps, and kernels that overlap and disagree."""
    folder = tmp_path_factory.mktemp("rough")
    seconds = np.r_[0:200, 230:400] + np.random.default_rng(3).uniform(0, 0.4, 370).round(3)
    rotation, rates = reference.spin(seconds, cone_deg=3)
    rotation *= Rotation.from_rotvec(np.random.default_rng(4).normal(0, 2e-3, (370, 3)))
    jittery = files.table(
        folder / "jitter.csv",
        "time,qw,qx,qy,qz,wx,wy,wz",
        at(seconds),
        np.hstack([rotation.as_quat(scalar_first=True), rates]),
    )
    brief = files.attitude_table(folder / "brief.csv", [100.25, 100.3, 100.35], period_s=5)
    build(
        folder, ephemeris={"TS2": EXAMPLE_ORBIT}, nominal_spin=["TS2"], start=at(150), stop=at(900)
    )
    build(
        folder,
        ephemeris={"TS2": files.oem(folder / "o.oem", np.arange(0, 481, 30), shift_km=9)},
        attitude={"TS2": [jittery, brief]},
    )
    return tf.KernelSet(folder)


@st.composite
def sample_seconds(draw):
    start, step = draw(st.floats(-5, 470)), draw(st.sampled_from([1 / 128, 0.05, 0.5, 1.0, 6.0]))
    seconds = np.append(
        start + step * np.arange(2500), [0, 100.25, 100.35, 150, 160, 480, 480.000001, 900]
    )
    return np.random.default_rng(0).permutation(seconds) if draw(st.booleans()) else seconds


@settings(max_examples=40)
@given(
    st.sampled_from(FRAMES),
    st.sampled_from(FRAMES),
    sample_seconds(),
    st.sampled_from([0.01, 0.1, 1, 30, 5000]),
)
def test_the_bound_holds_through_rough_data(rough, source, target, seconds, tolerance):
    assert_within(rough, at(seconds), source, target, tolerance)


@pytest.mark.parametrize("target", ["GSM", "TS2_FAC", "TS2_TSS"])
def test_the_numpy_loop_matches(rough, monkeypatch, target):
    times = at(np.arange(-3, 500, 0.05))
    monkeypatch.setattr(running, "compiled", None)
    assert_within(rough, times, "TS2_MAG", target, 1, every=3)


@pytest.fixture(scope="module")
def dip_pole(example):
    """The minute in which the field is most nearly vertical, and GSM to FAC in it."""
    seconds = np.arange(0, 86400, 2.0)
    nadir = example.transform(reference.Z, at(seconds), "TS2_NEC", "TS2_FIELD", tolerance_arcsec=1)
    times = at(seconds[np.argmax(np.abs(nadir[:, 2]))] + np.arange(-30, 30, 1 / 128))
    return times, example.rotation(times, "GSM", "TS2_FAC")


@pytest.mark.parametrize("tolerance", [0.01, 1])
def test_fac_at_a_dip_pole(example, dip_pole, tolerance):
    times, slow = dip_pole
    assert_within(example, times, "GSM", "TS2_FAC", tolerance, slow)


@pytest.mark.parametrize("loop", [running.compiled, None], ids=["installed", "numpy"])
@pytest.mark.parametrize("target", ["GSM", "TS2_NEC", "TS2_FAC", "TS2_TSS"])
def test_dense_rows_in_two_vector_frames(example, dip_pole, monkeypatch, target, loop):
    monkeypatch.setattr(running, "compiled", loop)
    times = dip_pole[0][0] + np.arange(-60_000, 100_000) * np.timedelta64(1, "ms")
    quick = example.transform(reference.Z, times, "GEO", target, tolerance_arcsec=0.25)
    slow = example.transform(reference.Z, times[::401], "GEO", target)
    close(quick[::401], slow, np.radians(0.25 / 3600))


@pytest.fixture(scope="module")
def spinners(tmp_path_factory):
    """Frames that spin about GEO's Z, ten minutes of times, and GEO to GSE at those."""
    spinner = {
        "type": "fixed",
        "parent": "GEO",
        "angles_deg": [0],
        "axes": [3],
        "epoch": "2026-02-03",
    }
    frames = {name: spinner | {"rates_deg_s": [rate]} for name, rate in SPINS_DEG_S.items()}
    tree, times = (
        define({"frames": frames}, tmp_path_factory.mktemp("spinners")),
        at(np.arange(0, 600, 0.05)),
    )
    with tf.KernelSet(tree.meta_kernel) as kernels:
        yield kernels, times, kernels.rotation(times, "GEO", "GSE")


@pytest.mark.parametrize("frame", SPINS_DEG_S)
def test_a_spin_that_would_alias_the_knots(spinners, frame):
    kernels, times, geo_to_gse = spinners
    et = tf.Time(times).et
    turns = Rotation.from_rotvec(np.outer(et - et[0], [0, 0, SPINS_DEG_S[frame]]), degrees=True)
    slow = geo_to_gse @ kernels.rotation(times[0], frame, "GEO") @ turns.as_matrix()
    close(slow[::100], kernels.rotation(times[::100], frame, "GSE"), 1e-10)
    assert_within(kernels, times, frame, "GSE", 1, slow)


def test_a_fit_that_would_cost_far_more_than_its_rows_is_given_up(spinners, monkeypatch):
    counts, pxform = [], exact.cyice.pxform_v
    monkeypatch.setattr(
        exact.cyice, "pxform_v", lambda a, b, et: counts.append(len(et)) or pxform(a, b, et)
    )
    spinners[0].rotation(at(np.arange(2000) / 8), "FASTEST", "GEO", tolerance_arcsec=1)
    assert sum(counts) < 10_000


def test_kernels_that_we_did_not_write(tmp_path):
    with tf.KernelSet(foreign.write(tmp_path, np.arange(0, 600, 2.5), rates=False)) as kernels:
        for target in ("GSM", "TS2_NEC"):
            assert_within(kernels, at(np.arange(-1, 600, 0.05)), "TS2_MAG", target, 0.2, every=7)


def test_a_leap_second_and_the_edges_of_the_models():
    around = np.arange(-40000, 40000) * 10**7
    kernels = tf.KernelSet()
    assert_within(kernels, (np.datetime64("2017-01-01", "ns") + around)[::8], "GEO", "GSM", 0.01)
    assert_within(
        kernels, tf.Time.from_tt2000(536500868184000000 + around[::8]), "GEO", "GSE", 0.01
    )
    assert_within(kernels, np.datetime64("2030-01-01", "ns") + around[::8], "GEO", "SM", 0.01)
    assert_within(kernels, at(-np.random.default_rng(0).uniform(0, 2e9, 500)), "GEO", "GSM", 1)


def test_gaps_raise_with_the_right_rows(measured):
    times = at(np.arange(900, 1200, 0.5)).reshape(2, -1)
    with pytest.raises(tf.CoverageError, match="199 of 600 rows") as caught:
        measured.transform(np.ones((2, 300, 3)), times, "TS2_MAG", "GSM", tolerance_arcsec=1)
    assert np.array_equal(caught.value.mask, (times > at(1000)) & (times < at(1100)))


@pytest.mark.parametrize(("tolerance", "fewest", "most"), [(None, 12800, 12800), (1, 8, 60)])
def test_how_often_spice_is_asked(measured, monkeypatch, tolerance, fewest, most):
    counts, pxform = [], exact.cyice.pxform_v
    monkeypatch.setattr(
        exact.cyice, "pxform_v", lambda a, b, et: counts.append(len(et)) or pxform(a, b, et)
    )
    times = np.repeat(at(np.arange(12800) / 128), 1 if tolerance else 2)[
        : None if tolerance else 25600
    ]
    measured.transform(
        np.ones((len(times), 3)), times, "TS2_MAG", "TS2_FAC", tolerance_arcsec=tolerance
    )
    assert fewest <= sum(counts) <= most


def test_an_odd_window_jumps_midway(example_tree, tmp_path):
    seconds = np.arange(0, 1200.0, 20)
    states = files.orbit(seconds) + np.random.default_rng(0).normal(0, 1e-3, (60, 6))
    handle, et = spiceypy.spkopn(str(tmp_path / "odd.bsp"), "odd", 0), tf.Time(at(seconds)).et
    spiceypy.spkw09(handle, -164873, 399, "J2000", et[0], et[-1], "odd", 2, len(et), states, et)
    spiceypy.spkcls(handle)
    with tf.KernelSet(example_tree, tmp_path / "odd.bsp") as kernels:
        assert_within(kernels, at(np.arange(0, 600, 1 / 16)), "TS2_VNB", "GEI2000", 1, every=3)


def test_an_orbit_in_teme_is_refused_with_the_remedy(example_tree, example, tmp_path):
    seconds = np.arange(0, 1200.0, 60)
    states, et = example.state("TS2", at(seconds), "TEME"), tf.Time(at(seconds)).et
    with example.activated():
        handle = spiceypy.spkopn(str(tmp_path / "teme.bsp"), "teme", 0)
        spiceypy.spkw09(handle, -164873, 399, "TEME", et[0], et[-1], "teme", 7, len(et), states, et)
        spiceypy.spkcls(handle)
    with tf.KernelSet(example_tree, tmp_path / "teme.bsp") as kernels:
        with pytest.raises(tf.CoverageError, match=r"nests only two.*tracers-frames build"):
            kernels.rotation(at(100), "TS2_FAC", "GEI2000")
        assert kernels.coverage("TS2_FAC")[0].start >= at(1140)
    build(tmp_path / "t", ephemeris={"TS2": tmp_path / "teme.bsp"})
    rebuilt = tf.KernelSet(tmp_path / "t").rotation(at(100), "TS2_FAC", "GEI2000")
    close(rebuilt, example.rotation(at(100), "TS2_FAC", "GEI2000"), 1e-6)


@pytest.mark.parametrize("frame", ["GEI2000", "GEO", "GSE", "TS2_VNB"])
def test_positions_states_and_points_need_few_calls(example, monkeypatch, frame):
    times = at(np.arange(100, 400, 1 / 32))
    lever_km = np.tile([1e-3, 2e-3, 3e-3], (len(times), 1))
    states = example.state("TS1", times, "GEO", tolerance_arcsec=1)

    def calls(rows):
        return (
            partial(example.state, "TS1", times[rows], frame),
            partial(example.transform_states, states[rows], times[rows], "GEO", frame),
            partial(example.transform_points, lever_km[rows], times[rows], "TS1_MAG", frame),
        )

    expected, counts = [call() for call in calls(np.s_[::7])], []

    def counted(function, *arguments):
        counts.append(len(arguments[-1]))
        return function(*arguments)

    for name in ("pxform", "sxform", "spkpos", "spkezr"):
        monkeypatch.setattr(exact, name, partial(counted, getattr(exact, name)))
    for call, slow in zip(calls(np.s_[:]), expected, strict=True):
        close(call(tolerance_arcsec=0.5 if "VNB" in frame else 0.01)[::7, :3], slow[:, :3], 3.4e-4)
    assert 0 < sum(counts) < 200


def test_rows_in_any_order_over_months_with_fill(monkeypatch):
    monkeypatch.setenv("TRACERS_THREADS", "3")
    random = np.random.default_rng(1)
    seconds = np.repeat(random.uniform(0, 1e7, 600), 500) + random.uniform(0, 100, 300_000)
    times, vectors = at(random.permutation(seconds)), random.normal(size=(300_000, 3)).astype("f4")
    times[::1000], vectors[1::1000] = np.datetime64("NaT"), -1e31
    quick = tf.transform(vectors, times, "GEO", "GSE", tolerance_arcsec=0.01)
    close(quick[:3000], tf.transform(vectors[:3000], times[:3000], "GEO", "GSE"), 1e-7)
    assert np.isnan(quick[:, 0]).sum() == 600


def test_a_tolerance_that_is_too_tight_is_told_once(measured_tree, caplog):
    kernels = tf.KernelSet(measured_tree)
    for _ in range(2):
        kernels.rotation(at(np.arange(3000) / 16), "TS2_MAG", "GEI2000", tolerance_arcsec=0.001)
    assert caplog.text.count("saves little time") == 1


def test_the_sample_check_catches_a_wrong_table(measured_tree, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(records, "_to_parent", lambda quaternions: quaternions)
    assert_within(
        tf.KernelSet(shutil.copytree(measured_tree, tmp_path / "t")),
        at(np.arange(2000, 2020, 0.1)),
        "TS2_MAG",
        "GSM",
        1,
    )
    assert "disagrees with SPICE" in caplog.text


@pytest.mark.parametrize("text", ["2026-02-03T00:01:40.25", "2026-02-03T00:01:41Z"])
def test_one_vector_is_as_one_of_many(measured, text):
    moment = np.datetime64(text.rstrip("Z"), "us")
    many = measured.transform([[1, -2, 3.5]], [moment], "TS2_MAG", "GSM")[0]
    for time in (text, moment, moment.item(), tf.Time(text), tf.Time.from_et(tf.Time(text).et)):
        close(measured.transform([1, -2, 3.5], time, "ts2_mag", "GSM"), many, 1e-14)
    with pytest.raises(tf.CoverageError):
        measured.transform([1, 2, 3], at(1050)[()], "TS2_MAG", "GSM")
    assert np.isnan(measured.transform([1, 2, -1e31], moment, "TS2_MAG", "GSM")).all()


def test_a_segment_without_rates_over_one_with_is_told(tmp_path, caplog):
    (tmp_path / "later").mkdir()
    paths = *foreign.write(tmp_path), foreign.write(tmp_path / "later", rates=False)[-1]
    tf.KernelSet(paths).rotation(at(5), "TS2_TSCS", "GEI2000")
    assert "SPICE answers from either" in caplog.text
