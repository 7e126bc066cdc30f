"""Choose among a file's several positions, and compare them with each other and with its field."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from tracers_frames._common.best_turn import best_turn
from tracers_frames._common.errors import TracersFramesError
from tracers_frames._common.polynomials import lagrange_weights
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._igrf.model import load_field_model
from tracers_frames.generators._inputs.position_rows import Positions
from tracers_frames.generators._inputs.reading import Reading

# Producers agree on these frames. Their GSE, GSM and SM differ from ours by up to 0.2 deg.
PRECISE_FRAMES = ("GEI2000", "GEO", "ITRF93", "TEME", "GEI_TOD", "GEI_MOD")
_PRECISE_DEG, _LOOSE_DEG = 0.02, 0.25
_FITTED_ROWS, _MOST_ROWS = 100, 100_000
# Far less than is allowed, and it spares turning each of many rows exactly.
_TOLERANCE_ARCSEC = 1.0
# Each of a file's magnetic fields, by name, in nT.
Fields = Callable[[], Iterable[tuple[str, TimedRows]]]


@dataclass(frozen=True, eq=False)
class Candidate:
    positions: Positions
    frame: str

    @property
    def name(self) -> str:
        return self.positions.vector.name

    @cached_property
    def rows(self) -> TimedRows:
        """The usable ones, in time order."""
        rows = self.positions.rows
        rows = rows.taken(~np.isnan(rows.et + rows.values.sum(axis=1)))
        return rows.taken(np.unique(rows.et, return_index=True)[1])

    def near(self, et: FloatArray, size: int = 6) -> FloatArray:
        """Interpolate roughly, in its own frame."""
        known_et, size = self.rows.et, min(size, len(self.rows.et))
        after = np.searchsorted(known_et, et).clip(max=len(known_et) - 1)
        if np.array_equal(known_et[after], et):
            return self.rows.values[after]
        near = np.clip(after - size // 2, 0, len(known_et) - size) + np.arange(size)[:, None]
        weights = lagrange_weights(known_et[near] - et)
        return np.einsum("rp,rpc->pc", weights, self.rows.values[near])

    def doubt_km(self, et: FloatArray) -> FloatArray:
        """Bound the error of `near`, which is large in a gap."""
        fewer = max(1, min(4, len(self.rows.et) - 1))
        between_km = np.linalg.norm(self.near(et) - self.near(et, fewer), axis=1)
        return 3 * (between_km + np.nanmax(self.positions.rounding_km))

    def at(self, reading: Reading, et: FloatArray, frame: str) -> FloatArray:
        tolerance = _TOLERANCE_ARCSEC if len(et) > 10 * _FITTED_ROWS else None
        return np.asarray(
            reading.kernels.transform(
                self.near(et), Time.from_et(et), self.frame, frame, tolerance_arcsec=tolerance
            )
        )


@dataclass(frozen=True)
class _Verdict:
    """`bad_et` are the times at which two positions disagree."""

    text: str
    bad_et: FloatArray
    is_compared: bool = True

    @property
    def agrees(self) -> bool:
        return self.is_compared and not len(self.bad_et)


def choose(
    reading: Reading, candidates: Sequence[Candidate], fields: Fields, is_named: bool
) -> Candidate:
    """Take the first, unless the file's own field, or else a majority, sides with another."""
    first, *others = candidates
    compared = cache(partial(_compared, reading))
    verdicts = {other: compared(other, first) for other in others}
    disputed = {other: each for other, each in verdicts.items() if len(each.bad_et)}
    if not disputed:
        found = "".join(f" {each.text}" for each in verdicts.values())
        reading.note(f"the orbit is taken from {first.name}.{found}")
        return first
    found = " ".join(each.text for each in disputed.values())
    bad_et = np.unique(np.concatenate([each.bad_et for each in disputed.values()]))
    rivals = [first, *sorted(disputed, key=lambda each: each.frame not in PRECISE_FRAMES)]
    allies = {
        one: [two for two in candidates if two is one or compared(two, one).agrees]
        for one in rivals
    }
    best, reason = _witnessed(reading, rivals, fields, bad_et) or _outvoting(allies)
    taken = first if is_named or best is None else best
    message = f"its positions disagree. {found} {reason} The orbit is taken from {taken.name}"
    if is_named and best in (None, first):
        reading.note(f"{message}.")
    else:
        reading.warn(f"{message}; --orbit-variable chooses.")
    return taken


