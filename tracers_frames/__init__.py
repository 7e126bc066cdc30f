"""SPICE frame kernels and coordinate transforms for NASA's TRACERS mission.

The public interface is `__all__` here and in each module whose name has no leading underscore.
"""

from tracers_frames._common.errors import (
    CoverageError,
    DegenerateGeometryError,
    InputError,
    KernelError,
    OutputError,
    TimeError,
    TracersFramesError,
    UnknownNameError,
)
from tracers_frames._common.intervals import Interval
from tracers_frames._common.time.time import Time
from tracers_frames._common.version import VERSION
from tracers_frames._contents.coverage import KernelInputs, coverage_by_quality, inputs_at
from tracers_frames._contents.frames import FrameDefinition, frame_definitions
from tracers_frames._convert.batch import BatchError, BatchReport, convert_files
from tracers_frames._convert.files import ConversionReport, convert_file
from tracers_frames._convert.listing import list_vectors
from tracers_frames._convert.read_times import read_times
from tracers_frames._convert.whole_files import (
    FileVectors,
    pitch_angles_from_files,
    read_vectors,
    write_table,
)
from tracers_frames._crosscheck.api import crosscheck
from tracers_frames._crosscheck.report import CrosscheckPair, CrosscheckReport
from tracers_frames._data.listed_vectors import ListedVector
from tracers_frames._from_files import from_files
from tracers_frames._kernel_set import KernelSet, transform
from tracers_frames._spice.sources import Source

__version__ = VERSION
__all__ = [
    "BatchError",
    "BatchReport",
    "ConversionReport",
    "CoverageError",
    "CrosscheckPair",
    "CrosscheckReport",
    "DegenerateGeometryError",
    "FileVectors",
    "FrameDefinition",
    "InputError",
    "Interval",
    "KernelError",
    "KernelInputs",
    "KernelSet",
    "ListedVector",
    "OutputError",
    "Source",
    "Time",
    "TimeError",
    "TracersFramesError",
    "UnknownNameError",
    "convert_file",
    "convert_files",
    "coverage_by_quality",
    "crosscheck",
    "frame_definitions",
    "from_files",
    "inputs_at",
    "list_vectors",
    "pitch_angles_from_files",
    "read_times",
    "read_vectors",
    "transform",
    "write_table",
]
