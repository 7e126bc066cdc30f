"""The part of a tree that needs no telemetry. A tree remembers its mission file, IGRF file
and clocks, so that a daily build need not repeat them."""

import logging
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np
import spiceypy

from tracers_frames._common.errors import InputError
from tracers_frames._common.hashes import file_sha256, fingerprint
from tracers_frames._common.quaternions import angle_rad, between
from tracers_frames._common.text_kernel import read_text_kernel
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import PathLike
from tracers_frames._common.windows import ALWAYS, NEVER, Windows
from tracers_frames._igrf.model import FieldModel, default_coefficient_file, load_field_model
from tracers_frames._kernel_set import furnished
from tracers_frames._spice import pool
from tracers_frames._spice.kernel_files import (
    LUNAR_PCK_IDS,
    KernelFile,
    inspect_kernel,
    naif_kernels,
)
from tracers_frames.generators._mission import OTHER_SATELLITE, Mission, load_mission, mission_from
from tracers_frames.generators._static import kernel_list
from tracers_frames.generators._tree import naif
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import InputRecord

# From the start of NAIF's high-precision Earth orientation to past the end of IGRF-14.
_USUAL_YEARS = (2000, 2031)


@dataclass(frozen=True)
class Supplied:
    """The optional files that replace or add to the shipped definitions."""

    mission: Path | None = None
    igrf: Path | None = None
    earth_orientation: Path | None = None
    lunar_pck: Path | None = None
    clocks: Mapping[str, Path] = field(default_factory=dict)

    @classmethod
    def of(cls, clocks: Mapping[str, Path], **paths: PathLike | None) -> "Supplied":
        given = {key: Path(path).expanduser() for key, path in paths.items() if path}
        return cls(clocks=clocks, **given)


@dataclass(frozen=True)
class BaseKernels:
    """`stale_field` is where the field CKs of earlier versions no longer hold."""

    mission: Mission
    model: FieldModel
    stale_field: Windows
    new_clocks: list[str]


def add_base_kernels(draft: Draft, supplied: Supplied) -> BaseKernels:
    mission = _choose_mission(draft, supplied.mission)
    model, stale_field = _choose_model(draft, supplied.igrf)
    _copy(draft, "leap_seconds", "leap_seconds.tls", naif_kernels()["leap_seconds"])
    cover_years(draft, NEVER)
    stale_field |= _update_prediction(draft) | _update_earth_orientation(
        draft, supplied.earth_orientation
    )
    new_clocks = [
        name for name, path in supplied.clocks.items() if _add_clock(draft, mission, name, path)
    ]

    _add_definitions(
        draft, mission, draft.manifest.find("definitions", kernel_list.SC_KERNEL) is not None
    )
    for kernel in kernel_list.binary_kernels(mission, model, may_copy=True):
        write = kernel.write if kernel.is_copy else partial(_write_with_kernels, draft, kernel)
        _ensure(draft, "tables", kernel.name, kernel.recipe, write, key=kernel.name)
    _note_earth_jump(draft)
    if supplied.lunar_pck:
        _add_lunar_pck(draft, mission, supplied.lunar_pck)
    return BaseKernels(mission, model, stale_field, new_clocks)


def add_other_satellite(draft: Draft, mission: Mission) -> None:
    """Define SC. Other trees leave it out, since a user's frame file may have taken the name."""
    craft = OTHER_SATELLITE
    if draft.manifest.find("definitions", kernel_list.SC_KERNEL) is None:
        if draft.manifest.of_role("user_frames"):
            with draft.kernels() as kernels, furnished(kernels):
                names = [*pool.variable("NAIF_BODY_NAME"), *kernels.frames()]
            if taken := {craft.name, *map(craft.frame, craft.frame_ids)}.intersection(names):
                raise InputError(
                    f"A frame file in {draft.root} has taken the name {min(taken)}. Build SC into "
                    "another folder."
                )
        if {craft.naif_id, *craft.frame_ids.values()} & set(mission.ids):
            raise InputError(f"The mission file has taken SC's ID, {craft.naif_id}. Change it.")
        _add_definitions(draft, mission, with_sc=True)


def _add_definitions(draft: Draft, mission: Mission, with_sc: bool) -> None:
    texts = kernel_list.text_kernels(mission, draft.manifest.clocks, may_copy=True, with_sc=with_sc)
    for record in draft.manifest.of_role("definitions"):
        if record.key not in [kernel.name for kernel in texts]:
            draft.remove(record)
    for kernel in texts:
        _ensure(draft, "definitions", kernel.name, kernel.recipe, kernel.write, key=kernel.name)


