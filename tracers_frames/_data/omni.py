"""The columns of OMNI's files, and of tables like them, that may drive a field model."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.words import frames_in
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.description import Description, described
from tracers_frames._data.tables.time_columns import with_clock
from tracers_frames._data.tables.time_parts import TimeColumns
from tracers_frames._data.text_files import file_kind, read_text

if TYPE_CHECKING:  # They bring pyarrow, which starts slowly.
    from tracers_frames._data.tables.block import Block
    from tracers_frames._data.tables.table import Table

_KP_IN_THIRDS = re.compile(r"\s*(\d)([-o+])\s*")
_SPELLINGS = {
    "kp": "kp(?: ?x? ?10)?",
    "pdyn_npa": "p ?dyn|(?:flow|dyn|dynamic|ram)? ?pressure",
    "dst_nt": "dst|sym ?h",
    "by_imf_nt": "b ?y",
    "bz_imf_nt": "b ?z",
}
# As in CDAWeb's "1AU_IP_BY,_GSM" and "3-H_KP*10", and pyspedas's "OMNI_HRO_1min_SYM_H".
_BEFORE = r"(?:(?:omni2?|hro2?|[15]min|1au|ip|[135] [hm]|sw|solar wind|imf) ?)*"
_AFTER = r"(?: ?(?:index|imf|1800|gs[emw]|[135] h))*"
_UNIT = r"[npu\u00b5\u03bcm]?(?:t|pa)|(?:nano|pico|micro)?(?:tesla|pascal)s?|gammas?|gauss"
_CLOCK = ("year", "doy", "hour", "minute")
# Files without a header: their widths, the parts of their time, the place of the temperature,
# which alone ends in a point, and the drivers' places. All places count from 0.
_HEADERLESS = (
    # omni2_YYYY.dat, with its extended form
    ((55, 56, 57), 3, 22, {15: "By GSM", 16: "Bz GSM", 28: "Pressure", 38: "Kp*10", 40: "Dst"}),
    # omni_minYYYYMM.asc and omni_5minYYYY.asc
    ((46, 49), 4, 26, {17: "By GSM", 18: "Bz GSM", 27: "Pressure", 41: "SYM-H"}),
    # Tsyganenko's YYYY_OMNI_5m_with_TS05_variables.dat
    (
        *((23,), 4, 11),
        {5: "By GSM", 6: "Bz GSM", 12: "SYM-H", 16: "Pdyn"}
        | {17 + n: f"W{n + 1}" for n in range(6)},
    ),
)
_QIN_DENTON = {7: "ByIMF", 8: "BzIMF", 11: "Pdyn", 12: "G1", 13: "G2", 23: "Kp", 25: "Dst"} | {
    32 + n: f"W{n + 1}" for n in range(6)
}


@dataclass(frozen=True)
class Column:
    """One driver's values as stored. `places` are line or record numbers, for messages."""

    label: str
    about: Description
    time: Time
    values: np.ndarray
    places: Any
    place_word: str = "row"
    file_name: str = ""

    def where(self, row: int) -> str:
        return f"{self.about.source}, {self.place_word} {self.places[row]}"


def unit_if_named(label: str, name: str) -> str | None:
    """Return the unit in a label of that driver, or "". None is for a label of anything else."""
    if label.lower() == name.lower():
        return ""
    # What stands in brackets is a frame, a cadence or else a unit, whether we know it or not.
    brackets = re.findall(r"[(\[]([^)\]]*)[)\]]", label)
    units = [text for text in brackets if not (frames_in(text) or re.match(r"\d.?[hm]", text))]
    for text in units:
        label = re.sub(rf"[(\[]{re.escape(text)}[)\]]", " ", label)
    words = re.sub(r"[\W_]+", " ", label.lower()).strip()
    spelling = _SPELLINGS.get(name) or re.escape(name.lower().replace("_", " "))
    found = re.fullmatch(f"{_BEFORE}(?:{spelling}){_AFTER}(?: ({_UNIT}))?{_AFTER}", words)
    return found and (units[-1] if units else found[1] or "")


def is_named(label: Any, names: Sequence[str]) -> bool:
    return any(unit_if_named(str(label), name) is not None for name in names)


def kp_number(text: Any) -> Any:
    """Turn 2+, 3- and 2o into numbers, and leave anything else as it is."""
    found = _KP_IN_THIRDS.fullmatch(text) if isinstance(text, str) else None
    return (3 * int(found[1]) + "-o+".index(found[2]) - 1) / 3 if found else text


def file_columns(path: Path, names: Sequence[str]) -> list[Column]:
    read = _cdf_columns if file_kind(path) == "cdf" else _table_columns
    return list(read(path, names))


