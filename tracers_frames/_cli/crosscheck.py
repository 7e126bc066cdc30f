"""tracers-frames crosscheck."""

from pathlib import Path
from typing import Any

import click

from tracers_frames import crosscheck
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice


@click.command()
@click.argument("file", type=shared.existing_file)
@click.option("--satellite", type=shared.satellite_choice, help="If the file does not say.")
@shared.reading_options
@shared.json_option
@shared.kernels_option
def command(
    file: Path, satellite: str | None, as_json: bool, kernels: KernelChoice, **reading: Any
) -> int:
    """Compare FILE's copies of one quantity in different frames. Exit 1 if they disagree.

    With --attitude and no --quaternion-order, each reading of the quaternions is tried.
    """
    attitude = kernels.options.pop("attitude", ())
    with kernels.open(file, reading=reading) as loaded:
        report = crosscheck(file, loaded, attitude=attitude, satellite=satellite, **reading)
    if as_json:
        shared.print_json(report)
    else:
        click.echo(str(report))
    return int(report.agrees is False)