def cover_years(draft: Draft, needed: Windows) -> None:
    """Make the Sun, the Moon and Earth's orientation span whole years around `needed`."""
    years = [*(draft.manifest.years or _USUAL_YEARS)]
    if needed:
        first, last = (int(et_to_text(et)[:4]) for et in needed.ends)
        years += [first, min(last + 1, 2199)]
    draft.manifest.years = [min(years), max(years)]
    span = Windows(Time([f"{year}-01-01" for year in draft.manifest.years]).et + [-86400, 0])
    sources = naif_kernels()
    _ensure(
        draft,
        "planets",
        "de440_cut.bsp",
        fingerprint(span.bounds),
        partial(naif.cut, sources["planets"], span=span),
    )
    parts = {"earth_predicted": span}
    if min(years) < _USUAL_YEARS[0]:
        parts["earth_historical"] = span & Windows([-1e12, 86400.0])
    for role, part in parts.items():
        cut = partial(naif.cut, sources[role], span=part)
        _ensure(draft, role, f"{role}_cut.bpc", fingerprint(part.bounds), cut)


def _write_with_kernels(draft: Draft, kernel: kernel_list.StaticKernel, path: Path) -> None:
    with draft.kernels() as kernels, furnished(kernels):
        kernel.write(path)


def _update_prediction(draft: Draft) -> Windows:
    """Take in a newer long-term prediction, and return the times that rest on it."""
    old, installed = draft.manifest.find("earth_predicted"), naif_kernels()["earth_predicted"]
    assert old is not None
    held = draft.path_of(old)
    if (
        old in draft.added
        or naif.last_measurement(installed) < naif.last_measurement(held)
        or naif.is_cut_from(held, installed)
    ):
        return NEVER
    staged = draft.stage("earth_predicted_cut.bpc")
    coverage = naif.cut(installed, staged, old.windows)
    draft.add(staged, old.role, replaces=old, coverage=coverage, recipe=old.recipe)
    recent = draft.manifest.find("earth_recent")
    return coverage - naif.coverage_of(draft.path_of(recent)) if recent else coverage


def _ensure(
    draft: Draft, role: str, name: str, recipe: str, write: Callable[[Path], object], key: str = ""
) -> bool:
    """Write a file unless the tree has it by the same recipe, and tell whether it was written."""
    old = draft.manifest.find(role, key)
    if old is not None and old.recipe == recipe:
        return False
    staged = draft.stage(name)
    coverage = write(staged)
    covered = coverage if isinstance(coverage, Windows) else None
    draft.add(staged, role, replaces=old, coverage=covered, key=key, recipe=recipe)
    return True


def _copy(draft: Draft, role: str, name: str, source: Path, key: str = "") -> bool:
    installed = source in naif_kernels().values()
    sha256 = _installed_sha256(inspect_kernel(source)) if installed else file_sha256(source)
    copied = _ensure(draft, role, name, sha256, partial(shutil.copyfile, source), key)
    if copied and not installed and source != default_coefficient_file():
        draft.added[-1].inputs = [sha256]
        draft.add_input(InputRecord(str(source.absolute()), sha256, role, Path(name).suffix[1:]))
    return copied


@cache
def _installed_sha256(kernel: KernelFile) -> str:
    return file_sha256(kernel.path)


def _choose_mission(draft: Draft, path: Path | None) -> Mission:
    manifest = draft.manifest
    remembered = mission_from(manifest.mission, f"the mission description of {draft.root}")
    mission = load_mission(path) if path else remembered
    if manifest.version and mission.ids != remembered.ids:
        raise InputError(
            f"{path} has other IDs than the kernels in {draft.root}. Build into a new folder."
        )
    if path and mission.overrides != manifest.mission:
        draft.add_input(InputRecord.of(path, "mission", "TOML"))
    manifest.mission = dict(mission.overrides)
    return mission


def _choose_model(draft: Draft, path: Path | None) -> tuple[FieldModel, Windows]:
    old = draft.manifest.find("igrf")
    source = path or (draft.path_of(old) if old else default_coefficient_file())
    model = load_field_model(source)
    draft.manifest.igrf = model.name
    return model, ALWAYS if _copy(draft, "igrf", "igrf.shc", source) else NEVER


