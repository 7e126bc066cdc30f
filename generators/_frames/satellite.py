"""The frames of one satellite, and of the launch stack."""

from dataclasses import replace

import numpy as np

from tracers_frames._common.arrays import triad
from tracers_frames.generators._frames.earth import SOURCES
from tracers_frames.generators._frames.records import (
    CkFrame,
    Direction,
    FixedFrame,
    Frame,
    Origin,
    Position,
    TwoVectorFrame,
    Velocity,
)
from tracers_frames.generators._mission import OTHER_SATELLITE, Instrument, Mission, Satellite
from tracers_frames.rotations import euler_to_matrix

OTHER_INTRODUCTION = (
    "SC stands for any one satellite that is not TS1 or TS2, such as Swarm A. Its frames are "
    "defined as those of TRACERS are, and another mission's frames of the same names may differ. "
    "r and v are its geocentric position and velocity. Load the Earth frames too.",
    SOURCES,
)
_MAGNETOMETER_CONFLICT = (
    "CAUTION: the definition [1] contradicts itself. Its words turn MAG by +45 deg and MAGIC by "
    "-45 deg about Z. Its matrices (exhibits 6-11 and 6-18), used as its section 6.5.2 "
    "prescribes, give the opposite turns, 90 deg away. The summary [2] sides with the words, and "
    "so do we: the printed matrices are the transposes of our nominal ones."
)
_SEARCH_COIL_CONFLICT = (
    "CAUTION: the definition [1] contradicts itself. Its words turn MSC by 180 deg about Z, and "
    "its matrix by 180 deg about (1, -1, 0). The summary [2] sides with the matrix, and so do we."
)
_VNB_AT_MASS_CENTRE = (
    "The origin is the centre of mass. The orbit is that of the TSCS origin, so points in this "
    "frame need the attitude as well, and so does spkpos with light time. Directions do not."
)
_VNB_AT_BODY_ORIGIN = (
    "The origin is that of TSCS. It moves to the centre of mass once a mission file gives "
    "centre_of_mass_m."
)
_INSTRUMENTS = {
    "ACE": ("Electron analyser", "the axes of TSCS", ""),
    "ACI": ("Ion analyser", "the axes of TSCS", ""),
    "EFI": ("Electric field instrument", "the axes of TSCS", ""),
    "MAG": ("Fluxgate magnetometer", "TSCS turned by +45 deg about Z", _MAGNETOMETER_CONFLICT),
    "MAGIC": ("MAGIC magnetometer", "TSCS turned by -45 deg about Z", _MAGNETOMETER_CONFLICT),
    "MSC": ("Search coil", "TSCS turned by 180 deg about (1, -1, 0)", _SEARCH_COIL_CONFLICT),
}


def introduction(satellite: Satellite) -> tuple[str, ...]:
    name = satellite.name
    example = ", ".join(f"{value:.4f}" for value in satellite.instruments[3].axes[0])
    return (
        f"The frames of {name} (catalogue number {satellite.catalog_number}, "
        f"{satellite.cospar_id}). r and v are its geocentric position and velocity. Load the Earth "
        "frames too. Sensor origins are in the structures SPK.",
        SOURCES,
        f"Example: pxform('{name}_MAG', '{name}_TSCS', 0) takes (1, 0, 0) to ({example}), and "
        "needs no other kernel.",
    )


