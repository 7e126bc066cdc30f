"""What the readers hand to the kernel writers, whatever the file's format was."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from tracers_frames._ground.quaternions import slerp
from tracers_frames._ground.types import FloatArray, Quality


@dataclass(frozen=True)
class ElementSet:
    """SGP4 mean elements, from a TLE or an OMM."""

    epoch_unix_ns: int
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar_per_earth_radius: float
    set_number: int = 0
    # For messages: "FILE, line N".
    origin: str = field(default="", compare=False)


@dataclass(frozen=True, eq=False)
class OrbitArc:
    """Geocentric GEI2000 states with no gap or manoeuvre among them: one SPK segment.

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

    def clipped(self, start_et: float, stop_et: float) -> "OrbitArc | None":
        """Return the part within a span, with the rows that it needs; None if there is none."""
        first_et, last_et = max(start_et, self.start_et), min(stop_et, self.stop_et)
        if first_et >= last_et:
            return None
        first, last = np.searchsorted(self.et, [first_et, last_et])
        rows = slice(max(0, first - self.degree - 1), last + self.degree + 1)
        return OrbitArc(
            self.et[rows], self.states_km[rows], first_et, last_et, self.method, self.degree
        )


@dataclass(frozen=True, eq=False)
class AttitudeArc:
    """Attitude with no gap, dense enough that the shortest turn between rows is the true one.

    `q2m` of each scalar-first unit quaternion takes body components to GEI2000. Rates are in
    body axes; `rates_given` is false where they were derived from the quaternions.
    """

    et: FloatArray
    quaternions: FloatArray
    rates_rad_s: FloatArray
    rates_given: bool

    def clipped(self, start_et: float, stop_et: float) -> "AttitudeArc | None":
        """Return the part within a span, with a new row at each cut; None if there is none."""
        first_et, last_et = max(start_et, self.et[0]), min(stop_et, self.et[-1])
        if (first_et, last_et) == (self.et[0], self.et[-1]):
            return self
        if first_et > last_et:
            return None
        et = np.union1d([first_et, last_et], self.et[(self.et > first_et) & (self.et < last_et)])
        row = np.minimum(np.searchsorted(self.et, et, side="right") - 1, len(self.et) - 2)
        fraction = (et - self.et[row]) / np.diff(self.et)[row]
        quaternions = slerp(self.quaternions[row], self.quaternions[row + 1], fraction)
        rates = self.rates_rad_s[row] + fraction[:, None] * np.diff(self.rates_rad_s, axis=0)[row]
        return AttitudeArc(et, quaternions, rates, self.rates_given)


@dataclass(frozen=True)
class OrbitFile:
    """One orbit file: either element sets, or arcs in rising priority.

    `notes` say what was put right or assumed; they are logged and kept in the manifest.
    """

    path: Path
    format: str
    quality: Quality
    element_sets: tuple[ElementSet, ...] = ()
    arcs: tuple[OrbitArc, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class AttitudeFile:
    """One attitude file: arcs in rising priority, and notes as for OrbitFile."""

    path: Path
    format: str
    quality: Quality
    arcs: tuple[AttitudeArc, ...]
    notes: tuple[str, ...] = ()
