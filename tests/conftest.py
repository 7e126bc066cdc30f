import csv
import gc
import io
import itertools
import random
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest
import spiceypy
from hypothesis import settings

import tracers_frames as tf
from tracers_frames._cli.main import run
from tracers_frames._spice.kernel_files import inspect_kernel
from tracers_frames.generators import build
from tracers_frames.generators._tree import naif

from support import EXAMPLE_ORBIT, at, files, release, simulation

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
# SPICE would lay out each error for the null device, which takes most of a failing call's time.
spiceypy.errprt("SET", 80, "NONE")
spiceypy.trcoff()  # Its own call stack, which no message of ours shows, slows every call.


def pytest_addoption(parser):
    parser.addoption("--shuffle", type=int, metavar="SEED", help="run the tests in a random order")


def pytest_collection_modifyitems(config, items):
    if (seed := config.getoption("shuffle")) is not None:
        # A file's tests stay together, so that its fixtures are built once.
        draw = random.Random(seed).random
        place = {path: draw() for path in sorted({item.path for item in items})}
        items.sort(key=lambda item: (place[item.path], draw()))


def pytest_collection_finish():
    gc.freeze()  # Spares every later search for garbage the imported modules.
    gc.set_threshold(50_000, 20)


@pytest.fixture(scope="session", autouse=True)
def _naif_kernels_cut_once():
    """Most of the hundreds of new trees start with the same two cuts of NAIF's kernels."""
    cut, made = naif.cut, {}

    def cut_or_copy(source, target, span):
        key = inspect_kernel(source), span.bounds.tobytes()
        if key not in made:
            made[key] = cut(source, target, span), target.read_bytes()
        else:
            target.write_bytes(made[key][1])
        return made[key][0]

    with mock.patch.object(naif, "cut", cut_or_copy):
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def is_quiet(self):
        """A conversion says how it read its file, and nothing more."""
        lines = self.err.splitlines()
        return self.code == 0 and len(lines) == 1 and lines[0].startswith("note: ")

    def numbers(self, *names):
        return np.array([[float(row[name]) for name in names] for row in self.rows])


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    monkeypatch.delenv("TRACERS_KERNELS", raising=False)
    monkeypatch.setenv("TRACERS_DEBUG", "1")


@pytest.fixture
def cli(capfd):
    """Run a command line in this process."""

    def call(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return call


@pytest.fixture
def built(tmp_path):
    """Build a new tree for TS2 and open it."""
    numbers = itertools.count()

    def call(ephemeris=None, attitude=None, **options):
        inputs = {
            key: {"TS2": value}
            for key, value in (("ephemeris", ephemeris), ("attitude", attitude))
            if value
        }
        return tf.KernelSet(
            build(tmp_path / f"tree{next(numbers)}", **inputs, **options).meta_kernel
        )

    return call


@pytest.fixture(scope="session")
def example_tree(tmp_path_factory):
    """Both example orbits for a day, with nominal spin."""
    inputs = {
        "ephemeris": dict.fromkeys(("TS1", "TS2"), EXAMPLE_ORBIT),
        "nominal_spin": ["TS1", "TS2"],
    }
    root = tmp_path_factory.mktemp("example")
    build(root, **inputs, start=at(0), stop=at(86400))
    return root


@pytest.fixture(scope="session")
def example(example_tree):
    """A set says once that its data is modelled. That is done here, and not in the first test."""
    kernels = tf.KernelSet(example_tree)
    for satellite in ("TS1", "TS2"):
        kernels.rotation(at(600), f"{satellite}_TSCS", f"{satellite}_FAC")
    return kernels


@pytest.fixture(scope="session")
def measured_tree(tmp_path_factory):
    """Two hours of TS2's orbit, and one of `reference.spin` with a gap from 1000 to 1100 s."""
    inputs, root = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("measured")
    seconds = np.r_[0:1001, 1100:3601]
    orbit = files.oem(inputs / "orbit.oem", np.arange(0, 7201, 60))
    build(
        root,
        ephemeris={"TS2": orbit},
        attitude={"TS2": files.attitude_table(inputs / "spin.csv", seconds, rates=True)},
    )
    return root


@pytest.fixture(scope="session")
def measured(measured_tree):
    return tf.KernelSet(measured_tree)


@pytest.fixture(scope="session")
def released_code(tmp_path_factory):
    return release.unpack(tmp_path_factory.mktemp("release")) or pytest.skip("needs git's history")


@pytest.fixture(scope="session")
def flight_tree(tmp_path_factory):
    """Two orbits of `simulation`, passed off as measured."""
    folder = tmp_path_factory.mktemp("flight")
    build(folder / "tree", **simulation.write_inputs(folder), quality="measured")
    return folder / "tree"


@pytest.fixture(scope="session")
def flight(flight_tree):
    return tf.KernelSet(flight_tree)
