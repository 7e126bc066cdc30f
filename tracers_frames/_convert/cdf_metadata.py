"""The attributes of a converted variable: the old ones, with all that names the frame put right."""

from typing import Any

import numpy as np
from pycdfpp import DataType

from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.naming import FRAME_ATTRIBUTES, swap_frame
from tracers_frames._evaluation.provenance import ATTRIBUTE

_TITLES = ("FIELDNAM", "CATDESC", "LABLAXIS")
# These describe the old components, and are wrong for the new.
_DROPPED = (
    "SCALEMIN",
    "SCALEMAX",
    "DELTA_PLUS_VAR",
    "DELTA_MINUS_VAR",
    "VALIDMIN",
    "VALIDMAX",
    "FILLVAL",
)


def describe_variable(
    file: CdfFile, old: str, new: str, source: str, target: str, conversion: Conversion, fill: Any
) -> None:
    variable = file.cdf[new]
    axis = len(variable.shape) - 1
    dtype, form = variable.values.dtype, conversion.to_coordinates
    texts = {key: target for key in FRAME_ATTRIBUTES if file.text(old, key)} or {
        FRAME_ATTRIBUTES[0]: target
    }
    for key in _TITLES:
        if title := file.text(old, key):
            swapped = swap_frame(title, source, target)
            texts[key] = new if title == old else swapped or f"{title} ({target})"
    modelled = " It rests on MODELLED data, not measured." if conversion.is_modelled else ""
    notes = f"Converted from {old} ({source}) to {target}.{modelled} {file.text(old, 'VAR_NOTES')}"
    texts["VAR_NOTES"] = notes.strip()
    if modelled:
        texts["CATDESC"] = f"{texts.get('CATDESC', new)} [modelled]"

    texts[f"LABL_PTR_{axis}"] = _add_texts(
        file, f"{new}_labels", [f"{label} {target}" for label in conversion.target_form.labels]
    )
    dropped = {*_DROPPED, ATTRIBUTE.upper()}
    dependency = file.text(old, f"DEPEND_{axis}")
    if dependency in file.names and file.cdf[dependency].values.dtype.kind in "SU":
        texts[f"DEPEND_{axis}"] = texts[f"LABL_PTR_{axis}"]
    if form != conversion.from_coordinates:
        dropped |= {"UNITS", "UNIT_PTR", f"REPRESENTATION_{axis}", "SI_CONVERSION"}
        stated = file.units(old)
        plain = file.text(old, "UNITS") if conversion.from_coordinates == "cartesian" else ""
        length = (
            plain
            or conversion.unit
            or next((u for u in stated if not u.lower().startswith("deg")), " ")
        )
        if form == "cartesian":
            texts["UNITS"] = length
        else:
            units = [
                length if n in conversion.target_form.length_places else "deg" for n in range(3)
            ]
            texts["UNIT_PTR"] = _add_texts(file, f"{new}_units", units)

    for key, attribute in file.cdf[old].attributes.items():
        if key not in dropped and key not in texts:
            variable.add_attribute(attribute)
    for key, text in texts.items():
        variable.add_attribute(key, text)
    numbers = _valid_range(file, old, conversion) | ({} if fill is None else {"FILLVAL": [fill]})
    for key, values in numbers.items():
        with np.errstate(over="ignore"):
            limited = np.clip(values, np.finfo(dtype).min, np.finfo(dtype).max).astype(dtype)
        variable.add_attribute(key, limited, variable.type)


def _valid_range(file: CdfFile, old: str, conversion: Conversion) -> dict[str, list[float]]:
    """A turn can put a vector's whole length into one component, so the range grows to that."""
    try:
        limits = [
            np.broadcast_to(np.ravel(file.attribute(old, k)).astype(float), 3)
            for k in ("VALIDMIN", "VALIDMAX")
        ]
    except (TypeError, ValueError):
        return {}
    reach = np.abs(limits).max(axis=0)
    if np.isnan(reach).any():
        return {}
    longest = float(np.linalg.norm(reach[list(conversion.source_form.length_places)]))
    longest *= 1 + 1e-6  # Rounding must not carry a valid vector outside.
    if conversion.points:
        # A shift of origin can add any distance.
        longest = 1e30
    low, high = np.nan_to_num(
        conversion.target_form.limits, posinf=longest, neginf=-longest
    ).T.tolist()
    one_value = (
        np.size(file.attribute(old, "VALIDMAX")) == 1 and conversion.to_coordinates == "cartesian"
    )
    return {"VALIDMIN": low[: 1 if one_value else 3], "VALIDMAX": high[: 1 if one_value else 3]}


def _add_texts(file: CdfFile, name: str, texts: list[str]) -> str:
    while name in file.names:
        name += "_"
    width = max(len(text.encode()) for text in texts)
    values = np.array([text.encode().ljust(width) for text in texts])
    described = {
        "FIELDNAM": name,
        "CATDESC": name.replace("_", " "),
        "VAR_TYPE": "metadata",
        "FORMAT": f"A{width}",
    }
    file.cdf.add_variable(
        name, values=values, data_type=DataType.CDF_CHAR, is_nrv=True, attributes=described
    )
    file.names.append(name)
    return name
