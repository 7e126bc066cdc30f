"""What the polar pictures share: tracks with time marks and a direction, and rings clear of
them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.projections.polar import PolarAxes

from tracers_frames._common.errors import CoverageError
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet, chain_of
from tracers_frames.geometry import _spans
from tracers_frames.plots import _style

EDGE_DEG = 40.0
HALO = [withStroke(linewidth=2.5, foreground="white")]
LINES: dict[str, dict[str, Any]] = {
    "TS1": {"color": _style.BLUE, "linewidth": 2.6},
    "TS2": {"color": _style.ORANGE, "linewidth": 1.5, "linestyle": (0, (4, 2))},
    "SC": {"color": _style.VERMILION, "linewidth": 1.8, "linestyle": (0, (6, 1, 1, 1))},
}
MARK_S = 300
_RINGS_DEG = np.array([10, 20, 30])
_MOST_MARKS, _LABEL_ROOM_DEG = 150, 6.5
# Where a time may stand, from a mark that heads along the real axis.
_LABEL_STEPS_DEG = 3.8 * np.exp(1j * np.radians([90, -90, 55, -55, 125, -125]))
# From a satellite and times to angles around the pole (rad) and distances from it (deg).
Place = Callable[[str, FloatArray], tuple[FloatArray, FloatArray]]


def spans_to_draw(
    kernels: KernelSet, start: Any, stop: Any, gaps: Gaps, usual_s: float
) -> dict[str, Windows]:
    """Return the span of each satellite that has an orbit."""
    wanted = _spans.requested_span(kernels, start, stop)
    orbits = {name: windows for name in LINES if (windows := chain_of(kernels, name).windows)}
    if not orbits:
        raise CoverageError(
            "There is no orbit of TS1, TS2 or SC to draw. " + _style.ORBIT_REMEDY.format("SAT"),
            *("TS1", list(LINES), np.ones(1, bool), []),
        )
    # With none in the span, the first says what it covers.
    present = [name for name in orbits if orbits[name] & wanted] or list(orbits)[:1]
    spans = {name: _spans.usable_span(kernels, [name, "SM"], start, stop, gaps) for name in present}
    if stop is not None:
        return spans
    first_et = max(span.starts[0] for span in spans.values())
    return {
        name: first_orbit
        for name, span in spans.items()
        if (first_orbit := span & Windows([first_et, first_et + usual_s]))
    }


def title_of(what: str, spans: dict[str, Windows]) -> str:
    return "{}, {} to {} UTC".format(
        what, *(et_to_text(et, 0) for et in Windows.union(spans.values()).ends)
    )


def legend(figure: Figure, axes: PolarAxes, *more: Any) -> None:
    handles, _ = axes.get_legend_handles_labels()
    mark = Line2D(
        [], [], marker=">", color="0.3", linestyle="", label=f"Every {MARK_S // 60} min, with UTC"
    )
    handles = [*handles, mark, *more]
    columns = len(handles) if len(handles) <= 4 else 3
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)


def draw_tracks(
    axes: PolarAxes,
    spans: dict[str, Windows],
    place: Place,
    sign: int,
    taken: Sequence[complex] = (),
) -> None:
    """`taken` are places, as complex numbers in degrees, that have a label already."""
    drawn, labelled = [np.array(taken, complex)], list(taken)
    for name, span in spans.items():
        angles, radii = place(name, _style.sample_et(span, 5.0))
        radii = np.where(radii < EDGE_DEG + 5, radii, np.nan)
        axes.plot(angles, radii, label=name, **LINES[name])
        drawn.append((radii * np.exp(1j * angles))[~np.isnan(radii)])
    every = np.concatenate(drawn)
    for number, (name, span) in enumerate(spans.items()):
        first, last = Time.from_et(span.ends).datetime64.astype("M8[s]").astype(np.int64) // MARK_S
        et = Time.from_unix(np.arange(first, last + 1) * MARK_S).et
        et = et[span.contains(et) & span.contains(et + 1)]
        angles, radii = place(name, np.add.outer(et, [0, 1]).ravel())
        here, later = (radii * np.exp(1j * angles)).reshape(-1, 2).T
        shown = np.flatnonzero((np.abs(here) < EDGE_DEG - 1) & np.isfinite(later))
        for row in shown if len(shown) <= _MOST_MARKS else ():
            heading = (later[row] - here[row]) / abs(later[row] - here[row])
            arrow = {
                "arrowstyle": "-|>",
                "facecolor": LINES[name]["color"],
                "edgecolor": "0.2",
                "linewidth": 0.4,
                "shrinkA": 0,
                "shrinkB": 0,
                "mutation_scale": 13,
            }
            axes.annotate(
                "", _polar(here[row]), _polar(here[row] - 0.5 * heading), arrowprops=arrow
            )
            if number == len(spans) - 1:
                _label_time(
                    axes, here[row], heading, et_to_text(et[row] + 0.5, 0)[11:16], every, labelled
                )
    # The latitude labels go along the spoke that is farthest from all else.
    spokes = np.radians(np.arange(7.5, 360, 15))
    spots = (np.exp(1j * spokes)[:, None] * _RINGS_DEG)[..., None]
    others = np.concatenate([every[:: 1 + len(every) // 4000], labelled, [1e3]])
    spoke = spokes[np.argmax(np.abs(spots - others).min(axis=(1, 2)))]
    axes.set_rgrids(_RINGS_DEG, [""] * 3)
    for ring in _RINGS_DEG:
        axes.text(
            spoke,
            ring,
            f"{sign * (90 - ring)}\u00b0".replace("-", "\u2212"),
            ha="center",
            va="center",
            color="0.3",
            path_effects=HALO,
        )
    axes.set_ylim(0, EDGE_DEG)
    axes.tick_params(axis="x", pad=8)
    axes.grid(color="0.75", linewidth=0.5)


def _label_time(
    axes: PolarAxes,
    mark: complex,
    heading: complex,
    text: str,
    tracks: np.ndarray,
    labelled: list[complex],
) -> None:
    """Join a mark to its time, on its freest side, unless labels or tracks are in the way."""
    spots = mark + heading * _LABEL_STEPS_DEG
    clear_deg = np.abs(spots[:, None] - tracks).min(axis=1)
    has_room = (clear_deg > 2.6) & (np.abs(spots) < EDGE_DEG - 2.5)
    has_room &= (np.abs(spots[:, None] - labelled) > _LABEL_ROOM_DEG).all(axis=1)
    if has_room.any():
        labelled.append(spots[np.argmax(clear_deg * has_room)])
        leader = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            text,
            _polar(mark),
            _polar(labelled[-1]),
            arrowprops=leader,
            bbox={"pad": 0.5, "facecolor": "none", "edgecolor": "none"},
            ha="center",
            va="center",
            fontsize=7.5,
            path_effects=HALO,
        )


def _polar(place: complex) -> tuple[float, float]:
    return float(np.angle(place)), abs(place)
