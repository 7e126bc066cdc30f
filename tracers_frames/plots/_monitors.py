"""The monitors of an offset calibration."""

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from tracers_frames.docking import Calibration
from tracers_frames.plots import _style

_CHANNELS = ("Tag difference (s)", "Roll (deg)", "Pitch (deg)", "Yaw (deg)")


def monitors(calibration: Calibration, title: str = "Offset monitors") -> Figure:
    """Draw both monitors, the steps, the stretch calibrated on, and the adopted pair."""
    days = date2num(calibration.times.datetime64)
    steps_days = np.diff(days)
    breaks = np.flatnonzero(steps_days > 5 * np.median(steps_days if steps_days.size else 0)) + 1
    figure = Figure(figsize=(9, 8), layout="constrained")
    for channel, (axes, label) in enumerate(
        zip(figure.subplots(4, 1, sharex=True), _CHANNELS, strict=True)
    ):
        axes.axvspan(*days[calibration.used][[0, -1]], color="0.92", label="Calibrated on")
        for values, name, style in (
            (calibration.long_term, "Long-term", {"color": _style.BLUE, "linewidth": 1.8}),
            (
                calibration.short_term,
                "Short-term",
                {"color": _style.ORANGE, "linewidth": 1, "linestyle": "--"},
            ),
        ):
            axes.plot(
                *(np.insert(v, breaks, np.nan) for v in (days, values[:, channel])),
                label=name,
                **style,
            )
        for place, step in enumerate(calibration.steps):
            axes.axvline(days[step], color="black", linestyle=":", label=None if place else "Step")
        adopted = days[calibration.index], calibration.long_term[calibration.index, channel]
        axes.plot(*adopted, "o", color=_style.VERMILION, markeredgecolor="black", label="Adopted")
        axes.set_ylabel(f"Change in\n{label.lower()}")
    _style.date_axis(axes)
    angles = ", ".join(
        f"{n} {getattr(calibration, n + '_deg'):.3f} deg" for n in ("pitch", "yaw", "roll")
    )
    figure.suptitle(f"{title}\nAdopted: {angles}", parse_math=False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure
