"""An attitude as CK segments that SPICE interpolates to the same curve.

One segment holds the rows, in the simplest type that serves. A second, of higher priority, patches
the steps where that type strays: near gaps, firings and changes of cadence.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import dot
from tracers_frames._common.errors import InputError
from tracers_frames._common.threads import in_parts
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames.generators._arcs import AttitudeArc, Motion
from tracers_frames.generators._fitting.attitude_curve import ARCSEC, Curve
from tracers_frames.generators._writers.ck import SHORTEST_PATCH_S, Pointing, patches

# Holds 0.03 arcsec of a 6 s spin with 0.5 deg of nutation, from rows at 1 s.
_DEGREE = 15
# Rounding an ephemeris time alone moves a 6 s spin by 0.03 arcsec.
_TOLERANCE_RAD = 0.04 * ARCSEC
_SMALLEST_ERROR_RAD = 0.01 * ARCSEC
_LINEAR_TURN_RAD, _POLYNOMIAL_TURN_RAD = np.radians([120, 66])
_MOST_ROWS, _MOST_SAMPLED_ROWS = 2**17, 5_000_000
_MOST_HALVINGS, _CADENCE_LEAP = 14, 6.0
_FEWEST_THREADED_TIMES, _FEWEST_SAMPLED_STEPS = 16384, 2000
_CURVE_PROBES, _SOURCE_PROBES = (0.3, 0.66), (0.07, 0.46, 0.93)
# Among even rows of a smooth curve, one step in this many stands for the rest.
_PROBE_STRIDE = 11
# From ET to quaternions.
_Attitude = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Tabulation:
    """One arc's segments. `error_rad` is the largest between its rows, measured or estimated."""

    rows: Pointing
    patch: Pointing | None
    error_rad: float
    rates_given: bool
    rough_et: FloatArray
    has_converged: bool = True
    worst_et: float | None = None
    reference: str = "J2000"


def tabulate(
    arcs: Sequence[AttitudeArc], progress: Callable[[float, float], None] | None = None
) -> list[Tabulation]:
    parts = [part for arc in arcs for part in _in_parts(arc)]
    found, longest, done, total = {}, None, 0, sum(len(part.et) for part in parts)
    # The longest shows the noise and the nutation best.
    for place in sorted(range(len(parts)), key=lambda place: -len(parts[place].et)):
        arc = parts[place]
        if arc.start_et == arc.stop_et:
            found[place] = _single_row(arc)
        elif arc.motion is not None:
            found[place] = _of_source(arc, arc.motion)
        else:
            nearby = _nearest_rows(parts, place) if len(arc.et) == 2 else None
            curve = Curve(arc, Curve(nearby, longest) if nearby else longest)
            found[place], longest = _of_curve(arc, curve), longest or curve
            if len(longest.et) > _FEWEST_SAMPLED_STEPS:
                # A part of it serves as well, and frees the memory.
                longest = Curve(arc.taken(slice(_FEWEST_SAMPLED_STEPS)))
            del curve
        done += len(arc.et)
        if progress:
            progress(done, total)
    return [replace(found[place], reference=arc.reference) for place, arc in enumerate(parts)]


def segments_of(
    tables: Sequence[Tabulation], ck_id: int, name: str, parent: str = "J2000"
) -> Iterator[Pointing]:
    """Put arcs that follow one another into few segments, with a gap between each two.

    `parent` stands for the arcs' J2000.
    """
    spans = [table.rows.windows.ends for table in tables]
    cuts = [
        n
        for n in range(1, len(tables))
        if spans[n][0] <= spans[n - 1][1] + 1e-5 or tables[n].reference != tables[n - 1].reference
    ]
    for first, last in zip([0, *cuts], [*cuts, len(tables)], strict=True):
        run = tables[first:last]
        frame = parent if run[0].reference == "J2000" else run[0].reference
        groups = [
            [t.rows for t in run if t.rows.method == method]
            for method in ("steady", "linear", "lagrange")
        ]
        for group in filter(None, [*groups, [t.patch for t in run if t.patch]]):
            yield replace(_joined(group), ck_id=ck_id, name=name, parent=frame)


