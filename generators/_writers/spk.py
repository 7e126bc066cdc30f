"""The SPK writer."""

import numpy as np
import spiceypy

from tracers_frames._common.windows import Windows
from tracers_frames._spice.frame_info import EARTH
from tracers_frames._spice.segments import open_daf
from tracers_frames.generators._arcs import CopiedSegment, OrbitArc
from tracers_frames.generators._writers.daf import DafFile


def write_arc(
    file: DafFile, body: int, arc: OrbitArc | CopiedSegment, name: str, centre: int = EARTH
) -> None:
    """Write one segment: a copy, or of type 9 (Lagrange) or 13 (Hermite)."""
    start, stop = arc.start_et, arc.stop_et
    if isinstance(arc, CopiedSegment):
        descriptor = arc.segment.descriptor.copy()
        descriptor[2:].view(np.int32)[0] = body
        with open_daf(arc.segment.path) as handle:
            spiceypy.spksub(handle, descriptor, name, start, stop, file.handle)
    else:
        count = len(arc.et)
        if arc.method == "hermite":
            write, degree = spiceypy.spkw13, min(arc.degree, 2 * count - 1)
        else:
            write, degree = spiceypy.spkw09, min(arc.degree, count - 1)
        states, et = np.ascontiguousarray(arc.states_km), np.ascontiguousarray(arc.et)
        write(file.handle, body, centre, arc.frame, start, stop, name, degree, count, states, et)
    file.added(Windows([start, stop]))
