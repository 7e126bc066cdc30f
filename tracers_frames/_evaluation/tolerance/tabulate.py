"""One frame's rotation to J2000 as a table of quaternion curves. Needs a session.

A table has one row for each interval, in time order: start, stop, a scale, and quaternions.
With u = (t - start) * scale, a steady row's two give cos(u) q + sin(u) p, and a polynomial row's
seven are the coefficients of the powers of u - 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from tracers_frames._evaluation.tolerance.smoothness import Smoothness
from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import dot
from tracers_frames._ground.types import FloatArray

Evaluate = Callable[[FloatArray], FloatArray]

DEGREE = 6
_LONGEST_STEP_S = 300.0
_STEADY_TURN_RAD = np.radians(150)
# Near a half turn, the direction of the shorter way round is in doubt.
_LARGEST_STEADY_TURN_RAD = np.radians(178)
# A polynomial costs up to seven SPICE calls, so fewer rows than this are quicker one by one.
_FEWEST_SAMPLES = 8
_SHORTEST_STEP_S = 1e-3
# The two last Chebyshev terms are about the error of a fit two degrees lower. Twice that, and
# twice again from quaternion to angle, is taken as the bound for the full fit.
_TAIL_TO_BOUND = 4.0
_NOISE_GAIN = 3.0
_ROUNDING_RAD = 1e-13
_NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, DEGREE))[: DEGREE + 1] for row in np.eye(DEGREE + 1)]
).T


@dataclass(frozen=True)
class Table:
    rows: FloatArray
    bound_rad: float


def constant_table(quaternion: FloatArray) -> Table:
    return Table(np.array([[-1e15, 1e15, 0.0, *quaternion, 0, 0, 0, 0]]), _ROUNDING_RAD)


def tabulate(
    evaluate: Evaluate, smooth: Smoothness, sorted_et: FloatArray, budget_rad: float
) -> Table:
    """Cover those samples whose error can be held within the budget at a profit."""
    inner_et = smooth.kinks_et[smooth.windows.contains(smooth.kinks_et)]
    edges = np.union1d(smooth.windows.bounds.ravel(), inner_et)
    spans = np.column_stack([edges[:-1], edges[1:]])
    spans = spans[smooth.windows.contains(spans.mean(axis=1))]
    longest_s = min(_LONGEST_STEP_S, _STEADY_TURN_RAD / max(smooth.hidden_rate_rad_s, 1e-9))
    fewest = 1 if smooth.is_steady else _FEWEST_SAMPLES
    spans = _occupied(spans, sorted_et, fewest)
    # In stages, so that empty stretches between distant samples are never cut up.
    while (parts := np.ceil(np.diff(spans)[:, 0] / longest_s - 1e-3)).max(initial=0) > 1:
        stage = np.where(parts > 4096, 64, parts)
        spans = _occupied(_split(spans, stage.clip(1).astype(int)), sorted_et, fewest)
    if smooth.is_steady:
        return _steady_table(evaluate, spans, smooth.time_noise_s, budget_rad)
    return _polynomial_table(evaluate, spans, sorted_et, smooth.time_noise_s, budget_rad)


def _steady_table(
    evaluate: Evaluate, spans: FloatArray, noise_s: float, budget_rad: float
) -> Table:
    first, second = _at_ends(evaluate, spans)
    cosine = dot(first, second)
    across = (second - cosine[:, None] * first) * np.where(cosine < 0, -1.0, 1.0)[:, None]
    sine = np.linalg.norm(across, axis=1)
    half_turn_rad = np.arctan2(sine, np.abs(cosine))
    scale = half_turn_rad / np.diff(spans)[:, 0]
    bounds_rad = 2 * scale * noise_s + _ROUNDING_RAD
    good = (bounds_rad <= budget_rad) & (2 * half_turn_rad < _LARGEST_STEADY_TURN_RAD)
    rows = np.column_stack([spans, scale, first, across / np.maximum(sine, 1e-300)[:, None]])
    return Table(rows if good.all() else rows[good], float(bounds_rad[good].max(initial=0)))


def _polynomial_table(
    evaluate: Evaluate, spans: FloatArray, sorted_et: FloatArray, noise_s: float, budget_rad: float
) -> Table:
    accepted = [np.empty((0, 3 + 4 * (DEGREE + 1)))]
    while len(spans):
        values = np.empty((len(spans), DEGREE + 1, 4))
        values[:, 0], values[:, -1] = _at_ends(evaluate, spans)
        # First a cubic through every second node, and only if that fails all seven.
        for new_nodes, stride in (([2, 4], 2), ([1, 3, 5], 1)):
            half_s = np.diff(spans) / 2
            et = spans[:, :1] + half_s * (1 + _NODES[new_nodes])
            values[:, new_nodes] = evaluate(et.ravel()).reshape(len(spans), len(new_nodes), 4)
            fit = np.linalg.inv(chebyshev.chebvander(_NODES[::stride], DEGREE // stride))
            terms = fit @ _quaternions.continuous(values[:, ::stride])
            sizes = np.linalg.norm(terms, axis=2)
            noise_rad = _NOISE_GAIN * noise_s * 2 * sizes[:, 1] / half_s[:, 0] + _ROUNDING_RAD
            good = _TAIL_TO_BOUND * sizes[:, -2:].sum(axis=1) + noise_rad <= budget_rad
            powers = _TO_POWERS[:, : terms.shape[1]] @ terms[good]
            accepted.append(
                np.hstack([spans[good], 1 / half_s[good], powers.reshape(-1, 4 * (DEGREE + 1))])
            )
            # Shorter steps cure neither noise nor a frame that is undefined throughout.
            hopeful = (
                ~good
                & ~(noise_rad > budget_rad / 1.5)
                & ~np.isnan(values[:, ::stride]).all(axis=(1, 2))
            )
            spans, values = spans[hopeful], values[hopeful]
        spans = spans[np.diff(spans)[:, 0] > _SHORTEST_STEP_S]
        spans = _occupied(_split(spans, np.full(len(spans), 3)), sorted_et, 2 * _FEWEST_SAMPLES)
    rows = np.concatenate(accepted)
    return Table(rows[np.argsort(rows[:, 0])], budget_rad)


def _at_ends(evaluate: Evaluate, spans: FloatArray) -> tuple[FloatArray, FloatArray]:
    et = spans.ravel()
    is_new = np.diff(et, prepend=-np.inf) != 0
    values = evaluate(et[is_new])[np.cumsum(is_new) - 1]
    return values[0::2], values[1::2]


def _occupied(spans: FloatArray, sorted_et: FloatArray, fewest: int) -> FloatArray:
    return spans[np.diff(np.searchsorted(sorted_et, spans))[:, 0] >= fewest]


def _split(spans: FloatArray, parts: np.ndarray) -> FloatArray:
    owner = np.repeat(np.arange(len(spans)), parts)
    place = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]
    starts = spans[owner, 0] + np.diff(spans)[owner, 0] * place / parts[owner]
    stops = np.where(place == parts[owner] - 1, spans[owner, 1], np.roll(starts, -1))
    return np.column_stack([starts, stops])
