"""Read and write files as the commands do. The readers are imported on use, for start-up's sake."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.errors import InputError
from tracers_frames._common.keywords import refuse_unknown
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps, PathLike
from tracers_frames._convert.options import listed
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import KernelSet, shipped_set


@dataclass(frozen=True, eq=False)
class FileVectors:
    """What `read_vectors` read.

    - `times`, `vectors`: N times, and (N, 3) Cartesian vectors with NaN in rows that are fill.
    - `frame`, `satellite`, `unit`: each is None if neither the file nor the call says it.
    """

    times: Time
    vectors: FloatArray
    frame: str | None
    satellite: str | None
    unit: str | None


def read_vectors(
    path: PathLike,
    from_frame: str | None = None,
    *,
    kernels: KernelSet | None = None,
    variable: str | None = None,
    columns: str | Sequence[str | int] = (),
    unit: str | None = None,
    from_coordinates: str = "cartesian",
    mask: str | Sequence[str] = (),
    start: Any = None,
    stop: Any = None,
    **reading: Any,
) -> FileVectors:
    """Read a CDF's or a table's vectors, as `align`, `identify` and `magnetic` read their FILE.

    `unit`, such as "nT" or "km", is the one to return. Data that states another is converted.
    `kernels` is needed only for a frame that is not shipped. The other options are those of
    `convert_file`, and `reading` is as for `read_times`.

    >>> data = tf.read_vectors("field.cdf", unit="nT")
    >>> data.vectors.shape, data.frame, data.satellite
    ((1201, 3), 'TS2_MAG', 'TS2')
    >>> geometry.delta_b(ks, data.vectors, data.times, data.frame, "GSM").shape
    (1201, 3)
    """
    from tracers_frames._common.arrays import blank_fill_rows
    from tracers_frames._convert import vector_files
    from tracers_frames._convert.forms import FORMS
    from tracers_frames._data.quantities import quantity_in_form
    from tracers_frames._data.selection import Selection

    _check_keywords(read_vectors, reading)
    if (form := FORMS.get(from_coordinates)) is None:
        raise InputError(f"from_coordinates is one of {', '.join(FORMS)}, not {from_coordinates}.")
    if form.is_geodetic and (unit := unit or "km") != "km":
        raise InputError("Geodetic coordinates are read into km. Leave out the unit.")
    data = vector_files.read_vectors(
        shipped_set() if kernels is None else kernels,
        _existing(path),
        from_frame,
        reading | {"variable": variable, "columns": listed(columns)},
        quantity_in_form("vectors", from_coordinates).in_unit(unit),
        selection=Selection(mask, start, stop),
    )
    vectors = blank_fill_rows(form.read(data.vectors))
    stated = unit or (str(data.unit) if data.unit else None)
    return FileVectors(data.time, vectors, data.frame, data.satellite, stated)


def pitch_angles_from_files(
    instrument: str,
    *,
    times: PathLike | None = None,
    field: PathLike | None = None,
    kernels: KernelSet | None = None,
    times_variable: str | None = None,
    field_frame: str | None = None,
    field_variable: str | None = None,
    field_mask: str | Sequence[str] = (),
    start: Any = None,
    stop: Any = None,
    gaps: Gaps = "raise",
    **reading: Any,
) -> Columns:
    """Return `time` and each anode's pitch angle, as `tracers-frames particles pitch` does.

    The rows are at the times of the file `times`, or else at those of the file `field`, which has
    the whole measured field. Without `field`, the field is IGRF. A particle file as `times` also
    gives the anodes' directions. What `kernels` lacks is taken from the files: the orbit from their
    positions, and the attitude from the particle file's quaternions.

    For arrays, use `geometry.pitch_angles`.

    >>> table = tf.pitch_angles_from_files("TS2_ACE", field="field.cdf", kernels=ks)
    >>> list(table)[:3], table["pitch_00_deg"].shape
    (['time', 'pitch_00_deg', 'pitch_01_deg'], (1201,))
    """
    from tracers_frames._convert.file_times import FileTimes
    from tracers_frames._convert.pitch_files import FieldFile, PitchTable
    from tracers_frames._data.selection import Selection

    _check_keywords(pitch_angles_from_files, reading)
    if times is None and (field is None or times_variable or (start, stop) != (None, None)):
        raise InputError(
            "Give a file as times, or as field. start, stop and times_variable are for times."
        )
    if field is None and (field_frame or field_variable or field_mask):
        raise InputError("field_frame, field_variable and field_mask need a file as field.")
    at = (
        None if times is None else FileTimes(_existing(times), times_variable, start, stop, reading)
    )
    selection = Selection(field_mask, option="--field-mask")
    measured = (
        None
        if field is None
        else FieldFile(_existing(field), field_frame, field_variable, selection, reading)
    )
    paths = [each.path for each in (measured, at) if each]
    with InputOrbit(shipped_set() if kernels is None else kernels, paths, reading) as orbit:
        blocks = list(PitchTable(orbit, instrument, at, measured, gaps).blocks())
    table = {"time": np.concatenate([time.datetime64 for time, _ in blocks])}
    return table | {name: np.concatenate([b[name] for _, b in blocks]) for name in blocks[0][1]}


def write_table(path: PathLike, table: Mapping[str, Any], *, overwrite: bool = False) -> None:
    """Write columns of one length as CSV, or as TSV, Parquet or CDF by the path's suffix.

    The functions of `geometry` return such tables.

    >>> tf.write_table("passes.cdf", geometry.passes(ks, "TS2", stop="2026-02-03T06:00"))
    """
    from tracers_frames._data import table_output

    columns = {
        str(name): values.reshape(-1) if isinstance(values, Time) else np.ravel(values)
        for name, values in table.items()
    }
    shapes = {
        name: getattr(values, "shape", None) or np.shape(values) for name, values in table.items()
    }
    if len(set(shapes.values())) != 1:
        raise InputError(f"A table needs columns that all have one shape, not {shapes}.")
    table_output.write_table(Path(path).expanduser(), columns, overwrite=overwrite)


def _existing(path: PathLike) -> Path:
    if not (file := Path(path).expanduser()).is_file():
        raise InputError(f"{file} is not a file. Check the path.")
    return file


def _check_keywords(function: Any, given: Iterable[str]) -> None:
    refuse_unknown(function.__name__, given, [*function.__kwdefaults__, *READING_KEYS])
