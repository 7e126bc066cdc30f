"""A point's distance from Earth's centre is a witness of its unit."""

import logging

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows

# Below any mine or trench, and beyond the Lagrange points and the distant tail.
_LEAST_KM, _MOST_KM = 6300.0, 2e6
_log = logging.getLogger("tracers_frames")


def doubt_distances(points_km: np.ndarray, source: str, option: str) -> None:
    """Warn if all of some geocentric points, whose unit was not stated, are in no likely place."""
    rows = points_km.reshape(-1, 3)
    radii_km = np.linalg.norm(blank_fill_rows(rows[:: 1 + len(rows) // 200]), axis=1)
    radii_km = radii_km[radii_km > 0]
    if radii_km.size and (radii_km.max() < _LEAST_KM or radii_km.min() > _MOST_KM):
        is_near = radii_km.max() < _LEAST_KM
        _log.warning(
            "%s: read in km, the points are %.6g km from Earth's centre, which is %s. If they are "
            "in %s, say so with %s.",
            *(source, np.median(radii_km), "inside the Earth" if is_near else "beyond its field"),
            *("Earth radii, or are heights" if is_near else "metres", option),
        )
