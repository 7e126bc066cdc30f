"""Write the frames of a user's file into a kernel tree."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import spiceypy

from tracers_frames import telescope
from tracers_frames._common.errors import (
    DegenerateGeometryError,
    InputError,
    suggestion,
)
from tracers_frames._common.hashes import fingerprint
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import PathLike
from tracers_frames._exact.transforms import rotations
from tracers_frames._kernel_set import KernelSet, chain_of, furnished
from tracers_frames._spice.chains import TOO_DEEP
from tracers_frames.generators._define import iso_systems, own_types, telescope_systems
from tracers_frames.generators._define.entry import FrameDeclaration
from tracers_frames.generators._define.iso_velocities import warn_of_mixed_velocities
from tracers_frames.generators._define.origins import with_origin
from tracers_frames.generators._define.system import System
from tracers_frames.generators._define.vehicles import make_vehicle
from tracers_frames.generators._define.workspace import Workspace, code_of, name_fault
from tracers_frames.generators._frames.standard import DOCKING_NAMES
from tracers_frames.generators._settings import Settings, read_toml
from tracers_frames.generators._static.kernel_list import all_frames
from tracers_frames.generators._tree.base_kernels import Supplied, add_base_kernels
from tracers_frames.generators._tree.build import BuildResult, finish
from tracers_frames.generators._tree.draft import open_draft
from tracers_frames.generators._tree.field import refresh_fields
from tracers_frames.generators._tree.manifest import InputRecord
from tracers_frames.generators._writers.provenance import Provenance

FORMAT_VERSION = 1
SYSTEMS = iso_systems.SYSTEMS | telescope_systems.SYSTEMS
MAX_TAG_LENGTH = 8
MAX_FRAMES = 300
_log = logging.getLogger("tracers_frames")


def define(
    definitions: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    name: str | None = None,
    mission: PathLike | None = None,
    lunar_pck: PathLike | None = None,
) -> BuildResult:
    """Do what `tracers-frames define` does, from a TOML file or from the same content as a dict.

    In the tree, these frames replace any that were defined under the same `name`, which defaults
    to the file's own. A dict's relative paths start at the working directory.

    `out` is the tree to make or add to. Each key names its unit, as in `height_km`. The result
    holds the tree's meta-kernel, its version and the files added.

    A mistake raises `InputError` with its table and key: an unknown or missing key, a name that is
    taken or over 26 characters, frames that depend on each other in a cycle, a matrix that is no
    rotation, or mounting axes that do not span three dimensions.

    Here a launch pad is defined, and a point 2 km above it is found as latitude (deg), longitude
    (deg) and height (km):

    >>> pad = {"longitude_deg": 100, "latitude_deg": 41, "height_km": 1, "azimuth_deg": 97}
    >>> tree = generators.define({"frames": {"LV_ISO_LAUNCH": pad}}, "launch")
    >>> with tf.KernelSet(tree.meta_kernel) as kernels:
    ...     place_km = kernels.transform_points([0, 2, 0], None, "LV_ISO_LAUNCH", "GEO")
    >>> coordinates.to_geodetic(place_km).round(6)
    array([ 41., 100.,   3.])
    """
    path = None if isinstance(definitions, Mapping) else Path(definitions).expanduser()
    top = Settings(read_toml(path) if path else definitions, str(path or "the definitions"))
    top.require_version(FORMAT_VERSION)
    frames, vehicles, mountings = (
        _by_upper_name(top, key) for key in ("frames", "vehicles", "mountings")
    )
    top.finish()
    if not 0 < len(frames) + len(vehicles) + len(mountings) <= MAX_FRAMES:
        top.refuse(
            "frames", f"must hold from 1 to {MAX_FRAMES} tables such as [frames.LV_ISO_LAUNCH]"
        )
    key = re.sub(r"[^a-z0-9]+", "_", (name or (path.stem if path else "frames")).lower())[:24]
    supplied = Supplied.of({}, mission=mission, lunar_pck=lunar_pck)

    with open_draft(Path(out)) as draft:
        basis = add_base_kernels(draft, supplied)
        files = draft.manifest.files
        old = [(n, f) for n, f in enumerate(files) if f.role.startswith("user_") and f.key == key]
        files[:] = [file for n, file in enumerate(files) if n not in dict(old)]
        with draft.kernels() as base:
            space = Workspace(draft, basis.mission, path.parent if path else Path(), base)
            _work_out(space, top, frames, vehicles, mountings)
            if path:
                space.inputs.insert(0, InputRecord.of(path, "user_frames", "TOML"))
            _store(space, key, old)
        refresh_fields(draft, basis)
        return finish(draft)


def _by_upper_name(top: Settings, key: str) -> dict[str, Settings]:
    tables: dict[str, Settings] = {}
    for name, table in top.tables(key).items():
        if fault := name_fault(name.upper()):
            table.refuse("", fault)
        if tables.setdefault(name.upper(), table) is not table:
            table.refuse("", "is a name that is taken by another table here. Names ignore case")
    return tables


def _work_out(
    space: Workspace,
    top: Settings,
    frames: dict[str, Settings],
    vehicles: dict[str, Settings],
    mountings: dict[str, Settings],
) -> None:
    overridable = {
        frame.name: frame.code
        for frame in all_frames(space.mission)
        if frame.basis in ("guessed", "mapped")
    }
    for name, settings in frames.items():
        if space.has_frame(name) and name not in (*overridable, *DOCKING_NAMES):
            settings.refuse("", "is a name that is taken. Choose another, or put a tag in front")
        code = overridable.get(name) or settings.integer("id", code_of(name))
        space.makers["frame", name] = partial(_make_frame, space, name, code, settings)
    for name, settings in vehicles.items():
        space.makers["vehicle", name] = partial(make_vehicle, space, name, settings)
    for kind, name in list(space.makers):
        space.make(kind, name, top)
    for name, settings in mountings.items():
        space.pool_values |= _mounting_values(name, settings)

    codes = [frame.code for frame in space.frames.values()]
    with furnished(space.base):
        for name, settings in frames.items():
            code = space.frames[name].code
            if not code or codes.count(code) > 1 or spiceypy.frmnam(code) not in ("", name):
                settings.refuse("id", f"is {code}, which is taken. Set another")
    with space.kernels(top) as kernels:
        for name, settings in frames.items():
            _try_out(kernels, name, settings)
        warn_of_mixed_velocities(space, kernels)


def _make_frame(space: Workspace, name: str, code: int, settings: Settings) -> None:
    tag, system = _system_of(name, settings)
    entry = FrameDeclaration(
        space,
        settings,
        name,
        code,
        tag,
        settings.text("description", "") or system.summary,
        system.basis,
    )
    try:
        frame = space.frames[name] = with_origin(entry, system.build(entry))
    except InputError as error:
        if str(error).startswith(f"{settings.source}:"):
            raise
        settings.refuse("", f"is refused. {error}")
    if "freeze" in settings:
        frozen = entry.frozen(name, entry.et("freeze"))
        space.frames[name] = replace(frozen, centre=frame.centre, notes=frame.notes + frozen.notes)
        space.pointings[:] = [pointing for pointing in space.pointings if pointing.ck_id != code]
    settings.finish()


def _system_of(name: str, settings: Settings) -> tuple[str, System]:
    if "type" in settings:
        return "", own_types.TYPES[settings.choice("type", own_types.TYPES)]
    parts = re.fullmatch(r"(?:(\w+)_)?((?:ISO|ST)_\w+)", name)
    system = re.sub(r"^ST_S\d+$", "ST_S#", parts[2]) if parts else ""
    if not parts or system not in SYSTEMS:
        hint = suggestion(system, SYSTEMS)
        settings.refuse(
            "type",
            f"is missing, and the name ends in no ISO_ or ST_ system.{hint} The types are "
            f"{', '.join(own_types.TYPES)}",
        )
    tag = parts[1] or ""
    if len(tag) > MAX_TAG_LENGTH:
        settings.refuse("", f"is too long: its tag {tag} may have {MAX_TAG_LENGTH} characters")
    if not tag and system.startswith("ISO_"):
        settings.refuse("", f"needs a tag for its vehicle or site, as in LV_{name}")
    return tag, SYSTEMS[system]


def _mounting_values(name: str, settings: Settings) -> dict[str, Any]:
    axes = settings.array("axes", (-1, 3))
    settings.finish()
    if len(name) > 16:
        settings.refuse("", "is too long: a mounting's name may have 16 characters")
    try:
        return {
            f"MOUNTING_{name}_AXES": axes,
            f"MOUNTING_{name}_PINV": telescope.pseudo_inverse(axes).T,
        }
    except InputError as error:
        settings.refuse("axes", f"is refused. {error}")


def _try_out(kernels: KernelSet, name: str, settings: Settings) -> None:
    """Have SPICE evaluate the frame, so that what it cannot do is refused now and not at use."""
    chain = chain_of(kernels, name)
    if not (windows := chain.windows) and any(TOO_DEEP in text for text in chain.obstacles):
        settings.refuse(
            "", "rests on too many dynamic frames; SPICE nests only two. Freeze or tabulate one"
        )
    if not windows:
        _log.info(
            "%s has no data yet; it works once the kernels that it rests on are loaded.", name
        )
        return
    start_et, stop_et = windows.bounds[np.argmax(windows.stops - windows.starts)]
    time = Time.from_et(np.linspace(start_et, stop_et, 19)[1:-1])
    with furnished(kernels, "nan") as request:
        request.is_quiet = True  # The times are ours, so a warning about them would only mislead.
        ends = request.catalog.frame(name), request.catalog.frame("J2000")
        try:
            if np.isnan(rotations(request, time, *ends)).all():
                rotations(replace(request, gaps="raise"), time, *ends)
        except DegenerateGeometryError:
            settings.refuse("", "is undefined: its two vectors are parallel. Choose others")


def _store(space: Workspace, key: str, old: list) -> None:
    draft = space.draft
    inputs = [record.citation for record in space.inputs]
    quality = space.lowest_quality
    provenance = Provenance(
        f"definitions; tables are {quality} at worst" if quality else "definitions", inputs
    )
    tables = [(o.code, o.centre, o.frame, o.position_km.tolist()) for o in space.origins]
    arrays = [arc.content for _, _, arc in space.arcs] + [
        (p.et, p.quaternions) for p in space.pointings
    ]
    recipe = fingerprint(
        space.text(provenance).text(), tables, *(array for content in arrays for array in content)
    )
    if old and old[0][1].recipe == recipe:
        for place, record in old:
            draft.manifest.files.insert(place, record)
        return
    if dropped := sorted(set(draft.manifest.user_frames.get(key, [])) - set(space.frames)):
        _log.warning(
            "this replaces the tree's earlier %s, so %s are no longer defined.",
            key,
            ", ".join(dropped),
        )
    draft.manifest.user_frames[key] = list(space.frames)
    for record in space.inputs:
        draft.add_input(record)
    for path in space.write(lambda suffix: draft.stage(f"user_{key}{suffix}"), provenance):
        role = "user_frames" if path.suffix == ".tf" else "user_tables"
        draft.add(path, role, key=key, recipe=recipe, inputs=[sha256 for _, sha256 in inputs])
