"""Anode directions and particle angles. The anodes come from the instrument kernels."""

from __future__ import annotations

from itertools import count
from typing import Any

import numpy as np
import spiceypy
from numpy.typing import ArrayLike
from spiceypy.utils.exceptions import NotFoundError

from tracers_frames._common.arrays import unit, wrap
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.same_container import same_container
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
    assumed; a mission file can change it. As velocity angles from +Z, ACE has 21 anodes from -10 to
    190 deg, and ACI 16 from -90 to 247.5 deg. SPICE's `getfov` reads each as an instrument, such as
    TS2_ACE_ANODE_00.

    >>> directions = geometry.anode_directions(ks, "TS2_ACE", "2026-02-03T04:46", "GSM")
    >>> directions.shape
    (21, 3)
    >>> directions[0].round(3)
    array([-0.241,  0.085, -0.967])
    """
    instrument_frame, velocities = assumed_anodes(kernels, instrument)
    matrices = kernels.rotation(
        times,
        instrument_frame,
        frame or instrument_frame,
        gaps=gaps,
        tolerance_arcsec=tolerance_arcsec,
    )
    return (-velocities if look else velocities) @ matrices.swapaxes(-1, -2)


@same_container("polar_deg azimuth_deg")
def body_angles(vectors_tscs: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return the polar angle from +Z, and the azimuth from +X toward +Y, in degrees.

    The vectors are (..., 3) in TSCS, of any length. Each angle has the shape (...).

    >>> geometry.body_angles([[1.0, 0, 1], [0, -1, 0]])
    (array([45., 90.]), array([  0., 270.]))
    """
    spherical = to_spherical(unit(clean_rows(vectors_tscs)))
    return spherical[..., 1], spherical[..., 2]


@same_container("aci_polar_deg")
def aci_angle(vectors_aci: ArrayLike) -> FloatArray:
    """Return ACI's own polar angle in its YZ plane, in degrees: 0 at -Z, 90 at +Y, 180 at +Z.

    The vectors are (..., 3) in ACI's axes, of any length. The result has the shape (...).

    >>> geometry.aci_angle([[0, 1.0, -1], [0, 1, 0], [0, 0, 1]])
    array([ 45.,  90., 180.])
    """
    _, y, z = np.moveaxis(unit(clean_rows(vectors_aci)), -1, 0)
    return wrap(np.degrees(np.arctan2(y, -z)))


def assumed_anodes(kernels: KernelSet, instrument: str) -> tuple[str, FloatArray]:
    """Return the instrument's frame, and in it the velocities that the kernels give."""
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
