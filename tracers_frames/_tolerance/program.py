"""Vector operations on curves, in the order in which they run.

A vector has five components: x, y, z, its length and a bound on its error. A matrix has ten: nine
elements and a bound in radians. A NaN bound means that there is no value.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._tolerance.piecewise import Piecewise

COMPONENTS = 10


class Code(IntEnum):
    """`_loop.c` has the same numbers."""

    CONSTANT = 0
    INPUT = 1  # Three columns of the caller's rows.
    VECTORS = 2  # From a curve.
    ROTATIONS = 3  # From a curve of quaternions.
    APPLY = 4
    APPLY_INVERSE = 5
    ADD = 6  # Or subtract.
    SCALE = 7
    CROSS = 8
    TRIAD = 9  # Columns along the first vector, toward the second, and across both.
    EITHER_VECTOR = 10  # The second, or the first where that has no value.


@dataclass(frozen=True, eq=False)
class Node:
    code: Code
    inputs: tuple["Node", ...] = ()
    numbers: tuple[float, ...] = ()
    curve: Piecewise | None = None

    def curves(self) -> Iterator[Piecewise]:
        yield from (node.curve for node in _in_order([self]) if node.curve is not None)


@dataclass(frozen=True)
class Output:
    """A vector, kept if its error is within the tolerance times the longer of `scales`."""

    value: Node
    scales: tuple[Node, Node]


@dataclass
class Graph:
    """Makes nodes, and each only once."""

    _made: dict[tuple, Node] = field(default_factory=dict)

    def node(
        self,
        code: Code,
        *inputs: Node,
        numbers: Sequence[float] = (),
        curve: Piecewise | None = None,
    ) -> Node:
        key = code, inputs, tuple(numbers), curve
        return self._made.setdefault(key, Node(*key))

    def vector(self, values: ArrayLike) -> Node:
        return self.node(
            Code.CONSTANT, numbers=[*np.ravel(values), float(np.linalg.norm(values)), 0]
        )

    def matrix(self, values: FloatArray) -> Node:
        return self.node(Code.CONSTANT, numbers=[*values.ravel(), 1e-15])

    def nothing(self) -> Node:
        return self.node(Code.CONSTANT, numbers=[np.nan] * COMPONENTS)

    def add(self, one: Node, other: Node, sign: int = 1) -> Node:
        if self._is_zero(other):
            return one
        if self._is_zero(one):
            return self.scale(other, sign)
        return self.node(Code.ADD, one, other, numbers=[sign])

    def scale(self, vector: Node, factor: float) -> Node:
        is_same = factor == 1 or self._is_zero(vector)
        return vector if is_same else self.node(Code.SCALE, vector, numbers=[factor])

    def apply(self, matrix: Node | None, vector: Node, inverse: bool = False) -> Node:
        if matrix is None:
            return vector
        return self.node(Code.APPLY_INVERSE if inverse else Code.APPLY, matrix, vector)

    def either(self, vectors: Sequence[Node]) -> Node:
        merged = vectors[0] if vectors else self.nothing()
        for vector in vectors[1:]:
            merged = self.node(Code.EITHER_VECTOR, merged, vector)
        return merged

    @staticmethod
    def _is_zero(vector: Node) -> bool:
        return vector.code == Code.CONSTANT and not any(vector.numbers)


@dataclass(frozen=True)
class Program:
    """Each of `steps` is a code, the slots of its result and two inputs, a curve's place, and
    whether the result's length must be worked out.

    `outputs` has the slots of each value and its scales. The first curve is the clock.
    """

    steps: IntArray
    numbers: FloatArray
    outputs: IntArray
    curves: list[Piecewise]

    @classmethod
    def of(cls, outputs: Sequence[Output], clock: Piecewise) -> "Program":
        kept = [node for output in outputs for node in (output.value, *output.scales)]
        nodes = _in_order(kept)
        last_uses = {each: place for place, node in enumerate(nodes) for each in node.inputs}
        with_length = {
            *kept,
            *(each for node in nodes if node.code != Code.ADD for each in node.inputs),
        }
        slots: dict[Node, int] = {}
        free: list[int] = []
        steps, numbers, curves = [], np.zeros((len(nodes), COMPONENTS)), [clock]
        for place, node in enumerate(nodes):
            # Slots are reused, so that all of them stay in the processor's nearest cache.
            is_shared = node.code != Code.CONSTANT and free
            slots[node] = free.pop() if is_shared else len(set(slots.values()))
            inputs = [slots[each] for each in node.inputs]
            needs_length = node.code in (Code.VECTORS, Code.ADD, Code.CROSS) and node in with_length
            curve = len(curves) if node.curve else 0
            steps.append([node.code, slots[node], *[*inputs, 0, 0][:2], curve, needs_length])
            numbers[place, : len(node.numbers)] = node.numbers
            curves += [node.curve] if node.curve else []
            done = {n for n in node.inputs if last_uses[n] == place and n.code != Code.CONSTANT}
            free += sorted(slots[each] for each in done - set(kept))
        kept_slots = np.array([slots[node] for node in kept], np.int64).reshape(-1, 3)
        return cls(np.array(steps, np.int64), numbers, kept_slots, curves)


def _in_order(last: Sequence[Node]) -> list[Node]:
    found: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in found:
            for each in node.inputs:
                visit(each)
            found[node] = None

    for node in last:
        visit(node)
    return list(found)
