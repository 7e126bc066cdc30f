"""tracers-frames coverage."""

import itertools
import shutil
from typing import Any

import click
import numpy as np

from tracers_frames import KernelInputs, KernelSet, coverage_by_quality, inputs_at
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import json_option, kernels_option, print_json
from tracers_frames._common.text_layout import table_lines
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.windows import Windows
from tracers_frames._contents.coverage import windows_by_quality
from tracers_frames._kernel_set import chain_of, et_of
from tracers_frames._spice import timeline

_MARKS = {"measured": "#", "predicted": "=", "modelled": "~", timeline.UNLABELLED: "+"}
_PARTLY, _NONE = ":", "."


@shared.command()
@click.argument("names", nargs=-1, metavar="[FRAME]...")
@kernels_option
@click.option(
    "--relative-to",
    default="GEI2000",
    show_default=True,
    metavar="FRAME",
    help="The frame to turn into.",
)
@shared.renamed_option(
    "--time",
    old="--at",
    metavar="TIME",
    help="List the kernels, input files and their errors at this time.",
)
@json_option
def command(
    names: tuple[str, ...],
    kernels: KernelChoice,
    relative_to: str,
    time: str | None,
    as_json: bool,
) -> None:
    """Show when the whole chain of each frame, or of the body TS1 or TS2, has data."""
    with kernels.open() as loaded:
        if time is not None:
            _print_inputs(loaded, names, relative_to, time, as_json)
            return
        rows = windows_by_quality(loaded, names, relative_to)
        intervals = {
            name: sorted((*map(str, span), label) for label in split for span in split[label])
            for name, split in coverage_by_quality(loaded, names, relative_to).items()
        }
    if as_json:
        keys = ("start", "stop", "quality")
        print_json(
            {
                n: [dict(zip(keys, row, strict=True)) for row in spans]
                for n, spans in intervals.items()
            }
        )
        return
    click.echo("\n".join(_timeline_lines(rows)))
    listed = [(name, *row) for name, spans in intervals.items() for row in spans]
    if names and listed:
        click.echo(
            "\n" + "\n".join(table_lines([("Frame", "Start (UTC)", "Stop (UTC)", "Data"), *listed]))
        )
    if not all(rows.values()) and not (kernels.paths or kernels.options):
        click.echo(
            "Satellite frames need a kernel tree or files: pass --kernels OUT, or --ephemeris.",
            err=True,
        )


def _timeline_lines(rows: dict[str, dict[str, Windows]]) -> list[str]:
    start_et, stop_et = timeline.span_to_show(rows)
    label_width = max(map(len, rows)) + 2
    width = max(40, min(shutil.get_terminal_size().columns, 120) - label_width - 12)
    edges = np.linspace(start_et, stop_et, width + 1)
    first, last = (et_to_text(et, 0) for et in (start_et, stop_et))
    lines = [" " * label_width + first + last.rjust(width - len(first))]
    for name, split in rows.items():
        cells = "".join(_mark(split, Windows(cell)) for cell in itertools.pairwise(edges))
        share = (Windows.union(split.values()) & Windows([start_et, stop_et])).duration_s / (
            stop_et - start_et
        )
        lines.append(f"{name:{label_width}}{cells}  {f'{share:6.1%}' if split else 'no data'}")
    key = {**{mark: label for label, mark in _MARKS.items()}, _PARTLY: "partly", _NONE: "none"}
    return [*lines, " " * label_width + "  ".join(f"{mark} {label}" for mark, label in key.items())]


def _mark(split: dict[str, Windows], cell: Windows) -> str:
    inside = {label: overlap for label, windows in split.items() if (overlap := windows & cell)}
    if not inside:
        return _NONE
    if (cell - Windows.union(inside.values())).longer_than(1e-3):
        return _PARTLY
    return _MARKS[next(iter(inside))]  # The lowest quality comes first.


def _print_inputs(
    kernels: KernelSet, names: tuple[str, ...], relative_to: str, time: str, as_json: bool
) -> None:
    found = inputs_at(kernels, time, names, relative_to)
    if as_json:
        shared.print_json({name: list(map(_for_json, used)) for name, used in found.items()})
        return
    for name, used in found.items():
        covered = chain_of(kernels, name, relative_to).windows.contains(et_of(kernels, time))
        click.echo(f"{name}: {'' if used else 'needs no data' if covered else 'no data'}".rstrip())
        for kernel in used:
            label = f" ({kernel.quality})" if kernel.quality else ""
            click.echo(f"  {kernel.supplies}: {kernel.path}{label}")
            for unit, error in _errors(kernel).items() if kernel.inputs else ():
                click.echo(f"    error between the input's rows: up to {error:g} {unit}")
            for path, sha256 in kernel.inputs:
                click.echo(f"    from {path}, SHA-256 {sha256}")


def _errors(kernel: KernelInputs) -> dict[str, float]:
    errors = {"arcsec": kernel.error_arcsec, "m": kernel.error_m}
    return {unit: error for unit, error in errors.items() if error is not None}


def _for_json(kernel: KernelInputs) -> dict[str, Any]:
    return {
        "supplies": kernel.supplies,
        "kernel": kernel.path,
        "quality": kernel.quality,
        "inputs": [{"path": path, "sha256": sha256} for path, sha256 in kernel.inputs],
        **{f"error_{unit}": error for unit, error in _errors(kernel).items()},
    }
