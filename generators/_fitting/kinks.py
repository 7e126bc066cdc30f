"""The best polynomial for a step that is near a firing or a jump."""

import numpy as np

from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames.generators._fitting.difference_table import (
    MOST_NODES,
    DifferenceTable,
    noise_gains,
)


def best_polynomials(
    table: DifferenceTable, blocks: IntArray, right: IntArray, noise_rad: float
) -> FloatArray:
    """Try every polynomial that holds each step, as if each had a kink among its rows.

    `right` is the node that ends the step. Return rows of first nodes, sizes, costs and errors.
    """
    middle_s = (table.nodes[blocks, right - 1] + table.nodes[blocks, right]) / 2
    found, blocks, right = np.full((4, len(blocks)), np.inf), blocks[:, None], right[:, None]
    for size in range(2, MOST_NODES + 1):
        starts = np.clip(right - np.arange(1, size), 0, table.nodes.shape[1] - size)
        nodes = table.nodes[blocks[..., None], starts[..., None] + np.arange(size)]
        offsets_s = nodes - middle_s[:, None, None]
        # Two terms, since among so many polynomials one term is often small by chance.
        ends_s = np.abs(offsets_s[..., [0, -1]]).transpose(2, 0, 1)
        first = table.next_sizes(size, blocks, starts, np.inf)
        second = (
            table.next_sizes(size + 1, blocks, starts - 1, np.inf)[0],
            table.next_sizes(size + 1, blocks, starts, np.inf)[1],
        )
        both = np.add(first, second * (ends_s + np.diff(offsets_s).mean(axis=-1))).min(axis=0)
        costs = 1.6 * np.abs(offsets_s.prod(axis=-1)) * both * rough_factor(size, starts - right)
        if noise_rad:
            costs += noise_rad * noise_gains(offsets_s)
        best = np.arange(len(starts)), costs.argmin(axis=1)
        better = (costs[best] < found[2]) | (size == 2)
        found[:3, better] = np.broadcast_arrays(starts[best][better], size, costs[best][better])
        # The least of all costs is too hopeful, so the error is that of the plainest three.
        found[3] = np.minimum(found[3], costs[:, [0, size // 2 - 1, -1]].min(axis=1))
    return found


def rough_factor(size: int, start_from_step: IntArray) -> FloatArray:
    """Return the error over the next term, where terms fall as a power and not geometrically."""
    lopsided = np.abs(start_from_step + size / 2) / max(size / 2 - 1, 1)
    return 2.3 * size**0.5 * (1 - lopsided) + 2 * size * lopsided
