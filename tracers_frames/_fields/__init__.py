"""Model and measured fields at a satellite, on bare arrays. Everything here needs a session."""
