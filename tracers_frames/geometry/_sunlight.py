"""The Earth's shadow: how much of the Sun shows, and when a satellite enters and leaves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import spiceypy

from tracers_frames._common.arrays import angle_between_deg
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps
from tracers_frames._common.windows import NEVER, Windows
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.geometry import _spans

_STEP_S, _FINE_STEP_S = 60.0, 0.25
# In one step, the Sun's height over the limb can turn back by less than this.
_GRAZING_DEG = 0.3


def sunlit_fraction(kernels: KernelSet, geo_km: FloatArray, sun_km: FloatArray) -> FloatArray:
    """Return the share of an evenly bright disc that the ellipsoid leaves in view."""
    sun_rad, earth_rad, height_rad = _over_the_limb(kernels, geo_km, sun_km)
    apart_rad = np.maximum(earth_rad + height_rad, 1e-12)
    hidden = 0.0
    for disc_rad, other_disc_rad in ((sun_rad, earth_rad), (earth_rad, sun_rad)):
        half_angle = np.arccos(
            np.clip(
                (apart_rad**2 + disc_rad**2 - other_disc_rad**2) / (2 * apart_rad * disc_rad), -1, 1
            )
        )
        hidden += disc_rad**2 * (half_angle - np.sin(2 * half_angle) / 2)
    return np.where(height_rad <= -sun_rad, 0.0, np.clip(1 - hidden / (np.pi * sun_rad**2), 0, 1))


def eclipses(
    kernels: KernelSet,
    satellite: str,
    start: Any = None,
    stop: Any = None,
    *,
    gaps: Gaps = "raise",
    progress: Callable[[float, float], None] | None = None,
) -> Columns:
    """Return one row for each passage through Earth's shadow, from SPICE's geometry finder.

    The columns are penumbra_entry, umbra_entry, umbra_exit, penumbra_exit (NaT without umbra),
    duration_s, umbra_s, complete and modelled. There is no atmosphere and no aberration.

    >>> shadows = geometry.eclipses(ks, "TS2", "2026-02-03T03:45", "2026-02-03T05:00")
    >>> print(shadows["umbra_entry"].astype("M8[s]"), shadows["umbra_s"].round())
    ['2026-02-03T04:10:14'] [1892.]
    """
    satellite = satellite_name(satellite)
    span = _spans.searched_span(kernels, [satellite, "GEO", "SUN"], start, stop, gaps)
    shadow = umbra = NEVER
    for part in _spans.in_parts(span.longer_than(1.0), progress):
        searches = [(part, _STEP_S), (_grazing(kernels, satellite, part), _FINE_STEP_S)]
        for windows, step_s in searches:
            shadow |= _occulted(kernels, satellite, "ANY", windows, step_s)
            umbra |= _occulted(kernels, satellite, "FULL", windows, step_s)
    umbras = [umbra & Windows(bounds) for bounds in shadow]
    inner = np.array([span.ends if span else [np.nan] * 2 for span in umbras]).reshape(-1, 2)
    times = {
        "penumbra_entry": shadow.starts,
        "umbra_entry": inner[:, 0],
        "umbra_exit": inner[:, 1],
        "penumbra_exit": shadow.stops,
    }
    return {
        **{name: _spans.to_millisecond(et) for name, et in times.items()},
        "duration_s": (shadow.stops - shadow.starts).round(3),
        "umbra_s": np.array([span.duration_s for span in umbras]).round(3),
        "complete": _spans.is_complete(shadow.bounds, span),
        "modelled": _spans.modelled_windows(kernels, [satellite]).contains(
            shadow.bounds.mean(axis=1)
        ),
    }


def _over_the_limb(
    kernels: KernelSet, geo_km: FloatArray, sun_km: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the Sun's and Earth's angular radii, and the Sun's height, with Earth made round."""
    with furnished(kernels):
        earth_km, sun_radius_km = (
            spiceypy.bodvrd("EARTH", "RADII", 3)[1],
            spiceypy.bodvrd("SUN", "RADII", 3)[1][0],
        )
    stretch = earth_km[0] / earth_km
    place, toward = geo_km * stretch, (sun_km - geo_km) * stretch
    earth_rad = np.arcsin(np.minimum(earth_km[0] / np.linalg.norm(place, axis=-1), 1))
    sun_rad = np.arcsin(sun_radius_km / np.linalg.norm(toward, axis=-1))
    return sun_rad, earth_rad, np.radians(angle_between_deg(-place, toward)) - earth_rad


def _grazing(kernels: KernelSet, satellite: str, part: Windows) -> Windows:
    """Return where an eclipse, or a break in one, may be shorter than a step."""
    first_et, last_et = part.ends
    et = np.linspace(first_et, last_et, int((last_et - first_et) / _STEP_S) + 2)
    places = (kernels.position(name, Time.from_et(et), "GEO") for name in (satellite, "SUN"))
    sun_rad, _, height_rad = _over_the_limb(kernels, *places)
    turns = np.concatenate([[True], np.diff(np.sign(np.diff(height_rad))) != 0, [True]])
    is_near = np.abs(height_rad) < sun_rad + np.radians(_GRAZING_DEG)
    return Windows(et[turns & is_near, None] + [-_STEP_S, _STEP_S]) & part


def _occulted(
    kernels: KernelSet, satellite: str, kind: str, windows: Windows, step_s: float
) -> Windows:
    if not windows:
        return NEVER
    confined, found = spiceypy.cell_double(2 * len(windows)), spiceypy.cell_double(4000)
    with furnished(kernels):
        for bounds in windows:
            spiceypy.wninsd(*bounds, confined)
        bodies = "EARTH", "ELLIPSOID", "ITRF93", "SUN", "ELLIPSOID", "IAU_SUN"
        spiceypy.gfoclt(kind, *bodies, "NONE", satellite, step_s, confined, found)
    return Windows(list(found))
