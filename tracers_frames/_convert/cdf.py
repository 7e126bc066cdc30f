"""Convert CDF variables. The output is the input with new variables added.

Times are DEPEND_0, as TT2000, EPOCH or EPOCH16, or THEMIS' DEPEND_TIME. In a waveform of shape
(N, samples, 3), each sample's offset comes from DEPEND_1, or from a variable such as EpochOffset.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.atomic import atomic_output
from tracers_frames._common.errors import InputError
from tracers_frames._common.threads import in_background
from tracers_frames._convert.cdf_jobs import SeriesJob, new_name
from tracers_frames._convert.cdf_metadata import ConvertedVariable, describe, fill_value
from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.cdf import records
from tracers_frames._data.cdf.appending import CdfAppender, NewVariable
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import CdfSeries, candidates, chosen_series
from tracers_frames._data.record import Rules, Samples, report_reading
from tracers_frames._data.selection import Selection
from tracers_frames._data.unpacking import plain_name
from tracers_frames._spice.provenance import ATTRIBUTE

# cdflib cannot tell two attributes apart by case, so this is not the global one in capitals.
_VARIABLE_PROVENANCE = "TRACERS_PROVENANCE"
_EXACT_BLOCK_ROWS = 2**16
_INTERPOLATED_BLOCK_ROWS = 2**20
_log = logging.getLogger("tracers_frames")


def convert_cdf(
    conversion: Conversion,
    path: Path,
    output: Path | None,
    given_source: str | None,
    variables: Sequence[str],
    blanking: dict[str, Any],
    selection: Selection,
    overwrite: bool,
    progress: Callable[[float, float], None],
) -> list[str]:
    """Write the new file, and return the names of the new variables or columns."""
    file, jobs = CdfFile(path), []
    if not variables:
        raise InputError(f"Name the variable to convert with --variable. {candidates(file)}")
    for series in chosen_series(file, variables, conversion.tensor):
        of_series = replace(conversion, tensor=series.is_tensor)
        source = of_series.source_of(series.description, given_source)
        quantity = of_series.begin(series.description, source, series.width)
        rules = series.rules(quantity, source, **blanking)
        of_series.adopt_unit(rules)
        report_reading(rules, series.clock if of_series.needs_time(source) else "")
        jobs.append(SeriesJob(of_series, series, rules, selection.anew()))
    if output is not None and output.suffix.lower() == ".cdf":
        added = _write_as_cdf(jobs, output, overwrite, progress)
    else:
        from tracers_frames._convert.cdf_tables import write_as_table  # pyarrow starts slowly.

        added = write_as_table(jobs, output, overwrite, progress)
    for job in jobs:
        conversion.rows += job.conversion.rows
        conversion.blanks += job.conversion.blanks
    return added


def _write_as_cdf(
    jobs: Sequence[SeriesJob],
    output: Path,
    overwrite: bool,
    progress: Callable[[float, float], None],
) -> list[str]:
    file, added = jobs[0].series.file, []
    with atomic_output(output, overwrite=overwrite) as draft, draft.open("w+b") as stream:
        appender = CdfAppender(file, stream)
        for place, job in enumerate(jobs):

            def report(fraction: float, place: int = place) -> None:
                progress(place + fraction, len(jobs))

            added += _add_converted(job, appender, report)
        appender.add_global_entries("Parents", [f"CDF>{Path(plain_name(file.path)).stem}"])
        appender.finish()
    return added


def _add_converted(
    job: SeriesJob, appender: CdfAppender, report: Callable[[float], None]
) -> list[str]:
    conversion, series, rules = job.conversion, job.series, job.rules
    source, rows_per_record = str(rules.frame), math.prod(series.inner)
    targets = [conversion.label_of(target) for target in conversion.targets]
    outputs = [_new_variables(conversion, series, rules, target, appender) for target in targets]
    fill = fill_value(series, rules, conversion)
    timed = conversion.needs_time(source) or bool(conversion.points)
    most_rows = _INTERPOLATED_BLOCK_ROWS if conversion.tolerance_arcsec else _EXACT_BLOCK_ROWS

    def write(block: tuple[list[np.ndarray], float]) -> None:
        stored_by_target, share = block
        for variables, stored in zip(outputs, stored_by_target, strict=True):
            parts = np.split(stored, len(variables), axis=1)
            for variable, part in zip(variables, parts, strict=True):
                appender.add_records(variable, part.reshape(-1, *variable.shape))
        appender.copy_original(share)
        if share < 1:
            appender.flush()

    # The disk takes each block while the next is converted, which leaves little for the last sync.
    with in_background(write) as write_later:
        for piece, results in job.converted(most_rows, timed):
            stored = [
                _as_written(result, rules, piece.samples, variables[0], fill)
                for variables, result in zip(outputs, results, strict=True)
            ]
            if piece.kept is not None:
                count = (piece.stop - piece.first) * rows_per_record
                stored = [_among_fill(rows, piece.kept, count, fill) for rows in stored]
            write_later((stored, piece.stop / series.count))
            report(piece.stop / series.count)
    if job.selection.left_out:
        _log.info(
            "%s: %d rows outside the span are fill in the new variable. A CDF keeps all of its "
            "records; a table would keep the span alone.",
            *(series.where, job.selection.left_out),
        )

    provenance = conversion.provenance(source) + job.selection.provenance()
    for target, variables in zip(targets, outputs, strict=True):
        for place, variable in enumerate(variables):
            entries = describe(
                ConvertedVariable(series, rules, conversion, target, variable, place), appender
            )
            entries[_VARIABLE_PROVENANCE] = appender.entry("; ".join(provenance))
            appender.finish_variable(variable, entries)
    appender.add_global_entries(ATTRIBUTE, provenance)
    return [variable.name for variables in outputs for variable in variables]


def _among_fill(rows: np.ndarray, places: np.ndarray, count: int, fill: float) -> np.ndarray:
    whole = np.full((count, rows.shape[1]), fill, rows.dtype)
    whole[places] = rows
    return whole


def _as_written(
    result: np.ndarray, rules: Rules, samples: Samples, variable: NewVariable, fill: float
) -> np.ndarray:
    """Vectors are written as X, Y, Z and any magnitude. Tensors keep their own order."""
    is_blank = np.isnan(result[:, 0])
    if rules.quantity.form == "tensor":
        result = rules.as_stored(result, samples)
    elif rules.magnitude_place is not None and variable.shape[-1] == 4:
        result = np.column_stack([result, rules.magnitudes_of(result, samples)])
    with np.errstate(over="ignore"):
        stored = result.astype(records.dtype_of(variable.data_type, 1, "="))
    stored[is_blank] = fill
    return stored


def _new_variables(
    conversion: Conversion, series: CdfSeries, rules: Rules, target: str, appender: CdfAppender
) -> list[NewVariable]:
    old, changes_form = (
        series.variables[0],
        conversion.to_coordinates != conversion.from_coordinates,
    )
    wanted = [new_name(name, str(rules.frame), target, conversion) for name in series.names]
    if changes_form and len(wanted) > 1:
        wanted = [f"{column}_{target.lower()}" for column in conversion.target_form.columns]
    if stem := conversion.derived[0]:
        axes = "xyz" if len(wanted) > 1 else [""]
        wanted = [f"{(stem + axis).rstrip('_')}_{target.lower()}" for axis in axes]
    names = appender.free_names(wanted)
    if names != wanted:
        _log.warning(
            "%s has %s already, so the new variable is %s.",
            series.file.path,
            ",".join(wanted),
            ",".join(names),
        )
    # Whole numbers cannot hold a rotated vector.
    data_type = old.data_type if old.dtype.kind == "f" else records.DOUBLE
    shape = (
        (*series.inner, 3)
        if series.axes == 1 and (changes_form or (stem and len(rules.order) < 3))
        else old.shape
    )
    varies = old.varies or series.count > 1
    return [
        NewVariable(name, data_type, shape, varies, compression=series.file.compression_of(old))
        for name in names
    ]
