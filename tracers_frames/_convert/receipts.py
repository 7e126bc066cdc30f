"""What an output was made from, so that a rerun can tell that it is finished.

The receipt is an extended attribute of the output. That appears in one step with the file, and
adds nothing to the folder. Where a file system has no such attributes, it can be a hidden file.
"""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from tracers_frames._common.hashes import file_sha256, fingerprint
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time
from tracers_frames._common.version import VERSION
from tracers_frames._kernel_set import KernelSet, load_list_of
from tracers_frames._spice.kernel_files import naif_files, shipped_files
from tracers_frames._spice.provenance import kernel_sha256

_ATTRIBUTE = "user.tracers_frames.receipt"


@dataclass(frozen=True)
class Receipt:
    """`made_from` is as `ingredients` gives it. `warnings` are those of the conversion."""

    made_from: dict[str, str]
    output_sha256: str
    warnings: list[str]

    @classmethod
    def of(cls, output: Path) -> Self | None:
        """Return the receipt, if there is one and the output has not changed since."""
        for read in (lambda: os.getxattr(output, _ATTRIBUTE), _beside(output).read_bytes):
            with suppress(OSError, AttributeError, ValueError, TypeError):
                receipt = cls(**json.loads(read()))
                if receipt.output_sha256 == file_sha256(output):
                    return receipt
        return None

    def keep(self, file: Path, output: Path, may_add_a_file: bool) -> None:
        """`file` is `output`, or is about to become it. A lost receipt only costs time."""
        text = json.dumps(asdict(self)).encode()
        with suppress(OSError):
            try:
                os.setxattr(file, _ATTRIBUTE, text)
            except (OSError, AttributeError):
                if may_add_a_file:
                    _beside(output).write_bytes(text)


def ingredients(
    source: Path, targets: Sequence[str], kernels: KernelSet, options: Mapping[str, Any]
) -> dict[str, str]:
    """Map all that bears on an output, under the words for a change of it, to a fingerprint."""
    stated = {key: _plain(key, value) for key, value in options.items()}
    if field := options.get("field"):
        stated["field"] = _content(Path(field).expanduser())
    return {
        "another input": _content(source),
        "other options": fingerprint([name.upper() for name in targets], sorted(stated.items())),
        "other kernels": _kernels(kernels),
        "another version of tracers-frames": VERSION,
    }


def _content(path: Path) -> str:
    # A pipe can be read only once, so it matches nothing.
    return fingerprint(path.name, file_sha256(path)) if path.is_file() else os.urandom(8).hex()


def _plain(key: str, value: Any) -> Any:
    """Return a value whose `repr` is in full, and is the same for 1 and 1.0."""
    if key in ("start", "stop"):
        return Time(value).tt2000.tolist()
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return ",".join(value)
    value = as_duration(value, key) if key == "window_s" else value
    array = np.asarray(value)
    if array.dtype.kind not in "fiu":
        return value
    return array.astype(float).tolist(), str(getattr(value, "unit", getattr(value, "units", "")))


def _kernels(kernels: KernelSet) -> str:
    load_list, marks = load_list_of(kernels), list[object]()
    for file in load_list.files:
        if file in naif_files():
            marks.append((file.path.name, file.size_bytes))
        elif file.kind == "text" or file in shipped_files() or load_list.inputs:
            # A set from files has a new folder each time, with the same content.
            marks.append(kernel_sha256(file))
        else:
            marks.append(file)  # By path, size and date, since a tree can hold many gigabytes.
    return fingerprint(marks, load_list.field_model and file_sha256(load_list.field_model))


def _beside(output: Path) -> Path:
    return output.with_name(f".{output.name}.receipt")
