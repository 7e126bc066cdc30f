"""The drivers of external field models. The files follow their formats' own descriptions."""

import json
import pickle
import re

import astropy.units as u
import numpy as np
import pandas as pd
import pycdfpp
import pytest
import xarray as xr

import tracers_frames as tf
from tracers_frames._common.errors import InputError
from tracers_frames._data.drivers import DRIVER_NAMES, driver_of, read_drivers

NAN = np.nan
START = np.datetime64("2026-05-04T00:00", "ns")
WIND = ("by_imf_nt", "bz_imf_nt", "pdyn_npa", "dst_nt")
# Short runs of nines are measurements. The second row of each file is fill.
FIRST, THIRD = (2.5, -9.9, 9.99, -99), (-1.5, 4.0, 1.25, 12)


def times(*minutes):
    return START + np.rint(np.array(minutes) * 60e3).astype("m8[ms]")


def et(*minutes):
    return tf.Time(times(*minutes)).et


def check(driver, expected):
    """`expected` has the value at some minutes."""
    np.testing.assert_allclose(driver.at(et(*expected)), list(expected.values()), rtol=1e-6)


def check_wind(drivers, step, kp=False):
    assert set(drivers) == {*WIND, *["kp"] * kp}
    rows = zip((*WIND, "kp"), (*FIRST, 10 / 3), (*THIRD, 17 / 3), strict=True)
    for name, first, third in list(rows)[: 4 + kp]:
        edges = {-0.01: NAN, 0: first, step - 0.01: first, step: NAN, 2 * step: third}
        check(drivers[name], edges | {3 * step - 0.01: third, 3 * step: NAN})


def written(folder, text, name="drivers.txt"):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture(autouse=True)
def no_warning(caplog):
    yield
    assert not [r.message for r in caplog.get_records("call") if r.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("name", "given", "value", "description"),
    [
        ("kp", 2, 2, "2"),
        ("kp", 9, 9, "9"),
        ("kp", "2+", 7 / 3, "2+"),
        ("kp", "3-", 8 / 3, "3-"),
        ("kp", "2o", 2, "2o"),
        ("dst_nt", "-99", -99, "-99"),
        ("pdyn_npa", 2e-9 * u.Pa, 2, "2"),
        ("bz_imf_nt", -5000 * u.pT, -5, "-5"),
        ("speed_km_s", 4e5 * u.m / u.s, 400, "400"),
        ("anything", np.float32(99), 99, "99"),
    ],
)
def test_numbers(name, given, value, description):
    driver = pickle.loads(pickle.dumps(driver_of(name, given)))
    np.testing.assert_allclose(driver.at(np.array([-1e9, NAN, 1e9])), [value, NAN, value])
    assert (driver.description, driver.changes_et.size) == (description, 0)


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("kp", [1, 2], "no times"),
        ("kp", pd.Series([1, 2, 3]), "no times"),
        ("kp", xr.DataArray([1, 2, 3]), "no times"),
        ("kp", True, "must be a number"),
        ("kp", None, "must be a number"),
        ("kp", "high", "must be a number"),
        ("dst_nt", "2+", "must be a number"),
        ("kp", NAN, "missing value"),
        ("kp", 99, "missing value"),
        ("pdyn_npa", 99.99, "missing value"),
        ("dst_nt", 99999, "missing value"),
        ("bz_imf_nt", np.float32(9999.99), "missing value"),
        ("w1", -1e31, "missing value"),
        ("kp", 33, "divide it by ten"),
        ("kp", (times(0, 60), [20, 33]), "index 0.*divide it by ten"),
        ("pdyn_npa", -2, "cannot be -2"),
        ("pdyn_npa", 2 * u.nT, "cannot be turned into nPa"),
        ("kp", 2 * u.nT, "plain number"),
        ("kp", (times(0, 1), [1, 2, 3]), "one value for each time"),
        ("kp", (times(0), [1]), "fewer than two times"),
        ("kp", (times(0, 1, 0), [1, 2, 3]), "index 2: conflicting.*index 0.*T00:00:00"),
        ("bz_imf_nt", pd.Series([1, 2], times(0, 1), name="BZ_GSE"), "need GSM"),
        ("bz_imf_nt", pd.Series([1, 2], times(0, 1), name="BY_GSM"), "another driver"),
        ("dst_nt", pd.Series([1, 2], times(0, 1), name="p (Pa)"), "is in Pa"),
        ("kp", pd.Series([3, 7], times(0, 60), name="KP"), "only 0, 3 and 7"),
        ("kp", pd.Series([30, 30], times(0, 60), name="KP1800") / 10, "only 0, 3 and 7"),
    ],
)
def test_refused_values(name, given, cause):
    with pytest.raises(InputError, match=cause):
        driver_of(name, given)


