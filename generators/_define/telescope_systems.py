"""The Space Telescope systems that take parameters."""

from dataclasses import replace
from typing import Any

import numpy as np

from tracers_frames import telescope
from tracers_frames._common.arrays import angle_between_deg
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames.generators._define.entry import OWN_ORIGIN, FrameDeclaration, noted
from tracers_frames.generators._define.iso_systems import EARTH_RATE_DEG_S
from tracers_frames.generators._define.system import System, following_orbit
from tracers_frames.generators._frames.records import Direction, Frame, Position
from tracers_frames.generators._frames.standard import TELESCOPE_AXES

# Written [1][2][3], the turn about axis 3 comes first.
_REFERENCE_TURNS = {"zeta3": 3, "zeta2": 2, "zeta1": 1}
_SENSOR_TURNS = {"alpha3": 3, "alpha2": 2, "alpha1": 1}
_VEHICLE_TURNS = {"theta1": 1, "theta2": 2, "theta3": 3}
_V_ORIGIN = (
    "The source puts V's origin on the optical axis, 6.096 m aft of the interface plane between "
    "the telescope assembly and the support module."
)
# The last number of each kind of sensor. Higher numbers are science instruments.
_SENSOR_KINDS = {
    0: "not used",
    3: "a fine guidance sensor",
    6: "a star tracker",
    7: "the Sun sensor",
    8: "the magnetometer",
    10: "a spare",
}


def _inertial(entry: FrameDeclaration) -> str:
    return entry.linked_or_shipped("parent", "ST_E")


def _other_inertial(entry: FrameDeclaration) -> Frame:
    return entry.fixed(entry.settings.choice("parent", ("B1950", "FK4")), "EARTH", TELESCOPE_AXES)


def _uniform_earth(entry: FrameDeclaration) -> Frame:
    frame = entry.turned(
        _inertial(entry), "EARTH", [entry.angle(2, "gamma2", rate=EARTH_RATE_DEG_S)]
    )
    return replace(
        frame, notes=("This ignores precession: the pole moved 0.42 deg from 1950 to 2025.",)
    )


def _orbit(entry: FrameDeclaration) -> Frame:
    if "lambda2_deg" in entry.settings or "lambda3_deg" in entry.settings:
        return entry.turned(
            _inertial(entry), "EARTH", [entry.angle(2, "lambda2"), entry.angle(3, "lambda3")]
        )
    return following_orbit(entry, "ST_A")


def _local_vertical(entry: FrameDeclaration) -> Frame:
    if "nu2_deg" in entry.settings:
        return entry.turned(
            entry.linked("parent", "ST_A"), entry.at_vehicle(), [entry.angle(2, "nu2")]
        )
    if "psi3_deg" in entry.settings:
        return entry.turned(
            entry.linked("parent", "ST_L"), entry.at_vehicle(), [entry.angle(3, "psi3")]
        )
    return following_orbit(entry, "ST_O")


def _magnetic_local_vertical(entry: FrameDeclaration) -> Frame:
    earth = entry.linked_or_shipped("parent", "ST_G")
    if "epsilon1_deg" in entry.settings or "epsilon2_deg" in entry.settings:
        _, latitude_deg, rate_deg_s = entry.angle(1, "epsilon1")
        return entry.turned(
            earth, entry.at_vehicle(), [entry.angle(2, "epsilon2"), (1, -latitude_deg, -rate_deg_s)]
        )
    vehicle = entry.vehicle()
    return entry.two_vector(
        vehicle, ("Z", Position("EARTH", vehicle)), ("Y", Direction(earth, (0, 1, 0)))
    )


def _is_aimed(entry: FrameDeclaration) -> bool:
    return "right_ascension_deg" in entry.settings or "declination_deg" in entry.settings


def _aimed(entry: FrameDeclaration) -> Frame:
    settings, entry.basis = entry.settings, "reconstructed"
    parent = settings.choice("parent", ("ST_E",), "ST_E")
    if "equinox" not in settings:
        settings.refuse(
            "equinox",
            'is missing. Add "J2000" for a modern catalogue, or "B1950" or "FK4". They differ by '
            "up to 0.7 deg",
        )
    equinox: Any = settings.choice("equinox", ("J2000", "B1950", "FK4"))
    right_ascension_deg = settings.number("right_ascension_deg", low=-360, high=360)
    declination_deg = settings.number("declination_deg", low=-90, high=90)
    roll_deg, sun, zero_roll = settings.number("roll_deg", 0), None, "axis 2 toward north"
    if settings.choice("roll_from", ("north", "sun"), "north") == "sun":
        et = entry.et()
        with entry.space.kernels(settings) as kernels:
            sun = kernels.position("SUN", Time.from_et(et), parent)
        zero_roll = f"axis 3 toward the Sun of {et_to_text(et, 0)} UTC"
    axes = telescope.aim_reference(
        right_ascension_deg=right_ascension_deg,
        declination_deg=declination_deg,
        equinox=equinox,
        roll_deg=roll_deg,
        sun=sun,
    )
    note = (
        f"Axis 1 is aimed at right ascension {right_ascension_deg:.12g} deg, declination "
        f"{declination_deg:.12g} deg ({equinox}), without aberration. The roll is "
        f"{roll_deg:.12g} deg from {zero_roll}."
    )
    return entry.fixed(parent, entry.at_vehicle(), axes, note)


