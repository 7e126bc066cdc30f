"""tracers-frames align."""

import copy
import textwrap
from pathlib import Path
from typing import Any

import click
import numpy as np
import tomli_w

from tracers_frames import InputError, KernelSet, geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._common.atomic import atomic_output, require_writable
from tracers_frames._common.mission import INSTRUMENTS
from tracers_frames._common.text_kernel import read_text_kernel
from tracers_frames._common.text_layout import table_lines
from tracers_frames._convert.vector_files import read_vectors
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames._data.quantities import FIELD_NT
from tracers_frames._data.selection import Selection
from tracers_frames._kernel_set import load_list_of
from tracers_frames.generators._mission import FORMAT_VERSION
from tracers_frames.generators._tree.layout import manifest_of
from tracers_frames.geometry._alignment import (
    AXIS_PAIRS,
    DEFAULT_MAX_MLAT_DEG,
    ESTABLISHED_SIGMAS,
    SHARP_OFFSET_NT,
    STORM_NT,
    WRONG_CLOCK,
    Alignment,
)

# Spin alone gives the tilt far more sharply.
_WIDE_TILT_ARCSEC = 60


@shared.command()
@click.argument("file", type=shared.existing_file)
@click.option("--from", "frame", metavar="FRAME", help="The sensor, such as TS2_MAG.")
@click.option(
    "--fit",
    type=click.Choice(["turn", "clock"]),
    default="turn",
    show_default=True,
    help="The turn about the spin axis, or a clock offset. The two look alike.",
)
@click.option(
    "--hold-gains",
    is_flag=True,
    help="Take the gains as 1 and the axes as perpendicular. Sharpens the turn without spin.",
)
@click.option(
    "--max-mlat",
    "max_mlat_deg",
    type=float,
    default=DEFAULT_MAX_MLAT_DEG,
    show_default=True,
    metavar="DEG",
    help="Leave out rows nearer to the poles, where currents flow.",
)
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    help="Mission file to write, for `build --mission`.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    help="Draw the residual and its spectrum: .png, .svg or .pdf.",
)
@shared.vector_file_options
@shared.mask_option
@shared.json_option
@shared.overwrite_option
@shared.gaps_option
@shared.kernels_option
def command(
    file: Path,
    frame: str | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    overwrite: bool,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """Fit the axes, gains and offsets of the magnetometer that measured FILE to IGRF."""
    if output is not None:
        require_writable(output, overwrite=overwrite)
    if plot is not None:
        from tracers_frames.plots import _style, alignment

        _style.require_picture_path(plot, overwrite)
    with kernels.with_orbit_of(file, reading=options) as orbit:
        reading, selection = shared.file_options(options), Selection(options.pop("mask"))
        data = read_vectors(orbit.kernels, file, frame, reading, FIELD_NT, selection=selection)
        loaded = orbit.kernels_for(data.satellite) if data.satellite else orbit.kernels
        choices = {key: options[key] for key in ("fit", "hold_gains", "max_mlat_deg", "gaps")}
        found = geometry.align(
            loaded, data.vectors, data.time, data.required_frame(file, "--from"), **choices
        )
        if as_json:
            shared.print_json(
                {k: v for k, v in vars(found).items() if k not in ("residuals", "longest_run")}
            )
        else:
            click.echo("\n".join(_summary(found)))
        if plot is not None:
            _style.save(alignment(found), plot, overwrite)
        if output is not None:
            text = _mission_text(loaded, found)
            with atomic_output(output, overwrite=overwrite) as draft:
                draft.write_text(text, encoding="utf-8")
            click.echo(
                f"wrote {output}. Apply it with: tracers-frames build OUT --mission {output}",
                err=True,
            )


def _summary(found: Alignment) -> list[str]:
    def row(name: str, value: Any, sigma: Any, unit: str, digits: int) -> tuple[str, str]:
        if np.isnan(value):
            return name, "undetermined by this data"
        if sigma == 0:
            return name, f"held at {value:g} {unit}"
        return name, f"{value:+.{digits}f} +/- {sigma:.{digits}f} {unit}"

    turns = zip(
        "XYZ"[: 2 + (found.fitted == "turn")],
        found.turn_arcsec,
        found.turn_sigma_arcsec,
        strict=False,
    )
    rows = [
        row(f"Turn about {axis} of TSCS", value, sigma, "arcsec", 2) for axis, value, sigma in turns
    ]
    if found.fitted == "clock":
        rows.append(
            row("To add to the times", found.clock_offset_s, found.clock_offset_sigma_s, "s", 7)
        )
    for label, axes, values, sigmas, unit, digits in (
        ("Offset in {}", "XYZ", found.offset_nt, found.offset_sigma_nt, "nT", 3),
        ("Gain of {}", "XYZ", found.gain, found.gain_sigma, "", 7),
        (
            "Angle {} less 90 deg",
            AXIS_PAIRS,
            found.skew_arcsec,
            found.skew_sigma_arcsec,
            "arcsec",
            2,
        ),
        ("External field in SM {}", "XYZ", found.external_sm_nt, found.external_sigma_nt, "nT", 2),
    ):
        rows += [
            row(label.format(axis), value, sigma, unit, digits)
            for axis, value, sigma in zip(axes, values, sigmas, strict=True)
        ]
    rows.append(
        ("RMS from IGRF", f"{found.rms_before_nt:.2f} nT before, {found.rms_after_nt:.2f} nT after")
    )
    lines = [
        f"{found.frame} against IGRF, from {found.rows:,} rows with {found.outliers:,} outliers",
        *table_lines(rows),
        "",
        "The RMS after has the whole fit taken out, with the external field and all that is "
        "undetermined. Corrected data will be further from IGRF.",
        found.note,
        *([] if found.note.startswith(WRONG_CLOCK) else _advice(found)),
    ]
    return [
        part for line in lines for part in textwrap.wrap(line, 100, break_on_hyphens=False) or [""]
    ]


def _advice(found: Alignment) -> list[str]:
    lines = []
    if found.undetermined:
        lines.append(
            "What is undetermined needs the field to change more in the body: give whole orbits "
            "from a quiet day. An offset along an axis that never turns looks like an "
            "external field."
        )
    if np.isnan(found.axes).any() or max(found.turn_sigma_arcsec[:2]) > _WIDE_TILT_ARCSEC:
        lines.append(_turn_remedy(found))
    stretch = np.r_[found.gain - 1, found.skew_arcsec]
    if np.any(
        np.abs(stretch) > ESTABLISHED_SIGMAS * np.r_[found.gain_sigma, found.skew_sigma_arcsec]
    ):
        lines.append(
            "A kernel holds only the nearest rotation. The gains and angles stay in the data until "
            "you correct them."
        )
    if found.established_offset_nt.any():
        listed = ",".join(f"{nt:.3f}" if nt else "0" for nt in found.established_offset_nt)
        lines.append(
            "No kernel holds offsets. Take out those that are established with: convert "
            f"--subtract-igrf --offset={listed}"
        )
    else:
        lines.append("No offset is established.")
    is_doubted = np.abs(found.offset_nt) > ESTABLISHED_SIGMAS * found.offset_sigma_nt
    if axes := np.compress(is_doubted & (found.established_offset_nt == 0), list("XYZ")).tolist():
        lines.insert(
            -1,
            f"The offset in {' and '.join(axes)} could be an external field. With a sigma over "
            f"{SHARP_OFFSET_NT:g} nT, it is established only beyond a storm's {STORM_NT:g} nT.",
        )
    return lines


def _turn_remedy(found: Alignment) -> str:
    if found.note.startswith(WRONG_CLOCK):
        return found.note
    check = "`tracers-frames identify` checks the frame and the times."
    if (found.gain_sigma == 0).all():
        return check
    return f"If the gains and angles are calibrated, --hold-gains may sharpen the turn. {check}"


def _mission_text(kernels: KernelSet, found: Alignment) -> str:
    """A mission file replaces the tree's earlier one, so it must repeat all that that one said."""
    instrument = without_satellite(found.frame)
    if instrument not in INSTRUMENTS:
        raise InputError(
            f"A mission file aligns only instruments, not {found.frame}. Name the sensor with "
            "--from."
        )
    if np.isnan(found.axes).any():
        raise InputError(
            "No mission file is written, since the data leaves open: "
            f"{', '.join(found.undetermined)}. {_turn_remedy(found)}"
        )
    content: dict[str, Any] = {}
    for path in load_list_of(kernels).meta_kernels:
        if manifest := manifest_of(path, read_text_kernel(path)):
            content = copy.deepcopy(manifest.mission)
    table = content = content | {"format_version": FORMAT_VERSION}
    for key in ("satellites", str(satellite_in(found.frame)), "instruments", instrument):
        table = table.setdefault(key, {})
    table["axes"] = found.axes.tolist()
    return (
        "".join(f"# {line}".rstrip() + "\n" for line in _summary(found))
        + "\n"
        + tomli_w.dumps(content)
    )
