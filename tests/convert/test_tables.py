import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest

import tracers_frames as tf
from tracers_frames._convert import conversion
from tracers_frames._data.tables import text_table

from support import at, close, files, reference

SECONDS = np.array([14706.0, 14707.5, 86400 * 11 + 50708])
VECTORS = np.array([[1.5, -2.25, 3000.125], [1234.5, 2, 3], [0.5, 2, 3]])
EXPECTED = reference.turn(reference.geo(at(SECONDS)), VECTORS)
CLEAN = (
    "time,x,y,z,note\n2026-02-03T04:05:06,1.5,-2.25,3000.125,caf\u00e9\n"
    "2026-02-03T04:05:07.5,1234.5,2,3,007\n2026-02-14T14:05:08,0.5,2,3,c\n"
)
BODY = CLEAN.partition("\n")[2]
TO_GEO = ("convert", "--from", "GEI2000", "--to", "GEO")
NEW = ("x_geo", "y_geo", "z_geo")


def redated(pattern):
    return CLEAN.replace("2026-02-03T", pattern.format("03")).replace(
        "2026-02-14T", pattern.format("14")
    )


SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf, unended": CLEAN.replace("\n", "\r\n").strip(),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "spaces": CLEAN.replace(",", "   ").replace("T", " "),
    "quoted": '"' + CLEAN.replace(",", '", "').replace("\n", '"\n"')[:-1],
    "titles": "Export of TS2\nSpan,2026-02-03,2026-02-14,3\n\n# units below\n"
    + CLEAN.replace("note\n", "note\nUTC,nT,nT,nT,\n"),
    "dashes for units": CLEAN.replace("note\n", "note\n,-,-,-,\n"),
    "mixed marks": CLEAN.replace(",", ";").replace("2.25", "2,25"),
    "tabs and spaces": CLEAN.replace(",", "\t").replace("007", "1 2"),
    "commented header": "# " + CLEAN,
    "no header": BODY,
    "blank rows": CLEAN.replace("007\n", "007\n\n  \n,,,,\n# remark\n") + "\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "split date": "date," + CLEAN.replace("T", ","),
    "day first": redated("{}/02/2026 "),
    "month first": redated("2/{}/2026 "),
    "month name": redated("{} Feb 2026 "),
    "typographic": CLEAN.replace("-2.25", "\u22122.25").replace("0.5,2", "5D-1,\uff12"),
    "line break in text": CLEAN.replace("007", '"a,\nb"'),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_tables_as_people_save_them(tmp_path, cli, form):
    content = SAVED_AS[form]
    (tmp_path / "in.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    outcome = cli(*TO_GEO, tmp_path / "in.txt")
    close(outcome.numbers(*NEW), EXPECTED, 5e-4)
    assert "caf\u00e9" in outcome.out


def test_columns_are_kept_as_text_at_full_precision(tmp_path, cli):
    (tmp_path / "in.csv").write_text(CLEAN, encoding="utf-8")
    outcome = cli(*TO_GEO, "--to", "GSM", tmp_path / "in.csv")
    assert [line.rsplit(",", 6)[0] for line in outcome.out.splitlines()] == CLEAN.splitlines()
    assert np.array_equal(
        outcome.numbers("x_gsm", "y_gsm", "z_gsm"),
        tf.transform(VECTORS, at(SECONDS), "GEI2000", "GSM"),
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (redated("{}/02/2026 ").replace("14/", "04/"), "line 2, column time: .*--date-order"),
        (CLEAN.replace("1234.5", "about 3"), "line 3, column x: 'about 3' is not a number"),
        (CLEAN.replace("1234.5", '"1,234"'), "line 3, column x: .*thousands separator"),
        (CLEAN.replace("1234.5", "1,5"), "line 3: it has 6 cells"),
        (CLEAN.replace("0.5,2,3,c", "0.5,2"), "line 4, column z: the line ends"),
        (CLEAN.replace("2026-02-03T04:05:06", "soon"), "line 2, column time"),
        (CLEAN.replace("04:05:07.5", "23:59:60"), "line 3, column time: .*never was"),
        (CLEAN.replace("caf", '"caf'), "line 2: a quote opens"),
        (CLEAN.replace("2026-02-14", "1926-02-14"), "line 4: GEI2000 to GEO has no data"),
        ("time,x,y,z\n1770091506,1,2,3\n", "line 2, column time: .*--time-format"),
        ("time,a,b,c,d\n2026-02-03,1,2,3,4\n", "--columns"),
        ("x,y,z\n1,2,3\n", "--time-column"),
        ("", "is empty"),
        ("PK\x03\x04", "Save it as CSV"),
    ],
)
def test_a_bad_table_names_its_line_and_leaves_no_file(tmp_path, content, cause):
    (tmp_path / "in.csv").write_text(content, encoding="utf-8")
    with pytest.raises(tf.TracersFramesError, match=cause):
        tf.convert_file(tmp_path / "in.csv", tmp_path / "out.csv", "GEO", from_frame="GEI2000")
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_chosen_columns_and_numeric_times(tmp_path, cli):
    rows = "".join(
        f"9,{z},{y},{x},{time}\n"
        for (x, y, z), time in zip(VECTORS, files.tt2000(at(SECONDS)), strict=True)
    )
    (tmp_path / "in.csv").write_text("n,c,b,a,tick\n" + rows)
    outcome = cli(
        *TO_GEO,
        tmp_path / "in.csv",
        "--columns",
        "a,3,C",
        "--time-column",
        "tick",
        "--time-format",
        "tt2000",
    )
    close(outcome.numbers("a_geo", "b_geo", "c_geo"), EXPECTED, 5e-4)


