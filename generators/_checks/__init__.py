"""Checking and comparing kernel sets."""
