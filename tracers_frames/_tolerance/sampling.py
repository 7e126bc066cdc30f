"""A table of SPICE's own answers, for smooth motion whose records are not read here."""

from collections.abc import Callable

import numpy as np

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import FloatArray
from tracers_frames._tolerance.piecewise import Piecewise, no_longer_than, split

_NODES = (1 - np.cos(np.pi * np.arange(7) / 6)) / 2
# In no simple ratio to the nodes, so that no spin can hide from both.
_CHECKS = np.array([0.1587, 0.6180])
_MISS_TO_BOUND = 8.0
_WANTED_SHARE = 2e-9
# SPICE differentiates some frames numerically, which leaves about this much.
_RATE_SHARE, _RATE_NOISE_RAD_S = 3e-8, 1e-13
_LONGEST_S, _SHORTEST_S = 1800.0, 0.05
_MOST_SPANS = 2**16


def sampled(
    call: Callable[[FloatArray], FloatArray],
    spans_s: FloatArray,
    origin_et: float,
    noise_s: float,
    worth_fitting: Callable[[FloatArray], FloatArray],
    *,
    is_rotation: bool = False,
    is_rate: bool = False,
) -> Piecewise:
    """Fit each span, and split it until two further samples agree.

    `call` gives quaternions or vectors at ETs.
    """
    tables, spans_s = [], no_longer_than(spans_s, _LONGEST_S)
    while 0 < len(spans_s := worth_fitting(spans_s)) <= _MOST_SPANS:
        et = origin_et + (spans_s[:, :1] + np.diff(spans_s) * np.append(_NODES, _CHECKS))
        times_s, values = et - origin_et, call(et.ravel()).reshape(*et.shape, -1)
        nodes, fitted = times_s[:, :7], values[:, :7]
        fitted = _quaternions.continuous(fitted) if is_rotation else fitted
        with np.errstate(all="ignore"):
            weights = polynomials.lagrange_weights(nodes.T[..., None] - times_s[:, 7:])
            expected = np.moveaxis(weights, 0, -1) @ fitted
            sides = [np.linalg.norm(expected - sign * values[:, 7:], axis=2) for sign in (1, -1)]
            misses = (np.min(sides, axis=0) if is_rotation else sides[0]).max(axis=1)
            speeds = (np.linalg.norm(np.diff(fitted, axis=1), axis=2) / np.diff(nodes)).max(axis=1)
        sizes, noises = np.linalg.norm(fitted, axis=2).max(axis=1), 2 * speeds * noise_s
        is_good = misses <= noises + (
            _RATE_SHARE * sizes + _RATE_NOISE_RAD_S if is_rate else _WANTED_SHARE * sizes
        )
        errors = (_MISS_TO_BOUND * misses + noises + 1e-14 * sizes) * (2 if is_rotation else 1)
        columns = spans_s[:, 0], 1, 7 * np.arange(len(nodes)), 7, np.where(is_good, errors, np.nan)
        tables.append(
            Piecewise.of(
                spans_s, *columns, nodes=nodes.ravel(), values=fitted.reshape(nodes.size, -1)
            )
        )
        is_hopeful = ~is_good & np.isfinite(misses) & (np.diff(spans_s)[:, 0] > _SHORTEST_S)
        spans_s = split(spans_s[is_hopeful], np.full(is_hopeful.sum(), 4))
    return Piecewise.joined(tables)
