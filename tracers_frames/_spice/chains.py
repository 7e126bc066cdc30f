"""Which data a rotation or position rests on, and when all of it exists.

The chain is read from the loaded kernels, so it holds for kernels that we did not write.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

from tracers_frames._ground.errors import KernelError
from tracers_frames._ground.types import FloatArray
from tracers_frames._ground.windows import ALWAYS, NEVER, Windows
from tracers_frames._spice import pool
from tracers_frames._spice.frame_info import (
    FrameClass,
    FrameInfo,
    body_name,
    find_body,
    find_frame,
    frame_by_code,
    renamed_body,
    renamed_frame,
)
from tracers_frames._spice.segments import Segment, segment_windows

_T = TypeVar("_T")
_SOLAR_SYSTEM_BARYCENTRE = 0


@dataclass(frozen=True, eq=False)
class Link:
    """The segments of one CK frame, PCK frame or SPK body, in rising priority."""

    kind: str
    name: str
    segments: tuple[Segment, ...]

    @cached_property
    def segment_windows(self) -> list[Windows]:
        return [segment_windows(segment) for segment in self.segments]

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

    @cached_property
    def file_changes_et(self) -> list[float]:
        """The times at which another file takes over without a gap."""
        pairs = zip(self.segments, self.winning_windows, strict=True)
        spans = sorted((*span, segment.path) for segment, own in pairs for span in own)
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
    """When something can be computed, and the links and frames that it passes through."""

    windows: Windows = ALWAYS
    links: tuple[Link, ...] = ()
    frames: tuple[FrameInfo, ...] = ()

    def __and__(self, other: "Chain") -> "Chain":
        return self._joined(other, self.windows & other.windows)

    def __or__(self, other: "Chain") -> "Chain":
        return self._joined(other, self.windows | other.windows)

    def _joined(self, other: "Chain", windows: Windows) -> "Chain":
        links, frames = self.links + other.links, self.frames + other.frames
        return Chain(windows, tuple(dict.fromkeys(links)), tuple(dict.fromkeys(frames)))


class ChainFinder:
    """Finds and remembers the chains of one load list. Every method needs its session."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._segments: dict[tuple[str, int], list[Segment]] = defaultdict(list)
        for segment in segments:
            self._segments[segment.kind, segment.subject].append(segment)
        self._known: dict[tuple, Any] = {}
        self._open: set[tuple] = set()

    def segments(self, kind: str, subject: int) -> list[Segment]:
        return self._segments.get((kind, subject), [])

    def subjects(self, kind: str) -> list[int]:
        return [subject for segment_kind, subject in self._segments if segment_kind == kind]

    def fixed_line(self, frame: FrameInfo) -> list[FrameInfo]:
        """Return the frame and its ancestors, up to the first that is not a TK frame."""

        def find() -> list[FrameInfo]:
            if frame.frame_class != FrameClass.TK:
                return [frame]
            return [frame, *self.fixed_line(_named_frame(frame, "RELATIVE"))]

        return self._remember(("line", frame), find)

    def fixed_meeting(self, one: FrameInfo, other: FrameInfo) -> FrameInfo | None:
        """Return a frame that both are fixed to, or None if they move relative to each other."""
        line, other_line = self.fixed_line(one), self.fixed_line(other)
        shared = next((frame for frame in line if frame in other_line), None)
        inertial = line[-1].frame_class == other_line[-1].frame_class == FrameClass.INERTIAL
        return shared or (line[-1] if inertial else None)

    def rotation(self, one: FrameInfo, other: FrameInfo, *, rates: bool = False) -> Chain:
        """Return the chain of `pxform`, or of `sxform` with `rates`."""

        def find() -> Chain:
            if self.fixed_meeting(one, other):
                return Chain()
            for child, parent in ((one, other), (other, one)):
                # SPICE stops without complaint at a CK frame that has no data.
                base = self.fixed_line(parent)[-1]
                if base.frame_class == FrameClass.CK and self._hangs_on(child, base):
                    return self.to_inertial(child, rates, stop_at=base)
            return self.to_inertial(one, rates) & self.to_inertial(other, rates)

        return self._remember(("rotation", one, other, rates), find)

    def position(self, target: int, observer: int, frame: FrameInfo, rates: bool = False) -> Chain:
        """Return the chain of `spkpos`, or of `spkezr` with `rates`."""

        def find() -> Chain:
            from_target = self._ancestors(target, frame, rates)
            from_observer = self._ancestors(observer, frame, rates)
            meetings = [body for body in from_target if body in from_observer]
            chain = Chain(NEVER)
            for body in meetings:
                route = from_target[body] & from_observer[body]
                if not chain.links or route.windows - chain.windows:
                    chain |= route
                if body in (target, observer):
                    break
            if not meetings:
                ends = [body for body in (*from_target, *from_observer) if self._is_adrift(body)]
                chain = Chain(NEVER, tuple(self._link("SPK", b, body_name(b)) for b in ends))
            return chain

        return self._remember(("position", target, observer, frame, rates), find)

    def to_inertial(
        self, frame: FrameInfo, rates: bool = False, stop_at: FrameInfo | None = None
    ) -> Chain:
        def find() -> Chain:
            if frame.frame_class == FrameClass.INERTIAL or frame == stop_at:
                return Chain()
            itself = Chain(frames=(frame,))
            if frame.frame_class in (FrameClass.CK, FrameClass.PCK):
                return itself & self._tabulated(frame, rates, stop_at)
            if frame.frame_class == FrameClass.SWITCH:
                chain = Chain(NEVER)
                for base in frame.keyword("ALIGNED_WITH"):
                    chain |= self.to_inertial(_frame_of(base), rates)
                return itself & chain
            chain = itself & self.to_inertial(_named_frame(frame, "RELATIVE"), rates, stop_at)
            if frame.frame_class == FrameClass.DYNAMIC and not frame.keyword("FREEZE_EPOCH"):
                chain &= self._dynamic_inputs(frame, rates)
            return chain

        return self._remember(("inertial", frame, rates, stop_at), find)

    def renumbered_mount(self, body: int) -> tuple[int, FrameInfo, FloatArray] | None:
        """Return the centre, frame and state of a body at rest, such as a sensor, by today's IDs.

        An SPK refers to both by ID. This is None unless a later FK gave their names other IDs.
        """
        link = self._link("SPK", body, body_name(body))
        if not link.segments or not link.is_constant:
            return None
        segment = link.segments[-1]
        centre, frame = renamed_body(segment.centre), renamed_frame(segment.frame_code)
        if (centre, frame.code) == (segment.centre, segment.frame_code):
            return None
        return centre, frame, segment.read(0, 6)

    def _hangs_on(self, frame: FrameInfo, base: FrameInfo) -> bool:
        own = self.fixed_line(frame)[-1]
        segments = self.segments("CK", own.class_id) if own.frame_class == FrameClass.CK else []
        parents = {self.fixed_line(frame_by_code(c))[-1] for c in {s.frame_code for s in segments}}
        return parents == {base}

    def _tabulated(self, frame: FrameInfo, rates: bool, stop_at: FrameInfo | None) -> Chain:
        kind = frame.frame_class.name
        if kind == "PCK" and pool.variable(f"BODY{frame.class_id}_PM"):
            segments = self.segments(kind, frame.class_id)
            return Chain(
                ALWAYS, (self._link(kind, frame.class_id, frame.name),) if segments else ()
            )
        link = self._link(kind, frame.class_id, frame.name, rates)
        chain = Chain(NEVER, (link,))
        for code, windows in _grouped(link, lambda segment: segment.frame_code).items():
            chain |= Chain(windows) & self.to_inertial(frame_by_code(code), rates, stop_at)
        return chain

    def _dynamic_inputs(self, frame: FrameInfo, rates: bool) -> Chain:
        chain = Chain()
        for factor in frame.keyword("FROM_FRAMES") + frame.keyword("TO_FRAMES"):
            chain &= self.to_inertial(_frame_of(factor), rates)
        for role in ("PRI", "SEC") if frame.word("FAMILY") == "TWO-VECTOR" else ():
            kind = frame.word(f"{role}_VECTOR_DEF")
            if kind in ("CONSTANT", "OBSERVER_TARGET_VELOCITY"):
                needs_rates = rates or kind != "CONSTANT"
                chain &= self.to_inertial(_named_frame(frame, f"{role}_FRAME"), needs_rates)
            if kind != "CONSTANT":
                target, observer = (
                    find_body(frame.word(f"{role}_{end}")) for end in ("TARGET", "OBSERVER")
                )
                chain &= self.position(target, observer, find_frame("J2000"), rates)
        return chain

    def _ancestors(self, body: int, frame: FrameInfo, rates: bool) -> dict[int, Chain]:
        """Map the body itself and each centre above it, nearest first, to the chain up to it."""

        def find() -> dict[int, Chain]:
            found = {body: Chain()}
            link = self._link("SPK", body, body_name(body))
            legs = _grouped(link, lambda segment: (segment.centre, segment.frame_code))
            for (centre, code), windows in legs.items():
                leg = Chain(windows, (link,)) & self.rotation(
                    frame_by_code(code), frame, rates=rates
                )
                for ancestor, rest in self._ancestors(centre, frame, rates).items():
                    found[ancestor] = found.get(ancestor, Chain(NEVER)) | (leg & rest)
            return found

        return self._remember(("ancestors", body, frame, rates), find)

    def _is_adrift(self, body: int) -> bool:
        return body != _SOLAR_SYSTEM_BARYCENTRE and not self.segments("SPK", body)

    def _link(self, kind: str, subject: int, name: str, rates: bool = False) -> Link:
        every = self.segments(kind, subject)
        usable = tuple(segment for segment in every if segment.has_rates or not rates)
        label = name if len(usable) == len(every) else f"{name} with angular velocity"
        return self._remember(("link", kind, subject, label), lambda: Link(kind, label, usable))

    def _remember(self, key: tuple, find: Callable[[], _T]) -> _T:
        if key not in self._known:
            if key in self._open:
                name = key[1].name if isinstance(key[1], FrameInfo) else body_name(key[1])
                raise KernelError(f"The kernels define {name} in terms of itself. Break the cycle.")
            self._open.add(key)
            try:
                self._known[key] = find()
            finally:
                self._open.discard(key)
        return self._known[key]


def _grouped(link: Link, key: Callable[[Segment], _T]) -> dict[_T, Windows]:
    groups: dict[_T, list[Windows]] = defaultdict(list)
    for segment, windows in zip(link.segments, link.segment_windows, strict=True):
        groups[key(segment)].append(windows)
    return {group: Windows.union(parts) for group, parts in groups.items()}


def _frame_of(name_or_code: str | float) -> FrameInfo:
    if isinstance(name_or_code, str) and not name_or_code.lstrip("-").isdigit():
        return find_frame(name_or_code)
    return frame_by_code(int(name_or_code))


def _named_frame(frame: FrameInfo, item: str) -> FrameInfo:
    name = frame.word(item)
    if not name:
        raise KernelError(f"The definition of {frame.name} lacks its {item} keyword. Add it.")
    return _frame_of(name)