def _reference(entry: FrameDeclaration) -> Frame:
    if _is_aimed(entry):
        return _aimed(entry)
    return entry.posed(entry.linked("parent", "ST_A"), entry.at_vehicle(), _REFERENCE_TURNS)


def _reference_at_epoch(entry: FrameDeclaration) -> Frame:
    if _is_aimed(entry) or "zeta1_deg" in entry.settings or "epoch" not in entry.settings:
        return _reference(entry)
    return entry.frozen(entry.linked("of", "ST_R"), entry.et())


def _vehicle(entry: FrameDeclaration) -> Frame:
    settings, parent = entry.settings, entry.linked("parent", "ST_R")
    if "guide_vectors" not in settings:
        return noted(entry.posed(parent, OWN_ORIGIN, _VEHICLE_TURNS), _V_ORIGIN)
    entry.basis = "reconstructed"
    marker = (
        settings.integer("marker", low=1, high=3),
        settings.choice("marker_axis", ("+V2", "-V2", "+V3", "-V3")),
    )
    axes, angle_deg = telescope.vehicle_axes(settings.array("guide_vectors", (3, 3)), *marker)
    return entry.fixed(
        parent, OWN_ORIGIN, axes, f"V1 is {angle_deg:.6f} deg from each guide vector.", _V_ORIGIN
    )


def _mass_properties(entry: FrameDeclaration) -> Frame:
    return entry.fixed(entry.linked("parent", "ST_V"), entry.at_vehicle())


def _principal(entry: FrameDeclaration) -> Frame:
    axes, moments = telescope.principal_axes(entry.settings.array("inertia", (3, 3)))
    note = f"The principal moments are {', '.join(f'{moment:.9g}' for moment in moments)}."
    return entry.fixed(entry.linked("parent", "ST_V"), entry.at_vehicle(), axes, note)


def _sensor(entry: FrameDeclaration) -> Frame:
    settings, parent = entry.settings, entry.linked("parent", "ST_V")
    number = int(entry.name.rpartition("_S")[2])
    kind = next((k for last, k in _SENSOR_KINDS.items() if number <= last), "a science instrument")
    notes = [f"In the source's numbering, sensor {number} is {kind}."]
    centre = entry.centre_of(parent)
    if not any(key in settings for key in ("origin", "origin_m", "centre_of_mass_m")):
        # Most sensors serve only for directions, so only a conversion of points warns.
        centre = entry.placed(np.zeros(3), centre, entry.name, is_assumed=True)
        notes.append(f"Its origin is ASSUMED to be that of {parent}. Give origin_m to place it.")
    if "reference_vector" not in settings:
        return noted(entry.posed(parent, centre, _SENSOR_TURNS), *notes)
    entry.basis = "guessed"
    reference = settings.direction("reference_vector")
    if "radial_axis" in settings:
        optical_axis = settings.direction("optical_axis", [1, 0, 0])
        boresight = telescope.gimballed_boresight(
            reference,
            settings.direction("radial_axis"),
            settings.number("field_radius_deg"),
            optical_axis=optical_axis,
        )
        off_axis_deg = angle_between_deg(boresight, optical_axis)
        notes.append(f"The boresight is {off_axis_deg:.6f} deg from the optical axis.")
    else:
        boresight = settings.direction("boresight", [1, 0, 0])
    axes = telescope.fine_guidance_axes(
        boresight, reference, settings.integer("second_axis_sign", 1)
    )
    return entry.fixed(parent, centre, axes, "The sign of axis 2 is the guess.", *notes)


SYSTEMS = {
    "ST_E": System("Inertial, on a chosen 1950 frame.", "stated", _other_inertial),
    "ST_G": System("Earth-fixed, as a uniform turn from E.", "stated", _uniform_earth),
    "ST_A": System("Orbit: axis 3 to the ascending node, axis 2 along r x v.", "stated", _orbit),
    "ST_O": System(
        "Local vertical: axis 3 to the zenith, axis 2 along r x v.", "stated", _local_vertical
    ),
    "ST_L": System(
        "Magnetic local vertical: east, geographic north, zenith.",
        "stated",
        _magnetic_local_vertical,
    ),
    "ST_R": System("Reference: the commanded attitude.", "stated", _reference),
    "ST_RZ": System("The reference at the start of a manoeuvre.", "stated", _reference_at_epoch),
    "ST_RT": System(
        "The reference wanted at the end of a manoeuvre.", "stated", _reference_at_epoch
    ),
    "ST_V": System(
        "Vehicle: V1 the optical axis, V2 the array gimbals, V3 the Sun side.", "stated", _vehicle
    ),
    "ST_B": System(
        "Mass properties: the axes of V, at the centre of mass.", "stated", _mass_properties
    ),
    "ST_P": System(
        "Principal axes of inertia, labelled to lie nearest to V.", "stated", _principal
    ),
    "ST_S#": System("Sensor: axis 1 is its boresight.", "stated", _sensor),
}
