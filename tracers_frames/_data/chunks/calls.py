"""The call that each chunk makes, in the caller's process or on a worker."""

import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tracers_frames._common.errors import TracersFramesError
from tracers_frames._data.chunks.field import FieldRows
from tracers_frames._data.chunks.messages import Messages
from tracers_frames._data.containers import Relabelling, Unwrapped

_opening = threading.Lock()


class Answer(NamedTuple):
    """A result, and the labels that its container is to get."""

    values: np.ndarray
    change: Relabelling


class SharedKernels:
    """A KernelSet that travels as bytes, so that it is opened by each worker, and by no scheduler.

    A set that was closed before the chunks ran is opened again in the same way.
    """

    def __init__(self, kernels: Any, pickled: bytes | None = None) -> None:
        self._kernels, self._pickled = kernels, pickled or pickle.dumps(kernels)

    def __reduce__(self) -> tuple:
        return type(self), (None, self._pickled)

    def opened(self) -> Any:
        if self._kernels is not None and self._kernels._is_usable():  # noqa: SLF001
            return self._kernels
        with _opening:
            if not _unpickled(self._pickled)._is_usable():  # noqa: SLF001
                _unpickled.cache_clear()
            return _unpickled(self._pickled)


_unpickled = lru_cache(maxsize=4)(pickle.loads)


@dataclass(frozen=True)
class Call:
    """`readers` has, for each argument with rows, how many arrays it takes and what reads them."""

    function: Callable[..., Any]
    options: dict[str, Any]
    readers: dict[str, tuple[int, Callable[..., Unwrapped]]]
    messages: Messages
    field_rows: FieldRows | None = None

    def __call__(self, chunk: str, arrays: list[Any], *field_chunks: Any) -> list[np.ndarray]:
        try:
            with self.messages.of(chunk):
                rest = iter(arrays)
                rows = {
                    name: read(*(next(rest) for _ in range(count)))
                    for name, (count, read) in self.readers.items()
                }
                if self.field_rows:
                    rows["b_nt"] = self.field_rows(next(iter(rows.values())).times, field_chunks)
                return [answer.values for answer in answers_in(self.on(rows))]
        except TracersFramesError as error:
            error.add_note(f"Rows are counted within {chunk}.")
            raise

    def on(self, rows: dict[str, Unwrapped]) -> Any:
        """Return the function's result, with an `Answer` in place of each container."""
        options = {
            name: value.opened() if isinstance(value, SharedKernels) else value
            for name, value in self.options.items()
        }
        return self.function(**options, **{n: replace(x, rewrap=Answer) for n, x in rows.items()})


def answers_in(result: Any) -> list[Answer]:
    if isinstance(result, Answer):
        return [result]
    return list(result.values() if isinstance(result, dict) else result)