def _some(et: FloatArray, most: int = _FITTED_ROWS) -> FloatArray:
    return et[:: 1 + len(et) // most]


def _within(et: FloatArray, candidate: Candidate) -> FloatArray:
    return et[(et >= candidate.rows.et[0]) & (et <= candidate.rows.et[-1])]


def _compared(reading: Reading, other: Candidate, first: Candidate) -> _Verdict:
    """Judge every row, since a fault may last for only a part of the file."""
    sparse, dense = sorted((first, other), key=lambda each: len(each.rows.et))
    et = _within(sparse.rows.et, dense) if len(sparse.rows.et) else sparse.rows.et
    if not len(et := _some(et, _MOST_ROWS)):
        return _Verdict(f"{other.name} shares no times with it.", et, is_compared=False)
    one_km, two_km = (each.at(reading, et, "GEI2000") for each in (other, first))
    is_precise = first.frame in PRECISE_FRAMES and other.frame in PRECISE_FRAMES
    allowed_rad = np.radians(_PRECISE_DEG if is_precise else _LOOSE_DEG)
    allowed_km = allowed_rad * np.linalg.norm(one_km, axis=1)
    allowed_km += first.doubt_km(et) + other.doubt_km(et)
    bad_et = et[np.linalg.norm(one_km - two_km, axis=1) > allowed_km]
    some_et = _some(bad_et if len(bad_et) else et)
    turn = best_turn(*(each.at(reading, some_et, "GEI2000") for each in (other, first)))
    apart = f"{turn.distance:,.0f} km" if turn.distance > 10 else f"{1000 * turn.distance:,.1f} m"
    if not len(bad_et):
        return _Verdict(f"{other.name} agrees, to {apart}.", bad_et)
    text = f"{first.name} is {apart} from {other.name}"
    if len(bad_et) < len(et):
        span = " to ".join(dict.fromkeys(et_to_text(each) for each in bad_et[[0, -1]]))
        text += f" in {len(bad_et)} of {len(et)} rows ({span} UTC)"
    if len(some_et) > 2 and turn.distance_left < 0.05 * turn.distance:
        axis = ", ".join(f"{part:.3f}" for part in turn.axis)
        about = "XYZ"[int(np.argmax(turn.axis))] if turn.axis.max() > 0.9999 else f"({axis})"
        text += f": it is turned by {turn.angle_deg:.3g} deg about {about} of GEI2000"
    return _Verdict(f"{text}.", bad_et)


def _outvoting(allies: dict[Candidate, list[Candidate]]) -> tuple[Candidate | None, str]:
    """Return the position that more agree with than with any that differs from it."""
    for candidate, agreeing in allies.items():
        against = [len(votes) for rival, votes in allies.items() if rival not in agreeing]
        if len(agreeing) > max(against, default=1):
            names = " and ".join(each.name for each in agreeing)
            return candidate, f"{names} agree with each other, and are the majority."
    return None, "Nothing in the file shows which is right."


def _witnessed(
    reading: Reading, candidates: Sequence[Candidate], fields: Fields, bad_et: FloatArray
) -> tuple[Candidate, str] | None:
    """Where the positions disagree, compare the field's strength with the model's at each."""
    model = load_field_model()
    for name, field in fields():
        field = field.taken(~np.isnan(field.et + field.values.sum(axis=1)))
        known_et, places = np.unique(field.et, return_index=True)
        if not len(known_et):
            continue
        nearest = np.interp(bad_et, known_et, np.arange(len(known_et))).round().astype(int)
        et = np.unique(known_et[nearest][np.abs(known_et[nearest] - bad_et) < 60])
        for candidate in candidates:
            et = _within(et, candidate)
        if not len(et := _some(et)):
            continue
        strength_nt = np.linalg.norm(field.values[places[np.searchsorted(known_et, et)]], axis=1)
        try:
            models_nt = [model.field_nt(each.at(reading, et, "GEO"), et) for each in candidates]
        except TracersFramesError:
            continue
        misses_nt = np.abs(np.linalg.norm(models_nt, axis=2) - strength_nt)
        usual_nt, most_nt = np.percentile(misses_nt, [50, 90], axis=1)
        for n, candidate in enumerate(candidates):
            rival_nt = usual_nt[0] if n else usual_nt[1:].min()
            fits = most_nt[n] < 0.02 * np.median(strength_nt) and usual_nt[n] <= 5 * usual_nt.min()
            if fits and usual_nt[n] < rival_nt / 5:
                return (
                    candidate,
                    f"{candidate.name} puts the field model at the strength of {name}.",
                )
    return None
