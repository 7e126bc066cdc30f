"""`align` and `identify` in disturbed fields. benchmarks/fits.py has the full trial."""

import json
import tomllib

import numpy as np
import pytest
from scipy.linalg import polar

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from support import arcsec_between, at, close, files, needs_real_data, reference, storms
from support.simulation import MAG_AXES

SPINNER = storms.Flight("spin")
ORBITS_S = np.arange(20, 11500, 7.7)
SENSORS = ["TS2_MAG", "TS2_MAGIC"]
SWARM = pytest.param("swarm", marks=needs_real_data)


def in_body(external_sm_nt, flight=SPINNER, seconds=ORBITS_S):
    external_nt = reference.back(flight.to_frame("SM", seconds), np.array(external_sm_nt, float))
    body_nt = reference.turn(flight.to_body(seconds), flight.igrf_nt(seconds) + external_nt)
    return body_nt + np.random.default_rng(0).normal(0, 1, body_nt.shape)


def aligned(cli, tree, path, b_nt, *options):
    table = files.table(path / "b.csv", "time,bx,by,bz", at(ORBITS_S), b_nt)
    return cli("align", table, "--from", "TS2_MAG", "-k", tree, *options).out


@pytest.mark.parametrize("kind", ["ring", "turning", "sheets", SWARM])
def test_three_sigma_holds_the_truth(flight, kind):
    random = np.random.default_rng(storms.FIELDS.index(kind))
    data = storms.flawed_readings(SPINNER, kind, SPINNER.pass_seconds(random, 5800, 1500), random)
    values, sigmas = storms.fitted(geometry.align(flight, data.b_nt, data.times, "TS2_MAG"))
    assert not np.any(np.abs(values - data.truth) > 3 * sigmas)
    # The spin averages any current out of the tilt, and the offsets across its axis.
    assert np.all(sigmas[[0, 1, 3, 4]] < [10, 10, 3, 3])


def test_a_ring_current_is_no_offset(cli, flight_tree, tmp_path):
    out = aligned(cli, flight_tree, tmp_path, in_body([0, 0, -20]) @ MAG_AXES.T)
    assert "No offset is established" in out and "--offset" not in out
    value, _, sigma = out.split("External field in SM Z")[1].split()[:3]
    assert abs(float(value) + 20) < 3 * float(sigma) < 20


def test_only_established_offsets_are_advised(cli, flight_tree, tmp_path):
    out = aligned(cli, flight_tree, tmp_path, in_body([10, 0, -80]) @ MAG_AXES.T + [12, -7, 3])
    advised_nt = np.array(out.split("--offset=")[1].split(","), float)
    close(advised_nt, [12, -7, 0], 0.3)
    assert advised_nt[2] == 0


def test_an_offset_that_leans_on_the_external_field_is_not_advised(flight):
    b_nt = in_body([0, 0, -8]) @ MAG_AXES.T + [0, 0, 40]
    found = geometry.align(flight, b_nt, at(ORBITS_S), "TS2_MAG")
    assert abs(found.offset_nt[2] - 40) < 3 * found.offset_sigma_nt[2] < 40
    assert found.established_offset_nt[2] == 0


def test_gains_and_skew_are_no_turn(cli, flight_tree, tmp_path):
    lean = np.radians(0.1)
    matrix = np.diag([1.002, 0.97, 1]) @ [[1, 0, 0], [np.sin(lean), np.cos(lean), 0], [0, 0, 1]]
    b_nt, mission = in_body([0, 0, 0]) @ (matrix @ MAG_AXES).T, tmp_path / "m.toml"
    found = json.loads(aligned(cli, flight_tree, tmp_path, b_nt, "--json", "-o", mission))
    close(found["gain"], [1.002, 0.97, 1], 2e-5)
    close(found["skew_arcsec"], [0, 0, -360], 3)
    axes = tomllib.loads(mission.read_text())["satellites"]["TS2"]["instruments"]["MAG"]["axes"]
    assert arcsec_between(axes, polar(matrix @ MAG_AXES)[0]) < 3
    assert "only the nearest rotation" in mission.read_text()


def test_a_body_that_never_turns_has_no_known_offset(tmp_path):
    still, seconds = storms.Flight("inertial", 3000), np.arange(20, 2980, 3.0)
    with tf.KernelSet(build(tmp_path / "t", **still.write_inputs(tmp_path)).meta_kernel) as kernels:
        # A field fixed in space, which no fit can tell from an offset.
        b_nt = (in_body([0, 0, 0], still, seconds) + np.array([20, 0, 10])) @ MAG_AXES.T
        found = geometry.align(kernels, b_nt, at(seconds), "TS2_MAG")
    assert np.isnan(found.offset_nt).all() and not found.established_offset_nt.any()


def identified(flight, kind, frame, claimed, length_s, **fault):
    random = np.random.default_rng(length_s)
    seconds = SPINNER.pass_seconds(random, length_s, 60)
    data = storms.perfect_readings(SPINNER, kind, seconds, random, frame, **fault)
    frames = SENSORS if frame in SENSORS else [frame]
    return geometry.identify(flight, "TS2", *data, claimed=claimed, frames=frames, max_shift_s=20)


@pytest.mark.parametrize("kind", ["ring", "sheets", SWARM])
@pytest.mark.parametrize(("frame", "length_s"), [("TS2_MAG", 1500), ("TS2_NEC", 400)])
def test_currents_leave_a_right_label_alone(flight, kind, frame, length_s):
    found = identified(flight, kind, frame, frame, length_s)
    assert str(found.ranking[0]) == frame and "agrees with its label" in found.verdict


@pytest.mark.parametrize("kind", ["quiet", "sheets"])
def test_a_quarter_spin_ties_with_a_right_angle(flight, kind):
    found = identified(flight, kind, "TS2_MAGIC", "TS2_MAG", 5800)
    best, turned, shifted = found.ranking[: found.tied]
    assert str(best) == "TS2_MAGIC" and "NOT agree" in found.verdict
    assert turned.frame == shifted.frame == "TS2_MAG"
    close(turned.turn_deg, -90, 0.3)
    close(shifted.shift_s, -0.25 / (1 / 6 + 1 / 47), 0.01)


@pytest.mark.parametrize("fault", [{"turn_deg": 51}, {"shift_s": -18}])
def test_a_true_fault_shows_through_currents(flight, fault):
    found = identified(flight, "sheets", "GEI2000", "GEI2000", 5800, **fault)
    ((name, value),) = fault.items()
    sigma = float(found.verdict.split("uncertain by ")[1].split()[0])
    assert abs(getattr(found.ranking[0], name) - value) < 3 * sigma < abs(value) / 5
    assert "NOT agree" in found.verdict


@needs_real_data
def test_swarms_own_label_agrees(cli):
    found = json.loads(cli("identify", storms.SWARM, "--variable", "B_NEC", "--json").out)
    assert found["tied"] == 1 and "agrees with its label, SC_NEC" in found["verdict"]
