"""What the readers hand to the kernel writers, whatever the file's format was."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._data.element_sets import ElementSet
from tracers_frames._spice.segments import Segment

_SUPPORTING_ROWS = 64


@dataclass(frozen=True, eq=False)
class GivenPositions:
    """A file's own rows, in its own frame, and their noise."""

    et: FloatArray
    positions_km: FloatArray
    frame: str
    noise_km: float


@dataclass(frozen=True, eq=False)
class OrbitArc:
    """Geocentric states in `frame`, with no gap or manoeuvre among them: one SPK segment.

    `et` rises strictly and spans at least `start_et` to `stop_et`, the part that may be used.
    Lagrange interpolates positions and velocities apart, and needs `degree + 1` states.
    Hermite makes velocity the derivative of position; its degree is odd, and it needs
    `(degree + 1) / 2` states. The writer lowers the degree for a shorter arc.
    """

    et: FloatArray
    states_km: FloatArray
    start_et: float
    stop_et: float
    method: Literal["lagrange", "hermite"]
    degree: int
    frame: str = "J2000"
    # Where it was measured against a source; otherwise the rows give an estimate.
    error_m: float | None = None
    # Where the states were fitted to these, and are not the file's.
    given: GivenPositions | None = None
    # For each step, an error that the polynomial's own terms would not show.
    doubts_km: FloatArray | None = None

    @property
    def content(self) -> tuple[FloatArray, ...]:
        return self.et, self.states_km

    def clipped(self, start_et: float, stop_et: float) -> "OrbitArc | None":
        """Return the part within a span, with the rows that it needs; None if there is none."""
        first_et, last_et = max(start_et, self.start_et), min(stop_et, self.stop_et)
        if first_et >= last_et:
            return None
        first, last = np.searchsorted(self.et, [first_et, last_et])
        rows = slice(max(0, first - self.degree - 1), last + self.degree + 1)
        return replace(
            self,
            et=self.et[rows],
            states_km=self.states_km[rows],
            doubts_km=None
            if self.doubts_km is None
            else self.doubts_km[rows.start : rows.stop - 1],
            start_et=first_et,
            stop_et=last_et,
        )


@dataclass(frozen=True, eq=False)
class CopiedSegment:
    """A part of another's SPK segment, to be copied as it is under our ID."""

    segment: Segment
    start_et: float
    stop_et: float

    @property
    def content(self) -> tuple[FloatArray, ...]:
        return self.segment.descriptor, self.segment.read(0, self.segment.size)

    def clipped(self, start_et: float, stop_et: float) -> "CopiedSegment | None":
        first_et, last_et = max(start_et, self.start_et), min(stop_et, self.stop_et)
        return replace(self, start_et=first_et, stop_et=last_et) if first_et < last_et else None


# From ET to quaternions and body rates.
Motion = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True, eq=False)
class AttitudeArc:
    """Rows of attitude with no gap, of which the part within `limits_et` may be used.

    `q2m` of each scalar-first unit quaternion takes body components to `reference`. Rates are in
    body axes; `rates_given` is false where they were derived from the quaternions. `motion` is
    the source's own answer between the rows, if it has one. Only such a source is on ITRF93.
    """

    et: FloatArray
    quaternions: FloatArray
    rates_rad_s: FloatArray
    rates_given: bool
    limits_et: tuple[float, float] = (-np.inf, np.inf)
    motion: Motion | None = None
    reference: Literal["J2000", "ITRF93"] = "J2000"

    @property
    def start_et(self) -> float:
        return max(float(self.et[0]), self.limits_et[0])

    @property
    def stop_et(self) -> float:
        return min(float(self.et[-1]), self.limits_et[1])

    def taken(self, rows: np.ndarray | slice) -> "AttitudeArc":
        quaternions, rates = self.quaternions[rows], self.rates_rad_s[rows]
        return replace(self, et=self.et[rows], quaternions=quaternions, rates_rad_s=rates)

    def clipped(self, start_et: float, stop_et: float) -> "AttitudeArc | None":
        """Return the part within a span, with the rows that it needs; None if there is none."""
        first_et, last_et = max(start_et, self.start_et), min(stop_et, self.stop_et)
        if first_et > last_et:
            return None
        first, last = np.searchsorted(self.et, [first_et, last_et])
        rows = slice(max(0, first - _SUPPORTING_ROWS), last + _SUPPORTING_ROWS)
        return replace(self.taken(rows), limits_et=(first_et, last_et))


@dataclass(frozen=True)
class OrbitFile:
    """One orbit file: either element sets, or arcs in rising priority.

    `notes` say what was put right or assumed; they are logged and kept in the manifest.
    """

    path: Path
    format: str
    quality: Quality
    element_sets: tuple[ElementSet, ...] = ()
    arcs: tuple[OrbitArc | CopiedSegment, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class AttitudeFile:
    """One attitude file: arcs in rising priority, and notes as for OrbitFile."""

    path: Path
    format: str
    quality: Quality
    arcs: tuple[AttitudeArc, ...]
    notes: tuple[str, ...] = ()
