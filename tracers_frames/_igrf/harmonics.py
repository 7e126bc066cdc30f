"""A potential's Gauss coefficients as polynomials, which give its field with one matrix product.

The field is a sum of solid harmonics of one degree more. With e = (x + iy) / r^2,
each is e^m / r times a polynomial in z / r^2 and 1 / r^2. There is no singularity at the poles.
"""

import math
from functools import cache

import numpy as np

from tracers_frames._common.types import FloatArray

try:
    from tracers_frames._igrf import _harmonics as compiled  # type: ignore[attr-defined]
except ImportError:
    compiled = None

REFERENCE_RADIUS_KM = 6371.2
_CHUNK_ROWS = 1024
_HIGHEST_COMPILED_DEGREE = 20


def polynomials(g_nt: FloatArray, h_nt: FloatArray) -> FloatArray:
    """Take Schmidt semi-normalised coefficients by degree and order. The result is linear in
    them."""
    top = len(g_nt)
    weights = np.zeros((top + 1, top + 1, 3), complex)  # By degree, order and component.
    for n in range(1, top):
        for m in range(n + 1):
            size = math.sqrt((2 - (m == 0)) * math.factorial(n - m) / math.factorial(n + m))
            c = size * complex(g_nt[n, m], -h_nt[n, m] if m else 0)
            weights[n + 1, m, 2] += (n - m + 1) * c
            weights[n + 1, m + 1, :2] += np.array([c, -1j * c]) / (2 if m else 1)
            if m:
                weights[n + 1, m - 1, :2] -= (n - m + 2) * (n - m + 1) / 2 * np.array([c, 1j * c])
    terms = np.einsum("nmc,nmk->mck", weights, _solid_harmonics(top))
    return np.ascontiguousarray(np.stack([terms.real, -terms.imag]).reshape(-1, terms.shape[-1]))


def field_nt(terms: FloatArray, positions_km: FloatArray) -> FloatArray:
    """Return the (3, N) field at (3, N) positions, for the result of `polynomials`."""
    top = len(terms) // 6 - 1
    field = np.empty(positions_km.shape)
    if compiled and top <= _HIGHEST_COMPILED_DEGREE:
        scaled = np.ascontiguousarray(positions_km / REFERENCE_RADIUS_KM, float)
        compiled.fill(top, terms, scaled, field)
        return field
    for start in range(0, positions_km.shape[1], _CHUNK_ROWS):
        x, y, z = positions_km[:, start : start + _CHUNK_ROWS] / REFERENCE_RADIUS_KM
        inverse_square = 1 / (x * x + y * y + z * z)
        powers = _powers((x + 1j * y) * inverse_square, top)
        blocks = [_powers(z * inverse_square, top)]
        while len(blocks[-1]) > 2:
            blocks.append(blocks[-1][:-2] * inverse_square)
        sums = (terms @ np.concatenate(blocks)).reshape(-1, 3, len(x))
        parts = np.concatenate([powers.real, powers.imag])
        field[:, start : start + _CHUNK_ROWS] = np.einsum("mcn,mn->cn", sums, parts) * np.sqrt(
            inverse_square
        )
    return field


def _powers(values: np.ndarray, top: int) -> np.ndarray:
    powers = np.ones((top + 1, len(values)), values.dtype)
    for power in range(top):
        np.multiply(powers[power], values, out=powers[power + 1])
    return powers


@cache
def _solid_harmonics(top: int) -> FloatArray:
    """Return each degree and order's polynomial, in the monomials that `field_nt` makes."""
    table = np.zeros((top + 1, top + 1, top // 2 + 1, top + 1))
    for m in range(top + 1):
        table[m, m, 0, 0] = math.prod(range(1, 2 * m, 2))
        for n in range(m + 1, top + 1):
            table[n, m, :, 1:] = (2 * n - 1) / (n - m) * table[n - 1, m, :, :-1]
            if n > m + 1:
                table[n, m, 1:] -= (n + m - 1) / (n - m) * table[n - 2, m, :-1]
    return np.concatenate([table[:, :, k, : top + 1 - 2 * k] for k in range(top // 2 + 1)], axis=-1)
