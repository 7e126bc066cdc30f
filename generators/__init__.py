"""What the build, compact, validate, compare, relocate and define commands do."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tracers_frames.generators._checks.compare import Difference, compare
    from tracers_frames.generators._checks.report import Finding, ValidationReport
    from tracers_frames.generators._checks.validate import validate
    from tracers_frames.generators._define.define import define
    from tracers_frames.generators._define.offset import (
        write_offset_kernel,
    )
    from tracers_frames.generators._tree.build import BuildResult, build
    from tracers_frames.generators._tree.compact import compact
    from tracers_frames.generators._tree.layout import relocate

# Each is imported on use, so that no command waits for the code of the others.
_MODULES = {
    "_checks.compare": ("Difference", "compare"),
    "_checks.report": ("Finding", "ValidationReport"),
    "_checks.validate": ("validate",),
    "_define.define": ("define",),
    "_define.offset": ("write_offset_kernel",),
    "_tree.build": ("BuildResult", "build"),
    "_tree.compact": ("compact",),
    "_tree.layout": ("relocate",),
}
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


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
