"""tracers-frames convert."""

import re
import sys
from pathlib import Path
from typing import Any

import click

from tracers_frames import BatchError, KernelSet, convert_file, convert_files
from tracers_frames._cli import options as shared
from tracers_frames._cli.declaring import OldName
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.progress import progress_bar
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.errors import suggestion
from tracers_frames._convert.conversion import Conversion
from tracers_frames._convert.forms import FORMS
from tracers_frames._convert.listing import vectors_in
from tracers_frames._convert.one_vector import TEXT_FORMATS, convert_vector
from tracers_frames._convert.options import among, checked_options

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_form: dict[str, Any] = {"type": click.Choice(list(FORMS), case_sensitive=False), "metavar": "FORM"}
_list: dict[str, Any] = {"multiple": True, "callback": shared.split_commas}


def _flag(name: str, text: str) -> Any:
    return click.option(name, is_flag=True, help=text)


# Unknown options are let through as arguments, so that a negative number is not taken for one.
@shared.command(context_settings={"ignore_unknown_options": True})
@click.argument("inputs", nargs=-1, metavar="X Y Z | FILE... | -")
@shared.under(
    "What to convert",
    click.option("--from", "from_frame", metavar="FRAME", help="If the file does not state it."),
    click.option(
        "--to",
        "to_frame",
        metavar="FRAME",
        help="Repeats, or takes a list with commas. Without it, a file's vectors are listed.",
        **_list,
    ),
    click.option(
        "--variable",
        multiple=True,
        metavar="NAME",
        help="CDF variable or HAPI parameter. A,B,C names three components. Repeats.",
    ),
    click.option(
        "--columns",
        metavar="A,B,C",
        callback=shared.split_commas,
        help="A table's columns, by name, or by number from 1.",
    ),
    click.option("--time", metavar="TIME", help="The time of one vector, in ISO 8601."),
    click.option("--satellite", type=shared.satellite_choice, help="If no frame names it."),
)
@shared.under(
    shared.WRITING,
    click.option(
        "--output",
        "-o",
        type=click.Path(),
        help="File, or folder for several inputs. The default is stdout.",
    ),
    shared.overwrite_option,
)
@shared.kernels_option
@shared.under(
    "Orbit and attitude",
    shared.gaps_option,
    click.option(
        "--tolerance",
        "tolerance_arcsec",
        type=float,
        metavar="ARCSEC",
        help="Interpolate within this bound: far faster for long files.",
    ),
)
@shared.under("Which rows", shared.selection_options)
@shared.under(
    "Many files",
    click.option(
        "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Convert N files at a time."
    ),
    _flag(
        "--resume",
        "Skip the outputs that were made from the same input, options and kernels. With "
        "--overwrite, replace the others.",
    ),
)
@shared.under(
    "Points, coordinates and tensors",
    click.option(
        "--points/--directions",
        default=None,
        help=(
            "Shift origins too, or only rotate. The default is directions, but points for geodetic "
            "and iso-horizontal coordinates."
        ),
    ),
    click.option("--unit", metavar="UNIT", help="Of points: km (the default), m, mm or Re."),
    click.option(
        "--from-coordinates",
        help=(
            "cartesian (the default); spherical is r, colatitude, longitude; latitude is r, "
            "latitude, longitude; geodetic is latitude, longitude, altitude; iso-horizontal is "
            "range, azimuth, elevation; iso-spherical; iso-cylindrical; iso-body."
        ),
        **_form,
    ),
    click.option("--to-coordinates", help="The same forms, for the result.", **_form),
    click.option(
        "--tensor/--no-tensor",
        default=None,
        help="Rows of six or nine are tensors. A CDF mostly says so itself.",
    ),
)
@shared.under(
    "Derived fields",
    _flag("--subtract-igrf", "Give the measured field minus IGRF, in nT."),
    click.option(
        "--offset",
        "offset_nt",
        metavar="X,Y,Z",
        callback=shared.three_numbers,
        help="Sensor offsets in nT to subtract first, as `align` finds them.",
    ),
    _flag("--electric", "Give E' - v x B in mV/m, from two or three axes."),
    _flag("--drift", "As --electric, but give E x B / B^2 in km/s."),
    _flag("--corrected", "The electric field holds no v x B."),
    click.option(
        "--two-axis/--three-axis",
        default=None,
        help="Whether to ignore a third column, and take Ez from E . B = 0.",
    ),
    click.option(
        "--min-angle",
        "min_angle_deg",
        type=float,
        metavar="DEG",
        help="Blank two-axis rows where B is nearer to the XY plane. The default is 15.",
    ),
    _flag("--field-aligned", "Give FAC, FVC or TFS with Z along --field."),
)
@shared.under(
    "A measured magnetic field in place of IGRF",
    click.option("--field", type=shared.existing_file, help="The magnetometer's file."),
    shared.renamed_option(
        "--field-frame", old="--field-from", metavar="FRAME", help="If that file does not state it."
    ),
    click.option("--field-variable", metavar="NAME", help="Its variable, or columns as A,B,C."),
    click.option("--field-mask", metavar="VARIABLE", help="As --mask, for that file.", **_list),
    click.option("--window", "window_s", type=float, metavar="SECONDS", help="Average that field."),
)
@shared.reading_options
def command(
    inputs: tuple[str, ...],
    to_frame: tuple[str, ...],
    time: str | None,
    kernels: KernelChoice,
    output: str | None,
    overwrite: bool,
    jobs: int,
    resume: bool,
    **given: Any,
) -> int:
    """Convert one vector, a table (CSV, Parquet, stdin), a CDF variable, or many files.

    A table keeps its columns and gains three for each target frame. A CDF keeps everything and
    gains a variable, or becomes a table if the output is not named .cdf.
    """
    _refuse_unknown_options(inputs)
    options = checked_options("convert", given, {})
    forms = among(options, ("from_coordinates", "to_coordinates")).values()
    if options.get("points") is False and any(FORMS[form].is_geodetic for form in forms):
        raise click.UsageError("Geodetic coordinates are always points. Leave out --directions.")
    if not to_frame:
        _list_vectors([Path(text) for text in inputs], options)
        return 0
    is_folder = output is not None and (Path(output).is_dir() or output.endswith(("/", "\\")))
    is_vector = any(_NUMBER.fullmatch(text) and not Path(text).exists() for text in inputs)
    is_batch = not is_vector and (len(inputs) > 1 or (is_folder and bool(inputs)))
    if resume and not is_batch:
        raise click.UsageError("--resume is for files that go into a folder. Give -o FOLDER/.")
    if is_vector and output is not None:
        raise click.UsageError("One vector goes to stdout; leave out --output.")
    if is_batch and output is None:
        raise click.UsageError("Several inputs need a folder: -o FOLDER.")
    if time is not None and not is_vector:
        raise click.UsageError("--time is for one vector given as X Y Z. A file has its own times.")
    if not inputs and sys.stdin.isatty():
        raise click.UsageError("Give three numbers, a file, or a table on standard input.")
    with kernels.open(*map(Path, inputs), reading=options) as loaded:
        if is_vector:
            _print_vector(loaded, inputs, to_frame, time, options)
            return 0
        options |= {"kernels": loaded, "overwrite": overwrite}
        if is_batch:
            options |= {"jobs": jobs, "resume": resume}
            return _convert_many(inputs, Path(str(output)), to_frame, options)
        source = None if inputs in ((), ("-",)) else inputs[0]
        # A bar would be torn up by rows going to the same terminal.
        with progress_bar("Converting", shown=output is not None or not sys.stdout.isatty()) as bar:
            convert_file(
                source, None if output == "-" else output, to_frame, progress=bar, **options
            )
    return 0


