"""Tables as archives and pandas hand them out."""

import bz2
import gzip

import numpy as np
import pytest

import tracers_frames as tf

from support import REAL_DATA, close, needs_real_data, reference

TIME = np.datetime64("2023-01-02T04:05", "ns")
EXPECTED = reference.back(reference.geo(TIME), np.array([1.5, 2.5, 3.5]))
TO_INERTIAL = ("convert", "--from", "GEO", "--to", "GEI2000")
IAGA = """ Format                 IAGA-2002                                    |
 Reported               XYZF                                         |
DATE       TIME         DOY     ABCX      ABCY      ABCZ      ABCF   |
2023-01-02 04:05:00.000 002         1.50      2.50      3.50  88888.00
2023-01-02 04:06:00.000 002         1.50  99999.00      3.50  88888.00
"""
OMNI = """<HTML><HEAD><TITLE>Results</TITLE></HEAD><BODY>
<B>Listing for omni_min data from 20230102 to 20230102</B><hr><pre>Selected parameters:
 1 BX, nT (GSE, GSM)
 2 BY, nT (GSE)
 3 BZ, nT (GSE)
 4 BY, nT (GSM)
 5 BZ, nT (GSM)

YYYY DOY HR MN      1       2       3       4       5
2023   2  4  5    1.50    7.00    8.00    2.50    3.50
2023   2  4  6 9999.99 9999.99 9999.99 9999.99 9999.99
</pre><hr><HR>
</BODY></HTML>
"""
SSCWEB = """    Distance format: Earth radii with 2 place(s).

probe
      Time                  GSE (RE)                   GEO (RE)             Spacecraft
{}     X        Y        Z        X        Y        Z       Region

{}    7.00     8.00     9.00     1.50     2.50     3.50 D_Msphere
"""
# Each has one row at TIME, and any further row is missing.
TABLES = {
    "spaced units": (
        "Time X (km) Y (km) Z (km) VX (km/s) VY (km/s) VZ (km/s)\n2023-01-02T04:05Z 1.5 2.5 3.5 "
        "1 2 3",
        (),
    ),
    "header of another table": ("time sat no x y z\n2023-01-02T04:05Z 1.5 2.5 3.5", ()),
    "pandas": (",0,1,2\n2023-01-02 04:05:00,1.5,2.5,3.5", ()),
    "pandas, saved again": (",0.0,1.0,2.0,\n2023-01-02 04:05:00,1.5,2.5,3.5,", ()),
    "pandas, named index": ("time,0,1,2\n2023-01-02 04:05:00,1.5,2.5,3.5", ()),
    "date and time under one name": (
        "Timestamp Source Bz-med By-med Bx-med\n2023-01-02 04:05:00 1 3.5 2.5 1.5",
        (),
    ),
    "CDAWeb listing": (
        "# notes\nEPOCH   BZ_GEO  BY_GEO  BX_GEO\n   (@_z_) (@_y_) (@_x_)\ndd-mm-yyyy "
        "hh:mm:ss.ms  nT  nT  nT\n"
        "02-01-2023 04:05:00.000  3.5  2.5  1.5\n02-01-2023 04:06:00.000 -1.00000E+31 0 0\n# end",
        (),
    ),
    "CDAWeb units": (
        "EPOCH_yyyy-mm-ddThh:mm:ss.sssZ,X_(S/C)__GEO_Re,Y_(S/C)__GEO_Re,Z_(S/C)__GEO_Re\n2023-01-02T04:05:00Z,1.5,2.5,3.5",
        ("--points", "--unit", "Re"),
    ),
    "day of year": ("yyyy ddd hh:mm X Y Z\n2023   2 04:05 1.5 2.5 3.5", ()),
    "calendar": ("YYYY MM DD HH MM SS X Y Z\n2023 1 2 4 5 0.0 1.5 2.5 3.5", ()),
    "date and numbers": ("date,hour,minute,a,b,c\n2023-01-02,4,5,1.5,2.5,3.5", ()),
    "seconds of day": ("year,day,sec,x,y,z\n2023,2,14700,1.5,2.5,3.5", ()),
    "numbered parts": (
        "2023 2 4 5 1.5 2.5 3.5",
        ("--time-column", "1,2,3,4", "--time-format", "doy"),
    ),
    "MJD": ("mjd,x,y,z\n59946.170138888889,1.5,2.5,3.5", ("--time-format", "mjd")),
    "JD": ("jd,x,y,z\n2459946.670138888889,1.5,2.5,3.5", ("--time-format", "jd")),
    "nines": (
        "time,x,y,z\n2023-01-02T04:05,1.5,2.5,3.5\n2023-01-02T04:06,9999.99,1,1",
        ("--fill", "9999.99"),
    ),
    "IAGA-2002": (IAGA, ()),
    "OMNIWeb": (OMNI, ("--columns", "BX_GSE_GSM,BY_GSM,BZ_GSM")),
    "SSCWeb": (SSCWEB.format("yyyy ddd hh:mm   ", "2023   2 04:05   "), ()),
    "SSCWeb, short years": (SSCWEB.format("yy/mm/dd hh:mm:ss", "23/01/02 04:05:00"), ()),
}


