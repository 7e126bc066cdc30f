"""Where a spacecraft's footpoint, or the point below it, runs over the ground."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tracers_frames._common.arrays import angle_between_deg
from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._data import element_sets
from tracers_frames._data.text_files import read_text
from tracers_frames._data.tle import read_tle
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._spice.frame_info import EARTH, find_body
from tracers_frames.geometry._field_lines import FieldLines, Orbit, orbit_of

MEAN_RADIUS_KM = 6371.009
_TLE_REACH_S = 3 * 86400.0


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
        places_km = self.orbit(et)
        if self.altitude_km is None:
            return height_and_up(places_km.T)[1].T
        lines = FieldLines(
            self.kernels, places_km, Time.from_et(et), "nan", self.altitude_km, self.orbit
        )
        return lines.conjugate if self.is_conjugate else lines.foot


def _from_elements(
    kernels: KernelSet, history: list[element_sets.ElementSet], windows: Windows, et: FloatArray
) -> FloatArray:
    teme_km, covered = np.full((len(et), 3), np.nan), windows.contains(et)
    teme_km[covered] = element_sets.blended_km(history, _TLE_REACH_S, et[covered])
    return kernels.transform(
        teme_km, Time.from_et(et), "TEME", "GEO", gaps="nan", tolerance_arcsec=1e-3
    )
