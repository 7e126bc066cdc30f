"""What a vector's components are called on the axes of a plot."""

from typing import Any

from tracers_frames._common.labels.label import parse_label, parse_name
from tracers_frames._common.labels.units import kind_of
from tracers_frames._data.description import Description
from tracers_frames.plots._style import plain

RESIDUAL = "\u0394B"
_BY_NAME = {"b": "B", "db": RESIDUAL, "e": "E", "j": "J", "v": "V", "r": "Position"}
_BY_UNIT = {"nT": "B", "mV/m": "E", "km/s": "V", "km": "Position"}


def quantity_of(description: Description, unit: Any) -> str:
    """Go by the unit, then by the labels. A quantity that we do not know keeps its own name."""
    labels = [*map(parse_label, description.labels[:1]), parse_name(description.name)]
    named = [_BY_NAME[label.quantity] for label in labels if label.quantity in _BY_NAME]
    if by_unit := _BY_UNIT.get(kind_of(unit) or ""):
        return RESIDUAL if by_unit == "B" and RESIDUAL in named else by_unit
    return named[0] if named and (not unit or named[0] == "J") else description.name


def component_names(quantity: str, frame: str, unit: Any) -> list[str]:
    """`frame` may be a phrase, such as "its own frame", which is left to the title."""
    frame = "" if " " in frame else frame.upper()
    axes = frame[-3:] if frame.endswith(("NEC", "VNB")) else "XYZ"
    ending = plain(f" {frame}".rstrip() + (f" ({unit})" if unit else ""))
    if quantity.isalpha() and len(quantity) <= 2:
        subscripts = axes.lower() if axes == "XYZ" else axes
        return [f"{quantity}$_{axis}${ending}" for axis in subscripts]
    return [f"{plain(quantity)}\n{axis}{ending}".lstrip() for axis in axes]
