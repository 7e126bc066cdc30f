"""Two copies in one frame, and how far apart each row may be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from tracers_frames._common.arrays import Z, angle_between_deg, apply
from tracers_frames._common.mission import EVERY_SATELLITE, OTHER_MISSION
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._crosscheck.copies import Copy
from tracers_frames._crosscheck.matching import Match
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames._kernel_set import KernelSet, chain_of
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2

MOST_ROWS = 2000
# Below the last digit that is printed.
_TOLERANCE_ARCSEC = 0.1
# Other missions' own frames are up to 0.2 deg from ours.
ALLOWED_DEG = 0.25
# Two field models, orbits or spin axes may differ by this much.
_AXIS_DOUBT_DEG = 0.1
_ALLOWED_LENGTH = 3e-4
# Earth radii of 6371.2 and 6378.137 km are both in use.
_ALLOWED_LENGTH_IN_RADII = 1.5e-3
# A row that may be further off than this says nothing about directions.
_VAGUEST_DEG = 20.0


class UncheckableError(Exception):
    """Says what a pair lacks."""


class Rotations:
    """The matrices between frames. Each frame's are kept, since many pairs share their times."""

    def __init__(self, kernels: KernelSet) -> None:
        self.kernels = kernels
        self._from_inertial: dict[tuple[str, bytes], FloatArray] = {}
        self._roll_doubts: dict[tuple[str, bytes], FloatArray] = {}

    def between(self, et: FloatArray, source: str, target: str) -> FloatArray:
        if not chain_of(self.kernels, source, target).links and satellite_in(source):
            return self._rotation(et, source, target)
        for frame in (source, target):
            if (key := (frame, et.tobytes())) not in self._from_inertial:
                self._from_inertial[key] = self._rotation(et, "GEI2000", frame)
        one, other = (self._from_inertial[frame, et.tobytes()] for frame in (source, target))
        return other @ one.swapaxes(1, 2)

    def roll_doubt_rad(self, et: FloatArray, frame: str) -> FloatArray:
        """X is ill defined where it points toward something nearly along Z, as at a dip pole."""
        if (key := (frame, et.tobytes())) not in self._roll_doubts:
            x, _, z = self._toward_x(et, frame).T
            ratio = np.abs(z) / np.abs(x).clip(1e-12)
            self._roll_doubts[key] = (np.radians(_AXIS_DOUBT_DEG) * ratio).clip(max=2)
        return self._roll_doubts[key]

    def _toward_x(self, et: FloatArray, frame: str) -> FloatArray:
        satellite, kind = satellite_in(frame), without_satellite(frame)
        kernels, time = self.kernels, Time.from_et(et)
        if satellite and kind == "FAC":
            given, toward = "GEI2000", kernels.position(satellite, time, "GEI2000", gaps="nan")
        elif satellite and kind == "FVC":
            given, toward = "GEO", kernels.state(satellite, time, "GEO", gaps="nan")[:, 3:]
        elif satellite and kind in ("TFS", "TSS"):
            given, toward = "GEI2000", kernels.position("SUN", time, "GEI2000", gaps="nan")
        elif satellite and kind == "NEC":
            given, toward = "GEO", Z
        else:
            return np.tile([1.0, 0, 0], (et.size, 1))
        return apply(self.between(et, given, frame), toward)

    def _rotation(self, et: FloatArray, source: str, target: str) -> FloatArray:
        tolerance_arcsec = _TOLERANCE_ARCSEC if et.size > MOST_ROWS / 4 else None
        return self.kernels.rotation(
            Time.from_et(et), source, target, gaps="nan", tolerance_arcsec=tolerance_arcsec
        )


