"""The misfit of a series in one frame: as it is, turned about Z, and shifted in time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.arrays import apply
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._kernel_set import KernelSet
from tracers_frames.rotations import euler_to_matrix


@dataclass(frozen=True)
class Candidate:
    """One reading of the data that `identify` tried. `str` puts it into words.

    - `frame`: the frame whose axes the data would have.
    - `rms_nt`: the RMS length of the difference from IGRF. NaN for positions.
    - `turn_deg`: how far the data's axes are turned from the frame's about +Z, or None.
    - `shift_s`: what must be added to the time tags to give the true times, or None.
    - `rms_km`: for positions, the RMS distance from the orbit. None for a field.
    """

    frame: str
    rms_nt: float
    turn_deg: float | None = None
    shift_s: float | None = None
    rms_km: float | None = None

    def __str__(self) -> str:
        turn = "" if self.turn_deg is None else f" turned {self.turn_deg:+.2f} deg about Z"
        shift = "" if self.shift_s is None else f" with {self.shift_s:+.3f} s added to the times"
        return self.frame + turn + shift


class FrameFitter:
    """`truth` gives what the data should be at some times, in GEI2000."""

    def __init__(
        self,
        kernels: KernelSet,
        truth: Callable[[Time], FloatArray],
        data: FloatArray,
        et: FloatArray,
    ) -> None:
        self.kernels, self.truth, self.data, self.et = kernels, truth, data, et
        self.inertial = truth(Time.from_et(et))

    def model(self, frame: str, shifts_s: FloatArray, stride: int = 1) -> FloatArray:
        """Return (shifts, samples, 3) of the truth in the frame."""
        time = Time.from_et(self.et[::stride] + shifts_s[:, None])
        inertial = self.inertial[::stride]
        if shifts_s.any():
            inertial = self.truth(time)
        return np.asarray(self.kernels.transform(inertial, time, "GEI2000", frame, gaps="nan"))

    def rms(self, expected: FloatArray, stride: int = 1) -> float:
        squares = np.sum((self.data[::stride] - expected) ** 2, axis=-1)
        present = ~np.isnan(squares)
        return float(np.sqrt(squares[present].mean())) if present.mean() >= 0.25 else np.inf

    def turned(self, frame: str, expected: FloatArray, stride: int = 1) -> Candidate:
        data, model = (v[:, 0] + 1j * v[:, 1] for v in (self.data[::stride], expected))
        turn_deg = float(np.degrees(np.angle(np.nansum(model * data.conj()))))
        turned = apply(euler_to_matrix([turn_deg], [3]), expected)
        return Candidate(frame, self.rms(turned, stride), turn_deg)

    def shifted(self, turned: Candidate, max_shift_s: float) -> Candidate:
        frame, shift_s = turned.frame, 0.0
        rates = self.kernels.angular_velocity(Time.from_et(self.et[::10]), frame, gaps="nan")[:, 2]
        spin_deg_s = (
            np.degrees(np.median(rates[~np.isnan(rates)])) if not np.isnan(rates).all() else 0.0
        )
        if abs(spin_deg_s) > 1:
            # In a spinning frame a shift looks like a turn, but for a whole number of spins.
            spins = np.arange(-1 - (most := int(max_shift_s * abs(spin_deg_s) / 360)), most + 2)
            shifts_s = ((turned.turn_deg or 0.0) + 360 * spins) / spin_deg_s
            stride = max(1, len(self.et) // 200)
            fits = [self.turned(frame, m, stride) for m in self.model(frame, shifts_s, stride)]
            best = int(np.argmin([each.rms_nt for each in fits]))
            shift_s = float(shifts_s[best] + (fits[best].turn_deg or 0.0) / spin_deg_s)
        for _ in range(1 if abs(spin_deg_s) > 1 else 4):
            here, later = self.model(frame, shift_s + np.array([0, 1e-3]))
            slope = (later - here) / 1e-3
            shift_s += np.nansum(slope * (self.data - here)) / max(np.nansum(slope**2), 1e-9)
            shift_s = float(np.clip(shift_s, -max_shift_s, max_shift_s))
        return Candidate(
            frame, self.rms(self.model(frame, np.array([shift_s]))[0]), shift_s=shift_s
        )
