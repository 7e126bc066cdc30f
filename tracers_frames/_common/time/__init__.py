"""Time: parsing, leap seconds and conversion to ephemeris time."""
