"""How the two satellites cross the cusp, one after the other."""

from typing import Any

import numpy as np

from tracers_frames._common.arrays import dot, unit
from tracers_frames._common.mission import SATELLITES, other_satellite, satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, FloatArray
from tracers_frames._kernel_set import KernelSet, et_of
from tracers_frames.geometry import _spans
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM, latitude_deg, longitude_deg
from tracers_frames.geometry._ground_tracks import GroundTrack, ground_distance_km
from tracers_frames.geometry._passes import band_coordinates, passes
from tracers_frames.geometry._separation import separation

# Around the time at which the other reaches the same place in the orbit.
_OFFSETS_S = np.arange(-150.0, 151.0)


def tandem(
    kernels: KernelSet,
    satellite: str = "TS2",
    start: Any = None,
    stop: Any = None,
    *,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    **band: Any,
) -> Columns:
    """Return `passes`, which takes `band`, with the other satellite's crossing beside each.

    The other is taken when it reaches the magnetic latitude of the pass's centre, going the same
    way. `lag_s` is positive if that is later. `miss_distance_km` is from this satellite's footpoint
    to the other's footpoint track. They are NaN if the other has no orbit or never gets there.

    The table also gains other_time, and the footpoints as ts1_foot_lat_deg, ts1_foot_lon_deg,
    ts2_foot_lat_deg and ts2_foot_lon_deg.

    >>> both = geometry.tandem(ks, "TS2", "2026-02-03T04:30", "2026-02-03T05:00")
    >>> print(both["lag_s"].round(1), both["miss_distance_km"].round(1))
    [39.8] [0.4]
    """
    satellite = satellite_name(satellite)
    other = other_satellite(satellite)
    _spans.searched_span(kernels, [other], start, stop, band.get("gaps", "raise"))
    table, coordinates = (
        passes(kernels, satellite, start, stop, **band),
        band.get("coordinates", "dipole"),
    )
    centre_et = et_of(kernels, table["centre"])
    apart = separation(kernels, Time.from_et(centre_et), satellite, gaps="nan")
    et = (centre_et + np.where(apart["leader"] == other, -1, 1) * apart["lag_s"])[
        :, None
    ] + _OFFSETS_S

    before, wanted, after = band_coordinates(
        kernels, satellite, centre_et + [[-0.5], [0], [0.5]], coordinates
    )[0]
    ahead = (band_coordinates(kernels, other, et, coordinates)[0] - wanted[:, None]) * np.sign(
        after - before
    )[:, None]
    crosses = (ahead[:, :-1] <= 0) & (ahead[:, 1:] > 0)
    rows, steps = (
        np.arange(len(et)),
        np.where(crosses, np.abs(_OFFSETS_S[:-1]), np.inf).argmin(axis=1),
    )
    low, high = np.where(crosses.any(axis=1), [ahead[rows, steps], ahead[rows, steps + 1]], np.nan)
    other_et = et[rows, steps] + low / (low - high)

    satellite_track, other_track = (
        GroundTrack.of_body(kernels, name, foot_altitude_km) for name in (satellite, other)
    )
    feet = {satellite: satellite_track.up(centre_et), other: other_track.up(other_et)}
    table |= {
        "other_time": _spans.to_millisecond(other_et),
        "lag_s": (other_et - centre_et).round(3),
    }
    for name in SATELLITES:
        table[f"{name.lower()}_foot_lat_deg"] = latitude_deg(feet[name])
        table[f"{name.lower()}_foot_lon_deg"] = longitude_deg(feet[name])
    path = other_track.up(et.ravel()).reshape(*et.shape, 3)
    table["modelled"] |= _spans.modelled_windows(kernels, [other]).contains(centre_et)
    return table | {"miss_distance_km": _distance_to_paths_km(feet[satellite], path)}


def _distance_to_paths_km(points: FloatArray, paths: FloatArray) -> FloatArray:
    """NaN where the nearest point may lie beyond a path's end or in its gap."""
    chords, offsets = np.diff(paths, axis=1), points[:, None] - paths[:, :-1]
    shares = np.clip(dot(offsets, chords) / dot(chords, chords), 0, 1)
    distances_km = ground_distance_km(
        points[:, None], unit(paths[:, :-1] + shares[..., None] * chords)
    )
    padded = np.pad(distances_km, ((0, 0), (1, 1)), constant_values=np.nan)
    rows, nearest = np.arange(len(points)), np.nan_to_num(distances_km, nan=np.inf).argmin(axis=1)
    return padded[rows, nearest + 1] + 0 * (padded[rows, nearest] + padded[rows, nearest + 2])
