"""The first release's code, from git's history, for trees that users already hold."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

COMMIT = "3ad8c04"
_ROOT = Path(__file__).parents[2]


def unpack(folder):
    """Return a folder from which the release imports, or None without git's history."""
    parts = ("tracers_frames", "generators", "kernels")
    try:
        archive = subprocess.run(
            ["git", "-C", _ROOT, "archive", COMMIT, *parts], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(folder)
    for name in parts[1:]:
        (folder / name).rename(folder / "tracers_frames" / name)
    return folder


def run(folder, *arguments):
    """Run Python with the release in place of this version, and return what it prints."""
    # -S leaves out the hook of an editable install, which would find this version.
    paths = [str(folder), *(path for path in sys.path if "-packages" in path)]
    done = subprocess.run(
        [sys.executable, "-S", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
