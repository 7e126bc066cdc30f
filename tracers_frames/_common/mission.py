"""Facts about the mission that the runtime and the generators share."""

from tracers_frames._common.errors import InputError

SATELLITES = ("TS1", "TS2")
# Any satellite of another mission. It has orbit and body frames, but no instruments.
OTHER_MISSION = "SC"
EVERY_SATELLITE = (*SATELLITES, OTHER_MISSION)
# Frame IDs follow this order, and stored kernels depend on them.
INSTRUMENTS = ("ACE", "ACI", "EFI", "MAG", "MAGIC", "MSC")
CUSP_MLAT_DEG = (60.0, 85.0)


def satellite_name(name: str) -> str:
    if str(name).strip().upper() not in EVERY_SATELLITE:
        raise InputError(f"Unknown satellite {name!r}. Use TS1, TS2, or SC for another mission's.")
    return name.strip().upper()


def tracers_name(name: str) -> str:
    """As `satellite_name`, for what needs the mission's hardware or both of its satellites."""
    if satellite_name(name) not in SATELLITES:
        raise InputError("This is only for the TRACERS satellites, not for SC. Use TS1 or TS2.")
    return satellite_name(name)


def other_satellite(name: str) -> str:
    return SATELLITES[1 - SATELLITES.index(tracers_name(name))]
