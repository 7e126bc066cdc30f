"""Convert one file of any supported format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracers_frames._common.atomic import require_writable
from tracers_frames._common.errors import InputError, OutputError
from tracers_frames._common.types import Gaps, PathLike
from tracers_frames._data.blanks import NO_COVERAGE
from tracers_frames._data.selection import Selection
from tracers_frames._data.text_files import file_kind
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import KernelSet, shipped_set


@dataclass(frozen=True)
class ConversionReport:
    """The rows read, those blanked for lack of coverage, and the columns or variables added.

    `blanked_by_cause` counts every blank row, under such causes as "fill" and "outside coverage".
    """

    rows: int
    blanked_rows: int
    added: tuple[str, ...]
    blanked_by_cause: Mapping[str, int] = field(default_factory=dict, compare=False)


def convert_file(
    source: PathLike | None,
    output: PathLike | None,
    to_frame: str | Sequence[str],
    *,
    from_frame: str | None = None,
    kernels: KernelSet | None = None,
    variable: str | Sequence[str] = (),
    columns: Sequence[str] = (),
    points: bool | None = None,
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
    fill: float | None = None,
    keep_out_of_range: bool = False,
    tensor: bool | None = None,
    mask: str | Sequence[str] = (),
    start: Any = None,
    stop: Any = None,
    **deriving: Any,
) -> ConversionReport:
    """Do what `tracers-frames convert` does to a CDF, text table or Parquet file.

    The output holds all of the input. For each frame in `to_frame`, a table gains three columns
    and a CDF gains a variable, mostly of shape (N, 3). Vectors keep their unit, and angles are in
    degrees. A `source` or `output` of None stands for standard input or output.
    A CDF may also become a table, of its times and the chosen and converted vectors.

    Each keyword is the command's option of that name. These are the usual ones:

    - `from_frame`: the frame of the input, if the file does not state it.
    - `kernels`: a `KernelSet`. The default is the shipped one. An orbit that it lacks is taken
      from the file's own positions, if it has any.
    - `variable` or `columns`: which vectors to convert.
    - `points`: True shifts the origin too, and False only rotates. The default is to rotate,
      except that "iso-horizontal" coordinates imply points. "geodetic" ones always are points.
    - `unit`: the length unit of points, if the file does not state it. The default is km.
    - `gaps`: "nan" blanks the rows that no kernel covers, where "raise" stops.
    - `tolerance_arcsec`: interpolate within this bound, which is far faster.
    - `mask`: flag variables or columns. Rows where one is not zero are blanked.
    - `start` and `stop`: a table keeps only that span. In a CDF, the rest of the new variable is
      fill.

    `progress` is called with the work done and its total. `deriving` may hold `subtract_igrf`,
    `offset_nt`, `electric`, `drift`, `corrected`, `two_axis`, `min_angle_deg`, `field_aligned`,
    `field`, `field_frame`, `field_variable`, `field_mask`, `window_s` and `satellite`.

    >>> report = tf.convert_file("field.cdf", "gsm.cdf", "GSM", variable="ts2_b_mag", kernels=ks)
    >>> report.rows, report.added
    (1201, ('ts2_b_gsm',))
    >>> tf.convert_file("field.csv", "gse.csv", "GSE", from_frame="TS2_MAG", kernels=ks).added
    ('bx_gse', 'by_gse', 'bz_gse')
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
    blanking: dict[str, Any] = {"fill": fill, "keep_out_of_range": keep_out_of_range}
    reading: dict[str, Any] = {
        "time_column": time_column,
        "time_format": time_format,
        "time_scale": time_scale,
    }
    reading |= {"date_order": date_order, "decimal": decimal, "encoding": encoding, **blanking}
    selection = Selection(_listed(mask or ()), start, stop)
    with InputOrbit(kernels or shipped_set(), [path, deriving.get("field")], reading) as orbit:
        conversion = Conversion(
            orbit.kernels,
            _listed(to_frame),
            *(points, unit, from_coordinates, to_coordinates, gaps, tolerance_arcsec, tensor),
            deriving=deriving_of(deriving),
            orbit=orbit,
            satellite=deriving.get("satellite"),
        )
        report = progress or (lambda done, total: None)
        if path is not None and path.is_file() and file_kind(path) == "cdf":
            from tracers_frames._convert.cdf import convert_cdf

            names = _listed(variable) or _listed(columns)
            added = convert_cdf(
                conversion, path, target, from_frame, names, blanking, selection, overwrite, report
            )
        else:
            from tracers_frames._convert.tables import convert_table
            from tracers_frames._data.tables.block import TableOptions

            if path is not None and not path.exists():
                raise InputError(f"{path} does not exist. Check the path.")
            options = TableOptions.stated(**reading)
            names = _listed(columns) or [
                part for name in _listed(variable) for part in name.split(",")
            ]
            added = convert_table(
                conversion, path, target, from_frame, names, options, selection, overwrite, report
            )
    blanks = conversion.blanks
    return ConversionReport(conversion.rows, blanks[NO_COVERAGE], tuple(added), dict(blanks))


def deriving_of(options: Mapping[str, Any]) -> Any:
    if all(
        value is None or (value is False and key != "two_axis") for key, value in options.items()
    ):
        return None
    from tracers_frames._convert.deriving import Deriving

    deriving = Deriving(**options)
    return deriving if deriving.is_asked else None


def _listed(names: str | Sequence[str]) -> list[str]:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
