"""Whether an attitude jumps in a given step."""

import numpy as np

from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting.attitude_curve import ARCSEC, despun, inertial_turns_rad

_SIDE_ROWS, _MOST_DEGREE = 16, 21
# With a jump allowed for, the scatter must fall by this factor. Noise alone stays under it.
_SURE_GAIN = 2.5
# The rounding of a row's time alone makes this much.
_LEAST_SCATTER_RAD = 0.03 * ARCSEC


def jumps_at(arc: AttitudeArc, et: float) -> bool:
    """Tell whether the rows around a time fit far better with a fixed turn added there."""
    row = int(np.searchsorted(arc.et, et))
    rows = np.arange(max(row - _SIDE_ROWS, 0), min(row + _SIDE_ROWS, len(arc.et)))
    before, after = row - rows[0], rows[-1] + 1 - row
    if not (before and after) or len(rows) < 6:
        return False
    side = arc.taken(rows[:before] if before >= after else rows[before:])
    spin = np.median(inertial_turns_rad(side) / np.diff(side.et)[:, None], axis=0)
    nodes, slow = (each[0] for each in despun(arc, rows[None], spin[None]))
    turns_rad = 2 * (slow - slow[0])
    # The turn also moves the spin axis, which shows as a circle at the spin's own rate.
    phases = np.linalg.norm(spin) * nodes
    shapes = np.column_stack([np.ones(len(rows)), np.cos(phases), np.sin(phases)])
    shapes *= (rows >= row)[:, None]

    def scatter_rad(basis: np.ndarray) -> float:
        misses = turns_rad - basis @ np.linalg.lstsq(basis, turns_rad, rcond=1e-9)[0]
        return float(np.sqrt(np.sum(misses**2) / (len(rows) - basis.shape[1])))

    # A higher degree could bend to the few rows of one side.
    most = max(1, min(len(rows) - 8, 2 * min(before, after) + 3, _MOST_DEGREE))
    basis = np.polynomial.chebyshev.chebvander(2 * nodes / nodes[-1] - 1, most)
    smooth = [basis[:, : degree + 1] for degree in range(1, most + 1, 2)]
    whole_rad = min(map(scatter_rad, smooth))
    turned_rad = min(scatter_rad(np.hstack([each, shapes])) for each in smooth)
    # Among very few rows, a fit is often good by chance.
    gain = _SURE_GAIN * (1 + 8 / (len(rows) - 5) ** 2)
    return whole_rad > gain * max(turned_rad, _LEAST_SCATTER_RAD)