def _update_earth_orientation(draft: Draft, supplied: Path | None) -> Windows:
    """Take in newer data, and return the times whose orientation may have changed."""
    manifest, installed = draft.manifest, naif_kernels()["earth_recent"]

    def measured_until(role: str) -> str:
        record = manifest.find(role)
        return naif.last_measurement(draft.path_of(record)) if record else ""

    stale, held, newest = NEVER, measured_until("earth_recent"), naif.last_measurement(installed)
    if newest > held or manifest.find("earth_recent") is None:
        _copy(draft, "earth_recent", "earth_high_prec.bpc", installed)
        # NAIF also revises the last weeks before its last datum.
        stale = Windows([float(Time(held).et) - 30 * 86400, 1e12]) if held else ALWAYS
        if "" < measured_until("earth_supplied") < newest:
            draft.remove(manifest.find("earth_supplied"))
            stale = ALWAYS
    if supplied is not None:
        if naif.pck_class_ids(supplied) != {naif.EARTH_PCK_ID}:
            raise InputError(f"{supplied} does not hold ITRF93. Give one of NAIF's earth_*.bpc.")
        if (
            ""
            < (supplied_until := naif.last_measurement(supplied))
            < measured_until("earth_recent")
        ):
            logging.getLogger("tracers_frames").warning(
                "%s is measured until %s, but outranks the tree's Earth orientation, which is "
                "measured until %s. Leave out --earth-orientation unless that is meant.",
                *(supplied, supplied_until, measured_until("earth_recent")),
            )
        if _copy(draft, "earth_supplied", "earth_supplied.bpc", supplied):
            stale = ALWAYS
    until = measured_until("earth_supplied") or measured_until("earth_recent") or "1962-01-01"
    manifest.earth_orientation = {"measured_until": until, "update": naif.UPDATE_ADVICE}
    return stale


def _note_earth_jump(draft: Draft) -> None:
    manifest = draft.manifest
    precise = filter(None, map(manifest.find, ("earth_recent", "earth_supplied")))
    end_et = max(naif.coverage_of(draft.path_of(record)).stops[-1] for record in precise)
    with draft.kernels() as kernels, furnished(kernels):
        # Straight from SPICE, since the runtime would itself warn of the jump.
        sides = [spiceypy.m2q(spiceypy.pxform("ITRF93", "J2000", end_et + s)) for s in (0, 1e-6)]
    if (jump_arcsec := np.degrees(angle_rad(between(*sides))) * 3600) > 0.01:
        manifest.earth_orientation |= {
            "precise_until": et_to_text(end_et),
            "jump": (
                f"GEO jumps by {jump_arcsec:.3g} arcsec at {et_to_text(end_et, 0)} UTC, where the "
                "high-precision Earth orientation ends and a long-term prediction takes over."
            ),
        }


def _add_clock(draft: Draft, mission: Mission, satellite: str, path: Path) -> bool:
    text = read_text_kernel(path) if inspect_kernel(path).kind == "text" else None
    if text and text.traps:
        raise InputError(text.traps[0])
    prefix = "SCLK_DATA_TYPE_"
    ids = [-int(n[len(prefix) :]) for n in (text.variables if text else ()) if n.startswith(prefix)]
    naif_id = mission.satellite(satellite).naif_id
    ids = [naif_id] if naif_id in ids else ids
    if len(ids) != 1:
        raise InputError(f"{path} defines {len(ids)} clocks. Give {satellite}'s own SCLK kernel.")
    clocks = {
        name: craft.naif_id for name, craft in mission.satellites.items()
    } | draft.manifest.clocks
    if ids[0] in (mission.model_clock_id, *(c for name, c in clocks.items() if name != satellite)):
        raise InputError(
            f"{path} defines the clock {ids[0]}, which is not {satellite}'s. Give its own."
        )
    draft.manifest.clocks[satellite] = ids[0]
    return _copy(draft, "clock", f"{satellite.lower()}_mission.tsc", path, key=satellite)


def _add_lunar_pck(draft: Draft, mission: Mission, path: Path) -> None:
    ephemerides = [name for name, code in LUNAR_PCK_IDS.items() if code in naif.pck_class_ids(path)]
    if not ephemerides:
        raise InputError(
            f"{path} is not NAIF's lunar PCK for DE421 or DE440. Give moon_pa_de440*.bpc."
        )
    _copy(draft, "lunar", "moon_pa.bpc", path, key="pck")
    kernel = kernel_list.lunar_kernel(mission, ephemerides[-1])
    _ensure(draft, "lunar", kernel.name, kernel.recipe, kernel.write, key="fk")
