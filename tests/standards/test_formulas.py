"""The worked examples that need no kernel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import iso, rotations, telescope

from support import EXAMPLES, close, same_quaternion

ISO, ST = EXAMPLES["iso"], EXAMPLES["st"]
angles = st.tuples(
    st.floats(-179, 179), st.sampled_from([-90, 90]) | st.floats(-90, 90), st.floats(-179, 179)
)


@pytest.mark.parametrize("group", ["G1", "G2", "G3"])
def test_euler_groups(group):
    expected = ISO["euler_groups"]["outputs"][group]
    close(iso.group_matrix([30, 20, 10], group), expected)
    close(iso.group_angles(expected, group), [30, 20, 10])


@given(angles, st.permutations([1, 2, 3]))
def test_euler_angles_against_scipy(angles_deg, axes):
    expected = (
        Rotation.from_euler("".join("XYZ"[axis - 1] for axis in axes), angles_deg, degrees=True)
        .inv()
        .as_matrix()
    )
    close(rotations.euler_to_matrix(angles_deg, axes), expected, 1e-14)
    close(
        rotations.euler_to_matrix(rotations.matrix_to_euler(expected, axes), axes), expected, 1e-11
    )


def test_the_three_conventions():
    turn = Rotation.random(20, rng=0)
    matrices = turn.inv().as_matrix()
    for convention, expected in {
        "spice": turn.inv().as_quat(canonical=True, scalar_first=True),
        "docking": turn.as_quat(canonical=True, scalar_first=True),
        "telescope": turn.as_quat(canonical=True),
    }.items():
        close(rotations.matrix_to_quaternion(matrices, convention), expected)
        close(rotations.quaternion_to_matrix(expected, convention), matrices)


def test_curvilinear_forms(cli):
    outputs = ISO["curvilinear"]["outputs"]
    for form, key in (
        ("cylindrical", "cylindrical_r_lon_z"),
        ("spherical", "spherical_R_lon_lat"),
        ("body_spherical", "system30_R_alpha1_theta"),
    ):
        close(getattr(iso, f"to_{form}")([3, -4, 12]), outputs[key])
        close(getattr(iso, f"from_{form}")(outputs[key]), [3, -4, 12])
    horizon = ISO["horizon"]["outputs"]
    close(iso.from_horizontal(horizon["S_A_E"]), horizon["xyz_19"])
    printed = cli(
        "convert",
        "--from",
        "GEO",
        "--to",
        "ISO_EQUATOR_4",
        "--to-coordinates",
        "iso-spherical",
        3,
        -4,
        12,
    ).out
    close(np.array(printed.split(), float), outputs["spherical_R_lon_lat"])


def test_attack_and_sideslip():
    outputs = ISO["velocity"]["outputs"]
    close(iso.attack_and_sideslip(np.dot(outputs["C_26"], outputs["C_27"][0])), [4, -1.5])


def test_telescope_quaternions():
    q = ST["quaternions"]["outputs"]
    same_quaternion(telescope.from_matrix(q["RA"]), q["Q_RA"])
    close(telescope.double_tilde(q["Q_RA"]), q["tilde_Q_RA"])
    close(telescope.double_bar(q["Q_RA"]), q["bar_Q_RA"])
    close(
        [telescope.compose(q["Q_RA"], q["Q_AE"]), telescope.double_tilde(q["Q_AE"]) @ q["Q_RA"]],
        [q["Q_RE"]] * 2,
    )
    close(
        (telescope.double_bar(q["Q_RA"]) @ telescope.double_tilde(telescope.conjugate(q["Q_RA"])))[
            :3, :3
        ],
        q["RA"],
    )
    rate = ST["quaternion_rate"]
    close(
        telescope.quaternion_rate(
            rate["outputs"]["Q_VR"], rate["inputs"]["omega_V"], rate["inputs"]["omega_R"]
        ),
        rate["outputs"]["Qdot"],
    )


def test_telescope_angles_and_directions():
    chain = ST["chain"]["outputs"]
    close(
        telescope.local_vertical_angles(40, 28.5, 70, 100),
        [chain["eps1"], chain["eps2"], chain["psi3"]],
    )
    close(
        telescope.target_direction(30, 90),
        tf.transform([0, np.sqrt(0.75), 0.5], None, "B1950", "ST_E"),
    )
    close(telescope.sun_direction(30, 0), [0, -0.5, np.sqrt(0.75)])


def test_mounting_matrices():
    inputs, outputs = ST["mounting"]["inputs"], ST["mounting"]["outputs"]
    close(telescope.pseudo_inverse(inputs["A"]), outputs["pseudo_inverse"])
    close(telescope.wheel_torques(inputs["A"], inputs["T_V"]), outputs["T_W"])


def test_principal_moments():
    close(
        telescope.principal_axes(ST["principal_axes"]["inputs"]["I"])[1],
        ST["principal_axes"]["outputs"]["moments"],
        1e-8,
    )
    close(telescope.principal_axes(np.diag([5.0, 2, 5]))[0], np.eye(3))


@pytest.mark.parametrize(
    ("half_axis", "expected"),
    [("+V2", [1, 0]), ("-V2", [-1, 0]), ("+V3", [0, 1]), ("-V3", [0, -1])],
)
def test_the_marked_guide_vector_lies_toward_its_half_axis(half_axis, expected):
    guides = ST["onorbit_V"]["inputs"]["u"]
    axes, angle_deg = telescope.vehicle_axes(guides, 2, half_axis)
    close(angle_deg, 0.2, 1e-8)
    close((axes @ guides[1])[1:], np.sin(np.radians(0.2)) * np.array(expected))
