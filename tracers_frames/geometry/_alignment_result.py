"""What `align` found, and that in words."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from tracers_frames._common.text_layout import table_lines, wrapped
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray

ESTABLISHED_SIGMAS = 3
# An offset known less sharply leans on a guess of the external field, so it must exceed a storm's.
SHARP_OFFSET_NT, STORM_NT = 2.0, 100.0
AXIS_PAIRS = ("YZ", "ZX", "XY")
WRONG_CLOCK = "The clock looks wrong"
# Spin alone gives the tilt far more sharply.
_WIDE_TILT_ARCSEC = 60
_unknown = partial(np.full, 3, np.nan)


@dataclass(frozen=True, eq=False)
class Residuals:
    """Measured minus IGRF in GEI2000, by the kernels' axes and by the fit; NaN at outliers."""

    time: Time
    before_nt: FloatArray
    after_nt: FloatArray


@dataclass(frozen=True, eq=False)
class Alignment:
    """What `align` found. Each sigma is one standard deviation. `print` adds advice.

    - `frame`: the sensor's frame.
    - `fitted`: "turn" or "clock". With "clock", the turn about Z is held at zero.
    - `axes`: (3, 3), the rotation nearest to the sensor's X, Y and Z, as rows in TSCS. NaN if a
      turn is undetermined.
    - `turn_arcsec`, `turn_sigma_arcsec`: (3,), from the kernels' axes, about X, Y and Z of TSCS.
    - `offset_nt`, `offset_sigma_nt`: (3,), the offset that the data includes, in the sensor's axes.
    - `established_offset_nt`: (3,), the offsets to subtract: those beyond three sigma, and also
      beyond 100 nT if sigma is over 2 nT. The others are zero.
    - `gain`, `gain_sigma`: (3,), each axis's reading over the true field along it.
    - `skew_arcsec`, `skew_sigma_arcsec`: (3,), the angles YZ, ZX and XY between axes, less 90 deg.
    - `external_sm_nt`, `external_sigma_nt`: (3,), the mean uniform field beyond IGRF, in SM.
    - `clock_offset_s`, `clock_offset_sigma_s`: to be added to the data's times. None with "turn".
    - `rms_before_nt`, `rms_after_nt`: the misfit to IGRF, by the kernels' axes and by the fit.
      The second has all that was fitted taken out, with the external field and the undetermined.
    - `rows`, `outliers`: how many rows were used, and how many of those are outliers.
    - `undetermined`: the names of what the data cannot settle. Those values are NaN. A value
      that is many sigma from nominal is given, however wide its sigma. Otherwise the limits of
      sigma are 0.1 deg, 0.2% and 10 nT, and 30 nT for the external field.
    - `note`: what the fit had to assume, in words.
    - `residuals`, `longest_run`: the misfit of the used rows, and of the longest evenly spaced
      stretch. Each has `time`, and (N, 3) `before_nt` and `after_nt` in GEI2000.
    """

    frame: str
    fitted: str
    axes: FloatArray
    turn_arcsec: FloatArray
    turn_sigma_arcsec: FloatArray
    offset_nt: FloatArray
    offset_sigma_nt: FloatArray
    clock_offset_s: float | None
    clock_offset_sigma_s: float | None
    rms_before_nt: float
    rms_after_nt: float
    rows: int
    outliers: int
    undetermined: tuple[str, ...]
    note: str
    residuals: Residuals = field(repr=False)
    longest_run: Residuals = field(repr=False)
    established_offset_nt: FloatArray = field(default_factory=_unknown)
    gain: FloatArray = field(default_factory=_unknown)
    gain_sigma: FloatArray = field(default_factory=_unknown)
    skew_arcsec: FloatArray = field(default_factory=_unknown)
    skew_sigma_arcsec: FloatArray = field(default_factory=_unknown)
    external_sm_nt: FloatArray = field(default_factory=_unknown)
    external_sigma_nt: FloatArray = field(default_factory=_unknown)

    def __str__(self) -> str:
        return _summary(self)


def _summary(found: Alignment) -> str:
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
    return "\n".join(map(wrapped, lines))


def _advice(found: Alignment) -> list[str]:
    lines = []
    if found.undetermined:
        lines.append(
            "What is undetermined needs the field to change more in the body: give whole orbits "
            "from a quiet day. An offset along an axis that never turns looks like an "
            "external field."
        )
    if np.isnan(found.axes).any() or max(found.turn_sigma_arcsec[:2]) > _WIDE_TILT_ARCSEC:
        lines.append(turn_remedy(found))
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


def turn_remedy(found: Alignment) -> str:
    if found.note.startswith(WRONG_CLOCK):
        return found.note
    check = "`tracers-frames identify` checks the frame and the times."
    if (found.gain_sigma == 0).all():
        return check
    return f"If the gains and angles are calibrated, --hold-gains may sharpen the turn. {check}"
