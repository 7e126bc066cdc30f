"""Convert a table, block by block."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tracers_frames._common.errors import CoverageError, InputError
from tracers_frames._common.labels.groups import NINE, OTHER_AXES, USUAL_SIX
from tracers_frames._common.labels.label import parse_label
from tracers_frames._common.threads import in_background
from tracers_frames._common.types import FloatArray
from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.naming import name_in_frame, satellite_in, swap_frame
from tracers_frames._data.record import Rules, report_reading
from tracers_frames._data.selection import Selection
from tracers_frames._data.table_output import PARQUET_SUFFIXES, table_writer
from tracers_frames._data.tables.block import Block, TableOptions
from tracers_frames._data.tables.opening import ParquetTable, open_table
from tracers_frames._data.tables.selected import selected_blocks
from tracers_frames._data.tables.table import Table
from tracers_frames._data.tables.time_columns import time_summary
from tracers_frames._data.tables.vector_columns import is_planar, vector_columns
from tracers_frames._spice.provenance import ATTRIBUTE


def convert_table(
    conversion: Conversion,
    path: Path | None,
    output: Path | None,
    given_source: str | None,
    chosen_columns: Sequence[str],
    options: TableOptions,
    selection: Selection,
    overwrite: bool,
    progress: Callable[[float, float], None],
) -> list[str]:
    """Write the table with new columns for each target, and return their names."""
    if output is not None and output.suffix.lower() == ".cdf":
        raise InputError(
            f"{path or 'Standard input'} is no CDF, and a table converts to CSV or Parquet, not "
            f"to {output}. Change the suffix."
        )
    given_source = given_source and conversion.frame_or_suffix(given_source)
    with open_table(path, options) as table:
        columns = vector_columns(
            table,
            chosen_columns,
            given_source or "",
            conversion.quantity.form,
            (2,) if conversion.is_plain and is_planar(table, chosen_columns) else conversion.widths,
        )
        description = table.description(columns)
        named = conversion.satellite or table.satellite(columns, path)
        named = satellite_in(given_source or "") or (named and named.upper())
        source = conversion.source_of(replace(description, satellite=named), given_source)
        # A table's names are a weak witness, so they give way to a frame that names a satellite.
        if not any(map(satellite_in, [given_source or "", *conversion.targets])):
            description = replace(description, satellite=named)
        quantity = conversion.begin(description, source, len(columns))
        rules = table.rules(columns, quantity, source, is_chosen=len(chosen_columns) > 1)
        conversion.adopt_unit(rules)
        needs_time = conversion.needs_time(source) or selection.has_span
        time_columns = (
            table.time_columns(required=needs_time) if needs_time or conversion.points else None
        )
        report_reading(rules, time_summary(table, time_columns) if time_columns else "")
        new_names = _new_names(conversion, table, columns, rules)
        from_parquet = isinstance(table, ParquetTable)
        to_parquet = output is not None and output.suffix.lower() in PARQUET_SUFFIXES
        keeps_form = (
            conversion.from_coordinates == conversion.to_coordinates and not conversion.derived[0]
        )
        writer = table_writer(
            output,
            [*table.names, *new_names],
            overwrite=overwrite,
            attributes=lambda: {ATTRIBUTE: conversion.provenance(source)},
            guard_formulas=from_parquet,
            metadata=table.file.schema_arrow.metadata if isinstance(table, ParquetTable) else None,
        )
        with writer as write_now, in_background(write_now) as write:
            for block, values, samples in selected_blocks(
                table, columns, time_columns, rules, selection
            ):
                conversion.hint_if_slow(samples, table.fraction_read())
                try:
                    results = conversion.apply(samples)
                except (CoverageError, InputError) as error:
                    raise _located(error, block, conversion.rows) from None
                conversion.warn_of_coarse_times(samples, table.source)
                if keeps_form:
                    results = [
                        result
                        if rules.leaves_its_axes(target)
                        else rules.as_stored(result, samples)
                        for result, target in zip(results, conversion.targets, strict=True)
                    ]
                kept = list(block.columns)
                for place, column in enumerate(columns if not from_parquet else ()):
                    component = values[:, place]
                    kept[column] = (
                        pa.array(component) if to_parquet else _with_point(block, column, component)
                    )
                write([*kept, *(component for result in results for component in result.T)])
                progress(table.fraction_read(), 1.0)
            selection.require_rows(table.source)
    conversion.conclude(rules)
    selection.warn_of_flags(table.source, conversion.rows)
    return new_names


def _with_point(block: Block, column: int, values: FloatArray) -> pa.Array:
    """The output is standard CSV, so the converted columns get decimal points."""
    cells = block.columns[column]
    if block.options.decimal != ",":
        return cells
    return pc.if_else(pc.match_substring(cells, ","), pa.array(values).cast(pa.string()), cells)


def _located(error: CoverageError | InputError, block: Block, rows_before: int) -> Exception:
    if (row := error.index) is not None:
        counted = f" (counting from {block.place_word} {block.places[0]})" if rows_before else ""
        error.args = (f"{block.source}, {block.place_word} {block.places[row]}{counted}: {error}",)
    return error


def _new_names(conversion: Conversion, table: Table, columns: list[int], rules: Rules) -> list[str]:
    stems, source = [table.names[column] for column in columns], str(rules.frame)
    is_unnamed = table.names_are_ours or all(stem.isdigit() for stem in stems)
    is_unnamed = is_unnamed and rules.system not in OTHER_AXES
    if is_unnamed or conversion.from_coordinates != conversion.to_coordinates:
        stems = list({6: USUAL_SIX, 9: NINE}.get(len(columns), conversion.target_form.columns))
        stems = stems[: len(columns)]
    # OMNI's X serves both GSE and GSM, and may name either.
    stems = [swap_frame(stem, "GSE_GSM", source) or stem for stem in stems]
    names: list[str] = []
    new_stem = conversion.derived[0]
    for target in map(conversion.label_of, conversion.targets):
        new_names = derived_names(conversion, target) if new_stem else []
        renamed = stems
        if rules.leaves_its_axes(target) and len(stems) == 3:
            first, unit = parse_label(stems[0]), f" ({rules.unit})" if rules.unit else ""
            is_cartesian = conversion.to_coordinates == "cartesian"
            renamed = [f"{first.quantity}{axis}{unit}" for axis in "xyz"] if is_cartesian else stems
        for stem in () if new_stem else renamed:
            if (swapped := swap_frame(stem, source, target)) not in (None, stem):
                new_names.append(str(swapped))
                continue
            head, bracket, unit = stem.partition("(") if "(" in stem else stem.partition("[")
            new_names.append(
                name_in_frame(head.strip(), source, target)
                + (f" {bracket}{unit}" if bracket else "")
            )
        names += free_names(new_names, [*table.names, *names])
    return names


def derived_names(conversion: Conversion, target: str) -> list[str]:
    stem, unit = conversion.derived
    return [f"{stem}{axis}_{target}_{unit}".lower().replace("/", "_") for axis in "xyz"]


def free_names(wanted: Sequence[str], others: Sequence[str]) -> list[str]:
    """Return the names, with a number if any of them is taken."""
    taken = {name.lower() for name in others}
    copies = ([name + (f"_{n}" if n > 1 else "") for name in wanted] for n in range(1, 1000))
    return next(copy for copy in copies if not taken & {name.lower() for name in copy})
