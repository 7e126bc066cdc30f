"""Open a table by its content."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from tracers_frames._common.errors import InputError
from tracers_frames._data.tables.block import Block, TableOptions
from tracers_frames._data.tables.table import Table
from tracers_frames._data.tables.text_table import TextTable
from tracers_frames._data.text_files import file_kind
from tracers_frames._data.unpacking import open_binary, unpacked_stream

_BLOCK_ROWS = 2**16


class ParquetTable(Table):
    def __init__(self, path: Path, stream: IO[bytes], options: TableOptions) -> None:
        import pyarrow.parquet

        self.source, self.options, self._rows_read = str(path), options, 0
        with self._damage_reported():
            self.file = pyarrow.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
            self.names = self.file.schema_arrow.names
            first = next(self.file.iter_batches(batch_size=20), None)
        columns = [] if first is None else [_as_text(column) for column in first.columns]
        self.sample = list(zip(*columns, strict=True))

    def fraction_read(self) -> float:
        return float(self._rows_read / max(1, self.file.metadata.num_rows))

    def blocks(self) -> Iterator[Block]:
        with self._damage_reported():
            for batch in self.file.iter_batches(batch_size=_BLOCK_ROWS, use_threads=False):
                rows = np.arange(batch.num_rows) + self._rows_read + 1
                self._rows_read += batch.num_rows
                yield Block(self.source, self.names, batch.columns, rows, "row", self.options)

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.source} is a damaged Parquet file ({error}). Fetch it again."
            ) from error


@contextmanager
def open_table(path: Path | None, options: TableOptions | None = None) -> Iterator[Table]:
    """Open a text or Parquet table, or standard input for None."""
    options = options or TableOptions()
    kind = file_kind(path) if path is not None and path.is_file() else "text"
    with ExitStack() as stack:
        if path is not None and kind == "parquet":
            parquet = ParquetTable(path, stack.enter_context(open_binary(path)), options)
            stack.callback(parquet.file.close)
            yield parquet
        elif kind != "text":
            raise InputError(f"{path} is a {kind.upper()} file. A CSV or Parquet table is needed.")
        else:
            stream = (
                unpacked_stream(sys.stdin.buffer, "standard input")
                if path is None
                else stack.enter_context(open_binary(path))
            )
            text = TextTable(stream, "standard input" if path is None else str(path), options)
            stack.callback(text.release)
            yield text


def _as_text(column: pa.Array) -> list[str]:
    try:
        return column.cast(pa.string()).fill_null("").to_pylist()
    except pa.ArrowException:
        return [""] * len(column)
