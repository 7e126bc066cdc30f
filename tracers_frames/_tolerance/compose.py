"""Frames and bodies as nodes of a program, from their definitions. The kernels must be loaded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import spiceypy
from numpy.typing import ArrayLike
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.errors import KernelError
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._exact import transforms as exact
from tracers_frames._exact.coverage import Request
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.frame_info import (
    FrameClass,
    FrameInfo,
    body_name,
    find_body,
    frame_by_code,
    named_in,
)
from tracers_frames._spice.links import Link
from tracers_frames._spice.segments import Segment, record_times
from tracers_frames._tolerance import running
from tracers_frames._tolerance.piecewise import EMPTY, ERROR, START, STOP, Piecewise, cut_at
from tracers_frames._tolerance.program import Code, Graph, Node, Output, Program
from tracers_frames._tolerance.records import Scope, ck_curve, spk_curve

# A position, and its velocity where rates are wanted.
State = tuple[Node, ...]
_CACHED_CURVE_BYTES, _CACHED_CURVES = 64 * 2**20, 64
# SPICE differentiates a velocity over some seconds, so it fails this near to that one's ends.
_RATE_REACH_S = 8.0
# Keeps a rounded ET on its side of a knot.
_INWARD_S = (1e-6, -1e-6)
_DEFAULT_SEPARATION_RAD = 1e-3
# A two-vector frame is fitted by one curve if that serves enough rows, and costs little accuracy.
_ROWS_TO_FIT, _ROWS_PER_FITTED_SPAN, _TIGHTEST_TO_FIT_RAD = 2**16, 4096, 1e-6
# Its samples must be this good, and so far from parallel that no flip hides between two.
_SAMPLE_ERROR_RAD, _SMALLEST_FITTED_SINE = 1e-9, 0.3
_OF_DATE = (
    "MEAN_EQUATOR_AND_EQUINOX_OF_DATE",
    "TRUE_EQUATOR_AND_EQUINOX_OF_DATE",
    "MEAN_ECLIPTIC_AND_EQUINOX_OF_DATE",
)


@dataclass(frozen=True)
class _ParentRotation:
    """Matrices that take a frame's vectors to `parent`, in turn, and its spin in the parent's axes.

    A parent of None is J2000.
    """

    parent: FrameInfo | None
    matrices: tuple[Node, ...]
    spin: Node | None = None


class Composer:
    """Whatever is not positively understood becomes a node without a value."""

    def __init__(self, catalog: Catalog, scope: Scope, tolerance_rad: float) -> None:
        self.graph, self._catalog, self._scope = Graph(), catalog, scope
        self._tolerance_rad = tolerance_rad
        self._steps = cache(self._find_steps)

    def to_inertial(self, frame: FrameInfo | None, state: State) -> State:
        if frame is None:
            return state
        options = []
        for step in self._steps(frame, len(state) == 2):
            turned = state
            for matrix in step.matrices:
                turned = tuple(self.graph.apply(matrix, vector) for vector in turned)
            options.append(self.to_inertial(step.parent, self._with_spin(turned, step, 1)))
        return self._either(options, len(state))

    def from_inertial(self, frame: FrameInfo | None, state: State) -> State:
        if frame is None:
            return state
        options = []
        for step in self._steps(frame, len(state) == 2):
            turned = self._with_spin(self.from_inertial(step.parent, state), step, -1)
            for matrix in reversed(step.matrices):
                turned = tuple(self.graph.apply(matrix, vector, inverse=True) for vector in turned)
            options.append(turned)
        return self._either(options, len(state))

    def offset(self, target: int, observer: int, rates: bool) -> State:
        """Return the target from the observer, in J2000."""
        above_observer = self._centres(observer)
        meeting = next((body for body in self._centres(target) if body in above_observer), 0)
        sides = (self._from_centre(body, meeting, rates) for body in (target, observer))
        return self.add(next(sides), next(sides), -1)

    def sampled_vector(
        self,
        key: tuple,
        call: Callable[[FloatArray], FloatArray],
        nodes: State,
        kinks_et: FloatArray,
    ) -> Node:
        """Fit a curve to `call`, which is smooth between the knots of `nodes` and the kinks."""
        spans = _smooth_spans(self._scope, nodes, kinks_et)
        curve = self._cached(key, partial(self._scope.sampled, call, spans))
        return self.graph.node(Code.VECTORS, curve=curve)

    def add(self, one: State, other: State, sign: int = 1) -> State:
        return tuple(self.graph.add(*pair, sign) for pair in zip(one, other, strict=True))

    def _with_spin(self, state: State, step: _ParentRotation, sign: int) -> State:
        if step.spin is None:
            return state
        return state[0], self.graph.add(
            state[1], self.graph.node(Code.CROSS, step.spin, state[0]), sign
        )

    def _either(self, options: list[State], size: int) -> State:
        return tuple(self.graph.either([state[n] for state in options]) for n in range(size))

    def _centres(self, body: int) -> list[int]:
        """Return the body and the centres above it, nearest first."""
        found = [body]
        for each in found:
            link = self._catalog.chains.link("SPK", each, body_name(each))
            found += [s.centre for s, _ in self._in_scope(link) if s.centre not in found]
        return found

    def _from_centre(self, body: int, centre: int, rates: bool) -> State:
        if body == centre:
            return (self.graph.vector([0, 0, 0]),) * (1 + rates)
        link, options = self._catalog.chains.link("SPK", body, body_name(body)), []
        for (above, code), parts in self._grouped(link, lambda s: (s.centre, s.frame_code)).items():
            relative = tuple(
                self._curve_node(Code.VECTORS, spk_curve, parts, r)
                for r in (False, True)[: 1 + rates]
            )
            relative = self.to_inertial(frame_by_code(code), relative)
            options.append(self.add(relative, self._from_centre(above, centre, rates)))
        return self._either(options, 1 + rates)

    def _find_steps(self, frame: FrameInfo, rates: bool) -> list[_ParentRotation]:
        if frame.frame_class in (FrameClass.INERTIAL, FrameClass.TK):
            base = self._catalog.chains.fixed_line(frame)[-1]
            parent = None if base.frame_class == FrameClass.INERTIAL else base
            matrix = spiceypy.pxform(frame.name, parent.name if parent else "J2000", 0.0)
            return [
                _ParentRotation(
                    parent, () if (matrix == np.eye(3)).all() else (self.graph.matrix(matrix),)
                )
            ]
        if frame.frame_class == FrameClass.CK:
            return self._pointing_steps(frame, rates)
        if frame.frame_class == FrameClass.PCK:
            parts = self._in_scope(self._catalog.chains.link("PCK", frame.class_id, frame.name))
            records = [record_times(segment) for segment, _ in parts]
            if any(times is None for times in records):
                return []
            jumps_et = np.concatenate([[], *records, *(used.bounds.ravel() for _, used in parts)])
            return [self._sampled_step(frame, None, rates, jumps_et)]
        family = frame.word("FAMILY") if frame.frame_class == FrameClass.DYNAMIC else ""
        if family and (family == "EULER" or frame.keyword("FREEZE_EPOCH")):
            return [self._sampled_step(frame, named_in(frame, "RELATIVE"), rates, np.empty(0))]
        if family in _OF_DATE:
            return [self._sampled_step(frame, None, rates, np.empty(0))]
        return [self._two_vector_step(frame, rates)] if family == "TWO-VECTOR" else []

    def _pointing_steps(self, frame: FrameInfo, rates: bool) -> list[_ParentRotation]:
        link, steps = self._catalog.chains.link("CK", frame.class_id, frame.name, rates), []
        for code, parts in self._grouped(link, lambda segment: segment.frame_code).items():
            spin = self._curve_node(Code.VECTORS, ck_curve, parts, True) if rates else None
            turn = self._curve_node(Code.ROTATIONS, ck_curve, parts, False)
            steps.append(_ParentRotation(frame_by_code(code), (turn,), spin))
        return steps

    def _sampled_step(
        self, frame: FrameInfo, parent: FrameInfo | None, rates: bool, jumps_et: FloatArray
    ) -> _ParentRotation:
        """For a frame whose turn to `parent` is smooth but at the jumps."""
        base = parent or self._catalog.frame("J2000")
        names = frame.name, base.name
        covered = self._catalog.chains.to_inertial(frame, rates).windows & self._scope.windows
        scope = replace(self._scope, windows=covered)
        spans = scope.clear_of(jumps_et[covered.contains(jumps_et)]).bounds

        def turns(et: FloatArray) -> FloatArray:
            return _quaternions.from_matrix(np.asarray(cyice.pxform_v(*names, et)))

        make = partial(self._scope.sampled, turns, spans, is_rotation=True)
        turn = self.graph.node(Code.ROTATIONS, curve=self._cached((names, rates), make))
        return _ParentRotation(
            parent, (turn,), self._sampled_spin(frame, base, spans) if rates else None
        )

    def _sampled_spin(self, frame: FrameInfo, base: FrameInfo, spans: FloatArray) -> Node:
        def spins(et: FloatArray) -> FloatArray:
            both = exact.sxform(Request(self._catalog, "nan"), frame, base, et)
            return (both[:, 3:, :3] @ both[:, :3, :3].swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]]

        make = partial(self._scope.sampled, spins, spans, is_rate=True)
        return self.graph.node(Code.VECTORS, curve=self._cached((frame, base, "spin"), make))

    def _two_vector_step(self, frame: FrameInfo, rates: bool) -> _ParentRotation:
        smallest_rad = (frame.keyword("ANGLE_SEP_TOL") or [_DEFAULT_SEPARATION_RAD])[0]
        vectors = (self._defining_vector(frame, role, rates) for role in ("PRI", "SEC"))
        triad = self.graph.node(Code.TRIAD, *vectors, numbers=[1.001 * np.sin(smallest_rad)])
        first, second = (
            np.eye(3)["XYZ".index(axis[-1])] * (-1 if "-" in axis else 1)
            for axis in (frame.word("PRI_AXIS"), frame.word("SEC_AXIS"))
        )
        matrices = (
            self.graph.matrix(np.array([first, second, np.cross(first, second)])),
            self._fitted(triad, (frame, rates, "axes")),
        )
        if not rates:
            return _ParentRotation(None, matrices)
        # Its spin is smooth wherever all the curves behind its axes are.
        known = self._catalog.chains.to_inertial(frame, rates).windows
        inner = known.longer_than(2 * _RATE_REACH_S).bounds + [_RATE_REACH_S, -_RATE_REACH_S]
        covered = Windows(inner) & self._scope.windows
        spans = _smooth_spans(replace(self._scope, windows=covered), (triad,)) + _INWARD_S
        return _ParentRotation(
            None, matrices, self._sampled_spin(frame, self._catalog.frame("J2000"), spans)
        )

    def _fitted(self, triad: Node, key: tuple) -> Node:
        """Return the triad as one curve of quaternions, where that is quicker to evaluate."""
        scope, graph = self._scope, self.graph
        if scope.row_count < _ROWS_TO_FIT or self._tolerance_rad < _TIGHTEST_TO_FIT_RAD:
            return triad
        spans = _smooth_spans(scope, (triad,)) + _INWARD_S
        if len(spans) * _ROWS_PER_FITTED_SPAN > scope.row_count:
            return triad
        sine = min(triad.numbers[0] + _SMALLEST_FITTED_SINE, 1)
        strict = graph.node(Code.TRIAD, *triad.inputs, numbers=[sine])
        rows = [graph.apply(strict, graph.vector(axis), inverse=True) for axis in np.eye(3)]
        whole = scope.windows.ends[None] - scope.origin_et
        program = Program.of(
            [Output(row, (row, row)) for row in rows], Piecewise.lines(whole, whole[:, 0], 1)
        )

        def turns(et: FloatArray) -> FloatArray:
            found, missed = np.empty((len(et), 9)), np.zeros(len(et), bool)
            running.run(
                program,
                _SAMPLE_ERROR_RAD,
                et - scope.origin_et,
                0,
                np.empty((len(et), 0)),
                found,
                missed,
            )
            return _quaternions.from_matrix(found.reshape(-1, 3, 3))

        def make() -> Piecewise:
            curve = scope.sampled(turns, spans, is_rotation=True)
            curve.intervals[:, ERROR] += 4 * _SAMPLE_ERROR_RAD  # Theirs, as the fit magnifies it.
            return curve

        curve = self._cached(key, make)
        unfitted_s = np.diff(spans).sum() - np.diff(curve.intervals[:, [START, STOP]]).sum()
        return graph.node(Code.ROTATIONS, curve=curve) if unfitted_s < 1e-3 else triad

    def _defining_vector(self, frame: FrameInfo, role: str, rates: bool) -> Node:
        """With `rates`, SPICE passes over CK segments that have none, and so must we."""
        kind = frame.word(f"{role}_VECTOR_DEF")
        if frame.word(f"{role}_ABCORR") not in ("", "NONE"):
            return self.graph.nothing()
        if kind == "CONSTANT":
            state = self.graph.vector(_constant_vector(frame, role)), self.graph.vector([0, 0, 0])
            return self.to_inertial(named_in(frame, f"{role}_FRAME"), state[: 1 + rates])[0]
        if kind not in ("OBSERVER_TARGET_POSITION", "OBSERVER_TARGET_VELOCITY"):
            return self.graph.nothing()
        target, observer = (
            find_body(frame.word(f"{role}_{end}")) for end in ("TARGET", "OBSERVER")
        )
        if kind == "OBSERVER_TARGET_POSITION":
            return self.offset(target, observer, rates)[0]
        within = named_in(frame, f"{role}_FRAME")
        velocity = self.from_inertial(within, self.offset(target, observer, rates=True))[1]
        return self.to_inertial(within, (velocity, self.graph.vector([0, 0, 0])))[0]

    def _in_scope(self, link: Link) -> list[tuple[Segment, Windows]]:
        first_et, last_et = self._scope.windows.ends
        pairs = zip(link.segments, link.winning_windows, strict=True)
        near = (
            (s, winning)
            for s, winning in pairs
            if winning and winning.starts[0] <= last_et and winning.stops[-1] >= first_et
        )
        return [
            (segment, used) for segment, winning in near if (used := winning & self._scope.windows)
        ]

    def _grouped(
        self, link: Link, key: Callable[[Segment], Any]
    ) -> dict[Any, list[tuple[Segment, Windows]]]:
        groups: dict[Any, list[tuple[Segment, Windows]]] = {}
        for segment, used in self._in_scope(link):
            groups.setdefault(key(segment), []).append((segment, used))
        return groups

    def _curve_node(
        self,
        code: Code,
        read: Callable[[Segment, Scope, bool], Piecewise],
        parts: list[tuple[Segment, Windows]],
        rates: bool,
    ) -> Node:
        def make() -> Piecewise:
            return Piecewise.joined(
                [read(s, replace(self._scope, windows=used), rates) for s, used in parts]
            )

        key = tuple((segment, used.bounds.tobytes()) for segment, used in parts), rates
        return self.graph.node(code, curve=self._cached(key, make))

    def _cached(self, key: tuple, make: Callable[[], Piecewise]) -> Piecewise:
        """Recent curves stay with the kernels, for further calls at the same times."""
        curves, key = self._catalog.curves, (key, self._scope.key)
        try:
            curve = curves.pop(key, None) or make()
        except (SpiceyError, KernelError):
            curve = EMPTY  # The exact path will say what is wrong, if it matters to any row.
        curves[key] = curve
        while (
            len(curves) > _CACHED_CURVES
            or sum(t.size_bytes for t in curves.values()) > _CACHED_CURVE_BYTES
        ):
            del curves[next(iter(curves))]
        return curve


def _smooth_spans(scope: Scope, nodes: State, kinks_et: ArrayLike = ()) -> FloatArray:
    """Return spans with no kink inside, and no knot of the nodes' curves."""
    edges = [curve.intervals[:, [START, STOP]] for node in nodes for curve in node.curves()]
    knots = np.concatenate([np.subtract(kinks_et, scope.origin_et), *map(np.ravel, edges)])
    spans = cut_at(scope.clear_of(np.empty(0)), knots)
    return spans[np.diff(spans)[:, 0] > 1e-3]


def _constant_vector(frame: FrameInfo, role: str) -> FloatArray:
    spec = frame.word(f"{role}_SPEC")
    if spec == "RECTANGULAR":
        return np.array(frame.keyword(f"{role}_VECTOR"), float)
    items = ("RA", "DEC") if spec == "RA/DEC" else ("LONGITUDE", "LATITUDE")
    angles = (frame.keyword(f"{role}_{item}")[0] for item in items)
    return spiceypy.latrec(
        1.0, *(spiceypy.convrt(a, frame.word(f"{role}_UNITS"), "RADIANS") for a in angles)
    )
