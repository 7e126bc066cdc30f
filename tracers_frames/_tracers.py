"""Facts about the mission that the runtime and the generators share."""

SATELLITES = ("TS1", "TS2")
# Frame IDs follow this order, and stored kernels depend on them.
INSTRUMENTS = ("ACE", "ACI", "EFI", "MAG", "MAGIC", "MSC")
CUSP_MLAT_DEG = (60.0, 85.0)
