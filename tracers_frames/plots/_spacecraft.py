"""The sensors and thrusters, as the loaded kernels place and turn them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tracers_frames._common.mission import INSTRUMENTS, tracers_name
from tracers_frames._common.types import FloatArray
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._thrusters import origin_in_body_m, thruster_frames
from tracers_frames.plots import _style

_AXIS_COLOURS = {"X": _style.VERMILION, "Y": _style.GREEN, "Z": _style.BLUE}
_ARROW_M = 0.16
# Each view: its title, and its rightward, upward and outward directions in TSCS.
_VIEWS = (
    ("From +Z", "XY", np.eye(3)),
    ("From -Y", "XZ", np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])),
)


def spacecraft(kernels: KernelSet, satellite: str = "TS2") -> Figure:
    """Draw every sensor's axes and every thruster's force in TSCS, from above and from the side.

    Lengths are in metres. The shipped kernels are enough for it.

    >>> figure = plots.spacecraft(tf.KernelSet(), "TS1")
    >>> figure.get_suptitle()
    'TS1: sensor axes and thrusters'
    >>> figure.savefig("spacecraft.png")
    """
    satellite = tracers_name(satellite)
    body = f"{satellite}_TSCS"
    figure = _style.new_figure(12, 6.4)
    for axes, (title, shown, view) in zip(figure.subplots(1, 2), _VIEWS, strict=True):
        for sensor in INSTRUMENTS:
            frame = f"{satellite}_{sensor}"
            origin_m, directions = (
                view @ origin_in_body_m(kernels, frame),
                kernels.rotation(None, body, frame),
            )
            seen = directions @ view.T
            for (axis, colour), direction in zip(_AXIS_COLOURS.items(), seen, strict=True):
                # Two axes that fall on one another in this view share a label.
                alike = [
                    n
                    for n, o in zip("XYZ", seen, strict=True)
                    if np.allclose(o[:2], direction[:2], atol=0.1)
                ]
                _draw_direction(
                    axes, origin_m, direction, colour, ",".join(alike) if axis == alike[-1] else ""
                )
            label = sensor
            if shown == "XY" and sensor in ("MAG", "MAGIC"):
                turn_deg = np.degrees(np.arctan2(directions[0, 1], directions[0, 0]))
                label += f"\nX at {turn_deg:+.1f}\u00b0"
            _name(
                axes, origin_m, seen.sum(axis=0) if shown == "XY" else seen[2], label, weight="bold"
            )
        for frame in thruster_frames(kernels, satellite):
            origin_m, force = (
                view @ origin_in_body_m(kernels, frame),
                view @ kernels.rotation(None, body, frame)[2],
            )
            _draw_direction(axes, origin_m, 0.7 * force, _style.GREY, "")
            _name(axes, origin_m, np.array([0.0, 1.0]), f"T{frame.rpartition('_')[2]}", color="0.3")
        axes.axhline(0, color="0.85", linewidth=0.8, zorder=0)
        axes.axvline(0, color="0.85", linewidth=0.8, zorder=0)
        axes.set(
            title=title,
            aspect="equal",
            xlabel=f"TSCS {shown[0]} (m)",
            ylabel=f"TSCS {shown[1]} (m)",
        )
        axes.margins(0.18)
        axes.set_adjustable("datalim")
    keys = [
        Line2D([], [], color=colour, label=f"Sensor +{axis}")
        for axis, colour in _AXIS_COLOURS.items()
    ]
    keys.append(Line2D([], [], color=_style.GREY, label="Thruster force"))
    for marker, label in (("o", "Toward the viewer"), ("x", "Away")):
        keys.append(
            Line2D(
                [], [], color="black", marker=marker, linestyle="", fillstyle="none", label=label
            )
        )
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)
    figure.suptitle(f"{satellite}: sensor axes and thrusters")
    return figure


def _draw_direction(
    axes: Axes, origin_m: FloatArray, direction: FloatArray, colour: str, label: str
) -> None:
    if np.hypot(*direction[:2]) < 0.1:
        marker = "o" if direction[2] > 0 else "x"
        axes.plot(
            *origin_m[:2], marker, color=colour, fillstyle="none", markersize=9, markeredgewidth=1.8
        )
        return
    start, tip = origin_m[:2], origin_m[:2] + _ARROW_M * direction[:2]
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.6, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tuple(tip), tuple(start), arrowprops=arrow)
    beyond = tip + (0.02 + 0.015 * len(label)) * direction[:2] / np.hypot(*direction[:2])
    axes.text(beyond[0], beyond[1], label, color=colour, ha="center", va="center", fontsize=9)
    axes.update_datalim([start, tip])


def _name(axes: Axes, origin_m: FloatArray, crowded: FloatArray, text: str, **style: Any) -> None:
    """Write on the side that the arrows leave free."""
    length = np.hypot(*crowded[:2])
    x, y = -crowded[:2] / length if length > 0.1 else (0.0, -1.0)
    across = "center" if abs(x) < 0.3 else "left" if x > 0 else "right"
    vertical = "center" if abs(y) < 0.3 else "bottom" if y > 0 else "top"
    axes.annotate(
        text,
        tuple(origin_m[:2]),
        (8 * x, 8 * y),
        textcoords="offset points",
        ha=across,
        va=vertical,
        fontsize=9,
        **style,
    )
