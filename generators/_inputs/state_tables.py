"""Positions and velocities in a table or a CDF."""

import re

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.errors import InputError
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import timed_rows
from tracers_frames._data.description import described
from tracers_frames._data.tables.table import Table
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._data.units import is_length_unit, km_per
from tracers_frames.generators._arcs import OrbitArc
from tracers_frames.generators._inputs.orbit_series import orbit_arcs
from tracers_frames.generators._inputs.reading import Reading, frames_named

_FRAME = (
    "(gei2000|eme2000|j2000|gcrf|icrf|eci|itrf(93)?|ecef|geo|teme|(gei)?tod|(gei)?mod|gse|gsm|sm)?"
)
_POSITIONS = tuple(f"(r|pos|position)?{axis}{_FRAME}(km|m)?{_FRAME}" for axis in "xyz")
_VELOCITIES = tuple(
    f"((v|vel|velocity){axis}|{axis}dot){_FRAME}(k?mp?s)?{_FRAME}" for axis in "xyz"
)


def state_table_arcs(reading: Reading, table: Table) -> list[OrbitArc]:
    columns = table.find(*_POSITIONS, *_VELOCITIES)
    if not table.has_header and len(table.number_columns()) == 6:
        columns = table.number_columns()
    if columns is None:
        raise InputError(
            f"{table.source} is no orbit file that is known here. A table needs "
            f"time,x,y,z,vx,vy,vz. {table.listing()}"
        )
    names = [table.names[column] for column in columns]
    units = [table.unit_of(column) or _unit_in(table.names[column]) for column in columns]
    stated = [frame for name in names for frame in _frames_in(name)]
    stated += re.findall(r"frame\s*[:=]\s*(\w+)", table.preamble, re.IGNORECASE)
    return _arcs(reading, table.read_all(columns), units, stated)


def state_cdf_arcs(reading: Reading, file: CdfFile) -> list[OrbitArc]:
    vectors = file.series(3)
    variable = reading.options.orbit_variable or reading.options.variable
    chosen = [file.resolve(variable)] if variable else vectors
    pairs = [
        (name, velocity)
        for name in chosen
        for old, new in (("r", "v"), ("pos", "vel"), ("position", "velocity"))
        if (velocity := re.sub(rf"(?<![a-z0-9]){old}(?![a-z0-9])", new, name)) != name
        and velocity in vectors
    ]
    pairs = [pair for pair in pairs if "gei2000" in pair[0].lower()] or pairs
    if len(pairs) != 1:
        raise InputError(
            f"{file.path} must have one position with its velocity, named like ts2_ead_r_gei2000 "
            f"and ts2_ead_v_gei2000. Its vectors are: {', '.join(vectors) or 'none'}. "
            "Name the position with --variable."
        )
    reading.refuse_other_satellite(pairs[0][0], f"{file.path}, variable {pairs[0][0]}")
    stated = [
        f
        for name in pairs[0]
        for f in (*described(file.attributes(name)).frames.values(), *_frames_in(name))
    ]
    units = [file.text(name, "UNITS") for name in pairs[0] for _ in range(3)]
    return _arcs(
        reading, timed_rows(file, pairs[0], **reading.options.table.blanking), units, stated
    )


def _frames_in(name: str) -> list[str]:
    words = re.split(r"[^a-z0-9]+", name.lower())
    return frames_named(words) + [word for word in words if word in ("gse", "gsm", "sm")]


def _unit_in(name: str) -> str:
    suffix = re.search(r"[_ ](k?m)([_ /]?p?s)?(?![a-z])", name.lower())
    return suffix[1] if suffix else ""


def _arcs(reading: Reading, rows: TimedRows, units: list[str], stated: list[str]) -> list[OrbitArc]:
    option = reading.options.length_unit
    scales = []
    for unit in units:
        length = re.sub(r"\s*(/\s*s(ec)?|s\^?\{?-1\}?)$", "", unit.strip(), flags=re.IGNORECASE)
        if length and not is_length_unit(length):
            raise InputError(f"{rows.source}: the unit {unit!r} is not supported. Use km or m.")
        try:
            scales.append(km_per(option, stated=length or None))
        except InputError as error:
            raise InputError(f"{rows.source}: {error}") from None
    frame = reading.frame(rows.source, reading.options.orbit_frame, *stated)
    if not stated and reading.options.orbit_frame is None:
        reading.note("no frame is stated, so it is taken as GEI2000; --orbit-frame says otherwise.")
    return orbit_arcs(
        reading, rows.with_values(blank_fill_rows(rows.values) * np.array(scales)), frame
    )
