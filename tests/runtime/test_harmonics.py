"""The model field, in C and in NumPy, against ppigrf's own sums."""

import datetime

import numpy as np
import ppigrf
import pytest

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames._igrf import harmonics


@pytest.mark.parametrize("count", [1, 1027])
@pytest.mark.parametrize("in_c", [True, False])
def test_the_field_is_ppigrfs(monkeypatch, in_c, count):
    if not in_c:
        monkeypatch.setattr(harmonics, "compiled", None)
    elif not harmonics.compiled:
        pytest.skip("installed without a compiler")
    low, high = [6300, 1, 0], [20_000, 179, 360]
    radii_km, *angles_deg = np.random.default_rng(count).uniform(low, high, (count, 3)).T
    polar, azimuth = np.radians(angles_deg)
    up = np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    east = np.array([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth])
    parts = ppigrf.igrf_gc(radii_km, *angles_deg, datetime.datetime(2026, 2, 3))
    expected = parts[0] * up + parts[1] * np.cross(east, up, axis=0) + parts[2] * east
    found = geometry.igrf_field(tf.KernelSet(), (up * radii_km).T, "2026-02-03", "GEO", "GEO")
    assert np.abs(found - expected.T).max() < 1e-4
