"""The ISO systems that take parameters."""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations

import numpy as np

from tracers_frames import iso
from tracers_frames._ground.arrays import dot
from tracers_frames._ground.time.time import Time
from tracers_frames._ground.types import FloatArray
from tracers_frames.coordinates import WGS84_FLATTENING, WGS84_RADIUS_KM, from_geodetic
from tracers_frames.generators._define.entry import OWN_ORIGIN, Entry
from tracers_frames.generators._define.system import ANY_MOTION, System, following_orbit
from tracers_frames.generators._define.vehicles import ANGLES, along_trajectory, axes_toward
from tracers_frames.generators._define.workspace import code_of
from tracers_frames.generators._frames import standard
from tracers_frames.generators._frames.records import Direction, Frame, Position, Velocity
from tracers_frames.generators._inputs.orbit_series import EARTH_GM_KM3_S2

Build = Callable[[Entry], Frame]
EARTH_RATE_DEG_S = float(np.degrees(7.292115e-5))
_ELEMENT_AXES = dict(zip(ANGLES, (3, 1, 3, 3), strict=True))
_ANGLE_NAMES = {1: "roll", 2: "yaw", 3: "pitch"}
_SITE_KEYS = "longitude_deg, latitude_deg, height_km"
_POSE_KEYS = "pitch_deg, yaw_deg, roll_deg or attitude"


def _earth(entry: Entry) -> str:
    return entry.linked("earth", "ISO_EQUATOR_4", "ISO_EQUATOR_4")


def _moon_principal_axes(entry: Entry) -> Frame:
    ephemeris = entry.settings.choice("ephemeris", standard.LUNAR_ANGLES_ARCSEC)
    axes = standard.mean_earth_to_principal(
        ephemeris, entry.settings.choice("order", ("ISO", "NAIF"), "ISO")
    )
    return entry.fixed("ISO_MOON_ME", "MOON", axes)


def _first_equator(entry: Entry) -> Frame:
    parent = entry.space.named_frame(entry.settings, "parent")
    return entry.fixed(parent, "EARTH", None, f"The declared equinox is that of {parent}.")


def _inertial(entry: Entry) -> str:
    return entry.linked("parent", "ISO_EQUATOR_1", "ISO_EQUATOR_1")


def _second_equator(entry: Entry) -> Frame:
    if "sidereal_angle_deg" in entry.settings:
        return entry.turned(
            _inertial(entry), "EARTH", [(3, entry.settings.number("sidereal_angle_deg"), 0.0)]
        )
    return entry.frozen(_earth(entry), entry.et())


def _uniform_earth(entry: Entry) -> Frame:
    frame = entry.turned(
        _inertial(entry), "EARTH", [entry.angle(3, "sidereal_angle", rate=EARTH_RATE_DEG_S)]
    )
    return replace(
        frame, notes=("A uniform rotation, without precession or nutation: 0.35 deg off in 2025.",)
    )


def _orbital(system: str, angle_count: int) -> Build:
    """Build from the frame's own angles, else from its vehicle's elements or trajectory."""
    stems = ANGLES[:angle_count]

    def build(entry: Entry) -> Frame:
        if any(f"{stem}_deg" in entry.settings for stem in stems):
            turns = [entry.angle(_ELEMENT_AXES[stem], stem) for stem in stems]
            if angle_count == 4:  # The last two are about one axis.
                turns[2:] = [(3, turns[2][1] + turns[3][1], turns[2][2] + turns[3][2])]
            return entry.turned(_inertial(entry), "EARTH", turns)
        elements = entry.space.elements.get(entry.vehicle())
        if elements and angle_count < 4:
            return entry.turned(
                "ISO_EQUATOR_1", "EARTH", [(_ELEMENT_AXES[s], elements[s], 0.0) for s in stems]
            )
        if system == "ISO_ORBIT_2":
            return along_trajectory(entry, "EARTH", "J2000", _perigee_axes)
        return following_orbit(entry, system)

    return build


def _perigee_axes(states: FloatArray, span_s: FloatArray) -> FloatArray:
    r, v = states[1, :, :3], states[1, :, 3:]
    normal = np.cross(r, v)
    eccentricity = np.cross(v, normal) / EARTH_GM_KM3_S2 - r / np.sqrt(dot(r, r))[:, None]
    return axes_toward(normal, eccentricity, 1e-7)[:, [1, 2, 0]]


