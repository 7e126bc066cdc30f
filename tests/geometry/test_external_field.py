"""Tsyganenko's models: their fields against IRBEM, and their lines against SciPy's traces."""

import pickle
import subprocess
import sys

import aacgmv2
import cdflib
import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames._fields import tsyganenko
from tracers_frames.geometry import ExternalField

from support import at

RE_KM = 6371.2
WIND = ("pdyn_npa", "dst_nt", "by_imf_nt", "bz_imf_nt")
NAMES = {
    "t89": ["kp"],
    "t96": WIND,
    "t01": [*WIND, "g1", "g2"],
    "ts04": [*WIND, *(f"w{n}" for n in range(1, 7))],
}
WHOLE = ["footpoint", "conjugate", "line"]
NOON = "2026-02-03T12:00"
# A northern pass of the example orbit, from closed lines over the polar cap to closed ones.
PASS = at(np.arange(16800, 17400))


def model(name, *values):
    return ExternalField(name, **dict(zip(NAMES[name], values, strict=True)))


T89, T96 = model("t89", 2), model("t96", 2, -20, 2, -5)


@pytest.fixture(scope="module")
def shipped():
    return tf.KernelSet()


def apart_deg(lat_deg, lon_deg, other_lat_deg, other_lon_deg):
    places = np.broadcast_arrays(lon_deg, lat_deg, other_lon_deg, other_lat_deg)
    return np.degrees(erfa.seps(*np.radians(places)))


# IRBEM's Fortran in spacepy 0.7, less its internal field, in GSM at 2015-07-02T09:00.
IRBEM_POINTS_RE = [[6.6, 0, 0], [-8, 3, 1], [2, -4, 6], [-13, -6, 4]]
IRBEM_NT = [
    ("t89", [4], "5.172 0 9.789 -38.614 11.357 -20.31 27.371 12.367 -18.647 29.078 11.214 -4.001"),
    (
        *("t96", [3, -60, -6, -3]),
        "-29.023 -3.86 -1.063 -39.79 11.675 -21.593 38.991 20.882 -27.199 30.834 6.505 -0.604",
    ),
    (
        *("t01", [2, -20, 4, -4, 3, 4]),
        "2.723 2.619 8.952 -22.217 5.874 -20.103 33.004 11.87 -15.152 23.145 8.947 -4.809",
    ),
    (  # The library alone is 2 nT off here.
        *("t01", [2, -20, -4, -4, 3, 4]),
        "2.723 -1.791 8.952 -22.217 1.464 -20.103 33.004 7.459 -15.152 23.145 4.536 -4.809",
    ),
    (
        *("ts04", [5, -120, -2, -9, 1, 2, 0.5, 3, 1.5, 4]),
        "3.657 1.577 12.373 -37.882 5.05 -29.457 61.536 17.722 -28.64 58.463 7.593 -7.149",
    ),
]


@pytest.mark.parametrize("copies", [1, 5], ids=["one by one", "as arrays"])
@pytest.mark.parametrize(("name", "values", "text"), IRBEM_NT)
def test_the_fields_are_irbems(shipped, name, values, text, copies):
    points_km = np.tile(IRBEM_POINTS_RE, (copies, 1, 1)) * RE_KM
    found_nt = geometry.external_field(
        shipped, points_km, "2015-07-02T09:00", "GSM", external=model(name, *values)
    )
    assert np.abs(found_nt - np.array(text.split(), float).reshape(4, 3)).max() < 0.1


# SciPy's DOP853 on IGRF-14 and geopack's scalar models, on 2026-05-04: the foot, the conjugate
# point, the length, the farthest distance and the mirror ratio.
TRACES = [
    (
        "00:57:50",
        [-2362.238, 1307.153, 6410.410],
        T89,
        "68.1383 150.5781 -50.9078 138.6797 11.934 5.152 1.24883",
    ),
    (
        "00:43:30",
        [2106.822, -3133.158, 5843.266],
        T89,
        "58.3580 303.2232 -76.5964 331.1225 13.711 5.994 1.25095",
    ),
    (
        "01:32:10",
        [-1288.552, 3372.126, -5969.420],
        T96,
        "-59.2066 111.7340 78.292 104.804 39.146 13.211 1.27803",
    ),
    ("00:00:00", [-940.783, 1694.051, -6702.101], T96, "-73.4946 120.5685 nan nan nan nan 1.27997"),
]


