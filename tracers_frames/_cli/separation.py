"""tracers-frames separation."""

from typing import Any

import click
import numpy as np

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import SeriesWriter, make_grid
from tracers_frames._common.mission import SATELLITES
from tracers_frames._data.table_output import write_table
from tracers_frames._kernel_set import et_of
from tracers_frames.geometry._spans import modelled_windows


@shared.command()
@click.argument("reference", default="TS1", type=shared.tracers_choice)
@shared.under(shared.TIMES, shared.span_options, shared.step_option)
@click.option("--closest", is_flag=True, help="Give only the row of closest approach.")
@shared.table_output_options
def command(
    reference: str,
    start: str | None,
    stop: str | None,
    step_s: float,
    closest: bool,
    kernels: KernelChoice,
    **writing: Any,
) -> None:
    """Tabulate the other satellite in REFERENCE's VNB axes, the range, the leader and the lag."""
    gaps = writing["gaps"]
    with kernels.open() as loaded:
        if not closest:
            SeriesWriter(loaded, SATELLITES, **writing).on_grid(
                make_grid(loaded, SATELLITES, start, stop, step_s),
                lambda time: geometry.separation(loaded, time, reference, gaps=gaps),
            )
        least = geometry.closest_approach(
            loaded, start, stop, reference, gaps=gaps if closest else "nan"
        )
        if modelled_windows(loaded, SATELLITES).contains(et_of(loaded, least["time"])).any():
            least["modelled"] = np.array([True])
    if closest:
        write_table(writing["output"], least, overwrite=writing["overwrite"])
    time, range_km, leader, lag_s = (
        least[name][0] for name in ("time", "range_km", "leader", "lag_s")
    )
    click.echo(
        f"closest approach: {range_km:.3f} km at {time.astype('M8[ms]')} UTC, with {leader} "
        f"{lag_s:.1f} s ahead",
        err=True,
    )
