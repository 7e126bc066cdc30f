"""Which data a rotation or position rests on, and when all of it exists.

The chain is read from the loaded kernels, so it holds for kernels that we did not write.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

import spiceypy

from tracers_frames._common.errors import KernelError
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import ALWAYS, NEVER, Windows
from tracers_frames._spice import pool
from tracers_frames._spice.frame_info import (
    FrameClass,
    FrameInfo,
    body_name,
    find_body,
    frame_by_code,
    frame_named,
    named_in,
    renamed_body,
    renamed_frame,
)
from tracers_frames._spice.links import Chain, Link
from tracers_frames._spice.segments import Segment

_T = TypeVar("_T")
_SOLAR_SYSTEM_BARYCENTRE = 0
_MOST_NESTED = 2
TOO_DEEP = "SPICE nests only two dynamic frames"
# The name of an SPK segment that stands in for an origin that nobody gave.
ASSUMED_ORIGIN = "ASSUMED origin"


class _Context(NamedTuple):
    """Whether rates are needed, and inside how many dynamic frames' definitions."""

    rates: bool = False
    depth: int = 0


class ChainFinder:
    """Finds and remembers the chains of one load list. Its kernels must be loaded."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._segments: dict[tuple[str, int], list[Segment]] = defaultdict(list)
        for segment in segments:
            self._segments[segment.kind, segment.subject].append(segment)
        self._known: dict[tuple, Any] = {}
        self._open: set[tuple] = set()
        self._named_in, self._frame_named = cache(named_in), cache(frame_named)

    def segments(self, kind: str, subject: int) -> list[Segment]:
        return self._segments.get((kind, subject), [])

    def subjects(self, kind: str) -> list[int]:
        return [subject for segment_kind, subject in self._segments if segment_kind == kind]

    def fixed_line(self, frame: FrameInfo) -> list[FrameInfo]:
        """Return the frame and its ancestors, up to the first that is not a TK frame."""

        def find() -> list[FrameInfo]:
            if frame.frame_class != FrameClass.TK:
                return [frame]
            return [frame, *self.fixed_line(self._named_in(frame, "RELATIVE"))]

        return self._remember(("line", frame), find)

    def fixed_meeting(self, one: FrameInfo, other: FrameInfo) -> FrameInfo | None:
        """Return a frame that both are fixed to, or None if they move relative to each other."""
        line, other_line = self.fixed_line(one), self.fixed_line(other)
        shared = next((frame for frame in line if frame in other_line), None)
        inertial = line[-1].frame_class == other_line[-1].frame_class == FrameClass.INERTIAL
        return shared or (line[-1] if inertial else None)

    def rotation(self, one: FrameInfo, other: FrameInfo, *, rates: bool = False) -> Chain:
        """Return the chain of `pxform`, or of `sxform` with `rates`."""
        return self._rotation(one, other, _Context(rates))

    def position(self, target: int, observer: int, frame: FrameInfo, rates: bool = False) -> Chain:
        """Return the chain of `spkpos`, or of `spkezr` with `rates`."""
        return self._position(target, observer, frame, _Context(rates))

    def to_inertial(self, frame: FrameInfo, rates: bool = False) -> Chain:
        return self._to_inertial(frame, _Context(rates))

    def link(self, kind: str, subject: int, name: str, rates: bool = False) -> Link:
        every = self.segments(kind, subject)
        usable = tuple(segment for segment in every if segment.has_rates or not rates)
        label = name if len(usable) == len(every) else f"{name} with angular velocity"
        return self._remember(("link", kind, subject, label), lambda: Link(kind, label, usable))

    def renumbered_mount(self, body: int) -> tuple[int, FrameInfo, FloatArray] | None:
        """Return the centre, frame and state of a body at rest, such as a sensor, by today's IDs.

        An SPK refers to both by ID. This is None unless a later FK gave their names other IDs.
        """
        link = self.link("SPK", body, body_name(body))
        if not link.segments or not link.is_constant:
            return None
        segment = link.segments[-1]
        centre, frame = renamed_body(segment.centre), renamed_frame(segment.frame_code)
        if (centre, frame.code) == (segment.centre, segment.frame_code):
            return None
        return centre, frame, segment.read(0, 6)

    def _rotation(self, one: FrameInfo, other: FrameInfo, context: _Context) -> Chain:
        def find() -> Chain:
            if not context.depth and self.fixed_meeting(one, other):
                return Chain()
            whole = self._to_inertial(one, context) & self._to_inertial(other, context)
            above_one, above_other = (
                self._frames_above(one, context),
                self._frames_above(other, context),
            )
            near = _first_routes(above_one, above_other)
            if not near.windows:
                return whole
            # SPICE follows the first frame's parents as far as it can, even past a shared one.
            usable = near.windows - self._failures(one, other, context)
            if near.windows - usable or whole.windows - usable:
                return replace(near, windows=usable) | whole
            return near

        return self._remember(("rotation", one, other, context), find)

    def _position(self, target: int, observer: int, frame: FrameInfo, context: _Context) -> Chain:
        def find() -> Chain:
            from_target = self._centres_above(target, frame, context)
            from_observer = self._centres_above(observer, frame, context)
            if from_target.keys() & from_observer.keys():
                return _first_routes(from_target, from_observer)
            ends = [body for body in (*from_target, *from_observer) if self._lacks_ephemeris(body)]
            return Chain(NEVER, tuple(self.link("SPK", body, body_name(body)) for body in ends))

        return self._remember(("position", target, observer, frame, context), find)

    def _to_inertial(self, frame: FrameInfo, context: _Context) -> Chain:
        def find() -> Chain:
            if frame.frame_class == FrameClass.INERTIAL:
                return Chain()
            chain = Chain(NEVER, frames=(frame,))
            for parent, step in self._steps(frame, context):
                chain |= step & (self._to_inertial(parent, context) if parent else Chain(NEVER))
            return chain

        return self._remember(("inertial", frame, context), find)

    def _frames_above(self, frame: FrameInfo, context: _Context) -> dict[FrameInfo, Chain]:
        """Map the frame and each moving frame above it, nearest first, to the chain up to it."""
        if frame.frame_class == FrameClass.INERTIAL:
            return {}
        found = {frame: Chain()}
        for parent, step in self._steps(frame, context):
            for above, rest in (self._frames_above(parent, context) if parent else {}).items():
                route = Chain(frames=(frame,)) & step & rest
                found[above] = found.get(above, Chain(NEVER)) | route
        return found

    def _failures(self, frame: FrameInfo, goal: FrameInfo, context: _Context) -> Windows:
        """Return when following the parents is an error. A CK frame without data only ends it."""
        if frame == goal or frame.frame_class == FrameClass.INERTIAL:
            return NEVER
        steps = self._steps(frame, context)
        is_quiet = frame.frame_class in (FrameClass.CK, FrameClass.SWITCH)
        failing = NEVER if is_quiet else ALWAYS - Windows.union(step.windows for _, step in steps)
        above = (
            step.windows & self._failures(parent, goal, context) for parent, step in steps if parent
        )
        return Windows.union([failing, *above])

    def _steps(self, frame: FrameInfo, context: _Context) -> list[tuple[FrameInfo | None, Chain]]:
        """Return each parent, and when SPICE steps up to it. None stands for one that is
        lacking."""

        def find() -> list[tuple[FrameInfo | None, Chain]]:
            if frame.frame_class in (FrameClass.CK, FrameClass.PCK):
                return self._tabulated(frame, context)
            if frame.frame_class == FrameClass.SWITCH:
                return self._switched(frame, context)
            parent = self._named_in(frame, "RELATIVE")
            is_fixed = frame.frame_class == FrameClass.TK
            return [(parent, Chain() if is_fixed else self._dynamic_inputs(frame, parent, context))]

        return self._remember(("steps", frame, context), find)

    def _tabulated(
        self, frame: FrameInfo, context: _Context
    ) -> list[tuple[FrameInfo | None, Chain]]:
        link = self.link(frame.frame_class.name, frame.class_id, frame.name, context.rates)
        if link.kind == "PCK" and pool.variable(f"BODY{frame.class_id}_PM"):
            return [(self._frame_named("J2000"), Chain(ALWAYS, (link,) if link.segments else ()))]
        steps: list[tuple[FrameInfo | None, Chain]] = [(None, Chain(NEVER, (link,)))]
        groups = link.grouped(lambda segment: segment.frame_code)
        for code, windows in groups.items():
            try:
                steps.append((frame_by_code(code), Chain(windows, (link,))))
            except KernelError as error:
                if len(groups) == 1:
                    raise
                steps.append((None, Chain(windows, obstacles=(str(error),))))
        return steps

    def _switched(
        self, frame: FrameInfo, context: _Context
    ) -> list[tuple[FrameInfo | None, Chain]]:
        """The last base that applies wins, unless it is a CK frame without data."""
        bases = [frame_named(base) for base in frame.keyword("ALIGNED_WITH")]
        starts, stops = (
            [
                spiceypy.str2et(time) if isinstance(time, str) else time
                for time in frame.keyword(item)
            ]
            for item in ("START", "STOP")
        )
        spans = [Windows(pair) for pair in zip(starts, stops, strict=False)] or [ALWAYS] * len(
            bases
        )
        note = (f"The switch frame {frame.name} applies only in its stated intervals.",) * bool(
            starts
        )
        steps: list[tuple[FrameInfo | None, Chain]] = []
        taken = NEVER
        for base, span in reversed(list(zip(bases, spans, strict=False))):
            if base.frame_class == FrameClass.CK:
                span &= self.link("CK", base.class_id, base.name, context.rates).windows
            steps.append((base, Chain(span - taken, obstacles=note)))
            taken |= span
        return steps

    def _dynamic_inputs(self, frame: FrameInfo, base: FrameInfo, context: _Context) -> Chain:
        if context.depth >= _MOST_NESTED:
            remedy = (
                "Freeze or tabulate one. If an SPK or CK refers to it, store that in an inertial "
                "frame, as `tracers-frames build` does."
            )
            return Chain(NEVER, obstacles=(f"{TOO_DEEP}, and {frame.name} is a third. {remedy}",))
        inner, family = _Context(context.rates, context.depth + 1), frame.word("FAMILY")
        chain = Chain() if family in ("EULER", "PRODUCT") else self._to_inertial(base, inner)
        for pair in zip(frame.keyword("FROM_FRAMES"), frame.keyword("TO_FRAMES"), strict=False):
            chain &= self._rotation(frame_named(pair[1]), frame_named(pair[0]), inner)
        for role in ("PRI", "SEC") if family == "TWO-VECTOR" else ():
            kind, within = frame.word(f"{role}_VECTOR_DEF"), self._frame_named("J2000")
            vector_context = (
                inner._replace(rates=True) if kind == "OBSERVER_TARGET_VELOCITY" else inner
            )
            if kind in ("CONSTANT", "OBSERVER_TARGET_VELOCITY"):
                within = self._named_in(frame, f"{role}_FRAME")
                chain &= self._to_inertial(within, vector_context)
            if kind != "CONSTANT":
                ends = [find_body(frame.word(f"{role}_{end}")) for end in ("TARGET", "OBSERVER")]
                chain &= self._position(ends[0], ends[1], within, vector_context)
        if not (epoch := frame.keyword("FREEZE_EPOCH")):
            return chain
        if chain.windows.contains(epoch[0]):
            return Chain()
        note = f"{frame.name} is frozen at {et_to_text(epoch[0])} UTC, and needs its data then."
        return Chain(NEVER, obstacles=(note, *chain.obstacles))

    def _centres_above(self, body: int, frame: FrameInfo, context: _Context) -> dict[int, Chain]:
        """Map the body itself and each centre above it, nearest first, to the chain up to it."""

        def find() -> dict[int, Chain]:
            found = {body: Chain()}
            link = self.link("SPK", body, body_name(body))
            legs = link.grouped(lambda segment: (segment.centre, segment.frame_code))
            for (centre, code), windows in legs.items():
                leg = Chain(windows, (link,)) & self._rotation(frame_by_code(code), frame, context)
                for ancestor, rest in self._centres_above(centre, frame, context).items():
                    found[ancestor] = found.get(ancestor, Chain(NEVER)) | (leg & rest)
            return found

        return self._remember(("ancestors", body, frame, context), find)

    def _lacks_ephemeris(self, body: int) -> bool:
        return body != _SOLAR_SYSTEM_BARYCENTRE and not self.segments("SPK", body)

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


def _first_routes(from_one: dict[_T, Chain], from_other: dict[_T, Chain]) -> Chain:
    """Join the routes through each shared parent, leaving out those that add no time."""
    routes = (from_one[each] & from_other[each] for each in from_one if each in from_other)
    chain = next(routes, Chain(NEVER))
    for route in routes:
        if route.windows - chain.windows:
            chain |= route
    return chain
