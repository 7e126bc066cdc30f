"""The ISO and Space Telescope frames that need no input, or only a vehicle's orbit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tracers_frames._spice.kernel_files import LUNAR_PCK_IDS
from tracers_frames.generators._frames.records import (
    Basis,
    Direction,
    FixedFrame,
    Frame,
    PckFrame,
    Position,
    TwoVectorFrame,
    Velocity,
)
from tracers_frames.generators._mission import STANDARD_FRAME_OFFSET, Mission, Satellite
from tracers_frames.rotations import euler_to_matrix

INTRODUCTION = (
    "Frames of the ISO/TC 20/SC 14 draft 'Space systems - Reference coordinate systems' and of "
    "NASA TM X-73343, 'Space Telescope Coordinate Systems, Symbols, and Nomenclature Definitions'. "
    "Much of the draft was unreadable, so each frame says whether its definition is stated, "
    "reconstructed, mapped or guessed. No conformance to either document is claimed.",
    "In Space Telescope frames, axes 1, 2 and 3 are X, Y and Z: north and the orbit normal are Y, "
    "and the equinox is Z.",
)
# From Z-north, X-equinox axes to the Space Telescope's order.
TELESCOPE_AXES = np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])
# From radial, along-track, normal axes to ISO's forward, right, nadir.
ORBIT_TO_LEVEL = np.array([[0.0, 1, 0], [0, 0, -1], [-1, 0, 0]])
# tau, -P1 and P2 in arcseconds, from NAIF's lunar frame kernels.
LUNAR_ANGLES_ARCSEC = {"DE421": (67.92, 78.56, 0.30), "DE440": (67.8526, 78.6944, 0.2785)}
_NO_LUNAR_PCK = (
    "Without NAIF's binary lunar PCK this rests on IAU_MOON, which NAIF's lunar frame kernels put "
    "up to 0.0051 deg (155 m on the surface) from the true frame."
)
_EARTH_POLE_DRIFT = (
    "CAUTION: the source gives G and E the same axis 2. This frame has the Earth's real pole, "
    "which precession had moved 0.42 deg from that of 1950 by 2025. For the source's uniform "
    "turn about E2, define TAG_ST_G in a frame file."
)
# Release 0.1 left these names free, so a frame file may still take them.
DOCKING_NAMES = ("M50", "J2K")
_FIRST_OFFSET = 30

Identify = Callable[[str], dict[str, Any]]


def shipped_frames(mission: Mission) -> list[Frame]:
    frames = _global_frames(mission)
    for satellite in mission.satellites.values():
        frames += _satellite_frames(satellite)
    return frames


def mean_earth_to_principal(angles_arcsec: Sequence[float], order: str) -> np.ndarray:
    """Return [MOON_PA <- MOON_ME] from tau, -P1 and P2.

    The "ISO" and "NAIF" orders differ by 0.026 arcsec.
    """
    angles_deg = np.array(angles_arcsec) / 3600
    if order == "ISO":
        return euler_to_matrix(angles_deg, [3, 2, 1])
    return euler_to_matrix(angles_deg[::-1], [1, 2, 3])


def lunar_pck_frames(mission: Mission, ephemeris: str) -> list[Frame]:
    """The two Moon-fixed frames again, under the same IDs, on NAIF's binary PCK."""
    codes = {frame.name: frame.code for frame in _global_frames(mission)}

    def named(name: str) -> dict[str, Any]:
        return {"name": name, "code": codes[name], "centre": "MOON", "basis": "reconstructed"}

    return [
        PckFrame(
            **named("ISO_MOON_PA"),
            summary=f"System 6: the Moon's principal axes, from the {ephemeris} librations.",
            class_id=LUNAR_PCK_IDS[ephemeris],
        ),
        FixedFrame(
            **named("ISO_MOON_ME"),
            parent="ISO_MOON_PA",
            summary="System 5: Z the lunar pole, X the mean Earth meridian.",
            axes=mean_earth_to_principal(LUNAR_ANGLES_ARCSEC[ephemeris], "NAIF").T,
        ),
    ]


def orbit_following_frames(body: str, identify: Identify) -> list[Frame]:
    """The frames that a vehicle's SPK fixes. `identify` gives each one's name and code."""
    r, v = Position("EARTH", body), Velocity("EARTH", body)

    def name_of(system: str) -> str:
        return str(identify(system)["name"])

    def iso(system: str, centre: str = "EARTH", basis: str = "reconstructed") -> dict[str, Any]:
        return {**identify(system), "centre": centre, "basis": basis}

    normal = Direction(name_of("ISO_ORBIT_3"))
    return [
        TwoVectorFrame(
            **iso("ISO_ORBIT_3"),
            summary="System 16: X to the vehicle, Z along r x v.",
            primary=("X", r),
            secondary=("Y", v),
        ),
        FixedFrame(
            **iso("ISO_SAT_ORBIT", body, "stated"),
            parent=name_of("ISO_ORBIT_3"),
            summary="System 31 (LVLH): Z to the nadir, X forward in the orbit plane.",
            axes=ORBIT_TO_LEVEL,
        ),
        TwoVectorFrame(
            **iso("ISO_ORBIT_1"),
            summary="System 14: X to the osculating ascending node, Z along r x v.",
            primary=("Z", normal),
            secondary=("Y", Direction("J2000")),
        ),
        TwoVectorFrame(
            **iso("ISO_EQUATOR_3"),
            summary="System 10: X to the osculating ascending node, Z north.",
            primary=("Z", Direction("J2000")),
            secondary=("-Y", normal),
        ),
        TwoVectorFrame(
            **iso("ISO_NATURAL", body),
            summary="System 28 of the osculating orbit, from the inertial velocity: tangent, "
            "principal normal, binormal.",
            primary=("X", v),
            secondary=("-Y", r),
        ),
        TwoVectorFrame(
            **identify("ST_O"),
            centre=body,
            summary="Local vertical: Z to the zenith, Y along r x v.",
            primary=("Z", r),
            secondary=("X", v),
        ),
        TwoVectorFrame(
            **identify("ST_L"),
            centre=body,
            summary="Magnetic local vertical: X east, Y geographic north, Z to the zenith.",
            primary=("Z", r),
            secondary=("Y", Direction("ITRF93")),
        ),
        TwoVectorFrame(
            **identify("ST_A"),
            centre="EARTH",
            summary="Orbit: Y along r x v, Z to the osculating node on the equator of 1950.",
            primary=("Y", normal),
            secondary=("X", Direction("B1950")),
        ),
    ]


