"""Attitude into CKs of TSCS and TSB."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import apply, triad
from tracers_frames._ground.hashes import fingerprint
from tracers_frames._ground.windows import Windows
from tracers_frames._kernel_set import KernelSet, engine_of
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators._arcs import AttitudeArc, AttitudeFile
from tracers_frames.generators._inputs.attitude_series import derived_rates
from tracers_frames.generators._inputs.reading import InputOptions
from tracers_frames.generators._mission import Satellite
from tracers_frames.generators._tree import records
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._writers.ck import Pointing, read_pointing, write_pointing
from tracers_frames.generators._writers.daf import new_kernel, segment_name
from tracers_frames.generators._writers.provenance import Provenance

_X = np.array([1.0, 0.0, 0.0])


def write_attitude(
    draft: Draft,
    kernels: KernelSet,
    craft: Satellite,
    source: AttitudeFile,
    options: InputOptions,
    wanted: Windows,
) -> Windows:
    """Add one file's attitude unless the tree has it, and return the times that it covers."""
    arcs = [kept for arc in source.arcs if (kept := arc.clipped(*wanted.bounds[0]))]
    span = Windows([arc.et[[0, -1]] for arc in arcs])
    arrays = (array for a in source.arcs for array in (a.et, a.quaternions, a.rates_rad_s))
    key = fingerprint(source.quality, *arrays)
    stored = records.stored_windows(draft.manifest.of_role("attitude", craft.name))
    if not span or records.is_stored(stored, key, span):
        return span
    origin = records.input_record(source, "attitude", craft.name, options)
    note = (
        "" if all(arc.rates_given for arc in arcs) else "No rates were given, so TSB equals TSCS."
    )
    provenance = records.provenance_of(source.quality, [origin], "not used", note)
    staged = draft.stage(records.data_name(craft.name, "attitude", source.quality, span, ".bc"))
    name = segment_name(source.quality, f"attitude from {source.format}")
    title = f"{craft.name} attitude, {source.quality}"
    with engine_of(kernels).request(), new_kernel(staged, "CK", title, provenance) as file:
        for part, own_arcs in (("TSCS", arcs), ("TSB", [_spin_frame(arc) for arc in arcs])):
            for pointing in linear_pointings(craft.frame_ids[part], name, own_arcs):
                write_pointing(file, pointing)
    draft.add_input(origin)
    draft.add(
        staged,
        "attitude",
        coverage=file.coverage,
        satellite=craft.name,
        quality=source.quality,
        inputs=[origin.sha256],
        pieces=[(key, float(span.starts[0]), float(span.stops[-1]))],
    )
    return span


def linear_pointings(ck_id: int, name: str, arcs: Sequence[AttitudeArc]) -> Iterator[Pointing]:
    """Put arcs that follow one another into one segment, with a gap between each two."""
    breaks = [n for n in range(1, len(arcs)) if arcs[n].et[0] <= arcs[n - 1].et[-1] + 1e-5]
    for first, last in zip([0, *breaks], [*breaks, len(arcs)], strict=True):
        group = arcs[first:last]
        yield Pointing(
            ck_id,
            name,
            np.concatenate([arc.et for arc in group]),
            np.concatenate([arc.quaternions for arc in group]),
            np.concatenate([arc.rates_rad_s for arc in group]),
            first_rows=np.cumsum([0, *(len(arc.et) for arc in group[:-1])]),
        )


def retime_attitude(draft: Draft, before: KernelSet, after: KernelSet, old: FileRecord) -> None:
    """Write a CK again for a new SCLK, which would otherwise shift its times."""
    with engine_of(before).request():
        pointings = [read_pointing(segment) for segment in read_segments(draft.path_of(old))]
    assert old.satellite is not None and old.quality is not None
    note = "The same attitude at the same times, encoded for a new SCLK."
    provenance = Provenance(old.quality, [(old.path, old.sha256)], notes=[note])
    staged = draft.stage(
        records.data_name(old.satellite, "attitude", old.quality, old.windows, ".bc")
    )
    title = f"{old.satellite} attitude, {old.quality}"
    with engine_of(after).request(), new_kernel(staged, "CK", title, provenance) as file:
        for pointing in pointings:
            write_pointing(file, pointing)
    kept = {key: getattr(old, key) for key in ("satellite", "quality", "inputs", "pieces")}
    draft.add(staged, "attitude", replaces=old, coverage=old.windows, **kept)


def _spin_frame(arc: AttitudeArc) -> AttitudeArc:
    """Return TSB: Z along the given angular velocity, X toward the body's X."""
    if not arc.rates_given:
        return arc
    axes = triad(arc.rates_rad_s, _X)
    # At rest, or turning about X itself, the body has no spin frame but its own.
    axes[np.isnan(axes).any(axis=(1, 2))] = np.eye(3)
    offsets = _quaternions.from_axes(axes)
    rates = apply(axes, arc.rates_rad_s)
    if len(arc.et) > 1:
        rates += derived_rates(arc.et, offsets)
    return replace(
        arc, quaternions=_quaternions.multiply(arc.quaternions, offsets), rates_rad_s=rates
    )
