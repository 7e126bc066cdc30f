"""CCSDS navigation messages, in KVN or XML, as keywords and rows that know their lines.

The kept libraries for these formats build an object for each row, which takes 15 s for a day of
attitude, and lose the line numbers that a refusal must name.
"""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import FIRST_ET, LAST_ET, TIME_SCALES, Time
from tracers_frames._common.types import Quality
from tracers_frames._common.windows import ALWAYS, Windows
from tracers_frames._data.nesting import MAX_DEPTH, too_deep
from tracers_frames._data.tables.cells import to_number
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._inputs.reading import Reading

MESSAGE_TYPE = re.compile(r"CCSDS_(OEM|AEM|OMM|OPM|APM|OCM|ACM)_VERS\s*=|<(?:\w+:)?(oem|aem|omm)\b")
_XML_ROWS = ("stateVector", "attitudeState")
_KEYWORD = re.compile(r"([A-Za-z][A-Za-z0-9_]*)\s*=\s*(.*?)\s*(?:\[(.*)\])?")
_XML_LABELS = ("angle", "rate")


@dataclass
class Section:
    """One segment, with the header's keywords. In XML, `labels` name each row's cells."""

    source: str
    keywords: dict[str, str] = field(default_factory=dict)
    keyword_lines: dict[str, int] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    first_line: int = 1

    def follower(self, line: int) -> "Section":
        """Return a new segment that shares this header."""
        parts = dict(self.keywords), dict(self.keyword_lines), list(self.comments)
        return Section(self.source, *parts, first_line=line)

    def set(self, key: str, value: str, line: int) -> None:
        if self.keyword_lines.get(key, 0) >= self.first_line and self.keywords[key] != value:
            raise InputError(f"{self.source}, line {line}: {key} is given twice. Remove one.")
        self.keywords[key], self.keyword_lines[key] = value, line

    def where(self, key: str = "") -> str:
        return f"{self.source}, line {self.keyword_lines.get(key, self.first_line)}"

    def refuse(self, key: str, cause: str) -> NoReturn:
        raise InputError(f"{self.where(key)}: {cause}.")

    def word(self, key: str, default: str | None = None) -> str:
        value = self.keywords.get(key) or default
        if value is None:
            self.refuse(key, f"{key} is missing from this segment. Add it")
        return value.upper()

    def choice(self, key: str, choices: tuple[str, ...], default: str | None = None) -> str:
        value = self.word(key, default).replace(" ", "_")
        if value not in choices:
            self.refuse(key, f"{key} = {value} is not supported. Use {', '.join(choices)}")
        return value

    def number(self, key: str, default: str | None = None) -> float:
        text = self.word(key, default)
        try:
            value = to_number(text, ".")
        except InputError:
            value = np.nan
        if not np.isfinite(value):
            self.refuse(key, f"{key} must be a number, not {text!r}")
        return value

    @property
    def time_scale(self) -> str:
        return self.choice("TIME_SYSTEM", TIME_SCALES)

    def time(self, key: str, scale: str | None = None) -> Time:
        text, scale = self.word(key), scale or self.time_scale
        try:
            time = Time(text, scale)
            if np.isnan(time.et):
                raise InputError(f"{key} must be a time")
        except InputError as error:
            self.refuse(key, str(error).rstrip("."))
        return time

    @property
    def usable_et(self) -> tuple[float, float]:
        start, stop = (
            float(self.time(key).et) if key in self.keywords else default
            for key, default in (("USEABLE_START_TIME", -np.inf), ("USEABLE_STOP_TIME", np.inf))
        )
        return start, stop

    def timed_rows(self, width: int, *other_widths: int) -> TimedRows:
        """Return each row's time and first `width` numbers."""
        for row, line in zip(self.rows, self.row_lines, strict=True):
            if len(row) - 1 != width and len(row) - 1 not in other_widths:
                raise InputError(
                    f"{self.source}, line {line}: a row needs a time and {width} numbers, not "
                    f"{len(row) - 1}. Is the file cut short, or its type misstated?"
                )
        scale = self.time_scale
        try:
            et = Time([row[0] for row in self.rows], scale).et
        except InputError as error:
            raise InputError(
                f"{self.source}, line {self.row_lines[error.index or 0]}: {error}"
            ) from None
        try:
            values = np.array([row[1 : width + 1] for row in self.rows], dtype=float)
        except ValueError:
            values = np.array([self._numbers(place, width) for place in range(len(self.rows))])
        return TimedRows(self.source, et, values.reshape(-1, width), np.array(self.row_lines, int))

    def _numbers(self, place: int, width: int) -> list[float]:
        try:
            return [to_number(cell, ".") for cell in self.rows[place][1 : width + 1]]
        except InputError as error:
            raise InputError(f"{self.source}, line {self.row_lines[place]}: {error}.") from None


def read_sections(text: str, source: str) -> list[Section]:
    return (_read_xml if text.lstrip().startswith("<") else _read_kvn)(text, source)


def check_subject(reading: Reading, section: Section) -> None:
    for key in ("OBJECT_NAME", "OBJECT_ID"):
        reading.refuse_other_satellite(section.keywords.get(key, ""), section.where(key))
    section.choice("CENTER_NAME", ("EARTH",), "EARTH")


