"""A costly function of place along an orbit: from knots where it is smooth, else row by row."""

from collections.abc import Callable

import numpy as np

from tracers_frames._common import polynomials
from tracers_frames._common.arrays import dot
from tracers_frames._common.types import FloatArray

# From (N, 3) places and their times to (N, width) values of about unit size.
OfPlace = Callable[[FloatArray, FloatArray], FloatArray]

_STEPS_S = (32.0, 4.0)
# A centred polynomial of degree 7 can be off by 0.02 of the eighth difference, which is 8! times
# the divided one.
_ERROR_PER_DIFFERENCE = 0.02 * 40320
_LARGEST_DETOUR_KM = 0.003
_FEWEST_ROWS_PER_KNOT = 2


def along_orbit(
    function: OfPlace,
    orbit: Callable[[FloatArray], FloatArray],
    places_km: FloatArray,
    et: FloatArray,
    width: int,
    largest_error: float,
    steps_s: tuple[float, ...] = _STEPS_S,
) -> FloatArray:
    """`orbit` gives the places at any times, and NaN where it has none. `places_km` are at `et`."""
    result, rows = np.full((len(et), width), np.nan), np.flatnonzero(~np.isnan(places_km[:, 0]))
    for step_s in steps_s:
        steps = et[rows] / step_s
        knots = np.unique(np.unique(np.floor(steps))[:, None] + np.arange(-3, 6))
        if not 0 < _FEWEST_ROWS_PER_KNOT * len(knots) < len(rows):
            continue
        knot_km = orbit(knots * step_s)
        values = np.hstack([function(knot_km, knots * step_s), knot_km])
        orders = polynomials.divided_differences(knots, values.T, 8)
        is_smooth = np.abs(orders[8][:width]).max(axis=0) * _ERROR_PER_DIFFERENCE < largest_error
        starts = np.searchsorted(knots, np.floor(steps) - 3)
        (found,) = polynomials.evaluate(knots, orders, starts, 8, steps)
        # The orbit itself may do something between the knots.
        detours_km = found[:, width:] - places_km[rows]
        is_good = is_smooth[starts] & (dot(detours_km, detours_km) < _LARGEST_DETOUR_KM**2)
        result[rows[is_good]], rows = found[is_good, :width], rows[~is_good]
    result[rows] = function(places_km[rows], et[rows])
    return result
