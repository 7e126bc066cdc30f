"""Opening, commenting and closing a new binary kernel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from ctypes import byref, c_int
from pathlib import Path

import numpy as np
import spiceypy
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common.errors import KernelError, OutputError
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import NEVER, Windows
from tracers_frames._spice import pool
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.text import INDENT, plain_text, wrapped

_OPEN = {"SPK": spiceypy.spkopn, "CK": spiceypy.ckopn, "PCK": spiceypy.pckopn}
# Comments are added last. Without room reserved for them, SPICE moves all the data to make some.
_RESERVED_COMMENT_CHARACTERS = 3000
_WRITE_FAILURES = ("SPICE(DAF", "WRITEFAIL", "READFAIL", "OPENFAIL", "FILEWRITE")


class DafFile:
    """A binary kernel being written, and the times that its segments cover so far.

    `lost` are the times that a CK could not hold, since its clock gives `lost_ticks` twice.
    """

    def __init__(self, handle: int) -> None:
        self.handle = handle
        self.coverage = self.lost = self.lost_ticks = NEVER
        self.segment_count = 0

    def added(self, windows: Windows) -> None:
        self.coverage |= windows
        self.segment_count += 1

    def add_segment(
        self, descriptor: FloatArray, name: str, data: FloatArray, windows: Windows
    ) -> None:
        """Write a segment that is laid out already."""
        summary, values = (np.ascontiguousarray(each, float) for each in (descriptor, data))
        text = name.encode(errors="replace") or b" "
        pool.cspice.dafbna_(byref(c_int(self.handle)), summary.ctypes, text, len(text))
        pool.cspice.dafada_(values.ctypes, byref(c_int(values.size)))
        pool.cspice.dafena_()
        spiceypy.check_for_spice_error(None)
        self.added(windows)


@contextmanager
def new_kernel(
    path: Path, kind: str, title: str, provenance: Provenance, more_comments: Sequence[str] = ()
) -> Iterator[DafFile]:
    """Yield the open file. The caller stages `path`, and discards it if this raises."""
    with pool.locked():
        file = None
        try:
            file = DafFile(
                _OPEN[kind](
                    bytes(path),
                    plain_text(title)[:60],
                    _RESERVED_COMMENT_CHARACTERS + len("\n".join(more_comments)),
                )
            )
            yield file
            details = [INDENT + line for line in provenance.lines(file.coverage)]
            spiceypy.dafac(
                file.handle,
                [*wrapped(title, ""), " ", *details, *(line or " " for line in more_comments)],
            )
            spiceypy.dafcls(file.handle)
        except BaseException as error:
            if file is not None:
                with suppress(SpiceyError):
                    spiceypy.dafcls(file.handle)
            code = getattr(error, "short", "") or getattr(error, "code", "")
            if any(failure in str(code) for failure in _WRITE_FAILURES):
                raise _cannot_write(path) from error
            raise
    # SPICE does not notice a failure in the last, buffered write.
    try:
        whole = len(read_segments(path)) == file.segment_count
    except KernelError:
        whole = False
    if not whole:
        raise _cannot_write(path)


def segment_name(quality: Quality | None, description: str) -> str:
    """Lead with the quality, which the runtime reads back to label its answers."""
    return plain_text(f"{quality.upper()}: {description}" if quality else description)[:40]


def _cannot_write(path: Path) -> OutputError:
    return OutputError(
        f"Cannot write {path.name}. Is the disk full? Free some space and try again."
    )
