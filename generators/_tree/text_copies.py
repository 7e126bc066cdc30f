"""A tree's CKs as msopck tables."""

from pathlib import PurePosixPath

import spiceypy

from tracers_frames._kernel_set import engine_of
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators._static.kernel_list import MODEL_CLOCK_KERNEL
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._writers.ck import Pointing, read_pointing
from tracers_frames.generators._writers.msopck import write_msopck
from tracers_frames.generators._writers.provenance import Provenance


def write_text_copy(draft: Draft, ck: FileRecord) -> None:
    """Write a table and a set-up for each frame. Their kernel paths start at the tree's root."""
    manifest = draft.manifest
    if manifest.find("text", ck.path):
        return
    own = (ck.satellite or "").lower()
    clock = manifest.find("definitions", MODEL_CLOCK_KERNEL)
    if ck.role == "attitude":
        clock = manifest.find("clock", own.upper()) or manifest.find("definitions", f"{own}.tsc")
    frames = manifest.find("definitions", f"{own or 'earth'}.tf")
    needed = {"LSK": manifest.find("leap_seconds"), "SCLK": clock, "FRAMES": frames}
    paths = {kind: record.path for kind, record in needed.items() if record}
    provenance = Provenance(ck.quality or "model", [(ck.path, ck.sha256)])
    with draft.kernels() as kernels, engine_of(kernels).request():
        tables: list[list[Pointing]] = []
        for pointing in map(read_pointing, read_segments(draft.path_of(ck))):
            last = tables[-1][-1] if tables else None
            if (
                last is None
                or last.ck_id != pointing.ck_id
                or pointing.et[0] < last.windows.stops[-1] - 1e-5
            ):
                tables.append([])
            tables[-1].append(pointing)
        names = [spiceypy.frmnam(pointings[0].ck_id).lower() for pointings in tables]
    for name, pointings in zip(names, tables, strict=True):
        stem = PurePosixPath(ck.path).stem.rpartition("_v")[0]
        if ck.role == "attitude":
            stem = stem.replace(f"{own}_attitude", name)
        table, setup = (draft.stage(f"{stem}{end}.txt") for end in ("", "_msopck"))
        write_msopck(table, setup, pointings, paths, provenance)
        for staged in (table, setup):
            draft.add(staged, "text", key=ck.path, satellite=ck.satellite, quality=ck.quality)
