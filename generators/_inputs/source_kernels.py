"""Others' SPKs and CKs: which body to take from them, and the kernels in which to ask."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import spiceypy

from tracers_frames._common.errors import InputError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.types import Quality
from tracers_frames._data.unpacking import unpacked_path
from tracers_frames._kernel_set import KernelSet, furnished, kernel_set_of, load_list_of
from tracers_frames._spice import pool
from tracers_frames._spice.frame_info import find_body, find_frame
from tracers_frames._spice.kernel_files import LoadList
from tracers_frames._spice.links import Link
from tracers_frames._spice.load_lists import resolve_kernels
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators._inputs.reading import Reading

_CK_KEYWORD = "\\begindata\nCK_{}_SCLK = {}\n"


@dataclass(frozen=True)
class SourceKernel:
    """`link` holds the chosen segments of the file itself. `clock` times a CK."""

    kernels: KernelSet
    link: Link
    clock: int = 0

    @property
    def subject(self) -> int:
        return self.link.segments[0].subject

    def quality(self, reading: Reading) -> Quality:
        from_elements = any(s.kind == "SPK" and s.data_type == 10 for s in self.link.segments)
        names = " ".join(segment.name for segment in self.link.segments)
        return reading.quality(names, "predicted" if from_elements else "measured")


def open_source(reading: Reading, kind: str) -> SourceKernel:
    """Load the file and its --source-kernel files over the tree's definitions."""
    path = _plain_file(reading)
    paths = [*map(Path, reading.options.source_kernels), path]
    below = load_list_of(reading.kernels)
    kernels = kernel_set_of(resolve_kernels(paths, under=_without_data(below)))
    with furnished(kernels):
        # A source FK may have given the satellite's names other IDs.
        expected_id = None
        if reading.satellite is not None:
            name = reading.satellite.name
            expected_id = find_body(name) if kind == "SPK" else find_frame(f"{name}_TSCS").class_id
        link = _choose_link(reading, path, kind, expected_id)
        if kind == "SPK":
            return SourceKernel(kernels, link)
        ck_id = link.segments[0].subject
        clock = _clock_for(reading, ck_id, expected_id)
        if clock == spiceypy.ckmeta(ck_id, "SCLK"):
            return SourceKernel(kernels, link, clock)
    reading.scratch.mkdir(parents=True, exist_ok=True)
    keywords = reading.scratch / f"clock{ck_id}_{clock}.tf"
    keywords.write_text(_CK_KEYWORD.format(ck_id, clock))
    with_clock = resolve_kernels([keywords], under=load_list_of(kernels).files)
    return SourceKernel(kernel_set_of(with_clock), link, clock)


def _without_data(load_list: LoadList) -> tuple:
    """The tree's own orbit or attitude must not answer in the source's gaps."""
    return tuple(
        file
        for file in load_list.files
        if not re.search(r"(ts[12]|sc)_(orbit|attitude|field)_", file.path.name)
    )


def _plain_file(reading: Reading) -> Path:
    with unpacked_path(reading.path) as path:
        if path == reading.path:
            return path.absolute()
        reading.scratch.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(path, reading.scratch / f"source_{file_sha256(path)[:16]}"))


def _choose_link(reading: Reading, path: Path, kind: str, expected_id: int | None) -> Link:
    segments = read_segments(path)
    if any(segment.kind != kind for segment in segments):
        option = "--ephemeris" if segments[0].kind == "SPK" else "--attitude"
        raise InputError(
            f"{reading.path} is a {segments[0].kind}, not a {kind}. Is it for {option}?"
        )
    present = sorted({segment.subject for segment in segments})
    # By convention a spacecraft is negative, and its bus is 1000 times that.
    likely = [code for code in present if code < 0 and (kind == "SPK" or code % 1000 == 0)]
    stated = reading.options.source_id
    candidates = (
        [stated] if stated else [expected_id] if expected_id in present else likely or present
    )
    if len(candidates) != 1 or candidates[0] not in present:
        raise InputError(
            f"{reading.path} holds the IDs {', '.join(map(str, present[:12])) or 'of nothing'}. "
            "Choose one with --source-id."
        )
    chosen = int(candidates[0] or 0)
    if chosen != expected_id:
        reading.refuse_other_satellite(
            str(-chosen // 1000 if kind == "CK" else -chosen), str(reading.path)
        )
        reading.note(f"read the {kind} ID {chosen}.")
    return Link(kind, str(chosen), tuple(s for s in segments if s.subject == chosen))


def _clock_for(reading: Reading, ck_id: int, expected_id: int | None) -> int:
    """Return the CK's clock. A CK under a foreign ID takes the SCLK that was given with it."""
    clock = spiceypy.ckmeta(ck_id, "SCLK")
    if not pool.variable(f"SCLK_DATA_TYPE_{-clock}"):
        given = spiceypy.ckmeta(expected_id, "SCLK") if expected_id else None
        if given is None or pool.variable(f"SCLK01_COEFFICIENTS_{-given}") == [0, 0, 1]:
            name = reading.satellite.name if reading.satellite else "TS2"
            raise InputError(
                f"{reading.path} is timed by the clock {clock}, which is not loaded. "
                f"Give the SCLK that it was made with: --sclk {name}=FILE."
            )
        clock = given
    return int(clock)
