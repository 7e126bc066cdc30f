"""A coordinate system that a frame file can ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tracers_frames._kernel_set import chain_of, furnished
from tracers_frames._spice import pool
from tracers_frames.generators._define.entry import FrameDeclaration
from tracers_frames.generators._define.workspace import code_of
from tracers_frames.generators._frames.records import Basis, Frame, Position
from tracers_frames.generators._frames.standard import orbit_following_frames


@dataclass(frozen=True)
class System:
    """`keys` says, for the manual's table of ISO systems, what a frame file must give."""

    summary: str
    basis: Basis
    build: Callable[[FrameDeclaration], Frame]
    keys: str = ""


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
            warn_if_off_trajectory(entry, helper, f"To follow it, give {helper} another tag.")
        else:
            space.frames[helper] = frames[helper]
    return replace(frames[entry.name], basis=entry.basis)


def warn_if_off_trajectory(entry: FrameDeclaration, system_16: str, remedy: str) -> None:
    """Say where a system 16 that does not follow the vehicle stands in for its trajectory."""
    space, vehicle = entry.space, entry.vehicle_name
    if system_16 in space.frames:
        primary = getattr(space.frames[system_16], "primary", None)
        if primary == ("X", Position("EARTH", vehicle)):
            return
    with furnished(space.base) as request:
        if system_16 not in space.frames:
            code = request.catalog.frame(system_16).code
            if pool.variable(f"FRAME_{code}_PRI_TARGET") == [vehicle]:
                return
    if ("vehicle", vehicle) not in space.makers:
        if space.known_body(vehicle) is None:
            return
        with space.kernels(entry.settings) as kernels:
            if not chain_of(kernels, vehicle).windows:
                return
    entry.warn(f"It rests on {system_16}, and so not on the trajectory of {vehicle}. {remedy}")
