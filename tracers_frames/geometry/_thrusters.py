"""Thruster forces and torques. Their places and directions come from the kernels."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common.arrays import Z
from tracers_frames._common.errors import CoverageError, InputError
from tracers_frames._common.mission import tracers_name
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_rows
from tracers_frames._kernel_set import KernelSet


def thruster_frames(kernels: KernelSet, satellite: str) -> list[str]:
    names = [name for name in kernels.frames() if name.startswith(f"{satellite}_THRUSTER_")]
    return sorted(names, key=lambda name: (len(name), name))


def origin_in_body_m(kernels: KernelSet, frame: str) -> FloatArray:
    return np.asarray(
        kernels.transform_points(np.zeros(3), None, frame, frame[:4] + "TSCS", unit="m")
    )


def thruster_matrices(
    kernels: KernelSet, satellite: str, centre_of_mass_m: ArrayLike | None = None
) -> tuple[FloatArray, FloatArray]:
    """Return the (3, thrusters) force and torque in TSCS for each newton of thrust, in N and N m.

    The centre of mass is in TSCS. It may be left out only if the tree's mission file gave one.

    >>> forces, torques = geometry.thruster_matrices(ks, "TS2", [0, 0, 0.3])
    >>> forces.shape
    (3, 4)
    >>> forces[:, 0].round(3), torques[:, 0].round(3)
    (array([1., 0., 0.]), array([ 0.   , -0.108, -0.59 ]))
    """
    satellite = tracers_name(satellite)
    if centre_of_mass_m is None:
        try:
            centre_of_mass_m = origin_in_body_m(kernels, f"{satellite}_GNC")
        except CoverageError:
            raise InputError(
                f"The kernels do not know {satellite}'s centre of mass. Give it in metres in TSCS "
                "(--centre-of-mass X,Y,Z), or as centre_of_mass_m in a mission file."
            ) from None
    centre_m = clean_rows(centre_of_mass_m, what="centre of mass", unit="m")
    if centre_m.shape != (3,) or np.isnan(centre_m).any():
        raise InputError("The centre of mass must be three numbers, in metres in TSCS.")
    frames = thruster_frames(kernels, satellite)
    forces = np.array([kernels.transform(Z, None, frame, f"{satellite}_TSCS") for frame in frames])
    arms_m = np.array([origin_in_body_m(kernels, frame) for frame in frames]) - centre_m
    return forces.T, np.cross(arms_m, forces).T
