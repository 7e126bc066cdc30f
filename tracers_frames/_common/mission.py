"""Facts about the mission that the runtime and the generators share."""

from tracers_frames._common.errors import InputError

SATELLITES = ("TS1", "TS2")
# Frame IDs follow this order, and stored kernels depend on them.
INSTRUMENTS = ("ACE", "ACI", "EFI", "MAG", "MAGIC", "MSC")
CUSP_MLAT_DEG = (60.0, 85.0)


def satellite_name(name: str) -> str:
    if str(name).strip().upper() not in SATELLITES:
        raise InputError(f"Unknown satellite {name!r}. Use TS1 or TS2.")
    return name.strip().upper()


def other_satellite(name: str) -> str:
    return SATELLITES[1 - SATELLITES.index(satellite_name(name))]
