"""The mission's geometry: magnetic coordinates, tracks, cusp passes, separation, particles,
thrusters, and which frame a magnetometer file is in.

Every function takes a KernelSet first, and shares the time, gap and error rules of `transform`.
A table is a dict of equally long arrays, which `pandas.DataFrame` accepts.
"""

from tracers_frames.geometry._identify import Candidate, Identification, identify
from tracers_frames.geometry._magnetic import (
    dipole_tilt,
    field_elements,
    igrf_field,
    magnetic_coordinates,
    to_nec,
)
from tracers_frames.geometry._particles import (
    aci_angle,
    anode_directions,
    body_angles,
    pitch_angles,
)
from tracers_frames.geometry._passes import passes, roi_passes
from tracers_frames.geometry._separation import closest_approach, separation
from tracers_frames.geometry._thrusters import thruster_matrices
from tracers_frames.geometry._track import track

__all__ = [
    "Candidate",
    "Identification",
    "aci_angle",
    "anode_directions",
    "body_angles",
    "closest_approach",
    "dipole_tilt",
    "field_elements",
    "identify",
    "igrf_field",
    "magnetic_coordinates",
    "passes",
    "pitch_angles",
    "roi_passes",
    "separation",
    "thruster_matrices",
    "to_nec",
    "track",
]
