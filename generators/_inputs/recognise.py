"""Read an orbit or attitude file, whose format is recognised by its content."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError, TracersFramesError, suggestion
from tracers_frames._common.mission import OTHER_MISSION
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import ALWAYS, Windows
from tracers_frames._data import tle
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.element_sets import ElementSet
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.tables.table import Table
from tracers_frames._data.text_files import file_kind, read_text, says_simulated
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._arcs import (
    AttitudeArc,
    AttitudeFile,
    CopiedSegment,
    OrbitArc,
    OrbitFile,
)
from tracers_frames.generators._inputs import ccsds, omm
from tracers_frames.generators._inputs.aem import aem_arcs
from tracers_frames.generators._inputs.attitude_series import warn_of_odd_spin
from tracers_frames.generators._inputs.oem import oem_arcs
from tracers_frames.generators._inputs.owners import (
    Claim,
    cdf_claim,
    check_claim,
    claim_of,
    table_claim,
)
from tracers_frames.generators._inputs.position_labels import Vector, cdf_positions, table_positions
from tracers_frames.generators._inputs.position_rows import cdf_rows, positions_of
from tracers_frames.generators._inputs.quaternion_tables import (
    quaternion_cdf_arcs,
    quaternion_table_arcs,
)
from tracers_frames.generators._inputs.reading import InputOptions, Reading, quietly, variable_in
from tracers_frames.generators._inputs.source_attitude import ck_arcs
from tracers_frames.generators._inputs.source_orbits import spk_arcs
from tracers_frames.generators._inputs.spin_tables import axis_columns, spin_table_arcs
from tracers_frames.generators._inputs.state_tables import state_cdf_arcs, state_table_arcs
from tracers_frames.generators._mission import Mission, load_mission

_HEAD_CHARACTERS = 20_000
_FIRST_ROWS = 1000
_UNREAD_FORMATS = {
    "an STK file": r"(#.*\s+)*stk\.v\.\d",
    "an SP3 orbit file": r"#[a-d][PV]\d{4} .*\n##",
}
_CDF_DESCRIPTION = ("Logical_source", "Logical_source_description", "Data_type")


def format_of(path: Path) -> str:
    """Return TLE, OMM, OEM, AEM, JSON, CDF, SPICE or TABLE."""
    kind = file_kind(path)
    if kind != "text":
        return "TABLE" if kind == "parquet" else kind.upper()
    head = read_text(path, _HEAD_CHARACTERS)
    for name, opening in _UNREAD_FORMATS.items():
        if re.match(opening, head.lstrip(), re.IGNORECASE):
            raise InputError(
                f"{path} is {name}, which is not read here. Export it as a CCSDS OEM or AEM."
            )
    if message := ccsds.MESSAGE_TYPE.search(head):
        return (message[1] or message[2]).upper()
    if omm.NOT_JSON.sub("", head).lstrip().startswith(("[", "{")):
        return "JSON"
    return "TLE" if tle.ELEMENT_LINE.search(head) else "TABLE"


def owners_of(path: Path, mission: Mission) -> list[str]:
    """Return the satellites that a file, given without one, says that it is about."""
    head = read_text(path, _HEAD_CHARACTERS) if file_kind(path) == "text" else ""
    kind, claim = format_of(path), Claim()
    if kind == "TLE":
        head = " ".join(match[0] for match in tle.ELEMENT_LINE.finditer(read_text(path)))
    elif kind in ("OEM", "AEM"):
        head = " ".join(line for line in head.split("\n") if "OBJECT_" in line)
    elif kind == "CDF":
        claim = cdf_claim(mission, CdfFile(path))
    elif kind == "TABLE" and not holds_element_sets(path):
        with suppress(InputError), _open_table(path, InputOptions()) as table:
            claim = table_claim(mission, table, path.name)
    if not claim.is_sure and OTHER_MISSION not in claim.owners:
        is_subject = kind in ("OEM", "AEM")
        claim = claim_of(mission, [head] * is_subject, path.name, comments=head)
    owners = list(claim.owners)
    if not owners or (len(owners) > 1 and kind not in ("TLE", "OMM", "JSON")):
        raise InputError(
            f"{path} does not say which satellite it is for. Give it as SC={path} if it is "
            f"another mission's, or else as TS1={path} or TS2={path}."
        )
    return owners


def holds_element_sets(path: Path) -> bool:
    kind = format_of(path)
    if kind == "TABLE" and file_kind(path) == "text":
        return bool(re.search("mean.?motion", read_text(path, _HEAD_CHARACTERS), re.IGNORECASE))
    return kind in ("TLE", "OMM", "JSON")


def orbit_owner(path: Path, options: InputOptions) -> str | None:
    """Return whose positions a data file holds: TS1, TS2, SC, or "" if it does not say.

    None means that it holds no positions.
    """
    try:
        with quietly():
            claim = _claim_to_positions(path, options)
    except (TracersFramesError, OSError):
        return None
    if claim is None:
        return None
    return claim.owners[0] if len(claim.owners) == 1 else ""


def _claim_to_positions(path: Path, options: InputOptions) -> Claim | None:
    kind, chosen = format_of(path), options.orbit_variable

    def orbits(vectors: list[Vector], load: Callable[[Vector], TimedRows]) -> list[str]:
        names = []
        for vector in (vector for vector in vectors if chosen or vector.says_position):
            with suppress(InputError):
                if positions_of(vector, load(vector), options.length_unit).could_be_orbit:
                    names.append(vector.name)
        return names

    if kind == "CDF":
        file = CdfFile(path)
        load = partial(cdf_rows, file, most_rows=_FIRST_ROWS, **options.blanking)
        names = orbits(cdf_positions(file, chosen), load)
        return cdf_claim(load_mission(), file, names) if names else None
    if kind == "TABLE":
        with _open_table(path, options) as table:
            vectors = table_positions(table, chosen) if table.has_header or chosen else []
            if not (chosen or any(vector.says_position for vector in vectors)):
                return None
            if block := next(table.blocks(), None):
                et = block.times(table.time_columns()).et
                rows = TimedRows(table.source, et, np.empty(0), block.places)
                if orbits(vectors, lambda v: rows.with_values(_unfilled(table, block, v))):
                    return table_claim(load_mission(), table, path.name)
    return None


def _unfilled(table: Table, block: Any, vector: Vector) -> FloatArray:
    values = np.array(block.numbers(vector.keys), float)
    fills = [*table.description(vector.keys).fills[0], table.options.blanking.get("fill")]
    values[np.isin(values, [fill for fill in fills if fill is not None]).any(axis=1)] = np.nan
    return values


def require_variables(paths: Iterable[Path], options: InputOptions) -> None:
    """Refuse a `variable` that no CDF has. Each file takes only the name that it has."""
    if not options.variables:
        return
    files = [CdfFile(path) for path in paths if file_kind(path) == "cdf"]
    for name in options.variables:
        if files and not any(variable_in(file, name) for file in files):
            names = [stored for file in files for stored in file.names]
            listed = " and ".join(str(file.path) for file in files[:3])
            raise InputError(f"{listed}: no variable {name!r}.{suggestion(name, names)}")


def read_orbit(reading: Reading) -> list[OrbitFile]:
    """Return the file's orbit, in a part for each quality that it has."""
    path, kind = reading.path, format_of(reading.path)
    arcs: Sequence[OrbitArc | CopiedSegment]
    spans = None
    if kind == "TLE":
        number = reading.satellite.catalog_number if reading.satellite else None
        return [_element_file(reading, kind, *tle.read_tle(path, read_text(path), number))]
    if kind in ("OMM", "JSON"):
        read = ccsds.read_sections if kind == "OMM" else omm.json_sections
        sections = read(read_text(path), str(path))
        comments = " ".join(comment for section in sections for comment in section.comments)
        return [_element_file(reading, "OMM", omm.element_sets(reading, sections), comments)]
    if kind == "OEM":
        sections = ccsds.read_sections(read_text(path), str(path))
        arcs = [arc for section in sections for arc in oem_arcs(reading, section)]
        spans = ccsds.spans_by_quality(reading, sections, _first_et(path, arcs))
    elif kind == "SPICE":
        kind, (arcs, quality) = "SPK", spk_arcs(reading)
    elif kind == "CDF":
        file = CdfFile(path)
        arcs, quality = state_cdf_arcs(reading, file), _cdf_quality(reading, file)
        is_bare = not any(vector.velocity for vector in cdf_positions(file))
        check_claim(reading, cdf_claim(reading.mission, file), may_refuse=is_bare)
    elif kind == "TABLE":
        with reading.open_table() as table:
            if table.find("meanmotion"):
                sets = omm.element_sets(reading, omm.table_sections(table))
                return [_element_file(reading, "OMM", sets, table.preamble)]
            reading.refuse_other_satellite(table.preamble, f"{path}, header")
            is_bare = not any(vector.velocity for vector in table_positions(table))
            check_claim(reading, table_claim(reading.mission, table, path.name), may_refuse=is_bare)
            arcs, quality = state_table_arcs(reading, table), reading.quality(table.preamble)
    else:
        raise _wrong_message(path, kind, "an orbit")
    _first_et(path, arcs)
    _warn_of_name(reading)
    parts = _by_quality(reading, arcs, spans or {quality: ALWAYS})
    return [
        OrbitFile(path, kind, q, arcs=part, notes=tuple(reading.notes)) for q, part in parts.items()
    ]


