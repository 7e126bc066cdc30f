"""crosscheck, on files whose copies and whose faults are made without our package."""

import json
import logging
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf

from support import REAL_DATA, at, files, needs_real_data, public, reference, simulation

SECONDS = public.SAMPLES_S[::4]
FIELD_NT = simulation.currents_nt(SECONDS) + np.array([30.0, -20, 10])
FRAMES = public.frames(SECONDS)


def in_frame(frame, vectors=FIELD_NT):
    return reference.turn(FRAMES[frame], vectors)


def turned(axis, angle_deg, vectors):
    return Rotation.from_euler(axis, angle_deg, degrees=True).apply(vectors)


def write(folder, copies, unit="nT", seconds=SECONDS, untidy=True):
    """Each copy gets its own noise, fill rows and NaN rows, and all share a gap."""
    random, kept = np.random.default_rng(1), (seconds < 5500) | (seconds > 5530) | (not untidy)
    variables = {"Epoch": public.epoch(seconds[kept])}
    for frame, values in copies.items():
        values = values + untidy * random.normal(0, 0.02, values.shape)
        if untidy:
            values[random.integers(len(values), size=(2, 3))] = [[[-1e31]], [[np.nan]]]
        variables[f"ts2_b_{frame.lower()}"] = public.vector(values[kept], unit, frame)
    return files.cdf(folder / "copies.cdf", variables, public.GLOBALS)


def write_table(path, columns, seconds=SECONDS, style="%.6f"):
    cells = np.char.mod(style, np.hstack(list(columns.values())))
    rows = map(",".join, np.column_stack([files.stamps(at(seconds)), cells]))
    path.write_text("\n".join([",".join(["time", *columns]), *rows, ""]))
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("public")


@pytest.fixture(scope="module")
def orbit(folder):
    with tf.from_files(ephemeris={"TS2": files.oem(folder / "o.oem", np.r_[5200:6201:20])}) as ks:
        yield ks


@pytest.fixture(scope="module")
def aci(folder):
    return public.aci(folder, scalar_first=False)


@pytest.fixture(scope="module")
def spinning(orbit, aci):
    with tf.from_files(attitude=aci, kernels=orbit, quaternion_order="scalar-last") as ks:
        yield ks


def test_a_sound_file_passes_on_its_own_positions(cli, tmp_path):
    done = cli("crosscheck", public.mag(tmp_path), "--json", "--quality", "measured")
    report = json.loads(done.out)
    checked = [pair for pair in report["pairs"] if pair["agrees"]]
    assert (done.code, report["agrees"], len(checked)) == (0, True, 11)
    assert max(pair["median_deg"] for pair in checked) < 0.001
    assert "warning" not in done.err
    others = [pair for pair in report["pairs"] if not pair["agrees"]]
    assert all("tss" in pair["names"][0] and "--attitude" in pair["remark"] for pair in others)
    assert not any("igrf" in name for pair in report["pairs"] for name in pair["names"])


@pytest.mark.parametrize("has_orbit", [False, True])
def test_the_turned_position_is_named_and_the_fields_are_not(tmp_path, orbit, has_orbit):
    states = files.orbit(SECONDS)
    in_geo = reference.geo_states(states, at(SECONDS))
    variables = {"Epoch": public.epoch(SECONDS)} | {
        f"ts2_{frame.lower()}_{name}": public.vector(values, unit, frame)
        for frame, name, unit, values in (
            ("GEI2000", "pos", "km", turned("z", -51, states[:, :3])),
            ("GEI2000", "vel", "km/s", turned("z", -51, states[:, 3:])),
            ("GEO", "pos", "km", in_geo[:, :3]),
            ("GEO", "vel", "km/s", in_geo[:, 3:]),
            ("GEI2000", "b", "nT", FIELD_NT),
            ("FAC", "b", "nT", in_frame("TS2_FAC")),
        )
    }
    path = files.cdf(tmp_path / "turned.cdf", variables)
    report = tf.crosscheck(path, orbit if has_orbit else ())
    assert [pair.agrees for pair in report.pairs] == [False, False, True]
    assert report.odd_ones_out == ("ts2_gei2000_pos", "ts2_gei2000_vel")
    for pair in report.pairs[:2]:
        assert "is turned by -51.00 deg about Z of GEI2000" in pair.causes[0]
        assert "time shift" in pair.causes[1]


