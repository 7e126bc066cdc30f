"""Another's SPK. Geocentric segments are copied, and any others sampled through SPICE."""

import itertools

import numpy as np
from spiceypy import cyice

from tracers_frames._common import polynomials
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import Windows
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.frame_info import EARTH
from tracers_frames._spice.links import Chain
from tracers_frames._spice.segments import Segment, record_times
from tracers_frames.generators._arcs import CopiedSegment, OrbitArc
from tracers_frames.generators._inputs.orbit_series import require_earth_orbit
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._inputs.source_kernels import open_source
from tracers_frames.generators._writers.ck import DEGREE

_TOLERANCE_M = 0.05
_MOST_HALVINGS, _MOST_ROWS = 8, 2**20
_LONGEST_SEGMENT_S = 86400.0
_LONGEST_ORBIT_S = 20 * 365.25 * 86400
# SPICE's own inertial frames and ITRF93, which need no kernel of the source's.
_BUILT_IN_FRAMES = (*range(1, 22), 13000)


def spk_arcs(reading: Reading) -> tuple[list[OrbitArc | CopiedSegment], Quality]:
    source = open_source(reading, "SPK")
    arcs: list[OrbitArc | CopiedSegment] = []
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
                if segment.centre == EARTH and segment.frame_code in _BUILT_IN_FRAMES:
                    arcs.append(CopiedSegment(segment, start_et, stop_et))
                else:
                    arcs += [
                        _sampled(source.subject, segment, *span)
                        for span in _smooth_spans(chain, windows & Windows([start_et, stop_et]))
                    ]
    worst_m = max((arc.error_m or 0 for arc in arcs if isinstance(arc, OrbitArc)), default=0)
    if worst_m > 2 * _TOLERANCE_M:
        reading.warn(
            f"it had to be resampled, and that is still {worst_m:.3g} m off. Ask for a geocentric "
            "SPK in J2000."
        )
    return arcs, source.quality(reading)


def _with_edges(windows: Windows, segment: Segment) -> Windows:
    """Take back the instant that a neighbour's priority took, which that priority still gives
    it."""
    return Windows(windows.bounds + [-1e-6, 1e-6]) & Windows([segment.start, segment.stop])


def _smooth_spans(chain: Chain, windows: Windows) -> list[tuple[float, float]]:
    changes = np.concatenate(
        [in_force.starts for link in chain.links for in_force in link.winning_windows]
    )
    spans: list[tuple[float, float]] = []
    for start_et, stop_et in windows:
        even = np.linspace(start_et, stop_et, int((stop_et - start_et) / _LONGEST_SEGMENT_S) + 2)
        inside = changes[(changes > start_et + 1e-3) & (changes < stop_et - 1e-3)]
        spans += itertools.pairwise(np.union1d(even, inside).tolist())
    return [span for span in spans if span[1] - span[0] > 1e-3]


def _states(body: int, et: FloatArray) -> FloatArray:
    return np.asarray(cyice.spkgeo_v(body, np.ascontiguousarray(et), "J2000", EARTH)[0])


def _sampled(body: int, segment: Segment, start_et: float, stop_et: float) -> OrbitArc:
    records_et = record_times(segment)
    records = 0 if records_et is None else ((records_et > start_et) & (records_et < stop_et)).sum()
    count = max(8, int((stop_et - start_et) / 60) + 1, 2 * int(records))
    for _ in range(_MOST_HALVINGS):
        et = np.linspace(start_et, stop_et, count + 1)
        # Just inside the end, where the next segment would answer.
        states = _states(body, np.minimum(et, np.nextafter(stop_et, 0) if stop_et > 0 else stop_et))
        places = (np.arange(count)[:, None] + [0.23, 0.5, 0.81]).ravel()
        truth = _states(body, start_et + places * (stop_et - start_et) / count)
        misses_km = np.linalg.norm(
            polynomials.through_even_rows(states[:, :3], places, DEGREE)[0] - truth[:, :3], axis=1
        )
        error_m, count = 1000 * float(misses_km.max()), 2 * count
        if error_m < _TOLERANCE_M or count > _MOST_ROWS:
            break
    return OrbitArc(et, states, start_et, stop_et, "lagrange", DEGREE, error_m=error_m)
