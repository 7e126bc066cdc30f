"""tracers-frames plot."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from tracers_frames import geometry, plots
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import satellite_choice
from tracers_frames._common.types import Gaps
from tracers_frames._convert.vector_files import read_vectors
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.record import FIELD_NT, VECTORS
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
@click.option("--aacgm", is_flag=True, help="In AACGM, in place of the dipole's coordinates.")
@shared.span_options
@shared.gaps_option
@_picture_options
def dial(aacgm: bool, **options: Any) -> None:
    """Both tracks in MLAT and MLT, over the cusp band. Without --stop, six hours."""
    _draw(plots.dial, coordinates="aacgm" if aacgm else "dipole", **options)


@command.command("map")
@click.option(
    "--hemisphere", type=click.Choice(["north", "south"]), default="north", show_default=True
)
@shared.site_options
@click.option(
    "--time", metavar="TIME", help="Of the terminator. The default is the middle of the span."
)
@shared.foot_option
@shared.span_options
@shared.gaps_option
@_picture_options
def polar_map(site: tuple[str, ...], site_file: Path | None, **options: Any) -> None:
    """Both footpoint tracks around a pole, with sites and the night. Without --stop, three
    hours."""
    _draw(plots.polar_map, sites=shared.sites_from(site, site_file), **options)


@command.command()
@click.argument("satellite", default="TS2", type=shared.tracers_choice)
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


@command.command()
@click.argument("file", type=shared.existing_file)
@click.option(
    "--from", "frame", metavar="FRAME", help="The vectors' frame, if the file does not say."
)
@click.option("--to", "target", metavar="FRAME", help="Turn them into this frame first.")
@click.option("--subtract-igrf", is_flag=True, help="Draw the measured field minus IGRF.")
@click.option("--satellite", type=satellite_choice, help="If the file does not say.")
@shared.vector_file_options
@shared.gaps_option
@_picture_options
def series(
    file: Path,
    frame: str | None,
    target: str | None,
    subtract_igrf: bool,
    satellite: str | None,
    gaps: Gaps,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """FILE's three components against time, MLAT and MLT, with cusp passes shaded."""

    output, overwrite = options.pop("output"), options.pop("overwrite")
    require_picture_path(output, overwrite)
    with kernels.with_orbit_of(file, reading=options) as orbit:
        quantity = FIELD_NT if subtract_igrf else VECTORS
        data = read_vectors(
            orbit.kernels, file, frame, options, quantity, converted=not subtract_igrf
        )
        name = data.required_satellite(file, satellite or satellite_in(target or ""), orbit)
        loaded = orbit.kernels_for(name)
        vectors, unit, title = data.vectors, data.unit, file.name
        shown = data.frame or (f"the axes of {data.labels[0]}" if data.labels else "its own frame")
        if target or subtract_igrf:
            source = data.required_frame(file, "--from")
            shown, convert = (target or source).upper(), loaded.transform
            if subtract_igrf:
                convert, unit, title = (
                    partial(geometry.delta_b, loaded, satellite=name),
                    "nT",
                    f"{name} minus IGRF",
                )
            vectors = convert(vectors, data.time, source, shown, gaps=gaps, tolerance_arcsec=1)
        figure = plots.series(
            loaded, vectors, data.time, shown, satellite=name, unit=unit, title=title
        )
        save(figure, output, overwrite)


def _draw(
    picture: Callable, output: Path, overwrite: bool, kernels: KernelChoice, **options: Any
) -> None:
    require_picture_path(output, overwrite)
    with kernels.open() as loaded:
        save(picture(loaded, **options), output, overwrite)
