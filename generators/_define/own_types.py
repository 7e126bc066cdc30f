"""Frames of the user's own, which a `type` key chooses."""

import numpy as np

from tracers_frames.generators._define.entry import FrameDeclaration
from tracers_frames.generators._define.system import System
from tracers_frames.generators._frames.records import Direction, Frame, Position, Vector, Velocity
from tracers_frames.rotations import axis_angle_to_matrix, quaternion_to_matrix

_AXES = ("X", "Y", "Z", "-X", "-Y", "-Z", "+X", "+Y", "+Z")


def _fixed(entry: FrameDeclaration) -> Frame:
    settings = entry.settings
    parent = entry.space.named_frame(settings, "parent")
    centre = entry.centre_of(parent)
    ways = [key for key in ("matrix", "quaternion", "angles_deg", "axis") if key in settings]
    if len(ways) != 1:
        settings.refuse("", "needs exactly one of matrix, quaternion, angles_deg and axis")
    if "angles_deg" in ways:
        angles_deg, axes = settings.array("angles_deg", (-1,)), settings.array("axes", (-1,))
        rates = settings.array("rates_deg_s", angles_deg.shape, [0] * len(angles_deg))
        if (
            len(axes) != len(angles_deg)
            or len(axes) > 3
            or not set(axes) <= {1, 2, 3}
            or not np.diff(axes).all()
        ):
            settings.refuse(
                "axes",
                "must give 1, 2 or 3 for each of up to three angles, with no two in a row alike",
            )
        return entry.turned(
            parent, centre, list(zip(map(int, axes), angles_deg, rates, strict=True))
        )
    if "quaternion" in ways:
        convention = settings.choice("convention", ("spice", "telescope", "docking"))
        matrix = quaternion_to_matrix(settings.array("quaternion", (4,)), convention)  # type: ignore[arg-type]
    elif "axis" in ways:
        matrix = axis_angle_to_matrix(settings.direction("axis"), settings.number("angle_deg"))
    else:
        matrix = settings.rotation("matrix")
    return entry.fixed(parent, centre, matrix)


def _vector(entry: FrameDeclaration, key: str) -> tuple[str, Vector]:
    entry.settings.raw(key)
    settings = entry.settings.table(key)
    vector: Vector | None = None
    axis = settings.choice("axis", _AXES).lstrip("+")
    if "direction" in settings:
        vector = Direction(
            entry.space.named_frame(settings, "frame"),
            tuple(settings.direction("direction").tolist()),
        )
    for quantity in ("position", "velocity"):
        if vector is None and quantity in settings:
            ends = (
                ("observer", settings.name("observer", "EARTH")),
                (quantity, settings.name(quantity)),
            )
            observer, target = (entry.space.body(name, settings, end) for end, name in ends)
            is_position = quantity == "position"
            vector = (
                Position(observer, target)
                if is_position
                else Velocity(observer, target, entry.space.named_frame(settings, "frame", "J2000"))
            )
    settings.finish()
    if vector is None:
        settings.refuse("", "needs one of direction, position and velocity")
    return axis, vector


def _two_vector(entry: FrameDeclaration) -> Frame:
    primary, secondary = _vector(entry, "primary"), _vector(entry, "secondary")
    if primary[0][-1] == secondary[0][-1] or primary[1] == secondary[1]:
        entry.settings.refuse("secondary", "must have another axis and another vector than primary")
    return entry.two_vector("EARTH", primary, secondary)


def _tabulated(entry: FrameDeclaration) -> Frame:
    parent = entry.space.named_frame(entry.settings, "parent", "GEI2000")
    return entry.from_file(parent, entry.centre_of(parent), {})


def _frozen(entry: FrameDeclaration) -> Frame:
    moving, parent = (
        entry.space.named_frame(entry.settings, "of"),
        entry.space.named_frame(entry.settings, "parent", "J2000"),
    )
    return entry.frozen(moving, entry.et(), parent)


TYPES = {
    "fixed": System("A frame turned from its parent.", "user-defined", _fixed),
    "two-vector": System("A frame made of two vectors.", "user-defined", _two_vector),
    "tabulated": System("A frame from an attitude file.", "user-defined", _tabulated),
    "frozen": System("A moving frame at one epoch.", "user-defined", _frozen),
}
