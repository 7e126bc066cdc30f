"""The field lines of a pass, open and closed, in GSM."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Wedge

from tracers_frames import geometry
from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._fields.magnetosphere import LIMIT_RE
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._spans import Grid, usable_span
from tracers_frames.plots import _polar, _style
from tracers_frames.plots._time_axis import label_time_axis

_USUAL_LINES, _MOST_LINES = 21, 1000
# An open line is followed this far, or as far as the closed ones go.
_OPEN_REACH_RE = 20.0
# By `FieldLine.closed`.
_LINES: dict[bool | None, dict[str, Any]] = {
    True: {"color": _style.BLUE, "linestyle": "-"},
    False: {"color": _style.VERMILION, "linestyle": (0, (4, 2))},
    None: {"color": _style.GREY, "linestyle": ""},
}
_MARKS: dict[bool | None, dict[str, Any]] = {
    True: {"marker": "o"},
    False: {"marker": "o", "markerfacecolor": "white"},
    None: {"marker": "x"},
}


def field_lines(
    kernels: KernelSet,
    satellite: str,
    start: Any,
    stop: Any,
    *,
    external: geometry.ExternalField | None = None,
    step_s: float | None = None,
    closed_within_re: float = LIMIT_RE,
    gaps: Gaps = "raise",
    progress: Callable[[float, float], None] | None = None,
) -> Figure:
    """Draw a satellite's field lines in GSM, seen from dawn and from the north.

    Closed lines are solid, and open ones dashed. Below them, each line's time and MLAT is marked.
    There are 21 lines, or one every `step_s`. Without `external` the field is IGRF alone, which
    says nothing of the real magnetosphere's open lines.

    >>> t89 = geometry.ExternalField("t89", kp=2)
    >>> span = "2026-02-03T04:45", "2026-02-03T04:55"
    >>> figure = plots.field_lines(ks, "TS2", *span, external=t89)
    >>> print(figure.get_suptitle())
    Field lines of TS2, 2026-02-03T04:45:00 to 2026-02-03T04:55:00 UTC
    IGRF and T89 with kp=2
    >>> figure.savefig("lines.png")
    """
    if start is None or stop is None:
        raise InputError("Give the start and the stop of a pass. `passes` lists them.")
    satellite = satellite_name(satellite)
    span = usable_span(kernels, [satellite, "GSM"], start, stop, gaps)
    time = Time.from_et(np.linspace(span.starts[0], span.stops[-1], _USUAL_LINES))
    if step_s is not None:
        if (grid := Grid(start, stop, step_s)).size > _MOST_LINES:
            raise InputError(
                f"That is {grid.size:,} lines, and at most {_MOST_LINES:,} are drawn. Take a "
                "longer step."
            )
        time = grid.block(0)
    tracing: dict[str, Any] = {"closed_within_re": closed_within_re, "progress": progress}
    lines = geometry.field_lines(kernels, satellite, time, external=external, gaps=gaps, **tracing)
    if all(line.closed is None for line in lines):
        raise InputError(
            "There is no line to draw: at these times the drivers or the orbit have no values. "
            "Give drivers that cover the pass."
        )
    low_re, high_re = _view_re(lines)
    width_re, depth_re, height_re = high_re - low_re
    # The views stand side by side at one scale.
    views_in = float(np.clip(4.4 * max(depth_re, height_re) / width_re, 2.5, 6))
    figure = _style.new_figure(10, views_in + 3.5)
    cells = figure.add_gridspec(2, 2, height_ratios=[views_in, 1.1])
    for column, (up, title) in enumerate(((2, "From dawn"), (1, "From the north"))):
        axes = figure.add_subplot(cells[0, column])
        _draw_view(axes, lines, up)
        reach_re = (low_re[up] + high_re[up] + np.array([-1, 1]) * max(depth_re, height_re)) / 2
        axes.set(xlim=(low_re[0], high_re[0]), ylim=reach_re, aspect="equal")
        axes.set_title(f"{title}, Sun to the right", fontsize=10)
    _draw_times(figure.add_subplot(cells[1, :]), kernels, satellite, time, lines)
    opened = f"Open: not closed within {closed_within_re:g} R$_E$"
    labels = {True: "Closed", False: opened, None: "Not traced"}
    keys = [
        Line2D([], [], label=labels[closed], **_LINES[closed], **_MARKS[closed])
        for closed in _LINES
        if any(line.closed is closed for line in lines)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, handlelength=4)
    title = _polar.title_of(f"Field lines of {satellite}", {satellite: span})
    figure.suptitle(f"{title}\n{_style.field_caption(external, 100)}", fontsize=11)
    _style.label_if_modelled(figure, kernels, [satellite], span)
    return figure


def _view_re(lines: list[geometry.FieldLine]) -> tuple[FloatArray, FloatArray]:
    """Return the corners of a box around Earth, the closed lines, and the start of the others."""
    closed_re = [line.gsm_re for line in lines if line.closed]
    closed_re += [line.satellite_gsm_re[None] for line in lines if line.closed is not None]
    reach_re = max(_OPEN_REACH_RE, np.linalg.norm(np.vstack(closed_re), axis=1).max())
    places_re = np.vstack([line.gsm_re for line in lines])
    places_re = places_re[np.linalg.norm(places_re, axis=1) <= reach_re]
    low_re, high_re = places_re.min(axis=0, initial=-1), places_re.max(axis=0, initial=1)
    middle_re, size_re = (low_re + high_re) / 2, high_re - low_re
    half_re = 0.55 * np.maximum(size_re, 0.7 * size_re.max())
    return middle_re - half_re, middle_re + half_re


def _draw_view(axes: Axes, lines: list[geometry.FieldLine], up: int) -> None:
    for line in lines:
        if line.closed is not None:
            axes.plot(*line.gsm_re[:, [0, up]].T, linewidth=0.9, **_LINES[line.closed])
    axes.add_patch(Circle((0, 0), 1, facecolor="white", edgecolor="black", linewidth=0.8, zorder=3))
    axes.add_patch(Wedge((0, 0), 1, 90, 270, facecolor="0.25", zorder=3))
    axes.set(xlabel="X GSM (R$_E$)", ylabel=f"{'XYZ'[up]} GSM (R$_E$)")
    axes.grid(alpha=0.3)


def _draw_times(
    axes: Axes, kernels: KernelSet, satellite: str, time: Time, lines: list[geometry.FieldLine]
) -> None:
    days = date2num(time.datetime64)
    mlat_deg = geometry.track(kernels, satellite, time, ["mlat_deg"], gaps="nan")["mlat_deg"]
    for closed, marks in _MARKS.items():
        rows = [line.closed is closed for line in lines]
        axes.plot(days[rows], mlat_deg[rows], linestyle="", color=_LINES[closed]["color"], **marks)
    if len(days) == 1:
        axes.set_xlim(days[0] - 1 / 1440, days[0] + 1 / 1440)
    axes.set(ylabel="MLAT (deg)", ymargin=0.15)
    axes.grid(alpha=0.3)
    label_time_axis(axes, kernels, satellite, ["mlt_h"])
