"""From rows of states to arcs with no gap or manoeuvre in them."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.series import (
    gap_note,
    long_steps,
    runs_between,
    same_values,
    tidied,
)
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._arcs import GivenPositions, OrbitArc
from tracers_frames.generators._fitting.orbit_smoothing import (
    EARTH_GM_KM3_S2,
    smooth_orbits,
    stray_rows,
)
from tracers_frames.generators._inputs.reading import Reading

POLAR_RADIUS_KM = 6356.752
FARTHEST_KM = 2e6
_ESCAPE_SPEED_KM_S = 12.0
LONGEST_STEP_S = 1200.0
# Below these, a jump between two rows moves the interpolated orbit by less than a metre or so.
_SMALLEST_IMPULSE_KM_S = 5e-5
_SMALLEST_JUMP_KM = 5e-3
_EARTH_FIXED = ("GEO", "ECEF", "ECF", "ITRF93")
_UNEXPLAINED_KM_S2 = 2e-4
_NOT_GRAVITY = "do not follow gravity. Is the frame right (--orbit-frame)?"
# How far past its last row a fitted orbit may reach.
_REACH_STEPS = 1.5


class VelocityError(InputError):
    """The velocities are not the motion of the positions."""


@dataclass(frozen=True)
class Smoothing:
    """The rms rounding of the position at each of `et`, and the times of the file's other data."""

    et: FloatArray
    rounding_km: FloatArray
    samples_et: FloatArray

    def rounding_at(self, et: FloatArray) -> FloatArray:
        known = np.flatnonzero(~np.isnan(self.et + self.rounding_km))
        known = known[np.argsort(self.et[known], kind="stable")]
        return np.interp(et, self.et[known], self.rounding_km[known])

    def reach(self, edge_et: float, step_s: float, next_et: float) -> float:
        """Return the time of the last sample, if the samples end about a step past an edge.

        `step_s` points away from the rows, and toward the next position, at `next_et`.
        """
        ends_et = sorted([edge_et, edge_et + 2.5 * step_s])
        near_et = self.samples_et[slice(*np.searchsorted(self.samples_et, ends_et))]
        near_et = near_et[(next_et - near_et) * step_s > 1e-6]
        steps = float(((near_et - edge_et) / step_s).max(initial=0))
        return edge_et + (steps + 1e-5) * step_s if 1e-6 < steps <= _REACH_STEPS else edge_et


def orbit_arcs(
    reading: Reading,
    rows: TimedRows,
    frame: str,
    usable_et: tuple[float, float] = (-np.inf, np.inf),
    frame_epoch_et: float | None = None,
    smoothing: Smoothing | None = None,
) -> list[OrbitArc]:
    """`rows` hold states in km and km/s. `frame_epoch_et` freezes an of-date frame."""
    rows, gaps = tidied(rows, reading.note, same_values)
    if len(rows.et) < 2:
        reading.warn("left out a stretch with fewer than two usable states.")
        return []
    if reading.satellite:
        require_earth_orbit(rows)
    if frame_epoch_et is None:
        states = reading.kernels.transform_states(
            rows.values, Time.from_et(rows.et), frame, "GEI2000"
        )
    else:
        halves = rows.values.reshape(-1, 3)
        states = reading.kernels.transform(halves, Time.from_et(frame_epoch_et), frame, "GEI2000")
    # An Earth-fixed orbit is stored so, and then follows any newer Earth orientation.
    is_earth_fixed = frame in _EARTH_FIXED
    given = rows
    stored = rows.values if is_earth_fixed else states.reshape(-1, 6)
    rows = rows.with_values(states.reshape(-1, 6))

    dropouts = long_steps(rows.et, reading.options.max_step_s, LONGEST_STEP_S)
    if dropouts.any():
        reading.note(gap_note(rows, dropouts, "no data"))
    gaps |= dropouts
    _require_matching_velocity(rows, gaps)
    if reading.satellite:
        jumps = _jumps(reading, rows, gaps)
        if jumps.any():
            reading.warn(gap_note(rows, jumps, "the state jumps, as at a manoeuvre"))
        gaps |= jumps
    arcs = []
    for run in runs_between(gaps):
        # Among few or far rows, the velocities hold the orbit better than smoothing does.
        if smoothing and run.stop - run.start >= 8 and np.diff(rows.et[run]).max() < 121:
            arcs += _fitted_arcs(reading, given, run, frame, smoothing)
            continue
        for et, run_states in _even_stretches(rows.et[run], stored[run]):
            start_et, stop_et = max(et[0], usable_et[0]), min(et[-1], usable_et[1])
            # Lagrange needs no agreement of velocity with position, but it needs many close rows.
            dense = len(et) >= 8 and np.diff(et).max() < 121
            if start_et < stop_et:
                span = float(start_et), float(stop_et)
                arcs.append(
                    OrbitArc(
                        et,
                        run_states,
                        *span,
                        "lagrange" if dense else "hermite",
                        7,
                        "ITRF93" if is_earth_fixed else "J2000",
                    )
                )
    return arcs


