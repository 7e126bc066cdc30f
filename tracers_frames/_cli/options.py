"""Options that several commands share."""

from pathlib import Path

import click

kernels_option = click.option(
    "--kernels",
    "-k",
    multiple=True,
    envvar="TRACERS_KERNELS",
    show_envvar=True,
    type=click.Path(path_type=Path),
    help="Meta-kernel, kernel or tree folder to load over the shipped kernels. Repeats.",
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace an output file that exists."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
