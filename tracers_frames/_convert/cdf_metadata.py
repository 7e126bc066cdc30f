"""The attributes of a converted variable: those of the old that still hold, and what ISTP asks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.cdf import records
from tracers_frames._data.cdf.appending import CdfAppender, NewVariable
from tracers_frames._data.cdf.reading import AttributeEntry
from tracers_frames._data.cdf.series import CdfSeries
from tracers_frames._data.components import NINE
from tracers_frames._data.description import FRAME_KEYS, restated_attributes
from tracers_frames._data.naming import FRAME_ATTRIBUTES, frames_in
from tracers_frames._data.record import Rules

_ISTP_FILL = -1e31
_ANY_LENGTH = 9e29
_TITLES = {
    "delta_b": "Magnetic field minus IGRF",
    "e_corotating_": "Electric field in the frame that turns with Earth",
    "drift_v": "E x B drift",
}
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
    kept = restated_attributes(attributes, source, target)
    changes_form = conversion.to_coordinates != conversion.from_coordinates
    stem = conversion.derived[0]
    for key, value in attributes.items():
        # A list of numbers is likely to have one for each old component.
        is_list = isinstance(value, np.ndarray) and value.size > 1
        is_of_form = key in ("UNITS", "SI_CONVERSION", "LABLAXIS", "CATDESC", "FORMAT") and (
            changes_form or stem
        )
        if is_list or is_of_form or key in ("UNIT_PTR", "FORM_PTR") or key.startswith("TRACERS_"):
            kept.pop(key, None)

    modelled = " It rests on MODELLED data, not measured." * conversion.is_modelled
    title = _TITLES.get(stem) or str(kept.get("CATDESC", "")).strip() or old.name
    title = (
        title
        if set(frames_in(target)) & set(frames_in(title)) or target in title
        else f"{title} ({target})"
    )
    notes = f"Converted from {','.join(series.names)} ({source}) to {target}.{modelled}"
    notes = f"{conversion.sentence} {notes}".strip()
    texts = {key: text for key, text in _DEFAULTS.items() if not str(kept.get(key, "")).strip()}
    texts |= {
        "FIELDNAM": variable.name,
        "CATDESC": title + " [modelled]" * bool(modelled),
        "VAR_NOTES": notes,
    }
    if not any(key.upper() in FRAME_KEYS for key in kept):
        texts[FRAME_ATTRIBUTES[0]] = target
    texts |= _component_attributes(converted, appender, kept)
    if series.axes:
        kept.pop("LABLAXIS", None)

    entries = {
        key: old.entries[key] if value is attributes[key] else appender.entry(value)
        for key, value in kept.items()
    }
    entries |= {key: appender.entry(text) for key, text in texts.items()}
    numbers = _valid_range(converted) | {"FILLVAL": fill_value(series, converted.rules, conversion)}
    return entries | {
        key: appender.entry(number, variable.data_type) for key, number in numbers.items()
    }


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
        kept.pop("UNITS", None)
    for axis in range(1, len(series.inner) + 1):
        if pointer := file.text(series.names[0], f"LABL_PTR_{axis}"):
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
        if (
            f"REPRESENTATION_{axis}" in kept
            and file.component_texts(series.names[0], f"REPRESENTATION_{axis}") != axes
        ):
            texts[f"REPRESENTATION_{axis}"] = _add_texts(appender, "axes", converted, axes)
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
