"""The record of kernels that goes into an output file."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.time.time import Time, counted, counts_of, to_et
from tracers_frames._common.windows import Windows
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.kernel_files import KernelFile, LoadList, naif_files
from tracers_frames._spice.links import Chain

ATTRIBUTE = "TRACERS_frames_provenance"


def used_kernels(catalog: Catalog, chain: Chain, time: Time) -> dict[Path, str]:
    """Map each binary kernel in use from the first time to the last to what it supplied."""
    count, values, _ = counts_of(time)
    values = values[~time.missing]
    if not values.size:
        return {}
    ends = counted(count, np.array([values.min(), values.max()]))
    span = Windows(to_et(ends, catalog.leap_seconds))
    used = {}
    for link in chain.links:
        for segment, winning in zip(link.segments, link.winning_windows, strict=True):
            overlaps = (
                winning
                and winning.starts[0] <= span.stops[0]
                and winning.stops[-1] >= span.starts[0]
            )
            if overlaps and winning & span:
                quality = (segment.quality or "").replace("modelled", "MODELLED, not measured")
                used[segment.path] = ", ".join(filter(None, (link.name, quality)))
    return used


def kernel_provenance(load_list: LoadList, used: Mapping[Path, str]) -> list[str]:
    """Return a line for each meta-kernel and text kernel, and each binary kernel in `used`."""
    lines = [
        f"{path.name} (meta-kernel) SHA-256 {file_sha256(path)}" for path in load_list.meta_kernels
    ]
    lines, seen = [*load_list.inputs, *lines], set()
    for file in reversed(load_list.files):
        if file.path in used or (file.kind == "text" and file.path.suffix != ".ti"):
            role = f" ({used[file.path]})" if file.path in used else ""
            # NAIF's files are large, and known by name.
            sha256 = "" if file in naif_files()[1:] else f" SHA-256 {kernel_sha256(file)}"
            if not sha256 or sha256 not in seen:
                lines.append(f"{file.path.name}{role}{sha256}")
            seen.add(sha256)
    return lines


@lru_cache(maxsize=256)
def kernel_sha256(file: KernelFile) -> str:
    return file_sha256(file.path)
