"""The misfit of a series in one frame: as it is, turned about Z, and shifted in time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tracers_frames._common.arrays import apply
from tracers_frames._common.best_turn import best_multiple, turn_about
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._disturbance import Disturbance
from tracers_frames.rotations import euler_to_matrix

_SLOWEST_SPIN_DEG_S = 1.0
_AURORAL_ACTIVITY_NT = 200.0
_STEP_S, _ROUGH_ROWS = 1e-3, 30
_SPIKE_SHARE, _SPIKE_MEDIANS, _MOST_SPIKES_SHARE = 0.1, 20, 0.1
_WIDE = np.array([100.0])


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


def _spikes(data: FloatArray, truth: FloatArray) -> BoolArray:
    """Return the few rows whose length no frame could explain."""
    ratios = np.linalg.norm(data, axis=1) / np.linalg.norm(truth, axis=1)
    usual = np.median(ratios)
    apart = np.abs(ratios - usual)
    is_spike = apart > max(_SPIKE_SHARE * usual, _SPIKE_MEDIANS * np.median(apart))
    return is_spike & (is_spike.mean() <= _MOST_SPIKES_SHARE)


class FrameFitter:
    """`truth` gives what the data should be at some times, in GEI2000.

    `floor` is the least that the data is expected to stray from it, in the data's unit.
    """

    def __init__(
        self,
        kernels: KernelSet,
        truth: Callable[[Time], FloatArray],
        data: FloatArray,
        et: FloatArray,
        places_km: FloatArray,
        floor: float,
    ) -> None:
        inertial = truth(Time.from_et(et))
        is_spike = _spikes(data, inertial)
        data, et, places_km = data[~is_spike], et[~is_spike], places_km[~is_spike]
        self.kernels, self.truth, self.data, self.et = kernels, truth, data, et
        self.inertial, self.floor, self.spikes = inertial[~is_spike], floor, int(is_spike.sum())
        to_sm = kernels.rotation(Time.from_et(et), "GEI2000", "SM", gaps="nan")
        self.to_sm = np.where(np.isnan(to_sm), np.eye(3), to_sm)
        self.disturbance = Disturbance(et, apply(self.to_sm, places_km), 1.0, _AURORAL_ACTIVITY_NT)
        self._unturned, self.spin_deg_s = cache(self._at_shift), cache(self._spin_deg_s)

    def _at_shift(self, frame: str, shift_s: float) -> tuple[FloatArray, FloatArray]:
        time = Time.from_et(self.et + shift_s)
        axes = self.kernels.rotation(time, "GEI2000", frame, gaps="nan")
        return axes, apply(axes, self.truth(time) if shift_s else self.inertial)

    def _spin_deg_s(self, frame: str) -> float:
        """Zero for a frame that does not spin."""
        rates = self.kernels.angular_velocity(Time.from_et(self.et[::10]), frame, gaps="nan")[:, 2]
        rate = 0.0 if np.isnan(rates).all() else float(np.degrees(np.nanmedian(rates)))
        return rate if abs(rate) > _SLOWEST_SPIN_DEG_S else 0.0

    def axes(self, each: Candidate) -> FloatArray:
        turn = euler_to_matrix([each.turn_deg or 0.0], [3])
        return turn @ self._unturned(each.frame, each.shift_s or 0.0)[0]

    def expected(self, each: Candidate) -> FloatArray:
        turn = euler_to_matrix([each.turn_deg or 0.0], [3])
        return self._unturned(each.frame, each.shift_s or 0.0)[1] @ turn.T

    def tried(
        self, frame: str, turn_deg: float | None = None, shift_s: float | None = None
    ) -> Candidate:
        each = Candidate(frame, np.nan, turn_deg, shift_s)
        return replace(each, rms_nt=self.rms(self.expected(each)))

    def share(self, each: Candidate, change: FloatArray) -> tuple[float, float]:
        """Return how much of an (N, 3) change the data adds to a candidate, and its sigma.

        The sigma allows for real currents, which are smooth and so mimic a part of any change.
        """
        to_sm = self.to_sm @ self.axes(each).swapaxes(1, 2) / self.floor
        slopes, misses = apply(to_sm, change), apply(to_sm, self.data - self.expected(each))
        if np.isfinite(slopes + misses).mean() < 0.25:
            return 0.0, np.inf
        values, covariance = self.disturbance.fit(slopes[..., None], misses, np.zeros(1), _WIDE)
        return float(values[0]), float(np.sqrt(covariance[0, 0]))

    def refined(self, each: Candidate, max_shift_s: float) -> tuple[Candidate, float]:
        """Fit a turn or shift again, with less weight on currents, and return its sigma too."""
        here, spin_deg_s = self.expected(each), self.spin_deg_s(each.frame)
        if each.shift_s is None:
            step, sigma = self.share(each, np.radians(np.cross(here, [0, 0, 1])))
            return self.tried(each.frame, turn_deg=(each.turn_deg or 0.0) + step), sigma
        later = replace(each, shift_s=each.shift_s + _STEP_S)
        if not spin_deg_s:
            step, sigma = self.share(each, (self.expected(later) - here) / _STEP_S)
        else:
            # The phase is sharp, and only the field's own change counts the whole spins.
            inertial = apply(self.axes(later).swapaxes(1, 2), self.expected(later))
            step, sigma = self.share(each, (apply(self.axes(each), inertial) - here) / _STEP_S)
            period_s = 360 / abs(spin_deg_s)
            step = period_s * round(step / period_s) if abs(step) > 3 * sigma else 0.0
        if abs(each.shift_s + step) > max_shift_s:
            return each, sigma
        return self.tried(each.frame, shift_s=each.shift_s + step), sigma

    def model(self, frame: str, shifts_s: FloatArray, stride: int = 1) -> FloatArray:
        """Return (shifts, samples, 3) of the truth in the frame."""
        time = Time.from_et(self.et[::stride] + shifts_s[:, None])
        return np.asarray(
            self.kernels.transform(self.truth(time), time, "GEI2000", frame, gaps="nan")
        )

    def rms(self, expected: FloatArray, stride: int = 1) -> float:
        squares = np.sum((self.data[::stride] - expected) ** 2, axis=-1)
        present = ~np.isnan(squares)
        return float(np.sqrt(squares[present].mean())) if present.mean() >= 0.25 else np.inf

    def turned(self, frame: str, expected: FloatArray, stride: int = 1) -> Candidate:
        # The data's axes are turned one way if its vectors are turned the other.
        turn_deg, turned = turn_about(2, expected, self.data[::stride])
        return Candidate(frame, self.rms(turned, stride), -turn_deg)

    def shifted(self, turned: Candidate, max_shift_s: float) -> Candidate:
        frame, shift_s, spin_deg_s = turned.frame, 0.0, self.spin_deg_s(turned.frame)
        stride = max(1, len(self.et) // _ROUGH_ROWS)
        if spin_deg_s:
            # In a spinning frame a shift looks like a turn, but for a whole number of spins.
            spins = np.arange(-1 - (most := int(max_shift_s * abs(spin_deg_s) / 360)), most + 2)
            shifts_s = ((turned.turn_deg or 0.0) + 360 * spins) / spin_deg_s
            fits = [self.turned(frame, m, stride) for m in self.model(frame, shifts_s, stride)]
            best = int(np.argmin([each.rms_nt for each in fits]))
            shift_s = float(shifts_s[best] + (fits[best].turn_deg or 0.0) / spin_deg_s)
        for step in [1] if spin_deg_s else [stride, stride, stride, 1]:
            here, later = self.model(frame, shift_s + np.array([0, _STEP_S]), step)
            shift_s += best_multiple((later - here) / _STEP_S, self.data[::step] - here, 1e-9)
            shift_s = float(np.clip(shift_s, -max_shift_s, max_shift_s))
        return self.tried(frame, shift_s=shift_s)
