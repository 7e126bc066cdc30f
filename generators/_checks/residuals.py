"""A tree's kernels against the files that they were made from."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.errors import TracersFramesError
from tracers_frames._ground.hashes import file_sha256
from tracers_frames._ground.time.time import Time
from tracers_frames._kernel_set import kernel_set_of
from tracers_frames._spice.kernel_files import LoadList, inspect_kernel, naif_files
from tracers_frames.generators._checks.report import ValidationReport
from tracers_frames.generators._inputs import elements
from tracers_frames.generators._inputs.reading import InputOptions, Reading
from tracers_frames.generators._inputs.recognise import read_attitude, read_orbit
from tracers_frames.generators._mission import mission_from
from tracers_frames.generators._tree.manifest import DATA_ROLES, FileRecord, InputRecord, Manifest
from tracers_frames.generators._tree.records import ORBITS_FOR_PHASE

_LIMITS = {"orbit": (1.0, "m"), "attitude": (0.1, "arcsec")}


def check_residuals(report: ValidationReport, root: Path, manifest: Manifest) -> None:
    mission = mission_from(manifest.mission, "the manifest")
    base = naif_files() + tuple(
        inspect_kernel(root / f.path) for f in manifest.kernels if f.role not in DATA_ROLES
    )
    worst: dict[str, list[float]] = {role: [] for role in _LIMITS}
    absent = []
    for source in (each for each in manifest.inputs if each.role in _LIMITS):
        path = Path(source.path)
        if not path.is_file() or file_sha256(path) != source.sha256:
            absent.append(path.name)
            continue
        limit, unit = _LIMITS[source.role]
        craft = mission.satellites[str(source.satellite)]
        # A phase from the Sun was turned into attitude with the orbits known at the time.
        orbits = [f for f in manifest.of_role("orbit", craft.name) if _version(f) <= source.version]
        for record in _made_from(manifest, source):
            used = [*(orbits[-ORBITS_FOR_PHASE:] if source.role == "attitude" else []), record]
            files = (inspect_kernel(root / f.path) for f in sorted(used, key=lambda f: f.priority))
            with kernel_set_of(LoadList((*base, *files))) as kernels, quietly():
                reading = Reading(path, mission, craft, InputOptions(**source.options), kernels)
                try:
                    measure = (
                        _orbit_residuals_m if source.role == "orbit" else _attitude_residuals_arcsec
                    )
                    residuals = measure(reading, record, manifest)
                except TracersFramesError as error:
                    report._add(
                        "error", "residuals", f"{root / record.path}: {error}", root / record.path
                    )
                    continue
            worst[source.role] += [float(residuals.max())] if residuals.size else []
            if not (residuals <= limit).all():
                message = f"{root / record.path} is {residuals.max():.3g} {unit} from {path}."
                report._add("error", "residuals", message, root / record.path)
    if absent:
        listed = ", ".join(absent[:5]) + (" ..." if len(absent) > 5 else "")
        report._add(
            "warning",
            "residuals",
            f"{len(absent)} inputs are gone or changed, so were not compared: {listed}.",
        )
    for role, values in worst.items():
        if values:
            largest = f"{max(values):.2g} {_LIMITS[role][1]}"
            report._conclude(
                "residuals", f"{len(values)} {role} kernels are within {largest} of their inputs."
            )


def _version(record: FileRecord) -> int:
    return int(Path(record.path).stem.rpartition("_v")[2])


def _made_from(manifest: Manifest, source: InputRecord) -> list[FileRecord]:
    """Return that input's kernel. An input that was built twice has one for each time."""
    own = [f for f in manifest.of_role(source.role, source.satellite) if source.sha256 in f.inputs]
    alike = [
        i
        for i in manifest.inputs
        if (i.sha256, i.satellite, i.role) == (source.sha256, source.satellite, source.role)
    ]
    return own[alike.index(source) :][:1]


@contextmanager
def quietly() -> Iterator[None]:
    """The readers' notes were given at the build, and are in the manifest."""
    logger = logging.getLogger("tracers_frames")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _unshadowed(
    spans: list[tuple[float, float]], place: int, et: np.ndarray, record: FileRecord
) -> np.ndarray:
    """Tell which of an arc's rows the kernel holds, and no later arc of the file overrides."""
    usable = record.windows.contains(et) & (et >= spans[place][0]) & (et <= spans[place][1])
    for start_et, stop_et in spans[place + 1 :]:
        if start_et <= et[-1] + 1e-5:
            usable &= (et < start_et - 1e-5) | (et > stop_et + 1e-5)
    return usable


def _orbit_residuals_m(reading: Reading, record: FileRecord, manifest: Manifest) -> np.ndarray:
    orbit, kernels = read_orbit(reading), reading.kernels
    spans = [(arc.start_et, arc.stop_et) for arc in orbit.arcs]
    times: list[np.ndarray] = [np.empty(0)]
    positions: list[np.ndarray] = [np.empty((0, 3))]
    for place, arc in enumerate(orbit.arcs):
        usable = _unshadowed(spans, place, arc.et, record)
        times.append(arc.et[usable])
        positions.append(arc.states_km[usable, :3])
    kept = {
        tuple(values)
        for values in manifest.element_sets.get(f"{record.satellite} {record.quality}", [])
    }
    for each in orbit.element_sets:
        et = elements.epochs_et([each])
        if elements.values_of(each) in kept and record.windows.contains(et).all():
            times.append(et)
            teme_km = elements.teme_states(each, et)[:, :3]
            positions.append(kernels.transform(teme_km, Time.from_et(et), "TEME", "GEI2000"))
    stored_km = kernels.position(
        str(record.satellite), Time.from_et(np.concatenate(times)), "GEI2000"
    )
    return 1000 * np.linalg.norm(stored_km - np.concatenate(positions), axis=1)


def _attitude_residuals_arcsec(
    reading: Reading, record: FileRecord, manifest: Manifest
) -> np.ndarray:
    arcs = read_attitude(reading).arcs
    spans = [(arc.et[0], arc.et[-1]) for arc in arcs]
    usable = [_unshadowed(spans, place, arc.et, record) for place, arc in enumerate(arcs)]
    et = np.concatenate([arc.et[rows] for arc, rows in zip(arcs, usable, strict=True)])
    given = np.concatenate([arc.quaternions[rows] for arc, rows in zip(arcs, usable, strict=True)])
    # A re-timed CK's ends can move by a rounding of the clock.
    stored = reading.kernels.quaternion(
        Time.from_et(et), f"{record.satellite}_TSCS", "GEI2000", gaps="nan"
    )
    angles_rad = _quaternions.angle_rad(_quaternions.between(given, stored))
    at_end = np.isin(et, np.ravel(spans))
    return np.degrees(angles_rad[~(at_end & np.isnan(angles_rad))]) * 3600
