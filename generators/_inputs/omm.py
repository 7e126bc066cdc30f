"""CCSDS orbit mean-elements messages: KVN, XML, and CelesTrak's CSV and JSON."""

import json
import re

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._data.element_sets import ElementSet, unread_set
from tracers_frames._data.nesting import require_shallow
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.table import Table
from tracers_frames.generators._inputs.ccsds import Section
from tracers_frames.generators._inputs.reading import Reading

# Remarks and code fences, as a pasted file has them.
NOT_JSON = re.compile(r"^[ \t]*(//|#|```).*", re.MULTILINE)
_ELEMENTS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)


def json_sections(text: str, source: str) -> list[Section]:
    text = NOT_JSON.sub("", text)
    require_shallow(text, source)
    try:
        records = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: bad JSON, {error.msg}. Is it whole?"
        ) from None
    except ValueError as error:
        raise InputError(f"{source} is bad JSON: {error}.") from None
    sections, position = [], 0
    for record in records if isinstance(records, list) else [records]:
        if not isinstance(record, dict):
            raise InputError(f"{source} must hold one OMM object or a list of them.")
        position = text.find("{", position) + 1
        keywords = {k.strip().upper(): str(v).strip() for k, v in record.items() if v is not None}
        sections.append(Section(source, keywords, first_line=text.count("\n", 0, position) + 1))
    return sections


def table_sections(table: Table) -> list[Section]:
    names = ["_".join(name.upper().split()) for name in table.names]
    numeric = [column for column, name in enumerate(names) if name in _ELEMENTS]
    sections = []
    for block in table.blocks():
        texts = dict(zip(names, (column.to_pylist() for column in block.columns), strict=True))
        numbers = block.numbers(numeric).T.tolist()
        texts |= {names[column]: values for column, values in zip(numeric, numbers, strict=True)}
        for row, line in enumerate(block.places.tolist()):
            keywords = {
                name: str(values[row] or 0) for name, values in texts.items() if values[row] != ""
            }
            try:
                keywords["EPOCH"] = cells.to_iso(
                    keywords.get("EPOCH", ""), block.options.date_order
                )
            except InputError as error:
                block.refuse(row, error)
            sections.append(Section(table.source, keywords, first_line=line))
    return sections


def element_sets(reading: Reading, sections: list[Section]) -> list[tuple[int, ElementSet]]:
    """Return each set with its catalogue number."""
    expected_number = reading.satellite.catalog_number if reading.satellite else 0
    sets = []
    for section in sections:
        stated = section.keywords.get("NORAD_CAT_ID", "")
        if expected_number and stated.isdecimal() and int(stated) != expected_number:
            sets.append((int(stated), unread_set(section.where("EPOCH"))))
            continue
        # CelesTrak's CSV and JSON leave these out, since they never vary.
        section.choice("MEAN_ELEMENT_THEORY", ("SGP4", "SGP/SGP4", "TLE"), "SGP4")
        if section.word("EPHEMERIS_TYPE", "0") in ("4", "4.0") or "BTERM" in section.keywords:
            section.refuse(
                "EPHEMERIS_TYPE", "these are SGP4-XP elements. Fetch ordinary SGP4 elements"
            )
        section.choice("REF_FRAME", ("TEME",), "TEME")
        section.choice("CENTER_NAME", ("EARTH",), "EARTH")
        section.keywords.setdefault("TIME_SYSTEM", "UTC")
        if "NORAD_CAT_ID" not in section.keywords:
            for key in ("OBJECT_NAME", "OBJECT_ID"):
                reading.refuse_other_satellite(section.keywords.get(key, ""), section.where(key))
        motion, eccentricity, inclination, node, perigee, anomaly, bstar = map(
            section.number, _ELEMENTS
        )
        if not (motion > 0 and 0 <= eccentricity < 1 and 0 <= inclination <= 180):
            section.refuse("MEAN_MOTION", "these elements describe no closed orbit. Check them")
        element_set = ElementSet(
            int(section.time("EPOCH").datetime64.astype(np.int64)),
            *(motion, eccentricity, inclination, node, perigee, anomaly, bstar),
            set_number=int(section.number("ELEMENT_SET_NO", "0")),
            origin=section.where("EPOCH"),
        )
        number = section.number("NORAD_CAT_ID", str(expected_number))
        sets.append((int(number), element_set))
    return sets
