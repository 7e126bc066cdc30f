"""The frames, chains and leap seconds of a list of kernels, each looked up once."""

from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

from tracers_frames._common.errors import UnknownNameError
from tracers_frames._common.time.leap_seconds import LeapSeconds
from tracers_frames._common.windows import Windows
from tracers_frames._spice import pool
from tracers_frames._spice.chains import ChainFinder
from tracers_frames._spice.frame_info import (
    EARTH,
    FrameInfo,
    find_body,
    find_frame,
    frame_code,
    frame_names,
)
from tracers_frames._spice.kernel_files import KernelFile, LoadList
from tracers_frames._spice.links import Chain, Link
from tracers_frames._spice.segments import Segment, read_segments

_DAF_KINDS = ("SPK", "CK", "PCK", "DAF")


class Catalog:
    """Its kernels must be loaded while it is used."""

    def __init__(self, load_list: LoadList) -> None:
        self.load_list = load_list
        self._frames: dict[str, FrameInfo] = {}
        # Kept here for the layer above, so that they last as long as these kernels do.
        self.notices: dict[Link, list[tuple[str, Windows]]] = {}
        self.curves: dict[tuple, Any] = {}

    @cached_property
    def chains(self) -> ChainFinder:
        binaries = [file for file in self.load_list.files if file.kind in _DAF_KINDS]
        return ChainFinder(segment for file in binaries for segment in _segments_of(file))

    @cached_property
    def leap_seconds(self) -> LeapSeconds:
        names = ("DELTA_AT", "K", "EB", "M")
        return LeapSeconds.from_deltet(*(pool.variable(f"DELTET/{name}") for name in names))

    @cached_property
    def frame_names(self) -> list[str]:
        return frame_names()

    def frame(self, name: str) -> FrameInfo:
        if not isinstance(name, str) or name not in self._frames:
            self._frames[name] = find_frame(name, lambda: self.frame_names)
        return self._frames[name]

    def chain(self, name: str, relative_to: str = "GEI2000") -> Chain:
        """Return the chain of a frame's rotation, or of a body's position."""
        reference = self.frame(relative_to)
        body = None
        if not (isinstance(name, str) and (name in self._frames or frame_code(name))):
            with suppress(UnknownNameError):
                body = find_body(name)
        if body is None:
            return self.chains.rotation(self.frame(name), reference)
        return self.chains.position(body, EARTH, reference)


@lru_cache(maxsize=8)
def catalog_of(load_list: LoadList) -> Catalog:
    """Equal load lists share a catalog, so each task of a worker process does not start anew."""
    return Catalog(load_list)


@lru_cache(maxsize=16384)
def _segments_of(file: KernelFile) -> list[Segment]:
    return read_segments(file.path)
