"""Rotations and positions on bare arrays: exact, or within a tolerance."""
