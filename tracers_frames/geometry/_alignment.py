"""A magnetometer's axes, gains and offsets, from its agreement with IGRF."""

from __future__ import annotations

import logging
from typing import Any, Literal

import numpy as np

from tracers_frames._common.arrays import apply
from tracers_frames._common.best_turn import best_matrix
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._data.quantities import FIELD_NT
from tracers_frames._exact.transforms import fixed_rotation
from tracers_frames._fields.derivations import satellite_of
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.geometry import _spans
from tracers_frames.geometry._alignment_fit import (
    CLOCK,
    EXTERNAL,
    GAIN,
    OFFSET,
    SKEW,
    TURN,
    Body,
    Sensor,
    body_field_nt,
    field_lead_s,
    refine,
)
from tracers_frames.geometry._alignment_result import (
    AXIS_PAIRS,
    ESTABLISHED_SIGMAS,
    SHARP_OFFSET_NT,
    STORM_NT,
    WRONG_CLOCK,
    Alignment,
    Residuals,
)
from tracers_frames.geometry._arguments import flat_series, timed_samples
from tracers_frames.geometry._disturbance import Disturbance
from tracers_frames.geometry._magnetic import from_sm

DEFAULT_MAX_MLAT_DEG = 55.0
_FEWEST_ROWS, _MOST_ROWS, _MOST_PLOTTED_IN_A_ROW = 100, 50_000, 2**15
_MOST_SPINS = 12
_POOR_FIT_SHARE, _LARGEST_STRETCH, _OUTLIER_MEDIANS = 0.02, 0.25, 20
_ARCSEC_PER_RAD = 3600 * np.degrees(1)
# For turns, offsets, gains, skews and the external field. The least are the kernels' own errors.
_LARGEST_SIGMAS = np.repeat([np.radians(0.1), 10.0, 0.002, np.radians(0.1), 30.0], 3)
_LEAST_SIGMAS = np.repeat([3e-7, 0.01, 3e-7, 3e-7, 0.01], 3)
_UNTURNED_SHARE = 0.9
# A value with a wide sigma is still reported if it is this many from nominal.
_PLAIN_SIGMAS = 4
_NOMINAL = np.repeat([0.0, 0.0, 1.0, 0.0, 0.0], 3)
# The least and the usual external field across the dipole, at low latitudes.
_ACTIVITY_NT = 0.02, 25.0
_NOTES = {
    "turn": (
        "The turn about Z is fitted and the clock is taken as right. An error of the clock would "
        "look the same."
    ),
    "clock": (
        "The clock offset is fitted and the turn about Z is held. An error of that turn would "
        "look the same."
    ),
}
_WRONG_CLOCK_NOTE = WRONG_CLOCK + (
    ": the field fits better with {:+.1f} +/- {:.1f} s added to the times. Fit "
    'it with --fit clock (fit="clock"), or run `tracers-frames identify`.'
)
# A clock that is a second off leaves several times this.
_CLOCK_CHECK_NT = 10.0
_HELD_NOTE = " The gains and angles are held at nominal, and the sigmas take them as exact."
_log = logging.getLogger("tracers_frames")


