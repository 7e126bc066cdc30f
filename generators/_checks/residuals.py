"""A tree's orbit, field and attitude against what they were made from, where they are in force."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common.errors import TracersFramesError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.mission import EVERY_SATELLITE
from tracers_frames._common.text_kernel import read_text_kernel
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import NEVER, Windows, widened
from tracers_frames._data.element_sets import ElementSet
from tracers_frames._igrf.model import load_field_model
from tracers_frames._kernel_set import KernelSet, furnished, kernel_set_of
from tracers_frames._spice.kernel_files import LoadList, inspect_kernel, naif_files, sc_files
from tracers_frames._spice.segments import Segment, read_segments, segment_windows
from tracers_frames.generators._arcs import OrbitArc
from tracers_frames.generators._checks import expectations, judging
from tracers_frames.generators._checks.expectations import (
    EDGE_S,
    Expectation,
    inside,
    probes_in,
    record_et,
)
from tracers_frames.generators._checks.judging import Fault
from tracers_frames.generators._checks.report import ValidationReport
from tracers_frames.generators._checks.seams import (
    across_step,
    showing_through,
    split_at_seams,
)
from tracers_frames.generators._inputs.reading import InputOptions, Reading, quietly
from tracers_frames.generators._inputs.recognise import read_attitude, read_orbit
from tracers_frames.generators._inputs.source_kernels import open_source
from tracers_frames.generators._mission import mission_from
from tracers_frames.generators._tree import layout, records
from tracers_frames.generators._tree.manifest import (
    DATA_ROLES,
    FileRecord,
    InputRecord,
    Manifest,
    read_manifest,
)
from tracers_frames.generators._writers.provenance import GENERATOR

# Inputs are read in batches, since SPICE reloads the tree each time that it turns back to it.
_BATCH_TIMES = 1_000_000
_PROBES_PER_FILE = 500
# A larger input sets the peak of memory, which a second process would add to.
_MOST_BYTES_AHEAD = 2**25


@dataclass
class _Part:
    """What one build step wrote, which is now in `file` and in force at `windows`."""

    file: FileRecord
    record: FileRecord
    windows: Windows
    source: InputRecord | None = None
    expected: Expectation | None = None
    faults: list[Fault] = field(default_factory=list)
    spin_frame_faults: list[Fault] | None = None
    # Where seams lie over it, what its input says there, and its rows beside them.
    seams: Windows = field(default_factory=Windows)
    under_seams: Expectation | None = None
    beside_seams: Expectation | None = None


def attitude_as_read(meta_kernel: Path, scratch: Path) -> Iterator[_Part | None]:
    """Read ahead for `check_residuals`: each part that has an input, or None to leave it there."""
    root = meta_kernel.resolve().parent.parent
    if manifest := layout.manifest_of(meta_kernel, read_text_kernel(meta_kernel)):
        for part in _parts(manifest, ["attitude"]):
            if not (source := part.source):
                continue
            if _is_present(source) and Path(source.path).stat().st_size <= _MOST_BYTES_AHEAD:
                with quietly():
                    _expect(part, root, manifest, scratch)
                yield part
                part.expected = None
            else:
                yield None


def _parts(manifest: Manifest, roles: Iterable[str]) -> list[_Part]:
    found = (_in_force(manifest, role, name) for role in roles for name in EVERY_SATELLITE)
    return [part for parts in found for part in parts]


def check_residuals(
    report: ValidationReport,
    kernels: KernelSet,
    manifest: Manifest,
    scratch: Path,
    read_ahead: Iterator[_Part | None] | None,
) -> None:
    root, parts = report.meta_kernel.resolve().parent.parent, _parts(manifest, DATA_ROLES)
    absent = {
        part.source.path: None for part in parts if part.source and not _is_at_hand(part.source)
    }
    misses: dict[str, list[float]] = {role: [] for role in DATA_ROLES}
    checker = _Checker(kernels, root, manifest, scratch)
    dipole = manifest.find("tables", "mag.bc")
    dipole_faults = [(dipole, fault) for fault in checker.dipole_faults(dipole)] if dipole else []
    files = [part for part in parts if not part.record.is_seam]
    for batch in checker.batches(files, absent, read_ahead):
        for part in batch:
            misses[part.record.role] += checker.judge(part)
        for part in batch:
            checker.excuse(part)
            part.expected = None
    for seam in (part for part in parts if part.record.is_seam):
        _expect_of_seam(seam, files)
        misses[seam.record.role] += checker.judge(seam)
    faults = [(part.file, fault) for part in parts for fault in part.faults] + dipole_faults
    for file, fault in faults:
        report._add(fault.level, "residuals", f"{root / file.path} {fault.text}", root / file.path)
    if absent:
        listed = ", ".join(Path(path).name for path in list(absent)[:5]) + " ..." * (
            len(absent) > 5
        )
        message = f"{len(absent)} inputs are gone or changed, so were not compared: {listed}."
        report._add("warning", "residuals", message)
    for role, unit in judging.UNITS.items():
        if misses[role]:
            largest = f"{max(misses[role]):.2g} {unit}"
            count = len(misses[role])
            subject = f"{count} {role} kernels are" if count > 1 else f"The {role} kernel is"
            message = f"{subject} within {largest} of the inputs"
            report._conclude("residuals", f"{message}, at and between the rows.")
        _state_errors(report, root, [part for part in parts if part.record.role == role])


def _in_force(manifest: Manifest, role: str, satellite: str) -> list[_Part]:
    sources: dict[tuple, list[InputRecord]] = {}
    for each in manifest.inputs:
        if (each.role, each.satellite) == (role, satellite):
            sources.setdefault((each.sha256, each.quality), []).append(each)
    parts, above, seams = [], NEVER, NEVER
    joins: dict[tuple, Windows] = {}
    for file in reversed(manifest.kernels):
        if (file.role, file.satellite) == (role, satellite):
            for record in reversed(file.originals):
                if record.is_seam:
                    if inside(windows := record.windows - above - seams):
                        parts.append(_Part(file, record, windows))
                    seams |= windows
                    for key in ((sha256, record.quality) for sha256 in record.inputs):
                        joins[key] = joins.get(key, NEVER) | windows
                    continue
                # An input that was built twice has a record and a kernel for each time.
                candidates = [sources.get((sha256, record.quality), []) for sha256 in record.inputs]
                taken = [
                    alike.pop() if len(alike) > 1 else alike[0] for alike in candidates if alike
                ]
                # A seam hides all but the files that it joins.
                joined = Windows.union(joins.get((s, record.quality), NEVER) for s in record.inputs)
                windows = record.windows - above
                if windows & seams:
                    windows = windows - (seams - joined) - showing_through(windows, joined, above)
                if inside(windows):
                    source = next(iter(taken), None)
                    parts.append(_Part(file, record, windows, source, seams=joined))
                above |= record.windows
    return parts[::-1]


def _expect_of_seam(seam: _Part, files: list[_Part]) -> None:
    """A file that is itself at fault is no witness."""
    record, near = seam.record, widened(seam.windows, EDGE_S)
    sides = [
        part
        for part in files
        if (part.record.priority, part.record.satellite) == (record.priority, record.satellite)
        and part.windows & near
    ]
    sound = [part for part in sides if not part.faults]
    under = [part.under_seams for part in sound if part.under_seams]
    found = [each.taken(near.contains(each.et)) for each in under]
    for step in (seam.windows - Windows.union(p.windows for p in sides)).longer_than(4 * EDGE_S):
        ends = widened(Windows(step), EDGE_S)
        if beside := [p.beside_seams for p in sound if p.beside_seams and p.windows & ends]:
            found += across_step(beside, *step)
    if any(len(each.et) for each in found):
        seam.expected = Expectation.joined(found)


def _is_present(source: InputRecord) -> bool:
    paths = (source.path, *source.options.get("source_kernels", ()))
    return all(Path(path).is_file() for path in paths)


def _is_at_hand(source: InputRecord) -> bool:
    return _is_present(source) and file_sha256(Path(source.path)) == source.sha256


def _state_errors(report: ValidationReport, root: Path, parts: list[_Part]) -> None:
    stated = [part for part in parts if part.record.stated_error]
    for part in stated:
        if advice := records.large_error_advice(part.record):
            path = root / part.file.path
            message = f"{path} may be {part.record.stated_error} off between its input's rows."
            report._add("warning", "residuals", f"{message} {advice}", path)
    if stated:
        worst = max(
            (part.record for part in stated), key=lambda r: r.error_arcsec or r.error_m or 0
        )
        message = f"The largest stated {worst.role} error between rows is {worst.stated_error}."
        report._conclude("residuals", message)


class _Checker:
    def __init__(self, kernels: KernelSet, root: Path, manifest: Manifest, scratch: Path) -> None:
        self.kernels, self.root, self.manifest, self.scratch = kernels, root, manifest, scratch
        self.mission = mission_from(manifest.mission, "the manifest")
        igrf = manifest.find("igrf")
        self.model = load_field_model(root / igrf.path if igrf else None)
        self.orbit_error_m = max((f.error_m or 0 for f in manifest.of_role("orbit")), default=0)
        self.segments: dict[str, list[tuple[Segment, Windows]]] = {}

    def batches(
        self, parts: list[_Part], absent: Iterable[str], read_ahead: Iterator[_Part | None] | None
    ) -> Iterator[list[_Part]]:
        batch: list[_Part] = []
        size = 0
        for part in parts:
            as_read = None
            if read_ahead and part.source and part.record.role == "attitude":
                yield batch  # All that can be done meanwhile comes before the wait.
                batch, size = [], 0
                self._prepare(part)
                as_read = next(read_ahead, None)
            if part.source and (part.record.from_elements or part.source.path not in absent):
                if as_read:
                    part.expected, part.faults = as_read.expected, as_read.faults
                    part.under_seams, part.beside_seams = as_read.under_seams, as_read.beside_seams
                    del as_read
                else:
                    _expect(part, self.root, self.manifest, self.scratch)
            batch.append(part)
            size += len(part.expected.et) if part.expected else 0
            if size > _BATCH_TIMES:
                yield batch
                batch, size = [], 0
        yield batch

    def judge(self, part: _Part, spin_period_s: float | None = None) -> list[float]:
        """Add the part's faults. Return its largest miss, if it was compared with an input."""
        record, name = part.record, str(part.record.satellite)
        craft = self.mission.satellite(name)
        if not (judged := inside(part.windows - part.seams)):
            return []
        with furnished(self.kernels) as request:
            try:
                segments, et = self._probes(part, judged)
                if record.role == "field":
                    part.faults += judging.field_faults(
                        name, craft.naif_id, judged, et, self.model, self.orbit_error_m
                    )
                expected = part.expected
                source = part.source.path if part.source else "the files that it joins"
                if record.role == "attitude" and not record.inputs:
                    expected = judging.steady_spin(name, et, spin_period_s or craft.spin_period_s)
                    source = "a steady spin"
                faults, miss = (
                    judging.judge(request.catalog, record, craft.naif_id, expected, source)
                    if expected
                    else ([], 0.0)
                )
                part.faults += faults
                if not any(fault.level == "error" for fault in part.faults):
                    part.faults += self._derived_rate_faults(part, segments)
                if record.role == "attitude" and not any(f.level == "error" for f in faults):
                    part.faults += self._spin_frame_faults(part, et)
            except SpiceyError as error:
                reason = " ".join(str(error.long or error.short).split())
                part.faults.append(
                    Fault("error", f"does not answer where its manifest says: {reason}")
                )
                return []
        return [miss] if part.expected else []

    def dipole_faults(self, file: FileRecord) -> list[Fault]:
        with furnished(self.kernels):
            if not (segments := self._pointing(file, self.model.windows)):
                return [Fault("error", f"has no data for {self.model.name}. {judging.REMEDY}")]
            covered = inside(Windows.union(map(segment_windows, segments)) & self.model.windows)
            et = probes_in(covered, record_et(segments))
            faults = list(judging.dipole_faults(segments[0].subject, et, self.model))
            return faults or list(judging.derived_rate_faults(file, segments, covered))

    def _prepare(self, part: _Part) -> None:
        """Make those of `judge`'s checks of an attitude that need no input. They are remembered."""
        if judged := inside(part.windows - part.seams):
            with furnished(self.kernels), suppress(SpiceyError):
                segments, et = self._probes(part, judged)
                self._spin_frame_faults(part, et)
                list(judging.derived_rate_faults(part.record, segments, judged))

    def _probes(self, part: _Part, judged: Windows) -> tuple[list[Segment], FloatArray]:
        segments = self._pointing(part.file, part.windows)
        # SPICE's polynomial for the field spans eight records.
        stride = 4 if part.record.role == "field" else 0 if part.record.inputs else 1
        knots_et = record_et(segments, stride) if stride else np.empty(0)
        return segments, probes_in(judged, knots_et, max(0, _PROBES_PER_FILE - len(knots_et)))

    def _spin_frame_faults(self, part: _Part, et: FloatArray) -> list[Fault]:
        if part.spin_frame_faults is None:
            axes = [each.options.get("spin_axis") for each in self._inputs_of(part.record)]
            found = judging.spin_frame_faults(str(part.record.satellite), et, "attitude" in axes)
            part.spin_frame_faults = list(found)
        return part.spin_frame_faults

    def _inputs_of(self, record: FileRecord) -> list[InputRecord]:
        return [each for each in self.manifest.inputs if each.sha256 in record.inputs]

    def _pointing(self, file: FileRecord, windows: Windows) -> list[Segment]:
        """Return the file's CK segments that have data in `windows`."""
        if file.path not in self.segments:  # A compacted file has many parts.
            found = read_segments(self.root / file.path) if file.role != "orbit" else []
            self.segments[file.path] = [(each, segment_windows(each)) for each in found]
        return [segment for segment, covered in self.segments[file.path] if covered & windows]

    def _derived_rate_faults(self, part: _Part, segments: list[Segment]) -> Iterator[Fault]:
        judged = widened(part.windows, EDGE_S) - part.seams
        body = self.mission.satellite(str(part.record.satellite)).frame_ids["TSCS"]
        others = [segment for segment in segments if segment.subject != body]
        yield from judging.derived_rate_faults(
            part.record, others, judged, None, self.orbit_error_m
        )
        # Without the input, its own rates cannot be told from those that were worked out.
        if part.expected and all(source.format != "CK" for source in self._inputs_of(part.record)):
            bodies = [segment for segment in segments if segment.subject == body]
            yield from judging.derived_rate_faults(part.record, bodies, judged, part.expected)

    def excuse(self, part: _Part) -> None:
        """A part may be right for the clock, Earth orientation or mission that it was made with."""
        version = part.source.version if part.source else part.record.version
        path = self.root / layout.manifest_name(version)
        if (
            not part.faults
            or part.record.role == "field"
            or version == self.manifest.version
            or not path.exists()
        ):
            return
        as_built, again = (
            read_manifest(path),
            _Part(part.file, part.record, part.windows, part.source, seams=part.seams),
        )
        if part.expected:
            _expect(again, self.root, as_built, self.scratch)
        craft = mission_from(as_built.mission, str(path)).satellite(str(part.record.satellite))
        self.judge(again, craft.spin_period_s)
        if not again.faults:
            note = (
                f"It was right for the kernels and settings of version {version}, which have "
                "changed since."
            )
            part.faults = [Fault("warning", f"{fault.text} {note}") for fault in part.faults]


