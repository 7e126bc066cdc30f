"""Frame records as FK text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tracers_frames._ground.text_layout import tree_lines
from tracers_frames._ground.time.time import FIRST_ET, LAST_ET
from tracers_frames._spice.frame_info import FrameClass, find_body
from tracers_frames.generators._arcs import OrbitArc
from tracers_frames.generators._frames.records import (
    CkFrame,
    Direction,
    EulerFrame,
    FixedFrame,
    Frame,
    OfDateFrame,
    Origin,
    PckFrame,
    TwoVectorFrame,
    Vector,
    Velocity,
)
from tracers_frames.generators._writers.daf import DafFile
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.spk import write_arc
from tracers_frames.generators._writers.text import Appended, TextKernelWriter

# SPICE's default of 0.001 rad would refuse FAC near the dip poles, which these orbits cross.
ANGLE_SEPARATION_TOLERANCE_RAD = 1e-9
_CLASSES = {
    "TK": FrameClass.TK,
    "CK": FrameClass.CK,
    "PCK": FrameClass.PCK,
    "dynamic": FrameClass.DYNAMIC,
}
_BASIS_NOTES = {
    "stated": "Definition: stated by its source.",
    "reconstructed": "Definition: reconstructed from standard practice; the source is incomplete.",
    "guessed": "Definition: GUESSED, since the source is unreadable here. It can be overridden.",
    "assumed": "Definition: ASSUMED. A mission file can override it.",
    "user-defined": "Definition: the user's own.",
}
_CONVENTIONS = (
    'All frames are right-handed. "Z along a, X toward b" puts Y along Z x b. Every vector is '
    "geometric, with no light time or aberration. A MATRIX is written with one line for each of "
    "the frame's X, Y and Z axes, in the components of the frame that it is relative to."
)


def frame_kernel(
    title: str,
    introduction: Sequence[str],
    frames: Sequence[Frame],
    provenance: Provenance,
    bodies: Mapping[str, int] | None = None,
    *,
    state_every_basis: bool = False,
) -> TextKernelWriter:
    kernel = TextKernelWriter("FK", title)
    kernel.prose(*introduction, _CONVENTIONS)
    kernel.verbatim(provenance.lines())
    kernel.heading("Summary")
    rows = [("Frame", "Relative to", "Class", "ID"), ("-----", "-----------", "-----", "--")]
    rows += [(frame.name, frame.parent, frame.kind, str(frame.code)) for frame in frames]
    kernel.verbatim(f"{name:27}{parent:27}{kind:8}{code:>11}" for name, parent, kind, code in rows)
    kernel.verbatim(line[:76] for line in tree_lines({f.name: f.parent for f in frames}))
    if bodies:
        kernel.heading("Bodies")
        kernel.prose("The names and IDs of the frames' origins.")
        names, codes = Appended(bodies), Appended(bodies.values())
        kernel.data({"NAIF_BODY_NAME": names, "NAIF_BODY_CODE": codes}, per_line=1)
    for frame in frames:
        kernel.heading(frame.name)
        has_basis = state_every_basis or frame.basis != "stated"
        kernel.prose(frame.summary, *frame.notes, _BASIS_NOTES[frame.basis] if has_basis else "")
        kernel.data(_keywords(frame))
    return kernel


def _keywords(frame: Frame) -> dict[str, Any]:
    own = {
        "NAME": frame.name,
        "CLASS": int(_CLASSES[frame.kind]),
        "CLASS_ID": frame.class_id if isinstance(frame, PckFrame) else frame.code,
        "CENTER": frame.centre,
    }
    others: dict[str, Any] = {}
    if isinstance(frame, FixedFrame):
        fixed = {"RELATIVE": frame.parent, "SPEC": "MATRIX", "MATRIX": frame.axes}
        others = {f"TKFRAME_{frame.code}_{key}": value for key, value in fixed.items()}
    elif isinstance(frame, CkFrame):
        others = {f"CK_{frame.code}_SCLK": frame.clock}
    elif not isinstance(frame, PckFrame):
        own |= {"RELATIVE": frame.parent, "DEF_STYLE": "PARAMETERIZED", **_dynamic(frame)}
    by_code = {f"FRAME_{frame.code}_{key}": value for key, value in own.items()}
    return {f"FRAME_{frame.name}": frame.code, **by_code, **others}


def _dynamic(frame: Frame) -> dict[str, Any]:
    if isinstance(frame, TwoVectorFrame):
        return {
            "FAMILY": "TWO-VECTOR",
            "ANGLE_SEP_TOL": ANGLE_SEPARATION_TOLERANCE_RAD,
            **_vector("PRI", *frame.primary),
            **_vector("SEC", *frame.secondary),
        }
    if isinstance(frame, OfDateFrame):
        return {
            "FAMILY": f"{frame.equator}_EQUATOR_AND_EQUINOX_OF_DATE",
            "PREC_MODEL": "EARTH_IAU_1976",
            **({"NUT_MODEL": "EARTH_IAU_1980"} if frame.equator == "TRUE" else {}),
            "ROTATION_STATE": "ROTATING",
        }
    assert isinstance(frame, EulerFrame)
    turns = list(frame.turns)
    while len(turns) < 3:  # SPICE wants three, with neighbours about different axes.
        turns.append((turns[-1][0] % 3 + 1, (0.0,)))
    # SPICE's angles turn the frame back onto its parent.
    angles = {f"ANGLE_{n}_COEFFS": [-c for c in turn[1]] for n, turn in enumerate(turns, start=1)}
    axes = [axis for axis, _ in turns]
    return {"FAMILY": "EULER", "EPOCH": frame.epoch_et, "AXES": axes, "UNITS": "DEGREES", **angles}


def _vector(role: str, axis: str, vector: Vector) -> dict[str, Any]:
    keywords: dict[str, Any]
    if isinstance(vector, Direction):
        keywords = {"VECTOR_DEF": "CONSTANT", "SPEC": "RECTANGULAR", "VECTOR": vector.vector}
    else:
        quantity = "VELOCITY" if isinstance(vector, Velocity) else "POSITION"
        keywords = {
            "VECTOR_DEF": f"OBSERVER_TARGET_{quantity}",
            "OBSERVER": vector.observer,
            "TARGET": vector.target,
            "ABCORR": "NONE",
        }
    if isinstance(vector, Direction | Velocity):
        keywords["FRAME"] = vector.frame
    return {f"{role}_{key}": value for key, value in {"AXIS": axis, **keywords}.items()}


def write_origin(file: DafFile, origin: Origin) -> None:
    """Place a body at rest in its frame, for all time. Needs a session."""
    states = np.tile(np.append(origin.position_km, np.zeros(3)), (2, 1))
    arc = OrbitArc(np.array([FIRST_ET, LAST_ET]), states, FIRST_ET, LAST_ET, "lagrange", 1)
    write_arc(file, origin.code, arc, origin.body, find_body(origin.centre), origin.frame)
