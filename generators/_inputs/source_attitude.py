"""Another's CK, with all the frames that it hangs on, as SPICE itself answers for it."""

from functools import cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply
from tracers_frames._common.errors import InputError, KernelError
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import Windows
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.frame_info import FrameClass, FrameInfo, frame_by_code
from tracers_frames._spice.links import Chain
from tracers_frames._spice.segments import Segment, record_times, ticks_to_et
from tracers_frames.generators._arcs import AttitudeArc, Motion
from tracers_frames.generators._fitting.tabulation import divided
from tracers_frames.generators._inputs.attitude_series import attitude_arcs
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._inputs.source_kernels import SourceKernel, open_source
from tracers_frames.generators._writers.clock_lines import ClockLines

# Steps that start the sampling where records do not show the motion. It is then refined.
_DYNAMIC_PARENT_STEP_S, _MOST_DYNAMIC_STEPS, _LONGEST_STEP_S = 60.0, 20_000, 86400.0
_STEPS_PER_PACKET = 8
# TT and TDB differ by 2 ms in a year, which does not show in a slower turn than this.
_SLOWEST_RAD_S = 2e-5
_MOST_ROWS = 20_000_000


def ck_arcs(reading: Reading) -> tuple[list[AttitudeArc], Quality]:
    source = open_source(reading, "CK")
    arcs: list[AttitudeArc] = []
    records_of = cache(_records)
    with furnished(source.kernels) as request:
        parts = []
        for segment, windows in zip(source.link.segments, source.link.winning_windows, strict=True):
            try:
                parent = request.catalog.chains.to_inertial(frame_by_code(segment.frame_code))
            except KernelError as error:
                raise InputError(f"{reading.path}: {error} Give it with --source-kernel.") from None
            parts.append((segment, parent, windows & parent.windows))
        usable = Windows.union(windows for *_, windows in parts)
        if lost := (source.link.windows - usable).longer_than(1e-3):
            reading.note(
                f"left out {lost.duration_s:.6g} s in which the frame that it refers to has no "
                "data."
            )
        if not usable:
            raise InputError(
                f"{reading.path} refers to a frame that has no data. Give that frame's kernels "
                "with --source-kernel."
            )
        kept = reading.within_span(usable)
        for segment, parent, windows in parts:
            has_rates = segment.has_rates and all(
                s.has_rates for link in parent.links for s in link.segments
            )
            if segment.data_type == 1:
                et = (windows & kept).starts
                values = np.hstack(_sample(source, has_rates, "J2000", et))
                arcs += (
                    attitude_arcs(
                        reading,
                        TimedRows(str(reading.path), et, values, np.arange(len(et)) + 1, "record"),
                    )
                    if len(et)
                    else []
                )
                continue
            reference, moving = _reference(reading, parent)
            above = [
                (each, in_force)
                for link in parent.links
                if link.kind == "CK"
                for each, in_force in zip(link.segments, link.winning_windows, strict=True)
            ]
            behind = [
                (records_of(each), in_force) for each, in_force in [(segment, windows), *above]
            ]
            for span in _continuous_spans(windows & kept, behind):
                motion = partial(_motion, source, has_rates, reference, span)
                et = _knots_et(reading, behind, moving, motion, span)
                arcs.append(
                    AttitudeArc(et, *motion(et), has_rates, motion=motion, reference=reference)
                )
    return sorted(arcs, key=lambda arc: arc.et[0]), source.quality(reading)


class _Records(NamedTuple):
    """When a segment's records begin or its clock changes, and where it may jump."""

    knots_et: FloatArray
    breaks_et: FloatArray


_Behind = list[tuple[_Records, Windows]]


def _reference(
    reading: Reading, parent: Chain
) -> tuple[Literal["J2000", "ITRF93"], list[FrameInfo]]:
    """Return the frame to store against, and the frames up to it that move by no CK.

    The tree has ITRF93 too, so what hangs on that is copied as it is.
    """
    moving = [f for f in parent.frames if f.frame_class not in (FrameClass.TK, FrameClass.CK)]
    given = {Path(path) for path in reading.options.source_kernels}
    is_redefined = any(
        link.kind == "PCK" and any(each.path in given for each in link.segments)
        for link in parent.links
    )
    if [frame.name for frame in moving] == ["ITRF93"] and not is_redefined:
        return "ITRF93", []
    return "J2000", moving


