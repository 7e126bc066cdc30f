"""Crossings of a band of MLAT and MLT, and how the spin axis stood during each."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.arrays import Z, angle_between_deg, unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import CUSP_MLAT_DEG, satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps, PathLike
from tracers_frames._common.windows import Windows
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.naming import satellite_in
from tracers_frames._kernel_set import KernelSet
from tracers_frames.coordinates import to_spherical
from tracers_frames.geometry import _magnetic, _spans
from tracers_frames.geometry._track import track

DAYSIDE_MLT_H = (6.0, 18.0)
COORDINATES = {"dipole": ("mlat_deg", "mlt_h"), "aacgm": ("aacgm_lat_deg", "aacgm_mlt_h")}
_HEMISPHERES = {"north": (1,), "south": (-1,), "both": (1, -1)}
_FIRST_STEP_S = 60.0
_EDGE_PRECISION_S = 2e-3
_SHORTEST_PASS_S = 0.1
# No margin of a low orbit changes faster: 0.07 deg/s along the track, with a factor to spare.
_FASTEST_MARGIN_DEG_S = 0.25
_log = logging.getLogger("tracers_frames")


def passes(
    kernels: KernelSet,
    satellite: str,
    start: Any = None,
    stop: Any = None,
    *,
    mlat_deg: tuple[float, float] = CUSP_MLAT_DEG,
    mlt_h: tuple[float, float] = DAYSIDE_MLT_H,
    hemisphere: str = "both",
    labf: ArrayLike | None = None,
    gaps: Gaps = "raise",
    coordinates: str = "dipole",
    progress: Callable[[float, float], None] | None = None,
) -> Columns:
    """Return one row for each pass through a band of |MLAT| and MLT. MLT may wrap: (21, 3).

    The span defaults to the orbit's coverage. `labf` is the ideal spin axis (LABF), as a direction
    in GEI2000. Without it, each hemisphere's is the mean field direction at the centres of its
    passes, which is our choice. Entry and exit are found to 2 ms, and a pass of 0.1 s is not
    missed. The columns are:

    - entry, centre and exit in UTC, duration_s, and hemisphere.
    - mlat_deg and mlt_h at the centre. With `coordinates="aacgm"` the band is in AACGM, and the
      table gains aacgm_lat_deg and aacgm_mlt_h.
    - labf_ra_deg, labf_dec_deg, and cusp_deflection_deg, which is from LABF to the field.
    - attitude_placement_deg, from LABF to the spin axis; bsoff_deg, the sum of those two angles;
      and field_to_spin_axis_deg. These three are NaN without attitude.
    - modelled, and complete, which is false where the span cut a pass short.

    >>> cusps = geometry.passes(ks, "TS2", "2026-02-03T04:00", "2026-02-03T06:00")
    >>> for row in zip(cusps["hemisphere"], cusps["entry"], cusps["duration_s"].round()):
    ...     print(row[0], row[1].astype("M8[s]"), row[2])
    north 2026-02-03T04:41:34 582.0
    south 2026-02-03T05:25:07 284.0
    """
    satellite = satellite_name(satellite)
    if not 0 <= mlat_deg[0] < mlat_deg[1] <= 90:
        raise InputError(
            f"The MLAT band must rise within 0 to 90 deg, not {mlat_deg}. The hemisphere "
            "sets its sign."
        )
    if not all(0 <= hour <= 24 for hour in mlt_h) or mlt_h[0] == mlt_h[1]:
        raise InputError(f"The MLT band must be two different hours from 0 to 24, not {mlt_h}.")
    if hemisphere not in _HEMISPHERES:
        raise InputError(f"The hemisphere is north, south or both, not {hemisphere!r}.")
    span = _spans.searched_span(kernels, [satellite, "SM"], start, stop, gaps)
    found = pass_bounds_et(
        kernels, satellite, span, mlat_deg, mlt_h, hemisphere, coordinates, progress
    )
    table = _describe(kernels, satellite, found, labf, "raise")
    if coordinates == "aacgm":
        centres = band_coordinates(kernels, satellite, found.mean(axis=1), coordinates)
        table |= dict(zip(COORDINATES[coordinates], centres, strict=True))
    return table | {"complete": _spans.is_complete(found, span)}


def pass_bounds_et(
    kernels: KernelSet,
    satellite: str,
    span: Windows,
    mlat_deg: tuple[float, float] = CUSP_MLAT_DEG,
    mlt_h: tuple[float, float] = DAYSIDE_MLT_H,
    hemisphere: str = "both",
    coordinates: str = "dipole",
    progress: Callable[[float, float], None] | None = None,
) -> FloatArray:
    """Return (passes, 2) entries and exits within a span that the orbit covers."""
    half_width_h = ((mlt_h[1] - mlt_h[0]) % 24 or 24) / 2

    def margin_deg(et: FloatArray) -> FloatArray:
        """Return how far inside the band the satellite is; negative outside."""
        if coordinates == "dipole":
            mlat, mlt = _magnetic.from_sm(kernels.position(satellite, Time.from_et(et), "SM"))
        else:  # AACGM is undefined near the equator.
            mlat, mlt = np.nan_to_num(band_coordinates(kernels, satellite, et, coordinates))
        mlat = np.multiply.outer(_HEMISPHERES[hemisphere], mlat).max(axis=0)
        margins = [mlat - mlat_deg[0]] + ([mlat_deg[1] - mlat] if mlat_deg[1] < 90 else [])
        if half_width_h < 12:
            from_middle_h = np.abs((mlt - mlt_h[0] - half_width_h + 12) % 24 - 12)
            margins.append(15 * (half_width_h - from_middle_h) * np.cos(np.radians(mlat)))
        return np.min(margins, axis=0)

    parts = _spans.in_parts(span, progress)
    return Windows.union(Windows(_positive_spans(margin_deg, *part.ends)) for part in parts).bounds


def band_coordinates(
    kernels: KernelSet, satellite: str, et: FloatArray, coordinates: str
) -> FloatArray:
    """Return (2, ...) magnetic latitude and local time; NaN without an orbit."""
    if coordinates not in COORDINATES:
        raise InputError(f"The coordinates are dipole or aacgm, not {coordinates!r}.")
    table = track(kernels, satellite, Time.from_et(et), COORDINATES[coordinates], gaps="nan")
    return np.array([table[name] for name in COORDINATES[coordinates]])


def roi_passes(
    kernels: KernelSet,
    satellite: str,
    roi_list: PathLike,
    start: Any = None,
    stop: Any = None,
    *,
    labf: ArrayLike | None = None,
    gaps: Gaps = "raise",
    encoding: str | None = None,
) -> Columns:
    """As `passes`, for the intervals of a mission ROI list whose centres lie in the span.

    `roi_predicted` marks intervals after the list's own generation epoch.

    `roi_tag` is the list's own tag. There is no column `complete`.

    >>> with open("roi.csv", "w") as file:
    ...     print("Start_Epoch,End_Epoch", file=file)
    ...     print("2026-02-03T04:43:00,2026-02-03T04:49:00", file=file)
    >>> table = geometry.roi_passes(ks, "TS2", "roi.csv")
    >>> print(table["centre"][0], table["mlat_deg"].round(1), table["mlt_h"].round(1))
    2026-02-03T04:46:00.000 [75.3] [13.5]
    """
    satellite = satellite_name(satellite)
    bounds_et, tags, generated_et = _read_roi_list(Path(roi_list), satellite, encoding)
    centres_et = bounds_et.mean(axis=1)
    chosen = _spans.requested_span(kernels, start, stop).contains(centres_et)
    if start is None or stop is None:
        covered = _spans.usable_span(kernels, [satellite, "SM"], start, stop, gaps).contains(
            centres_et
        )
        if left_out := int((chosen & ~covered).sum()):
            _log.info("%s: left out %d intervals that have no orbit.", roi_list, left_out)
        chosen &= covered
    table = _describe(kernels, satellite, bounds_et[chosen], labf, gaps)
    return table | {"roi_tag": tags[chosen], "roi_predicted": bounds_et[chosen, 1] > generated_et}


def _positive_spans(
    margin: Callable[[FloatArray], FloatArray], start_et: float, stop_et: float
) -> FloatArray:
    """Sample finely where the margin is near enough to zero to hide a pass, then bisect."""
    et = np.linspace(start_et, stop_et, int((stop_et - start_et) / _FIRST_STEP_S) + 2)
    values = margin(et)
    while True:
        steps_s, crosses = np.diff(et), np.diff(values > 0)
        may_hide = np.abs(values[:-1]) + np.abs(values[1:]) < _FASTEST_MARGIN_DEG_S * steps_s
        open_steps = np.flatnonzero((crosses | may_hide) & (steps_s > _SHORTEST_PASS_S))
        if not open_steps.size:
            break
        middles_et = et[open_steps] + steps_s[open_steps] / 2
        et, values = (
            np.insert(et, open_steps + 1, middles_et),
            np.insert(values, open_steps + 1, margin(middles_et)),
        )
    steps = np.flatnonzero(crosses)
    exits = values[steps] > 0
    halvings = int(np.ceil(np.log2((steps_s[steps] / _EDGE_PRECISION_S).max(initial=1))))
    inside_et, outside_et = _spans.bisect(
        lambda at_et: margin(at_et) > 0, et[steps + ~exits], et[steps + exits], halvings
    )
    edges = [et[:1][values[:1] > 0], (inside_et + outside_et) / 2, et[-1:][values[-1:] > 0]]
    return np.concatenate(edges).reshape(-1, 2)


def _describe(
    kernels: KernelSet, satellite: str, bounds_et: FloatArray, labf: ArrayLike | None, gaps: Gaps
) -> Columns:
    centre = Time.from_et(bounds_et.mean(axis=1))
    mlat_deg, mlt_h = _magnetic.from_sm(kernels.position(satellite, centre, "SM", gaps=gaps))
    field = unit(_magnetic.satellite_field_nt(kernels, satellite, centre, gaps))
    ideal = np.full(field.shape, np.nan)
    if labf is None:
        for in_hemisphere in (mlat_deg > 0, mlat_deg < 0):
            ideal[in_hemisphere] = unit(field[in_hemisphere].sum(axis=0))
    else:
        given = unit(clean_rows(labf, what="LABF"))
        if given.shape != (3,) or np.isnan(given).any():
            raise InputError("LABF must be one vector in GEI2000 that is not zero.")
        ideal[:] = given
    axis = kernels.transform(Z, centre, f"{satellite}_TSB", "GEI2000", gaps="nan")
    if no_attitude := int(np.isnan(axis[:, 0]).sum()):
        _log.info(
            "%d of %d passes have no attitude, so their attitude columns are blank.",
            no_attitude,
            len(axis),
        )
    deflection_deg, placement_deg = angle_between_deg(field, ideal), angle_between_deg(axis, ideal)
    _, colatitude_deg, ra_deg = to_spherical(ideal).T
    times = (bounds_et[:, 0], centre.et, bounds_et[:, 1])
    return {
        **{
            name: _spans.to_millisecond(et)
            for name, et in zip(("entry", "centre", "exit"), times, strict=True)
        },
        "duration_s": np.diff(bounds_et)[:, 0].round(3),
        "hemisphere": np.select([mlat_deg > 0, mlat_deg < 0], ["north", "south"], ""),
        "mlat_deg": mlat_deg,
        "mlt_h": mlt_h,
        "labf_ra_deg": ra_deg,
        "labf_dec_deg": 90 - colatitude_deg,
        "cusp_deflection_deg": deflection_deg,
        "attitude_placement_deg": placement_deg,
        "bsoff_deg": deflection_deg + placement_deg,
        "field_to_spin_axis_deg": angle_between_deg(field, axis),
        "modelled": _spans.modelled_windows(kernels, [satellite, f"{satellite}_TSB"]).contains(
            centre.et
        ),
    }


def _read_roi_list(
    path: Path, satellite: str, encoding: str | None
) -> tuple[FloatArray, np.ndarray, float]:
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table
    from tracers_frames._data.tables.time_columns import with_clock

    with open_table(path, TableOptions(encoding)) as table:
        columns = table.find("start(epoch|time)?|entry", "(end|stop)(epoch|time)?|exit")
        if columns is None:
            raise InputError(
                f"{path} needs the columns Start_Epoch and End_Epoch. {table.listing()}"
            )
        owner = re.search(r"\bSC\s*=\s*(\w+)", table.preamble)
        if owner and satellite_in(owner[1]) not in (None, satellite):
            raise InputError(
                f"{path} lists the intervals of {owner[1]}, not of {satellite}. Name that "
                "satellite."
            )
        generated = re.search(r"Generation Epoch\s*=\s*([\d\-T:.]+)", table.preamble)
        tag = table.find("(event)?tag")
        bounds, ends = [np.empty((0, 2))], [with_clock(table, [column]) for column in columns]
        tags: list[str] = []
        for block in table.blocks():
            bounds.append(np.column_stack([block.times(end).et for end in ends]))
            backward = ~(bounds[-1][:, 0] <= bounds[-1][:, 1])
            if backward.any():
                block.refuse(
                    int(np.argmax(backward)), "the interval needs a start, then an end. Correct it"
                )
            tags += (
                [text or "" for text in block.columns[tag[0]].to_pylist()]
                if tag
                else [""] * len(block)
            )
    generated_et = float(Time(generated[1]).et) if generated else np.inf
    return np.concatenate(bounds), np.array(tags, dtype=str), generated_et
