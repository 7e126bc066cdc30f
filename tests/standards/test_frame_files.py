"""Worked examples through `define`, the generated kernels and plain `pxform`."""

import numpy as np
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames import coordinates, iso
from tracers_frames.generators import build, define, validate
from tracers_frames.generators._define.define import SYSTEMS

from support import (
    EXAMPLE_ORBIT,
    EXAMPLES,
    arcsec_apart,
    arcsec_between,
    at,
    close,
    files,
    reference,
    snapshot,
)

ISO, ST = EXAMPLES["iso"], EXAMPLES["st"]
T0 = "2026-02-03T00:00:00"
SITE = {"longitude_deg": 100, "latitude_deg": 41, "height_km": 1}
PAD = SITE | {"azimuth_deg": 97}
POSE = {"pitch_deg": 30, "yaw_deg": 20, "roll_deg": 10}
FLIGHT_S = np.arange(0, 101.0)
C26, C27 = (np.array(ISO["velocity"]["outputs"][key]) for key in ("C_26", "C_27"))
BEND = np.array([0.0, -1e-3, 4e-4])


def flight(seconds):
    """A parabola in the launch frame whose velocity at 50 s is that of the worked example."""
    t = np.asarray(seconds)[:, None] - 50
    return np.hstack([[20, 30, 0] + C27[0] * t + BEND * t**2 / 2, C27[0] + BEND * t])


