"""Which frame a magnetometer's vectors or a satellite's positions are in, by their misfit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import EARTH_RADIUS_KM, km_per
from tracers_frames._common.mission import INSTRUMENTS, SATELLITES, satellite_name
from tracers_frames._common.text_layout import table_lines, wrapped
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._data.quantities import FIELD_NT, POINTS
from tracers_frames._data.record import Samples
from tracers_frames._kernel_set import KernelSet, chain_of, furnished
from tracers_frames.geometry._arguments import flat_series, timed_samples
from tracers_frames.geometry._identify_fit import Candidate, FrameFitter
from tracers_frames.geometry._magnetic import satellite_field_nt

# ACE, ACI, EFI and GNC have the axes of TSCS, so they are no further candidates.
_SATELLITE_FRAMES = ("TSCS", "MAG", "MAGIC", "MSC", "TSB", "TSS", "NEC", "FAC", "FVC", "TFS", "VNB")
_EARTH_FRAMES = ("GEI2000", "GEI_MOD", "GEI_TOD", "GEO", "GSE", "GSM", "SM", "MAG")
_MOST_SAMPLES = 1500
_FEWEST_SAMPLES = 10
_SHIFTED_FRAMES = 4
_PRINTED = 10
_TIE_FRACTION = 0.02
# Along a low orbit, the field changes by less than this share in a second.
_FASTEST_SHARE_S = 0.004
_STRONG_SIGMAS = 4.0
_SAME_AXIS_RAD = np.radians(0.1)
# No current is so large a share of the whole field.
_PLAINLY_APART_SHARE = 0.15
_POSITION_FRAMES = (*_EARTH_FRAMES, "TEME")
_UNITS_KM = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "Re": EARTH_RADIUS_KM, "Re of 6378.137 km": 6378.137}
# Enough for TT taken as UTC.
DEFAULT_POSITION_SHIFT_S = 100.0


@dataclass(frozen=True)
class _Reference:
    """Misfits within `tie_floor` of each other are no evidence, even with endless samples."""

    name: str
    unit: str
    tie_floor: float
    poor_fit_share: float
    digits: int
    question: str


_FIELD = _Reference("IGRF", "nT", 1.0, 0.05, 0, "Is it the whole field, in nT?")
_ORBIT = _Reference(
    "the orbit", "km", 0.01, 0.003, 3, "Is it this satellite's, from Earth's centre?"
)


@dataclass(frozen=True)
class Identification:
    """What `identify` or `identify_positions` found. `print` shows the best candidates.

    - `ranking`: the candidates. Those that fit equally well come first, the simplest leading.
    - `tied`: how many fit equally well.
    - `fits`: false if even the best is far from IGRF, or from the orbit.
    - `samples`: how many rows were used.
    - `magnitude_ratio`: the median length of the data over the expected length.
    - `skipped`: the frames that had no data at these times.
    - `verdict`: the result in words.
    - `unit`: the unit of positions, as found from their lengths. None for a field.
    """

    ranking: tuple[Candidate, ...]
    tied: int
    fits: bool
    samples: int
    magnitude_ratio: float
    skipped: tuple[str, ...]
    verdict: str
    unit: str | None = None

    def __str__(self) -> str:
        is_field = self.ranking[0].rms_km is None
        rows = [
            (
                str(1 if place < self.tied else place + 1),
                f"{each.rms_nt:9.1f}" if is_field else f"{each.rms_km:9.3f}",
                str(each),
            )
            for place, each in enumerate(self.ranking[: max(_PRINTED, self.tied)])
        ]
        header = "Rank", " RMS (nT)" if is_field else " RMS (km)", "Candidate"
        return "\n".join([*table_lines([header, *rows]), "", wrapped(self.verdict, 88)])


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
    """Find the frame of (N, 3) readings of the whole field in nT, by their misfit to IGRF.

    Each frame is tried as it is, turned about Z, and shifted in time by up to `max_shift_s`.
    `claimed` is the frame that the data is said to be in. It is kept unless another candidate fits
    better by more than real currents could explain, at 4 sigma. The rest tie, the simplest first.
    At most 1,500 rows are used.

    >>> rows = np.loadtxt("field.csv", str, delimiter=",", skiprows=2)[::25]
    >>> b_nt, times = rows[:, 1:].astype(float), rows[:, 0]
    >>> found = geometry.identify(ks, "TS2", b_nt, times, frames=["TS2_TSCS", "TS2_MAG", "GSM"])
    >>> print(found.ranking[0], found.fits)
    TS2_MAG True
    """
    satellite, samples = (
        satellite_name(satellite),
        timed_samples(kernels, field_nt, FIELD_NT, times, None),
    )
    parts = [p for p in _SATELLITE_FRAMES if satellite in SATELLITES or p not in INSTRUMENTS]
    names = frames or [*(f"{satellite}_{part}" for part in parts), *_EARTH_FRAMES]
    truth = partial(satellite_field_nt, kernels, satellite, gaps="nan")
    fitter = FrameFitter(
        kernels, truth, *_random_rows(kernels, satellite, samples, gaps), _FIELD.tie_floor
    )
    return _ranked(fitter, names, claimed, max_shift_s, _FIELD)


def identify_positions(
    kernels: KernelSet,
    satellite: str,
    positions: ArrayLike,
    times: Any,
    *,
    claimed: str | None = None,
    claimed_unit: str | None = None,
    frames: Iterable[str] | None = None,
    max_shift_s: float = DEFAULT_POSITION_SHIFT_S,
    gaps: Gaps = "raise",
) -> Identification:
    """As `identify`, for (N, 3) geocentric positions of the satellite in any usual unit.

    >>> times = np.arange("2026-02-03T04:00", "2026-02-03T04:20", dtype="M8[m]")
    >>> positions_re = ks.position("TS2", times, "GSM") / 6371.2
    >>> found = geometry.identify_positions(ks, "TS2", positions_re, times)
    >>> print(found.ranking[0], found.unit)
    GSM Re
    """
    satellite, samples = (
        satellite_name(satellite),
        timed_samples(kernels, positions, POINTS, times, None),
    )
    truth = partial(kernels.position, satellite, frame="GEI2000", gaps="nan")
    rows, et, places_km = _random_rows(kernels, satellite, samples, gaps)
    size_km = np.median(
        np.linalg.norm(places_km, axis=1) / np.linalg.norm(rows, axis=1).clip(1e-300)
    )
    unit = min(_UNITS_KM, key=lambda name: abs(np.log(size_km / _UNITS_KM[name])))
    found = _ranked(
        FrameFitter(kernels, truth, rows * _UNITS_KM[unit], et, places_km, _ORBIT.tie_floor),
        frames or _POSITION_FRAMES,
        claimed,
        max_shift_s,
        _ORBIT,
    )
    ranking = tuple(replace(each, rms_nt=np.nan, rms_km=each.rms_nt) for each in found.ranking)
    if abs(found.magnitude_ratio - 1) > 0.03:
        return replace(found, ranking=ranking)
    stated, verdict = claimed_unit or samples.unit, f"The unit is {unit}. {found.verdict}"
    if stated and abs(km_per(stated) / _UNITS_KM[unit] - 1) > 0.01:
        verdict += f" The data does NOT agree with its stated unit, {stated}."
    return replace(found, ranking=ranking, verdict=verdict, unit=unit)


def _ranked(
    fitter: FrameFitter,
    frames: Iterable[str],
    claimed: str | None,
    max_shift_s: float,
    reference: _Reference,
) -> Identification:
    max_shift_s = as_duration(max_shift_s, "max_shift_s")
    if not 0 <= max_shift_s <= 600:
        raise InputError("The largest time shift must be from 0 to 600 s.")
    names = list(frames)
    with furnished(fitter.kernels) as request:
        claimed = claimed and request.catalog.frame(claimed).name
        names = [
            request.catalog.frame(name).name for name in ([claimed] if claimed else []) + names
        ]
    models = {name: fitter.expected(Candidate(name, np.nan)) for name in dict.fromkeys(names)}
    skipped = tuple(name for name, model in models.items() if np.isnan(model[:, 0]).mean() > 0.5)
    models = {name: model for name, model in models.items() if name not in skipped}
    if not models:
        raise InputError(f"None of the frames {', '.join(skipped)} has data at these times.")

    plain = {name: fitter.tried(name) for name in models}
    turned = {name: fitter.turned(name, model) for name, model in models.items()}
    strengths = [np.linalg.norm(values, axis=1) for values in (fitter.data, fitter.inertial)]
    ratio, strength = float(np.median(strengths[0] / strengths[1])), float(np.median(strengths[1]))
    promising = sorted(turned.values(), key=lambda each: (each.frame != claimed, each.rms_nt))
    within_reach = min(c.rms_nt for c in promising) + _FASTEST_SHARE_S * max_shift_s * strength
    shifted = [
        fitter.shifted(each, max_shift_s)
        for each in promising[: _SHIFTED_FRAMES + 1]
        if max_shift_s and (each.rms_nt <= within_reach or each.frame == claimed)
    ]
    # Within half a spin, a shift is ranked as the turn that it looks like.
    shifted = [
        c for c in shifted if not 0 < abs(fitter.spin_deg_s(c.frame) * (c.shift_s or 0)) <= 180
    ]
    ties = partial(_ties, fitter, strength, reference)

    # A turn or shift counts only where it improves on the frame as it is.
    changed = [c for c in [*turned.values(), *shifted] if not ties(plain[c.frame], c)]
    candidates = [*plain.values(), *changed]
    best = min(candidates, key=lambda each: each.rms_nt)
    fits = bool(best.rms_nt < reference.poor_fit_share * strength)
    tied = [each for each in candidates if ties(each, best)]
    others = sorted((c for c in candidates if c not in tied), key=lambda each: each.rms_nt)

    def simplicity(c: Candidate) -> tuple[bool, bool, bool, float, float]:
        is_changed, is_shifted = c != plain[c.frame], c.shift_s is not None
        return is_changed, c.frame != claimed, is_shifted, abs(c.turn_deg or 0), c.rms_nt

    first, *rest = sorted(tied, key=simplicity)
    remarks = []
    if first == plain[first.frame]:
        # One frame turned into another that fits is the same answer again, unless it is the label.
        rest = [c for c in rest if c.turn_deg is None or c.frame == claimed != first.frame]
    elif fits:
        first, sigma = fitter.refined(first, max_shift_s)
        remarks.append(_uncertainty(first, sigma, fitter.spin_deg_s(first.frame)))
    if fits and (twins := _spin_twins(fitter, first, turned, max_shift_s)):
        rest += [twin for twin in twins if not any(_is_same_shift(twin, c) for c in rest)]
        others = [c for c in others if not any(_is_same_shift(twin, c) for twin in twins)]
        remarks.append(
            "On a spinner, a turn of 90 deg about Z looks like a shift of a quarter spin."
        )
    tied = [first, *sorted(rest, key=simplicity)]
    verdict = _verdict(tied, fits, ratio, claimed, skipped, reference, remarks)
    if fitter.spikes:
        verdict += f" Rows left out as spikes: {fitter.spikes}."
    return Identification(
        (*tied, *others), len(tied), fits, len(fitter.et), ratio, skipped, verdict
    )


def _ties(
    fitter: FrameFitter, strength: float, reference: _Reference, each: Candidate, best: Candidate
) -> bool:
    """Return whether the data lacks strong evidence for `best` over `each`."""
    spread = max(_TIE_FRACTION, 2 / len(fitter.et))
    if each.rms_nt <= best.rms_nt * (1 + spread) + reference.tie_floor:
        return True
    if each.rms_nt > _PLAINLY_APART_SHARE * strength:
        return False
    back, sigma = fitter.share(best, fitter.expected(each) - fitter.expected(best))
    return back > 0.5 or 1 - back < _STRONG_SIGMAS * sigma


def _spin_twins(
    fitter: FrameFitter, first: Candidate, turned: dict[str, Candidate], max_shift_s: float
) -> list[Candidate]:
    """Return the shifts that put `first`'s axes on those of a frame with the same spin axis."""
    spin_deg_s, twins = fitter.spin_deg_s(first.frame), []
    for frame, each in turned.items() if spin_deg_s and max_shift_s else ():
        turn_deg = (
            (each.turn_deg or 0) - (turned[first.frame].turn_deg or 0) + (first.turn_deg or 0)
        )
        part_s = ((turn_deg + 180) % 360 - 180) / spin_deg_s
        shift_s = (first.shift_s or 0) + part_s
        apart = fitter.expected(each) - fitter.expected(turned[first.frame])
        shares_axis = np.nanmean(apart**2) < _SAME_AXIS_RAD**2 * np.nanmean(fitter.data**2)
        if (
            shares_axis
            and fitter.spin_deg_s(frame)
            and abs(part_s) > 1e-6
            and abs(shift_s) <= max_shift_s
        ):
            twins.append(fitter.tried(frame, shift_s=shift_s))
    return twins


