"""The owner of SPICE's global state: the lock, loading, unloading and error translation.

One load list is in SPICE at a time, and a session swaps its own in. Text kernels go through
`ldpool`, since unloading one with `unload` re-reads all the others. Only the first, the
leap-second kernel, goes through `furnsh`: unloading it makes SPICE empty the pool and re-read
exactly those text kernels that the user's own code has furnished.
"""

import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import spiceypy
from spiceypy.utils.exceptions import NotFoundError, SpiceyError

from tracers_frames._ground.errors import KernelError
from tracers_frames._spice.kernel_files import KernelFile, LoadList
from tracers_frames._spice.meta_kernel import LOADER_VARIABLES

# Gone from the pool once other code has called kclear, or unloaded a text kernel.
_SENTINEL = "TRACERS_FRAMES_LOADED"
# Each `unload` reopens every other file of its kind, which takes a minute for a year's tree.
_MOST_UNLOADED_SINGLY = 100


class _State:
    lock = threading.RLock()
    loaded: LoadList | None = None
    furnished: tuple[str, ...] = ()
    kernel_count = 0
    in_use: LoadList | None = None


@contextmanager
def locked() -> Iterator[None]:
    """Hold the lock for SPICE calls that need no kernels, and translate their errors."""
    with _State.lock:
        try:
            yield
        except SpiceyError as error:
            raise translated(error) from error


@contextmanager
def session(load_list: LoadList) -> Iterator[None]:
    """Hold the lock with `load_list` loaded. Sessions nest."""
    with locked():
        outer, _State.in_use = _State.in_use, load_list
        try:
            _load(load_list)
            yield
        finally:
            _State.in_use = outer
            if outer is not None:
                _load(outer)


def release(load_list: LoadList) -> None:
    """Unload `load_list` if it is loaded and no session is using it."""
    with locked():
        if _State.in_use is None and _State.loaded == load_list:
            _unload()


def translated(error: SpiceyError, context: str = "SPICE failed") -> KernelError:
    code = getattr(error, "short", "") or ""
    detail = " ".join((getattr(error, "long", "") or str(error)).split())
    return KernelError(f"{context}: {detail} {code}".strip(), code)


def variable(name: str) -> list:
    """Return a pool variable's numbers or strings, or [] if it is not set. Needs a session."""
    if len(name) > 32:
        return []
    try:
        count, kind = spiceypy.dtpool(name)
    except NotFoundError:
        return []
    if kind == "N":
        return spiceypy.gdpool(name, 0, count).tolist()
    return list(spiceypy.gcpool(name, 0, count, 81))


def variable_names(pattern: str) -> list[str]:
    try:
        return list(spiceypy.gnpool(pattern, 0, 6000, 33))
    except NotFoundError:
        return []


def _load(load_list: LoadList) -> None:
    same = _State.loaded is load_list or _State.loaded == load_list
    if same and spiceypy.ktotal("ALL") == _State.kernel_count and spiceypy.expool(_SENTINEL):
        return
    _unload()
    try:
        for place, file in enumerate(load_list.files):
            _load_file(file, furnish=place == 0 or file.kind != "text")
    except BaseException:
        _unload()
        raise
    spiceypy.pipool(_SENTINEL, [1])
    _State.loaded, _State.kernel_count = load_list, spiceypy.ktotal("ALL")


def _load_file(file: KernelFile, *, furnish: bool) -> None:
    path = str(file.path)
    try:
        if furnish:
            spiceypy.furnsh(path)
            _State.furnished += (path,)
        else:
            spiceypy.ldpool(path)
            if variable("KERNELS_TO_LOAD"):
                # Left in the pool, these would turn the next text kernel into a meta-kernel.
                for name in LOADER_VARIABLES:
                    spiceypy.dvpool(name)
    except SpiceyError as error:
        raise translated(error, f"SPICE cannot load {path}. Is it whole?") from error


def _unload() -> None:
    furnished, _State.furnished, _State.loaded = _State.furnished, (), None
    if len(furnished) > _MOST_UNLOADED_SINGLY:
        _clear_and_restore_others(furnished)
        return
    for path in reversed(furnished):
        spiceypy.unload(path)


def _clear_and_restore_others(own_paths: tuple[str, ...]) -> None:
    own_left = Counter(own_paths)
    others: list[tuple[str, str]] = []
    for path, meta_kernel in reversed(_furnished_files()):
        if own_left[path] and not meta_kernel:
            own_left[path] -= 1
        else:
            others.insert(0, (path, meta_kernel))
    spiceypy.kclear()
    for path, meta_kernel in others:
        if not meta_kernel:
            spiceypy.furnsh(path)
    # A meta-kernel brings back even the files that its user had unloaded.
    for path, _ in (Counter(_furnished_files()) - Counter(others)).elements():
        spiceypy.unload(path)


def _furnished_files() -> list[tuple[str, str]]:
    """Return each file in loading order, with the meta-kernel that listed it, or ""."""
    entries = (spiceypy.kdata(place, "ALL") for place in range(spiceypy.ktotal("ALL")))
    return [(entry[0], entry[2]) for entry in entries]


def _before_fork() -> None:
    # A child would share our open files' offsets. Both sides load afresh on their next call.
    _State.lock.acquire()
    _unload()


def _after_fork() -> None:
    try:
        if _State.in_use is not None:
            _load(_State.in_use)
    finally:
        _State.lock.release()


def _after_fork_in_child() -> None:
    # The forking thread has a new identity here, so it cannot release the parent's lock.
    _State.lock = threading.RLock()
    _State.lock.acquire()
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
    )