def numbered(stem, values):
    return {f"{stem}{n}_deg": value for n, value in enumerate(values, start=1)}


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standards")
    trajectory = files.table(
        folder / "flight.csv", "# modelled\ntime,x,y,z,vx,vy,vz", at(FLIGHT_S), flight(FLIGHT_S)
    )
    angles = np.column_stack([110 - FLIGHT_S, 0 * FLIGHT_S + 2, 0 * FLIGHT_S + 5])
    attitude = files.table(
        folder / "pose.csv", "time,pitch_deg,yaw_deg,roll_deg", at(FLIGHT_S), angles
    )
    elements = {
        "semi_major_axis_km": 7000 * (1 + 0.01 * 0.5) / (1 - 1e-4),
        "eccentricity": 0.01,
        "epoch": T0,
    }
    elements |= {"node_deg": 40, "inclination_deg": 51.6, "perigee_deg": 30, "true_anomaly_deg": 60}
    kepler = files.table(
        folder / "kepler.csv",
        "time,x,y,z,vx,vy,vz",
        at(FLIGHT_S - 50),
        [
            spiceypy.prop2b(398600.4418, ISO["orbit"]["outputs"]["state_in_8"], t)
            for t in FLIGHT_S - 50
        ],
    )
    frames = {
        "LV_ISO_LAUNCH": PAD,
        "LV_ISO_LAUNCH_INERT": {"epoch": T0},
        "LV_ISO_EQUATOR_2": {"epoch": T0},
        "LV_ISO_HORIZON": SITE,
        "LV_ISO_RETURN": PAD,
        "LV_ISO_TARGET": PAD,
        "LV_ISO_BODY": {"attitude": str(attitude)},
        "LV_ISO_ESC_CENTROID": {"attitude": str(attitude), "group": "G2"},
        "LV_ISO_ESC_BODY": {"centre_of_mass_m": [2, 0.1, 0]},
        "LV_ISO_ESC_VELOCITY": {"wind_km_s": [0.02, 0, 0.03]},
        "LV_ISO_LV_DOCK": {"origin_m": [7, 0, 0]},
        "LV_ISO_NATURAL": {"velocity_frame": "LV_ISO_LAUNCH"},
        "LV_ISO_CARRIER": POSE,
        **{
            f"LV_ISO_{name}": {}
            for name in ("ESC_LAUNCH", "VELOCITY", "SEMI_VELOCITY", "PLATFORM", "MANNED_LV")
        },
        "U_ISO_EQUATOR_1": {"parent": "GEI2000"},
        "U_ISO_EQUATOR_2": {"sidereal_angle_deg": 50},
        "U_ISO_EQUATOR_4": {"sidereal_angle_deg": 50, "epoch": T0},
        "U_ISO_LAUNCH": PAD,
        "U_ISO_LAUNCH_INERT": {"epoch": T0},
        "U_ISO_BODY": {"pitch_deg": 60, "yaw_deg": 2, "roll_deg": 5},
        "U_ISO_VELOCITY": {"attack_deg": 4, "sideslip_deg": -1.5},
        "U_ISO_SEMI_VELOCITY": {"velocity": C27[0].tolist()},
        "U_ISO_ORBIT_3": {
            "node_deg": 40,
            "inclination_deg": 51.6,
            "perigee_deg": 30,
            "true_anomaly_deg": 59,
            "true_anomaly_rate_deg_s": 0.1,
            "epoch": T0,
        },
        **{
            f"{group}_ISO_BODY": POSE | {"group": group, "parent": "GEO"}
            for group in ("G1", "G2", "G3")
        },
        **{
            f"{tag}_ISO_{name}": {}
            for tag in ("SAT", "TAB")
            for name in ("EQUATOR_3", "ORBIT_1", "ORBIT_2", "SAT_ORBIT", "NATURAL")
        },
        "SAT_ISO_SAT_BODY": POSE,
        **{
            f"{order}_ISO_MOON_PA": {"ephemeris": "DE421", "order": order}
            for order in ("ISO", "NAIF")
        },
        "TURNED": {"type": "fixed", "parent": "GEO", "axis": [1, 2, 2], "angle_deg": 40},
        "OWN_GSM": {
            "type": "two-vector",
            "primary": {"axis": "X", "position": "SUN"},
            "secondary": {"axis": "+Z", "direction": [0, 0, 1], "frame": "MAG"},
        },
        "GSM_AT_T0": {
            "type": "frozen",
            "of": "GSM",
            "epoch": T0,
            "description": "\\begindata\nFRAME_GSM = 1 caf\u00e9",
        },
        "F_ISO_SAT_ORBIT": {"vehicle": "SAT", "freeze": T0},
        "TS2_ISO_BODY": {
            "type": "fixed",
            "parent": "TS2_TSCS",
            "quaternion": [0, 0, 0, 1],
            "convention": "telescope",
        },
        "C_ST_E": {"parent": "B1950"},
        "C_ST_G": {"gamma2_deg": 100, "epoch": T0},
        "C_ST_A": {"lambda2_deg": 40, "lambda3_deg": 28.5},
        "C_ST_O": {"nu2_deg": 70, "nu2_rate_deg_s": 0.06, "epoch": T0},
        "C_ST_L": numbered("epsilon", [ST["chain"]["outputs"][key] for key in ("eps1", "eps2")]),
        "D_ST_O": {"psi3_deg": ST["chain"]["outputs"]["psi3"], "parent": "C_ST_L"},
        "ST_R": numbered("zeta", [10, 20, 30]) | {"parent": "C_ST_A"},
        "ST_RZ": {"epoch": T0},
        "ST_RT": numbered("zeta", [10, 20, 30]) | {"parent": "C_ST_A"},
        "ST_V": numbered("theta", [1, 2, 3]),
        "ST_B": {},
        "ST_P": {"inertia": ST["principal_axes"]["inputs"]["I"]},
        "ST_S1": {
            "reference_vector": [1, 0, 0.01],
            "radial_axis": [0, 0, -1],
            "field_radius_deg": 0.2,
        },
        "ST_S2": {"reference_vector": [1, 0.01, 0]},
        "ST_S11": numbered("alpha", [10, 20, 30]),
        "FGS_ST_V": {
            "parent": "ST_E",
            "guide_vectors": ST["onorbit_V"]["inputs"]["u"],
            "marker": 1,
            "marker_axis": "+V2",
        },
        **{f"SAT_ST_{name}": {} for name in "AOL"},
    }
    vehicles = {
        "LV": {"trajectory": str(trajectory), "frame": "LV_ISO_LAUNCH"},
        "SAT": elements,
        "TAB": {"trajectory": str(kepler), "velocity_frame": "J2000"},
    }
    define(
        {
            "frames": frames,
            "vehicles": vehicles,
            "mountings": {"wheels": {"axes": ST["mounting"]["inputs"]["A"]}},
        },
        folder / "tree",
    )
    return folder / "tree", frames


@pytest.fixture(scope="module")
def kernels(tree):
    return tf.KernelSet(tree[0])


