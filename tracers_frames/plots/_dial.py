"""The satellites' tracks on dials of magnetic latitude and local time."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tracers_frames._common.mission import CUSP_MLAT_DEG
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._passes import DAYSIDE_MLT_H, band_coordinates
from tracers_frames.plots import _polar, _style

_DEFAULT_SPAN_S = 6 * 3600.0


def dial(
    kernels: KernelSet,
    start: Any = None,
    stop: Any = None,
    *,
    gaps: Gaps = "raise",
    coordinates: str = "dipole",
) -> Figure:
    """Draw each satellite that has an orbit, over the cusp band. Without `stop`, six hours.

    `coordinates` is "dipole" or "aacgm".

    There is one dial for each hemisphere, of magnetic latitude (deg) and local time (h).

    >>> figure = plots.dial(ks, "2026-02-03T04:00", "2026-02-03T05:40")
    >>> figure.get_suptitle()
    'TRACERS tracks, 2026-02-03T04:00:00 to 2026-02-03T05:40:00 UTC'
    >>> figure.savefig("dial.png")
    """
    spans = _polar.spans_to_draw(kernels, start, stop, gaps, _DEFAULT_SPAN_S)

    def place(sign: int, name: str, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        latitude_deg, mlt_h = band_coordinates(kernels, name, et, coordinates)
        return mlt_h * np.pi / 12, 90 - sign * latitude_deg

    figure = _style.new_figure(11, 6.4)
    panels = figure.subplots(1, 2, subplot_kw={"polar": True})
    for axes, (title, sign) in zip(panels, (("North", 1), ("South", -1)), strict=True):
        band = np.linspace(*DAYSIDE_MLT_H, 100) * np.pi / 12
        label = "Cusp band: {:g} to {:g}\u00b0, dayside".format(*CUSP_MLAT_DEG)
        axes.fill_between(
            band, 90 - CUSP_MLAT_DEG[1], 90 - CUSP_MLAT_DEG[0], color="0.87", label=label
        )
        axes.set_theta_zero_location("S")
        axes.set_thetagrids(range(0, 360, 45), [f"{hour:02} h" for hour in range(0, 24, 3)])
        _polar.draw_tracks(axes, spans, partial(place, sign), sign)
        latitude = "AACGM latitude" if coordinates == "aacgm" else "MLAT"
        axes.set_title(
            f"{title}: {latitude} (deg) and MLT (h), Sun at the top", fontsize=10, pad=12
        )
    figure.suptitle(_polar.title_of("Tracks" if "SC" in spans else "TRACERS tracks", spans))
    _polar.legend(figure, axes)
    _style.label_if_modelled(figure, kernels, spans, Windows.union(spans.values()))
    return figure
