"""Labels as real tables and containers have them."""

import collections
import logging

import dask.dataframe
import erfa
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from astropy import table, units

import tracers_frames as tf
from tracers_frames import coordinates, geometry, plots
from tracers_frames.geometry._sites import Sites

from support import at, close, files, reference

NOON = "2020-07-04T12:30:00"
GEODETIC = "--from", "GEO", "--from-coordinates", "geodetic"
CUSP = "2026-02-03T04:46"


@pytest.fixture
def convert(cli, tmp_path):
    def call(text, *options):
        (tmp_path / "in.txt").write_text(text, encoding="utf-8")
        return cli("convert", tmp_path / "in.txt", *options)

    return call


@pytest.fixture
def warnings(caplog):
    return lambda: [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]


def _last_three(outcome):
    return np.array([list(row.values())[-3:] for row in outcome.rows], float)


@pytest.mark.parametrize(
    ("header", "cells", "utc"),
    [
        ("yr mn dy hr min sec msec", "2020 7 4 12 30 0 0", NOON),
        ("year mo dy hr mn sc msc", "2020 7 4 12 30 0 900", f"{NOON}.9"),
        ("year doy fraction_of_day", "2020 186 0.75", "2020-07-04T18:00"),
        ("year doy ms_of_day", "2020 186 45000500", f"{NOON}.5"),
        ("year doy hour sod", "2020 186 12 45000", NOON),
        ("year doy hour min", "2020 186.5208 12 30", NOON),
        ("date hour_utc minute", "2020-07-04 12 30", NOON),
        ("time(UTC+2)", "2020-07-04T14:30", NOON),
        ("time(UTC+2)", "2020-07-04T14:30+02:00", NOON),
        ("date time[GMT-03:30]", "2020-07-04 09:00", NOON),
        ("time(+2h)", "2020-07-04T14:30", NOON),
        ("year month day hour min s", "2020 7 4 12 30 6", "2020-07-04T12:30:06"),
        ("date UT(min)", "2020-07-04 750", NOON),
        ("date decimal_hour", "2020-07-04 12.5", NOON),
        ("packet_time", NOON, NOON),
        ("sun_pulse", NOON, NOON),
        ("time_tai", "2020-07-04T12:30:37", NOON),
        ("GPST", "2020-07-04T12:30:18", NOON),
        ("Date_UTC year doy hour", f"{NOON} 2020 186 12", NOON),
        ("fgm_time_tag counts", f"{NOON} 17", NOON),
    ],
)
def test_all_of_a_time_is_used(convert, header, cells, utc):
    done = convert(f"{header} x y z\n{cells} 1e5 0 0\n", "--from", "GEO", "--to", "GEI2000")
    close(_last_three(done), [1e5 * reference.geo(np.datetime64(utc))[0]], 0.3)
    assert done.is_quiet


@pytest.mark.parametrize(
    ("header", "cells", "quoted", "option"),
    [
        ("time_local", NOON, "time_local", ("--time-scale", "UTC")),
        ("Zeit(MEZ)", NOON, "Zeit(MEZ)", ("--time-scale", "UTC")),
        ("time (GMT/BST)", NOON, "GMT/BST", ("--time-scale", "UTC")),
        ("solar time", NOON, "solar time", ("--time-scale", "UTC")),
        ("date,time,sec", "2020-07-04,12:30,6", "--time-column 1,2,3", ("--time-column", "1,2,3")),
        ("time_ut1", NOON, "time_ut1", None),
        ("time,msec", f"{NOON},250", "msec", ("--time-column", "time")),
        ("time,tz", f"{NOON},CET", "tz", ("--time-scale", "UTC")),
        ("date,time,half", "2020-07-04,01:30,PM", "half", ("--time-column", "date,time")),
        ("date,Stunde", "2020-07-04,12", "Stunde", ("--time-column", "date")),
        ("year,Monat,day,hour", "2020,7,4,12", "Monat", None),
        ("# Time zone: AKST\ntime", NOON, "AKST", ("--time-scale", "UTC")),
        ("date", "2020-07-04,1,2,3\n2020-07-04", "all at 2020-07-04", ("--time-column", "1")),
    ],
)
def test_a_doubtful_time_is_told_until_an_option_settles_it(convert, header, cells, quoted, option):
    arguments = f"{header},x,y,z\n{cells},1e5,0,0\n", "--from", "GEO", "--to", "GSM"
    warned = [line for line in convert(*arguments).err.splitlines() if line.startswith("warning")]
    assert len(warned) == 1
    assert quoted in warned[0]
    assert option is None or convert(*arguments, *option).is_quiet


def test_milliseconds_beside_a_whole_time_can_be_added(convert):
    text = f"time,ms,x,y,z\n{NOON},900,1e5,0,0\n"
    done = convert(text, "--from", "GEO", "--to", "GEI2000", "--time-column", "time,ms")
    close(_last_three(done), [1e5 * reference.geo(np.datetime64(f"{NOON}.9"))[0]], 0.3)


def test_a_commented_header_is_a_header(convert):
    text = f"# SAT: none\n#  UTC  Lat (deg)  Lon (deg)  Rad (Re)\n{NOON}Z 1.5 60.0 6.6\n"
    assert "--from-coordinates latitude" in convert(text, "--from", "GEO", "--to", "GSM").err
    done = convert(
        text, "--from", "GEO", "--to", "GEO", "--from-coordinates", "latitude", "--points"
    )
    close(_last_three(done), [[3.299, 5.714, 0.173]], 1e-3)
    foreign = f"# Zeit Breite Weite Ferne\n{NOON}Z 1.5 60.0 6.6\n", "--from", "GEO", "--to", "GSM"
    assert "Breite" in convert(*foreign).err
    assert convert(*foreign, "--columns", "2,3,4").is_quiet
    units = f"#utc,c1,c2,c3,idx,rho,tn\n#[s],[deg],[deg],[km],[],[kg],[K]\n{NOON},1,2,3,4,5,6\n"
    assert "not Cartesian" in convert(units, "--from", "GEO", "--to", "GSM").err


@pytest.mark.parametrize(
    "names",
    [
        "bx,by,bz",
        "Jx (nA/m^2),Jy (nA/m^2),Jz (nA/m^2)",
        "a,b,c",
        "col1,col2,col3",
        "B_1,B_2,B_3",
        "BOUX,BOUY,BOUZ",
        "probe7_x,probe7_y,probe7_z",
        "bx_avg,by_avg,bz_avg",
        "Bx_gse_qq,By_gse_qq,Bz_gse_qq",
        "BX_GSE_(@_x_)_nT,BY_GSE_(@_y_)_nT,BZ_GSE_(@_z_)_nT",
    ],
)
def test_clean_labels_get_no_warning(convert, names):
    assert convert(f"time,{names}\n{NOON},1,2,3\n", "--from", "GSE", "--to", "GSM").is_quiet


@pytest.mark.parametrize(
    "names", ["foo,bar,baz", "bx_qqq,by_qqq,bz_qqq", "xqqq,yqqq,zqqq", "Nord,Ost,Unten"]
)
def test_columns_settle_unknown_words(convert, names):
    arguments = f"time,{names}\n{NOON},1,2,3\n", "--from", "GSE", "--to", "GSM"
    assert f"in.txt: {names.split(',')[0]}" in convert(*arguments).err.partition("warning")[2]
    assert convert(*arguments, "--columns", names).is_quiet


@pytest.mark.parametrize("names", ["dbn_geo,dbe_geo,dbz_geo", "Be,Bn,Bu", "Br,Btheta,Bphi"])
@pytest.mark.parametrize("is_chosen", [False, True])
def test_local_axes_are_not_earths(convert, names, is_chosen):
    options = ("--columns", names) * is_chosen
    done = convert(f"time,{names}\n{NOON},1,2,3\n", "--from", "GEO", "--to", "GSM", *options)
    assert done.code == 1
    assert "local axes" in done.err


@pytest.mark.parametrize(
    "columns",
    [
        {"Be": 2.0, "Bn": 1.0, "Bu": -3.0},
        {"Br": -3.0, "Btheta": -1.0, "Bphi": 2.0},
        {"south": -1.0, "west": -2.0, "down": 3.0},
        {"dbz": 3.0, "dbn": 1.0, "dbe": 2.0},
    ],
)
def test_local_axes_are_used_in_a_local_frame(convert, example, example_tree, warnings, columns):
    r = example.position("TS2", CUSP, "GEO")
    east = np.cross([0, 0, 1], r) / np.hypot(*r[:2])
    expected = np.cross(r / np.linalg.norm(r), east) + 2 * east - 3 * r / np.linalg.norm(r)
    turned = example.transform(pd.DataFrame([columns]), CUSP, "TS2_NEC", "GEO")
    close(turned[["x", "y", "z"]], [expected], 1e-8)
    text = pd.DataFrame([{"time": CUSP, **columns}]).to_csv(index=False)
    done = convert(text, "--from", "TS2_NEC", "--to", "GEO", "-k", example_tree)
    close(_last_three(done), [expected], 1e-8)
    assert [name[-5] for name in list(done.rows[0])[-3:]] == ["x", "y", "z"]
    elements = geometry.field_elements(pd.DataFrame([columns]))
    close(elements["declination_deg"], [np.degrees(np.arctan2(2, 1))], 1e-12)
    close(elements["inclination_deg"], [np.degrees(np.arctan2(3, 5**0.5))], 1e-12)
    assert not [text for text in warnings() if "modelled" not in text.lower()]