@pytest.mark.parametrize(("utc", "geo_km", "external", "text"), TRACES)
def test_lines_are_those_of_an_independent_trace(shipped, utc, geo_km, external, text):
    *places_deg, length_re, farthest_re, ratio = np.array(text.split(), float)
    line = geometry.field_line_coordinates(
        shipped, geo_km, f"2026-05-04T{utc}", "GEO", WHOLE, external=external
    )
    found_deg = [line[f"{end}_{x}_deg"] for end in ("foot", "conjugate") for x in ("lat", "lon")]
    assert found_deg == pytest.approx(places_deg, abs=0.02, nan_ok=True)
    sizes_re = [line["length_re"], line["farthest_re"]]
    assert sizes_re == pytest.approx([length_re, farthest_re], rel=0.005, nan_ok=True)
    assert line["closed"] == (not np.isnan(length_re))
    assert line["mirror_ratio"] == pytest.approx(ratio, abs=1e-4)
    assert line["loss_cone_deg"] == pytest.approx(np.degrees(np.arcsin(ratio**-0.5)), abs=0.01)


@pytest.mark.parametrize("start_re", [[-6.6, 1, -1.5], [9.6, 0, 1]], ids=["tail", "two dips"])
def test_the_weakest_field_is_that_along_scipys_line(shipped, start_re):
    to_gsm = shipped.rotation(NOON, "GEO", "GSM")
    tilt_rad, (t89, _) = (
        np.radians(geometry.dipole_tilt(shipped, NOON)),
        tsyganenko.functions_of("t89"),
    )

    def field_nt(gsm_re):
        return to_gsm @ geometry.igrf_field(shipped, gsm_re @ to_gsm * RE_KM, NOON) + t89(
            3, tilt_rad, *gsm_re
        )

    def heading(_, gsm_re, sense):
        return sense * (b := field_nt(gsm_re)) / np.linalg.norm(b)

    places_re = np.hstack(
        [
            solve_ivp(
                heading, (0, 7), start_re, args=[sense], rtol=1e-6, t_eval=np.arange(0, 7, 0.05)
            ).y
            for sense in (1, -1)
        ]
    ).T
    places_re = places_re[np.linalg.norm(places_re, axis=1) > 5]
    strengths_nt = [np.linalg.norm(field_nt(place)) for place in places_re]
    line = geometry.field_line_coordinates(
        shipped, np.multiply(start_re, RE_KM), NOON, "GSM", "line", external=T89
    )
    assert line["min_b_nt"] == pytest.approx(min(strengths_nt), abs=0.1)
    found_re = [line[f"min_b_{axis}_gsm_re"] for axis in "xyz"]
    assert found_re == pytest.approx(places_re[np.argmin(strengths_nt)], abs=0.05)


def test_a_model_of_one_tilt_a_call_gives_each_row_its_own(example):
    """T89 takes a tilt for each point. As a user's function it is given one a call."""
    _, t89 = tsyganenko.functions_of("t89")
    exact, blended = (
        geometry.track(example, "TS2", PASS[::5], WHOLE, external=external)
        for external in (T89, ExternalField(t89, kp=2))
    )
    assert 10 < exact["closed"].sum() < 110
    assert (blended["closed"] == exact["closed"]).all()
    far = [table[f"conjugate_{x}_deg"] for table in (exact, blended) for x in ("lat", "lon")]
    assert np.nanmax(apart_deg(*far)) < 0.005


def test_no_external_field_gives_igrfs_lines(example):
    times = PASS[-40::8]

    def for_single_points(parameters, tilt_rad, x, y, z):
        return (0.0, 0.0, 0.0) if x < 1e9 else None

    plain, zero = (
        geometry.track(example, "TS2", times, [*WHOLE, "aacgm", "b_total_nt"], external=external)
        for external in (None, ExternalField(for_single_points))
    )
    for name in plain.keys() - {"time"}:
        assert zero[name] == pytest.approx(plain[name], abs=0.01), name
    assert zero["external_model"][0] == "the function for_single_points"
    # A dipole's line is 2.76 L long, less what lies inside Earth.
    assert plain["length_re"] == pytest.approx(2.76 * plain["l_shell"] - 2.07, rel=0.03)


def test_masked_points_give_masked_lines_and_a_plain_name(shipped):
    points_km = np.ma.masked_equal([[7e3, 0, 2e3], [7e3, -1, 2e3]], -1)
    table = geometry.field_line_coordinates(shipped, points_km, NOON, "SM", "closed", external=T89)
    assert (table["closed"].tolist(), table["external_model"][1]) == ([1, None], "T89")


