"""Worked examples, and simulated dockings made with SciPy's rotations."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import docking, plots, rotations
from tracers_frames.generators import define

from support import EXAMPLES, arcsec_between, at, close, files, reference, same_quaternion

DOCKING = EXAMPLES["docking"]
M50_TO_J2K = Rotation.from_quat(DOCKING["m50_to_j2k"]["inputs"]["Q_M50_J2K"], scalar_first=True)
ORBIT_S = 5550


def quaternions(rotation):
    return rotation.as_quat(scalar_first=True)


def text(quaternion):
    return ",".join(map(str, quaternion))


def station(seconds):
    return Rotation.from_euler("zx", [40, 51.6], degrees=True) * Rotation.from_rotvec(
        np.outer(seconds, [0, -2 * np.pi / ORBIT_S, 0])
    )


def orbiter(seconds, pitch_deg, jump_at_s=np.inf):
    """Simulated Q_B_I: the offset flexes, and an IMU alignment may shift it."""
    flex = Rotation.from_rotvec(
        np.outer(np.sin(2 * np.pi * seconds / ORBIT_S + 1), [0.05, 0.2, -0.08]), degrees=True
    )
    jump = Rotation.from_rotvec(
        np.outer(seconds < jump_at_s, [0.3, 0, 0.1]) * np.isfinite(jump_at_s), degrees=True
    )
    offset = jump * flex * Rotation.from_euler("YZX", [pitch_deg, 0.2, -0.3], degrees=True)
    return offset * (M50_TO_J2K * station(seconds)).inv()


def simulated_tables(folder, pitch_deg, **options):
    fast = np.setdiff1d(np.arange(3 * ORBIT_S), np.r_[4000:4600, 9000:9020]) + 0.37
    slow = np.setdiff1d(np.arange(0, 3 * ORBIT_S, 5), np.r_[7000:7900]).astype(float)
    noise = Rotation.from_rotvec(
        np.random.default_rng(0).normal(0, 1e-3, (len(fast), 3)), degrees=True
    )
    values = quaternions(station(slow))
    values[100], values[200], values[300] = np.nan, 0, quaternions(station(slow[300:301] + 100))
    header = "# simulated\ntime,qw,qx,qy,qz"
    return files.table(
        folder / "o.csv", header, at(fast), quaternions(noise * orbiter(fast, pitch_deg, **options))
    ), files.table(folder / "s.csv", header, at(slow), values)


def test_m50_is_b1950():
    matrix = rotations.quaternion_to_matrix(docking.Q_M50_J2K, "docking")
    close(matrix, DOCKING["m50_to_j2k"]["outputs"]["C_J2K_from_M50"])
    close(arcsec_between(matrix, np.eye(3)) / 3600, 0.6984, 5e-5)
    for frame in ("B1950", "FK4"):
        apart = arcsec_between(matrix, tf.KernelSet().rotation(None, frame, "J2000"))
        close(apart, DOCKING["m50_to_j2k"]["outputs"][f"arcsec_from_{frame}"], 1e-6)


def test_the_offset_and_the_iss_recovery(cli):
    inputs, outputs = DOCKING["offset"]["inputs"], DOCKING["offset"]["outputs"]
    offset = docking.offset(inputs["Q_B_I"], inputs["Q_J2K_ISS"])
    same_quaternion(offset, outputs["Q_B_ISS"])
    close(docking.pitch_yaw_roll(offset), outputs["pitch_yaw_roll"])
    close(
        rotations.matrix_to_euler(rotations.quaternion_to_matrix(offset, "docking"), [3, 2, 1]),
        outputs["yaw_pitch_roll_321"],
    )
    close(
        docking.pitch_yaw_roll(docking.chain(inputs["Q_B_I"], inputs["Q_J2K_ISS"])),
        outputs["pitch_yaw_roll_if_M50_step_omitted"],
    )
    printed = cli(
        "docking",
        "recover-iss",
        "--orbiter",
        text(inputs["Q_B_I"]),
        "--offset-angles",
        "-91.4,0.2,-0.3",
        "--json",
    )
    same_quaternion(np.array(json.loads(printed.out)["q_j2k_iss"]), inputs["Q_J2K_ISS"])


def test_imu_recovery(cli):
    given, expected = DOCKING["imu_recovery"]["inputs"], DOCKING["imu_recovery"]["outputs"]
    shared = {key.lower(): given[key] for key in ("Q_B_NB", "Q_NB_R", "Q_B_ISS", "Q_J2K_ISS")}
    imus = {
        n: docking.recover_platform(
            q_r_sm=given[f"Q_R_SM_{n}"], q_c_m50=given[f"Q_C{n}_M50"], **shared
        )
        for n in "XY"
    }
    for name, imu in imus.items():
        for key in ("Q_B_I", "Q_P_M50", "Q_P_C"):
            same_quaternion(getattr(imu, key.lower()), expected[name][key])
        close(imu.torque_deg, -np.array(given[f"injected_{name}"]))
    desired = docking.torquing_refsmmat(imus["X"], imus["Y"])
    same_quaternion(desired, expected["Q_DX_M50"])
    same_quaternion(
        docking.chain(desired, docking.inverse(given["Q_CY_M50"]), imus["Y"].q_p_m50),
        given["Q_CX_M50"],
    )
    flags = {
        "iss": "Q_J2K_ISS",
        "offset": "Q_B_ISS",
        "gimbals": "Q_R_SM_X",
        "refsmmat": "Q_CX_M50",
        "body-to-base": "Q_B_NB",
        "base-to-case": "Q_NB_R",
        "reference-gimbals": "Q_R_SM_Y",
        "reference-refsmmat": "Q_CY_M50",
    }
    printed = json.loads(
        cli(
            "docking",
            "recover-orbiter",
            "--json",
            *(f"--{flag}={text(given[key])}" for flag, key in flags.items()),
        ).out
    )
    close(
        [printed["torquing_refsmmat"], printed["matrix_alignment_refsmmat"]],
        [expected["Q_DX_M50"], expected["X"]["Q_P_M50"]],
    )
    assert printed["star_trackers_accept"] is False
    assert "BEFORE recovery" in printed["note"]


def test_handover(cli):
    given, expected = DOCKING["handover"]["inputs"], DOCKING["handover"]["outputs"]
    close(
        docking.handover([180, -20, 0], given["Q_B_ISS"], None), expected["orbiter_pitch_yaw_roll"]
    )
    assert (
        docking.handover([180, -20, 0], docking.from_pitch_yaw_roll([-90, 0.001, 0])).tolist()
        == expected["with_nominal_offset"]
    )
    printed = cli(
        "docking", "handover", "--iss-command", "180,-20,0", "--offset", text(given["Q_B_ISS"])
    )
    assert printed.out.split()[1::2] == ["108.60", "359.70", "180.19"]


def test_the_mid_range_pick(tmp_path, cli):
    given, expected = DOCKING["calibration"]["inputs"], DOCKING["calibration"]["outputs"]
    found = docking.calibrate_offsets(at(given["t"]), given["Q_B_ISS"], given["tag_difference"])
    assert (found.index, found.steps) == (expected["index"], ())
    close(found.middle, expected["mid_dt_roll_pitch_yaw"])
    iss = station(np.array(given["t"]))
    q_b_i = Rotation.from_quat(given["Q_B_ISS"], scalar_first=True) * (M50_TO_J2K * iss).inv()
    paths = [
        files.table(tmp_path / n, "time,qw,qx,qy,qz", at(given["t"] + d), quaternions(r))
        for n, d, r in (("o", np.array(given["tag_difference"]), q_b_i), ("s", np.zeros(55), iss))
    ]
    same_quaternion(
        np.array(json.loads(cli("docking", "calibrate", *paths, "--json").out)["quaternion"]),
        expected["Q_B_ISS"],
    )


@pytest.mark.parametrize("pitch_deg", [-91.4, -90.2])
def test_a_simulated_docking_to_a_hundredth_of_a_degree(tmp_path, cli, pitch_deg):
    found = json.loads(
        cli("docking", "calibrate", *simulated_tables(tmp_path, pitch_deg), "--json").out
    )
    close([found[f"{axis}_deg"] for axis in ("pitch", "yaw", "roll")], [pitch_deg, 0.2, -0.3], 0.01)
    assert found["steps"] == [] and found["modelled"]

    # At mid-range, the calibrated offset then finds an error put into a platform.
    second = np.array([(np.datetime64(found["time"]) - at(0)) / np.timedelta64(1, "s")])
    refsmmat, mount = Rotation.random(2, rng=5)
    for error_deg, accepted in (([2, -3, 1.5], False), ([0.5, 0.5, 0.5], True)):
        platform = Rotation.from_rotvec(error_deg, degrees=True).inv() * refsmmat
        gimbals = mount.inv() * orbiter(second, pitch_deg)[0] * platform.inv()
        known = {
            "q_r_sm": gimbals,
            "q_c_m50": refsmmat,
            "q_j2k_iss": station(second)[0],
            "q_b_nb": mount,
            "q_nb_r": Rotation.identity(),
        }
        imu = docking.recover_platform(
            q_b_iss=found["quaternion"], **{key: quaternions(value) for key, value in known.items()}
        )
        close(imu.torque_deg, -np.array(error_deg), 0.01)
        assert imu.star_trackers_accept == accepted


def test_a_step_is_not_calibrated_across(tmp_path, cli):
    outputs = (
        "--plot",
        tmp_path / "m.png",
        "--history",
        tmp_path / "h.csv",
        "--frame-kernel",
        tmp_path / "iss.tf",
    )
    outcome = cli(
        "docking",
        "calibrate",
        *simulated_tables(tmp_path, -91.4, jump_at_s=3002),
        "--json",
        *outputs,
    )
    found = json.loads(outcome.out)
    assert (
        found["steps"] == ["2026-02-03T00:50:05.000"] == found["calibrated_on"][:1]
        and "steps 1 times" in outcome.err
    )
    close([found[f"{axis}_deg"] for axis in ("pitch", "yaw", "roll")], [-91.4, 0.2, -0.3], 0.01)
    assert "MODELLED" in (tmp_path / "iss.tf").read_text()
    assert (tmp_path / "m.png").stat().st_size > 10_000
    expected = Rotation.from_quat(found["quaternion"], scalar_first=True).inv().as_matrix()
    close(tf.KernelSet(tmp_path / "iss.tf").rotation(None, "ORBITER_BODY", "ISS_BODY"), expected)
    frames = {
        "FLEXING": {"type": "tabulated", "parent": "GEO", "attitude": str(tmp_path / "h.csv")}
    }
    close(
        tf.KernelSet(define({"frames": frames}, tmp_path / "tree").meta_kernel).rotation(
            found["time"], "GEO", "FLEXING"
        ),
        expected,
        1e-8,
    )


def test_the_short_term_monitor_restarts():
    given = DOCKING["calibration"]["inputs"]
    found = docking.calibrate_offsets(at(given["t"]), given["Q_B_ISS"], restarts=[at(2999)])
    close(found.short_term[:10], found.long_term[:10], 0)
    close(found.short_term[10], 0, 1e-12)
    assert np.abs(found.long_term[10]).max() > 0.1


def test_a_sensors_alignment_from_its_own_history(measured_tree, tmp_path, cli):
    seconds = np.arange(0.3, 900, 2)
    sensor = reference.spin(seconds)[0] * Rotation.from_euler("z", 45.3, degrees=True)
    path = files.table(
        tmp_path / "sensor.csv", "time,qw,qx,qy,qz", at(seconds), quaternions(sensor)
    )
    found = json.loads(
        cli("docking", "calibrate", "TS2_MAG", path, "--json", "-k", measured_tree).out
    )
    close([found[f"{axis}_deg"] for axis in ("pitch", "yaw", "roll")], [0, 0.3, 0], 1e-4)
    assert not found["modelled"]
    frames = cli(
        "docking",
        "calibrate",
        "TS2_MAGIC",
        "TS2_MAG",
        "--start",
        at(0),
        "--stop",
        at(20),
        "--json",
        "-k",
        measured_tree,
    )
    close(json.loads(frames.out)["yaw_deg"], 90, 1e-6)


def test_histories_that_do_not_overlap():
    one, other = (
        docking.History(at(start + np.arange(5)), [[1, 0, 0, 0]] * 5) for start in (0, 100)
    )
    with pytest.raises(tf.InputError, match="overlap"):
        docking.calibrate(one, other)


def test_the_eigen_angle_in_the_history_and_the_plot(tmp_path, cli):
    paths = simulated_tables(tmp_path, -91.4, jump_at_s=3002)
    cli("docking", "calibrate", *paths, "--history", tmp_path / "h.csv")
    table = pd.read_csv(tmp_path / "h.csv", comment="#")
    offsets = Rotation.from_quat(table[["qw", "qx", "qy", "qz"]].to_numpy(), scalar_first=True)
    found = docking.calibrate(*map(docking.read_history, paths))
    lines = {line.get_label(): line.get_ydata() for line in plots.monitors(found).axes[4].lines}
    restarted = np.where(np.arange(len(table)) < found.steps[0], 0, found.steps[0])
    for term, origins in (("Long-term", 0), ("Short-term", restarted)):
        expected_deg = np.degrees((offsets * offsets[origins].inv()).magnitude())
        close(table[f"{term.lower().replace('-', '_')}_eigen_deg"].to_numpy(), expected_deg)
        close(lines[term][~np.isnan(lines[term])], expected_deg)


def test_text_has_every_digit(cli):
    offset = ("--offset-angles", "-91.4,0.2,-0.3")
    words = ("docking", "recover-iss", "--orbiter", "0.5,0.5,-0.5,0.5", *offset)
    assert cli(*words).out.split()[1] == text(json.loads(cli(*words, "--json").out)["q_j2k_iss"])
    angles = cli("docking", "handover", "--iss-command", "180,-20,0", "--unrounded", *offset)
    close(
        np.array(angles.out.split()[1::2], float),
        DOCKING["handover"]["outputs"]["orbiter_pitch_yaw_roll"],
    )


def test_q_b_i_is_reference_to_body_in_a_frame_file(tmp_path):
    seconds = np.arange(60.0)
    q_b_i = orbiter(seconds, -91.4)
    path = files.table(tmp_path / "o.csv", "time,qw,qx,qy,qz", at(seconds), quaternions(q_b_i))
    plain = {"type": "tabulated", "parent": "B1950", "attitude": str(path)}
    frames = {"RIGHT": plain | {"quaternion_direction": "reference-to-body"}, "INVERTED": plain}
    kernels = tf.KernelSet(define({"frames": frames}, tmp_path / "tree").meta_kernel)
    # SciPy's matrix of Q_A_B has the B axes as columns, so it takes B components to A.
    m50_to_body = q_b_i[30].as_matrix()
    close(kernels.rotation(at(30), "B1950", "RIGHT"), m50_to_body, 1e-8)
    close(kernels.rotation(at(30), "B1950", "INVERTED"), m50_to_body.T, 1e-8)
    assert np.abs(m50_to_body - m50_to_body.T).max() > 0.5
