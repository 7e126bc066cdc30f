"""Arguments that broadcast against each other, cut into the same chunks of rows."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from tracers_frames._common.arrays import broadcast_rows, is_dask_array
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._data.containers import Unwrapped, unwrap
from tracers_frames._data.description import Description
from tracers_frames._data.time_arrays import TimeArrays, time_arrays

Index = tuple[int, ...]


@dataclass(frozen=True)
class Rows:
    """One argument. `item_ndim` counts the last axes of `values`, which are never cut."""

    values: Any
    item_ndim: int
    times: TimeArrays | None
    description: Description
    what: str

    @classmethod
    def of(cls, data: Unwrapped, what: str) -> "Rows":
        values = data.values if data.mask is None else np.ma.masked_array(data.values, data.mask)
        is_square = what == "tensors" and values.shape[-2:] == (3, 3)
        times = None if data.times is None else time_arrays(data.times)
        # The chunks run later, when the caller may have reused its arrays.
        values = _kept(values)
        times = times and replace(times, arrays=tuple(map(_kept, times.arrays)))
        return cls(values, min(1 + is_square, values.ndim), times, data.description, what)

    @property
    def arrays(self) -> list[tuple[Any, int]]:
        """Each array, with the number of its axes that are rows."""
        of_times = [(a, len(a.shape)) for a in self.times.arrays] if self.times else []
        return [(self.values, self.values.ndim - self.item_ndim), *of_times]

    @property
    def item_shape(self) -> tuple[int, ...]:
        return self.values.shape[self.values.ndim - self.item_ndim :]

    @property
    def reader(self) -> Callable[..., Unwrapped]:
        """What makes an argument of a chunk of each array. It pickles, and holds no data."""
        return partial(_read, self.times.read if self.times else None, self.description, self.what)

    def without_rows(self) -> Unwrapped:
        arrays = self.times.arrays if self.times else ()
        if arrays and not isinstance(arrays[0], Time) and arrays[0].dtype.kind in "fiu":
            Time(np.zeros((), arrays[0].dtype))  # Says that numbers are no times.
        empty = (Time([]) if isinstance(a, Time) else np.empty(0, a.dtype) for a in arrays)
        return self.reader(np.empty((0, *self.item_shape), self.values.dtype), *empty)


def _kept(array: Any) -> Any:
    return array if is_dask_array(array) else deepcopy(array)


def _read(
    read_times: Callable[..., Time] | None,
    description: Description,
    what: str,
    values: np.ndarray,
    *times: Any,
) -> Unwrapped:
    time = read_times(*times) if read_times else None
    return replace(unwrap(values, time, what), description=description)


class Grid:
    """The chunks of the rows. They are those of the first lazy array, or of `like`."""

    def __init__(self, arrays: Sequence[tuple[Any, int]], like: "Grid | None" = None) -> None:
        self.chunks: list[tuple[Any, ...]] = _chunks_of(arrays) if like is None else like.chunks
        self.is_sized = not math.isnan(sum(map(sum, self.chunks)))
        self._edges = [[0, *accumulate(sizes)] for sizes in self.chunks]
        self._arrays = [(self._rechunked(array, ndim), ndim) for array, ndim in arrays]
        self.lazy_arrays = [array for array, _ in self._arrays if is_dask_array(array)]

    def __iter__(self) -> Iterator[Index]:
        return np.ndindex(*map(len, self.chunks))

    def task(self, function: Callable[..., Any], index: Index, *keys: Any) -> tuple:
        """Return a task of `function(chunks, *others)`, with the chunk of each array, and the
        results of any further keys."""
        in_memory: list[Any] = []
        lazy_keys = []
        for array, ndim in self._arrays:
            axes = range(len(index) - ndim, len(index))
            places = [
                (a, None if n == 1 else index[a]) for a, n in zip(axes, array.shape, strict=False)
            ]
            if is_dask_array(array):
                items = [0] * (array.ndim - ndim)
                lazy_keys.append((array.name, *(place or 0 for _, place in places), *items))
                in_memory.append(None)
            else:
                cuts = (
                    slice(None) if n is None else slice(*self._edges[a][n : n + 2])
                    for a, n in places
                )
                in_memory.append(array[(*cuts, ...)])
        return (partial(_merged_call, function, in_memory), *lazy_keys, *keys)

    def describe(self, index: Index) -> str:
        if self.is_sized and index:
            return f"the chunk that begins at row {self._edges[0][index[0]]}"
        return f"chunk {index[0] if index else 0}"

    def _rechunked(self, array: Any, ndim: int) -> Any:
        if not is_dask_array(array):
            return array
        rows = zip(array.shape[:ndim], self.chunks[len(self.chunks) - ndim :], strict=True)
        wanted: dict[int, Any] = {n: sizes for n, (size, sizes) in enumerate(rows) if size > 1}
        wanted |= {n: -1 for n, size in enumerate(array.shape) if n >= ndim or size == 1}
        return array.rechunk(wanted)


def _merged_call(function: Callable[..., Any], in_memory: list[Any], *computed: Any) -> Any:
    rest = iter(computed)
    chunks = [next(rest) if chunk is None else chunk for chunk in in_memory]
    return function(chunks, *rest)


def _chunks_of(arrays: Sequence[tuple[Any, int]]) -> list[tuple[Any, ...]]:
    chunks = []
    for back in range(max(ndim for _, ndim in arrays), 0, -1):
        axes = [(array, ndim - back) for array, ndim in arrays if ndim >= back]
        axes = [(array, n) for array, n in axes if array.shape[n] != 1]
        lazy = [array.chunks[n] for array, n in axes if is_dask_array(array)]
        unknown = [len(sizes) for sizes in lazy if math.isnan(sum(sizes))]
        if unknown and unknown != unknown[:1] * len(axes):
            raise InputError(
                "The lengths of some chunks are unknown, so their rows cannot be matched with the "
                "other arguments. Take all from one table, or call compute_chunk_sizes() first."
            )
        if not unknown and len({array.shape[n] for array, n in axes}) > 1:
            for array, ndim in arrays[1:]:
                broadcast_rows(arrays[0][0].shape[: arrays[0][1] + 1], array.shape[:ndim])
            raise InputError("The arguments have different numbers of rows.")
        chunks.append(lazy[0] if lazy else (axes[0][0].shape[axes[0][1]] if axes else 1,))
    return chunks
