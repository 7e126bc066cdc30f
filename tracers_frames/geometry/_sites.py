"""Ground sites, as a user gives them: one, several by name, or a file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.ellipsoid import at_height
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import size_in
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.components import unit_in

MOST_SITES = 10_000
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
        """Take (lat, lon[, altitude]), rows of those, a mapping from names to them, or a path."""
        if isinstance(given, str | os.PathLike):
            names, rows = _read(Path(given).expanduser())
        else:
            listed = list(given.values()) if isinstance(given, Mapping) else given
            try:
                is_one = np.ndim(listed[0]) == 0
                padded = [
                    [*site, 0.0][:3] if len(site) == 2 else site
                    for site in ([listed] if is_one else listed)
                ]
            except (TypeError, IndexError, KeyError):
                raise InputError(f"{_FORM}.") from None
            rows = clean_rows(padded, form="geodetic", what="sites", unit="km")
            names = (
                list(map(str, given))
                if isinstance(given, Mapping)
                else [f"{lat:g} {lon:g}" for lat, lon, _ in rows]
            )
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


def _read(path: Path) -> tuple[list[str], FloatArray]:
    from tracers_frames._data.tables.opening import open_table

    with open_table(path) as table:
        prefix = "(geo|geodetic|geographic|g|site|station)?"
        columns = table.find(f"{prefix}lat(itude)?(deg)?n?", f"{prefix}lon(g|gitude)?(deg)?e?")
        if columns is None:
            raise InputError(
                f"{path} needs the columns name, lat_deg and lon_deg. {table.listing()}"
            )
        named = table.find("(site|station)?name") or table.find("site|station|(iaga)?code|iaga|id")
        height = table.find("(alt|altitude|height|elev|elevation)k?m?")
        sizes = [
            size_in(unit_in(table.names[n]) or usual, usual) or np.nan
            for n, usual in zip([*columns, *(height or ())], ("deg", "deg", "km"), strict=False)
        ]
        names: list[str] = []
        rows: list[FloatArray] = [np.empty((0, 3))]
        for block in table.blocks():
            values = block.numbers([*columns, *(height or ())]) * sizes
            rows.append(values if height else np.pad(values, ((0, 0), (0, 1))))
            if (wrong := _is_wrong(rows[-1])).any():
                block.refuse(
                    int(np.argmax(wrong)),
                    f"this is no site. {_FORM}; name any other unit, as in alt_m",
                )
            texts = block.columns[named[0]].to_pylist() if named else [None] * len(block)
            names += [
                str(text or f"{row[0]:g} {row[1]:g}")
                for text, row in zip(texts, rows[-1], strict=True)
            ]
            if len(names) > MOST_SITES:
                break
    return names, np.concatenate(rows)
