"""Where a user's frame has its origin, and what happens when the file does not say."""

from dataclasses import replace

import numpy as np

from tracers_frames.generators._define.entry import FrameDeclaration, noted
from tracers_frames.generators._frames.records import Frame

_PLACING_KEYS = ("origin", "origin_m", "centre_of_mass_m")
# A tag with one of these frames names a launcher or a satellite.
_MAIN_VEHICLE_SYSTEMS = (
    "ISO_BODY",
    "ISO_SAT_BODY",
    "ISO_MANNED_LV",
    "ISO_PLATFORM",
    "ISO_VELOCITY",
    "ISO_SEMI_VELOCITY",
)


def with_origin(entry: FrameDeclaration, frame: Frame) -> Frame:
    """Apply the keys that move any frame's origin."""
    settings, space = entry.settings, entry.space
    if "centre_of_mass_m" in settings:
        offset_km = -settings.array("centre_of_mass_m", (3,)) / 1000
        # The escape vehicle's centre of mass is not that of the launcher whose tag it shares.
        is_escape = frame.parent.endswith("ISO_ESC_CENTROID") and "vehicle" not in settings
        mass_centre = entry.centre_of(frame.parent) if is_escape else entry.at_vehicle()
        return replace(frame, centre=entry.placed(offset_km, mass_centre, frame.name))
    centre = (
        space.body(settings.name("origin"), settings, "origin") if "origin" in settings else None
    )
    if "origin_m" in settings:
        axes_of = space.named_frame(settings, "origin_axes", frame.parent)
        offset_km = settings.array("origin_m", (3,)) / 1000
        centre = entry.placed(offset_km, centre or entry.centre_of(axes_of), axes_of)
    return replace(frame, centre=centre or frame.centre)


def with_assumed_origin(
    entry: FrameDeclaration, frame: Frame, what: str, other_remedy: str = ""
) -> Frame:
    """Unless the file places `what`, let the vehicle's centre of mass stand in, and say so."""
    if any(key in entry.settings for key in _PLACING_KEYS):
        return frame
    text = (
        f"{what} is not given, so it is ASSUMED to be at the centre of mass of {frame.centre}. "
        "Directions are right, but points are off by the distance between the two. Give origin_m "
        f'with origin_axes = "{entry.sibling("ISO_BODY")}"{other_remedy}.'
    )
    entry.warn(text)
    # A body of its own, so that only the conversions that rest on the assumption warn.
    centre = entry.placed(np.zeros(3), frame.centre, frame.name, is_assumed=True)
    return noted(replace(frame, centre=centre), text)


def at_own_centroid(entry: FrameDeclaration, frame: Frame, craft: str, *rivals: str) -> Frame:
    """The tag's vehicle is this `craft`, unless the tag also has a main vehicle's or `rivals`."""
    systems = (*_MAIN_VEHICLE_SYSTEMS, *rivals)
    is_shared = any(entry.space.has_frame(entry.sibling(system)) for system in systems)
    if "vehicle" in entry.settings or not is_shared:
        return frame
    remedy = ', or vehicle = "NAME" for a trajectory of its own'
    return with_assumed_origin(entry, frame, f"The {craft}'s centre of mass", remedy)
