"""Model and measured fields at a satellite, on plain arrays. The kernels must be loaded."""