def test_a_users_function_gets_tsyganenkos_arguments(shipped):
    def echo(parameters, tilt_rad, x, y, z):
        return parameters[3] + 0 * x, tilt_rad + 0 * y, z

    external = ExternalField(echo, bz_imf_nt=-7, pdyn_npa=2)
    found = geometry.external_field(shipped, [0, 0, 3 * RE_KM], NOON, "GSM", external=external)
    assert found == pytest.approx([-7, np.radians(geometry.dipole_tilt(shipped, NOON)), 3])


@pytest.mark.parametrize(
    "function",
    [
        lambda parameters, tilt_rad, x, y, z: np.column_stack([x[:], y, z]),
        lambda parameters, tilt_rad, x, y, z: None,
        lambda parameters, tilt_rad, x, y, z: [x, y, z][parameters],
    ],
    ids=["transposed", "no answer", "other parameters"],
)
def test_a_faulty_function_is_refused(shipped, function):
    with pytest.raises(tf.InputError, match=r"must take \(parameters.*parameters="):
        geometry.external_field(shipped, 7e3 * np.eye(3), NOON, external=function)


def test_a_line_on_which_a_function_gives_no_number_is_blank(shipped, caplog):
    def near_earth(parameters, tilt_rad, x, y, z):
        return np.where(x * x + y * y + z * z < 9, 0.0, np.nan), 0 * y, 0 * z

    points_km = [[7e3, 0, 2e3], [2e3, 0, 7e3]]
    table = geometry.field_line_coordinates(
        shipped, points_km, NOON, "SM", "line", external=near_earth
    )
    assert table["closed"] == pytest.approx([1, np.nan], nan_ok=True)
    assert "1 of 2 traced lines are blank" in caplog.text


@pytest.mark.parametrize(
    ("hours", "has_value"),
    [([0, 3, 9, 12, 15], False), ([-400, 400], False), ([3, 4, 5, 6, 8, 9], True)],
)
def test_a_long_gap_in_a_driver_is_not_bridged(shipped, hours, has_value):
    external = ExternalField("t89", kp=(at(3600 * np.array(hours)), np.ones(len(hours))))
    field_nt = geometry.external_field(shipped, [7e3, 0, 0], at(7.5 * 3600), external=external)
    assert np.isfinite(field_nt).all() == has_value


def test_the_boundary_is_where_single_lines_change(example):
    found = geometry.open_closed_boundary(example, "TS2", PASS[0], PASS[-1], external=T89)
    assert found["into"].tolist() == ["open", "closed"]
    assert not found["driver_changed"].any()
    beside = found["time"][:, None] + np.array([-500, 500], "m8[ms]")
    closed = geometry.track(example, "TS2", beside, "closed", external=T89)["closed"]
    assert closed.tolist() == [[1, 0], [0, 1]]

    dense = found["time"][1] + np.arange(-6000, 12000, 40).astype("m8[ms]")
    quick, each = (
        geometry.track(example, "TS2", dense, WHOLE, external=T89, tolerance_arcsec=tolerance)
        for tolerance in (1e-3, None)
    )
    assert (quick["closed"] == each["closed"]).all()
    for name in ("foot_lat_deg", "conjugate_lat_deg", "length_re", "min_b_nt"):
        assert quick[name] == pytest.approx(each[name], rel=2e-3, nan_ok=True), name


def test_a_boundary_that_jumps_with_a_driver_says_so(example, caplog):
    kp = [0, 0, 7, 7, np.nan, 7]
    external = ExternalField("t89", kp=(at(16860 + 8 * np.arange(6)), kp))
    found = geometry.open_closed_boundary(example, "TS2", at(16860), at(16905), external=external)
    assert (found["into"][0], found["driver_changed"][0], found["kp"][0]) == ("open", True, 7)
    assert abs(found["time"][0] - at(16876)) < np.timedelta64(1, "s")
    assert "fill values or gaps for 8 s" in caplog.text
    with pytest.raises(tf.CoverageError, match="drivers have no value"):
        geometry.open_closed_boundary(example, "TS2", at(0), at(60), external=external)


