"""Ground sites, as a user gives them: one, several by name, or a file."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.ellipsoid import at_height
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import Group, group_of
from tracers_frames._common.labels.label import parse_label, unit_in
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.labels.words import key_of
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_numbers, clean_rows
from tracers_frames._data.containers import named_columns, unwrap
from tracers_frames._data.description import Description
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Rules

MOST_SITES = 10_000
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
_log = logging.getLogger("tracers_frames")
_FORM = (
    "A site is a geodetic latitude from -90 to 90 deg, a longitude in deg east, and perhaps an "
    "altitude in km"
)


@dataclass(frozen=True, eq=False)
class Sites:
    names: list[str]
    up: FloatArray
    geo_km: FloatArray

    @classmethod
    def of(cls, given: Any) -> "Sites":
        """Take (lat, lon[, altitude]), rows of those, a mapping from names to them, a table or a
        path."""
        if isinstance(given, str | os.PathLike):
            names, rows = _read(Path(given).expanduser())
        elif columns := _columns_of(given):
            labels, cells = list(map(str, columns)), list(columns.values())
            index = getattr(given, "index", None) if np.ndim(given) == 2 else None
            names, rows = _from_columns("The sites", labels, cells, index)
        elif isinstance(given, Mapping):
            names = list(map(str, given))
            rows = np.concatenate([np.empty((0, 3)), *map(_rows, given.values())])
        else:
            rows = _rows(given)
            names = _places(rows)
        if not 0 < len(rows) <= MOST_SITES:
            raise InputError(f"There are {len(rows):,} sites. Give from 1 to {MOST_SITES:,}.")
        if (wrong := _is_wrong(rows)).any():
            raise InputError(f"{_FORM}, unlike {names[np.argmax(wrong)]}.")
        latitude, longitude = np.radians(rows[:, :2]).T
        up = np.column_stack(
            [
                np.cos(latitude) * np.cos(longitude),
                np.cos(latitude) * np.sin(longitude),
                np.sin(latitude),
            ]
        )
        return cls(names, up, at_height(up, rows[:, 2]))


def _is_wrong(rows: FloatArray) -> np.ndarray:
    return (np.abs(rows) <= [90, 360, 10]).sum(axis=1) < 3


def _places(rows: FloatArray) -> list[str]:
    return [f"{lat:g} {lon:g}" for lat, lon, _ in rows]


def _columns_of(given: Any) -> dict[Any, Any]:
    """Return the columns of a table, or the items of one labelled site."""
    if hasattr(given, "coords") and given.ndim == 1:
        given = given.to_series()
    columns = dict(given.items()) if hasattr(given, "items") else named_columns(given)
    is_labelled = group_of(list(map(str, columns)), "surface")
    is_table = not isinstance(given, Mapping) and any(isinstance(key, str) for key in columns)
    return columns if is_labelled or is_table else {}


def _rows(given: Any) -> FloatArray:
    if columns := _columns_of(given):
        return _from_columns("The site", list(map(str, columns)), list(columns.values()))[1]
    try:
        given = given.to_numpy() if hasattr(given, "to_numpy") else given
        is_one = np.ndim(given[0]) == 0 and not isinstance(given[0], Mapping)
        if not is_one:
            return np.concatenate([_rows(site) for site in given[: MOST_SITES + 1]])
        padded = [*given, 0.0] if len(given) == 2 else given
    except (TypeError, IndexError, KeyError):
        raise InputError(f"{_FORM}.") from None
    if any(hasattr(part, "unit") or hasattr(part, "units") for part in padded):
        units = ("deg", "deg", "km")
        padded = [clean_numbers(x, unit, "sites") for x, unit in zip(padded, units, strict=False)]
    return clean_rows(padded, form="geodetic", what="sites", unit="km")[None]


def _from_columns(
    source: str,
    labels: Sequence[str],
    cells: Sequence[Any],
    index: Any = None,
    numbers: Callable[[int], FloatArray] | None = None,
) -> tuple[list[str], FloatArray]:
    """`numbers` reads a column whose cells are text."""
    group = group_of(labels, "geodetic") or group_of(labels, "surface")
    if group is None:
        raise InputError(
            f"{source} needs the columns name, lat_deg and lon_deg. Its columns are "
            f"{', '.join(labels[:30])}."
        )
    texts = {
        label: [str(cell or "").strip() for cell in np.ravel(column).tolist()]
        for n, (label, column) in enumerate(zip(labels, cells, strict=True))
        if n not in group.places
    }
    units = ("deg", "deg", "km")[: len(group.places)]
    read = numbers or (lambda n: np.ravel(unwrap(cells[n], what="sites").values))
    stored = np.column_stack([read(n) for n in group.places])
    description = Description(
        source,
        labels=[labels[n] for n in group.places],
        units=[getattr(cells[n], "unit", None) or unit_in(labels[n]) for n in group.places],
        confirmation="name it lat_deg, lon_deg or alt_km",
    )
    rules = Rules(description, Quantity("sites", group.system, units), stored, "GEO")
    rows = np.pad(rules.samples(stored, None).rows.astype(float), ((0, 0), (0, 3 - len(units))))
    for label, column in texts.items():
        letters = [
            {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}.get(cell.upper(), cell.upper())
            for cell in column
        ]
        for place, (plus, minus) in enumerate((("N", "S"), ("E", "W"))):
            if (
                key_of(label) not in _NAME_KEYS
                and {plus, minus}.issuperset(filter(None, letters))
                and any(letters)
            ):
                rows[:, place] = np.where(
                    np.equal(letters, minus), -abs(rows[:, place]), rows[:, place]
                )
                break
        else:
            if key_of(label) not in _NAME_KEYS and _may_be_of_the_place(label, labels, group):
                _log.warning(
                    "%s: %s is not understood, and is not used. The sites are read from %s alone; "
                    "if that is right, drop the column.",
                    *(source, label, ", ".join(description.labels)),
                )
    keys = {key_of(label): column for label, column in texts.items()}
    given = next((keys[key] for key in _NAME_KEYS if key in keys), None)
    if given is None:
        is_named = index is not None and all(isinstance(name, str) for name in index)
        given = list(index) if is_named else [""] * len(rows)
    return [name or place for name, place in zip(given, _places(rows), strict=True)], rows


def _may_be_of_the_place(text: str, labels: Sequence[str], group: Group) -> bool:
    """Minutes of arc and hemispheres follow their angle, and a height follows both."""
    label, place = parse_label(text), labels.index(text)
    if label.latitude_kind or (label.component in ("latitude", "longitude") and label.frames):
        return False
    is_angle = label.component in ("latitude", "longitude") or kind_of(label.unit) == "deg"
    is_height = len(group.places) == 2 and kind_of(label.unit) == "km"
    return is_angle or is_height or min(group.places[:2]) < place < max(group.places[:2])


def _read(path: Path) -> tuple[list[str], FloatArray]:
    from tracers_frames._data.tables.opening import open_table

    names: list[str] = []
    rows: list[FloatArray] = [np.empty((0, 3))]
    with open_table(path) as table:
        labels = [table.label_of(column) for column in range(len(table.names))]
        for block in table.blocks():
            cells = [column.to_pylist() for column in block.columns]
            more = _from_columns(
                str(path),
                labels,
                cells,
                numbers=lambda n, block=block: block.numbers([n])[:, 0],  # type: ignore[misc]
            )
            if (wrong := _is_wrong(more[1])).any():
                block.refuse(
                    int(np.argmax(wrong)),
                    f"this is no site. {_FORM}; name any other unit, as in alt_m",
                )
            names, rows = names + more[0], [*rows, more[1]]
            if len(names) > MOST_SITES:
                break
    return names, np.concatenate(rows)
