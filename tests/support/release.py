"""An earlier release's code, from git's history: for trees that users hold, and as a baseline."""

import compileall
import io
import os
import shlex
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
from pathlib import Path

FIRST_RELEASE = "3ad8c04"
_ROOT = Path(__file__).parents[2]


def unpack(folder, commit=FIRST_RELEASE):
    """Return a folder from which the release imports, or None without git's history."""
    parts = ("tracers_frames", "generators", "kernels")
    try:
        archive = subprocess.run(
            ["git", "-C", _ROOT, "archive", commit, "pyproject.toml", *parts],
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(folder)
    for name in parts[1:]:
        (folder / name).rename(folder / "tracers_frames" / name)
    return folder


def compile_as_installed(folder):
    """Give an unpacked release its bytecode and its C extensions, so that it is timed fairly."""
    compileall.compile_dir(folder, quiet=1)
    settings = tomllib.loads((folder / "pyproject.toml").read_text())["tool"]["setuptools"]
    linker = shlex.split(sysconfig.get_config_var("LDSHARED"))
    for module in settings.get("ext-modules", []):
        flags = ["-fPIC", f"-I{sysconfig.get_path('include')}", *module["extra-compile-args"]]
        target = module["name"].replace(".", "/") + ".abi3.so"
        subprocess.run([*linker, *flags, *module["sources"], "-o", target], cwd=folder, check=True)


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
