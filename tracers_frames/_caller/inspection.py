"""Ask SPICE what is loaded, and whether that has changed. Everything here needs the lock.

These calls go to CSPICE directly, since SpiceyPy lacks them or fails on paths that are not UTF-8.
"""

import os
from contextlib import suppress
from ctypes import byref, c_int, create_string_buffer
from dataclasses import dataclass

import spiceypy
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._spice.pool import NAME_BYTES, cspice

_PATH_BYTES, _MOST_FILES = 256, 5000
# A Fortran cell: six words, of which the last two are its size and its count, and then its items.
_handles = (c_int * (6 + _MOST_FILES))(0, 0, 0, 0, _MOST_FILES)
_pool_counter, _flag = (c_int * 2)(), c_int()
cspice.zzctruin_(_pool_counter)


@dataclass(frozen=True)
class FurnishedFile:
    """A file that `furnsh` has on its list. `source` is the meta-kernel that named it, if any."""

    path: bytes
    kind: str
    source: bytes
    handle: int

    @property
    def is_text(self) -> bool:
        return self.kind in ("TEXT", "META")

    @property
    def can_be_reloaded(self) -> bool:
        """Tell whether its name, which may be relative, still leads to it."""
        if not os.path.isfile(self.path):  # noqa: PTH113
            return False
        if os.path.isabs(self.path) or self.kind not in ("SPK", "CK", "PCK"):  # noqa: PTH117
            return True
        try:
            handle = spiceypy.dafopr(self.path)
        except SpiceyError:
            return False
        spiceypy.dafcls(handle)
        return bool(handle == self.handle)


def furnished_files() -> list[FurnishedFile]:
    """Return the files in loading order."""
    path, kind, source = (create_string_buffer(_PATH_BYTES) for _ in range(3))
    handle, sizes, files = c_int(), [_PATH_BYTES] * 3, []
    for place in range(spiceypy.ktotal("ALL")):
        cspice.kdata_c(place, b"ALL", *sizes, path, kind, source, byref(handle), byref(_flag))
        files.append(FurnishedFile(path.value, kind.value.decode(), source.value, handle.value))
    return files


def open_handles() -> set[int]:
    """Return the binary kernels that are open for reading, however they were loaded."""
    cspice.dafhof_(_handles)
    return {handle for handle in _handles[6 : 6 + _handles[5]] if handle > 0}


def stamp() -> tuple[int, ...]:
    """Return a value that changes whenever the pool or the loaded files may have."""
    cspice.zzpctrck_(_pool_counter, byref(_flag))
    cspice.dafhof_(_handles)
    cspice.ktotal_c(b"ALL", byref(_flag))
    count = _handles[5]
    return _pool_counter[0], _pool_counter[1], _flag.value, count, _handles[5 + count]


def watch(agent: bytes, names: list[bytes]) -> None:
    """Have `was_assigned` report any later assignment, even one of the same value."""
    padded = b"".join(name.ljust(NAME_BYTES, b"\0") for name in names)
    cspice.swpool_c(agent, len(names), NAME_BYTES, padded)
    was_assigned(agent)


def unwatch(agent: bytes) -> None:
    """Not even `kclear` drops watches, and SPICE has room for only so many names."""
    was_assigned(agent)  # SPICE keeps an agent that has news waiting.
    cspice.dwpool_(agent, len(agent))
    spiceypy.check_for_spice_error(None)


def was_assigned(agent: bytes) -> bool:
    return bool(spiceypy.cvpool(agent))


def keep_open(file: FurnishedFile, kept: bool) -> None:
    """SPICE closes idle files when it has over 20, and later opens them again by name."""
    handle, architecture = (
        byref(c_int(file.handle)),
        b"DAS" if file.kind in ("DSK", "EK") else b"DAF",
    )
    if kept:
        cspice.zzddhhlu_(handle, architecture, byref(c_int(1)), byref(c_int()), 3)
    else:
        cspice.zzddhunl_(handle, architecture, 3)
    with suppress(SpiceyError):  # It was closed and lost already.
        spiceypy.check_for_spice_error(None)
