"""The one place where users' bytes become text."""

import codecs
import io
import os
import re
import threading
from pathlib import Path
from typing import IO

from tracers_frames._common.errors import InputError
from tracers_frames._common.foreign_files import (
    HEAD_CHARACTERS,
    empty_file_error,
    refuse_foreign_bytes,
    refuse_foreign_text,
)
from tracers_frames._data.unpacking import MAX_UNPACKED_BYTES, open_binary

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_KINDS = {
    rb"\xcd\xf3\0\x01|\xcd\xf2\x60\x02|(\0\0\xff\xff){2}": "cdf",
    rb"PAR1": "parquet",
    rb"DAF/|NAIF/DAF": "spice",
}
_LEGACY_FALLBACK = "tracers_frames_windows_1252"


class _LegacyBytes(threading.local):
    """Counts this thread's guesses, for a reader that passes free text on and should say so."""

    count = 0


legacy_bytes = _LegacyBytes()


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    legacy_bytes.count += 1
    stray = bytes(error.object[error.start : error.end])
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error(_LEGACY_FALLBACK, _as_windows_1252)


def detect_encoding(head: bytes, source: str) -> str:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    refuse_foreign_bytes(head, source)
    if (kind := _kind_of(head)) != "text":
        raise InputError(
            f"{source} is a {kind.upper()} file, where text is needed. "
            "Give it by name, to a command or option that takes one."
        )
    sample = head[:256]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 3 and min(even_zeros, odd_zeros) == 0:
        return "utf-16-be" if even_zeros else "utf-16-le"
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample))
    if even_zeros + odd_zeros > len(sample) / 10 or controls > 2 + len(sample) / 50:
        raise InputError(
            f"{source} is a binary file of no format that is known here. Save it as CSV or CDF."
        )
    return "utf-8"


def text_stream(stream: IO[bytes], source: str, encoding: str | None = None) -> io.TextIOWrapper:
    """Decode a stream, with every line end as "\\n".

    Without `encoding`, bytes that are not UTF-8 are read as Windows-1252. Numbers and times are
    ASCII in every code page, so a wrong guess can only misspell free text.
    """
    buffered = stream if hasattr(stream, "peek") else io.BufferedReader(stream)  # type: ignore[type-var]
    detected = detect_encoding(buffered.peek(256), source)
    chosen = encoding if encoding and detected == "utf-8" else detected
    try:
        errors = _LEGACY_FALLBACK if chosen.startswith("utf-8") else "replace"
        return io.TextIOWrapper(buffered, encoding=chosen, errors=errors)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None


def read_text(path: Path, most_characters: int = -1) -> str:
    count = max(most_characters, HEAD_CHARACTERS) if most_characters >= 0 else -1
    with open_binary(path, 4 * count + 4 if count >= 0 else None) as stream:
        if most_characters < 0 and os.fstat(stream.fileno()).st_size > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} is over the limit of 1 GiB. Split it by time.")
        text = text_stream(stream, str(path)).read(count)
    refuse_foreign_text(text, str(path))
    text = text[:most_characters] if most_characters >= 0 else text
    # Left by joining files, by DOS, and by pasting from a web page.
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")


def file_kind(path: Path) -> str:
    """Tell "cdf", "parquet", "spice" (binary) and "text" apart by content."""
    with open_binary(path, 1024) as stream:
        if not path.is_file():
            return "text"
        head = stream.read(1024)
    if not head:
        raise empty_file_error(path)
    if (kind := _kind_of(head)) == "text":
        read_text(path, 0)  # It names a file that is not text after all.
    return kind


def _kind_of(head: bytes) -> str:
    return next((kind for mark, kind in _KINDS.items() if re.match(mark, head)), "text")


def says_simulated(comments: str) -> bool:
    """Tell whether a comment opens by calling the data simulated, not merely mentions the word."""
    return bool(re.search(r"^(\W*|COMMENT )(simulated|synthetic)\b", comments, re.I | re.M))
