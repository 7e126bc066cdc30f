"""tracers-frames relocate."""

from pathlib import Path

import click

from tracers_frames._cli import options as shared
from tracers_frames.generators import relocate


@shared.command()
@click.argument("tree", type=click.Path(path_type=Path))
@shared.renamed_option(
    "--destination", "to", old="--to", metavar="PATH", help="Where a recipient will keep the tree."
)
def command(tree: Path, to: str | None) -> None:
    """Set PATH_VALUES in TREE's meta-kernels to its present place, for plain SPICE."""
    click.echo(f"{len(relocate(tree, to))} meta-kernels point to {to or tree.resolve()}", err=True)
