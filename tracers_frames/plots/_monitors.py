"""The monitors of an offset calibration."""

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from tracers_frames.docking import Calibration
from tracers_frames.plots import _style
from tracers_frames.plots._time_axis import utc_axis

_ROUNDING = 1e-9
_LABELS = (
    "Change in\ntag difference (s)",
    "Change in\nroll (deg)",
    "Change in\npitch (deg)",
    "Change in\nyaw (deg)",
    "Eigen-angle\nof the change (deg)",
)


def monitors(calibration: Calibration, title: str = "Offset monitors") -> Figure:
    """Draw both monitors, the steps, the stretch calibrated on, and the adopted pair.

    Five panels share a UTC axis: the change in tag difference (s), the changes in roll, pitch and
    yaw (deg), and the eigen-angle (deg), which is the size of those three together.

    >>> minutes = np.arange(186)
    >>> flex_deg = np.outer(np.cos(2 * np.pi * minutes / 92), [0.2, 0, 0])
    >>> offsets = docking.from_pitch_yaw_roll(flex_deg + [-91.4, 0.2, -0.3])
    >>> found = docking.calibrate_offsets(np.datetime64("2007-10-25T14:00") + minutes, offsets)
    >>> figure = plots.monitors(found, "A simulated offset")
    >>> len(figure.axes)
    5
    """
    long_term = np.column_stack([calibration.long_term, calibration.long_term_eigen_deg])
    short_term = np.column_stack([calibration.short_term, calibration.short_term_eigen_deg])
    days = date2num(calibration.times.datetime64)
    steps_days = np.diff(days)
    breaks = np.flatnonzero(steps_days > 5 * np.median(steps_days if steps_days.size else 0)) + 1
    figure = _style.new_figure(9, 9.5)
    for channel, (axes, label) in enumerate(
        zip(figure.subplots(len(_LABELS), 1, sharex=True), _LABELS, strict=True)
    ):
        axes.axvspan(*days[calibration.used][[0, -1]], color="0.92", label="Calibrated on")
        for values, name, style in (
            (long_term, "Long-term", {"color": _style.BLUE, "linewidth": 1.8}),
            (short_term, "Short-term", {"color": _style.ORANGE, "linewidth": 1, "linestyle": "--"}),
        ):
            axes.plot(
                *(np.insert(v, breaks, np.nan) for v in (days, values[:, channel])),
                label=name,
                **style,
            )
        for place, step in enumerate(calibration.steps):
            axes.axvline(days[step], color="black", linestyle=":", label=None if place else "Step")
        adopted = days[calibration.index], long_term[calibration.index, channel]
        axes.plot(*adopted, "o", color=_style.VERMILION, markeredgecolor="black", label="Adopted")
        axes.set_ylabel(label)
        if np.abs(axes.get_ylim()).max() < _ROUNDING:  # Magnified, it would look like a signal.
            axes.set_ylim(-0.05, 0.05)
    figure.align_ylabels()
    utc_axis(axes)
    angles = ", ".join(
        f"{n} {getattr(calibration, n + '_deg'):.3f} deg" for n in ("pitch", "yaw", "roll")
    )
    figure.suptitle(f"{title}\nAdopted: {angles}", parse_math=False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure
