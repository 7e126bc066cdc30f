"""Convert CDF variables into a table: the time, the vectors, and what they become."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import NINE
from tracers_frames._common.labels.label import unit_in
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.labels.words import frames_in
from tracers_frames._common.threads import in_background
from tracers_frames._convert.cdf_jobs import SeriesJob, new_name
from tracers_frames._convert.forms import Form
from tracers_frames._convert.tables import derived_names, free_names
from tracers_frames._data.naming import name_in_frame, without_satellite
from tracers_frames._data.stated_frames import BODY_NAMES
from tracers_frames._data.table_output import table_writer
from tracers_frames._spice.provenance import ATTRIBUTE

_BLOCK_ROWS = 2**16


def write_as_table(
    jobs: Sequence[SeriesJob],
    output: Path | None,
    overwrite: bool,
    progress: Callable[[float, float], None],
) -> list[str]:
    """Write one row for each sample, and return the names of the converted columns."""
    first = jobs[0].series
    for series in (job.series for job in jobs[1:]):
        if (series.clock, series.count, series.inner) != (first.clock, first.count, first.inner):
            raise _different_times(jobs)
    names = ["time"]
    added: list[str] = []
    for job in jobs:
        form, units = job.conversion.source_form, job.rules.quantity.units
        names += free_names(_names(job, _given_stems(job), form, units[0]), names)
    for job in jobs:
        for target in job.conversion.targets:
            added += free_names(_new_names(job, target), [*names, *added])

    def provenance() -> dict[str, list[str]]:
        lines = (line for job in jobs for line in job.conversion.provenance(str(job.rules.frame)))
        return {ATTRIBUTE: list(dict.fromkeys(lines))}

    writer = table_writer(output, [*names, *added], overwrite=overwrite, attributes=provenance)
    with writer as write_now, in_background(write_now) as write:
        for blocks in zip(*(job.converted(_BLOCK_ROWS, timed=True) for job in jobs), strict=True):
            pieces = [piece for piece, _ in blocks]
            time = pieces[0].samples.time
            assert time is not None
            for other in (piece.samples.time for piece in pieces[1:]):
                if other is None or not np.array_equal(other.tt2000, time.tt2000):
                    raise _different_times(jobs)
            given = [
                np.where(is_fill(piece.unmasked).any(axis=1, keepdims=True), np.nan, piece.unmasked)
                for piece in pieces
            ]
            vectors = [*given, *(result for _, results in blocks for result in results)]
            if time.size:
                write([time, *(component for rows in vectors for component in rows.T)])
            progress(pieces[0].stop, first.count)
    return added


def _different_times(jobs: Sequence[SeriesJob]) -> InputError:
    listed = " and ".join(job.series.names[0] for job in jobs)
    return InputError(
        f"{jobs[0].series.file.path}: {listed} have different times, so they cannot share a "
        "table. Convert one at a time, or to a CDF."
    )


def _given_stems(job: SeriesJob) -> list[str]:
    """A sensor's variable often names its frame only in an attribute, which a CSV lacks."""
    frame = str(job.rules.frame)
    is_body = without_satellite(frame) in BODY_NAMES
    return [
        name_in_frame(name, frame, frame) if is_body and not frames_in(name) else name
        for name in job.series.names
    ]


def _new_names(job: SeriesJob, target: str) -> list[str]:
    conversion, label = job.conversion, job.conversion.label_of(target)
    if conversion.derived[0]:
        return derived_names(conversion, label)
    stems = [new_name(name, str(job.rules.frame), label, conversion) for name in job.series.names]
    if len(stems) > 1 and conversion.from_coordinates != conversion.to_coordinates:
        stems = [label.lower()]
    return _names(job, stems, conversion.target_form, None)


def _names(job: SeriesJob, stems: Sequence[str], form: Form, unit: Any) -> list[str]:
    """A CSV has no attributes, so each name carries its unit."""
    width, unit = len(job.rules.order), job.rules.unit or job.conversion.unit or unit
    axes = NINE if job.series.is_tensor else form.columns[:width]
    names = list(stems) if len(stems) == width else [f"{stems[0]}_{axis}" for axis in axes]
    if len(stems) == width == 9:
        names = [names[place] for place in job.rules.order]
    return [
        _with_unit(name, unit) if job.series.is_tensor or place in form.length_places else name
        for place, name in enumerate(names)
    ]


def _with_unit(name: str, unit: Any) -> str:
    if not is_stated(unit):
        return name
    short = f"{name}_{unit}".replace("/", "_")
    is_read_back = short.isidentifier() and size_in(unit_in(short), unit) == 1
    return name + short[len(name) :].lower() if is_read_back and unit != "T" else f"{name} ({unit})"
