"""tracers-frames build."""

import re
from pathlib import Path
from typing import Any

import click

from tracers_frames._cli.options import existing_file, reading_options, stacked
from tracers_frames._cli.progress import progress_bar
from tracers_frames.generators import BuildResult, build
from tracers_frames.generators._inputs.reading import CHOICES


def _named_files(context: click.Context, parameter: click.Parameter, values: Any) -> list:
    """Read SAT=FILE, or a bare FILE whose content names its satellite."""
    matches = [(re.fullmatch(r"(\w+)=(.+)", value), value) for value in values]
    return [
        (m[1], m[2]) if m and not Path(value).exists() else (None, value) for m, value in matches
    ]


def _choice(name: str, text: str) -> Any:
    choices = click.Choice(CHOICES[name.replace("-", "_")], case_sensitive=False)
    return click.option(f"--{name}", type=choices, help=text)


quaternion_options = stacked(
    _choice("quaternion-order", "Place of the scalar, where the header leaves it open."),
    _choice("quaternion-direction", "What q2m(q) does. The default is body-to-reference."),
)
base_kernel_options = stacked(
    click.option(
        "--mission", type=existing_file, help="TOML that overrides the mission description."
    ),
    click.option(
        "--lunar-pck", type=existing_file, help="NAIF's binary lunar PCK, for the ISO Moon frames."
    ),
)


@click.command()
@click.argument("out", type=click.Path(path_type=Path))
@click.option(
    "--ephemeris",
    multiple=True,
    metavar="SAT=FILE",
    callback=_named_files,
    help="TLE, OMM, OEM, state table (CSV, Parquet, CDF) or SPK. Repeats.",
)
@click.option(
    "--attitude",
    multiple=True,
    metavar="SAT=FILE",
    callback=_named_files,
    help="AEM, quaternion or spin table (CSV, Parquet, CDF) or CK. Repeats.",
)
@click.option(
    "--nominal-spin",
    multiple=True,
    metavar="SAT[=AXIS]",
    help="Model a steady spin. AXIS is cusp-north (the default), cusp-south, RA,DEC or X,Y,Z.",
)
@click.option("--start", metavar="TIME", help="Leave out data before this time.")
@click.option("--stop", metavar="TIME", help="Leave out data after this time.")
@_choice("quality", "Of every input. The default is what each file says of itself.")
@click.option("--text", is_flag=True, help="Also write each CK as an msopck table.")
@base_kernel_options
@click.option(
    "--sclk", multiple=True, metavar="SAT=FILE", callback=_named_files, help="Mission SCLK."
)
@click.option("--igrf", type=existing_file, help="IGRF coefficients in SHC format.")
@click.option("--earth-orientation", type=existing_file, help="A newer NAIF Earth PCK.")
@click.option(
    "--tle-reach-days",
    type=float,
    default=3.0,
    show_default=True,
    help="How far from an element set the orbit may reach.",
)
@click.option(
    "--max-step", "max_step_s", type=float, metavar="SECONDS", help="A longer step is a gap."
)
@click.option("--orbit-frame", help="Frame of a state table. The default is GEI2000.")
@_choice("length-unit", "Of a state table. The default is km.")
@click.option(
    "--attitude-frame", help="Reference frame of an attitude table. The default is GEI2000."
)
@quaternion_options
@_choice("rate-unit", "Of wx, wy, wz. The default is rad/s.")
@_choice("rate-axes", "Of wx, wy, wz. The default is body.")
@_choice("phase-origin", "Where a spin table's phase is zero. The default is sun.")
@_choice(
    "spin-axis", "TSB's Z: along given rates, else Z of TSCS (the default); or from the attitude."
)
@click.option(
    "--sun-sensor-deg", type=float, default=0.0, help="Body azimuth that faces the Sun at a pulse."
)
@click.option("--variable", help="CDF variable of the position or the quaternions.")
@click.option("--source-id", type=int, help="ID to read from an SPK or CK that holds several.")
@click.option(
    "--source-kernel",
    "source_kernels",
    multiple=True,
    type=existing_file,
    help="FK or SCLK needed to read an SPK or CK. Repeats.",
)
@reading_options
def command(out: Path, nominal_spin: tuple[str, ...], sclk: list, **options: Any) -> None:
    """Make the kernel tree OUT, or add to it. Load it as OUT/mk/tracers.tm.

    Formats are recognised by content. Measured data outranks predicted, and that outranks
    modelled. Delivered files are never rewritten.
    """
    if any(name is None for name, _ in sclk):
        raise click.UsageError("Give --sclk as TS1=FILE or TS2=FILE.")
    spins = {name: axis or None for name, _, axis in (text.partition("=") for text in nominal_spin)}
    with progress_bar("Building") as progress:
        result = build(out, nominal_spin=spins, sclk=dict(sclk), progress=progress, **options)
    report(result)


def report(result: BuildResult) -> None:
    root = result.meta_kernel.parent.parent
    worth_naming = [p for p in result.added if re.search("_(orbit|field|attitude)_|^user_", p.name)]
    for path in worth_naming:
        click.echo(f"wrote {path.relative_to(root)}", err=True)
    state = f"{len(result.added)} new files" if result.added else "nothing changed"
    click.echo(f"version {result.version}: {state}", err=True)
    click.echo(result.meta_kernel)
