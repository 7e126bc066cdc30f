"""The record of one version of a tree: its kernels, and what each was made from."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracers_frames._common.errors import KernelError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.types import QUALITIES, Quality
from tracers_frames._common.windows import Windows

FORMAT_VERSION = 1
# In loading order. Orbit, field and attitude kernels are further ordered by quality. The roles
# "igrf", "text" and "edges" are in the tree too, but not for SPICE to load.
ROLES = (
    "leap_seconds",
    "planets",
    "earth_predicted",
    "earth_historical",
    "earth_recent",
    "earth_supplied",
    "definitions",
    "clock",
    "tables",
    "lunar",
    "user_frames",
    "user_tables",
    "orbit",
    "field",
    "attitude",
)
DATA_ROLES = ROLES[-3:]
# The key of each piece in a kernel that joins one input to the next.
SEAM = "seam"
_OPTIONAL = ("error_arcsec", "error_m", "parts")


@dataclass
class FileRecord:
    """A file of the tree. `key` names what a later version of it replaces, and `recipe` or
    `pieces` (a fingerprint and its ET span each) tell whether an input is in it already.

    `error_arcsec` or `error_m` is the largest error that we added between the input's rows.
    `parts` are the records of the files that were compacted into this one, in rising priority.
    """

    path: str
    role: str
    key: str = ""
    recipe: str = ""
    sha256: str = ""
    size_bytes: int = 0
    generator: str = ""
    satellite: str | None = None
    quality: Quality | None = None
    from_elements: bool = False
    inputs: list[str] = field(default_factory=list)
    coverage: list[list[str]] = field(default_factory=list)
    coverage_et: list[list[float]] = field(default_factory=list)
    pieces: list[tuple[str, float, float]] = field(default_factory=list)
    error_arcsec: float | None = None
    error_m: float | None = None
    parts: list["FileRecord"] = field(default_factory=list)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "FileRecord":
        record = cls(**content)
        record.parts = [cls(**part) for part in content.get("parts", [])]
        return record

    def to_json(self) -> dict[str, Any]:
        content = vars(self) | {"parts": [part.to_json() for part in self.parts] or None}
        return {
            key: value
            for key, value in content.items()
            if value is not None or key not in _OPTIONAL
        }

    @property
    def originals(self) -> list["FileRecord"]:
        return self.parts or [self]

    @property
    def is_seam(self) -> bool:
        return bool(self.pieces) and self.pieces[0][0] == SEAM

    @property
    def version(self) -> int:
        return int(Path(self.path).stem.rpartition("_v")[2])

    @property
    def stated_error(self) -> str:
        """Return such as "0.03 arcsec", or "" where none was recorded."""
        if self.error_arcsec is not None:
            return f"{self.error_arcsec:g} arcsec"
        return "" if self.error_m is None else f"{self.error_m:g} m"

    @property
    def windows(self) -> Windows:
        return Windows(self.coverage_et)

    @property
    def priority(self) -> tuple[int, int, bool]:
        quality = QUALITIES.index(self.quality) if self.quality else 0
        return ROLES.index(self.role), quality, not self.from_elements


@dataclass
class InputRecord:
    path: str
    sha256: str
    role: str
    format: str
    satellite: str | None = None
    quality: Quality | None = None
    options: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    version: int = 0

    @classmethod
    def of(cls, path: Path, role: str, format: str, **details: Any) -> "InputRecord":
        return cls(str(path.absolute()), file_sha256(path), role, format, **details)

    @property
    def citation(self) -> tuple[str, str]:
        """The input as a kernel's comments name it."""
        return f"{Path(self.path).name} ({self.format})", self.sha256


@dataclass
class Manifest:
    format_version: int = FORMAT_VERSION
    version: int = 0
    created: str = ""
    generator: str = ""
    igrf: str = ""
    earth_orientation: dict[str, str] = field(default_factory=dict)
    mission: dict[str, Any] = field(default_factory=dict)
    clocks: dict[str, int] = field(default_factory=dict)
    years: list[int] = field(default_factory=list)
    user_frames: dict[str, list[str]] = field(default_factory=dict)
    inputs: list[InputRecord] = field(default_factory=list)
    files: list[FileRecord] = field(default_factory=list)
    element_sets: dict[str, list[list]] = field(default_factory=dict)

    @property
    def kernels(self) -> list[FileRecord]:
        """The files that the meta-kernel lists, in its order. Among equals the newest is last."""
        return in_loading_order(self.files)

    def find(self, role: str, key: str = "") -> FileRecord | None:
        return next((f for f in self.files if (f.role, f.key) == (role, key)), None)

    def of_role(self, role: str, satellite: str | None = None) -> list[FileRecord]:
        return [f for f in self.files if f.role == role and satellite in (None, f.satellite)]

    def to_json(self) -> str:
        """One line for each record: readable, and short enough to keep for every version."""
        content = {**vars(self), "inputs": [vars(i) for i in self.inputs]}
        content["files"] = [file.to_json() for file in self.files]
        lines = []
        for key, value in content.items():
            text = json.dumps(value)
            if key in ("inputs", "files") and value:
                text = "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
            lines.append(f'  "{key}": {text}')
        return "{\n" + ",\n".join(lines) + "\n}\n"


def in_loading_order(files: Iterable[FileRecord]) -> list[FileRecord]:
    return sorted((f for f in files if f.role in ROLES), key=lambda f: f.priority)


def read_manifest(path: Path) -> Manifest:
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise KernelError(
                f"{path} has format version {content['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}. Upgrade tracers-frames."
            )
        content["inputs"] = [InputRecord(**record) for record in content["inputs"]]
        content["files"] = [FileRecord.from_json(record) for record in content["files"]]
        return Manifest(**content)
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise KernelError(f"{path} is missing or damaged ({error}). Restore it.") from error