def _numbered(prefix: str, code_of: Callable[[int], int]) -> Identify:
    """Hand out IDs in the order of first mention. New frames must therefore come last."""
    places: dict[str, int] = {}

    def identify(system: str) -> dict[str, Any]:
        return {"name": prefix + system, "code": code_of(places.setdefault(system, len(places)))}

    return identify


def _global_frames(mission: Mission) -> list[Frame]:
    identify = _numbered("", lambda place: mission.first_frame_id + _FIRST_OFFSET + place)

    def fixed(name: str, centre: str, parent: str, summary: str, **more: Any) -> FixedFrame:
        more.setdefault("basis", "reconstructed")
        return FixedFrame(**identify(name), centre=centre, parent=parent, summary=summary, **more)

    ecliptic = "X to the equinox, Z to the north of the J2000 ecliptic."
    return [
        fixed("ISO_HELIO_ECLIPTIC", "SUN", "ECLIPJ2000", f"System 1: {ecliptic}"),
        fixed("ISO_MOON_J2000", "MOON", "J2000", "System 3: the axes of J2000.", basis="stated"),
        TwoVectorFrame(
            **identify("ISO_MOON_EQUATOR"),
            centre="MOON",
            basis="reconstructed",
            summary="System 4: Z the lunar pole, X its equator's ascending node on that of J2000.",
            primary=("Z", Direction("ISO_MOON_ME")),
            secondary=("Y", Direction("J2000")),
        ),
        fixed(
            *("ISO_MOON_ME", "MOON", "IAU_MOON"),
            "System 5: Z the lunar pole, X the mean Earth meridian.",
            notes=(_NO_LUNAR_PCK,),
        ),
        fixed(
            *("ISO_MOON_PA", "MOON", "ISO_MOON_ME"),
            "System 6: the Moon's principal axes, by the DE440 angles.",
            notes=(_NO_LUNAR_PCK,),
            axes=mean_earth_to_principal(LUNAR_ANGLES_ARCSEC["DE440"], "ISO").round(15),
        ),
        fixed("ISO_GEO_ECLIPTIC", "EARTH", "ECLIPJ2000", f"System 7: {ecliptic}"),
        fixed(
            "ISO_EQUATOR_1",
            "EARTH",
            "J2000",
            "System 8: X to the J2000 equinox, Z north.",
            basis="stated",
        ),
        fixed("ISO_EQUATOR_4", "EARTH", "ITRF93", "System 11: Earth-fixed, X Greenwich, Z north."),
        fixed(
            *("ST_E", "EARTH", "B1950"),
            "Inertial: Z to the mean equinox of 1950.0, Y north.",
            basis="stated",
            axes=TELESCOPE_AXES,
        ),
        fixed(
            *("ST_G", "EARTH", "ITRF93"),
            "Earth-fixed: Z to the zero meridian, Y north (0.42 deg from Y of ST_E in 2025).",
            notes=(_EARTH_POLE_DRIFT,),
            basis="stated",
            axes=TELESCOPE_AXES,
        ),
        fixed("M50", "EARTH", "B1950", "The Shuttle's name for B1950, the mean of 1950."),
        fixed("J2K", "EARTH", "J2000", "The ISS's name for J2000.", basis="stated"),
    ]


def _satellite_frames(satellite: Satellite) -> list[Frame]:
    identify = _numbered(satellite.frame(""), lambda n: satellite.code(STANDARD_FRAME_OFFSET + n))
    frames = orbit_following_frames(satellite.name, identify)
    on_body: dict[str, tuple[Basis, str, str]] = {
        "ISO_BODY": (
            "mapped",
            "System 26: x along the spin axis, y along X_TSCS.",
            "The source has x to the nose and y to line III, a mark on the vehicle's top side.",
        ),
        "ISO_SAT_BODY": (
            "guessed",
            "System 32: x along the spin axis, which is up at launch; y along X_TSCS.",
            "The source has x along the long axis, up at launch, and a transverse axis toward "
            "the aim. We could not read which axis that is.",
        ),
        "ST_V": (
            "mapped",
            "Vehicle: V1 along the spin axis, V2 along X_TSCS.",
            "The source has V1 along the optical axis and V2 along the solar array gimbals.",
        ),
    }
    return frames + [
        FixedFrame(
            **identify(system),
            centre=satellite.name,
            parent=satellite.frame("TSCS"),
            basis=basis,
            summary=summary,
            notes=(
                source,
                "TRACERS has none of the marks that fix the roll, so that is our choice.",
            ),
            axes=TELESCOPE_AXES.T,
        )
        for system, (basis, summary, source) in on_body.items()
    ]
