"""tracers-frames track."""

from pathlib import Path
from typing import Any

import click

from tracers_frames import Time, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.external_options import external_from, external_options, tracing_progress
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import SeriesWriter, check_times_options, make_grid, times_options
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.types import Columns
from tracers_frames._convert.file_times import FileTimes
from tracers_frames.geometry._spans import joint_chain
from tracers_frames.geometry._track import COLUMN_CHOICES, DEFAULT_COLUMNS, needs


@shared.command(epilog=f"Columns and groups: {', '.join(COLUMN_CHOICES)}.")
@shared.satellite_argument
@shared.renamed_option(
    "--output-columns",
    "columns",
    old="--columns",
    multiple=True,
    metavar="NAME,...",
    callback=shared.split_commas,
    help="Give these columns in place of the default ones.",
)
@shared.add_option("More columns, such as footpoint,aacgm,spin,position:GSM.")
@shared.foot_option
@external_options
@times_options
# Old: it stands for --times-variable, or without --times for --orbit-variable.
@click.option("--variable", hidden=True)
@shared.reading_options
@shared.table_output_options
def command(
    satellite: str,
    start: str | None,
    stop: str | None,
    step_s: float,
    times_file: Path | None,
    times_variable: str | None,
    variable: str | None,
    columns: tuple[str, ...],
    add: tuple[str, ...],
    foot_altitude_km: float,
    closed_within_re: float,
    kernels: KernelChoice,
    **writing: Any,
) -> None:
    """Tabulate a satellite's place, magnetic coordinates and IGRF field, and its spin."""
    external = external_from(writing)
    chosen = [*(columns or DEFAULT_COLUMNS), *add]
    needed = needs(satellite, chosen)
    check_times_options(times_file, times_variable)
    reading = {key: writing.pop(key) for key in READING_KEYS}
    times = None
    if times_file:
        times_variable = shared.new_or_old("--times-variable", times_variable, variable)
        times = FileTimes(times_file, times_variable, start, stop, reading)
    elif stated := {
        k: v
        for k, v in (reading | {"variable": variable}).items()
        if v is not None and v is not False
    }:
        if not kernels.options:
            flag = min(stated).replace("_", "-")
            raise click.UsageError(f"--{flag} says how to read a file. Give --times FILE too.")
        kernels.options.update(stated)
    with kernels.with_orbit_of(times_file, reading=reading) as orbit:
        loaded = orbit.kernels_for(satellite)

        def compute(time: Time) -> Columns:
            with tracing_progress(external, time) as progress:
                return geometry.track(
                    loaded,
                    satellite,
                    time,
                    chosen,
                    gaps=writing["gaps"],
                    foot_altitude_km=foot_altitude_km,
                    external=external,
                    closed_within_re=closed_within_re,
                    progress=progress,
                )

        writer = SeriesWriter(loaded, [*needed, "SM"], **writing, external=external)
        if times:
            covered = joint_chain(loaded, writer.needs).windows
            if writing["gaps"] == "raise" and (block := times.first_block_outside(covered)):
                compute(block)  # Raises now, before any row is printed.
            writer.at_times(times, ((time, compute(time)) for time in times.blocks()))
        else:
            writer.on_grid(make_grid(loaded, needed, start, stop, step_s), compute)
