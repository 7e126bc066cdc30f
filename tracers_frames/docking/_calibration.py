"""Choosing one offset from a history that flexes about it."""

from __future__ import annotations

import itertools
import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.arguments import clean_numbers, clean_rows
from tracers_frames.docking._algebra import chain, inverse, offset, pitch_yaw_roll
from tracers_frames.docking._histories import History, paired

_ORBIT_S = 5550.0
# The paper reports flex of tenths of a degree. Across a dropout, so much change is not a step.
_FLEX_DEG = 0.3
# A channel with less range than this is flat: its variation is rounding.
_FLAT = np.array([1e-5, 1e-7, 1e-7, 1e-7])
_LONGEST_GLITCH_ROWS = 3
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True, eq=False)
class Calibration:
    """The adopted offset, the pair that gave it, and the monitors over all pairs.

    - `quaternion` (4,), `pitch_deg`, `yaw_deg`, `roll_deg`: the adopted offset.
    - `times` (N,), `offsets` (N, 4): every pair. `index` is the row that was adopted.
    - `long_term`, `short_term` (N, 4): the change since the first pair, and since the last
      restart. The columns are the tag difference in seconds, then roll, pitch and yaw in degrees
      about the first vehicle's axes.
    - `steps`: the first row after each jump. `used`: the rows that were calibrated on.
    - `middle`, `half_range` (4,): of those columns over the rows used, from the first of them.
    """

    quaternion: FloatArray
    pitch_deg: float
    yaw_deg: float
    roll_deg: float
    index: int
    times: Time
    offsets: FloatArray
    long_term: FloatArray
    short_term: FloatArray
    steps: tuple[int, ...]
    used: slice
    middle: FloatArray
    half_range: FloatArray

    @property
    def long_term_eigen_deg(self) -> FloatArray:
        """The (N,) eigen-angle: the whole turn of the offset since the first pair, unsigned."""
        return np.linalg.norm(self.long_term[:, 1:], axis=1)

    @property
    def short_term_eigen_deg(self) -> FloatArray:
        """The (N,) eigen-angle since the short-term monitor last restarted."""
        return np.linalg.norm(self.short_term[:, 1:], axis=1)


def calibrate(
    first: History,
    second: History,
    *,
    first_is_orbiter: bool = True,
    max_tag_difference_s: float = 1.0,
    **options: Any,
) -> Calibration:
    """Find the offset from the first body to the second. `options` are `calibrate_offsets`'.

    The second history is Q_J2K_ISS. The first is the Orbiter's Q_B_I; with
    `first_is_orbiter=False` it is like the second, from their common reference to its body.
    Rows whose times differ by more than `max_tag_difference_s` are not paired.

    >>> sensor = docking.read_history("attitude.csv")
    >>> body = docking.frame_history(ks, "TS2_MAG", sensor.times)
    >>> found = docking.calibrate(body, sensor, first_is_orbiter=False)
    >>> round(found.yaw_deg, 3), found.offsets.shape
    (-45.0, (1201, 4))
    """
    max_tag_difference_s = as_duration(max_tag_difference_s, "max_tag_difference_s")
    et, difference_s, one, other = paired(first, second, max_tag_difference_s)
    offsets = offset(one, other) if first_is_orbiter else chain(inverse(one), other)
    return calibrate_offsets(Time.from_et(et), offsets, difference_s, **options)


