"""Write a table in blocks: CSV, or TSV, Parquet or CDF by the file's suffix."""

import importlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tracers_frames._common.atomic import atomic_output
from tracers_frames._common.time.time import Time
from tracers_frames._data.unpacking import MODULES_BY_SUFFIX, plain_name

WriteBlock = Callable[[Sequence[Any]], None]
Attributes = Callable[[], Mapping[str, Sequence[str]]]
_FORMULA = r"^([=@\t\r]|[+-].*[A-DF-Za-df-z(|!])"
PARQUET_SUFFIXES = (".parquet", ".pq")


@contextmanager
def table_writer(
    path: Path | None,
    names: Sequence[str],
    *,
    overwrite: bool = False,
    attributes: Attributes = dict,
    guard_formulas: bool = True,
    metadata: Mapping[bytes, bytes] | None = None,
    time_digits: int = 6,
) -> Iterator[WriteBlock]:
    """Yield a function that writes one block of columns: NumPy or Arrow arrays, or a Time.

    None is standard output. `attributes` is called at the end; CSV has no place for them.
    `guard_formulas` keeps a spreadsheet from running text that never was in one. `metadata`
    is a Parquet file's own, such as the index that pandas keeps there. `time_digits` are the
    decimals of a second in text.
    """
    if path is None:
        sys.stdout.flush()
        with _csv_writer(sys.stdout.buffer, names, ",", guard_formulas, time_digits) as write:
            yield partial(_write_with_truths, write, names)
        sys.stdout.buffer.flush()
        return
    suffix = path.suffix.lower()
    with atomic_output(path, overwrite=overwrite) as draft:
        if suffix in PARQUET_SUFFIXES:
            with _parquet_writer(draft, names, attributes, metadata) as write:
                yield partial(_write_with_truths, write, names)
        elif suffix == ".cdf":
            from tracers_frames._data.cdf.tables import write_cdf_table

            blocks: list[Sequence[Any]] = []
            yield blocks.append
            write_cdf_table(draft, names, blocks, attributes())
        else:
            delimiter = "\t" if plain_name(path).lower().endswith(".tsv") else ","
            opener = importlib.import_module(MODULES_BY_SUFFIX.get(suffix, "io"))
            with (
                opener.open(draft, "wb") as file,
                _csv_writer(file, names, delimiter, guard_formulas, time_digits) as write,
            ):
                yield partial(_write_with_truths, write, names)


def _write_with_truths(write: WriteBlock, names: Sequence[str], columns: Sequence[Any]) -> None:
    """`closed` is 1, 0 or NaN in NumPy. Text and Parquet can hold it as true, false or blank."""
    write(
        [
            pa.array(column == 1, mask=np.isnan(column))
            if name == "closed" and isinstance(column, np.ndarray) and column.dtype.kind == "f"
            else column
            for name, column in zip(names, columns, strict=True)
        ]
    )


def write_table(path: Path | None, columns: Mapping[str, Any], **options: Any) -> None:
    with table_writer(path, list(columns), **options) as write:
        write(list(columns.values()))


@contextmanager
def _csv_writer(
    stream: IO[bytes], names: Sequence[str], delimiter: str, guard_formulas: bool, time_digits: int
) -> Iterator[WriteBlock]:
    # The header waits for the first block, so that an early failure prints nothing.
    header = [[pa.array([name]) for name in names]]

    def write(columns: Sequence[Any]) -> None:
        if header:
            write_rows(header.pop())
        write_rows(columns)

    def write_rows(columns: Sequence[Any]) -> None:
        texts = [_csv_cells(column, delimiter, guard_formulas, time_digits) for column in columns]
        texts[-1] = pc.binary_join_element_wise(texts[-1], "", "\n")
        lines = pc.binary_join_element_wise(*texts, delimiter)
        if len(lines):
            stream.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])

    yield write
    if header:
        write_rows(header.pop())


def _csv_cells(column: Any, delimiter: str, guard_formulas: bool, time_digits: int) -> pa.Array:
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        column = Time(column)
    array = pa.array(column.iso(time_digits)) if isinstance(column, Time) else pa.array(column)
    if pa.types.is_nested(array.type) or pa.types.is_binary(array.type):
        array = pa.array([None if cell is None else str(cell) for cell in array.to_pylist()])
    texts = array.cast(pa.string()).fill_null("")
    if pa.types.is_floating(array.type) or pa.types.is_integer(array.type) or not len(texts):
        return texts
    if guard_formulas and not isinstance(column, Time):
        texts = pc.replace_substring_regex(texts, _FORMULA, r"'\1")
    content = bytes(texts.buffers()[2] or b"")
    if not any(mark.encode() in content for mark in (delimiter, '"', "\n", "\r")):
        return texts
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, f'[{delimiter}"\n\r]'), quoted, texts)


@contextmanager
def _parquet_writer(
    path: Path, names: Sequence[str], attributes: Attributes, metadata: Mapping[bytes, bytes] | None
) -> Iterator[WriteBlock]:
    import pyarrow.parquet

    writers: list[pyarrow.parquet.ParquetWriter] = []

    def write(columns: Sequence[Any]) -> None:
        arrays = [pa.array(c.datetime64 if isinstance(c, Time) else c) for c in columns]
        table = pa.Table.from_arrays(arrays, list(names), metadata=metadata)
        if not writers:
            options = {"use_dictionary": False, "store_schema": True}
            writers.append(pyarrow.parquet.ParquetWriter(path, table.schema, **options))
        writers[0].write_table(table)

    try:
        yield write
        if not writers:
            write([np.empty(0)] * len(names))
        writers[0].add_key_value_metadata({k: "\n".join(v) for k, v in attributes().items()})
    finally:
        for writer in writers:
            writer.close()
