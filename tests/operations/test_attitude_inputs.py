import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf

from support import (
    EXAMPLE_ORBIT,
    arcsec_between,
    at,
    close,
    files,
    foreign,
    random_seconds,
    reference,
)

SECONDS = np.arange(121.0)
TRUE, RATES = reference.spin(SECONDS)
FIRST, LAST = TRUE.as_quat(scalar_first=True), TRUE.as_quat()
AXIS = TRUE[0].apply(reference.Z)
# reference.spin is a 3-1-3 turn by 40, 115 and 20 + 60 t degrees.
RA_DEC = np.tile([40 - 90, 90 - 115], (121, 1))
PHASE = (20 + 60 * SECONDS[:, None]) % 360


def assert_is_the_spin(kernels, start=0, stop=120, tolerance_arcsec=0.1):
    seconds = start + random_seconds(300, stop - start)
    expected = reference.to_body(reference.spin(seconds)[0])
    assert (
        arcsec_between(kernels.rotation(at(seconds), "GEI2000", "TS2_TSCS"), expected)
        < tolerance_arcsec
    )
    close(kernels.angular_velocity(at(seconds), "TS2_TSCS"), RATES[:1].repeat(300, 0), 1e-5)


def spans(kernels):
    return (np.array(kernels.coverage("TS2_TSCS")) - at(0)) / np.timedelta64(1, "s")


def slope(values_of):
    return (
        values_of(reference.spin(SECONDS + 1e-4)[0]) - values_of(reference.spin(SECONDS - 1e-4)[0])
    ) / 2e-4


def euler_deg(rotation, sequence="ZXY"):
    return rotation.as_euler(sequence, degrees=True)


SWAPPED = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "ICRF"}
A2B = {"ATTITUDE_DIR": "A2B"}
AEMS = {
    "1 first": ("1.0", "QUATERNION", FIRST, A2B | {"QUATERNION_TYPE": "FIRST"}),
    "1 B2A": (
        "1.0",
        "QUATERNION",
        TRUE.inv().as_quat(),
        {"ATTITUDE_DIR": "B2A", "QUATERNION_TYPE": "LAST"},
    ),
    "1 swapped B2A": (
        "1.0",
        "QUATERNION",
        LAST,
        SWAPPED | {"ATTITUDE_DIR": "B2A", "QUATERNION_TYPE": "LAST"},
    ),
    "1 rate": (
        "1.0",
        "QUATERNION/RATE",
        np.hstack([LAST, np.degrees(RATES)]),
        A2B | {"QUATERNION_TYPE": "LAST", "RATE_FRAME": "REF_FRAME_B"},
    ),
    "1 euler rate": (
        "1.0",
        "EULER_ANGLE/RATE",
        np.hstack([euler_deg(TRUE), np.degrees(RATES)]),
        A2B | {"EULER_ROT_SEQ": "312", "RATE_FRAME": "REF_FRAME_B"},
    ),
    "1 euler rate as derivatives": (
        "1.0",
        "EULER_ANGLE/RATE",
        np.hstack([euler_deg(TRUE, "ZXZ"), np.degrees(RATES)]),
        A2B | {"EULER_ROT_SEQ": "313"},
    ),
    "1 spin": ("1.0", "SPIN", np.hstack([RA_DEC, PHASE, PHASE * 0 + 60]), A2B),
    "2": ("2.0", "QUATERNION", LAST, {}),
    "2 swapped": ("2.0", "QUATERNION", TRUE.inv().as_quat(), SWAPPED),
    "2 derivative": (
        "2.0",
        "QUATERNION/DERIVATIVE",
        np.hstack([LAST, slope(Rotation.as_quat)]),
        {},
    ),
    "2 swapped derivative": (
        "2.0",
        "QUATERNION/DERIVATIVE",
        np.hstack([TRUE.inv().as_quat(), slope(lambda r: r.inv().as_quat())]),
        SWAPPED,
    ),
    "2 angvel": (
        "2.0",
        "QUATERNION/ANGVEL",
        np.hstack([LAST, np.degrees(TRUE.apply(RATES))]),
        {"ANGVEL_FRAME": "EME2000"},
    ),
    "2 euler": ("2.0", "EULER_ANGLE", euler_deg(TRUE), {"EULER_ROT_SEQ": "ZXY"}),
    "2 euler derivative": (
        "2.0",
        "EULER_ANGLE/DERIVATIVE",
        np.hstack([euler_deg(TRUE), slope(euler_deg)]),
        {"EULER_ROT_SEQ": "ZXY"},
    ),
    "2 nutation": (
        "2.0",
        "SPIN/NUTATION",
        np.hstack([RA_DEC, PHASE, PHASE * 0 + [60, 0, 10, 0]]),
        {},
    ),
    "2 momentum": (
        "2.0",
        "SPIN/NUTATION_MOM",
        np.hstack([RA_DEC, PHASE, PHASE * 0 + 50, RA_DEC, PHASE * 0 + 10]),
        {},
    ),
}


