"""From rows of quaternions to arcs that a CK can interpolate without aliasing."""

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, dot
from tracers_frames._common.errors import InputError
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._data.series import gap_note, gaps_among, long_steps, runs_between, tidied
from tracers_frames._data.tables.quaternion_columns import same_attitude, unit_quaternions
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import KernelSet
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting import stray_rows
from tracers_frames.generators._fitting.attitude_curve import inertial_turns_rad
from tracers_frames.generators._fitting.spin_axis import SLOWEST_SPIN_RAD_S
from tracers_frames.generators._inputs.reading import Reading

_LONGEST_STEP_S = 600.0
# Just short of the half turn at which the shorter way round becomes the wrong one.
_LARGEST_TURN_RAD = 0.98 * np.pi
OFF_AXIS_DEG = 10.0
_CONVENTION_HINT = "Check --quaternion-order and --quaternion-direction"


def attitude_arcs(
    reading: Reading, rows: TimedRows, reference: str = "GEI2000"
) -> list[AttitudeArc]:
    """`rows` hold a quaternion from body to `reference`, then perhaps body rates in rad/s."""
    rows, gaps = tidied(rows, reading.note, same_attitude)
    if len(rows.et) < 2:
        raise InputError(f"{rows.source} has fewer than two usable rows of attitude.")
    quaternions = unit_quaternions(rows)
    rates = rows.values[:, 4:] if rows.values.shape[1] > 4 else None
    if reference != "GEI2000":
        quaternions, rates = _made_inertial(reading.kernels, rows.et, quaternions, rates, reference)

    half_spin_s = 0.49 * (reading.spin_period_s or np.inf)
    arc = AttitudeArc(
        rows.et,
        quaternions,
        np.zeros((len(rows.et), 3)) if rates is None else rates,
        rates is not None,
    )
    if len(kept := _sound_rows(reading, rows, arc, half_spin_s)) < len(rows.et):
        rows, arc, gaps = rows.taken(kept), arc.taken(kept), gaps_among(gaps, kept)
        quaternions, rates = arc.quaternions, arc.rates_rad_s if arc.rates_given else None
    dropouts = _dropouts(reading, rows.et, half_spin_s)
    if dropouts.any():
        reading.note(gap_note(rows, dropouts, "no data"))
    gaps |= dropouts
    contradicted = np.zeros(len(gaps), bool)
    if rates is None:
        turns_rad = _step_turns_rad(quaternions)
        gaps |= _aliased_steps(reading, rows, turns_rad, half_spin_s, gaps)
    else:
        contradicted = _contradicted_steps(reading, rows, quaternions, rates, gaps)
        gaps |= contradicted
    if gaps.all():
        raise InputError(
            f"{rows.where(1)}: no two rows are close enough to interpolate between. "
            "If the steps are meant to be this long, pass --max-step SECONDS."
        )
    arcs = []
    for run in runs_between(gaps):
        et, attitudes = rows.et[run], quaternions[run]
        if rates is not None:
            # A lone row that its neighbour contradicts is likely the one at fault.
            if len(et) > 1 or not contradicted[max(run.start - 1, 0) : run.stop].any():
                arcs.append(arc.taken(run))
        elif len(et) > 1:
            means = _mean_rates(et, turns_rad[run][: len(et) - 1])
            arcs.append(AttitudeArc(et, attitudes, means, rates_given=False))
    return arcs


def _dropouts(reading: Reading, et: FloatArray, half_spin_s: float) -> BoolArray:
    dropouts = long_steps(et, reading.options.max_step_s, _LONGEST_STEP_S)
    if reading.options.max_step_s is None and reading.spin_period_s:
        dropouts &= np.diff(et) > min(half_spin_s, 5.0)
    return dropouts


def _sound_rows(
    reading: Reading, rows: TimedRows, arc: AttitudeArc, half_spin_s: float
) -> IntArray:
    """Return the rows that are neither near-duplicates nor outliers, and warn of the others."""
    kept = np.arange(len(arc.et))
    if (is_twin := stray_rows.twin_steps(arc.et)).any():
        is_spare = stray_rows.spare_twins(arc, is_twin)
        reading.warn_of_rows(rows, kept[is_spare], "at almost the same time as another")
        kept = kept[~is_spare]
        arc = arc.taken(kept)
    # A blank or lost row does not hide the path, so long as the turn across it is known.
    breaks = _dropouts(reading, arc.et, half_spin_s)
    if not arc.rates_given:
        breaks |= np.diff(arc.et) > half_spin_s
    is_outlier = np.concatenate(
        [stray_rows.outliers(arc.taken(run)) for run in runs_between(breaks)]
    )
    reading.warn_of_rows(rows, kept[is_outlier], stray_rows.OFF_THE_PATH)
    return kept[~is_outlier]


def derived_rates(et: FloatArray, quaternions: FloatArray) -> FloatArray:
    """Return body rates: at each row, the mean over the steps on either side."""
    return _mean_rates(et, _step_turns_rad(quaternions))


