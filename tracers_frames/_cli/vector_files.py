"""Read the vectors of a table or CDF whole, for commands that analyse them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames import InputError, KernelSet, Time
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.tables.block import TableOptions
from tracers_frames._data.tables.opening import open_table
from tracers_frames._data.tables.vector_columns import vector_columns
from tracers_frames._data.text_files import file_kind


@dataclass(frozen=True)
class VectorFile:
    time: Time
    vectors: np.ndarray
    frame: str | None
    satellite: str | None

    def required_frame(self, path: Path, option: str) -> str:
        if self.frame is None:
            raise InputError(f"{path} does not say which frame it is in. Name it with {option}.")
        return self.frame


def read_vectors(
    kernels: KernelSet,
    path: Path,
    frame: str | None,
    options: dict[str, Any],
    coordinates: str = "cartesian",
) -> VectorFile:
    """`options` are those of `vector_file_options`."""
    if file_kind(path) == "cdf":
        from tracers_frames._convert.cdf import candidates, stated_frame
        from tracers_frames._data.cdf.reading import CdfFile

        file = CdfFile(path)
        names = [file.resolve(options["variable"])] if options["variable"] else file.series(3)
        if len(names) != 1 or names[0] not in file.series(3):
            raise InputError(f"Name the vectors with --variable. {candidates(file)}")
        name = names[0]
        frame = stated_frame(kernels, file, name, frame)
        satellite = satellite_in(frame or "") or file.satellite(name)
        return VectorFile(
            file.times(name).reshape(-1), file.numbers(name).reshape(-1, 3), frame, satellite
        )
    keys = ("time_column", "time_format", "time_scale", "date_order", "decimal")
    with open_table(path, TableOptions.stated(*(options[key] for key in keys))) as table:
        rows = table.read_all(vector_columns(table, options["columns"], frame or "", coordinates))
    return VectorFile(
        Time.from_et(rows.et),
        rows.values,
        frame,
        satellite_in(frame or "") or satellite_in(path.name),
    )
