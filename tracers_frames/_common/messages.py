"""Keep back one thread's warnings and notes, while other threads' go on."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_log = logging.getLogger("tracers_frames")


class _Held(threading.local):
    records: list[logging.LogRecord] | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        if self.records is not None:
            self.records.append(record)
        return self.records is None


# One filter for good, since a logger's list of them cannot safely change while threads log.
_held = _Held()
_log.addFilter(_held)


@contextmanager
def held_messages() -> Iterator[list[logging.LogRecord]]:
    """Yield the list that takes this thread's messages, in place of the log."""
    outer, records = _held.records, list[logging.LogRecord]()
    _held.records = records
    try:
        yield records
    finally:
        _held.records = outer