CASES = [
    *((f"{g}_ISO_BODY", "GEO", 0, ISO["euler_groups"]["outputs"][g]) for g in ("G1", "G2", "G3")),
    ("LV_ISO_CARRIER", "LV_ISO_HORIZON", 0, ISO["euler_groups"]["outputs"]["G1"]),
    ("TURNED", "GEO", 0, ISO["axis_angle"]["outputs"]["C"]),
    *(
        (name, "ISO_EQUATOR_1", 0, ISO["ecliptic"]["outputs"]["C"])
        for name in ("ISO_GEO_ECLIPTIC", "ISO_HELIO_ECLIPTIC")
    ),
    *(
        (f"LV_ISO_{n}", "ISO_EQUATOR_4", 9, ISO["launch"]["outputs"]["C_17_from_11"])
        for n in ("LAUNCH", "ESC_LAUNCH", "RETURN", "TARGET")
    ),
    ("U_ISO_LAUNCH", "U_ISO_LAUNCH_INERT", 600, ISO["launch_inertial"]["outputs"]["C_17_from_18"]),
    ("U_ISO_EQUATOR_4", "ISO_EQUATOR_1", 600, ISO["launch_inertial"]["outputs"]["C_11_from_8"]),
    ("U_ISO_EQUATOR_4", "U_ISO_EQUATOR_2", 0, np.eye(3)),
    ("LV_ISO_EQUATOR_2", "GEO", 0, np.eye(3)),
    ("LV_ISO_PLATFORM", "LV_ISO_LAUNCH", 0, np.eye(3)),
    *(
        (f"{t}_ISO_{n}", "ISO_EQUATOR_1", 0, ISO["orbit"]["outputs"][k])
        for t in ("SAT", "TAB")
        for n, k in (
            ("ORBIT_1", "C_14"),
            ("ORBIT_2", "C_15"),
            ("ORBIT_3", "C_16"),
            ("SAT_ORBIT", "C_31"),
        )
    ),
    ("U_ISO_ORBIT_3", "J2000", 10, ISO["orbit"]["outputs"]["C_16"]),
    ("F_ISO_SAT_ORBIT", "J2000", 5000, ISO["orbit"]["outputs"]["C_31"]),
    ("TAB_ISO_EQUATOR_3", "SAT_ISO_EQUATOR_3", 0, np.eye(3)),
    ("TAB_ISO_NATURAL", "SAT_ISO_NATURAL", 0, np.eye(3)),
    *(
        (f"{t}_ISO_{n}", f"{t}_ISO_LAUNCH", 50, ISO["velocity"]["outputs"][k])
        for t in ("LV", "U")
        for n, k in (("BODY", "C_26"), ("VELOCITY", "C_27"), ("SEMI_VELOCITY", "C_24"))
    ),
    *((f"LV_ISO_{n}", "LV_ISO_LAUNCH", 50, C26) for n in ("MANNED_LV", "LV_DOCK", "ESC_BODY")),
    ("ISO_ISO_MOON_PA", "ISO_MOON_ME", 0, ISO["moon_pa_me"]["outputs"]["C_iso"]),
    ("NAIF_ISO_MOON_PA", "ISO_MOON_ME", 0, ISO["moon_pa_me"]["outputs"]["C_naif"]),
    ("OWN_GSM", "GSM", 77, np.eye(3)),
    ("GSM_AT_T0", "GSM", 0, np.eye(3)),
    ("TS2_ISO_BODY", "TS2_TSCS", 0, np.eye(3)),
    ("ST_E", "J2000", 0, ST["E_from_J2000"]["outputs"]["C"]),
    *(
        (f"C_ST_{k[0]}", f"C_ST_{k[1]}", 0, ST["chain"]["outputs"][k])
        for k in ("AE", "LG", "OE", "OA")
    ),
    ("D_ST_O", "C_ST_A", 0, ST["chain"]["outputs"]["OA"]),
    *(
        (name, "C_ST_A", 0, ST["quaternions"]["outputs"]["RA"])
        for name in ("ST_R", "ST_RZ", "ST_RT")
    ),
    ("ST_S11", "ST_V", 0, ST["quaternions"]["outputs"]["RA"]),
    ("ST_B", "ST_R", 0, ST["quaternion_rate"]["outputs"]["VR"]),
    ("ST_P", "ST_V", 0, ST["principal_axes"]["outputs"]["PV"]),
    ("FGS_ST_V", "ST_E", 0, ST["onorbit_V"]["outputs"]["C_V_from_input"]),
]


