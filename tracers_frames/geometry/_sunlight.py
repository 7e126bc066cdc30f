"""The shadows of Earth and the Moon: how much of the Sun shows, and when a satellite enters and
leaves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import spiceypy

from tracers_frames._common.arrays import angle_between_deg
from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray, Gaps
from tracers_frames._common.windows import NEVER, Windows
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.geometry import _spans

BODIES = {"earth": ("EARTH",), "moon": ("MOON",), "both": ("EARTH", "MOON")}
_BODY_FRAMES = {"EARTH": "ITRF93", "MOON": "IAU_MOON"}
_STEP_S, _FINE_STEP_S = 60.0, 0.25
# In one step, the Sun's height over the limb can turn back by less than this.
_GRAZING_DEG = 0.3
_RINGS = 400
_DEPTH_SAMPLES = 1001


class _Discs(NamedTuple):
    """The angular radii of the Sun and of a body, and the angle between their centres."""

    sun_rad: FloatArray
    body_rad: FloatArray
    apart_rad: FloatArray

    @property
    def height_rad(self) -> FloatArray:
        """Of the Sun's centre over the body's limb."""
        return self.apart_rad - self.body_rad

    def rows(self, chosen: Any) -> "_Discs":
        return _Discs(*(angles[chosen] for angles in self))

    def hidden(self) -> FloatArray:
        """Return the share of the Sun's disc that the body covers."""
        area: Any = 0.0
        for disc_rad, other_rad in ((self.sun_rad, self.body_rad), (self.body_rad, self.sun_rad)):
            half_angle = _half_arc(disc_rad, other_rad, self.apart_rad)
            area += disc_rad**2 * (half_angle - np.sin(2 * half_angle) / 2)
        share = np.clip(area / (np.pi * self.sun_rad**2), 0, 1)
        return np.where(self.height_rad <= -self.sun_rad, 1.0, share)


def sunlit_fraction(
    kernels: KernelSet, geo_km: FloatArray, sun_km: FloatArray, moon_km: FloatArray
) -> FloatArray:
    """Return the share of an evenly bright disc that Earth's ellipsoid and the Moon leave in view.

    All three places are (N, 3), in GEO.
    """
    to_sun, to_earth, to_moon = sun_km - geo_km, -geo_km, moon_km - geo_km
    earth = _discs(kernels, "EARTH", to_earth, to_sun)
    moon = _discs(kernels, "MOON", to_moon, to_sun)
    by_earth, by_moon = earth.hidden(), moon.hidden()
    hidden = by_earth + by_moon
    if (both := (by_earth % 1 > 0) & (by_moon % 1 > 0)).any():
        normals = (np.cross(to_sun[both], toward[both]) for toward in (to_earth, to_moon))
        around_rad = np.radians(angle_between_deg(*normals))
        hidden[both] -= _hidden_twice(earth.rows(both), moon.rows(both), around_rad)
    return np.clip(1 - hidden, 0, 1)


def eclipses(
    kernels: KernelSet,
    satellite: str,
    start: Any = None,
    stop: Any = None,
    *,
    body: str = "earth",
    gaps: Gaps = "raise",
    progress: Callable[[float, float], None] | None = None,
) -> Columns:
    """Return one row for each passage through a shadow, from SPICE's geometry finder.

    The columns are penumbra_entry, umbra_entry, umbra_exit, penumbra_exit (NaT without umbra),
    duration_s, umbra_s, complete and modelled. There is no atmosphere and no aberration.

    `body` casts the shadow: "earth", "moon" or "both". The last two add the columns body, and
    hidden_fraction, the greatest share of the Sun's disc that it covers. Each body is taken alone,
    so the Moon's shadow is also listed where it lies within Earth's. An annular eclipse has no
    umbra.

    >>> shadows = geometry.eclipses(ks, "TS2", "2026-02-03T03:45", "2026-02-03T05:00")
    >>> print(shadows["umbra_entry"].astype("M8[s]"), shadows["umbra_s"].round())
    ['2026-02-03T04:10:14'] [1892.]
    """
    if (bodies := BODIES.get(str(body).lower())) is None:
        raise InputError(f"The body that casts the shadow is earth, moon or both, not {body!r}.")
    satellite = satellite_name(satellite)
    needs = [satellite, "GEO", "SUN", *["MOON"] * ("MOON" in bodies)]
    span = _spans.searched_span(kernels, needs, start, stop, gaps)
    shadows, umbras = dict.fromkeys(bodies, NEVER), dict.fromkeys(bodies, NEVER)
    for part in _spans.in_parts(span.longer_than(1.0), progress):
        for name in bodies:
            grazing = _grazing(kernels, satellite, name, part)
            for search in ((part, _STEP_S), (grazing, _FINE_STEP_S)):
                shadows[name] |= _occulted(kernels, satellite, name, "ANY", *search)
                umbras[name] |= _occulted(kernels, satellite, name, "FULL", *search)
    rows = sorted((bounds, name) for name in bodies for bounds in shadows[name])
    outer = np.reshape([bounds for bounds, _ in rows], (-1, 2))
    darkest = [umbras[name] & Windows(bounds) for bounds, name in rows]
    inner = np.reshape([umbra.ends if umbra else [np.nan] * 2 for umbra in darkest], (-1, 2))
    times = {
        "penumbra_entry": outer[:, 0],
        "umbra_entry": inner[:, 0],
        "umbra_exit": inner[:, 1],
        "penumbra_exit": outer[:, 1],
    }
    table = {
        **{name: _spans.to_millisecond(et) for name, et in times.items()},
        "duration_s": (outer[:, 1] - outer[:, 0]).round(3),
        "umbra_s": np.array([umbra.duration_s for umbra in darkest]).round(3),
        "complete": _spans.is_complete(outer, span),
        "modelled": _spans.modelled_windows(kernels, [satellite]).contains(outer.mean(axis=1)),
    }
    if "MOON" in bodies:
        depths = [
            1.0 if umbra else _most_hidden(kernels, satellite, name, *bounds)
            for (bounds, name), umbra in zip(rows, darkest, strict=True)
        ]
        table["body"] = np.array([name.lower() for _, name in rows], str)
        table["hidden_fraction"] = np.round(depths, 4)
    return table


