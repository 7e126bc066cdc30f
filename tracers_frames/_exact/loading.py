"""Load a set's kernels into SPICE. One set is loaded at a time, under one lock.

If the caller has no kernels, ours stay loaded between calls. Otherwise `CallerState` sets the
caller's aside for each call, and puts them back.
"""

import operator
from collections.abc import Callable
from contextlib import ContextDecorator
from itertools import takewhile
from typing import Any, Generic, TypeVar

import spiceypy
from spiceypy import config
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._caller import inspection
from tracers_frames._caller.forks import reopen_kernels_after_forks
from tracers_frames._caller.signals import signals_deferred
from tracers_frames._caller.state import Additions, CallerState
from tracers_frames._common.errors import KernelError
from tracers_frames._spice import pool, text_loading
from tracers_frames._spice.kernel_files import KernelFile, LoadList, inspect_kernel

_T = TypeVar("_T")
_MOST_SWAPPED = 30


class _InSpice:
    """What is loaded, what the caller had before that, and the innermost open block."""

    load_list: LoadList | None = None
    contents: tuple[bytes, ...] = ()  # Those of its text kernels.
    caller: CallerState | None = None
    block: "Loaded | None" = None


def _furnish(load_list: LoadList, caller: CallerState, is_activated: bool) -> None:
    texts = text_loading.texts_of(load_list)
    _InSpice.contents = text_loading.contents_of(texts)
    caller.make_room(is_activated=is_activated)
    is_shared = is_activated and not caller.is_empty
    variables = text_loading.replace_pool(texts, caller.variables if is_shared else None)
    for file in _binaries(load_list):
        with pool.loading_errors(file.path):
            if caller.is_empty:
                spiceypy.furnsh([bytes(file.path)])
            else:
                caller.load_above(file)
    if is_activated or caller.is_empty:
        caller.watch(variables)


def _binaries(load_list: LoadList) -> list[KernelFile]:
    return [file for file in load_list.files if file.kind != "text"]


class Loaded(ContextDecorator, Generic[_T]):
    """A `with` block that holds the lock, has `load_list` loaded and gives `value`. Blocks nest.

    `activated` is the set whose `activated()` this is, which the block keeps alive. Such a block is
    for the caller's SPICE calls, so the caller's kernels stay loaded too.
    This is no generator, since Ctrl-C can leave one of those suspended.
    """

    def __init__(self, load_list: LoadList, value: _T, *, activated: object = None) -> None:
        self.load_list, self._value, self._activated = load_list, value, activated
        self.is_activated = activated is not None

    def __enter__(self) -> _T:
        self._lock = pool.lock
        self._outer: tuple[Loaded | None, bool] | None = None
        self._additions: Additions | None = None
        try:
            self._lock.acquire()
            outer, caller = _InSpice.block, _InSpice.caller
            self._outer = outer, config.catch_false_founds
            if outer and outer.is_activated and caller:
                is_nested = self.is_activated and not _is_loaded(self.load_list)
                is_paused = not self.is_activated and (caller.has_put_back or caller.has_changed())
                self._additions = caller.additions() if is_nested or is_paused else None
            _switch_to(self)
            config.catch_false_founds |= not self.is_activated
            return self._value
        except BaseException as error:
            self.__exit__(None, error)
            raise

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any = None) -> None:
        try:
            self._leave()
        except BaseException:
            self._leave()  # An interrupt may have come just before signals were deferred.
            raise
        finally:
            try:  # noqa: SIM105 (a call before the release could be interrupted)
                self._lock.release()
            except RuntimeError:  # The wait for it was interrupted.
                pass
        if isinstance(error, SpiceyError):
            raise pool.translated(error) from error

    def _recreate_cm(self) -> "Loaded[_T]":
        """As a decorator, give each call its own block."""
        return Loaded(self.load_list, self._value, activated=self._activated)

    def _leave(self) -> None:
        if self._outer is not None:
            outer, found_check = self._outer
            if not self.is_activated:
                config.catch_false_founds = found_check
            _switch_to(outer, self._additions)


def call(load_list: LoadList, function: Callable[[float], _T], argument: float) -> _T:
    """Call with the kernels loaded, at less cost than a block if they are loaded already."""
    with pool.lock:
        caller = _InSpice.caller
        is_loaded = _InSpice.load_list is load_list and caller is not None and caller.is_empty
        if is_loaded and caller and caller.stamp == inspection.stamp():
            return function(argument)
        with Loaded(load_list, None):
            return function(argument)


def unload(load_list: LoadList) -> None:
    """Unload these kernels, if they are loaded and no block is using them."""
    with pool.locked():
        if _InSpice.block is None and _is_loaded(load_list):
            with signals_deferred():
                _unload()


def _switch_to(block: Loaded | None, additions: Additions | None = None) -> None:
    """Make SPICE ready for a block, or with None for the caller's code."""
    caller, current = _InSpice.caller, _InSpice.block
    if caller and (block is None or _is_loaded(block.load_list)) and not additions:
        if block and current and block.is_activated == current.is_activated:
            _InSpice.block = block
            return
        if caller.is_empty and not _has_changed(caller):
            caller.stamp, _InSpice.block = inspection.stamp(), block
            return
    with signals_deferred(), pool.locked():
        if block and not additions and _swapped_binaries(block.load_list):
            _InSpice.block = block
            return
        _unload()
        _InSpice.block = block
        if block:
            _load(block)
        if additions and _InSpice.caller:
            _InSpice.caller.put_back(additions)


def _swapped_binaries(load_list: LoadList) -> bool:
    """Go to a set with the same text by changing only the binary kernels, if that is safe."""
    caller, loaded = _InSpice.caller, _InSpice.load_list
    if not (caller and loaded and caller.is_empty) or caller.has_put_back or _has_changed(caller):
        return False
    old, new = _binaries(loaded), _binaries(load_list)
    shared = len(list(takewhile(bool, map(operator.eq, old, new))))
    try:
        # `unload` reads every other file of the kind again, so they must be few and unchanged.
        if (
            len(old) > _MOST_SWAPPED
            or text_loading.contents_of(text_loading.texts_of(load_list)) != _InSpice.contents
            or any(inspect_kernel(file.path) != file for file in old)
        ):
            return False
        spiceypy.unload([bytes(file.path) for file in reversed(old[shared:])])
        spiceypy.furnsh([bytes(file.path) for file in new[shared:]])
    except (KernelError, SpiceyError):
        return False  # A full load will name the fault.
    finally:
        caller.note_our_files()
    _InSpice.load_list = load_list
    return True


def _load(block: Loaded) -> None:
    caller = CallerState()
    try:
        try:
            _furnish(block.load_list, caller, block.is_activated)
        finally:
            caller.note_our_files()
    except BaseException:
        caller.restore(has_changed=False)
        raise
    _InSpice.load_list, _InSpice.caller = block.load_list, caller


def _unload() -> None:
    caller, _InSpice.caller, _InSpice.load_list = _InSpice.caller, None, None
    if caller:
        spiceypy.reset()  # An interrupt may have left an error standing.
        caller.restore(_has_changed(caller))


def _has_changed(caller: CallerState) -> bool:
    has_run = _InSpice.block is None or _InSpice.block.is_activated
    return has_run and caller.has_changed()


def _is_loaded(load_list: LoadList) -> bool:
    return load_list is _InSpice.load_list or load_list == _InSpice.load_list


reopen_kernels_after_forks()