@pytest.mark.parametrize("case", AEMS)
def test_an_aem_at_1_s_holds_a_steady_spin(built, tmp_path, case, caplog):
    version, kind, values, keywords = AEMS[case]
    part = files.segment("AEM", at(SECONDS), values, ATTITUDE_TYPE=kind, **keywords)
    assert_is_the_spin(built(attitude=files.message(tmp_path / "a", "AEM", part, version=version)))
    assert "WARNING" not in caplog.text


def test_an_aem_in_xml(built, tmp_path):
    rows = "".join(
        f"<attitudeState><quaternionState><EPOCH>{time}</EPOCH><quaternion><Q1>{x}</Q1><Q2>{y}</Q2><Q3>{z}</Q3><QC>{w}</QC></quaternion></quaternionState></attitudeState>\n"
        for time, (x, y, z, w) in zip(files.stamps(at(SECONDS)), LAST, strict=True)
    )
    keywords = {
        "REF_FRAME_A": "J2000",
        "REF_FRAME_B": "SC_BODY_1",
        "TIME_SYSTEM": "UTC",
        "ATTITUDE_TYPE": "QUATERNION",
        "USEABLE_START_TIME": "2026-034T00:00:10.5",
    }
    metadata = "".join(f"<{key}>{value}</{key}>" for key, value in (keywords | A2B).items())
    (tmp_path / "a").write_text(
        '<aem id="CCSDS_AEM_VERS" version="1.0"><body><segment>'
        f"<metadata>{metadata}</metadata><data>{rows}</data></segment></body></aem>"
    )
    kernels = built(attitude=tmp_path / "a")
    assert_is_the_spin(kernels, start=10.5)
    close(spans(kernels), [[10.5, 120]])


def test_an_aem_relative_to_the_earth(built, tmp_path):
    in_geo = Rotation.from_matrix(tf.KernelSet().rotation(at(SECONDS), "GEI2000", "GEO")) * TRUE
    relative = RATES - in_geo.inv().apply([0, 0, 7.292115e-5])
    part = files.segment(
        "AEM",
        at(SECONDS),
        np.hstack([in_geo.as_quat(), np.degrees(relative)]),
        ATTITUDE_TYPE="QUATERNION/ANGVEL",
        REF_FRAME_A="ITRF-93",
    )
    assert_is_the_spin(built(attitude=files.message(tmp_path / "a", "AEM", part)))


