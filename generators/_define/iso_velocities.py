"""The ISO systems whose x is a vehicle's velocity: 24, 27, 28 and 35."""

import logging
from dataclasses import replace

import numpy as np

from tracers_frames import iso
from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.types import FloatArray
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.generators._define.entry import FrameDeclaration, noted
from tracers_frames.generators._define.iso_poses import posed_body
from tracers_frames.generators._define.origins import at_own_centroid
from tracers_frames.generators._define.system import following_orbit
from tracers_frames.generators._define.vehicles import (
    along_trajectory,
    axes_toward,
    sampled_arcs,
    tabulated_along,
)
from tracers_frames.generators._define.workspace import Workspace, code_of
from tracers_frames.generators._frames.records import Direction, Frame, Position, Velocity

# Below this, a velocity's direction is rounding noise.
SLOWEST_KM_S = 1e-6
_KINDS = {"ISO_EQUATOR_4": ", which is Earth-fixed", "J2000": ", which is inertial"}
_CHOOSE = 'To choose, set velocity_frame = "GEO" (Earth-fixed) or "J2000" (inertial).'
_log = logging.getLogger("tracers_frames")


def semi_velocity(entry: FrameDeclaration) -> Frame:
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
    seen_in = _velocity_frame(entry)
    frame = entry.two_vector(vehicle, ("X", Velocity("EARTH", vehicle, seen_in)), ("Y", up))
    return _stating_velocity(entry, frame, seen_in)


def velocity(entry: FrameDeclaration, body_system: str = "ISO_BODY") -> Frame:
    settings = entry.settings
    if "pitch_deg" in settings or "attitude" in settings:
        return posed_body(entry, "ISO_LAUNCH", "G2")
    body = entry.linked("body", body_system)
    if "attack_deg" in settings or "sideslip_deg" in settings:
        axes = iso.velocity_to_body(settings.number("attack_deg"), settings.number("sideslip_deg"))
        return entry.fixed(body, entry.at_vehicle(), axes.T)
    vehicle = entry.vehicle()
    entry.earth(is_used=False)  # The key is allowed even where it has no effect.
    if "wind_km_s" in settings:
        return _airspeed(entry, vehicle, body, settings.array("wind_km_s", (3,)))
    # The air turns with the Earth, so the airspeed of system 35 leaves no choice.
    is_airspeed = body_system != "ISO_BODY"
    seen_in = entry.earth() if is_airspeed else _velocity_frame(entry)
    frame = entry.two_vector(
        vehicle, ("X", Velocity("EARTH", vehicle, seen_in)), ("Z", Direction(body))
    )
    return _stating_velocity(entry, frame, seen_in, must_agree=not is_airspeed)


def escape_velocity(entry: FrameDeclaration) -> Frame:
    """System 35 has the origin of system 34, and follows its vehicle."""
    settings, space = entry.settings, entry.space
    has_centroid = "body" in settings or space.has_frame(entry.sibling("ISO_ESC_CENTROID"))
    if "vehicle" in settings or not has_centroid:
        return at_own_centroid(entry, velocity(entry, "ISO_ESC_CENTROID"), "escape vehicle")
    centroid = entry.linked("body", "ISO_ESC_CENTROID")
    if not centroid.endswith("ISO_ESC_CENTROID"):  # Another body's origin may be anywhere.
        return at_own_centroid(entry, velocity(entry, "ISO_ESC_CENTROID"), "escape vehicle")
    centre = entry.centre_of(centroid)
    if centre != centroid:  # It is a vehicle, and not a point placed on one.
        entry.default_vehicle = centre
    return replace(velocity(entry, "ISO_ESC_CENTROID"), centre=centre)


def natural(entry: FrameDeclaration) -> Frame:
    if entry.settings.flag("keplerian") or _is_inertial_kepler_orbit(entry):
        return _stating_velocity(entry, following_orbit(entry, "ISO_NATURAL"), "J2000")
    vehicle, seen_in = entry.vehicle(), _velocity_frame(entry)
    arcs = sampled_arcs(entry, seen_in, _natural_axes)
    if _states_velocity(entry):
        pass
    elif arcs:
        if vehicle not in entry.space.elements:
            _log.info("%s takes the Earth-fixed velocity. %s", entry.name, _CHOOSE)
    # Every release has taken the inertial path here, and its frame files must still open.
    elif arcs := sampled_arcs(entry, "J2000", _natural_axes):
        seen_in = "J2000"
        entry.warn(
            f"The Earth-fixed path of {vehicle} does not bend in this frame's span and has no "
            "normal, so it takes the inertial velocity. A span with a bend would take the "
            f"Earth-fixed one. {_CHOOSE}"
        )
    return _stating_velocity(entry, tabulated_along(entry, vehicle, seen_in, arcs), seen_in)


