"""Saving CDFs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pycdfpp

from tracers_frames._data.cdf.reading import is_cut_short
from tracers_frames._ground.errors import OutputError


def append_global_attributes(cdf: Any, attributes: Mapping[str, Sequence[str]]) -> None:
    """Add entries after those that the file has."""
    for name, entries in attributes.items():
        if name in cdf.attributes:
            old = cdf.attributes[name]
            kept = [old[number] for number in range(len(old))]
            added = [entry for entry in entries if entry not in kept]
            types = [old.type(number) for number in range(len(old))]
            old.set_values(kept + added, types + [pycdfpp.DataType.CDF_CHAR] * len(added))
        elif entries:
            cdf.add_attribute(name, list(entries))


def save(cdf: Any, path: Path) -> None:
    try:
        saved = pycdfpp.save(cdf, str(path))
    except (RuntimeError, ValueError) as error:
        raise OutputError(f"Cannot write the CDF: {error}.") from error
    if not saved or is_cut_short(path):
        raise OutputError("Cannot write the CDF. Is the disk full, or the folder read-only?")
