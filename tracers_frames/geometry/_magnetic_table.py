"""The table of `tracers-frames magnetic`: where points are, and the field there."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import broadcast_to
from tracers_frames._common.types import Columns, Gaps
from tracers_frames._data.quantities import FIELD_NT
from tracers_frames._fields.external import ExternalField
from tracers_frames._fields.magnetosphere import LIMIT_RE, Magnetosphere, Progress
from tracers_frames._kernel_set import KernelSet, et_of
from tracers_frames.geometry import _magnetic
from tracers_frames.geometry._arguments import timed_points, timed_samples
from tracers_frames.geometry._field_lines import FOOT_ALTITUDE_KM
from tracers_frames.geometry._spans import modelled_windows


def magnetic(
    kernels: KernelSet,
    vectors: Any,
    times: Any,
    frame: str = "GEO",
    *,
    measured: str | None = None,
    add: Iterable[str] = (),
    foot_altitude_km: float = FOOT_ALTITUDE_KM,
    external: ExternalField | None = None,
    closed_within_re: float = LIMIT_RE,
    progress: Progress | None = None,
    gaps: Gaps = "raise",
) -> Columns:
    """Return `time`, MLAT, MLT, the dipole's tilt and the field elements X, Y, Z, F, H, D and I.

    The (..., 3) vectors are points in km, and the field is IGRF there, plus any `external` field.
    If `measured` names a satellite, they are the field in nT that it measured, and the points are
    its positions.
    `add` names more columns: those of `field_line_coordinates`, or "modelled".

    >>> table = geometry.magnetic(ks, [2172.0, 623.0, 5944.0], "2026-02-03T09:00")
    >>> print(table["mlat_deg"].round(2), table["declination_deg"].round(1))
    67.51 9.4
    """
    magnetosphere = Magnetosphere(kernels, external, closed_within_re, progress)
    added = [name.strip().lower() for name in ([add] if isinstance(add, str) else add)]
    of_lines = _magnetic.line_columns(name for name in added if name != "modelled")
    if measured:
        data = timed_samples(kernels, vectors, FIELD_NT, times, frame)
    else:
        data = timed_points(kernels, vectors, times, frame)
    assert data.time is not None
    turn = kernels.transform if measured else kernels.transform_points
    in_geo = turn(data.rows, data.time, frame, "GEO", gaps=gaps)
    time = broadcast_to(data.time, in_geo.shape[:-1])
    if measured:
        geo_km = kernels.position(satellite_name(measured), time, "GEO", gaps=gaps)
        field_nt = in_geo
    else:
        geo_km = in_geo
        field_nt = _magnetic.geo_field_nt(kernels, geo_km, et_of(kernels, time), gaps)
        field_nt += magnetosphere.external_nt(geo_km, et_of(kernels, time))
    mlat_deg, mlt_h = _magnetic.magnetic_coordinates(kernels, geo_km, time, gaps=gaps)
    table = {
        "time": time.datetime64,
        "mlat_deg": mlat_deg,
        "mlt_h": mlt_h,
        "dipole_tilt_deg": _magnetic.dipole_tilt(kernels, time, gaps=gaps),
        **_magnetic.field_elements(_magnetic.to_nec(field_nt, geo_km)),
    }
    if of_lines or external is not None:
        table |= _magnetic.line_table(magnetosphere, geo_km, time, of_lines, foot_altitude_km, gaps)
    if "modelled" in added:
        modelled = modelled_windows(kernels, needs(frame, measured))
        table["modelled"] = np.asarray(modelled.contains(et_of(kernels, time)))
    return table


def needs(frame: str, measured: str | None) -> list[str]:
    """Return the bodies and frames whose data the table rests on."""
    return [frame, "SM", *filter(None, [measured])]
