"""Ground sites as a user gives them: one, several by name, a table or a file."""

import logging
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import Group, group_of
from tracers_frames._common.labels.label import parse_label, unit_in
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.labels.words import key_of
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.arguments import clean_numbers, clean_rows
from tracers_frames._data.containers import named_columns, unwrap
from tracers_frames._data.description import Description
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Rules

MOST_SITES = 10_000
_FORM = (
    "A site is a geodetic latitude from -90 to 90 deg, a longitude in deg east, and perhaps an "
    "altitude in km"
)
_UNITS = ("deg", "deg", "km")
_NAME_KEYS = (
    "name",
    "sitename",
    "stationname",
    "site",
    "station",
    "code",
    "iagacode",
    "iaga",
    "id",
)
_HEMISPHERES = (({"N", "NORTH"}, {"S", "SOUTH"}), ({"E", "EAST"}, {"W", "WEST"}))
_HEMISPHERE_KEY = re.compile(r"(lat|lon\w*?|latitude)?(ns|ew|we|hem\w*|dir\w*|ref|sign|)\d?")
_log = logging.getLogger("tracers_frames")


def read_sites(given: Any, encoding: str | None = None) -> tuple[list[str], FloatArray]:
    """Return the names, and rows of latitude and east longitude in deg and altitude in km."""
    if isinstance(given, str | os.PathLike):
        names, rows = _of_file(Path(given).expanduser(), encoding)
    elif columns := _columns_of(given):
        names, rows = _of_columns("The sites", list(map(str, columns)), list(columns.values()))
        index = getattr(given, "index", ()) if np.ndim(given) == 2 else ()
        if not any(names) and len(index) and all(isinstance(name, str) for name in index):
            names = list(index)
    elif isinstance(given, Mapping):
        names = list(map(str, given))
        rows = np.concatenate([np.empty((0, 3)), *map(_rows, given.values())])
    else:
        rows = _rows(given)
        names = [""] * len(rows)
    if not 0 < len(rows) <= MOST_SITES:
        raise InputError(f"There are {len(rows):,} sites. Give from 1 to {MOST_SITES:,}.")
    if len(names) != len(rows):
        raise InputError(f"{_FORM}. Give one for each name.")
    names = [name or f"{row[0]:g} {row[1]:g}" for name, row in zip(names, rows, strict=True)]
    if (wrong := _is_wrong(rows)).any():
        raise InputError(f"{_FORM}, unlike {names[np.argmax(wrong)]}.")
    return names, rows


def _is_wrong(rows: FloatArray) -> BoolArray:
    return (np.abs(rows) <= [90, 360, 10]).sum(axis=1) < 3


def _columns_of(given: Any) -> dict[Any, Any]:
    """Return the columns of a table, or the items of one labelled site."""
    if hasattr(given, "coords") and given.ndim in (1, 2):
        given = given.to_pandas()
    columns = dict(given.items()) if hasattr(given, "items") else named_columns(given)
    is_labelled = group_of(list(map(str, columns)), "surface")
    is_table = not isinstance(given, Mapping) and any(isinstance(key, str) for key in columns)
    return columns if is_labelled or is_table else {}


def _rows(given: Any) -> FloatArray:
    if columns := _columns_of(given):
        return _of_columns("The site", list(map(str, columns)), list(columns.values()))[1]
    try:
        given = given.to_numpy() if hasattr(given, "to_numpy") else given
        is_one = np.ndim(given[0]) == 0 and not isinstance(given[0], Mapping)
        parts = [*given, 0.0] if is_one and len(given) == 2 else given
    except (TypeError, IndexError, KeyError):
        raise InputError(f"{_FORM}.") from None
    if not is_one:
        is_plain = type(given) is np.ndarray and given.shape[1:] == (3,)
        sites = [_rows(site) for site in given] if not is_plain else [_geodetic(given)]
        return np.concatenate(sites)
    if len(parts) == 3 and any(hasattr(part, "unit") or hasattr(part, "units") for part in parts):
        parts = [clean_numbers(*pair, "sites") for pair in zip(parts, _UNITS, strict=True)]
    return _geodetic(parts)[None]


