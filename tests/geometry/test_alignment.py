"""Finding a magnetometer's axes, and the frame of a file of positions."""

import json
import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from support import arcsec_between, at, close, files, reference, simulation
from support.simulation import MAG_AXES

SECONDS = np.arange(20, simulation.SPAN_S - 20, 0.7)
OFFSET_NT = np.array([12.0, -7, 30])


def turned(*turn_deg):
    return MAG_AXES @ Rotation.from_rotvec(turn_deg, degrees=True).inv().as_matrix()


def readings(axes, seconds=SECONDS, seed=0, wander_nt=0.0):
    random = np.random.default_rng(seed)
    field_nt = simulation.igrf_nt(seconds) + simulation.currents_nt(seconds)
    knots_s = np.arange(0, simulation.SPAN_S + 40, 30)
    field_nt += np.column_stack(
        [np.interp(seconds, knots_s, random.normal(0, wander_nt, len(knots_s))) for _ in range(3)]
    )
    values = (
        simulation.in_sensor(seconds, field_nt, axes)
        + OFFSET_NT
        + random.normal(0, 2, field_nt.shape)
    )
    values[::500] += 3000
    return values


@pytest.mark.parametrize("turn_deg", [(0.2, -0.1, 0.4), (0.05, 0.02, -90), (170, 0, 30)])
def test_two_orbits_give_the_axes_from_any_start(flight, turn_deg):
    found = geometry.align(flight, readings(turned(*turn_deg)), at(SECONDS), "TS2_MAG")
    assert arcsec_between(found.axes, turned(*turn_deg)) < 3 and not found.undetermined
    close(found.turn_arcsec, np.multiply(turn_deg, 3600), 3)
    close(found.offset_nt, OFFSET_NT, 0.5)


@pytest.mark.parametrize("wander_nt", [0, 5])
def test_the_uncertainties_cover_the_truth(flight, wander_nt):
    scores, seconds = [], SECONDS[::4]
    for seed in range(25):
        found = geometry.align(
            flight, readings(turned(0.1, 0, 0), seconds, seed, wander_nt), at(seconds), "TS2_MAG"
        )
        misses = np.append(found.turn_arcsec - [360, 0, 0], found.offset_nt - OFFSET_NT)
        scores.append(np.abs(misses) / np.append(found.turn_sigma_arcsec, found.offset_sigma_nt))
    # Offset Z's sigma allows for a field along the spin axis, which these flights do not have.
    scores, along_spin = np.array(scores)[:, :5], np.array(scores)[:, 5]
    assert 0.58 < np.mean(scores < 1) < 0.8 and np.mean(scores < 2) > 0.9 and np.all(along_spin < 1)


@pytest.mark.parametrize("late_s", [0.004, -18.0])
def test_a_clock_offset_in_place_of_the_turn(flight, late_s):
    found = geometry.align(
        flight, readings(turned(0.1, 0.05, 0)), at(SECONDS + late_s), "TS2_MAG", fit="clock"
    )
    assert (
        abs(found.clock_offset_s + late_s) < 1.4e-5
        and arcsec_between(found.axes, turned(0.1, 0.05, 0)) < 3
    )


def test_what_cannot_be_known_is_not_a_number(flight, example):
    brief = SECONDS[np.argmin(np.abs(simulation.mlat_deg(SECONDS[:5000]) - 30))] + np.arange(
        0, 20, 0.05
    )
    found = geometry.align(flight, readings(MAG_AXES, brief), at(brief), "TS2_MAG")
    assert {"offset Z", "gain Z"} <= set(found.undetermined) and np.isnan(found.gain[2])
    assert np.all(np.abs(found.turn_arcsec) < 3 * found.turn_sigma_arcsec)
    found = geometry.align(flight, readings(MAG_AXES, brief)[:100], at(brief[:100]), "TS2_MAG")
    assert "turn about X" in found.undetermined and np.isnan(found.axes).all()
    for kernels, values, match in (
        (example, readings(MAG_AXES), "modelled"),
        (flight, readings(MAG_AXES) * [1, 1, -1], "mirror"),
        (flight, readings(MAG_AXES) / 1000, "No alignment fits"),
        (flight, readings(MAG_AXES) * np.where(SECONDS < 80, 1, np.nan)[:, None], "are needed"),
    ):
        with pytest.raises(tf.InputError, match=match):
            geometry.align(kernels, values, at(SECONDS), "TS2_MAG")


def test_fit_write_build_and_the_spin_tone_is_gone(cli, flight_tree, tmp_path):
    tree = shutil.copytree(flight_tree, tmp_path / "tree")
    (tmp_path / "first.toml").write_text(
        "format_version = 1\n[satellites.TS2]\ncentre_of_mass_m = [0, 0, 0.3]\n"
    )
    build(tree, mission=tmp_path / "first.toml")
    table = files.table(
        tmp_path / "b.csv", "time,bx,by,bz", at(SECONDS), readings(turned(0.2, 0.1, -90))
    )
    done = cli(
        "align",
        table,
        "--from",
        "TS2_MAG",
        "-k",
        tree,
        "--json",
        "-o",
        tmp_path / "m.toml",
        "--plot",
        tmp_path / "m.png",
    )
    found = json.loads(done.out)
    assert found["rms_before_nt"] > 10_000 and (tmp_path / "m.png").stat().st_size > 10_000
    build(tree, mission=tmp_path / "m.toml")
    assert (
        tf.KernelSet(tree).coverage("TS2_GNC")
        and "centre_of_mass_m" in (tmp_path / "m.toml").read_text()
    )
    offset = ",".join(map(str, found["offset_nt"]))
    left = cli(
        "convert",
        table,
        "--from",
        "TS2_MAG",
        "--to",
        "GEI2000",
        "--subtract-igrf",
        "--offset",
        offset,
        "--tolerance",
        1,
        "-k",
        tree,
    )
    noise_nt = left.numbers(
        *(f"delta_b{axis}_gei2000_nt" for axis in "xyz")
    ) - simulation.currents_nt(SECONDS)
    noise_nt[::500] = 0
    assert (
        np.abs(np.exp(2j * np.pi * SECONDS * (1 / 6 + 1 / 47)) @ noise_nt).max() * 2 / len(SECONDS)
        < 0.2
    )
    assert noise_nt.std() < 2.05


@pytest.mark.parametrize(
    ("frame", "size_km", "turn_deg", "shift_s", "said"),
    [
        ("GEI2000", 1, 51, 0, "The unit is km. The best fit is GEI2000 turned +51.00 deg"),
        ("GEO", 1e-3, 0, 69.184, "The unit is m. The best fit is GEO with +69.184 s"),
        ("GSM", 6371.2, 0, 0, "The unit is Re. The best fit is GSM,"),
    ],
)
def test_positions_are_identified(
    cli, flight_tree, tmp_path, frame, size_km, turn_deg, shift_s, said
):
    seconds = np.arange(100, 6000.0, 30)
    axes = reference.earth_frames(at(seconds)).get(frame, np.eye(3))
    positions = Rotation.from_euler("z", -turn_deg, degrees=True).apply(
        (axes @ files.orbit(seconds)[:, :3, None])[..., 0]
    )
    table = files.table(
        tmp_path / "ts2.csv",
        "time,x (km),y (km),z (km)",
        at(seconds - shift_s),
        positions / size_km,
    )
    out = " ".join(cli("identify", table, "-k", flight_tree).out.split())
    assert said in out and ("NOT agree with its stated unit" in out) == (size_km != 1)
