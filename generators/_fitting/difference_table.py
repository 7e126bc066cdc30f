"""Blocks of slowly varying quaternions, ready for a polynomial through any run of them."""

import numpy as np

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import FloatArray, IntArray

MOST_NODES = 16


class DifferenceTable:
    """Blocks of nodes and the divided differences of slow quaternions at them."""

    def __init__(
        self, nodes: FloatArray, slow: FloatArray, rates: FloatArray | None = None
    ) -> None:
        self.repeat, slopes = 1, None
        if rates is not None:
            pure = np.concatenate([np.zeros((*rates.shape[:-1], 1)), rates / 2], axis=-1)
            self.repeat, slopes = 2, np.moveaxis(_quaternions.multiply(slow, pure), -1, 0)
        self.nodes = np.repeat(nodes, self.repeat, axis=-1)
        values = np.repeat(np.moveaxis(slow, -1, 0), self.repeat, axis=-1)
        self.orders = polynomials.divided_differences(self.nodes, values, MOST_NODES + 1, slopes)
        self.sizes = [polynomials.size_of(order) for order in self.orders]

    def extend(self, other: "DifferenceTable") -> None:
        """Add the other's blocks after these."""
        self.nodes = np.concatenate([self.nodes, other.nodes])
        self.orders = [np.hstack(pair) for pair in zip(self.orders, other.orders, strict=True)]
        self.sizes = [np.vstack(pair) for pair in zip(self.sizes, other.sizes, strict=True)]

    def next_sizes(
        self, size: int, blocks: IntArray, starts: IntArray, absent: float
    ) -> tuple[FloatArray, FloatArray]:
        """Return the difference that one more node would bring: on the left, and on the right."""
        padded = np.pad(self.sizes[size], ((0, 0), (2, 2)), constant_values=absent)
        return padded[blocks, starts + 1], padded[blocks, starts + 2]

    def usual_size(self, order: int) -> FloatArray:
        return np.median(self.sizes[order], axis=1)

    def gains(
        self, size: int, blocks: IntArray, starts: IntArray, since_s: FloatArray
    ) -> FloatArray:
        """Return by how much each polynomial magnifies noise."""
        nodes = self.nodes[blocks[:, None], starts[:, None] + np.arange(size)]
        return noise_gains(nodes - since_s[:, None])

    def stray_rad(self, order: int, blocks: IntArray, starts: IntArray) -> FloatArray:
        """Return how far one row must stray to make each difference. Each node must come once."""
        weights = np.abs(self._weights(order, blocks, starts)).max(axis=1)
        return 2 * self.sizes[order][blocks, starts] / weights

    def usual_stray_rad(self, order: int) -> float:
        random = np.random.default_rng(0)
        blocks, starts = (random.integers(size, size=100) for size in self.sizes[order].shape)
        return float(np.percentile(self.stray_rad(order, blocks, starts), 40))

    def _weights(self, order: int, blocks: IntArray, starts: IntArray) -> FloatArray:
        """Return each node's share in a difference."""
        nodes = self.nodes[blocks[:, None], starts[:, None] + np.arange(order + 1)]
        return 1 / (nodes[:, :, None] - nodes[:, None] + np.eye(order + 1)).prod(axis=2)

    def noise_rad(self, default: float) -> float:
        """Return the rows' scatter. Smooth motion leaves less in each higher difference."""
        if len(self.orders) <= MOST_NODES:
            return default
        random = np.random.default_rng(0)
        blocks, starts = (random.integers(size, size=300) for size in self.sizes[MOST_NODES].shape)
        scatters = []
        for order in (MOST_NODES - 4, MOST_NODES):
            gains = np.linalg.norm(self._weights(order, blocks, starts), axis=1)
            scatters.append(2 * float(np.percentile(self.sizes[order][blocks, starts] / gains, 60)))
        return scatters[1] * (1.0 if scatters[1] > 0.85 * scatters[0] else 0.02)

    def noise_beside_rates_rad(self) -> float:
        """Return the scatter of rows that would leave such high differences from exact rates."""
        blocks = slice(None, None, 1 + len(self.nodes) // 20)
        nodes = self.nodes[blocks]
        values = np.random.default_rng(0).normal(0, 0.5 / np.sqrt(3), (3, *nodes[:, ::2].shape))
        last = polynomials.divided_differences(
            nodes, np.repeat(values, 2, axis=-1), MOST_NODES + 1, 0 * values
        )[-1]
        return float(np.median(self.sizes[-1][blocks]) / np.median(polynomials.size_of(last)))


def noise_gains(offsets_s: FloatArray) -> FloatArray:
    return np.linalg.norm(polynomials.lagrange_weights(np.moveaxis(offsets_s, -1, 0)), axis=0)
