"""The rows at each end of an input. The tree keeps them, to join a neighbour that comes later."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import spiceypy

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.errors import KernelError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import ALWAYS, Windows
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.segments import read_segments, record_times, segment_windows, ticks_to_et
from tracers_frames.generators._arcs import AttitudeArc, AttitudeFile, OrbitArc, OrbitFile
from tracers_frames.generators._fitting.orbit_smoothing import thinned_rows
from tracers_frames.generators._mission import Satellite
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._tree.records import SLIVER_S, data_name

_FORMAT_VERSION = 1
EDGE_ROWS = 96
# The mean spin axis takes in a minute on each side, and a seam replaces it for another minute.
_ATTITUDE_EDGE_S, _MOST_EDGE_ROWS = 130.0, 1024
# Another file may fill a hole in this one, so the rows beside the longest holes are kept too.
_MOST_HOLES = 8


@dataclass(frozen=True, eq=False)
class Edge:
    """Consecutive rows of positions, states, quaternions, or quaternions and rates.

    `start_et` and `stop_et` are where the coverage ends, or None where the input goes on.
    `noise_km` is that of positions which were smoothed. `least_error` is in m or arcsec, for rows
    that were themselves interpolated.
    """

    et: FloatArray
    values: FloatArray
    start_et: float | None
    stop_et: float | None
    frame: str = "J2000"
    noise_km: float = 0.0
    least_error: float = 0.0

    def has_end(self, et: float, is_stop: bool) -> bool:
        end_et = self.stop_et if is_stop else self.start_et
        return end_et is not None and abs(end_et - et) < SLIVER_S

    def part(self, rows: slice | np.ndarray) -> "Edge":
        et = self.et[rows]
        return replace(
            self,
            et=et,
            values=self.values[rows],
            start_et=self.start_et if et[0] == self.et[0] else None,
            stop_et=self.stop_et if et[-1] == self.et[-1] else None,
        )


def edges_of(file: OrbitFile | AttitudeFile, wanted: Windows = ALWAYS) -> list[Edge]:
    """Return none for a source kernel, whose records the tree's own kernel holds."""
    covered = Windows([(arc.start_et, arc.stop_et) for arc in file.arcs]) & wanted
    if file.format in ("SPK", "CK") or not covered:
        return []
    holes = np.argsort(covered.stops[:-1] - covered.starts[1:])[:_MOST_HOLES]
    starts_et, stops_et = (
        covered.starts[np.append(0, holes + 1)],
        covered.stops[np.append(holes, -1)],
    )
    edges = []
    for arc in file.arcs:
        start_et, stop_et = np.clip([arc.start_et, arc.stop_et], *wanted.ends).tolist()
        is_first, is_last = start_et in starts_et, stop_et in stops_et
        if (is_first or is_last) and isinstance(arc, OrbitArc | AttitudeArc):
            whole = _rows_of(arc)
            # Where --start or --stop cuts the file, it ends there.
            is_kept = (whole.et > wanted.ends[0] - SLIVER_S) & (
                whole.et < wanted.ends[1] + SLIVER_S
            )
            if not is_kept.any() or not Windows([arc.start_et, arc.stop_et]) & wanted:
                continue
            whole = replace(
                whole.part(is_kept),
                start_et=start_et if start_et > arc.start_et else whole.start_et,
                stop_et=stop_et if stop_et < arc.stop_et else whole.stop_et,
            )
            count = EDGE_ROWS
            if isinstance(arc, AttitudeArc) and len(arc.et) > count:
                needed = int(_ATTITUDE_EDGE_S / np.median(np.diff(arc.et[:count])))
                count = min(max(count, needed), _MOST_EDGE_ROWS)
            if len(whole.et) <= 2 * count:
                edges.append(whole)
            else:
                edges += [whole.part(slice(count))] * is_first
                edges += [whole.part(slice(-count, None))] * is_last
    return edges


def _rows_of(arc: OrbitArc | AttitudeArc) -> Edge:
    # An end that the file itself marks as unusable joins nothing.
    ends = (
        arc.start_et if arc.start_et < arc.et[0] + SLIVER_S else None,
        arc.stop_et if arc.stop_et > arc.et[-1] - SLIVER_S else None,
    )
    if isinstance(arc, AttitudeArc):
        columns = [arc.quaternions, arc.rates_rad_s][: 1 + arc.rates_given]
        return Edge(arc.et, np.hstack(columns), *ends)
    if (given := arc.given) is None:
        return Edge(arc.et, arc.states_km, *ends, arc.frame)
    whole = Edge(given.et, given.positions_km, *ends, given.frame, given.noise_km)
    return whole.part(thinned_rows(given.et))


