"""CEF, SWMF and VirES tables, and files that are not data at all."""

import csv
import gzip
import io
import pickle
import tarfile
import zipfile
from dataclasses import astuple

import numpy as np
import pytest

from tracers_frames._data.tables import text_table

from support import EXAMPLE_ORBIT, close, reference

TIME = np.datetime64("2023-07-04T04:05", "ns")
EXPECTED = reference.back(reference.geo(TIME), np.array([0.0, 2.5, 3.5]))
CEF = """! A note = "with a quote
FILE_FORMAT_VERSION = "CEF-2.0"
END_OF_RECORD_MARKER = "$"
START_META = CAVEATS
{caveats}END_META = CAVEATS
START_VARIABLE = time_tags__C1
  VALUE_TYPE = ISO_TIME
  FILLVAL = 9999-12-31T23:59:59Z
END_VARIABLE = time_tags__C1
START_VARIABLE = energy__C1
  SIZES = 2
  DATA = 1, \\
     2
END_VARIABLE = energy__C1
start_variable = E__C1
  Sizes = 3 ! components
  REPRESENTATION_1 = "z", \\
     "y", "x"
  COORDINATE_SYSTEM = "GEO>Geographic"
  FILLVAL = -1000000000.000
end_variable = E__C1
START_VARIABLE = quality__C1
  FILLVAL = 0
  COORDINATE_SYSTEM = "GSE"
END_VARIABLE = quality__C1
START_VARIABLE = remark__C1
END_VARIABLE = remark__C1
DATA_UNTIL = "END_OF_DATA"
2023-07-04T04:05:00Z, 3.5, ! A record may run over lines.
   2.5, 0.000, 3, "5 $, or so!" $
2023-07-04T04:05:04Z, -1000000000.000, 1, 1, 0, "" $
9999-12-31T23:59:59Z, 1, 1, 1, 3, "" $
!RECORDS= 3
END_OF_DATA
Anything 1, 2, 3
""".format(caveats='  ENTRY = "2001-02-03 had 4 gaps"\n' * 120)
SWMF_ROW = "2023 7 4 4 5 0 0 0.0 2.5 3.5"
TABLES = {
    "CEF": (CEF, ()),
    "CEF, by name": (CEF, ("--variable", "E__C1")),
    "CEF, by number": (CEF, ("--columns", "4,3,2")),
    "CEF, a record to a line": (
        CEF.replace('END_OF_RECORD_MARKER = "$"', "")
        .replace(" $\n", "\n")
        .replace("! A record may run over lines.\n", ""),
        (),
    ),
    "SWMF": (
        "yr mn dy hr min sec msec bx by bz\n\n#POSITION\n0.0  Y\n0.0  Z\n\n#COOR\nGEO\n\n#START\n"
        + SWMF_ROW,
        (),
    ),
    "SWMF, #VAR": ("#COORD\ngeo\n#VAR\nbz by bx\n#START\n2023 7 4 4 5 0 0 3.5 2.5 0\n", ()),
    "SWMF, no names": (
        f"Made on 2023 7 5\n#COOR\nGEO  frame\n#START\n{SWMF_ROW} -400 0 0 5 1e5\n",
        ("--columns", "bx,by,bz"),
    ),
    "VirES": (
        "Timestamp,F,B_GEO,q\n2023-07-04T04:05Z,1,{0.0;2.5;3.5},{1;0;0;0}\n"
        "2023-07-04T04:06Z,1,{nan;nan;nan},{1;0;0;0}\n2023-07-04T04:07Z,1,,{1;0;0;0}\n",
        (),
    ),
    "lists": (
        'time,a,b\n2023-07-04T04:05Z,"[1, 1, 1]","[0.0, 2.5, 3.5]"\n',
        ("--variable", "b", "--from", "GEO"),
    ),
    "arrays": ("time,b (nT)\n2023-07-04T04:05Z,[ 0.   2.5  3.5]\n", ("--from", "GEO")),
    "a list beside the vector": (
        'time,bx,by,bz,gains\n2023-07-04T04:05Z,0,2.5,3.5,"[1, 1, 1]"\n',
        ("--from", "GEO"),
    ),
}


def converted(cli, path, text, *options):
    path.write_text(text)
    return astuple(cli("convert", path, "--to", "GEI2000", *options))


@pytest.mark.parametrize("name", TABLES)
def test_tables_are_read_without_a_warning(cli, tmp_path, name):
    text, options = TABLES[name]
    code, out, err = converted(cli, tmp_path / "table.txt", text, *options)
    assert code == 0, err
    assert "warning" not in err
    rows = np.array([row[-3:] for row in csv.reader(io.StringIO(out))][1:], float)
    close(rows[0], EXPECTED, 1e-5)
    assert np.isnan(rows[1:]).all()


