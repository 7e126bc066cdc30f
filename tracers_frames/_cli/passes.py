"""tracers-frames passes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from tracers_frames import KernelSet, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice, kept_option
from tracers_frames._cli.series import write_events
from tracers_frames._common.mission import CUSP_MLAT_DEG
from tracers_frames._common.types import Columns
from tracers_frames.geometry._passes import DAYSIDE_MLT_H


@shared.command()
@shared.satellite_argument
@shared.under(
    "What counts as a pass",
    click.option(
        "--mlat", nargs=2, type=float, metavar="LOW HIGH", help="Degrees. The default is 60 85."
    ),
    click.option(
        "--mlt",
        nargs=2,
        type=float,
        metavar="FROM TO",
        help="Hours; may wrap. The default is 6 18.",
    ),
    click.option(
        "--hemisphere", type=click.Choice(["north", "south", "both"]), help="The default is both."
    ),
    click.option(
        "--aacgm",
        is_flag=True,
        help="Take the band in AACGM, in place of the dipole's MLAT and MLT.",
    ),
    click.option(
        "--roi", type=shared.existing_file, help="Take the intervals from a mission ROI list."
    ),
    kept_option("encoding"),
)
@shared.under(
    "What to give for each",
    click.option(
        "--labf",
        metavar="X,Y,Z",
        callback=shared.three_numbers,
        help="Ideal spin axis in GEI2000. Default: each hemisphere's mean field at the centres.",
    ),
    click.option(
        "--tandem",
        is_flag=True,
        help="Add both footpoints, the other satellite's lag, and the miss distance.",
    ),
    shared.foot_option,
)
@shared.under(shared.TIMES, shared.span_options)
@shared.table_output_options
def command(
    satellite: str,
    mlat: tuple[float, float] | None,
    mlt: tuple[float, float] | None,
    hemisphere: str | None,
    roi: Path | None,
    aacgm: bool,
    tandem: bool,
    foot_altitude_km: float,
    output: Path | None,
    overwrite: bool,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """List entry, centre and exit of each cusp pass, with deflection, placement and BSOff."""
    if roi and (mlat or mlt or hemisphere or aacgm or tandem):
        raise click.UsageError(
            "An ROI list sets the intervals, so leave out --mlat, --mlt, --hemisphere, --aacgm "
            "and --tandem."
        )

    def search(loaded: KernelSet, progress: Callable[[float, float], None]) -> Columns:
        if roi:
            return geometry.roi_passes(
                loaded, satellite, roi, encoding=kernels.options.get("encoding"), **options
            )
        band: dict[str, Any] = {
            "mlat_deg": mlat or CUSP_MLAT_DEG,
            "mlt_h": mlt or DAYSIDE_MLT_H,
            "hemisphere": hemisphere or "both",
            "coordinates": "aacgm" if aacgm else "dipole",
        }
        find = (
            partial(geometry.tandem, foot_altitude_km=foot_altitude_km)
            if tandem
            else geometry.passes
        )
        return find(loaded, satellite, progress=progress, **band, **options)

    write_events("passes", search, output, overwrite, kernels)
