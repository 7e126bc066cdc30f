"""tracers-frames eclipses."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import write_events
from tracers_frames.geometry._sunlight import BODIES


@shared.command()
@shared.satellite_argument
@click.option(
    "--body",
    type=click.Choice(list(BODIES), case_sensitive=False),
    default="earth",
    show_default=True,
    help="Whose shadow. With the Moon, each row also has the body and the most that it hides.",
)
@shared.span_options
@shared.table_output_options
def command(output: Path | None, overwrite: bool, kernels: KernelChoice, **options: Any) -> None:
    """List when a satellite enters and leaves the penumbra and umbra of Earth or the Moon."""
    write_events("eclipses", partial(geometry.eclipses, **options), output, overwrite, kernels)
