"""Read the vectors of a table or CDF whole, for commands that analyse them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import candidates, chosen_series, planar_names, vector_names
from tracers_frames._data.description import Description
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import PLANAR, Quantity
from tracers_frames._data.selection import Selection
from tracers_frames._data.stated_frames import agreed_frame
from tracers_frames._data.tables.block import TableOptions
from tracers_frames._data.tables.vector_columns import is_planar, vector_columns
from tracers_frames._data.text_files import file_kind
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import KernelSet, furnished

_UNDESCRIBED = Description()


@dataclass(frozen=True)
class VectorFile:
    time: Time
    vectors: np.ndarray
    frame: str | None
    satellite: str | None
    unit: Any = None
    labels: Sequence[str] = ()
    description: Description = _UNDESCRIBED

    def required_frame(self, path: Path, option: str) -> str:
        if self.frame is None:
            raise InputError(f"{path} does not say which frame it is in. Name it with {option}.")
        return self.frame

    def required_satellite(self, path: Path, given: str | None, orbit: InputOrbit) -> str:
        if not (satellite := given or self.satellite or orbit.satellite()):
            raise InputError(
                f"{path} does not say which satellite it is from. Pass --satellite TS1, TS2 or SC."
            )
        return satellite


def read_vectors(
    kernels: KernelSet,
    path: Path,
    frame: str | None,
    options: dict[str, Any],
    quantity: Quantity,
    converted: bool = False,
    selection: Selection | None = None,
    *,
    satellite: str | None = None,
    allows_planar: bool = False,
    columns_option: str = "--columns",
) -> VectorFile:
    """`options` may hold `variable` or `columns`, and those of `TableOptions.stated`.

    `satellite` is the one that the user names. With `allows_planar`, X and Y alone are read too.
    """
    others = {key: value for key, value in options.items() if key not in ("variable", "columns")}
    is_main = columns_option == "--columns"
    reading = replace(
        TableOptions.stated(**others),
        columns_option=columns_option,
        has_time_options=is_main or "time_column" in options,
    )
    chosen = [options["variable"]] if options.get("variable") else list(options.get("columns", ()))

    selection = selection or Selection(seeks_flags=False)

    def agreed(description: Description, named: str | None = None) -> str | None:
        named = description.satellite or satellite_in(frame or "") or satellite or named
        description = replace(description, satellite=named and named.upper())
        with furnished(kernels) as request:
            return agreed_frame(request, description, frame)

    if file_kind(path) == "cdf":
        file = CdfFile(path)
        names = chosen or vector_names(file)
        if allows_planar and not names:
            names = planar_names(file)
        if (not chosen and len(names) != 1) or len(found := chosen_series(file, names, False)) != 1:
            option = "--variable" if is_main else columns_option
            raise InputError(f"Name the vectors with {option}. {candidates(file)}")
        description = found[0].description
        quantity = PLANAR if allows_planar and found[0].width == 2 else quantity
        rules = found[0].rules(quantity, agreed(description), **reading.blanking)
        samples = found[0].whole(rules, selection)
    else:
        from tracers_frames._data.tables.opening import open_table  # pyarrow starts slowly.
        from tracers_frames._data.tables.selected import selected_samples

        with open_table(path, reading) as table:
            names = [part for name in chosen for part in name.split(",")]
            widths = (2,) if allows_planar and is_planar(table, names) else (3,)
            columns = vector_columns(
                table, names, (frame or "").upper(), quantity.form, widths, converted
            )
            quantity = PLANAR if len(columns) == 2 else quantity
            description = table.description(columns)
            rules = table.rules(
                columns,
                quantity,
                agreed(description, table.satellite(columns, path)),
                len(names) > 1,
            )
            samples = selected_samples(table, columns, rules, selection)
    selection.warn_of_flags(description.source, len(samples.rows))
    assert samples.time is not None
    satellite = (
        satellite_in(samples.frame or "")
        or description.satellite
        or satellite_in(" ".join(description.labels))
        or satellite_in(path.name)
    )
    return VectorFile(
        samples.time,
        samples.rows,
        samples.frame,
        satellite,
        samples.unit,
        description.labels,
        description,
    )
