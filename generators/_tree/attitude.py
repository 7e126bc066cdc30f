"""Attitude into CKs of TSCS and TSB."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.hashes import file_sha256, fingerprint
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.time.time import Time
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._spice.segments import read_comments, read_segments
from tracers_frames.generators._arcs import AttitudeFile
from tracers_frames.generators._fitting.attitude_curve import ARCSEC
from tracers_frames.generators._fitting.spin_axis import spin_frame
from tracers_frames.generators._fitting.tabulation import segments_of, tabulate
from tracers_frames.generators._inputs.reading import InputOptions
from tracers_frames.generators._mission import Satellite
from tracers_frames.generators._tree import records
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._writers.ck import (
    Pointing,
    clock_error_rad,
    read_pointing,
    write_pointing,
)
from tracers_frames.generators._writers.daf import DafFile, new_kernel, segment_name
from tracers_frames.generators._writers.provenance import Provenance

_LARGEST_WOBBLE_DEG = 0.05
_SPIN_FRAME_NOTES = {
    "attitude": "Z of TSB is the mean spin axis, from the attitude's own motion.",
    "rates": "Z of TSB is along the given rates, with their noise taken out.",
    "body": "No rates were given, so TSB equals TSCS.",
}
_log = logging.getLogger("tracers_frames")


def write_attitude(
    draft: Draft,
    kernels: KernelSet,
    craft: Satellite,
    source: AttitudeFile,
    options: InputOptions,
    wanted: Windows,
    progress: Callable[[float, float], None],
) -> Windows:
    """Add one file's attitude unless the tree has it, and return the times that it covers."""
    arcs = [kept for arc in source.arcs if (kept := arc.clipped(*wanted.bounds[0]))]
    span = Windows([(arc.start_et, arc.stop_et) for arc in arcs])
    spin_axis = options.spin_axis or "rates"
    arrays = [array for a in source.arcs for array in (a.et, a.quaternions, a.rates_rad_s)]
    content = [file_sha256(source.path), options.source_id] if source.format == "CK" else arrays
    key = fingerprint(source.quality, spin_axis, *content)
    alike = draft.manifest.of_role("attitude", craft.name)
    stored = records.stored_windows(alike)
    if not span or records.is_stored(stored, key, span):
        return span
    origin, due = records.input_record(source, "attitude", craft.name, options), span
    if lost := records.superseded(alike, origin):
        arcs = [kept for arc in arcs for ends in wanted - lost if (kept := arc.clipped(*ends))]
        due = Windows([(arc.start_et, arc.stop_et) for arc in arcs])
        if not due or records.is_stored(stored, key, due):
            return span
    tables = tabulate(arcs, progress)
    offsets, wobbles_deg = zip(*(spin_frame(table, spin_axis) for table in tables), strict=True)
    worst = max(tables, key=lambda table: table.error_rad)
    name = segment_name(source.quality, f"attitude from {source.format}")
    pointings = [
        *segments_of(tables, craft.frame_ids["TSCS"], name),
        *segments_of(tabulate(offsets), craft.frame_ids["TSB"], name, spin_frame_parent(craft)),
    ]
    with furnished(kernels):
        error_arcsec = stated_arcsec(worst.error_rad / ARCSEC, pointings)
    has_rates = all(arc.rates_given for arc in arcs)
    notes = (
        f"Between the input's rows, the error is at most about {error_arcsec:g} arcsec.",
        _SPIN_FRAME_NOTES[
            "attitude" if spin_axis == "attitude" else "rates" if has_rates else "body"
        ],
    )
    provenance = records.provenance_of(source.quality, [origin], "not used", *notes)
    staged = draft.stage(records.data_name(craft.name, "attitude", source.quality, due, ".bc"))
    title = f"{craft.name} attitude, {source.quality}"
    with furnished(kernels), new_kernel(staged, "CK", title, provenance) as file:
        for pointing in pointings:
            write_pointing(file, pointing)
    warn_of_clock_steps(craft.name, file)
    draft.add_input(origin)
    record = draft.add(
        staged,
        "attitude",
        coverage=file.coverage,
        satellite=craft.name,
        quality=source.quality,
        inputs=[origin.sha256],
        pieces=[(key, float(due.starts[0]), float(due.stops[-1]))],
        error_arcsec=error_arcsec,
    )
    if not all(table.has_converged for table in tables):
        _log.warning(
            "%s had to be resampled, and that is still %s off.", source.path, record.stated_error
        )
    records.warn_of_large_error(source.path, record, worst.worst_et or worst.rows.et[0])
    wobble_deg = np.median(np.repeat(wobbles_deg, [len(table.rows.et) for table in tables]))
    if wobble_deg > _LARGEST_WOBBLE_DEG and spin_axis != "attitude":
        _log.warning(
            "%s: Z of TSB wobbles by %.2g deg in space, and TSS with it. That is a tone of %.0f nT "
            "in a despun field of 45,000 nT. --spin-axis attitude takes the steady axis instead.",
            *(source.path, wobble_deg, 45_000 * np.sin(np.radians(wobble_deg))),
        )
    return span


