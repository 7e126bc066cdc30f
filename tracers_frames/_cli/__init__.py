"""The tracers-frames command."""
