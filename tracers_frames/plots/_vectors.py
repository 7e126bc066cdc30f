"""A series of vectors against time, MLAT and MLT."""

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.figure import Figure

from tracers_frames import geometry
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._data.record import VECTORS
from tracers_frames._data.series import long_steps
from tracers_frames._data.units import kind_of, size_in
from tracers_frames._fields.derivations import satellite_of
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._arguments import flat_series, timed_samples
from tracers_frames.plots import _style

_BINS = 4000


def series(
    kernels: KernelSet,
    vectors: Any,
    times: Any,
    frame: str,
    *,
    satellite: str | None = None,
    unit: str | None = None,
    title: str = "",
) -> Figure:
    """Draw (N, 3) vectors against time, with MLAT and MLT below and the cusp passes shaded.

    The vectors are already in `frame`; nothing is rotated or rescaled. `unit` labels the axes.
    `satellite` is needed only where the frame does not name one.

    >>> times = np.arange("2026-02-03T04:35", "2026-02-03T04:55", 10, dtype="M8[s]")
    >>> b_nt = geometry.igrf_field(ks, ks.position("TS2", times, "GSM"), times, "GSM")
    >>> figure = plots.series(ks, b_nt, times, "GSM", satellite="TS2", unit="nT")
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['X (nT)', 'Y (nT)', 'Z (nT)']
    >>> figure.savefig("field.png")
    """
    satellite, samples = (
        satellite_of(satellite, frame),
        timed_samples(kernels, vectors, VECTORS, times, None),
    )
    values, et = flat_series(kernels, samples)
    et, rows = np.unique(et, return_index=True)
    values, et = values[rows[~np.isnan(et)]], et[~np.isnan(et)]
    if len(et) < 2 or np.isnan(values).all():
        raise InputError("There is nothing to draw: fewer than two rows have a time and a value.")
    ends, unit = Time.from_et(et[[0, -1]]), unit or samples.unit
    unit = kind_of(unit) if size_in(unit, kind_of(unit)) == 1 else unit
    cusps = geometry.passes(kernels, satellite, ends[0], ends[1], gaps="nan")
    figure = Figure(figsize=(10, 6.8), layout="constrained")
    panels = figure.subplots(3, 1, sharex=True)
    for axes, axis, column in zip(panels, "XYZ", values.T, strict=True):
        shown_et, shown = _outline(et, column)
        axes.plot(
            date2num(Time.from_et(shown_et).datetime64), shown, color=_style.BLUE, linewidth=0.8
        )
        for place, pair in enumerate(zip(cusps["entry"], cusps["exit"], strict=True)):
            axes.axvspan(
                *date2num(pair), color="0.88", zorder=0, label=None if place else "In the cusp band"
            )
        axes.set_ylabel(_style.plain(f"{axis} ({unit})" if unit else axis))
        axes.grid(alpha=0.3)
    limits = date2num(ends.datetime64)
    ticks = AutoDateLocator(minticks=4, maxticks=9).tick_values(*num2date(limits))
    ticks = ticks[(ticks >= limits[0]) & (ticks <= limits[1])]
    moments = np.array([moment.replace(tzinfo=None) for moment in num2date(ticks)], "M8[us]")
    where = geometry.track(kernels, satellite, moments, ["mlat_deg", "mlt_h"], gaps="nan")
    span_s = et[-1] - et[0]
    part = (
        slice(5, 16)
        if span_s > 86400
        else slice(11, 16 if span_s > 600 else 19 if span_s > 10 else 23)
    )
    labels = [
        f"{str(moment)[part].replace('T', ' ')}\n{mlat:.1f}\n{mlt:.1f}".replace("nan", "-")
        for moment, mlat, mlt in zip(moments, where["mlat_deg"], where["mlt_h"], strict=True)
    ]
    panels[-1].set_xticks(ticks, labels)
    panels[-1].set_xlim(limits)
    panels[-1].annotate(
        "UTC\nMLAT (deg)\nMLT (h)",
        (0, 0),
        (-28, -7),
        "axes fraction",
        "offset points",
        ha="right",
        va="top",
    )
    if len(cusps["entry"]):
        panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    name = f"{title}, in {frame}" if title else f"{satellite}, in {frame}"
    panels[0].set_title(_style.plain(f"{name}, from {et_to_text(et[0], 0)} UTC"), loc="left")
    _style.label_if_modelled(figure, kernels, [satellite], Windows(et[[0, -1]]))
    return figure


def _outline(et: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Keep each bin's least and greatest value, so that no spike is lost, and break at gaps."""
    opens = np.append(True, long_steps(et, None, np.inf))
    starts = np.flatnonzero(
        opens | (np.diff((et - et[0]) // (np.ptp(et) / _BINS), prepend=-1) != 0)
    )
    extremes = np.column_stack(
        [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
    ).ravel()
    breaks = 2 * np.flatnonzero(opens[starts])[1:]
    shown_et = np.repeat(et[starts], 2)
    return np.insert(shown_et, breaks, shown_et[breaks]), np.insert(extremes, breaks, np.nan)
