"""Which frame a magnetometer's vectors are in, judged by their misfit to IGRF."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._ground.arrays import apply, broadcast_rows
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.mission import satellite_name
from tracers_frames._ground.time.time import Time
from tracers_frames._ground.types import FloatArray, Gaps
from tracers_frames._kernel_set import KernelSet, engine_of
from tracers_frames.geometry._arguments import FIELD_NT, timed_record
from tracers_frames.geometry._magnetic import satellite_field_nt
from tracers_frames.rotations import euler_to_matrix

# ACE, ACI, EFI and GNC have the axes of TSCS, so they are no further candidates.
_OWN_FRAMES = ("TSCS", "MAG", "MAGIC", "MSC", "TSB", "TSS", "NEC", "FAC", "FVC", "TFS", "VNB")
_EARTH_FRAMES = ("GEI2000", "GEI_MOD", "GEI_TOD", "GEO", "GSE", "GSM", "SM", "MAG")
_MOST_SAMPLES = 1500
_FEWEST_SAMPLES = 10
_SHIFTED_FRAMES = 4
# IGRF leaves out real currents, so misfits this close are no evidence even with endless samples.
_TIE_FRACTION, _TIE_FLOOR_NT = 0.02, 1.0
_POOR_FIT_FRACTION = 0.05


@dataclass(frozen=True)
class Candidate:
    """The data's axes are those of `frame`, turned by `turn_deg` about +Z; or its true times are
    its time tags plus `shift_s`. `rms_nt` is the length of the difference from IGRF."""

    frame: str
    rms_nt: float
    turn_deg: float | None = None
    shift_s: float | None = None

    def __str__(self) -> str:
        turn = "" if self.turn_deg is None else f" turned {self.turn_deg:+.2f} deg about Z"
        shift = "" if self.shift_s is None else f" with {self.shift_s:+.3f} s added to the times"
        return self.frame + turn + shift


@dataclass(frozen=True)
class Identification:
    """`ranking` begins with the `tied` candidates that fit equally well, the simplest first.

    `fits` is false if even the best is far from IGRF. `skipped` frames had no data.
    """

    ranking: tuple[Candidate, ...]
    tied: int
    fits: bool
    samples: int
    magnitude_ratio: float
    skipped: tuple[str, ...]
    verdict: str


def identify(
    kernels: KernelSet,
    satellite: str,
    field_nt: ArrayLike,
    times: Any,
    *,
    claimed: str | None = None,
    frames: Iterable[str] | None = None,
    max_shift_s: float = 60.0,
    gaps: Gaps = "raise",
) -> Identification:
    """Rank frames by their misfit: as they are, turned about Z, and shifted in time.

    `claimed` is the frame that the data is said to be in. At most 1,500 rows are used.
    """
    satellite = satellite_name(satellite)
    if not 0 <= max_shift_s <= 600:
        raise InputError("The largest time shift must be from 0 to 600 s.")
    names = list(frames or [*(f"{satellite}_{part}" for part in _OWN_FRAMES), *_EARTH_FRAMES])
    with engine_of(kernels).request() as request:
        claimed = claimed and request.catalog.frame(claimed).name
        names = [
            request.catalog.frame(name).name for name in ([claimed] if claimed else []) + names
        ]
    fit = _Fit(kernels, satellite, *_samples(kernels, satellite, field_nt, times, gaps))
    models = {name: fit.model(name, np.zeros(1))[0] for name in dict.fromkeys(names)}
    skipped = tuple(name for name, model in models.items() if np.isnan(model[:, 0]).mean() > 0.5)
    models = {name: model for name, model in models.items() if name not in skipped}
    if not models:
        raise InputError(f"None of the frames {', '.join(skipped)} has data at these times.")

    plain = [Candidate(name, fit.rms_nt(model)) for name, model in models.items()]
    turned = [fit.turned(name, model) for name, model in models.items()]
    promising = sorted(turned, key=lambda each: (each.frame != claimed, each.rms_nt))[
        : _SHIFTED_FRAMES + 1
    ]
    shifted = [fit.shifted(each, max_shift_s) for each in promising if max_shift_s]
    spread = max(_TIE_FRACTION, 2 / len(fit.et))

    def ties(rms_nt: float, best_nt: float) -> bool:
        return rms_nt <= best_nt * (1 + spread) + _TIE_FLOOR_NT

    # A turn or shift counts only where it improves on the frame as it is.
    as_is = {each.frame: each.rms_nt for each in plain}
    candidates = plain + [
        each for each in turned + shifted if not ties(as_is[each.frame], each.rms_nt)
    ]
    best_nt = min(each.rms_nt for each in candidates)
    tied = [each for each in candidates if ties(each.rms_nt, best_nt)]
    if any(each in plain for each in tied):
        # One frame turned into another that fits is the same answer again.
        candidates = [each for each in candidates if each not in tied or each.turn_deg is None]
        tied = [each for each in tied if each.turn_deg is None]
    tied.sort(
        key=lambda c: (
            c not in plain,
            c.frame != claimed,
            c.shift_s is not None,
            abs(c.turn_deg or 0),
        )
    )
    ranking = (*tied, *sorted((c for c in candidates if c not in tied), key=lambda c: c.rms_nt))

    strengths_nt = [np.linalg.norm(values, axis=1) for values in (fit.data_nt, fit.inertial_nt)]
    ratio = float(np.median(strengths_nt[0] / strengths_nt[1]))
    fits = bool(best_nt < _POOR_FIT_FRACTION * np.median(strengths_nt[1]))
    verdict = _verdict(tied, fits, ratio, claimed, skipped)
    return Identification(ranking, len(tied), fits, len(fit.et), ratio, skipped, verdict)


def _samples(
    kernels: KernelSet, satellite: str, field_nt: ArrayLike, times: Any, gaps: Gaps
) -> tuple[FloatArray, FloatArray]:
    field = timed_record(kernels, field_nt, FIELD_NT, times, None)
    data_nt, et = field.rows, engine_of(kernels).et(field.time)
    shape = broadcast_rows(data_nt.shape, et.shape)
    data_nt, et = (
        np.broadcast_to(data_nt, (*shape, 3)).reshape(-1, 3),
        np.broadcast_to(et, shape).ravel(),
    )
    et = np.where(np.isnan(data_nt[:, 0]), np.nan, et)
    with engine_of(kernels).request(gaps) as request:
        rows = np.flatnonzero(
            request.admit(et, engine_of(kernels).chain(satellite), satellite, satellite)
        )
    if rows.size < _FEWEST_SAMPLES:
        raise InputError(
            f"Only {rows.size} rows have a field and an orbit; {_FEWEST_SAMPLES} are needed."
        )
    # At random, since evenly spaced rows could all fall on one spin phase.
    rows = np.sort(
        np.random.default_rng(0).choice(rows, min(rows.size, _MOST_SAMPLES), replace=False)
    )
    return data_nt[rows], et[rows]


class _Fit:
    def __init__(
        self, kernels: KernelSet, satellite: str, data_nt: FloatArray, et: FloatArray
    ) -> None:
        self.kernels, self.satellite, self.data_nt, self.et = kernels, satellite, data_nt, et
        self.inertial_nt = satellite_field_nt(kernels, satellite, Time.from_et(et), "raise")

    def model(self, frame: str, shifts_s: FloatArray, stride: int = 1) -> FloatArray:
        """Return (shifts, samples, 3) of IGRF in the frame."""
        time = Time.from_et(self.et[::stride] + shifts_s[:, None])
        field_nt = self.inertial_nt[::stride]
        if shifts_s.any():
            field_nt = satellite_field_nt(self.kernels, self.satellite, time, "nan")
        return np.asarray(self.kernels.transform(field_nt, time, "GEI2000", frame, gaps="nan"))

    def rms_nt(self, model_nt: FloatArray, stride: int = 1) -> float:
        squares = np.sum((self.data_nt[::stride] - model_nt) ** 2, axis=-1)
        present = ~np.isnan(squares)
        return float(np.sqrt(squares[present].mean())) if present.mean() >= 0.25 else np.inf

    def turned(self, frame: str, model_nt: FloatArray, stride: int = 1) -> Candidate:
        data, model = (v[:, 0] + 1j * v[:, 1] for v in (self.data_nt[::stride], model_nt))
        turn_deg = float(np.degrees(np.angle(np.nansum(model * data.conj()))))
        turned_nt = apply(euler_to_matrix([turn_deg], [3]), model_nt)
        return Candidate(frame, self.rms_nt(turned_nt, stride), turn_deg)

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
        for _ in range(1 if abs(spin_deg_s) > 1 else 3):
            here, later = self.model(frame, shift_s + np.array([0, 1e-3]))
            slope = (later - here) / 1e-3
            shift_s += np.nansum(slope * (self.data_nt - here)) / max(np.nansum(slope**2), 1e-9)
            shift_s = float(np.clip(shift_s, -max_shift_s, max_shift_s))
        return Candidate(
            frame, self.rms_nt(self.model(frame, np.array([shift_s]))[0]), shift_s=shift_s
        )


def _verdict(
    tied: list[Candidate], fits: bool, ratio: float, claimed: str | None, skipped: tuple[str, ...]
) -> str:
    best = tied[0]
    if not fits:
        sentences = [
            f"No candidate fits: the best, {best}, is still {best.rms_nt:.0f} nT from IGRF."
        ]
        if abs(ratio - 1) > 0.1:
            sentences.append(
                f"The data's strength is {ratio:.3g} times IGRF's. Is it the whole field, in nT?"
            )
    else:
        sentences = [f"The best fit is {best}, at {best.rms_nt:.0f} nT."]
        if len(tied) > 1:
            sentences.append(f"It cannot be told apart from: {'; '.join(map(str, tied[1:]))}.")
        if claimed and claimed not in skipped:
            agrees = claimed in map(str, tied)
            sentences.append(
                f"The data {'agrees' if agrees else 'does NOT agree'} with its label, {claimed}."
            )
    if skipped:
        sentences.append(f"Not tried, for lack of kernels: {', '.join(skipped)}.")
    return " ".join(sentences)
