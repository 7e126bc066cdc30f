"""tracers-frames boundary."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.external_options import external_from, external_options
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import write_events


@shared.command()
@shared.satellite_argument
@shared.foot_option
@external_options
@shared.under(shared.TIMES, shared.span_options)
@shared.table_output_options
def command(output: Path | None, overwrite: bool, kernels: KernelChoice, **options: Any) -> None:
    """List when a satellite crosses between a model's open and closed field lines."""
    if (external := external_from(options)) is None:
        raise click.UsageError("IGRF alone has no open lines. Give --external and --drivers.")
    search = partial(geometry.open_closed_boundary, external=external, **options)
    write_events("crossings", search, output, overwrite, kernels, external)