def position_arcs(
    reading: Reading, rows: TimedRows, frame: str, smoothing: Smoothing
) -> list[OrbitArc]:
    """As `orbit_arcs`, for a satellite's positions alone."""
    rows, gaps = tidied(rows, reading.note, same_values)
    if len(rows.et) < 2:
        raise InputError(f"{rows.source} has fewer than two usable positions.")
    require_earth_orbit(rows.with_values(np.hstack([rows.values, 0 * rows.values])))
    dropouts = long_steps(rows.et, reading.options.max_step_s, LONGEST_STEP_S)
    if dropouts.any():
        reading.note(gap_note(rows, dropouts, "no data"))
    rows, gaps = _without_strays(reading, rows, gaps | dropouts, smoothing)
    runs = [run for run in runs_between(gaps) if run.stop - run.start > 1]
    arcs = [arc for run in runs for arc in _fitted_arcs(reading, rows, run, frame, smoothing)]
    jumps = ~gaps
    for given in (arc.given for arc in arcs if arc.given):
        jumps[slice(*np.searchsorted(rows.et, given.et[[0, -1]]))] = False
    if jumps.any():
        reading.warn(gap_note(rows, jumps, "the position jumps or kinks, as at a manoeuvre"))
    if arcs:
        _check_gravity(reading, max(arcs, key=lambda arc: len(arc.et)))
    return arcs


def _without_strays(
    reading: Reading, rows: TimedRows, gaps: BoolArray, smoothing: Smoothing
) -> tuple[TimedRows, BoolArray]:
    """One bad row would bend the fit all around it."""
    rounding_km = smoothing.rounding_at(rows.et)
    strays = [
        run.start + row
        for run in runs_between(gaps)
        if run.stop - run.start >= 8
        for row in stray_rows(rows.et[run], rows.values[run], rounding_km[run])
    ]
    if not strays:
        return rows, gaps
    listed = "; ".join(
        f"{rows.place_word} {rows.places[row]}, at {et_to_text(rows.et[row])} UTC"
        for row in strays[:3]
    )
    reading.warn(
        f"left out {len(strays)} of its rows, for being far off the path of those around: "
        f"{listed}{'; and others' * (len(strays) > 3)}. Correct or remove them."
    )
    kept = np.delete(np.arange(len(rows.et)), strays)
    return rows.taken(kept), np.diff(np.append(0, np.cumsum(gaps))[kept]) > 0


