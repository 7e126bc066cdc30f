"""Tables as archives hand them out: HAPI, IAGA-2002, das, SSCWeb, OMNIWeb, CDAWeb, SWMF.

HAPI's header gives fill, units and frame. CDAWeb's column names give the frame and unit, as do
SSCWeb's titles. OMNIWeb's runs of nines are fill, and so are 99999 and 88888 in IAGA-2002, whose D
and I are angles and no components. SWMF states its frame under #COOR.
"""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.labels.words import frames_in
from tracers_frames._data.blanks import NINES
from tracers_frames._data.nesting import require_shallow
from tracers_frames._data.tables.cef import cef_layout
from tracers_frames._data.tables.layout import (
    MOST_COLUMNS,
    SPACES,
    Layout,
    find_layout,
    is_comment,
    split_line,
)
from tracers_frames._data.tables.packed_cells import packed_layout
from tracers_frames._data.tables.time_parts import ROLES_BY_FORMAT, TimeColumns, named_parts

# The rest of the web page around a listing.
_PAGE = re.compile(r"\s*(<|REQUEST COMPLETED|If you have|\*{3})", re.IGNORECASE)
_SWMF_TIME = ROLES_BY_FORMAT["ymd"]
# Without a word on its columns, a file is a satellite's path or the solar wind.
_SWMF_NAMES = {3: "x y z", 8: "bx by bz ux uy uz n T"}


def layout_of(lines: Sequence[str], source: str) -> Layout:
    for read in (_hapi, cef_layout, _iaga_2002, _das, _sscweb, _omniweb, _swmf, packed_layout):
        if layout := read(lines, source):
            return layout
    return _with_cdaweb_units(find_layout(lines, source))


def _layout(
    lines: Sequence[str],
    first: int,
    delimiter: str,
    names: Sequence[str],
    units: Sequence[str],
    source: str,
    **more: Any,
) -> Layout:
    ignored = more.get("ignored")
    kept = (
        line
        for line in lines[first:]
        if not is_comment(line) and not (ignored and ignored.match(line))
    )
    sample = tuple(tuple(row) for line in kept if any(row := split_line(line, delimiter)))
    if sample and all(len(row) != len(names) for row in sample):
        raise InputError(
            f"{source}, line {first + 1}: the header describes {len(names)} columns, but the "
            f"rows have {len(sample[0])}. Fetch the file again."
        )
    return Layout(
        delimiter,
        tuple(names),
        True,
        tuple(units),
        first,
        "".join(lines[:first]),
        sample,
        ".",
        **more,
    )


def _hapi(lines: Sequence[str], source: str) -> Layout | None:
    header = list(takewhile(lambda line: line.startswith("#") or not line.strip(), lines))
    text = "".join(line.removeprefix("#") for line in header)
    if not (text.lstrip().startswith("{") and '"HAPI"' in text and '"parameters"' in text):
        return None
    require_shallow(text, source)
    names: list[str] = []
    units: list[str] = []
    facts, groups = [], {}
    try:
        for parameter in json.JSONDecoder().raw_decode(text.lstrip())[0]["parameters"]:
            name, count = str(parameter["name"]), math.prod(map(int, parameter.get("size") or [1]))
            if not 0 < count <= MOST_COLUMNS - len(names):
                raise ValueError(f"{name} has {count} columns")
            axes = _each(parameter.get("vectorComponents"), count) or range(count)
            groups[name] = range(len(names), len(names) + count)
            names += [f"{name}_{axis}" for axis in axes] if count > 1 else [name]
            units += (
                _each(parameter.get("units"), count) or [str(parameter.get("units") or "")] * count
            )
            facts += [parameter] * count
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        raise InputError(f"{source} has a damaged HAPI header ({error}). Fetch it again.") from None
    return _layout(
        lines,
        len(header),
        ",",
        names,
        units,
        source,
        facts=facts,
        groups=groups,
        names_are_ours=True,
        time=TimeColumns([0]),
    )


def _each(stated: Any, count: int) -> list[str]:
    return (
        [str(each or "") for each in stated]
        if isinstance(stated, list) and len(stated) == count
        else []
    )


