"""How far an SPK's polynomials may be from the orbit, between its states."""

import math

import numpy as np

from tracers_frames._common import polynomials
from tracers_frames._common.types import FloatArray
from tracers_frames.generators._arcs import CopiedSegment, OrbitArc
from tracers_frames.generators._fitting.orbit_steps import OrbitSteps


def error_m(arc: OrbitArc | CopiedSegment) -> float:
    """Estimate it as the term that one more state would add."""
    if isinstance(arc, CopiedSegment):
        return 0.0
    if arc.error_m is not None:
        return arc.error_m
    repeat = 2 if arc.method == "hermite" else 1
    nodes = np.repeat(arc.et - arc.et[0], repeat)
    # Where every state is in use already, the last term stands in for the next.
    size = min(arc.degree + 1, len(nodes) - 1)
    slopes = arc.states_km[:, 3:].T if repeat == 2 else None
    orders = polynomials.divided_differences(
        nodes, np.repeat(arc.states_km[:, :3].T, repeat, axis=1), size, slopes
    )
    steps = np.flatnonzero((arc.et[1:] > arc.start_et) & (arc.et[:-1] < arc.stop_et))
    starts = np.clip((steps + 1) * repeat - size // 2, 0, len(nodes) - size)
    middles = (nodes[steps * repeat] + nodes[(steps + 1) * repeat]) / 2
    products = np.abs(middles[:, None] - nodes[starts[:, None] + np.arange(size)]).prod(axis=1)
    sizes = polynomials.size_of(orders[size])
    terms_km = products * sizes[np.minimum(starts, len(sizes) - 1)]
    if size <= arc.degree:
        # Each term of an orbit is smaller than the last by about its turn over the rows.
        radii_km, speeds_km_s = np.linalg.norm(arc.states_km.reshape(-1, 2, 3), axis=2).T
        turn_rad = np.max(speeds_km_s / np.maximum(radii_km, 1e-9)) * nodes[-1]
        terms_km *= min(1.0, turn_rad / (2 * (size + 1)))
    doubt_km = 0.0 if arc.doubts_km is None else arc.doubts_km.max()
    return 1000 * float(max(math.sqrt(2) * terms_km.max(initial=0), doubt_km))


def hermite_doubts_km(steps: OrbitSteps, first: int, last: int) -> FloatArray:
    """Few rows have no further term to show their error, so compare each step with gravity."""
    et, states = steps.et[first : last + 1] - steps.et[first], steps.states_km[first : last + 1]
    nodes, size = np.repeat(et, 2), 2 * min(len(et), 4)
    orders = polynomials.divided_differences(
        nodes, np.repeat(states[:, :3].T, 2, axis=1), size - 1, states[:, 3:].T
    )
    starts = np.clip(2 * np.arange(len(et) - 1) - 2, 0, len(nodes) - size)
    stored_km = polynomials.evaluate(nodes, orders, starts, size, (et[:-1] + et[1:]) / 2)[0]
    middles_km, doubts_km = steps.middles_km(slice(first, last))
    return np.linalg.norm(stored_km - middles_km, axis=1) + doubts_km
