"""Frames as data. Each record holds all that its FK entry, and its line in the manual, need."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from tracers_frames._common.types import FloatArray

Basis = Literal["stated", "reconstructed", "mapped", "guessed", "assumed", "user-defined"]
MAX_FRAME_NAME_LENGTH = 26


@dataclass(frozen=True)
class Position:
    observer: str
    target: str


@dataclass(frozen=True)
class Velocity:
    observer: str
    target: str
    frame: str = "J2000"


@dataclass(frozen=True)
class Direction:
    """A vector that is constant in a frame."""

    frame: str
    vector: tuple[float, ...] = (0, 0, 1)


Vector = Position | Velocity | Direction


@dataclass(frozen=True)
class Origin:
    """A body at rest: `position_km` from `centre`, in the axes of `frame`.

    `is_assumed` marks a place that nobody gave, so that whoever uses it is warned.
    """

    body: str
    code: int
    centre: str
    frame: str
    position_km: FloatArray
    is_assumed: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Frame:
    """`summary` is one sentence on the axes; `notes` are further paragraphs for the FK."""

    kind: ClassVar[str]
    name: str
    code: int
    centre: str
    summary: str
    parent: str = "J2000"
    notes: tuple[str, ...] = ()
    basis: Basis = "stated"


@dataclass(frozen=True, kw_only=True, eq=False)
class FixedFrame(Frame):
    """The rows of `axes` are this frame's X, Y and Z in the parent."""

    kind: ClassVar[str] = "TK"
    axes: FloatArray = field(default_factory=lambda: np.eye(3))


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoVectorFrame(Frame):
    """One axis lies along the primary vector, and another leans toward the secondary."""

    kind: ClassVar[str] = "dynamic"
    primary: tuple[str, Vector]
    secondary: tuple[str, Vector]


@dataclass(frozen=True, kw_only=True, eq=False)
class OfDateFrame(Frame):
    """Earth's equator and equinox of date: IAU 1976 precession, and IAU 1980 nutation if true."""

    kind: ClassVar[str] = "dynamic"
    equator: Literal["MEAN", "TRUE"]


@dataclass(frozen=True, kw_only=True, eq=False)
class EulerFrame(Frame):
    """The parent's axes turned in order. Each turn is an axis number and a polynomial in
    seconds from the epoch, in degrees, constant term first."""

    kind: ClassVar[str] = "dynamic"
    epoch_et: float
    turns: tuple[tuple[int, tuple[float, ...]], ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class CkFrame(Frame):
    """Tabulated in a CK whose ID is the frame's own. `parent` is what the CK refers to."""

    kind: ClassVar[str] = "CK"
    clock: int
    # The ID of the centre, where another kernel defines that.
    body: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class PckFrame(Frame):
    """Tabulated in a binary PCK under `class_id`."""

    kind: ClassVar[str] = "PCK"
    class_id: int
