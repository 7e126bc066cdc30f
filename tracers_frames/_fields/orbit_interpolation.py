"""A costly function of place along an orbit: from knots where it is smooth, else row by row."""

from collections.abc import Callable

import numpy as np

from tracers_frames._common.arrays import dot
from tracers_frames._common.types import FloatArray

# From (N, 3) places and their times to (N, width) values of about unit size.
OfPlace = Callable[[FloatArray, FloatArray], FloatArray]

_STEPS_S = (32.0, 4.0)
_NODES = np.arange(-3, 5)
# The eighth difference, and the share of it that a centred polynomial of degree 7 can be off by.
_EIGHTH = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1])
_ERROR_PER_DIFFERENCE = 0.02
_LARGEST_DETOUR_KM = 0.003
_FEWEST_ROWS_PER_KNOT = 2


def along_orbit(
    function: OfPlace,
    orbit: Callable[[FloatArray], FloatArray],
    places_km: FloatArray,
    et: FloatArray,
    width: int,
    largest_error: float,
) -> FloatArray:
    """`orbit` gives the places at any times, and NaN where it has none. `places_km` are at `et`."""
    result, rows = np.full((len(et), width), np.nan), np.flatnonzero(~np.isnan(places_km[:, 0]))
    for step_s in _STEPS_S:
        steps, fractions = np.divmod(et[rows] / step_s, 1)
        used, own = np.unique(steps, return_inverse=True)
        knots = np.unique(used[:, None] + np.arange(-3, 6))
        if not 0 < _FEWEST_ROWS_PER_KNOT * len(knots) < len(rows):
            continue
        knot_km = orbit(knots * step_s)
        values = np.hstack([function(knot_km, knots * step_s), knot_km])
        windows = values[np.searchsorted(knots, used - 3)[:, None] + np.arange(9)]
        is_smooth = (
            np.abs(_EIGHTH @ windows[..., :width]).max(axis=1) * _ERROR_PER_DIFFERENCE
            < largest_error
        )
        terms = (_to_powers() @ windows[:, :8]).transpose(1, 0, 2)
        found, x = terms[-1].take(own, axis=0), fractions[:, None] - 0.5
        for term in terms[-2::-1]:
            found *= x
            found += term.take(own, axis=0)
        # The orbit itself may do something between the knots.
        detours_km = found[:, width:] - places_km[rows]
        is_good = is_smooth[own] & (dot(detours_km, detours_km) < _LARGEST_DETOUR_KM**2)
        result[rows[is_good]], rows = found[is_good, :width], rows[~is_good]
    result[rows] = function(places_km[rows], et[rows])
    return result


def _to_powers() -> FloatArray:
    return np.linalg.inv(np.polynomial.polynomial.polyvander(_NODES - 0.5, 7))