def _fitted_arcs(
    reading: Reading, rows: TimedRows, run: slice, frame: str, smoothing: Smoothing
) -> list[OrbitArc]:
    """Fit in the file's own frame, which spares turning every row."""
    et, values = rows.et[run], rows.values[run]
    # More than two rows a second would add only time.
    stride = max(1, min(int(0.5 / np.median(np.diff(et))), len(et) // 100))
    kept = np.append(np.arange(0, len(et) - 1, stride), len(et) - 1)
    arcs = []
    for orbit in smooth_orbits(et[kept], values[kept], smoothing.rounding_at(et[kept])):
        first, last = kept[orbit.first], kept[orbit.last]
        start_et, stop_et = float(et[first]), float(et[last])
        steps_s = np.diff(et[first : last + 1])
        if first == 0:
            before_et = rows.et[run.start - 1] if run.start else -np.inf
            start_et = smoothing.reach(start_et, -float(np.median(steps_s[:5])), before_et)
        if last == len(et) - 1:
            after_et = rows.et[run.stop] if run.stop < len(rows.et) else np.inf
            stop_et = smoothing.reach(stop_et, float(np.median(steps_s[-5:])), after_et)
        knots_et, states, error_km = orbit.sampled(start_et, stop_et)
        if frame not in _EARTH_FIXED:
            time = Time.from_et(knots_et)
            states = reading.kernels.transform_states(states, time, frame, "GEI2000")
        used = slice(first, last + 1)
        arcs.append(
            OrbitArc(
                knots_et,
                states,
                start_et,
                stop_et,
                "lagrange",
                7,
                "ITRF93" if frame in _EARTH_FIXED else "J2000",
                1000 * error_km,
                GivenPositions(et[used], values[used, :3], frame, orbit.noise_km),
            )
        )
    return arcs


def _check_gravity(reading: Reading, arc: OrbitArc) -> None:
    """With no velocities, only gravity can show a wrong frame, unit or kind of angle."""
    assert arc.given is not None
    if len(arc.given.et) < 4:
        return
    starts = np.arange(0, len(arc.et) - 1, 1 + len(arc.et) // 100)
    rows = np.append(starts, starts + 1)
    time, steps_s = Time.from_et(arc.et[rows]), np.diff(arc.et)[starts]
    states = reading.kernels.transform_states(arc.states_km[rows], time, arc.frame, "GEI2000")
    before, after = np.split(states, 2)
    misses_km_s2 = np.linalg.norm((after - two_body(before, steps_s))[:, 3:], axis=1) / steps_s
    span_s = min(arc.stop_et - arc.start_et, 24 * float(np.median(np.diff(arc.given.et))))
    if np.median(misses_km_s2) > _UNEXPLAINED_KM_S2 + 30 * arc.given.noise_km / span_s**2:
        reading.warn(f"the positions {_NOT_GRAVITY}")


def two_body(states_km: FloatArray, duration_s: FloatArray) -> FloatArray:
    """Move each (N, 6) state along its Kepler orbit for its own duration, by Runge-Kutta."""

    def slope(state: FloatArray) -> FloatArray:
        radius_km = np.linalg.norm(state[:, :3], axis=1, keepdims=True)
        return np.hstack([state[:, 3:], -EARTH_GM_KM3_S2 * state[:, :3] / radius_km**3])

    step_count = int(np.abs(duration_s).max(initial=0) / 15) + 1
    step_s = duration_s[:, None] / step_count
    for _ in range(step_count):
        first = slope(states_km)
        second = slope(states_km + step_s / 2 * first)
        third = slope(states_km + step_s / 2 * second)
        fourth = slope(states_km + step_s * third)
        states_km = states_km + step_s / 6 * (first + 2 * second + 2 * third + fourth)
    return states_km


def require_earth_orbit(rows: TimedRows) -> None:
    radius_km, speed_km_s = np.linalg.norm(rows.values.reshape(-1, 2, 3), axis=2).T
    metres = "Are metres given as km? Pass --length-unit m for a table, or correct the file."
    for bad, cause in (
        (radius_km > FARTHEST_KM, f"is {{0:.6g}} km from Earth's centre. {metres}"),
        (speed_km_s > _ESCAPE_SPEED_KM_S, f"moves at {{1:.6g}} km/s. {metres}"),
        (
            radius_km < POLAR_RADIUS_KM,
            "is inside the Earth, {0:.6g} km from its centre. Give geocentric positions in km.",
        ),
    ):
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(
                f"{rows.where(row)}: the orbit {cause.format(radius_km[row], speed_km_s[row])}"
            )


def _require_matching_velocity(rows: TimedRows, gaps: BoolArray) -> None:
    positions, velocities = rows.values[:, :3], rows.values[:, 3:]
    steps_s = np.diff(rows.et)
    chords = np.diff(positions, axis=0) / steps_s[:, None]
    chord_speed, change = np.linalg.norm(chords, axis=1), np.diff(velocities, axis=0)
    miss = np.linalg.norm(chords - velocities[:-1] - change / 2, axis=1)
    # The trapezoid rule's own error on a curved path is allowed for.
    curvature = np.sum(change**2, axis=1) / np.maximum(chord_speed, 1e-9) / 6
    wrong = (miss > 0.01 * chord_speed + curvature + 1e-3 / steps_s) & ~gaps
    if wrong.sum() > 0.5 * (~gaps).sum():
        step = int(np.argmax(wrong))
        raise VelocityError(
            f"{rows.where(step)}: the velocity differs from the motion of the position by "
            f"{miss[step]:.3g} km/s. Check their units, and that both are in the stated frame."
        )


def _jumps(reading: Reading, rows: TimedRows, gaps: BoolArray) -> BoolArray:
    """Find single steps whose departure from a Kepler orbit dwarfs their neighbours'."""
    steps_s = np.where(gaps, 0.0, np.diff(rows.et))
    misses = rows.values[1:] - two_body(rows.values[:-1], steps_s)
    jumps = np.zeros_like(gaps)
    if gaps.all():
        return jumps
    extra_km_s2 = np.linalg.norm(misses[~gaps, 3:], axis=1) / steps_s[~gaps]
    if np.median(extra_km_s2) > _UNEXPLAINED_KM_S2:
        reading.warn(f"the states {_NOT_GRAVITY}")
    for run in runs_between(gaps):
        steps = slice(run.start, run.stop - 1)
        if run.stop - run.start < 8:
            continue
        step_s = steps_s[steps]
        middle_s = rows.et[steps] + step_s / 2
        # Rounding looks like a large force in a step far shorter than those around it.
        is_short = step_s < np.median(_around(step_s, "reflect"), axis=1) / 4
        for miss, scale, floor in (
            (misses[steps, 3:], step_s, _SMALLEST_IMPULSE_KM_S),
            (misses[steps, :3], step_s**2, _SMALLEST_JUMP_KM),
        ):
            jumps[steps] |= _spikes(middle_s, miss / scale[:, None], scale, floor, is_short)
    return jumps


def _spikes(
    middle_s: FloatArray, forces: FloatArray, scale: FloatArray, floor: float, is_short: BoolArray
) -> BoolArray:
    """Tell which steps' `forces` stand out, by more than `floor` once multiplied by `scale`."""
    found, usual = np.zeros_like(is_short), np.flatnonzero(~is_short)
    if len(usual) < 3:
        return found
    times_s, smooth = middle_s[usual], forces[usual]
    weight = ((times_s[1:-1] - times_s[:-2]) / (times_s[2:] - times_s[:-2]))[:, None]
    spike = np.linalg.norm(smooth[1:-1] - smooth[:-2] - weight * (smooth[2:] - smooth[:-2]), axis=1)
    around, size = _around(spike, "constant"), spike * scale[usual[1:-1]]
    stands_out = (spike > 10 * around[:, [0, 1, 2, 8, 9, 10]].max(axis=1)) & (
        spike > 0.6 * around.max(axis=1)
    )
    found[usual[1:-1]] = stands_out & (size > floor)
    expected = np.column_stack(
        [np.interp(middle_s[is_short], times_s, column) for column in smooth.T]
    )
    short_size = np.linalg.norm(forces[is_short] - expected, axis=1) * scale[is_short]
    found[is_short] = short_size > max(floor, 10 * np.median(size))
    return found


def _around(values: FloatArray, ends: Literal["reflect", "constant"]) -> FloatArray:
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, 5, ends), 11)


def _even_stretches(et: FloatArray, states: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
    """Split where the cadence changes: a polynomial through uneven rows magnifies rounding."""
    steps_s = np.diff(et)
    changes = np.flatnonzero(np.abs(np.log(steps_s[1:] / steps_s[:-1])) > np.log(4)) + 1
    edges = [0, *changes.tolist(), len(et) - 1]
    pairs = itertools.pairwise(edges)
    return [(et[a : b + 1], states[a : b + 1]) for a, b in pairs if a < b]