@pytest.mark.parametrize(
    "make",
    [
        lambda t, v: (t, v),
        lambda t, v: (tf.Time(t), np.where(v > 100, NAN, v) * 1e3 * u.pT),
        lambda t, v: (list(t.astype(str)), np.ma.masked_greater(v, 100)),
        lambda t, v: pd.Series(v, pd.DatetimeIndex(t, tz="UTC").tz_convert("Asia/Tokyo")),
        lambda t, v: pd.Series(v, t).astype("Int64").replace(99999, pd.NA),
        lambda t, v: xr.DataArray(v * 1e3, {"Epoch": t}, attrs={"units": "pT", "FILLVAL": 99999e3}),
    ],
)
def test_untidy_series(make):
    minutes, values = (2, 0, 1, 1, 3, 6, 7, 11, 12), (99999, 1, 2, 2, 4, 5, 5, 6, 7)
    given = make(times(*minutes), np.array(values, float))
    driver = driver_of("dst_nt", given)
    check(driver, {-0.01: NAN, 0: 1, 0.99: 1, 1: 2, 2: NAN, 2.99: NAN, 3: 4, 5.99: 4, 7.99: 5})
    check(driver, {8: NAN, 10.99: NAN, 11: 6, 12.99: 7, 13: NAN})
    np.testing.assert_array_equal(driver.changes_et, et(0, 1, 2, 3, 6, 8, 11, 12, 13))
    assert driver.description == "a series of 9 values"


def test_only_centred_hours_are_moved():
    check(driver_of("kp", (times(30, 90), ["1+", "2"])), {0: 4 / 3, 60: 2, 119: 2, 120: NAN})
    check(driver_of("kp", (times(90, 270), [1, 2])), {0: 1, 179: 1, 180: 2, 360: NAN})
    check(driver_of("kp", (times(30, 60, 90), [1, 2, 3])), {29: NAN, 59: 1, 119: 3})


@pytest.mark.parametrize(
    ("label", "stored", "expected"),
    [
        ("kp", [3, 7], [3, 7]),
        ("Kp", [3, 7], [3, 7]),
        ("KP", [33, 7], [10 / 3, 2 / 3]),
        ("KP", [2, 7], [2, 7]),
        ("KP1800", [3, 7], [1 / 3, 2 / 3]),
        ("KP1800", [3.3, 9.9], [3.3, NAN]),
        ("3-H_KP*10_", [3.0, 99.0], [1 / 3, NAN]),
        ("Kp", [2.667, -1], [2.667, NAN]),
    ],
)
def test_kp_times_ten(label, stored, expected):
    table = pd.DataFrame({label: stored}, times(0, 60))
    check(read_drivers(table, ["kp"])["kp"], dict(zip((0, 60), expected, strict=True)))


HOURLY_ROWS = [(*FIRST, 33), (999.9, 999.9, 99.99, 99999, 99), (*THIRD, 57)]
MINUTE_ROWS = [FIRST, (9999.99, 9999.99, 99.99, 99999), THIRD]


@pytest.mark.parametrize("kind", ["index", "column", "dataset", "mapping", "records"])
def test_tables_in_memory(kind):
    labels = ["BY_GSM1800", "BZ_GSM1800", "Pressure1800", "DST1800", "KP1800"]
    table = pd.DataFrame(HOURLY_ROWS, pd.Index(times(30, 90, 150), name="Time"), labels)
    table = table.astype({"BY_GSM1800": "f4"}).assign(BY_GSE1800=7.0, Pdyn_status=2, KP_Vx=1.0)
    as_text = {"Time": table.index.astype(str).to_numpy("U30")}
    source = {
        "index": table,
        "column": table.reset_index(),
        "dataset": table.to_xarray(),
        "mapping": as_text | table.to_dict("list"),
        "records": table.to_records(),
    }[kind]
    check_wind(read_drivers(source, DRIVER_NAMES), 60, kp=True)


