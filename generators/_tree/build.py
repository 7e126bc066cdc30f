"""Make or extend a kernel tree from orbit and attitude files."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.keywords import refuse_unknown
from tracers_frames._common.mission import OTHER_MISSION, satellite_name
from tracers_frames._common.spans import checked_span
from tracers_frames._common.time.time import FIRST_ET, LAST_ET, Time
from tracers_frames._common.types import PathLike
from tracers_frames._common.windows import ALWAYS, NEVER, Windows
from tracers_frames._kernel_set import chain_of
from tracers_frames._spice.kernel_files import MAX_BINARY_KERNELS
from tracers_frames.generators._inputs.reading import InputOptions, Reading, outside_span
from tracers_frames.generators._inputs.recognise import (
    owners_of,
    read_attitude,
    read_orbit,
    require_variables,
)
from tracers_frames.generators._mission import Mission
from tracers_frames.generators._tree import attitude as attitudes
from tracers_frames.generators._tree import orbits
from tracers_frames.generators._tree.base_kernels import (
    Supplied,
    add_base_kernels,
    add_other_satellite,
    cover_years,
)
from tracers_frames.generators._tree.draft import Draft, open_draft
from tracers_frames.generators._tree.edges import keep_edges
from tracers_frames.generators._tree.field import refresh_fields
from tracers_frames.generators._tree.nominal_spin import SpinAxis, write_nominal_spin
from tracers_frames.generators._tree.records import ORBITS_FOR_PHASE
from tracers_frames.generators._tree.text_copies import write_text_copy

Inputs = (
    Mapping[str, PathLike | Iterable[PathLike]]
    | Iterable[tuple[str | None, PathLike] | PathLike]
    | PathLike
)
Progress = Callable[[float, float], None]
_MANY_KERNELS = 1000
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class BuildResult:
    """What `build` or `compact` left in a tree.

    - `meta_kernel`: the path of the meta-kernel, which `KernelSet` or SPICE's `furnsh` loads.
    - `version`: the tree's version, counted from 1.
    - `added`: the paths of the new files. It is empty if nothing changed.
    """

    meta_kernel: Path
    version: int
    added: tuple[Path, ...]


class _Stages:
    """One rising count of progress, over stages that each count in their own way."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        self.progress, self.total, self.begun, self._done = progress, max(total, 1), 0, 0.0

    def next(self, count: int = 1) -> Progress:
        first, self.begun = self.begun, self.begun + count

        def report(done: float, total: float) -> None:
            self._done = max(self._done, first + count * min(done / (total or 1), 1))
            if self.progress:
                self.progress(self._done, self.total)

        report(0, 1)
        return report


