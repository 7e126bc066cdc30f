"""tracers-frames particles."""

import logging
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import make_grid, write_blocks, write_on_grid
from tracers_frames._common.types import Columns
from tracers_frames._convert.vector_files import read_vectors
from tracers_frames._data.record import VECTORS
from tracers_frames._data.table_output import write_table
from tracers_frames._kernel_set import furnished
from tracers_frames.geometry._spans import modelled_windows

_instrument = click.argument(
    "instrument",
    type=click.Choice([f"TS{n}_{s}" for n in "12" for s in ("ACE", "ACI")], case_sensitive=False),
)


@click.group()
def command() -> None:
    """Anode directions and pitch angles of ACE and ACI."""
    logging.getLogger("tracers_frames").info(
        "the plane of each anode fan is assumed; a mission file can set it."
    )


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
@shared.span_options
@shared.step_option
@click.option(
    "--field",
    "file",
    type=shared.existing_file,
    help="Measured field; its times are used. Default: IGRF.",
)
@click.option("--from", "frame", metavar="FRAME", help="Of the measured field.")
@shared.vector_file_options
@shared.table_output_options
def pitch(
    instrument: str,
    start: str | None,
    stop: str | None,
    step_s: float,
    file: Path | None,
    frame: str | None,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """Tabulate each anode's pitch angle against time."""
    writing = {key: options[key] for key in ("output", "overwrite", "gaps")}
    gaps = options["gaps"]
    if file and (start or stop):
        raise click.UsageError(
            "A measured field brings its own times, so leave out --start and --stop."
        )
    with kernels.with_orbit_of(file, reading=options) as orbit:
        loaded = orbit.kernels
        if file is None:
            needs = [instrument, instrument[:4] + "FAC"]
            grid = make_grid(loaded, needs, start, stop, step_s)
            write_on_grid(
                loaded,
                needs,
                grid,
                lambda t: _by_anode(geometry.pitch_angles(loaded, instrument, t, gaps=gaps)),
                **writing,
            )
            return
        data = read_vectors(loaded, file, frame, shared.file_options(options), VECTORS)
        frame = data.required_frame(file, "--from")
        with furnished(loaded) as request:
            is_fixed = request.catalog.chains.fixed_meeting(
                *map(request.catalog.frame, (frame, instrument))
            )
        needs = [] if is_fixed else [frame, instrument]
        parts = (slice(row, row + 2**15) for row in range(0, max(data.time.size, 1), 2**15))
        blocks = (
            (
                data.time[rows],
                _by_anode(
                    geometry.pitch_angles(
                        loaded, instrument, data.time[rows], data.vectors[rows], frame, gaps=gaps
                    )
                ),
            )
            for rows in parts
        )
        is_modelled = bool(modelled_windows(loaded, needs).contains(data.time.et).any())
        write_blocks(loaded, needs, blocks, data.time.size, is_modelled, **writing)


def _by_anode(angles_deg: np.ndarray) -> Columns:
    return {f"pitch_{anode:02}_deg": column for anode, column in enumerate(angles_deg.T)}
