"""Find the columns that hold a vector."""

from collections.abc import Sequence

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels import groups
from tracers_frames._common.labels.words import frames_in, key_of
from tracers_frames._data.naming import swap_frame
from tracers_frames._data.selection import names_a_flag
from tracers_frames._data.tables.table import Table

_DERIVED = ("delta_bx_", "e_corotating_x_", "drift_vx_")


def vector_columns(
    table: Table,
    chosen: Sequence[str] = (),
    frame: str = "",
    form: str = "cartesian",
    widths: Sequence[int] = (3,),
    converted: bool = False,
) -> list[int]:
    """Return the `chosen` columns, or those whose names, or lack of rivals, mark them.

    With `converted` and no `frame`, the one vector that names a frame, or that we derived, is
    preferred.
    """
    if chosen:
        return _chosen_columns(table, chosen, form, widths)
    labels = table.names if table.has_header else []
    numbers = table.number_columns()
    if form == "tensor":
        components_found = [n for n in numbers if labels and groups.pair_in(labels[n])] or numbers
        if len(components_found) in widths:
            return components_found
        raise InputError(
            f"Name the tensor's six or nine columns of {table.source} with --columns. "
            f"{table.listing()}"
        )
    triples = labelled_triples(table) if form == "cartesian" else []
    if 2 in widths and not triples:
        found = [list(pair.places) for pair in groups.groups_of(labels, "planar")] or [numbers] * (
            len(numbers) == 2
        )
        if len(found) == 1:
            return found[0]
    if not triples and (named := groups.order_of(labels, form)):
        return named
    in_frame = [
        t
        for t in triples
        if frame
        and all(frame in frames_in(labels[n]) or swap_frame(labels[n], frame, frame) for n in t[1:])
    ]
    if converted and not frame:
        in_frame = [t for t in triples if all(frames_in(labels[n]) for n in t)]
        in_frame = [t for t in in_frame if labels[t[0]].startswith(_DERIVED)] or in_frame
    plain = [t for t in triples if key_of(labels[t[0]]) == "x"]
    # Angles under other names could stand in any order.
    by_place = len(numbers) in widths and (form == "cartesian" or not labels)
    by_place = by_place and not (labels and groups.lacks_an_axis([labels[n] for n in numbers]))
    for candidates in (in_frame, plain, triples, [numbers] if by_place and not triples else []):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        f"Cannot tell which three columns of {table.source} hold the vector. "
        f"Name or number them with --columns A,B,C. {table.listing()}"
    )


def is_planar(table: Table, chosen: Sequence[str]) -> bool:
    """Tell whether X and Y are chosen, or are all the numbers that the table holds."""
    if chosen or not table.has_header or labelled_triples(table):
        return len(chosen) == 2
    names = [table.names[n] for n in table.number_columns() if not names_a_flag(table.names[n])]
    return len(names) == 2 and bool(groups.group_of(names, "planar"))


def labelled_triples(table: Table) -> list[list[int]]:
    triples = groups.triples(table.names) if table.has_header else []
    names = ["".join(name.lower().split()) for name in table.names]
    for column in (column for triple in triples for column in triple):
        if names.count(names[column]) > 1:
            raise InputError(
                f"{table.source} has two columns named {table.names[column]}. "
                "Rename one, or number the right ones with --columns."
            )
    return triples


def _chosen_columns(
    table: Table, chosen: Sequence[str], form: str, widths: Sequence[int]
) -> list[int]:
    wholes = {name.lower(): list(members) for name, members in table.groups.items()}
    if columns := wholes.get(",".join(chosen).strip().lower()):
        group = groups.group_of([table.names[column] for column in columns], form)
        columns = [columns[n] for n in group.places] if group and group.system == form else columns
    else:
        columns = [table.column(name) for name in chosen]
    if len(set(columns)) != len(columns) or len(columns) not in widths:
        count = " or ".join({2: "two", 3: "three", 6: "six", 9: "nine"}[width] for width in widths)
        raise InputError(f"Name {count} different columns, not {', '.join(chosen)}.")
    return columns