def _cdf_columns(path: Path, names: Sequence[str]) -> Iterator[Column]:
    from tracers_frames._data.cdf.reading import CdfFile
    from tracers_frames._data.cdf.times import clock_of, record_times

    file = CdfFile(path)
    for label, variable in file.variables.items():
        # CDAWeb leaves the variables that were not asked for in the file, without records.
        is_series = variable.is_number and variable.count and variable.shape in ((), (1,))
        if is_series and is_named(label, names):
            time = record_times(file, label, clock_of(file, label), 0, variable.count)
            stored, unwritten = file.values(label, 0, time.size)
            values = np.where(unwritten, np.nan, stored.ravel())
            about = described(file.attributes(label), source=str(path))
            yield Column(label, about, time, values, range(1, time.size + 1), "record", path.name)


def _table_columns(path: Path, names: Sequence[str]) -> Iterator[Column]:
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table

    with open_table(path, TableOptions(columns_option="--drivers")) as table:
        labels, clock = _labels_and_clock(table, path)
        labels = {n: label for n, label in labels.items() if is_named(label, names)}
        if not labels:
            return
        if not clock:
            raise InputError(
                f"Cannot tell which column of {path} is the time. Name it time, and write it as "
                f"in 2026-05-04T00:57. {table.listing()}"
            )
        times, rows, places, word = [], [], [], "line"
        for block in table.blocks():
            if not table.has_header and block.columns[-1].null_count:
                short = block.columns[-1].to_pylist().index(None)
                block.refuse(short, "the row has too few cells. Fetch the file again, or remove it")
            times.append(block.times(clock).tt2000)
            rows.append(np.column_stack([_numbers(block, n, labels[n]) for n in labels]))
            places.append(block.places)
            word = block.place_word
        if not rows:
            raise InputError(f"{path} has no rows. Fetch it again, for a span that has data.")
        time, lines = Time.from_tt2000(np.concatenate(times)), np.concatenate(places)
        is_listing = "Selected parameters" in table.preamble or not table.has_header
        for (n, label), values in zip(labels.items(), np.concatenate(rows).T, strict=True):
            stated = table.description([n])
            # OMNIWeb lists Kp times ten as "Kp index".
            prose = [*stated.prose, *["Kp*10"] * (is_listing and "index" in label)]
            about = replace(
                stated, labels=(), units=stated.units if table.units else (), prose=prose
            )
            yield Column(label, about, time, values, lines, word, path.name)


def _numbers(block: "Block", column: int, label: str) -> FloatArray:
    cells = block.columns[column].to_pylist() if is_named(label, ["kp"]) else []
    if any(_KP_IN_THIRDS.fullmatch(str(cell)) for cell in cells):
        import pyarrow

        texts = pyarrow.array([cell and str(kp_number(cell)) for cell in cells])
        block = replace(block, columns=[texts] * len(block.columns))
    return block.numbers([column])[:, 0]


def _labels_and_clock(table: "Table", path: Path) -> tuple[dict[int, str], TimeColumns]:
    if list(table.names[:4]) == ["YYY", "MM", "DD", "hh.h"]:  # GFZ's Kp_ap_nowcast.txt
        return dict(enumerate(table.names)), _clock("year", "month", "day", "hour")
    if table.has_header:
        # Not `time_columns`, which would take Dst for daylight saving time.
        return dict(enumerate(table.names)), with_clock(table, table.time_places)
    width, row = len(table.names), table.sample[0]
    if width == 44 and '"ByIMF"' in table.preamble:
        return _QIN_DENTON, TimeColumns([0])
    beside = (path.with_name(path.name.replace(".lst", ".fmt")), path.with_suffix(".fmt"))
    for listed in (each for each in beside if each != path and each.is_file()):
        labels = re.findall(r"(?m)^ *\d+ +(\S.*?) +[IFE]\d[\d.]*\s*$", read_text(listed))
        if len(labels) != width or not re.match("(?i)year (doy|day) h", " ".join(labels)):
            raise InputError(
                f"{listed} does not list a year, day and hour among {width} columns, as {path} "
                "needs. Fetch the two together from OMNIWeb."
            )
        return dict(enumerate(labels)), _clock(*_CLOCK[: 3 + (labels[3:4] == ["Minute"])])
    for widths, parts, temperature, known in _HEADERLESS * (".lst" not in path.suffixes):
        if width in widths and "".join(row[temperature : temperature + 1]).endswith("."):
            return known, _clock(*_CLOCK[:parts])
    raise InputError(
        f"{path} does not name its {width} columns. Put OMNIWeb's .fmt file beside it under the "
        "same name, ask HAPI for include=header, or add a header such as time,kp,pdyn_npa."
    )


def _clock(*roles: str) -> TimeColumns:
    return TimeColumns.of_parts({role: n for n, role in enumerate(roles)})
