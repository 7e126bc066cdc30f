"""tracers-frames magnetic."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import Time, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.external_options import external_from, external_options, tracing_progress
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import satellite_choice
from tracers_frames._cli.series import SeriesWriter
from tracers_frames._common.types import Gaps
from tracers_frames._convert.conversion import Conversion
from tracers_frames._convert.forms import FORMS
from tracers_frames._convert.vector_files import VectorFile, read_vectors
from tracers_frames._data.quantities import quantity_in_form
from tracers_frames.geometry import _magnetic_table


@shared.command()
@click.argument("file", required=False, type=shared.existing_file)
@shared.renamed_option(
    "--vector",
    old="--at",
    metavar="X,Y,Z",
    callback=shared.three_numbers,
    help="One point or field, with --time.",
)
@click.option("--time", metavar="TIME", help="Of that vector.")
@click.option("--from", "frame", metavar="FRAME", help="A CDF's attributes may give it.")
@click.option(
    "--from-coordinates",
    type=click.Choice(list(FORMS)),
    metavar="FORM",
    default="cartesian",
    help=f"Of points, in km and degrees, as for convert: {', '.join(FORMS)}.",
)
@click.option(
    "--measured",
    type=satellite_choice,
    help="The vectors are a field in nT that this satellite measured, not points.",
)
@shared.add_option("More columns, or the groups footpoint, conjugate, line, aacgm, qd and sun.")
@shared.foot_option
@external_options
@shared.vector_file_options
@shared.table_output_options
def command(
    file: Path | None,
    vector: tuple[float, ...] | None,
    time: str | None,
    frame: str | None,
    from_coordinates: str,
    measured: str | None,
    add: tuple[str, ...],
    foot_altitude_km: float,
    closed_within_re: float,
    output: Path | None,
    overwrite: bool,
    gaps: Gaps,
    kernels: KernelChoice,
    **reading: Any,
) -> None:
    """Give MLAT, MLT, tilt and X Y Z F H D I: of IGRF at points, or of a measured field."""
    external = external_from(reading)
    with kernels.with_orbit_of(file, reading=reading) as orbit:
        loaded = orbit.kernels_for(measured) if measured else orbit.kernels
        if file is not None and vector is None and time is None:
            quantity = quantity_in_form("field" if measured else "points", from_coordinates)
            data = read_vectors(
                loaded, file, frame, reading, quantity.in_unit("nT" if measured else "km")
            )
        elif file is None and vector is not None and time is not None:
            data = VectorFile(Time([time]), np.array([vector]), frame, None)
        else:
            raise click.UsageError("Give a file, or both --vector and --time.")
        frame = data.required_frame(file or Path("--vector"), "--from")
        loaded = orbit.kernels_between(frame, ["GEO"], points=not measured)
        if FORMS[from_coordinates].is_geodetic:
            Conversion(loaded, [frame]).require_earth_fixed(frame)
        needs = _magnetic_table.needs(frame, measured)
        writer = SeriesWriter(loaded, needs, output, overwrite, gaps, external)
        with tracing_progress(external, data.time) as progress:
            table = geometry.magnetic(
                loaded,
                FORMS[from_coordinates].read(data.vectors),
                data.time,
                frame,
                measured=measured,
                add=add,
                foot_altitude_km=foot_altitude_km,
                external=external,
                closed_within_re=closed_within_re,
                progress=progress,
                gaps=gaps,
            )
        writer.at_times(data.time, [(data.time, table)])
