"""Pictures of the geometry. Each function returns a matplotlib Figure, and needs no display."""

from tracers_frames.plots._alignment import alignment
from tracers_frames.plots._dial import dial
from tracers_frames.plots._map import polar_map
from tracers_frames.plots._monitors import monitors
from tracers_frames.plots._series import coverage, separation
from tracers_frames.plots._spacecraft import spacecraft
from tracers_frames.plots._time_axis import label_time_axis
from tracers_frames.plots._vectors import series

__all__ = [
    "alignment",
    "coverage",
    "dial",
    "label_time_axis",
    "monitors",
    "polar_map",
    "separation",
    "series",
    "spacecraft",
]
