"""Trees and tables as plain text."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence


def tree_lines(parents: Mapping[str, str], labels: Mapping[str, str] | None = None) -> list[str]:
    """Draw each name under its parent, in the order given, with its label in a second column."""

    def branch(name: str, lead: str, child_lead: str) -> Iterator[tuple[str, str]]:
        yield lead + name, name
        children = [child for child, parent in parents.items() if parent == name]
        for child in children:
            more = child != children[-1]
            yield from branch(child, child_lead + "+- ", child_lead + ("|  " if more else "   "))

    roots = dict.fromkeys(parent for parent in parents.values() if parent not in parents)
    rows = [row for root in roots for row in branch(root, "", "")]
    return table_lines([(drawn, (labels or {}).get(name, "")) for drawn, name in rows])


def wrapped(text: str, width: int = 100) -> str:
    """Fill the first line, with names and flags whole. Further lines are to be copied, and stay."""
    prose, *lines = text.split("\n")
    filled = textwrap.fill(prose, width, break_long_words=False, break_on_hyphens=False)
    return "\n".join([filled, *lines])


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
