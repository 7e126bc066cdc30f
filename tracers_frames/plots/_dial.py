"""Both tracks on MLAT/MLT dials."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tracers_frames._ground.mission import CUSP_MLAT_DEG
from tracers_frames._ground.time.time import Time, et_to_text
from tracers_frames._ground.types import Gaps
from tracers_frames._ground.windows import Windows
from tracers_frames._kernel_set import KernelSet, engine_of
from tracers_frames.geometry import _spans, track
from tracers_frames.geometry._passes import DAYSIDE_MLT_H
from tracers_frames.plots import _style

_EDGE_MLAT_DEG = 50
_DEFAULT_SPAN_S = 6 * 3600.0
_LINES: dict[str, dict[str, Any]] = {
    "TS1": {"color": _style.BLUE, "linewidth": 2.6},
    "TS2": {"color": _style.ORANGE, "linewidth": 1.5, "linestyle": (0, (4, 2))},
}


def dial(
    kernels: KernelSet, start: Any = None, stop: Any = None, *, gaps: Gaps = "raise"
) -> Figure:
    """Draw each satellite that has an orbit, over the cusp band. Without `stop`, six hours."""
    wanted = _spans.requested_span(kernels, start, stop)
    present = [name for name in _LINES if engine_of(kernels).chain(name).windows & wanted] or [
        "TS1"
    ]
    spans = {name: _spans.usable_span(kernels, [name, "SM"], start, stop, gaps) for name in present}
    if stop is None:
        first_et = max(span.starts[0] for span in spans.values())
        spans = {
            name: own
            for name, span in spans.items()
            if (own := span & Windows([first_et, first_et + _DEFAULT_SPAN_S]))
        }
    tracks = {
        name: track(
            kernels, name, Time.from_et(_style.sample_et(span, 10.0)), ["mlat_deg", "mlt_h"]
        )
        for name, span in spans.items()
    }

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    for axes, (title, sign) in zip(
        figure.subplots(1, 2, subplot_kw={"polar": True}),
        (("North", 1), ("South", -1)),
        strict=True,
    ):
        band = np.linspace(*DAYSIDE_MLT_H, 100) * np.pi / 12
        label = "Cusp band: {:g} to {:g} deg, dayside".format(*CUSP_MLAT_DEG)
        axes.fill_between(
            band, 90 - CUSP_MLAT_DEG[1], 90 - CUSP_MLAT_DEG[0], color="0.87", label=label
        )
        for name, table in tracks.items():
            from_pole_deg = 90 - sign * table["mlat_deg"]
            shown = np.where(from_pole_deg < 95 - _EDGE_MLAT_DEG, from_pole_deg, np.nan)
            axes.plot(table["mlt_h"] * np.pi / 12, shown, label=name, **_LINES[name])
        axes.set_theta_zero_location("S")
        axes.set_thetagrids(range(0, 360, 45), [f"{hour:02} h" for hour in range(0, 24, 3)])
        axes.set_rgrids(
            [10, 20, 30], [f"{sign * (90 - ring)}\u00b0" for ring in (10, 20, 30)], angle=40
        )
        axes.set_ylim(0, 90 - _EDGE_MLAT_DEG)
        axes.set_title(f"{title}: MLAT (deg) and MLT (h), Sun at the top", fontsize=10)
    whole = Windows.union(spans.values())
    figure.suptitle(
        "TRACERS tracks, {} to {} UTC".format(*(et_to_text(et, 0) for et in whole.ends))
    )
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    _style.label_if_modelled(figure, kernels, spans, whole)
    return figure