@pytest.mark.parametrize(
    ("child", "parent", "second", "expected"), CASES, ids=[f"{c[0]}-{c[1]}" for c in CASES]
)
def test_worked_examples(kernels, child, parent, second, expected):
    with kernels.activated():
        close(spiceypy.pxform(parent, child, float(tf.Time(T0).et) + second), expected, 1e-9)


def test_every_system_is_tried_and_the_tree_is_valid(tree):
    root, frames = tree
    assert all(
        any(name.endswith(system.replace("#", "1")) for name in frames) for system in SYSTEMS
    )
    assert validate(root).ok
    text = " ".join(next(root.glob("fk/user*")).read_text().split())
    assert all(
        words in text
        for words in ("Definition: GUESSED", "frozen at 2026-02-03T00:00:00 UTC", "No conformance")
    )


def test_the_moon():
    kernels, example = tf.KernelSet(), ISO["moon_iau"]["outputs"]
    for frame, key in (("ISO_MOON_EQUATOR", "C_4"), ("ISO_MOON_ME", "C_5")):
        close(
            kernels.rotation(tf.Time.from_et(1000 * 86400), "ISO_MOON_J2000", frame), example[key]
        )
    close(
        arcsec_between(kernels.rotation(None, "ISO_MOON_ME", "ISO_MOON_PA"), np.eye(3)),
        103.91,
        0.01,
    )


def test_a_lunar_pck_is_used_when_given(tmp_path):
    path, angles = tmp_path / "moon_pa.bpc", [0.1, 0.4, 2.0]
    handle = spiceypy.pckopn(str(path), "made up", 0)
    spiceypy.pckw02(
        handle,
        31008,
        "J2000",
        8e8,
        9e8,
        "made up",
        1e8,
        1,
        1,
        np.ravel([angles, [0] * 3], "F"),
        8e8,
    )
    spiceypy.pckcls(handle)
    expected = reference.Rotation.from_euler("ZXZ", angles).inv().as_matrix()
    for given in (path, build(tmp_path / "tree", lunar_pck=path).meta_kernel):
        with tf.KernelSet(given) as kernels:
            close(kernels.rotation(T0, "J2000", "ISO_MOON_PA"), expected)
            assert (
                100 < arcsec_between(kernels.rotation(T0, "J2000", "ISO_MOON_ME"), expected) < 105
            )


def test_points_of_table_11(kernels):
    def moved(point, source, target, second=50):
        return kernels.transform_points(point, at(second), source, target)

    launch, horizon = ISO["launch"], ISO["horizon"]["outputs"]
    close(
        moved([[0, 0, 0], [100, 50, 2]], "LV_ISO_LAUNCH", "ISO_EQUATOR_4"),
        [launch["outputs"][k] for k in ("origin_in_11", "point_in_11")],
        1e-8,
    )
    close(coordinates.to_geodetic(launch["outputs"]["origin_in_11"]), [41, 100, 1])
    seen = moved(coordinates.from_geodetic([42, 102, 200]), "ISO_EQUATOR_4", "LV_ISO_HORIZON")
    close([seen, iso.to_horizontal(seen)], [horizon["xyz_19"], horizon["S_A_E"]], 1e-8)
    close(moved([1, 2, 3], "LV_ISO_LAUNCH_INERT", "LV_ISO_LAUNCH", 0), [1, 2, 3])
    close(kernels.state("SAT", T0, "ISO_EQUATOR_1"), ISO["orbit"]["outputs"]["state_in_8"], 1e-8)
    close(moved([0, 0, 0], "SAT_ISO_ORBIT_2", "SAT_ISO_SAT_ORBIT", 0), [0, 0, 7000], 1e-8)
    close(moved([0, 0, 0], "LV_ISO_ESC_LAUNCH", "LV_ISO_ESC_CENTROID"), -C26 @ [20, 30, 0], 1e-7)
    close(moved([0, 0, 0], "LV_ISO_ESC_CENTROID", "LV_ISO_ESC_BODY") * 1000, [2, 0.1, 0])
    close(moved([0, 0, 0], "LV_ISO_ESC_BODY", "LV_ISO_LV_DOCK") * 1000, [-9, -0.1, 0])
    close(moved([0, 0, 0], "ISO_HELIO_ECLIPTIC", "ISO_EQUATOR_1"), reference.sun(at(50))[0], 20)
    moon_km = reference.erfa.moon98(*reference.tt(at(50)))["p"] * reference.erfa.DAU / 1000
    close(moved([0, 0, 0], "ISO_EQUATOR_1", "ISO_MOON_J2000"), -moon_km, 40)
    with pytest.raises(tf.CoverageError, match="ST_V"):
        moved([0, 0, 0], "ST_V", "ST_B")


def test_frames_along_a_flight(kernels):
    seconds = np.array([10.0, 50, 99])
    velocity = flight(seconds)[:, 3:]
    natural = kernels.rotation(at(seconds), "LV_ISO_LAUNCH", "LV_ISO_NATURAL")
    assert arcsec_between(natural, reference.z_then_x(velocity, BEND)[:, [2, 0, 1]]) < 1
    airspeed = kernels.rotation(at(seconds), "LV_ISO_LAUNCH", "LV_ISO_ESC_VELOCITY")
    assert arcsec_apart(airspeed[:, 0], velocity - [0.02, 0, 0.03]) < 0.1
    close(
        kernels.transform([0, 1, 0], at(seconds), "LV_ISO_ESC_VELOCITY", "LV_ISO_ESC_CENTROID")[
            :, 2
        ],
        0,
    )
    assert "modelled" in {source.quality for source in kernels.sources("LV_ISO_VELOCITY")}


def test_guessed_and_constructed_axes(kernels):
    expected = reference.Rotation.from_euler("ZXY", [20, 10, 30], degrees=True).inv().as_matrix()
    close(kernels.rotation(None, "SAT_ISO_SAT_ORBIT", "SAT_ISO_SAT_BODY"), expected)
    radius = np.radians(0.2)
    close(
        kernels.transform(reference.unit(np.array([1, 0, 0.01])), None, "ST_V", "ST_S1"),
        [np.cos(radius), np.sin(radius), 0],
    )
    close(kernels.rotation(None, "ST_V", "ST_S2"), np.eye(3))


def test_the_satellites_own_standard_frames(example):
    times = at([100.0, 2000])
    r, v = np.split(files.orbit([100.0, 2000]), 2, axis=1)
    normal, north, north_1950 = (
        np.cross(r, v),
        reference.geo(times)[:, 2],
        ST["E_from_J2000"]["outputs"]["C"][1],
    )
    node, node_1950 = np.cross(reference.Z, normal), np.cross(north_1950, normal)
    expected = {
        "ISO_ORBIT_3": reference.z_then_x(normal, r),
        "ISO_SAT_ORBIT": reference.z_then_x(-r, v),
        "ISO_ORBIT_1": reference.z_then_x(normal, node),
        "ISO_EQUATOR_3": reference.z_then_x(reference.Z, node),
        "ISO_NATURAL": reference.z_then_x(normal, v),
        "ST_O": reference.z_then_x(r, v),
        "ST_L": reference.z_then_x(r, np.cross(north, r)),
        "ST_A": reference.z_then_x(node_1950, np.cross(normal, node_1950)),
    }
    for name, matrices in expected.items():
        assert arcsec_between(example.rotation(times, "J2000", f"TS2_{name}"), matrices) < 0.1, name
    close(example.transform([1, 0, 0], None, "TS2_ST_V", "TS2_TSCS"), reference.Z)


def test_define_adds_to_an_operations_tree(tmp_path, cli):
    build(tmp_path / "tree", ephemeris={"TS2": EXAMPLE_ORBIT}, start=at(0), stop=at(600))
    path = tmp_path / "mine.toml"
    path.write_text(
        f'[frames.fac_at_t0]\ntype = "frozen"\nof = "TS2_FAC"\nepoch = {T0}\n'
        "[frames.TS2_ISO_ORBIT_2]\nstep_s = 10\n"
    )
    assert cli("define", path, "-o", tmp_path / "tree").code == 0
    before = snapshot(tmp_path / "tree")
    assert (
        "nothing changed" in cli("define", path, "-o", tmp_path / "tree").err
        and snapshot(tmp_path / "tree") == before
    )
    assert "MODELLED" in cli("frames", "FAC_AT_T0", "-k", tmp_path / "tree").out
    build(tmp_path / "tree", nominal_spin=["TS2"])
    path.write_text(path.read_text().replace("T00:00", "T00:01"))
    define(path, tmp_path / "tree")
    close(tf.KernelSet(tmp_path / "tree").rotation(at(60), "TS2_FAC", "FAC_AT_T0"), np.eye(3))
    close(
        tf.KernelSet(tmp_path / "tree/mk/tracers_v002.tm").rotation(at(0), "TS2_FAC", "FAC_AT_T0"),
        np.eye(3),
    )
    with pytest.raises(tf.InputError, match="taken"):
        define(path, tmp_path / "tree", name="other")


