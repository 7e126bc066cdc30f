"""What the caller has in SPICE, and how it gets that back. Everything here needs the lock.

In an empty SPICE our binary kernels go in by `furnsh`, so that the caller's `kclear` removes them.
Beside its kernels they go in by the low-level loaders, since `unload` reads every other file of
the kind again, and fails where one has moved.
"""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import NamedTuple

import spiceypy
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._caller import inspection
from tracers_frames._caller.inspection import FurnishedFile, furnished_files
from tracers_frames._caller.variables import PoolWatch
from tracers_frames._spice import pool
from tracers_frames._spice.kernel_files import KernelFile
from tracers_frames._spice.pool import Variables

_LOADERS = {
    "SPK": (spiceypy.spklef, spiceypy.spkuef),
    "CK": (spiceypy.cklpf, spiceypy.ckupf),
    "PCK": (spiceypy.pcklof, spiceypy.pckuof),
}
# The cost of `unload` grows with the square of the number of files.
_MOST_UNLOADED_SINGLY = 60


class Additions(NamedTuple):
    """The pool inside `activated()`, and the files that the caller had before that block."""

    variables: Variables
    earlier_files: list[FurnishedFile]


class CallerState:
    """Taken just before we load."""

    def __init__(self) -> None:
        self._files, self.variables = furnished_files(), pool.read_all()
        self._handles = inspection.open_handles()
        self.is_empty = not (self._files or self.variables or self._handles)
        self._moved_files = [f for f in self._files if not f.is_text and not f.can_be_reloaded]
        self._earlier_files = self._files
        self.has_put_back = False
        self._our_handles: list[tuple[str, int]] = []
        self._displaced_kinds: set[str] = set()
        self._cleanup = ExitStack()
        self._watch: PoolWatch | None = None

    def make_room(self, *, is_activated: bool) -> None:
        """Keep the caller's files open. Outside `activated()`, unload its binary PCKs."""
        for file in self._moved_files:
            inspection.keep_open(file, True)
            self._cleanup.callback(inspection.keep_open, file, False)
        if is_activated or any(file.kind == "PCK" for file in self._moved_files):
            return
        # Any binary PCK outranks our constants for IAU_EARTH, IAU_MOON and IAU_SUN.
        for file in (file for file in self._files if file.kind == "PCK"):
            self._cleanup.callback(spiceypy.dafcls, spiceypy.dafopr(file.path))  # Keeps its handle.
            spiceypy.pckuof(file.handle)
            self._displaced_kinds.add("PCK")

    def load_above(self, file: KernelFile) -> None:
        """Load a binary kernel of ours, with priority over the caller's."""
        path = bytes(file.path)
        kind = spiceypy.getfat(path)[1] if file.kind == "DAF" else file.kind
        if kind in _LOADERS:
            self._our_handles.append((kind, _LOADERS[kind][0](self._unshared(path))))
        else:
            spiceypy.furnsh([path])

    def watch(self, variables: Variables) -> None:
        """Prepare for the caller's code to run while we are loaded."""
        self._watch = PoolWatch(variables)

    def note_our_files(self) -> None:
        self._files_with_ours, self._handles_with_ours = (
            furnished_files(),
            inspection.open_handles(),
        )
        self.stamp = inspection.stamp()

    def has_changed(self) -> bool:
        """Tell whether the caller has loaded, unloaded or assigned anything since we loaded."""
        if self._watch is None or self.stamp == inspection.stamp():
            return False
        # SPICE's caches move the stamp too.
        if (
            self._watch.has_changed()
            or furnished_files() != self._files_with_ours
            or inspection.open_handles() != self._handles_with_ours
        ):
            return True
        self.stamp = inspection.stamp()
        return False

    def additions(self) -> Additions:
        return Additions(pool.read_all(), self._earlier_files)

    def put_back(self, additions: Additions) -> None:
        """Let what the caller added inside `activated()` outrank our kernels again."""
        variables = self.variables | additions.variables
        pool.write_all(variables)
        self._earlier_files, self.has_put_back = additions.earlier_files, True
        _lift(_without(self._files, additions.earlier_files))
        if self._watch:
            self._watch.restart(variables)

    def restore(self, has_changed: bool) -> None:
        """Leave SPICE as if we had never loaded."""
        variables = self.variables
        if self._watch:
            if has_changed:
                texts = [file.path for file in self._added_files() if file.is_text]
                variables = self._watch.callers_variables(variables, texts)
            self._watch.close()
        if self.is_empty and not has_changed:
            spiceypy.kclear()
            return
        try:
            ours = _without(self._files_with_ours, self._files)
            _unfurnish(_without(ours, _without(ours, furnished_files())))
            self._unload_low_level()
        finally:
            self._cleanup.close()
            pool.write_all(variables)

    def _added_files(self) -> list[FurnishedFile]:
        return _without(furnished_files(), self._files_with_ours)

    def _unshared(self, path: bytes) -> bytes:
        """Loading a file that the caller has too lifts it above its others. Where those cannot
        be lifted in turn, we load a copy."""
        if not self._moved_files:
            return path
        handle = spiceypy.dafopr(path)
        spiceypy.dafcls(handle)
        if handle not in self._handles:
            return path
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory())
        return os.fsencode(shutil.copy(os.fsdecode(path), folder))

    def _unload_low_level(self) -> None:
        files = furnished_files()
        theirs = {file.handle for file in files}
        theirs |= self._handles - {file.handle for file in self._files}
        for kind, handle in reversed(self._our_handles):
            if handle in theirs:
                self._displaced_kinds.add(kind)
            else:
                _LOADERS[kind][1](handle)
        _lift(file for file in files if file.kind in self._displaced_kinds)


def _lift(files: Iterable[FurnishedFile]) -> None:
    """Give binary kernels the highest priorities, in their order."""
    for file in files:
        if file.kind in _LOADERS and file.can_be_reloaded:
            _LOADERS[file.kind][0](file.path)


def _unfurnish(ours: list[FurnishedFile]) -> None:
    """Take our files off the list of `furnsh`. This may spoil the pool."""
    if not ours:
        return
    theirs = _without(furnished_files(), ours)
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
                spiceypy.unload([file.path])
        elif all(file.handle != other.handle for other in theirs) and file.kind in _LOADERS:
            # Its name has to stay on the list, but it answers no more.
            _LOADERS[file.kind][1](file.handle)


def _clear_and_furnish(files: list[FurnishedFile]) -> None:
    spiceypy.kclear()
    for file in files:
        if not file.source:
            spiceypy.furnsh([file.path])
    # A meta-kernel brings back even the files that its user had unloaded.
    now, wanted = (Counter((f.path, f.source) for f in each) for each in (furnished_files(), files))
    for path, _ in (now - wanted).elements():
        spiceypy.unload([path])


def _without(files: list[FurnishedFile], others: list[FurnishedFile]) -> list[FurnishedFile]:
    left, kept = Counter(others), []
    for file in files:
        left[file] -= 1
        if left[file] < 0:
            kept.append(file)
    return kept