def read_attitude(reading: Reading, *, check_spin: bool = True) -> list[AttitudeFile]:
    """As `read_orbit`. `check_spin` warns of a spin that is not the mission's."""
    path, kind = reading.path, format_of(reading.path)
    quality: Quality
    spans = None
    if kind == "AEM":
        sections = ccsds.read_sections(read_text(path), str(path))
        arcs = [arc for section in sections for arc in aem_arcs(reading, section)]
        spans = ccsds.spans_by_quality(reading, sections, _first_et(path, arcs))
    elif kind == "SPICE":
        kind, (arcs, quality) = "CK", ck_arcs(reading)
    elif kind == "CDF":
        file = CdfFile(path)
        arcs, quality = quaternion_cdf_arcs(reading, file), _cdf_quality(reading, file)
        check_claim(reading, cdf_claim(reading.mission, file))
    elif kind == "TABLE":
        with reading.open_table() as table:
            reading.refuse_other_satellite(table.preamble, f"{path}, header")
            check_claim(reading, table_claim(reading.mission, table, path.name))
            quality = reading.quality(table.preamble)
            if not table.find("(q|quat|quaternion)[x1]") and (axis := axis_columns(table)):
                arcs = spin_table_arcs(reading, table, axis)
            else:
                arcs = quaternion_table_arcs(reading, table)
    else:
        raise _wrong_message(path, kind, "an attitude")
    _first_et(path, arcs)
    _warn_of_name(reading)
    if check_spin:
        warn_of_odd_spin(reading, arcs)
    parts = _by_quality(reading, arcs, spans or {quality: ALWAYS})
    return [AttitudeFile(path, kind, q, part, tuple(reading.notes)) for q, part in parts.items()]


