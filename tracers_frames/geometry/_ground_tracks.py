"""Where a spacecraft's footpoint, or the point below it, runs over the ground."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tracers_frames._common.arrays import angle_between_deg, dot
from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._data import element_sets
from tracers_frames._data.text_files import read_text
from tracers_frames._data.tle import read_tle
from tracers_frames._fields.magnetosphere import Magnetosphere, is_low
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._spice.frame_info import EARTH, find_body
from tracers_frames.geometry._field_lines import FieldLines, Orbit, orbit_of

MEAN_RADIUS_KM = 6371.009
# How far an external field can move a low spacecraft's foot; and a foot, just before it is lost.
_EXTERNAL_SHIFT_KM, _LAST_MOVE_KM = 100.0, 2000.0
_TLE_REACH_S = 3 * 86400.0


def nearer_end(up: FloatArray, ends: FloatArray) -> FloatArray:
    """Return that of each row's `ends` which is nearest to (N, 3) `up`."""
    nearest = np.nan_to_num(dot(up, ends), nan=-2).argmax(axis=0)
    return ends[nearest, np.arange(len(up))]


def ground_distance_km(up: FloatArray, other_up: FloatArray) -> FloatArray:
    """Return the great circle between geodetic places, on a sphere of Earth's mean radius."""
    return MEAN_RADIUS_KM * np.radians(angle_between_deg(up, other_up))


@dataclass(frozen=True)
class GroundTrack:
    """An `altitude_km` of None stands for the point below the spacecraft."""

    kernels: KernelSet
    name: str
    orbit: Orbit
    windows: Windows
    altitude_km: float | None
    is_conjugate: bool = False
    magnetosphere: Magnetosphere | None = None
    # High up, a spacecraft is as near to one end of its line as to the other.
    has_two_ends: bool = False

    @classmethod
    def of_body(cls, kernels: KernelSet, name: str, altitude_km: float | None) -> "GroundTrack":
        with furnished(kernels) as request:
            geo = request.catalog.frame("GEO")
            windows = request.catalog.chains.position(find_body(name), EARTH, geo).windows
        return cls(kernels, str(name).upper(), orbit_of(kernels, name), windows, altitude_km)

    @classmethod
    def of_tle(cls, kernels: KernelSet, path: Path, altitude_km: float | None) -> "GroundTrack":
        numbered, _ = read_tle(path, read_text(path))
        if len({number for number, _ in numbered}) != 1:
            held = "several satellites" if numbered else "no element set"
            raise InputError(f"{path} holds {held}. Give a TLE file of one spacecraft.")
        history = element_sets.merged_history(each for _, each in numbered)
        windows = element_sets.reach_of(history, _TLE_REACH_S)
        return cls(
            kernels,
            path.stem,
            partial(_from_elements, kernels, history, windows),
            windows,
            altitude_km,
        )

    def up(self, et: FloatArray) -> FloatArray:
        """Return the (N, 3) verticals there, and NaN where there is no such point."""
        if self.altitude_km is None:
            return height_and_up(self.orbit(et).T)[1].T
        lines = self._lines(self.orbit(et), et)
        return lines.conjugate if self.is_conjugate else lines.foot

    def ends(self, et: FloatArray) -> FloatArray:
        """As `up`, with a first axis for the northern and the southern end if there are two."""
        if not self.has_two_ends or self.altitude_km is None:
            return self.up(et)[None]
        places_km = self.orbit(et)
        is_near = is_low(places_km, self.altitude_km)[:, None]
        low, high = (self._lines(km, et) for km in np.where([is_near, ~is_near], places_km, np.nan))
        far, near = high.conjugate, np.where(is_near, low.foot, high.foot)
        return np.where(near[:, 2:] >= np.nan_to_num(far[:, 2:]), [near, far], [far, near])

    def outline(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return rough `ends` at evenly spaced times, and by how many km each may be off.

        An external field is costly. A low spacecraft's foot is left to IGRF, and other lines are
        traced at every third time.
        """
        if self.magnetosphere is None or self.altitude_km is None:
            return self.ends(et), np.zeros((1, len(et)))
        if not self.is_conjugate and is_low(self.orbit(et), self.altitude_km).all():
            internal = replace(self, magnetosphere=None, has_two_ends=False)
            return internal.ends(et), np.full((1, len(et)), _EXTERNAL_SHIFT_KM)
        knots = np.unique(np.append(np.arange(0, len(et), 3), len(et) - 1))
        ends, rows = self.ends(et[knots]), np.arange(len(et))
        moves_km = np.nan_to_num(ground_distance_km(ends[:, :-1], ends[:, 1:]), nan=_LAST_MOVE_KM)
        before = np.minimum(np.searchsorted(knots, rows, "right") - 1, len(knots) - 2)
        rough = np.where(np.isnan(ends[:, before]), ends[:, before + 1], ends[:, before])
        return rough, 1.5 * moves_km[:, before] + _EXTERNAL_SHIFT_KM

    def _lines(self, places_km: FloatArray, et: FloatArray) -> FieldLines:
        assert self.altitude_km is not None
        time, orbit = Time.from_et(et), self.orbit
        return FieldLines(
            self.kernels, places_km, time, "nan", self.altitude_km, orbit, self.magnetosphere
        )


def _from_elements(
    kernels: KernelSet, history: list[element_sets.ElementSet], windows: Windows, et: FloatArray
) -> FloatArray:
    teme_km, covered = np.full((len(et), 3), np.nan), windows.contains(et)
    teme_km[covered] = element_sets.blended_km(history, _TLE_REACH_S, et[covered])
    return kernels.transform(
        teme_km, Time.from_et(et), "TEME", "GEO", gaps="nan", tolerance_arcsec=1e-3
    )
