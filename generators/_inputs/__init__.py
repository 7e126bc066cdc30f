"""Readers of orbit and attitude files."""