def _satellite_orbit(entry: Entry) -> Frame:
    if "parent" in entry.settings or entry.space.has_frame(entry.sibling("ISO_ORBIT_3")):
        return entry.fixed(
            entry.linked("parent", "ISO_ORBIT_3"), entry.at_vehicle(), standard.ORBIT_TO_LEVEL
        )
    return following_orbit(entry, "ISO_SAT_ORBIT")


def _site(*default_azimuth_deg: float) -> Build:
    def build(entry: Entry) -> Frame:
        settings, earth = entry.settings, _earth(entry)
        longitude_deg = settings.number("longitude_deg", low=-360, high=360)
        latitude_deg = settings.number("latitude_deg", low=-90, high=90)
        site_km = from_geodetic(
            [latitude_deg, longitude_deg, settings.number("height_km", low=-20, high=1e5)],
            radius_km=settings.number("ellipsoid_radius_km", WGS84_RADIUS_KM, low=1),
            flattening=1 / settings.number("inverse_flattening", 1 / WGS84_FLATTENING, low=2),
        )
        axes = iso.site_matrix(
            longitude_deg, latitude_deg, settings.number("azimuth_deg", *default_azimuth_deg)
        )
        return entry.fixed(earth, entry.placed(site_km, "EARTH", earth), axes)

    return build


def _inertial_launch(entry: Entry) -> Frame:
    launch, et = entry.linked("launch", "ISO_LAUNCH"), entry.et()
    with entry.space.kernels(entry.settings) as kernels:
        pad_km = kernels.transform_points(np.zeros(3), Time.from_et(et), launch, "J2000")
    return replace(entry.frozen(launch, et), centre=entry.placed(pad_km, "EARTH", "J2000"))


def _alias(system: str, origin: str) -> Build:
    """`origin` is "parent", "vehicle", or "own" for a point that the file must place."""

    def build(entry: Entry) -> Frame:
        parent = entry.linked("parent", system)
        if origin == "own":
            return entry.fixed(parent, OWN_ORIGIN)
        return entry.fixed(
            parent, entry.centre_of(parent) if origin == "parent" else entry.at_vehicle()
        )

    return build


def _group_turns(entry: Entry, default: str) -> dict[str, int]:
    """Read the group, or a sequence of its own such as "roll-pitch-yaw"."""
    orders = ["-".join(_ANGLE_NAMES[axis] for axis in axes) for axes in permutations(_ANGLE_NAMES)]
    group = entry.settings.choice("group", (*iso.GROUP_AXES, *orders), default)
    if group in ("G3", *orders):
        entry.basis = "guessed" if group == "G3" else "user-defined"
    axes = {name: axis for axis, name in _ANGLE_NAMES.items()}
    names = (
        [_ANGLE_NAMES[axis] for axis in iso.GROUP_AXES[group]]
        if group in iso.GROUP_AXES
        else group.split("-")
    )
    return {name: axes[name] for name in names}


def _body(parent_system: str, group: str) -> Build:
    return lambda entry: entry.posed(
        entry.linked("parent", parent_system), entry.at_vehicle(), _group_turns(entry, group)
    )


def _satellite_body(entry: Entry) -> Frame:
    # In system 31, z points down, so yaw is about z and pitch about y.
    axes = {"yaw": 3, "roll": 1, "pitch": 2}
    order = entry.settings.choice(
        "group", ["-".join(names) for names in permutations(axes)], "-".join(axes)
    )
    turns = {name: axes[name] for name in order.split("-")}
    return entry.posed(entry.linked("parent", "ISO_SAT_ORBIT"), entry.at_vehicle(), turns)


def _semi_velocity(entry: Entry) -> Frame:
    settings = entry.settings
    if "velocity" in settings:
        x, y, z = settings.direction("velocity")
        if np.hypot(x, z) < 1e-9:
            settings.refuse("velocity", "is vertical, where this frame is undefined")
        angles_deg = np.degrees([np.arcsin(y), np.arctan2(-z, x), 0])
        return entry.fixed(
            entry.linked("launch", "ISO_LAUNCH"),
            entry.at_vehicle(),
            iso.group_matrix(angles_deg, "G1"),
        )
    vehicle = entry.vehicle()
    is_local = settings.choice("vertical", ("launch", "local"), "launch") == "local"
    up = (
        Position("EARTH", vehicle)
        if is_local
        else Direction(entry.linked("launch", "ISO_LAUNCH"), (0, 1, 0))
    )
    return entry.two_vector(vehicle, ("X", Velocity("EARTH", vehicle, _earth(entry))), ("Y", up))


