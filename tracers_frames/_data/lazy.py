"""`lazy=True`: a public function runs on each chunk of Dask-backed data, as it would on the whole.

It first runs at once on no rows. That judges the names and labels, and shows what the result is.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_dask_array

_BARE = (np.ndarray, list, tuple)


def lazily(
    function: Callable[..., Any],
    arguments: Mapping[str, Any],
    row_arguments: Mapping[str, str],
    has_field: bool = False,
) -> Any:
    """Call a function with its `arguments`, by name. If none is lazy, neither is the result.

    `row_arguments` says which of them have rows at `times`, and what messages call each. The
    result takes the container of the first. With `has_field`, `b_nt` is a series at `b_times`,
    of which each chunk needs the rows around its own times.
    """
    arguments = {**arguments, "lazy": False}
    if not any(map(_is_lazy, arguments.values())):
        return function(**arguments)
    from tracers_frames._data.chunks.graph import lazy_result

    first = arguments[next(iter(row_arguments))]
    # pandas, astropy and the others hold only values in memory.
    stays_lazy = _is_lazy(first) or hasattr(first, "coords") or type(first) in _BARE
    return lazy_result(function, arguments, row_arguments, has_field, stays_lazy)


def _is_lazy(data: Any) -> bool:
    if hasattr(data, "coords") and hasattr(data, "variable"):
        return any(_is_lazy(each.variable) for each in (data, *data.coords.values()))
    # xarray and pint offer Dask's interface, and have a graph only if their values are lazy.
    graph = getattr(data, "__dask_graph__", None)
    return (
        is_dask_array(data) or hasattr(data, "npartitions") or bool(graph and graph() is not None)
    )
