"""Positions held as a latitude, a longitude and a radius or altitude, found as `build` does."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from tracers_frames._common.errors import InputError, UnknownNameError
from tracers_frames._common.labels.units import size_in
from tracers_frames._crosscheck.copies import Copy, blanking_in, time_order
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.text_files import file_kind
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import KernelSet, frame_of
from tracers_frames.generators._inputs.position_labels import Vector, cdf_positions, table_positions
from tracers_frames.generators._inputs.position_rows import cdf_rows, positions_of
from tracers_frames.generators._inputs.reading import frames_named


def angular_places(
    kernels: KernelSet,
    path: Path,
    copies: Sequence[Copy],
    reading: dict[str, Any],
    faults: list[str],
) -> list[Copy]:
    """Return those that are not among `copies`. Add to `faults` what was assumed or left out."""
    vectors, load = _positions(path, reading)
    twins, found = tuple(vector.name for vector in vectors), []
    owners = {copy.satellite for copy in copies if copy.name in twins}
    for vector in vectors:
        is_held = any(set(vector.names) == set(copy.name.split(",")) for copy in copies)
        if vector.form == "cartesian" or len(vector.keys) != 3 or is_held:
            continue
        try:
            positions = positions_of(vector, load(vector), None)
        except InputError as error:
            faults.append(f"Left out: {error}")
            continue
        if not positions.could_be_orbit:
            continue
        faults += [*positions.doubts, *positions.notes]
        label = next(iter([*vector.frames, *vector.named_frames]), "GEO")
        try:
            frames: tuple[str, ...] = (frame_of(kernels, [*frames_named([label]), label][0]).name,)
        except UnknownNameError:
            frames = ()
        rows = positions.rows
        order = time_order(rows.et)
        satellite = satellite_in(vector.name) or (next(iter(owners)) if len(owners) == 1 else None)
        found.append(
            Copy(
                *(vector.name, vector.name, label, frames, satellite, "km"),
                # A rounding error is at most the square root of 3 times its rms.
                *(rows.et[order], rows.values[order], 2 * positions.rounding_km[order]),
                is_angular=True,
                is_in_earth_radii=any((size_in(unit, "km") or 0) > 6000 for unit in vector.units),
                twins=twins,
            )
        )
    return found


def _positions(
    path: Path, reading: dict[str, Any]
) -> tuple[list[Vector], Callable[[Vector], TimedRows]]:
    if file_kind(path) == "cdf":
        file = CdfFile(path)
        return cdf_positions(file), partial(cdf_rows, file, **blanking_in(reading))
    # pyarrow starts slowly.
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table

    opened = partial(open_table, path, TableOptions.stated(**reading))

    def load(vector: Vector) -> TimedRows:
        with opened() as table:
            return table.read_all(vector.keys)

    with opened() as table:
        return table_positions(table) if table.has_header else [], load
