"""tracers-frames crosscheck."""

from pathlib import Path
from typing import Any

import click

from tracers_frames import crosscheck
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice


@shared.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=shared.existing_file)
@click.option("--satellite", type=shared.satellite_choice, help="If the file does not say.")
@shared.reading_options
@shared.json_option
@shared.kernels_option
def command(
    files: tuple[Path, ...],
    satellite: str | None,
    as_json: bool,
    kernels: KernelChoice,
    **reading: Any,
) -> int:
    """Compare each FILE's copies of one quantity in different frames. Exit 1 if they disagree.

    With --attitude and no --quaternion-order, each reading of the quaternions is tried.
    """
    attitude = kernels.options.pop("attitude", ())
    reports = []
    with kernels.open(*files, reading=reading) as loaded:
        for file in files:
            reports.append(
                crosscheck(file, loaded, attitude=attitude, satellite=satellite, **reading)
            )
            if not as_json:
                click.echo(f"{file}:\n{reports[-1]}\n" if len(files) > 1 else str(reports[-1]))
    if as_json:
        shared.print_json(reports if len(files) > 1 else reports[0])
    return int(any(report.agrees is False for report in reports))
