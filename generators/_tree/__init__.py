"""Kernel trees: building, versioning and checking."""
