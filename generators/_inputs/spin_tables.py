"""Attitude as a spin axis with a phase, or with the times of Sun pulses.

Phase is the angle about the spin axis, right-handed, from an origin to the body's +X. The origin
is the Sun's direction (X of TSS), or the ascending node of the spin plane on the equator.
"""

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import triad, unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.words import key_of
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.series import runs_between, same_values, tidied
from tracers_frames._data.tables.table import Table
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._inputs.attitude_series import attitude_arcs
from tracers_frames.generators._inputs.reading import Reading

_ANGLES = ("(spin)?(axis)?(ra|alpha)(deg)?", "(spin)?(axis)?(dec|delta)(deg)?")
_COMPONENTS = tuple(f"(spin|axis|spinaxis|s|a){axis}" for axis in "xyz")
# Stored manifests tell a table of Sun pulses by these words of its note.
PULSE_NOTE = "at each pulse"
# How far a step between pulses may be from one spin.
PULSE_TOLERANCE = 0.2
_Z = np.array([0.0, 0.0, 1.0])


def direction_of(ra_deg: FloatArray, dec_deg: FloatArray) -> FloatArray:
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def node_quaternions(axes: FloatArray, phase_deg: FloatArray, ra_deg: FloatArray) -> FloatArray:
    """Return body-to-reference quaternions, with the phase counted from the node."""
    return _phased(axes, direction_of(ra_deg + 90, np.zeros_like(ra_deg)), phase_deg)


def axis_columns(table: Table) -> list[int] | None:
    return table.find(*_ANGLES) or table.find(*_COMPONENTS)


def spin_table_arcs(reading: Reading, table: Table, axis: list[int]) -> list[AttitudeArc]:
    phase = table.find("(spin)?phase(deg|rad)?")
    period = table.find("(spin)?period(s|sec)?")
    is_pulses = phase is None
    if is_pulses and "pulse" not in key_of(table.names[table.time_columns()[0]]):
        raise InputError(
            f"{table.source} has a spin axis but no phase_deg column. Add one, or name the time "
            "column sun_pulse if its times are Sun pulses."
        )
    extras = {"deg": phase or [], "s": [] if is_pulses else period or []}
    rows = table.read_all([*axis, *extras["deg"], *extras["s"]])
    scales = [table.scales(axis, "deg") if len(axis) == 2 else np.ones(3)]
    scales += [table.scales(columns, wanted) for wanted, columns in extras.items()]
    rows = rows.with_values(rows.values * np.concatenate(scales))
    rows, gaps = tidied(rows, reading.note, same_values)
    if len(rows.et) < 2:
        raise InputError(f"{rows.source} has fewer than two usable rows of attitude.")
    given, extra = rows.values[:, : len(axis)], rows.values[:, len(axis) :]
    bad = (np.abs(given[:, 1]) > 90) if len(axis) == 2 else ~given.any(axis=1)
    bad |= (extra[:, 1:] == 0).any(axis=1)
    if bad.any():
        raise InputError(f"{rows.where(int(np.argmax(bad)))}: no such spin axis or period exists.")
    axes = direction_of(*given.T) if len(axis) == 2 else unit(given)
    frame = reading.frame(table.source, reading.options.attitude_frame)
    axes = reading.kernels.transform(axes, Time.from_et(rows.et), frame, "GEI2000")

    periods_s = extra[:, 1] if extra.shape[1] > 1 else None
    if is_pulses:
        phase_deg = np.full(len(rows.et), -reading.options.sun_sensor_deg)
        periods_s, missed = _pulse_periods(reading, rows)
        gaps |= missed
        reading.note(f"{PULSE_NOTE}, body azimuth {-phase_deg[0] + 0.0:g} deg faces the Sun.")
    else:
        phase_deg = extra[:, 0]
    if not is_pulses and reading.options.phase_origin == "node":
        quaternions = node_quaternions(
            axes, phase_deg, np.degrees(np.arctan2(axes[:, 1], axes[:, 0]))
        )
    else:
        if not is_pulses and reading.options.phase_origin is None:
            reading.note("the phase is counted from the Sun to +X; --phase-origin says otherwise.")
        quaternions = _phased(axes, _sun_directions(reading, rows.et), phase_deg)
    rates = np.empty((len(axes), 0)) if periods_s is None else np.outer(2 * np.pi / periods_s, _Z)
    rows = rows.with_values(np.hstack([quaternions, rates]))
    runs = [run for run in runs_between(gaps) if run.stop - run.start > 1]
    return [arc for run in runs for arc in attitude_arcs(reading, rows.taken(run))]


def _phased(axes: FloatArray, origins: FloatArray, phase_deg: FloatArray) -> FloatArray:
    despun = _quaternions.from_axes(triad(axes, origins))
    turns = _quaternions.from_rotation_vector(np.outer(np.radians(phase_deg), _Z))
    return _quaternions.multiply(despun, turns)


def _pulse_periods(reading: Reading, rows: TimedRows) -> tuple[FloatArray, np.ndarray]:
    """Return the period at each pulse, and which steps are not one spin."""
    steps_s = np.diff(rows.et)
    nominal_s = reading.spin_period_s or float(np.median(steps_s))
    single = np.abs(steps_s / nominal_s - 1) < 0.4
    if single.mean() < 0.1:
        raise InputError(
            f"{rows.where(1)}: the pulses are {np.median(steps_s):.6g} s apart, but one spin takes "
            f"about {nominal_s:g} s. List every pulse, or set spin_period_s in a mission file."
        )
    single &= np.abs(steps_s / np.median(steps_s[single]) - 1) < PULSE_TOLERANCE
    if not single.all():
        reading.note(
            f"{(~single).sum()} steps between pulses are not one spin, and are left as gaps."
        )
    middles_et = (rows.et[:-1] + steps_s / 2)[single]
    return np.interp(rows.et, middles_et, steps_s[single]), ~single


def _sun_directions(reading: Reading, et: FloatArray) -> FloatArray:
    time, kernels = Time.from_et(et), reading.kernels
    observer = reading.satellite.name if reading.satellite else "EARTH"
    from_satellite = kernels.position("SUN", time, "GEI2000", observer=observer, gaps="nan")
    if not np.isnan(from_satellite).any():
        return from_satellite
    reading.note(
        "where there is no orbit, the Sun is seen from Earth's centre (up to 10 arcsec off)."
    )
    return np.where(
        np.isnan(from_satellite), kernels.position("SUN", time, "GEI2000"), from_satellite
    )
