"""Work ahead in a copy of this process. Threads cannot share SPICE, nor run Python side by side."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TypeVar

from tracers_frames._common.threads import thread_limit

_T = TypeVar("_T")


def may_fork() -> bool:
    """Only a process without other threads is safe to copy, and pyarrow has hidden ones."""
    is_alone = threading.active_count() == 1 and "pyarrow" not in sys.modules
    return sys.platform == "linux" and is_alone and thread_limit() > 1


@contextmanager
def in_second_process(items: Iterable[_T]) -> Iterator[Iterator[_T] | None]:
    """Start on a generator there, and yield its items as they come; or None if we may not fork.

    They end early if anything fails. Work out the rest in this process, which will say why.
    """
    if not may_fork():
        yield None
        return
    child, (inlet, outlet) = None, os.pipe()
    with os.fdopen(inlet, "rb") as received:
        with os.fdopen(outlet, "wb") as sent, suppress(OSError):
            if (child := os.fork()) == 0:
                try:
                    received.close()
                    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                    for item in items:
                        pickle.dump(item, sent, pickle.HIGHEST_PROTOCOL)
                        sent.flush()
                finally:
                    os._exit(0)
        try:
            yield _unpickled(received)
        finally:
            with suppress(ChildProcessError):  # The program may have waited for it already.
                if child and not os.waitpid(child, os.WNOHANG)[0]:
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _unpickled(stream: BinaryIO) -> Iterator:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)
