"""The kernels that need no telemetry."""
