"""A series of vectors against time, MLAT and MLT."""

import logging
from typing import Any

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from tracers_frames._common.errors import InputError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.labels.units import kind_of, size_in
from tracers_frames._common.mission import CUSP_MLAT_DEG
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._data.containers import unwrap
from tracers_frames._data.quantities import PLANAR, VECTORS
from tracers_frames._data.series import long_steps
from tracers_frames._data.stated_frames import require_frame
from tracers_frames._fields.derivations import satellite_of
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.geometry._arguments import flat_series, timed_samples
from tracers_frames.geometry._passes import COORDINATES, pass_bounds_et
from tracers_frames.geometry._spans import joint_chain
from tracers_frames.plots import _style
from tracers_frames.plots._axis_names import component_names, quantity_of
from tracers_frames.plots._time_axis import label_time_axis

_BINS = 4000
_log = logging.getLogger("tracers_frames")


def series(
    kernels: KernelSet,
    vectors: Any,
    times: Any,
    frame: str,
    *,
    satellite: str | None = None,
    unit: str | None = None,
    title: str = "",
    quantity: str | None = None,
    coordinates: str = "dipole",
) -> Figure:
    """Draw (N, 3) or (N, 2) vectors against time, over MLAT and MLT, with cusp passes shaded.

    The vectors are already in `frame`; nothing is rotated or rescaled. `quantity`, such as "B" or
    "Current density", and `unit` label the axes. Without them, the data's own names and unit do.

    `coordinates` is "dipole" or "aacgm", for the rows under the axis and for the cusp band.
    `satellite` is needed only where the frame does not name one. Without its orbit, the axis has
    UTC alone.

    >>> times = np.arange("2026-02-03T04:35", "2026-02-03T04:55", 10, dtype="M8[s]")
    >>> b_nt = geometry.igrf_field(ks, ks.position("TS2", times, "GSM"), times, "GSM")
    >>> figure = plots.series(ks, b_nt, times, "GSM", satellite="TS2", unit="nT")
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['B$_x$ GSM (nT)', 'B$_y$ GSM (nT)', 'B$_z$ GSM (nT)']
    >>> figure.savefig("field.png")
    """
    if coordinates not in COORDINATES:
        raise InputError(f"The coordinates are dipole or aacgm, not {coordinates!r}.")
    satellite, unwrapped = satellite_of(satellite, frame), unwrap(vectors, times)
    form = PLANAR if unwrapped.values.shape[-1:] == (2,) else VECTORS
    with furnished(kernels) as request:
        require_frame(request, unwrapped.description, frame.upper())
    samples = timed_samples(kernels, unwrapped, form, times, None)
    values, et = flat_series(kernels, samples)
    et, rows = np.unique(et, return_index=True)
    values, et = values[rows[~np.isnan(et)]], et[~np.isnan(et)]
    if len(et) < 2 or np.isnan(values).all():
        raise InputError("There is nothing to draw: fewer than two rows have a time and a value.")
    ends, unit = Time.from_et(et[[0, -1]]), unit or samples.unit
    unit = kind_of(unit) if size_in(unit, kind_of(unit)) == 1 else unit
    covered = _orbit_within(kernels, satellite, Windows(et[[0, -1]]))
    cusps = Time.from_et(
        pass_bounds_et(kernels, satellite, covered, coordinates=coordinates)
    ).datetime64
    quantity = quantity_of(unwrapped.description, unit) if quantity is None else quantity
    names = component_names(quantity, frame, unit)
    figure = _style.new_figure(9, 6.6)
    band = "Cusp band: {:g} to {:g}\u00b0, dayside".format(*CUSP_MLAT_DEG)
    panels = figure.subplots(values.shape[1], 1, sharex=True, squeeze=False)[:, 0]
    for axes, name, column in zip(panels, names, values.T, strict=False):
        shown_et, shown = _outline(et, column)
        axes.plot(
            date2num(Time.from_et(shown_et).datetime64), shown, color=_style.BLUE, linewidth=0.8
        )
        for place, pair in enumerate(cusps):
            axes.axvspan(*date2num(pair), color="0.92", zorder=0, label=None if place else band)
        axes.set_ylabel(name)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
    panels[-1].set_xlim(date2num(ends.datetime64))
    label_time_axis(panels[-1], kernels, satellite, COORDINATES[coordinates] if covered else ())
    if len(cusps):
        keys = panels[0].get_legend_handles_labels()
        figure.legend(*keys, loc="outside lower right", fontsize=9, frameon=False)
    figure.align_ylabels()
    name = f"{title}, in {frame}" if title else f"{satellite}, in {frame}"
    panels[0].set_title(_style.plain(f"{name}, from {et_to_text(et[0], 0)} UTC"), loc="left")
    _style.label_if_modelled(figure, kernels, [satellite], Windows(et[[0, -1]]))
    return figure


def _orbit_within(kernels: KernelSet, satellite: str, span: Windows) -> Windows:
    covered = span & joint_chain(kernels, [satellite, "SM"]).windows
    if not covered:
        _log.warning(
            "There is no orbit of %s at these times, so MLAT, MLT and the cusp are left out. %s",
            *(satellite, _style.ORBIT_REMEDY.format(satellite)),
        )
    # A file's positions often end a sample before its data, which the picture cannot show.
    elif holes := (span - covered).longer_than(span.duration_s / 200):
        _log.warning(
            "%s has no orbit from %s UTC, so MLAT, MLT and the cusp are left out there.",
            *(satellite, describe_windows(holes)),
        )
    return covered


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