def _discs(kernels: KernelSet, body: str, to_body_km: FloatArray, to_sun_km: FloatArray) -> _Discs:
    """Take directions in GEO, and stretch them so that Earth is round. The Moon already is."""
    with furnished(kernels):
        body_km, sun_km = (spiceypy.bodvrd(name, "RADII", 3)[1] for name in (body, "SUN"))
    stretch = body_km[0] / body_km if body == "EARTH" else 1
    to_body_km, to_sun_km = to_body_km * stretch, to_sun_km * stretch
    return _Discs(
        np.arcsin(sun_km[0] / np.linalg.norm(to_sun_km, axis=-1)),
        np.arcsin(np.minimum(body_km[0] / np.linalg.norm(to_body_km, axis=-1), 1)),
        np.maximum(np.radians(angle_between_deg(to_body_km, to_sun_km)), 1e-12),
    )


def _discs_at(kernels: KernelSet, satellite: str, body: str, et: FloatArray) -> _Discs:
    time = Time.from_et(et)
    toward = (kernels.position(name, time, "GEO", observer=satellite) for name in (body, "SUN"))
    return _discs(kernels, body, *toward)


def _half_arc(circle_rad: FloatArray, disc_rad: FloatArray, apart_rad: FloatArray) -> FloatArray:
    """Return half the angle of the arc of a circle that lies within a disc."""
    cosine = (apart_rad**2 + circle_rad**2 - disc_rad**2) / (2 * apart_rad * circle_rad)
    return np.arccos(np.clip(cosine, -1, 1))


def _hidden_twice(earth: _Discs, moon: _Discs, around_rad: FloatArray) -> FloatArray:
    """Return the share of the Sun behind both bodies, which stand `around_rad` apart on its rim.

    Each covers one arc of a ring of the Sun, so sum the overlaps over rings of equal area.
    """
    overlap_rad = np.zeros(len(around_rad))
    for radius in np.sqrt((np.arange(_RINGS) + 0.5) / _RINGS):
        one, other = (_half_arc(radius * d.sun_rad, d.body_rad, d.apart_rad) for d in (earth, moon))
        for between_rad in (around_rad, 2 * np.pi - around_rad):
            overlap_rad += np.clip(one + other - between_rad, 0, 2 * np.minimum(one, other))
    return overlap_rad / (2 * np.pi * _RINGS)


def _most_hidden(
    kernels: KernelSet, satellite: str, body: str, first_et: float, last_et: float
) -> float:
    et = np.linspace(first_et, last_et, _DEPTH_SAMPLES)
    return float(_discs_at(kernels, satellite, body, et).hidden().max())


def _grazing(kernels: KernelSet, satellite: str, body: str, part: Windows) -> Windows:
    """Return where an eclipse, or a break in one, may be shorter than a step."""
    first_et, last_et = part.ends
    et = np.linspace(first_et, last_et, int((last_et - first_et) / _STEP_S) + 2)
    discs = _discs_at(kernels, satellite, body, et)
    turns = np.concatenate([[True], np.diff(np.sign(np.diff(discs.height_rad))) != 0, [True]])
    is_near = np.abs(discs.height_rad) < discs.sun_rad + np.radians(_GRAZING_DEG)
    return Windows(et[turns & is_near, None] + [-_STEP_S, _STEP_S]) & part


def _occulted(
    kernels: KernelSet, satellite: str, body: str, kind: str, windows: Windows, step_s: float
) -> Windows:
    if not windows:
        return NEVER
    confined, found = spiceypy.cell_double(2 * len(windows)), spiceypy.cell_double(4000)
    with furnished(kernels):
        for bounds in windows:
            spiceypy.wninsd(*bounds, confined)
        bodies = body, "ELLIPSOID", _BODY_FRAMES[body], "SUN", "ELLIPSOID", "IAU_SUN"
        spiceypy.gfoclt(kind, *bodies, "NONE", satellite, step_s, confined, found)
    return Windows(list(found))
