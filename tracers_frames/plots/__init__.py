"""Pictures of the geometry. Each function returns a Matplotlib Figure, and needs no display.

A notebook shows the figure as it is. Times are in UTC, whatever Matplotlib's time zone is.
"""

from tracers_frames.plots._alignment import alignment
from tracers_frames.plots._dial import dial
from tracers_frames.plots._field_lines import field_lines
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
    "field_lines",
    "label_time_axis",
    "monitors",
    "polar_map",
    "separation",
    "series",
    "spacecraft",
]
