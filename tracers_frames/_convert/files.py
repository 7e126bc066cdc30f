"""Convert one file of any supported format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tracers_frames._data.text_files import file_kind
from tracers_frames._ground.atomic import require_writable
from tracers_frames._ground.errors import InputError, OutputError
from tracers_frames._ground.types import Gaps, PathLike
from tracers_frames._kernel_set import KernelSet, shipped_set


@dataclass(frozen=True)
class ConversionReport:
    """The rows read, those blanked for lack of coverage, and the columns or variables added."""

    rows: int
    blanked_rows: int
    added: tuple[str, ...]


def convert_file(
    source: PathLike | None,
    output: PathLike | None,
    to_frame: str | Sequence[str],
    *,
    from_frame: str | None = None,
    kernels: KernelSet | None = None,
    variable: str | Sequence[str] = (),
    columns: Sequence[str] = (),
    points: bool = False,
    unit: str | None = None,
    from_coordinates: str = "cartesian",
    to_coordinates: str = "cartesian",
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
    overwrite: bool = False,
    time_column: str | None = None,
    time_format: str | None = None,
    time_scale: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> ConversionReport:
    """Do what `tracers-frames convert` does to a CDF, text table or Parquet file.

    Each argument is the option of that name. None stands for standard input or output.
    """
    from tracers_frames._convert.conversion import Conversion

    path = None if source is None else Path(source).expanduser()
    target = None if output is None else Path(output).expanduser()
    if target is not None:
        if (
            path is not None
            and path.exists()
            and target.exists()
            and target.samefile(path)
            and not overwrite
        ):
            raise OutputError(f"{target} is the input itself. Choose another name for the output.")
        require_writable(target, overwrite=overwrite)
    conversion = Conversion(
        kernels or shipped_set(),
        _listed(to_frame),
        *(points, unit, from_coordinates, to_coordinates, gaps, tolerance_arcsec),
    )
    report = progress or (lambda done, total: None)
    if path is not None and path.is_file() and file_kind(path) == "cdf":
        from tracers_frames._convert.cdf import convert_cdf

        added = convert_cdf(
            conversion, path, target, from_frame, _listed(variable), overwrite, report
        )
    else:
        from tracers_frames._convert.tables import convert_table
        from tracers_frames._data.tables.block import TableOptions

        if path is not None and not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if variable or from_frame is None:
            raise InputError(
                f"{path or 'Standard input'} is not a CDF. For a table, name its frame with "
                "--from, and its columns with --columns in place of --variable."
            )
        options = TableOptions.stated(
            time_column, time_format, time_scale, date_order, decimal, encoding
        )
        frame = conversion.frame_name(from_frame)
        added = convert_table(
            conversion, path, target, frame, _listed(columns), options, overwrite, report
        )
    return ConversionReport(conversion.rows, conversion.blanked_rows, tuple(added))


def _listed(names: str | Sequence[str]) -> list[str]:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
