"""Writes that happen whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tracers_frames._common.errors import OutputError
from tracers_frames._common.types import PathLike


def require_writable(path: PathLike, *, overwrite: bool) -> None:
    """Refuse early what `atomic_output` would refuse after the work is done."""
    target = Path(path)
    if target.is_dir():
        raise OutputError(f"{target} is a folder. Give a file name.")
    if target.exists() and not target.is_file():
        raise OutputError(f"{target} is not a regular file. Give a file name, or use stdout.")
    if target.exists() and not overwrite:
        raise OutputError(
            f"{target} exists. Choose another name, or pass --overwrite (overwrite=True in Python)."
        )
    if not target.parent.is_dir():
        raise OutputError(f"Cannot write {target}: create the folder {target.parent} first.")


@contextmanager
def atomic_output(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield an unused path with the same suffix, and move it to `path` if the block succeeds."""
    require_writable(path, overwrite=overwrite)
    target = Path(path).resolve()
    draft = target.with_name(f".partial-{secrets.token_hex(4)}{Path(path).suffix}")
    try:
        yield draft
        flush_to_disk(draft)
        require_writable(path, overwrite=overwrite)
        draft.replace(target)
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    """Make the content durable, so that a power cut after a rename cannot leave it empty."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