def _natural_axes(states: FloatArray, span_s: FloatArray) -> FloatArray:
    acceleration_km_s2 = (states[2] - states[0])[:, 3:] / span_s[:, None]
    return axes_toward(_if_moving(states[1, :, 3:]), acceleration_km_s2, 1e-8)


def warn_of_mixed_velocities(space: Workspace, kernels: KernelSet) -> None:
    """Say where a file's own choices give one vehicle's frames different x axes."""
    with furnished(kernels) as request:
        catalog = request.catalog
        for vehicle, chosen in space.velocities_used.items():
            shipped = {f"{vehicle}_ISO_NATURAL": "J2000"} if vehicle in SATELLITES else {}
            used = shipped | chosen
            first, *others = map(catalog.frame, used.values())
            if not all(catalog.chains.fixed_meeting(first, other) for other in others):
                _log.warning(
                    "The x axes of these frames differ, because they take the velocity of %s in "
                    "different frames: %s. Give them one velocity_frame.",
                    vehicle,
                    ", ".join(f"{name} in {seen_in}" for name, seen_in in used.items()),
                )


def _velocity_frame(entry: FrameDeclaration) -> str:
    """Return this table's choice, else that of the vehicle's table, else the Earth."""
    earth = entry.earth(is_used=not _states_velocity(entry))
    default = entry.space.velocity_frames.get(entry.vehicle(), earth)
    return entry.space.named_frame(entry.settings, "velocity_frame", default)


def _states_velocity(entry: FrameDeclaration) -> bool:
    return "velocity_frame" in entry.settings or entry.vehicle() in entry.space.velocity_frames


def _is_inertial_kepler_orbit(entry: FrameDeclaration) -> bool:
    """A Kepler orbit is an inertial curve, unless a choice or system 24 or 27 says otherwise."""
    if entry.vehicle() not in entry.space.elements:
        return False
    if _states_velocity(entry):
        return _velocity_frame(entry) == "J2000"
    siblings = map(entry.sibling, ("ISO_SEMI_VELOCITY", "ISO_VELOCITY"))
    if sibling := next(filter(entry.space.has_frame, siblings), None):
        entry.warn(
            f"It takes the Earth-fixed velocity because {sibling} is defined. Alone, it would take "
            f"the inertial one, as release 0.2 also did for orbits of over 23 days. {_CHOOSE}"
        )
    return sibling is None


def _stating_velocity(
    entry: FrameDeclaration, frame: Frame, seen_in: str, *, must_agree: bool = True
) -> Frame:
    vehicle = entry.vehicle()
    if must_agree:
        entry.space.velocities_used.setdefault(vehicle, {})[entry.name] = seen_in
    kind = _KINDS.get(seen_in, "")
    return noted(frame, f"The velocity is that of {vehicle} as seen in {seen_in}{kind}.")


def _if_moving(velocity_km_s: FloatArray) -> FloatArray:
    is_moving = np.linalg.norm(velocity_km_s, axis=1, keepdims=True) > SLOWEST_KM_S
    return np.where(is_moving, velocity_km_s, np.nan)


def _airspeed(entry: FrameDeclaration, vehicle: str, body: str, wind_km_s: FloatArray) -> Frame:
    """Tabulate the airspeed's direction in a helper frame, so that the body's z stays exact."""
    launch = entry.linked("launch", "ISO_LAUNCH")
    name = f"{entry.tag}_ISO_AIRSPEED"
    if entry.space.has_frame(name):
        entry.settings.refuse("wind_km_s", f"needs the name {name}, which is taken")
    helper = replace(
        entry, name=name, code=code_of(name), summary="X along the airspeed; only X has meaning."
    )

    def axes_of(states: FloatArray, span_s: FloatArray) -> FloatArray:
        return axes_toward(
            _if_moving(states[1, :, 3:] - wind_km_s), np.array([0.0, 0.0, 1.0]), 1e-6
        )

    entry.space.frames[name] = along_trajectory(helper, vehicle, launch, axes_of)
    return noted(
        entry.two_vector(vehicle, ("X", Direction(name, (1, 0, 0))), ("Z", Direction(body))),
        f"The velocity is that of {vehicle} as seen in {launch}, less a wind of "
        f"{tuple(wind_km_s.tolist())} km/s.",
    )
