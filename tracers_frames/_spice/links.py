"""The data that an answer rests on: the segments of one subject, and a chain of such links."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby, pairwise
from typing import TypeVar

from tracers_frames._common.windows import ALWAYS, NEVER, Windows
from tracers_frames._spice.frame_info import FrameInfo
from tracers_frames._spice.segments import Segment, read_clock, segment_windows

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Link:
    """The segments of one CK frame, PCK frame or SPK body, in rising priority."""

    kind: str
    name: str
    segments: tuple[Segment, ...]

    @cached_property
    def segment_windows(self) -> list[Windows]:
        records_of = cache(read_clock)
        return [segment_windows(segment, records_of) for segment in self.segments]

    @cached_property
    def windows(self) -> Windows:
        return Windows.union(self.segment_windows)

    @cached_property
    def winning_windows(self) -> list[Windows]:
        """When each segment is the one that SPICE uses."""
        taken, winning = NEVER, []
        for windows in reversed(self.segment_windows):
            winning.append(windows - taken)
            taken |= windows
        return winning[::-1]

    def grouped(self, key: Callable[[Segment], _T]) -> dict[_T, Windows]:
        """Return when the segment that SPICE uses has each value of `key`."""
        keys = [key(segment) for segment in self.segments]
        if len(set(keys)) == 1:
            return {keys[0]: self.windows}
        groups: dict[_T, list[Windows]] = {group: [] for group in keys}
        taken = NEVER
        # Neighbours with one key go together: Earth's orientation has dozens in each file.
        for group, run in groupby(reversed(range(len(keys))), keys.__getitem__):
            windows = Windows.union(self.segment_windows[place] for place in run)
            groups[group].append(windows - taken)
            taken |= windows
        return {group: Windows.union(parts) for group, parts in groups.items()}

    @cached_property
    def file_changes_et(self) -> list[float]:
        """The times at which another file takes over without a gap."""
        files = self.grouped(lambda segment: segment.path)
        spans = sorted((*span, path) for path, windows in files.items() for span in windows)
        return [a[1] for a, b in pairwise(spans) if a[2] != b[2] and b[0] - a[1] < 1e-3]

    @cached_property
    def is_constant(self) -> bool:
        """Tell whether this is a body at rest on its centre, as a structures SPK has them."""
        if self.kind != "SPK" or any(segment.data_type not in (8, 9) for segment in self.segments):
            return False
        states = [segment.read(0, 12).reshape(2, 6) for segment in self.segments[-1:]]
        always = not ALWAYS - Windows.union(self.segment_windows[-1:])
        return not states or (always and bool((states[0] == [*states[0][0, :3], 0, 0, 0]).all()))

    def windows_of_quality(self, quality: str | None) -> Windows:
        if all(segment.quality != quality for segment in self.segments):
            return NEVER
        pairs = zip(self.segments, self.winning_windows, strict=True)
        return Windows.union(windows for segment, windows in pairs if segment.quality == quality)

    @cached_property
    def modelled_windows(self) -> Windows:
        return self.windows_of_quality("modelled")


@dataclass(frozen=True, eq=False)
class Chain:
    """When something can be computed, and the links and frames that it passes through.

    `obstacles` are sentences on what limits it besides the links' data.
    """

    windows: Windows = ALWAYS
    links: tuple[Link, ...] = ()
    frames: tuple[FrameInfo, ...] = ()
    obstacles: tuple[str, ...] = ()

    def __and__(self, other: "Chain") -> "Chain":
        return self._joined(other, self.windows & other.windows)

    def __or__(self, other: "Chain") -> "Chain":
        return self._joined(other, self.windows | other.windows)

    def _joined(self, other: "Chain", windows: Windows) -> "Chain":
        return Chain(
            windows,
            tuple(dict.fromkeys(self.links + other.links)),
            tuple(dict.fromkeys(self.frames + other.frames)),
            tuple(dict.fromkeys(self.obstacles + other.obstacles)),
        )
