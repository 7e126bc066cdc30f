"""Uneven records, clocks that step and old binary files, against plain SPICE."""

import numpy as np
import pytest
import spiceypy
from scipy.spatial.transform import Rotation
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

import tracers_frames as tf
from tracers_frames._kernel_set import chain_of
from tracers_frames._tolerance import approximate, running

from support import close, source_kernels
from support.source_kernels import BODY, PLATFORM, START_ET

ARCSEC = np.radians(1 / 3600)
ELEMENTS = [7000.0, 0.01, 1.7, 0.3, 0.2, 0.1, START_ET, 398600.4]
STEPS_S = {
    "even": [10.0] * 40,
    "dropping": [60.0] * 20 + [1.0] * 20,
    "rising": [1.0] * 20 + [60.0] * 20,
    "twins": [10.0, 10.0, 1e-3, 10.0] * 10,
}


@pytest.fixture(autouse=True)
def _no_sample_check(monkeypatch):
    # It would hide a fault by handing the call to SPICE.
    monkeypatch.setattr(approximate, "_agrees_with_spice", lambda *_: True)


def in_each_loop(monkeypatch, tolerances):
    for loop in (running.compiled, None):
        monkeypatch.setattr(running, "compiled", loop)
        yield from tolerances


def nodes_and_times(spacing):
    nodes = START_ET + np.cumsum([0, *STEPS_S[spacing]])
    return nodes, np.interp(np.linspace(0.01, 39.99, 800), np.arange(41), nodes)


def assert_vectors_within(actual, expected, tolerance):
    misses, sizes = (
        np.linalg.norm(v.reshape(-1, 3), axis=1) for v in (actual - expected, expected)
    )
    assert (misses / sizes).max() <= tolerance * ARCSEC


@pytest.mark.parametrize(
    ("kind", "spacing"),
    [(8, "even"), (12, "even"), *((kind, spacing) for kind in (9, 13) for spacing in STEPS_S)],
)
def test_states_between_uneven_or_many_nodes(tmp_path, monkeypatch, kind, spacing):
    nodes, et = nodes_and_times(spacing)
    states = np.array([spiceypy.conics(ELEMENTS, each) for each in nodes])
    bodies = {-900 - degree: degree for degree in (3, 7, 15, 27)}
    handle = spiceypy.spkopn(str(tmp_path / "a.bsp"), "test", 0)
    for body, degree in bodies.items():
        head = handle, body, 399, "J2000", nodes[0], nodes[-1], "test", degree, len(nodes), states
        epochs = (nodes[0], 10.0) if kind in (8, 12) else (nodes,)
        getattr(spiceypy, f"spkw{kind:02}")(*head, *epochs)
    spiceypy.spkcls(handle)
    with tf.KernelSet(tmp_path / "a.bsp") as kernels:
        with kernels.activated():
            expected = {body: cyice.spkgeo_v(body, et, "J2000", 399)[0] for body in bodies}
        for tolerance in in_each_loop(monkeypatch, (0.001, 0.03, 1)):
            for body in bodies:
                quick = kernels.state(
                    str(body), tf.Time.from_et(et), "J2000", tolerance_arcsec=tolerance
                )
                assert_vectors_within(quick, expected[body], tolerance)


