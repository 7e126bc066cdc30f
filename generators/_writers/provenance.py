"""What every kernel says about where it came from."""

from collections.abc import Sequence
from dataclasses import dataclass

from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.version import VERSION
from tracers_frames._common.windows import Windows
from tracers_frames.generators._writers.text import INDENT, wrapped

GENERATOR = f"tracers-frames {VERSION}"


@dataclass(frozen=True)
class Provenance:
    """`inputs` pairs a description with a SHA-256, which may be empty."""

    status: str
    inputs: Sequence[tuple[str, str]]
    igrf: str = "not used"
    notes: Sequence[str] = ()

    def lines(self, coverage: Windows | None = None) -> list[str]:
        covers = "all times" if coverage is None else describe_windows(coverage, most=40) + " UTC"
        fields = [("Generator", GENERATOR), ("Data", self.status), ("IGRF", self.igrf)]
        fields.append(("Coverage", covers.replace("all times UTC", "all times")))
        for description, sha256 in self.inputs:
            fields += [("Input", description), ("SHA-256", sha256)]
        fields += [("Note", note) for note in self.notes]
        return [
            (f"{label + ':':11}" if place == 0 else " " * 11) + line[11 + len(INDENT) :]
            for label, value in fields
            for place, line in enumerate(wrapped(value, INDENT + " " * 11))
        ]