def test_rows_without_drivers_are_blank_and_counted(example, caplog):
    external = ExternalField("t89", kp=(PASS[-60::20], [1, np.nan, 5]))
    columns = ["closed", "foot_lat_deg", "aacgm_lat_deg"]
    table = geometry.track(example, "TS2", PASS[-70::10], columns, external=external)
    is_blank = [True, False, False, True, True, False, False]
    assert (
        np.isnan(table["closed"]).tolist() == np.isnan(table["foot_lat_deg"]).tolist() == is_blank
    )
    assert not np.isnan(table["aacgm_lat_deg"]).any()
    assert "3 of 7 rows are blank" in caplog.text
    steady = geometry.track(example, "TS2", PASS[-10], columns, external=model("t89", 5))
    assert table["foot_lat_deg"][-1] == pytest.approx(steady["foot_lat_deg"], abs=1e-6)


@pytest.mark.parametrize(
    ("external", "gsm_re", "told"),
    [
        (model("t96", 12, -20, 0, -5), [3, 0, 0], "pdyn_npa outside 0.5 to 10"),
        (model("t01", 2, -80, 0, -5, 1, 1), [3, 0, 0], "dst_nt outside -50 to 20"),
        (model("ts04", 2, -900, 0, -5, *[1] * 6), [3, 0, 0], "dst_nt outside"),
        (T96, [14, 0, 0], "outside its magnetopause"),
        (T89, [14, 0, 0], "outside the usual magnetopause"),
        (T89, [-75, 0, 0], "past 70 Re"),
        (model("t01", 2, -20, 0, -5, 1, 1), [-16, 0, 0], "blank, since they lie past X = -15"),
        (T96, [9, 0, 0], None),
    ],
)
def test_what_is_outside_a_models_range_is_told(shipped, caplog, external, gsm_re, told):
    field_nt = geometry.external_field(
        shipped, np.multiply(gsm_re, RE_KM), NOON, "GSM", external=external
    )
    assert told in caplog.text if told else not caplog.text
    assert np.isnan(field_nt).all() == ("blank" in caplog.text)


def test_a_line_that_leaves_a_models_tail_is_told_and_prints_nothing(shipped, caplog, capsys):
    external = model("ts04", 2, -20, 0, -5, *[0.5] * 6)
    line = geometry.field_line_coordinates(
        shipped, np.multiply([-13, 0, 5], RE_KM), NOON, "GSM", WHOLE, external=external
    )
    assert (line["closed"], line["foot_lat_deg"] > 60) == (0, True)
    assert "pass X = -15 Re" in caplog.text
    assert not capsys.readouterr().out


def test_igrf_alone_warns_of_far_lines_and_keeps_its_conjugate_point(shipped, caplog):
    _, geo_km, *_ = TRACES[3]
    line = geometry.field_line_coordinates(shipped, geo_km, "2026-05-04", "GEO", WHOLE)
    assert apart_deg(line["conjugate_lat_deg"], line["conjugate_lon_deg"], 85.6, 283.8) < 0.05
    assert "IGRF alone misleads" in caplog.text


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("t96", {"pdyn_npa": 2}, "needs dst_nt, by_imf_nt, bz_imf_nt"),
        ("t89", {}, "needs kp"),
        ("t89", {"kp": 2, "dst_nt": 0}, "no driver 'dst_nt'"),
        ("t89", {"kp": 27}, "[Kk]p"),
        ("t96", dict(zip(WIND, [2, 0, 999.9, 0], strict=True)), "by_imf_nt"),
        ("t05x", {}, "T89, T96, T01, TS04"),
    ],
)
def test_no_driver_is_assumed_or_passed_over(name, values, message):
    with pytest.raises(tf.InputError, match=message):
        ExternalField(name, **values)


def test_the_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(tsyganenko, "find_spec", lambda name: None)
    monkeypatch.setattr(tsyganenko, "functions_of", tsyganenko.functions_of.__wrapped__)
    with pytest.raises(tf.InputError, match=r"geopack-vectorized.*\.\[external\]"):
        ExternalField("t89", kp=2)


def test_nothing_contacts_a_server():
    """The hook stops any attempt before it is made."""
    program = """
import os, pickle, sys
def refuse(event, arguments):
    if event.startswith(("socket.", "urllib.")):
        os._exit(3)
sys.addaudithook(refuse)
import tracers_frames as tf
from tracers_frames import geometry
for external in pickle.load(sys.stdin.buffer):
    geometry.field_line_coordinates(tf.KernelSet(), [0, 0, 7e3], "2026-02-03", external=external)
assert "geopack" not in sys.modules
"""
    models = [model(name, *values) for name, values, _ in IRBEM_NT]
    assert (
        subprocess.run([sys.executable, "-c", program], input=pickle.dumps(models)).returncode == 0
    )


