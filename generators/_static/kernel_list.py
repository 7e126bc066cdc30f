"""The list of kernels that need no telemetry, for the shipped folder and for every tree."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tracers_frames._common.hashes import file_sha256, fingerprint
from tracers_frames._igrf.model import FieldModel
from tracers_frames._spice.kernel_files import shipped_folder
from tracers_frames.generators._frames import earth, satellite, standard
from tracers_frames.generators._frames.records import Frame, Origin
from tracers_frames.generators._frames.render import frame_kernel, write_origin
from tracers_frames.generators._mission import OTHER_SATELLITE, Mission, Satellite
from tracers_frames.generators._static.clocks import MODEL_CLOCK_START_ET, clock_kernel
from tracers_frames.generators._static.constants import (
    earth_constants,
    moon_constants,
    sun_constants,
)
from tracers_frames.generators._static.dipole import dipole_pointing
from tracers_frames.generators._static.instruments import instrument_kernel
from tracers_frames.generators._writers.ck import write_pointing
from tracers_frames.generators._writers.daf import new_kernel
from tracers_frames.generators._writers.provenance import GENERATOR, Provenance
from tracers_frames.generators._writers.text import TextKernelWriter

MODEL_CLOCK_KERNEL = "model_clock.tsc"
MAG_KERNEL = "mag.bc"
SC_KERNEL = "sc.tf"


@dataclass(frozen=True)
class StaticKernel:
    """`recipe` changes whenever the content would. A binary kernel's `write` needs the text
    kernels loaded, unless it `is_copy` of a shipped kernel."""

    name: str
    recipe: str
    write: Callable[[Path], object]
    is_copy: bool = False


def text_kernels(
    mission: Mission,
    mission_clocks: Mapping[str, int] | None = None,
    *,
    may_copy: bool = False,
    with_sc: bool = True,
) -> list[StaticKernel]:
    """`mission_clocks` holds the IDs of the SCLKs that replace ours, by satellite.

    With `may_copy`, the shipped kernels stand in where they were made from the same description.
    """
    source = Provenance("definitions", [(mission.label, "")])
    renderers: dict[str, Callable[[], TextKernelWriter]] = {
        "earth.tpc": earth_constants,
        "sun.tpc": sun_constants,
        "moon.tpc": moon_constants,
        MODEL_CLOCK_KERNEL: lambda: clock_kernel(
            "Clock of the model CKs", mission.model_clock_id, MODEL_CLOCK_START_ET, source
        ),
        "earth.tf": lambda: frame_kernel(
            "TRACERS Earth frames", earth.INTRODUCTION, earth.earth_frames(mission), source
        ),
    }
    for name, craft in mission.satellites.items():
        clock, stem = (mission_clocks or {}).get(name), name.lower()
        if clock is None:
            title = f"Stand-in clock for {name}"
            renderers[f"{stem}.tsc"] = partial(clock_kernel, title, craft.naif_id, 0.0, source)
        renderers[f"{stem}.tf"] = partial(_satellite_kernel, mission, craft, clock, source)
        renderers[f"{stem}.ti"] = partial(instrument_kernel, craft, source)
    if with_sc:
        clock = (mission_clocks or {}).get(OTHER_SATELLITE.name)
        if clock is None:
            title = "Stand-in clock for SC"
            renderers["sc.tsc"] = partial(
                clock_kernel, title, OTHER_SATELLITE.naif_id, MODEL_CLOCK_START_ET, source
            )
        renderers[SC_KERNEL] = partial(_other_satellite_kernel, mission, clock, source)
    renderers["standard.tf"] = lambda: frame_kernel(
        "ISO and Space Telescope frames that need no input",
        standard.INTRODUCTION,
        standard.shipped_frames(mission),
        source,
        state_every_basis=True,
    )
    if may_copy and not mission.overrides and not mission_clocks:
        return [
            _shipped(name, fingerprint((shipped_folder() / name).read_text("ascii")))
            for name in renderers
        ]
    writers = {name: render() for name, render in renderers.items()}
    return [StaticKernel(name, fingerprint(w.text()), w.write) for name, w in writers.items()]


def lunar_kernel(mission: Mission, ephemeris: str) -> StaticKernel:
    """The FK that is loaded last wherever NAIF's lunar PCK of that ephemeris is."""
    writer = frame_kernel(
        f"The ISO Moon frames on the {ephemeris} lunar PCK",
        ["Load this after standard.tf, and only together with NAIF's binary lunar PCK."],
        standard.lunar_pck_frames(mission, ephemeris),
        Provenance("definitions", [(mission.label, "")]),
        state_every_basis=True,
    )
    return StaticKernel(f"moon_{ephemeris.lower()}.tf", fingerprint(writer.text()), writer.write)


