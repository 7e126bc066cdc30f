"""Convert one file of any supported format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from tracers_frames._common.atomic import require_writable
from tracers_frames._common.conventions import BLANKING_KEYS, READING_KEYS
from tracers_frames._common.errors import InputError, OutputError
from tracers_frames._common.types import PathLike
from tracers_frames._convert.data_kernels import kernels_for_data
from tracers_frames._convert.options import (
    BUILDING_KEYS,
    ConvertOptions,
    among,
    checked_options,
    listed,
)
from tracers_frames._data.blanks import NO_COVERAGE
from tracers_frames._data.selection import Selection
from tracers_frames._data.text_files import file_kind
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import KernelSet, shipped_set

_OTHER_KEYWORDS = {
    **{name: name for name in ("kernels", "overwrite", "progress")},
    **dict.fromkeys(("jobs", "executor", "resume"), "convert_files, which is for many files"),
}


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
    to_frame: str | Iterable[str],
    *,
    kernels: KernelSet | PathLike | Iterable[PathLike] | None = None,
    overwrite: bool = False,
    progress: Callable[[float, float], None] | None = None,
    **options: Unpack[ConvertOptions],
) -> ConversionReport:
    """Do what `tracers-frames convert` does to a CDF, text table or Parquet file.

    The output holds all of the input. For each frame in `to_frame`, a table gains three columns
    and a CDF gains a variable. A CDF may also become a table, of its times and the chosen and
    converted vectors. Vectors keep their unit, and angles are in degrees. A `source` or `output`
    of None stands for standard input or output. `progress` is called with the work done and its
    total. The `options` are the command's, with `_` for `-`.

    A table's output is Parquet, with the kernels in its metadata, or UTF-8 text with decimal
    points. Text columns stay text. When Parquet becomes text, a cell that a spreadsheet would run
    as a formula gets a leading apostrophe.

    A CDF's output keeps its version, encoding, compression and checksum. The new variable has the
    old one's type and fill, but integers become doubles, and a fill that a rotated component could
    equal becomes -1e31. Its valid range is widened to fit any rotation, and modelled data is marked
    in CATDESC and VAR_NOTES. A name that is taken gets a number. Refused are VAX encoding, Huffman
    compression, multi-file CDFs, and a wrong or missing checksum.

    Which vectors:

    - `from_frame`: their frame, if the file does not state it.
    - `variable`, `columns`: a CDF's variable, or a table's columns. `list_vectors` shows them.
    - `satellite`: whose data it is, if neither the file nor a frame says.

    Orbit and attitude:

    - `kernels`: a `KernelSet`, or the paths for one. The default is the shipped kernels. An orbit
      that they lack is taken from the file's own positions, if it has any.
    - `ephemeris`, `attitude`, `nominal_spin`, and the options of `from_files` that go with them:
      make the kernels for this call. Name their variables with `orbit_variable` and
      `attitude_variable`.
    - `gaps`: "fill" blanks the rows that no kernel covers. The default, "raise", stops.
    - `tolerance_arcsec`: interpolate within this bound, which is far faster.

    Which rows:

    - `start`, `stop`: a table keeps only this span, ends included. A CDF keeps all of its records,
      and the new variable is fill outside the span.
    - `mask`: flag variables or columns. A row is blanked where one is missing or not zero. A flag
      may have a value for each sample or each packet, and one with times of its own holds until
      its next value. True and False count as 1 and 0.

    Points, coordinates and tensors:

    - `points`: True shifts the origin too, and False only rotates. The default is to rotate,
      except that "iso-horizontal" coordinates imply points. "geodetic" ones always are points.
    - `unit`: the length unit of points, if the file does not state it. The default is km.
    - `from_coordinates`, `to_coordinates`: "cartesian" (the default), "spherical", "latitude",
      "geodetic", "iso-spherical", "iso-cylindrical", "iso-body" or "iso-horizontal".
    - `tensor`: whether rows of six or nine are tensors. A CDF mostly says so itself.

    Reading a file, where it is ambiguous:

    - `time_column`: the column of times, or several such as "year,doy,hour".
    - `time_format`, `time_scale`: what bare numbers count, such as "unix"; the clock, if not UTC.
    - `date_order`, `decimal`, `encoding`: "dmy" or "mdy"; "." or ","; a code page.
    - `fill`: a further value that marks a missing row.
    - `keep_out_of_range`: keep the rows outside the file's own valid range.

    Derived fields:

    - `subtract_igrf`: give the measured field less IGRF, in nT. `offset_nt` is taken off first.
    - `electric`: give E' - v x B in mV/m. `drift` gives E x B / B^2 in km/s instead.
    - `corrected`: the input holds no v x B.
    - `two_axis`: take Ez from E . B = 0, and blank the rows where B is within `min_angle_deg`
      (15) of the XY plane.
    - `field_aligned`: give FAC, FVC or TFS with Z along the measured `field`.

    A measured magnetic field in place of IGRF, for `electric`, `drift` and `field_aligned`:

    - `field`: the magnetometer's file. `window_s` averages it.
    - `field_frame`, `field_variable`, `field_mask`: as `from_frame`, `variable` and `mask`.

    >>> report = tf.convert_file("field.cdf", "gsm.cdf", "GSM", variable="ts2_b_mag", kernels=ks)
    >>> report.rows, report.added
    (1201, ('ts2_b_gsm',))
    >>> tf.convert_file("field.csv", "gse.csv", "GSE", from_frame="TS2_MAG", kernels=ks).added
    ('bx_gse', 'by_gse', 'bz_gse')
    """
    from tracers_frames._convert.conversion import Conversion

    stated = checked_options("convert_file", options, _OTHER_KEYWORDS)
    if isinstance(source, list | tuple):
        raise InputError("convert_file takes one file. For several, use convert_files.")
    path = None if source is None else Path(source).expanduser()
    target = None if output is None else Path(output).expanduser()
    if target is not None:
        if path and path.exists() and target.exists() and target.samefile(path) and not overwrite:
            raise OutputError(f"{target} is the input itself. Choose another name for the output.")
        require_writable(target, overwrite=overwrite)
    reading, selection = among(stated, READING_KEYS), selection_of(stated)
    given, variables, columns = map(stated.get, ("from_frame", "variable", "columns"))
    report = progress or (lambda done, total: None)
    with (
        opened_kernels(kernels, [path], stated) as (loaded, _),
        InputOrbit(loaded, [path, stated.get("field")], reading) as orbit,
    ):
        conversion = Conversion.of(loaded, listed(to_frame), stated, orbit)
        if path is not None and path.is_file() and file_kind(path) == "cdf":
            from tracers_frames._convert.cdf import convert_cdf

            names, blanking = (
                variables or columns or [],
                among(stated, BLANKING_KEYS),
            )
            added = convert_cdf(
                conversion, path, target, given, names, blanking, selection, overwrite, report
            )
        else:
            from tracers_frames._convert.tables import convert_table
            from tracers_frames._data.tables.block import TableOptions

            if path is not None and not path.exists():
                raise InputError(f"{path} does not exist. Check the path.")
            names = columns or [part for name in variables or () for part in name.split(",")]
            table_options = TableOptions.stated(**reading)
            added = convert_table(
                conversion, path, target, given, names, table_options, selection, overwrite, report
            )
    blanks = conversion.blanks
    return ConversionReport(conversion.rows, blanks[NO_COVERAGE], tuple(added), dict(blanks))


@contextmanager
def opened_kernels(
    kernels: Any, data: Iterable[Path | None], options: dict[str, Any]
) -> Iterator[tuple[KernelSet, dict[str, Any]]]:
    """Yield the kernels, and the options that remain. A set that the caller gave stays open."""
    building = among(options, BUILDING_KEYS)
    rest = {key: value for key, value in options.items() if key not in building}
    if not building and (isinstance(kernels, KernelSet) or not kernels):
        yield kernels or shipped_set(), rest
        return
    span = among(options, ("start", "stop"))
    with kernels_for_data(kernels or (), building, data, options, **span) as opened:
        yield opened, rest


def selection_of(options: Mapping[str, Any]) -> Selection:
    return Selection(**among(options, ("mask", "start", "stop")))
