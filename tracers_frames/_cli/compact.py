"""tracers-frames compact."""

from pathlib import Path

import click

from tracers_frames._cli import options as shared
from tracers_frames._cli.build import report
from tracers_frames._cli.progress import progress_bar
from tracers_frames.generators import compact


@shared.command()
@click.argument("out", type=click.Path(path_type=Path))
def command(out: Path) -> None:
    """Add a version to the tree OUT that gives the same answers from a few files a month.

    Earlier versions, and the files that they use, stay as they are.
    """
    with progress_bar("Compacting") as progress:
        result = compact(out, progress)
    report(result)
