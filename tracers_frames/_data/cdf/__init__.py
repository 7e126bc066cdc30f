"""NASA CDF files, through pycdfpp."""
