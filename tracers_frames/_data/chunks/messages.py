"""A lazy call's warnings reach the caller's log, each kind once, wherever its chunks run."""

import logging
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

_TOPIC = "tracers_frames"
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.:T+e-]*")
_log = logging.getLogger(_TOPIC)
_running = threading.local()


@dataclass
class Messages:
    """`at_once` are the kinds of message that the call gave before any chunk ran."""

    token: str
    at_once: set[str] = field(default_factory=set)
    has_listener: bool = False

    def listen(self) -> None:
        """Have the present Dask client, if there is one, log what its workers say."""
        if distributed := sys.modules.get("distributed"):
            with suppress(ValueError):
                distributed.default_client().subscribe_topic(_TOPIC, _log_event)
                self.has_listener = True

    @contextmanager
    def of(self, chunk: str | None) -> Iterator[None]:
        """Sift what this thread logs. `chunk` is None for the call's own run on no rows."""
        _running.call = self, chunk
        try:
            yield
        finally:
            _running.call = None

    def sift(self, record: logging.LogRecord, chunk: str | None) -> bool:
        text = record.getMessage()
        kind = _NUMBER.sub("", text)
        if chunk is None:
            self.at_once.add(kind)
            return True
        if kind in self.at_once or not _is_first(self.token, kind, "chunks"):
            return False
        record.msg, record.args = f"{text} (In {chunk}. It may hold for other chunks too.)", ()
        if (worker := _worker()) is None:
            return True
        if self.has_listener:
            worker.log_event(_TOPIC, [self.token, kind, record.levelno, record.msg])
        else:
            sys.modules["distributed"].warn(record.msg)  # Every client hears these.
        return False


def _worker() -> Any:
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            return distributed.get_worker()
    return None


@lru_cache(maxsize=256)
def _kinds_told(token: str, teller: str) -> dict[str, object]:
    return {}


def _is_first(token: str, kind: str, teller: str) -> bool:
    mark = object()
    return _kinds_told(token, teller).setdefault(kind, mark) is mark


def _log_event(event: tuple[float, list]) -> None:
    token, kind, level, text = event[1]
    if _is_first(token, kind, "client"):
        _log.log(level, "%s", text)


def _sift(record: logging.LogRecord) -> bool:
    messages, chunk = getattr(_running, "call", None) or (None, None)
    return messages is None or messages.sift(record, chunk)


_log.addFilter(_sift)
