"""Sets of closed intervals of ephemeris time."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._ground.time.time import FIRST_ET, LAST_ET
from tracers_frames._ground.types import BoolArray


class Windows:
    """Sorted, disjoint, closed intervals. Overlapping or touching input is merged."""

    def __init__(self, bounds: ArrayLike = ()) -> None:
        pairs = np.asarray(bounds, dtype=float).reshape(-1, 2)
        pairs = pairs[pairs[:, 0] <= pairs[:, 1]]
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        reach = np.maximum.accumulate(pairs[:, 1])
        opens = np.ones(len(pairs), dtype=bool)
        opens[1:] = pairs[1:, 0] > np.nextafter(reach[:-1], np.inf)
        self.starts, self.stops = pairs[opens, 0], reach[np.roll(opens, -1)]

    @classmethod
    def union(cls, parts: Iterable["Windows"]) -> "Windows":
        return cls(np.concatenate([np.empty((0, 2)), *(part.bounds for part in parts)]))

    @property
    def bounds(self) -> np.ndarray:
        return np.column_stack([self.starts, self.stops])

    @property
    def ends(self) -> np.ndarray:
        """The first start and the last stop."""
        return np.array([self.starts[0], self.stops[-1]])

    @property
    def duration_s(self) -> float:
        return float((self.stops - self.starts).sum())

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.starts.tolist(), self.stops.tolist(), strict=True)

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: "Windows") -> "Windows":
        return Windows.union([self, other])

    def __and__(self, other: "Windows") -> "Windows":
        first = np.searchsorted(other.stops, self.starts, side="left")
        counts = np.searchsorted(other.starts, self.stops, side="right") - first
        mine = np.repeat(np.arange(len(self)), counts)
        theirs = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        starts = np.maximum(self.starts[mine], other.starts[theirs])
        return Windows(np.column_stack([starts, np.minimum(self.stops[mine], other.stops[theirs])]))

    def __sub__(self, other: "Windows") -> "Windows":
        after = np.append(-np.inf, np.nextafter(other.stops, np.inf))
        before = np.append(np.nextafter(other.starts, -np.inf), np.inf)
        return self & Windows(np.column_stack([after, before]))

    def contains(self, et: ArrayLike) -> BoolArray:
        """Tell which times are inside; NaN is not."""
        times = np.asarray(et)
        if len(self) == 1:
            return (times >= self.starts[0]) & (times <= self.stops[0])
        started = np.searchsorted(self.starts, times, side="right")
        return times <= np.append(-np.inf, self.stops)[started]

    def longer_than(self, duration_s: float) -> "Windows":
        return Windows(self.bounds[self.stops - self.starts > duration_s])


ALWAYS = Windows([FIRST_ET, LAST_ET])
NEVER = Windows()