def align(
    kernels: KernelSet,
    b_nt: Any,
    times: Any,
    from_frame: str,
    *,
    fit: Literal["turn", "clock"] = "turn",
    hold_gains: bool = False,
    max_mlat_deg: float = DEFAULT_MAX_MLAT_DEG,
    gaps: Gaps = "raise",
) -> Alignment:
    """Fit a magnetometer's axes, gains and offsets to IGRF, from (N, 3) readings in nT.

    A uniform external field is fitted too, and the sigmas allow for one that varies.

    On a spinner a clock offset looks like a turn about Z, so `fit` chooses one of the two. Rows
    poleward of `max_mlat_deg`, where currents flow, are left out. At most 50,000 rows are used.

    `hold_gains` takes the gains as 1 and the axes as perpendicular. For a calibrated sensor on a
    body that does not spin, that sharpens the turn.

    The attitude must be measured. The example passes the simulated sample files off as such,
    and recovers an offset that it adds to the readings.

    >>> _ = generators.build("mine", ephemeris={"TS2": "orbit.csv"},
    ...                      attitude={"TS2": "attitude.csv"}, quality="measured")
    >>> mine = tf.KernelSet("mine")
    >>> rows = np.loadtxt("field.csv", str, delimiter=",", skiprows=2)
    >>> b_nt = rows[:, 1:].astype(float) + [12, -7, 30]
    >>> found = geometry.align(mine, b_nt, rows[:, 0], "TS2_MAG")
    >>> found.offset_nt.round(1)
    array([12., -7., 30.])
    """
    if fit not in ("turn", "clock") or not 0 < max_mlat_deg <= 90:
        raise InputError('fit is "turn" or "clock", and the largest MLAT is from 0 to 90 deg.')
    with furnished(kernels) as request:
        sensor = request.catalog.frame(from_frame)
        satellite = satellite_of(None, sensor.name)
        nominal = fixed_rotation(request, request.catalog.frame(f"{satellite}_TSCS"), sensor)
    if nominal is None:
        raise InputError(
            f"{sensor.name} is not fixed to the body. Give the data in the sensor's own frame."
        )
    every_nt, every_et, every_km = _usable_rows(
        kernels, satellite, b_nt, times, sensor.name, max_mlat_deg, gaps
    )
    # At random, since evenly spaced rows could all fall on one spin phase.
    rows = np.sort(np.random.default_rng(0).permutation(len(every_et))[:_MOST_ROWS])
    data_nt, et = every_nt[rows], every_et[rows]
    body = Body(kernels, satellite, et)
    igrf_nt = body.at(0.0)[0]
    axes, is_mirrored = best_matrix(igrf_nt, data_nt)
    if is_mirrored:
        raise InputError(
            "The data is a mirror image of IGRF. Check the order and signs of its components."
        )
    strength_nt = np.median(np.linalg.norm(igrf_nt, axis=1))
    ratio = np.median(np.linalg.norm(data_nt, axis=1)) / strength_nt
    if abs(ratio - 1) > _LARGEST_STRETCH:
        raise _no_fit(f"the data's strength is {ratio:.3g} times IGRF's", sensor.name)
    clock_s = None
    if fit == "clock":
        axes, clock_s = nominal, _rough_clock_s(kernels, satellite, data_nt @ nominal, et)
    disturbance = Disturbance(et, every_km[rows], *_ACTIVITY_NT, local=True)
    found, covariance, clock_rate = refine(
        Sensor(axes, clock_s, np.zeros(15)), data_nt, body, disturbance, hold_gains
    )

    residuals, run = _residuals(body, nominal, found, data_nt), _longest_run(every_et)
    if len(et) == len(every_et):
        longest_run = Residuals(
            Time.from_et(et[run]), residuals.before_nt[run], residuals.after_nt[run]
        )
    else:
        longest_run = _residuals(
            Body(kernels, satellite, every_et[run]), nominal, found, every_nt[run]
        )
    before_nt, after_nt = (
        float(np.sqrt(np.nanmean(np.sum(residual_nt**2, axis=1))))
        for residual_nt in (residuals.before_nt, residuals.after_nt)
    )
    left_nt = np.nanmedian(np.linalg.norm(residuals.after_nt, axis=1))
    if (
        not np.hypot(left_nt, np.linalg.norm(found.values[EXTERNAL]))
        < _POOR_FIT_SHARE * strength_nt
    ):
        raise _no_fit(f"the best is still {after_nt:.0f} nT from IGRF", sensor.name)

    values, sigmas = _determined(found, covariance, clock_rate, nominal, body)
    note = _NOTES[fit]
    if fit == "turn" and after_nt > _CLOCK_CHECK_NT:
        lead_s, sigma_s = field_lead_s(found, data_nt, body, disturbance, hold_gains)
        if abs(lead_s) > _PLAIN_SIGMAS * sigma_s:
            note = _WRONG_CLOCK_NOTE.format(lead_s, sigma_s)
            # The clock's error has gone into every value.
            values[:] = sigmas[:] = np.nan
    if hold_gains:
        values[GAIN], values[SKEW], sigmas[GAIN], sigmas[SKEW] = 1, 0, 0, 0
    is_known = ~np.isnan(values)
    names = [
        "turn about X",
        "turn about Y",
        "turn about Z" if fit == "turn" else "clock offset",
        *(f"{kind} {axis}" for kind in ("offset", "gain") for axis in "XYZ"),
        *(f"skew {pair}" for pair in AXIS_PAIRS),
        *(f"external field {axis}" for axis in "XYZ"),
    ]
    is_turn = np.array([True, True, fit == "turn"])
    least_nt = np.maximum(
        ESTABLISHED_SIGMAS * sigmas[OFFSET], np.where(sigmas[OFFSET] < SHARP_OFFSET_NT, 0, STORM_NT)
    )
    is_established = np.abs(values[OFFSET]) > least_nt
    return Alignment(
        frame=sensor.name,
        fitted=fit,
        axes=np.where(is_known[TURN].all(), found.axes, np.nan),
        turn_arcsec=np.where(is_turn, _ARCSEC_PER_RAD * values[TURN], 0),
        turn_sigma_arcsec=np.where(is_turn, _ARCSEC_PER_RAD * sigmas[TURN], 0),
        offset_nt=values[OFFSET],
        offset_sigma_nt=sigmas[OFFSET],
        established_offset_nt=np.where(is_established, values[OFFSET], 0),
        gain=values[GAIN],
        gain_sigma=sigmas[GAIN],
        skew_arcsec=_ARCSEC_PER_RAD * values[SKEW],
        skew_sigma_arcsec=_ARCSEC_PER_RAD * sigmas[SKEW],
        external_sm_nt=values[EXTERNAL],
        external_sigma_nt=sigmas[EXTERNAL],
        clock_offset_s=None if fit == "turn" else float(values[CLOCK]),
        clock_offset_sigma_s=None if fit == "turn" else float(sigmas[CLOCK]),
        rms_before_nt=before_nt,
        rms_after_nt=after_nt,
        rows=len(et),
        outliers=int(np.isnan(residuals.after_nt[:, 0]).sum()),
        undetermined=tuple(name for name, known in zip(names, is_known, strict=True) if not known),
        note=note + (_HELD_NOTE if hold_gains else ""),
        residuals=residuals,
        longest_run=longest_run,
    )


