"""One satellite's place relative to the other."""

from typing import Any

import numpy as np

from tracers_frames._common.arrays import dot, unit
from tracers_frames._common.mission import SATELLITES, other_satellite, satellite_name
from tracers_frames._common.time.time import Time, as_time
from tracers_frames._common.types import Columns, FloatArray, Gaps
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._spans import bisect, usable_span

DESIGN_LAG_S = (10.0, 120.0)
_SEARCH_STEP_S = 120.0
_HALVINGS = 18


def separation(
    kernels: KernelSet, times: Any, reference: str = "TS1", *, gaps: Gaps = "raise"
) -> Columns:
    """Return the other satellite in the reference's VNB axes, the range, the leader and the lag.

    The lag is the angle between the two in the orbit plane, over their mean angular rate: the
    time that the follower needs to reach the leader's place. It is at most half an orbit.

    The columns have the shape of `times`. They are time, v_km, n_km, b_km, range_km, leader,
    lag_s, and in_design_band, which is true for a lag from 10 to 120 s.

    >>> apart = geometry.separation(ks, ["2026-02-03T04:46"])
    >>> print(apart["leader"], apart["range_km"].round(1), apart["lag_s"].round(1))
    ['TS2'] [303.] [40.]
    """
    reference, time = satellite_name(reference), as_time(times)
    other = other_satellite(reference)
    reference_state, other_state = (
        kernels.state(name, time, "GEI2000", gaps=gaps) for name in (reference, other)
    )
    offset_km = kernels.transform(
        (other_state - reference_state)[..., :3], time, "GEI2000", f"{reference}_VNB", gaps=gaps
    )
    rates = [
        np.cross(s[..., :3], s[..., 3:]) / dot(s[..., :3], s[..., :3])[..., None]
        for s in (reference_state, other_state)
    ]
    mean_rate = (rates[0] + rates[1]) / 2
    normal = unit(mean_rate)
    flat = [
        s[..., :3] - dot(s[..., :3], normal)[..., None] * normal
        for s in (reference_state, other_state)
    ]
    ahead_rad = np.arctan2(dot(np.cross(flat[0], flat[1]), normal), dot(*flat))
    lag_s = np.abs(ahead_rad) / np.linalg.norm(mean_rate, axis=-1)
    return {
        "time": time.datetime64,
        **{f"{axis}_km": offset_km[..., place] for place, axis in enumerate("vnb")},
        "range_km": np.linalg.norm(offset_km, axis=-1),
        "leader": np.select([ahead_rad > 0, ahead_rad < 0], [other, reference], ""),
        "lag_s": lag_s,
        "in_design_band": (lag_s >= DESIGN_LAG_S[0]) & (lag_s <= DESIGN_LAG_S[1]),
    }


def closest_approach(
    kernels: KernelSet,
    start: Any = None,
    stop: Any = None,
    reference: str = "TS1",
    *,
    gaps: Gaps = "raise",
) -> Columns:
    """Return the one row of `separation` with the least range in a span, to a millisecond.

    The span defaults to the time that both orbits cover.

    >>> nearest = geometry.closest_approach(ks, "2026-02-03T04:00", "2026-02-03T06:00")
    >>> print(nearest["time"].astype("M8[m]"), nearest["range_km"].round(1))
    ['2026-02-03T05:34'] [302.]
    """

    def closing(et: FloatArray) -> np.ndarray:
        relative = kernels.state("TS2", Time.from_et(et), "GEI2000", observer="TS1")
        return dot(relative[:, :3], relative[:, 3:]) < 0

    candidates = []
    for start_et, stop_et in usable_span(kernels, SATELLITES, start, stop, gaps):
        et = np.linspace(start_et, stop_et, int((stop_et - start_et) / _SEARCH_STEP_S) + 2)
        nearing = closing(et)
        turns = np.flatnonzero(nearing[:-1] & ~nearing[1:])
        candidates += [bisect(closing, et[turns], et[turns + 1], _HALVINGS)[0], et[[0, -1]]]
    table = separation(kernels, Time.from_et(np.concatenate(candidates)), reference)
    least = int(np.argmin(table["range_km"]))
    return {name: column[least : least + 1] for name, column in table.items()}
