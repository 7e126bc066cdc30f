"""NAIF's generic kernels, cut down to what a tree needs."""

import datetime
import re
from pathlib import Path

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.foreign_files import refuse_foreign_content
from tracers_frames._common.windows import Windows
from tracers_frames._spice.kernel_files import inspect_kernel
from tracers_frames._spice.segments import Segment, read_comments, read_segments
from tracers_frames.generators._writers.daf import new_kernel
from tracers_frames.generators._writers.provenance import Provenance

EARTH_PCK_ID = 3000
UPDATE_ADVICE = (
    "To update it, upgrade the naif-eop-high-prec package and build again, or pass a newer "
    "earth_latest_high_prec.bpc from NAIF with --earth-orientation."
)
# The Earth-Moon barycentre, the Sun, the Moon and the Earth.
_BODIES = (3, 10, 301, 399)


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
        with path.open("rb") as stream:
            refuse_foreign_content(stream.read(2**16), str(path))
        raise InputError(f"{path} is not a binary PCK. Give a .bpc file from NAIF.")
    return {segment.subject for segment in read_segments(path)}


def cut(source: Path, target: Path, span: Windows) -> Windows:
    """Copy the part of NAIF's planets or Earth orientation that is in `span`; return its coverage.

    Both are of type 2. Whole Chebyshev records are copied at once, since spksub is slow and has no
    counterpart for PCKs.
    """
    segments, inputs = read_segments(source), [(source.name, "")]
    kind = segments[0].kind
    if kind == "SPK":
        segments = [segment for segment in segments if segment.subject in _BODIES]
        title = "Sun, Earth and Moon"
        provenance = Provenance("JPL's DE440, cut down and otherwise unchanged", inputs)
    else:
        status = f"NAIF's, cut down: measured until {last_measurement(source)}, then predicted"
        title, provenance = "Earth orientation", Provenance(status, inputs, notes=[UPDATE_ADVICE])
    with new_kernel(target, kind, title, provenance) as file:
        for segment in segments:
            for ends_et in _overlap(segment, span):
                first_et, record_s, size, count = segment.read(-4, 4)
                first, last = (int(min((et - first_et) // record_s, count - 1)) for et in ends_et)
                records = segment.read(first * int(size), (last - first + 1) * int(size))
                trailer = [first_et + first * record_s, record_s, size, last - first + 1]
                descriptor = np.append(ends_et, segment.descriptor[2:])
                data = np.append(records, trailer)
                file.add_segment(descriptor, segment.name, data, Windows(ends_et))
    return file.coverage


def _overlap(segment: Segment, span: Windows) -> Windows:
    return (Windows([segment.start, segment.stop]) & span).longer_than(0)