def _determined(
    found: Sensor, covariance: FloatArray, clock_rate: float, nominal: FloatArray, body: Body
) -> FloatArray:
    """Return the reported values and their sigmas, with NaN for what the data leaves open."""
    slopes = found.slopes(lambda each: each.reported(nominal))
    per_unit = np.where(np.arange(15) == CLOCK, clock_rate, 1)
    sigmas = np.sqrt(np.diag(slopes.T @ covariance @ slopes) + (_LEAST_SIGMAS / per_unit) ** 2)
    # Along an axis that keeps its direction, a field fixed in space is an offset. Its size is only
    # inferred from the other axes, and not at all if none of them turns.
    kept = found.axes @ body.at(0.0)[1].mean(axis=0).T
    sigmas[OFFSET] *= 1 + np.sum(kept**2, axis=1) / 2
    if np.linalg.svd(kept)[1][-1] > _UNTURNED_SHARE:
        for part in (OFFSET, EXTERNAL):
            sigmas[part] = np.hypot(sigmas[part], _LARGEST_SIGMAS[EXTERNAL])
    values = found.reported(nominal)
    widths = sigmas * per_unit / _LARGEST_SIGMAS
    # The widest sigmas are the least reliable, so more of them are needed.
    plain = sigmas * np.maximum(_PLAIN_SIGMAS, 2 * np.sqrt(widths))
    is_known = (widths < 1) | (np.abs(values - _NOMINAL) > plain)
    # The axes need all three turns, and are worth having if the whole turn is plain.
    turns = slice(0, 3 if found.first_clock_s is None else 2)
    is_known[turns] |= np.linalg.norm(values[turns]) > np.linalg.norm(plain[turns])
    return np.where(is_known, [values, sigmas], np.nan)


def _no_fit(reason: str, frame: str) -> InputError:
    return InputError(
        f"No alignment fits: {reason}. Is this the whole field in nT, in {frame}, with the right "
        "times? `tracers-frames identify` can tell."
    )


