"""The SPK writer."""

import numpy as np
import spiceypy

from tracers_frames._ground.windows import Windows
from tracers_frames._spice.frame_info import EARTH
from tracers_frames.generators._arcs import OrbitArc
from tracers_frames.generators._writers.daf import DafFile


def write_arc(
    file: DafFile, body: int, arc: OrbitArc, name: str, centre: int = EARTH, frame: str = "J2000"
) -> None:
    """Write one segment of type 9 (Lagrange) or 13 (Hermite)."""
    count = len(arc.et)
    if arc.method == "hermite":
        write, degree = spiceypy.spkw13, min(arc.degree, 2 * count - 1)
    else:
        write, degree = spiceypy.spkw09, min(arc.degree, count - 1)
    states, et = np.ascontiguousarray(arc.states_km), np.ascontiguousarray(arc.et)
    start, stop = arc.start_et, arc.stop_et
    write(file.handle, body, centre, frame, start, stop, name, degree, count, states, et)
    file.added(Windows([start, stop]))
