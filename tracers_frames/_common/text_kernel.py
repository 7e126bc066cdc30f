"""Read a text kernel as its author meant it, and find what SPICE would silently read otherwise."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from tracers_frames._common.errors import InputError, KernelError
from tracers_frames._common.foreign_files import refuse_foreign_content

MAX_LINE_COLUMNS = 132
MAX_STRING_LENGTH = 80
MAX_NAME_LENGTH = 32

# A string with its opening quote, a mark, or a word.
_TOKEN = re.compile(r"('(?:[^']+|'')*)'?|(\+=|=|\(|\))|((?:[^\s,()='+]+|\+(?!=))+)")
_CROWDED_START = re.compile(rb"\\begindata\s+\w+\s*\+?=")
_BOM = b"\xef\xbb\xbf"


@dataclass(frozen=True)
class TextKernel:
    """A kernel's variables, with dates left as "@..." text, and its traps as full sentences.

    `replaced` names the variables that it assigns with =, and not only with +=.
    """

    variables: dict[str, list[float | str]] = field(default_factory=dict)
    traps: list[str] = field(default_factory=list)
    replaced: set[str] = field(default_factory=set)


def kernel_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise KernelError(f"Cannot read the kernel {path}: {error.strerror}.") from error


def read_text_kernel(path: Path) -> TextKernel:
    return parse_text_kernel(kernel_bytes(path), str(path))


def parse_text_kernel(content: bytes, source: str) -> TextKernel:
    kernel = TextKernel()
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        kernel.traps.append(f"{source} is UTF-16, which SPICE cannot read. Save it as ASCII.")
        return kernel

    def trap(line_number: int, cause: str) -> None:
        kernel.traps.append(f"{source}, line {line_number}: {cause}")

    lines = content.removeprefix(_BOM).replace(b"\r\n", b"\n").split(b"\n")
    if content.startswith(_BOM) and lines[0].strip() == rb"\begindata":
        trap(1, r"a byte-order mark hides \begindata from SPICE. Save the file without it.")
    tokens: list[tuple[str, str, str]] = []
    line_numbers: list[int] = []
    in_data = has_data = False
    for line_number, line in enumerate(lines, start=1):
        stripped = line.strip()
        if stripped in (rb"\begindata", rb"\begintext"):
            in_data = stripped == rb"\begindata"
            has_data |= in_data
        elif in_data and stripped:
            if len(line.rstrip()) > MAX_LINE_COLUMNS:
                trap(
                    line_number, f"SPICE drops all past column {MAX_LINE_COLUMNS}. Split the line."
                )
            if line_number == len(lines):
                trap(line_number, "SPICE drops a last line without a newline. Add one.")
            tokens += (found := _TOKEN.findall(line.decode(errors="surrogateescape")))
            line_numbers += [line_number] * len(found)
        elif _CROWDED_START.match(stripped):
            trap(line_number, r"SPICE ignores \begindata unless it has a line to itself.")
    if not has_data and not kernel.traps:
        kernel.traps.append(_why_no_kernel(content, source))
    for line_number, cause in _assign(tokens, line_numbers, kernel):
        trap(line_number, cause)
    return kernel


def _why_no_kernel(content: bytes, source: str) -> str:
    try:
        refuse_foreign_content(content, source)
    except InputError as error:
        return f"{error} It is no SPICE kernel."
    return (
        rf"{source} is no SPICE kernel: it is not binary SPICE data and has no \begindata "
        "line. Orbit and attitude files must go through `tracers-frames build` first."
    )


def _assign(
    tokens: list[tuple[str, str, str]], line_numbers: list[int], kernel: TextKernel
) -> list[tuple[int, str]]:
    """Fill the kernel's variables, and return each fault with its line number."""
    faults = []
    values: list[float | str] = []
    open_since = 0
    marks = [mark for _, mark, _ in tokens[1:]]
    for (string, mark, word), line_number, following in zip_longest(tokens, line_numbers, marks):
        if word and following in ("=", "+="):
            if open_since:
                break
            values = kernel.variables.get(word, []) if following == "+=" else []
            kernel.variables[word] = values
            if following == "=":
                kernel.replaced.add(word)
        elif mark in ("(", ")"):
            open_since = line_number if mark == "(" else 0
        elif string:
            values.append(string[1:].replace("''", "'").rstrip())
            if len(str(values[-1]).encode(errors="surrogateescape")) > MAX_STRING_LENGTH:
                cause = f"SPICE cuts strings at {MAX_STRING_LENGTH} characters"
                faults.append((line_number, f"{cause}. End a part with + and continue it."))
        elif word:
            values.append(_number_or_text(word))
    if open_since:
        faults.append((open_since, "this bracket is never closed. Is the file cut short?"))
    return faults


def _number_or_text(word: str) -> float | str:
    try:
        return float(word.upper().replace("D", "E"))
    except ValueError:
        return word
