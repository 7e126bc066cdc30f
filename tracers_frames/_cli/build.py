"""tracers-frames build."""

import re
from pathlib import Path
from typing import Any

import click

from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import input_options
from tracers_frames._cli.options import reading_options, stacked
from tracers_frames._cli.progress import progress_bar
from tracers_frames.generators import BuildResult, build


@shared.command()
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--start", metavar="TIME", help="Leave out data before this time.")
@click.option("--stop", metavar="TIME", help="Leave out data after this time.")
@click.option("--text", is_flag=True, help="Also write each CK as an msopck table.")
@stacked(*input_options())
@reading_options
def command(out: Path, **options: Any) -> None:
    """Make the kernel tree OUT, or add to it. Load it as OUT/mk/tracers.tm.

    Formats are recognised by content. Measured data outranks predicted, and that outranks
    modelled. Delivered files are never rewritten.
    """
    given = {name: value for name, value in options.items() if value is not None}
    with progress_bar("Building", logged=True) as progress:
        result = build(out, progress=progress, **given)
    report(result)


def report(result: BuildResult) -> None:
    root = result.meta_kernel.parent.parent
    worth_naming = [p for p in result.added if re.search("_(orbit|field|attitude)_|^user_", p.name)]
    for path in (path for path in worth_naming if path.parent.name != "edges"):
        click.echo(f"wrote {path.relative_to(root)}", err=True)
    state = f"{len(result.added)} new files" if result.added else "nothing changed"
    click.echo(f"version {result.version}: {state}", err=True)
    click.echo(result.meta_kernel)
