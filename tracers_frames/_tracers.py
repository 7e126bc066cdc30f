"""Facts about the mission that the runtime and the generators share."""

SATELLITES = ("TS1", "TS2")
CUSP_MLAT_DEG = (60.0, 85.0)
