"""Our own parsers: what is generated reads back exactly, and damage gives an error of ours."""

import datetime
import json

import numpy as np
import pytest
import spiceypy
from hypothesis import given, settings
from hypothesis import strategies as st

import tracers_frames as tf
from tracers_frames._common.text_kernel import parse_text_kernel
from tracers_frames._data.tables.block import TableOptions
from tracers_frames._data.tables.opening import open_table
from tracers_frames._data.tables.vector_columns import vector_columns
from tracers_frames.generators import build, define
from tracers_frames.generators._inputs import ccsds
from tracers_frames.generators._mission import load_mission

from support import ROOT, close

many = settings(max_examples=200)
numbers = st.floats(-1e9, 1e9)
instants = st.datetimes(datetime.datetime(1972, 1, 1), datetime.datetime(2199, 1, 1))
timed_rows = st.lists(
    st.tuples(instants, st.lists(numbers, min_size=6, max_size=6)), min_size=1, max_size=5
)
TIME_COLUMNS = {
    ("time",): ["%Y-%m-%dT%H:%M:%S.%f"],
    ("UTC",): ["%Y-%jT%H:%M:%S.%fZ"],
    ("date", "time"): ["%Y/%m/%d", "%H:%M:%S.%f"],
    ("year", "doy", "hh:mm:ss"): ["%Y", "%j", "%H:%M:%S.%f"],
    ("yr", "month", "day", "hour", "min", "sec"): ["%Y", "%m", "%d", "%H", "%M", "%S.%f"],
}
SCRAPS = [
    "",
    "\n",
    " ",
    ",",
    '"',
    "'",
    "=",
    "(",
    "[",
    "{",
    "<",
    "#",
    "-",
    ".",
    "e999",
    "nan",
    "\0",
    "\xe9",
    "9" * 30,
    "\\",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers") / "input.txt"


@st.composite
def tables(draw):
    rows, time_names = draw(timed_rows), draw(st.sampled_from(list(TIME_COLUMNS)))
    delimiter, unit = (
        draw(st.sampled_from([",", ";", "\t", " ", "   ", "|", ", "])),
        draw(st.sampled_from(["", " (nT)", "[nT]", "_nT"])),
    )
    order, stem = draw(st.permutations(range(3))), draw(st.sampled_from(["{}", "B{}", "b_{}_gse"]))
    lines = [[*time_names, *(stem.format("xyz"[axis]) + unit for axis in order), "flag"]]
    if not unit and draw(st.booleans()):
        lines.append([*["-"] * len(time_names), "nT", "nT", "nT", "-"])
    lines += [
        [*map(time.strftime, TIME_COLUMNS[time_names]), *(repr(row[axis]) for axis in order), "7"]
        for time, row in rows
    ]
    title = draw(st.sampled_from(["", "# a remark, with 3 numbers: 1 2 3\n", "An export\n\n"]))
    return title + "".join(delimiter.join(line) + "\n" for line in lines), rows


@st.composite
def messages(draw):
    rows, gap = draw(timed_rows), draw(st.sampled_from([" ", "  ", "\t"]))
    if draw(st.booleans()):
        cells = ["EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
        states = (
            "".join(
                f"<{key}>{value}</{key}>{gap}"
                for key, value in zip(cells, [time.isoformat(), *row], strict=True)
            )
            for time, row in rows
        )
        body = "".join(f"<stateVector>{state}</stateVector>\n" for state in states)
        return (
            f'<oem version="2.0"><segment><TIME_SYSTEM>UTC</TIME_SYSTEM>\n{body}</segment></oem>',
            rows,
        )
    head = (
        f"CCSDS_OEM_VERS{gap}={gap}2.0\nCOMMENT a = "
        f"1\nMETA_START\n{gap}TIME_SYSTEM=UTC\nMETA_STOP\n\n"
    )
    return head + "".join(
        gap.join([time.isoformat(), *map(repr, row)]) + "\n" for time, row in rows
    ), rows


@st.composite
def kernels(draw):
    words = st.text("abc '=(),+", min_size=1, max_size=20).map(lambda text: text + "z")
    values = st.lists(
        st.integers(-(10**9), 10**9).map(lambda n: n / 8), min_size=1, max_size=4
    ) | st.lists(words, min_size=1, max_size=2)
    variables = draw(
        st.dictionaries(
            st.text("AB_/-1", min_size=1, max_size=20).map("V{}".format),
            values,
            min_size=1,
            max_size=4,
        )
    )
    gap, text = draw(st.sampled_from([" ", ", ", "\n  "])), "KPL/FK\nprose = ( 1\n"
    for name, own in variables.items():
        first, *rest = (
            "'" + v.replace("'", "''") + "'"
            if isinstance(v, str)
            else f"{v:.15E}".replace("E", "D")
            for v in own
        )
        text += (
            f"\\begindata\n{name} = {first}\n"
            + f"{name} += ( {gap.join(rest)} )\n" * bool(rest)
            + "\\begintext\n"
        )
    return text, variables


@st.composite
def damaged(draw, texts):
    text = draw(texts)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + draw(st.sampled_from(SCRAPS))
            + text[start + draw(st.sampled_from([0, 1, 3, 20, 9999])) :]
        )
    return text


def first(pairs):
    return pairs.map(lambda pair: pair[0])


def read_table(path, text):
    path.write_text(text, encoding="utf-8")
    with open_table(path, TableOptions()) as table:
        return table.read_all(vector_columns(table))


def require_rows(read, rows, width):
    close(read.values, [row[:width] for _, row in rows], 0)
    close(read.et, tf.Time([time for time, _ in rows]).et, 0)


@many
@given(tables())
def test_tables_read_back(path, table):
    require_rows(read_table(path, table[0]), table[1], 3)


@many
@given(messages())
def test_ccsds_messages_read_back(message):
    require_rows(ccsds.read_sections(message[0], "message")[0].timed_rows(6), message[1], 6)


@many
@given(
    instants,
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f", "%Y-%j %H:%M:%S,%f", "%Y%m%dT%H%M%S.%f", "%Y/%m/%d %H:%M:%S.%f"]
    ),
    st.integers(-720, 720),
)
def test_times_read_back(instant, pattern, offset_min):
    local = instant.replace(tzinfo=datetime.UTC).astimezone(
        datetime.timezone(datetime.timedelta(minutes=offset_min))
    )
    assert tf.Time(local.strftime(pattern + "%z")).datetime64 == np.datetime64(instant)


