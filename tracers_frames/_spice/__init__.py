"""SPICE's global state, and what the loaded kernels hold."""
