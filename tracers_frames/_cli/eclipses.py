"""tracers-frames eclipses."""

from functools import partial
from pathlib import Path
from typing import Any

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import write_events


@shared.command()
@shared.satellite_argument
@shared.span_options
@shared.table_output_options
def command(output: Path | None, overwrite: bool, kernels: KernelChoice, **options: Any) -> None:
    """List when a satellite enters and leaves Earth's penumbra and umbra."""
    write_events("eclipses", partial(geometry.eclipses, **options), output, overwrite, kernels)
