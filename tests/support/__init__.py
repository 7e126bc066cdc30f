"""Shared by the tests: independent references, made-up inputs, and small helpers."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).parents[2]
EXAMPLE_ORBIT = ROOT / "examples" / "example_orbit.tle"
REAL_DATA = ROOT.parent / "shared" / "data"
PUBLISHED = json.loads((ROOT / "tests/data/published_values.json").read_text(encoding="utf-8"))
EXAMPLES = json.loads((ROOT / "tests/data/standard_examples.json").read_text(encoding="utf-8"))
EPOCH = np.datetime64("2026-02-03T00:00:00", "ns")

needs_real_data = pytest.mark.skipif(
    not REAL_DATA.is_dir(), reason="the real element sets and ROI list are not in the repository"
)


def at(seconds):
    """Return the times that many seconds after the example orbit's epoch."""
    return EPOCH + np.rint(np.asarray(seconds) * 1e9).astype("m8[ns]")


def random_seconds(count, stop, seed=0):
    return np.sort(np.random.default_rng(seed).uniform(0, stop, count)).round(6)


def arcsec_between(one, other):
    """Return the largest angle between two sets of matrices."""
    change = np.reshape(np.asarray(one) @ np.swapaxes(other, -1, -2), (-1, 3, 3))
    return np.degrees(Rotation.from_matrix(change).magnitude().max()) * 3600


def arcsec_apart(one, other):
    """Return the largest angle between two sets of vectors."""
    sine = np.linalg.norm(np.cross(one, other), axis=-1)
    return np.degrees(np.arctan2(sine, np.sum(np.multiply(one, other), axis=-1))).max() * 3600


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def same_quaternion(actual, expected, tolerance=1e-9):
    close(actual * np.sign(np.dot(actual, expected)), expected, tolerance)


def snapshot(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
