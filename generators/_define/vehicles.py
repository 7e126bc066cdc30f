"""[vehicles.NAME] tables: a trajectory from a file, or a Kepler orbit from elements."""

from collections.abc import Callable

import numpy as np
from spiceypy import cyice

from tracers_frames._common.arrays import triad, unit
from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.quaternions import angle_rad, between, from_axes
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import QUALITIES, FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._data import element_sets
from tracers_frames._data.series import runs_between
from tracers_frames._kernel_set import chain_of, furnished
from tracers_frames._spice import pool
from tracers_frames.generators._arcs import AttitudeArc, CopiedSegment, OrbitArc
from tracers_frames.generators._define.entry import FrameDeclaration, file_options
from tracers_frames.generators._define.workspace import Workspace, code_of
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2
from tracers_frames.generators._frames.records import Frame
from tracers_frames.generators._inputs import elements
from tracers_frames.generators._inputs.attitude_series import derived_rates
from tracers_frames.generators._inputs.reading import InputOptions, Reading
from tracers_frames.generators._inputs.recognise import read_orbit
from tracers_frames.generators._mission import OTHER_SATELLITE
from tracers_frames.generators._settings import Settings
from tracers_frames.generators._tree.base_kernels import cover_years
from tracers_frames.generators._tree.manifest import InputRecord
from tracers_frames.generators._writers.daf import segment_name

ANGLES = ("node", "inclination", "perigee", "true_anomaly")
MAX_SAMPLES = 2_000_000
# A Kepler orbit that is too long to sample each second starts from this step, which is then
# halved wherever the turns of its two halves differ by more than _UNEVEN_RAD.
_KEPLER_STEP_S = 128.0
_UNEVEN_RAD = 1e-3
# From (3, N, 6) states just before, at and after N times, and the (N,) seconds that they span,
# to (N, 3, 3) axes.
AxesOf = Callable[[FloatArray, FloatArray], FloatArray]


def make_vehicle(space: Workspace, name: str, settings: Settings) -> None:
    known = space.known_body(name)
    if name in SATELLITES or known == OTHER_SATELLITE.naif_id or (known is not None and known >= 0):
        settings.refuse("", "is a name that is taken. Choose another")
    if known is None:
        space.bodies[name] = settings.integer("id", code_of(name))
    if "trajectory" in settings:
        label, arcs = _from_file(space, settings)
    else:
        label, arcs = (
            segment_name("modelled", "Kepler orbit"),
            [_from_elements(space, name, settings)],
        )
    if "velocity_frame" in settings:
        space.velocity_frames[name] = space.named_frame(settings, "velocity_frame")
    settings.finish()
    cover_years(space.draft, Windows([(arc.start_et, arc.stop_et) for arc in arcs]))
    space.arcs += [(name, label, arc) for arc in arcs]


def along_trajectory(entry: FrameDeclaration, centre: str, frame: str, axes_of: AxesOf) -> Frame:
    """Tabulate a frame that SPICE cannot make of two vectors. Where it is undefined is a gap."""
    return tabulated_along(entry, centre, frame, sampled_arcs(entry, frame, axes_of))


def sampled_arcs(entry: FrameDeclaration, frame: str, axes_of: AxesOf) -> list[AttitudeArc]:
    """Sample the axes wherever they are defined."""
    vehicle, settings = entry.vehicle(), entry.settings
    step_s = finest_s = settings.number("step_s", 1.0, low=1e-3)
    arcs = []
    with entry.space.kernels(settings) as kernels:
        windows = chain_of(kernels, vehicle, frame).windows
        if "start" in settings or "stop" in settings:
            windows &= Windows([settings.et("start"), settings.et("stop")])
        if windows.duration_s / step_s > MAX_SAMPLES:
            if "step_s" in settings or vehicle not in entry.space.elements:
                settings.refuse(
                    "step_s",
                    f"gives over {MAX_SAMPLES:,} samples. Lengthen it, or set start and stop",
                )
            step_s = max(_KEPLER_STEP_S, windows.duration_s / MAX_SAMPLES)
        # Inside each segment, so that no difference is taken across a manoeuvre.
        with furnished(kernels):
            segments = [
                w
                for link in chain_of(kernels, vehicle).links
                if link.name == vehicle
                for w in link.winning_windows
            ]

        def attitude_at(et: FloatArray) -> FloatArray:
            near_s = min(0.05, (et[-1] - et[0]) / 4)
            around = np.stack([et - near_s, et, et + near_s]).clip(et[0], et[-1])
            spans_s = around[2] - around[0]
            # Beyond either end there is no state, so a parabola through three inside gives one.
            around[0, 0], around[2, -1] = et[0] + 2 * near_s, et[-1] - 2 * near_s
            states = kernels.state(vehicle, Time.from_et(around), frame)
            states[0, 0] += 3 * (states[1, 0] - states[2, 0])
            states[2, -1] += 3 * (states[1, -1] - states[0, -1])
            spans_s[[0, -1]] *= 2
            axes = axes_of(states, spans_s)
            return np.where(np.isfinite(axes.sum(axis=(1, 2)))[:, None], from_axes(axes), np.nan)

        pieces = [span for in_force in segments for span in (in_force & windows).longer_than(1e-2)]
        for start_et, stop_et in sorted(pieces):
            count = int((stop_et - start_et) / step_s - 1e-3) + 2
            et, quaternions = _refined(np.linspace(start_et, stop_et, count), attitude_at, finest_s)
            defined = np.isfinite(quaternions[:, 0])
            for run in runs_between(~(defined[:-1] & defined[1:])):
                if run.stop - run.start > 1:
                    rates = derived_rates(et[run], quaternions[run])
                    arcs.append(AttitudeArc(et[run], quaternions[run], rates, False))
    return arcs


