"""Sets of closed intervals of ephemeris time."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.time.time import FIRST_ET, LAST_ET
from tracers_frames._common.types import BoolArray


class Windows:
    """Sorted, disjoint, closed intervals. Overlapping or touching input is merged."""

    def __init__(self, bounds: ArrayLike = ()) -> None:
        starts, stops = np.array(bounds, dtype=float).reshape(-1, 2).T
        is_valid = starts <= stops
        starts, stops = starts[is_valid], stops[is_valid]
        if len(starts) > 1:
            order = starts.argsort(kind="stable")
            starts, reach = starts[order], np.maximum.accumulate(stops[order])
            is_edge = np.ones(len(starts) + 1, dtype=bool)
            is_edge[1:-1] = starts[1:] > np.nextafter(reach[:-1], np.inf)
            starts, stops = starts[is_edge[:-1]], reach[is_edge[1:]]
        self.starts, self.stops = starts, stops

    @classmethod
    def union(cls, parts: Iterable["Windows"]) -> "Windows":
        if len(parts := list(filter(None, parts))) < 2:
            return parts[0] if parts else NEVER
        return cls(np.concatenate([(part.starts, part.stops) for part in parts], axis=1).T)

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.starts, self.stops]).T.copy()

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
        return (
            Windows.union([self, other]) if self and other and self is not other else self or other
        )

    def __and__(self, other: "Windows") -> "Windows":
        if self is other or other._holds(self):
            return self
        return other if self._holds(other) else self._within(other.starts, other.stops)

    def __sub__(self, other: "Windows") -> "Windows":
        if not self or not other:
            return self
        if self is other or other._holds(self):
            return NEVER
        after = np.concatenate([[-np.inf], np.nextafter(other.stops, np.inf)])
        before = np.concatenate([np.nextafter(other.starts, -np.inf), [np.inf]])
        return self._within(after, before)

    def _holds(self, other: "Windows") -> bool:
        """A quick test, by the first window alone."""
        if not (self and other):
            return not other
        return bool(self.starts[0] <= other.starts[0] and self.stops[0] >= other.stops[-1])

    def _within(self, starts: np.ndarray, stops: np.ndarray) -> "Windows":
        first = stops.searchsorted(self.starts, side="left")
        counts = starts.searchsorted(self.stops, side="right") - first
        mine = np.arange(len(self)).repeat(counts)
        theirs = np.arange(len(mine)) + (first - counts.cumsum() + counts).repeat(counts)
        common = Windows.__new__(Windows)
        common.starts = np.maximum(self.starts[mine], starts[theirs])
        common.stops = np.minimum(self.stops[mine], stops[theirs])
        return common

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


def widened(windows: Windows, by_s: float) -> Windows:
    """Move both ends of each window outward, or inward if `by_s` is negative."""
    return Windows(windows.bounds + [-by_s, by_s])