def new_columns(outcome):
    assert outcome.code == 0, outcome.err
    return np.array([line.split(",")[-3:] for line in outcome.out.splitlines()[1:]], float)


@pytest.mark.parametrize("name", TABLES)
def test_as_downloaded(tmp_path, cli, name):
    text, options = TABLES[name]
    (tmp_path / "in.txt").write_text(text + "\n")
    first, *rest = new_columns(cli(*TO_INERTIAL, tmp_path / "in.txt", *options))
    close(first, EXPECTED, 1e-6)
    assert np.isnan(rest).all() and len(rest) == ("04:06" in text or "4  6" in text)


def test_omnis_x_serves_both_frames(tmp_path, cli):
    (tmp_path / "in.txt").write_text(OMNI)
    for frame, expected in (("GSE", [1.5, 7, 8]), ("GSM", [1.5, 2.5, 3.5])):
        outcome = cli("convert", "--from", frame, "--to", frame, tmp_path / "in.txt")
        close(new_columns(outcome)[0], expected)
        assert "warning" not in outcome.err


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            IAGA.replace("ABCX", "ABCH").replace("ABCY", "ABCD"),
            ("--columns", "4,5,6"),
            "not Cartesian",
        ),
        ("time,B,BX,BY\n2023-01-02,3,1,2", (), "Cannot tell which three"),
        ("2023 2 4 1.5 2.5 3.5", ("--time-column", "1,2,3"), "--time-format ymd"),
        ("yyyy ddd hh:mm X Y Z\n2023 366 04:05 1 2 3", (), "line 2: there is no such day"),
        ("time,r,lat,lon\n2023-01-02,1,2,3", (), "--from-coordinates latitude"),
        ('#{"HAPI": "2", "parameters": ' + "[" * 50_000, (), "nested deeper"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, cli, text, options, cause):
    (tmp_path / "in.txt").write_text(text + "\n")
    outcome = cli(*TO_INERTIAL, tmp_path / "in.txt", *options)
    assert outcome.code == 1 and cause in outcome.err


def test_compressed_files(tmp_path, cli, monkeypatch):
    text = TABLES["pandas"][0].encode()
    (tmp_path / "in.bz2").write_bytes(bz2.compress(text))
    close(new_columns(cli(*TO_INERTIAL, tmp_path / "in.bz2")), [EXPECTED], 1e-6)
    assert cli(*TO_INERTIAL, tmp_path / "in.bz2", "-o", tmp_path / "out.csv.gz").code == 0
    assert gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).startswith(b",0,1,2,x_gei2000")
    (tmp_path / "cut.gz").write_bytes(gzip.compress(text)[:-12])
    assert "damaged gzip" in cli(*TO_INERTIAL, tmp_path / "cut.gz").err
    monkeypatch.setattr("tracers_frames._data.unpacking.MAX_UNPACKED_BYTES", 20)
    assert "over the limit" in cli(*TO_INERTIAL, tmp_path / "in.bz2").err


@needs_real_data
def test_real_files(tmp_path, cli):
    def converted(pattern, *options):
        return cli("convert", "--to", "GSM", next(REAL_DATA.glob(f"real/{pattern}")), *options)

    for options in (("--columns", "3,4,5"), ("--variable", "BGSEc")):
        close(new_columns(converted("HAPI*", *options))[0], [0.654, -1.60237, -1.96025], 1e-5)
    positions = converted("sscweb*").numbers("X_GSE", "X_GSM")
    assert len(positions) == 20 and positions[0].round(9).tolist() == [2.25, 2.25]
    report = tf.convert_file(
        REAL_DATA / "real/BOU202005adj.min",
        tmp_path / "out.csv",
        "GSM",
        from_frame="GSE",
        columns="4,5,6",
    )
    assert report.blanked_by_cause == {"fill": report.rows}
