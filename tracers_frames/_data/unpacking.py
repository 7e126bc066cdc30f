"""Files that come compressed with gzip, bzip2 or xz, known by their content."""

import importlib
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from tracers_frames._common.errors import InputError

MAX_UNPACKED_BYTES = 2**30
MODULES_BY_SUFFIX = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_SIGNATURES = {rb"\x1f\x8b": "gzip", rb"BZh\d(1AY&SY|\x17rE8P\x90)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_CHUNK_BYTES = 2**22


def open_binary(path: Path, most_bytes: int | None = None) -> IO[bytes]:
    """Open a file, unpacked. With `most_bytes`, a compressed one may end after that many."""
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if _compression_of(stream) is None:
        return stream
    with stream:
        return unpacked_stream(stream, str(path), most_bytes)


def unpacked_stream(stream: Any, source: str, most_bytes: int | None = None) -> IO[bytes]:
    """Return the stream itself, or a temporary file if it is compressed."""
    if (module := _compression_of(stream)) is None:
        return stream
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        _unpack(stream, module, copy, source, most_bytes)
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    return copy


@contextmanager
def unpacked_path(path: Path) -> Iterator[Path]:
    """For readers that open a file by its name."""
    with path.open("rb") as stream:
        if (module := _compression_of(stream)) is None:
            yield path
            return
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, plain_name(path))
            with copy.open("wb") as target:
                _unpack(stream, module, target, str(path), None)
            yield copy


def plain_name(path: Path) -> str:
    return path.stem if path.suffix.lower() in MODULES_BY_SUFFIX else path.name


def _compression_of(stream: Any) -> str | None:
    head = stream.peek(10) if hasattr(stream, "peek") else b""
    return next((name for mark, name in _SIGNATURES.items() if re.match(mark, head)), None)


def _unpack(
    stream: IO[bytes], module: str, target: IO[bytes], source: str, most_bytes: int | None
) -> None:
    import lzma

    with importlib.import_module(module).open(stream) as packed:
        while most_bytes is None or not target.tell():
            try:
                chunk = packed.read(most_bytes or _CHUNK_BYTES)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{source} is a damaged {module} file ({error}). Fetch it again."
                ) from None
            if not target.write(chunk):
                return
            if target.tell() > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to over the limit of 1 GiB. Unpack or split it first."
                )