def write_cdf(path, minutes, labels, rows):
    cdf = pycdfpp.CDF()
    cdf.add_variable("Epoch", values=times(*minutes), data_type=pycdfpp.DataType.CDF_EPOCH)
    for label, values in zip(labels, np.transpose(rows), strict=True):
        values = values.astype("i4" if label[:2] in ("KP", "DS", "SY") else "f4")
        unit = {"KP": " ", "Pr": "nPa"}.get(label[:2], "nT")
        attributes = {"DEPEND_0": "Epoch", "UNITS": unit, "FIELDNAM": label.replace("KP", "Kp*10 ")}
        cdf.add_variable(label, values=values.copy(), attributes=attributes)
    pycdfpp.save(cdf, str(path))
    return path


def hourly_cdf(folder, ending="", late=0):
    labels = [label + ending for label in ("BY_GSM", "BZ_GSM", "Pressure", "DST", "KP")]
    return write_cdf(folder / "hourly.cdf", np.array([0, 60, 120]) + late, labels, HOURLY_ROWS)


def minute_cdf(folder, first=0):
    labels = ("BY_GSM", "BZ_GSM", "Pressure", "SYM_H")
    return write_cdf(folder / f"hro_{first}.cdf", np.arange(3) + first, labels, MINUTE_ROWS)


def test_cdfs(tmp_path):
    check_wind(read_drivers(hourly_cdf(tmp_path), DRIVER_NAMES), 60, kp=True)
    check_wind(read_drivers(hourly_cdf(tmp_path, "1800", 30), DRIVER_NAMES), 60, kp=True)
    drivers = read_drivers(str(minute_cdf(tmp_path)), DRIVER_NAMES)
    check_wind(drivers, 1)
    assert drivers["dst_nt"].description == "SYM_H of hro_0.cdf, in place of Dst"


def test_several_files(tmp_path):
    later, first = minute_cdf(tmp_path, 3), minute_cdf(tmp_path)
    drivers = read_drivers([hourly_cdf(tmp_path), later, first, first], DRIVER_NAMES)
    # The hour's value does not fill in for a minute that has a row.
    check(drivers["pdyn_npa"], {1: NAN, 2: 1.25, 3: 9.99, 5: 1.25, 6: 9.99, 60: NAN})
    assert drivers["pdyn_npa"].description == (
        "Pressure of hro_3.cdf and hro_0.cdf; elsewhere Pressure of hourly.cdf"
    )
    check(drivers["dst_nt"], {1: -99, 2: -99})
    assert drivers["dst_nt"].description == "DST of hourly.cdf"
    check(drivers["kp"], {1: 10 / 3})
    with pytest.raises(InputError, match=r"hro_2.cdf, record 1: conflicting.*hro_0.cdf, record 3"):
        read_drivers([first, minute_cdf(tmp_path, 2)], ["pdyn_npa"])


def fortran(form, words):
    """Write a row. `words` count from 1, as the formats' descriptions do; the others hold 7."""
    items = re.findall(r"(\d*)([IF])(\d+)\.?(\d*)", form)
    specs = [
        f"{width}.0f" if kind == "I" else f"#{width}.{digits}f"
        for count, kind, width, digits in items
        for _ in range(int(count or 1))
    ]
    return "".join(format(words.get(n, 7), spec) for n, spec in enumerate(specs, 1)) + "\n"


