"""The lowest layer: errors, time, and arithmetic on bare arrays. It knows nothing of SPICE."""