def test_cef_records_may_cross_blocks_and_errors_name_their_line(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(text_table, "_BLOCK_CHARACTERS", 1000)
    record = '2023-07-04T04:05:00Z, 3.5,\n2.5,\n0, 3, "" $\n'
    text = CEF[: CEF.index("2023-07-04T")] + record * 200
    _, out, err = converted(cli, tmp_path / "cut.cef", text)
    assert out.count("\n") == 201
    assert "without its closing END_OF_DATA" in err
    _, _, err = converted(cli, tmp_path / "bad.cef", text + record.replace("2.5", "two"))
    assert f"line {text.count(chr(10)) + 1}," in err


@pytest.mark.parametrize("name", ["CEF", "SWMF"])
def test_the_stated_frame_cannot_be_contradicted(cli, tmp_path, name):
    code, _, err = converted(cli, tmp_path / "table.txt", TABLES[name][0], "--from", "GSE")
    assert code
    assert "says GEO" in err


def test_a_cell_of_another_length_is_refused_by_its_line(cli, tmp_path):
    text = TABLES["VirES"][0] + "2023-07-04T04:08Z,1,{1;2},{1;0;0;0}\n"
    code, _, err = converted(cli, tmp_path / "table.csv", text)
    assert code
    assert "line 5" in err


@pytest.mark.parametrize(
    ("lost", "message"), [(1, None), (4, "cut download"), (12, "if it was cut short")]
)
def test_a_table_that_is_cut_short(cli, tmp_path, lost, message):
    text = "time,x,y,z\n" + "2023-07-04T04:05Z,1.500,2.500,3.500\n" * 20
    _, _, err = converted(cli, tmp_path / "table.csv", text[:-lost], "--from", "GEO")
    assert message in err if message else "cut" not in err.replace(str(tmp_path), "")


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(name):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(name, "time,x,y,z")

    return written(write)


def saved_by_scipy(kind):
    import scipy.io

    if kind == "mat":
        return written(lambda stream: scipy.io.savemat(stream, {"b": np.ones((9, 3))}))
    stream = io.BytesIO()
    with scipy.io.netcdf_file(stream, "w") as file:
        file.flush()
        return stream.getvalue()


HAPI_ROWS = (b"2023-07-04T04:05:00.000Z" + np.array([1.1, 2.2, 3.3]).tobytes() + b"\1\0\0\0") * 9
PAGE = b"<!DOCTYPE html>\n<html><head><title>404 Not\nFound</title></head><body>1 2 3</body></html>"
NOT_DATA = {
    "is empty": b"",
    'web page ("404 Not Found")': PAGE,
    "a web page": gzip.compress(b"<html>" + b"<p>1, 2, 3</p>" * 20_000),
    "git lfs pull": b"version https://git-lfs.github.com/spec/v1\noid sha256:12ab34\nsize 56\n",
    '("no such set")': b'{"HAPI": "3.1",\n"status": {"code": 1406, "message": "no such set"}}',
    '("Denied")': b'<?xml version="1.0"?>\n<Error><Message>Denied</Message></Error>',
    '("No GP data found")': b"No GP data found",
    "ZIP archive": zipped("b.csv"),
    "spreadsheet": zipped("[Content_Types].xml"),
    "tar archive": gzip.compress(tarfile.TarInfo("b.csv").tobuf() + bytes(1024)),
    "MATLAB": saved_by_scipy("mat"),
    "netCDF file": saved_by_scipy("netcdf"),
    "HDF": b"\x89HDF\r\n\x1a\n" + bytes(99),
    "IDL save": b"SR\0\4" + bytes(99),
    "NumPy": written(lambda stream: np.savez(stream, b=np.ones(3))),
    "pickle": pickle.dumps({"b": [1.0, 2.0, 3.0]}),
    "HAPI binary": HAPI_ROWS,
    "format=csv": b'#{"HAPI": "3.1",\n#"format": "binary", "parameters": []}\n' + HAPI_ROWS,
    "include=header": b'#{"HAPI": "3.1", "parameters": [' + b" " * 300 + b"]}\n" + HAPI_ROWS,
    "unfinished download": bytes(5000),
    "no format that is known": np.random.default_rng(1).bytes(999),
    "damaged gzip": gzip.compress(b"time,x,y,z\n" * 99)[:-12],
}


@pytest.mark.parametrize("message", NOT_DATA)
def test_what_is_not_data_is_named(cli, tmp_path, message):
    path = tmp_path / "download.cdf"
    path.write_bytes(NOT_DATA[message])
    for command in (
        ("convert", path, "--to", "GSM", "-o", tmp_path / "out.cdf"),
        ("crosscheck", path),
        ("build", tmp_path / "tree", "--ephemeris", path),
    ):
        code, _, err = astuple(cli(*command))
        assert code
        assert message in err, command


@pytest.mark.parametrize(
    "message", ["is empty", "git lfs pull", "ZIP archive", 'web page ("404 Not Found")']
)
def test_what_is_not_a_kernel_is_named(cli, tmp_path, message):
    (path := tmp_path / "orbit.bsp").write_bytes(NOT_DATA[message])
    assert message in cli("frames", "--kernels", path).err
    for option in ("--igrf", "--lunar-pck"):
        outcome = cli(
            "build", tmp_path / "tree", "--ephemeris", f"TS2={EXAMPLE_ORBIT}", option, path
        )
        assert message in outcome.err
