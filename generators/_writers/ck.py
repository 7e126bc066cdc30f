"""The CK writer. Each frame's FK and SCLK must be loaded."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import spiceypy

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply, unit
from tracers_frames._common.errors import InputError, KernelError
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._common.windows import Windows
from tracers_frames._spice.segments import (
    Segment,
    ck_interval_starts,
    ck_record_ticks,
    ck_steady_records,
    clock_change_ticks,
    et_to_ticks,
    ticks_to_et,
)
from tracers_frames.generators._arcs import Motion
from tracers_frames.generators._writers.daf import DafFile

DEGREE = 7
_CHUNK_ROWS = 1024
_LAGRANGE_SUBTYPE = 3
_PATCH_NODES = (1 - np.cos(np.pi * np.arange(8) / 7)) / 2
_PATCH_MARGIN_S = 2e-6
SHORTEST_PATCH_S = 1e-3
Method = Literal["linear", "lagrange", "steady"]
_METHODS: dict[int, Method] = {2: "steady", 3: "linear", 5: "lagrange"}


@dataclass(frozen=True, eq=False)
class Pointing:
    """One CK segment. `q2m` of a quaternion takes frame components to `parent`.

    Rates are in the frame's own axes. Between rows, "linear" (type 3) takes the shortest turn,
    "lagrange" (type 5) a polynomial of `degree`, and "steady" (type 2) keeps each row's rate until
    its `stop_et`. A gap precedes each of `first_rows`.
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
    degree: int = DEGREE

    @property
    def windows(self) -> Windows:
        if self.stop_et is not None:
            bounds = np.column_stack([self.et, self.stop_et])
        else:
            last_rows = np.append(self.first_rows[1:], len(self.et)) - 1
            bounds = np.column_stack([self.et[self.first_rows], self.et[last_rows]])
        return Windows(bounds) & Windows(self.limits_et)

    def at(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the quaternions and rates that SPICE would, on a clock that keeps time."""
        rows = np.clip(np.searchsorted(self.et, et, side="right") - 1, 0, len(self.et) - 1)
        if self.method == "steady":
            turns = _quaternions.from_rotation_vector(
                self.rates_rad_s[rows] * (et - self.et[rows])[:, None]
            )
            return _quaternions.multiply(self.quaternions[rows], turns), self.rates_rad_s[rows]
        if self.method == "linear":
            rows = np.minimum(rows, len(self.et) - 2)
            fraction = (et - self.et[rows]) / (self.et[rows + 1] - self.et[rows])
            rates = self.rates_rad_s[rows] + fraction[:, None] * (
                self.rates_rad_s[rows + 1] - self.rates_rad_s[rows]
            )
            return _quaternions.slerp(
                self.quaternions[rows], self.quaternions[rows + 1], fraction
            ), rates
        values = self._interpolated(np.hstack(self.spice_records()), et)
        quaternions = _quaternions.conjugate(unit(values[:, :4]))
        return quaternions, _quaternions.in_body_axes(quaternions, values[:, 4:])

    def attitude(self, et: FloatArray) -> FloatArray:
        """Return the quaternions of `at` alone, which is quicker."""
        if self.method != "lagrange":
            return self.at(et)[0]
        return unit(self._interpolated(_quaternions.continuous(self.quaternions), et))

    def _interpolated(self, records: FloatArray, et: FloatArray) -> FloatArray:
        """Interpolate as a type 5 CK does: near an interval's end, it takes fewer rows."""
        result = np.empty((len(et), records.shape[1]))
        half, firsts = (self.degree + 1) // 2, self.first_rows
        interval = np.maximum(np.searchsorted(self.et[firsts], et, side="right") - 1, 0)
        lows, stops = firsts[interval], np.append(firsts[1:], len(self.et))[interval]
        rights = np.clip(np.searchsorted(self.et, et, side="right"), lows + 1, stops - 1)
        for start in range(0, len(et), _CHUNK_ROWS):
            chunk = slice(start, start + _CHUNK_ROWS)
            rows = rights[chunk] + np.arange(-half, half)[:, None]
            present = (rows >= lows[chunk]) & (rows < stops[chunk])
            offsets_s = np.where(present, self.et.take(rows, mode="clip") - et[chunk], np.nan)
            weights = polynomials.lagrange_weights(offsets_s)
            result[chunk] = (weights.T[:, None] @ records.take(rows.T, axis=0, mode="clip"))[:, 0]
        return result

    def spice_records(self) -> tuple[FloatArray, FloatArray]:
        """Return quaternions and angular velocities as a CK stores them."""
        quaternions = _quaternions.continuous(_quaternions.conjugate(self.quaternions))
        rates = apply(_quaternions.to_matrix(self.quaternions), self.rates_rad_s)
        return np.ascontiguousarray(quaternions), np.ascontiguousarray(rates)


def write_pointing(file: DafFile, pointing: Pointing) -> None:
    """SPICE interpolates in ticks, so a change of the clock's rate needs rows of its own."""
    clock = spiceypy.ckmeta(pointing.ck_id, "SCLK")
    changes_et = ticks_to_et(clock, clock_change_ticks(clock))
    changes_et = changes_et[pointing.windows.contains(changes_et)]
    _write_segment(file, _with_rows_at(pointing, changes_et), clock)
    if pointing.method == "lagrange" and changes_et.size:
        reach = np.arange(-pointing.degree // 2, pointing.degree // 2 + 2)
        near = np.unique(np.searchsorted(pointing.et, changes_et)[:, None] + reach)
        near = near[(near > 0) & (near < len(pointing.et))]
        spans = (
            Windows(np.column_stack([pointing.et[near - 1], pointing.et[near]])) & pointing.windows
        )
        edges = np.union1d(np.union1d(pointing.et, changes_et), spans.bounds)
        steps = np.column_stack([edges[:-1], edges[1:]])
        if patch := patches(pointing.at, steps[spans.contains(steps.mean(axis=1))]):
            _write_segment(
                file,
                replace(patch, ck_id=pointing.ck_id, name=pointing.name, parent=pointing.parent),
                clock,
            )


def patches(motion: Motion, steps_et: FloatArray) -> Pointing | None:
    """Return a segment in which each of the (N, 2) steps is a polynomial of its own.

    Intervals cannot share a time, so each stops just short of its rows. A segment of lower
    priority answers there.
    """
    steps_et = steps_et[np.diff(steps_et)[:, 0] > SHORTEST_PATCH_S] + [
        _PATCH_MARGIN_S,
        -_PATCH_MARGIN_S,
    ]
    if not len(steps_et):
        return None
    et = (steps_et[:, :1] + np.diff(steps_et) * _PATCH_NODES).ravel()
    first_rows = np.arange(len(steps_et)) * len(_PATCH_NODES)
    return Pointing(
        0, "", et, *motion(et), "lagrange", first_rows=first_rows, degree=2 * len(_PATCH_NODES) - 1
    )


def _write_segment(file: DafFile, pointing: Pointing, clock: int) -> None:
    """Lay the segment out as NAIF's CK Required Reading does. SPICE's writers take far longer."""
    windows, ticks = pointing.windows, _ticks(clock, pointing.et)
    records, starts, count = (
        np.hstack(pointing.spice_records()),
        ticks[pointing.first_rows],
        len(ticks),
    )
    if not np.isfinite(records).all():
        raise KernelError(
            f"The attitude {pointing.name!r} is undefined at some time, so no CK can hold it."
        )
    # Every hundredth time is repeated as a directory.
    times = [ticks, ticks[99 : count - 1 : 100], starts, starts[99 : len(starts) - 1 : 100]]
    parts: list[Any]
    if pointing.method == "linear":
        parts = [records.ravel(), *times, [len(starts), count]]
    elif pointing.method == "lagrange":
        seconds_per_tick = np.ptp(pointing.et) / np.ptp(ticks)
        parts = [
            records.ravel(),
            *times,
            [seconds_per_tick, _LAGRANGE_SUBTYPE, pointing.degree + 1, len(starts), count],
        ]
    else:
        assert pointing.stop_et is not None
        stops = _ticks(clock, pointing.stop_et)
        records = np.column_stack([records, (pointing.stop_et - pointing.et) / (stops - ticks)])
        parts = [records.ravel(), ticks, stops, (stops[99 : count - 1 : 100] + ticks[100::100]) / 2]
    data_type = next(number for number, method in _METHODS.items() if method == pointing.method)
    codes = np.array(
        [pointing.ck_id, spiceypy.namfrm(pointing.parent), data_type, 1, 0, 0], np.int32
    )
    descriptor = np.append(_ticks(clock, windows.ends, rising=False), codes.view(float))
    file.add_segment(descriptor, pointing.name, np.hstack(parts), windows)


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
        degree=int(segment.read(-3, 1)[0]) - 1 if segment.data_type == 5 else DEGREE,
    )


def _with_rows_at(pointing: Pointing, changes_et: FloatArray) -> Pointing:
    et = pointing.et
    new_et = changes_et[changes_et > et[0]]
    row = np.searchsorted(et, new_et) - 1
    ends_et = np.append(et[1:], et[-1]) if pointing.stop_et is None else pointing.stop_et
    apart = (new_et > et[row] + 1e-4) & (new_et < ends_et[row] - 1e-4)
    new_et, row = new_et[apart], row[apart]
    if not new_et.size or pointing.method == "lagrange":
        return pointing
    quaternions, rates = pointing.at(new_et)
    return replace(
        pointing,
        et=np.insert(et, row + 1, new_et),
        quaternions=np.insert(pointing.quaternions, row + 1, quaternions, axis=0),
        rates_rad_s=np.insert(pointing.rates_rad_s, row + 1, rates, axis=0),
        first_rows=pointing.first_rows + np.searchsorted(row, pointing.first_rows),
        stop_et=None if pointing.stop_et is None else np.insert(ends_et, row, new_et),
    )


def _ticks(clock: int, et: FloatArray, rising: bool = True) -> FloatArray:
    span = f"{et_to_text(et[0])} to {et_to_text(et[-1])}"
    try:
        ticks = et_to_ticks(clock, et)
    except spiceypy.utils.exceptions.SpiceVALUEOUTOFRANGE as error:
        raise InputError(
            f"The clock {clock} does not cover {span}. Check the times, or give an SCLK that does."
        ) from error
    if rising and (np.diff(ticks) <= 0).any():
        raise InputError(f"The clock {clock} does not run forward from {span}. Check its SCLK.")
    return ticks
