"""The mission's geometry: tracks, field lines, passes, conjunctions, eclipses, measured fields,
particles, thrusters, and a magnetometer's frame and alignment.

Every function takes a KernelSet first, and shares the time, gap and error rules of `transform`.
A table is a dict of equally long arrays, which `pandas.DataFrame` accepts.
"""

from tracers_frames._fields.external import ExternalField
from tracers_frames.geometry._aacgm import aacgm_to_geographic
from tracers_frames.geometry._alignment import align
from tracers_frames.geometry._alignment_file import write_mission_file
from tracers_frames.geometry._alignment_result import Alignment
from tracers_frames.geometry._boundary import open_closed_boundary
from tracers_frames.geometry._conjunctions import conjunctions
from tracers_frames.geometry._identify import Identification, identify, identify_positions
from tracers_frames.geometry._identify_fit import Candidate
from tracers_frames.geometry._line_paths import FieldLine, field_lines
from tracers_frames.geometry._magnetic import (
    dipole_tilt,
    external_field,
    field_elements,
    field_line_coordinates,
    igrf_field,
    magnetic_coordinates,
    to_nec,
)
from tracers_frames.geometry._magnetic_table import magnetic
from tracers_frames.geometry._measured import delta_b, drift, electric_field, field_aligned
from tracers_frames.geometry._particles import aci_angle, anode_directions, body_angles
from tracers_frames.geometry._passes import passes, roi_passes
from tracers_frames.geometry._pitch import pitch_angles
from tracers_frames.geometry._separation import closest_approach, separation
from tracers_frames.geometry._sunlight import eclipses
from tracers_frames.geometry._tandem import tandem
from tracers_frames.geometry._thrusters import thruster_matrices
from tracers_frames.geometry._track import track

__all__ = [
    "Alignment",
    "Candidate",
    "ExternalField",
    "FieldLine",
    "Identification",
    "aacgm_to_geographic",
    "aci_angle",
    "align",
    "anode_directions",
    "body_angles",
    "closest_approach",
    "conjunctions",
    "delta_b",
    "dipole_tilt",
    "drift",
    "eclipses",
    "electric_field",
    "external_field",
    "field_aligned",
    "field_elements",
    "field_line_coordinates",
    "field_lines",
    "identify",
    "identify_positions",
    "igrf_field",
    "magnetic",
    "magnetic_coordinates",
    "open_closed_boundary",
    "passes",
    "pitch_angles",
    "roi_passes",
    "separation",
    "tandem",
    "thruster_matrices",
    "to_nec",
    "track",
    "write_mission_file",
]
