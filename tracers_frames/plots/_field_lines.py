"""The field lines of a pass, open and closed, in GSM."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Wedge
from matplotlib.ticker import MultipleLocator

from tracers_frames import geometry
from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray, Gaps
from tracers_frames._fields.external import as_external, model_of_external
from tracers_frames._fields.magnetosphere import LIMIT_RE
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._spans import Grid, usable_span
from tracers_frames.plots import _polar, _style
from tracers_frames.plots._captions import field_caption
from tracers_frames.plots._time_axis import label_time_axis

_USUAL_LINES, _MOST_LINES = 21, 1000
# An open line is followed this far, or as far as the closed ones go.
_OPEN_REACH_RE = 20.0
# A line's number needs this share of a view's width.
_NUMBER_ROOM = 0.045
_NUMBERS: dict[str, Any] = {"ha": "center", "fontsize": 8, "path_effects": _polar.HALO}
# By `FieldLine.closed`.
_STYLES: dict[bool | None, Any] = {True: "-", False: (0, (4, 2)), None: ""}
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

    Closed lines are solid, and open ones dashed. Below them, each line's time and MLAT is marked
    in its colour. Lines and marks also share a number, where there is room for it.

    There are 21 lines, or one every `step_s`. Without `external` the field is IGRF alone, which
    says nothing of the real magnetosphere's open lines.

    >>> t89 = geometry.ExternalField("t89", kp=2)
    >>> span = "2026-02-03T04:45", "2026-02-03T04:55"
    >>> figure = plots.field_lines(ks, "TS2", *span, external=t89)
    >>> print(figure.get_suptitle())
    Field lines of TS2, 2026-02-03T04:45:00 to 2026-02-03T04:55:00 UTC
    IGRF and T89 with Kp = 2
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
    colours = colormaps["plasma"](np.linspace(0, 0.8, len(lines)))
    numbered = range(0, len(lines), -(-len(lines) // _USUAL_LINES))
    for column, (up, title) in enumerate(((2, "From dawn"), (1, "From the north"))):
        axes = figure.add_subplot(cells[0, column])
        _draw_view(axes, lines, colours, up)
        reach_re = (low_re[up] + high_re[up] + np.array([-1, 1]) * max(depth_re, height_re)) / 2
        axes.set(xlim=(low_re[0], high_re[0]), ylim=reach_re, aspect="equal")
        axes.set_title(f"{title}, Sun to the right", fontsize=10)
        _number_lines(
            axes, {row: lines[row].gsm_re for row in numbered if lines[row].closed is not None}, up
        )
    _draw_times(figure.add_subplot(cells[1, :]), kernels, satellite, time, lines, colours, numbered)
    labels = {True: "Closed", False: _open_label(external, closed_within_re), None: "Not traced"}
    keys = [
        Line2D([], [], label=labels[closed], color="0.3", linestyle=style, **_MARKS[closed])
        for closed, style in _STYLES.items()
        if any(line.closed is closed for line in lines)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, handlelength=4)
    title = _polar.title_of(f"Field lines of {satellite}", {satellite: span})
    figure.suptitle(f"{title}\n{field_caption(external, span, 110)}", fontsize=11)
    _style.label_if_modelled(figure, kernels, [satellite], span)
    return figure


def _open_label(external: Any, closed_within_re: float) -> str:
    """Name every limit at which tracing stops."""
    limit = f"{closed_within_re:g} R$_E$"
    model = None if external is None else model_of_external(as_external(external))
    if model is None or model.least_x_re <= -closed_within_re:
        return f"Open: not closed within {limit}"
    end = f"X = {model.least_x_re:g} R$_E$".replace("-", "\u2212")
    return f"Open: not closed before {end} (where {model.name} ends) or r = {limit}"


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


def _draw_view(axes: Axes, lines: list[geometry.FieldLine], colours: FloatArray, up: int) -> None:
    earth = Circle((0, 0), 1, facecolor="white", edgecolor="black", linewidth=0.8, zorder=3)
    axes.add_patch(earth)
    axes.add_patch(Wedge((0, 0), 1, 90, 270, facecolor="black", alpha=0.25, zorder=3))
    for line, colour in zip(lines, colours, strict=True):
        if line.closed is None:
            continue
        style = {"color": colour, "linewidth": 1.0, "linestyle": _STYLES[line.closed]}
        axes.plot(*line.gsm_re[:, [0, up]].T, **style)
        # What lies before Earth is drawn again, over its disc.
        places_re = _finer(line.gsm_re)
        near_re = np.where(_is_in_front(places_re, up)[:, None], places_re[:, [0, up]], np.nan)
        front = axes.add_collection(LineCollection([near_re], zorder=4, **style), autolim=False)
        front.set_clip_path(earth)
    axes.set(xlabel="X GSM (R$_E$)", ylabel=f"{'XYZ'[up]} GSM (R$_E$)")
    axes.grid(alpha=0.3)


def _finer(places_re: FloatArray) -> FloatArray:
    between_re = np.linspace(places_re[:-1], places_re[1:], 8, endpoint=False, axis=1)
    return np.vstack([between_re.reshape(-1, 3), places_re[-1:]])


def _is_in_front(places_re: FloatArray, up: int) -> BoolArray:
    """With Z up the viewer is at -Y, and with Y up at +Z."""
    return places_re[:, 1] < 0 if up == 2 else places_re[:, 2] > 0


def _number_lines(axes: Axes, lines_re: dict[int, FloatArray], up: int) -> None:
    """Write each line's number on it, where it is farthest from the other lines and numbers."""
    low_re, high_re = np.transpose([axes.get_xlim(), axes.get_ylim()])
    room_re = _NUMBER_ROOM * (high_re - low_re)[0]
    paths = {}
    for row, line_re in lines_re.items():
        places_re = _finer(line_re)
        seen_re = places_re[:, [0, up]]
        is_shown = _is_in_front(places_re, up) | (np.hypot(*seen_re.T) > 1)
        is_shown &= ((seen_re > low_re) & (seen_re < high_re)).all(axis=1)
        paths[row] = np.unique((seen_re[is_shown] @ [8, 8j] / room_re).round()) * room_re / 8
    taken: list[complex] = []
    for row, path in paths.items():
        spots_re = np.column_stack([path.real, path.imag])
        has_room = ((spots_re > low_re + room_re) & (spots_re < high_re - room_re)).all(axis=1)
        spots = path[has_room & (np.abs(path[:, None] - taken) > room_re).all(axis=1)]
        others = np.concatenate([[1e3], *(paths[other] for other in paths if other != row)])
        clear_re = np.abs(spots[:, None] - others).min(axis=1)
        # A number that also lay on another line would be ambiguous.
        if clear_re.max(initial=0) > 0.3 * room_re:
            taken.append(spot := spots[np.argmax(clear_re)])
            axes.text(spot.real, spot.imag, str(row + 1), va="center", zorder=5, **_NUMBERS)


