"""SHA-256 of files and values."""

import hashlib
from pathlib import Path

import numpy as np


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(*values: object) -> str:
    """Return a short key that is equal for equal arrays, numbers and text."""
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(np.asarray(value).tobytes() if is_array else repr(value).encode())
    return digest.hexdigest()[:16]
