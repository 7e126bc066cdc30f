"""A table's blocks as samples, in the span and with the masks that a user chose."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.description import described
from tracers_frames._data.record import Rules, Samples
from tracers_frames._data.selection import Selection, names_a_flag
from tracers_frames._data.tables.block import Block
from tracers_frames._data.tables.table import Table
from tracers_frames._data.tables.time_parts import TimeColumns


def selected_blocks(
    table: Table,
    columns: Sequence[int],
    time_columns: TimeColumns | None,
    rules: Rules,
    selection: Selection,
) -> Iterator[tuple[Block, FloatArray, Samples]]:
    """Yield each block that has rows in the span, with its stored numbers and its samples."""
    masks = [table.column(name) for name in selection.mask]
    others = [
        column
        for column, name in enumerate(table.names)
        if selection.seeks_flags and names_a_flag(name) and column not in (*masks, *columns)
    ]
    # Where 0 is the fill, as in Cluster's quality, the other values are grades and not faults.
    others = [n for n in others if not table.facts or 0 not in described(table.facts[n]).fills[0]]
    for block in table.blocks():
        values = None if selection.has_span else block.numbers(columns)
        time = block.times(time_columns) if time_columns else None
        if (rows := selection.rows_in_span(time)) is not None and time is not None:
            if not rows.size:
                continue
            places = pa.array(rows)
            cells = [column.take(places) for column in block.columns]
            block, time = replace(block, columns=cells, places=block.places[rows]), time[rows]
        values = block.numbers(columns) if values is None else values
        flags: dict[str, BoolArray] = {}
        for column in list(others):
            with suppress(InputError):
                flags[table.names[column]] = np.nan_to_num(block.flags(column)) != 0
                continue
            others.remove(column)  # Words, whose meaning is not known.
        marks = [block.flags(column) != 0 for column in masks]
        yield block, values, selection.masked(rules.samples(values, time), rules, marks, flags)


def selected_samples(
    table: Table, columns: Sequence[int], rules: Rules, selection: Selection
) -> Samples:
    """Return all of `selected_blocks` at once."""
    times_ns = [np.empty(0, np.int64)]
    rows: list[np.ndarray] = [np.empty((0, len(columns)))]
    for _, _, samples in selected_blocks(table, columns, table.time_columns(), rules, selection):
        assert samples.time is not None
        times_ns.append(samples.time.tt2000)
        rows.append(samples.rows)
        table.require_small(sum(map(len, rows)))
    rules.blanks.report(sum(map(len, rows)))
    return Samples(
        np.concatenate(rows), Time.from_tt2000(np.concatenate(times_ns)), rules.frame, rules.unit
    )