@pytest.mark.parametrize("spacing", STEPS_S)
@pytest.mark.parametrize(("subtype", "degree"), [(0, 15), (1, 7), (2, 23), (3, 15), (3, 23)])
def test_attitude_between_uneven_or_many_nodes(tmp_path, monkeypatch, subtype, degree, spacing):
    (nodes, et), random = nodes_and_times(spacing), np.random.default_rng(0)
    spin, paths = np.array([0, 0.006, 0.008]), source_kernels.definitions(tmp_path)
    turns = Rotation.from_rotvec(np.outer(nodes - START_ET, spin) + random.normal(0, 1e-6, (41, 3)))
    quaternions = turns.as_quat(scalar_first=True)
    slopes = np.array([spiceypy.qxq(each, [0, *spin / 2]) for each in quaternions])
    rates = random.normal(-spin, 1e-6, (41, 3))
    packets = (
        [quaternions, slopes],
        [quaternions],
        [quaternions, slopes, rates, 0 * rates],
        [quaternions, rates],
    )
    with source_kernels.loaded(*paths):
        ticks, handle = (
            cyice.sce2c_v(BODY, nodes),
            spiceypy.ckopn(str(tmp_path / "a.bc"), "test", 0),
        )
        head = handle, subtype, degree, ticks[0], ticks[-1], PLATFORM, "J2000", True, "test"
        spiceypy.ckw05(*head, ticks, np.hstack(packets[subtype]), 2e-5, 1, ticks[:1])
        spiceypy.ckcls(handle)
    time, state = tf.Time.from_et(et), np.array([7000.0, 0, 0, 0, 0, 0])
    with source_kernels.loaded(*paths, tmp_path / "a.bc"):
        expected = cyice.sxform_v("PLATFORM", "J2000", et)
    paths[1].write_text(paths[1].read_text().replace(f"CENTER = {BODY}", "CENTER = 399"))
    with tf.KernelSet(*paths, tmp_path / "a.bc") as kernels:
        for tolerance in in_each_loop(monkeypatch, (0.003, 0.03, 1)):
            quick = kernels.rotation(time, "PLATFORM", "J2000", tolerance_arcsec=tolerance)
            assert_vectors_within(quick, expected[:, :3, :3], tolerance)
            quick = kernels.transform_states(
                state, time, "PLATFORM", "J2000", tolerance_arcsec=tolerance
            )
            assert_vectors_within(quick, expected @ state, tolerance)


def write_spin(folder, paths, seconds, kind=3):
    spin = [0, 0, 0.1]
    segment = PLATFORM, "J2000", seconds, Rotation.from_rotvec(np.outer(seconds, spin)), spin, kind
    return source_kernels.write_ck(folder / "a.bc", paths, segment)


def assert_as_pxform(paths, et, monkeypatch):
    expected = np.full((len(et), 3, 3), np.nan)
    with tf.KernelSet(paths) as kernels:
        with kernels.activated():
            for row, each in enumerate(et):
                try:
                    expected[row] = cyice.pxform("PLATFORM", "J2000", each)
                except SpiceyError as error:
                    assert error.short == "SPICE(NOFRAMECONNECT)"
        works = ~np.isnan(expected[:, 0, 0])
        assert works.sum() > 64
        assert np.array_equal(chain_of(kernels, "PLATFORM", "J2000").windows.contains(et), works)
        for tolerance in in_each_loop(monkeypatch, (None, 1)):
            found = kernels.rotation(
                tf.Time.from_et(et[works]), "PLATFORM", "J2000", tolerance_arcsec=tolerance
            )
            close(found, expected[works], ARCSEC if tolerance else 0)


@pytest.mark.parametrize("step_s", [-2, 2])
@pytest.mark.parametrize("kind", [2, 3, 5])
@pytest.mark.parametrize(
    "span_s", [(80, 99), (80, 100), (80, 101), (80, 120), (99, 120), (100, 120), (101, 120)]
)
def test_a_clock_that_steps_near_a_segments_edge(tmp_path, monkeypatch, step_s, kind, span_s):
    paths = source_kernels.definitions(tmp_path)
    ck = write_spin(tmp_path, paths, np.linspace(*span_s, 20), kind)
    # The clock's second record starts 100 s after START_ET.
    paths[0].write_text(paths[0].read_text().replace("823348969.184", str(823348969.184 + step_s)))
    assert_as_pxform([*paths, ck], START_ET + np.arange(76.01, 124, 0.23), monkeypatch)


@pytest.mark.parametrize("mark", [b"BIG-IEEE", bytes(8)])
def test_a_big_endian_file(tmp_path, monkeypatch, mark):
    paths = source_kernels.definitions(tmp_path)
    ck = write_spin(tmp_path, paths, np.arange(50.0))
    data = bytearray(ck.read_bytes())
    summaries = 1024 * (int.from_bytes(data[76:80], "little") - 1)
    integers = (8, 2), (76, 3), (summaries + 40, 6)
    doubles = (summaries, 5), (summaries + 2048, -1)
    for kind, places in (("i4", integers), ("f8", doubles)):
        for offset, count in places:
            np.frombuffer(data, kind, count, offset).byteswap(inplace=True)
    data[88:96] = mark
    if not any(mark):  # Files of that age also lack the check for damage by FTP.
        data[96:1024] = bytes(928)
    ck.write_bytes(data)
    assert_as_pxform([*paths, ck], START_ET + np.arange(-1, 51, 0.3), monkeypatch)
