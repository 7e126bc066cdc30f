"""What each kind of call computes, and the lengths against which its tolerance is an angle."""

import numpy as np

from tracers_frames._spice.chains import ChainFinder
from tracers_frames._spice.frame_info import FrameInfo
from tracers_frames._tolerance.compose import Composer, State
from tracers_frames._tolerance.program import Code, Output


def matrices(source: FrameInfo, target: FrameInfo, composer: Composer) -> list[Output]:
    axes = [composer.graph.vector(axis) for axis in np.eye(3)]
    rows = [
        composer.from_inertial(source, composer.to_inertial(target, (axis,)))[0] for axis in axes
    ]
    return [Output(row, (row, row)) for row in rows]


def vectors(source: FrameInfo, target: FrameInfo, composer: Composer) -> list[Output]:
    (turned,) = composer.from_inertial(target, composer.to_inertial(source, inputs(composer, 1)))
    return [Output(turned, (turned, turned))]


def places(
    body: int, observer: int, frame: FrameInfo, rates: bool, composer: Composer
) -> list[Output]:
    inertial = composer.offset(body, observer, rates)
    seen = composer.from_inertial(frame, inertial)
    return [
        Output(vector, (vector, in_j2000)) for vector, in_j2000 in zip(seen, inertial, strict=True)
    ]


def points(
    chains: ChainFinder,
    source: FrameInfo,
    target: FrameInfo,
    km_per_unit: float,
    rates: bool,
    composer: Composer,
) -> list[Output]:
    graph, bodies = composer.graph, [source.centre, target.centre]
    offset: State = (graph.vector([0, 0, 0]),) * (1 + rates)
    for place, sign in enumerate((1, -1)) if source.centre != target.centre else ():
        if mount := chains.renumbered_mount(bodies[place]):
            bodies[place], frame, state_km = mount
            halves = tuple(map(graph.vector, state_km.reshape(2, 3)[: 1 + rates]))
            offset = composer.add(offset, composer.to_inertial(frame, halves), sign)
    offset = composer.add(offset, composer.offset(bodies[0], bodies[1], rates))
    offset = tuple(graph.scale(vector, 1 / km_per_unit) for vector in offset)
    given = inputs(composer, 1 + rates)
    inertial = composer.add(composer.to_inertial(source, given), offset)
    moved = composer.from_inertial(target, inertial)
    outputs = [Output(moved[0], (given[0], offset[0]))]
    return [*outputs, Output(moved[1], (moved[1], inertial[1]))] if rates else outputs


def inputs(composer: Composer, count: int) -> State:
    return tuple(composer.graph.node(Code.INPUT, numbers=[3 * place]) for place in range(count))
