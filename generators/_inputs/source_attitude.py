"""Another's CK, with all the frames that it hangs on, as SPICE itself answers for it."""

from functools import partial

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
from tracers_frames._spice.frame_info import FrameClass, frame_by_code
from tracers_frames._spice.links import Chain, Link
from tracers_frames._spice.segments import Segment, clock_change_ticks, record_times, ticks_to_et
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._inputs.attitude_series import attitude_arcs
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._inputs.source_kernels import SourceKernel, open_source

# For motion whose records are not read here: an unknown type, or a parent that is no CK.
_UNKNOWN_TYPE_STEP_S, _MOVING_PARENT_STEP_S, _LONGEST_STEP_S = 0.5, 60.0, 86400.0
_MOST_ROWS = 20_000_000


def ck_arcs(reading: Reading) -> tuple[list[AttitudeArc], Quality]:
    source = open_source(reading, "CK")
    arcs: list[AttitudeArc] = []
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
                values = np.hstack(_sample(source, has_rates, et))
                arcs += (
                    attitude_arcs(
                        reading,
                        TimedRows(str(reading.path), et, values, np.arange(len(et)) + 1, "record"),
                    )
                    if len(et)
                    else []
                )
                continue
            for span in _continuous_spans(windows & kept, parent):
                et = _knots_et(reading, source, segment, parent, span)
                motion = partial(_motion, source, has_rates, span)
                arcs.append(AttitudeArc(et, *motion(et), has_rates, motion=motion))
    return sorted(arcs, key=lambda arc: arc.et[0]), source.quality(reading)


def _continuous_spans(windows: Windows, parent: Chain) -> list[tuple[float, float]]:
    """Part the windows wherever a parent's segments meet, since it may jump there."""
    changes = [
        in_force.starts
        for link in parent.links
        if link.kind == "CK"
        for in_force in link.winning_windows
    ]
    edges = np.concatenate([np.empty(0), *changes])
    spans: list[tuple[float, float]] = []
    for start_et, stop_et in windows.longer_than(1e-3):
        inside = np.unique(edges[(edges > start_et + 1e-3) & (edges < stop_et - 1e-3)])
        spans += zip([start_et, *inside], [*np.nextafter(inside, -np.inf), stop_et], strict=True)
    return spans


def _knots_et(
    reading: Reading,
    source: SourceKernel,
    segment: Segment,
    parent: Chain,
    span: tuple[float, float],
) -> FloatArray:
    """Return the times of every record behind the span, and of its clocks' changes."""
    start_et, stop_et = span
    moves = any(frame.frame_class not in (FrameClass.TK, FrameClass.CK) for frame in parent.frames)
    step_s, knots = _MOVING_PARENT_STEP_S if moves else _LONGEST_STEP_S, []
    links: list[Link] = [link for link in parent.links if link.kind == "CK"]
    above = (
        s
        for link in links
        for s, in_force in zip(link.segments, link.winning_windows, strict=True)
        if in_force & Windows(span)
    )
    for each in (segment, *above):
        clock, ticks = spiceypy.ckmeta(each.subject, "SCLK"), record_times(each)
        step_s = min(step_s, _UNKNOWN_TYPE_STEP_S) if ticks is None else step_s
        ticks = np.append([] if ticks is None else ticks, clock_change_ticks(clock))
        first, last = cyice.sce2c_v(clock, np.array(span))
        knots.append(ticks_to_et(clock, ticks[(ticks > first) & (ticks < last)]))
    if (stop_et - start_et) / step_s > _MOST_ROWS:
        raise InputError(
            f"{reading.path} would need over {_MOST_ROWS:,} rows. Give --start and --stop."
        )
    et = np.unique(np.concatenate([span, *knots]))
    counts = np.ceil(np.diff(et) / step_s - 1e-6).astype(int)
    filled = [
        np.linspace(et[n], et[n + 1], counts[n] + 1)[1:-1] for n in np.flatnonzero(counts > 1)
    ]
    inside = np.unique(np.concatenate([et, *filled]))[1:-1]
    is_apart = (np.diff(inside, prepend=start_et) > 1e-5) & (inside < stop_et - 1e-5)
    return np.concatenate([[start_et], inside[is_apart], [stop_et]])


def _sample(source: SourceKernel, has_rates: bool, et: FloatArray) -> list[FloatArray]:
    """Return body-to-GEI2000 quaternions, and body rates if the CK has them."""
    with furnished(source.kernels):
        ticks = cyice.sce2c_v(source.clock, np.ascontiguousarray(et))
        # The times are inside the coverage. A tolerance would let a neighbouring segment answer.
        matrices, *rest = (cyice.ckgpav_v if has_rates else cyice.ckgp_v)(
            source.subject, ticks, 0.0, "J2000"
        )
    quaternions = _quaternions.from_axes(np.asarray(matrices))
    return [quaternions, apply(matrices, rest[0])] if has_rates else [quaternions]


def _motion(
    source: SourceKernel, has_rates: bool, span: tuple[float, float], et: FloatArray
) -> tuple[FloatArray, FloatArray]:
    et = np.clip(et, *span)
    if not et.size:
        return np.empty((0, 4)), np.empty((0, 3))
    quaternions, *rates = _sample(source, has_rates, et)
    if has_rates:
        return quaternions, rates[0]
    before_et, after_et = np.clip([et - 0.01, et + 0.01], *span)
    turns = _quaternions.between(
        *(_sample(source, False, side_et)[0] for side_et in (before_et, after_et))
    )
    return quaternions, _quaternions.to_rotation_vector(turns) / (after_et - before_et)[:, None]
