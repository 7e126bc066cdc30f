"""Lagrange interpolation of evenly spaced rows, as SPICE does it in the kernels that we write."""

import numpy as np

from tracers_frames._ground.types import FloatArray

DEGREE = 7


def interpolate(rows: FloatArray, places: FloatArray, *, derivative: bool = False) -> FloatArray:
    """Return the values, or their slope for one step, at fractional row numbers."""
    first = np.clip(np.floor(places).astype(int) - DEGREE // 2, 0, len(rows) - DEGREE - 1)
    nodes = np.arange(DEGREE + 1)
    bases: FloatArray = np.linalg.inv(
        np.polynomial.polynomial.polyvander(nodes - DEGREE / 2, DEGREE)
    )
    if derivative:
        bases = np.polynomial.polynomial.polyder(bases)
    weights = np.polynomial.polynomial.polyval(places - first - DEGREE / 2, bases)
    return np.einsum("kn,knc->nc", weights, rows[first + nodes[:, None]])