@many
@given(kernels())
def test_text_kernels_read_as_spice_reads_them(path, kernel):
    text, variables = kernel
    assert parse_text_kernel(text.encode(), "kernel").variables == variables
    path.write_text(text)
    spiceypy.ldpool(str(path))
    for name, values in variables.items():
        if isinstance(values[0], str):
            assert spiceypy.gcpool(name, 0, 9) == values
        else:
            close(spiceypy.gdpool(name, 0, 9), values, 1e-6)
    spiceypy.kclear()


@many
@given(st.floats(0.5, 100), st.lists(st.floats(-5, 5), min_size=3, max_size=3), st.booleans())
def test_settings_read_back(path, period_s, centre_m, is_dotted):
    lines = [f"spin_period_s = {period_s!r}", f"centre_of_mass_m = {json.dumps(centre_m)}"]
    path.write_text(
        "\n".join(
            [f"satellites.TS2.{line}" for line in lines]
            if is_dotted
            else ["[satellites.TS2]", *lines]
        )
    )
    craft = load_mission(path).satellites["TS2"]
    assert (craft.spin_period_s, craft.centre_of_mass_m.tolist()) == (period_s, centre_m)


def open_kernel(path, text):
    path.write_text(text, encoding="utf-8")
    tf.KernelSet(path).close()


def read_mission(path, text):
    path.write_text(text, encoding="utf-8")
    load_mission(path)


READERS = {
    "table": (first(tables()), read_table),
    "time": (instants.map(datetime.datetime.isoformat), lambda path, text: tf.Time(text).et),
    "CCSDS": (
        first(messages()),
        lambda path, text: [own.timed_rows(6) for own in ccsds.read_sections(text, path.name)],
    ),
    "text kernel": (first(kernels()), open_kernel),
    "mission file": (st.just((ROOT / "generators/mission.toml").read_text()), read_mission),
}


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=150)
@given(st.data())
def test_damage_is_read_or_named(path, name, data):
    texts, read = READERS[name]
    try:
        read(path, data.draw(damaged(texts)))
    except tf.TracersFramesError as error:
        assert path.name in str(error) or name == "time"


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 100_000,
        "a = " + "{b=" * 100_000,
        "a" + ".a" * 100_000 + " = 1",
        "[" * 100_000,
        '{"a":' * 100_000,
        "<oem>" + "<a>" * 100_000,
    ],
    ids=range(6),
)
def test_nesting_has_a_limit(tmp_path, text):
    (tmp_path / "deep").write_text(text)
    calls = [lambda: build(tmp_path / "tree", ephemeris={"TS2": tmp_path / "deep"})]
    if text.startswith("a"):
        calls = [
            lambda: build(tmp_path / "tree", mission=tmp_path / "deep"),
            lambda: define(tmp_path / "deep", tmp_path / "tree"),
        ]
    for call in calls:
        with pytest.raises(tf.InputError, match="limit of 32 levels"):
            call()
