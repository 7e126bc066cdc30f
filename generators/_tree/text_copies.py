"""A tree's CKs as msopck tables."""

import logging
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import FloatArray
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.segments import Segment, read_segments, segment_windows
from tracers_frames._spice.sources import join_touching
from tracers_frames.generators._fitting.tabulation import divided
from tracers_frames.generators._static.kernel_list import MODEL_CLOCK_KERNEL
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._tree.records import LARGE_ERROR_ARCSEC
from tracers_frames.generators._writers.ck import Pointing, read_pointing
from tracers_frames.generators._writers.msopck import write_msopck
from tracers_frames.generators._writers.provenance import Provenance

_LARGEST_TURN_RAD = np.radians(120)
_WANTED_LOSS_ARCSEC = 1.0
_MOST_ROWS_PER_S = 4.1


def write_text_copy(draft: Draft, ck: FileRecord) -> None:
    """Write a table and a set-up for each frame. Their kernel paths start at the tree's root."""
    manifest = draft.manifest
    if manifest.find("text", ck.path):
        return
    satellite = (ck.satellite or "").lower()
    clock = manifest.find("definitions", MODEL_CLOCK_KERNEL)
    if ck.role == "attitude":
        clock = manifest.find("clock", satellite.upper()) or manifest.find(
            "definitions", f"{satellite}.tsc"
        )
    frames = manifest.find("definitions", f"{satellite or 'earth'}.tf")
    needed = {"LSK": manifest.find("leap_seconds"), "SCLK": clock, "FRAMES": frames}
    paths = {kind: record.path for kind, record in needed.items() if record}
    segments = read_segments(draft.path_of(ck))
    with draft.kernels([ck]) as kernels, furnished(kernels):
        copies = {
            spiceypy.frmnam(subject).lower(): _linear_copy(
                [s for s in segments if s.subject == subject]
            )
            for subject in dict.fromkeys(segment.subject for segment in segments)
        }
    for name, (pointing, loss_arcsec) in copies.items():
        loss = (
            f"msopck joins rows by the shortest turn, which is up to {loss_arcsec:.2g} arcsec "
            "from the CK."
        )
        provenance = Provenance(ck.quality or "model", [(ck.path, ck.sha256)], notes=[loss])
        stem = PurePosixPath(ck.path).stem.rpartition("_v")[0]
        if ck.role == "attitude":
            stem = stem.replace(f"{satellite}_attitude", name)
        table, setup = (draft.stage(f"{stem}{end}.txt") for end in ("", "_msopck"))
        write_msopck(table, setup, [pointing], paths, provenance)
        for staged in (table, setup):
            draft.add(staged, "text", key=ck.path, satellite=ck.satellite, quality=ck.quality)
        if loss_arcsec > 0.1:
            level = logging.WARNING if loss_arcsec > LARGE_ERROR_ARCSEC else logging.INFO
            logging.getLogger("tracers_frames").log(level, "text/%s: %s", table.name, loss)


def _linear_copy(segments: list[Segment]) -> tuple[Pointing, float]:
    """Return rows of SPICE's own answers, and the largest arcseconds lost between them."""
    pointings = [read_pointing(segment) for segment in segments]
    parents = {pointing.parent for pointing in pointings}
    first = replace(pointings[0], parent=parents.pop() if len(parents) == 1 else "J2000")
    windows = join_touching([segment_windows(segment) for segment in segments])
    # A patch's own rows are no more than a way to write its polynomial.
    knots = [
        p.et for p in pointings if p.method != "lagrange" or len(p.et) != 8 * len(p.first_rows)
    ]
    knots_et = np.unique(np.concatenate([windows.bounds.ravel(), *knots]))
    knots_et = knots_et[windows.contains(knots_et) & (np.diff(knots_et, prepend=-np.inf) > 1e-5)]
    is_inside = windows.contains((knots_et[:-1] + knots_et[1:]) / 2)
    frame = spiceypy.frmnam(first.ck_id)

    def sampled(parts: FloatArray) -> tuple[Pointing, float]:
        et = divided(knots_et, parts * is_inside)
        states = cyice.sxform_v(frame, first.parent, et)
        skew = states[:, :3, :3].swapaxes(1, 2) @ states[:, 3:, :3]
        values = _quaternions.from_matrix(states[:, :3, :3]), skew[:, [2, 0, 1], [1, 2, 0]]
        middles_et = (et[:-1] + et[1:]) / 2
        joined = windows.contains(middles_et)
        copy = Pointing(
            first.ck_id,
            first.name,
            et,
            *values,
            "linear",
            first.parent,
            np.flatnonzero(np.append(True, ~joined)),
        )
        middles_et = middles_et[joined][:: 1 + len(et) // 50_000]
        truth = _quaternions.from_matrix(
            cyice.pxform_v(frame, first.parent, np.ascontiguousarray(middles_et))
        )
        lost_rad = _quaternions.angle_rad(_quaternions.between(copy.at(middles_et)[0], truth))
        return copy, float(np.degrees(lost_rad.max(initial=0)) * 3600)

    fastest_rad_s = max(np.linalg.norm(p.rates_rad_s, axis=1).max() for p in pointings)
    parts = np.ceil(np.diff(knots_et) * fastest_rad_s / _LARGEST_TURN_RAD).clip(1)
    copy, loss_arcsec = sampled(parts)
    # The loss falls with the square of the step.
    finer = min(
        np.ceil(np.sqrt(loss_arcsec / _WANTED_LOSS_ARCSEC)),
        max(1, _MOST_ROWS_PER_S * windows.duration_s // len(copy.et)),
    )
    return sampled(parts * finer) if finer > 1 else (copy, loss_arcsec)
