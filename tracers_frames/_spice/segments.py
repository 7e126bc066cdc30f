"""The segments of binary kernels: what each is about, and when."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import spiceypy
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common.arrays import true_runs
from tracers_frames._common.errors import KernelError
from tracers_frames._common.types import QUALITIES, FloatArray, Quality
from tracers_frames._common.windows import Windows
from tracers_frames._spice import pool


@dataclass(frozen=True, eq=False)
class Segment:
    """One segment's summary. `start` and `stop` are clock ticks in a CK, and ET elsewhere."""

    path: Path
    kind: str
    name: str
    subject: int
    centre: int
    frame_code: int
    data_type: int
    has_rates: bool
    start: float
    stop: float
    first_address: int
    last_address: int
    descriptor: FloatArray

    @property
    def quality(self) -> Quality | None:
        """What our writers state as the first word of the name; None in others' kernels."""
        word = self.name.partition(":")[0]
        return next((quality for quality in QUALITIES if quality.upper() == word), None)

    def read(self, offset: int, count: int) -> FloatArray:
        """Return `count` doubles from `offset`, which counts from the end if negative."""
        first = offset + (self.first_address if offset >= 0 else self.last_address + 1)
        with self._opened() as (stream, number):
            stream.seek(8 * (first - 1))
            values = np.fromfile(stream, number, max(0, min(count, self.last_address + 1 - first)))
        if len(values) != count:
            raise KernelError(f"{self.path} is damaged. Fetch or build it again.")
        return values.astype(float, copy=False)

    def mapped(self) -> FloatArray:
        """Return all its doubles, of which only those that are used get read."""
        with self._opened() as (stream, number):
            return np.asarray(
                np.memmap(stream, number, "r", 8 * (self.first_address - 1), (self.size,))
            )

    @contextmanager
    def _opened(self) -> Iterator[tuple[BinaryIO, str]]:
        try:
            with self.path.open("rb") as stream:
                # Old files do not name their byte order, but NI, a small int32, shows it.
                yield stream, "<f8" if any(stream.read(13)[12:]) else ">f8"
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", "it is cut short")
            raise KernelError(f"Cannot read the kernel {self.path}: {reason}.") from error

    @property
    def size(self) -> int:
        return self.last_address - self.first_address + 1


@contextmanager
def open_daf(path: Path) -> Iterator[int]:
    with pool.locked():
        try:
            handle = spiceypy.dafopr(bytes(path))
        except SpiceyError as error:
            raise pool.translated(error, f"SPICE cannot open {path}") from error
        try:
            yield handle
        finally:
            spiceypy.dafcls(handle)


def read_segments(path: Path) -> list[Segment]:
    """Return a file's segments in rising priority, and refuse a file that is cut short."""
    segments = []
    with open_daf(path) as handle:
        try:
            kind = spiceypy.getfat(bytes(path))[1]
            spiceypy.dafbfs(handle)
            while spiceypy.daffna():
                segments.append(_current_segment(path, kind))
        except SpiceyError as error:
            raise pool.translated(error, f"{path} is damaged. Fetch or build it again") from error
    if any(segment.last_address * 8 > path.stat().st_size for segment in segments):
        raise KernelError(f"{path} is cut short. Fetch or build it again.")
    return segments


def _current_segment(path: Path, kind: str) -> Segment:
    descriptor = np.array(spiceypy.dafgs()[:5])
    codes = descriptor[2:].view(np.int32).tolist()
    centre, has_rates = 0, True
    if kind == "SPK":
        subject, centre, frame_code, data_type, first, last = codes
    elif kind == "CK":
        subject, frame_code, data_type, has_rates, first, last = codes
    else:
        subject, frame_code, data_type, first, last, _ = codes
    return Segment(
        path=path,
        kind=kind,
        name=spiceypy.dafgn(41),
        subject=subject,
        centre=centre,
        frame_code=frame_code,
        data_type=data_type,
        has_rates=bool(has_rates),
        start=float(descriptor[0]),
        stop=float(descriptor[1]),
        first_address=first,
        last_address=last,
        descriptor=descriptor,
    )


def read_comments(path: Path) -> list[str]:
    lines: list[str] = []
    with open_daf(path) as handle:
        done = False
        while not done:
            count, buffer, done = spiceypy.dafec(handle, 200, 1001)
            lines += buffer[:count]
    return lines


class ClockRecords(NamedTuple):
    """Where each line of an SCLK starts, in ticks and in the clock's time scale, and its slope.

    `sce2c` picks a line by time, so a clock that steps skips some ticks or gives them twice.
    """

    ticks: FloatArray
    times_s: FloatArray
    seconds_per_tick: FloatArray
    scale: str


