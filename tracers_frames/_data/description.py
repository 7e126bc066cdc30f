"""The metadata of users' data (frame, labels, units, fill), from any container or file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracers_frames._common.labels.label import parse_name, unit_in
from tracers_frames._common.labels.units import is_stated, kind_of
from tracers_frames._data.naming import FRAME_ATTRIBUTES, restated, swap_frame

FRAME_KEYS = (*FRAME_ATTRIBUTES, "COORD_SYS", "COORDINATESYSTEMNAME", "FRAME")
_FILL_KEYS = ("FILLVAL", "_FILLVALUE", "MISSING_VALUE", "FILL")
_PROSE_KEYS = ("FIELDNAM", "CATDESC", "LONG_NAME", "DESCRIPTION")
# These describe the old components, or how the old values were made.
_STALE = re.compile(
    r"(VALID|SCALE|ACTUAL|LIMITS)_?(\w*MIN|\w*MAX|RANGE)|DELTA_(PLUS|MINUS)(_VAR)?|LABL_PTR_\d"
    r"|VIRTUAL|FUNCT(ION)?|COMPONENT_\d+|DICT_KEY"
)
_REFERENCES = re.compile(r"DEPEND_\w+|\w+_PTR(_\d)?|REPRESENTATION_\d|UNITS?|SI_CONV\w*|FORMAT")


@dataclass(frozen=True)
class Description:
    """`source` opens a message about the data. `labels`, `units` and `fills` have an entry for
    each stored component; a single unit or set of fills holds for all. Units that are not given
    come from the labels or the name. `remarks` may be about other data of the file.
    `confirmation` is how a user settles a doubt of the labels."""

    source: str = "The data"
    name: str = ""
    labels: Sequence[str] = ()
    units: Sequence[Any] = ()
    frames: Mapping[str, str] = field(default_factory=dict)
    prose: Sequence[str] = ()
    remarks: Sequence[str] = ()
    satellite: str | None = None
    fills: Sequence[Sequence[Any]] = ()
    valid_min: Any = None
    valid_max: Any = None
    tensor_order: int | None = None
    is_of_observatory: bool = False
    confirmation: str = "name them x, y and z, or pass a bare array"

    def __post_init__(self) -> None:
        if (self.labels or self.name) and not any(map(is_stated, self.units)):
            units = [unit_in(label) for label in self.labels]
            units = units if any(units) else [parse_name(self.name).unit]
            object.__setattr__(self, "units", units if any(units) else self.units)


def names_an_observatory(header: str) -> bool:
    """Ground magnetometers have a code from IAGA, and call north, east and down X, Y and Z."""
    return bool(re.search(r"(?i)iaga[ _-]?(code|2002)", header))


def described(attributes: Mapping[Any, Any], **known: Any) -> Description:
    """Read the attributes of ISTP, CF, HAPI and pyspedas. What is `known` takes precedence."""
    stated = flattened(attributes)
    frames = {key: text for key in FRAME_KEYS if (text := _frame_word(_text(stated.get(key))))}
    limits = _numbers(stated.get("VALID_RANGE"))
    order = _numbers(stated.get("TENSOR_ORDER"))
    found: dict[str, Any] = {
        "units": split_units(stated.get("UNITS", stated.get("UNIT"))),
        "frames": frames,
        "prose": [text for key in _PROSE_KEYS if (text := _text(stated.get(key)))],
        "fills": [[value for key in _FILL_KEYS for value in _numbers(stated.get(key))]],
        "valid_min": _numbers(stated.get("VALIDMIN", stated.get("VALID_MIN", limits[:1]))),
        "valid_max": _numbers(stated.get("VALIDMAX", stated.get("VALID_MAX", limits[1:]))),
        "tensor_order": int(order[0]) if len(order) and np.isfinite(order[0]) else None,
    }
    return Description(**found | {key: value for key, value in known.items() if value})


def split_units(stated: Any) -> list[Any]:
    """Return one unit, or those of a list such as "km, deg, deg"."""
    if isinstance(stated, list | tuple | np.ndarray):
        return list(np.ravel(stated))
    stated = _text(stated) if isinstance(stated, bytes) else stated
    if isinstance(stated, str) and kind_of(stated) is None:
        parts = re.split(r"\s*[,;]\s*|\s+", stated.strip(" \0"))
        if sum(kind_of(part) is not None for part in parts) > 1:
            return parts
    return [stated] if is_stated(stated) else []


def restated_attributes(attributes: Mapping[Any, Any], source: str, target: str) -> dict:
    """Return the attributes that still hold in the new frame, with its name in them."""
    kept: dict[Any, Any] = {}
    for key, value in attributes.items():
        upper = str(key).upper()
        if upper in FRAME_KEYS and isinstance(value, str):
            kept[key] = target.lower() if value.islower() else target
        elif _REFERENCES.fullmatch(upper):
            kept[key] = value
        elif _STALE.fullmatch(upper):
            continue
        elif isinstance(value, Mapping):
            kept[key] = restated_attributes(value, source, target)
        elif isinstance(value, str):
            if (text := restated(value, source, target)) is not None:
                kept[key] = text
        elif isinstance(value, list) and all(isinstance(each, str) for each in value):
            kept[key] = [swap_frame(each, source, target) or each for each in value]
        else:
            kept[key] = value
    return kept


def flattened(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """pyspedas keeps the CDF's attributes in one mapping, and its own, newer ones in another."""
    cdf = attributes.get("CDF")
    layers = [
        cdf.get("VATT") if isinstance(cdf, Mapping) else None,
        attributes,
        attributes.get("data_att"),
    ]
    flat: dict[str, Any] = {}
    for layer in (layer for layer in layers if isinstance(layer, Mapping)):
        stated = {str(key).upper(): value for key, value in layer.items() if value is not None}
        if any(_text(stated.get(key)) for key in FRAME_KEYS):
            flat = {
                key: value
                for key, value in flat.items()
                if key not in FRAME_KEYS or key in attributes
            }
        flat |= {
            key: value
            for key, value in stated.items()
            if not isinstance(value, str) or value.strip()
        }
    return flat


def _frame_word(text: str) -> str:
    """ISTP writes "GSE>Geocentric Solar Ecliptic", and Cluster "vector>gse_xyz"."""
    word, _, rest = (part.strip() for part in text.upper().partition(">"))
    if word in ("VECTOR", "TENSOR", "COMPONENT", "SCALAR", "ARRAY"):
        return "" if rest == "NA" else re.sub("_XYZ?$", "", rest)
    return word


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray) and np.size(value) == 1:
        value = np.ravel(value)[0]
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return text.strip(" \0") if isinstance(text, str) else ""


def _numbers(value: Any) -> np.ndarray:
    """Keep a float's own precision, since a float32 limit on float64 data is only that near."""
    try:
        array = np.ravel([] if value is None else value)
        return array if array.dtype.kind in "fiu" else array.astype(float)
    except (TypeError, ValueError):
        return np.empty(0)