def _is_same_shift(one: Candidate, other: Candidate) -> bool:
    if one.frame != other.frame or one.shift_s is None or other.shift_s is None:
        return False
    return abs(one.shift_s - other.shift_s) < 0.1


def _uncertainty(each: Candidate, sigma: float, spin_deg_s: float) -> str:
    if each.shift_s is None:
        return f"The turn is uncertain by {sigma:.2g} deg."
    if not spin_deg_s:
        return f"The shift is uncertain by {sigma:.2g} s."
    period_s = 360 / abs(spin_deg_s)
    return (
        f"The shift may be off by whole spins of {period_s:.3g} s."
        if 3 * sigma > period_s / 2
        else ""
    )


def _random_rows(
    kernels: KernelSet, satellite: str, field: Samples, gaps: Gaps
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return values, their times and the satellite's places in GEI2000, in order of time."""
    data_nt, et = flat_series(kernels, field)
    et = np.where(np.isnan(data_nt[:, 0]), np.nan, et)
    with furnished(kernels, gaps) as request:
        rows = np.flatnonzero(
            request.coverage_mask(et, chain_of(kernels, satellite), satellite, satellite)
        )
    if rows.size < _FEWEST_SAMPLES:
        raise InputError(
            f"Only {rows.size} rows have a value and an orbit; {_FEWEST_SAMPLES} are needed."
        )
    # At random, since evenly spaced rows could all fall on one spin phase.
    rows = np.random.default_rng(0).choice(rows, min(rows.size, _MOST_SAMPLES), replace=False)
    rows = rows[np.argsort(et[rows])]
    return data_nt[rows], et[rows], kernels.position(satellite, Time.from_et(et[rows]), "GEI2000")


def _verdict(
    tied: list[Candidate],
    fits: bool,
    ratio: float,
    claimed: str | None,
    skipped: tuple[str, ...],
    reference: _Reference,
    remarks: list[str],
) -> str:
    best = tied[0]
    misfit = f"{best.rms_nt:.{reference.digits}f} {reference.unit}"
    if not fits:
        sentences = [
            f"No candidate fits: the best, {best}, is still {misfit} from {reference.name}."
        ]
        if abs(ratio - 1) > 0.1:
            sentences.append(
                f"The data's strength is {ratio:.3g} times {reference.name}'s. {reference.question}"
            )
    else:
        sentences = [f"The best fit is {best}, at {misfit}."]
        if len(tied) > 1:
            sentences.append(f"It cannot be told apart from: {'; '.join(map(str, tied[1:]))}.")
        sentences += filter(None, remarks)
        if claimed and claimed not in skipped:
            agrees = claimed in map(str, tied)
            sentences.append(
                f"The data {'agrees' if agrees else 'does NOT agree'} with its label, {claimed}."
            )
    if skipped:
        sentences.append(f"Not tried, for lack of kernels: {', '.join(skipped)}.")
    return " ".join(sentences)
