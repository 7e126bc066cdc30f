"""Name the likely cause when a tree does not answer as its input does."""

from collections.abc import Iterator

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.types import FloatArray

# A cause is named if it leaves no more than this share of the miss.
_UNEXPLAINED = 0.1


def attitude_fault(given: FloatArray, stored: FloatArray, body_rates_rad_s: FloatArray) -> str:
    """Return a sentence, or "" if no single cause fits. Quaternions are body to J2000."""
    in_body = _quaternions.between(given, stored)
    misses = _quaternions.to_rotation_vector(in_body)

    def left(one: FloatArray, other: FloatArray) -> FloatArray:
        return _quaternions.angle_rad(_quaternions.between(one, other))

    def causes() -> Iterator[tuple[str, FloatArray]]:
        yield "It is transposed", left(_quaternions.conjugate(given), stored)
        for places in (1, -1):
            yield (
                "Its quaternions have the scalar in the wrong place",
                left(np.roll(given, places, 1), stored),
            )
        yield _shift(misses, body_rates_rad_s, "or its spin phase by as much")
        in_space = _quaternions.multiply(stored, _quaternions.conjugate(given))
        for turns, frame in ((in_space, "reference"), (in_body, "body")):
            middle = turns[len(turns) // 2]
            yield f"It is in the wrong {frame} frame, by a fixed turn", 10 * left(middle, turns)
        yield "It is in a wrong frame that turns, such as GEO", _spread(stored, given)

    return _first_fit(causes(), np.linalg.norm(misses, axis=1))


def orbit_fault(given_km: FloatArray, states_km: FloatArray) -> str:
    stored_km = states_km[:, :3]
    misses = stored_km - given_km
    radii = np.linalg.norm([given_km, stored_km], axis=2)
    scale, offset = np.median(radii[1] / radii[0]), np.median(misses, axis=0)
    causes = (
        _shift(misses, states_km[:, 3:], "as by a wrong time scale"),
        (f"It is scaled by {scale:.9g}", np.linalg.norm(stored_km - scale * given_km, axis=1)),
        ("It is offset, as by a wrong centre", np.linalg.norm(misses - offset, axis=1)),
        ("It is in the wrong frame: its distances are right", 100 * np.abs(radii[1] - radii[0])),
    )
    return _first_fit(iter(causes), np.linalg.norm(misses, axis=1))


def _shift(misses: FloatArray, rates: FloatArray, remark: str) -> tuple[str, FloatArray]:
    shift_s = np.sum(misses * rates) / (np.sum(rates**2) + 1e-300)
    amount = f"{-1000 * shift_s:.3g} ms" if abs(shift_s) < 0.9995 else f"{-shift_s:.4g} s"
    return f"Its times are shifted by {amount}, {remark}", np.linalg.norm(
        misses - shift_s * rates, axis=1
    )


def _spread(stored: FloatArray, given: FloatArray) -> FloatArray:
    """Return how fast the turn from one to the other changes, from each sample to the next."""
    turns = _quaternions.multiply(stored, _quaternions.conjugate(given))
    return 10 * _quaternions.angle_rad(_quaternions.between(turns, np.roll(turns, 1, axis=0)))


def _first_fit(causes: Iterator[tuple[str, FloatArray]], misses: FloatArray) -> str:
    if len(misses) < 4:
        return ""
    limit = _UNEXPLAINED * np.median(misses)
    return next((f"{cause}." for cause, left in causes if np.percentile(left, 90) < limit), "")