def _mean_rates(et: FloatArray, turns_rad: FloatArray) -> FloatArray:
    steps = turns_rad / np.diff(et)[:, None]
    return (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / 2


def warn_of_odd_spin(reading: Reading, arcs: list[AttitudeArc]) -> None:
    """Compare the motion of the quaternions themselves with the mission's spin about +Z."""
    moving = [
        arc.rates_rad_s
        if arc.motion or not arc.rates_given
        else _quaternions.in_body_axes(
            arc.quaternions[:-1], inertial_turns_rad(arc) / np.diff(arc.et)[:, None]
        )
        for arc in arcs
        if len(arc.et) > 1
    ]
    if not (reading.satellite and reading.spin_period_s and moving):
        return
    rates = np.concatenate(moving)
    rates = rates[:: 1 + len(rates) // 5000]
    speeds_rad_s, nominal_s = np.linalg.norm(rates, axis=1), reading.spin_period_s
    # A body may rest, slew and spin up in one file. At rest, its rates are only noise.
    ratios = speeds_rad_s * nominal_s / (2 * np.pi)
    is_nominal = (ratios > 0.75) & (ratios < 1.33)
    spins = speeds_rad_s > min(SLOWEST_SPIN_RAD_S, np.pi / nominal_s)
    if is_nominal.sum() > 0.1 * spins.sum():
        spins = is_nominal
    else:
        spins &= spins.mean() > 0.5
        period_s = 2 * np.pi / np.median(speeds_rad_s[spins]) if spins.any() else np.inf
        found = f"the spin period is {period_s:.4g} s" if spins.any() else "the body does not spin"
        reading.warn(
            f"{found}, but {reading.satellite.name}'s nominal period is {nominal_s:g} s. Check the "
            "satellite and the sampling, or set spin_period_s in a mission file."
        )
    if spins.any():
        tilt_deg = float(np.nanmedian(angle_between_deg(rates[spins], np.array([0.0, 0.0, 1.0]))))
        if tilt_deg > OFF_AXIS_DEG:
            fault = "reversed" if tilt_deg > 180 - OFF_AXIS_DEG else "off axis"
            reading.warn(
                f"the spin is {fault}: it is {tilt_deg:.1f} deg from +Z of TSCS, as a wrong "
                f"quaternion convention makes it. {_CONVENTION_HINT}."
            )


def _step_turns_rad(quaternions: FloatArray) -> FloatArray:
    before, after = quaternions[:-1], quaternions[1:]
    return in_chunks(
        lambda at: _quaternions.to_rotation_vector(_quaternions.between(before[at], after[at])),
        len(before),
    )


def _predicted_turns(
    et: FloatArray, quaternions: FloatArray, rates: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each step's turn by the rates, and what is then missing to reach the next row."""
    turns_rad = (rates[:-1] + rates[1:]) / 2 * np.diff(et)[:, None]
    reached = _quaternions.multiply(quaternions[:-1], _quaternions.from_rotation_vector(turns_rad))
    return turns_rad, _quaternions.to_rotation_vector(
        _quaternions.between(reached, quaternions[1:])
    )


def _aliased_steps(
    reading: Reading, rows: TimedRows, turns: FloatArray, half_spin_s: float, gaps: BoolArray
) -> BoolArray:
    steps_s = np.diff(rows.et)
    turns_rad = np.sqrt(dot(turns, turns))
    short = steps_s <= half_spin_s
    # The satellite may spin faster than nominal; the short steps tell.
    measured_rad_s = np.median(turns_rad[short] / steps_s[short]) if short.any() else 0.0
    aliased = ~short | (np.maximum(turns_rad, measured_rad_s * steps_s) > _LARGEST_TURN_RAD)
    if aliased.mean() > 0.9:
        step = int(np.argmax(aliased))
        period = f" of {reading.spin_period_s:g} s" if reading.spin_period_s else ""
        raise InputError(
            f"{rows.where(step + 1)}: the spin aliases. Steps of {steps_s[step]:.6g} s are half a "
            f"spin{period} or more, so the turn between rows is unknown. Add rates (wx, wy, wz), "
            "sample faster, or set the true spin_period_s in a mission file."
        )
    if (aliased & ~gaps).any():
        reading.note(gap_note(rows, aliased & ~gaps, "half a spin or more, which would alias"))
    return aliased


def _contradicted_steps(
    reading: Reading, rows: TimedRows, quaternions: FloatArray, rates: FloatArray, gaps: BoolArray
) -> BoolArray:
    turns_rad, misses_rad = _predicted_turns(rows.et, quaternions, rates)
    turn_deg, miss_deg = (np.degrees(np.linalg.norm(v, axis=1)) for v in (turns_rad, misses_rad))
    contradicted = (miss_deg > np.minimum(2 + 0.2 * turn_deg, 30)) & ~gaps
    if contradicted.sum() > 0.5 * (~gaps).sum():
        step = int(np.argmax(contradicted))
        raise InputError(
            f"{rows.where(step + 1)}: the rates contradict the quaternions, by "
            f"{miss_deg[step]:.1f} deg in one step; the spin would be reversed or off axis. "
            f"{_CONVENTION_HINT}, --rate-unit and --rate-axes."
        )
    if contradicted.any():
        reading.warn(gap_note(rows, contradicted, "the rates contradict the quaternions"))
    return contradicted


def _made_inertial(
    kernels: KernelSet,
    et: FloatArray,
    quaternions: FloatArray,
    rates: FloatArray | None,
    reference: str,
) -> tuple[FloatArray, FloatArray | None]:
    time = Time.from_et(et)
    inertial = _quaternions.multiply(kernels.quaternion(time, reference, "GEI2000"), quaternions)
    if rates is None:
        return inertial, None
    reference_rad_s = kernels.angular_velocity(time, reference)
    return inertial, rates + _quaternions.in_body_axes(quaternions, reference_rad_s)
