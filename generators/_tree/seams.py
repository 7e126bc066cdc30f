"""Small kernels that cover the step from one input file to the next.

The rows on both sides are read as if they were one file, so a seam is a gap by the same rules as
any other step. Seams lie over all else of their quality. When new data touches one, it is made
again.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tracers_frames._common.errors import InputError, TracersFramesError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import QUALITIES, Quality
from tracers_frames._common.windows import NEVER, Windows, widened
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.generators._arcs import AttitudeArc, OrbitArc
from tracers_frames.generators._fitting import orbit_error
from tracers_frames.generators._fitting.attitude_curve import ARCSEC
from tracers_frames.generators._fitting.attitude_jump import jumps_at
from tracers_frames.generators._fitting.spin_axis import spin_frame
from tracers_frames.generators._fitting.tabulation import segments_of, tabulate
from tracers_frames.generators._inputs.attitude_series import attitude_arcs
from tracers_frames.generators._inputs.orbit_series import (
    LONGEST_STEP_S,
    Smoothing,
    orbit_arcs,
    position_arcs,
)
from tracers_frames.generators._inputs.reading import InputOptions, Reading, quietly
from tracers_frames.generators._inputs.recognise import read_attitude, read_orbit
from tracers_frames.generators._inputs.spin_tables import PULSE_NOTE, PULSE_TOLERANCE
from tracers_frames.generators._mission import Mission
from tracers_frames.generators._tree import edges, records
from tracers_frames.generators._tree.attitude import (
    spin_frame_parent,
    stated_arcsec,
    warn_of_clock_steps,
)
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.edges import EDGE_ROWS, Edge
from tracers_frames.generators._tree.manifest import SEAM, FileRecord, InputRecord, in_loading_order
from tracers_frames.generators._tree.records import SLIVER_S
from tracers_frames.generators._writers.ck import Pointing, write_pointing
from tracers_frames.generators._writers.daf import new_kernel, segment_name
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.spk import write_arc

_NEAR_S = 86400.0
# A file's last steps have rows on one side only. A seam replaces them if it is clearly better.
_ONE_SIDED_STEPS = 8
_NEGLIGIBLE_ERROR = 0.1
# A mean spin axis is one-sided for about ten spins.
_ONE_SIDED_MEAN_S = 60.0
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class _Stretch:
    """A time in which `part` of `file` is in force. A higher `rank` wins."""

    start_et: float
    stop_et: float
    rank: int
    file: FileRecord
    part: FileRecord


@dataclass(frozen=True)
class _Seam:
    """`error` is in m or arcsec."""

    span: Windows
    error: float
    segments: Sequence[OrbitArc | Pointing]
    sources: Sequence[InputRecord]


def join_files(draft: Draft, mission: Mission, name: str, role: str, given: Windows) -> Windows:
    """Write the seams that touch the times `given` to this build, and return their times."""
    spans = [_Joiner(draft, mission, name, role, quality).join(given) for quality in QUALITIES]
    return Windows.union(spans)


class _Joiner:
    def __init__(
        self, draft: Draft, mission: Mission, name: str, role: str, quality: Quality
    ) -> None:
        self.draft, self.mission, self.craft = draft, mission, mission.satellite(name)
        self.role, self.quality = role, quality
        alike = draft.manifest.of_role(role, name)
        self.files = [f for f in alike if f.quality == quality and not f.from_elements]

    def join(self, given: Windows) -> Windows:
        if sum(len(file.originals) for file in self.files) < 2:
            return NEVER
        kept, dropped = self._drop_outdated()
        due = widened(given | dropped, SLIVER_S)
        stretches = self._in_force(widened(due, _NEAR_S))
        steps = [
            place
            for place in range(len(stretches) - 1)
            if (step := _step_after(stretches, place)) & due and step - kept
        ]
        if not steps:
            return kept & widened(given, LONGEST_STEP_S)
        near = [f for f in self.draft.manifest.of_role("orbit", self.craft.name) if f.windows & due]
        # A table that is read again may count its phase from the Sun, which needs the orbit.
        with self.draft.kernels(near if self.role == "attitude" else ()) as kernels:
            seams = [seam for place in steps if (seam := self._seam(kernels, stretches, place))]
            if seams:
                kept |= self._write(kernels, seams)
        return kept & widened(given, LONGEST_STEP_S)

    def _drop_outdated(self) -> tuple[Windows, Windows]:
        """Return the times of the seams that stay, and of those in a kernel that must go."""
        draft, kept, dropped = self.draft, NEVER, NEVER
        # A CK that was only encoded again for a new clock holds nothing new.
        new = Windows.union(
            f.windows for f in self.files if f.path in draft.new_data and not f.is_seam
        )
        for file in [file for file in self.files if file.is_seam]:
            if file.windows & new:
                dropped |= file.windows
                draft.remove_with_dependents(file)
            else:
                kept |= Windows([piece[1:] for piece in file.pieces])
        return kept, dropped

    def _in_force(self, near: Windows) -> list[_Stretch]:
        parts = [
            (file, part)
            for file in self.files
            if not file.is_seam and file.windows & near
            for part in file.originals
        ]
        stretches, above = [], NEVER
        for rank, (file, part) in reversed(list(enumerate(parts))):
            windows = part.windows
            stretches += [_Stretch(*span, rank, file, part) for span in windows - above]
            above |= windows
        return sorted(stretches, key=lambda stretch: stretch.start_et)

    def _seam(self, kernels: KernelSet, stretches: list[_Stretch], place: int) -> _Seam | None:
        before, after = stretches[place], stretches[_following(stretches, place)]
        sources = [self._source(before.part), self._source(after.part)]
        stated_s = [each.options["max_step_s"] for each in sources if "max_step_s" in each.options]
        options = InputOptions(max_step_s=min(stated_s, default=None))
        step = Windows([before.stop_et, after.start_et])
        if step.duration_s > (options.max_step_s or LONGEST_STEP_S) + SLIVER_S:
            return None
        left = self._side(kernels, stretches[: place + 1][::-1], is_stop=True)
        right = self._side(kernels, stretches[_following(stretches, place) :], is_stop=False)
        if not left or not right:
            return None
        reading = self._reading(kernels, Path(sources[1].path), options)
        rows, frame = _joined(kernels, [*left[::-1], *right], str(reading.path))
        cadences = (right[0].et[0] - left[0].et[-1]) / np.median(np.diff(rows.et))
        are_pulses = all(any(PULSE_NOTE in note for note in each.notes) for each in sources)
        if are_pulses and abs(cadences - 1) >= PULSE_TOLERANCE:
            _log.info(
                "The step from %s to %s is not one spin. %s",
                *(sources[0].path, sources[1].path, self._what_answers(step)),
            )
            return None
        arcs: Sequence[OrbitArc | AttitudeArc] = []
        with quietly(), suppress(InputError):
            arcs = self._arcs(reading, rows, frame, [*left[::-1], *right])
        covered = Windows([(arc.start_et, arc.stop_et) for arc in arcs])
        # Within a file, a jump in attitude may be a firing. Between files, it is a new solution.
        jumps = (jumps_at(arc, step.ends.mean()) for arc in arcs if isinstance(arc, AttitudeArc))
        if step - covered or any(jumps):
            if cadences < 1.5:
                _log.warning(
                    "%s does not continue %s: the %s jumps after %s UTC. %s",
                    *(sources[1].path, sources[0].path, self.role, et_to_text(before.stop_et)),
                    self._what_answers(step),
                )
            return None

        least_error = max(edge.least_error for edge in (*left, *right))
        spin_axes = {each.options.get("spin_axis") or "rates" for each in sources}
        is_alike = len(spin_axes) == 1 and left[0].values.shape[1] == right[0].values.shape[1]
        spin_axis = spin_axes.pop() if len(spin_axes) == 1 else "rates"
        takes_mean = self.role == "attitude" and spin_axis == "attitude" and not least_error
        span = widened(step, SLIVER_S) & covered
        for stretch, inward_et in ((before, left[0].et[::-1]), (after, right[0].et)) * is_alike:
            far_et = inward_et[: 1 + _ONE_SIDED_STEPS][-1]
            if takes_mean:
                far_et = inward_et[np.abs(inward_et - inward_et[0]) <= _ONE_SIDED_MEAN_S][-1]
            # A correction that ends here keeps its last instant.
            far_et = np.clip(
                far_et, stretch.start_et + SLIVER_S / 2, stretch.stop_et - SLIVER_S / 2
            )
            wider = span | Windows(sorted([far_et, step.ends.mean()]))
            stated = stretch.part.error_m or stretch.part.error_arcsec or 0
            if (takes_mean or stated > _NEGLIGIBLE_ERROR) and _keeps_rows(arcs, rows, wider):
                is_better = takes_mean or 1.5 * max(_error(arcs, wider), least_error) < stated
                span = wider if is_better else span
        segments = [each for arc in arcs for each in self._segments(arc, span, spin_axis)]
        return _Seam(span, max(_error(arcs, span), least_error), segments, sources)

    def _what_answers(self, step: Windows) -> str:
        """Say what is in force in a step that gets no seam."""
        files = in_loading_order(self.draft.manifest.of_role(self.role, self.craft.name))
        for part in reversed([part for file in files for part in file.originals]):
            if (part.windows & step).duration_s > step.duration_s / 2:
                is_one_file = part.inputs and not (part.is_seam or part.from_elements)
                name = self._source(part).path if is_one_file else part.path
                return f"In that step, the {part.quality} {self.role} of {name} answers."
        return "That step is a gap."

    def _side(self, kernels: KernelSet, outward: list[_Stretch], is_stop: bool) -> list[Edge]:
        """Return the rows on one side, nearest first. A short file is followed into the next.

        A file's rows count even under a correction, which may be another solution.
        """
        found: list[Edge] = []
        sign = -1 if is_stop else 1
        for stretch in outward:
            end_et = stretch.stop_et if is_stop else stretch.start_et
            if found and (sign * (end_et - found[-1].et)).min() < SLIVER_S:
                continue
            if found and np.abs(found[-1].et - end_et).min() > 2.5 * np.ptp(found[-1].et):
                break
            edge = self._edge(kernels, stretch, end_et, is_stop) if stretch.part.inputs else None
            if edge is None or (found and edge.values.shape[1] != found[0].values.shape[1]):
                break
            found.append(edge)
            far_et = found[-1].start_et if is_stop else found[-1].stop_et
            if far_et is None or sum(len(each.et) for each in found) >= EDGE_ROWS // 2:
                break
        return found

    def _edge(
        self, kernels: KernelSet, stretch: _Stretch, end_et: float, is_stop: bool
    ) -> Edge | None:
        def candidates() -> Iterator[Edge]:
            if (kept := edges.kept_edges(self.draft, stretch.part)) is not None:
                yield from kept
                return
            yield from self._read_again(kernels, self._source(stretch.part))
            if np.abs(stretch.part.windows.bounds - end_et).min() < SLIVER_S:
                yield from edges.edges_in_kernel(
                    self.draft, self.craft, stretch.file, stretch.part, end_et
                )

        return next((edge for edge in candidates() if edge.has_end(end_et, is_stop)), None)

    def _read_again(self, kernels: KernelSet, source: InputRecord) -> list[Edge]:
        """Earlier releases kept no edges."""
        path, read = Path(source.path), read_orbit if self.role == "orbit" else read_attitude
        with quietly(), suppress(TracersFramesError, OSError):
            if source.format not in ("SPK", "CK") and file_sha256(path) == source.sha256:
                files = read(self._reading(kernels, path, InputOptions(**source.options)))
                return [edge for file in files for edge in edges.edges_of(file)]
        return []

    def _reading(self, kernels: KernelSet, path: Path, options: InputOptions) -> Reading:
        return Reading(path, self.mission, self.craft, options, kernels, self.draft.staging)

    def _source(self, part: FileRecord) -> InputRecord:
        wanted = part.inputs[0], part.role, part.satellite, part.quality
        inputs = reversed(self.draft.manifest.inputs)
        return next(i for i in inputs if (i.sha256, i.role, i.satellite, i.quality) == wanted)

    def _arcs(
        self, reading: Reading, rows: TimedRows, frame: str, parts: list[Edge]
    ) -> Sequence[OrbitArc | AttitudeArc]:
        if self.role == "attitude":
            return attitude_arcs(reading, rows)
        if rows.values.shape[1] == 6:
            return orbit_arcs(reading, rows, frame)
        noise_km = np.concatenate([np.full(len(part.et), part.noise_km) for part in parts])
        return position_arcs(reading, rows, frame, Smoothing(rows.et, noise_km, np.empty(0)))

    def _segments(
        self, arc: OrbitArc | AttitudeArc, span: Windows, spin_axis: str
    ) -> list[OrbitArc | Pointing]:
        if (inside := arc.clipped(*span.ends)) is None:
            return []
        if isinstance(inside, OrbitArc):
            return [inside]
        assert isinstance(arc, AttitudeArc)
        # All the rows are tabulated, since the spin axis is a mean over many.
        tables, ids, name = tabulate([arc]), self.craft.frame_ids, self._segment_name
        offsets = [spin_frame(table, spin_axis)[0] for table in tables]
        pointings = (
            *segments_of(tables, ids["TSCS"], name),
            *segments_of(tabulate(offsets), ids["TSB"], name, spin_frame_parent(self.craft)),
        )
        limited = (replace(each, limits_et=tuple(span.ends)) for each in pointings)
        return [each for each in limited if each.windows]

    @property
    def _segment_name(self) -> str:
        return segment_name(self.quality, f"{self.role} between two files")

    def _write(self, kernels: KernelSet, seams: list[_Seam]) -> Windows:
        is_orbit, name = self.role == "orbit", self.craft.name
        span = Windows.union(seam.span for seam in seams)
        sources = {source.sha256: source for seam in seams for source in seam.sources}
        error = records.rounded_error(max(seam.error for seam in seams))
        segments = [segment for seam in seams for segment in seam.segments]
        if pointings := [each for each in segments if isinstance(each, Pointing)]:
            with furnished(kernels):
                error = stated_arcsec(error, pointings)
        note = (
            "The steps from one input to the next. The error is at most about "
            f"{error:g} {'m' if is_orbit else 'arcsec'}."
        )
        citations = [source.citation for source in sources.values()]
        provenance = Provenance(self.quality, citations, notes=[note])
        kind, suffix = ("SPK", ".bsp") if is_orbit else ("CK", ".bc")
        staged = self.draft.stage(
            records.data_name(name, f"{self.role}_seam", self.quality, span, suffix)
        )
        title = f"{name} {self.role} between files, {self.quality}"
        with furnished(kernels), new_kernel(staged, kind, title, provenance) as file:
            for segment in segments:
                if isinstance(segment, OrbitArc):
                    write_arc(file, self.craft.naif_id, segment, self._segment_name)
                else:
                    write_pointing(file, segment)
        if not file.coverage:  # A step of the clock took it all.
            staged.unlink()
            return NEVER
        warn_of_clock_steps(name, file)
        added = self.draft.add(
            staged,
            self.role,
            coverage=file.coverage,
            satellite=name,
            quality=self.quality,
            inputs=list(sources),
            pieces=[(SEAM, *bounds) for bounds in span],
            error_m=error if is_orbit else None,
            error_arcsec=None if is_orbit else error,
        )
        worst = max(seams, key=lambda seam: seam.error)
        records.warn_of_large_error(Path(worst.sources[1].path), added, worst.span.starts[0])
        return span


def _following(stretches: list[_Stretch], place: int) -> int:
    """Pass over older data that shows only through the step between two newer files."""
    first, second, third = (stretches[min(place + n, len(stretches) - 1)] for n in range(3))
    is_older = second.rank < min(first.rank, third.rank)
    fills = max(second.start_et - first.stop_et, third.start_et - second.stop_et) < SLIVER_S
    return place + (2 if is_older and fills else 1)


def _step_after(stretches: list[_Stretch], place: int) -> Windows:
    """Return the time from one input's stretch to another's, if there is any."""
    before, after = stretches[place], stretches[_following(stretches, place)]
    first, second = before.part, after.part
    # One input may have been built in two halves. Its own gaps are no steps.
    are_two = first.inputs != second.inputs or first.windows.ends[1] < second.windows.ends[0]
    is_step = first.inputs and second.inputs and are_two and after.start_et - before.stop_et > 1e-6
    return Windows([before.stop_et, after.start_et]) if is_step else NEVER


def _joined(kernels: KernelSet, parts: list[Edge], source: str) -> tuple[TimedRows, str]:
    """Return the columns that all have, in one frame, and that frame."""
    frames = {part.frame for part in parts}
    frame = frames.pop() if len(frames) == 1 else "J2000"
    width, values = min(part.values.shape[1] for part in parts), []
    for part in parts:
        turn = kernels.transform_states if width == 6 else kernels.transform
        columns = part.values[:, :width]
        is_same = part.frame == frame
        values.append(
            columns if is_same else turn(columns, Time.from_et(part.et), part.frame, frame)
        )
    et = np.concatenate([part.et for part in parts])
    return TimedRows(source, et, np.vstack(values), np.arange(len(et)) + 1, "row"), frame


def _error(arcs: Sequence[OrbitArc | AttitudeArc], span: Windows) -> float:
    parts = [part for arc in arcs if (part := arc.clipped(*span.ends))]
    return max(
        orbit_error.error_m(part)
        if isinstance(part, OrbitArc)
        else max(table.error_rad for table in tabulate([part])) / ARCSEC
        for part in parts
    )


def _keeps_rows(arcs: Sequence[OrbitArc | AttitudeArc], rows: TimedRows, span: Windows) -> bool:
    """Tell whether the arcs cover a span, and left out none of its rows."""
    used_et = [arc.given.et if isinstance(arc, OrbitArc) and arc.given else arc.et for arc in arcs]
    is_whole = not span - Windows([(arc.start_et, arc.stop_et) for arc in arcs])
    return is_whole and bool(
        np.isin(rows.et[span.contains(rows.et)], np.concatenate(used_et)).all()
    )