def build(
    out: PathLike,
    *,
    ephemeris: Inputs = (),
    attitude: Inputs = (),
    nominal_spin: Mapping[str, Any] | Iterable[str] = (),
    start: Any = None,
    stop: Any = None,
    mission: PathLike | None = None,
    igrf: PathLike | None = None,
    sclk: Mapping[str, PathLike] | None = None,
    earth_orientation: PathLike | None = None,
    lunar_pck: PathLike | None = None,
    text: bool = False,
    progress: Progress | None = None,
    **conventions: Any,
) -> BuildResult:
    """Make the kernel tree `out`, or extend it, from orbit and attitude files.

    Each argument is the option of that name of `tracers-frames build`. `ephemeris` and `attitude`
    map TS1, TS2 or SC to a file or several. Files that name their satellite need no mapping.
    `nominal_spin` lists satellites, or maps each to its axis.
    `conventions` are the remaining options, such as `quaternion_order="scalar-last"`, `max_step_s`
    or `tle_reach_days`.

    >>> inputs = {"ephemeris": {"TS2": "orbit.csv"}, "attitude": {"TS2": "attitude.csv"}}
    >>> tree = generators.build("mine", **inputs)
    >>> tree.meta_kernel.name, tree.version
    ('tracers.tm', 1)
    >>> generators.build("mine", **inputs).added  # The same inputs change nothing.
    ()
    """
    options = input_options(conventions)
    wanted = checked_span(start, stop, may_be_instant=False)
    spins = spin_axes(nominal_spin)
    orbit_inputs, attitude_inputs = input_pairs(ephemeris), input_pairs(attitude)
    require_variables((path for _, path in (*orbit_inputs, *attitude_inputs)), options)
    clocks = {satellite_name(name): Path(path) for name, path in (sclk or {}).items()}
    supplied = Supplied.of(
        clocks, mission=mission, igrf=igrf, earth_orientation=earth_orientation, lunar_pck=lunar_pck
    )

    with open_draft(Path(out)) as draft, ExitStack() as stack:
        old_attitude = draft.manifest.of_role("attitude")
        before = stack.enter_context(draft.kernels()) if clocks and old_attitude else None
        basis = add_base_kernels(draft, supplied)
        orbit_files = _by_satellite(orbit_inputs, basis.mission)
        attitude_files = _by_satellite(attitude_inputs, basis.mission)
        if OTHER_MISSION in (*orbit_files, *attitude_files):
            add_other_satellite(draft, basis.mission)
        if before is not None:
            with draft.kernels() as after:
                for record in (f for f in old_attitude if f.satellite in basis.new_clocks):
                    attitudes.retime_attitude(draft, before, after, record)

        # Each file is a stage, and so is the field along each orbit.
        orbit_count = sum(map(len, orbit_files.values()))
        stages = _Stages(progress, 2 * orbit_count + sum(map(len, attitude_files.values())))
        orbit_spans = {
            name: _add_orbits(draft, basis.mission, name, paths, options, wanted, stages)
            for name, paths in orbit_files.items()
        }
        attitude_spans = {
            name: _add_attitude(draft, basis.mission, name, paths, options, wanted, stages)
            for name, paths in attitude_files.items()
        }
        for name, axis in spins.items():
            axis = replace(axis, orbit=None) if name in orbit_spans else axis
            spun = _spin_span(draft, name, axis, orbit_spans.get(name), wanted)
            write_nominal_spin(draft, basis.mission.satellite(name), axis, spun, basis.model)
            attitude_spans[name] = attitude_spans.get(name, NEVER) | spun
        for name, given in attitude_spans.items():
            _seams(draft, basis.mission, name, "attitude", given)
        span = Windows.union([*orbit_spans.values(), *attitude_spans.values()])
        cover_years(draft, span)
        refresh_fields(draft, basis, stages.next(stages.total - stages.begun))
        if text:
            paths = [
                p
                for files in (orbit_files, attitude_files)
                for given in files.values()
                for p in given
            ]
            _add_text(draft, {file_sha256(path) for path in paths}, span)
        _note_predicted_earth(draft, span)
        stages.next(0)
        return finish(draft)


def finish(draft: Draft) -> BuildResult:
    if draft.commit() and draft.binary_count > _MANY_KERNELS:
        _log.warning(
            "%s has %d binary kernels, which are slow to load; SPICE's limit is %d. Run "
            "`tracers-frames compact %s`.",
            *(draft.root, draft.binary_count, MAX_BINARY_KERNELS, draft.root),
        )
    added = tuple(draft.root / record.path for record in draft.added)
    return BuildResult(draft.meta_kernel, draft.manifest.version, added)


def _add_orbits(
    draft: Draft,
    mission: Mission,
    name: str,
    paths: list[Path],
    options: InputOptions,
    wanted: Windows,
    stages: _Stages,
) -> Windows:
    craft, files = mission.satellite(name), []
    with draft.kernels() as kernels:
        for path in paths:
            stages.next()
            files += read_orbit(
                Reading(path, mission, craft, options, kernels, draft.staging, wanted)
            )
        plans = orbits.plan_orbits(draft, craft, files, options, wanted)
        for plan in plans:
            orbits.write_orbit(draft, kernels, craft, plan, options)
    span = Windows.union(plan.span for plan in plans)
    if not span:
        whole = (plan.span for plan in orbits.plan_orbits(draft, craft, files, options, ALWAYS))
        raise outside_span(paths[0], Windows.union(whole), wanted)
    span |= _seams(draft, mission, name, "orbit", span)
    if len(span) > 1:
        _log.info("%s's orbit has holes. It covers %s UTC.", name, describe_windows(span))
    return span


