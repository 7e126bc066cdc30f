"""tracers-frames coverage."""

import itertools
import shutil
from typing import Any

import click
import numpy as np

from tracers_frames import KernelSet
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import json_option, kernels_option, print_json
from tracers_frames._common.intervals import to_intervals
from tracers_frames._common.text_kernel import read_text_kernel
from tracers_frames._common.text_layout import table_lines
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import chain_of, et_of, furnished, load_list_of
from tracers_frames._spice import timeline

_MARKS = {"measured": "#", "predicted": "=", "modelled": "~", timeline.UNLABELLED: "+"}
_PARTLY, _NONE = ":", "."


@shared.command()
@click.argument("names", nargs=-1, metavar="[FRAME]...")
@kernels_option
@click.option("--relative-to", default="GEI2000", show_default=True, metavar="FRAME")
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
    with kernels.open() as loaded, furnished(loaded) as request:
        chosen = [name.upper() for name in names] or timeline.usual_rows(request.catalog)
        if time is not None:
            _print_sources(loaded, chosen, relative_to, time, as_json)
            return
        rows = {
            name: timeline.quality_windows(request.catalog.chain(name, relative_to))
            for name in chosen
        }
        leap_seconds = request.catalog.leap_seconds
    intervals = {
        name: sorted(
            (str(start), str(stop), label)
            for label, windows in split.items()
            for start, stop in to_intervals(windows, leap_seconds)
        )
        for name, split in rows.items()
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


def _print_sources(
    kernels: KernelSet, names: list[str], relative_to: str, at: str, as_json: bool
) -> None:
    from tracers_frames.generators._tree.layout import manifest_of

    details: dict[str, dict[str, Any]] = {}
    et = et_of(kernels, at)
    for meta_kernel in load_list_of(kernels).meta_kernels:
        if manifest := manifest_of(meta_kernel, read_text_kernel(meta_kernel)):
            paths = {each.sha256: each.path for each in manifest.inputs}
            for file in manifest.kernels:
                part = next((p for p in file.parts[::-1] if p.windows.contains(et)), file)
                errors = {"error_arcsec": part.error_arcsec, "error_m": part.error_m}
                details[str(meta_kernel.resolve().parent.parent / file.path)] = {
                    "inputs": [{"path": paths[sha256], "sha256": sha256} for sha256 in part.inputs],
                    **{key: error for key, error in errors.items() if error is not None},
                }
    found: dict[str, list[dict[str, Any]]] = {
        name: [
            {"supplies": s.supplies, "kernel": str(s.path), "quality": s.quality}
            | details.get(str(s.path.resolve()), {"inputs": []})
            for s in kernels.sources(name, relative_to, at)
        ]
        for name in names
    }
    if as_json:
        print_json(found)
        return
    for name, sources in found.items():
        covered = chain_of(kernels, name, relative_to).windows.contains(et_of(kernels, at))
        click.echo(
            f"{name}: {'' if sources else 'needs no data' if covered else 'no data'}".rstrip()
        )
        for source in sources:
            label = f" ({source['quality']})" if source["quality"] else ""
            click.echo(f"  {source['supplies']}: {source['kernel']}{label}")
            for key in {"error_arcsec", "error_m"} & set(source) if source["inputs"] else ():
                click.echo(f"    error between the input's rows: up to {source[key]:g} {key[6:]}")
            for each in source["inputs"]:
                click.echo(f"    from {each['path']}, SHA-256 {each['sha256']}")
