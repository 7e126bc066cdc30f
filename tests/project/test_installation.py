"""The package as others get it: installed from a wheel or a git URL, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest

from support import EXAMPLE_ORBIT, ROOT, at, close, reference

# Any use of the network, or of the checkout's own modules, ends the run.
OFFLINE = """
import os, sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
sys.addaudithook(lambda event, _: event.startswith("socket.") and os._exit(9))
import tracers_frames as tf
from tracers_frames._cli.main import run
assert run(["build", "tree", "--ephemeris", sys.argv[1], "--nominal-spin", "TS2",
            "--start", "2026-02-03", "--stop", "2026-02-03T01:00"]) == 0
assert run(["convert", "--from", "TS2_MAG", "--to", "GSM", "--time", "2026-02-03", "-k", "tree",
            "1", "2", "3"]) == 0
own = [module for name, module in sys.modules.items() if name.startswith("tracers_frames")]
assert all(module.__file__.startswith(os.environ["PYTHONPATH"]) for module in own)
times = ["2026-02-03"] * 100
print(*tf.transform([[1, 0, 0]] * 100, times, "GEI2000", "GEO", tolerance_arcsec=0.01)[0])
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_source(source):
    for name in ("tracers_frames", "generators", "kernels"):
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("*.so", "__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    return source


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the sdist, which lies beside it in the `dist` of a copy of the source."""
    source = copy_source(tmp_path_factory.mktemp("source"))
    # Python.h declares only the limited API, so any other call then stops the compiler.
    strict = os.environ | {"CFLAGS": "-Werror=implicit-function-declaration"}
    options = "--no-isolation", "--skip-dependency-check"
    run(sys.executable, "-m", "build", *options, cwd=source, env=strict)
    return next(source.glob("dist/*.whl"))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_one_wheel_serves_every_supported_python(wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    minor = int(project["requires-python"].removeprefix(">=3."))
    assert wheel.name.split("-")[2:4] == [f"cp3{minor}", "abi3"]
    sources = list(ROOT.glob("tracers_frames/**/*.c"))
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if name.endswith(".so")} == {
            path.relative_to(ROOT).with_suffix(".abi3.so").as_posix() for path in sources
        }
    for path in sources:
        first_directive = re.search(r"^#.*", path.read_text(), re.M)[0]
        assert first_directive == f"#define Py_LIMITED_API 0x03{minor:02X}0000"


def test_the_sdist_and_the_wheel_hold_every_file(wheel):
    source = wheel.parents[1]
    files = {
        path.relative_to(source).as_posix()
        for name in ("tracers_frames", "generators", "kernels")
        for path in (source / name).rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    }
    with tarfile.open(next(wheel.parent.glob("*.tar.gz"))) as sdist:
        assert not files - {name.partition("/")[2] for name in sdist.getnames()}
    installed = {f"tracers_frames/{name.removeprefix('tracers_frames/')}" for name in files}
    with zipfile.ZipFile(wheel) as archive:
        assert not {name for name in installed - set(archive.namelist()) if name[-2:] != ".c"}


@pytest.mark.parametrize("way", ["wheel", "git URL without a compiler"])
def test_an_installed_copy_works_offline(request, tmp_path, way):
    site = tmp_path / "site"
    if way == "wheel":
        requirement, environment = request.getfixturevalue("wheel"), os.environ
    else:
        source = copy_source(tmp_path / "source")
        for command in (
            "init",
            "add .",
            "-c user.name=test -c user.email=test@example.org commit -m test",
        ):
            run("git", *command.split(), cwd=source)
        requirement, environment = f"git+{source.as_uri()}", os.environ | {"CC": "false"}
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", site)
    run(sys.executable, "-m", "pip", "install", *options, requirement, env=environment)
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "bin",
        "tracers_frames",
    }
    printed = run(
        sys.executable,
        "-c",
        OFFLINE,
        EXAMPLE_ORBIT,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    close(
        [float(word) for word in printed.splitlines()[-1].split()], reference.geo(at(0))[:, 0], 1e-6
    )


def test_every_subpackage_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        p.parent.relative_to(ROOT).parts
        for name in ("tracers_frames", "generators", "kernels")
        for p in (ROOT / name).rglob("__init__.py")
    ]
    assert set(listed) == {".".join(dict.fromkeys(("tracers_frames", *parts))) for parts in folders}


def test_the_runtime_starts_without_the_heavy_parts():
    code = (
        "import sys, tracers_frames as tf; tf.transform([1, 0, 0], '2026-02-03', 'GEO', 'GSM'); "
        "print(*sys.modules)"
    )
    heavy = {"pandas", "ppigrf", "pyarrow", "scipy", "matplotlib", "tracers_frames.generators"}
    assert not heavy & set(run(sys.executable, "-c", code, cwd="/").split())


def test_the_runtime_never_imports_the_generators():
    users = [
        p
        for p in (ROOT / "tracers_frames").rglob("*.py")
        if "tracers_frames.generators" in p.read_text()
    ]
    parts = {path.relative_to(ROOT / "tracers_frames").parts[0] for path in users}
    jobs = {"_cli", "_contents", "_convert", "_crosscheck", "docking", "geometry"}
    assert parts == {*jobs, "_from_files.py"}
    # Those jobs import them only on use.
    program = """
import sys, tracers_frames as tf, tracers_frames.docking, tracers_frames.geometry
tf.transform([1, 0, 0], "2026-02-03", "GEO", "GSM")
assert "tracers_frames.generators" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