def calibrate_offsets(
    times: Any,
    offsets: ArrayLike,
    tag_difference_s: ArrayLike = 0.0,
    *,
    start: Any = None,
    stop: Any = None,
    restarts: Any = (),
    step_deg: float = 0.05,
) -> Calibration:
    """Adopt the offset nearest the middle of all ranges, in the longest stretch without a step.

    It takes N times, (N, 4) offsets, and one or N tag differences in seconds. Only the rows from
    `start` to `stop` count.

    The short-term monitor restarts at each step, and at the times `restarts`. A jump of under
    `step_deg`, or within the noise, is no step. Glitches of up to three rows are left out.

    >>> minutes = np.arange(186)
    >>> flex_deg = np.outer(np.cos(2 * np.pi * minutes / 92), [0.2, 0, 0])
    >>> offsets = docking.from_pitch_yaw_roll(flex_deg + [-91.4, 0.2, -0.3])
    >>> found = docking.calibrate_offsets(np.datetime64("2007-10-25T14:00") + minutes, offsets)
    >>> print(round(found.pitch_deg, 3), found.long_term_eigen_deg.max().round(3))
    -91.4 0.4
    """
    et, quaternions = Time(times).et, clean_rows(offsets, 4, "offsets", form="scalar-first")
    if (
        et.ndim != 1
        or quaternions.shape != (et.size, 4)
        or np.size(tag_difference_s) not in (1, et.size)
    ):
        raise InputError("Give one offset, and one tag difference, for each time.")
    if not step_deg > 0:
        raise InputError("The smallest step must be above 0 deg.")
    differences_s = np.broadcast_to(
        clean_numbers(as_duration(tag_difference_s, "tag_difference_s"), "s", "tag differences"),
        et.shape,
    )
    inside = ~np.isnan(et + quaternions[:, 0] + differences_s)
    inside &= et >= (-np.inf if start is None else Time(start).et)
    inside &= et <= (np.inf if stop is None else Time(stop).et)
    rows = np.flatnonzero(inside)[np.argsort(et[inside], kind="stable")]
    if not rows.size:
        raise InputError("No pair lies between the start and the stop.")
    glitches = _glitches(et[rows], quaternions[rows], step_deg)
    if glitches.any():
        _log.info("left out %d rows that jump away and straight back.", glitches.sum())
    et, quaternions, differences_s = (
        values[rows[~glitches]] for values in (et, chain(quaternions), differences_s)
    )

    def monitor(origins: np.ndarray | int) -> FloatArray:
        change = _quaternions.multiply(quaternions, _quaternions.conjugate(quaternions[origins]))
        angles_deg = np.degrees(_quaternions.to_rotation_vector(change))
        return np.column_stack([differences_s - differences_s[origins], angles_deg])

    steps = np.flatnonzero(_jumps(et, quaternions, step_deg)) + 1
    edges = [0, *steps.tolist(), len(et)]
    _, first, last = max((et[b - 1] - et[a], a, b) for a, b in itertools.pairwise(edges))
    channels = monitor(first)[first:last]
    middle, half_range = (
        (channels.max(axis=0) + channels.min(axis=0)) / 2,
        np.ptp(channels, axis=0) / 2,
    )
    varies = half_range > _FLAT
    index = first + int(
        np.argmin((((channels - middle)[:, varies] / half_range[varies]) ** 2).sum(axis=1))
    )

    stretch = f"{et_to_text(et[first], 0)} to {et_to_text(et[last - 1], 0)} UTC"
    if steps.size:
        when = et_to_text(et[steps[0]], 0)
        _log.warning(
            "the offset steps %d times, first at %s UTC. Calibrating on %s only.",
            steps.size,
            when,
            stretch,
        )
    if et[last - 1] - et[first] < _ORBIT_S and varies[1:].any():
        _log.warning("%s is less than an orbit, so flex may bias the offset.", stretch)
    origins = np.union1d(edges[:-1], np.searchsorted(et, Time(restarts).et.ravel()))
    short_term = monitor(origins[np.searchsorted(origins, np.arange(len(et)), side="right") - 1])
    pitch_deg, yaw_deg, roll_deg = pitch_yaw_roll(quaternions[index]).tolist()
    return Calibration(
        *(quaternions[index], pitch_deg, yaw_deg, roll_deg, index, Time.from_et(et), quaternions),
        *(monitor(0), short_term, tuple(steps.tolist()), slice(first, last), middle, half_range),
    )


def _jumps(et: FloatArray, quaternions: FloatArray, step_deg: float) -> BoolArray:
    changes_deg = np.degrees(
        _quaternions.angle_rad(_quaternions.between(quaternions[:-1], quaternions[1:]))
    )
    flex_deg = _FLEX_DEG * np.minimum(2 * np.pi * np.diff(et) / _ORBIT_S, 2)
    noise_deg = np.median(np.maximum(changes_deg - flex_deg, 0)) if changes_deg.size > 2 else 0.0
    return changes_deg > flex_deg + max(step_deg, 6 * noise_deg)


def _glitches(et: FloatArray, quaternions: FloatArray, step_deg: float) -> BoolArray:
    """Find a few rows between two jumps, after which the offset is back where it was."""
    glitches = np.zeros(len(et), dtype=bool)
    jumps = np.flatnonzero(_jumps(et, quaternions, step_deg))
    for away, back in itertools.pairwise(jumps):
        ends_rad, away_rad = _quaternions.angle_rad(
            _quaternions.between(quaternions[away], quaternions[[back + 1, away + 1]])
        )
        if back - away <= _LONGEST_GLITCH_ROWS and ends_rad < away_rad / 2 and not glitches[away]:
            glitches[away + 1 : back + 1] = True
    return glitches