def binary_kernels(
    mission: Mission, model: FieldModel, *, may_copy: bool = False
) -> list[StaticKernel]:
    origins = [
        o for craft in mission.satellites.values() for o in satellite.satellite_origins(craft)
    ]
    origins += satellite.stack_origins(mission)
    places = [(origin.code, origin.position_km.tolist()) for origin in origins]
    source = Provenance("definitions", [(mission.label, "")])
    model_sha256 = file_sha256(model.path)
    kernels = [
        StaticKernel(
            MAG_KERNEL,
            fingerprint(GENERATOR, mission.ids[:2], model_sha256),
            partial(_write_dipole, mission=mission, model=model),
        ),
        StaticKernel(
            "structures.bsp",
            fingerprint(GENERATOR, mission.ids, places),
            partial(_write_structures, origins=origins, provenance=source),
        ),
    ]
    if may_copy and not mission.overrides:
        # The shipped CK's comments name the coefficients that it was made from.
        is_same_model = model_sha256.encode() in (shipped_folder() / MAG_KERNEL).read_bytes()
        return [_shipped(k.name, k.recipe) for k in kernels] if is_same_model else kernels
    return kernels


def all_frames(mission: Mission) -> list[Frame]:
    frames = earth.earth_frames(mission)
    for craft in mission.satellites.values():
        frames += satellite.satellite_frames(mission, craft, craft.naif_id)
    return frames + satellite.stack_frames(mission) + standard.shipped_frames(mission)


def dipole_provenance(model: FieldModel) -> Provenance:
    coefficients = (f"{model.name} coefficients", file_sha256(model.path))
    return Provenance("model: the centred dipole", [coefficients], model.name)


def _shipped(name: str, recipe: str) -> StaticKernel:
    return StaticKernel(name, recipe, partial(shutil.copyfile, shipped_folder() / name), True)


def _satellite_kernel(
    mission: Mission, craft: Satellite, clock: int | None, source: Provenance
) -> TextKernelWriter:
    frames = satellite.satellite_frames(mission, craft, clock or craft.naif_id)
    if craft.name == "TS1":
        frames += satellite.stack_frames(mission)
    bodies = {craft.name: craft.naif_id} | {f.name: f.code for f in frames if f.centre == f.name}
    title = f"TRACERS {craft.name} frames"
    return frame_kernel(title, satellite.introduction(craft), frames, source, bodies)


def _other_satellite_kernel(
    mission: Mission, clock: int | None, source: Provenance
) -> TextKernelWriter:
    craft = OTHER_SATELLITE
    frames = satellite.other_satellite_frames(mission, clock or craft.naif_id)
    bodies = {craft.name: craft.naif_id} | {f.name: f.code for f in frames if f.centre == f.name}
    title = "Frames of another mission's satellite"
    return frame_kernel(title, satellite.OTHER_INTRODUCTION, frames, source, bodies)


def _write_dipole(path: Path, mission: Mission, model: FieldModel) -> None:
    with new_kernel(path, "CK", "GEO to MAG", dipole_provenance(model)) as file:
        write_pointing(file, dipole_pointing(model, earth.mag_frame_id(mission)))


def _write_structures(path: Path, origins: Sequence[Origin], provenance: Provenance) -> None:
    with new_kernel(path, "SPK", "Origins of sensors and thrusters", provenance) as file:
        for origin in origins:
            write_origin(file, origin)
