"""What the calling program has put into SPICE. Everything here needs the lock.

These calls go to CSPICE directly. SpiceyPy lacks some of them, is ten times slower over a whole
pool, and fails on text that is not UTF-8.
"""

import ctypes
import os
from contextlib import suppress
from ctypes import byref, c_int, create_string_buffer
from dataclasses import dataclass

import spiceypy
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._spice.pool import cspice

# Each variable's type (b"N" or b"C") and its values, as CSPICE lays them out.
Variables = dict[bytes, tuple[bytes, bytes]]

_NAME_BYTES, _STRING_BYTES, _PATH_BYTES = 33, 81, 256
_MOST_VARIABLES, _MOST_FILES = 26003, 5000
# A Fortran cell: six words, of which the last two are its size and its count, and then its items.
_handles = (c_int * (6 + _MOST_FILES))(0, 0, 0, 0, _MOST_FILES)
_pool_counter, _flag = (c_int * 2)(), c_int()
cspice.zzctruin_(_pool_counter)


@dataclass(frozen=True)
class Furnished:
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


def furnished() -> list[Furnished]:
    """Return the files in loading order."""
    path, kind, source = (create_string_buffer(_PATH_BYTES) for _ in range(3))
    handle, sizes, files = c_int(), [_PATH_BYTES] * 3, []
    for place in range(spiceypy.ktotal("ALL")):
        cspice.kdata_c(place, b"ALL", *sizes, path, kind, source, byref(handle), byref(_flag))
        files.append(Furnished(path.value, kind.value.decode(), source.value, handle.value))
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


def read_pool() -> Variables:
    names, count, kind = (
        create_string_buffer(_MOST_VARIABLES * _NAME_BYTES),
        c_int(),
        (ctypes.c_char * 2)(),
    )
    found, size = byref(_flag), byref(count)
    cspice.gnpool_c(b"*", 0, _MOST_VARIABLES, _NAME_BYTES, size, names, found)
    listed = names[: count.value * _NAME_BYTES] if _flag else b""
    variables = {}
    for start in range(0, len(listed), _NAME_BYTES):
        name = listed[start : start + _NAME_BYTES].partition(b"\0")[0]  # type: ignore[union-attr]
        cspice.dtpool_c(name, found, size, kind)
        if kind.value == b"N":
            values = create_string_buffer(8 * count.value)
            cspice.gdpool_c(name, 0, count, size, values, found)
        else:
            values = create_string_buffer(_STRING_BYTES * count.value)
            cspice.gcpool_c(name, 0, count, _STRING_BYTES, size, values, found)
        variables[name] = kind.value, values.raw
    spiceypy.check_for_spice_error(None)
    return variables


def write_pool(variables: Variables) -> None:
    """Make the pool hold exactly these variables."""
    spiceypy.clpool()
    for name, (kind, values) in variables.items():
        if kind == b"N":
            cspice.pdpool_c(name, len(values) // 8, values)
        else:
            cspice.pcpool_c(name, len(values) // _STRING_BYTES, _STRING_BYTES, values)
    spiceypy.check_for_spice_error(None)


def watch(agent: bytes, names: list[bytes]) -> None:
    """Have `was_assigned` report any later assignment, even one of the same value."""
    padded = b"".join(name.ljust(_NAME_BYTES, b"\0") for name in names)
    cspice.swpool_c(agent, len(names), _NAME_BYTES, padded)
    was_assigned(agent)


def unwatch(agent: bytes) -> None:
    """Not even `kclear` drops watches, and SPICE has room for only so many names."""
    was_assigned(agent)  # SPICE keeps an agent that has news waiting.
    cspice.dwpool_(agent, len(agent))
    spiceypy.check_for_spice_error(None)


def was_assigned(agent: bytes) -> bool:
    return bool(spiceypy.cvpool(agent))


def keep_open(file: Furnished, kept: bool) -> None:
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


def furnish(path: bytes) -> None:
    cspice.furnsh_c(path)
    spiceypy.check_for_spice_error(None)


def unload(path: bytes) -> None:
    cspice.unload_c(path)
    spiceypy.check_for_spice_error(None)
