"""Find the three columns that hold a vector."""

import logging
import re
from collections.abc import Sequence

from tracers_frames._data.naming import swap_frame
from tracers_frames._data.tables.layout import key_of
from tracers_frames._data.tables.table import Table
from tracers_frames._ground.errors import InputError

_AXIS_LABELS = (("x", "y", "z"), ("1", "2", "3"), ("0", "1", "2"), ("n", "e", "c"))
_NAMED_TRIPLES = {
    "cartesian": ("north|n", "east|e", "cent(re|er)|down|c"),
    "spherical": ("r(adius)?(km|m|re)?", "(colat(itude)?|theta)(deg)?", "(lon(gitude)?|phi)(deg)?"),
    "geodetic": (
        "(geodetic)?lat(itude)?(deg)?",
        "lon(gitude)?(deg)?",
        "(alt(itude)?|height|h)(wgs84)?(km|m)?",
    ),
}
_log = logging.getLogger("tracers_frames")


def vector_columns(
    table: Table, chosen: Sequence[str] = (), frame: str = "", coordinates: str = "cartesian"
) -> list[int]:
    """Return the `chosen` columns, or those whose names, or lack of rivals, mark them."""
    if chosen:
        columns = [table.column(name) for name in chosen]
        if len(set(columns)) != 3 or len(columns) != 3:
            raise InputError(f"Name three different columns, not {', '.join(chosen)}.")
        return columns
    triples = _labelled_triples(table) if coordinates == "cartesian" and table.has_header else []
    patterns = _NAMED_TRIPLES.get(coordinates)
    if not triples and patterns and (named := table.find(*patterns)):
        return named
    in_frame = [t for t in triples if frame and swap_frame(table.names[t[0]], frame, frame)]
    plain = [t for t in triples if key_of(table.names[t[0]]) == "x"]
    numbers = table.number_columns()
    # Angles under other names could stand in any order.
    by_place = len(numbers) == 3 and (coordinates == "cartesian" or not table.has_header)
    for candidates in (in_frame, plain, triples, [numbers] if by_place and not triples else []):
        if len(candidates) == 1:
            names = ", ".join(table.names[column] for column in candidates[0])
            if len(triples) != 1 and table.has_header:
                _log.info("%s: converting the columns %s.", table.source, names)
            return candidates[0]
    raise InputError(
        f"Cannot tell which three columns of {table.source} hold the vector. "
        f"Name or number them with --columns A,B,C. {table.listing()}"
    )


def _labelled_triples(table: Table) -> list[list[int]]:
    """Return each set of three names that differ only in one axis label."""
    names = [re.sub(r"\s", "", name).lower() for name in table.names]
    triples = []
    for first, second, third in _AXIS_LABELS:
        for column, name in enumerate(names):
            for place in (match.start() for match in re.finditer(first, name)):
                rest = [name[:place] + label + name[place + 1 :] for label in (second, third)]
                if all(other in names for other in rest):
                    triples.append([column, *(names.index(other) for other in rest)])
    for column in (column for triple in triples for column in triple):
        if names.count(names[column]) > 1:
            raise InputError(
                f"{table.source} has two columns named {table.names[column]}. "
                "Rename one, or number the right ones with --columns."
            )
    return triples