def _cdf_quality(reading: Reading, file: CdfFile) -> Quality:
    texts = (file.global_text(name) for name in file.global_entries)
    if not reading.options.quality and any(map(says_simulated, texts)):
        return "modelled"
    return reading.quality(file.global_text(*_CDF_DESCRIPTION))


def _open_table(path: Path, options: InputOptions) -> AbstractContextManager[Table]:
    from tracers_frames._data.tables.opening import open_table  # pyarrow starts slowly.

    return open_table(path, options.table)


def _by_quality(
    reading: Reading, arcs: Sequence[Any], spans: dict[Quality, Windows]
) -> dict[Quality, tuple]:
    if len(spans) == 1 or max(arc.stop_et for arc in arcs) < spans["predicted"].starts[0] + 1e-3:
        return {next(iter(spans)): tuple(arcs)}
    reading.note(
        f"rows from its CREATION_DATE on, {et_to_text(spans['predicted'].starts[0])} UTC, are "
        "taken as predicted."
    )
    parts = {
        q: tuple(part for arc in arcs if (part := arc.clipped(*span.ends)))
        for q, span in spans.items()
    }
    return {quality: kept for quality, kept in parts.items() if kept}


def _element_file(
    reading: Reading, kind: str, numbered: list[tuple[int, ElementSet]], description: str
) -> OrbitFile:
    craft = reading.satellite if reading.satellite and reading.satellite.catalog_number else None
    sets = [each for number, each in numbered if craft is None or number == craft.catalog_number]
    if not numbered:
        raise InputError(f"{reading.path} holds no element set. Check the step that made it.")
    if craft is None and len({number for number, _ in numbered}) > 1:
        raise InputError(f"{reading.path} holds several satellites. Keep only one's element sets.")
    if craft and not sets:
        number, first = numbered[0]
        reading.refuse_other_satellite(str(number), first.origin)
        raise InputError(
            f"{first.origin}: the catalogue number is {number}, but {craft.name} is "
            f"{craft.catalog_number}. Give the right file, or set catalog_number in a mission file."
        )
    ours = [each.catalog_number for each in reading.mission.satellites.values()]
    if craft and (strangers := sum(number not in ours for number, _ in numbered)):
        reading.note(f"left out {strangers} element sets of satellites other than TS1 and TS2.")
    epochs = [each.epoch_unix_ns for each in sets]
    if epochs != sorted(epochs):
        reading.note("sorted element sets that were out of order.")
    # SGP4 is a prediction however the file is named, unless the user says otherwise.
    quality = reading.quality(description, "predicted")
    if quality == "measured" and not reading.options.quality:
        quality = "predicted"
    return OrbitFile(reading.path, kind, quality, tuple(sets), notes=tuple(reading.notes))


def _first_et(path: Path, arcs: Sequence[OrbitArc | CopiedSegment | AttitudeArc]) -> float:
    if not arcs:
        raise InputError(
            f"{path} holds no two usable rows that are close enough to interpolate between. "
            "Check that it is whole; if its steps are meant to be long, pass --max-step SECONDS."
        )
    return min(arc.start_et for arc in arcs)


def _warn_of_name(reading: Reading) -> None:
    named = satellite_in(reading.path.name)
    if reading.satellite and named not in (None, reading.satellite.name):
        reading.warn(
            f"the file's name says {named}, but it was given for {reading.satellite.name}."
        )


def _wrong_message(path: Path, kind: str, wanted: str) -> InputError:
    options = {"AEM": "--attitude", **dict.fromkeys(("OEM", "OMM", "TLE", "JSON"), "--ephemeris")}
    remedy = f"Give it with {options[kind]}" if kind in options else "Ask for an OEM or AEM instead"
    return InputError(f"{path} is in {kind} format, which is not {wanted} history. {remedy}.")
