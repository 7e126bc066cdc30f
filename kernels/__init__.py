"""Generated kernels that need no telemetry. `make kernels` rewrites them."""
