VERSION = "0.3.0"
# Kernels state this date, so that the same inputs give the same bytes.
RELEASE_DATE = "2026-12-21"
