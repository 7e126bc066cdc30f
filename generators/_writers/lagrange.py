"""Lagrange interpolation, as SPICE does it in the kernels that we write."""

import numpy as np

from tracers_frames._common.types import FloatArray, IntArray

DEGREE = 7
_CHUNK_ROWS = 2048


def interpolate(rows: FloatArray, places: FloatArray, *, derivative: bool = False) -> FloatArray:
    """Return the values of evenly spaced rows, or their slope for one step, at row numbers."""
    first = np.clip(np.floor(places).astype(int) - DEGREE // 2, 0, len(rows) - DEGREE - 1)
    nodes = np.arange(DEGREE + 1)
    bases: FloatArray = np.linalg.inv(
        np.polynomial.polynomial.polyvander(nodes - DEGREE / 2, DEGREE)
    )
    if derivative:
        bases = np.polynomial.polynomial.polyder(bases)
    weights = np.polynomial.polynomial.polyval(places - first - DEGREE / 2, bases)
    return np.einsum("kn,knc->nc", weights, rows[first + nodes[:, None]])


def in_intervals(
    nodes: FloatArray, rows: FloatArray, first_rows: IntArray, degree: int, times: FloatArray
) -> FloatArray:
    """Interpolate as a type 5 CK does: near an interval's end, it takes fewer rows."""
    result = np.empty((len(times), rows.shape[1]))
    half = (degree + 1) // 2
    for start in range(0, len(times), _CHUNK_ROWS):
        own = times[start : start + _CHUNK_ROWS]
        interval = np.maximum(np.searchsorted(nodes[first_rows], own, side="right") - 1, 0)
        low, stop = first_rows[interval], np.append(first_rows[1:], len(nodes))[interval]
        right = np.clip(np.searchsorted(nodes, own, side="right"), low + 1, stop - 1)
        places = right + np.arange(-half, half)[:, None]
        present = (places >= low) & (places < stop)
        weights = weights_at_zero(np.where(present, nodes.take(places, mode="clip") - own, np.nan))
        result[start : start + _CHUNK_ROWS] = np.einsum(
            "kn,knc->nc", weights, rows.take(places, axis=0, mode="clip")
        )
    return result


def weights_at_zero(offsets: FloatArray) -> FloatArray:
    """Return the weights of nodes that run along the first axis. NaN marks an absent node."""
    absent = np.isnan(offsets)
    weights, has_absent = np.where(absent, 0.0, 1.0), absent.any()
    with np.errstate(divide="ignore", invalid="ignore"):
        for place, other in enumerate(offsets):
            factors = other / (other - offsets)
            factors[place] = 1.0
            weights *= np.nan_to_num(factors, nan=1.0, copy=False) if has_absent else factors
    return weights