def _joined(group: Sequence[Pointing]) -> Pointing:
    offsets = np.cumsum([0, *(len(each.et) for each in group[:-1])])
    keys = ("et", "quaternions", "rates_rad_s", *["stop_et"] * (group[0].method == "steady"))
    arrays: dict[str, Any] = {
        key: np.concatenate([getattr(each, key) for each in group]) for key in keys
    }
    first_rows = np.concatenate(
        [each.first_rows + offset for each, offset in zip(group, offsets, strict=True)]
    )
    return replace(group[0], first_rows=first_rows, **arrays)


def _in_parts(arc: AttitudeArc) -> list[AttitudeArc]:
    """A fit takes a kilobyte for each row, and SPICE's polynomial rings where the cadence leaps."""
    inside = arc.et[(arc.et > arc.start_et) & (arc.et < arc.stop_et)]
    cuts_et = inside[_MOST_ROWS::_MOST_ROWS]
    if arc.motion is None and len(inside) > 8:
        spans_s = inside[4:] - inside[:-4]
        leaps = np.pad(np.abs(np.log(spans_s[4:] / spans_s[:-4])), 1)
        is_leap = leaps[1:-1] > np.maximum(np.log(_CADENCE_LEAP), np.maximum(leaps[:-2], leaps[2:]))
        cuts_et = np.union1d(cuts_et, inside[4:-4][is_leap])
    edges = [arc.start_et, *cuts_et.tolist(), arc.stop_et]
    return [part for span in pairwise(edges) if (part := arc.clipped(*span))]


def _nearest_rows(arcs: Sequence[AttitudeArc], place: int) -> AttitudeArc | None:
    """Return the near end of the nearest arc that has enough rows to show how the body moves."""
    et = arcs[place].start_et
    around = [arc for arc in arcs[max(place - 20, 0) : place + 20] if len(arc.et) > 3]
    if not around:
        return None
    arc = min(around, key=lambda arc: max(arc.start_et - et, et - arc.stop_et))
    return arc.taken(slice(-12, None) if arc.stop_et < et else slice(12))


def _single_row(arc: AttitudeArc) -> Tabulation:
    et = np.array([arc.start_et])
    values = (
        (arc.quaternions, arc.rates_rad_s) if len(arc.et) == 1 else (arc.motion or Curve(arc))(et)
    )
    return Tabulation(Pointing(0, "", et, *values), None, 0.0, arc.rates_given, np.empty(0))


def _usable_et(arc: AttitudeArc) -> FloatArray:
    inside = arc.et[(arc.et > arc.start_et + 1e-5) & (arc.et < arc.stop_et - 1e-5)]
    return np.concatenate([[arc.start_et], inside, [arc.stop_et]])


