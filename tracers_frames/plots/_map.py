"""Footpoint tracks on a map around a geographic pole."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tracers_frames._common.arrays import unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet, et_of
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM, latitude_deg, longitude_deg
from tracers_frames.geometry._ground_tracks import GroundTrack
from tracers_frames.geometry._sites import Sites
from tracers_frames.plots import _polar, _style

_DEFAULT_SPAN_S = 3 * 3600.0
_MOST_NAMES = 30


def polar_map(
    kernels: KernelSet,
    start: Any = None,
    stop: Any = None,
    *,
    hemisphere: str = "north",
    sites: Any = None,
    time: Any = None,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    gaps: Gaps = "raise",
) -> Figure:
    """Draw both footpoint tracks, `sites` as for `conjunctions`, and the night at `time`.

    Without `stop` it shows three hours, and without `time` the night at their middle.

    The map shows geodetic latitude and longitude in degrees, to 40 deg from the pole.

    >>> sites = {"Longyearbyen": (78.15, 16.04)}
    >>> figure = plots.polar_map(ks, "2026-02-03T04:30", "2026-02-03T05:00", sites=sites)
    >>> figure.get_suptitle()
    'Footpoints, 2026-02-03T04:30:00 to 2026-02-03T05:00:00 UTC'
    >>> figure.savefig("map.png")
    """
    if hemisphere not in ("north", "south"):
        raise InputError(f"The hemisphere is north or south, not {hemisphere!r}.")
    sign, spans = (
        1 if hemisphere == "north" else -1,
        _polar.spans_to_draw(kernels, start, stop, gaps, _DEFAULT_SPAN_S),
    )
    whole = Windows.union(spans.values())
    night_et = whole.ends.mean() if time is None else float(et_of(kernels, time))

    def place(up: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.radians(longitude_deg(up)), 90 - sign * latitude_deg(up)

    figure = Figure(figsize=(8.4, 9.2), layout="constrained")
    axes: Any = figure.subplots(subplot_kw={"polar": True})
    # As seen from above each pole.
    axes.set_theta_zero_location("S" if sign > 0 else "N")
    axes.set_theta_direction(sign)
    axes.set_thetagrids(range(0, 360, 45), [f"{lon}\u00b0E" for lon in range(0, 360, 45)])
    axes.tick_params(axis="x", pad=8)
    angles: FloatArray
    radii: FloatArray
    angles, radii = np.meshgrid(np.linspace(0, 2 * np.pi, 361), np.linspace(0, _polar.EDGE_DEG, 81))
    x, y, z = unit(kernels.position("SUN", Time.from_et(night_et), "GEO"))
    sines = np.sin(np.radians(radii)) * (
        x * np.cos(angles) + y * np.sin(angles)
    ) + sign * z * np.cos(np.radians(radii))
    axes.contourf(angles, radii, sines, [-2, 0], colors=["0.88"])
    if sines.min() < 0 < sines.max():
        axes.contour(angles, radii, sines, [0], colors=["0.45"], linewidths=1)
    taken = []
    if sites is not None:
        places = Sites.of(sites)
        angles, radii = place(places.up)
        shown = np.flatnonzero(radii < _polar.EDGE_DEG)
        axes.plot(
            angles[shown],
            radii[shown],
            "^",
            color=_style.GREEN,
            markeredgecolor="black",
            markersize=8,
            zorder=5,
            label="Site",
        )
        for row in shown if len(shown) <= _MOST_NAMES else ():
            axes.annotate(
                _style.plain(places.names[row]),
                (angles[row], radii[row]),
                (0, 7),
                textcoords="offset points",
                ha="center",
                fontsize=9,
                path_effects=_polar.HALO,
                zorder=6,
            )
        taken = list(radii[shown] * np.exp(1j * angles[shown]))
    tracks = {name: GroundTrack.of_body(kernels, name, foot_altitude_km) for name in spans}
    _polar.draw_tracks(axes, spans, lambda name, et: place(tracks[name].up(et)), sign, taken)
    axes.set_title(
        f"{hemisphere.capitalize()}: geodetic latitude and longitude at {foot_altitude_km:g} km",
        fontsize=10,
    )
    figure.suptitle(_polar.title_of("Footpoints", spans))
    _polar.legend(
        figure,
        axes,
        Patch(color="0.88", label=f"Night on the ground at {et_to_text(night_et, 0)[11:16]}"),
    )
    _style.label_if_modelled(figure, kernels, spans, whole)
    return figure
