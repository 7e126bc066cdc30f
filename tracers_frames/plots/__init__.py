"""Pictures of the geometry. Each function returns a matplotlib Figure, and needs no display."""

from tracers_frames.plots._dial import dial
from tracers_frames.plots._monitors import monitors
from tracers_frames.plots._series import coverage, separation
from tracers_frames.plots._spacecraft import spacecraft

__all__ = ["coverage", "dial", "monitors", "separation", "spacecraft"]