def _of_curve(arc: AttitudeArc, curve: Curve) -> Tabulation:
    et = _usable_et(arc)

    def steps_of(times_et: FloatArray) -> np.ndarray:
        return np.clip(np.searchsorted(arc.et, times_et + 2e-5) - 1, 0, len(arc.et) - 2)

    def rows_at(grid_et: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = np.minimum(np.searchsorted(arc.et, grid_et), len(arc.et) - 1)
        quaternions, rates = arc.quaternions[rows], arc.rates_rad_s[rows]
        between = arc.et[rows] != grid_et
        new = between | (not arc.rates_given)
        new_et = grid_et[new]
        parts = in_parts(
            lambda part: curve.rates_rad_s(new_et[part]), len(new_et), _FEWEST_THREADED_TIMES
        )
        rates[new], quaternions[between] = np.concatenate(parts), curve.attitude(grid_et[between])
        return quaternions, rates

    def allowed_rad(grid_et: FloatArray) -> FloatArray:
        # A smaller difference from the curve is lost in the curve's own doubt.
        return np.maximum(_TOLERANCE_RAD, 0.15 * curve.error_rad[steps_of(grid_et[:-1])])

    input_steps, rough_et = steps_of(et[:-1]), arc.et[:-1][curve.is_rough]
    turns_rad = curve.turns_rad[input_steps] * np.diff(et) / np.diff(arc.et)[input_steps]
    rows, strays, misses_rad = _simplest(
        et, turns_rad, rows_at, curve.attitude, allowed_rad, _CURVE_PROBES, rough_et
    )
    error_rad = max(curve.error_rad[input_steps].max(), misses_rad[~strays].max(initial=0))
    patch = patches(curve, _steps(rows.et)[strays])
    worst_et = et[curve.error_rad[input_steps].argmax()]
    error_rad = max(float(error_rad), _SMALLEST_ERROR_RAD)
    return Tabulation(rows, patch, error_rad, arc.rates_given, rough_et, worst_et=float(worst_et))


def _of_source(arc: AttitudeArc, motion: Motion) -> Tabulation:
    """Copy the source's records where SPICE then answers alike, and sample the rest."""
    et, attitude = _usable_et(arc), _without_rates(motion)
    steady, miss_rad = _steady(et, motion)
    if arc.rates_given and miss_rad <= _TOLERANCE_RAD and not _is_continuous(steady):
        return Tabulation(steady, None, miss_rad, True, np.empty(0))
    for halvings in range(_MOST_HALVINGS + 1):
        speeds_rad_s = np.linalg.norm(motion(et)[1], axis=1)
        turns_rad = np.maximum(speeds_rad_s[:-1], speeds_rad_s[1:]) * np.diff(et)
        if turns_rad.sum() > _MOST_SAMPLED_ROWS * _POLYNOMIAL_TURN_RAD:
            raise InputError(
                f"The attitude from {et_to_text(et[0])} to {et_to_text(et[-1])} UTC would need "
                f"over {_MOST_SAMPLED_ROWS:,} rows. Build less at a time, with --start and --stop."
            )
        rows, strays, misses_rad = _simplest(
            et, turns_rad, motion, attitude, lambda _: _TOLERANCE_RAD, _SOURCE_PROBES
        )
        steps_et = _steps(rows.et)
        strays &= np.diff(steps_et)[:, 0] > SHORTEST_PATCH_S
        if patch := patches(motion, steps_et[strays]):
            misses_rad[strays] = _misses_rad(patch, steps_et[strays], attitude, _SOURCE_PROBES)
        unsettled = misses_rad > _TOLERANCE_RAD
        if not unsettled.any() or halvings == _MOST_HALVINGS or len(et) > 8 * _MOST_ROWS:
            break
        et = np.union1d(rows.et, steps_et[unsettled & strays].mean(axis=1))
    error_rad = float(misses_rad.max())
    return Tabulation(
        rows, patch, error_rad, arc.rates_given, np.empty(0), error_rad < 2.5 * _TOLERANCE_RAD
    )


def _steady(et: FloatArray, motion: Motion) -> tuple[Pointing, float]:
    """Return a record of constant rate for each step, and its largest miss."""
    steps_et = _steps(et)
    # Just inside, since a rounding could put a record's very start into the record before.
    inside_s = np.minimum(1e-4, np.diff(et) / 4)
    quaternions, rates = motion(et[:-1] + inside_s)
    start = Pointing(0, "", et[:-1] + inside_s, quaternions, rates, "steady", stop_et=et[1:])
    # A record's own seconds for a tick may differ from its clock's.
    late_et = et[1:] - np.diff(et) / 8
    behind_rad = _quaternions.to_rotation_vector(
        _quaternions.between(start.at(late_et)[0], motion(late_et)[0])
    )
    turns_rad = rates * (late_et - start.et)[:, None]
    scale = 1 + dot(behind_rad, turns_rad) / np.maximum(dot(turns_rad, turns_rad), 1e-12)
    rates = (
        rates
        * np.where(np.linalg.norm(behind_rad, axis=1) > _TOLERANCE_RAD / 2, scale, 1.0)[:, None]
    )
    back = _quaternions.from_rotation_vector(-rates * (start.et - et[:-1])[:, None])
    steady = replace(
        start, et=et[:-1], quaternions=_quaternions.multiply(quaternions, back), rates_rad_s=rates
    )
    return steady, float(
        _misses_rad(steady, steps_et, _without_rates(motion), _SOURCE_PROBES).max()
    )


def _is_continuous(steady: Pointing) -> bool:
    """Tell whether a linear segment could hold the same records."""
    assert steady.stop_et is not None
    turns_rad = steady.rates_rad_s * (steady.stop_et - steady.et)[:, None]
    reached = _quaternions.multiply(
        steady.quaternions, _quaternions.from_rotation_vector(turns_rad)
    )
    jumps_rad = _quaternions.angle_rad(_quaternions.between(reached[:-1], steady.quaternions[1:]))
    return bool(
        (jumps_rad <= _TOLERANCE_RAD).all() and (np.linalg.norm(turns_rad, axis=1) < np.pi).all()
    )


def _simplest(
    et: FloatArray,
    turns_rad: FloatArray,
    rows_at: Motion,
    attitude: _Attitude,
    allowed_rad: Callable[[FloatArray], FloatArray | float],
    probes: Sequence[float],
    rough_et: FloatArray | None = None,
) -> tuple[Pointing, BoolArray, FloatArray]:
    """Return the linear or polynomial rows, the steps where they stray, and each step's miss.

    `rough_et` is given for a curve, which is smooth elsewhere. Steps not probed have no miss.
    """
    linear_et = divided(et, turns_rad / _LINEAR_TURN_RAD)
    # A sample spares a nutating day the full trial of a type that cannot serve.
    sample = _steps(linear_et)[:: 1 + len(linear_et) // 500]
    linear = Pointing(0, "", linear_et, *rows_at(linear_et))
    limits_rad = np.broadcast_to(allowed_rad(linear_et), len(linear_et) - 1)
    if (
        _misses_rad(linear, sample, attitude, probes) > limits_rad[:: 1 + len(linear_et) // 500]
    ).mean() > 0.1:
        fine_et = divided(et, turns_rad / _POLYNOMIAL_TURN_RAD)
        values = (
            (linear.quaternions, linear.rates_rad_s)
            if len(fine_et) == len(linear_et)
            else rows_at(fine_et)
        )
        rows, limits_rad = (
            Pointing(0, "", fine_et, *values, "lagrange", degree=_DEGREE),
            np.broadcast_to(allowed_rad(fine_et), len(fine_et) - 1),
        )
    else:
        rows = linear
    steps_et, misses_rad = _steps(rows.et), np.zeros(len(rows.et) - 1)
    is_due = np.ones(len(steps_et), bool)
    if rough_et is not None and len(steps_et) > _FEWEST_SAMPLED_STEPS:
        sampled = slice(None, None, _PROBE_STRIDE)
        misses_rad[sampled] = _misses_rad(rows, steps_et[sampled], attitude, [0.47])
        is_odd = np.abs(np.diff(rows.et, 2, prepend=-np.inf)) > 1e-3 * np.diff(rows.et)
        is_odd |= misses_rad > limits_rad
        is_odd[np.searchsorted(rows.et, np.append(rough_et, np.inf)).clip(max=len(is_odd) - 1)] = (
            True
        )
        is_due = np.convolve(is_odd, np.ones(_DEGREE + 4), "same") > 0
    misses_rad[is_due] = _misses_rad(rows, steps_et[is_due], attitude, probes, rough_et is not None)
    return rows, ~(misses_rad <= limits_rad), misses_rad


def _misses_rad(
    pointing: Pointing,
    steps_et: FloatArray,
    attitude: _Attitude,
    probes: Sequence[float],
    in_threads: bool = False,
) -> FloatArray:
    """`in_threads` is only for an attitude that does not come from SPICE."""
    et = (steps_et[:, :1] + np.diff(steps_et) * probes).ravel()

    def misses_rad(part: slice) -> FloatArray:
        turns = _quaternions.between(pointing.attitude(et[part]), attitude(et[part]))
        return _quaternions.angle_rad(turns)

    fewest = _FEWEST_THREADED_TIMES if in_threads else len(et) + 1
    angles_rad = np.concatenate(in_parts(misses_rad, len(et), fewest))
    return angles_rad.reshape(-1, len(probes)).max(axis=1)


def _without_rates(motion: Motion) -> _Attitude:
    return lambda et: motion(et)[0]


def _steps(et: FloatArray) -> FloatArray:
    return np.column_stack([et[:-1], et[1:]])


def divided(et: FloatArray, parts: FloatArray) -> FloatArray:
    """Cut each step into at least that many equal parts."""
    counts = np.ceil(parts - 1e-3).clip(1).astype(int)
    step = np.repeat(np.arange(len(counts)), counts)
    fraction = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
    return np.append(et[step] + fraction * np.diff(et)[step], et[-1])
