"""Options that several commands share.

Declare a command with `command` or `group`. `under(HEADING, *options)` puts options under a heading
of its help, and `renamed_option(NEW, old=OLD)` keeps an old flag working out of sight.
"""

import json
from collections.abc import Callable
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import click

from tracers_frames._cli.declaring import command as command
from tracers_frames._cli.declaring import group as group
from tracers_frames._cli.declaring import renamed_option as renamed_option
from tracers_frames._cli.declaring import stacked as stacked
from tracers_frames._cli.declaring import under as under
from tracers_frames._cli.kernel_options import existing_file as existing_file
from tracers_frames._cli.kernel_options import (
    input_option,
    kept_option,
    kept_options,
    kernels_option,
)
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.mission import EVERY_SATELLITE, SATELLITES

READING, TIMES, WRITING = "Reading a file", "Times", "Output"

overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace an output file that exists."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
output_option = click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    help="File to write: CSV, or .tsv, .parquet or .cdf by its suffix. The default is stdout.",
)
gaps_option = click.option(
    "--gaps",
    type=click.Choice(["raise", "fill", "nan"]),
    metavar="[raise|fill]",
    default="raise",
    help="Outside coverage, stop with an error (the default), or blank the rows and count them.",
)


def split_commas(context: click.Context, parameter: click.Parameter, value: Any) -> tuple[str, ...]:
    """Let an option take a list with commas, and repeat."""
    texts = [value] if isinstance(value, str) else value or ()
    return tuple(part.strip() for text in texts for part in text.split(",") if part.strip())


def three_numbers(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if value is None:
        return None
    try:
        x, y, z = (float(part) for part in value.split(","))
    except ValueError:
        raise click.BadParameter(f"give three numbers as X,Y,Z, not {value!r}.") from None
    return x, y, z


def add_option(text: str) -> Callable:
    return click.option(
        "--add", multiple=True, metavar="NAME,...", callback=split_commas, help=text
    )


def new_or_old(flag: str, value: str | None, variable: str | None) -> str | None:
    """Take up a hidden --variable, whose meaning depends on the other options."""
    if value and variable:
        raise click.UsageError(f"--variable is an old name of {flag}. Give only {flag}.")
    return value or variable


def print_json(content: Any) -> None:
    def plain(value: Any) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            return asdict(value)
        return value.tolist() if getattr(value, "dtype", None) in ("f8", "i8", "?") else str(value)

    # JSON has no NaN.
    text = json.dumps(content, default=plain)
    click.echo(json.dumps(json.loads(text, parse_constant=lambda name: None), indent=2))


reading_options = under(READING, *map(input_option, READING_KEYS))
tracers_choice = click.Choice(SATELLITES, case_sensitive=False)
satellite_choice = click.Choice(EVERY_SATELLITE, case_sensitive=False)
satellite_argument = click.argument("satellite", type=satellite_choice)
span_options = stacked(
    click.option("--start", metavar="TIME", help="The default is the start of coverage."),
    click.option("--stop", metavar="TIME", help="The default is the end of coverage."),
)
mask_option = click.option(
    "--mask",
    multiple=True,
    metavar="VARIABLE",
    callback=split_commas,
    help="Blank the rows where this flag variable or column is not zero. Repeats.",
)
selection_options = under(
    "Rows to use",
    mask_option,
    click.option("--start", metavar="TIME", help="Leave out the rows before this UTC time."),
    click.option("--stop", metavar="TIME", help="Leave out the rows after it."),
)
step_option = click.option(
    "--step",
    "step_s",
    type=float,
    default=60.0,
    show_default=True,
    metavar="SECONDS",
    help="Between rows.",
)
foot_option = click.option(
    "--foot-altitude",
    "foot_altitude_km",
    type=float,
    default=110.0,
    show_default=True,
    metavar="KM",
    help="Of footpoints, above WGS84.",
)
site_options = stacked(
    click.option(
        "--site",
        multiple=True,
        metavar="[NAME=]LAT,LON[,KM]",
        help="Geodetic degrees, north and east. Repeats.",
    ),
    click.option(
        "--sites", "site_file", type=existing_file, help="A table with name, lat_deg and lon_deg."
    ),
    kept_option("encoding"),
)
table_output_options = stacked(
    under(WRITING, output_option, overwrite_option, gaps_option), kernels_option
)
vector_file_options = under(
    READING,
    click.option("--variable", metavar="NAME", help="Of a CDF. A,B,C names three components."),
    click.option(
        "--columns", metavar="A,B,C", callback=split_commas, help="Of a table, by name or number."
    ),
    reading_options,
)


def file_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return those of a command's options that `vector_file_options` gave it."""
    return {key: options[key] for key in ("variable", "columns", *READING_KEYS)}


def sites_from(texts: tuple[str, ...], file: Path | None) -> Any:
    if texts and file:
        raise click.UsageError("Give --site or --sites, not both.")
    sites = {}
    for text in texts:
        name, _, numbers = text.rpartition("=")
        try:
            sites[name or numbers.replace(",", " ")] = [float(part) for part in numbers.split(",")]
        except ValueError:
            raise click.BadParameter(
                f"give a site as LAT,LON or NAME=LAT,LON, not {text!r}."
            ) from None
    if len(sites) < len(texts):
        raise click.UsageError("Two sites have the same name. Rename one.")
    if file and (encoding := kept_options(click.get_current_context()).get("encoding")):
        from tracers_frames._data.sites import read_sites

        names, rows = read_sites(file, encoding)
        return {"name": names, "lat_deg": rows[:, 0], "lon_deg": rows[:, 1], "alt_km": rows[:, 2]}
    return file or sites or None