@pytest.mark.parametrize(
    ("header", "values", "options"),
    [
        ("time,qw,qx,qy,qz", FIRST * np.random.default_rng(0).choice([-1, 1], (121, 1)), {}),
        ("utc,QX,QY,QZ,QW", LAST, {}),
        ("time,q1,q2,q3,q4", LAST, {"quaternion_order": "scalar-last"}),
        ("# no header", FIRST, {"quaternion_order": "scalar-first"}),
        (
            "time,qw,qx,qy,qz",
            TRUE.inv().as_quat(scalar_first=True),
            {"quaternion_direction": "reference-to-body"},
        ),
        (
            "time,qw,qx,qy,qz,wx (deg/s),wy (deg/s),wz (deg/s)",
            np.hstack([FIRST, np.degrees(RATES)]),
            {},
        ),
        (
            "time,qw,qx,qy,qz,wx,wy,wz",
            np.hstack([FIRST, TRUE.apply(RATES)]),
            {"rate_axes": "reference"},
        ),
        ("time,ra_deg,dec_deg,phase_deg", np.hstack([RA_DEC, PHASE]), {"phase_origin": "node"}),
    ],
)
def test_tables(built, tmp_path, header, values, options):
    assert_is_the_spin(
        built(attitude=files.table(tmp_path / "a.csv", header, at(SECONDS), values), **options)
    )


def sun_phase_deg(seconds):
    despun = reference.z_then_x(AXIS, reference.sun(at(seconds))[0] - files.orbit(seconds)[:, :3])
    x, y, _ = reference.turn(despun, reference.spin(seconds)[0].apply([1, 0, 0])).T
    return np.degrees(np.arctan2(y, x))


def test_phase_from_the_sun(built, tmp_path):
    slow = SECONDS[::20]
    values = np.column_stack([np.tile(AXIS, (7, 1)), sun_phase_deg(slow), np.full(7, 6)])
    table = files.table(
        tmp_path / "a.csv", "time,axis_x,axis_y,axis_z,phase_deg,period_s", at(slow), values
    )
    assert_is_the_spin(built(EXAMPLE_ORBIT, table, start=at(0), stop=at(120)))


def test_sun_pulses_with_one_missed(built, tmp_path):
    pulses = np.delete(6.0 * np.arange(1, 20), 10)
    pulses -= (sun_phase_deg(pulses) + 30) / 60
    table = files.table(tmp_path / "a.csv", "sun_pulse,ra_deg,dec_deg", at(pulses), RA_DEC[:18])
    kernels = built(EXAMPLE_ORBIT, table, start=at(0), stop=at(200), sun_sensor_deg=30)
    close(spans(kernels), [pulses[[0, 9]], pulses[[10, -1]]], 2e-6)
    # The pulses are written to a microsecond, which is 0.2 arcsec of spin.
    assert_is_the_spin(kernels, pulses[0], pulses[9], tolerance_arcsec=0.3)


def test_the_missions_cdf_quaternions(built, tmp_path):
    variables = {
        "Epoch": (files.TT2000, files.tt2000(at(SECONDS)), {}),
        "ts2_l2_aci_quat_tscs_to_gei2000": (files.DOUBLE, LAST, {"DEPEND_0": "Epoch"}),
    }
    path = files.cdf(tmp_path / "aci.cdf", variables)
    assert_is_the_spin(built(attitude=path))  # Only this order spins about Z.
    assert_is_the_spin(built(attitude=path, quaternion_order="scalar-last"))


@pytest.mark.parametrize("rates", [True, False])
def test_an_existing_ck_with_its_clock(built, tmp_path, rates):
    frames, clock, _, attitude = foreign.write(tmp_path, SECONDS, rates)
    with pytest.raises(tf.InputError, match="--sclk TS2=FILE"):
        built(attitude=attitude)
    assert_is_the_spin(built(attitude=attitude, sclk={"TS2": clock}))
    assert_is_the_spin(built(attitude=attitude, source_kernels=[frames, clock]))


def test_our_own_nominal_ck_as_an_input(built, example, example_tree):
    kernels = built(attitude=next(example_tree.glob("ck/ts2_attitude*")), stop=at(600))
    times = at(random_seconds(50, 600))
    assert (
        arcsec_between(
            kernels.rotation(times, "GSM", "TS2_MAG"), example.rotation(times, "GSM", "TS2_MAG")
        )
        < 0.1
    )
    assert kernels.sources("TS2_MAG")[0].quality == "modelled"