def stated_arcsec(error_arcsec: float, pointings: list[Pointing]) -> float:
    """Allow for the clock's steps, unless they are lost in rounding. Its SCLK must be loaded."""
    step_arcsec = clock_error_rad(pointings) / ARCSEC
    return records.rounded_error(error_arcsec + step_arcsec * (step_arcsec > 0.05))


def warn_of_clock_steps(satellite: str, file: DafFile) -> None:
    if not file.coverage:
        raise InputError(
            f"{satellite}'s clock steps at {describe_windows(file.lost)} UTC, and no attitude is "
            "left. Give a longer span, or an SCLK without that step."
        )
    if file.lost:
        _log.warning(
            "%s's clock steps, and gives the same ticks to two times. A CK cannot hold both, so "
            "the attitude has a gap of %.3g s in all: %s UTC. An SCLK without steps closes it.",
            *(satellite, file.lost.duration_s, describe_windows(file.lost)),
        )


def spin_frame_parent(craft: Satellite) -> str:
    """A CK names its parent by ID. GNC has the axes of TSCS, and finds it by name, so TSB follows
    even a TSCS to which a later FK gives another ID."""
    return craft.frame("GNC")


def retime_attitude(draft: Draft, before: KernelSet, after: KernelSet, old: FileRecord) -> None:
    """Write a CK again for a new SCLK, which would otherwise shift its times."""
    with furnished(before):
        pointings = [read_pointing(segment) for segment in read_segments(draft.path_of(old))]
    assert old.satellite is not None and old.quality is not None
    notes, error_arcsec = (
        ["The same attitude at the same times, encoded for a new SCLK."],
        old.error_arcsec,
    )
    with furnished(after):
        step_arcsec = stated_arcsec(0.0, pointings)
    if error_arcsec is not None and step_arcsec > error_arcsec:
        error_arcsec = step_arcsec
        notes.append(f"At that clock's steps, the error is up to {step_arcsec:g} arcsec.")
    provenance = Provenance(old.quality, [(old.path, old.sha256)], notes=notes)
    comments = ["", *read_comments(draft.path_of(old))]
    staged = draft.stage(
        records.data_name(old.satellite, "attitude", old.quality, old.windows, ".bc")
    )
    title = f"{old.satellite} attitude, {old.quality}"
    with furnished(after), new_kernel(staged, "CK", title, provenance, comments) as file:
        for pointing in pointings:
            write_pointing(file, pointing)
    warn_of_clock_steps(old.satellite, file)
    kept = {key: getattr(old, key) for key in ("satellite", "quality", "inputs", "pieces")}
    parts = [_retimed_part(part, file.lost, step_arcsec) for part in old.parts]
    coverage = old.windows - file.lost
    draft.add(
        staged,
        "attitude",
        replaces=old,
        coverage=coverage,
        error_arcsec=error_arcsec,
        parts=parts,
        **kept,
    )


def _retimed_part(part: FileRecord, lost: Windows, step_arcsec: float) -> FileRecord:
    kept = (part.windows - lost).bounds
    return replace(
        part,
        coverage_et=kept.tolist(),
        coverage=Time.from_et(kept).iso(3).tolist(),
        error_arcsec=None if part.error_arcsec is None else max(part.error_arcsec, step_arcsec),
    )