def check_complete(reading: Reading, section: Section, rows: TimedRows) -> None:
    if "STOP_TIME" in section.keywords and len(rows.et) > 1:
        missing_s = float(section.time("STOP_TIME").et) - np.nanmax(rows.et)
        if missing_s > 1.5 * np.nanmax(np.diff(np.sort(rows.et))):
            reading.warn(f"the rows end {missing_s:.0f} s before STOP_TIME. Is the file cut short?")


def spans_by_quality(
    reading: Reading, sections: list[Section], first_et: float
) -> dict[Quality, Windows]:
    """Go by the message's own words. What is newer than the message itself is predicted."""
    try:
        created_et = float(sections[0].time("CREATION_DATE", "UTC").et)
    except InputError:
        created_et = np.inf
    comments = "\n".join(comment for section in sections for comment in section.comments)
    quality = reading.quality(comments, "predicted" if first_et >= created_et else "measured")
    # Just before, so that a row at that very time does not outrank measured data.
    change_et = created_et - 2e-6
    if quality != "measured" or reading.options.quality or not first_et < change_et < np.inf:
        return {quality: ALWAYS}
    return {"measured": Windows([FIRST_ET, change_et]), "predicted": Windows([change_et, LAST_ET])}


def _read_kvn(text: str, source: str) -> list[Section]:
    header = current = Section(source)
    sections: list[Section] = []
    in_covariance = False
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.split()
        word = cells[0].upper() if cells else ""
        if not word or word.startswith("```"):
            continue
        if word[0].isdigit() and not in_covariance and "=" not in line:
            if current is header:
                raise InputError(f"{source}, line {number}: data comes before META_START. Add it.")
            current.rows.append(cells)
            current.row_lines.append(number)
        elif word == "COMMENT" or word.startswith("#"):
            current.comments.append(line)
        elif word in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = word == "COVARIANCE_START"
        elif word == "META_START":
            current, in_covariance = header.follower(number), False
            sections.append(current)
        elif keyword := _KEYWORD.fullmatch(line.strip()):
            key = keyword[1].upper()
            if key.startswith("CCSDS_") and key.endswith("_VERS"):
                header = current = Section(source, first_line=number)
                if key == "CCSDS_OMM_VERS":
                    sections.append(current)
            if not in_covariance:
                current.set(key, keyword[2], number)
        elif (
            word not in ("META_STOP", "DATA_START", "DATA_STOP")
            and header.keywords
            and not in_covariance
        ):
            raise InputError(
                f"{source}, line {number}: cannot read {line.strip()[:40]!r}. "
                "Begin free text with COMMENT."
            )
    return sections


class _XmlReader:
    def __init__(self, source: str) -> None:
        self.source = source
        self.header = self.current = Section(source)
        self.sections: list[Section] = []
        self.row: dict[str, str] | None = None
        self.open: list[str] = []
        self.text, self.attributes = "", dict[str, str]()
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.add_text
        self.parser.EntityDeclHandler = self.refuse_entity

    def refuse_entity(self, *declaration: object) -> None:
        raise InputError(
            f"{self.source} declares XML entities, which CCSDS does not use. Remove them."
        )

    def add_text(self, text: str) -> None:
        self.text += text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2], self.parser.CurrentLineNumber
        self.open.append(name)
        if len(self.open) > MAX_DEPTH:
            raise too_deep(self.source, line)
        self.text, self.attributes = "", attributes
        if name in ("oem", "aem", "omm"):
            self.header = self.current = Section(self.source, first_line=line)
            self.header.set(f"CCSDS_{name.upper()}_VERS", attributes.get("version", ""), line)
        elif name == "segment":
            self.current = self.header.follower(line)
            self.sections.append(self.current)
        elif name in _XML_ROWS:
            self.row = {}
            self.current.row_lines.append(line)

    def end(self, tag: str) -> None:
        name, text, section = self.open.pop(), self.text.strip(), self.current
        self.text = ""
        if name == "COMMENT":
            section.comments.append(text)
        elif name in _XML_ROWS and self.row is not None:
            section.labels = section.labels or sorted(self.row, key=lambda label: label != "EPOCH")
            # A row that lacks a cell comes out short, and is refused with its line.
            section.rows.append([self.row[label] for label in section.labels if label in self.row])
            self.row = None
        elif text and self.row is not None:
            label = next((self.attributes[k] for k in _XML_LABELS if k in self.attributes), name)
            label += "'" if label in self.row else ""  # Sequences such as ZXZ repeat an axis.
            self.row[label] = text
            unit = self.attributes.get("units")
            if unit and section.units.setdefault(label, unit) != unit:
                line = self.parser.CurrentLineNumber
                raise InputError(
                    f"{self.source}, line {line}: the unit of {label} changes. Use one."
                )
        elif text and "covarianceMatrix" not in self.open and name != "USER_DEFINED":
            section.set(name, text, self.parser.CurrentLineNumber)


def _read_xml(text: str, source: str) -> list[Section]:
    reader = _XmlReader(source)
    # The text is decoded already, and blank lines may precede its declaration.
    body = re.sub(r"<\?xml[^>]*\?>", "", text, count=1)
    try:
        reader.parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{source}, line {error.lineno}: bad XML, {cause}. Is it whole?") from None
    return reader.sections
