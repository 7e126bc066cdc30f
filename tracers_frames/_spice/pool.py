"""The one lock on SPICE, its errors, and the variables of its kernel pool."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import spiceypy
from spiceypy.utils.exceptions import NotFoundError, SpiceyError
from spiceypy.utils.libspicehelper import libspice

from tracers_frames._common.errors import KernelError

lock = threading.RLock()
# The library that SpiceyPy has loaded, for the few calls that SpiceyPy lacks.
cspice = ctypes.CDLL(libspice._name)  # noqa: SLF001


@contextmanager
def locked() -> Iterator[None]:
    """Hold the lock for SPICE calls that need no kernels, and translate their errors."""
    with lock:
        try:
            yield
        except SpiceyError as error:
            raise translated(error) from error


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
