"""Text kernels: 80 columns wide, with every value read back through SPICE."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import KernelError
from tracers_frames._common.text_kernel import MAX_NAME_LENGTH
from tracers_frames._exact import loading
from tracers_frames._spice import pool
from tracers_frames._spice.kernel_files import LoadList, inspect_kernel, naif_files, shipped_folder

COLUMNS = 80
INDENT = "   "


class Appended(list):
    """Values that are added to a variable with +=, where a plain list would replace it."""


def plain_text(text: str) -> str:
    """Make any text safe for a comment: printable ASCII, with no way to begin a data block."""
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    escaped = "".join(c if " " <= c <= "~" else f"<U+{ord(c):04X}>" for c in spaced)
    return escaped.replace("\\begin", "/begin")


def wrapped(text: str, indent: str = INDENT, hanging: str = "") -> list[str]:
    return textwrap.wrap(
        plain_text(text),
        COLUMNS - 2,
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_on_hyphens=False,
    )


class TextKernelWriter:
    """Collects headings, prose and data blocks in order."""

    def __init__(self, kind: str, title: str) -> None:
        self._lines = [f"KPL/{kind}", ""]
        self._values: dict[str, list[Any]] = {}
        self.heading(title, "=")

    def heading(self, title: str, rule: str = "-") -> None:
        self._lines += [*wrapped(title, ""), rule * (COLUMNS - 2), ""]

    def prose(self, *paragraphs: str) -> None:
        for paragraph in filter(None, paragraphs):
            self._lines += [*wrapped(paragraph), ""]

    def verbatim(self, lines: Iterable[str]) -> None:
        """Add our own lines as they are; users' text goes through `prose`."""
        self._lines += [*(f"{INDENT}{line}".rstrip() for line in lines), ""]

    def data(self, assignments: Mapping[str, Any], per_line: int = 3) -> None:
        width = max(map(len, assignments))
        self._lines += [r"\begindata", ""]
        for name, value in assignments.items():
            values = np.ravel(value).tolist() if isinstance(value, np.ndarray) else value
            values = list(values) if isinstance(values, list | tuple) else [values]
            appends = isinstance(value, Appended)
            self._values[name] = (self._values.get(name, []) if appends else []) + values
            head = f"{INDENT}{name:{width}} {'+=' if appends else '='} "
            self._lines += _assignment(head, [_literal(each) for each in values], per_line)
        self._lines += ["", r"\begintext", ""]

    def text(self) -> str:
        too_long = [line for line in self._lines if len(line.encode()) > COLUMNS]
        too_long += [name for name in self._values if len(name) > MAX_NAME_LENGTH]
        if too_long:
            raise KernelError(f"This is too long for a text kernel: {too_long[0].strip()}")
        return "\n".join([*self._lines, "End of file.", ""])

    def write(self, path: Path) -> None:
        content = self.text().encode()
        path.write_bytes(content)
        # The shipped kernels were read back when they were written.
        shipped = shipped_folder() / (path.stem.rpartition("_v")[0] + path.suffix)
        if shipped.is_file() and shipped.read_bytes() == content:
            return
        written = LoadList((naif_files()[0], inspect_kernel(path)))
        with loading.Loaded(written, None):
            for name, values in self._values.items():
                if not _same(pool.variable(name)[-len(values) :], values):
                    raise KernelError(
                        f"SPICE reads {name} in {path} otherwise than it was written."
                    )
        loading.unload(written)


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    number = float(value)
    if not math.isfinite(number):
        raise KernelError(f"A kernel cannot hold the value {number}.")
    return str(int(number)) if number.is_integer() and abs(number) < 1e16 else repr(number).upper()


def _assignment(head: str, literals: Sequence[str], per_line: int) -> list[str]:
    one_line = head + (literals[0] if len(literals) == 1 else f"( {' '.join(literals)} )")
    if len(literals) <= per_line and len(one_line.encode()) <= COLUMNS:
        return [one_line]
    is_text = literals[0].startswith("'")
    step, width = (1, 0) if is_text else (per_line, max(map(len, literals)))
    rows = [literals[start : start + step] for start in range(0, len(literals), step)]
    body = [INDENT * 2 + " ".join(cell.rjust(width) for cell in row) for row in rows]
    return [head + "(", *body, INDENT + ")"]


def _same(read: Sequence[Any], written: Sequence[Any]) -> bool:
    if len(read) != len(written) or isinstance(written[0], str):
        return list(read) == list(written)
    # SPICE's own number parser is off by a few units in the last place.
    return all(abs(a - b) <= 4e-15 * abs(b) for a, b in zip(read, written, strict=True))
