"""Which load list is in SPICE. One is at a time, and a session swaps its own in."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from tracers_frames._spice import host, pool
from tracers_frames._spice.kernel_files import LoadList
from tracers_frames._spice.stay import Stay

_T = TypeVar("_T")


class _State:
    stay: Stay | None = None
    # The innermost session's load list, and whether the program's own code runs in it.
    holder: tuple[LoadList, bool] | None = None


@contextmanager
def session(load_list: LoadList, *, shown: bool = False) -> Iterator[None]:
    """Hold the lock with `load_list` loaded. Sessions nest.

    A shown session is for the program's own SPICE calls, so its kernels stay visible under ours.
    """
    with pool.locked():
        outer, stay = _State.holder, _State.stay
        if outer is not None and not (outer[1] or shown) and _same(outer[0], load_list):
            yield
            return
        # What the program loads during a shown session outranks us when that session goes on.
        was_shown = outer is not None and outer[1]
        added = None
        if stay is not None and was_shown and stay.was_touched():
            added = host.read_pool(), stay.added_files()
        try:
            _hand_over((load_list, shown))
            yield
        finally:
            _hand_over(outer)
            if added is not None and _State.stay is not None:
                _State.stay.put_back(*added)


def call(load_list: LoadList, function: Callable[[float], _T], argument: float) -> _T:
    """Call in a session, at less cost if these kernels are loaded already."""
    with pool.lock:
        stay = _State.stay
        if (
            stay is not None
            and stay.is_alone
            and stay.load_list is load_list
            and stay.stamp == host.stamp()
        ):
            return function(argument)
        with session(load_list):
            return function(argument)


class Loaded(Generic[_T]):
    def __init__(self, load_list: LoadList, value: _T, *, for_caller: bool = False) -> None:
        self._session, self._value = session(load_list, shown=for_caller), value

    def __enter__(self) -> _T:
        self._session.__enter__()
        return self._value

    def __exit__(self, *exception: Any) -> None:
        self._session.__exit__(*exception)


def unload(load_list: LoadList) -> None:
    """Unload `load_list` if it is loaded and no session is using it."""
    with pool.locked():
        stay = _State.stay
        if _State.holder is None and stay is not None and _same(stay.load_list, load_list):
            _end_stay()


def _hand_over(holder: tuple[LoadList, bool] | None) -> None:
    stay = _State.stay
    if stay is not None:
        can_remain = stay.is_alone and (holder is None or _same(stay.load_list, holder[0]))
        if not can_remain or _was_touched(stay):
            _end_stay()
        else:
            stay.stamp = host.stamp()
    _State.holder = holder
    if holder is not None and _State.stay is None:
        _State.stay = Stay(holder[0], shown=holder[1])


def _end_stay() -> None:
    stay, _State.stay = _State.stay, None
    if stay is not None:
        stay.end(touched=_was_touched(stay))


def _was_touched(stay: Stay) -> bool:
    is_ours = _State.holder is not None and not _State.holder[1]
    return not is_ours and stay.was_touched()


def _same(one: LoadList, other: LoadList) -> bool:
    return one is other or one == other


def _before_fork() -> None:
    # A child would share our open files' offsets. Both sides load afresh on their next call.
    pool.lock.acquire()
    _end_stay()


def _after_fork() -> None:
    try:
        _hand_over(_State.holder)
    finally:
        pool.lock.release()


def _after_fork_in_child() -> None:
    # The forking thread has a new identity here, so it cannot release the parent's lock.
    pool.lock = threading.RLock()
    pool.lock.acquire()
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
    )