def _refuse_unknown_options(inputs: tuple[str, ...]) -> None:
    for text in inputs:
        is_option = text.startswith("-") and text != "-" and not _NUMBER.fullmatch(text)
        if is_option and not Path(text).exists():
            options = (each for each in command.params if not isinstance(each, OldName))
            known = [name for each in options for name in each.opts if name[0] == "-"]
            raise click.UsageError(
                f"No such option: {text}.{suggestion(text.partition('=')[0], known)}"
            )


def _print_vector(
    kernels: KernelSet,
    numbers: tuple[str, ...],
    to_frame: tuple[str, ...],
    time: str | None,
    options: dict[str, Any],
) -> None:
    if among(options, ("mask", "start", "stop")):
        raise click.UsageError("--mask, --start and --stop are for files, not one vector.")
    conversion = Conversion.of(kernels, to_frame, options)
    if len(numbers) not in conversion.widths or not all(map(_NUMBER.fullmatch, numbers)):
        raise click.UsageError(f"A vector is three numbers, not {' '.join(numbers)}.")
    if "from_frame" not in options:
        raise click.UsageError("Name the vector's frame with --from.")
    form = options.get("time_format")
    if time and form not in TEXT_FORMATS and not _NUMBER.fullmatch(time):
        raise click.UsageError(f"--time must be a number with --time-format {form}.")
    for vector in convert_vector(conversion, numbers, time, options):
        click.echo(" ".join(repr(value + 0.0) for value in vector.tolist()))


def _convert_many(
    inputs: tuple[str, ...], folder: Path, to_frame: tuple[str, ...], options: dict[str, Any]
) -> int:
    try:
        with progress_bar("Converting") as progress:
            report = convert_files(inputs, folder, to_frame, progress=progress, **options)
    except BatchError as error:  # Each failure was printed when it happened.
        report = error.report
    count = len(report.outputs) + len(report.outside_span) + len(report.failed)
    skipped = f"; {len(report.skipped)} were finished already" if report.skipped else ""
    click.echo(
        f"{len(report.converted)} of {count} files converted into {folder}{skipped}", err=True
    )
    return int(bool(report.failed))


def _list_vectors(paths: list[Path], options: dict[str, Any]) -> None:
    asks_more = among(options, ("from_frame", "variable", "columns"))
    if asks_more or not paths or not all(path.is_file() for path in paths):
        raise click.UsageError("Missing option '--to'.")
    for path in paths:
        click.echo(vectors_in(path, among(options, READING_KEYS))[1])