def read_clock(clock: int) -> ClockRecords:
    coefficients, moduli, system = (
        pool.variable(f"SCLK01_{item}_{-clock}")
        for item in ("COEFFICIENTS", "MODULI", "TIME_SYSTEM")
    )
    if not coefficients or len(coefficients) % 3:
        spiceypy.sce2c(clock, 0.0)  # Fails with SPICE's reason.
    ticks, times_s, rates = np.reshape(coefficients, (-1, 3)).T
    return ClockRecords(
        ticks, times_s, rates / np.prod(moduli[1:]), "TDT" if system == [2] else "TDB"
    )


def segment_windows(
    segment: Segment, records_of: Callable[[int], ClockRecords] = read_clock
) -> Windows:
    """Return when a segment has data, less a CK's gaps. Its kernels must be loaded."""
    if segment.kind != "CK":
        return Windows([segment.start, segment.stop])
    ticks = _pointing_ticks(segment) & Windows([segment.start, segment.stop])
    try:
        clock = spiceypy.ckmeta(segment.subject, "SCLK")
        return _et_with_ticks_in(ticks, clock, records_of(clock)) if ticks else ticks
    except SpiceyError as error:
        remedy = f"Cannot read the times in {segment.path}. Load the SCLK kernel it was made with"
        raise pool.translated(error, remedy) from error


def et_to_ticks(clock: int, et: FloatArray) -> FloatArray:
    """Return what `sce2c` gives. Our own clocks are a line in ET, which spares a call for each."""
    et = np.ascontiguousarray(et)
    line, moduli = (pool.variable(f"SCLK01_{key}_{-clock}") for key in ("COEFFICIENTS", "MODULI"))
    if len(line) == 3 and line[::2] == [0, 1] and moduli[1:] == [2**16] and et.size > 2:
        ticks, ends = (et - line[1]) * 2**16, [et.argmin(), et.argmax()]
        is_tdb = pool.variable(f"SCLK01_TIME_SYSTEM_{-clock}") in ([], [1])
        if is_tdb and np.array_equal(cyice.sce2c_v(clock, et[ends]), ticks[ends]):
            return ticks
    return np.asarray(cyice.sce2c_v(clock, et))


def ticks_to_et(clock: int, ticks: FloatArray) -> FloatArray:
    return np.asarray(cyice.sct2e_v(clock, np.ascontiguousarray(ticks))) if ticks.size else ticks


