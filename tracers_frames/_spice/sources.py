"""Which kernel answered for which times."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracers_frames._common.intervals import Interval, to_intervals
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import Windows
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.links import Chain


@dataclass(frozen=True)
class Source:
    """A binary kernel, the frame or body that it supplies, and when SPICE takes it from there.

    `quality` is "measured", "predicted" or "modelled"; None where the kernel does not say.
    """

    path: Path
    supplies: str
    quality: Quality | None
    intervals: tuple[Interval, ...]


def find_sources(catalog: Catalog, chain: Chain, et: FloatArray | None) -> list[Source]:
    """Return the kernels that the chain uses, at the times `et` if given. They must be loaded."""
    ordered = None if et is None else np.sort(et[~np.isnan(et)])
    found: dict[tuple[Path, str, Quality | None], list[Windows]] = {}
    for link in chain.links:
        for segment, winning in zip(link.segments, link.winning_windows, strict=True):
            used = winning & chain.windows
            if ordered is not None:
                before = np.searchsorted(ordered, used.starts, side="left")
                used = Windows(used.bounds[np.searchsorted(ordered, used.stops, "right") > before])
            if used:
                key = (segment.path, link.name, segment.quality)
                found.setdefault(key, []).append(used)
    return [
        Source(*key, tuple(to_intervals(join_touching(parts), catalog.leap_seconds)))
        for key, parts in found.items()
    ]


def join_touching(parts: list[Windows]) -> Windows:
    """Unite windows, also across the single instant that a neighbour's priority took away."""
    united = Windows.union(parts)
    after = np.nextafter(united.stops, np.inf)
    touching = np.isin(after, united.starts)
    return Windows(np.column_stack([united.starts, np.where(touching, after, united.stops)]))
