"""Cells that hold a whole vector: {1;2;3} from VirES, and [1, 2, 3] or [1. 2. 3.] from pandas."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from tracers_frames._common.labels.groups import triples
from tracers_frames._data.tables.layout import Layout, find_layout, is_comment, split_line

_NUMBER = r"(?:[-+]?(?:[\d.]+(?:[eE][-+]?\d+)?|nan|NaN|inf))"
_PACKED = re.compile(rf"[{{\[(]\s*{_NUMBER}(?:[;,\s]+{_NUMBER})+\s*[}}\])]")
_BRACKETS, _BETWEEN = "{}[]() ", r"\s*[;,]\s*|\s+"


def packed_layout(lines: Sequence[str], source: str) -> Layout | None:
    """Add a column for each number in such cells, unless the table has a vector without them."""
    if not any(_PACKED.search(line) for line in lines[-20:] if not is_comment(line)):
        return None
    layout = find_layout([_PACKED.sub("0", line) for line in lines], source)
    kept = (line for line in lines[layout.skip_lines :] if line.strip() and not is_comment(line))
    rows = [split_line(line, layout.delimiter) for line in kept]
    rows = [row for row in rows if len(row) == len(layout.names)]
    counts = {
        column: len(re.split(_BETWEEN, cell.strip(_BRACKETS)))
        for row in reversed(rows)
        for column, cell in enumerate(row)
        if _PACKED.fullmatch(cell)
    }
    # Three of a quaternion's numbers would pass for a second vector.
    packed = {n: counts[n] for n in sorted(counts) if counts[n] == 3 or 3 not in counts.values()}
    if not packed or (layout.has_header and triples(layout.names)):
        return None
    names, groups = list(layout.names), {}
    units = [*layout.units, *[""] * len(names)][: len(names)]
    for column, count in packed.items():
        stem, unit = re.findall(r"(?s)^(.*?)(\s*[(\[].*)?$", names[column])[0]
        groups[names[column]] = groups[stem] = range(len(names), len(names) + count)
        names += [f"{stem}_{axis}{unit}" for axis in ("xyz" if count == 3 else range(count))]
        units += [units[column]] * count
    columns = [pa.array(cells) for cells in zip(*rows, strict=True)]
    return replace(
        layout,
        names=tuple(names),
        units=tuple(units) if layout.units else (),
        sample=tuple(zip(*(c.to_pylist() for c in unpacked(columns, packed)), strict=True)),
        groups=groups,
        packed=packed,
    )


def unpacked(columns: Sequence[pa.Array], packed: Mapping[int, int]) -> list[pa.Array]:
    """A cell of another length stays whole, to be read as missing or refused by its line."""
    added = []
    for column, count in packed.items():
        cells = columns[column]
        numbers = f"(?:{_BETWEEN})".join(rf"(?P<n{n}>[^;,\s}}\])]+)" for n in range(count))
        parts = pc.extract_regex(cells, rf"^[{{\[(]\s*{numbers}\s*[}}\])]$")
        added += [pc.coalesce(part, cells) for part in parts.flatten()]
    return [*columns, *added]
