"""The CK writer. It needs a session in which each frame's clock is loaded."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import apply
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.time.time import et_to_text
from tracers_frames._ground.types import FloatArray, IntArray
from tracers_frames._ground.windows import Windows
from tracers_frames._spice import pool
from tracers_frames._spice.segments import (
    Segment,
    ck_interval_starts,
    ck_record_ticks,
    ck_steady_records,
    ticks_to_et,
)
from tracers_frames.generators._writers import lagrange
from tracers_frames.generators._writers.daf import DafFile

_LAGRANGE_SUBTYPE = 3
Method = Literal["linear", "lagrange", "steady"]
_METHODS: dict[int, Method] = {2: "steady", 3: "linear", 5: "lagrange"}


@dataclass(frozen=True, eq=False)
class Pointing:
    """One CK segment. `q2m` of a quaternion takes frame components to `parent`.

    Rates are in the frame's own axes. Between rows, "linear" (type 3) takes the shortest turn,
    "lagrange" (type 5) a polynomial, and "steady" (type 2) keeps each row's rate until its
    `stop_et`. A gap precedes each of `first_rows`.
    """

    ck_id: int
    name: str
    et: FloatArray
    quaternions: FloatArray
    rates_rad_s: FloatArray
    method: Method = "linear"
    parent: str = "J2000"
    first_rows: IntArray = field(default_factory=lambda: np.zeros(1, np.int64))
    stop_et: FloatArray | None = None
    limits_et: tuple[float, float] = (-np.inf, np.inf)

    @property
    def windows(self) -> Windows:
        if self.stop_et is not None:
            bounds = np.column_stack([self.et, self.stop_et])
        else:
            last_rows = np.append(self.first_rows[1:], len(self.et)) - 1
            bounds = np.column_stack([self.et[self.first_rows], self.et[last_rows]])
        return Windows(bounds) & Windows(self.limits_et)

    def spice_records(self) -> tuple[FloatArray, FloatArray]:
        """Return quaternions and angular velocities as a CK stores them."""
        quaternions = _quaternions.continuous(_quaternions.conjugate(self.quaternions))
        rates = apply(_quaternions.to_matrix(self.quaternions), self.rates_rad_s)
        return np.ascontiguousarray(quaternions), np.ascontiguousarray(rates)


def write_pointing(file: DafFile, pointing: Pointing) -> None:
    clock = spiceypy.ckmeta(pointing.ck_id, "SCLK")
    pointing = _with_rows_at(pointing, _clock_changes_et(clock))
    windows = pointing.windows
    ticks = _ticks(clock, pointing.et)
    begin, end = (float(tick) for tick in _ticks(clock, windows.ends, rising=False))
    quaternions, rates = pointing.spice_records()
    starts, count = ticks[pointing.first_rows], len(ticks)
    head = (begin, end, pointing.ck_id, pointing.parent)
    if pointing.method == "linear":
        records = (count, ticks, quaternions, rates, len(starts), starts)
        spiceypy.ckw03(file.handle, *head, True, pointing.name, *records)
    elif pointing.method == "lagrange":
        seconds_per_tick = float(np.ptp(pointing.et) / np.ptp(ticks))
        packets = (ticks, np.hstack([quaternions, rates]), seconds_per_tick, len(starts), starts)
        kind = (_LAGRANGE_SUBTYPE, lagrange.DEGREE)
        spiceypy.ckw05(file.handle, *kind, *head, True, pointing.name, *packets)
    else:
        assert pointing.stop_et is not None
        stops = _ticks(clock, pointing.stop_et)
        tick_lengths_s = (pointing.stop_et - pointing.et) / (stops - ticks)
        steady = (count, ticks, stops, quaternions, rates, tick_lengths_s)
        spiceypy.ckw02(file.handle, *head, pointing.name, *steady)
    file.added(windows)


def read_pointing(segment: Segment) -> Pointing:
    """Read back a segment that `write_pointing` wrote."""
    clock = spiceypy.ckmeta(segment.subject, "SCLK")
    first_rows, stop_et = np.zeros(1, np.int64), None
    if segment.data_type == 2:
        records, bounds = ck_steady_records(segment)
        ticks, stop_et = bounds[:, 0], ticks_to_et(clock, bounds[:, 1])
    else:
        ticks = ck_record_ticks(segment)
        records = segment.read(0, 7 * len(ticks)).reshape(-1, 7)
        first_rows = np.searchsorted(ticks, ck_interval_starts(segment))
    start_et, end_et = ticks_to_et(clock, np.array([segment.start, segment.stop]))
    return Pointing(
        ck_id=segment.subject,
        name=segment.name,
        et=ticks_to_et(clock, ticks),
        quaternions=_quaternions.conjugate(records[:, :4]),
        rates_rad_s=apply(_quaternions.to_matrix(records[:, :4]), records[:, 4:7]),
        method=_METHODS[segment.data_type],
        parent=spiceypy.frmnam(segment.frame_code),
        first_rows=first_rows,
        stop_et=stop_et,
        limits_et=(start_et, end_et),
    )


def _clock_changes_et(clock: int) -> FloatArray:
    ticks = np.array(pool.variable(f"SCLK01_COEFFICIENTS_{-clock}")[3::3], dtype=float)
    return ticks_to_et(clock, ticks)


def _with_rows_at(pointing: Pointing, changes_et: FloatArray) -> Pointing:
    """Add rows where the clock changes its rate, since SPICE interpolates in ticks."""
    et, quaternions, rates = pointing.et, pointing.quaternions, pointing.rates_rad_s
    new_et = changes_et[pointing.windows.contains(changes_et) & (changes_et > et[0])]
    row = np.searchsorted(et, new_et) - 1
    ends_et = np.append(et[1:], et[-1]) if pointing.stop_et is None else pointing.stop_et
    apart = (new_et > et[row] + 1e-4) & (new_et < ends_et[row] - 1e-4)
    new_et, row = new_et[apart], row[apart]
    if not new_et.size or pointing.method == "lagrange":
        return pointing
    if pointing.stop_et is None:
        fraction = (new_et - et[row]) / (ends_et - et)[row]
        new = _quaternions.slerp(quaternions[row], quaternions[row + 1], fraction)
        new_rates = rates[row] + fraction[:, None] * (rates[row + 1] - rates[row])
    else:
        turns = _quaternions.from_rotation_vector(rates[row] * (new_et - et[row])[:, None])
        new, new_rates = _quaternions.multiply(quaternions[row], turns), rates[row]
    return replace(
        pointing,
        et=np.insert(et, row + 1, new_et),
        quaternions=np.insert(quaternions, row + 1, new, axis=0),
        rates_rad_s=np.insert(rates, row + 1, new_rates, axis=0),
        first_rows=pointing.first_rows + np.searchsorted(row, pointing.first_rows),
        stop_et=None if pointing.stop_et is None else np.insert(ends_et, row, new_et),
    )


def _ticks(clock: int, et: FloatArray, rising: bool = True) -> FloatArray:
    span = f"{et_to_text(et[0])} to {et_to_text(et[-1])}"
    try:
        ticks = np.asarray(cyice.sce2c_v(clock, np.ascontiguousarray(et)))
    except spiceypy.utils.exceptions.SpiceVALUEOUTOFRANGE as error:
        raise InputError(
            f"The clock {clock} does not cover {span}. Check the times, or give an SCLK that does."
        ) from error
    if rising and (np.diff(ticks) <= 0).any():
        raise InputError(f"The clock {clock} does not run forward from {span}. Check its SCLK.")
    return ticks
