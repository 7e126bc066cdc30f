"""The ISO body systems, which pitch, yaw and roll turn from a parent."""

from itertools import permutations

from tracers_frames import iso
from tracers_frames.generators._define.entry import FrameDeclaration
from tracers_frames.generators._frames.records import Frame

_ANGLE_NAMES = {1: "roll", 2: "yaw", 3: "pitch"}


def _group_turns(entry: FrameDeclaration, default: str) -> dict[str, int]:
    """Read the group, or a sequence of its own such as "roll-pitch-yaw"."""
    orders = ["-".join(_ANGLE_NAMES[axis] for axis in axes) for axes in permutations(_ANGLE_NAMES)]
    group = entry.settings.choice("group", (*iso.GROUP_AXES, *orders), default)
    if group in ("G3", *orders):
        entry.basis = "guessed" if group == "G3" else "user-defined"
    axes = {name: axis for axis, name in _ANGLE_NAMES.items()}
    names = (
        [_ANGLE_NAMES[axis] for axis in iso.GROUP_AXES[group]]
        if group in iso.GROUP_AXES
        else group.split("-")
    )
    return {name: axes[name] for name in names}


def posed_body(entry: FrameDeclaration, parent_system: str, group: str) -> Frame:
    return entry.posed(
        entry.linked("parent", parent_system), entry.at_vehicle(), _group_turns(entry, group)
    )


def satellite_body(entry: FrameDeclaration) -> Frame:
    # In system 31, z points down, so yaw is about z and pitch about y.
    axes = {"yaw": 3, "roll": 1, "pitch": 2}
    order = entry.settings.choice(
        "group", ["-".join(names) for names in permutations(axes)], "-".join(axes)
    )
    turns = {name: axes[name] for name in order.split("-")}
    return entry.posed(entry.linked("parent", "ISO_SAT_ORBIT"), entry.at_vehicle(), turns)
