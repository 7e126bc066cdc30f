"""One stay of our kernels in SPICE, which leaves the calling program's own as they were.

Alone in SPICE, we use `furnsh` and may remain between calls, since the program's `kclear` then
removes us. Beside its kernels we use the low-level loaders: `unload` reads every other file of
the kind again, and fails where one has moved. Everything here needs the lock.
"""

import os
import re
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import cached_property

import spiceypy
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._spice import host, pool
from tracers_frames._spice.host import Furnished, Variables
from tracers_frames._spice.kernel_files import KernelFile, LoadList
from tracers_frames._spice.meta_kernel import LOADER_VARIABLES

_LOADERS = {
    "SPK": (spiceypy.spklef, spiceypy.spkuef),
    "CK": (spiceypy.cklpf, spiceypy.ckupf),
    "PCK": (spiceypy.pcklof, spiceypy.pckuof),
}
# Gone from the pool once the program has called kclear, or unloaded a text kernel.
_SENTINEL = b"TRACERS_FRAMES_LOADED"
# The cost of `unload` grows with the square of the number of files.
_MOST_UNLOADED_SINGLY = 60
_CONSTANTS = re.compile(rb"DELTET|BODY\d+")


class Stay:
    """A shown stay lies over the program's variables; any other hides them."""

    def __init__(self, load_list: LoadList, *, shown: bool) -> None:
        self.load_list = load_list
        self._their_files, self._their_pool = host.furnished(), host.read_pool()
        self._their_handles = host.open_handles()
        self.is_alone = not (self._their_files or self._their_pool or self._their_handles)
        self._loaded: list[tuple[str, int]] = []
        self._cleanup = ExitStack()
        self._pool: Variables = {}
        self._watched: dict[bytes, list[bytes]] = defaultdict(list)
        self._assigned: set[bytes] = set()
        try:
            try:
                self._load(shown)
            finally:
                self._files, self._handles = host.furnished(), host.open_handles()
        except BaseException:
            self.end(touched=False)
            raise
        if shown or self.is_alone:
            self._watch_pool()
        self.stamp = host.stamp()

    def was_touched(self) -> bool:
        """Tell whether the program has changed anything since `stamp` was taken."""
        if self.stamp == host.stamp():
            return False
        # SPICE's own caches move the stamp too.
        self._assigned |= set(filter(host.was_assigned, self._watched))
        now = host.furnished(), host.open_handles(), host.read_pool()
        if self._assigned or now != (self._files, self._handles, self._pool):
            return True
        self.stamp = host.stamp()
        return False

    def added_files(self) -> list[Furnished]:
        """Return what the program has furnished during the stay."""
        return _without(host.furnished(), self._files)

    def put_back(self, variables: Variables, files: list[Furnished]) -> None:
        """Restore what the program had laid over an earlier stay of these kernels."""
        host.write_pool(variables)
        _lift(files)
        for agent in self._watched:
            host.was_assigned(agent)

    def end(self, *, touched: bool) -> None:
        """Leave SPICE as if we had never been there."""
        for agent in self._watched:
            host.unwatch(agent)
        if self.is_alone and not touched:
            spiceypy.kclear()
            return
        variables = self._their_variables() if touched else self._their_pool
        try:
            _unfurnish(self._still_furnished())
            self._unload_low_level()
        finally:
            self._cleanup.close()
            host.write_pool(variables)

    def _load(self, shown: bool) -> None:
        if not shown:
            spiceypy.clpool()
        for lost in self._lost_files:
            host.keep_open(lost, True)
            self._cleanup.callback(host.keep_open, lost, False)
        for file in self.load_list.files:
            try:
                self._load_file(file)
            except SpiceyError as error:
                raise pool.translated(
                    error, f"SPICE cannot load {file.path}. Is it whole?"
                ) from error
        spiceypy.pipool(_SENTINEL, [1])

    def _load_file(self, file: KernelFile) -> None:
        path = bytes(file.path)
        kind = spiceypy.getfat(path)[1] if file.kind == "DAF" else file.kind
        if kind == "text":
            _load_text(path)
        elif self.is_alone or kind not in _LOADERS:
            host.furnish(path)
        else:
            self._loaded.append((kind, _LOADERS[kind][0](self._own_copy(path))))

    @cached_property
    def _lost_files(self) -> list[Furnished]:
        return [f for f in self._their_files if not f.is_text and not f.can_be_reloaded]

    def _own_copy(self, path: bytes) -> bytes:
        """Loading a file that the program has too lifts it above its others. Where those cannot
        be lifted in turn, we load a copy."""
        if not self._lost_files:
            return path
        handle = spiceypy.dafopr(path)
        spiceypy.dafcls(handle)
        if handle not in self._their_handles:
            return path
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory())
        return os.fsencode(shutil.copy(os.fsdecode(path), folder))

    def _unload_low_level(self) -> None:
        files = host.furnished()
        theirs = {file.handle for file in files}
        theirs |= self._their_handles - {file.handle for file in self._their_files}
        for kind, handle in reversed(self._loaded):
            if handle not in theirs:
                _LOADERS[kind][1](handle)
        lifted = {kind for kind, handle in self._loaded if handle in theirs}
        _lift(file for file in files if file.kind in lifted)

    def _still_furnished(self) -> list[Furnished]:
        ours = _without(self._files, self._their_files)
        return _without(ours, _without(ours, host.furnished()))

    def _watch_pool(self) -> None:
        self._pool = host.read_pool()
        for name in self._pool:
            family = _CONSTANTS.match(name)
            self._watched[b"TRACERS_FRAMES_" + (family[0] if family else b"OTHER")].append(name)
        for agent, names in self._watched.items():
            host.watch(agent, names)

    def _their_variables(self) -> Variables:
        """Return the pool that the program's own actions would have made without us."""
        now = host.read_pool()
        if _SENTINEL not in now:
            return now
        texts = [file for file in self.added_files() if file.is_text]
        with_ours, _ = _replayed(self._pool, texts)
        from_texts, complete = _replayed({}, texts)
        theirs, _ = _replayed(self._their_pool, texts)
        # What was assigned by other means may well have the same value as ours.
        doubtful = {
            name
            for names in map(self._watched.__getitem__, self._assigned)
            if not (complete and from_texts.keys() & names)
            for name in names
        } - {_SENTINEL}
        return {
            name: value if name in doubtful or value != with_ours.get(name) else theirs[name]
            for name, value in now.items()
            if name in doubtful or name in theirs or value != with_ours.get(name)
        }


