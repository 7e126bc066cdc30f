"""tracers-frames frames."""

import click

from tracers_frames import frame_definitions
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._common.text_layout import tree_lines


@shared.command()
@click.argument("name", required=False)
@shared.kernels_option
def command(name: str | None, kernels: KernelChoice) -> None:
    """Show the tree of frames, or the definition of the frame NAME."""
    with kernels.open() as loaded:
        frames = list(frame_definitions(loaded, () if name is None else name).values())
    if name is not None:
        click.echo(frames[0])
        return
    parents = {frame.name: frame.parent for frame in frames}
    for built_in in sorted(set(parents.values()) - set(parents) - {"J2000"}):
        parents[built_in] = "J2000"
    # Earth's own frames hang from ITRF93, and belong near the top.
    order = sorted(parents, key=lambda each: each not in (frames[0].name, "ITRF93"))
    labels = {frame.name: f"{frame.kind:8}{frame.summary}" for frame in frames}
    click.echo("\n".join(tree_lines({each: parents[each] for each in order}, labels)))
