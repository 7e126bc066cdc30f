"""tracers-frames compare."""

import os
from pathlib import Path
from typing import Any

import click

from tracers_frames import KernelSet
from tracers_frames._cli import options as shared
from tracers_frames._cli.options import json_option, print_json, split_commas
from tracers_frames._common.text_layout import table_lines
from tracers_frames.generators import compare


@shared.command()
@click.argument("first")
@click.argument("second")
@click.option(
    "--only", "names", multiple=True, callback=split_commas, help="Frames and bodies to compare."
)
@click.option("--start", metavar="TIME", help="Compare from this time.")
@click.option("--stop", metavar="TIME", help="Compare until this time.")
@click.option(
    "--step", "step_s", type=float, metavar="SECONDS", help="The default gives 5,000 samples."
)
@json_option
def command(first: str, second: str, as_json: bool, **options: Any) -> None:
    """Give the largest angle for each frame, and distance for each body, between two sets.

    FIRST and SECOND are each a tree, a meta-kernel, or kernels joined as in PATH. Both load over
    the shipped kernels, which supply any frame that a set does not define.
    """
    one, other = (
        [text] if Path(text).exists() else text.split(os.pathsep) for text in (first, second)
    )
    with KernelSet(one) as first_set, KernelSet(other) as second_set:
        differences = compare(first_set, second_set, **options)
    if as_json:
        print_json({"first": first, "second": second, "differences": differences})
        return
    rows = [("Name", "Largest", "At (UTC)", "Samples", "Only in first", "Only in second")]
    for each in differences:
        largest = "no common time" if each.largest is None else f"{each.largest:.4f} {each.unit}"
        alone = [
            f"{s / 3600:.3f} h" if s else "" for s in (each.only_in_first_s, each.only_in_second_s)
        ]
        rows.append(
            (
                each.name,
                largest,
                each.at or "" if each.largest else "",
                str(each.samples),
                alone[0],
                alone[1],
            )
        )
    click.echo("\n".join(table_lines(rows)))