def test_many_blocks_keep_their_line_numbers(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(text_table, "_BLOCK_CHARACTERS", 997)
    vectors = np.random.default_rng(0).normal(size=(400, 3))
    path = files.table(tmp_path / "in.csv", "time,x,y,z", at(np.arange(400)), vectors)
    close(
        cli(*TO_GEO, path).numbers(*NEW),
        reference.turn(reference.geo(at(np.arange(400))), vectors),
        1e-6,
    )
    path.write_text(path.read_text().replace("00:05:00.000000,", "00:05:00.000000,?"))
    assert "line 302, column x" in cli(*TO_GEO, path).err


def test_gaps_fill_counts_only_what_it_blanked(tmp_path, cli, measured_tree):
    path = files.table(
        tmp_path / "in.csv", "time,x,y,z", at([5, 1050, 1051, 7]), [[1, 2, 3]] * 3 + [[-1e31, 0, 0]]
    )
    outcome = cli(
        "convert", "--from", "TS2_MAG", "--to", "GSM", path, "--gaps", "fill", "-k", measured_tree
    )
    assert np.isnan(outcome.numbers("z_gsm")).ravel().tolist() == [False, True, True, True]
    assert "blanked 2 of 4 rows" in outcome.err


def test_geodetic_points_to_spherical(tmp_path, cli):
    (tmp_path / "in.csv").write_text("time,lon,lat,alt_m\n2026-02-03,100,41,1000\n")
    outcome = cli(
        "convert",
        "--from",
        "GEO",
        "--to",
        "GEI2000",
        "--from-coordinates",
        "geodetic",
        "--to-coordinates",
        "spherical",
        tmp_path / "in.csv",
    )
    x, y, z = reference.back(
        reference.geo(at(0)), reference.erfa.gd2gc(1, np.radians(100), np.radians(41), 1000)
    )
    expected = (
        np.linalg.norm([x, y, z]),
        np.degrees(np.arctan2(np.hypot(x, y), z)),
        np.degrees(np.arctan2(y, x)) % 360,
    )
    close(outcome.numbers("r_gei2000", "colat_deg_gei2000", "lon_deg_gei2000")[0], expected, 2e-5)
    assert (
        "only in GEO"
        in cli(*TO_GEO, "--from-coordinates", "geodetic", "--time", at(0), 1, 2, 3).err
    )


def test_parquet_keeps_types_and_index(tmp_path, cli):
    index = pd.DatetimeIndex(at(SECONDS), tz="UTC", name="time").tz_convert("Asia/Tokyo")
    table = pd.DataFrame(VECTORS.astype("f4"), index, ["bx", "by", "bz"]).assign(
        note=["=1+1", "b", None]
    )
    table.to_parquet(tmp_path / "in.parquet")
    assert cli(*TO_GEO, tmp_path / "in.parquet", "-o", tmp_path / "out.parquet").code == 0
    result = pd.read_parquet(tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(result[list(table)], table)
    close(result[["bx_geo", "by_geo", "bz_geo"]], EXPECTED, 5e-4)
    assert (
        b"earth.tf SHA-256"
        in pyarrow.parquet.read_metadata(tmp_path / "out.parquet").metadata[
            b"TRACERS_frames_provenance"
        ]
    )
    assert cli(*TO_GEO, tmp_path / "in.parquet").rows[0]["note"] == "'=1+1"


def test_nothing_is_overwritten_unasked(tmp_path, cli):
    path = tmp_path / "in.csv"
    path.write_text(CLEAN, encoding="utf-8")
    (tmp_path / "out.csv").write_text("mine")
    for output in (path, tmp_path / "out.csv"):
        assert cli(*TO_GEO, path, "-o", output).code == 1
    assert (tmp_path / "out.csv").read_text() == "mine" and path.read_text(
        encoding="utf-8"
    ) == CLEAN
    assert cli(*TO_GEO, path, "-o", tmp_path / "out.csv", "--overwrite").code == 0


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_the_rest(tmp_path, cli, jobs):
    for name in "abc":
        (tmp_path / f"{name}.csv").write_text(
            CLEAN.replace("1234.5", "?" if name == "b" else "1234.5"), encoding="utf-8"
        )
    outcome = cli(*TO_GEO, *sorted(tmp_path.glob("*.csv")), "-o", tmp_path / "out", "--jobs", jobs)
    assert outcome.code == 1 and "b.csv, line 3" in outcome.err and "2 of 3 files" in outcome.err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.csv", "c.csv"]
    close(pd.read_csv(tmp_path / "out/c.csv")[list(NEW)], EXPECTED, 5e-4)


def test_a_slow_job_is_told_of_tolerance(tmp_path, cli, monkeypatch):
    # Only a table of some thousands of rows is timed.
    files.table(tmp_path / "in.csv", "time,x,y,z", at(np.arange(5000)), np.ones((5000, 3)))
    assert "--tolerance" not in cli(*TO_GEO, tmp_path / "in.csv").err
    monkeypatch.setattr(conversion, "_SLOW_JOB_S", 0)
    assert "--tolerance 1" in cli(*TO_GEO, tmp_path / "in.csv").err


def test_standard_input_and_a_closed_pipe(tmp_path):
    path = files.table(tmp_path / "in.csv", "time,x,y,z", at(np.arange(50000)), np.ones((50000, 3)))
    command = f"cat {path} | {sys.executable} -m tracers_frames {' '.join(TO_GEO)} | head -2"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=True)
    # Whether the job counts as slow depends on the machine's load.
    assert [line for line in done.stderr.splitlines() if "--tolerance 1" not in line] == [
        "note: standard input: time from time (UTC); X, Y, Z from x, y, z; GEI2000; no unit."
    ]
    close(
        pd.read_csv(io.StringIO(done.stdout))[list(NEW)], [reference.geo(at(0)).sum(axis=1)], 1e-6
    )


def test_one_vector(cli, monkeypatch, measured_tree):
    outcome = cli(*TO_GEO, "--time", "2026-02-03T04:05:06", "1.5", "-2.25e0", "3000.125")
    close(np.array(outcome.out.split(), float), EXPECTED[0], 5e-4)
    assert (
        cli("convert", "-1", "--from", "ts2_msc", "--to", "ts2_tscs", "-.5", "-3").out
        == "0.5 1.0 3.0\n"
    )
    monkeypatch.setenv("TRACERS_KERNELS", str(measured_tree))
    assert cli("convert", "--from", "TS2_MAG", "--to", "GSM", "--time", at(0), 1, 2, 3).code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1, 2, 3), "Give --time"),
        ((1, 2), "three numbers"),
        (("--tim", "x", 1, 2, 3), "Did you mean --time"),
        (("gone.csv",), "does not exist"),
    ],
)
def test_mistakes_on_the_command_line(cli, arguments, cause):
    outcome = cli(*TO_GEO, *arguments)
    assert outcome.code != 0 and cause in outcome.err and not outcome.out


def test_frames_shows_the_tree_and_each_definition(cli):
    assert "+- TS2_MAGIC" in cli("frames").out
    assert "contradicts itself" in " ".join(cli("frames", "ts1_msc").out.split())
    assert "Did you mean GSM" in cli("frames", "GSMM").err
