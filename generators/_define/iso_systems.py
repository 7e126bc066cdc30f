"""The ISO systems that take parameters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tracers_frames import iso
from tracers_frames._common.arrays import dot
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames.coordinates import WGS84_FLATTENING, WGS84_RADIUS_KM, from_geodetic, to_geodetic
from tracers_frames.generators._define.entry import OWN_ORIGIN, FrameDeclaration, noted
from tracers_frames.generators._define.iso_poses import posed_body, satellite_body
from tracers_frames.generators._define.iso_velocities import (
    SLOWEST_KM_S,
    escape_velocity,
    natural,
    semi_velocity,
    velocity,
)
from tracers_frames.generators._define.origins import at_own_centroid, with_assumed_origin
from tracers_frames.generators._define.system import (
    System,
    following_orbit,
    warn_if_off_trajectory,
)
from tracers_frames.generators._define.vehicles import ANGLES, along_trajectory, axes_toward
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2
from tracers_frames.generators._frames import standard
from tracers_frames.generators._frames.records import Frame

Build = Callable[[FrameDeclaration], Frame]
EARTH_RATE_DEG_S = float(np.degrees(7.292115e-5))
_ELEMENT_AXES = dict(zip(ANGLES, (3, 1, 3, 3), strict=True))
_LIBRATION_AXES = {"node": 3, "inclination": 1, "meridian": 3}
_LUNAR_KEYS = ("tau_arcsec", "p1_arcsec", "p2_arcsec")
_SITE_KEYS = "longitude_deg, latitude_deg, height_km"


def _moon_principal_axes(entry: FrameDeclaration) -> Frame:
    settings = entry.settings
    if any(f"{stem}_deg" in settings for stem in _LIBRATION_AXES):
        turns = [entry.angle(axis, stem) for stem, axis in _LIBRATION_AXES.items()]
        note = "From the user's libration angles. They hold only near the time that they are for."
        return noted(entry.turned("ISO_MOON_J2000", "MOON", turns), note)
    angles_arcsec: tuple[float, ...]
    if any(key in settings for key in _LUNAR_KEYS):
        tau, p1, p2 = (settings.number(key) for key in _LUNAR_KEYS)
        angles_arcsec, source = (tau, -p1, p2), "the user's"
    else:
        source = settings.choice("ephemeris", standard.LUNAR_ANGLES_ARCSEC)
        angles_arcsec = standard.LUNAR_ANGLES_ARCSEC[source]
    order = settings.choice("order", ("ISO", "NAIF"), "ISO")
    axes = standard.mean_earth_to_principal(angles_arcsec, order)
    note = f"Angles: {source}, in {order}'s order. (tau, -P1, P2) = {angles_arcsec} arcsec."
    return entry.fixed("ISO_MOON_ME", "MOON", axes, note)


def _first_equator(entry: FrameDeclaration) -> Frame:
    parent = entry.space.named_frame(entry.settings, "parent")
    return entry.fixed(parent, "EARTH", None, f"The declared equinox is that of {parent}.")


def _inertial(entry: FrameDeclaration) -> str:
    return entry.linked_or_shipped("parent", "ISO_EQUATOR_1")


def _second_equator(entry: FrameDeclaration) -> Frame:
    if "sidereal_angle_deg" in entry.settings:
        return entry.turned(
            _inertial(entry), "EARTH", [(3, entry.settings.number("sidereal_angle_deg"), 0.0)]
        )
    return entry.frozen(entry.earth(), entry.et())


def _uniform_earth(entry: FrameDeclaration) -> Frame:
    frame = entry.turned(
        _inertial(entry), "EARTH", [entry.angle(3, "sidereal_angle", rate=EARTH_RATE_DEG_S)]
    )
    return replace(
        frame, notes=("A uniform rotation, without precession or nutation: 0.35 deg off in 2025.",)
    )


def _orbital(system: str, angle_count: int) -> Build:
    """Build from the frame's own angles, else from its vehicle's elements or trajectory."""
    stems = ANGLES[:angle_count]

    def build(entry: FrameDeclaration) -> Frame:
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


def _satellite_orbit(entry: FrameDeclaration) -> Frame:
    if "parent" not in entry.settings and not entry.space.has_frame(entry.sibling("ISO_ORBIT_3")):
        return following_orbit(entry, "ISO_SAT_ORBIT")
    parent = entry.linked("parent", "ISO_ORBIT_3")
    if "parent" not in entry.settings:
        warn_if_off_trajectory(entry, parent, f'State parent = "{parent}" if that is meant.')
    return entry.fixed(parent, entry.at_vehicle(), standard.ORBIT_TO_LEVEL)


def _ellipsoid(entry: FrameDeclaration) -> dict[str, float]:
    settings = entry.settings
    return {
        "radius_km": settings.number("ellipsoid_radius_km", WGS84_RADIUS_KM, low=1),
        "flattening": 1 / settings.number("inverse_flattening", 1 / WGS84_FLATTENING, low=2),
    }


def _at_site(
    entry: FrameDeclaration,
    earth: str,
    latitude_deg: float,
    longitude_deg: float,
    height_km: float,
    azimuth_deg: float,
) -> Frame:
    site_km = from_geodetic([latitude_deg, longitude_deg, height_km], **_ellipsoid(entry))
    axes = iso.site_matrix(longitude_deg, latitude_deg, azimuth_deg)
    return entry.fixed(earth, entry.placed(site_km, "EARTH", earth), axes)


def _site(*default_azimuth_deg: float) -> Build:
    def build(entry: FrameDeclaration) -> Frame:
        settings = entry.settings
        longitude_deg = settings.number("longitude_deg", low=-360, high=360)
        latitude_deg = settings.number("latitude_deg", low=-90, high=90)
        height_km = settings.number("height_km", low=-20, high=1e5)
        azimuth_deg = settings.number("azimuth_deg", *default_azimuth_deg)
        return _at_site(entry, entry.earth(), latitude_deg, longitude_deg, height_km, azimuth_deg)

    return build


def _return(entry: FrameDeclaration) -> Frame:
    """Build from a site, else from the ground below the vehicle at the return time."""
    settings = entry.settings
    if "longitude_deg" in settings or "latitude_deg" in settings:
        return _site()(entry)
    if "epoch" not in settings:
        settings.refuse("", f"needs the return time as epoch, or {_SITE_KEYS} and azimuth_deg")
    vehicle, earth, et = entry.vehicle(), entry.earth(), entry.et()
    with entry.space.kernels(settings) as kernels:
        state = kernels.state(vehicle, Time.from_et(et), earth)
        qualities = {source.quality for source in kernels.sources(vehicle, earth, Time.from_et(et))}
    latitude_deg, longitude_deg, _ = to_geodetic(state[:3], **_ellipsoid(entry))
    north_km_s, _, east_km_s = iso.site_matrix(longitude_deg, latitude_deg) @ state[3:]
    if "azimuth_deg" not in settings and np.hypot(north_km_s, east_km_s) < SLOWEST_KM_S:
        settings.refuse("azimuth_deg", f"is needed: {vehicle} has no level velocity then. Add it")
    azimuth_deg = settings.number(
        "azimuth_deg", np.degrees(np.arctan2(east_km_s, north_km_s)) % 360
    )
    height_km = settings.number("height_km", 0.0, low=-20, high=1e5)
    whose = "as given" if "azimuth_deg" in settings else "that of the Earth-fixed velocity"
    return noted(
        _at_site(entry, earth, latitude_deg, longitude_deg, height_km, azimuth_deg),
        f"Below {vehicle} at {et_to_text(et, 6)} UTC: geodetic latitude {latitude_deg:.6f} deg, "
        f"longitude {longitude_deg:.6f} deg, {height_km:g} km above the ellipsoid. The azimuth "
        f"is {azimuth_deg:.6f} deg, {whose}.",
        "It rests on MODELLED data." if "modelled" in qualities else "",
    )


def _inertial_launch(entry: FrameDeclaration) -> Frame:
    launch, et = entry.linked("launch", "ISO_LAUNCH"), entry.et()
    with entry.space.kernels(entry.settings) as kernels:
        pad_km = kernels.transform_points(np.zeros(3), Time.from_et(et), launch, "J2000")
    return replace(entry.frozen(launch, et), centre=entry.placed(pad_km, "EARTH", "J2000"))


def _alias(system: str, origin: str) -> Build:
    """`origin` is "parent", "vehicle", or "own" for a point that the file must place."""

    def build(entry: FrameDeclaration) -> Frame:
        parent = entry.linked("parent", system)
        if origin == "own":
            return entry.fixed(parent, OWN_ORIGIN)
        return entry.fixed(
            parent, entry.centre_of(parent) if origin == "parent" else entry.at_vehicle()
        )

    return build


def _platform(entry: FrameDeclaration) -> Frame:
    frame = _alias("ISO_LAUNCH_INERT", "vehicle")(entry)
    return with_assumed_origin(entry, frame, "The platform's centre")


def _escape_centroid(entry: FrameDeclaration) -> Frame:
    frame = posed_body(entry, "ISO_ESC_LAUNCH", "G1")
    return at_own_centroid(entry, frame, "escape vehicle", "ISO_CARRIER")


def _carrier(entry: FrameDeclaration) -> Frame:
    frame = posed_body(entry, "ISO_HORIZON", "G1")
    return at_own_centroid(entry, frame, "carrier", "ISO_LAUNCH", "ISO_ESC_CENTROID")


SYSTEMS = {
    "ISO_MOON_PA": System(
        "System 6: the Moon's principal axes.",
        "reconstructed",
        _moon_principal_axes,
        "See [the Moon](#the-moon)",
    ),
    "ISO_EQUATOR_1": System(
        "System 8: X to the declared equinox, Z north.",
        "stated",
        _first_equator,
        "`parent`, for another equinox",
    ),
    "ISO_EQUATOR_2": System(
        "System 9: X to the Greenwich meridian at one epoch, Z the spin axis.",
        "stated",
        _second_equator,
        "`epoch` or `sidereal_angle_deg`",
    ),
    "ISO_EQUATOR_3": System(
        "System 10: X to the ascending node, Z north.",
        "reconstructed",
        _orbital("ISO_EQUATOR_3", 1),
        "`node_deg`, or a vehicle",
    ),
    "ISO_EQUATOR_4": System(
        "System 11: Earth-fixed, X to Greenwich, Z north.",
        "reconstructed",
        _uniform_earth,
        "`sidereal_angle_deg` and `epoch`, for uniform rotation",
    ),
    "ISO_ORBIT_1": System(
        "System 14: X to the node, Z along r x v.",
        "reconstructed",
        _orbital("ISO_ORBIT_1", 2),
        "As 10, with `inclination_deg`",
    ),
    "ISO_ORBIT_2": System(
        "System 15: X to the perigee, Z along r x v.",
        "reconstructed",
        _orbital("ISO_ORBIT_2", 3),
        "As 14, with `perigee_deg`",
    ),
    "ISO_ORBIT_3": System(
        "System 16: X to the vehicle, Z along r x v.",
        "reconstructed",
        _orbital("ISO_ORBIT_3", 4),
        "As 15, with `true_anomaly_deg`",
    ),
    "ISO_LAUNCH": System(
        "System 17: at the pad, x level along the aim, y up.", "reconstructed", _site(), "A site"
    ),
    "ISO_LAUNCH_INERT": System(
        "System 18: the launch frame, frozen at lift-off.", "stated", _inertial_launch, "`epoch`"
    ),
    "ISO_HORIZON": System(
        "System 19: at a station, x north, y up, z east.",
        "guessed",
        _site(0.0),
        "A site; its azimuth is optional",
    ),
    "ISO_RETURN": System(
        "System 21: Earth-fixed below the returning vehicle, y up, x along its azimuth.",
        "guessed",
        _return,
        "A site, or a vehicle and `epoch`",
    ),
    "ISO_ESC_LAUNCH": System(
        "System 23: the launch frame, for an escape.", "stated", _alias("ISO_LAUNCH", "parent")
    ),
    "ISO_SEMI_VELOCITY": System(
        "System 24: x the velocity, y upward in its vertical plane.",
        "stated",
        semi_velocity,
        "A vehicle, or `velocity` in 17",
    ),
    "ISO_TARGET": System(
        "System 25: at a target, y up, x level at an azimuth.", "stated", _site(), "A site"
    ),
    "ISO_BODY": System(
        "System 26: x to the nose, y to line III.",
        "stated",
        lambda entry: posed_body(entry, "ISO_LAUNCH", "G2"),
        "An attitude, from 17 by G2",
    ),
    "ISO_VELOCITY": System(
        "System 27: x the velocity, y upward in the body's xy plane.",
        "stated",
        velocity,
        "A vehicle; or `attack_deg` and `sideslip_deg`; or as 26",
    ),
    "ISO_NATURAL": System(
        "System 28: x the velocity, y the path's principal normal, z its binormal.",
        "stated",
        natural,
        "A vehicle",
    ),
    "ISO_PLATFORM": System(
        "System 29: the axes of 18, at the inertial platform.", "stated", _platform
    ),
    "ISO_SAT_ORBIT": System(
        "System 31: LVLH, with z to the nadir and x forward.",
        "stated",
        _satellite_orbit,
        "A vehicle, or its system 16",
    ),
    "ISO_SAT_BODY": System(
        "System 32: x along the satellite's long axis; at launch, z along the aim.",
        "guessed",
        satellite_body,
        "An attitude, from 31 by yaw-roll-pitch",
    ),
    "ISO_ESC_BODY": System(
        "System 33: the escape vehicle's body, at a fixed station.",
        "stated",
        _alias("ISO_ESC_CENTROID", "own"),
    ),
    "ISO_ESC_CENTROID": System(
        "System 34: the axes of 33, at the centre of mass.",
        "stated",
        _escape_centroid,
        "An attitude, from 23 by G1",
    ),
    "ISO_ESC_VELOCITY": System(
        "System 35: x the airspeed, y upward in the body's xy plane.",
        "stated",
        escape_velocity,
        "As 27; optional `wind_km_s` in 17",
    ),
    "ISO_MANNED_LV": System(
        "System 36: the crewed launcher's body.", "stated", _alias("ISO_BODY", "vehicle")
    ),
    "ISO_LV_DOCK": System(
        "System 37: the axes of 36, at the interface ring.",
        "stated",
        _alias("ISO_MANNED_LV", "own"),
    ),
    "ISO_CARRIER": System(
        "System 38: a carrier, x forward, y up in its symmetry plane.",
        "guessed",
        _carrier,
        "An attitude, from 19 by G1",
    ),
}
