"""Names for converted data: the old frame in a name gives way to the new one."""

import re

FRAME_ATTRIBUTES = ("COORD_FRAME", "FRAME_NAME", "COORDINATE_SYSTEM")
_SATELLITE = re.compile(r"(?<![a-z0-9])(ts[12])(?![a-z0-9])", re.IGNORECASE)


def satellite_in(text: str) -> str | None:
    """Return TS1 or TS2 if the text names exactly one of them."""
    found = {name.upper() for name in _SATELLITE.findall(text)}
    return found.pop() if len(found) == 1 else None


def without_satellite(frame: str) -> str:
    return re.sub(r"^TS[12]_", "", frame.upper())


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