@pytest.mark.parametrize("angle_deg", [0, -51])
def test_a_latitude_longitude_and_radius_are_a_position(tmp_path, angle_deg):
    states = files.orbit(SECONDS)
    x, y, z = reference.geo_states(states, at(SECONDS))[:, :3].T
    radii_km = np.linalg.norm(states[:, :3], axis=1)
    columns = {
        "x_j2000 (km),y_j2000 (km),z_j2000 (km)": turned("z", angle_deg, states[:, :3]),
        "lat,lon": np.degrees([np.arcsin(z / radii_km), np.arctan2(y, x)]).T,
        "r (km)": radii_km[:, None],
    }
    [pair] = tf.crosscheck(write_table(tmp_path / "places.csv", columns)).pairs
    assert pair.agrees == (not angle_deg)
    assert ("-51.00 deg about Z of J2000" in str(pair.causes)) == bool(angle_deg)


@pytest.mark.parametrize("shift_s", [0, 5])
def test_a_velocity_is_blamed_only_for_its_own_fault(tmp_path, shift_s):
    states = files.orbit(SECONDS + shift_s)
    in_geo = reference.geo_states(files.orbit(SECONDS), at(SECONDS))
    variables = {
        "Epoch": public.epoch(SECONDS),
        "gei2000_pos": public.vector(states[:, :3], "km", "GEI2000"),
        "gei2000_vel": public.vector(states[:, 3:], "km/s", "GEI2000"),
        "geo_pos": public.vector(turned("z", 0 if shift_s else 20, in_geo[:, :3]), "km", "GEO"),
        "geo_vel": public.vector(in_geo[:, 3:], "km/s", "GEO"),
    }
    places, speeds = tf.crosscheck(files.cdf(tmp_path / "states.cdf", variables)).pairs
    assert (places.agrees, speeds.agrees) == (False, not shift_s)
    assert ("holds the values of 5.000 s" in str(speeds.causes)) == bool(shift_s)


@cache
def shifted_frames(shift_s):
    return public.frames(SECONDS + shift_s)


def inertial_fvc():
    axes = reference.z_then_x(simulation.igrf_nt(SECONDS), files.orbit(SECONDS)[:, 3:])
    return reference.turn(axes, FIELD_NT)


def shifted(frame, shift_s):
    return reference.turn(shifted_frames(shift_s)[frame], FIELD_NT)