def satellite_frames(mission: Mission, satellite: Satellite, clock: int) -> list[Frame]:
    """`clock` is the ID of the SCLK that times the satellite's attitude."""
    body, frame = satellite.name, satellite.frame
    r, sun, field = Position("EARTH", body), Position(body, "SUN"), Direction(frame("FIELD"))
    has_mass_centre = satellite.centre_of_mass_m is not None

    def named(part: str, centre: str = body) -> dict:
        return {"name": frame(part), "code": satellite.frame_ids[part], "centre": centre}

    def mounted(part: str) -> dict:
        return {**named(part, centre=frame(part)), "parent": frame("TSCS")}

    return [
        CkFrame(
            **named("TSCS"),
            summary="Body: Z the nominal spin axis, X along boom EFI1, Y along EFI3.",
            notes=(
                "The origin is the centre of the launch adaptor ring in the separation plane, "
                "26.67 mm from the Lightband datum. The orbit is taken as the path of this origin.",
            ),
            clock=clock,
        ),
        CkFrame(
            **named("TSB"),
            summary="Z along the measured angular velocity, X toward X_TSCS.",
            notes=(
                "Our choice: it equals TSCS where the attitude came without rates, unless the "
                "build took the axis from the attitude's own motion.",
                "The CK holds only its turn from the body, so it follows whichever TSCS is loaded "
                "last. The CK refers to the body as GNC, which survives an FK that gives TSCS "
                "another ID.",
            ),
            parent=frame("TSCS"),
            clock=clock,
        ),
        TwoVectorFrame(
            **named("TSS"),
            summary="Despun: Z along Z_TSB, X toward the Sun.",
            primary=("Z", Direction(frame("TSB"))),
            secondary=("X", sun),
        ),
        TwoVectorFrame(
            **named("NEC"),
            summary="North, east, centre: Z along -r, X toward Z_GEO.",
            primary=("-Z", r),
            secondary=("X", Direction("GEO")),
        ),
        CkFrame(
            **named("FIELD"),
            summary="Z along the IGRF field at the satellite; FAC, FVC and TFS are built on it.",
            notes=(
                "Only Z has meaning. FAC itself turns too fast near the dip poles to be tabulated, "
                "so this frame is rolled toward the orbit normal, which keeps it smooth.",
            ),
            clock=mission.model_clock_id,
        ),
        TwoVectorFrame(
            **named("FAC"),
            summary="Z along the IGRF field, X toward r, so that Y is eastward.",
            primary=("Z", field),
            secondary=("X", r),
        ),
        TwoVectorFrame(
            **named("FVC"),
            summary="Z along the IGRF field, X toward the velocity as seen in GEO.",
            notes=(
                "The inertial velocity would turn X by up to 9.8 deg beyond 25 deg of magnetic "
                "latitude, and by any angle nearer the equator.",
                "The velocity's frame is from the summary [2]; the definition [1] is silent. In "
                "the cusp the two readings are within 2.5 deg. Near the magnetic equator the "
                "velocity can lie along the field, where a small change in it swings X.",
            ),
            primary=("Z", field),
            secondary=("X", Velocity("EARTH", body, "GEO")),
        ),
        TwoVectorFrame(
            **named("TFS"),
            summary="Z along the IGRF field, X toward the Sun.",
            primary=("Z", field),
            secondary=("X", sun),
        ),
        TwoVectorFrame(
            **named("VNB", centre=frame("GNC") if has_mass_centre else body),
            summary="X along the inertial v, Y along r x v, Z near the zenith.",
            notes=(_VNB_AT_MASS_CENTRE if has_mass_centre else _VNB_AT_BODY_ORIGIN,),
            primary=("X", Velocity("EARTH", body)),
            secondary=("Z", r),
        ),
        FixedFrame(
            **mounted("GNC"),
            summary="The axes of TSCS, at the centre of mass.",
            notes=(
                "Its origin is known only if the mission file gives centre_of_mass_m. Without "
                "that, "
                "points do not convert, and spkpos fails in this frame with light time, which "
                "needs the origin's place. Use TSCS then: it has the same axes.",
            ),
        ),
        *(_instrument_frame(sensor, mounted(sensor.name)) for sensor in satellite.instruments),
        *(
            FixedFrame(
                **mounted(thruster.name),
                summary="At the thruster, with Z along its force on the spacecraft.",
                notes=(_origin_note(thruster.position_m), "Only Z has meaning."),
                axes=triad(thruster.direction, np.eye(3)[np.argmin(np.abs(thruster.direction))]),
            )
            for thruster in satellite.thrusters
        ),
    ]


def other_satellite_frames(mission: Mission, clock: int) -> list[Frame]:
    """The frames of SC: those that rest on an orbit and an attitude alone."""
    body, *rest = satellite_frames(mission, OTHER_SATELLITE, clock)
    summary = "Body: the axes that the attitude file refers to."
    return [replace(body, summary=summary, notes=()), *rest]


def satellite_origins(satellite: Satellite) -> list[Origin]:
    places_m = {sensor.name: sensor.origin_m for sensor in satellite.instruments}
    places_m |= {thruster.name: thruster.position_m for thruster in satellite.thrusters}
    if satellite.centre_of_mass_m is not None:
        places_m["GNC"] = satellite.centre_of_mass_m
    body, ids, tscs = satellite.name, satellite.frame_ids, satellite.frame("TSCS")
    return [
        Origin(satellite.frame(part), ids[part], body, tscs, place_m / 1000)
        for part, place_m in places_m.items()
    ]


def stack_frames(mission: Mission) -> list[Frame]:
    return [
        FixedFrame(
            name="TRACERS_STACK",
            code=mission.first_frame_id + 20,
            centre="TS1",
            parent="TS1_TSCS",
            summary="Launch stack: at TS1's origin, Z the spin axis, TS1 below TS2.",
            notes=("Only drawings give the clocking of X; the default is that of TS1_TSCS.",),
            basis="assumed",
            axes=euler_to_matrix([mission.stack_clocking_deg], [3]),
        ),
        FixedFrame(
            name="TRACERS_STACK_TS2",
            code=mission.first_frame_id + 21,
            centre="TRACERS_STACK_TS2",
            parent="TRACERS_STACK",
            summary="Where TS2_TSCS sat in the stack, before separation.",
            notes=(
                "Only drawings give its clocking and its origin. The default axes are the stack's. "
                "The origin has no default: points convert only if the mission file gives "
                "ts2_origin_m.",
            ),
            basis="assumed",
            axes=euler_to_matrix([mission.stack_ts2_clocking_deg], [3]),
        ),
    ]


def stack_origins(mission: Mission) -> list[Origin]:
    if mission.stack_ts2_origin_m is None:
        return []
    frame = stack_frames(mission)[1]
    return [Origin(frame.name, frame.code, "TS1", frame.parent, mission.stack_ts2_origin_m / 1000)]


def _instrument_frame(sensor: Instrument, identity: dict) -> FixedFrame:
    title, alignment, caution = _INSTRUMENTS[sensor.name]
    if sensor.is_realigned:
        alignment = f"aligned by a user's mission file (nominally {alignment})"
    notes = (_origin_note(sensor.origin_m), caution)
    return FixedFrame(**identity, summary=f"{title}: {alignment}.", notes=notes, axes=sensor.axes)


def _origin_note(origin_m: np.ndarray) -> str:
    return f"The origin is at ({', '.join(f'{value:g}' for value in origin_m)}) m in TSCS."