def _iaga_2002(lines: Sequence[str], source: str) -> Layout | None:
    header = next((n for n, line in enumerate(lines) if re.match(r"DATE +TIME +DOY ", line)), None)
    if header is None or not any(
        re.match(r" ?Format +IAGA-2002", line, re.I) for line in lines[:header]
    ):
        return None
    names = lines[header].replace("|", " ").split()
    units = ["", "", "", *("arcmin" if name[3:] in ("D", "I") else "nT" for name in names[3:])]
    facts = [{"fill": [99999, 88888]}] * len(names)
    return _layout(
        lines, header + 1, SPACES, names, units, source, facts=facts, time=TimeColumns([0, 1])
    )


def _das(lines: Sequence[str], source: str) -> Layout | None:
    """Each row begins with its kind, after the number of its data set in das3."""
    opening = next(
        (m for line in lines[:200] if (m := re.match(r'(\d+([;,\t]))?"?header"?([;,\t])', line))),
        None,
    )
    if opening is None:
        return None
    delimiter, lead = opening[3], 2 if opening[1] else 1
    rows = [split_line(line, delimiter) for line in lines]
    first = next((n for n, row in enumerate(rows) if row[lead - 1 : lead] == ["values"]), len(rows))
    headers = [row for row in rows[:first] if row[lead - 1 : lead] == ["header"]]
    if not headers or len({row[0] for row in headers}) > 1:
        raise InputError(f"{source} holds several das data sets. Export one at a time.")
    width = len(rows[first]) if first < len(rows) else len(headers[-1])

    def spread(row: list[str]) -> list[str]:
        """A variable's name and unit stand over its first column only."""
        cells = (row + [""] * width)[lead:width]
        return [next(filter(None, cells[place::-1]), "") for place in range(len(cells))]

    variables = [cell.rpartition(":")[2] for cell in spread(headers[0])]
    labels = (headers[-1] + [""] * width)[lead:width] if len(headers) > 2 else [""] * len(variables)
    names = [
        label or (name if variables.count(name) == 1 else f"{name}_{variables[:place].count(name)}")
        for place, (label, name) in enumerate(zip(labels, variables, strict=True))
    ]
    units = spread(headers[1]) if len(headers) > 1 else []
    groups = {
        name: [lead + n for n, other in enumerate(variables) if other == name] for name in variables
    }
    ignored = re.compile(r'(\d+.)?"(property|comment)"')
    return _layout(
        lines,
        first,
        delimiter,
        ["dataset", "row"][-lead:] + names,
        [""] * lead + units,
        source,
        groups=groups,
        ignored=ignored,
    )


def _sscweb(lines: Sequence[str], source: str) -> Layout | None:
    """Two rows of titles stand over the columns; the upper names a frame over its X, Y and Z."""
    lower = next(
        (
            n
            for n, line in enumerate(lines)
            if n
            and re.match(r"\s*(yyyy ddd|yy/mm/dd|yy-mmm-dd) +hh", line)
            and "Time" in lines[n - 1]
        ),
        None,
    )
    first = next((n for n in range((lower or 0) + 1, len(lines)) if lines[n].strip()), None)
    if lower is None or first is None:
        return None
    uppers = list(re.finditer(r"\S+(?: \(\w+\))?", lines[lower - 1]))
    lowers, columns = (list(re.finditer(r"\S+", lines[n])) for n in (lower, first))
    time_count = 3 if lowers[0][0] == "yyyy" else 2

    def nearest(titles: list[re.Match[str]], start: float, end: float) -> re.Match[str]:
        return min(titles, key=lambda title: abs(sum(title.span()) - start - end))

    names, units = [title[0] for title in lowers[:time_count]], [""] * time_count
    lower_titles = [match[0] for match in lowers]
    if len(lowers) != len(columns):  # Some columns have only an upper title.
        places = {columns.index(nearest(columns, *match.span())): match[0] for match in lowers}
        lower_titles = [places.get(place, "") for place in range(len(columns))]
    for place in range(time_count, len(columns)):
        title, start = lower_titles[place], max(0, place - "XYZ".find(lower_titles[place]))
        if title in ("X", "Y", "Z") and lower_titles[start : start + 3] == ["X", "Y", "Z"]:
            frames = [upper for upper in uppers if "(" in upper[0]] or uppers
            frame, _, unit = nearest(frames, columns[start].start(), columns[start + 2].end())[
                0
            ].partition(" ")
            frame = {"GEI/J2000": "J2000", "GEI/TOD": "GEI_TOD", "GM": "MAG"}.get(frame, frame)
            names.append(f"{title}_{frame}")
        else:
            unit = title if title.startswith("(") else ""
            names.append(
                "_".join(
                    filter(
                        None,
                        (
                            nearest(uppers, *columns[place].span())[0].split()[0],
                            "" if unit else title,
                        ),
                    )
                )
            )
        units.append(unit)
    time = (
        TimeColumns([0, 1])
        if time_count == 2
        else TimeColumns.of_parts(named_parts(dict(enumerate(names[:3]))))
    )
    return _layout(
        lines, first, SPACES, names, units, source, time=time, date_order="ymd", ignored=_PAGE
    )