FAULTS = {
    "turn": ("SM", lambda: turned("y", 3, in_frame("SM")), ["+3.00 deg about Y of SM"]),
    "any turn": (
        "TS2_NEC",
        lambda: Rotation.from_rotvec([6, 0, 8], degrees=True).apply(in_frame("TS2_NEC")),
        ["10.00 deg about (0.600, 0.000, 0.800)"],
    ),
    "late orbit": ("TS2_NEC", lambda: shifted("TS2_NEC", 18), ["time shift", "18.0 s later"]),
    "late spin": ("TS2_TSCS", lambda: shifted("TS2_TSCS", 0.01), ["0.010 s later", "about Z"]),
    "slipped rows": ("SM", lambda: np.roll(in_frame("SM"), 3, axis=0), ["of 6.000 s earlier"]),
    "transpose": ("SM", lambda: reference.back(FRAMES["SM"], FIELD_NT), ["transpose"]),
    "inertial velocity": ("TS2_FVC", inertial_fvc, ["inertial velocity"]),
    "label": ("SM", lambda: in_frame("GSM"), ["is in GSM, not SM"]),
    "sign": ("TS2_NEC", lambda: in_frame("TS2_NEC") * [1, 1, -1], ["wrong sign in Z"]),
    "length": ("SM", lambda: in_frame("SM") * 1.002, ["1.002 times"]),
    "offset": ("SM", lambda: in_frame("SM") + np.array([0, 5.5, 0]), ["offset by"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_cause_is_named_with_the_odd_one_out(fault, tmp_path, spinning):
    frame, make, words = FAULTS[fault]
    path = write(tmp_path, {"GEI2000": FIELD_NT, "GEO": in_frame("GEO"), frame: make()})
    report = tf.crosscheck(path, spinning)
    assert [pair.agrees for pair in report.pairs] == [True, False, False]
    assert report.odd_ones_out == (f"ts2_b_{frame.lower()}",)
    causes = report.pairs[1].causes
    assert all(word in " ".join(causes) for word in words), causes
    # In a spinning frame, a turn, late axes and late values look alike. GSM is SM turned about Y.
    assert len(causes) == {"late spin": 3, "label": 2}.get(fault, 1), causes


def test_a_short_disagreement_does_not_hide_behind_the_median(cli, tmp_path):
    sm = in_frame("SM")
    sm[200:210] = turned("x", 20, sm[200:210])
    done = cli("crosscheck", write(tmp_path, {"GEI2000": FIELD_NT, "SM": sm}, untidy=False))
    text = " ".join(done.out.split())
    assert done.code == 1
    assert "in 10 of 300 rows compared, from 2026-02-03T01:36:40 to 2026-02-03T01:36:58" in text
    assert "+20.00 deg about X of SM" in text


def test_one_bad_length_is_found_outside_the_sample(tmp_path):
    seconds = np.arange(40_000) / 128
    body = np.random.default_rng(0).normal(0, 100, (seconds.size, 3))
    sensor = body @ reference.SENSORS["MAG"][0].T
    sensor[12_345] *= 1.5
    copies = {"TS2_TSCS": body, "TS2_MAG": sensor}
    report = tf.crosscheck(write(tmp_path, copies, seconds=seconds, untidy=False))
    assert (report.pairs[0].bad_rows, report.pairs[0].rows) == (1, 2001)
    assert "sample" in report.verdict


@pytest.mark.parametrize(("angle_deg", "agrees"), [(0.2, True), (0.4, False)])
def test_other_missions_frames_may_differ_a_little(tmp_path, angle_deg, agrees):
    copies = {"GSE": in_frame("GSE"), "GSM": turned("x", angle_deg, in_frame("GSM"))}
    report = tf.crosscheck(write(tmp_path, copies, untidy=False))
    assert report.agrees is agrees
    assert f"{angle_deg:+.2f} deg about X" in report.findings[0]


@pytest.mark.parametrize("style", ["%.1f", "%.2e"])
def test_printed_digits_are_allowed_for_and_hide_no_turn(tmp_path, style):
    small = FIELD_NT * np.geomspace(1e-4, 1, len(SECONDS))[:, None]
    gse, gsm = in_frame("GSE", small), in_frame("GSM", small)
    columns = {"BX_GSE,BY_GSE,BZ_GSE": gse, "BY_GSM,BZ_GSM": gsm[:, 1:]}
    assert tf.crosscheck(write_table(tmp_path / "a.csv", columns, style=style)).agrees
    columns["BY_GSM,BZ_GSM"] = turned("x", 10, gsm)[:, 1:]
    assert tf.crosscheck(write_table(tmp_path / "b.csv", columns, style=style)).agrees is False


def test_axes_that_are_ill_defined_are_allowed_for(tmp_path, example):
    """Another field model, 0.09 deg off, rolls FAC at a dip pole and FVC at the equator."""
    seconds = np.arange(0, simulation.SPAN_S, 20.0)
    states, times = files.orbit(seconds), at(seconds)
    velocity = reference.back(reference.geo(times), reference.geo_states(states, times)[:, 3:])
    field, vectors = turned("y", 0.09, simulation.igrf_nt(seconds)), np.ones((seconds.size, 3))
    copies = {"GEI2000": vectors} | {
        frame: reference.turn(reference.z_then_x(field, toward), vectors)
        for frame, toward in (("TS2_FAC", states[:, :3]), ("TS2_FVC", velocity))
    }
    report = tf.crosscheck(write(tmp_path, copies, seconds=seconds, untidy=False), example)
    assert report.agrees
    assert min(pair.largest_deg for pair in report.pairs) > 0.3


def test_positions_pair_across_forms_names_and_units(tmp_path):
    r_km = files.orbit(SECONDS)[:, :3]
    x, y, z = in_frame("GEO", r_km).T
    angles_deg = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    columns = {
        "x_gse (Re),y_gse (Re),z_gse (Re)": in_frame("GSE", r_km) / 6371.2,
        "where_x_sm (km),where_y_sm (km),where_z_sm (km)": in_frame("SM", r_km),
        "r (km),lat_geo,lon_geo": np.column_stack([np.linalg.norm(r_km, axis=1), *angles_deg]),
        "sun_x_gsm (km),sun_y_gsm (km),sun_z_gsm (km)": in_frame("GSM", r_km[::-1]),
    }
    report = tf.crosscheck(write_table(tmp_path / "places.csv", columns))
    assert report.agrees
    assert {pair.frames for pair in report.pairs} == {("GSE", "SM"), ("GSE", "GEO"), ("SM", "GEO")}


def test_velocities_may_differ_by_the_frames_motion(tmp_path):
    states = files.orbit(SECONDS)
    inertial = {"vx_gei2000 (km/s),vy_gei2000 (km/s),vz_gei2000 (km/s)": states[:, 3:]}
    places = {"x_gei2000 (km),y_gei2000 (km),z_gei2000 (km)": states[:, :3]}
    in_geo = reference.geo_states(states, at(SECONDS))[:, 3:]

    def checked(velocities, others):
        columns = inertial | {"vx_geo (km/s),vy_geo (km/s),vz_geo (km/s)": velocities} | others
        return tf.crosscheck(write_table(tmp_path / "v.csv", columns))

    assert "with the frames' motion" in checked(in_geo, places).findings[0]
    assert "rotation alone" in checked(in_frame("GEO", states[:, 3:]), places).findings[0]
    assert checked(turned("x", 2, in_geo), places).agrees is False
    assert "--ephemeris" in checked(in_geo, {}).pairs[0].remark
    assert checked(turned("x", 40, in_geo), {}).agrees is False


def test_packets_magnitudes_and_other_clocks(tmp_path):
    def packets(frame):
        return public.vector(in_frame(frame).reshape(-1, 10, 3), "nT", frame)

    gsm = in_frame("GSM")[::2]
    variables = {
        "Epoch": public.epoch(SECONDS[::10]),
        "EpochOffset": (files.INT8, np.arange(10) * 2 * 10**9, {"UNITS": "ns"}),
        "Slow": public.epoch(SECONDS[::2]),
        "Between": public.epoch(public.SAMPLES_S[1::4]),
        "b_geo": packets("GEO"),
        "b_gsm": public.vector(np.c_[gsm, np.linalg.norm(gsm, axis=1)], "nT", "GSM", "Slow"),
        "b_gei2000": public.vector(
            simulation.currents_nt(public.SAMPLES_S[1::4]) + np.array([30.0, -20, 10]),
            *("nT", "GEI2000", "Between"),
        ),
    }
    report = tf.crosscheck(files.cdf(tmp_path / "mixed.cdf", variables))
    assert [(pair.agrees, pair.rows) for pair in report.pairs] == [(1, 150), (1, 299), (1, 149)]


@pytest.mark.parametrize("meant", ["GEI2000", "GEI_TOD"])
def test_a_vague_gei_is_settled_by_the_values(tmp_path, meant):
    report = tf.crosscheck(write(tmp_path, {"GEI": in_frame(meant), "GEO": in_frame("GEO")}))
    assert (report.agrees, report.pairs[0].frames[0]) == (True, meant)


def test_what_cannot_be_checked_claims_nothing(cli, tmp_path):
    done = cli("crosscheck", write(tmp_path, dict.fromkeys(("GSE", "DMPA", "TS2_FAC"), FIELD_NT)))
    assert done.code == 0
    assert all(word in done.out for word in ("DMPA is not known", "--ephemeris", "Nothing was"))
    assert "agree" not in done.out
    alone = write_table(tmp_path / "one.csv", {"bx_gse,by_gse,bz_gse": FIELD_NT})
    assert tf.crosscheck(alone).agrees is None


def test_the_copies_settle_the_quaternions_and_magic(tmp_path, orbit, aci, caplog):
    with caplog.at_level(logging.WARNING, "tracers_frames"):
        report = tf.crosscheck(public.magic(tmp_path), orbit, attitude=aci)
    assert report.agrees
    assert report.quaternion_order == "scalar-last"
    assert report.quaternion_direction == "body-to-reference"
    assert report.sensor_readings == {"TS2_MAGIC": "words"}
    assert not [record for record in caplog.records if "wobbles" not in record.getMessage()]


def test_a_magic_that_follows_the_matrix_gets_a_remedy_that_works(cli, tmp_path):
    seconds = np.arange(5599, 5701.0)
    backward = simulation.attitude(seconds).inv().as_quat(scalar_first=True)
    attitude = files.table(tmp_path / "ts2_q.csv", "time,q1,q2,q3,q4", at(seconds), backward)
    copies = {"GEI2000": FIELD_NT, "TS2_MAGIC": turned("z", -45, in_frame("TS2_TSCS"))}
    path = write(tmp_path, copies)
    done = cli("crosscheck", path, "--attitude", attitude)
    text = " ".join(done.out.split())
    assert done.code == 1
    assert "are scalar-first and reference-to-body" in text
    assert "follows the definition's matrix (TSCS turned by +45 deg about Z)" in text
    mission = tmp_path / "mission.toml"
    mission.write_text(done.out.partition("--mission:\n")[2].partition("\n\n")[0])
    stated = "--quaternion-order", "scalar-first", "--quaternion-direction", "reference-to-body"
    again = cli("crosscheck", path, "--attitude", attitude, "--mission", mission, *stated)
    assert (again.code, "So do our kernels" in " ".join(again.out.split())) == (0, True)


@pytest.mark.parametrize(
    ("sensor", "angle_deg", "reading"),
    [("MAG", 45, "words"), ("MAG", -45, "matrix"), ("MSC", 180, "words"), ("MAG", 10, "neither")],
)
def test_the_other_sensors_need_no_attitude_beside_tscs(tmp_path, sensor, angle_deg, reading):
    copies = {"TS2_TSCS": FIELD_NT, f"TS2_{sensor}": turned("z", -angle_deg, FIELD_NT)}
    report = tf.crosscheck(write(tmp_path, copies))
    assert report.sensor_readings == {f"TS2_{sensor}": reading}
    assert report.agrees is (angle_deg == 45)


def test_a_file_despun_about_the_steady_axis_passes(tmp_path, orbit, aci):
    steady = reference.to_body(reference.spin(SECONDS)[0])[:, 2]
    sun = reference.sun(at(SECONDS))[0] - files.orbit(SECONDS)[:, :3]
    despun = reference.turn(reference.z_then_x(steady, sun), FIELD_NT)
    path = write(tmp_path, {"GEI2000": FIELD_NT, "TS2_TSS": despun})
    report = tf.crosscheck(path, orbit, attitude=aci, quaternion_order="scalar-last")
    assert report.agrees
    assert "--spin-axis attitude" in str(report.findings)


@needs_real_data
def test_the_real_mms_file_passes():
    report = tf.crosscheck(REAL_DATA / "real/mms1_fgm_brst_l2_20151016130524.cdf")
    assert [pair.frames for pair in report.pairs if pair.agrees] == [("GSE", "GSM")] * 2
    assert report.agrees
