"""tracers-frames convert."""

import logging
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import KernelSet, Time, convert_file
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.progress import progress_bar
from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._convert.conversion import Conversion
from tracers_frames._convert.files import deriving_of
from tracers_frames._convert.forms import FORMS
from tracers_frames._data.blanks import FILL, NO_COVERAGE
from tracers_frames._data.description import Description
from tracers_frames._data.record import Rules
from tracers_frames._data.tables.time_parts import DAYS_TO_1970, time_of
from tracers_frames._data.text_files import file_kind

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_log = logging.getLogger("tracers_frames")
_coordinates = click.Choice(list(FORMS), case_sensitive=False)
_CONVERSION_OPTIONS = (
    "points",
    "unit",
    "from_coordinates",
    "to_coordinates",
    "gaps",
    "tolerance_arcsec",
    "satellite",
)
_DERIVING_KEYS = (
    "subtract_igrf",
    "offset_nt",
    "electric",
    "drift",
    "corrected",
    "two_axis",
    "min_angle_deg",
    "field_aligned",
    "field",
    "field_frame",
    "field_variable",
    "field_mask",
    "window_s",
    "satellite",
)
_deriving_options = shared.stacked(
    click.option(
        "--subtract-igrf", is_flag=True, help="Give the measured field minus IGRF, in nT."
    ),
    click.option(
        "--offset",
        "offset_nt",
        metavar="X,Y,Z",
        callback=shared.three_numbers,
        help="Sensor offsets in nT to subtract first, as `align` finds them.",
    ),
    click.option(
        "--electric", is_flag=True, help="Give E' - v x B in mV/m, from two or three axes."
    ),
    click.option("--drift", is_flag=True, help="As --electric, but give E x B / B^2 in km/s."),
    click.option("--corrected", is_flag=True, help="The electric field holds no v x B."),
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
    click.option(
        "--field-aligned", is_flag=True, help="Give FAC, FVC or TFS with Z along --field."
    ),
    click.option(
        "--field", type=shared.existing_file, help="A magnetometer's file, in place of IGRF."
    ),
    click.option("--field-from", "field_frame", metavar="FRAME", help="If that file does not say."),
    click.option("--field-variable", metavar="NAME", help="Its variable, or columns as A,B,C."),
    click.option(
        "--field-mask",
        multiple=True,
        metavar="VARIABLE",
        callback=lambda *given: shared.split_commas(*given) or None,
        help="As --mask, for that file.",
    ),
    click.option("--window", "window_s", type=float, metavar="SECONDS", help="Average that field."),
    click.option("--satellite", type=shared.satellite_choice, help="If no frame names it."),
)


# Unknown options are let through as arguments, so that a negative number is not taken for one.
@shared.command(context_settings={"ignore_unknown_options": True})
@click.argument("inputs", nargs=-1, metavar="X Y Z | FILE... | -")
@click.option("--from", "from_frame", metavar="FRAME", help="A CDF's attributes may give it.")
@click.option(
    "--to",
    "to_frame",
    multiple=True,
    metavar="FRAME",
    callback=shared.split_commas,
    help="Repeats, or takes a list with commas. Without it, a file's vectors are listed.",
)
@click.option("--time", metavar="TIME", help="Of one vector, in ISO 8601.")
@shared.kernels_option
@click.option(
    "--output", "-o", type=click.Path(), help="File, or folder for several inputs. Default: stdout."
)
@shared.overwrite_option
@click.option(
    "--tolerance",
    "tolerance_arcsec",
    type=float,
    metavar="ARCSEC",
    help="Interpolate within this bound: far faster for long files.",
)
@shared.gaps_option
@click.option(
    "--points/--directions",
    default=None,
    help=(
        "Shift origins too, or only rotate. The default is directions, but points for geodetic "
        "and iso-horizontal coordinates."
    ),
)
@click.option("--unit", help="Of points: km (the default), m, mm or Re.")
@click.option(
    "--from-coordinates",
    type=_coordinates,
    default="cartesian",
    help=(
        "Spherical is r, colatitude, longitude; latitude is r, latitude, longitude; geodetic is "
        "latitude, longitude, altitude."
    ),
)
@click.option(
    "--to-coordinates",
    type=_coordinates,
    default="cartesian",
    help="The same forms, for the result. Iso-horizontal is range, azimuth, elevation.",
)
@click.option(
    "--variable",
    multiple=True,
    help="CDF variable or HAPI parameter. A,B,C names three components.",
)
@click.option(
    "--tensor/--no-tensor",
    default=None,
    help="Rows of six or nine are tensors. A CDF mostly says so itself.",
)
@click.option(
    "--columns", metavar="A,B,C", callback=shared.split_commas, help="By name, or number from 1."
)
@shared.selection_options
@_deriving_options
@shared.reading_options
@click.option("--jobs", type=click.IntRange(1), default=1, help="Processes for several files.")
def command(
    inputs: tuple[str, ...],
    time: str | None,
    kernels: KernelChoice,
    output: str | None,
    jobs: int,
    **options: Any,
) -> int:
    """Convert one vector, a table (CSV, Parquet, stdin), a CDF variable, or many files.

    A table keeps its columns and gains three for each target frame. A CDF keeps everything and
    gains a variable, or becomes a table if the output is not named .cdf.
    """
    _refuse_unknown_options(inputs)
    forms = options["from_coordinates"], options["to_coordinates"]
    if options["points"] is False and any(FORMS[form].is_geodetic for form in forms):
        raise click.UsageError("Geodetic coordinates are always points. Leave out --directions.")
    if not options["to_frame"]:
        _list_vectors(inputs, options)
        return 0
    with kernels.open(*map(Path, inputs), reading=options) as loaded:
        if inputs and any(_NUMBER.fullmatch(text) and not Path(text).exists() for text in inputs):
            if output is not None:
                raise click.UsageError("One vector goes to stdout; leave out --output.")
            if options["mask"] or options["start"] or options["stop"]:
                raise click.UsageError("--mask, --start and --stop are for files, not one vector.")
            _convert_vector(loaded, inputs, time, options)
            return 0
        if time is not None:
            raise click.UsageError(
                "--time is for one vector given as X Y Z. A file has its own times."
            )
        if not inputs and sys.stdin.isatty():
            raise click.UsageError("Give three numbers, a file, or a table on standard input.")
        options["kernels"] = loaded
        is_folder = output is not None and (Path(output).is_dir() or output.endswith(("/", "\\")))
        if len(inputs) > 1 or (is_folder and inputs):
            if output is None:
                raise click.UsageError("Several inputs need a folder: -o FOLDER.")
            return _convert_many([Path(text) for text in inputs], Path(output), jobs, options)
        source = None if inputs in ((), ("-",)) else inputs[0]
        # A bar would be torn up by rows going to the same terminal.
        with progress_bar(
            "Converting", shown=output is not None or not sys.stdout.isatty()
        ) as progress:
            convert_file(source, None if output == "-" else output, progress=progress, **options)
    return 0


