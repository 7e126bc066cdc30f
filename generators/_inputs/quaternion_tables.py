"""Quaternions in a table or a CDF."""

import re

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, blank_fill_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import groups_of
from tracers_frames._common.labels.label import parse_label, readings_of
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.labels.words import words_of
from tracers_frames._common.types import FloatArray
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import timed_rows
from tracers_frames._data.tables import quaternion_columns
from tracers_frames._data.tables.table import Table
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._inputs.attitude_series import OFF_AXIS_DEG, attitude_arcs
from tracers_frames.generators._inputs.reading import Reading, frames_named


def quaternion_table_arcs(reading: Reading, table: Table) -> list[AttitudeArc]:
    options = reading.options
    columns = quaternion_columns.find(table, options.quaternion_order)
    rates = _rate_columns(table) if table.has_header else table.number_columns()[4:]
    rows = table.read_all(columns + rates)
    is_stated = any(map(table.unit_of, rates))
    if is_stated:
        rows.values[:, 4:] *= table.scales(rates, "rad/s")
    label = parse_label(table.names[columns[1]])
    named = label.frames or frames_named([table.above.frame])
    direction, stated = _ends(reading, label.text, [f for f in named if f not in ("TSCS", "BODY")])
    frame = reading.frame(table.source, options.attitude_frame, *stated, remedy="--attitude-frame")
    unread = [word for word in label.unread if word not in ("to", "body", "att", "attitude")]
    if unread and not (options.attitude_frame or direction):
        reading.warn(
            f"{label.text} has {' '.join(unread)!r}, which is not understood, and is read as the "
            f"turn from the body to {frame}. Confirm that with --quaternion-direction."
        )
    return _arcs(reading, rows, frame, None, direction, "rad/s" if is_stated else None)


def _rate_columns(table: Table) -> list[int]:
    found = [g for g in groups_of(table.names, "cartesian") if g.labels[0].quantity == "w"]
    found = [group for group in found if "q" not in group.labels[0].stem]
    plain = [group for group in found if len(group.labels[0].stem) == 1]
    if not found and any(table.find(f"(w|omega|rate){axis}") for axis in "xyz123"):
        raise InputError(
            f"{table.source} has only some of the rates wx, wy and wz. Give all three."
        )
    return list(plain[0].places) if plain else []


def _ends(reading: Reading, name: str, stated: list[str]) -> tuple[str | None, list[str]]:
    """Return the direction and the reference frame, of a name such as quat_tscs_to_gei2000."""
    words = words_of(re.sub(r"(?i)(?<=body)2(?=[a-z])|(?<=[^\W_])2(?=body)", "_to_", name))
    direction = reading.options.quaternion_direction
    if "to" not in words[1:-1]:
        return direction, stated
    ends = words[words.index("to", 1) - 1], words[words.index("to", 1) + 1]
    bodies = [end in ("tscs", "body") for end in ends]
    if not any(bodies):
        raise InputError(f"{reading.path}: {name} is not the attitude of TSCS. Choose another.")
    named = "body-to-reference" if bodies[0] else "reference-to-body"
    if direction not in (None, named):
        reading.warn(f"{name} says {named}, but is read as {direction}.")
    return direction or named, [ends[bodies[0]].upper()]


def quaternion_cdf_arcs(reading: Reading, file: CdfFile) -> list[AttitudeArc]:
    options = reading.options
    others = set(file.names) - set(_quaternion_names(file))
    variable = reading.variable(file, options.attitude_variable, others.__contains__)
    candidates = [file.resolve(variable)] if variable else _quaternion_names(file)
    if len(candidates) > 1:
        candidates = [name for name in candidates if "quat" in name.lower()] or candidates
    if len(candidates) != 1 or candidates[0] not in file.series(4):
        raise InputError(
            f"{file.path} must have one variable of quaternions, and has {len(file.series(4))} "
            f"({', '.join(file.series(4))}). Name it with --variable."
        )
    name = candidates[0]
    reading.refuse_other_satellite(name, f"{file.path}, variable {name}")
    direction, stated = _ends(reading, name, [])
    frame = reading.frame(
        str(file.path), options.attitude_frame, *stated, remedy="--attitude-frame"
    )
    rows = timed_rows(file, [name], **options.blanking)
    order = options.quaternion_order or _labelled_order(file, name)
    order = order or _spinning_order(reading, rows, name, direction)
    return _arcs(reading, rows, frame, order, direction, None)


def _quaternion_names(file: CdfFile) -> list[str]:
    """A position or a field may have its length as a fourth part."""
    return [
        name for name in file.series(4) if kind_of(file.text(name, "UNITS")) not in ("km", "nT")
    ]


def _spinning_order(reading: Reading, rows: TimedRows, name: str, direction: str | None) -> str:
    """Return the one order in which the body spins about its +Z, as the mission's satellites do."""
    values, steps_s = blank_fill_rows(rows.values), np.diff(rows.et)
    is_usable = ~np.isnan(values.sum(axis=1))
    steps = np.flatnonzero(
        is_usable[:-1] & is_usable[1:] & (steps_s > 0) & (steps_s < 0.49 * reading.spin_period_s)
    )
    steps, fitting = steps[:: 1 + len(steps) // 1000], []
    for order in ("scalar-first", "scalar-last") if len(steps) > 1 else ():
        before, after = (_standard(values[steps + n], order, direction) for n in (0, 1))
        turns_rad = _quaternions.to_rotation_vector(_quaternions.between(before, after))
        rate_rad_s = np.median(turns_rad / steps_s[steps, None], axis=0)
        is_spin = rate_rad_s[2] * reading.spin_period_s > np.pi
        if is_spin and angle_between_deg(rate_rad_s, np.eye(3)[2]) < OFF_AXIS_DEG:
            fitting.append(order)
    if len(fitting) != 1:
        raise InputError(
            f"{rows.source}: {name} does not say which part is the scalar, and its spin does not "
            f"show it. {quaternion_columns.ORDER_REMEDY}."
        )
    reading.note(f"{name} is read as {fitting[0]}, since only then is the spin about +Z of TSCS.")
    return fitting[0]


def _standard(quaternions: FloatArray, order: str | None, direction: str | None) -> FloatArray:
    if order == "scalar-last":
        quaternions = np.roll(quaternions, 1, axis=1)
    return _quaternions.conjugate(quaternions) if direction == "reference-to-body" else quaternions


def _labelled_order(file: CdfFile, name: str) -> str | None:
    labels = file.component_texts(name, "LABL_PTR_1")
    scalar = [
        any(each.component in ("w", "s", "c", "scalar") for each in readings_of(label))
        for label in labels
    ]
    if len(scalar) != 4 or sum(scalar) != 1:
        return None
    return "scalar-first" if scalar[0] else "scalar-last" if scalar[3] else None


def _arcs(
    reading: Reading,
    rows: TimedRows,
    frame: str,
    order: str | None,
    direction: str | None,
    stated_rate_unit: str | None,
) -> list[AttitudeArc]:
    values = blank_fill_rows(rows.values)
    quaternions, rates = _standard(values[:, :4], order, direction), values[:, 4:]
    if (stated_rate_unit or reading.options.rate_unit) == "deg/s":
        rates = np.radians(rates)
    if rates.size and reading.options.rate_axes == "reference":
        rates = _quaternions.in_body_axes(quaternions, rates)
    return attitude_arcs(reading, rows.with_values(np.hstack([quaternions, rates])), frame)
