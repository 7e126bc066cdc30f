"""Spans and grids of time, and the coverage behind them."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from tracers_frames._common.errors import CoverageError, InputError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.spans import checked_span
from tracers_frames._common.time.leap_seconds import NS_PER_S
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray, Gaps
from tracers_frames._common.windows import Windows
from tracers_frames._fields.magnetosphere import Magnetosphere, Progress
from tracers_frames._kernel_set import KernelSet, chain_of, et_of, furnished
from tracers_frames._spice.links import Chain

MAX_GRID_ROWS = 10**9
GAP_NOTICE = "%s has a gap in its data, which was not searched: %s UTC."
_BLOCK_ROWS = 2**16
PART_S = 4 * 86400.0


def joint_chain(kernels: KernelSet, names: Iterable[str]) -> Chain:
    chain = Chain()
    for name in names:
        chain &= chain_of(kernels, name)
    return chain


def modelled_windows(kernels: KernelSet, names: Iterable[str]) -> Windows:
    with furnished(kernels):
        return Windows.union(link.modelled_windows for link in joint_chain(kernels, names).links)


def requested_span(kernels: KernelSet, start: Any, stop: Any) -> Windows:
    return checked_span(start, stop, et_of=lambda times: et_of(kernels, times))


def usable_span(
    kernels: KernelSet, names: Iterable[str], start: Any, stop: Any, gaps: Gaps
) -> Windows:
    """Return the covered part of a span. With both ends stated, a hole is subject to `gaps`."""
    names, wanted = list(names), requested_span(kernels, start, stop)
    with furnished(kernels, gaps) as request:
        chain = joint_chain(kernels, names)
        holes, covered = (wanted - chain.windows).longer_than(1e-3), wanted & chain.windows
        if holes and (not covered or (gaps == "raise" and None not in (start, stop))):
            et = holes.bounds.mean(axis=1) if start is None else holes.starts + 1e-6
            subject = " with ".join(names)
            error = request.coverage_error(et, np.ones(len(et), bool), chain, subject, names[0])
            error.args = (str(error).replace(f"{len(et)} of {len(et)} rows", "part of the span"),)
            raise error
    return covered


def searched_span(
    kernels: KernelSet, names: Iterable[str], start: Any, stop: Any, gaps: Gaps
) -> Windows:
    """As `usable_span`, and report the gaps, which might be taken for times without events."""
    names = list(names)
    covered, wanted = (
        usable_span(kernels, names, start, stop, gaps),
        requested_span(kernels, start, stop),
    )
    ends = np.where([start is None, stop is None], covered.ends, wanted.ends)
    if holes := (Windows(ends) - covered).longer_than(1e-3):
        logging.getLogger("tracers_frames").warning(
            GAP_NOTICE, names[0], describe_windows(holes, most=20)
        )
    return covered


def driven_span(magnetosphere: Magnetosphere, span: Windows) -> Windows:
    """Return the part of a span in which every driver has a value, and report the rest."""
    driven = magnetosphere.windows()
    holes = (span - driven).longer_than(1e-3)
    if holes and not (span & driven).longer_than(1e-3):
        raise CoverageError(
            f"The drivers have no value for {describe_windows(span)} UTC. They cover "
            f"{describe_windows(driven, span.starts[0])}. Give drivers for that span.",
            magnetosphere.model.name,
        )
    if holes:
        logging.getLogger("tracers_frames").warning(
            "The drivers have fill values or gaps for %d s, which were not searched: %s UTC.",
            *(round(holes.duration_s), describe_windows(holes, most=5)),
        )
    return span & driven


def in_parts(span: Windows, progress: Progress | None, part_s: float = PART_S) -> Iterator[Windows]:
    """Yield gapless parts of at most that length, which touch, and report the seconds done."""
    for part, report in with_progress(span, progress, part_s):
        yield part
        report(1, 1)


def with_progress(
    span: Windows, progress: Progress | None, part_s: float
) -> Iterator[tuple[Windows, Progress]]:
    """As `in_parts`, each with a function that reports its progress as that of the whole span."""

    def report(before_s: float, length_s: float, done: float, total: float) -> None:
        if progress:
            progress(before_s + length_s * done / total, span.duration_s)

    done_s = 0.0
    for start_et, stop_et in span:
        count = int((stop_et - start_et) / part_s) + 2
        for bounds in pairwise(np.linspace(start_et, stop_et, count)):
            yield Windows(bounds), partial(report, done_s, bounds[1] - bounds[0])
            done_s += bounds[1] - bounds[0]


def bisect(
    holds: Callable[[FloatArray], BoolArray],
    true_et: FloatArray,
    false_et: FloatArray,
    halvings: int,
) -> tuple[FloatArray, FloatArray]:
    """Narrow each pair of times, in either order, at which a condition does and does not hold."""
    for _ in range(halvings):
        middle_et = (true_et + false_et) / 2
        held = holds(middle_et)
        true_et, false_et = np.where(held, middle_et, true_et), np.where(held, false_et, middle_et)
    return true_et, false_et


def is_complete(bounds_et: FloatArray, span: Windows) -> BoolArray:
    """Tell which events were not cut short by an end of the span or by a gap."""
    return Windows(span.bounds.reshape(-1, 1) + [-1e-4, 1e-4]).contains(bounds_et).sum(axis=1) == 0


def to_millisecond(et: FloatArray) -> np.ndarray:
    return (Time.from_et(et).datetime64 + np.timedelta64(500, "us")).astype("M8[ms]")


class Grid:
    """Times an even step apart from start to stop, counted in elapsed seconds."""

    def __init__(self, start: Any, stop: Any, step_s: float) -> None:
        checked_span(start, stop)
        self.first_ns, last_ns = (int(Time(time).tt2000) for time in (start, stop))
        if not 1e-6 <= step_s < 1e9:
            raise InputError(f"The step must be from 1e-6 to 1e9 seconds, not {step_s}.")
        self.step_ns = round(step_s * NS_PER_S)
        # Ends that ephemeris time cannot tell apart may be a few nanoseconds out of order.
        last_ns = max(last_ns, self.first_ns)
        self.size = (last_ns - self.first_ns) // self.step_ns + 1
        if self.size > MAX_GRID_ROWS:
            raise InputError(
                f"That is {self.size:,} rows, over the limit of {MAX_GRID_ROWS:,}. Take a "
                "longer step."
            )
        self.span = Windows(Time.from_tt2000([self.first_ns, last_ns]).et)

    def block(self, first_row: int) -> Time:
        rows = np.arange(first_row, min(first_row + _BLOCK_ROWS, self.size))
        return Time.from_tt2000(self.first_ns + rows * self.step_ns)

    def blocks(self) -> Iterator[Time]:
        return map(self.block, range(0, self.size, _BLOCK_ROWS))

    def first_row_outside(self, covered: Windows) -> int | None:
        holes = self.span - covered
        rows = np.maximum(-((self.first_ns - Time.from_et(holes.starts).tt2000) // self.step_ns), 0)
        rows = np.unique(np.clip(np.append(rows, rows + 1), 0, self.size - 1))
        outside = ~covered.contains(Time.from_tt2000(self.first_ns + rows * self.step_ns).et)
        return int(rows[outside][0]) if outside.any() else None
