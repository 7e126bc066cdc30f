"""From AACGM back to geographic coordinates."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.arrays import blank_fill_rows, require_within
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import as_time, broadcast_to
from tracers_frames._common.types import Columns, Gaps
from tracers_frames._fields import lines
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._field_lines import FieldLines, latitude_deg, longitude_deg


def aacgm_to_geographic(
    kernels: KernelSet,
    aacgm_lat_deg: ArrayLike,
    aacgm_lon_deg: ArrayLike | None,
    altitude_km: ArrayLike,
    times: Any,
    *,
    aacgm_mlt_h: ArrayLike | None = None,
    gaps: Gaps = "raise",
) -> Columns:
    """Return geodetic_lat_deg and lon_deg of the place with these AACGM coordinates and altitude.

    Give the longitude, or None and `aacgm_mlt_h`. The altitude is above WGS84, and all arguments
    broadcast. A row is NaN where its field line does not get so high, as near the equator.

    >>> place = geometry.aacgm_to_geographic(ks, 75, None, 110, "2026-02-03T09:00", aacgm_mlt_h=12)
    >>> print(place["geodetic_lat_deg"].round(2), place["lon_deg"].round(2))
    77.9 33.37
    """
    if (aacgm_lon_deg is None) == (aacgm_mlt_h is None):
        raise InputError("Give either aacgm_lon_deg, or None for it and aacgm_mlt_h.")
    time = as_time(times)
    given = [
        _numbers(aacgm_lat_deg, "latitude", "deg"),
        _numbers(aacgm_mlt_h, "MLT", "h")
        if aacgm_lon_deg is None
        else _numbers(aacgm_lon_deg, "longitude", "deg"),
        _numbers(altitude_km, "altitude", "km"),
    ]
    try:
        shape = np.broadcast_shapes(time.shape, *(each.shape for each in given))
    except ValueError:
        shapes = ", ".join(str(each) for each in (*map(np.shape, given), time.shape))
        raise InputError(f"The coordinates and times do not broadcast: {shapes}.") from None
    places = blank_fill_rows(np.column_stack([np.broadcast_to(x, shape).ravel() for x in given]))
    order = "latitude, longitude, altitude"
    require_within(places[:, 0], -90, 90, "latitude", order)
    require_within(places[:, 2], -100, 100_000, "height in km", order)
    traced = FieldLines(kernels, places, broadcast_to(time, shape).reshape(-1), gaps)
    if aacgm_lon_deg is None:
        require_within(places[:, 1], 0, 24, "magnetic local time", "latitude, MLT, altitude")
        places[:, 1] = 15 * (places[:, 1] - traced.aacgm_mlt_h(np.zeros(len(places))))
    places[:, :2] = np.radians(places[:, :2])
    up = lines.traced(traced.model, lines.from_aacgm, 3, places, traced.et).reshape(*shape, 3)
    is_given = np.isfinite(places).all(axis=1) & ~np.isnan(traced.et)
    if count := (is_given & np.isnan(up[..., 0]).ravel()).sum():
        logging.getLogger("tracers_frames").warning(
            "%d of %d rows are blank, since their lines stay below the altitude.",
            count,
            len(places),
        )
    return {"geodetic_lat_deg": latitude_deg(up), "lon_deg": longitude_deg(up)}


def _numbers(values: Any, what: str, unit: str) -> np.ndarray:
    if hasattr(values, "to_value"):
        values = values.to_value(
            "hourangle" if unit == "h" and not values.unit.is_equivalent("h") else unit
        )
    try:
        return np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The {what} must be numbers in {unit}, not {values!r:.40}.") from None
