"""Hold back Ctrl-C while the caller's kernels are out of SPICE."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = [
    getattr(signal, name) for name in ("SIGALRM", "SIGTERM", "SIGINT") if hasattr(signal, name)
]


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Run Python's handlers, which may raise, only after the block."""
    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        handlers = {
            each: handler for each in _SIGNALS if callable(handler := signal.getsignal(each))
        }
    received: dict[int, Any] = {}
    try:
        for number in handlers:
            signal.signal(number, received.__setitem__)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number, frame in received.items():
            handlers[number](number, frame)
