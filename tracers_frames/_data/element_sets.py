"""SGP4 element sets: their states, and a history without near-duplicates."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows

# Closer sets are one fit issued twice; blending them would show as a burst of speed.
NEAR_DUPLICATE_S = 600.0
_CONFLICT_KM = 5.0
_SGP4_EPOCH_UNIX_DAYS = -7306  # 1949-12-31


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


def unread_set(origin: str) -> ElementSet:
    """Stand in for another satellite's set, whose faults are no concern of ours."""
    return ElementSet(0, *[np.nan] * 7, origin=origin)  # type: ignore[arg-type, misc]


def values_of(element_set: ElementSet) -> tuple:
    return astuple(element_set)[:-1]


def epochs_et(sets: Sequence[ElementSet]) -> FloatArray:
    return Time(np.array([each.epoch_unix_ns for each in sets], "M8[ns]")).et


def teme_states(element_set: ElementSet, et: FloatArray) -> FloatArray:
    s = element_set
    record = Satrec()
    days, day_ns = divmod(s.epoch_unix_ns, 86400 * 10**9)
    angles_rad = map(math.radians, (s.perigee_deg, s.inclination_deg, s.mean_anomaly_deg))
    record.sgp4init(
        *(WGS72, "i", 0, days - _SGP4_EPOCH_UNIX_DAYS + day_ns / 86400e9),
        *(s.bstar_per_earth_radius, 0.0, 0.0, s.eccentricity, *angles_rad),
        *(s.mean_motion_rev_day * 2 * math.pi / 1440, math.radians(s.node_deg)),
    )
    # Elapsed time, which runs evenly through a leap second, less TDB's periodic term.
    elapsed_ns = Time.from_et(et).tt2000 - Time(np.datetime64(s.epoch_unix_ns, "ns")).tt2000
    whole_days = np.full(et.shape, record.jdsatepoch)
    errors, positions, velocities = record.sgp4_array(
        whole_days, record.jdsatepochF + elapsed_ns / 86400e9
    )
    if errors.any() or not np.isfinite(positions).all():
        row = int(np.argmax(errors != 0))
        cause = SGP4_ERRORS.get(int(errors[row]), "the elements are not physical")
        raise InputError(
            f"{s.origin}: SGP4 fails at {et_to_text(et[row], 0)} UTC: {cause}. The orbit may be "
            "inside the Earth. Remove this set, or shorten --tle-reach-days."
        )
    return np.hstack([positions, velocities])


def merged_history(sets: Iterable[ElementSet]) -> list[ElementSet]:
    """Sort, and of each run of near-duplicates keep the last, whatever order they came in."""
    history: list[ElementSet] = []
    for later in sorted(set(sets), key=lambda s: (s.epoch_unix_ns, s.set_number, values_of(s))):
        if history and later.epoch_unix_ns - history[-1].epoch_unix_ns < NEAR_DUPLICATE_S * 1e9:
            earlier, et = history.pop(), epochs_et([later])
            apart_km = np.linalg.norm((teme_states(earlier, et) - teme_states(later, et))[0, :3])
            if apart_km > _CONFLICT_KM:
                raise InputError(
                    f"{later.origin}: conflicting duplicate. {earlier.origin} has nearly the same "
                    f"epoch, {et_to_text(et[0])} UTC, and is {apart_km:.0f} km away. Remove one."
                )
        history.append(later)
    return history


def blended_km(history: Sequence[ElementSet], reach_s: float, et: FloatArray) -> FloatArray:
    """Return TEME positions: a cosine blend between sets, or the nearest set across a long hole."""
    epochs = epochs_et(history)
    later = np.searchsorted(epochs, et)
    sides = np.clip([later - 1, later], 0, len(history) - 1)
    since_s, until_s = np.abs(et - epochs[sides])
    is_blended = (sides[0] != sides[1]) & (since_s + until_s <= 2 * reach_s)
    blend = np.sin(np.pi / 2 * since_s / np.maximum(since_s + until_s, 1)) ** 2
    weight = np.where(is_blended, blend, since_s > until_s)
    teme_km = np.zeros((len(et), 3))
    for side, share in zip(sides, (1 - weight, weight), strict=True):
        for place in np.unique(side[share > 0]):
            rows = (side == place) & (share > 0)
            teme_km[rows] += share[rows, None] * teme_states(history[place], et[rows])[:, :3]
    return teme_km


def reach_of(history: Sequence[ElementSet], reach_s: float) -> Windows:
    return Windows(epochs_et(history)[:, None] + [-reach_s, reach_s])
