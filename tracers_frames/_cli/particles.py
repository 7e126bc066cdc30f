"""tracers-frames particles."""

import logging
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import SeriesWriter, check_times_options, make_grid, times_options
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.types import Columns
from tracers_frames._convert.file_times import FileTimes
from tracers_frames._convert.pitch_files import ASSUMED_FAN, FieldFile, PitchTable
from tracers_frames._data.selection import Selection
from tracers_frames._data.table_output import write_table

_log = logging.getLogger("tracers_frames")
_instrument = click.argument(
    "instrument",
    type=click.Choice([f"TS{n}_{s}" for n in "12" for s in ("ACE", "ACI")], case_sensitive=False),
)


@shared.group()
def command() -> None:
    """Anode directions and pitch angles of ACE and ACI."""


@command.command()
@_instrument
@shared.renamed_option(
    "--to",
    "frame",
    old="--frame",
    metavar="FRAME",
    help="Of the directions. The default is the satellite's TSCS.",
)
@click.option("--time", metavar="TIME", help="Needed unless the frame is fixed to the body.")
@shared.output_option
@shared.overwrite_option
@shared.kernels_option
def anodes(
    instrument: str,
    frame: str | None,
    time: str | None,
    output: Path | None,
    overwrite: bool,
    kernels: KernelChoice,
) -> None:
    """List each anode's velocity and look direction, and the velocity's body angles."""
    _log.info(ASSUMED_FAN)
    body = instrument[:4] + "TSCS"
    with kernels.open() as loaded:
        velocities = geometry.anode_directions(loaded, instrument, time, frame or body) + 0.0
        polar_deg, azimuth_deg = geometry.body_angles(
            geometry.anode_directions(loaded, instrument, None, body)
        )
        in_instrument_frame = geometry.anode_directions(loaded, instrument)
    suffix = (frame or body).lower()
    table: Columns = {"anode": np.arange(len(velocities))}
    for name, vectors in (("velocity", velocities), ("look", 0.0 - velocities)):
        table |= {
            f"{name}_{axis}_{suffix}": part for axis, part in zip("xyz", vectors.T, strict=True)
        }
    table |= {"body_polar_deg": polar_deg, "body_azimuth_deg": azimuth_deg}
    if instrument.endswith("ACI"):
        table["aci_polar_deg"] = geometry.aci_angle(in_instrument_frame)
    write_table(output, table, overwrite=overwrite)


@command.command()
@_instrument
@times_options
@shared.under(
    "The measured field",
    click.option(
        "--field",
        type=shared.existing_file,
        help="The whole measured field. Without --times, its times are used. Default: IGRF.",
    ),
    shared.renamed_option(
        "--field-frame", old="--from", metavar="FRAME", help="If that file does not say."
    ),
    shared.renamed_option(
        "--field-variable",
        old="--columns",
        metavar="NAME",
        help="Its variable, or columns as A,B,C.",
    ),
    shared.renamed_option(
        "--field-mask",
        old="--mask",
        multiple=True,
        metavar="VARIABLE",
        callback=shared.split_commas,
        help="Blank the field where this flag of its file is not zero. Repeats.",
    ),
)
# Old: it stands for --field-variable, or without --field for --times-variable.
@click.option("--variable", hidden=True)
@shared.reading_options
@shared.table_output_options
def pitch(
    instrument: str,
    start: str | None,
    stop: str | None,
    step_s: float,
    times_file: Path | None,
    times_variable: str | None,
    field: Path | None,
    field_frame: str | None,
    field_variable: str | None,
    field_mask: tuple[str, ...],
    variable: str | None,
    kernels: KernelChoice,
    **writing: Any,
) -> None:
    """Tabulate each anode's pitch angle against time.

    A particle file given as --times also lends its anode directions, and its quaternions if the
    kernels have no attitude.
    """
    reading = {key: writing.pop(key) for key in READING_KEYS}
    check_times_options(times_file, times_variable)
    if field and not times_file and (start or stop):
        raise click.UsageError(
            "A measured field brings its own times, so leave out --start and --stop."
        )
    of_field = {"frame": field_frame, "variable": field_variable, "mask": field_mask}
    for name in (name for name, value in of_field.items() if value and not field):
        raise click.UsageError(f"--field-{name} is for --field. Give both, or neither.")
    if field:
        field_variable = shared.new_or_old("--field-variable", field_variable, variable)
    else:
        times_variable = shared.new_or_old("--times-variable", times_variable, variable)
    times = FileTimes(times_file, times_variable, start, stop, reading) if times_file else None
    selection = Selection(field_mask, option="--field-mask")
    measured = FieldFile(field, field_frame, field_variable, selection, reading) if field else None
    with kernels.with_orbit_of(field, times_file, reading=reading) as orbit:
        table = PitchTable(orbit, instrument, times, measured, writing["gaps"])
        writer = SeriesWriter(table.kernels, table.needs, **writing)
        if table.times:
            writer.at_times(table.times, table.blocks())
        elif table.field:
            writer.at_times(table.field.time, table.blocks())
        else:
            writer.on_grid(make_grid(table.kernels, table.needs, start, stop, step_s), table.at)
