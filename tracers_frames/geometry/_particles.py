"""Anode directions and particle angles. The anodes come from the instrument kernels."""

from itertools import count
from typing import Any

import numpy as np
import spiceypy
from numpy.typing import ArrayLike
from spiceypy.utils.exceptions import NotFoundError

from tracers_frames._common.arrays import Z, angle_between_deg, unit, wrap
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._data.arguments import clean_rows, read_argument
from tracers_frames._data.record import VECTORS
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.coordinates import to_spherical


def anode_directions(
    kernels: KernelSet,
    instrument: str,
    times: Any = None,
    frame: str | None = None,
    *,
    look: bool = False,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    """Return (..., anodes, 3) unit vectors of the particles' velocity, or with `look` its opposite.

    `instrument` is such as "TS2_ACE", and `frame` defaults to its own. The plane of each fan is
    assumed; a mission file can change it.

    >>> directions = geometry.anode_directions(ks, "TS2_ACE", "2026-02-03T04:46", "GSM")
    >>> directions.shape
    (21, 3)
    >>> directions[0].round(3)
    array([-0.241,  0.085, -0.967])
    """
    instrument_frame, velocities = _anodes(kernels, instrument)
    matrices = kernels.rotation(
        times,
        instrument_frame,
        frame or instrument_frame,
        gaps=gaps,
        tolerance_arcsec=tolerance_arcsec,
    )
    return (-velocities if look else velocities) @ matrices.swapaxes(-1, -2)


def pitch_angles(
    kernels: KernelSet,
    instrument: str,
    times: Any,
    field: ArrayLike | None = None,
    field_frame: str | None = None,
    *,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    """Return (..., anodes) degrees between the particles' velocity and the field.

    The field is IGRF, unless measured (..., 3) vectors and their frame are given.

    >>> pitch_deg = geometry.pitch_angles(ks, "TS2_ACE", ["2026-02-03T04:46", "2026-02-03T04:47"])
    >>> pitch_deg.shape
    (2, 21)
    >>> pitch_deg[0, ::5].round(1)
    array([ 27.6,  23.8,  73.2, 122.9, 170.7])
    """
    instrument_frame, velocities = _anodes(kernels, instrument)
    if (field is None) != (field_frame is None):
        raise InputError("A measured field needs both its vectors and its frame.")
    vectors, source = (
        (Z, instrument_frame[:4] + "FAC") if field_frame is None else (field, field_frame)
    )
    with furnished(kernels) as request:
        samples = read_argument(vectors, VECTORS, times, request, source).samples
    vectors, times = samples.rows, samples.time
    local = kernels.transform(
        vectors, times, source, instrument_frame, gaps=gaps, tolerance_arcsec=tolerance_arcsec
    )
    return angle_between_deg(np.asarray(local)[..., None, :], velocities)


def body_angles(vectors_tscs: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return the polar angle from +Z, and the azimuth from +X toward +Y, in degrees.

    The vectors are (..., 3) in TSCS, of any length. Each angle has the shape (...).

    >>> geometry.body_angles([[1.0, 0, 1], [0, -1, 0]])
    (array([45., 90.]), array([  0., 270.]))
    """
    spherical = to_spherical(unit(clean_rows(vectors_tscs)))
    return spherical[..., 1], spherical[..., 2]


def aci_angle(vectors_aci: ArrayLike) -> FloatArray:
    """Return ACI's own polar angle in its YZ plane, in degrees: 0 at -Z, 90 at +Y, 180 at +Z.

    The vectors are (..., 3) in ACI's axes, of any length. The result has the shape (...).

    >>> geometry.aci_angle([[0, 1.0, -1], [0, 1, 0], [0, 0, 1]])
    array([ 45.,  90., 180.])
    """
    _, y, z = np.moveaxis(unit(clean_rows(vectors_aci)), -1, 0)
    return wrap(np.degrees(np.arctan2(y, -z)))


def _anodes(kernels: KernelSet, instrument: str) -> tuple[str, FloatArray]:
    name, velocities = str(instrument).strip().upper(), []
    with furnished(kernels):
        for index in count() if name.isascii() else ():
            try:
                code = spiceypy.bodn2c(f"{name}_ANODE_{index:02}")
                _, frame, boresight, *_ = spiceypy.getfov(code, 4)
            except NotFoundError:
                break
            velocities.append(kernels.transform(-unit(boresight), None, frame, name))
    if not velocities:
        raise InputError(f"{instrument!r} has no anodes. Use TS1_ACE, TS1_ACI, TS2_ACE or TS2_ACI.")
    return name, np.array(velocities)
