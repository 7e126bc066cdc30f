"""Frames as records, and their rendering as FK text."""
