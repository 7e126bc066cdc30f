"""The options that add an external field model."""

import logging
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

from tracers_frames import Time
from tracers_frames._cli import options as shared
from tracers_frames._cli.progress import progress_bar
from tracers_frames._fields.magnetosphere import LIMIT_RE
from tracers_frames.geometry import ExternalField

external_options = shared.under(
    "External field",
    click.option(
        "--external", metavar="MODEL", help="Add Tsyganenko's t89, t96, t01 or ts04 to IGRF."
    ),
    click.option(
        "--drivers",
        multiple=True,
        metavar="NAME=VALUE,...|FILE",
        help=(
            "The model's inputs, or a file of them such as OMNI's. Repeats. t89 takes kp. t96 "
            "takes pdyn_npa, dst_nt, by_imf_nt and bz_imf_nt. t01 adds g1 and g2; ts04, w1 to w6."
        ),
    ),
    click.option(
        "--closed-within",
        "closed_within_re",
        type=float,
        default=LIMIT_RE,
        show_default=True,
        metavar="RE",
        help="A line that goes farther out counts as open.",
    ),
)


def external_from(options: dict[str, Any]) -> ExternalField | None:
    """Take --external and --drivers out of a command's options."""
    model, texts = options.pop("external"), options.pop("drivers")
    if model is None:
        if texts:
            raise click.UsageError("--drivers are a model's inputs. Give --external MODEL too.")
        return None
    files, values = [], dict[str, Any]()
    for text in texts:
        if "=" not in text or Path(text).expanduser().exists():
            files.append(Path(text).expanduser())
            continue
        for part in filter(str.strip, text.split(",")):
            if not (found := re.fullmatch(r"\s*(\w+)\s*=\s*(\S+)\s*", part)):
                raise click.UsageError(f"Give --drivers as NAME=VALUE,..., not {part!r}.")
            if (name := found[1].lower()) in values or name in ("model", "drivers"):
                raise click.UsageError(
                    f"--drivers cannot take {part.strip()}: give each name once."
                )
            values[name] = _number(found[2])
    external = ExternalField(model, files or None, **values)
    logging.getLogger("tracers_frames").info("The field is IGRF and %s.", external)
    return external


def tracing_progress(
    external: ExternalField | None, time: Time
) -> AbstractContextManager[Callable[[float, float], None]]:
    is_slow = external is not None
    return progress_bar(f"Tracing {time.size:,} rows", shown=is_slow, logged=is_slow)


def _number(text: str) -> float | str:
    """Kp may also be written as 2+."""
    try:
        return float(text)
    except ValueError:
        return text