def keep_edges(
    draft: Draft, kernel: FileRecord, file: OrbitFile | AttitudeFile, wanted: Windows
) -> None:
    """Add the edges of the file that a new kernel was made from."""
    if not (edges := edges_of(file, wanted)):
        return
    contents = ({"format_version": _FORMAT_VERSION, **vars(edge)} for edge in edges)
    lines = (json.dumps(content, default=np.ndarray.tolist) for content in contents)
    assert kernel.satellite and kernel.quality
    what = f"edges_of_{kernel.role}"
    staged = draft.stage(
        data_name(kernel.satellite, what, kernel.quality, kernel.windows, ".jsonl")
    )
    staged.write_text("\n".join(lines) + "\n", encoding="utf-8")
    draft.add(
        staged,
        "edges",
        key=kernel.role,
        satellite=kernel.satellite,
        quality=kernel.quality,
        inputs=kernel.inputs,
    )


def kept_edges(draft: Draft, kernel: FileRecord) -> list[Edge] | None:
    """Return None if the tree has no record of that kernel's edges."""
    wanted = kernel.role, kernel.quality, kernel.inputs
    records = draft.manifest.of_role("edges", kernel.satellite)
    paths = [draft.path_of(f) for f in records if (f.key, f.quality, f.inputs) == wanted]
    found = [edge for path in reversed(paths) for edge in _read(path)]
    # They may all be of another part of the same input.
    return found if any(kernel.windows.contains(edge.et).any() for edge in found) else None


def _read(path: Path) -> Iterator[Edge]:
    try:
        for content in map(json.loads, path.read_bytes().splitlines()):
            if content.pop("format_version") != _FORMAT_VERSION:
                raise KernelError(f"{path} is from a later release. Upgrade tracers-frames.")
            yield Edge(**content | {key: np.array(content[key], float) for key in ("et", "values")})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise KernelError(f"{path} is damaged. Restore it before adding to the tree.") from error


def edges_in_kernel(
    draft: Draft, craft: Satellite, file: FileRecord, part: FileRecord, end_et: float
) -> Sequence[Edge]:
    """Read back the records beside one end of `part`, which is in `file`."""
    subject = craft.naif_id if file.role == "orbit" else craft.frame_ids["TSCS"]
    end, found = Windows([end_et - SLIVER_S, end_et + SLIVER_S]), []
    with draft.kernels([file]) as kernels:
        with furnished(kernels):
            for segment in read_segments(draft.path_of(file)):
                windows = segment_windows(segment) if segment.subject == subject else Windows()
                if windows & end and (et := record_times(segment)) is not None:
                    if segment.kind == "CK":
                        et = ticks_to_et(spiceypy.ckmeta(subject, "SCLK"), et)
                    span = next(span for span in windows & part.windows if Windows(span) & end)
                    inside = et[(et > span[0] + SLIVER_S) & (et < span[1] - SLIVER_S)]
                    found.append(np.concatenate([span[:1], inside, span[1:]]))
        if not found:
            return []
        # A patch over the last steps spans less than the rows under it.
        et = max(found, key=np.ptp)
        whole = Edge(et, et, et[0], et[-1], least_error=part.error_m or part.error_arcsec or 0.0)
        is_stop = et[-1] - end_et < end_et - et[0]
        edge = whole.part(slice(-EDGE_ROWS, None) if is_stop else slice(EDGE_ROWS))
        time = Time.from_et(edge.et)
        if file.role == "orbit":
            return [replace(edge, values=kernels.state(craft.name, time, "GEI2000"))]
        body = craft.frame("TSCS")
        values = kernels.quaternion(time, body, "GEI2000")
        # Only given rates can have turned TSB from the body.
        if _quaternions.angle_rad(kernels.quaternion(time, craft.frame("TSB"), body)).max() > 1e-7:
            values = np.hstack([values, kernels.angular_velocity(time, body)])
        return [replace(edge, values=values)]
