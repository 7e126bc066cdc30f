"""The SPK writer."""

import numpy as np
import spiceypy

from tracers_frames._spice.frame_info import EARTH, find_body
from tracers_frames._spice.windows import Windows
from tracers_frames._time.time import FIRST_ET, LAST_ET
from tracers_frames.generators._frames.records import Origin
from tracers_frames.generators._inputs.model import OrbitArc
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


def write_origin(file: DafFile, origin: Origin) -> None:
    """Place a body at rest in its frame, for all time. Needs a session."""
    states = np.tile(np.append(origin.position_km, np.zeros(3)), (2, 1))
    arc = OrbitArc(np.array([FIRST_ET, LAST_ET]), states, FIRST_ET, LAST_ET, "lagrange", 1)
    write_arc(file, origin.code, arc, origin.body, find_body(origin.centre), origin.frame)
