"""The attributes of a converted variable: those of the old that still hold, and what ISTP asks."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._common.labels.groups import NINE
from tracers_frames._common.labels.words import frames_in
from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.cdf import records
from tracers_frames._data.cdf.appending import CdfAppender, NewVariable
from tracers_frames._data.cdf.reading import AttributeEntry
from tracers_frames._data.cdf.series import CdfSeries
from tracers_frames._data.description import FRAME_KEYS, restated_attributes
from tracers_frames._data.naming import FRAME_ATTRIBUTES
from tracers_frames._data.record import Rules

_ISTP_FILL = -1e31
_ANY_LENGTH = 9e29
_TITLES = {
    "delta_b": "Magnetic field minus IGRF",
    "e_corotating_": "Electric field in the frame that turns with Earth",
    "drift_v": "E x B drift",
}
_POINTER = re.compile(r"DEPEND_\w+|\w+_PTR(_\d)?|\w+_VAR")
_OF_FORM = ("UNITS", "SI_CONVERSION", "SI_CONV", "LABLAXIS", "CATDESC", "FORMAT")
_DEFAULTS = {"VAR_TYPE": "data", "FORMAT": "E15.7"}


@dataclass(frozen=True)
class ConvertedVariable:
    """One new variable. `place` is its component, where each has a variable of its own."""

    series: CdfSeries
    rules: Rules
    conversion: Conversion
    target: str
    variable: NewVariable
    place: int


def fill_value(series: CdfSeries, rules: Rules, conversion: Conversion) -> float:
    """Keep the old fill value, unless a rotated component could take it."""
    old = series.variables[0]
    stated = series.file.attributes(old.name).get("FILLVAL")
    if (
        not isinstance(stated, np.ndarray)
        or not stated.size
        or stated.dtype != old.dtype.newbyteorder("=")
        or stated.dtype.kind != "f"
    ):
        return _ISTP_FILL
    return _ISTP_FILL if abs(stated[0]) <= _reach(rules, conversion) else float(stated[0])


def describe(converted: ConvertedVariable, appender: CdfAppender) -> dict[str, AttributeEntry]:
    series, conversion, variable, target = (
        converted.series,
        converted.conversion,
        converted.variable,
        converted.target,
    )
    old, source = (
        series.variables[min(converted.place, len(series.variables) - 1)],
        str(converted.rules.frame),
    )
    attributes = series.file.attributes(old.name)
    kept, stem = _kept_attributes(converted, attributes), conversion.derived[0]

    modelled = " It rests on MODELLED data, not measured." * conversion.is_modelled
    title = _TITLES.get(stem) or str(kept.get("CATDESC", "")).strip()
    title = title or _without_old_frame(old.name, source, target) or "Vector"
    is_named = re.search(rf"(?<![A-Za-z]){re.escape(target)}\b", title)
    if not (is_named or set(frames_in(target)) & set(frames_in(title))):
        title = f"{title} ({target})"
    notes = f"Converted from {','.join(series.names)} ({source}) to {target}.{modelled}"
    notes = f"{conversion.sentence} {notes}".strip()
    texts = {key: text for key, text in _DEFAULTS.items() if not str(kept.get(key, "")).strip()}
    texts |= {
        "FIELDNAM": _without_old_frame(variable.name, source, target),
        "CATDESC": title + " [modelled]" * bool(modelled),
        "VAR_NOTES": notes,
    }
    if not any(key.upper() in FRAME_KEYS for key in kept):
        texts[FRAME_ATTRIBUTES[0]] = target
    texts |= _component_attributes(converted, appender, kept)
    if series.axes:
        kept = {key: value for key, value in kept.items() if key.upper() != "LABLAXIS"}

    numbers = _valid_range(converted) | {"FILLVAL": fill_value(series, converted.rules, conversion)}
    entries = {
        key: old.entries[key] if value is attributes[key] else appender.entry(value)
        for key, value in kept.items()
        if key.upper() not in (*texts, *numbers)
    }
    entries |= {key: appender.entry(text) for key, text in texts.items()}
    return entries | {
        key: appender.entry(number, variable.data_type) for key, number in numbers.items()
    }


def _kept_attributes(converted: ConvertedVariable, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return those that still hold. One that names a variable is kept as it is, or not at all."""
    conversion, variables = converted.conversion, converted.series.file.variables
    source, target = str(converted.rules.frame), converted.target
    is_new_form = conversion.to_coordinates != conversion.from_coordinates or conversion.derived[0]
    kept = {}
    for key, value in restated_attributes(attributes, source, target).items():
        upper, stated = key.upper(), attributes[key]
        if upper.startswith("TRACERS_") or upper in ("UNIT_PTR", "FORM_PTR"):
            continue
        if upper in _OF_FORM and is_new_form:
            continue
        if not isinstance(stated, str):
            holds = np.size(stated) <= 1  # A list is likely to have one for each old component.
        elif upper in FRAME_KEYS or upper == "UNITS":
            holds = True
        elif _POINTER.fullmatch(upper):
            holds, value = stated.strip() in variables, stated
        elif upper not in (*_OF_FORM, "FIELDNAM") and (other := variables.get(stated.strip())):
            # Any other variable with a value for each component has them in the old frame.
            holds, value = other.shape[-1:] != (converted.series.width,), stated
            holds &= _without_old_frame(stated, source, target) == stated
        else:
            holds = _without_old_frame(value, source, target) == value
        if holds:
            kept[key] = value
    return kept


