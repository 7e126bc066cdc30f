"""NASA CDF files."""
