"""The one place where users' bytes become text."""

import codecs
import io
import os
import re
from pathlib import Path
from typing import IO

from tracers_frames._common.errors import InputError
from tracers_frames._data.unpacking import MAX_UNPACKED_BYTES, open_binary

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or ZIP archive. Save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it",
    b"\x1f\x9d": "compressed with Unix compress. Unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
    b"\x89HDF": "an HDF5 or netCDF file. Open it with xarray, or export it as CSV",
}
_LEGACY_FALLBACK = "tracers_frames_windows_1252"


class LegacyBytes:
    """Counts the guesses made so far, for a reader that passes free text on and should say so."""

    count = 0


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    LegacyBytes.count += 1
    stray = bytes(error.object[error.start : error.end])
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error(_LEGACY_FALLBACK, _as_windows_1252)


def detect_encoding(head: bytes, source: str) -> str:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    for signature, cause in _BINARY_SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"{source} is {cause} first.")
    sample = head[:256]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 3 and min(even_zeros, odd_zeros) == 0:
        return "utf-16-be" if even_zeros else "utf-16-le"
    if even_zeros + odd_zeros > len(sample) / 10 or sample.startswith(b"\x89PNG"):
        raise InputError(f"{source} is a binary file of no format that is known here.")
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
    with open_binary(path, 4 * most_characters + 4 if most_characters >= 0 else None) as stream:
        if most_characters < 0 and os.fstat(stream.fileno()).st_size > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} is over the limit of 1 GiB. Split it by time.")
        text = text_stream(stream, str(path)).read(most_characters)
    # Left by joining files, by DOS, and by pasting from a web page.
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")


def file_kind(path: Path) -> str:
    """Tell "cdf", "parquet", "spice" (binary) and "text" apart by content."""
    with open_binary(path, 8) as stream:
        head = stream.read(8) if path.is_file() else b""
    if head[:4] in (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02") or head == b"\0\0\xff\xff" * 2:
        return "cdf"
    if head.startswith(b"PAR1"):
        return "parquet"
    return "spice" if head.startswith((b"DAF/", b"NAIF/DAF")) else "text"


def says_simulated(comments: str) -> bool:
    """Tell whether a comment opens by calling the data simulated, not merely mentions the word."""
    return bool(re.search(r"^(\W*|COMMENT )(simulated|synthetic)\b", comments, re.I | re.M))