def _usable_rows(
    kernels: KernelSet,
    satellite: str,
    b_nt: Any,
    times: Any,
    frame: str,
    max_mlat_deg: float,
    gaps: Gaps,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the readings, their times and the places in SM, in order of time."""
    samples, body = timed_samples(kernels, b_nt, FIELD_NT, times, frame), f"{satellite}_TSCS"
    data_nt, et = flat_series(kernels, samples)
    et = np.where(np.isnan(data_nt[:, 0]), np.nan, et)
    with furnished(kernels, gaps) as request:
        is_used = request.coverage_mask(
            et, _spans.joint_chain(kernels, [satellite, body, "SM"]), frame, frame
        )
    is_modelled = is_used & _spans.modelled_windows(kernels, [body]).contains(et)
    if is_modelled.any() and is_modelled.sum() == is_used.sum():
        raise InputError(
            f"{satellite}'s attitude is modelled at these times, so a fit would mean nothing. Add "
            f"the measured attitude: tracers-frames build OUT --attitude {satellite}=FILE."
        )
    if is_modelled.any():
        _log.warning("left out %d rows whose attitude is modelled.", is_modelled.sum())
    rows = np.flatnonzero(is_used & ~is_modelled)
    rows = rows[np.argsort(et[rows], kind="stable")]
    sm_km = kernels.position(satellite, Time.from_et(et[rows]), "SM", tolerance_arcsec=10)
    is_low = np.abs(from_sm(sm_km)[0]) <= max_mlat_deg
    rows = rows[is_low]
    if len(rows) < _FEWEST_ROWS:
        raise InputError(
            f"Only {len(rows)} rows have a field, an orbit and measured attitude below "
            f"{max_mlat_deg:g} deg "
            f"MLAT; {_FEWEST_ROWS} are needed. Give an orbit of data or more."
        )
    return data_nt[rows], et[rows], sm_km[is_low]


def _rough_clock_s(
    kernels: KernelSet, satellite: str, body_nt: FloatArray, et: FloatArray
) -> float:
    """The phase gives the offset but for whole spins, which the field's own change then settles."""
    body_nt, et = body_nt[:: 1 + len(et) // 1000], et[:: 1 + len(et) // 1000]
    spin_rad_s = float(
        np.median(kernels.angular_velocity(Time.from_et(et), f"{satellite}_TSCS")[:, 2])
    )
    if abs(spin_rad_s) < 0.01:
        return 0.0

    def nearest(shift_s: float) -> tuple[float, float]:
        model_nt = body_field_nt(kernels, satellite, et + shift_s)
        data, model = (field_nt[:, 0] + 1j * field_nt[:, 1] for field_nt in (body_nt, model_nt))
        phase_rad = np.angle(np.nansum(model * data.conj()))
        misses_nt = np.append(data * np.exp(1j * phase_rad) - model, body_nt[:, 2] - model_nt[:, 2])
        return float(np.nanvar(misses_nt)) if np.isfinite(
            misses_nt
        ).mean() > 0.5 else np.inf, float(shift_s + phase_rad / spin_rad_s)

    first_s = nearest(0.0)[1]
    return min(
        nearest(first_s + 2 * np.pi * spins / spin_rad_s)
        for spins in range(-_MOST_SPINS, _MOST_SPINS + 1)
    )[1]


def _residuals(body: Body, nominal: FloatArray, found: Sensor, data_nt: FloatArray) -> Residuals:
    sides = [
        apply(body.at(shift_s)[1], body_nt - body.field_nt(shift_s, external_nt))
        for body_nt, shift_s, external_nt in (
            (data_nt @ nominal, 0.0, np.zeros(3)),
            (found.body_nt(data_nt), found.clock_s, found.values[EXTERNAL]),
        )
    ]
    sizes_nt = np.linalg.norm(sides[1], axis=1, keepdims=True)
    is_kept = sizes_nt <= _OUTLIER_MEDIANS * max(float(np.nanmedian(sizes_nt)), 1.0)
    return Residuals(Time.from_et(body.et), *(np.where(is_kept, side, np.nan) for side in sides))


def _longest_run(et: FloatArray) -> slice:
    """Return evenly spaced rows, for a spectrum."""
    steps_s = np.diff(et)
    edges = np.flatnonzero(
        np.concatenate([[True], np.abs(steps_s / (np.median(steps_s) + 1e-9) - 1) > 0.4, [True]])
    )
    longest = np.argmax(np.diff(edges))
    return slice(edges[longest], min(edges[longest + 1], edges[longest] + _MOST_PLOTTED_IN_A_ROW))
