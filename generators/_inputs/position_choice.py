"""Choose among a file's several positions, and compare them with each other and with its field."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.best_turn import best_turn
from tracers_frames._common.errors import TracersFramesError
from tracers_frames._common.polynomials import lagrange_weights
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._igrf.model import load_field_model
from tracers_frames.generators._inputs.position_rows import Positions
from tracers_frames.generators._inputs.reading import Reading

# Producers agree on these frames. Their GSE, GSM and SM differ from ours by up to 0.2 deg.
PRECISE_FRAMES = ("GEI2000", "GEO", "ITRF93", "TEME", "GEI_TOD", "GEI_MOD")
_PRECISE_DEG, _LOOSE_DEG = 0.02, 0.25
_COMPARED_ROWS = 100
# Each of a file's magnetic fields, by name, in nT.
Fields = Callable[[], Iterable[tuple[str, TimedRows]]]


@dataclass(frozen=True)
class Candidate:
    positions: Positions
    frame: str

    @property
    def name(self) -> str:
        return self.positions.vector.name

    def times(self) -> FloatArray:
        rows = self.positions.rows
        return np.unique(rows.et[~np.isnan(rows.et + rows.values.sum(axis=1))])

    def at(self, reading: Reading, et: FloatArray, frame: str) -> FloatArray:
        """Interpolate roughly: only medians are taken of the result."""
        rows = self.positions.rows
        rows = rows.taken(~np.isnan(rows.et + rows.values.sum(axis=1)))
        known_et, places = np.unique(rows.et, return_index=True)
        size = min(6, len(known_et))
        starts = np.clip(np.searchsorted(known_et, et) - size // 2, 0, len(known_et) - size)
        near = starts + np.arange(size)[:, None]
        weights = lagrange_weights(known_et[near] - et)
        positions_km = np.einsum("rp,rpc->pc", weights, rows.values[places[near]])
        return np.asarray(
            reading.kernels.transform(positions_km, Time.from_et(et), self.frame, frame)
        )


def choose(
    reading: Reading, candidates: Sequence[Candidate], fields: Fields, is_named: bool
) -> Candidate:
    """Take the first, unless the others disagree and the file's own field sides with them."""
    first, *others = candidates
    verdicts = [(other, *_compared(reading, other, first)) for other in others]
    disputed = [(other, text) for other, agrees, text in verdicts if not agrees]
    if not disputed:
        found = "".join(f" {text}" for _, _, text in verdicts)
        reading.note(f"the orbit is taken from {first.name}.{found}")
        return first
    found = " ".join(text for _, text in disputed)
    best, witness = _witnessed(reading, [first, *(other for other, _ in disputed)], fields)
    taken = first if is_named or best is None else best
    reason = (
        f"Only {best.name} puts the field model at {witness}."
        if best
        else "Nothing in the file shows which is right."
    )
    message = f"its positions disagree. {found} {reason} The orbit is taken from {taken.name}"
    if is_named and best in (None, first):
        reading.note(f"{message}.")
    else:
        reading.warn(f"{message}; --orbit-variable chooses.")
    return taken


def _some(et: FloatArray, within_et: FloatArray) -> FloatArray:
    et = et[(et >= within_et[0]) & (et <= within_et[-1])] if len(within_et) else et[:0]
    return et[:: 1 + len(et) // _COMPARED_ROWS]


def _compared(reading: Reading, other: Candidate, first: Candidate) -> tuple[bool, str]:
    et = _some(*sorted((first.times(), other.times()), key=len))
    if not len(et):
        return True, f"{other.name} shares no times with it."
    one_km, two_km = (each.at(reading, et, "GEI2000") for each in (other, first))
    turn = best_turn(one_km, two_km)
    is_precise = first.frame in PRECISE_FRAMES and other.frame in PRECISE_FRAMES
    allowed_km = np.radians(_PRECISE_DEG if is_precise else _LOOSE_DEG) * np.median(
        np.linalg.norm(one_km, axis=1)
    ) + 3 * sum(np.nanmedian(each.positions.rounding_km) for each in (first, other))
    apart = f"{turn.distance:,.0f} km" if turn.distance > 10 else f"{1000 * turn.distance:,.1f} m"
    if turn.distance <= allowed_km:
        return True, f"{other.name} agrees, to {apart}."
    text = f"{first.name} is {apart} from {other.name}"
    if len(et) > 2 and turn.distance_left < 0.05 * turn.distance:
        axis = ", ".join(f"{part:.3f}" for part in turn.axis)
        about = "XYZ"[int(np.argmax(turn.axis))] if turn.axis.max() > 0.9999 else f"({axis})"
        text += f": it is turned by {turn.angle_deg:.3g} deg about {about} of GEI2000"
    return False, f"{text}."


def _witnessed(
    reading: Reading, candidates: Sequence[Candidate], fields: Fields
) -> tuple[Candidate | None, str]:
    """Compare the field's strength, which needs no frame, with the model's at each position."""
    model = load_field_model()
    for name, field in fields():
        strengths_nt = np.linalg.norm(field.values, axis=1)
        known_et, places = np.unique(
            np.where(np.isnan(strengths_nt), np.nan, field.et), return_index=True
        )
        et = known_et
        for candidate in candidates:
            times = candidate.times()
            et = et[(et >= times[0]) & (et <= times[-1])]
        if not len(et := _some(et, et)):
            continue
        strength_nt = strengths_nt[places[np.searchsorted(known_et, et)]]
        try:
            models_nt = [model.field_nt(each.at(reading, et, "GEO"), et) for each in candidates]
        except TracersFramesError:
            continue
        misses_nt = np.median(np.abs(np.linalg.norm(models_nt, axis=2) - strength_nt), axis=1)
        best = int(np.argmin(misses_nt))
        rival_nt = misses_nt[0] if best else misses_nt[1:].min()
        if misses_nt[best] < min(0.02 * np.median(strength_nt), rival_nt / 5):
            return candidates[best], f"the strength of {name}"
    return None, ""