def test_a_clusters_frame_and_a_latitude_named_theta(cli, tmp_path):
    path = tmp_path / "in.cdf"
    attributes = {"FRAME": "vector>gse_xyz", "DEPEND_0": "Epoch"}
    epochs = files.TT2000, tf.Time(at([0, 1])).tt2000, {}
    files.cdf(path, {"Epoch": epochs, "E": (files.DOUBLE, np.ones((2, 3)), attributes)})
    assert "; GSE;" in cli("convert", path, "--variable", "E", "--to", "GSM").err
    angles = xr.DataArray(
        [[10.0, 10, 0]],
        {"part": ["r", "theta", "phi"]},
        ("row", "part"),
        attrs={"VALIDMIN": [0, -90, 0]},
    )
    with pytest.raises(tf.InputError, match="--from-coordinates latitude"):
        tf.KernelSet().transform(angles, NOON, "GSE", "GSM")
    close(coordinates.from_latitude(angles), [[9.848, 0, 1.736]], 1e-3)


class WithAttributes(np.ndarray):
    """As spacepy's dmarray."""

    attrs = {"UNITS": "m", "COORDINATE_SYSTEM": "GEO"}  # noqa: RUF012


METRES = pd.DataFrame({"z_m": [0.0], "y_m": [7e6], "x_m": [0.0]})


@pytest.mark.parametrize(
    "make",
    [
        lambda: METRES,
        lambda: pa.table(METRES),
        lambda: pa.table(METRES).to_batches()[0],
        lambda: dask.dataframe.from_pandas(METRES),
        lambda: METRES.to_records(index=False),
        lambda: table.QTable({name[0]: METRES[name].to_numpy() * units.m for name in METRES}),
        lambda: np.array([[0, 7e6, 0]]).view(WithAttributes),
        lambda: pytest.importorskip("polars").DataFrame(METRES.to_dict("list")),
        lambda: pytest.importorskip("polars").LazyFrame(METRES.to_dict("list")),
    ],
)
def test_every_table_keeps_its_order_and_unit(make):
    close(coordinates.to_geodetic(make()), [[0, 90, 7000 - 6378.137]], 1e-9)


def test_attributes_of_any_array_give_its_frame():
    with pytest.raises(tf.InputError, match="says GEO"):
        tf.KernelSet().transform(np.ones((1, 3)).view(WithAttributes), NOON, "GSE", "GSM")


@pytest.mark.parametrize(("name", "clock"), [("t (UTC-9)", "03:30:00"), ("tai", "12:30:37")])
def test_the_name_of_an_index_gives_its_zone_or_scale(name, clock):
    rows = pd.DataFrame([[1e5, 0, 0]], pd.DatetimeIndex([f"2020-07-04 {clock}"], name=name))
    turned = tf.KernelSet().transform(rows, None, "GEO", "GEI2000")
    close(turned, [1e5 * reference.geo(np.datetime64(NOON))[0]], 0.3)


@pytest.mark.parametrize(
    "given",
    [
        "name,lat,lon (deg W),alt_m\nA,64.8,147.5,304.8\n",
        "name,lat,lon (\u00b0W),elevation (ft)\nA,64.8,147.5,1000\n",
        "name,lat,lon,alt\n,degrees_north,degrees_west,m\nA,64.8,147.5,304.8\n",
        "name,lat,N/S,lon,E/W,height_km\nA,64.8,N,147.5,W,0.3048\n",
        "name,lat (N/S),lon (+E/-W),ALT_M\nA,64.8,-147.5,304.8\n",
        "name,lat,lon (west negative),alt (m asl)\nA,64.8,-147.5,304.8\n",
        "name,lat,lon,region,alt\nA,64.8,212.5,West,0.3048\n",
        "code,mlat,mlon,glat,glon,alt\nA,65,265,64.8,212.5,0.3048\n",
        pd.DataFrame({"west_lon": [147.5], "lat": [64.8], "alt_m": [304.8]}, index=["A"]),
        {"A": pd.Series({"lon": 212.5, "alt": 0.3048, "lat": 64.8})},
        {"A": {"longitude": -147.5, "latitude": 64.8, "altitude": 304.8 * units.m}},
        {"A": collections.namedtuple("Site", "lon lat alt")(212.5, 64.8, 0.3048)},
    ],
)
def test_sites_are_read_by_name(tmp_path, warnings, given):
    if isinstance(given, str):
        (tmp_path / "sites.csv").write_text(given, encoding="utf-8")
    sites = Sites.of(tmp_path / "sites.csv" if isinstance(given, str) else given)
    close(sites.geo_km, [erfa.gd2gc(1, np.radians(212.5), np.radians(64.8), 304.8) / 1e3], 1e-9)
    assert sites.names == ["A"]
    assert not warnings()


