"""Compare the copies of one quantity that a file holds in different frames."""
