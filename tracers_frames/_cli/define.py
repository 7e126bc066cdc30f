"""tracers-frames define."""

from pathlib import Path
from typing import Any

import click

from tracers_frames._cli import options as shared
from tracers_frames._cli.build import report
from tracers_frames._cli.kernel_options import input_option
from tracers_frames._cli.options import existing_file
from tracers_frames.generators import define


@shared.command()
@click.argument("file", type=existing_file)
@click.option(
    "--output",
    "-o",
    "out",
    required=True,
    type=click.Path(path_type=Path),
    help="Tree to make or add to.",
)
@input_option("mission")
@input_option("lunar_pck")
def command(file: Path, out: Path, **options: Any) -> None:
    """Write the frames of a TOML FILE into a kernel tree. Load it as OUT/mk/tracers.tm.

    Frames that rest on a TRACERS orbit or attitude go into the tree that holds it.
    """
    report(define(file, out, **options))
