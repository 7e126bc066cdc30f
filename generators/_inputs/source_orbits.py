"""Another's SPK. Segments that the tree's kernels can place are copied, and others sampled."""

import itertools
from pathlib import Path

import numpy as np
from spiceypy import cyice

from tracers_frames._common import polynomials
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import Windows, widened
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import furnished, load_list_of
from tracers_frames._spice.chains import ChainFinder
from tracers_frames._spice.frame_info import EARTH, FrameClass, frame_by_code
from tracers_frames._spice.links import Chain
from tracers_frames._spice.segments import Segment, record_times
from tracers_frames.generators._arcs import CopiedSegment, OrbitArc
from tracers_frames.generators._inputs.orbit_series import require_earth_orbit
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._inputs.source_kernels import open_source
from tracers_frames.generators._writers.ck import DEGREE

_TOLERANCE_M = 0.05
_MOST_ROWS, _USUAL_STEP_S = 2**20, 60.0
_DAY_S, _LONGEST_SEGMENT_S = 86400.0, 30 * 86400.0
_LONGEST_ORBIT_S = 20 * 365.25 * 86400
# SPICE's own inertial frames and ITRF93, which need no kernel of the source's.
_BUILT_IN_FRAMES = (*range(1, 22), 13000)
# The solar system's barycentre, the Earth's and Moon's, the Sun and the Moon: every tree has them.
_PLANETARY_CENTRES = (0, 3, 10, 301, EARTH)


def spk_arcs(reading: Reading) -> tuple[list[OrbitArc | CopiedSegment], Quality]:
    source = open_source(reading, "SPK")
    arcs: list[OrbitArc | CopiedSegment] = []
    ours = {file.path for file in load_list_of(reading.kernels).files}
    with furnished(source.kernels) as request:
        chain = request.catalog.chains.position(
            source.subject, EARTH, request.catalog.frame("J2000"), rates=True
        )
        usable = chain.windows & source.link.windows
        if not usable:
            raise InputError(
                f"{reading.path} does not place its body relative to Earth. Give the SPK of its "
                "centre with --source-kernel."
            )
        kept = reading.within_span(usable)
        if kept.duration_s > _LONGEST_ORBIT_S:
            raise InputError(f"{reading.path} covers over 20 years. Give --start and --stop.")
        for segment, windows in zip(source.link.segments, source.link.winning_windows, strict=True):
            for start_et, stop_et in (_with_edges(windows, segment) & kept).longer_than(1e-3):
                if reading.satellite:
                    et = np.linspace(start_et, stop_et, 22)[1:-1]
                    states = _states(source.subject, et)
                    require_earth_orbit(
                        TimedRows(str(reading.path), et, states, np.arange(20) + 1, "sample")
                    )
                if _is_portable(reading, request.catalog.chains, segment, ours):
                    arcs.append(CopiedSegment(segment, start_et, stop_et))
                else:
                    records_et = record_times(segment)
                    records_et = np.empty(0) if records_et is None else records_et
                    spans = _smooth_spans(chain, windows & Windows([start_et, stop_et]), records_et)
                    arcs += [_sampled(source.subject, records_et, *span) for span in spans]
    worst_m = max((arc.error_m or 0 for arc in arcs if isinstance(arc, OrbitArc)), default=0)
    if worst_m > 2 * _TOLERANCE_M:
        reading.warn(
            f"it had to be resampled, and that is still {worst_m:.3g} m off. Ask for a geocentric "
            "SPK in J2000."
        )
    return arcs, source.quality(reading)


def _is_portable(reading: Reading, chains: ChainFinder, segment: Segment, ours: set[Path]) -> bool:
    """Tell whether the tree gives the segment's centre and frame the source's meaning."""
    is_built_in = segment.frame_code in _BUILT_IN_FRAMES
    if not reading.satellite or (segment.centre == EARTH and is_built_in):
        return segment.centre == EARTH and is_built_in
    frame = frame_by_code(segment.frame_code)
    chain = chains.position(segment.centre, EARTH, frame, rates=True) & chains.to_inertial(frame)
    is_ours = all(each.path in ours for link in chain.links for each in link.segments)
    # SPICE nests frames that it works out from vectors only so deep, and ours need those levels.
    is_plain = all(each.frame_class != FrameClass.DYNAMIC for each in chain.frames)
    may_be_redefined = bool(reading.options.source_kernels) and not is_built_in
    return segment.centre in _PLANETARY_CENTRES and is_ours and is_plain and not may_be_redefined


def _with_edges(windows: Windows, segment: Segment) -> Windows:
    """Take back the instant that a neighbour's priority took, which that priority still gives
    it."""
    return widened(windows, 1e-6) & Windows([segment.start, segment.stop])


def _smooth_spans(
    chain: Chain, windows: Windows, records_et: FloatArray
) -> list[tuple[float, float]]:
    changes = np.concatenate(
        [in_force.starts for link in chain.links for in_force in link.winning_windows]
    )
    spans: list[tuple[float, float]] = []
    for start_et, stop_et in windows:
        span_s, records = (
            stop_et - start_et,
            np.ptp(np.searchsorted(records_et, [start_et, stop_et])),
        )
        parts = int(max(span_s / _LONGEST_SEGMENT_S, min(span_s / _DAY_S, records / 100))) + 1
        even = np.linspace(start_et, stop_et, parts + 1)
        inside = changes[(changes > start_et + 1e-3) & (changes < stop_et - 1e-3)]
        spans += itertools.pairwise(np.union1d(even, inside).tolist())
    return [span for span in spans if span[1] - span[0] > 1e-3]


def _states(body: int, et: FloatArray) -> FloatArray:
    return np.asarray(cyice.spkgeo_v(body, np.ascontiguousarray(et), "J2000", EARTH)[0])


def _sampled(body: int, records_et: FloatArray, start_et: float, stop_et: float) -> OrbitArc:
    """Begin with two rows for each record, and double them only while that helps."""
    count = max(8, 2 * int(np.ptp(np.searchsorted(records_et, [start_et, stop_et]))))
    usual_count, errors_m = max(count, (stop_et - start_et) / _USUAL_STEP_S), [np.inf] * 3
    while True:
        et = np.linspace(start_et, stop_et, count + 1)
        # Just inside the end, where the next segment would answer.
        states = _states(body, np.minimum(et, np.nextafter(stop_et, 0) if stop_et > 0 else stop_et))
        places = (np.arange(count)[:, None] + [0.23, 0.5, 0.81]).ravel()
        truth = _states(body, start_et + places * (stop_et - start_et) / count)
        misses_km = np.linalg.norm(
            polynomials.through_even_rows(states[:, :3], places, DEGREE)[0] - truth[:, :3], axis=1
        )
        errors_m.append(error_m := 1000 * float(misses_km.max()))
        # No number of rows follows a jump between the source's records.
        is_stuck = count >= 8 * usual_count and error_m > errors_m[-4] / 2
        count *= 2
        if error_m < _TOLERANCE_M or is_stuck or count > min(_MOST_ROWS, 128 * usual_count):
            return OrbitArc(et, states, start_et, stop_et, "lagrange", DEGREE, error_m=error_m)
