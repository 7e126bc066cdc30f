"""The one lock on SPICE, its errors, and the variables of its kernel pool."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int, create_string_buffer
from pathlib import Path

import spiceypy
from spiceypy.utils.exceptions import SpiceyError
from spiceypy.utils.libspicehelper import libspice

from tracers_frames._common.errors import KernelError

# Each variable's type (b"N" or b"C") and its values, as CSPICE lays them out.
Variables = dict[bytes, tuple[bytes, bytes]]
# In the pool with our kernels, until the caller calls kclear or unloads a text kernel.
MARKER = b"TRACERS_FRAMES_LOADED"
NAME_BYTES, _STRING_BYTES, _MOST_VARIABLES = 33, 81, 26003

lock = threading.RLock()
# The library that SpiceyPy has loaded, for the few calls that SpiceyPy lacks.
cspice = ctypes.CDLL(libspice._name)  # noqa: SLF001
# CSPICE answers into these. Making them anew would take longer than its answer.
_is_found, _count, _kind = (c_int * 1)(), (c_int * 1)(), create_string_buffer(2)
_room = create_string_buffer(512)


@contextmanager
def locked() -> Iterator[None]:
    """Hold the lock for SPICE calls that need no kernels, and translate their errors."""
    with lock, spiceypy.found_check():
        try:
            yield
        except SpiceyError as error:
            raise translated(error) from error


@contextmanager
def loading_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except SpiceyError as error:
        raise translated(error, f"SPICE cannot load {path}. Is it whole?") from error


def translated(error: SpiceyError, context: str = "SPICE failed") -> KernelError:
    code = getattr(error, "short", "") or ""
    detail = " ".join((getattr(error, "long", "") or str(error)).split())
    return KernelError(f"{context}: {detail} {code}".strip(), code)


def variable(name: str) -> list:
    """Return a pool variable's numbers or strings, or [] if it is not set."""
    key = name.encode(errors="surrogateescape")
    found = _read(key) if 0 < len(key) < NAME_BYTES else None
    if found is None:
        return []
    kind, values = found
    if kind == b"N":
        return memoryview(values).cast("d").tolist()
    return [text.decode(errors="replace") for text in _strings(values, _STRING_BYTES)]


def variable_names(pattern: str) -> list[str]:
    return [name.decode(errors="replace") for name in _names(pattern.encode())]


def read_all(unchanged: Variables | None = None) -> Variables:
    """Return the pool. What is known to be `unchanged` is not read again."""
    known = unchanged or {}
    variables = {name: found for name in _names(b"*") if (found := known.get(name) or _read(name))}
    spiceypy.check_for_spice_error(None)
    return variables


def clear() -> None:
    # Even in an empty pool, `clpool` notifies every watcher, which can take 20 ms.
    if _names(b"*"):
        spiceypy.clpool()


def write_all(variables: Variables) -> None:
    """Make the pool hold exactly these variables."""
    clear()
    for name, (kind, values) in variables.items():
        if kind == b"N":
            cspice.pdpool_c(name, len(values) // 8, values)
        else:
            cspice.pcpool_c(name, len(values) // _STRING_BYTES, _STRING_BYTES, values)
    spiceypy.check_for_spice_error(None)


def _names(pattern: bytes) -> list[bytes]:
    names, count, is_found = create_string_buffer(_MOST_VARIABLES * NAME_BYTES), c_int(), c_int()
    cspice.gnpool_c(pattern, 0, _MOST_VARIABLES, NAME_BYTES, byref(count), names, byref(is_found))
    spiceypy.check_for_spice_error(None)
    return _strings(
        ctypes.string_at(names, count.value * NAME_BYTES if is_found else 0), NAME_BYTES
    )


def _read(name: bytes) -> tuple[bytes, bytes] | None:
    """SpiceyPy is ten times slower, and fails on text that is not UTF-8."""
    cspice.dtpool_c(name, _is_found, _count, _kind)
    if not _is_found[0]:
        return None
    kind, count = _kind.value, _count[0]
    size = count * (8 if kind == b"N" else _STRING_BYTES)
    values = _room if size <= len(_room) else create_string_buffer(size)
    if kind == b"N":
        cspice.gdpool_c(name, 0, count, _count, values, _is_found)
        return kind, values.raw[:size]
    cspice.gcpool_c(name, 0, count, _STRING_BYTES, _count, values, _is_found)
    # Past each string's end lies whatever CSPICE left there.
    texts = _strings(values.raw[:size], _STRING_BYTES)
    return kind, b"".join([text.ljust(_STRING_BYTES, b"\0") for text in texts])


def _strings(content: bytes, width: int) -> list[bytes]:
    return [content[at : at + width].partition(b"\0")[0] for at in range(0, len(content), width)]
