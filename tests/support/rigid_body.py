"""A free rigid body, integrated from Euler's equations by Taylor series."""

import itertools
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

_TERMS, _STEP_S = 24, 1.0


def _quadratic_form(inertia):
    """Return the (7, 49) matrix that takes a state's products to its slope.

    A state is a quaternion, scalar last, and the body rates.
    """
    form = np.zeros((7, 7, 7))
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        form[i, 3, 4 + i] = form[i, j, 4 + k] = 0.5
        form[i, k, 4 + j] = form[3, i, 4 + i] = -0.5
        form[4 + i, 4 + j, 4 + k] = (inertia[j] - inertia[k]) / inertia[i]
    return form.reshape(7, 49)


def _taylor_series(form, state, push):
    terms = np.empty((_TERMS, 7))
    terms[:2] = state, form @ np.outer(state, state).ravel() + push
    for order in range(2, _TERMS):
        terms[order] = form @ (terms[:order].T @ terms[order - 1 :: -1]).ravel() / order
    return terms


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
    edges = [0, start_s, start_s + duration_s, max(stop_s, start_s + duration_s) + 1]
    kick = np.array([0, 0, 0, 0, 0.8, 0.5, 0.3]) * np.radians(kick_deg_s) / duration_s
    form, starts_s, series = _quadratic_form(inertia), [], []
    for piece, (first_s, last_s) in enumerate(itertools.pairwise(edges)):
        for step_start_s in np.arange(first_s, last_s, _STEP_S):
            starts_s.append(step_start_s)
            series.append(_taylor_series(form, state, kick * (piece == 1)))
            state = min(_STEP_S, last_s - step_start_s) ** np.arange(_TERMS) @ series[-1]
    starts_s, series = np.array(starts_s), np.stack(series, axis=1)
    assert np.abs(series[-1]).max() * _STEP_S ** (_TERMS - 1) < 1e-14
    to_principal = Rotation.from_euler("y", tilt_deg, degrees=True)

    def motion(seconds):
        seconds = np.asarray(seconds, float)
        steps = (starts_s.searchsorted(seconds, "right") - 1).clip(0)
        states, since_s = 0, (seconds - starts_s[steps])[:, None]
        for terms in series[::-1]:
            states = states * since_s + terms[steps]
        return Rotation.from_quat(states[:, :4]) * to_principal, to_principal.inv().apply(
            states[:, 4:]
        )

    return motion
