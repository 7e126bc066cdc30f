"""Divided differences: the terms of an interpolating polynomial, and so its error."""

import numpy as np

from tracers_frames._common.types import FloatArray


def divided_differences(
    nodes: FloatArray, values: FloatArray, most_order: int, slopes: FloatArray | None = None
) -> list[FloatArray]:
    """Return each order's differences along the last axis; entry i begins at node i.

    With `slopes`, the nodes and values must each come twice.
    """
    orders = [values]
    for order in range(1, min(most_order, nodes.shape[-1] - 1) + 1):
        spans = nodes[..., order:] - nodes[..., :-order]
        if order == 1 and slopes is not None:
            spans[..., ::2] = 1.0
        differences = np.diff(orders[-1])
        differences /= spans
        if order == 1 and slopes is not None:
            differences[..., ::2] = slopes
        orders.append(differences)
    return orders


def size_of(differences: FloatArray) -> FloatArray:
    """Return lengths, for components along the first axis."""
    return np.sqrt(np.einsum("i...,i...->...", differences, differences))


def tail_factor(ratio: FloatArray) -> FloatArray:
    """Return the error over the next term, for a tone whose terms fall by `ratio` in two orders."""
    return 1.2 / np.sqrt(1 - np.clip(np.nan_to_num(ratio), 0, 0.96))
