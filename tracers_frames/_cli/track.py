"""tracers-frames track."""

from typing import Any

import click

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import make_grid, write_on_grid
from tracers_frames.geometry._track import COLUMN_CHOICES, DEFAULT_COLUMNS, needs


@click.command(epilog=f"Columns and groups: {', '.join(COLUMN_CHOICES)}.")
@shared.satellite_argument
@shared.span_options
@shared.step_option
@click.option(
    "--columns", multiple=True, callback=shared.split_commas, help="In place of the default ones."
)
@click.option(
    "--add",
    multiple=True,
    callback=shared.split_commas,
    help="More columns, such as footpoint,aacgm,spin,position:GSM.",
)
@shared.foot_option
@shared.table_output_options
def command(
    satellite: str,
    start: str | None,
    stop: str | None,
    step_s: float,
    columns: tuple[str, ...],
    add: tuple[str, ...],
    foot_altitude_km: float,
    kernels: KernelChoice,
    **writing: Any,
) -> None:
    """Tabulate a satellite's place, magnetic coordinates and IGRF field, and its spin."""
    chosen = [*(columns or DEFAULT_COLUMNS), *add]
    needed = needs(satellite, chosen)
    with kernels.open() as loaded:
        grid = make_grid(loaded, needed, start, stop, step_s)
        write_on_grid(
            loaded,
            [*needed, "SM"],
            grid,
            lambda time: geometry.track(
                loaded,
                satellite,
                time,
                chosen,
                gaps=writing["gaps"],
                foot_altitude_km=foot_altitude_km,
            ),
            **writing,
        )
