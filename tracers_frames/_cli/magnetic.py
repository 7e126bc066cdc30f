"""tracers-frames magnetic."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import Time, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import satellite_choice
from tracers_frames._cli.series import write_blocks
from tracers_frames._common.types import Gaps
from tracers_frames._convert.conversion import Conversion
from tracers_frames._convert.forms import FORMS
from tracers_frames._convert.vector_files import VectorFile, read_vectors
from tracers_frames._data.quantities import quantity_in_form
from tracers_frames.geometry._spans import modelled_windows


@shared.command()
@click.argument("file", required=False, type=shared.existing_file)
@click.option(
    "--at",
    "vector",
    metavar="X,Y,Z",
    callback=shared.three_numbers,
    help="One point or field, with --time.",
)
@click.option("--time", metavar="TIME")
@click.option("--from", "frame", metavar="FRAME", help="A CDF's attributes may give it.")
@click.option(
    "--from-coordinates",
    type=click.Choice(list(FORMS)),
    default="cartesian",
    help="Of points, in km and degrees; as for convert.",
)
@click.option(
    "--measured",
    type=satellite_choice,
    help="The vectors are a field in nT that this satellite measured, not points.",
)
@click.option(
    "--add",
    multiple=True,
    callback=shared.split_commas,
    help="More columns, or the groups footpoint, conjugate, aacgm, qd and sun.",
)
@shared.foot_option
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
    output: Path | None,
    overwrite: bool,
    gaps: Gaps,
    kernels: KernelChoice,
    **reading: Any,
) -> None:
    """Give MLAT, MLT, tilt and X Y Z F H D I: of IGRF at points, or of a measured field."""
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
            raise click.UsageError("Give a file, or both --at and --time.")
        frame = data.required_frame(file or Path("--at"), "--from")
        loaded = orbit.kernels_between(frame, ["GEO"], points=not measured)
        if FORMS[from_coordinates].is_geodetic:
            Conversion(loaded, [frame]).require_earth_fixed(frame)
        vectors = FORMS[from_coordinates].read(data.vectors)
        if measured:
            geo_km = loaded.position(measured, data.time, "GEO", gaps=gaps)
            field_nt = loaded.transform(vectors, data.time, frame, "GEO", gaps=gaps)
        else:
            geo_km = loaded.transform_points(vectors, data.time, frame, "GEO", gaps=gaps)
            field_nt = geometry.igrf_field(loaded, geo_km, data.time, gaps=gaps)
        mlat_deg, mlt_h = geometry.magnetic_coordinates(loaded, geo_km, data.time, gaps=gaps)
        table = {
            "mlat_deg": mlat_deg,
            "mlt_h": mlt_h,
            "dipole_tilt_deg": geometry.dipole_tilt(loaded, data.time, gaps=gaps),
        }
        table |= geometry.field_elements(geometry.to_nec(field_nt, geo_km))
        if add:
            table |= geometry.field_line_coordinates(
                loaded, geo_km, data.time, "GEO", add, foot_altitude_km=foot_altitude_km, gaps=gaps
            )
        needs = [frame, "SM", *filter(None, [measured])]
        is_modelled = bool(modelled_windows(loaded, needs).contains(data.time.et).any())
        write_blocks(
            loaded,
            needs,
            [(data.time, table)],
            data.time.size,
            is_modelled,
            output,
            overwrite,
            gaps,
        )