@pytest.mark.parametrize("step_s", [3, 4, 6, 20])
def test_rates_carry_slow_sampling(built, tmp_path, step_s):
    assert_is_the_spin(
        built(
            attitude=files.attitude_table(tmp_path / "a.csv", np.arange(0, 121, step_s), rates=True)
        )
    )


@pytest.mark.parametrize("rates", [True, False])
def test_dropouts_are_never_bridged(built, tmp_path, rates):
    path = files.attitude_table(tmp_path / "a.csv", np.r_[0:20, 21:40, 46:90, 120:130], rates)
    lines = path.read_text().splitlines()
    lines[60] = ",".join([lines[60].partition(",")[0], *["-1e31"] * (4 + 3 * rates)])
    path.write_text("\n".join(lines))
    close(spans(built(attitude=path)), [[0, 39], [46, 65], [67, 89], [120, 129]])


@pytest.mark.parametrize(
    ("header", "seconds", "values", "cause"),
    [
        ("time,q1,q2,q3,q4", SECONDS, LAST, "leave open which is the scalar"),
        ("time,qw,qx,qy,qz", SECONDS[::4], FIRST[::4], "line 3: the spin aliases"),
        ("time,qw,qx,qy,qz", SECONDS[::6], FIRST[::6], "line 3: the spin aliases"),
        (
            "time,qw,qx,qy,qz",
            SECONDS,
            FIRST * np.where(SECONDS == 7, 0.9, 1)[:, None],
            "line 9: the quaternion has length 0.9",
        ),
        ("time,qw,qx,qy,qz", SECONDS.clip(1), FIRST, "line 3: conflicting duplicate"),
        (
            "time,qw,qx,qy,qz,wx,wy,wz",
            SECONDS,
            np.hstack([FIRST, np.degrees(RATES)]),
            "line 3: the rates contradict",
        ),
        ("# from TS1\ntime,qw,qx,qy,qz", SECONDS, FIRST, "is TS1"),
        ("time,ra_deg,dec_deg", SECONDS, RA_DEC, "no phase_deg column"),
    ],
)
def test_refusals(built, tmp_path, header, seconds, values, cause):
    with pytest.raises(tf.InputError, match=rf"a\.csv.*{cause}"):
        built(attitude=files.table(tmp_path / "a.csv", header, at(seconds), values))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (FIRST[::-1], "reversed"),
        (TRUE.inv().as_quat(scalar_first=True), "off axis"),
        (LAST, "off axis|reversed"),
    ],
)
def test_a_wrong_convention_is_warned_of(built, tmp_path, caplog, values, words):
    built(attitude=files.table(tmp_path / "a.csv", "time,qw,qx,qy,qz", at(SECONDS), values))
    assert any(f"the spin is {word}" in caplog.text for word in words.split("|"))


def test_nominal_spin_about_the_cusp_field(example):
    seconds = np.arange(0, 86400, 11)
    positions = files.orbit(seconds)[:, :3]
    x, _, z = reference.unit(reference.turn(reference.earth_frames(at(seconds))["SM"], positions)).T
    cusp = (x > 0) & (z > np.sin(np.radians(60))) & (z < np.sin(np.radians(85)))
    mean = reference.unit(
        reference.unit(reference.field(positions[cusp], at(seconds[cusp]))).mean(axis=0)
    )
    assert (
        np.degrees(np.arccos(example.transform(reference.Z, at(7), "TS2_TSCS", "GEI2000") @ mean))
        < 0.2
    )
    for satellite, period_s in (("TS1", 10), ("TS2", 6)):
        close(example.angular_velocity(at(7), f"{satellite}_TSCS"), [0, 0, 2 * np.pi / period_s])
