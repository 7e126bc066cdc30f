"""Choosing one offset from a history that flexes about it."""

from __future__ import annotations

import inspect
import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.errors import InputError
from tracers_frames._common.keywords import formerly, refuse_unknown
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import BoolArray, FloatArray, PathLike
from tracers_frames._data.arguments import clean_numbers, clean_rows
from tracers_frames._kernel_set import KernelSet
from tracers_frames.docking._algebra import chain, inverse, offset, pitch_yaw_roll
from tracers_frames.docking._histories import History, histories_of, is_frame, paired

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
    - `modelled`: whether either attitude is simulated. `inputs`: where they came from, in words.
    - `bodies`: what `write_kernel` calls the two frames by default.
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
    modelled: bool = False
    inputs: str = "two attitude histories"
    bodies: tuple[str, str] = ("ORBITER_BODY", "ISS_BODY")

    @property
    def long_term_eigen_deg(self) -> FloatArray:
        """The (N,) eigen-angle: the whole turn of the offset since the first pair, unsigned."""
        return np.linalg.norm(self.long_term[:, 1:], axis=1)

    @property
    def short_term_eigen_deg(self) -> FloatArray:
        """The (N,) eigen-angle since the short-term monitor last restarted."""
        return np.linalg.norm(self.short_term[:, 1:], axis=1)

    def summary(self) -> dict[str, Any]:
        """Return what `docking calibrate` prints.

        >>> found = docking.calibrate("TS2_MAG", "attitude.csv", kernels=ks)
        >>> found.summary()["pairs"], found.summary()["modelled"]
        (1201, True)
        """
        adopted = ("pitch_deg", "yaw_deg", "roll_deg", "quaternion")
        return {
            **{key: getattr(self, key) for key in adopted},
            "time": str(self.times[self.index].iso(3)),
            "index": self.index,
            "pairs": self.times.size,
            "calibrated_on": self.times[self.used][[0, -1]].iso(3).tolist(),
            "steps": self.times[list(self.steps)].iso(3).tolist(),
            "half_range_roll_pitch_yaw_deg": self.half_range[1:],
            "modelled": self.modelled,
        }

    def table(self) -> dict[str, np.ndarray]:
        """Return each pair's time, offset and monitors as columns, ready for a DataFrame.

        >>> table = docking.calibrate("TS2_MAG", "attitude.csv", kernels=ks).table()
        >>> list(table)[:6]
        ['time', 'qw', 'qx', 'qy', 'qz', 'long_term_dt_s']
        """
        columns = {"time": self.times.datetime64}
        columns |= zip(("qw", "qx", "qy", "qz"), self.offsets.T, strict=True)
        for term in ("long_term", "short_term"):
            keys = (f"{term}_{channel}" for channel in ("dt_s", "roll_deg", "pitch_deg", "yaw_deg"))
            columns |= zip(keys, getattr(self, term).T, strict=True)
        return columns | {
            "modelled": np.full(self.times.size, self.modelled),
            "long_term_eigen_deg": self.long_term_eigen_deg,
            "short_term_eigen_deg": self.short_term_eigen_deg,
        }

    def write_table(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write `table` as CSV, or as .tsv, .parquet or .cdf by the suffix.

        >>> docking.calibrate("TS2_MAG", "attitude.csv", kernels=ks).write_table("offsets.csv")
        >>> docking.read_history("offsets.csv").quaternions.shape
        (1201, 4)
        """
        from tracers_frames._data.table_output import write_table

        # A Time keeps leap seconds, which datetime64 cannot hold.
        columns = {**self.table(), "time": self.times}
        write_table(Path(path).expanduser(), columns, overwrite=overwrite)

    def write_kernel(
        self,
        path: PathLike,
        *,
        names: Sequence[str] = (),
        known: Literal["first", "second"] = "first",
        kernels: KernelSet | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write the offset as a fixed frame, with a note of where it came from.

        `names` are the frames of the first body and the second. The `known` one, whose attitude
        other kernels give, is the parent. The new frame is the other.

        >>> found = docking.calibrate("TS2_MAG", "attitude.csv", kernels=ks)
        >>> found.write_kernel("sensor.tf", names=["TS2_MAG", "SENSOR"])
        >>> tf.KernelSet("sensor.tf").rotation(None, "TS2_MAG", "SENSOR")[0].round(3) + 0
        array([ 0.707, -0.707,  0.   ])
        """
        from tracers_frames.generators import write_offset_kernel

        if isinstance(names, str) or len(names) not in (0, 2):
            raise InputError("Give the names of both bodies (--names FIRST,SECOND).")
        if known not in ("first", "second"):
            raise InputError(f'known must be "first" or "second", not {known!r}.')
        (parent, name), quaternion = names or self.bodies, self.quaternion
        if known == "second":
            parent, name, quaternion = name, parent, inverse(quaternion)
        when = self.times[self.index].iso(3)
        note = f"Calibrated from {self.inputs}, at {when} UTC."
        write_offset_kernel(
            path, name, parent, quaternion, note=note, kernels=kernels, overwrite=overwrite
        )


@formerly(same_reference="not first_is_orbiter", step_threshold_deg="step_deg")
def calibrate(
    first: History | PathLike,
    second: History | PathLike,
    *,
    same_reference: bool | None = None,
    max_tag_difference_s: float = 1.0,
    kernels: KernelSet | None = None,
    start: Any = None,
    stop: Any = None,
    step_s: float = 1.0,
    restarts: Any = (),
    step_threshold_deg: float = 0.05,
    **options: Any,
) -> Calibration:
    """Find the offset from the first body to the second, as `docking calibrate` does.

    Each is a `History`, the path of a time,qw,qx,qy,qz table, or the name of a frame in `kernels`.
    `options` are those of `read_history`. A frame is sampled at the other's times, and two frames
    every `step_s` from `start` to `stop`.

    The second is Q_J2K_ISS, and the first is the Orbiter's Q_B_I. With `same_reference=True`, the
    first is like the second: it runs from their common reference to its body. That is the default
    if either is the name of a frame.

    Each row of the sparser history is paired with the nearest row of the denser, if that is within
    `max_tag_difference_s`. The denser is interpolated to the same instant if its rows are at most
    5 s apart. `calibrate_offsets` then chooses the offset, and explains the other keywords.

    >>> found = docking.calibrate("TS2_MAG", "attitude.csv", kernels=ks)
    >>> round(found.yaw_deg, 3), found.offsets.shape
    (-45.0, (1201, 4))
    """
    named = {name: name for name in inspect.signature(calibrate).parameters}
    refuse_unknown("calibrate", options, ("quaternion_order", *READING_KEYS), named)
    if same_reference is False and is_frame(first):
        raise InputError(f"The frame {first} does not give Q_B_I. Leave out same_reference.")
    max_tag_difference_s = as_duration(max_tag_difference_s, "max_tag_difference_s")
    sources, has_frame = (first, second), is_frame(first) or is_frame(second)
    histories = histories_of(sources, kernels, (start, stop, step_s), **options)
    et, difference_s, one, other = paired(histories[0], histories[1], max_tag_difference_s)
    is_alike = has_frame if same_reference is None else same_reference
    found = calibrate_offsets(
        Time.from_et(et),
        chain(inverse(one), other) if is_alike else offset(one, other),
        difference_s,
        start=start,
        stop=stop,
        restarts=restarts,
        step_threshold_deg=step_threshold_deg,
    )
    if has_frame:
        found = replace(
            found, bodies=(str(first) if is_frame(first) else "FIRST_BODY", "CALIBRATED")
        )
    modelled = any(history.modelled for history in histories)
    names = ["a history" if isinstance(each, History) else Path(each).name for each in sources]
    inputs = " and ".join(names) + " (MODELLED data)" * modelled
    return replace(found, modelled=modelled, inputs=inputs)


@formerly(step_threshold_deg="step_deg")
def calibrate_offsets(
    times: Any,
    offsets: ArrayLike,
    tag_difference_s: ArrayLike = 0.0,
    *,
    start: Any = None,
    stop: Any = None,
    restarts: Any = (),
    step_threshold_deg: float = 0.05,
) -> Calibration:
    """Adopt the offset nearest the middle of all ranges, in the longest stretch without a step.

    It takes N times, (N, 4) offsets, and one or N tag differences in seconds. Only the rows from
    `start` to `stop` count.

    The short-term monitor restarts at each step, and at the times `restarts`. A jump first gets
    an allowance for what 0.3 deg of flex could do in that time. It is a step if the rest exceeds
    both `step_threshold_deg` and six times the noise, so a small step can hide in a long dropout.
    Up to three rows that jump away and straight back are left out.

    The adopted pair has the least sum of ((x - middle) / half range)^2 over the tag difference,
    roll, pitch and yaw. That rule is ours. The eigen-angle has no sign, so it takes no part. If
    the axes flex out of phase, no pair passes exactly through the middle.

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
    if not step_threshold_deg > 0:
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
    glitches = _glitches(et[rows], quaternions[rows], step_threshold_deg)
    if glitches.any():
        _log.info("left out %d rows that jump away and straight back.", glitches.sum())
    et, quaternions, differences_s = (
        values[rows[~glitches]] for values in (et, chain(quaternions), differences_s)
    )

    def monitor(origins: np.ndarray | int) -> FloatArray:
        change = _quaternions.multiply(quaternions, _quaternions.conjugate(quaternions[origins]))
        angles_deg = np.degrees(_quaternions.to_rotation_vector(change))
        return np.column_stack([differences_s - differences_s[origins], angles_deg])

    steps = np.flatnonzero(_jumps(et, quaternions, step_threshold_deg)) + 1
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
