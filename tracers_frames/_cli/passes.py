"""tracers-frames passes."""

from pathlib import Path
from typing import Any

import click

from tracers_frames import KernelSet, geometry
from tracers_frames._cli import options as shared
from tracers_frames._data.table_output import write_table
from tracers_frames._ground.atomic import require_writable
from tracers_frames._ground.mission import CUSP_MLAT_DEG
from tracers_frames.geometry._passes import DAYSIDE_MLT_H


@click.command()
@shared.satellite_argument
@shared.span_options
@click.option(
    "--mlat", nargs=2, type=float, metavar="LOW HIGH", help="Degrees. The default is 60 85."
)
@click.option(
    "--mlt", nargs=2, type=float, metavar="FROM TO", help="Hours; may wrap. The default is 6 18."
)
@click.option(
    "--hemisphere", type=click.Choice(["north", "south", "both"]), help="The default is both."
)
@click.option(
    "--roi", type=shared.existing_file, help="Take the intervals from a mission ROI list."
)
@click.option(
    "--labf",
    metavar="X,Y,Z",
    callback=shared.three_numbers,
    help="Ideal spin axis in GEI2000. The default is each hemisphere's mean field at the centres.",
)
@shared.table_output_options
def command(
    satellite: str,
    mlat: tuple[float, float] | None,
    mlt: tuple[float, float] | None,
    hemisphere: str | None,
    roi: Path | None,
    output: Path | None,
    overwrite: bool,
    kernels: tuple[Path, ...],
    **options: Any,
) -> None:
    """List entry, centre and exit of each cusp pass, with deflection, placement and BSOff."""
    if roi and (mlat or mlt or hemisphere):
        raise click.UsageError(
            "An ROI list sets the intervals, so leave out --mlat, --mlt and --hemisphere."
        )
    if output is not None:
        require_writable(output, overwrite=overwrite)
    with KernelSet(kernels) as loaded:
        if roi:
            table = geometry.roi_passes(loaded, satellite, roi, **options)
        else:
            options |= {"mlat_deg": mlat or CUSP_MLAT_DEG, "mlt_h": mlt or DAYSIDE_MLT_H}
            table = geometry.passes(loaded, satellite, hemisphere=hemisphere or "both", **options)
    write_table(output, table, overwrite=overwrite)
    click.echo(f"{len(table['entry'])} passes", err=True)
