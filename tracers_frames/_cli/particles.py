"""tracers-frames particles."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import KernelSet, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import (
    check_times_options,
    make_grid,
    times_options,
    write_at_times,
    write_blocks,
    write_on_grid,
)
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.types import Columns
from tracers_frames._convert.file_times import FileTimes
from tracers_frames._convert.particle_files import anodes_in, recorded_attitude, with_attitude_of
from tracers_frames._convert.vector_files import VectorFile, read_vectors
from tracers_frames._data.quantities import VECTORS
from tracers_frames._data.selection import Selection
from tracers_frames._data.table_output import write_table
from tracers_frames._fields.measured import check_whole_field
from tracers_frames._kernel_set import furnished
from tracers_frames.geometry._pitch import PitchAngles
from tracers_frames.geometry._spans import modelled_windows

_ASSUMED_FAN = "the plane of each anode fan is assumed; a mission file can set it."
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
@click.option("--frame", help="The default is the satellite's TSCS.")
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
    _log.info(_ASSUMED_FAN)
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
@click.option(
    "--field",
    "file",
    type=shared.existing_file,
    help="The whole measured field. Without --times, its times are used. Default: IGRF.",
)
@click.option("--from", "frame", metavar="FRAME", help="Of the measured field.")
@click.option(
    "--field-mask",
    "--mask",
    "mask",
    multiple=True,
    metavar="VARIABLE",
    callback=shared.split_commas,
    help="Blank the field where this flag of its file is not zero. Repeats.",
)
@shared.vector_file_options
@shared.table_output_options
def pitch(
    instrument: str,
    start: str | None,
    stop: str | None,
    step_s: float,
    times_file: Path | None,
    times_variable: str | None,
    file: Path | None,
    frame: str | None,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """Tabulate each anode's pitch angle against time.

    A particle file given as --times also lends its anode directions, and its quaternions if the
    kernels have no attitude.
    """
    writing = {key: options[key] for key in ("output", "overwrite", "gaps")}
    reading, satellite = {key: options[key] for key in READING_KEYS}, instrument[:3]
    check_times_options(times_file, times_variable)
    if file and not times_file and (start or stop):
        raise click.UsageError(
            "A measured field brings its own times, so leave out --start and --stop."
        )
    if options["mask"] and not file:
        raise click.UsageError("--field-mask is for --field. Give both, or neither.")
    selection = Selection(options["mask"], option="--field-mask", is_keyword=False)
    times, fan = None, {}
    if times_file:
        variable = times_variable or (None if file else options["variable"])
        times = FileTimes(times_file, variable, start, stop, reading)
        fan = anodes_in(times_file, instrument)
    if "directions" not in fan:
        _log.info(_ASSUMED_FAN)
    with kernels.with_orbit_of(file, times_file, reading=reading) as orbit:
        data = file and read_vectors(
            orbit.kernels, file, frame, shared.file_options(options), VECTORS, selection=selection
        )
        frame = data.required_frame(file, "--from") if file and data else f"{satellite}_FAC"
        if times:
            orbit.kernels_for(satellite)
        loaded = orbit.kernels_between(frame, [instrument], points=False)
        without_attitude = loaded
        if times_file:
            loaded = with_attitude_of(orbit, times_file, satellite, kernels.options)
        angles = PitchAngles(loaded, instrument, options["gaps"], **fan)
        recorded = recorded_attitude(loaded, times_file, satellite) if times_file else None
        if recorded or loaded is not without_attitude:
            angles.fill_attitude_gaps(recorded)
        if data:
            described = replace(data.description, units=[data.unit], satellite=data.satellite)
        needs = [instrument, frame]
        if data and not times:
            check_whole_field(described, data.vectors, satellite)
            _write_at_field_times(loaded, angles, data, frame, writing)
        elif times:
            if data:
                angles.interpolate(data.vectors, data.time, frame, described)
                angles.require_overlap(times.span)
            write_at_times(loaded, needs, times, lambda t: _by_anode(angles.at(t)), **writing)
            angles.report_gaps(times.size)
        else:
            grid = make_grid(loaded, needs, start, stop, step_s)
            write_on_grid(loaded, needs, grid, lambda t: _by_anode(angles.at(t)), **writing)


def _write_at_field_times(
    kernels: KernelSet, angles: PitchAngles, data: VectorFile, frame: str, writing: dict[str, Any]
) -> None:
    with furnished(kernels) as request:
        is_fixed = request.catalog.chains.fixed_meeting(
            *map(request.catalog.frame, (frame, angles.instrument))
        )
    needs = [] if is_fixed else [frame, angles.instrument]
    parts = (slice(row, row + 2**15) for row in range(0, max(data.time.size, 1), 2**15))
    blocks = (
        (data.time[rows], _by_anode(angles.of(data.vectors[rows], data.time[rows], frame)))
        for rows in parts
    )
    is_modelled = bool(modelled_windows(kernels, needs).contains(data.time.et).any())
    write_blocks(kernels, needs, blocks, data.time.size, is_modelled, **writing)


def _by_anode(angles_deg: np.ndarray) -> Columns:
    return {f"pitch_{anode:02}_deg": column for anode, column in enumerate(angles_deg.T)}
