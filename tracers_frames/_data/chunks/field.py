"""Which rows of a measured field each chunk needs, to average and interpolate as the whole does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from tracers_frames._common.arrays import broadcast_rows, is_dask_array
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, broadcast_to, concatenated
from tracers_frames._common.types import FloatArray
from tracers_frames._data.chunks.grid import Grid, Index, Rows
from tracers_frames._data.chunks.messages import Messages
from tracers_frames._data.containers import Unwrapped
from tracers_frames._data.description import Description
from tracers_frames._data.time_arrays import TimeArrays

# Whether a step is a gap depends on the five steps on each side of it, of up to 120 s each.
_SPARE_S, _SPARE_ROWS = 7 * 120.0, 64
# Where lazy times are not read, a chunk gets enough neighbours for a window at this rate.
_MOST_ROWS_PER_S = 1024


class FieldChunk(NamedTuple):
    """Flat rows. `is_outermost` tells whether no chunk comes before it, and none after it."""

    values: np.ndarray
    time: Time
    et: FloatArray
    is_outermost: tuple[bool, bool]


@dataclass(frozen=True)
class FieldRows:
    """Takes the rows that some times need from the field's chunks."""

    description: Description
    reach_s: float
    assumes_order: bool

    def __call__(self, time: Time, chunks: Sequence[FieldChunk]) -> Unwrapped:
        wanted = _span(time.et)
        low_et, high_et = wanted + np.array([-1, 1]) * (self.reach_s + _SPARE_S)
        near = [chunk.et[(chunk.et >= low_et) & (chunk.et <= high_et)] for chunk in chunks]
        if (distinct := np.unique(np.concatenate(near))).size:
            # A time lies between two rows, and each of those is the mean of a window.
            places: Any = distinct.searchsorted(wanted) + np.array([-1, 0])
            between = distinct.take(places, mode="clip")
            window: FloatArray = between + [-self.reach_s, self.reach_s]
            places = distinct.searchsorted(window) + np.array([-_SPARE_ROWS, _SPARE_ROWS])
            low_et, high_et = distinct.take(places, mode="clip")
            if self.assumes_order:
                _require_order(chunks, window)
        kept = [(chunk, (chunk.et >= low_et) & (chunk.et <= high_et)) for chunk in chunks]
        values = np.concatenate([chunk.values[rows] for chunk, rows in kept])
        times = concatenated([chunk.time[rows] for chunk, rows in kept])
        return Unwrapped(values, times, self.description)


def field_graph(
    field: Rows, data: Rows, grid: Grid, window_s: float | None, messages: Messages
) -> tuple[HighLevelGraph, dict[Index, list[tuple]], FieldRows]:
    """Return the graph of the field's chunks, the keys that each of `grid` needs, and their use.

    Chunks are matched by their times. Lazy times would have to be computed for that, so a field
    that shares them with the data is matched by place, and its order is checked later.
    """
    assert field.times and data.times
    reach_s, name = (window_s or 0) / 2, f"field-{messages.token}"
    field_grid, lazy_times = Grid(field.arrays), _lazy_names(data.times)
    is_by_place = (
        bool(lazy_times)
        and lazy_times == _lazy_names(field.times)
        and grid.is_sized
        and list(map(sum, field_grid.chunks)) == list(map(sum, grid.chunks))
        and len(list(grid)) == len(grid.chunks[0] if grid.chunks else ())
    )
    field_grid = Grid(field.arrays, grid) if is_by_place else field_grid
    indices = list(field_grid)
    tasks: dict[Any, tuple] = {}
    for place, index in enumerate(indices):
        is_outermost = place == 0, place == len(indices) - 1
        read = partial(_field_chunk, field.reader, is_outermost, messages)
        tasks[name, place] = field_grid.task(read, index)

    held: FloatArray
    if len(indices) == 1:
        spans, held = np.zeros((len(list(grid)), 2)), np.zeros((1, 2))
    elif is_by_place:
        edges = np.cumsum([0, *grid.chunks[0]])
        held = np.column_stack([edges[:-1], edges[1:]])
        spans = held + np.array([-1, 1]) * (reach_s * _MOST_ROWS_PER_S + 2 * _SPARE_ROWS)
    else:
        held = _spans(field, field_grid, messages)
        spans = _spans(data, grid, messages) + np.array([-1, 1]) * (reach_s + _SPARE_S)
    keys = {}
    for index, (first, last) in zip(grid, spans, strict=True):
        places = np.flatnonzero((held[:, 0] <= last) & (held[:, 1] >= first)).tolist()
        keys[index] = [(name, place) for place in places or [0]]
    graph = HighLevelGraph.from_collections(name, tasks, field_grid.lazy_arrays)
    return graph, keys, FieldRows(field.description, reach_s, is_by_place and reach_s > 0)


def _lazy_names(times: TimeArrays) -> list[str]:
    return [array.name for array in times.arrays if is_dask_array(array)]


def _field_chunk(
    read: Callable[..., Unwrapped],
    is_outermost: tuple[bool, bool],
    messages: Messages,
    arrays: list[Any],
) -> FieldChunk:
    with messages.of("the field"):
        rows = read(*arrays)
    values = rows.values if rows.mask is None else np.where(rows.mask, np.nan, rows.values)
    shape, width = broadcast_rows(values.shape, rows.times.shape), values.shape[-1]
    time = broadcast_to(rows.times, shape).reshape(-1)
    flat = np.broadcast_to(values, (*shape, width)).reshape(-1, width)
    return FieldChunk(flat, time, time.et, is_outermost)


def _span(et: FloatArray) -> FloatArray:
    return np.array([pick.reduce(et, None, initial=np.nan) for pick in (np.fmin, np.fmax)])


def _span_of_chunk(read: Callable[..., Time], messages: Messages, arrays: list[Any]) -> FloatArray:
    with messages.of("the times"):
        return _span(read(*arrays).et)


def _spans(rows: Rows, grid: Grid, messages: Messages) -> FloatArray:
    """Return each chunk's first and last ET, from its times alone."""
    assert rows.times
    of_times = Grid(rows.arrays[1:], grid)
    span = partial(_span_of_chunk, rows.times.read, messages)
    tasks = [of_times.task(span, index) for index in grid]
    if not of_times.lazy_arrays:
        return np.array([task[0]() for task in tasks])
    name = f"spans-{uuid4().hex}"
    layer: dict[Any, tuple] = {(name, place): task for place, task in enumerate(tasks)}
    layer[name] = np.array, list(layer)
    graph = HighLevelGraph.from_collections(name, layer, of_times.lazy_arrays)
    return np.asarray(Delayed(name, graph).compute())


def _require_order(chunks: Sequence[FieldChunk], window: FloatArray) -> None:
    """Chunks that overlap only their next neighbours, and outlast the window, hold all of it."""
    has_first, has_last = chunks[0].is_outermost[0], chunks[-1].is_outermost[1]
    spans = np.array([_span(chunk.et) for chunk in chunks])
    is_short = (spans[0, 0] > window[0] and not has_first) or (
        spans[-1, 1] < window[1] and not has_last
    )
    is_mixed = (np.diff(spans, axis=0) < 0).any() or (spans[2:, 0] < spans[:-2, 1]).any()
    if is_short or (is_mixed and not (has_first and has_last)):
        raise InputError(
            "The field's window reaches beyond the chunks nearby, because its lazy times are out "
            f"of order or come at over {_MOST_ROWS_PER_S} a second. Sort the rows, use longer "
            "chunks, or compute the times first."
        )
