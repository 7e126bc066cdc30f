"""Polynomial interpolation.

Newton's form gives a polynomial through any run of nodes, its slope, and in the next term its
error. Lagrange's weights are the same polynomial as a share of each node's value.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.threads import in_parts
from tracers_frames._common.types import FloatArray, IntArray

# Few enough to stay in the processor's cache.
_CHUNK_TIMES = 4096
_FEWEST_THREADED_NODES = 100_000


def divided_differences(
    nodes: FloatArray, values: FloatArray, most_order: int, slopes: FloatArray | None = None
) -> list[FloatArray]:
    """Return each order's differences along the last axis; entry i begins at node i.

    Components run along the first axis of `values`. With `slopes`, the nodes and values must each
    come twice.
    """
    width = nodes.shape[-1]
    orders = [np.ascontiguousarray(values)]
    orders += [
        np.empty((*values.shape[:-1], width - order))
        for order in range(1, min(most_order, width - 1) + 1)
    ]

    def fill(components: slice) -> None:
        for order, (lower, higher) in enumerate(pairwise(orders), start=1):
            spans, differences = nodes[..., order:] - nodes[..., :-order], higher[components]
            if order == 1 and slopes is not None:
                spans[..., ::2] = 1.0
            np.subtract(lower[components, ..., 1:], lower[components, ..., :-1], out=differences)
            differences /= spans
            if order == 1 and slopes is not None:
                differences[..., ::2] = slopes[components]

    in_parts(fill, len(values), 1 + _FEWEST_THREADED_NODES // max(nodes.size, 1))
    return orders


def size_of(differences: FloatArray) -> FloatArray:
    """Return lengths, for components along the first axis."""
    return np.sqrt(np.einsum("i...,i...->...", differences, differences))


def evaluate(
    nodes: FloatArray,
    orders: list[FloatArray],
    starts: IntArray,
    sizes: ArrayLike,
    times: FloatArray,
    *,
    blocks: IntArray | None = None,
    with_slopes: bool = False,
) -> FloatArray:
    """Return (1, N, components) values, or (2, N, components) values and slopes.

    Each time takes the polynomial through `sizes` nodes from node `starts`. `orders` are from
    `divided_differences`. If the nodes are in several rows, `blocks` has each time's row.
    """
    result = np.zeros((1 + with_slopes, len(orders[0]), len(times)))
    counts, width = np.broadcast_to(sizes, len(times)), nodes.shape[-1]
    for first in range(0, len(times), _CHUNK_TIMES):
        chunk = slice(first, first + _CHUNK_TIMES)
        block = 0 if blocks is None else blocks[chunk]
        places, fewest = block * width + starts[chunk], counts[chunk].min()
        sums = result[..., chunk].copy()
        for order in reversed(range(counts[chunk].max())):
            reach = times[chunk] - nodes.take(places + order, mode="clip")
            if with_slopes:
                sums[1] *= reach
                sums[1] += sums[0]
            sums[0] *= reach
            terms = orders[order].reshape(len(orders[0]), -1)
            term = terms.take(places - block * order, axis=1, mode="clip")
            sums[0] += term if order < fewest else term * (order < counts[chunk])
        result[..., chunk] = sums
    return result.swapaxes(1, 2)


def through_even_rows(rows: FloatArray, places: FloatArray, degree: int) -> FloatArray:
    """Return the values of evenly spaced rows, and their slopes for one step, at row numbers."""
    nodes = np.arange(len(rows), dtype=float)
    starts = np.clip(places.astype(int) - degree // 2, 0, len(rows) - degree - 1)
    orders = divided_differences(nodes, rows.T, degree)
    return evaluate(nodes, orders, starts, degree + 1, places, with_slopes=True)


def lagrange_weights(offsets: FloatArray) -> FloatArray:
    """Take each node less the time, with nodes along the first axis. NaN marks an absent node."""
    absent = np.isnan(offsets)
    offsets, has_absent = np.ascontiguousarray(offsets), absent.any()
    weights, factors = np.where(absent, 0.0, 1.0), np.empty(offsets.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        for place, other in enumerate(offsets):
            np.divide(other, np.subtract(other, offsets, out=factors), out=factors)
            factors[place] = 1.0
            if has_absent:
                factors[absent | absent[place]] = 1.0
            weights *= factors
    return weights
