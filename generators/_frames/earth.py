"""The Earth-centred frames."""

from tracers_frames.generators._frames.records import (
    CkFrame,
    Direction,
    FixedFrame,
    Frame,
    OfDateFrame,
    Position,
    TwoVectorFrame,
    Velocity,
)
from tracers_frames.generators._mission import Mission

SOURCES = (
    "Sources: [1] TRACERS Coordinate System Definition, TRACERS-SE-DES-003 rev A; "
    "[2] R. Roglans, TRACERS frame summary v2.1. This is not the mission's flight kernel, and its "
    "IDs are our own; it uses the flight kernels' frame names."
)
INTRODUCTION = (
    "The Earth-centred frames of TRACERS. GEO needs an Earth orientation PCK; GSE needs a "
    "planetary SPK; MAG, GSM and SM also need the MAG CK and its clock.",
    SOURCES,
    "Example: pxform('GEO', 'GEI2000', et) at 2004-04-06T07:51:28.386009 UTC takes "
    "(-1033.479, 7901.295, 6380.357) to (5102.509, 6123.011, 6378.137), as in Vallado, "
    "Fundamentals of Astrodynamics and Applications, Example 3-15.",
)
_SUN = Position("EARTH", "SUN")
_ALIASES = {"EME2000": "GEI2000", "ECI2000": "GEI2000", "ECEF": "GEO", "ECF": "GEO"}


def mag_frame_id(mission: Mission) -> int:
    return mission.first_frame_id + 5


def earth_frames(mission: Mission) -> list[Frame]:
    def named(name: str, offset: int) -> dict:
        return {"name": name, "code": mission.first_frame_id + offset, "centre": "EARTH"}

    return [
        FixedFrame(**named("GEI2000", 0), summary="Mean equator and equinox of J2000."),
        OfDateFrame(
            **named("GEI_MOD", 1),
            summary="Mean equator and equinox of date (IAU 1976).",
            equator="MEAN",
        ),
        OfDateFrame(
            **named("GEI_TOD", 2),
            summary="True equator and equinox of date (IAU 1976 and 1980).",
            equator="TRUE",
        ),
        FixedFrame(
            **named("GEO", 3),
            parent="ITRF93",
            summary="Earth-fixed: X to the Greenwich meridian, Z north.",
            notes=("This is ITRF93. IAU_EARTH is no substitute: it is some 300 arcsec away.",),
        ),
        TwoVectorFrame(
            **named("GSE", 4),
            summary="X to the Sun, Y toward the Sun's inertial velocity as seen from Earth.",
            primary=("X", _SUN),
            secondary=("Y", Velocity("EARTH", "SUN")),
        ),
        CkFrame(
            name="MAG",
            code=mag_frame_id(mission),
            centre="EARTH",
            parent="GEO",
            summary="Z along the IGRF dipole's northern axis, Y along Z_GEO x Z.",
            notes=(
                "Z is along -(g11, h11, g10). This is the geomagnetic frame; the fluxgate sensors "
                "are TS1_MAG and TS2_MAG. The CK refers to GEO by its built-in name, ITRF93, so "
                "that it survives an FK that gives GEO another ID.",
            ),
            clock=mission.model_clock_id,
        ),
        TwoVectorFrame(
            **named("GSM", 6),
            summary="X to the Sun, Z toward Z_MAG.",
            primary=("X", _SUN),
            secondary=("Z", Direction("MAG")),
        ),
        TwoVectorFrame(
            **named("SM", 7),
            summary="Z along Z_MAG, X toward the Sun.",
            primary=("Z", Direction("MAG")),
            secondary=("X", _SUN),
        ),
        TwoVectorFrame(
            **named("TEME", 8),
            summary="True equator, mean equinox: the frame of SGP4.",
            primary=("Z", Direction("GEI_TOD")),
            secondary=("X", Direction("GEI_MOD", (1, 0, 0))),
        ),
        *(
            FixedFrame(**named(alias, 10 + place), parent=name, summary=f"Another name for {name}.")
            for place, (alias, name) in enumerate(_ALIASES.items())
        ),
    ]