def fortran_rows(form, step, places, rows):
    clocks = ({1: 2026, 2: 124, 3: n * step // 60, 4: n * step % 60} for n in range(3))
    return "".join(
        fortran(form, clock | dict(zip(places, row, strict=True)))
        for clock, row in zip(clocks, rows, strict=True)
    )


OMNI2 = (
    "2I4,I3,I5,2I3,2I4,14F6.1,F9.0,F6.1,F6.0,2F6.1,F6.3,F6.2,F9.0,F6.1,F6.0,2F6.1,F6.3,2F7.2,F6.1,"
    "I3,I4,I6,I5,F10.2,5F9.2,I3,I4,F6.1,F6.1,2I6,F5.1"
)
HRO = "2I4,4I3,3I4,2I7,F6.2,I7,8F8.2,4F8.1,F7.2,F9.0,F6.2,2F7.2,F6.1,6F8.2,7I6,F7.2,F5.1"
TS05 = "2I4,2I3,3F8.2,3F8.1,F7.2,F9.0,F8.1,2I5,F8.4,7F7.2"
OMNI2_TEXT = fortran_rows(OMNI2, 60, (16, 17, 29, 41, 39), HOURLY_ROWS)
LISTED = ("BY, nT (GSM)", "BZ, nT (GSM)", "Flow pressure", "Dst-index, nT", "Kp index")
LISTING = fortran_rows("2I4,I3,2F6.1,F6.2,I6,I3", 60, range(4, 9), HOURLY_ROWS)


def rows_of(rows, stamps, separator):
    lines = (separator.join(map(str, (s, *row))) for s, row in zip(stamps, rows, strict=True))
    return "\n".join(lines) + "\n"


CENTRES = [f"2026-05-04T0{n}:30:00.000Z" for n in range(3)]
HAPI = [{"name": "Time", "type": "isotime", "units": "UTC"}] + [
    {"name": f"{name}1800", "units": unit}
    for name, unit in zip(
        ("BY_GSM", "BZ_GSM", "Pressure", "DST", "KP"), ("nT", "nT", "nPa", "nT", None), strict=True
    )
]
TEXTS = {
    "omni2": (60, OMNI2_TEXT),
    "extended": (60, fortran_rows(OMNI2 + ",F9.6,F7.4", 60, (16, 17, 29, 41, 39), HOURLY_ROWS)),
    "1 min": (1, fortran_rows(HRO, 1, (18, 19, 28, 42), MINUTE_ROWS)),
    "5 min": (5, fortran_rows(HRO + ",3F9.2", 5, (18, 19, 28, 42), MINUTE_ROWS)),
    "page": (
        60,
        "<HTML><BODY>\n<B>Listing for omni2 data</B><hr><pre>Selected parameters:\n"
        + "".join(f" {n} {label}\n" for n, label in enumerate(LISTED, 1))
        + f"\nYEAR DOY HR    1     2     3     4  5\n{LISTING}</pre><hr><HR>\n</BODY></HTML>\n",
    ),
    "HAPI": (
        60,
        f"#{json.dumps({'HAPI': '2.0', 'parameters': HAPI})}\n"
        + rows_of(HOURLY_ROWS, CENTRES, ","),
    ),
    "CDAWeb CSV": (
        1,
        "#  1. Epoch Time\nEPOCH_TIME_yyyy-mm-ddThh:mm:ss.sssZ,BY__GSM_nT,BZ__GSM_nT,"
        "FLOW_PRESSURE_nPa,SYM/H_INDEX_nT\n"
        + rows_of(MINUTE_ROWS, [f"2026-05-04T00:0{n}:00.000Z" for n in range(3)], ",")
        + "#  \n# Generated by CDAWeb on: Thu Oct 29 11:24:40 2026\n",
    ),
    "CDAWeb hourly CSV": (
        60,
        "TIME_AT_CENTER_OF_HOUR_yyyy-mm-ddThh:mm:ss.sssZ,1AU_IP_BY__GSM_nT,1AU_IP_BZ__GSM_nT,"
        "1AU_IP_FLOW_PRESSURE_nPa,1-H_DST_nT,3-H_KP*10_\n" + rows_of(HOURLY_ROWS, CENTRES, ","),
    ),
    "CDAWeb text": (
        1,
        "#\nEPOCH_TIME               BY,_GSM  BZ,_GSM FLOW_PRESSURE SYM/H_INDEX\n"
        "dd-mm-yyyy hh:mm:ss.ms        nT       nT           nPa          nT\n"
        + rows_of(MINUTE_ROWS, [f"04-05-2026 00:0{n}:00.000" for n in range(3)], "   "),
    ),
    "CDAWeb hourly text": (
        60,
        "TIME_AT_CENTER_OF_HOUR 1AU_IP_BY,_GSM 1AU_IP_BZ,_GSM 1AU_IP_FLOW_PRESSURE 1-H_DST "
        "3-H_KP*10\ndd-mm-yyyy hh:mm:ss.ms             nT             nT                  nPa "
        "     nT\n" + rows_of(HOURLY_ROWS, [f"04-05-2026 0{n}:30:00.000" for n in range(3)], "  "),
    ),
    "plain": (
        60,
        "time (UTC+2),by_imf_nt,Bz GSM (pT),Pdyn [Pa],Dst,kp\n"
        "2026-05-04 02:00,2.5,-9900,9.99e-9,-99,3+\n2026-05-04 03:00,,,,,\n"
        "2026-05-04 04:00,-1.5,4000,1.25e-9,12,6-\n",
    ),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_as_downloaded(tmp_path, kind):
    step, text = TEXTS[kind]
    check_wind(read_drivers(written(tmp_path, text), DRIVER_NAMES), step, kp=step == 60)


def test_listing_beside_its_format(tmp_path):
    path = written(tmp_path, LISTING, "omni2_1.lst")
    with pytest.raises(InputError, match=r"\.fmt file beside it"):
        read_drivers(path, DRIVER_NAMES)
    items = enumerate(("YEAR", "DOY", "Hour", *LISTED), 1)
    lines = ["  FORMAT OF THE SUBSETTED FILE\n", *(f"{n:2} {x:30}F6.1   \n" for n, x in items)]
    written(tmp_path, "".join(lines), "omni2_1.fmt")
    check_wind(read_drivers(path, DRIVER_NAMES), 60, kp=True)
    # On a quiet day, only the format shows that 3 is 0+.
    path.write_text(LISTING.replace(" 33\n", "  3\n").replace(" 57\n", "  7\n"))
    check(read_drivers(path, ["kp"])["kp"], {0: 1 / 3, 120: 2 / 3})
    written(tmp_path, "".join(lines[:-1]), "omni2_1.fmt")
    with pytest.raises(InputError, match="among 8 columns"):
        read_drivers(path, DRIVER_NAMES)


def test_files_with_g_and_w(tmp_path):
    rows = [(*row, 1, 2, 3, 4, 5, 6) for row in MINUTE_ROWS]
    text = fortran_rows(TS05, 5, (6, 7, 17, 13, *range(18, 24)), rows)
    drivers = read_drivers(written(tmp_path, text), DRIVER_NAMES)
    assert [drivers.pop(f"w{n}").at(et(0)) for n in range(1, 7)] == [1, 2, 3, 4, 5, 6]
    check_wind(drivers, 5)
    # Each cell of this Qin-Denton file is a tenth of its START_COLUMN.
    rows = [[n / 10 for n in range(1, 44)]] * 2
    text = '# {\n#  "ByIMF": { "START_COLUMN": 7 }\n# } End JSON\n'
    text += rows_of(rows, times(0, 60).astype("M8[s]"), " ")
    drivers = read_drivers(written(tmp_path, text), DRIVER_NAMES)
    found = [round(10 * drivers[name].at(et(0))[0]) for name in DRIVER_NAMES]
    assert found == [23, 11, 25, 7, 8, 12, 13, 32, 33, 34, 35, 36, 37]


def table_of(header, cell=1):
    return f"{header}\n2026-05-04T00:00,1\n2026-05-04T01:00,{cell}\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table_of("time,BZ_GSE"), "BZ_GSE is in GSE.*BZ_GSM"),
        (table_of("time,bz"), "does not name its frame"),
        (table_of("time,pdyn (eV/cm^3)"), "cannot be turned into nPa"),
        (table_of("time,Dst (km)"), "cannot be turned into nT"),
        (table_of("time,kp", 33), "line 3: kp cannot be 33"),
        (table_of("time,kp", "high"), "line 3"),
        (table_of(""), "include=header"),
        ("kp,g1\n1,2\n2,3\n", "which column .* is the time"),
        ("time,kp\n", "no rows"),
        (OMNI2_TEXT[:-90], "line 3.*too few cells"),
    ],
    ids=range(10),
)
def test_refused_files(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_drivers(written(tmp_path, text), DRIVER_NAMES)


def test_only_the_drivers_asked_for_are_judged(tmp_path):
    text = "time,BZ_GSE,my_index,W1\n2026-05-04T00:00,1,5,0.5\n2026-05-04T01:00,1,9999.9,1\n"
    drivers = read_drivers(written(tmp_path, text), ["kp", "my_index", "w1"])
    assert list(drivers) == ["my_index", "w1"]
    check(drivers["my_index"], {0: 5, 60: NAN})


def test_kp_from_gfz(tmp_path):
    text = """# missing data indicated by -1.000 for Kp and -1 for ap
#YYY MM DD hh.h hh._m        days      days_m     Kp   ap D
2026 05 04 00.0 01.50 34457.00000 34457.06250  3.333   18 0
2026 05 04 03.0 04.50 34457.12500 34457.18750 -1.000   -1 0
"""
    check(read_drivers(written(tmp_path, text), ["kp"])["kp"], {0: 3.333, 179: 3.333, 180: NAN})


def test_a_date_is_not_taken_for_the_whole_time():
    table = pd.DataFrame({"date": ["2026-05-04", "2026-05-05"], "hour": [5, 9], "kp": [1, 2]})
    with pytest.raises(InputError, match="Join them"):
        read_drivers(table, ["kp"])
