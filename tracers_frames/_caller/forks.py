"""Give a forked process its own position in each open kernel.

It would otherwise share that position with its parent, and either could read the wrong record.
"""

import os
import stat
import sys
import threading
from contextlib import suppress
from pathlib import Path

from tracers_frames._spice import pool

_ID_WORDS = (b"DAF/", b"DAS/", b"NAIF/DA")
_offsets: dict[int, int] = {}


def reopen_kernels_after_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_before, after_in_parent=_in_parent, after_in_child=_in_child)


def _before() -> None:
    pool.lock.acquire()
    _offsets.clear()
    listing = Path("/proc/self/fd" if sys.platform == "linux" else "/dev/fd")
    for descriptor in [int(path.name) for path in listing.iterdir()]:
        with suppress(OSError):
            is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
            if is_file and os.pread(descriptor, 8, 0).startswith(_ID_WORDS):
                _offsets[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)


def _in_parent() -> None:
    pool.lock.release()


def _in_child() -> None:
    import fcntl

    pool.lock = threading.RLock()
    for descriptor, offset in _offsets.items():
        if sys.platform == "darwin":
            path = os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
        else:
            path = f"/proc/self/fd/{descriptor}"  # This leads even to a deleted file.
        fresh = os.open(path, fcntl.fcntl(descriptor, fcntl.F_GETFL) & (os.O_ACCMODE | os.O_APPEND))
        os.lseek(fresh, offset, os.SEEK_SET)
        os.dup2(fresh, descriptor, os.get_inheritable(descriptor))
        os.close(fresh)
