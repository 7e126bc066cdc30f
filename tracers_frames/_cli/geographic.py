"""tracers-frames geographic."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import Time, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.series import SeriesWriter
from tracers_frames._common.types import Gaps


def _numbers(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    try:
        return np.array(shared.split_commas(context, parameter, value), float) if value else None
    except ValueError:
        raise click.BadParameter(f"give numbers with commas between, not {value!r}.") from None


def _list_option(*names: str, unit: str, **settings: Any) -> Any:
    return click.option(*names, metavar=f"{unit},...", callback=_numbers, **settings)


@shared.command()
@_list_option("--aacgm-lat", "lat_deg", unit="DEG", required=True, help="AACGM latitudes.")
@_list_option("--aacgm-lon", "lon_deg", unit="DEG", help="AACGM longitudes.")
@_list_option("--aacgm-mlt", "mlt_h", unit="H", help="Magnetic local times, in their place.")
@_list_option("--altitude", "altitude_km", unit="KM", required=True, help="Above WGS84.")
@click.option("--time", metavar="TIME", required=True, help="Of the coordinates.")
@shared.table_output_options
def command(
    lat_deg: np.ndarray,
    lon_deg: np.ndarray | None,
    mlt_h: np.ndarray | None,
    altitude_km: np.ndarray,
    time: str,
    output: Path | None,
    overwrite: bool,
    gaps: Gaps,
    kernels: KernelChoice,
) -> None:
    """Turn AACGM coordinates into geographic ones. Lists are taken row by row."""
    if (lon_deg is None) == (mlt_h is None):
        raise click.UsageError("Give one of --aacgm-lon and --aacgm-mlt.")
    if (
        len(
            {len(each) for each in (lat_deg, lon_deg, mlt_h, altitude_km) if each is not None} - {1}
        )
        > 1
    ):
        raise click.UsageError(
            "Give each of --aacgm-lat, --aacgm-lon, --aacgm-mlt and --altitude one number, "
            "or as many as the others."
        )
    with kernels.open() as loaded:
        writer = SeriesWriter(loaded, ["SM"], output, overwrite, gaps)
        place = geometry.aacgm_to_geographic(
            loaded, lat_deg, lon_deg, altitude_km, time, aacgm_mlt_h=mlt_h, gaps=gaps
        )
        count = len(place["lon_deg"])
        given = {
            "aacgm_lat_deg": lat_deg,
            "aacgm_lon_deg": lon_deg,
            "aacgm_mlt_h": mlt_h,
            "altitude_wgs84_km": altitude_km,
        }
        table = {k: np.resize(v, count) for k, v in given.items() if v is not None}
        times = Time([time] * count)
        writer.at_times(times, [(times, table | place)])
