"""The Cluster Exchange Format, version 2 (DS-QMW-TN-0010)."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._data.tables.layout import MOST_COLUMNS, Layout, split_line
from tracers_frames._data.tables.time_parts import TimeColumns

HEADER_START = re.compile(r'\s*(FILE_FORMAT_VERSION\s*=\s*"?CEF|START_(META|VARIABLE)\s*=)', re.I)
HEADER_END = re.compile(r"\s*DATA_UNTIL\s*=", re.I)
_COMMENT = re.compile(r'("[^"\n]*")|!.*')
_POLAR_AXES = {"t": "theta", "p": "phi"}
_log = logging.getLogger("tracers_frames")


def cef_layout(lines: Sequence[str], source: str) -> Layout | None:
    if not any(map(HEADER_START.match, lines)):
        return None
    first = next((n + 1 for n, line in enumerate(lines) if HEADER_END.match(line)), None)
    if first is None:
        return None
    settings, variables, preamble = _read_header(lines[:first])
    marker = settings.get("END_OF_RECORD_MARKER", "").replace("\\n", "")
    marker = marker if any(marker in line for line in lines[first:]) else ""
    last_line = "" if settings["DATA_UNTIL"].upper() == "EOF" else settings["DATA_UNTIL"]
    records = partial(_records, marker=marker, last_line=last_line)
    text = "".join(records(["".join(lines[first:])], None))
    sample = tuple(tuple(split_line(line, ",")) for line in text.split("\n") if line.strip())
    if not sample:
        raise InputError(f"{source} has a CEF header but no records. Fetch a span that has data.")

    names: list[str] = []
    units: list[str] = []
    facts, groups = [], {}
    for name, attributes in variables.items():
        if "DATA" in attributes:  # Its values stand in the header, and not in the records.
            continue
        short_name = name.partition("__")[0]  # The archive appends the data set's name.
        columns = _column_names(short_name, attributes, source)
        groups[name] = groups[short_name] = range(len(names), len(names) + len(columns))
        names += columns
        stated = attributes.get("UNITS", [""])
        units += stated if len(stated) == len(columns) else stated[:1] * len(columns)
        fact: dict[str, Any] = {k: v[0] if len(v) == 1 else v for k, v in attributes.items()}
        facts += [{"COORDINATE_SYSTEM": fact.get("TENSOR_FRAME")} | fact] * len(columns)
    is_described = len(names) == len(sample[0])
    if not is_described:
        _log.warning(
            "%s: the header describes %d columns of %d, so its names, units and frames are not "
            "used. If it has INCLUDE lines, put those files' text in their place.",
            *(source, len(names), len(sample[0])),
        )
        names, units, facts, groups = [f"column_{n + 1}" for n in range(len(sample[0]))], [], [], {}
    times = [n for n, fact in enumerate(facts) if str(fact.get("VALUE_TYPE")).upper() == "ISO_TIME"]
    return Layout(
        ",",
        tuple(names),
        is_described,
        tuple(units),
        first,
        preamble if is_described else "".join(lines[:first]),
        sample,
        ".",
        facts=facts,
        groups=groups,
        time=TimeColumns(times[:1]) if times else None,
        names_are_ours=True,
        reflow=partial(records, source=source),
    )


def _read_header(
    lines: Sequence[str],
) -> tuple[dict[str, str], dict[str, dict[str, list[str]]], str]:
    """Return the file's settings, each variable's attributes, and the text about the whole file."""
    text = re.sub(r"\\[ \t]*\n", "", _COMMENT.sub(r"\1", "".join(lines)))
    settings, preamble = {}, ""
    variables: dict[str, dict[str, list[str]]] = {}
    attributes = None
    for line in text.split("\n"):
        key, _, value = line.partition("=")
        key, values = key.strip().upper(), split_line(value.strip(), ",") or [""]
        if key == "START_VARIABLE":
            attributes = variables[values[0]] = {}
        elif key == "END_VARIABLE":
            attributes = None
        elif attributes is not None:
            attributes[key] = values
        else:
            settings[key] = values[0]
            preamble += line + "\n"
    return settings, variables, preamble


def _column_names(name: str, attributes: dict[str, list[str]], source: str) -> list[str]:
    sizes = attributes.get("SIZES", ["1"])
    count = math.prod(int(size) if re.fullmatch("[0-9]{1,9}", size) else 0 for size in sizes)
    if not 0 < count <= MOST_COLUMNS:
        raise InputError(f"{source}: {name} cannot have SIZES = {', '.join(sizes)}. Correct it.")
    names = [name]
    for index, size in enumerate(map(int, sizes if count > 1 else ()), start=1):
        axes = [_POLAR_AXES.get(a, a) for a in attributes.get(f"REPRESENTATION_{index}", ())]
        choices = axes, attributes.get(f"LABEL_{index}", []), list(map(str, range(size)))
        axes = next(labels for labels in choices if len(set(labels)) == len(labels) == size)
        names = [f"{stem}_{axis}" for stem in names for axis in axes]
    return names


def _records(
    blocks: Iterable[str], source: str | None, marker: str, last_line: str
) -> Iterator[str]:
    """Put each record on the line where it begins. Without `source`, these are only the first."""
    rest, end = "", None
    for block in blocks:
        text = _COMMENT.sub(r"\1", block) if "!" in block else block
        end = re.search(rf"(?m)^[ \t]*{re.escape(last_line)}", text) if last_line else None
        text = rest + text[: end.start() if end else None]
        if marker:
            # A marker within quotes is text.
            unquoted = r'(?=[^"\n]*(?:"[^"\n]*"[^"\n]*)*$)' * ('"' in text)
            *records, rest = re.split(rf"(?m){re.escape(marker)}{unquoted}(?:[ \t]*\n)?", text)
            text = "".join(map(_on_one_line, records))
        yield text
        if end:
            break
    if source and (rest.strip() or (last_line and not end)):
        _log.warning(
            "%s ends without its closing %s, so it may be cut short. Fetch it again.",
            *(source, marker if rest.strip() else last_line),
        )
    if source and rest.strip():
        yield _on_one_line(rest)


def _on_one_line(record: str) -> str:
    """Blank lines take the place of the others, so that an error names the file's own line."""
    if "\n" not in record:
        return record + "\n"
    body = record.lstrip()
    above = record.count("\n") - body.count("\n")
    return "\n" * above + body.replace("\n", "") + "\n" * (1 + body.count("\n"))
