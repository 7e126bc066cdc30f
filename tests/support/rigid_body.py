"""A free rigid body, integrated from Euler's equations."""

import itertools
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation


@cache
def tumble(stop_s, nutation_deg=0.5, ratio=1.3, tilt_deg=0.7, firing=None, asymmetry=0.02):
    """Return a function of seconds that gives body-to-GEI2000 Rotations and body rates.

    The body spins in 6 s about a principal axis that is tilted from its Z. `ratio` is that axis'
    inertia over the others'. `firing` is a start, a duration and the rate (deg/s) that it adds.
    """
    inertia = 1 - asymmetry, 1 + asymmetry, ratio
    spin = 2 * np.pi / 6
    rates = [spin * ratio * np.tan(np.radians(nutation_deg)) / inertia[0], 0, spin]
    state = np.array([*Rotation.from_euler("ZXZ", [40, 115, 20], degrees=True).as_quat(), *rates])
    start_s, duration_s, kick_deg_s = firing or (stop_s, 1, 0)
    edges, parts = [0, start_s, start_s + duration_s, max(stop_s, start_s + duration_s) + 1], []
    for piece, span in enumerate(itertools.pairwise(edges)):
        push = np.array([0.8, 0.5, 0.3]) * np.radians(kick_deg_s) / duration_s * (piece == 1)
        push = push.tolist()

        def slope(_, y, push=push):
            (x1, x2, x3, s, a, b, c), (i, j, k) = y.tolist(), inertia
            return [
                (s * a + x2 * c - x3 * b) / 2,
                (s * b + x3 * a - x1 * c) / 2,
                (s * c + x1 * b - x2 * a) / 2,
                (-x1 * a - x2 * b - x3 * c) / 2,
                push[0] + (j - k) * b * c / i,
                push[1] + (k - i) * a * c / j,
                push[2] + (i - j) * a * b / k,
            ]

        solved = solve_ivp(slope, span, state, "DOP853", rtol=1e-12, atol=1e-13, dense_output=True)
        parts.append(solved.sol)
        state = solved.y[:, -1]
    to_principal = Rotation.from_euler("y", tilt_deg, degrees=True)

    def motion(seconds):
        seconds = np.asarray(seconds, float)
        states, pieces = np.empty((len(seconds), 7)), np.searchsorted(edges[1:-1], seconds)
        for piece in np.unique(pieces):
            states[pieces == piece] = parts[piece](seconds[pieces == piece]).T
        return Rotation.from_quat(states[:, :4]) * to_principal, to_principal.inv().apply(
            states[:, 4:]
        )

    return motion