def _without_old_frame(text: str, source: str, target: str) -> str:
    """Take out the names of other frames, also where they are joined on, as in XSM or posGSE."""
    plain = text
    for word in {*frames_in(text), *frames_in(source)} - {*frames_in(target)}:
        joined = rf"(?<![a-z0-9])([bvrexyz]{{0,2}}){word}(?=[xyz]?(?![a-z0-9]))"
        plain = re.sub(rf"(?i:{joined})|(?<=[a-zXYZ]){word}", r"\1", plain)
    return text if plain == text else re.sub(r"([_ ])[_ ]+", r"\1", plain).strip("_ ")


def _component_attributes(
    converted: ConvertedVariable, appender: CdfAppender, kept: dict[str, Any]
) -> dict[str, str]:
    series, rules, conversion = converted.series, converted.rules, converted.conversion
    form, file = conversion.target_form, series.file
    length = conversion.derived[1] or conversion.unit or str(rules.unit or " ")
    units = [length if place in form.length_places else "deg" for place in range(3)]
    axes = [column.removesuffix("_deg") for column in form.columns]
    if series.is_tensor and series.axes != 2:
        axes = [NINE[rules.order.index(place)] for place in range(series.width)]
        units = [length] * series.width
    elif series.axes == 2:
        axes = ["xyz"[[place // 3 for place in rules.order[::3]].index(n)] for n in range(3)]
    elif converted.variable.shape[-1:] == (4,):
        axes, units = [*axes, "r"], [*units, length]
    elif converted.variable.shape[-1:] == (2,) and series.axes:
        axes = axes[:2]
    labels = [f"{axis.replace('_', ' ').capitalize()} {converted.target}" for axis in axes]
    if converted.variable.shape[-1:] == (4,) and series.axes:
        labels[3] = "Magnitude"
    if not series.axes:
        return {"LABLAXIS": labels[converted.place], "UNITS": units[converted.place]}

    texts = (
        {"UNITS": length}
        if len(set(units)) == 1
        else {"UNIT_PTR": _add_texts(appender, "units", converted, units)}
    )
    if "UNIT_PTR" in texts:
        for key in [key for key in kept if key.upper() == "UNITS"]:
            del kept[key]
    for axis in range(1, len(series.inner) + 1):
        if (pointer := file.text(series.names[0], f"LABL_PTR_{axis}")) in file.variables:
            texts[f"LABL_PTR_{axis}"] = pointer
    for axis in range(len(series.inner) + 1, len(series.inner) + series.axes + 1):
        if axis == len(series.inner) + 2:
            # Readers name a dimension after its labels, so the two axes need a set each.
            axes = ["xyz"[[place % 3 for place in rules.order[:3]].index(n)] for n in range(3)]
            labels = [f"{each.upper()} {converted.target}" for each in axes]
        pointer = texts[f"LABL_PTR_{axis}"] = _add_texts(appender, "labels", converted, labels)
        dependency = file.variables.get(file.text(series.names[0], f"DEPEND_{axis}"))
        if dependency and (dependency.dtype.kind == "S" or dependency.shape != (len(labels),)):
            texts[f"DEPEND_{axis}"] = pointer
        if file.text(series.names[0], f"LABEL_{axis}"):  # Cluster's name for LABL_PTR.
            texts[f"LABEL_{axis}"] = pointer
        if stated := file.text(series.names[0], key := f"REPRESENTATION_{axis}"):
            holds = file.component_texts(series.names[0], key) == axes
            texts[key] = stated if holds else _add_texts(appender, "axes", converted, axes)
    if series.is_tensor and "TENSOR_ORDER" not in kept:
        texts["TENSOR_ORDER"] = "2"
    return texts


def _reach(rules: Rules, conversion: Conversion) -> float:
    """A rotation can put a vector's whole length into one component, so the range grows to it."""
    limits = [
        np.abs(np.ravel([] if limit is None else limit).astype(float))
        for limit in (rules.description.valid_min, rules.description.valid_max)
    ]
    # A shift of origin can add any distance, and a row that was kept may be outside the range.
    if (
        conversion.points
        or conversion.derived[0]
        or rules.blanks.keeps_range
        or not all(limit.size in (1, rules.width) for limit in limits)
    ):
        return _ANY_LENGTH
    reach = np.broadcast_to(np.maximum(*limits), rules.width)[rules.order] * rules.scales
    is_cartesian = conversion.from_coordinates == "cartesian"
    lengths = reach if is_cartesian else reach[list(conversion.source_form.length_places)]
    # Rounding must not carry a valid vector outside.
    longest = float(np.linalg.norm(np.minimum(lengths, _ANY_LENGTH))) * (1 + 1e-6)
    return longest if 0 < longest < _ANY_LENGTH else _ANY_LENGTH


def _valid_range(converted: ConvertedVariable) -> dict[str, Any]:
    conversion, reach = converted.conversion, _reach(converted.rules, converted.conversion)
    if conversion.to_coordinates == "cartesian":
        return {"VALIDMIN": -reach, "VALIDMAX": reach}
    limits = np.nan_to_num(conversion.target_form.limits, posinf=reach, neginf=-reach)
    low, high = limits.T if converted.series.axes else limits[converted.place]
    return {"VALIDMIN": low, "VALIDMAX": high}


def _add_texts(
    appender: CdfAppender, what: str, converted: ConvertedVariable, texts: list[str]
) -> str:
    name, width = (
        appender.free_names([f"{what}_{converted.target.lower()}"[:27]])[0],
        max(len(text.encode()) for text in texts),
    )
    variable = NewVariable(name, records.CHAR, (len(texts),), varies=False, elements=width)
    appender.add_records(variable, np.array([[text.encode().ljust(width) for text in texts]]))
    described = {
        "FIELDNAM": name,
        "CATDESC": f"Component {what} of {converted.variable.name}"[:80],
        "VAR_TYPE": "metadata",
        "FORMAT": f"A{width}",
        "FILLVAL": " ",
    }
    appender.finish_variable(
        variable, {key: appender.entry(text) for key, text in described.items()}
    )
    return name
