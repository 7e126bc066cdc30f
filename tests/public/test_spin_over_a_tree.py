"""A nominal spin that is given beside a tree follows that tree's orbit."""

import pickle

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames.generators import build

from support import arcsec_between, at, close, files

SECONDS = np.arange(0, 1801, 60)
AXIS = "--output-columns", "spin_axis:GEI2000"
NAMES = [f"spin_axis_{axis}_gei2000" for axis in "xyz"]


@pytest.fixture(scope="module")
def trees(tmp_path_factory):
    """One orbit: alone, and built together with the spin."""
    folder = tmp_path_factory.mktemp("spin")
    orbit = {"TS2": files.oem(folder / "orbit.oem", SECONDS)}
    build(folder / "orbit", ephemeris=orbit)
    build(folder / "both", ephemeris=orbit, nominal_spin=["TS2"])
    return folder / "orbit", tf.KernelSet(folder / "both")


def test_it_is_the_spin_that_build_gives(trees):
    orbit, both = trees
    with tf.from_files(kernels=orbit, nominal_spin=["TS2"]) as added:
        assert added.coverage("TS2_TSS") == both.coverage("TS2_TSS")
        found = pickle.loads(pickle.dumps(added)).rotation(at(SECONDS), "TS2_MAG", "GSM")
    assert np.max(arcsec_between(found, both.rotation(at(SECONDS), "TS2_MAG", "GSM"))) < 1e-3


@pytest.mark.parametrize("span", [(), ("--start", at(900), "--stop", at(960))])
def test_the_axis_does_not_depend_on_a_commands_span(trees, cli, span):
    orbit, both = trees
    found = cli("track", "TS2", "-k", orbit, "--nominal-spin", "TS2", *AXIS, *span).numbers(*NAMES)
    assert len(found) == (2 if span else len(SECONDS))
    close(found - both.transform([0, 0, 1.0], at(0), "TS2_TSB", "GEI2000"), 0)


def test_a_stated_axis_needs_no_orbit_at_its_time(trees, cli):
    options = "--time", at(10**6), "-k", trees[0], "--nominal-spin", "TS2=90,0"
    done = cli("convert", 0, 0, 1, "--from", "TS2_TSCS", "--to", "GEI2000", *options)
    close(np.array(done.out.split(), float), [0, 1, 0])
