"""The rotations and curvilinear coordinates of the ISO draft on reference coordinate systems.

Vehicle axes are x forward, y up and z right. Angles are in degrees. Arrays are (..., 3). Most
formulas are reconstructed from standard practice, and no conformance is claimed. Geodetic
coordinates (system 22) are in `tracers_frames.coordinates`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames import coordinates
from tracers_frames._common.arrays import require_within, unit, wrap
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._data.arguments import clean_angles, clean_rows
from tracers_frames._data.same_container import KEPT, same_container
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
    """Return (..., 3, 3) parent-to-child matrices for (..., 3) rows of pitch, yaw and roll in deg.

    Pitch is about z, yaw about y and roll about x. The group sets the order of the turns:
    "G1" is yaw, pitch, roll; "G2" is pitch, yaw, roll; "G3" is roll, yaw, pitch, which is a guess.
    `rotations.euler_to_matrix` takes any other order.

    The rows are the child's axes in the parent. This nose is pitched up by 30 deg:

    >>> iso.group_matrix([30, 0, 0], "G2")[0].round(3) + 0
    array([0.866, 0.5  , 0.   ])
    """
    axes = _axes_of(group)
    return euler_to_matrix(
        clean_rows(pitch_yaw_roll_deg, what="angles", form="pitch-yaw-roll")[
            ..., [3 - a for a in axes]
        ],
        axes,
    )


def group_angles(matrices: ArrayLike, group: str) -> FloatArray:
    """Return (..., 3) rows of pitch, yaw and roll in deg for (..., 3, 3) parent-to-child matrices.

    This undoes `group_matrix`. A group is singular where its middle turn is +-90 deg. One attitude
    has different angles in each group:

    >>> matrix = iso.group_matrix([30, 20, 10], "G2")
    >>> iso.group_angles(matrix, "G2").round(3)
    array([30., 20., 10.])
    >>> iso.group_angles(matrix, "G1").round(3)
    array([28.024, 22.796, -1.17 ])
    """
    axes = _axes_of(group)
    return matrix_to_euler(matrices, axes)[..., [axes.index(axis) for axis in (3, 2, 1)]]


def site_matrix(
    longitude_deg: ArrayLike, latitude_deg: ArrayLike, azimuth_deg: ArrayLike = 0.0
) -> FloatArray:
    """Return (..., 3, 3) matrices from Earth-fixed axes to a site's: y up, x level at the azimuth.

    The angles are in deg, and broadcast against each other. The latitude is geodetic, and the
    azimuth runs clockwise from north. These are the axes of systems 17, 19, 21 and 25.

    >>> iso.site_matrix(100, 41, 97)[0].round(6)  # The aim, in Earth-fixed components.
    array([-0.991351, -0.093615, -0.091976])
    """
    longitude, latitude, azimuth = clean_angles(longitude_deg, latitude_deg, azimuth_deg)
    return euler_to_matrix(
        np.stack([longitude - 90.0, latitude, -90.0 - azimuth], axis=-1), [3, 1, 2]
    )


def velocity_to_body(attack_deg: ArrayLike, sideslip_deg: ArrayLike) -> FloatArray:
    """Return (..., 3, 3) matrices from the velocity system (27 or 35) to its body (26 or 34).

    The angles are in deg, and broadcast against each other. With the nose 4 deg above the path,
    the velocity points a little down in the body:

    >>> (iso.velocity_to_body(4, 0) @ [1, 0, 0]).round(4) + 0
    array([ 0.9976, -0.0698,  0.    ])
    """
    return euler_to_matrix(np.stack(clean_angles(sideslip_deg, attack_deg), axis=-1), [2, 3])


@same_container("attack_deg sideslip_deg")
def attack_and_sideslip(velocity_in_body: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return the angles of attack and sideslip in deg, each (...), for (..., 3) velocities.

    The velocities are in the body's axes, in any unit. Attack is positive with the nose above the
    path, and sideslip with the vehicle moving to its right.

    >>> attack_deg, sideslip_deg = iso.attack_and_sideslip([300, -21, 8])
    >>> print(f"{attack_deg:.2f} {sideslip_deg:.2f}")
    4.00 1.52
    """
    x, y, z = np.moveaxis(unit(clean_rows(velocity_in_body)), -1, 0)
    return np.degrees(np.arctan2(-y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


@same_container("rho longitude_deg z", unit=KEPT, frame=KEPT)
def to_cylindrical(vectors: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (distance from the z axis, longitude, z) for (..., 3) vectors.

    Lengths keep their unit. The longitude is in deg, from 0 to 360, from +x toward +y.

    >>> iso.to_cylindrical([3, 4, 12]).round(2)
    array([ 5.  , 53.13, 12.  ])
    """
    x, y, z = np.moveaxis(clean_rows(vectors), -1, 0)
    return np.stack([np.hypot(x, y), wrap(np.degrees(np.arctan2(y, x))), z], axis=-1)


@same_container("x y z", unit=KEPT, frame=KEPT)
def from_cylindrical(values: ArrayLike) -> FloatArray:
    """Return (..., 3) vectors for rows of (distance from the z axis, longitude in deg, z).

    Lengths keep their unit.

    >>> iso.from_cylindrical([2, 60, 5]).round(3)
    array([1.   , 1.732, 5.   ])
    """
    distance, longitude_deg, z = np.moveaxis(clean_rows(values, form="iso-cylindrical"), -1, 0)
    longitude = np.radians(longitude_deg)
    return np.stack([distance * np.cos(longitude), distance * np.sin(longitude), z], axis=-1)


@same_container("r longitude_deg latitude_deg", unit=KEPT, frame=KEPT)
def to_spherical(vectors: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (distance, longitude, latitude) for (..., 3) vectors.

    These are systems 2, 12 and 13, for vectors in frames 1, 8 and 11. The distance keeps its unit.
    The longitude is in deg from 0 to 360, and the latitude in deg from the xy plane.
    `coordinates.to_spherical` has another order, and a colatitude.

    >>> iso.to_spherical([3, 4, 12]).round(2)
    array([13.  , 53.13, 67.38])
    """
    return coordinates.to_spherical(vectors)[..., [0, 2, 1]] * [1, 1, -1] + [0, 0, 90]


@same_container("x y z", unit=KEPT, frame=KEPT)
def from_spherical(values: ArrayLike) -> FloatArray:
    """Return (..., 3) vectors for rows of (distance, longitude in deg, latitude in deg).

    The vectors have the distance's unit. A latitude beyond +-90 deg is refused.

    >>> iso.from_spherical([2, 90, 30]).round(3)
    array([0.   , 1.732, 1.   ])
    """
    rows = clean_rows(values, form="iso-spherical")
    require_within(rows[..., 2], -90, 90, "latitude or elevation", "distance, longitude, latitude")
    return coordinates.from_spherical(rows[..., [0, 2, 1]] * [1, -1, 1] + [0, 90, 0])


@same_container("range azimuth_deg elevation_deg", unit=KEPT, frame=KEPT)
def to_horizontal(north_up_east: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (range, azimuth, elevation): system 20.

    Give (..., 3) points in a station's frame 19, as `KernelSet.transform_points` returns them.
    The range keeps its unit. The angles are in deg, with the azimuth clockwise from north.

    >>> iso.to_horizontal([0, 100, 100]).round(2)  # 100 km up and 100 km east.
    array([141.42,  90.  ,  45.  ])
    """
    return to_spherical(clean_rows(north_up_east, form="north-up-east")[..., [0, 2, 1]])


@same_container("north up east", unit=KEPT, frame=KEPT)
def from_horizontal(values: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (north, up, east) for rows of (range, azimuth, elevation).

    The angles are in deg, with the azimuth clockwise from north. Lengths have the range's unit.

    >>> iso.from_horizontal([200, 90, 30]).round(1)
    array([  0. , 100. , 173.2])
    """
    return from_spherical(clean_rows(values, form="iso-horizontal"))[..., [0, 2, 1]]


@same_container("r alpha1_deg theta_deg", unit=KEPT, frame=KEPT)
def to_body_spherical(vectors: ArrayLike) -> FloatArray:
    """Return (..., 3) rows of (distance, angle about x from y, angle from x): system 30.

    Give (..., 3) vectors in the body's frame 26. The distance keeps its unit. The first angle runs
    from 0 to 360 deg, from +y toward +z, and the second from 0 to 180 deg.

    >>> iso.to_body_spherical([1, 0, 1]).round(3)
    array([ 1.414, 90.   , 45.   ])
    """
    return coordinates.to_spherical(clean_rows(vectors)[..., [1, 2, 0]])[..., [0, 2, 1]]


@same_container("x y z", unit=KEPT, frame=KEPT)
def from_body_spherical(values: ArrayLike) -> FloatArray:
    """Return (..., 3) body vectors for rows of (distance, angle about x from y, angle from x).

    The angles are in deg. The vectors have the distance's unit.

    >>> iso.from_body_spherical([2, 90, 60]).round(3)
    array([1.   , 0.   , 1.732])
    """
    return coordinates.from_spherical(clean_rows(values, form="iso-body")[..., [0, 2, 1]])[
        ..., [2, 0, 1]
    ]


def _axes_of(group: str) -> tuple[int, ...]:
    if str(group).upper() not in GROUP_AXES:
        raise InputError(f"Unknown Euler group {group!r}. Use G1, G2 or G3.")
    return GROUP_AXES[group.upper()]
