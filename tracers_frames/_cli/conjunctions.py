"""tracers-frames conjunctions."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.external_options import external_from, external_options
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import write_events
from tracers_frames.geometry._conjunctions import DARK_BELOW_DEG, DEFAULT_DISTANCE_KM


@shared.command()
@shared.satellite_argument
@shared.under(
    "Near to what",
    shared.site_options,
    shared.renamed_option(
        "--other",
        old="--with",
        metavar="BODY|FILE",
        help="A body of the kernels, or a file of its element sets or positions.",
    ),
    shared.renamed_option(
        "--distance",
        "distance_km",
        old="--within",
        type=float,
        default=DEFAULT_DISTANCE_KM,
        show_default=True,
        metavar="KM",
        help="How near, along the ground.",
    ),
    click.option(
        "--dark-below",
        "dark_below_deg",
        type=float,
        default=DARK_BELOW_DEG,
        show_default=True,
        metavar="DEG",
        help="The Sun's elevation under which a site is dark.",
    ),
)
@shared.under(
    "The satellite's point on the ground",
    click.option("--below", is_flag=True, help="Take the point below, in place of the footpoint."),
    click.option("--conjugate", is_flag=True, help="Take the far end of the field line."),
    shared.foot_option,
)
@external_options
@shared.under(shared.TIMES, shared.span_options)
@shared.table_output_options
def command(
    site: tuple[str, ...],
    site_file: Path | None,
    output: Path | None,
    overwrite: bool,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """List when a satellite's footpoint is near a site, or another spacecraft's footpoint."""
    sites = shared.sites_from(site, site_file)
    if (sites is None) == (options["other"] is None):
        raise click.UsageError("Give one of --site, --sites and --other.")
    external = external_from(options)
    write_events(
        "conjunctions",
        partial(geometry.conjunctions, sites=sites, external=external, **options),
        output,
        overwrite,
        kernels,
        external,
    )
