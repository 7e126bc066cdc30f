"""The CK writer. Each frame's FK and SCLK must be loaded."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Literal

import numpy as np
import spiceypy

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply, unit
from tracers_frames._common.errors import InputError, KernelError
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._common.windows import NEVER, Windows
from tracers_frames._spice.segments import (
    Segment,
    ck_interval_starts,
    ck_record_ticks,
    ck_steady_records,
)
from tracers_frames.generators._arcs import Motion
from tracers_frames.generators._writers.clock_lines import ClockLines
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

    def taken(self, first: int, stop: int) -> "Pointing":
        rows, later = slice(first, stop), self.first_rows[self.first_rows > first]
        return replace(
            self,
            et=self.et[rows],
            quaternions=self.quaternions[rows],
            rates_rad_s=self.rates_rad_s[rows],
            first_rows=np.append(0, later[later < stop] - first),
            stop_et=None if self.stop_et is None else self.stop_et[rows],
        )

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
    """Write a segment for each line of the clock, since SPICE interpolates in ticks.

    Each has the rows that it needs beyond its ends, at the ticks that its line would give them.
    """
    clock = spiceypy.ckmeta(pointing.ck_id, "SCLK")
    lines, windows = ClockLines(clock), pointing.windows
    doubled, _ = lines.doubled_ticks(pointing.et, pointing.rates_rad_s, file.coverage | windows)
    # Patches, and the frames that hang on this one, must have the same gaps.
    doubled = file.lost_ticks = doubled | file.lost_ticks
    reach = (pointing.degree + 1) // 2 if pointing.method == "lagrange" else 1
    for line in lines.holding(windows):
        first, last = np.searchsorted(pointing.et, lines.span_et(line))
        part = pointing.taken(max(first - reach, 0), last + reach)
        ticks = Windows(lines.ticks(line, windows.ends)) & lines.span_ticks(line)
        for bounds in (ticks - doubled) & Windows(lines.ticks(line, part.windows.ends)):
            _write_segment(file, part, partial(lines.ticks, line), bounds)
    lost = lines.et_of(doubled) & windows
    file.coverage |= windows - lost
    file.lost |= lost


def clock_error_rad(pointings: Iterable[Pointing]) -> float:
    """Return how far off these would be at the clock's small steps, which leave no gap."""
    lines_of = cache(ClockLines)
    return max(
        lines_of(spiceypy.ckmeta(p.ck_id, "SCLK")).doubled_ticks(p.et, p.rates_rad_s, p.windows)[1]
        for p in pointings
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


def _write_segment(
    file: DafFile,
    pointing: Pointing,
    ticks_of: Callable[[FloatArray], FloatArray],
    bounds: tuple[float, float],
) -> None:
    """Lay the segment out as NAIF's CK Required Reading does. SPICE's writers take far longer."""
    ticks = ticks_of(pointing.et)
    if (np.diff(ticks) <= 0).any():
        when = et_to_text(pointing.et[np.diff(ticks).argmin()])
        raise InputError(f"The clock cannot tell the rows apart at {when} UTC. Check its SCLK.")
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
        stops = ticks_of(pointing.stop_et)
        records = np.column_stack([records, (pointing.stop_et - pointing.et) / (stops - ticks)])
        parts = [records.ravel(), ticks, stops, (stops[99 : count - 1 : 100] + ticks[100::100]) / 2]
    data_type = next(number for number, method in _METHODS.items() if method == pointing.method)
    codes = np.array(
        [pointing.ck_id, spiceypy.namfrm(pointing.parent), data_type, 1, 0, 0], np.int32
    )
    descriptor = np.append(bounds, codes.view(float))
    file.add_segment(descriptor, pointing.name, np.hstack(parts), NEVER)


def read_pointing(segment: Segment) -> Pointing:
    """Read back a segment that `write_pointing` wrote."""
    clock = spiceypy.ckmeta(segment.subject, "SCLK")
    to_et = ClockLines(clock).reader(segment.start, segment.stop)
    first_rows, stop_et = np.zeros(1, np.int64), None
    if segment.data_type == 2:
        records, bounds = ck_steady_records(segment)
        ticks, stop_et = bounds[:, 0], to_et(bounds[:, 1])
    else:
        ticks = ck_record_ticks(segment)
        records = segment.read(0, 7 * len(ticks)).reshape(-1, 7)
        first_rows = np.searchsorted(ticks, ck_interval_starts(segment))
    start_et, end_et = to_et(np.array([segment.start, segment.stop]))
    return Pointing(
        ck_id=segment.subject,
        name=segment.name,
        et=to_et(ticks),
        quaternions=_quaternions.conjugate(records[:, :4]),
        rates_rad_s=apply(_quaternions.to_matrix(records[:, :4]), records[:, 4:7]),
        method=_METHODS[segment.data_type],
        parent=spiceypy.frmnam(segment.frame_code),
        first_rows=first_rows,
        stop_et=stop_et,
        limits_et=(start_et, end_et),
        degree=int(segment.read(-3, 1)[0]) - 1 if segment.data_type == 5 else DEGREE,
    )