@pytest.mark.parametrize(
    ("columns", "quoted"),
    [
        ({"lat": 64.8, "lon_ouest": 147.5}, "lon_ouest"),
        ({"mlat": 65.0, "mlon": 265.0}, "mlat"),
        ({"lat_deg": 64, "lat_min": 48, "lon_deg": 147}, "lat_min"),
        ({"lat": 64.8, "lon": 147.5, "H\u00f6he (m)": 300}, "H\u00f6he"),
    ],
)
def test_doubtful_sites_are_told(warnings, columns, quoted):
    Sites.of(pd.DataFrame([columns]))
    assert quoted in warnings()[0]


def _frame(stem, tail, row=(1.0, 2.0, 3.0)):
    return pd.DataFrame([row], columns=[f"{stem}{axis}{tail}" for axis in "xyz"])


def test_our_own_results_are_checked_when_they_come_back(example, warnings):
    field = _frame("b", "_ts2_mag", (1e4, 2e4, 3e4))
    residual = geometry.delta_b(example, field, CUSP, "TS2_MAG", "GSM")
    for b_nt, cause in (
        (_frame("b", "_geo"), "one frame"),
        (field, "one frame"),
        (residual, "residual"),
    ):
        with pytest.raises(tf.InputError, match=cause):
            geometry.drift(_frame("e", "_gsm"), b_nt)
    with pytest.raises(tf.InputError, match="not named as X and Y"):
        geometry.electric_field(example, _frame("e", "")[["ey", "ez"]], CUSP, "TS2_EFI", "GSM")
    with pytest.raises(tf.InputError, match="in GSM, not in GSE"):
        plots.series(example, _frame("b", "_gsm"), CUSP, "GSE", satellite="TS2")
    example.transform(field, CUSP, "TS2_MAGIC", "GSM")
    assert "bx_ts2_mag says TS2_MAG" in warnings()[-1]
    example.transform(_frame("b", "_ts2_fac_measured"), CUSP, "TS2_FAC", "GSM")
    assert any("says FAC_MEASURED" in text for text in warnings())


def test_electric_units_and_a_wrong_field(example, warnings):
    def electric(data, **more):
        return np.asarray(
            geometry.electric_field(
                example, data, CUSP, "GEO", "GEO", satellite="TS2", corrected=True, **more
            )
        )

    for tail in ("_V_m", " (V m**-1)", " [V/m]"):
        close(electric(_frame("e", tail, (1e-3, 2e-3, 3e-3))), [[1e-3, 2e-3, 3e-3]], 1e-15)
        close(geometry.drift(_frame("e", tail, (0.04, 0, 0)), [0, 0, 4e4]), [[0, -1, 0]], 1e-12)
    assert not warnings()
    electric(_frame("e", " (V)"))
    assert "ex (V)" in warnings()[-1]
    model_nt = geometry.igrf_field(example, example.position("TS2", CUSP, "GEO"), CUSP)
    electric([1.0, 2, 3], b_nt=2 * model_nt)
    assert "2 times as strong as IGRF" in warnings()[-1]
    electric([1.0, 2, 3], b_nt=model_nt / 1000)
    assert "not in nT" in warnings()[-1]


@pytest.mark.parametrize(("radius", "unit"), [(6982e3, "metres"), (1.1, "Earth radii")])
def test_a_distance_is_a_witness_of_its_unit(cli, convert, radius, unit):
    done = cli("magnetic", "--at", f"{radius},0,0", "--time", NOON, "--from", "GEO")
    assert unit in done.err
    arguments = (
        f"x,y,z\n{radius},0,0\n",
        "--from",
        "GEO",
        "--to",
        "GEO",
        "--to-coordinates",
        "geodetic",
    )
    assert unit in convert(*arguments).err
    assert convert(*arguments, "--unit", "km").is_quiet


