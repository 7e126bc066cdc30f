"""Orbit files into SPKs."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tracers_frames._common.hashes import fingerprint
from tracers_frames._common.types import QUALITIES, Quality
from tracers_frames._common.windows import Windows
from tracers_frames._data import element_sets
from tracers_frames._data.element_sets import ElementSet
from tracers_frames._kernel_set import KernelSet
from tracers_frames.generators._arcs import CopiedSegment, OrbitArc, OrbitFile
from tracers_frames.generators._fitting import orbit_error
from tracers_frames.generators._inputs import elements
from tracers_frames.generators._inputs.reading import InputOptions
from tracers_frames.generators._mission import Satellite
from tracers_frames.generators._tree import records
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.edges import keep_edges
from tracers_frames.generators._writers.daf import new_kernel, segment_name
from tracers_frames.generators._writers.spk import write_arc

_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class Piece:
    """A segment to be. It is sampled only if the tree lacks it."""

    key: str
    start_et: float
    stop_et: float
    sample: Callable[[KernelSet], OrbitArc | CopiedSegment]

    @property
    def span(self) -> Windows:
        return Windows([self.start_et, self.stop_et])


@dataclass(frozen=True)
class OrbitPlan:
    """One SPK to be: from one file, or from all the element sets of one quality."""

    files: Sequence[OrbitFile]
    quality: Quality
    pieces: Sequence[Piece]
    wanted: Windows

    @property
    def span(self) -> Windows:
        return Windows([(piece.start_et, piece.stop_et) for piece in self.pieces])


def plan_orbits(
    draft: Draft,
    craft: Satellite,
    files: Sequence[OrbitFile],
    options: InputOptions,
    wanted: Windows,
) -> list[OrbitPlan]:
    plans = []
    for quality in QUALITIES:
        if with_sets := [file for file in files if file.element_sets and file.quality == quality]:
            pieces = _element_pieces(draft, craft, with_sets, options.tle_reach_days, wanted)
            plans.append(OrbitPlan(with_sets, quality, list(pieces), wanted))
    for file in (file for file in files if file.arcs):
        arcs = [
            (fingerprint(file.quality, *arc.content), part)
            for arc in file.arcs
            if (part := arc.clipped(*wanted.bounds[0]))
        ]
        parts = [Piece(key, a.start_et, a.stop_et, partial(_ready, a)) for key, a in arcs]
        plans.append(OrbitPlan([file], file.quality, parts, wanted))
    return plans


def write_orbit(
    draft: Draft, kernels: KernelSet, craft: Satellite, plan: OrbitPlan, options: InputOptions
) -> None:
    alike = draft.manifest.of_role("orbit", craft.name)
    stored = records.stored_windows(alike)
    pieces = [
        piece for piece in plan.pieces if not records.is_stored(stored, piece.key, piece.span)
    ]
    if not pieces:
        return
    inputs = [records.input_record(file, "orbit", craft.name, options) for file in plan.files]
    from_elements = bool(plan.files[0].element_sets)
    if not from_elements and (lost := records.superseded(alike, inputs[0])):
        pieces = [
            Piece(piece.key, part.start_et, part.stop_et, partial(_ready, part))
            for piece in pieces
            for ends in piece.span - lost
            if not records.is_stored(stored, piece.key, Windows(ends))
            and (part := piece.sample(kernels).clipped(*ends))
        ]
        if not pieces:
            return
    method = "SGP4, blended with the tree's neighbouring element sets."
    arcs = [piece.sample(kernels) for piece in pieces]
    errors_m = [orbit_error.error_m(arc) for arc in arcs]
    error_m = records.rounded_error(max(errors_m))
    error = f"Between the input's rows, the error is at most about {error_m:g} m."
    provenance = records.provenance_of(
        plan.quality, inputs, "not used", method if from_elements else "", error
    )
    span = replace(plan, pieces=pieces).span
    staged = draft.stage(records.data_name(craft.name, "orbit", plan.quality, span, ".bsp"))
    kind = "element sets" if from_elements else plan.files[0].format
    name = segment_name(plan.quality, f"orbit from {kind}")
    with new_kernel(staged, "SPK", f"{craft.name} orbit, {plan.quality}", provenance) as file:
        for arc in arcs:
            write_arc(file, craft.naif_id, arc, name)
    for record in inputs:
        draft.add_input(record)
    added = draft.add(
        staged,
        "orbit",
        coverage=file.coverage,
        satellite=craft.name,
        quality=plan.quality,
        from_elements=from_elements,
        inputs=[record.sha256 for record in inputs],
        pieces=[(piece.key, piece.start_et, piece.stop_et) for piece in pieces],
        error_m=error_m,
    )
    keep_edges(draft, added, plan.files[0], plan.wanted)
    if records.large_error_advice(added):
        worst_et = _worst_et(arcs[errors_m.index(max(errors_m))])
        records.warn_of_large_error(plan.files[0].path, added, worst_et)


def _worst_et(arc: OrbitArc | CopiedSegment) -> float | None:
    """Return the start of the step with the largest error. One for a whole arc has no place."""
    if isinstance(arc, CopiedSegment) or arc.error_m is not None:
        return None
    plain = replace(arc, doubts_km=None)
    if arc.doubts_km is not None and 1000 * arc.doubts_km.max() >= orbit_error.error_m(plain):
        return float(np.clip(arc.et[arc.doubts_km.argmax()], arc.start_et, arc.stop_et))
    while (rows_et := plain.et[(plain.et > plain.start_et) & (plain.et < plain.stop_et)]).size:
        middle_et = rows_et[len(rows_et) // 2]
        halves = plain.clipped(-np.inf, middle_et), plain.clipped(middle_et, np.inf)
        plain = max(filter(None, halves), key=orbit_error.error_m)
    return plain.start_et


def _ready(arc: OrbitArc | CopiedSegment, kernels: KernelSet) -> OrbitArc | CopiedSegment:
    return arc


def _element_pieces(
    draft: Draft, craft: Satellite, files: Sequence[OrbitFile], reach_days: float, wanted: Windows
) -> Iterator[Piece]:
    """Join the new sets to all that the tree has seen, so that their order of arrival is moot."""
    quality = files[0].quality
    key = f"{craft.name} {quality}"
    given = [each for file in files for each in file.element_sets]
    known = [
        ElementSet(*values, origin=f"a set that {draft.root} already holds")  # type: ignore[misc]
        for values in draft.manifest.element_sets.get(key, [])
    ]
    history = element_sets.merged_history(given + known)
    draft.manifest.element_sets[key] = [list(element_sets.values_of(each)) for each in history]
    if merged := len(given) - len(element_sets.merged_history(given)):
        _log.info("%s: merged %d repeated or near-duplicate element sets.", files[0].path, merged)
    near = Windows(element_sets.epochs_et(given)[:, None] + [-1, element_sets.NEAR_DUPLICATE_S])
    is_given = dict(zip(history, near.contains(element_sets.epochs_et(history)), strict=True))
    for stretch in elements.stretches(history, reach_days):
        if any(is_given[each] for each in stretch.sets):
            span = Windows([stretch.start_et, stretch.stop_et]) & wanted
            for start_et, stop_et in span.longer_than(records.SLIVER_S):
                sample = partial(stretch.arc, start_et=start_et, stop_et=stop_et)
                yield Piece(fingerprint(quality, stretch.key), start_et, stop_et, sample)