def _lift(files: Iterable[Furnished]) -> None:
    """Give binary kernels the highest priorities, in their order."""
    for file in files:
        if file.kind in _LOADERS and file.can_be_reloaded:
            _LOADERS[file.kind][0](file.path)


def _load_text(path: bytes) -> None:
    spiceypy.ldpool(path)
    if pool.variable("KERNELS_TO_LOAD"):
        # Left in the pool, these would turn the next text kernel into a meta-kernel.
        for name in LOADER_VARIABLES:
            spiceypy.dvpool(name)


def _replayed(variables: Variables, texts: list[Furnished]) -> tuple[Variables, bool]:
    """Return the variables after loading the texts, and whether all of those could be read."""
    host.write_pool(variables)
    complete = True
    for text in texts:
        try:
            _load_text(text.path)
        except SpiceyError:
            complete = False
    return host.read_pool(), complete


def _unfurnish(ours: list[Furnished]) -> None:
    """Take our files off the list of `furnsh`. This may spoil the pool."""
    if not ours:
        return
    theirs = _without(host.furnished(), ours)
    lost = [file for file in theirs if not file.can_be_reloaded]
    is_slow = len(ours) + len(theirs) > _MOST_UNLOADED_SINGLY
    # `unload` stops halfway at a file that is gone, and leaves it loaded but off the list.
    gone = [file for file in ours if not file.can_be_reloaded]
    if not theirs or ((is_slow or gone) and not lost):
        _clear_and_furnish(theirs)
        return
    unsafe = lost + [file for file in gone if not file.is_text]
    at_risk = set(_LOADERS) if is_slow else {file.kind for file in unsafe}
    for file in reversed(ours):
        if file.kind not in at_risk:
            with suppress(SpiceyError):  # If one of ours is gone, the rest still leave the list.
                host.unload(file.path)
        elif all(file.handle != other.handle for other in theirs) and file.kind in _LOADERS:
            # Its name has to stay on the list, but it answers no more.
            _LOADERS[file.kind][1](file.handle)


def _clear_and_furnish(files: list[Furnished]) -> None:
    spiceypy.kclear()
    for file in files:
        if not file.source:
            host.furnish(file.path)
    # A meta-kernel brings back even the files that its user had unloaded.
    now, wanted = (Counter((f.path, f.source) for f in each) for each in (host.furnished(), files))
    for path, _ in (now - wanted).elements():
        host.unload(path)


def _without(files: list[Furnished], others: list[Furnished]) -> list[Furnished]:
    left, kept = Counter(others), []
    for file in files:
        left[file] -= 1
        if left[file] < 0:
            kept.append(file)
    return kept
