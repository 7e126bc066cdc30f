"""Magnetic coordinates, the IGRF field and its elements, at any point."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.arrays import Z, apply, triad, wrap
from tracers_frames._common.errors import InputError, suggestion
from tracers_frames._common.time.time import Time, broadcast_to
from tracers_frames._common.types import Columns, FloatArray, Gaps
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.same_container import KEPT, same_container
from tracers_frames._fields import model
from tracers_frames._fields.external import ExternalField, as_external
from tracers_frames._fields.magnetosphere import LIMIT_RE, Magnetosphere, Progress
from tracers_frames._kernel_set import KernelSet, et_of, furnished
from tracers_frames.geometry._arguments import POINTS_KM, timed_points, timed_samples
from tracers_frames.geometry._field_lines import (
    FOOT_ALTITUDE_KM,
    LINE_COLUMNS,
    LINE_GROUPS,
    FieldLines,
)


@same_container("mlat_deg mlt_h", of="points_km")
def magnetic_coordinates(
    kernels: KernelSet,
    points_km: ArrayLike,
    times: Any,
    frame: str = "GEO",
    *,
    gaps: Gaps = "raise",
    lazy: bool = False,
) -> tuple[FloatArray, FloatArray]:
    """Return MLAT (deg) and MLT (h) of (..., 3) points in km, each of shape (...).

    MLAT is the latitude in MAG, and MLT is 12 + SM longitude / 15.

    >>> site_km = [2172.0, 623.0, 5944.0]
    >>> mlat_deg, mlt_h = geometry.magnetic_coordinates(ks, site_km, "2026-02-03T09:00")
    >>> print(mlat_deg.round(2), mlt_h.round(2))
    67.51 11.55
    """
    points = timed_samples(kernels, points_km, POINTS_KM, times, frame)
    return from_sm(kernels.transform_points(points.rows, points.time, frame, "SM", gaps=gaps))


@same_container(of="points_km")
def field_line_coordinates(
    kernels: KernelSet,
    points_km: ArrayLike,
    times: Any,
    frame: str = "GEO",
    columns: Iterable[str] = ("footpoint", "aacgm"),
    *,
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    external: ExternalField | None = None,
    closed_within_re: float = LIMIT_RE,
    progress: Progress | None = None,
    gaps: Gaps = "raise",
    lazy: bool = False,
) -> Columns:
    """Return columns of the groups footpoint, conjugate, line, aacgm, qd and sun for any points.

    Each (..., 3) point's line is traced, in IGRF plus any `external` field. What is undefined, as
    AACGM is near the equator, is NaN. `closed` is 1 if both ends of the line come down within
    `closed_within_re`, and else 0. An external field adds columns for its name and drivers.

    The points are in km. Each column has the shape (...), and its name ends in its unit.

    >>> table = geometry.field_line_coordinates(ks, [2172.0, 623.0, 5944.0], "2026-02-03T09:00")
    >>> for name, value in table.items():
    ...     print(name, value.round(2))
    foot_lat_deg 69.11
    foot_lon_deg 15.91
    aacgm_lat_deg 66.8
    aacgm_lon_deg 97.25
    aacgm_mlt_h 10.52
    l_shell 6.44
    """
    names = line_columns(columns)
    magnetosphere = Magnetosphere(kernels, external, closed_within_re, progress)
    points = timed_points(kernels, points_km, times, frame)
    assert points.time is not None
    geo_km = kernels.transform_points(points.rows, points.time, frame, "GEO", gaps=gaps)
    time = broadcast_to(points.time, geo_km.shape[:-1])
    return line_table(magnetosphere, geo_km, time, names, foot_altitude_km, gaps)


def line_columns(columns: Iterable[str]) -> list[str]:
    asked = [name.strip().lower() for name in ([columns] if isinstance(columns, str) else columns)]
    names = [each for name in asked for each in LINE_GROUPS.get(name, [name])]
    for name in (name for name in names if name not in LINE_COLUMNS):
        known = [*LINE_GROUPS, *LINE_COLUMNS]
        raise InputError(
            f"Unknown column {name!r}.{suggestion(name, known)} The groups are "
            f"{', '.join(LINE_GROUPS)}."
        )
    return names


def line_table(
    magnetosphere: Magnetosphere,
    geo_km: FloatArray,
    time: Time,
    names: list[str],
    foot_altitude_km: float,
    gaps: Gaps,
) -> Columns:
    """Return the named columns and those of the model, and report its doubts."""
    places = geo_km.reshape(-1, 3), time.reshape(-1)
    lines = FieldLines(magnetosphere.kernels, *places, gaps, foot_altitude_km, None, magnetosphere)
    lines.prepare(names)
    table = {name: LINE_COLUMNS[name](lines).reshape(time.shape) for name in names}
    magnetosphere.report()
    return table | magnetosphere.columns(et_of(magnetosphere.kernels, time))


def from_sm(positions: FloatArray) -> tuple[FloatArray, FloatArray]:
    x, y, z = np.moveaxis(positions, -1, 0)  # SM and MAG share their Z.
    return np.degrees(np.arctan2(z, np.hypot(x, y))), wrap(
        12 + np.degrees(np.arctan2(y, x)) / 15, 24
    )


def dipole_tilt(
    kernels: KernelSet, times: Any, *, gaps: Gaps = "raise", tolerance_arcsec: float | None = None
) -> FloatArray:
    """Return the dipole's tilt in degrees, in the shape of `times`.

    It is positive when the northern dipole pole leans toward the Sun.

    >>> geometry.dipole_tilt(ks, ["2026-02-03T05:00", "2026-06-21T17:00"]).round(1)
    array([-25.7,  32.6])
    """
    pole = kernels.transform(Z, times, "SM", "GSM", gaps=gaps, tolerance_arcsec=tolerance_arcsec)
    return np.degrees(np.arctan2(pole[..., 0], pole[..., 2]))


_field_at_points = same_container(
    "bx by bz",
    of="points_km",
    unit="nT",
    frame=lambda given: str(given["to_frame"] or given["frame"]).upper(),
)


@_field_at_points
def igrf_field(
    kernels: KernelSet,
    points_km: ArrayLike,
    times: Any,
    frame: str = "GEO",
    to_frame: str | None = None,
    *,
    gaps: Gaps = "raise",
    lazy: bool = False,
) -> FloatArray:
    """Return the (..., 3) field in nT at (..., 3) points in km, which are in `frame`.

    The field is in the axes of `to_frame`, or else of `frame`. The model is the one that the
    kernel tree was built with; without a tree, IGRF-14.

    >>> geometry.igrf_field(ks, [2172.0, 623.0, 5944.0], "2026-02-03").round()
    array([-28078.,  -6200., -45302.])
    """
    points = timed_points(kernels, points_km, times, frame)
    times = points.time
    geo_km = np.asarray(kernels.transform_points(points.rows, times, frame, "GEO", gaps=gaps))
    field_nt = geo_field_nt(kernels, geo_km, et_of(kernels, times), gaps)
    return np.asarray(kernels.transform(field_nt, times, "GEO", to_frame or frame, gaps=gaps))


@_field_at_points
def external_field(
    kernels: KernelSet,
    points_km: ArrayLike,
    times: Any,
    frame: str = "GEO",
    to_frame: str | None = None,
    *,
    external: ExternalField,
    gaps: Gaps = "raise",
    lazy: bool = False,
) -> FloatArray:
    """As `igrf_field`, for the `external` model alone. The two add up to the whole field.

    >>> t89 = geometry.ExternalField("t89", kp=2)
    >>> geometry.external_field(ks, [42164.0, 0, 0], "2026-02-03", "GSM", external=t89).round(1)
    array([-1. ,  0. , 11.8])
    """
    magnetosphere = Magnetosphere(kernels, as_external(external))
    points = timed_points(kernels, points_km, times, frame)
    geo_km = np.asarray(kernels.transform_points(points.rows, points.time, frame, "GEO", gaps=gaps))
    with furnished(kernels, gaps) as request:
        et = model.model_et(request, et_of(kernels, points.time))
    magnetosphere.check(geo_km.reshape(-1, 3), np.broadcast_to(et, geo_km.shape[:-1]).ravel())
    field_nt = magnetosphere.external_nt(geo_km, et)
    magnetosphere.report()
    return np.asarray(kernels.transform(field_nt, points.time, "GEO", to_frame or frame, gaps=gaps))


def geo_field_nt(kernels: KernelSet, geo_km: FloatArray, et: FloatArray, gaps: Gaps) -> FloatArray:
    with furnished(kernels, gaps) as request:
        return model.geo_field_nt(request, geo_km, et)


def satellite_field_nt(kernels: KernelSet, satellite: str, time: Time, gaps: Gaps) -> FloatArray:
    """Return the field at a satellite, in GEI2000."""
    with furnished(kernels, gaps) as request:
        return model.satellite_field_nt(request, satellite, time, request.catalog.frame("GEI2000"))


@same_container("north east centre", of="vectors points", unit=KEPT)
def to_nec(vectors: ArrayLike, points: ArrayLike, *, lazy: bool = False) -> FloatArray:
    """Return north, east and centre components, for vectors and points that are both in GEO.

    Both are (..., 3). The result has the vectors' unit; only the points' direction matters.

    >>> site_km = [2172.0, 623.0, 5944.0]
    >>> geometry.to_nec(geometry.igrf_field(ks, site_km, "2026-02-03"), site_km).round()
    array([10728.,  1782., 52544.])
    """
    return apply(
        triad(-clean_rows(points, what="points", frame="GEO"), Z), clean_rows(vectors, frame="GEO")
    )


@same_container()
def field_elements(nec_nt: ArrayLike, *, lazy: bool = False) -> Columns:
    """Return X, Y, Z, F, H, D and I of a (..., 3) field in nT, given as north, east and centre.

    Each column has the shape (...).

    >>> for name, value in geometry.field_elements([3000.0, 4000.0, 12000.0]).items():
    ...     print(name, value.round(1))
    b_north_nt 3000.0
    b_east_nt 4000.0
    b_centre_nt 12000.0
    b_total_nt 13000.0
    b_horizontal_nt 5000.0
    declination_deg 53.1
    inclination_deg 67.4
    """
    rows_nt = clean_rows(nec_nt, what="field", unit="nT", frame="NEC")
    north, east, centre = np.moveaxis(rows_nt.copy(), -1, 0)
    horizontal = np.hypot(north, east)
    return {
        "b_north_nt": north,
        "b_east_nt": east,
        "b_centre_nt": centre,
        "b_total_nt": np.hypot(horizontal, centre),
        "b_horizontal_nt": horizontal,
        "declination_deg": np.degrees(np.arctan2(east, north)),
        "inclination_deg": np.degrees(np.arctan2(centre, horizontal)),
    }
