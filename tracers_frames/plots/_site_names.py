"""Names beside their sites on a polar map, clear of each other and of all other text."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames.plots import _polar, _style

MARKER_PT = 6.5
# Where a name may stand, from its site. Places on the page are complex numbers, in points.
_STEPS = np.outer([6, 16, 26, 38, 52, 68, 86, 106], np.exp(2j * np.pi * np.arange(24) / 24)).ravel()
_MARGIN = 1.5 + 1j
_CROWD_PT = 40.0


class SiteNames(Artist):
    """Places the names anew at each drawing, so that they stay apart at any size of the figure.

    A name that must stand away from its site is joined to it by a line.
    """

    zorder = 0  # Its turn comes before that of the names and lines which it moves.

    def __init__(self, sites: Line2D, names: Sequence[str], tracks: Sequence[Line2D]) -> None:
        super().__init__()
        axes: Any = sites.axes
        self._sites, self._tracks, self._is_reported = sites, tracks, False
        self._others = [text for text in axes.texts if text.get_text()]
        style = {"ha": "center", "va": "center", "fontsize": 9, "path_effects": _polar.HALO}
        self._names = [
            axes.text(*place, _style.plain(name), zorder=6, in_layout=False, **style)
            for name, place in zip(names, np.asarray(sites.get_xydata()), strict=True)
        ]
        self._leaders = LineCollection([], colors="black", linewidths=0.6, zorder=4)
        axes.add_collection(self._leaders, autolim=False)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        pixels = renderer.points_to_pixels(1.0)

        def on_page(line: Line2D) -> np.ndarray:
            return axes.transData.transform(line.get_xydata()) @ [1, 1j] / pixels

        def to_data(places: Any) -> FloatArray:
            return axes.transData.inverted().transform(
                pixels * np.column_stack([np.real(places), np.imag(places)])
            )

        def box(artist: Artist) -> tuple[complex, complex]:
            """Return its centre, and half its size."""
            low, high = artist.get_window_extent(renderer).get_points() @ [1, 1j] / pixels
            return (low + high) / 2, (high - low) / 2

        sites, (pole, map_half) = on_page(self._sites), box(axes)
        tracks = np.concatenate([on_page(track) for track in self._tracks])
        tracks = np.unique((tracks[np.isfinite(tracks)] / 3).round() * 3)
        texts = [box(text) for text in self._others]
        leaders: list[tuple[complex, complex]] = []
        markers = [(site, MARKER_PT / 2 * (1 + 1j)) for site in sites]
        is_near = np.abs(sites[:, None] - sites) < _CROWD_PT
        # Lone sites choose first, and the names of a crowd fan out from its middle.
        outward = sites - is_near @ sites / is_near.sum(axis=1)
        for row in np.lexsort([-np.abs(outward), is_near.sum(axis=1)]):
            name, site = self._names[row], sites[row]
            name.set_visible(True)
            half = box(name)[1] + _MARGIN
            ways = _STEPS / np.abs(_STEPS)
            spots = site + _STEPS + _scaled(half, 2 * ways)
            is_free = ~_meet(spots, half, texts + markers).any(axis=-1)
            is_free &= np.abs(spots - pole + _scaled(half, spots - pole)) < map_half.real
            if not is_free.any() or abs(site - pole) > map_half.real:
                name.set_visible(False)
                continue
            spots, steps, ways = spots[is_free], _STEPS[is_free], ways[is_free]
            paths = site + steps[:, None] * np.linspace(0.1, 0.95, 20)
            lines = [(place, 0) for ends in leaders for place in np.linspace(*ends, 15)]
            near_tracks = [(place, 0) for place in tracks[np.abs(tracks - site) < 200]]
            strangers = [(other, 8 + 8j) for other in sites if abs(other - site) > MARKER_PT]
            cost_pt = (
                np.abs(steps)
                - 8 * (ways * np.exp(-1j * np.angle(outward[row] + 1e-3j))).real
                + 15 * _meet(spots, half, near_tracks).any(axis=-1)
                + 60 * _meet(spots, half, strangers).any(axis=-1)
                + 40 * _meet(paths, 0, [(other, 3 + 3j) for other, _ in strangers]).any(axis=(1, 2))
                + 150 * _meet(spots, half, lines).any(axis=-1)
                + 150 * _meet(paths, 0, texts).any(axis=(1, 2))
            )
            # Beside a neighbour's marker, only a line shows whose name it is.
            is_shared = np.sort(np.abs(sites - site))[1:2].sum() < 2 * MARKER_PT and len(sites) > 1
            best = np.argmin(cost_pt + 100 * (is_shared & (np.abs(steps) < 10)))
            name.set_position(to_data(spots[best])[0])
            texts.append((spots[best], half))
            if abs(steps[best]) > 10:
                leaders.append((site, site + steps[best]))
        self._leaders.set_segments([to_data(ends) for ends in leaders])
        self._report([name.get_text() for name in self._names if not name.get_visible()])

    def _report(self, unnamed: list[str]) -> None:
        if unnamed and not self._is_reported:
            self._is_reported = True
            logging.getLogger("tracers_frames").warning(
                "The map has no room to name %d of its sites, such as %s. Give fewer sites, or "
                "shorter names.",
                *(len(unnamed), unnamed[0]),
            )


def _scaled(half: complex, ways: np.ndarray) -> np.ndarray:
    """Return the steps from a box's centre to its edge or corner, in those directions."""
    return half.real * ways.real.clip(-1, 1) + 1j * half.imag * ways.imag.clip(-1, 1)


def _meet(centres: np.ndarray, half: complex, boxes: Sequence[tuple[Any, Any]]) -> BoolArray:
    """Tell, along a new last axis, which of `boxes` a box at each centre would touch."""
    others, other_halves = np.reshape(boxes, (-1, 2)).T
    apart, reach = centres[..., None] - others, half + other_halves
    return (np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag)