def _records(segment: Segment) -> _Records:
    ticks = record_times(segment)
    breaks: FloatArray = np.empty(0)
    if segment.data_type == 4:
        data = segment.mapped()
        layout = data[-17:].astype(int)
        breaks = data[layout[5] :][: layout[6]]
        ticks = divided(
            np.append(breaks, max(segment.stop, breaks[-1])),
            np.full(len(breaks), _STEPS_PER_PACKET),
        )
    elif segment.data_type == 6:
        # Each mini-segment ends with its epochs, their directory and four numbers.
        data = segment.mapped()
        count = int(data[-1])
        ends = data[-count - 2 : -2].astype(int) - 1
        sizes = data[ends - 1].astype(int)
        lasts = ends - 4 - (sizes - 1) // 100
        breaks = data[-2 * count - 4 - count // 100 :][:count]
        ticks = np.concatenate(
            [data[last - n : last] for last, n in zip(lasts, sizes, strict=True)]
        )
    clock = spiceypy.ckmeta(segment.subject, "SCLK")
    lines = ClockLines(clock)
    ticks = (
        np.empty(0) if ticks is None else ticks[(ticks > segment.start) & (ticks < segment.stop)]
    )
    # A step of the clock is a jump of the attitude.
    steps_et = lines.starts_et[1:][np.abs(lines.steps_s) > 2e-7]
    return _Records(
        np.union1d(ticks_to_et(clock, ticks), lines.starts_et),
        np.append(ticks_to_et(clock, breaks[1:]), steps_et),
    )


def _continuous_spans(windows: Windows, behind: _Behind) -> list[tuple[float, float]]:
    """Part the windows wherever the source may jump, as where a parent's segments meet."""
    edges = np.concatenate(
        [
            np.append(in_force.starts, records.breaks_et[in_force.contains(records.breaks_et)])
            for records, in_force in behind
        ]
    )
    spans: list[tuple[float, float]] = []
    for start_et, stop_et in windows.longer_than(1e-3):
        inside = np.unique(edges[(edges > start_et + 1e-3) & (edges < stop_et - 1e-3)])
        inside = inside[np.diff(inside, prepend=-np.inf) > 1e-3]
        spans += zip([start_et, *inside], [*np.nextafter(inside, -np.inf), stop_et], strict=True)
    return spans


def _knots_et(
    reading: Reading,
    behind: _Behind,
    moving: list[FrameInfo],
    motion: Motion,
    span: tuple[float, float],
) -> FloatArray:
    """Return the times of every record behind the span, and more where the motion needs them."""
    start_et, stop_et = span
    knots = [
        records.knots_et[slice(*records.knots_et.searchsorted([start_et + 1e-5, stop_et - 1e-5]))]
        for records, in_force in behind
        if in_force & Windows(span)
    ]
    et = np.unique(np.concatenate([span, *knots]))
    et = et[np.append(np.diff(et) > 1e-5, True) | (et == start_et)]
    steps_s, longest_s = np.diff(et), _LONGEST_STEP_S
    if any(frame.frame_class != FrameClass.PCK for frame in moving):
        spread_s = (stop_et - start_et) / _MOST_DYNAMIC_STEPS
        longest_s = float(np.clip(spread_s, _DYNAMIC_PARENT_STEP_S, _LONGEST_STEP_S))
    parts = steps_s / longest_s
    if not moving and (long := np.flatnonzero(parts > 1)).size:
        speeds_rad_s = np.linalg.norm(motion(et[long] + steps_s[long] / 2)[1], axis=1)
        parts[long[speeds_rad_s < _SLOWEST_RAD_S]] = 1
    if parts.sum() > _MOST_ROWS:
        raise InputError(
            f"{reading.path} would need over {_MOST_ROWS:,} rows. Give --start and --stop."
        )
    return divided(et, parts)


def _sample(
    source: SourceKernel, has_rates: bool, reference: str, et: FloatArray
) -> list[FloatArray]:
    """Return body-to-reference quaternions, and body rates if the CK has them."""
    with furnished(source.kernels):
        ticks = cyice.sce2c_v(source.clock, np.ascontiguousarray(et))
        # The times are inside the coverage. A tolerance would let a neighbouring segment answer.
        matrices, *rest = (cyice.ckgpav_v if has_rates else cyice.ckgp_v)(
            source.subject, ticks, 0.0, reference
        )
    quaternions = _quaternions.from_axes(np.asarray(matrices))
    return [quaternions, apply(matrices, rest[0])] if has_rates else [quaternions]


def _motion(
    source: SourceKernel, has_rates: bool, reference: str, span: tuple[float, float], et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    et = np.clip(et, *span)
    if not et.size:
        return np.empty((0, 4)), np.empty((0, 3))
    quaternions, *rates = _sample(source, has_rates, reference, et)
    if has_rates:
        return quaternions, rates[0]
    before_et, after_et = np.clip([et - 0.01, et + 0.01], *span)
    turns = _quaternions.between(
        *(_sample(source, False, reference, side_et)[0] for side_et in (before_et, after_et))
    )
    return quaternions, _quaternions.to_rotation_vector(turns) / (after_et - before_et)[:, None]
