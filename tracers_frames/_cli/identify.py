"""tracers-frames identify."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import satellite_choice
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.types import Gaps
from tracers_frames._convert.vector_files import read_vectors
from tracers_frames._data.quantities import FIELD_NT, VECTORS
from tracers_frames._data.selection import Selection


@shared.command()
@click.argument("file", type=shared.existing_file)
@click.option(
    "--satellite",
    type=satellite_choice,
    help="If the file does not say.",
)
@click.option(
    "--from", "claimed", metavar="FRAME", help="The frame that the data is said to be in."
)
@shared.renamed_option(
    "--points",
    old="--positions",
    is_flag=True,
    help="The vectors are the satellite's positions. A unit of length says so too.",
)
@click.option(
    "--max-shift",
    "max_shift_s",
    type=float,
    metavar="SECONDS",
    help="Largest shift in time to try. The default is 60, or 100 for positions.",
)
@shared.vector_file_options
@shared.under(shared.READING, shared.mask_option)
@shared.under(shared.WRITING, shared.json_option, shared.gaps_option)
@shared.kernels_option
def command(
    file: Path,
    satellite: str | None,
    claimed: str | None,
    points: bool,
    max_shift_s: float | None,
    as_json: bool,
    gaps: Gaps,
    mask: tuple[str, ...],
    kernels: KernelChoice,
    **reading: Any,
) -> None:
    """Rank the frames by how well FILE's field matches IGRF, or its positions match the orbit."""
    with kernels.with_orbit_of(file, reading=reading) as orbit:
        loaded = orbit.kernels
        data = read_vectors(loaded, file, claimed, reading, VECTORS, selection=Selection(mask))
        points = points or kind_of(data.unit) == "km"
        if not points and data.unit is not None:
            again = Selection(mask, seeks_flags=False)
            data = read_vectors(loaded, file, claimed, reading, FIELD_NT, selection=again)
        options: dict[str, Any] = {"claimed": data.frame, "gaps": gaps}
        options |= {} if max_shift_s is None else {"max_shift_s": max_shift_s}
        rank = (
            partial(geometry.identify_positions, claimed_unit=data.unit)
            if points
            else geometry.identify
        )
        name = data.required_satellite(file, satellite, orbit)
        # Positions would only be compared with themselves.
        loaded = loaded if points else orbit.kernels_for(name)
        found = rank(loaded, name, data.vectors, data.time, **options)
    if as_json:
        shared.print_json(found)
    else:
        click.echo(found)
