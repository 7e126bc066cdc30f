"""How many threads we may use, and work that runs beside the caller's."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray

_T = TypeVar("_T")
# Beyond this many, memory is the limit.
_MOST_THREADS = 8


def thread_limit() -> int:
    stated = os.environ.get("TRACERS_THREADS", "").strip()
    if not stated:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, _MOST_THREADS)
    if not stated.isdecimal() or int(stated) < 1:
        raise InputError(f"TRACERS_THREADS must be a whole number, 1 or more, not {stated!r}.")
    return int(stated)


def in_parts(function: Callable[[slice], _T], count: int, fewest: int) -> list[_T]:
    """Call once for each thread's share of `count` items, of which each gets `fewest` or more.

    The function must leave SPICE alone, and gains only where its time is spent outside Python.
    """
    threads = min(thread_limit(), count // fewest)
    if threads <= 1:
        return [function(slice(0, count))]
    parts = [slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, parts))


def in_chunks(function: Callable[[slice], FloatArray], count: int, size: int = 8192) -> FloatArray:
    """Join the rows that `function` gives for each `size` of `count` items, as `in_parts` would.

    NumPy is quicker on arrays that stay in the processor's cache.
    """
    if count <= size:
        return function(slice(0, count))

    def share(part: slice) -> list[FloatArray]:
        starts = range(part.start, part.stop, size)
        return [function(slice(start, min(start + size, part.stop))) for start in starts]

    return np.concatenate([rows for part in in_parts(share, count, size) for rows in part])


@contextmanager
def in_background(function: Callable[[_T], object]) -> Iterator[Callable[[_T], None]]:
    """Yield a stand-in that returns at once, when the call before it has ended.

    A call's error is raised by the next call, or on leaving.
    """
    pending: list[Future] = []

    def submit(argument: _T) -> None:
        if pending:
            pending.pop().result()
        if thread_limit() == 1:
            function(argument)
        else:
            pending.append(pool.submit(function, argument))

    with ThreadPoolExecutor(1) as pool:
        yield submit
        for last in pending:
            last.result()