def _refuse_unknown_options(inputs: tuple[str, ...]) -> None:
    for text in inputs:
        if (
            text.startswith("-")
            and text != "-"
            and not _NUMBER.fullmatch(text)
            and not Path(text).exists()
        ):
            known = [
                name for parameter in command.params for name in parameter.opts if name[0] == "-"
            ]
            raise click.UsageError(
                f"No such option: {text}.{suggestion(text.partition('=')[0], known)}"
            )


def _convert_vector(
    kernels: KernelSet, inputs: tuple[str, ...], time: str | None, options: dict
) -> None:
    deriving = deriving_of({key: options[key] for key in _DERIVING_KEYS})
    conversion = Conversion(
        kernels,
        options["to_frame"],
        **{key: options[key] for key in _CONVERSION_OPTIONS},
        deriving=deriving,
    )
    if len(inputs) not in conversion.widths or not all(map(_NUMBER.fullmatch, inputs)):
        raise click.UsageError(f"A vector is three numbers, not {' '.join(inputs)}.")
    if options["from_frame"] is None:
        raise click.UsageError("Name the vector's frame with --from.")
    source = conversion.frame_name(options["from_frame"])
    if not time and conversion.needs_time(source):
        raise InputError(
            f"{source} and {' or '.join(conversion.targets)} move relative to each other. "
            "Give --time."
        )
    stored = np.array([inputs], dtype=float)
    description = Description("The vector")
    rules = Rules(
        description,
        conversion.begin(description, source, len(inputs)),
        stored,
        source,
        fill=options["fill"],
    )
    for result in conversion.apply(rules.samples(stored, _instant(time, options))):
        click.echo(" ".join(repr(value + 0.0) for value in result[0].tolist()))
    for cause in +conversion.blanks:
        if cause == NO_COVERAGE:
            _log.warning("the time is outside coverage, so the vector was blanked.")
        elif cause != FILL:
            _log.warning("blanked the vector, as a row %s.", cause)


def _instant(time: str | None, options: dict) -> Time | None:
    form, scale = options["time_format"] or "iso", options["time_scale"] or "UTC"
    if not time or form in ("iso", "ymd", "doy"):
        return Time([time], scale) if time else None
    if not _NUMBER.fullmatch(time):
        raise click.UsageError(f"--time must be a number with --time-format {form}.")
    if form in DAYS_TO_1970:
        days, fraction = divmod(Decimal(time), 1) if np.isfinite(float(time)) else (np.nan, 0)
        return time_of(np.array([float(days) - DAYS_TO_1970[form]]), {}, scale, float(fraction))
    number = int(time) if time.lstrip("+-").isdigit() else float(time)
    return getattr(Time, f"from_{form}")([number])


def _convert_many(paths: list[Path], folder: Path, jobs: int, options: dict) -> int:
    from tracers_frames._convert.batch import convert_many

    Conversion(
        options["kernels"], options["to_frame"]
    )  # A wrong frame fails once, not for each file.
    failures, skipped, reported = 0, 0, set()
    with progress_bar("Converting") as progress:
        for done, outcome in enumerate(convert_many(paths, folder, jobs, options), start=1):
            for message in outcome.messages:
                if message not in reported:
                    reported.add(message)
                    _log.log(message[0], "%s", message[1])
            if outcome.is_outside_span:
                skipped += 1
            elif outcome.report is None:
                failures += 1
                click.echo(f"error: {outcome.error}", err=True)
            progress(done, len(paths))
    count = len(set(paths))
    if skipped == count:
        raise InputError("No file has rows in the span. Change --start or --stop.")
    click.echo(f"{count - failures - skipped} of {count} files converted into {folder}", err=True)
    return int(failures > 0)


def _list_vectors(inputs: tuple[str, ...], options: dict) -> None:
    from tracers_frames._convert.tables import table_candidates
    from tracers_frames._data.cdf.reading import CdfFile
    from tracers_frames._data.cdf.series import candidates
    from tracers_frames._data.tables.block import TableOptions

    paths = [Path(text) for text in inputs]
    asks_more = options["from_frame"] or options["variable"] or options["columns"]
    if asks_more or not paths or not all(path.is_file() for path in paths):
        raise click.UsageError("Missing option '--to'.")
    reading = TableOptions.stated(encoding=options["encoding"])
    for path in paths:
        click.echo(
            candidates(CdfFile(path))
            if file_kind(path) == "cdf"
            else table_candidates(path, reading)
        )
