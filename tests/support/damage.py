"""Damage a tree's kernel so that every hash still agrees."""

import hashlib

import numpy as np

from tracers_frames._spice.segments import read_segments


def records_of(kernel, segment=0):
    """Return a copy of the states of an SPK segment, or the quaternions and rates of a CK's."""
    found = read_segments(kernel)[segment]
    count, width = int(found.read(-1, 1)[0]), 6 if found.kind == "SPK" else 7
    return found.read(0, count * width).reshape(count, width)


def with_records(kernel, records, segment=0):
    """Write those records over the segment's, and bring the manifests up to date."""
    before = kernel.read_bytes()
    start = 8 * (read_segments(kernel)[segment].first_address - 1)
    data = np.ascontiguousarray(records).tobytes()
    after = before[:start] + data + before[start + len(data) :]
    kernel.unlink()  # SPICE may still have the old file open.
    kernel.write_bytes(after)
    old, new = (hashlib.sha256(content).hexdigest() for content in (before, after))
    for manifest in kernel.parents[1].rglob("manifest*.json"):
        manifest.write_text(manifest.read_text().replace(old, new))
