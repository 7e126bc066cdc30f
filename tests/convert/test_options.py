"""`convert_file` takes the command's options, and no others."""

import re

import click
import numpy as np
import pandas as pd
import pytest

import tracers_frames as tf
from tracers_frames import docking
from tracers_frames._cli.main import cli as commands
from tracers_frames._convert.options import BUILDING_KEYS, ConvertOptions

from support import EXAMPLE_ORBIT, at, close, files, reference

KEYWORDS = set(ConvertOptions.__annotations__)


@pytest.fixture
def table(tmp_path):
    return files.table(tmp_path / "in.csv", "time,x,y,z", at([600, 660]), np.eye(3)[:2])


def command():
    return commands.get_command(click.Context(commands), "convert")


def test_the_command_and_the_function_take_the_same_options():
    options = {each.name.removeprefix("build_") for each in command().params}
    in_signatures = {"inputs", "output", "to_frame", "kernels", "overwrite", "jobs", "resume"}
    assert options - in_signatures - {"time", "old__field_from"} == KEYWORDS
    described = set(re.findall(r"`(\w+)`", tf.convert_file.__doc__))
    assert KEYWORDS - described <= set(BUILDING_KEYS)


def test_each_flag_that_is_spelt_otherwise_leads_to_its_keyword(table):
    checked = 0
    for option in command().params:
        keyword = option.name.removeprefix("build_")
        for flag in [*option.opts, *option.secondary_opts] if keyword in KEYWORDS else ():
            if (typed := flag[2:].replace("-", "_")) not in KEYWORDS:
                with pytest.raises(tf.InputError, match=f"no option '{typed}'.*mean {keyword}"):
                    tf.convert_file(table, None, "GSM", **{typed: 1})
                checked += 1
    assert checked >= 10


@pytest.mark.parametrize("value", [None, False, 1])
@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("point", "points"),
        ("tol", "tolerance_arcsec"),
        ("subtract_igfr", "subtract_igrf"),
        ("overwrit", "overwrite"),
        ("kernel", "kernels"),
        ("b_frame", "field_frame"),
        ("jobs", "convert_files"),
    ],
)
def test_a_misspelt_keyword_is_refused_whatever_its_value(table, wrong, right, value):
    with pytest.raises(tf.InputError, match=f"mean {right}"):
        tf.convert_file(table, None, "GSM", from_frame="GEO", **{wrong: value})


@pytest.mark.parametrize("read", [tf.read_times, tf.list_vectors, docking.read_history])
def test_other_readers_name_the_right_keyword(table, read):
    with pytest.raises(tf.InputError, match="mean time_column"):
        read(table, time_col="time")


def test_each_function_names_itself_and_its_own_keyword(table):
    with pytest.raises(tf.InputError, match=r"crosscheck has no option 'kernel'.*mean kernels"):
        tf.crosscheck(table, kernel="tree")
    with pytest.raises(tf.InputError, match=r"from_files has no option.*mean orbit_frame"):
        tf.from_files(ephemeris=table, orbit_fram="GEO")


def test_text_is_no_switch(table, tmp_path):
    with pytest.raises(tf.InputError, match="overwrite is True or False"):
        tf.convert_files(table, tmp_path / "out", "GSM", overwrite="no")
    with pytest.raises(tf.InputError, match="True or False"):
        tf.convert_file(table, None, "GSM", from_frame="GEO", points="false")


def test_element_sets_are_built_for_the_files_own_times(table, tmp_path, example_tree):
    states = reference.states(reference.example_lines("TS2"), at([600, 660]))
    expected = -reference.unit(states[:, :3])[[0, 1], [0, 1]]
    for options in ({"ephemeris": {"TS2": EXAMPLE_ORBIT}}, {"kernels": example_tree}):
        output = tmp_path / f"{min(options)}.csv"
        tf.convert_file(
            table, output, "TS2_NEC", from_frame="GEI2000", columns=[2, 3, 4], **options
        )
        close(pd.read_csv(output).iloc[:, -1], expected, 1e-6)


def test_python_lists_what_the_command_lists(tmp_path, cli):
    header = "time,bx_gse,by_gse,bz_gse,vx,vy,vz"
    table = files.table(tmp_path / "in.csv", header, at([0, 1]), np.ones((2, 6)))
    timed = {"DEPEND_0": "Epoch"}
    variables = {
        "Epoch": (33, files.tt2000(at([0, 1])), {}),
        "b": (45, np.ones((2, 3)), timed | {"COORDINATE_SYSTEM": "GSE"}),
        "v_gsm": (45, np.ones((2, 3)), timed),
    }
    cdf = files.cdf(tmp_path / "in.cdf", variables)
    expected = {
        table: [tf.ListedVector("bx_gse,by_gse,bz_gse", "GSE"), tf.ListedVector("vx,vy,vz")],
        cdf: [
            tf.ListedVector("b", "GSE", True, (2, 3)),
            tf.ListedVector("v_gsm", "GSM", False, (2, 3)),
        ],
    }
    for path, vectors in expected.items():
        assert tf.list_vectors(path) == vectors
        lines = cli("convert", path).out.splitlines()[1:]
        assert [line.split()[0] for line in lines] == [vector.name for vector in vectors]
        output = path.with_stem("out")
        assert tf.convert_file(path, output, "SM", variable=vectors[0].name, from_frame="GSE").added


def test_help_lists_options_by_job_without_old_names(cli):
    text = cli("convert", "--help").out
    sections = re.split(r"\n\n(?=\S.*:\n)", text)[1:]
    assert max(len(re.findall(r"^  -", each.partition("\n\n")[0], re.M)) for each in sections) <= 9
    assert "--field-frame" in text and "--field-from" not in text