_geodetic = partial(clean_rows, form="geodetic", what="sites", unit="km")


def _group(labels: Sequence[str]) -> Group | None:
    return group_of(labels, "geodetic") or group_of(labels, "surface")


def _quantity(group: Group) -> Quantity:
    return Quantity("sites", group.system, _UNITS[: len(group.places)])


def _of_file(path: Path, encoding: str | None) -> tuple[list[str], FloatArray]:
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table  # pyarrow starts slowly.

    names: list[str] = []
    rows: list[FloatArray] = [np.empty((0, 3))]
    with open_table(path, TableOptions(encoding)) as table:
        labels = [table.label_of(column) for column in range(len(table.names))]
        if group := _group(labels):
            table.doubt_remarks(group.places, _quantity(group), reads_letters=True)
        for block in table.blocks():
            cells = [column.to_pylist() for column in block.columns]
            more_names, more_rows = _of_columns(str(path), labels, cells, block.numbers)
            if (wrong := _is_wrong(more_rows)).any():
                cause = f"this is no site. {_FORM}; name any other unit, as in alt_m"
                block.refuse(int(np.argmax(wrong)), cause)
            names, rows = names + more_names, [*rows, more_rows]
            if len(names) > MOST_SITES:
                break
    return names, np.concatenate(rows)


def _of_columns(
    source: str,
    labels: Sequence[str],
    columns: Sequence[Any],
    numbers: Callable[[Sequence[int]], FloatArray] | None = None,
) -> tuple[list[str], FloatArray]:
    """`numbers` reads columns whose cells are text."""
    group = _group(labels)
    if group is None:
        raise InputError(
            f"{source} needs the columns name, lat_deg and lon_deg. Its columns are "
            f"{', '.join(labels[:30])}."
        )
    places = group.places
    if numbers:
        stored = numbers(places)
    else:
        stored = np.column_stack(
            [np.ravel(unwrap(columns[n], what="sites").values) for n in places]
        )
    description = Description(
        source,
        labels=[labels[n] for n in places],
        units=[getattr(columns[n], "unit", None) or unit_in(labels[n]) for n in places],
        confirmation="name it lat_deg, lon_deg or alt_km",
    )
    rules = Rules(description, _quantity(group), stored, "GEO")
    rows = np.pad(rules.samples(stored, None).rows.astype(float), ((0, 0), (0, 3 - len(places))))
    names = {}
    for place in (n for n in range(len(labels)) if n not in places):
        cells = [str("" if cell is None else cell).strip() for cell in np.ravel(columns[place])]
        if (key := key_of(labels[place])) in _NAME_KEYS:
            names[key] = cells
        elif _HEMISPHERE_KEY.fullmatch(key) and _apply_hemispheres(rows, cells):
            continue
        elif _may_be_more(labels[place], place, group) or (
            place - 1 in places and {"S", "W"} & {*cells}
        ):
            _log.warning(
                "%s: %s is not understood, and is not used. The sites are read from %s alone; if "
                "that is right, drop the column.",
                *(source, labels[place], ", ".join(description.labels)),
            )
    return next((names[key] for key in _NAME_KEYS if key in names), [""] * len(rows)), rows


def _apply_hemispheres(rows: FloatArray, cells: Sequence[str]) -> bool:
    """If the cells are N and S, or E and W, give the angles their signs."""
    words = [cell.upper() for cell in cells]
    for place, (positive, negative) in enumerate(_HEMISPHERES):
        if any(words) and set(words) <= {"", *positive, *negative}:
            is_negative = np.isin(words, list(negative))
            rows[is_negative, place] = -np.abs(rows[is_negative, place])
            return True
    return False


def _may_be_more(text: str, place: int, group: Group) -> bool:
    """Tell whether an unused column may be minutes of arc, a hemisphere or a height."""
    label = parse_label(text)
    is_angle = label.component in ("latitude", "longitude")
    if label.latitude_kind or (is_angle and label.frames):
        return False
    is_height = len(group.places) == 2 and kind_of(label.unit) == "km"
    return is_angle or is_height or min(group.places[:2]) < place < max(group.places[:2])