@dataclass(frozen=True, eq=False)
class Side:
    """`motion` gives, for any times, what the frame's turning has added to a velocity."""

    copy: Copy
    frame: str
    vectors: FloatArray
    motion: Callable[[FloatArray], FloatArray] | None = None

    def at(self, et: FloatArray) -> FloatArray:
        return self.copy.at(et)[0] + (self.motion(et) if self.motion else 0)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`allowed` and `allowed_length` are each row's slack, in the vectors' unit."""

    rotations: Rotations
    et: FloatArray
    reference: Side
    suspect: Side
    allowed: FloatArray
    allowed_length: FloatArray
    covered_rows: int
    has_motion: bool = False

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.reference, self.suspect

    @property
    def link_names(self) -> list[str]:
        """The orbits, attitudes and so on that the conversion rests on."""
        chain = chain_of(self.rotations.kernels, self.reference.frame, self.suspect.frame)
        return [link.name for link in chain.links]

    @property
    def uses_orbit(self) -> bool:
        return any(name.removesuffix("_FIELD") in EVERY_SATELLITE for name in self.link_names)

    @cached_property
    def expected(self) -> FloatArray:
        """The reference, in the suspect's frame."""
        matrices = self.rotations.between(self.et, self.reference.frame, self.suspect.frame)
        return apply(matrices, self.reference.vectors)

    @cached_property
    def lengths(self) -> FloatArray:
        return np.linalg.norm([self.reference.vectors, self.suspect.vectors], axis=2)

    @cached_property
    def is_telling(self) -> BoolArray:
        return self.allowed < np.radians(_VAGUEST_DEG) * self.lengths.max(axis=0)

    @cached_property
    def angles_deg(self) -> FloatArray:
        angles_deg = angle_between_deg(self.expected, self.suspect.vectors)
        return np.nan_to_num(angles_deg[self.is_telling])

    @cached_property
    def has_bad_length(self) -> BoolArray:
        return np.abs(self.lengths[0] - self.lengths[1]) > self.allowed_length

    @cached_property
    def is_bad(self) -> BoolArray:
        return self.has_bad_length | (self.misfit(self.expected) > self.allowed)

    @property
    def disagrees(self) -> bool:
        return bool(self.is_bad.any())

    def misfit(self, expected: FloatArray) -> FloatArray:
        return np.linalg.norm(self.suspect.vectors - expected, axis=1)

    def suspecting(self, name: str) -> "Comparison":
        if name == self.suspect.copy.name:
            return self
        return replace(self, reference=self.suspect, suspect=self.reference)

    def at_rows(self, rows: IntArray | BoolArray) -> "Comparison":
        return replace(
            self,
            et=self.et[rows],
            reference=replace(self.reference, vectors=self.reference.vectors[rows]),
            suspect=replace(self.suspect, vectors=self.suspect.vectors[rows]),
            allowed=self.allowed[rows],
            allowed_length=self.allowed_length[rows],
        )


def compare(
    rotations: Rotations, match: Match, positions: Sequence[Copy], most_rows: int
) -> Comparison:
    """Return the best of the readings that the copies' labels leave open."""
    found, fault = [], None
    for frames in product(*(copy.frames for copy in match.copies)):
        try:
            found += _readings(_sampled(rotations, match, frames, most_rows), match.unit, positions)
        except UncheckableError as error:
            fault = fault or error
    # A reading that could not be tried may be the right one.
    if fault and all(each.disagrees for each in found):
        raise fault
    best = min(found, key=lambda each: (each.disagrees, _typical_misfit(each)))
    # Of readings that are as good, the first is the most usual.
    return next(
        each
        for each in found
        if each.disagrees == best.disagrees and _typical_misfit(each) <= 1.2 * _typical_misfit(best)
    )


def spread_rows(count: int, most: int) -> IntArray:
    """One row at random from each stretch, since even steps could all fall on one spin phase."""
    if count <= most:
        return np.arange(count)
    edges = np.arange(most + 1) * count // most
    rows = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    rows[[0, -1]] = 0, count - 1
    return rows


def _typical_misfit(comparison: Comparison) -> float:
    return float(np.median(comparison.misfit(comparison.expected)[comparison.is_telling]))


def _readings(plain: Comparison, unit: str | None, positions: Sequence[Copy]) -> list[Comparison]:
    if unit != "km/s":
        return [plain]
    # A velocity may have been only rotated, as a plasma's is, or be that seen in each frame.
    if moving := _moving(plain, positions):
        # A faulty position must not make a sound velocity disagree.
        alone = (_moving(plain, [copy]) for copy in positions if moving.disagrees)
        sound = (each for each in alone if each and not each.disagrees)
        return [next((each for each in sound if each.et.size >= moving.et.size / 2), moving), plain]
    rates = [_rate_rad_s(plain.rotations, plain.et, side.frame) for side in plain.sides]
    farthest_km = 2 * EARTH_GM_KM3_S2 / plain.lengths.max(axis=0).clip(1e-3) ** 2
    most_km_s = np.linalg.norm(rates, axis=2).sum(axis=0) * farthest_km
    if plain.disagrees and not (plain.misfit(plain.expected) > plain.allowed + most_km_s).any():
        raise UncheckableError(
            "These velocities may differ by the frames' motion, which depends on the position. "
            "Give an orbit with --ephemeris."
        )
    return [plain]


