"""Every error that the package raises."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from tracers_frames._common.types import BoolArray


class TracersFramesError(Exception):
    """Base class of every error of this package."""


class InputError(TracersFramesError, ValueError):
    """An argument or an input file cannot be used. `index` is the row at fault, if known."""

    def __init__(self, message: str, index: int | None = None) -> None:
        super().__init__(message)
        self.index = index


class TimeError(InputError):
    """A time cannot be read."""


class UnknownNameError(InputError):
    """The loaded kernels define no frame or body of that name."""


class KernelError(TracersFramesError):
    """A kernel is missing or damaged, or SPICE refused it. `code` is SPICE's short message."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class OutputError(TracersFramesError):
    """A result cannot be written."""


class CoverageError(TracersFramesError):
    """Some times lie outside the data that a frame or body needs.

    `frame` is what was asked for, `missing` names the links without data, `mask` is true for
    each uncovered time, and `covered` lists the intervals that do work.
    """

    def __init__(
        self,
        message: str,
        frame: str = "",
        missing: Sequence[str] = (),
        mask: BoolArray | None = None,
        covered: Sequence[Any] = (),
    ) -> None:
        super().__init__(message)
        self.frame = frame
        self.missing = tuple(missing)
        self.mask = mask
        self.covered = list(covered)

    @property
    def index(self) -> int | None:
        """The first uncovered row of the flattened times."""
        return None if self.mask is None else int(self.mask.argmax())


class DegenerateGeometryError(TracersFramesError):
    """A frame is undefined at some time, because its two defining vectors are parallel."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean X?" for the known names nearest to `name`, or ""."""
    import difflib

    by_upper = {candidate.upper(): candidate for candidate in known}
    wanted = name.upper()
    with_prefix = [upper for upper in by_upper if upper.endswith("_" + wanted)]
    nearest = with_prefix[:3] or difflib.get_close_matches(wanted, by_upper, n=3, cutoff=0.6)
    return f" Did you mean {' or '.join(by_upper[n] for n in nearest)}?" if nearest else ""
