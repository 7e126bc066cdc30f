"""Kernels from a user's frame file."""