def _expect(part: _Part, root: Path, manifest: Manifest, scratch: Path) -> None:
    assert part.source is not None
    source, record = part.source, part.record
    mission = mission_from(manifest.mission, "the manifest")
    # A kernel that states no error was made when inputs were read less strictly.
    level = "error" if record.stated_error else "warning"
    # A phase from the Sun is turned into attitude with the orbit.
    needs_orbit = (source.role, source.format) == ("attitude", "TABLE")
    files = (
        inspect_kernel(root / f.path)
        for f in manifest.kernels
        if f.role not in DATA_ROLES
        or (needs_orbit and f.role == "orbit" and f.windows & record.windows)
    )
    with kernel_set_of(LoadList((*sc_files(), *naif_files(), *files)), deferred=True) as kernels:
        craft, options = (
            mission.satellite(str(record.satellite)),
            InputOptions(**source.options),
        )
        reading = Reading(Path(source.path), mission, craft, options, kernels, scratch)
        try:
            found, covered = _read(reading, part, manifest)
            # A seam is made from a file's own rows, even where a correction lies over them.
            whole = found
            if part.seams & part.windows and inside(record.windows - part.windows):
                whole = _read(reading, replace(part, windows=record.windows), manifest)[0]
        except (TracersFramesError, SpiceyError) as error:
            part.faults.append(Fault(level, f"cannot be made from {source.path}: {error}"))
            return
    part.expected = Expectation.joined(found) if found else None
    if part.expected and part.seams & part.windows:
        error_km = (record.error_m or 0) / 1000
        rest, part.under_seams, _ = split_at_seams(
            part.expected, part.windows, part.seams, error_km
        )
        *_, part.beside_seams = split_at_seams(
            Expectation.joined(whole), record.windows, part.seams, error_km
        )
        part.expected = rest if len(rest.et) else None
    if beyond := (part.windows - covered).longer_than(4 * EDGE_S):
        text = f"covers {describe_windows(beyond)} UTC, where {source.path} has a gap or no data."
        if record.generator != GENERATOR:
            level, text = "warning", f"{text} {record.generator} found fewer gaps."
        part.faults.append(Fault(level, f"{text} Build a new tree from the inputs."))


def _read(reading: Reading, part: _Part, manifest: Manifest) -> tuple[list[Expectation], Windows]:
    record, kind = part.record, part.source.format if part.source else ""
    if record.from_elements:
        sets = manifest.element_sets[f"{record.satellite} {record.quality}"]
        return expectations.from_elements(
            reading, [ElementSet(*each) for each in sets], part.windows
        )
    if kind in ("SPK", "CK"):
        source = open_source(reading, kind)
        # Plain SPICE has nothing between the records of a type 1 CK.
        if kind == "SPK" or all(segment.data_type != 1 for segment in source.link.segments):
            return expectations.from_kernel(source, part.windows)
    if record.role == "attitude":
        files = read_attitude(reading, check_spin=False)
        return expectations.from_rows(reading, [a for f in files for a in f.arcs], part.windows)
    arcs = [arc for file in read_orbit(reading) for arc in file.arcs if isinstance(arc, OrbitArc)]
    return expectations.from_rows(reading, arcs, part.windows)