def _velocity(body_system: str) -> Build:
    def build(entry: Entry) -> Frame:
        settings = entry.settings
        if "pitch_deg" in settings or "attitude" in settings:
            return _body("ISO_LAUNCH", "G2")(entry)
        body = entry.linked("body", body_system)
        if "attack_deg" in settings or "sideslip_deg" in settings:
            axes = iso.velocity_to_body(
                settings.number("attack_deg"), settings.number("sideslip_deg")
            )
            return entry.fixed(body, entry.at_vehicle(), axes.T)
        vehicle, earth = entry.vehicle(), _earth(entry)
        if "wind_km_s" in settings:
            return _airspeed(entry, vehicle, body, settings.array("wind_km_s", (3,)))
        return entry.two_vector(
            vehicle, ("X", Velocity("EARTH", vehicle, earth)), ("Z", Direction(body))
        )

    return build


def _airspeed(entry: Entry, vehicle: str, body: str, wind_km_s: FloatArray) -> Frame:
    """Tabulate the airspeed's direction in a helper frame, so that the body's z stays exact."""
    launch = entry.linked("launch", "ISO_LAUNCH")
    name = f"{entry.tag}_ISO_AIRSPEED"
    if entry.space.has_frame(name):
        entry.settings.refuse("wind_km_s", f"needs the name {name}, which is taken")
    helper = replace(
        entry, name=name, code=code_of(name), summary="X along the airspeed; only X has meaning."
    )

    def axes_of(states: FloatArray, span_s: FloatArray) -> FloatArray:
        airspeed_km_s = states[1, :, 3:] - wind_km_s
        moving = np.linalg.norm(airspeed_km_s, axis=1, keepdims=True) > 1e-6
        return axes_toward(np.where(moving, airspeed_km_s, np.nan), np.array([0.0, 0.0, 1.0]), 1e-6)

    entry.space.frames[name] = along_trajectory(helper, vehicle, launch, axes_of)
    return entry.two_vector(vehicle, ("X", Direction(name, (1, 0, 0))), ("Z", Direction(body)))


def _natural(entry: Entry) -> Frame:
    if entry.settings.flag("keplerian") or entry.vehicle() in entry.space.elements:
        return following_orbit(entry, "ISO_NATURAL")
    frame = entry.space.named_frame(entry.settings, "velocity_frame", "J2000")

    def axes_of(states: FloatArray, span_s: FloatArray) -> FloatArray:
        return axes_toward(states[1, :, 3:], (states[2] - states[0])[:, 3:] / span_s[:, None], 1e-8)

    return along_trajectory(entry, entry.vehicle(), frame, axes_of)


