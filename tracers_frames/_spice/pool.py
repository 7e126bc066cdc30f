"""The one lock on SPICE, its errors, and the variables of its kernel pool."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int, create_string_buffer
from pathlib import Path

import spiceypy
from spiceypy.utils.exceptions import NotFoundError, SpiceyError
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


def read_all() -> Variables:
    """Return the whole pool. SpiceyPy is ten times slower, and fails on text that is not UTF-8."""
    names = create_string_buffer(_MOST_VARIABLES * NAME_BYTES)
    count, flag, kind = c_int(), c_int(), create_string_buffer(2)
    found, size, variables = byref(flag), byref(count), {}
    cspice.gnpool_c(b"*", 0, _MOST_VARIABLES, NAME_BYTES, size, names, found)
    for name in _strings(names, count.value if flag else 0, NAME_BYTES):
        cspice.dtpool_c(name, found, size, kind)
        if kind.value == b"N":
            values = create_string_buffer(8 * count.value)
            cspice.gdpool_c(name, 0, count, size, values, found)
            variables[name] = b"N", values.raw
        else:
            values = create_string_buffer(_STRING_BYTES * count.value)
            cspice.gcpool_c(name, 0, count, _STRING_BYTES, size, values, found)
            texts = _strings(values, count.value, _STRING_BYTES)
            variables[name] = b"C", b"".join(text.ljust(_STRING_BYTES, b"\0") for text in texts)
    spiceypy.check_for_spice_error(None)
    return variables


def write_all(variables: Variables) -> None:
    """Make the pool hold exactly these variables."""
    spiceypy.clpool()
    for name, (kind, values) in variables.items():
        if kind == b"N":
            cspice.pdpool_c(name, len(values) // 8, values)
        else:
            cspice.pcpool_c(name, len(values) // _STRING_BYTES, _STRING_BYTES, values)
    spiceypy.check_for_spice_error(None)


def _strings(buffer: ctypes.Array, count: int, width: int) -> list[bytes]:
    content = ctypes.string_at(buffer, count * width)
    return [content[at : at + width].partition(b"\0")[0] for at in range(0, len(content), width)]
