"""tracers-frames identify."""

import textwrap
from pathlib import Path
from typing import Any

import click

from tracers_frames import InputError, KernelSet, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.options import satellite_choice
from tracers_frames._cli.vector_files import read_vectors
from tracers_frames._ground.text_layout import table_lines
from tracers_frames._ground.types import Gaps
from tracers_frames.geometry._arguments import FIELD_NT

_SHOWN = 10


@click.command()
@click.argument("file", type=shared.existing_file)
@click.option(
    "--satellite",
    type=satellite_choice,
    help="If the file does not say.",
)
@click.option(
    "--from", "claimed", metavar="FRAME", help="The frame that the data is said to be in."
)
@click.option(
    "--max-shift", "max_shift_s", type=float, default=60.0, show_default=True, metavar="SECONDS"
)
@shared.vector_file_options
@shared.json_option
@shared.gaps_option
@shared.kernels_option
def command(
    file: Path,
    satellite: str | None,
    claimed: str | None,
    max_shift_s: float,
    as_json: bool,
    gaps: Gaps,
    kernels: tuple[Path, ...],
    **reading: Any,
) -> None:
    """Rank the frames by how well FILE's field, in nT, matches IGRF along the orbit."""
    with KernelSet(kernels) as loaded:
        data = read_vectors(loaded, file, claimed, reading, FIELD_NT)
        satellite = satellite or data.satellite
        if satellite is None:
            raise InputError(
                f"{file} does not say which satellite it is from. Pass --satellite TS1 or TS2."
            )
        found = geometry.identify(
            loaded,
            satellite,
            data.vectors,
            data.time,
            claimed=data.frame,
            max_shift_s=max_shift_s,
            gaps=gaps,
        )
    if as_json:
        shared.print_json(found)
        return
    rows = [
        (str(1 if place < found.tied else place + 1), f"{each.rms_nt:9.1f}", str(each))
        for place, each in enumerate(found.ranking[: max(_SHOWN, found.tied)])
    ]
    click.echo("\n".join([*table_lines([("Rank", " RMS (nT)", "Candidate"), *rows]), ""]))
    click.echo(textwrap.fill(found.verdict, 88))
