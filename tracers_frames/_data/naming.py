"""Frames and satellites in names and prose, and how the old frame gives way to the new one."""

import re

from tracers_frames._common.labels.words import SATELLITE_FRAMES, frames_in

FRAME_ATTRIBUTES = ("COORD_FRAME", "FRAME_NAME", "COORDINATE_SYSTEM")
_SC_FRAMES = "|".join(SATELLITE_FRAMES)
_SATELLITE = re.compile(
    # Alone, "sc" is too common a word in names to mean anything.
    rf"(?<![a-z0-9])(ts[12](?![a-z0-9])|sc(?=_({_SC_FRAMES})(?![a-z0-9])))",
    re.IGNORECASE,
)
_FRAME_PROSE = re.compile(
    r"geographic|geocentric|geodetic|geomagnetic|ecliptic|magnetospheric|solar.magnetic|inertial"
    r"|equatorial|despun|spinning|spin.(axis|plane)|field.aligned|earth.fixed|greenwich|sunward"
    r"|(body|sensor|spacecraft|instrument|s/c).(frame|coord|axes)|\b[xyz][- ](=|axis|points|is)",
    re.IGNORECASE,
)


def satellite_in(text: str) -> str | None:
    """Return TS1, TS2 or SC if the text names exactly one of them."""
    found = {match[1].upper() for match in _SATELLITE.finditer(text)}
    return found.pop() if len(found) == 1 else None


def without_satellite(frame: str) -> str:
    return re.sub(rf"^(TS[12]_|SC_(?=({_SC_FRAMES.upper()})$))", "", frame.upper())


def swap_frame(text: str, source: str, target: str) -> str | None:
    """Put `target` in place of the last mention of `source`; None if there is no mention."""
    source, target = source.upper(), target.upper()
    short_source, short_target = without_satellite(source), without_satellite(target)
    # Without its prefix, TS2_MAG would read as the geomagnetic frame.
    if short_target == "MAG" or satellite_in(source) not in (None, satellite_in(target)):
        short_target = target
    for old, new in ((source, target), (short_source, short_target)):
        mentions = list(re.finditer(rf"(?<![a-z0-9]){re.escape(old)}(?![a-z0-9])", text, re.I))
        # In ts2_l2_mag_b, "mag" after the data level names the instrument, not the frame.
        mentions = [m for m in mentions if not re.search(r"(^|_)l\d\w?_$", text[: m.start()], re.I)]
        if mentions:
            last = mentions[-1]
            swapped = new.lower() if last[0].islower() else new
            return text[: last.start()] + swapped + text[last.end() :]
    return None


def name_in_frame(name: str, source: str, target: str) -> str:
    """Return bac_gei2000 for bac_tscs, and b_gsm for b."""
    suffix = target.upper()
    if satellite_in(name) == satellite_in(target) and without_satellite(target) != "MAG":
        suffix = without_satellite(target)
    swapped = swap_frame(name, source, target)
    return swapped if swapped and swapped != name else f"{name}_{suffix.lower()}"


def restated(text: str, source: str, target: str) -> str | None:
    """Return prose as it holds in the new frame; None where it may be false there."""
    if source == target:
        return text
    swapped = text
    for _ in range(len(frames_in(text)) + 2):
        if without_satellite(source) in target.split("_") and swapped != text:
            break
        swapped = swap_frame(swapped, source, target) or swapped
    others = set(frames_in(swapped)) - set(frames_in(target))
    return None if others or _FRAME_PROSE.search(swapped) else swapped
