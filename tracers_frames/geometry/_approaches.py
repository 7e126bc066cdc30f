"""When a ground track is within a distance of each of many targets.

A coarse pass rules out all times at which no target can be near. The rest are sampled each second,
and every least distance and every crossing among them is then refined.
"""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames.geometry._ground_tracks import (
    MEAN_RADIUS_KM,
    GroundTrack,
    ground_distance_km,
    nearer_end,
)
from tracers_frames.geometry._spans import bisect

_COARSE_STEP_S, _SECONDS_PER_STEP = 16.0, 16
# A step's path is hardly longer than its chord. Where a footpoint jumps, the chord is long itself.
_PATH_PER_CHORD, _SLACK_KM = 1.5, 5.0
_HALVINGS = 11
_LOOKS = _HALVINGS + 6
_PAIRS_AT_ONCE = 2**22


def approaches(
    track: GroundTrack,
    targets: GroundTrack | FloatArray,
    limit_km: float,
    start_et: float,
    stop_et: float,
    progress: Callable[[float, float], None],
) -> FloatArray:
    """Return rows of target, entry, closest time, exit and least distance, for one gapless span."""
    steps = int((stop_et - start_et) / _COARSE_STEP_S) + 1
    step_s = (stop_et - start_et) / (steps * _SECONDS_PER_STEP)

    # The coarse pass counts as a third, and each later look at the tracks as a share of the rest.
    looks = count(_LOOKS // 2)

    def distances_km(et: FloatArray, which: IntArray) -> FloatArray:
        progress(next(looks), _LOOKS // 2 + _LOOKS)
        times, places = np.unique(np.clip(et, start_et, stop_et), return_inverse=True)
        up = track.up(times)
        other = (
            nearer_end(up, targets.ends(times))[places]
            if isinstance(targets, GroundTrack)
            else targets[which]
        )
        return np.nan_to_num(ground_distance_km(up[places], other), nan=np.inf)

    which, near = _near_steps(track, targets, limit_km, np.linspace(start_et, stop_et, steps + 1))
    samples = steps * _SECONDS_PER_STEP + 1
    keys = np.unique(
        (which * (samples + 1) + near * _SECONDS_PER_STEP)[:, None]
        + np.arange(_SECONDS_PER_STEP + 1)
    )
    if not len(keys):
        return np.empty((0, 5))
    which, et = keys // (samples + 1), np.minimum(start_et + keys % (samples + 1) * step_s, stop_et)
    found_km, runs = distances_km(et, which), np.cumsum(np.diff(keys, prepend=-2) > 1)

    # Each least distance joins the samples, so a pass between two of them is seen too.
    earlier, later = (
        np.where(np.roll(runs, n) == runs, np.roll(found_km, n), np.inf) for n in (1, -1)
    )
    earlier[0] = later[-1] = np.inf
    least = np.flatnonzero((found_km <= earlier) & (found_km < later))
    least_et, least_km = _least(
        distances_km, et[least], found_km[least], which[least], step_s, (start_et, stop_et)
    )
    merged: list[Any] = [
        np.append(*pair)
        for pair in (
            (runs, runs[least]),
            (et, least_et),
            (which, which[least]),
            (found_km, least_km),
        )
    ]
    order = np.lexsort((merged[1], merged[0]))
    runs, et, which, found_km = (column[order] for column in merged)

    is_inside, is_joined = found_km <= limit_km, np.diff(runs) == 0
    continues = is_inside[:-1] & is_inside[1:] & is_joined
    firsts = np.flatnonzero(is_inside & ~np.append(False, continues))
    lasts = np.flatnonzero(is_inside & ~np.append(continues, False))
    inner = np.append(firsts, lasts)
    outer = np.append(
        firsts - np.append(False, is_joined)[firsts], lasts + np.append(is_joined, False)[lasts]
    )
    inside_et, _ = bisect(
        lambda at_et: distances_km(at_et, which[inner]) <= limit_km, et[inner], et[outer], _HALVINGS
    )
    closest = [
        first + found_km[first : last + 1].argmin()
        for first, last in zip(firsts, lasts, strict=True)
    ]
    entry_et, exit_et = inside_et.reshape(2, -1)
    # Where a footpoint jumps, the least distance may be at the very entry or exit.
    times = np.array([et[closest], entry_et, exit_et])
    sizes_km = np.vstack([found_km[closest], distances_km(inside_et, which[inner]).reshape(2, -1)])
    best = sizes_km.argmin(axis=0), np.arange(len(firsts))
    return np.column_stack([which[firsts], entry_et, times[best], exit_et, sizes_km[best]])


def _near_steps(
    track: GroundTrack, targets: GroundTrack | FloatArray, limit_km: float, et: FloatArray
) -> tuple[IntArray, IntArray]:
    """Return each target and step for which the two ends cannot rule out an approach."""
    (up,), (off_km,) = track.outline(et)
    paths_km = _PATH_PER_CHORD * ground_distance_km(up[:-1], up[1:]) + _SLACK_KM

    def may_be_near(apart_km: FloatArray, paths_km: FloatArray) -> BoolArray:
        before_km, after_km = (apart_km - off_km)[:, :-1], (apart_km - off_km)[:, 1:]
        is_ruled_out = (before_km + after_km - paths_km) / 2 > limit_km
        return ~is_ruled_out & ~(np.isnan(before_km) & np.isnan(after_km))

    if isinstance(targets, GroundTrack):
        ends, ends_off_km = targets.outline(et)
        paths_km = paths_km + _PATH_PER_CHORD * ground_distance_km(ends[:, :-1], ends[:, 1:])
        is_near = [
            may_be_near(ground_distance_km(up, ends) - ends_off_km, paths_km).any(
                axis=0, keepdims=True
            )
        ]
    else:
        is_near = [
            may_be_near(MEAN_RADIUS_KM * np.arccos(np.clip(group @ up.T, -1, 1)), paths_km)
            for group in np.array_split(targets, 1 + len(targets) * len(et) // _PAIRS_AT_ONCE)
        ]
    which, steps = np.nonzero(np.concatenate(is_near))
    return which, steps


def _least(
    distances_km: Callable[[FloatArray, IntArray], FloatArray],
    et: FloatArray,
    found_km: FloatArray,
    which: IntArray,
    reach_s: float,
    span_et: tuple[float, float],
) -> tuple[FloatArray, FloatArray]:
    """On a straight track, the square of the distance is a parabola in time."""
    for step_s in (reach_s, reach_s / 30):
        middle_et = np.clip(et, span_et[0] + step_s, span_et[1] - step_s)
        tried_et = middle_et + step_s * np.array([[-1], [0], [1]])
        before, here, after = distances_km(tried_et.ravel(), np.tile(which, 3)).reshape(3, -1) ** 2
        with np.errstate(all="ignore"):
            shift = np.nan_to_num((before - after) / (2 * (before + after - 2 * here))).clip(-1, 1)
        vertex_et = np.clip(middle_et + step_s * shift, *span_et)
        vertex_km = distances_km(vertex_et, which)
        et, found_km = (
            np.where(vertex_km < found_km, vertex_et, et),
            np.minimum(vertex_km, found_km),
        )
    return et, found_km
