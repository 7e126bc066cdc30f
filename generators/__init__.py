"""What the build, compact, validate, compare, relocate and define commands do."""

from tracers_frames.generators._checks.compare import Difference, compare
from tracers_frames.generators._checks.report import Finding, ValidationReport
from tracers_frames.generators._checks.validate import validate
from tracers_frames.generators._define.define import define
from tracers_frames.generators._define.offset import write_offset_kernel
from tracers_frames.generators._tree.build import BuildResult, build
from tracers_frames.generators._tree.compact import compact
from tracers_frames.generators._tree.layout import relocate

__all__ = [
    "BuildResult",
    "Difference",
    "Finding",
    "ValidationReport",
    "build",
    "compact",
    "compare",
    "define",
    "relocate",
    "validate",
    "write_offset_kernel",
]
