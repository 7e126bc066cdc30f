"""A history of element sets as one continuous orbit.

Between two sets the SGP4 states of both are blended with a cosine weight, as in SPICE's own
type 10 SPK, so the orbit equals each set's at its epoch and never jumps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.hashes import fingerprint
from tracers_frames._common.time.time import Time
from tracers_frames._data.element_sets import ElementSet, epochs_et, teme_states, values_of
from tracers_frames._kernel_set import KernelSet
from tracers_frames.generators._arcs import OrbitArc

_STEP_S = 60.0
_DEGREE = 7
_DAY_S = 86400.0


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