def test_a_launch_of_1969(tmp_path):
    frames = {"A_ISO_LAUNCH": PAD, "A_ISO_LAUNCH_INERT": {"epoch": "1969-07-16T13:32:00"}}
    meta_kernel = define({"frames": frames}, tmp_path).meta_kernel
    spiceypy.kclear()
    spiceypy.furnsh(str(meta_kernel))
    close(
        spiceypy.pxform(
            "A_ISO_LAUNCH", "A_ISO_LAUNCH_INERT", spiceypy.str2et("1969-07-16T13:32:00")
        ),
        np.eye(3),
    )
    spiceypy.kclear()


def fixed(parent="GEO", **more):
    return {"type": "fixed", "parent": parent, "matrix": np.eye(3).tolist()} | more


def pointing_along(frame):
    return {
        "type": "two-vector",
        "primary": {"axis": "Z", "direction": [0, 0, 1], "frame": frame},
        "secondary": {"axis": "X", "position": "MOON"},
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            {"frames": {"A_ISO_LAUNCH": PAD | {"azimut": 1}}},
            r"A_ISO_LAUNCH\.azimut is an unknown key",
        ),
        ({"frames": {"A_ISO_LAUNCH": SITE}}, r"A_ISO_LAUNCH\.azimuth_deg is missing"),
        ({"frames": {"A_ISO_BODY": POSE}}, "needs the frame A_ISO_LAUNCH"),
        ({"frames": {"A_ISO_ORBIT_3": {}}}, r"add \[vehicles.A\]"),
        ({"frames": {"A" * 27: fixed()}}, "too long"),
        ({"frames": {"NINECHARS_ISO_LAUNCH": PAD}}, "its tag NINECHARS"),
        ({"frames": {"ISO_LAUNCH": PAD}}, "needs a tag"),
        ({"frames": {"A_ISO_LUNCH": PAD}}, "Did you mean ISO_LAUNCH"),
        ({"frames": {"gsm": fixed()}}, "gsm is a name that is taken"),
        ({"frames": {"J2000": fixed()}}, "J2000 is a name that is taken"),
        ({"frames": {"A": fixed(id=17)}}, "17, which is taken"),
        ({"frames": {"A": fixed("B"), "B": fixed("A")}}, "cycle: A -> B -> A"),
        ({"frames": {"A": fixed(matrix=np.diag([1, 1, -1]).tolist())}}, r"A\.matrix .*no rotation"),
        (
            {"frames": {"A": {"type": "fixed", "parent": "GEO", "quaternion": [1, 0, 0, 0]}}},
            r"A\.convention is missing",
        ),
        (
            {"frames": {"A": pointing_along("GSM"), "B": pointing_along("A")}},
            "frames.B rests on too many dynamic frames",
        ),
        (
            {
                "frames": {
                    "ST_V": {
                        "parent": "ST_E",
                        "guide_vectors": [[1, 0, 0], [1, 0, 0], [1, 1, 0]],
                        "marker": 1,
                        "marker_axis": "+V2",
                    }
                }
            },
            "ST_V .*coincide",
        ),
        (
            {"mountings": {"gyros": {"axes": [[1, 0, 0], [0, 1, 0], [1, 1, 0]]}}},
            r"gyros\.axes .*rank 2",
        ),
        ({"vehicles": {"TS1": {}}}, "TS1 is a name that is taken"),
        ({"frame": {}}, "frame is an unknown key"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_refusals_by_name(tmp_path, content, cause):
    with pytest.raises(tf.InputError, match=cause):
        define(content, tmp_path / "tree")
    assert not (tmp_path / "tree").exists()