def _draw_times(
    axes: Axes,
    kernels: KernelSet,
    satellite: str,
    time: Time,
    lines: list[geometry.FieldLine],
    colours: FloatArray,
    numbered: range,
) -> None:
    days = date2num(time.datetime64)
    mlat_deg = geometry.track(kernels, satellite, time, ["mlat_deg"], gaps="nan")["mlat_deg"]
    for day, latitude_deg, line, colour in zip(days, mlat_deg, lines, colours, strict=True):
        colour = _style.GREY if line.closed is None else colour
        # A mark beside a pole may overhang the frame, since the axis ends there.
        axes.plot(day, latitude_deg, color=colour, clip_on=False, zorder=3, **_MARKS[line.closed])
    for row in numbered:
        if lines[row].closed is not None:
            axes.text(
                days[row], 1.08, str(row + 1), transform=axes.get_xaxis_transform(), **_NUMBERS
            )
    axes.text(0, 1.08, "Line ", transform=axes.transAxes, ha="right", fontsize=8)
    if len(days) == 1:
        axes.set_xlim(days[0] - 1 / 1440, days[0] + 1 / 1440)
    axes.set(ylabel="MLAT (deg)", ymargin=0.15)
    axes.set_ylim(*np.clip(axes.get_ylim(), -90, 90))
    if np.ptp(axes.get_ylim()) > 100:
        axes.yaxis.set_major_locator(MultipleLocator(45))
    axes.grid(alpha=0.3)
    label_time_axis(axes, kernels, satellite, ["mlt_h"])
