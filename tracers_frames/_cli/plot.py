"""tracers-frames plot."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from tracers_frames import KernelSet, plots
from tracers_frames._cli import options as shared
from tracers_frames._cli.options import satellite_choice
from tracers_frames.plots._style import require_picture_path, save

_picture_options = shared.stacked(
    click.option(
        "--output",
        "-o",
        required=True,
        type=click.Path(path_type=Path),
        help="A .png, .svg or .pdf file.",
    ),
    shared.overwrite_option,
    shared.kernels_option,
)


@click.group()
def command() -> None:
    """Draw a picture to PNG, SVG or PDF."""


@command.command()
@shared.span_options
@shared.gaps_option
@_picture_options
def dial(**options: Any) -> None:
    """Both tracks in MLAT and MLT, over the cusp band. Without --stop, six hours."""
    _draw(plots.dial, **options)


@command.command()
@click.argument("satellite", default="TS2", type=satellite_choice)
@_picture_options
def spacecraft(**options: Any) -> None:
    """Every sensor's axes and every thruster's force."""
    _draw(plots.spacecraft, **options)


@command.command()
@shared.span_options
@shared.gaps_option
@_picture_options
def separation(**options: Any) -> None:
    """Lead, range and cross-track offsets of TS2 from TS1."""
    _draw(plots.separation, **options)


@command.command()
@click.argument("names", nargs=-1, metavar="[FRAME]...")
@_picture_options
def coverage(**options: Any) -> None:
    """When each frame has data, and of what quality."""
    _draw(plots.coverage, **options)


def _draw(
    picture: Callable, output: Path, overwrite: bool, kernels: tuple[Path, ...], **options: Any
) -> None:
    require_picture_path(output, overwrite)
    with KernelSet(kernels) as loaded:
        save(picture(loaded, **options), output, overwrite)
