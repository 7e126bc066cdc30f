"""From rows of states to arcs with no gap or manoeuvre in them."""

from dataclasses import dataclass, replace

import numpy as np

from tracers_frames._common.arrays import true_runs
from tracers_frames._common.errors import InputError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._common.windows import Windows
from tracers_frames._data.series import (
    gap_note,
    gaps_among,
    long_steps,
    runs_between,
    same_values,
    tidied,
)
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._arcs import GivenPositions, OrbitArc
from tracers_frames.generators._fitting.orbit_error import hermite_doubts_km
from tracers_frames.generators._fitting.orbit_filler import HABIT_SHARE, held_rows, sags_km
from tracers_frames.generators._fitting.orbit_smoothing import (
    smooth_orbits,
    stray_rows,
    thinned_rows,
)
from tracers_frames.generators._fitting.orbit_steps import OrbitSteps, coasted
from tracers_frames.generators._fitting.stray_rows import OFF_THE_PATH, twin_steps
from tracers_frames.generators._inputs.reading import Reading

POLAR_RADIUS_KM = 6356.752
FARTHEST_KM = 2e6
_ESCAPE_SPEED_KM_S = 12.0
LONGEST_STEP_S = 1200.0
_LONGEST_TWIN_S, _VOUCHING_S = 2.0, 900.0
_CLOSE_STEP_S, _FEWEST_DENSE_ROWS = 3.0, 10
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
    if frame_epoch_et is not None:
        halves, epoch = rows.values.reshape(-1, 3), Time.from_et(frame_epoch_et)
        turned = reading.kernels.transform(halves, epoch, frame, "GEI2000")
        rows, frame = rows.with_values(turned.reshape(-1, 6)), "GEI2000"
    if reading.satellite:
        require_earth_orbit(rows)
        digits_km = np.full(len(rows.et), max(map(last_digit, rows.values.T[:3])) / 2)
        rounded = smoothing or Smoothing(rows.et, digits_km, np.empty(0))
        rows, gaps, rounded, is_lines = _without_filler(reading, rows, gaps, rounded)
        smoothing = rounded if smoothing or is_lines else None
        if is_lines:
            arcs = _smoothed_arcs(
                reading, rows.with_values(rows.values[:, :3]), gaps, frame, rounded
            )
            return [part for arc in arcs if (part := arc.clipped(*usable_et))]
    states = reading.kernels.transform_states(rows.values, Time.from_et(rows.et), frame, "GEI2000")
    # The file's own states go along beside the inertial ones.
    rows = rows.with_values(np.hstack([states, rows.values]))
    gaps, is_twin = _with_dropouts(reading, rows, gaps)
    _require_matching_velocity(rows, gaps | is_twin)
    steps: OrbitSteps | None = None
    doubts_km: FloatArray = np.zeros(len(gaps))
    if reading.satellite and not gaps.all():
        rows, steps, jumps = _screened(reading, rows, gaps, is_twin)
        gaps, doubts_km = steps.gaps | jumps, steps.doubts_km(jumps)
    inertial, given = (rows.with_values(half) for half in np.hsplit(rows.values, 2))
    # An Earth-fixed orbit is stored so, and then follows any newer Earth orientation.
    stored, stored_frame = (given, "ITRF93") if frame in _EARTH_FIXED else (inertial, "J2000")
    arcs = []
    for run in runs_between(gaps):
        # Among few or far rows, the velocities hold the orbit better than smoothing does.
        if smoothing and _is_dense(rows.et[run]):
            for arc in _fitted_arcs(reading, given, run, frame, smoothing):
                doubt_m = 1000 * doubts_km[run.start : run.stop - 1].max()
                arcs.append(replace(arc, error_m=max(arc.error_m or 0, doubt_m)))
            continue
        for first, last in _even_stretches(rows.et[run]) + run.start:
            et, doubt_km = rows.et[first : last + 1], doubts_km[first:last]
            # Lagrange needs no agreement of velocity with position, but it needs many close rows.
            is_dense = _is_dense(et)
            if steps and not is_dense:
                doubt_km = np.maximum(doubt_km, hermite_doubts_km(steps, first, last))
            start_et, stop_et = max(et[0], usable_et[0]), min(et[-1], usable_et[1])
            if start_et < stop_et:
                arcs.append(
                    OrbitArc(
                        et,
                        stored.values[first : last + 1],
                        float(start_et),
                        float(stop_et),
                        "lagrange" if is_dense else "hermite",
                        7,
                        stored_frame,
                        doubts_km=doubt_km,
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
    rows, gaps, smoothing, _ = _without_filler(reading, rows, gaps, smoothing)
    return _smoothed_arcs(reading, rows, gaps, frame, smoothing)


def _smoothed_arcs(
    reading: Reading, rows: TimedRows, gaps: BoolArray, frame: str, smoothing: Smoothing
) -> list[OrbitArc]:
    gaps, is_twin = _with_dropouts(reading, rows, gaps)
    rows, gaps = _without(rows, gaps, _spare_twins(gaps, is_twin))
    # One bad row would bend the fit all around it.
    is_stray = _strays(rows, gaps, smoothing.rounding_at(rows.et))
    reading.warn_of_rows(rows, np.flatnonzero(is_stray), OFF_THE_PATH)
    rows, gaps = _without(rows, gaps, is_stray)
    runs = [run for run in runs_between(gaps) if run.stop - run.start > 1]
    arcs = [arc for run in runs for arc in _fitted_arcs(reading, rows, run, frame, smoothing)]
    jumps = ~gaps
    for given in (arc.given for arc in arcs if arc.given):
        jumps[slice(*np.searchsorted(rows.et, given.et[[0, -1]]))] = False
    _warn_of_jumps(reading, rows, jumps, "the position jumps or kinks")
    if arcs:
        _check_gravity(reading, max(arcs, key=lambda arc: len(arc.et)))
    return arcs


def _strays(rows: TimedRows, gaps: BoolArray, rounding_km: FloatArray) -> BoolArray:
    is_stray = np.zeros(len(rows.et), bool)
    for run in runs_between(gaps):
        # A few rows cannot vouch for each other, but those beyond a short gap can.
        count, near = run.stop - run.start, run
        if count < _FEWEST_DENSE_ROWS:
            ends_et = rows.et[[run.start, run.stop - 1]] + [-_VOUCHING_S, _VOUCHING_S]
            first, stop = np.searchsorted(rows.et, ends_et)
            near = slice(max(first, run.start - 12), min(stop, run.stop + 12))
        if count > 1 and near.stop - near.start >= 8:
            found = stray_rows(rows.et[near], rows.values[near], rounding_km[near])
            is_stray[[near.start + n for n in found if run.start <= near.start + n < run.stop]] = (
                True
            )
    return is_stray


def _without_filler(
    reading: Reading, rows: TimedRows, gaps: BoolArray, smoothing: Smoothing
) -> tuple[TimedRows, BoolArray, Smoothing, bool]:
    """Also tell whether the whole path is straight lines, which can only be smoothed."""
    is_held = held_rows(rows.values, smoothing.rounding_at(rows.et))
    if is_held.any() and (~is_held).sum() > 1:
        cause = "repeating an earlier position, which is taken to be right at its first time"
        reading.warn_of_rows(rows, np.flatnonzero(is_held), cause)
        smoothing = replace(
            smoothing, samples_et=np.union1d(smoothing.samples_et, rows.et[is_held])
        )
        rows, gaps = _without(rows, gaps, is_held)
    rounding_km = smoothing.rounding_at(rows.et)
    sag_km = sags_km(rows.et, rows.values[:, :3], rounding_km)
    if np.mean(sag_km > 0) > HABIT_SHARE:
        reading.warn(
            f"its positions lie on straight lines from {et_to_text(rows.et[np.argmax(sag_km > 0)])}"
            f" UTC, as if interpolated linearly, and so up to {sag_km.max():.3g} km inside the "
            "orbit. Give the rows that they were interpolated from."
        )
        rounding_km = np.maximum(rounding_km, sag_km.max())
        return rows, gaps, Smoothing(rows.et, rounding_km, smoothing.samples_et), True
    reading.warn_of_rows(
        rows, np.flatnonzero(sag_km > 0), "lying on a straight line, as if they filled a hole"
    )
    return *_without(rows, gaps, sag_km > 0), smoothing, False


def _with_dropouts(
    reading: Reading, rows: TimedRows, gaps: BoolArray
) -> tuple[BoolArray, BoolArray]:
    """Return the gaps, and the steps between near-duplicates, which say nothing of the cadence."""
    is_twin, dropouts = twin_steps(rows.et, _LONGEST_TWIN_S) & ~gaps, np.zeros_like(gaps)
    spaced_et = np.append(0, np.cumsum(np.diff(rows.et)[~is_twin]))
    dropouts[~is_twin] = long_steps(spaced_et, reading.options.max_step_s, LONGEST_STEP_S)
    if dropouts.any():
        reading.note(gap_note(rows, dropouts, "no data"))
    return gaps | dropouts, is_twin


def _spare_twins(gaps: BoolArray, is_twin: BoolArray) -> BoolArray:
    """Keep the first row of each group of near-duplicates, or the last where a stretch ends."""
    is_spare, is_open = np.append(False, is_twin), np.pad(gaps, 1, constant_values=True)
    firsts, lasts = true_runs(is_twin).T
    closes = is_open[lasts + 1]
    is_spare[lasts[closes]], is_spare[firsts[closes & ~is_open[firsts]]] = False, True
    return is_spare


def _screened(
    reading: Reading, rows: TimedRows, gaps: BoolArray, is_twin: BoolArray
) -> tuple[TimedRows, OrbitSteps, BoolArray]:
    """Leave out near-duplicates and outliers. Return the rest, their steps, and the jumps."""
    steps = OrbitSteps(rows.et, rows.values[:, :6], gaps, is_twin)
    if steps.unexplained_km_s2 > _UNEXPLAINED_KM_S2:
        reading.warn(f"the states {_NOT_GRAVITY}")

    def leave_out(is_bad: BoolArray) -> tuple[TimedRows, OrbitSteps]:
        kept, kept_gaps = _without(rows, steps.gaps, is_bad)
        is_close = twin_steps(kept.et, _LONGEST_TWIN_S)
        return kept, OrbitSteps(kept.et, kept.values[:, :6], kept_gaps, is_close)

    if is_twin.any():
        # Two rows that disagree may be the two sides of a burn.
        jumps = steps.jumps()
        rows, steps = leave_out(_spare_twins(gaps | jumps, is_twin & ~jumps))
    if (is_outlier := steps.outliers()).any() and (~is_outlier).sum() > 1:
        reading.warn_of_rows(rows, np.flatnonzero(is_outlier), OFF_THE_PATH)
        rows, steps = leave_out(is_outlier)
    jumps = steps.jumps()
    _warn_of_jumps(reading, rows, jumps, "the state jumps")
    return rows, steps, jumps


def _without(rows: TimedRows, gaps: BoolArray, is_bad: BoolArray) -> tuple[TimedRows, BoolArray]:
    kept = np.flatnonzero(~is_bad)
    return (rows.taken(kept), gaps_among(gaps, kept)) if is_bad.any() else (rows, gaps)


def _warn_of_jumps(reading: Reading, rows: TimedRows, jumps: BoolArray, what: str) -> None:
    if len(steps := np.flatnonzero(jumps)):
        spans = Windows(np.column_stack([rows.et[steps], rows.et[steps + 1]]))
        note = gap_note(rows, jumps, f"{what}, as at a manoeuvre")
        reading.warn(f"{note} No orbit is given for {describe_windows(spans)} UTC.")


def _is_dense(et: FloatArray) -> bool:
    return len(et) >= _FEWEST_DENSE_ROWS and np.diff(et).max() < 121


def _fitted_arcs(
    reading: Reading, rows: TimedRows, run: slice, frame: str, smoothing: Smoothing
) -> list[OrbitArc]:
    """Fit in the file's own frame, which spares turning every row."""
    et, values = rows.et[run], rows.values[run]
    kept = thinned_rows(et)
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
        used, stored_frame = slice(first, last + 1), "ITRF93" if frame in _EARTH_FIXED else "J2000"
        if steps_s.max() > _CLOSE_STEP_S:
            # A fit can hide a burn between its rows, but only by a force that gravity lacks.
            row_steps_s = steps_s[np.searchsorted(et[used][1:-1], knots_et[:-1] + 1e-3)]
            thrusts = _knot_steps(reading, knots_et, states, stored_frame).thrusts_km_s2
            error_km = max(error_km, float(np.max(thrusts * row_steps_s**2 / 5)))
        arcs.append(
            OrbitArc(
                knots_et,
                states,
                start_et,
                stop_et,
                "lagrange",
                7,
                stored_frame,
                1000 * error_km,
                GivenPositions(et[used], values[used, :3], frame, orbit.noise_km),
            )
        )
    # What a burn leaves of a few rows is more of the burn than of an orbit.
    enough_m = max(10.0, 10 * min((arc.error_m or 0 for arc in arcs), default=0))
    return [a for a in arcs if a.given and (len(a.given.et) > 3 or (a.error_m or 0) <= enough_m)]


def _knot_steps(reading: Reading, et: FloatArray, states_km: FloatArray, frame: str) -> OrbitSteps:
    if frame != "J2000":
        states_km = reading.kernels.transform_states(states_km, Time.from_et(et), frame, "GEI2000")
    none = np.zeros(len(et) - 1, bool)
    return OrbitSteps(et, states_km, none, none)


def _check_gravity(reading: Reading, arc: OrbitArc) -> None:
    """With no velocities, only gravity can show a wrong frame, unit or kind of angle."""
    assert arc.given is not None
    radii_km = np.linalg.norm(arc.given.positions_km, axis=1)
    # Few and far rows, or a steep climb in one step, leave the path between them unknown.
    fewest = 4 if np.diff(arc.given.et).max() <= 300 else 8
    if len(radii_km) < fewest or np.abs(np.diff(np.log(radii_km))).max() > 0.1:
        return
    starts = np.arange(0, len(arc.et) - 1, 1 + len(arc.et) // 100)
    rows = np.append(starts, starts + 1)
    time, steps_s = Time.from_et(arc.et[rows]), np.diff(arc.et)[starts]
    states = reading.kernels.transform_states(arc.states_km[rows], time, arc.frame, "GEI2000")
    before, after = np.split(states, 2)
    misses_km_s2 = np.linalg.norm((after - coasted(before, steps_s))[:, 3:], axis=1) / steps_s
    span_s = min(arc.stop_et - arc.start_et, 24 * float(np.median(np.diff(arc.given.et))))
    if np.median(misses_km_s2) > _UNEXPLAINED_KM_S2 + 30 * arc.given.noise_km / span_s**2:
        reading.warn(f"the positions {_NOT_GRAVITY}")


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
    positions, velocities = rows.values[:, :3], rows.values[:, 3:6]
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


def _even_stretches(et: FloatArray) -> IntArray:
    """Split where the cadence changes: a polynomial through uneven rows magnifies rounding."""
    steps_s = np.diff(et)
    changes = np.flatnonzero(np.abs(np.log(steps_s[1:] / steps_s[:-1])) > np.log(4.1)) + 1
    edges = np.unique([0, *changes, len(et) - 1])
    return np.column_stack([edges[:-1], edges[1:]])


def last_digit(values: FloatArray) -> float:
    """Return the step to which numbers were printed, or 0 if they have every digit."""
    some = values[:: 1 + len(values) // 500]
    for decimals in range(8):
        scaled = some * 10.0**decimals
        if (np.abs(scaled - np.round(scaled)) < 1e-4).all():
            return 10.0**-decimals
    return 0.0
