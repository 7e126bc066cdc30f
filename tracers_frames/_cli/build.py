"""tracers-frames build."""

import re
from pathlib import Path
from typing import Any

import click

from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import input_option
from tracers_frames._cli.progress import progress_bar
from tracers_frames.generators import BuildResult, build


def _inputs(heading: str, names: str) -> Any:
    return shared.under(heading, *map(input_option, names.split()))


@shared.command()
@click.argument("out", type=click.Path(path_type=Path))
@_inputs("Inputs", "ephemeris attitude nominal_spin quality max_step_s")
@shared.under(
    shared.TIMES,
    click.option("--start", metavar="TIME", help="Leave out data before this time."),
    click.option("--stop", metavar="TIME", help="Leave out data after this time."),
)
@_inputs("Orbit files", "orbit_frame length_unit tle_reach_days orbit_variable")
@_inputs(
    "Attitude files",
    "attitude_frame quaternion_order quaternion_direction rate_unit rate_axes phase_origin "
    "spin_axis sun_sensor_deg attitude_variable",
)
@_inputs(shared.READING, "variable source_id source_kernels")
@shared.reading_options
@_inputs("Definitions and models", "mission sclk igrf earth_orientation lunar_pck")
@shared.under(
    shared.WRITING,
    click.option("--text", is_flag=True, help="Also write each CK as an msopck table."),
)
def command(out: Path, **options: Any) -> None:
    """Make the kernel tree OUT, or add to it. Load it as OUT/mk/tracers.tm.

    Formats are recognised by content. Measured data outranks predicted, and that outranks
    modelled. Delivered files are never rewritten.
    """
    given = {name: value for name, value in options.items() if value is not None}
    with progress_bar("Building", logged=True) as progress:
        result = build(out, progress=progress, **given)
    report(result)


def report(result: BuildResult) -> None:
    root = result.meta_kernel.parent.parent
    worth_naming = [p for p in result.added if re.search("_(orbit|field|attitude)_|^user_", p.name)]
    for path in (path for path in worth_naming if path.parent.name != "edges"):
        click.echo(f"wrote {path.relative_to(root)}", err=True)
    state = f"{len(result.added)} new files" if result.added else "nothing changed"
    click.echo(f"version {result.version}: {state}", err=True)
    click.echo(result.meta_kernel)