def ck_interval_starts(segment: Segment) -> FloatArray:
    """Return the tick at which each gapless interval of a type 3 or 5 CK segment begins."""
    count, offset = _tag_layout(segment)
    return segment.read(offset + count + (count - 1) // 100, int(segment.read(-2, 1)[0]))


def ck_record_ticks(segment: Segment) -> FloatArray:
    """Return the time tags of a type 3 or 5 CK segment."""
    count, offset = _tag_layout(segment)
    return segment.read(offset, count)


def record_times(segment: Segment) -> FloatArray | None:
    """Return the ticks or ETs at which records begin; None for a type that is not read here."""
    kind, data_type = segment.kind, segment.data_type
    if kind == "CK":
        if data_type == 2:
            return np.unique(ck_steady_records(segment)[1])
        return ck_record_ticks(segment) if data_type in (3, 5) else None
    if data_type in (2, 3) or (kind == "SPK" and data_type in (8, 12)):
        first_et, step_s, _, count = segment.read(-4, 4)
        return first_et + step_s * np.arange(count + (data_type in (2, 3)))
    if kind != "SPK" or data_type not in (1, 5, 9, 10, 13, 15, 17, 18, 21):
        return None
    if data_type in (15, 17):
        return np.empty(0)
    if data_type == 10:
        # A generic segment ends in 17 numbers; the sixth and seventh locate its epochs.
        return segment.read(*(int(value) for value in segment.read(-17, 17)[5:7]))
    count = int(segment.read(-1, 1)[0])
    if data_type in (1, 21):
        return segment.read(
            segment.size - (1 if data_type == 1 else 2) - count // 100 - count, count
        )
    is_hermite_18 = data_type == 18 and segment.read(-3, 1)[0] == 0
    return segment.read((12 if is_hermite_18 else 6) * count, count)


def ck_steady_records(segment: Segment) -> tuple[FloatArray, FloatArray]:
    """Return a type 2 segment's (N, 8) records and (N, 2) start and stop ticks."""
    size = segment.last_address - segment.first_address + 1
    count = round((100 * size + 1) / 1001)
    data = segment.read(0, 10 * count)
    return data[: 8 * count].reshape(-1, 8), data[8 * count :].reshape(2, -1).T


def _tag_layout(segment: Segment) -> tuple[int, int]:
    """Return the number of time tags of a type 3 or 5 segment, and their offset."""
    count = int(segment.read(-1, 1)[0])
    if segment.data_type == 3:
        return count, count * (7 if segment.has_rates else 4)
    return count, count * (8, 4, 14, 7)[int(segment.read(-4, 1)[0])]


def _pointing_ticks(segment: Segment) -> Windows:
    if segment.data_type == 2:
        return Windows(ck_steady_records(segment)[1])
    if segment.data_type in (3, 5):
        # ckcov reads every tag of the file, which takes seconds over a year of attitude.
        count, offset = _tag_layout(segment)
        if segment.read(-2, 1)[0] == 1:  # One interval.
            return Windows([segment.read(offset, 1)[0], segment.read(offset + count - 1, 1)[0]])
        ticks, starts = ck_record_ticks(segment), ck_interval_starts(segment)
        last_rows = np.append(np.searchsorted(ticks, starts[1:]), count) - 1
        return Windows(np.column_stack([starts, ticks[last_rows]]))
    count = int(segment.read(-1, 1)[0])
    if segment.data_type == 1:
        return Windows(np.repeat(segment.read(count * (7 if segment.has_rates else 4), count), 2))
    data = segment.mapped()
    if segment.data_type == 4:
        # A generic segment: its last 17 numbers locate the packets, each with a middle and a
        # radius.
        layout = data[-17:].astype(int)
        firsts = layout[10] + data[layout[7] : layout[7] + layout[11]].astype(int) - 1
        starts = np.minimum(data[layout[5] :][: layout[6]], data[firsts] - data[firsts + 1])
        return Windows(np.column_stack([starts, data[firsts] + data[firsts + 1]]))
    if segment.data_type != 6:
        raise KernelError(
            f"{segment.path} has a CK segment of the unknown type {segment.data_type}."
        )
    # Each mini-segment ends with its epochs, their directory and four numbers.
    ends = data[-count - 2 : -2].astype(int) - 1
    bounds = data[-2 * count - 4 - count // 100 :][: count + 1]
    last_ticks = data[ends - 5 - (data[ends - 1].astype(int) - 1) // 100]
    return Windows(np.column_stack([bounds[:-1], np.minimum(bounds[1:], last_ticks)]))


def _et_with_ticks_in(ticks: Windows, clock: int, records: ClockRecords) -> Windows:
    """Return the ETs that `sce2c` takes into `ticks`, by asking it around each possible edge."""
    firsts, times_s, slopes, scale = records
    lasts = firsts + np.diff(times_s, append=np.inf) / slopes
    bounds, edges = ticks.bounds.ravel(), []
    for line in np.flatnonzero((firsts <= bounds[-1]) & (lasts >= bounds[0])):
        reached = bounds[
            bounds.searchsorted(firsts[line]) : bounds.searchsorted(lasts[line], "right")
        ]
        elapsed_s = (reached - firsts[line]) * slopes[line]
        edges_s = np.append(times_s[line] + elapsed_s, times_s[line : line + 2])
        rounding_s = np.spacing(np.maximum(np.abs(edges_s), bounds[-1] * slopes[line]))
        edges_et = cyice.unitim_v(edges_s, scale, "TDB")
        # Ticks may be coarser than ET, and several ETs then share the edge's tick.
        for step_s in (rounding_s, np.spacing(np.abs(edges_et))):
            edges.append((edges_et[:, None] + step_s[:, None] * np.arange(-8, 9)).ravel())
    et = np.unique(np.concatenate([[], *edges]))
    et = et[cyice.unitim_v(et, "TDB", scale) >= times_s[0]] if et.size else et
    is_inside = ticks.contains(_ticks_or_nan(clock, et))
    return Windows(et[true_runs(is_inside) - np.arange(2)])


def _ticks_or_nan(clock: int, et: FloatArray) -> FloatArray:
    try:
        return np.asarray(cyice.sce2c_v(clock, et)) if et.size else et
    except SpiceyError as error:
        if error.short != "SPICE(VALUEOUTOFRANGE)":
            raise
        if et.size == 1:  # After the clock's end.
            return et * np.nan
        return np.concatenate([_ticks_or_nan(clock, half) for half in np.array_split(et, 2)])