def _omniweb(lines: Sequence[str], source: str) -> Layout | None:
    """The columns are numbered, and a list above them gives each number's name."""
    header = next(
        (
            n
            for n, line in enumerate(lines)
            if re.fullmatch(r"\s*Y(EAR|YYY) +DOY( +HR)?( +MN)?( +\d+)+\s*", line)
        ),
        None,
    )
    if header is None:
        return None
    listed = {
        m[1]: m[2] for line in lines[:header] if (m := re.fullmatch(r"\s*(\d+) +(\S.*?)\s*", line))
    }
    names: list[str] = []
    units = []
    for title in lines[header].split():
        # As in "BX, nT (GSE, GSM)" and "Vx Velocity,km/s".
        words = re.split(
            r"\s*[,()]\s*",
            listed.get(title, f"column_{len(names) + 1}" if title.isdigit() else title),
        )
        units.append(next((word for word in words[1:] if kind_of(word)), ""))
        names.append(
            "_".join(word.replace(" ", "_") for word in words if word and word != units[-1])
        )
    facts = [{"fill": NINES}] * len(names)
    return _layout(lines, header + 1, SPACES, names, units, source, facts=facts, ignored=_PAGE)


def _swmf(lines: Sequence[str], source: str) -> Layout | None:
    """Commands, each over its values, and then #START and rows that begin with the time."""
    start = next((n for n, line in enumerate(lines) if line.split()[:1] == ["#START"]), len(lines))
    row = next((line for line in lines[start + 1 :] if line.strip() and not is_comment(line)), "")
    if not re.match(r"\s*\d{4}([\s,]+\d\d?){5}[\s,]+\d{1,3}[\s,]+\S", row):
        return None
    delimiter = "," if "," in row else SPACES
    width = len(split_line(row, delimiter))
    above = [re.findall(r"[^\s,]+(?:\s*[(\[].*?[)\]])?", line) for line in lines[:start]]
    commands = {
        words[0][:5]: below for words, below in pairwise(above) if words and words[0][0] == "#"
    }
    titles = [[word.lstrip("#") for word in words if word != "#"] for words in above]
    titles = [t for t in titles if len(t) == width and re.match("(?i)i?y(ea)?r|yy", t[0])]
    if titles and not re.match("(?i)i?m", titles[-1][6]):
        return None  # The seventh column is not the millisecond.
    usual = _SWMF_NAMES.get(width - 7, "").split()
    choices = (
        [*_SWMF_TIME, *commands.get("#VAR", ())],
        *titles[-1:],
        [*_SWMF_TIME, *usual],
        [*_SWMF_TIME, *(f"column_{n + 1}" for n in range(7, width))],
    )
    names = next(names for names in choices if len(names) == width)
    units = [
        {"b": "nT", "u": "km/s", "v": "km/s"}.get(name.lower()[:-1], "") * (name[-1] in "xyzXYZ")
        for name in names
    ]
    frame = "".join(commands.get("#COOR", ())[:1]).upper().replace("SMG", "SM")
    return _layout(
        lines,
        start + 1,
        delimiter,
        names,
        units if any(units) else (),
        source,
        facts=[{"COORDINATE_SYSTEM": frame}] * width,
        time=TimeColumns.of_parts({role: n for n, role in enumerate(_SWMF_TIME)}),
    )


def _with_cdaweb_units(layout: Layout) -> Layout:
    """CDAWeb joins each label, remark and unit with underscores."""
    if layout.units or not any("_yyyy-mm-dd" in name for name in layout.names[:1]):
        return layout
    bare = (re.sub(r"_\([^)]*\)$", "", name) for name in layout.names)
    last = (name.rpartition("_")[2] if "_" in name else "" for name in bare)
    return replace(layout, units=tuple("" if frames_in(w) or w in "xyzXYZ" else w for w in last))
