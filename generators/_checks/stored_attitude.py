"""What SPICE answers for a CK frame, without a call for each of a day's rows.

At a record's own time SPICE answers with that record, and well inside an interval of a type 5
segment with Lagrange's polynomial. Those answers are read from each segment that is in good order
and that SPICE confirms at a sample. SPICE gives every other answer. The kernels must be loaded.
"""

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import dot
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.types import FloatArray
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.frame_info import FrameClass
from tracers_frames._spice.segments import Segment, et_to_ticks, segment_windows

_CONFIRMED_TIMES = 200
_LARGEST_DISAGREEMENT = 1e-10


def body_motion(
    frame: str, et: FloatArray, reference: str = "J2000"
) -> tuple[FloatArray, FloatArray]:
    """Ask SPICE for the frame's matrices to `reference`, and its rates in its own axes."""
    transforms = np.asarray(cyice.sxform_v(frame, reference, np.ascontiguousarray(et)))
    matrices = transforms[:, :3, :3]
    return matrices, (matrices.swapaxes(1, 2) @ transforms[:, 3:, :3])[:, [2, 0, 1], [1, 2, 0]]


def stored_attitude(catalog: Catalog, frame: str, et: FloatArray) -> FloatArray:
    """Return rows of a quaternion to J2000 with w >= 0, and the rates in the frame's own axes."""
    found = np.full((len(et), 7), np.nan)
    info = catalog.frame(frame)
    if info.frame_class == FrameClass.CK and len(et) > _CONFIRMED_TIMES:
        ticks = et_to_ticks(spiceypy.ckmeta(info.class_id, "SCLK"), et)
        first, last, is_open = ticks.min(), ticks.max(), np.ones(len(et), bool)
        for segment in reversed(catalog.chains.segments("CK", info.class_id)):
            if segment.stop < first or segment.start > last:
                continue
            rows = np.flatnonzero(is_open & segment_windows(segment).contains(et))
            is_open[rows] = False
            if len(rows) > _CONFIRMED_TIMES:
                values = _from_records(segment, ticks[rows])
                if _is_confirmed(frame, et[rows], values):
                    found[rows] = values
    if (left := np.isnan(found[:, 0])).any():
        found[left] = _from_spice(frame, et[left])
    return found


def _from_spice(frame: str, et: FloatArray) -> FloatArray:
    matrices, rates = body_motion(frame, et)
    return np.hstack([_quaternions.from_matrix(matrices), rates])


def _is_confirmed(frame: str, et: FloatArray, values: FloatArray) -> bool:
    known = np.flatnonzero(~np.isnan(values[:, 0]))
    if not known.size:
        return False
    sample = known[np.linspace(0, len(known) - 1, _CONFIRMED_TIMES).astype(int)]
    answers, read = _from_spice(frame, et[sample]), values[sample]
    turns_rad = _quaternions.angle_rad(_quaternions.between(answers[:, :4], read[:, :4]))
    return bool(np.abs(np.append(turns_rad, (answers - read)[:, 4:])).max() < _LARGEST_DISAGREEMENT)


def _from_records(segment: Segment, ticks: FloatArray) -> FloatArray:
    """Return NaN rows where the records do not settle SPICE's answer."""
    data, unknown = segment.mapped(), np.broadcast_to(np.nan, (len(ticks), 7))
    is_lagrange = segment.data_type == 5 and data[-4] == 3
    is_inertial = segment.frame_code == spiceypy.namfrm("J2000")
    if not (is_inertial and segment.has_rates and (is_lagrange or segment.data_type == 3)):
        return unknown
    count, intervals = int(data[-1]), int(data[-2])
    records, tags = data[: 7 * count].reshape(-1, 7), data[7 * count : 8 * count]
    starts = data[8 * count + (count - 1) // 100 :][:intervals]
    # SPICE finds a time through directories of every hundredth tag and start.
    index = np.concatenate([tags[99:-1:100], starts, starts[99:-1:100]])
    firsts = np.searchsorted(tags, starts)
    if not (
        np.array_equal(data[8 * count : -5 if is_lagrange else -2], index)
        and np.array_equal(tags.take(firsts, mode="clip"), starts)
        and (np.diff(tags) > 0).all()
        and (np.diff(starts) > 0).all()
        and (np.abs(dot(records[:, :4], records[:, :4]) - 1) < 1e-6).all()
        and (np.abs(records[:, 4:]) < 1e3).all()
    ):
        return unknown
    half = int(data[-3]) // 2 if is_lagrange and data[-3] in range(2, min(25, count), 2) else 0
    edges, signed = np.append(firsts, count), records.copy()
    signed[:, :4] = _quaternions.continuous(records[:, :4])

    def answers(chunk: slice) -> FloatArray:
        rights = np.searchsorted(tags, ticks[chunk]).clip(max=count - 1)
        found, between = signed.take(rights, axis=0), np.flatnonzero(tags[rights] != ticks[chunk])
        found[between] = np.nan
        if half:
            ends = rights[between] + [[-half], [half - 1]]
            between = between[np.equal(*np.searchsorted(edges, ends, "right"))]
            rows = rights[between] + np.arange(-half, half)[:, None]
            weights = polynomials.lagrange_weights(tags[rows] - ticks[chunk][between])
            found[between] = (weights.T[:, None] @ signed.take(rows.T, axis=0))[:, 0]
        lengths = np.copysign(np.sqrt(dot(found[:, :4], found[:, :4])), found[:, 0])
        to_parent = _quaternions.conjugate(found[:, :4]) / lengths[:, None]
        return np.hstack([to_parent, _quaternions.in_body_axes(to_parent, found[:, 4:])])

    return in_chunks(answers, len(ticks), 4096)
