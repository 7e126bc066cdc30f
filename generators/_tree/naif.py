"""NAIF's generic kernels, cut down to what a tree needs."""

import datetime
import re
from pathlib import Path

import spiceypy

from tracers_frames._common.errors import InputError
from tracers_frames._common.windows import Windows
from tracers_frames._spice.kernel_files import inspect_kernel
from tracers_frames._spice.segments import Segment, open_daf, read_comments, read_segments
from tracers_frames.generators._writers.daf import new_kernel
from tracers_frames.generators._writers.provenance import Provenance

EARTH_PCK_ID = 3000
UPDATE_ADVICE = (
    "To update it, upgrade the naif-eop-high-prec package and build again, or pass a newer "
    "earth_latest_high_prec.bpc from NAIF with --earth-orientation."
)
# The Earth-Moon barycentre, the Sun, the Moon and the Earth.
_BODIES = (3, 10, 301, 399)
_last_cuts: dict[Path, tuple[object, bytes, Windows]] = {}


def last_measurement(earth_pck: Path) -> str:
    """Return the date that a NAIF Earth PCK's comments give for its last datum, or ""."""
    comments = "\n".join(read_comments(earth_pck))
    if stated := re.search(r"cut down: measured until\s+(\d{4}-\d\d-\d\d)", comments):
        return stated[1]
    match = re.search(r"last datum:\s*(\d{4} \w{3} \d\d)", comments)
    months = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
    if not match or match[1][5:8] not in months:
        return ""
    year, month, day = match[1].split()
    return datetime.date(int(year), months.index(month) // 3 + 1, int(day)).isoformat()


def coverage_of(pck: Path) -> Windows:
    return Windows([(segment.start, segment.stop) for segment in read_segments(pck)])


def is_cut_from(part: Path, source: Path) -> bool:
    """Compare the last record, in which any two predictions differ most."""
    last = read_segments(part)[-1]
    size = int(last.read(-2, 1)[0])
    record = last.read(-4 - size, size)
    for segment in reversed(read_segments(source)):
        first_et, record_s, other_size, count = segment.read(-4, 4)
        place = (record[0] - first_et) // record_s
        if 0 <= place < count and other_size == size:
            return bool((segment.read(int(place) * size, size)[2:] == record[2:]).all())
    return False


def pck_class_ids(path: Path) -> set[int]:
    if inspect_kernel(path).kind != "PCK":
        raise InputError(f"{path} is not a binary PCK. Give a .bpc file from NAIF.")
    return {segment.subject for segment in read_segments(path)}


def cut(source: Path, target: Path, span: Windows) -> Windows:
    """Copy the part of NAIF's planets or Earth orientation that is in `span`; return its coverage.

    SPICE writes slowly, and most trees span the same years, so each file's last cut is kept.
    """
    file = inspect_kernel(source)
    key = file, span.bounds.tobytes()
    last = _last_cuts.get(source)
    if last is not None and last[0] == key:
        target.write_bytes(last[1])
        return last[2]
    coverage = (_cut_planets if file.kind == "SPK" else _cut_earth_orientation)(
        source, target, span
    )
    _last_cuts[source] = key, target.read_bytes(), coverage
    return coverage


def _cut_planets(source: Path, target: Path, span: Windows) -> Windows:
    provenance = Provenance("JPL's DE440, cut down and otherwise unchanged", [(source.name, "")])
    with (
        new_kernel(target, "SPK", "Sun, Earth and Moon", provenance) as file,
        open_daf(source) as handle,
    ):
        for segment in read_segments(source):
            for start_et, stop_et in _overlap(segment, span) if segment.subject in _BODIES else ():
                spiceypy.spksub(
                    handle, segment.descriptor, segment.name, start_et, stop_et, file.handle
                )
                file.added(Windows([start_et, stop_et]))
    return file.coverage


def _cut_earth_orientation(source: Path, target: Path, span: Windows) -> Windows:
    """Copy whole Chebyshev records, since SPICE has no spksub for PCKs."""
    status = f"NAIF's, cut down: measured until {last_measurement(source)}, then predicted"
    provenance = Provenance(status, [(source.name, "")], notes=[UPDATE_ADVICE])
    with new_kernel(target, "PCK", "Earth orientation", provenance) as file:
        for segment in read_segments(source):
            for start_et, stop_et in _overlap(segment, span):
                first_et, record_s, size, count = segment.read(-4, 4)
                first = int((start_et - first_et) // record_s)
                last = min(int((stop_et - first_et) // record_s), int(count) - 1)
                records = segment.read(first * int(size), (last - first + 1) * int(size))
                coefficients = records.reshape(-1, int(size))[:, 2:]
                begin_et = first_et + first * record_s
                spiceypy.pckw02(
                    *(file.handle, segment.subject, spiceypy.frmnam(segment.frame_code)),
                    *(start_et, stop_et, segment.name, record_s, len(coefficients)),
                    *(coefficients.shape[1] // 3 - 1, coefficients.ravel(), begin_et),
                )
                file.added(Windows([start_et, stop_et]))
    return file.coverage


def _overlap(segment: Segment, span: Windows) -> Windows:
    return (Windows([segment.start, segment.stop]) & span).longer_than(0)
