"""What a seam must answer. It has no input of its own, so the files on both sides say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracers_frames._common.windows import Windows, widened
from tracers_frames.generators._checks.between_rows import attitude_between, position_between
from tracers_frames.generators._checks.expectations import EDGE_S, Expectation, inside, probes_in

_ROWS_EACH_SIDE = 16
_PROBES_PER_STEP = 8


def showing_through(windows: Windows, seams: Windows, above: Windows) -> Windows:
    """Return the stretches that only fill a step between two newer files, under its seam."""
    is_between = widened(above, EDGE_S).contains(windows.bounds.ravel()).reshape(-1, 2).all(axis=1)
    under = widened(seams, EDGE_S)
    return Windows([span for span in windows.bounds[is_between] if not Windows(span) - under])


def split_at_seams(
    expected: Expectation, covered: Windows, seams: Windows, error_km: float
) -> tuple[Expectation, Expectation, Expectation]:
    """Part what a file says: outside the seams, under them, and its rows beside them."""
    is_under = widened(seams, EDGE_S).contains(expected.et)
    # A fitted orbit's last states are as uncertain as it states, and a seam fits them anew.
    has_rates = ~np.isnan(expected.rates[:, 0])
    is_orbit = expected.values.shape[1] == 3
    is_fitted = is_orbit & (expected.is_row | has_rates) & (expected.doubt > 0)
    loose = replace(
        expected, doubt=np.where(is_fitted, np.maximum(expected.doubt, error_km), expected.doubt)
    )
    under = replace(loose, rates=np.where(is_fitted[:, None], np.nan, expected.rates))
    if is_orbit:
        is_node = has_rates & expected.is_row.any()
    else:
        ends = Windows(covered.bounds.reshape(-1, 1) + [-1.5 * EDGE_S, 1.5 * EDGE_S])
        is_node = expected.is_row | ends.contains(expected.et)
    nodes = np.flatnonzero(is_node)
    nodes = nodes[np.unique(expected.et[nodes], return_index=True)[1]]
    places = np.searchsorted(expected.et[nodes], seams.bounds.ravel())
    near = np.unique(places[:, None] + np.arange(-_ROWS_EACH_SIDE, _ROWS_EACH_SIDE))
    near = near[(near >= 0) & (near < len(nodes))]
    return expected.taken(~is_under), under.taken(is_under), loose.taken(nodes[near])


def across_step(
    beside: Sequence[Expectation], start_et: float, stop_et: float
) -> list[Expectation]:
    """Interpolate over the step from one file to the next, if it has a row at both ends."""
    rows = Expectation.joined(beside)
    rows = rows.taken(np.unique(rows.et, return_index=True)[1])
    after = int(np.searchsorted(rows.et, (start_et + stop_et) / 2))
    if not 0 < after < len(rows.et):
        return []
    if np.abs(rows.et[after - 1 : after + 1] - [start_et, stop_et]).max() > 3 * EDGE_S:
        return []
    near = rows.taken(slice(max(0, after - _ROWS_EACH_SIDE), after + _ROWS_EACH_SIDE))
    et = probes_in(inside(Windows([start_et, stop_et])), spread=_PROBES_PER_STEP)
    if near.values.shape[1] == 3:
        states = np.hstack([near.values, near.rates])
        (values, doubt), (later, _) = (
            position_between(near.et, states, et + s) for s in (0, EDGE_S / 2)
        )
        rates = (later - values) / ((et + EDGE_S / 2) - et)[:, None]
    else:
        given = None if np.isnan(near.rates).any() else near.rates
        values, doubt = attitude_between(near.et, near.values, given, et)
        rates = np.full((len(et), 3), np.nan)
    return [Expectation(et, values, rates, doubt + near.doubt.max(), np.zeros(len(et), bool))]
