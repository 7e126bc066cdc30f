"""What `align` gives, withholds and advises where the data is barely enough."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from support import arcsec_between, at, close, files, needs_real_data, reference, storms
from support.simulation import MAG_AXES

SPINNER = storms.Flight("spin")
ORBITS_S = np.arange(20, 11500, 11.3)


def readings(seconds, ring_nt=0.0, flight=SPINNER, axes=MAG_AXES):
    ring = reference.back(flight.to_frame("SM", seconds), np.array([0.0, 0, ring_nt]))
    body_nt = reference.turn(flight.to_body(seconds), flight.igrf_nt(seconds) + ring)
    return body_nt @ axes.T + np.random.default_rng(0).normal(0, 1, body_nt.shape)


def printed(cli, tree, folder, seconds, b_nt, *options):
    table = files.table(folder / "b.csv", "time,bx,by,bz", at(seconds), b_nt)
    return " ".join(cli("align", table, "--from", "TS2_MAG", "-k", tree, *options).out.split())


@needs_real_data
@pytest.mark.parametrize(("kind", "seed"), [("swarm by latitude", 14), ("swarm replayed", 13)])
def test_a_storm_on_one_pass_is_no_gain_or_turn(flight, kind, seed):
    random = np.random.default_rng(seed)
    data = storms.flawed_readings(SPINNER, kind, SPINNER.pass_seconds(random, 600, 500), random)
    values, sigmas = storms.fitted(geometry.align(flight, data.b_nt, data.times, "TS2_MAG"))
    assert np.nanmax(np.abs(values - data.truth) / sigmas) < 3


@pytest.mark.parametrize("offset_nt", [150, 5000])
def test_a_plain_offset_is_advised_with_its_wide_sigma(cli, flight_tree, tmp_path, offset_nt):
    b_nt = readings(ORBITS_S, -50) + np.array([0, 0, offset_nt])
    out = printed(cli, flight_tree, tmp_path, ORBITS_S, b_nt)
    value, _, sigma = out.split("Offset in Z")[1].split()[:3]
    assert float(sigma) > 10 and abs(float(value) - offset_nt) < float(sigma)
    assert float(out.split(",")[-1]) == float(value)
    assert "RMS after has the whole fit taken out, with the external field" in out


def test_a_plain_gain_is_given_with_its_wide_sigma(flight):
    found = geometry.align(flight, readings(ORBITS_S, -400) * 1.05, at(ORBITS_S), "TS2_MAG")
    assert np.all(found.gain_sigma > 0.002) and np.all(abs(found.gain - 1.05) < found.gain_sigma)


def test_one_row_per_spin_gives_plain_offsets(tmp_path):
    steady, seconds = storms.Flight("spin across dipole", 3000), np.arange(24, 2980, 6.0)
    with tf.KernelSet(
        build(tmp_path / "t", **steady.write_inputs(tmp_path)).meta_kernel
    ) as kernels:
        b_nt = readings(seconds, 0, steady) + np.array([800, -900, 500])
        found = geometry.align(kernels, b_nt, at(seconds), "TS2_MAG")
    close(found.established_offset_nt, [800, -900, 500], 10)
    assert np.all(found.offset_sigma_nt > 30)


def test_held_gains_settle_the_turn_without_spin(cli, tmp_path):
    nadir, seconds, tree = storms.Flight("nadir", 3000), np.arange(20, 2980, 3.0), tmp_path / "t"
    build(tree, **nadir.write_inputs(tmp_path))
    b_nt = readings(seconds, 0, nadir)
    assert "--hold-gains" in printed(cli, tree, tmp_path, seconds[:500], b_nt[:500])
    out = printed(cli, tree, tmp_path, seconds, b_nt, "--hold-gains")
    assert "Gain of X held at 1" in out and "--hold-gains" not in out
    with tf.KernelSet(tree) as kernels:
        found = geometry.align(kernels, b_nt, at(seconds), "TS2_MAG", hold_gains=True)
    assert arcsec_between(found.axes, MAG_AXES) < 3
    assert np.all(np.abs(found.offset_nt) < found.offset_sigma_nt)


def test_an_offset_that_is_not_advised_has_a_reason(cli, flight_tree, tmp_path):
    b_nt = readings(ORBITS_S, -8) + np.array([0, 0, 40])
    out = printed(cli, flight_tree, tmp_path, ORBITS_S, b_nt)
    assert "The offset in Z could be an external field" in out and "--offset" not in out


def test_a_clock_one_spin_late_is_named(cli, flight_tree, tmp_path):
    out = printed(cli, flight_tree, tmp_path, ORBITS_S - 5.32, readings(ORBITS_S))
    assert "+5.3 +/-" in out and "--fit clock" in out and "identify" in out
    assert "quiet day" not in out and "Turn about Z of TSCS undetermined" in out


def test_identify_leaves_out_spikes(flight):
    seconds = np.arange(900, 1500, 2.0)
    b_nt, times = storms.perfect_readings(
        SPINNER, "quiet", seconds, np.random.default_rng(0), "TS2_MAG", turn_deg=51
    )
    b_nt[::60] = 1e6
    found = geometry.identify(flight, "TS2", b_nt, times, frames=["TS2_MAG"], max_shift_s=0)
    close(found.ranking[0].turn_deg, 51, 0.01)
    assert found.fits and "left out as spikes: 5." in found.verdict
