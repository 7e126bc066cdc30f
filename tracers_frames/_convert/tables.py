"""Convert a table, block by block."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.naming import name_in_frame, swap_frame
from tracers_frames._data.table_output import PARQUET_SUFFIXES, table_writer
from tracers_frames._data.tables.block import Block, TableOptions
from tracers_frames._data.tables.opening import ParquetTable, open_table
from tracers_frames._data.tables.table import Table
from tracers_frames._data.tables.vector_columns import vector_columns
from tracers_frames._evaluation.provenance import ATTRIBUTE
from tracers_frames._ground.errors import CoverageError, InputError
from tracers_frames._ground.types import FloatArray

_log = logging.getLogger("tracers_frames")
_EARTH_FRAMES = ("GEI2000", "GEO", "GSE", "GSM", "SM")


def convert_table(
    conversion: Conversion,
    path: Path | None,
    output: Path | None,
    source: str,
    chosen_columns: Sequence[str],
    options: TableOptions,
    overwrite: bool,
    progress: Callable[[float, float], None],
) -> list[str]:
    """Write the table with three columns appended for each target, and return their names."""
    if output is not None and output.suffix.lower() == ".cdf":
        raise InputError(f"A table converts to CSV or Parquet, not to {output}. Change the suffix.")
    with open_table(path, options) as table:
        columns = vector_columns(table, chosen_columns, source, conversion.from_coordinates)
        required = conversion.needs_time(source) or conversion.points
        time_columns = (
            table.time_columns(required=conversion.needs_time(source)) if required else []
        )
        _warn_of_other_frame(table, columns[0], source)
        length = columns[conversion.source_form.length_places[0]]
        conversion.adopt_unit(
            table.unit_of(length) or _unit_suffix(table.names[length]), table.source
        )
        new_names = _new_names(conversion, table, columns, source)
        from_parquet = isinstance(table, ParquetTable)
        to_parquet = output is not None and output.suffix.lower() in PARQUET_SUFFIXES
        with table_writer(
            output,
            [*table.names, *new_names],
            overwrite=overwrite,
            attributes=lambda: {ATTRIBUTE: conversion.provenance(source)},
            guard_formulas=from_parquet,
            metadata=table.file.schema_arrow.metadata if isinstance(table, ParquetTable) else None,
        ) as write:
            for block in table.blocks():
                values, time = (
                    block.numbers(columns),
                    block.times(time_columns) if time_columns else None,
                )
                try:
                    results = conversion.apply(values, time, source)
                except (CoverageError, InputError) as error:
                    raise _located(error, block, conversion.rows) from None
                kept = list(block.columns)
                for place, column in enumerate(columns if not from_parquet else ()):
                    kept[column] = (
                        pa.array(values[:, place])
                        if to_parquet
                        else _with_point(block, column, values[:, place])
                    )
                write([*kept, *(component for result in results for component in result.T)])
                progress(table.fraction_read(), 1.0)
                conversion.hint_if_slow(table.fraction_read())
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


def _unit_suffix(name: str) -> str:
    return next((part for part in name.lower().split("_")[1:] if part in ("km", "m", "re")), "")


def _warn_of_other_frame(table: Table, column: int, source: str) -> None:
    name = table.names[column]
    others = [frame for frame in _EARTH_FRAMES if swap_frame(name, frame, frame)]
    if others and not swap_frame(name, source, source):
        _log.warning(
            "%s: the column %s says %s, but is read as %s.", table.source, name, others[0], source
        )


def _new_names(conversion: Conversion, table: Table, columns: list[int], source: str) -> list[str]:
    stems = [table.names[column] for column in columns]
    if not table.has_header or conversion.from_coordinates != conversion.to_coordinates:
        stems = list(conversion.target_form.columns)
    names: list[str] = []
    for target in conversion.targets:
        own = []
        for stem in stems:
            head, bracket, unit = stem.partition("(") if "(" in stem else stem.partition("[")
            own.append(
                name_in_frame(head.strip(), source, target)
                + (f" {bracket}{unit}" if bracket else "")
            )
        taken = {name.lower() for name in (*table.names, *names)}
        copies = ([name + (f"_{n}" if n > 1 else "") for name in own] for n in range(1, 1000))
        names += next(copy for copy in copies if not taken & {name.lower() for name in copy})
    return names