@pytest.mark.parametrize(("share", "end"), [(0.4, "conjugate"), (0.6, "foot")])
def test_a_high_spacecraft_is_met_at_either_end_of_its_line(example, tmp_path, share, end):
    """It drifts through the satellite's line, south or north of the middle."""
    moment, seconds = at(17480), np.arange(-1200, 1201, 60)
    (line,) = geometry.field_lines(example, "TS2", moment, external=T89)
    times = moment + seconds.astype("m8[s]")
    gsm_km = line.gsm_re[int(share * len(line.gsm_re))] * RE_KM + np.outer(seconds, [0.3, 1.5, 0])
    rows = (f"{t},{x},{y},{z}" for t, (x, y, z) in zip(times, gsm_km, strict=True))
    (path := tmp_path / "far.csv").write_text("\n".join(["time,x_gsm_km,y_gsm_km,z_gsm_km", *rows]))
    shares = []
    options = {"external": T89, "progress": lambda done, total: shares.append(done / total)}
    found = geometry.conjunctions(
        example, "TS2", times[15], times[25], other=path, distance_km=300, **options
    )
    assert (shares == sorted(shares), len(shares) > 10, shares[-1]) == (
        True,
        True,
        pytest.approx(1),
    )

    each = np.arange(-90, 91)
    places_km = np.column_stack([np.interp(each, seconds, axis) for axis in gsm_km.T])
    when = moment + each.astype("m8[s]")
    ours = geometry.track(example, "TS2", when, "footpoint", external=T89)
    theirs = geometry.field_line_coordinates(example, places_km, when, "GSM", WHOLE, external=T89)
    apart_km = 6371.009 * np.radians(
        apart_deg(
            ours["foot_lat_deg"],
            ours["foot_lon_deg"],
            theirs[f"{end}_lat_deg"],
            theirs[f"{end}_lon_deg"],
        )
    )
    near = when[apart_km < 300]
    assert (found["site"].tolist(), found["external_model"].tolist()) == (["far"], ["T89"])
    ends = np.array([found["entry"][0], found["exit"][0]])
    assert (np.abs(ends - near[[0, -1]]) <= np.timedelta64(1, "s")).all()
    assert found["distance_km"][0] < 3


def test_aacgm_goes_back_to_aacgmv2s_places(shipped):
    moment, random = np.datetime64(NOON).item(), np.random.default_rng(5)
    lat_deg = random.uniform(35, 89.9, 40) * random.choice([-1, 1], 40)
    lon_deg, altitude_km = random.uniform(0, 360, 40), random.choice([0, 110, 600], 40)
    aacgm = aacgmv2.convert_latlon_arr(lat_deg, lon_deg, altitude_km, moment, "G2A|TRACE")[:2]
    by_longitude = geometry.aacgm_to_geographic(shipped, *aacgm, altitude_km, NOON)
    assert apart_deg(*by_longitude.values(), lat_deg, lon_deg).max() < 0.005
    mlt_h = aacgmv2.convert_mlt(aacgm[1], moment)
    by_mlt = geometry.aacgm_to_geographic(
        shipped, aacgm[0], None, altitude_km, NOON, aacgm_mlt_h=mlt_h
    )
    assert apart_deg(*by_mlt.values(), lat_deg, lon_deg).max() < 0.15  # That is 0.01 h.
    assert np.isnan(geometry.aacgm_to_geographic(shipped, 10, 0, 600, NOON)["lon_deg"])


def test_outputs_name_the_model_and_its_drivers(cli, example_tree, tmp_path):
    (path := tmp_path / "kp.csv").write_text(f"time,kp\n{at(16800)},2\n{at(17100)},\n{at(17400)},3")
    span = "--start", at(17050), "--stop", at(17450), "--step", 200
    track = "track", "TS2", "-k", example_tree, *span, "--add", "line", "--external", "t89"
    outcome = cli(*track, "--drivers", path)
    found = [(row["closed"], row["external_model"], row["kp"]) for row in outcome.rows]
    assert found == [("false", "T89", "2"), ("", "T89", "nan"), ("true", "T89", "3")]
    assert "1 of 3 rows are blank" in outcome.err

    assert cli(*track, "--drivers", "kp=2+", "-o", tmp_path / "out.cdf").code == 0
    written = cdflib.CDF(tmp_path / "out.cdf")
    assert "T89 with kp=2+" in str(written.globalattsget())
    assert written.varget("closed").tolist() == [0, 0, 1]
    assert "needs kp" in cli(*track).err