def _refined(
    et: FloatArray, attitude_at: Callable[[FloatArray], FloatArray], finest_s: float
) -> tuple[FloatArray, FloatArray]:
    """Halve each step, down to `finest_s`, until its middle is where its ends would put it."""
    quaternions = attitude_at(et)
    steps = np.flatnonzero(np.diff(et) > 1.5 * finest_s)
    while steps.size:
        middle_et = (et[steps] + et[steps + 1]) / 2
        middles = attitude_at(np.concatenate([et[:1], middle_et, et[-1:]]))[1:-1]
        halves = between(quaternions[steps], middles), between(middles, quaternions[steps + 1])
        is_coarse = angle_rad(between(*halves)) > _UNEVEN_RAD
        is_coarse &= middle_et - et[steps] > 1.5 * finest_s
        et = np.insert(et, steps + 1, middle_et)
        quaternions = np.insert(quaternions, steps + 1, middles, axis=0)
        steps = ((steps + np.arange(steps.size))[is_coarse, None] + [0, 1]).ravel()
    return et, quaternions


def tabulated_along(
    entry: FrameDeclaration, centre: str, frame: str, arcs: list[AttitudeArc]
) -> Frame:
    vehicle = entry.vehicle()
    if not arcs:
        entry.settings.refuse(
            "", f"is undefined all along the trajectory of {vehicle}, or there is none"
        )
    with entry.space.kernels(entry.settings) as kernels:
        qualities = {source.quality for source in kernels.sources(vehicle)}
    return entry.tabulated(
        frame, centre, arcs, next((q for q in QUALITIES if q in qualities), None)
    )


def axes_toward(x: FloatArray, y: FloatArray, smallest: float) -> FloatArray:
    """Return rows with X along `x` and Y toward `y`; NaN where y has next to no part across x."""
    across = np.linalg.norm(np.cross(unit(x), y), axis=-1)
    return np.where((across > smallest)[:, None, None], triad(x, y)[:, [2, 0, 1]], np.nan)


def _from_file(space: Workspace, settings: Settings) -> tuple[str, list[OrbitArc | CopiedSegment]]:
    path = space.folder / settings.text("trajectory")
    stated = file_options(settings, "length_unit")
    if "frame" in settings:
        stated["orbit_frame"] = space.named_frame(settings, "frame")
    options = InputOptions(**stated)
    with space.kernels(settings) as kernels:
        files = read_orbit(
            Reading(path, space.mission, None, options, kernels, space.draft.staging)
        )
        # The last part has the lowest quality.
        file, arcs = files[-1], [arc for each in files for arc in each.arcs]
        for stretch in elements.stretches(
            element_sets.merged_history(file.element_sets), options.tle_reach_days
        ):
            arcs.append(stretch.arc(kernels, stretch.start_et, stretch.stop_et))
    space.inputs.append(InputRecord.of(path, "user_tables", file.format, quality=file.quality))
    return segment_name(file.quality, f"trajectory from {file.format}"), arcs


def _from_elements(space: Workspace, name: str, settings: Settings) -> OrbitArc:
    if "semi_major_axis_km" not in settings:
        settings.refuse(
            "", "needs a trajectory file, or orbital elements from semi_major_axis_km on"
        )
    axis_km = settings.number("semi_major_axis_km", low=1)
    eccentricity = settings.number("eccentricity", low=0, high=0.99)
    angles_deg = {stem: settings.number(f"{stem}_deg") for stem in ANGLES}
    gm_km3_s2 = settings.number("gm_km3_s2", EARTH_GM_KM3_S2, low=1e-9)
    epoch_et = settings.et("epoch")
    start_et = settings.et("start") if "start" in settings else epoch_et - 86400
    stop_et = settings.et("stop") if "stop" in settings else epoch_et + 86400
    perigee_km = axis_km * (1 - eccentricity)
    # A hundredth of a turn at the rate of perigee.
    step_s = 0.0628 * np.sqrt(perigee_km**3 / gm_km3_s2 / (1 + eccentricity))
    if not 0 < (stop_et - start_et) / step_s < MAX_SAMPLES:
        settings.refuse(
            "stop", f"must follow start, by at most {MAX_SAMPLES * step_s / 86400:.0f} days"
        )
    space.elements[name] = angles_deg
    node, inclination, perigee, anomaly = np.radians(list(angles_deg.values()))
    eccentric = np.arctan2(
        np.sqrt(1 - eccentricity**2) * np.sin(anomaly), eccentricity + np.cos(anomaly)
    )
    mean = eccentric - eccentricity * np.sin(eccentric)
    conic = np.array(
        [perigee_km, eccentricity, inclination, node, perigee, mean, epoch_et, gm_km3_s2]
    )
    rows = np.arange(
        np.floor((start_et - epoch_et) / step_s) - 4, np.ceil((stop_et - epoch_et) / step_s) + 5
    )
    et = epoch_et + step_s * rows
    with pool.locked():
        states = np.asarray(cyice.conics_v(np.tile(conic, (len(et), 1)), et))
    return OrbitArc(et, states, start_et, stop_et, "lagrange", 7)
