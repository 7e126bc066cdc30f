"""The Dask graph of a lazy call, with one task for each chunk of rows."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from operator import getitem
from typing import Any
from uuid import uuid4

import dask.array
from dask.highlevelgraph import HighLevelGraph

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.durations import as_duration
from tracers_frames._data.chunks.calls import Answer, Call, SharedKernels, answers_in
from tracers_frames._data.chunks.field import field_graph
from tracers_frames._data.chunks.grid import Grid, Index, Rows
from tracers_frames._data.chunks.messages import Messages
from tracers_frames._data.containers import unwrap


def lazy_result(
    function: Callable[..., Any],
    options: dict[str, Any],
    row_arguments: Mapping[str, str],
    has_field: bool,
    stays_lazy: bool,
) -> Any:
    """See `lazily`. The arguments with rows are taken out of `options`."""
    messages, field = Messages(uuid4().hex), None
    with messages.of(None):
        given = {
            name: unwrap(options.pop(name), options.get("times"), what, lazy=True)
            for name, what in row_arguments.items()
        }
        rows = {name: Rows.of(given[name], what) for name, what in row_arguments.items()}
        first, data = next(iter(given.values())), next(iter(rows.values()))
        if has_field and options["b_nt"] is not None:
            unwrapped = unwrap(options.pop("b_nt"), options["b_times"], "field", lazy=True)
            field = Rows.of(unwrapped, "field")
            field = replace(field, times=field.times or data.times)
        options |= dict.fromkeys({"times", "b_times"} & options.keys())  # The rows hold them now.
        readers = {name: (len(each.arrays), each.reader) for name, each in rows.items()}
        call = Call(function, options, readers, messages)
        outline = _on_no_rows(call, rows | ({"b_nt": field} if field else {}))

    messages.listen()
    kernels = {name: SharedKernels(options[name]) for name in {"self", "kernels"} & options.keys()}
    call = replace(call, options=options | kernels)
    grid = Grid([array for each in rows.values() for array in each.arrays])
    name, graphs = f"{function.__name__}-{messages.token}", []
    field_keys: dict[Index, list[tuple]] = {}
    if field:
        window_s = as_duration(options.get("window_s"), "window_s")
        of_field, field_keys, field_rows = field_graph(field, data, grid, window_s, messages)
        call, graphs = replace(call, field_rows=field_rows), [of_field]
    tasks: dict[Any, tuple] = {
        (name, *index): grid.task(
            partial(call, grid.describe(index)), index, *field_keys.get(index, ())
        )
        for index in grid
    }
    graph = HighLevelGraph.merge(
        HighLevelGraph.from_collections(name, tasks, grid.lazy_arrays), *graphs
    )
    graph.dependencies[name] |= {keys[0][0] for keys in field_keys.values()}

    results = []
    for place, answer in enumerate(answers_in(outline)):
        array = _array_of(graph, name, place, grid, answer)
        if array.ndim == first.values.ndim and answer.values.shape[1:] == data.item_shape:
            items = getattr(first.values, "chunks", ())[array.ndim - data.item_ndim :]
            array = array.rechunk(dict(enumerate(items, array.ndim - data.item_ndim)))
        results.append(first.rewrap(array if stays_lazy else array.compute(), answer.change))
    if isinstance(outline, Answer):
        return results[0]
    return dict(zip(outline, results, strict=True)) if isinstance(outline, dict) else tuple(results)


def _on_no_rows(call: Call, rows: Mapping[str, Rows]) -> Any:
    try:
        return call.on({name: each.without_rows() for name, each in rows.items()})
    except InputError as error:
        for each in rows.values():
            text = str(error).replace(f"not {(0, *each.item_shape)}", f"not {each.values.shape}")
            error.args = (text,)
        raise


def _array_of(graph: HighLevelGraph, source: str, place: int, grid: Grid, answer: Answer) -> Any:
    """Return one of the results that the tasks of `source` give."""
    name, item_shape = f"result-{place}-{source}", answer.values.shape[1:]
    layer: dict[Any, tuple] = {
        (name, *index, *[0] * len(item_shape)): (getitem, (source, *index), place) for index in grid
    }
    whole = HighLevelGraph({**graph.layers, name: layer}, {**graph.dependencies, name: {source}})
    chunks = (*grid.chunks, *((size,) for size in item_shape))
    return dask.array.Array(whole, name, chunks, dtype=answer.values.dtype)
