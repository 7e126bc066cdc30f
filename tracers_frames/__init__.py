"""SPICE frame kernels and coordinate transforms for NASA's TRACERS mission."""

from tracers_frames._errors import (
    CoverageError,
    DegenerateGeometryError,
    InputError,
    KernelError,
    OutputError,
    TimeError,
    TracersFramesError,
    UnknownNameError,
)
from tracers_frames._time.time import Time
