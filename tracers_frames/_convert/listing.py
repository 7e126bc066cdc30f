"""List a file's vectors."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.keywords import refuse_unknown
from tracers_frames._common.types import PathLike
from tracers_frames._data.listed_vectors import ListedVector, listed_vector, listing
from tracers_frames._data.text_files import file_kind


def list_vectors(path: PathLike, **reading: Any) -> list[ListedVector]:
    """Return the vectors of a CDF or a table, as `tracers-frames convert FILE` lists them.

    A table's are those that its column names mark, such as bx, by, bz. `reading` takes the
    options with which `convert_file` reads a table, such as `encoding`.

    >>> for vector in tf.list_vectors("field.cdf"):
    ...     print(vector.name, vector.shape, vector.frame)
    ts2_b_mag (1201, 3) TS2_MAG
    """
    refuse_unknown("list_vectors", reading, READING_KEYS)
    return vectors_in(Path(path).expanduser(), reading)[0]


def vectors_in(path: Path, reading: dict[str, Any]) -> tuple[list[ListedVector], str]:
    """Return the vectors, and the text that shows them or says what there is instead."""
    if file_kind(path) == "cdf":
        from tracers_frames._data.cdf.reading import CdfFile
        from tracers_frames._data.cdf.series import listed_vectors

        vectors = listed_vectors(CdfFile(path))
        return vectors, listing(path, vectors)

    from tracers_frames._data.tables.block import TableOptions  # pyarrow starts slowly.
    from tracers_frames._data.tables.opening import open_table
    from tracers_frames._data.tables.vector_columns import labelled_triples

    with open_table(path, TableOptions.stated(**reading)) as table:
        descriptions = map(table.description, labelled_triples(table))
        vectors = [listed_vector(",".join(each.labels), each) for each in descriptions]
        other_columns = f"{path} has no labelled vectors. {table.listing()}"
    return vectors, listing(path, vectors) if vectors else other_columns