SYSTEMS = {
    "ISO_MOON_PA": System(
        "System 6: the Moon's principal axes.",
        "reconstructed",
        "TK",
        "ephemeris; order",
        _moon_principal_axes,
    ),
    "ISO_EQUATOR_1": System(
        "System 8, on another declared equinox.", "stated", "TK", "parent", _first_equator
    ),
    "ISO_EQUATOR_2": System(
        "System 9: X to the Greenwich meridian at one epoch, Z the spin axis.",
        "stated",
        "TK",
        "epoch or sidereal_angle_deg",
        _second_equator,
    ),
    "ISO_EQUATOR_3": System(
        "System 10: X to the ascending node, Z north.",
        "reconstructed",
        "TK, dynamic",
        "node_deg, or a vehicle",
        _orbital("ISO_EQUATOR_3", 1),
    ),
    "ISO_EQUATOR_4": System(
        "System 11 as a uniformly turning Earth.",
        "reconstructed",
        "dynamic",
        "sidereal_angle_deg, epoch",
        _uniform_earth,
    ),
    "ISO_ORBIT_1": System(
        "System 14: X to the node, Z along r x v.",
        "reconstructed",
        "TK, dynamic",
        "node_deg, inclination_deg, or a vehicle",
        _orbital("ISO_ORBIT_1", 2),
    ),
    "ISO_ORBIT_2": System(
        "System 15: X to the perigee, Z along r x v.",
        "reconstructed",
        ANY_MOTION,
        "those and perigee_deg, or a vehicle",
        _orbital("ISO_ORBIT_2", 3),
    ),
    "ISO_ORBIT_3": System(
        "System 16: X to the vehicle, Z along r x v.",
        "reconstructed",
        "TK, dynamic",
        "those and true_anomaly_deg, or a vehicle",
        _orbital("ISO_ORBIT_3", 4),
    ),
    "ISO_LAUNCH": System(
        "System 17: at the pad, x level along the aim, y up.",
        "reconstructed",
        "TK",
        f"{_SITE_KEYS}, azimuth_deg",
        _site(),
    ),
    "ISO_LAUNCH_INERT": System(
        "System 18: the launch frame, frozen at lift-off.",
        "stated",
        "TK",
        "epoch",
        _inertial_launch,
    ),
    "ISO_HORIZON": System(
        "System 19: at a station, x north, y up, z east.",
        "guessed",
        "TK",
        f"{_SITE_KEYS}; azimuth_deg",
        _site(0.0),
    ),
    "ISO_RETURN": System(
        "System 21: Earth-fixed below the returning vehicle, y up, x along its azimuth.",
        "guessed",
        "TK",
        f"{_SITE_KEYS}, azimuth_deg",
        _site(),
    ),
    "ISO_ESC_LAUNCH": System(
        "System 23: the launch frame, for an escape.",
        "stated",
        "TK",
        "",
        _alias("ISO_LAUNCH", "parent"),
    ),
    "ISO_SEMI_VELOCITY": System(
        "System 24: x the Earth-fixed velocity, y upward in its vertical plane.",
        "stated",
        "TK, dynamic",
        "velocity, or a vehicle; vertical",
        _semi_velocity,
    ),
    "ISO_TARGET": System(
        "System 25: at a target, y up, x level at an azimuth.",
        "stated",
        "TK",
        f"{_SITE_KEYS}, azimuth_deg",
        _site(),
    ),
    "ISO_BODY": System(
        "System 26: x to the nose, y to line III.",
        "stated",
        ANY_MOTION,
        f"{_POSE_KEYS}; group (G2)",
        _body("ISO_LAUNCH", "G2"),
    ),
    "ISO_VELOCITY": System(
        "System 27: x the Earth-fixed velocity, y upward in the body's xy plane.",
        "stated",
        ANY_MOTION,
        "attack_deg, sideslip_deg, or as 26, or a vehicle",
        _velocity("ISO_BODY"),
    ),
    "ISO_NATURAL": System(
        "System 28: tangent, principal normal, binormal.",
        "stated",
        "dynamic, CK",
        "a vehicle; keplerian, velocity_frame",
        _natural,
    ),
    "ISO_PLATFORM": System(
        "System 29: the axes of 18, at the inertial platform.",
        "stated",
        "TK",
        "",
        _alias("ISO_LAUNCH_INERT", "vehicle"),
    ),
    "ISO_SAT_ORBIT": System(
        "System 31 (LVLH): z to the nadir, x forward in the orbit plane.",
        "stated",
        "TK",
        "a vehicle, or its system 16",
        _satellite_orbit,
    ),
    "ISO_SAT_BODY": System(
        "System 32: the satellite's body, turned from 31.",
        "guessed",
        ANY_MOTION,
        f"{_POSE_KEYS}; group (yaw-roll-pitch)",
        _satellite_body,
    ),
    "ISO_ESC_BODY": System(
        "System 33: the escape vehicle's body, at a fixed station.",
        "stated",
        "TK",
        "; centre_of_mass_m",
        _alias("ISO_ESC_CENTROID", "own"),
    ),
    "ISO_ESC_CENTROID": System(
        "System 34: the axes of 33, at the escape vehicle's centre of mass.",
        "stated",
        ANY_MOTION,
        f"{_POSE_KEYS}; group (G1)",
        _body("ISO_ESC_LAUNCH", "G1"),
    ),
    "ISO_ESC_VELOCITY": System(
        "System 35: x the airspeed, y upward in the body's xy plane.",
        "stated",
        ANY_MOTION,
        "as 27; wind_km_s",
        _velocity("ISO_ESC_CENTROID"),
    ),
    "ISO_MANNED_LV": System(
        "System 36: the crewed launcher's body.", "stated", "TK", "", _alias("ISO_BODY", "vehicle")
    ),
    "ISO_LV_DOCK": System(
        "System 37: the axes of 36, at the interface ring.",
        "stated",
        "TK",
        "; origin_m",
        _alias("ISO_MANNED_LV", "own"),
    ),
    "ISO_CARRIER": System(
        "System 38: a carrier, x forward, y up in its symmetry plane.",
        "guessed",
        ANY_MOTION,
        f"{_POSE_KEYS}; group (G1)",
        _body("ISO_HORIZON", "G1"),
    ),
}
