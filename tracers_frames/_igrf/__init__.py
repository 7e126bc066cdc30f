"""The IGRF model: its coefficient file, and its field at any place and time."""
