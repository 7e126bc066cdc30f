"""The rotations and curvilinear coordinates of the ISO draft on reference coordinate systems.

Vehicle axes are x forward, y up and z right. Angles are in degrees. Arrays are (..., 3). Most
formulas are reconstructed from standard practice, and no conformance is claimed. Geodetic
coordinates (system 22) are in `tracers_frames.coordinates`.
"""

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames import coordinates
from tracers_frames._data.arguments import clean_angles, clean_rows
from tracers_frames._ground.arrays import require_within, unit, wrap
from tracers_frames._ground.errors import InputError
from tracers_frames._ground.types import FloatArray
from tracers_frames.rotations import euler_to_matrix, matrix_to_euler

__all__ = [
    "attack_and_sideslip",
    "from_body_spherical",
    "from_cylindrical",
    "from_horizontal",
    "from_spherical",
    "group_angles",
    "group_matrix",
    "site_matrix",
    "to_body_spherical",
    "to_cylindrical",
    "to_horizontal",
    "to_spherical",
    "velocity_to_body",
]

# The axes in the order of turning. Pitch is about z (3), yaw about y (2) and roll about x (1).
GROUP_AXES = {"G1": (2, 3, 1), "G2": (3, 2, 1), "G3": (1, 2, 3)}


def group_matrix(pitch_yaw_roll_deg: ArrayLike, group: str) -> FloatArray:
    """Return the parent-to-child matrix of an Euler group.

    G1 turns by yaw, pitch, roll; G2 by pitch, yaw, roll; G3 by roll, yaw, pitch, which is a
    guess. `rotations.euler_to_matrix` takes any other order.
    """
    axes = _axes_of(group)
    return euler_to_matrix(
        clean_rows(pitch_yaw_roll_deg, what="angles", form="pitch-yaw-roll")[
            ..., [3 - a for a in axes]
        ],
        axes,
    )


def group_angles(matrices: ArrayLike, group: str) -> FloatArray:
    """Return (pitch, yaw, roll). A group is singular where its middle turn is +-90 deg."""
    axes = _axes_of(group)
    return matrix_to_euler(matrices, axes)[..., [axes.index(axis) for axis in (3, 2, 1)]]


def site_matrix(
    longitude_deg: ArrayLike, latitude_deg: ArrayLike, azimuth_deg: ArrayLike = 0.0
) -> FloatArray:
    """Return the matrix from Earth-fixed axes to a site's: y up, x level at the azimuth."""
    longitude, latitude, azimuth = clean_angles(longitude_deg, latitude_deg, azimuth_deg)
    return euler_to_matrix(
        np.stack([longitude - 90.0, latitude, -90.0 - azimuth], axis=-1), [3, 1, 2]
    )


def velocity_to_body(attack_deg: ArrayLike, sideslip_deg: ArrayLike) -> FloatArray:
    """Return the matrix from the velocity system (27 or 35) to its body (26 or 34)."""
    return euler_to_matrix(np.stack(clean_angles(sideslip_deg, attack_deg), axis=-1), [2, 3])


def attack_and_sideslip(velocity_in_body: ArrayLike) -> tuple[FloatArray, FloatArray]:
    x, y, z = np.moveaxis(unit(clean_rows(velocity_in_body)), -1, 0)
    return np.degrees(np.arctan2(-y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def to_cylindrical(vectors: ArrayLike) -> FloatArray:
    """Return (distance from the z axis, longitude, z)."""
    x, y, z = np.moveaxis(clean_rows(vectors), -1, 0)
    return np.stack([np.hypot(x, y), wrap(np.degrees(np.arctan2(y, x))), z], axis=-1)


def from_cylindrical(values: ArrayLike) -> FloatArray:
    distance, longitude_deg, z = np.moveaxis(clean_rows(values, form="iso-cylindrical"), -1, 0)
    longitude = np.radians(longitude_deg)
    return np.stack([distance * np.cos(longitude), distance * np.sin(longitude), z], axis=-1)


def to_spherical(vectors: ArrayLike) -> FloatArray:
    """Return (distance, longitude, latitude): systems 2, 12 and 13, in frames 1, 8 and 11."""
    return coordinates.to_spherical(vectors)[..., [0, 2, 1]] * [1, 1, -1] + [0, 0, 90]


def from_spherical(values: ArrayLike) -> FloatArray:
    rows = clean_rows(values, form="iso-spherical")
    require_within(rows[..., 2], -90, 90, "latitude or elevation", "distance, longitude, latitude")
    return coordinates.from_spherical(rows[..., [0, 2, 1]] * [1, -1, 1] + [0, 90, 0])


def to_horizontal(north_up_east: ArrayLike) -> FloatArray:
    """Return (range, azimuth clockwise from north, elevation): system 20, in frame 19."""
    return to_spherical(clean_rows(north_up_east, form="north-up-east")[..., [0, 2, 1]])


def from_horizontal(values: ArrayLike) -> FloatArray:
    return from_spherical(clean_rows(values, form="iso-horizontal"))[..., [0, 2, 1]]


def to_body_spherical(vectors: ArrayLike) -> FloatArray:
    """Return (distance, angle about x from y, angle from x): system 30, in frame 26."""
    return coordinates.to_spherical(clean_rows(vectors)[..., [1, 2, 0]])[..., [0, 2, 1]]


def from_body_spherical(values: ArrayLike) -> FloatArray:
    return coordinates.from_spherical(clean_rows(values, form="iso-body")[..., [0, 2, 1]])[
        ..., [2, 0, 1]
    ]


def _axes_of(group: str) -> tuple[int, ...]:
    if str(group).upper() not in GROUP_AXES:
        raise InputError(f"Unknown Euler group {group!r}. Use G1, G2 or G3.")
    return GROUP_AXES[group.upper()]