def _moving(plain: Comparison, positions: Sequence[Copy]) -> Comparison | None:
    """Add the frames' motion to two velocities, in the rows where the position is known."""

    def motion(side: Side, et: FloatArray) -> FloatArray:
        rate_rad_s = _rate_rad_s(plain.rotations, et, side.frame)
        return np.cross(rate_rad_s, _places_km(plain.rotations, et, side, positions))

    reference, suspect = (
        replace(side, vectors=side.vectors + motion(side, plain.et), motion=partial(motion, side))
        for side in plain.sides
    )
    known = ~np.isnan(np.sum(reference.vectors + suspect.vectors, axis=1))
    if not (known & plain.is_telling).any():
        return None
    return replace(plain, reference=reference, suspect=suspect, has_motion=True).at_rows(known)


def _sampled(
    rotations: Rotations, match: Match, frames: Sequence[str], most_rows: int
) -> Comparison:
    chain = chain_of(rotations.kernels, *frames)
    covered = np.flatnonzero(chain.windows.contains(match.et))
    if not covered.size:
        lacking = [link.name for link in chain.links if not link.windows.contains(match.et).any()]
        remedy = "`tracers-frames coverage` shows when they do."
        if any(map(satellite_in, lacking)):
            remedy = "Give an --ephemeris or --attitude that covers them."
        raise UncheckableError(
            f"The kernels have no data for {' or '.join(lacking or frames)} at these rows' times. "
            + remedy
        )
    is_in_radii = any(copy.is_in_earth_radii for copy in match.copies)
    share = _ALLOWED_LENGTH_IN_RADII if is_in_radii else _ALLOWED_LENGTH
    lengths, slack = match.lengths.max(axis=0), match.rounding + match.noise
    allowed_length = slack + share * lengths
    rows = covered[spread_rows(covered.size, most_rows)]
    # Lengths cost nothing, so the worst of all rows joins the sample.
    excess = (np.abs(match.lengths[0] - match.lengths[1]) - allowed_length)[covered]
    rows = np.union1d(rows, covered[[excess.argmax()]]) if excess.max() > 0 else rows
    et = match.et[rows]
    reference, suspect = (
        Side(copy, frame, vectors[rows])
        for copy, frame, vectors in zip(match.copies, frames, match.vectors, strict=True)
    )
    allowed = slack[rows] + np.radians(ALLOWED_DEG) * lengths[rows]
    for side in (reference, suspect):
        allowed += rotations.roll_doubt_rad(et, side.frame) * np.hypot(*side.vectors[:, :2].T)
    whole = Comparison(
        rotations, et, reference, suspect, allowed, allowed_length[rows], covered.size
    )
    defined = ~np.isnan(whole.expected[:, 0] + allowed)
    whole = whole if defined.all() else whole.at_rows(defined)
    if not whole.is_telling.any():
        raise UncheckableError("The vectors are too small for their digits to give a direction.")
    return whole


def _rate_rad_s(rotations: Rotations, et: FloatArray, frame: str) -> FloatArray:
    """In a satellite's own axes, a velocity that is not inertial is that over the ground."""
    turning = "GEO" if satellite_in(frame) else frame
    rate = rotations.kernels.angular_velocity(Time.from_et(et), turning, gaps="nan")
    return apply(rotations.between(et, turning, frame), rate)


def _places_km(
    rotations: Rotations, et: FloatArray, side: Side, positions: Sequence[Copy]
) -> FloatArray:
    """Prefer the position in the velocity's own frame, which shares any fault of that frame."""
    satellite, places_km = side.copy.satellite, np.full((et.size, 3), np.nan)
    for copy in sorted(positions, key=lambda copy: side.frame not in copy.frames):
        if copy.frames and copy.et.size and copy.satellite == satellite:
            matrices = rotations.between(et, copy.frames[0], side.frame)
            places_km = np.where(np.isnan(places_km), apply(matrices, copy.at(et)[0]), places_km)
    if np.isnan(places_km).all():
        time = Time.from_et(et)
        return rotations.kernels.position(satellite or OTHER_MISSION, time, side.frame, gaps="nan")
    return places_km
