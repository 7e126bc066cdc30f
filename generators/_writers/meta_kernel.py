"""Meta-kernels."""

from collections.abc import Mapping, Sequence
from typing import Any

from tracers_frames._spice.meta_kernel import TREE_ROOT_VARIABLE, TREE_SYMBOL
from tracers_frames.generators._writers.text import TextKernelWriter

# Leaves room on an 80-column line for the indent, the quotes and the continuation mark.
_PART_BYTES = 68


def add_kernel_list(
    kernel: TextKernelWriter,
    folder: str,
    root_from_here: str,
    names: Sequence[str],
    more: Mapping[str, Any] | None = None,
) -> None:
    """List `names`, which are relative to `folder`. `root_from_here` is for our own loader."""
    # A last + would read as a continuation mark, and SPICE drops trailing blanks.
    value = folder + "/." if folder.endswith(("+", " ")) else folder
    kernel.data({TREE_ROOT_VARIABLE: root_from_here, **(more or {})})
    kernel.data(
        {
            "PATH_VALUES": continued(value),
            "PATH_SYMBOLS": TREE_SYMBOL,
            "KERNELS_TO_LOAD": [p for name in names for p in continued(f"${TREE_SYMBOL}/{name}")],
        },
        per_line=1,
    )


def continued(text: str) -> list[str]:
    """Split text into strings that fit a line, each but the last ending in +."""
    if len(text.encode()) + text.count("'") <= _PART_BYTES:
        return [text]
    parts = [""]
    for character in text:
        if len((parts[-1] + character).replace("'", "''").encode()) > _PART_BYTES:
            parts.append("")
        parts[-1] += character
    return [part + "+" for part in parts[:-1]] + parts[-1:]
