"""A coordinate system that a frame file can ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tracers_frames.generators._define.entry import FrameDeclaration
from tracers_frames.generators._define.workspace import code_of
from tracers_frames.generators._frames.records import Basis, Frame
from tracers_frames.generators._frames.standard import orbit_following_frames

ANY_MOTION = "TK, dynamic, CK"


@dataclass(frozen=True)
class System:
    """`classes` and `keys` are for the manual: its SPICE classes and its parameters."""

    summary: str
    basis: Basis
    classes: str
    keys: str
    build: Callable[[FrameDeclaration], Frame]


def following_orbit(entry: FrameDeclaration, system: str) -> Frame:
    """Return the frame that the vehicle's trajectory fixes, adding ISO_ORBIT_3 if needed."""
    vehicle, space = entry.vehicle(), entry.space
    helper = f"{vehicle}_ISO_ORBIT_3"

    def identify(wanted: str) -> dict:
        if wanted == system:
            return {"name": entry.name, "code": entry.code}
        return {"name": helper if wanted == "ISO_ORBIT_3" else wanted, "code": code_of(helper)}

    frames = {frame.name: frame for frame in orbit_following_frames(vehicle, identify)}
    if system in ("ISO_SAT_ORBIT", "ISO_ORBIT_1", "ISO_EQUATOR_3", "ST_A"):
        if space.has_frame(helper):
            space.frame(helper, entry.settings)
        else:
            space.frames[helper] = frames[helper]
    return replace(frames[entry.name], basis=entry.basis)
