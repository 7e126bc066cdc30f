"""Separation and coverage against time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tracers_frames import geometry
from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Gaps
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._spice import timeline
from tracers_frames.geometry._separation import DESIGN_LAG_S
from tracers_frames.geometry._spans import usable_span
from tracers_frames.plots import _style
from tracers_frames.plots._time_axis import utc_axis

_FILLS: dict[str, dict[str, Any]] = {
    "measured": {"facecolor": _style.BLUE},
    "predicted": {"facecolor": _style.GREEN, "hatch": "//"},
    "modelled": {"facecolor": _style.ORANGE, "hatch": "xx"},
    timeline.UNLABELLED: {"facecolor": "0.75"},
}


def separation(
    kernels: KernelSet, start: Any = None, stop: Any = None, *, gaps: Gaps = "raise"
) -> Figure:
    """Draw TS2's lead against the design band, the range, and the offsets across the track.

    The span defaults to the time that both orbits cover.

    >>> figure = plots.separation(ks, "2026-02-03T04:00", "2026-02-03T06:00")
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['TS2 ahead of TS1 (s)', 'Range (km)', 'TS2 in TS1_VNB (km)']
    >>> figure.savefig("separation.png")
    """
    span = usable_span(kernels, SATELLITES, start, stop, gaps)
    et = _style.sample_et(span, 60.0)
    table = geometry.separation(kernels, Time.from_et(et))
    closest = geometry.closest_approach(kernels, start, stop, gaps=gaps)
    days = date2num(table["time"])
    figure = _style.new_figure(9, 7)
    lead, distance, across = figure.subplots(3, 1, sharex=True)

    lead_s = np.where(table["leader"] == "TS1", -1, 1) * table["lag_s"]
    lead.plot(days, lead_s, color=_style.BLUE)
    for place, sign in enumerate(np.unique(np.sign(lead_s[np.abs(lead_s) > 0]))):
        label = None if place else "Design band, {:g} to {:g} s".format(*DESIGN_LAG_S)
        lead.axhspan(*(sign * limit for limit in DESIGN_LAG_S), color="0.9", zorder=0, label=label)
    lead.set(ylabel="TS2 ahead of TS1 (s)", title="Separation of TS2 from TS1")
    distance.plot(days, table["range_km"], color=_style.BLUE)
    least_km = closest["range_km"]
    distance.plot(
        date2num(closest["time"]),
        least_km,
        "v",
        color=_style.VERMILION,
        clip_on=False,
        label=f"Closest: {least_km[0]:.1f} km",
    )
    distance.set_ylabel("Range (km)")
    across.plot(
        days,
        table["b_km"],
        color=_style.ORANGE,
        linewidth=1,
        linestyle="--",
        label="B (near zenith)",
    )
    across.plot(days, table["n_km"], color=_style.BLUE, linewidth=1, label="N (orbit normal)")
    across.set_ylabel("TS2 in TS1_VNB (km)")
    for axes in (lead, distance, across):
        axes.grid(alpha=0.3)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.margins(x=0)
        if axes.get_legend_handles_labels()[0]:
            above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
            axes.legend(ncols=2, fontsize=9, frameon=False, **above)
    figure.align_ylabels()
    utc_axis(across)
    _style.label_if_modelled(figure, kernels, SATELLITES, span)
    return figure


def coverage(kernels: KernelSet, names: Iterable[str] = ()) -> Figure:
    """Draw when each frame or body has data, and of what quality.

    Without `names`, it shows Earth's main frames, and each satellite's orbit and main frames.

    >>> figure = plots.coverage(ks, ["TS2", "TS2_MAG"])
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['TS2', 'TS2_MAG']
    >>> figure.savefig("coverage.png")
    """
    names = [names] if isinstance(names, str) else names
    with furnished(kernels) as request:
        chosen = [name.upper() for name in names] or timeline.usual_rows(request.catalog)
        rows = {name: timeline.quality_windows(request.catalog.chain(name)) for name in chosen}
    shown = Windows(timeline.span_to_show(rows))
    figure = _style.new_figure(9, 1.8 + 0.26 * len(rows))
    axes = figure.subplots()
    for place, split in enumerate(rows.values()):
        for label, windows in split.items():
            days = date2num(Time.from_et((windows & shown).bounds).datetime64)
            bars = [(first, last - first) for first, last in days]
            axes.broken_barh(
                bars, (place - 0.36, 0.72), edgecolor="white", linewidth=0, **_FILLS[label]
            )
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(ylim=(len(rows) - 0.4, -0.6), title="Coverage, by the weakest data behind each frame")
    axes.set_xlim(*date2num(Time.from_et(shown.bounds[0]).datetime64))
    utc_axis(axes)
    keys = [Patch(label=label, edgecolor="white", **fill) for label, fill in _FILLS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    return figure
