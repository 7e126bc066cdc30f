"""A labelled position's values as Cartesian km, with the size of their rounding."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracers_frames import coordinates
from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import ANGLE_PLACES, Group
from tracers_frames._common.labels.units import (
    EARTH_RADIUS_KM,
    is_length_unit,
    kind_of,
    km_per,
    size_in,
)
from tracers_frames._common.types import FloatArray
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import CdfSeries
from tracers_frames._data.quantities import Quantity
from tracers_frames._data.record import Rules
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames.generators._inputs.orbit_series import FARTHEST_KM, last_digit
from tracers_frames.generators._inputs.position_labels import Vector
from tracers_frames.generators._inputs.reading import frames_named

SSCWEB_RADIUS_KM = 6378.16
# Nothing stays in orbit below this.
_LOWEST_KM = 6440.0
_TO_CARTESIAN: dict[str, Callable[[Any], FloatArray]] = {
    "spherical": coordinates.from_spherical,
    "latitude": coordinates.from_latitude,
    "geodetic": coordinates.from_geodetic,
}


@dataclass(frozen=True)
class Positions:
    """`rows` are in km, and `rounding_km` is each one's rms rounding.

    `doubts` say what had to be assumed, and `notes` what is merely worth knowing.
    """

    vector: Vector
    rows: TimedRows
    rounding_km: FloatArray
    is_float32: bool
    doubts: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def could_be_orbit(self) -> bool:
        radii_km = np.linalg.norm(self.rows.values, axis=1)
        radii_km = radii_km[~np.isnan(radii_km)]
        return bool(radii_km.size and _LOWEST_KM < np.median(radii_km) < FARTHEST_KM)


def cdf_rows(
    file: CdfFile, vector: Vector, most_rows: int | None = None, **blanking: Any
) -> TimedRows:
    """Return the stored numbers of the three components, or only the first that are not fill."""
    series = CdfSeries(file, vector.keys)
    bare = replace(series.description, units=(), labels=())
    plain = Quantity("rows", "plain", (None,) * series.width)
    rules = Rules(bare, plain, np.empty((0, series.width)), **blanking)
    if most_rows is None:
        samples = series.whole(rules)
    else:
        blocks = (samples for _, samples in series.blocks(rules, most_rows))
        usable = (each for each in blocks if np.isfinite(blank_fill_rows(each.rows)).any())
        samples = next(usable, None) or series.whole(rules)
    assert samples.time is not None
    values = samples.rows[:, vector.order].astype(float)
    return TimedRows(str(file.path), samples.time.et, values, np.arange(len(values)) + 1, "record")


def positions_of(
    vector: Vector, stored: TimedRows, length_unit: str | None, is_sscweb: bool = False
) -> Positions:
    values, doubts, notes = blank_fill_rows(stored.values), [], []
    usable = values[~np.isnan(values).any(axis=1)]
    if vector.group:
        doubts += _doubts_of_labels(vector, vector.group, length_unit)
    elif len(vector.names) == 1 and _looks_spherical(vector, usable):
        angles = tuple(unit if kind_of(unit) == "deg" else "" for unit in vector.units[1:])
        vector = replace(vector, form="spherical", units=(vector.units[0], *angles), velocity=None)
        doubts.append(
            f"{vector.name} does not label its components. By their values, they are taken as a "
            "radius, a colatitude (a latitude, if any is negative) and a longitude."
        )
    elif vector.unread:
        doubts.append(f"{', '.join(vector.unread)} are not named as X, Y and Z, but are read so.")
    if vector.form == "spherical" and (usable[:, 1] < 0).any():
        vector = replace(vector, form="latitude")
        notes.append(f"the second part of {vector.name} is negative in places, so is a latitude.")
    angles_at = ANGLE_PLACES.get(vector.form, ())
    scales = np.ones(3)
    for place, unit in enumerate(vector.units):
        if place not in angles_at:
            scales[place] = length_km(unit, length_unit, stored.source)
            if angles_at and not (unit or length_unit) and (usable[:, place] > 1e5).all():
                is_far = vector.form == "geodetic" or (usable[:, place] > FARTHEST_KM).all()
                scales[place] = 1e-3 if is_far else 1.0
                notes += [f"by its size, the length in {vector.name} is in metres."] * bool(is_far)
        elif unit and not is_length_unit(unit):
            if (size_deg := size_in(unit, "deg")) is None:
                raise InputError(
                    f"{stored.source}: {vector.name} has an angle in {unit!r}. Give degrees, "
                    "with the longitude eastward."
                )
            scales[place] = size_deg
    if (in_radii := scales == EARTH_RADIUS_KM).any():
        scales[in_radii] = SSCWEB_RADIUS_KM if is_sscweb else EARTH_RADIUS_KM
        whose = "SSCWeb's" if is_sscweb else "IGRF's; give km if the file means another"
        notes.append(f"an Earth radius is taken as {scales[in_radii][0]:g} km, which is {whose}.")
    with np.errstate(over="ignore"):
        is_float32 = bool(np.array_equal(usable, usable.astype("f4")))
    decimals = np.array([last_digit(column) for column in usable.T])
    steps = np.maximum(decimals, is_float32 * 2.0 ** (np.frexp(values)[1] - 24)) * scales
    is_reversed = np.less(vector.group.signs if vector.group else 1, 0)
    values, steps = values * np.where(is_reversed, -abs(scales), scales), abs(steps)
    if angles_at:
        kind, form = vector.latitude_kind, vector.form
        if form != "geodetic" and kind == "geodetic":
            raise InputError(
                f"{stored.source}: {vector.name} has a geodetic latitude beside a radius. Name "
                "an altitude with it, or a geocentric latitude, with --orbit-variable A,B,C."
            )
        if form == "geodetic" and kind == "geocentric":
            values, form = values[:, [2, 0, 1]] + [EARTH_RADIUS_KM, 0, 0], "latitude"
            doubts.append(
                f"{vector.name} has a geocentric latitude, so its altitude is taken from a sphere "
                f"of {EARTH_RADIUS_KM:g} km. If it is from the ellipsoid, the orbit is up to 15 km "
                "off: give a radius instead."
            )
        elif form == "geodetic" and not kind:
            notes.append(
                f"{vector.name} is taken as WGS 84 geodetic. If the latitude is geocentric, the "
                "orbit is up to 25 km off: name it geocentric_lat, and give a radius."
            )
        values = _cartesian(replace(vector, form=form), stored.with_values(values))
        steps[:, angles_at[0]] *= np.radians(np.linalg.norm(values, axis=1))
        steps[:, angles_at[1]] *= np.radians(np.linalg.norm(values[:, :2], axis=1))
    rounding_km = np.linalg.norm(steps, axis=1) / np.sqrt(12)
    is_float32 = is_float32 and not decimals.all()
    return Positions(vector, stored.with_values(values), rounding_km, is_float32, doubts, notes)


def _doubts_of_labels(vector: Vector, group: Group, length_unit: str | None) -> list[str]:
    for label, unit in zip(group.labels, vector.units, strict=True):
        unread = [word for word in label.trailing if not frames_named([word])]
        if unread and not (unit or length_unit):
            return [
                f"{label.text} has {' '.join(unread)!r}, which is not understood. Lengths are read "
                "in km, and angles in degrees north and east; confirm that with --length-unit km."
            ]
    is_magnetic = group.latitude_kind == "magnetic"
    return [f"{vector.name} has a magnetic latitude, but is read as geographic."] * is_magnetic


def length_km(unit: str, option: str | None, source: str) -> float:
    """Return the size of a unit of length, or of that length in each second."""
    speed_km_s = size_in(unit, "km/s")
    length = (
        {1.0: "km", 1e-3: "m"}.get(speed_km_s, f"{speed_km_s} km") if speed_km_s else unit.strip()
    )
    if length and not is_length_unit(length):
        raise InputError(f"{source}: the unit {unit!r} is not supported. Use km or m.")
    try:
        return km_per(option, stated=length or None)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _cartesian(vector: Vector, rows: TimedRows) -> FloatArray:
    place = ANGLE_PLACES[vector.form][0]
    low_deg, high_deg = (0, 180) if vector.form == "spherical" else (-90, 90)
    angles_deg = rows.values[:, place]
    if (outside := (angles_deg < low_deg) | (angles_deg > high_deg)).any():
        raise InputError(
            f"{rows.where(int(np.argmax(outside)))}: {vector.name} has {angles_deg[outside][0]:g} "
            f"for an angle of {low_deg} to {high_deg} deg. If that is fill, pass --fill."
        )
    try:
        return _TO_CARTESIAN[vector.form](rows.values)
    except InputError as error:
        raise InputError(f"{rows.source}, {vector.name}: {error}") from None


def _looks_spherical(vector: Vector, values: FloatArray) -> bool:
    if [kind_of(unit) for unit in vector.units[1:]] == ["deg", "deg"]:
        return True
    if vector.velocity or len(values) < 2:
        return False
    # No satellite lingers so near the X axis.
    is_in_range = (values >= [6000, -90, -180]) & (values <= [np.inf, 180, 360])
    return bool(is_in_range.all())
