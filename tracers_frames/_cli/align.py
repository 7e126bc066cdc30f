"""tracers-frames align."""

from pathlib import Path
from typing import Any

import click

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._common.atomic import require_writable
from tracers_frames._convert.vector_files import read_vectors
from tracers_frames._data.quantities import FIELD_NT
from tracers_frames._data.selection import Selection
from tracers_frames.geometry._alignment import (
    DEFAULT_MAX_MLAT_DEG,
)


@shared.command()
@click.argument("file", type=shared.existing_file)
@click.option("--from", "frame", metavar="FRAME", help="The sensor, such as TS2_MAG.")
@shared.under(
    "The fit",
    click.option(
        "--fit",
        type=click.Choice(["turn", "clock"]),
        default="turn",
        show_default=True,
        help="The turn about the spin axis, or a clock offset. The two look alike.",
    ),
    click.option(
        "--hold-gains",
        is_flag=True,
        help="Take the gains as 1 and the axes as perpendicular. Sharpens the turn without spin.",
    ),
    click.option(
        "--max-mlat",
        "max_mlat_deg",
        type=float,
        default=DEFAULT_MAX_MLAT_DEG,
        show_default=True,
        metavar="DEG",
        help="Leave out rows nearer to the poles, where currents flow.",
    ),
)
@shared.vector_file_options
@shared.under(shared.READING, shared.mask_option)
@shared.under(
    shared.WRITING,
    click.option(
        "--output",
        "-o",
        type=click.Path(path_type=Path),
        help="Mission file to write, for `build --mission`.",
    ),
    click.option(
        "--plot",
        type=click.Path(path_type=Path),
        help="Draw the residual and its spectrum: .png, .svg or .pdf.",
    ),
    shared.json_option,
    shared.overwrite_option,
    shared.gaps_option,
)
@shared.kernels_option
def command(
    file: Path,
    frame: str | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    overwrite: bool,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """Fit the axes, gains and offsets of the magnetometer that measured FILE to IGRF."""
    if output is not None:
        require_writable(output, overwrite=overwrite)
    if plot is not None:
        from tracers_frames.plots import _style, alignment

        _style.require_picture_path(plot, overwrite)
    with kernels.with_orbit_of(file, reading=options) as orbit:
        reading, selection = shared.file_options(options), Selection(options.pop("mask"))
        data = read_vectors(orbit.kernels, file, frame, reading, FIELD_NT, selection=selection)
        loaded = orbit.kernels_for(data.satellite) if data.satellite else orbit.kernels
        choices = {key: options[key] for key in ("fit", "hold_gains", "max_mlat_deg", "gaps")}
        found = geometry.align(
            loaded, data.vectors, data.time, data.required_frame(file, "--from"), **choices
        )
        if as_json:
            shared.print_json(
                {k: v for k, v in vars(found).items() if k not in ("residuals", "longest_run")}
            )
        else:
            click.echo(found)
        if plot is not None:
            _style.save(alignment(found), plot, overwrite)
        if output is not None:
            geometry.write_mission_file(output, loaded, found, overwrite=overwrite)
            click.echo(
                f"wrote {output}. Apply it with: tracers-frames build OUT --mission {output}",
                err=True,
            )