def test_build_reads_the_same_labels(built, tmp_path):
    seconds = np.arange(61)
    plain = pd.read_csv(files.attitude_table(tmp_path / "plain.csv", seconds, rates=True))
    expected = built(attitude=tmp_path / "plain.csv").rotation(at(30.5), "TS2_TSCS", "GEI2000")
    changed = plain.rename(columns={"time": "time_tai", **{f"w{a}": f"w{a} (rpm)" for a in "xyz"}})
    changed["time_tai"] = at(seconds + 37)
    changed.iloc[:, -3:] *= 30 / np.pi
    changed.to_csv(tmp_path / "changed.csv", index=False)
    close(
        built(attitude=tmp_path / "changed.csv").rotation(at(30.5), "TS2_TSCS", "GEI2000"),
        expected,
        1e-8,
    )


@pytest.mark.parametrize(
    ("header", "options", "quoted"),
    [
        ("time,inertial_x,inertial_y,inertial_z", ("--from", "GEO"), "inertial_x"),
        ("time,bx_sc,by_sc,bz_sc", ("--from", "GSE"), "bx_sc"),
        ("time,x_wgs84,y_wgs84,z_wgs84", ("--from", "GSE"), "x_wgs84"),
        ("time,x_wgs84,y_wgs84,z_wgs84", ("--from", "GEO"), None),
        (
            "time,bx_ts1_tscs,by_ts1_tscs,bz_ts1_tscs",
            ("--from", "TS2_TSCS", "--gaps", "fill"),
            "TS1_TSCS",
        ),
        ("# All vectors are in GSM\ntime,x,y,z", ("--from", "GSE"), "in GSM"),
        ("# All vectors are in GSM\ntime,x,y,z", ("--from", "GSM"), None),
        ("# col 2: Bz\n# col 3: By\n# col 4: Bx", ("--from", "GSE"), "Bz, By, Bx"),
        ("# IAGA Code: BOU\ntime,X,Y,Z", ("--from", "GEO"), "observatory"),
        ("# altitude in metres\ntime,lat,lon,alt", GEODETIC, "altitude in metres"),
        ("# longitudes are positive west\ntime,lat,lon,alt", GEODETIC, "positive west"),
    ],
)
def test_what_the_labels_say_otherwise_is_told(convert, header, options, quoted):
    done = convert(f"{header}\n{NOON},1,2,3\n", *options, "--to", "SM")
    assert quoted in done.err.partition("warning:")[2] if quoted else done.is_quiet


def test_hemispheres_in_columns_are_told(convert):
    text = f"time,lat,lon,EW,alt\n{NOON},60,150,W,600\n"
    assert "'EW' is not used" in convert(text, *GEODETIC, "--to", "GEO").err


@pytest.mark.parametrize("unit", ["10^3 km", "1e3 km", "Mm"])
def test_multiples_of_a_unit(unit):
    close(coordinates.to_geodetic(_frame("", f" ({unit})", (7, 0, 0))), [[0, 0, 621.863]], 1e-9)


def test_an_xarray_times_zone(warnings):
    def turned(clock, **attributes):
        time = xr.DataArray(np.array([f"2020-07-04T{clock}"], "M8[ns]"), dims="t", attrs=attributes)
        rows = xr.DataArray([[1e5, 0, 0]], {"t": time}, ("t", "axis"))
        return tf.KernelSet().transform(rows, None, "GEO", "GEI2000")

    expected = [1e5 * reference.geo(np.datetime64(NOON))[0]]
    close(turned("21:30", timezone="UTC+9"), expected, 0.3)
    close(turned("12:30", TIME_SCALE="Terrestrial Time"), expected, 0.3)
    assert not warnings()
    turned("21:30", timezone="JST")
    assert "JST" in warnings()[0]


def test_a_quaternions_labels_give_its_frame_and_direction(built, tmp_path):
    plain = pd.read_csv(files.attitude_table(tmp_path / "plain.csv", np.arange(31)))
    plain[["qx", "qy", "qz"]] *= -1
    plain.columns = ["time", *(f"q_gei2000_to_body_{part}" for part in "wxyz")]
    plain.to_csv(tmp_path / "inverse.csv", index=False)
    one, other = (
        built(attitude=tmp_path / name).rotation(at(10.5), "TS2_TSCS", "GEI2000")
        for name in ("plain.csv", "inverse.csv")
    )
    close(one, other, 1e-9)
