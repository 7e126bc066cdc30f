"""Kernels against an integrated rigid body, between the rows that they were given."""

import json

import numpy as np
import pytest
import spiceypy
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames.generators import build, validate

from support import arcsec_apart, arcsec_between, at, files, random_seconds, reference
from support.rigid_body import tumble

STOP_S = 600
PROBES = random_seconds(3000, STOP_S)
FIRING = (300.3, 0.2, 0.3)


def write_rows(path, motion, step_s=1, rates=False, noise_arcsec=0, rate_noise_deg_s=0):
    seconds, random = np.arange(0, STOP_S + 1, step_s, dtype=float), np.random.default_rng(1)
    rotation, body_rates = motion(seconds)
    noise = random.normal(0, np.radians(noise_arcsec / 3600) / np.sqrt(3), (len(seconds), 3))
    body_rates = body_rates + random.normal(0, np.radians(rate_noise_deg_s), body_rates.shape)
    values = [(rotation * Rotation.from_rotvec(noise)).as_quat(scalar_first=True), body_rates]
    return files.table(
        path, "time,qw,qx,qy,qz" + ",wx,wy,wz" * rates, at(seconds), np.hstack(values[: 1 + rates])
    )


def misses_arcsec(kernels, motion, seconds=PROBES):
    stored = Rotation.from_matrix(kernels.rotation(at(seconds), "TS2_TSCS", "GEI2000"))
    return np.degrees((stored * motion(seconds)[0].inv()).magnitude()) * 3600


def stated(tree, key="error_arcsec"):
    return max(f.get(key, 0) for f in json.loads((tree / "manifest.json").read_text())["files"])


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize(("nutation_deg", "ratio", "limit"), [(0.5, 1.3, 0.1), (1, 1.6, 1)])
def test_exact_rows_hold_a_nutating_body(built, tmp_path, nutation_deg, ratio, limit, rates):
    motion = tumble(STOP_S, nutation_deg, ratio, firing=FIRING)
    kernels = built(attitude=write_rows(tmp_path / "a.csv", motion, rates=rates))
    misses = misses_arcsec(kernels, motion)
    assert misses[np.floor(PROBES) != 300].max() < limit
    assert 1 / 3 < stated(tmp_path / "tree0") / misses.max() < 3
    assert validate(tmp_path / "tree0").ok


@pytest.mark.parametrize("rates", [False, True])
def test_noise_is_not_amplified(built, tmp_path, rates):
    motion = tumble(STOP_S)
    rows = write_rows(tmp_path / "a.csv", motion, 1, rates, 10, rate_noise_deg_s=0.01)
    misses = misses_arcsec(built(attitude=rows), motion)
    assert np.sqrt(np.mean(misses**2)) <= 10
    assert 1 / 3 < stated(tmp_path / "tree0") / misses.max() < 3
    assert validate(tmp_path / "tree0").ok


@pytest.mark.parametrize(
    ("step_s", "rates"), [(2, False), (2.5, False), (4, True), (10, True), (20, True)]
)
def test_sparse_rows_state_their_error(cli, built, tmp_path, caplog, step_s, rates):
    motion, tree = tumble(STOP_S), tmp_path / "tree0"
    kernels = built(attitude=write_rows(tmp_path / "a.csv", motion, step_s, rates))
    true, said = misses_arcsec(kernels, motion).max(), stated(tree)
    assert 1 / 3 < said / true < 3 if true > 1 else said < 3
    assert ("Sample the attitude faster" in caplog.text) == (said > 10)
    figure = f"{said:g} arcsec"
    assert figure in cli("coverage", "-k", tree, "--at", at(50)).out
    checked = cli("validate", tree)
    assert checked.code == 0 and figure in checked.out
    comments = next(tree.glob("ck/ts2_attitude*")).read_bytes().replace(b"\0", b" ")
    assert figure.encode() in b" ".join(comments.split())


def test_a_steady_spin_stays_type_3(tree):
    handle = spiceypy.dafopr(str(next(tree.glob("ck/ts2_attitude*"))))
    spiceypy.dafbfs(handle)
    types = []
    while spiceypy.daffna():
        types.append(spiceypy.dafus(spiceypy.dafgs(), 2, 6)[1][2])
    spiceypy.dafcls(handle)
    assert set(types) == {3}


def test_a_sparse_orbit_states_its_error(built, tmp_path, caplog):
    kernels = built(ephemeris=files.oem(tmp_path / "o", np.arange(0, 18001, 900)))
    seconds = random_seconds(500, 18000)
    misses_km = kernels.position("TS2", at(seconds), "GEI2000") - files.orbit(seconds)[:, :3]
    true_m = 1000 * np.linalg.norm(misses_km, axis=1).max()
    assert true_m > 10 and 1 / 3 < stated(tmp_path / "tree0", "error_m") / true_m < 3
    assert "minutes apart, give closer ones" in caplog.text and validate(tmp_path / "tree0").ok


def test_the_spin_axis_from_quaternions_alone(built, tmp_path, caplog):
    motion = tumble(STOP_S, asymmetry=0)
    rows = write_rows(tmp_path / "a.csv", motion)
    rotation, rates = motion([0.0])
    tilt = Rotation.from_euler("y", 0.7, degrees=True)
    momentum = rotation.apply(tilt.inv().apply(tilt.apply(rates) * [1, 1, 1.3]))
    kernels = built(attitude=rows, spin_axis="attitude")
    axes = kernels.transform([0, 0, 1], at(PROBES), "TS2_TSB", "GEI2000")
    assert arcsec_apart(axes, momentum) < 0.01 * 3600 and "wobbles" not in caplog.text
    assert validate(tmp_path / "tree0").ok
    default = built(attitude=rows).rotation(at(PROBES), "TS2_TSB", "TS2_TSCS")
    assert arcsec_between(default, np.eye(3)) < 1e-3 and "--spin-axis attitude" in caplog.text


def test_noisy_rates_do_not_shake_the_spin_frame(built, tmp_path):
    rows = write_rows(tmp_path / "a.csv", reference.spin, rates=True, rate_noise_deg_s=0.1)
    axes = built(attitude=rows).transform([0, 0, 1], at(PROBES), "TS2_TSB", "TS2_TSCS")
    # Each row's own axis is about 0.13 deg off.
    assert arcsec_apart(axes, [0, 0, 1]) < 0.03 * 3600


def test_the_text_copy_says_what_it_loses(tmp_path, caplog):
    caplog.set_level("INFO", "tracers_frames")
    build(
        tmp_path / "t", attitude={"TS2": write_rows(tmp_path / "a.csv", tumble(STOP_S))}, text=True
    )
    rows = np.loadtxt(next(p for p in tmp_path.glob("t/text/ts2_tscs*") if "msopck" not in p.name))
    copy = Rotation.from_quat(rows[:, 1:5], scalar_first=True)
    halfway = Rotation.from_rotvec((copy[1:] * copy[:-1].inv()).as_rotvec() / 2) * copy[:-1]
    middles = tf.Time.from_et((rows[1:, 0] + rows[:-1, 0]) / 2)
    lost = arcsec_between(
        halfway.as_matrix(), tf.KernelSet(tmp_path / "t").rotation(middles, "GEI2000", "TS2_TSCS")
    )
    assert f"up to {lost:.2g} arcsec from the CK" in caplog.text
