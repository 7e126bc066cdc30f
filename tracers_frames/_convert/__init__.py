"""Converting whole files."""
