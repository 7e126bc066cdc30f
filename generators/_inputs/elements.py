"""A history of element sets as one continuous orbit.

Between two sets the SGP4 states of both are blended with a cosine weight, as in SPICE's own
type 10 SPK, so the orbit equals each set's at its epoch and never jumps.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from tracers_frames._ground.errors import InputError
from tracers_frames._ground.hashes import fingerprint
from tracers_frames._ground.time.time import Time, et_to_text
from tracers_frames._ground.types import FloatArray
from tracers_frames._kernel_set import KernelSet
from tracers_frames.generators._arcs import ElementSet, OrbitArc

# Closer sets are one fit issued twice; blending them would show as a burst of speed.
NEAR_DUPLICATE_S = 600.0
_CONFLICT_KM = 5.0
_STEP_S = 60.0
_DEGREE = 7
_DAY_S = 86400.0
_SGP4_EPOCH_UNIX_DAYS = -7306  # 1949-12-31


@dataclass(frozen=True)
class Stretch:
    """The orbit between two sets, or out from a single one."""

    sets: tuple[ElementSet, ...]
    start_et: float
    stop_et: float

    @property
    def key(self) -> str:
        return fingerprint([values_of(each) for each in self.sets])

    def arc(self, kernels: KernelSet, start_et: float, stop_et: float) -> OrbitArc:
        """Sample a part. The rows run past both ends, so interpolation is centred throughout."""
        count = max(math.ceil((stop_et - start_et) / _STEP_S), 1)
        step_s = max((stop_et - start_et) / count, 1.0)
        et = start_et + step_s * np.arange(-(_DEGREE // 2) - 1, count + _DEGREE // 2 + 2)
        states = teme_states(self.sets[0], et)
        if len(self.sets) == 2:
            change = teme_states(self.sets[1], et) - states
            rate_rad_s = np.pi / (self.stop_et - self.start_et)
            angle_rad = (rate_rad_s * (et - self.start_et))[:, None]
            states += (1 - np.cos(angle_rad)) / 2 * change
            states[:, 3:] += rate_rad_s * np.sin(angle_rad) / 2 * change[:, :3]
        # TEME turns by an arcsecond in a week, so it adds nothing to the velocity.
        turns = kernels.rotation(Time.from_et(et), "TEME", "GEI2000", tolerance_arcsec=1e-4)
        inertial = states.reshape(-1, 2, 3) @ turns.swapaxes(1, 2)
        return OrbitArc(et, inertial.reshape(-1, 6), start_et, stop_et, "lagrange", _DEGREE)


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


def stretches(history: Sequence[ElementSet], reach_days: float) -> list[Stretch]:
    """Cover every time within `reach_days` of a set, and leave longer holes open."""
    epochs, reach_s = epochs_et(history).tolist(), reach_days * _DAY_S
    found = []
    for place, (current, et) in enumerate(zip(history, epochs, strict=True)):
        if place == 0 or et - epochs[place - 1] > 2 * reach_s:
            found.append(Stretch((current,), et - reach_s, et))
        if place + 1 < len(history) and epochs[place + 1] - et <= 2 * reach_s:
            found.append(Stretch((current, history[place + 1]), et, epochs[place + 1]))
        else:
            found.append(Stretch((current,), et, et + reach_s))
    return found