def _add_attitude(
    draft: Draft,
    mission: Mission,
    name: str,
    paths: list[Path],
    options: InputOptions,
    wanted: Windows,
    stages: _Stages,
) -> Windows:
    craft, span, whole = mission.satellite(name), NEVER, NEVER
    # Phases from the Sun need the orbit; the latest kernels are the ones likely to hold it.
    with draft.kernels(draft.manifest.of_role("orbit", name)[-ORBITS_FOR_PHASE:]) as kernels:
        for path in paths:
            progress = stages.next()
            for source in read_attitude(
                Reading(path, mission, craft, options, kernels, draft.staging, wanted)
            ):
                count = len(draft.added)
                span |= attitudes.write_attitude(
                    draft, kernels, craft, source, options, wanted, progress
                )
                for added in draft.added[count:]:
                    keep_edges(draft, added, source, wanted)
                whole |= Windows([(arc.start_et, arc.stop_et) for arc in source.arcs])
    if not span:
        raise outside_span(paths[0], whole, wanted)
    return span


def _seams(draft: Draft, mission: Mission, name: str, role: str, given: Windows) -> Windows:
    if sum(len(file.originals) for file in draft.manifest.of_role(role, name)) < 2:
        return NEVER
    from tracers_frames.generators._tree.seams import join_files  # A first build needs none.

    return join_files(draft, mission, name, role, given)


def _spin_span(
    draft: Draft, name: str, axis: SpinAxis, new_orbit: Windows | None, wanted: Windows
) -> Windows:
    stored = Windows.union(record.windows for record in draft.manifest.of_role("orbit", name))
    is_bounded = wanted.starts[0] > FIRST_ET and wanted.stops[0] < LAST_ET
    span = new_orbit or (stored & wanted) or (wanted if is_bounded else NEVER)
    if not span and axis.orbit:
        span = chain_of(axis.orbit, name).windows & wanted
    if not span:
        raise InputError(
            f"The nominal spin of {name} needs a time span: give --ephemeris {name}=FILE, or "
            "--start and --stop."
        )
    return span


def _add_text(draft: Draft, input_hashes: set[str], span: Windows) -> None:
    """Copy the CKs that this build's inputs made, now or before; with no inputs, every CK."""
    for record in [f for f in draft.manifest.kernels if f.path.endswith(".bc")]:
        is_ours = input_hashes & set(record.inputs) or (not record.inputs and record.windows & span)
        if is_ours or not span or record.role == "tables":
            write_text_copy(draft, record)


def _note_predicted_earth(draft: Draft, span: Windows) -> None:
    earth = draft.manifest.earth_orientation
    if draft.added and span and span.stops[-1] > Time(earth["measured_until"]).et:
        _log.info(
            "Earth orientation is predicted after %s. %s", earth["measured_until"], earth["update"]
        )
    if (
        draft.added
        and span
        and "jump" in earth
        and span.stops[-1] > Time(earth["precise_until"]).et
    ):
        _log.warning("%s", earth["jump"])


def input_options(conventions: Mapping[str, Any]) -> InputOptions:
    known = [field.name for field in fields(InputOptions)]
    refuse_unknown("build", conventions, known)
    return InputOptions(**conventions)


def spin_axes(nominal_spin: Mapping[str, Any] | Iterable[str]) -> dict[str, SpinAxis]:
    if not isinstance(nominal_spin, Mapping):
        nominal_spin = dict.fromkeys(
            [nominal_spin] if isinstance(nominal_spin, str) else nominal_spin
        )
    if OTHER_MISSION in map(satellite_name, nominal_spin):
        raise InputError("SC has no nominal spin. Give its attitude: --attitude SC=FILE.")
    return {satellite_name(name): SpinAxis.parse(axis) for name, axis in nominal_spin.items()}


def input_pairs(inputs: Inputs) -> list[tuple[str | None, Path]]:
    given: Any = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    items = [
        (None, each) if isinstance(each, str | os.PathLike) else each
        for each in (given.items() if isinstance(given, Mapping) else given)
    ]
    pairs = [
        (None if name is None else satellite_name(name), Path(path).expanduser())
        for name, paths in items
        for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]
    for _, path in pairs:
        if not path.is_file():
            raise InputError(f"{path} is not a file. Check the path.")
    return pairs


def _by_satellite(pairs: list[tuple[str | None, Path]], mission: Mission) -> dict[str, list[Path]]:
    grouped: dict[str, list[Path]] = {}
    for name, path in pairs:
        for owner in [name] if name else owners_of(path, mission):
            grouped.setdefault(owner, []).append(path)
    return grouped
