"""The Moon's shadow, against rays cast in NumPy toward ERFA's Sun and Moon."""

import erfa
import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from support import REAL_DATA, close, files, needs_real_data

AU_KM, SUN_KM, MOON_KM, EARTH_KM = 149597870.7, 695700.0, 1737.4, [6378.137, 6378.137, 6356.752]
TOTAL, ANNULAR = np.datetime64("2026-08-12T17:46", "ns"), np.datetime64("2026-02-17T12:12", "ns")
ORBIT_KM, RATE = 7000.0, np.sqrt(398600.4 / 7000.0**3)
# ERFA's Moon is good to about 10 km, which is 0.003 of the Sun's width.
TOLERANCE = 0.005


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def sun_and_moon_km(time):
    days = 2451545.0, (time - np.datetime64("2000-01-01T11:58:50.816")) / np.timedelta64(1, "D")
    return -erfa.epv00(*days)[0]["p"] * AU_KM, erfa.moon98(*days)["p"] * AU_KM


class Flight:
    """A circular orbit that crosses the axis of the Moon's shadow, or passes `aside_km` from it."""

    def __init__(self, folder, middle, aside_km=0.0):
        sun, moon = sun_and_moon_km(middle)
        axis = unit(sun - moon)
        foot = moon - (moon @ axis) * axis
        foot *= 1 + aside_km / np.linalg.norm(foot)
        self.middle, self.first = middle, foot + np.sqrt(ORBIT_KM**2 - foot @ foot) * axis
        self.second = ORBIT_KM * unit((self.first @ axis) * self.first - ORBIT_KM**2 * axis)
        seconds = np.arange(-1800, 1801, 60)
        states = np.hstack([self.km(seconds), RATE * self.km(seconds + np.pi / 2 / RATE)])
        orbit = files.message(
            folder / "o.oem", "OEM", files.segment("OEM", self.at(seconds), states)
        )
        self.tree = build(folder / "tree", ephemeris={"TS2": orbit}).meta_kernel
        self.kernels = tf.KernelSet(self.tree)

    def at(self, seconds):
        return self.middle + np.rint(np.multiply(seconds, 1e9)).astype("m8[ns]")

    def km(self, seconds):
        angles = RATE * np.asarray(seconds)[..., None]
        return np.cos(angles) * self.first + np.sin(angles) * self.second

    def fraction(self, times, **options):
        table = geometry.track(self.kernels, "TS2", times, ["sunlit_fraction"], **options)
        return table["sunlit_fraction"]

    def blocked(self, time):
        """Tell which of 20,000 rays to the Sun's disc strike Earth, and which the Moon."""
        place = self.km((time - self.middle) / np.timedelta64(1, "s"))
        sun, moon = sun_and_moon_km(time)
        across = unit(np.cross(sun - place, [0, 0, 1]))
        n = np.arange(20_000) + 0.5
        spots = SUN_KM * np.sqrt(n / n.size) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * n)
        rays = sun - place + np.outer(spots.real, across)
        rays += np.outer(spots.imag, unit(np.cross(sun - place, across)))
        to_date = erfa.pnm06a(2451545.0, 9650.0)
        hits = []
        for centre, radii in ((-place, EARTH_KM), (moon - place, MOON_KM)):
            centre, ways = to_date @ centre / radii, unit(rays @ to_date.T / radii)
            hits.append((ways @ centre > 0) & (centre @ centre - (ways @ centre) ** 2 < 1))
        return hits

    def expected(self, times):
        return [1 - np.any(self.blocked(time), axis=0).mean() for time in times]


@pytest.fixture(scope="module")
def total(tmp_path_factory):
    return Flight(tmp_path_factory.mktemp("total"), TOTAL)


@pytest.mark.parametrize("tolerance_arcsec", [1e-3, None])
def test_a_total_eclipse(total, tolerance_arcsec):
    times = total.at(np.arange(-1500, 1501, 150))
    found = total.fraction(times, tolerance_arcsec=tolerance_arcsec)
    close(found, total.expected(times), TOLERANCE)
    assert found[0] == 1 and found[10] == 0 and ((found > 0.05) & (found < 0.95)).sum() > 5


def test_earth_and_the_moon_at_once(tmp_path):
    flight = Flight(tmp_path, TOTAL, -1500.0)
    sunset = geometry.eclipses(flight.kernels, "TS2")
    first, last = sunset["penumbra_entry"][-1], sunset["umbra_entry"][-1]
    times = first + (last - first) * np.linspace(0.1, 0.9, 9)
    close(flight.fraction(times), flight.expected(times), TOLERANCE)
    # Neither the product of the two shares, nor their sum, nor the greater would do.
    earth, moon = np.array([flight.blocked(time) for time in times]).mean(axis=2).T
    for wrong in ((1 - earth) * (1 - moon), 1 - earth - moon, 1 - np.maximum(earth, moon)):
        assert np.abs(wrong - flight.expected(times)).max() > 4 * TOLERANCE


def test_an_annular_eclipse_has_no_umbra(tmp_path):
    flight = Flight(tmp_path, ANNULAR)
    (ring,) = flight.expected([ANNULAR])
    assert 0.03 < ring < 0.1
    close(flight.fraction(ANNULAR), ring, 5e-4)
    table = geometry.eclipses(flight.kernels, "TS2", body="moon")
    assert np.isnat(table["umbra_entry"]).tolist() == [True]
    deepest = min(flight.expected(flight.at(np.arange(-30, 31, 5))))
    close(table["hidden_fraction"], 1 - deepest, 5e-4)


def test_the_moons_shadow_is_listed_when_asked(total, cli):
    earth = geometry.eclipses(total.kernels, "TS2")
    both = geometry.eclipses(total.kernels, "TS2", body="both")
    assert list(both) == [*earth, "body", "hidden_fraction"]
    assert both["body"].tolist() == ["moon", "earth"]
    for name, column in earth.items():
        np.testing.assert_array_equal(both[name][1:], column)
    assert both["umbra_entry"][0] < TOTAL < both["umbra_exit"][0]
    outside, inside = both["penumbra_entry"][0] + np.array([-10, 10], "m8[s]")
    assert not total.blocked(outside)[1].any() and total.blocked(inside)[1].any()
    (row,) = cli("eclipses", "TS2", "--body", "moon", "-k", total.tree).rows
    assert row["body"] == "moon" and float(row["umbra_s"]) == both["umbra_s"][0]
    with pytest.raises(tf.InputError, match="earth, moon or both"):
        geometry.eclipses(total.kernels, "TS2", body="sun")


def test_days_without_it_and_times_without_an_orbit(total, example):
    table = geometry.eclipses(example, "TS2", stop="2026-02-03T02:00", body="moon")
    assert {len(column) for column in table.values()} == {0}
    np.testing.assert_array_equal(total.fraction(total.at([0, 5000]), gaps="nan"), [0, np.nan])


@needs_real_data
def test_the_real_ts2():
    span = {"start": "2026-08-12T17:00", "stop": "2026-08-12T18:00"}
    with tf.from_files(ephemeris={"TS2": REAL_DATA / "ts2_64873.tle"}, **span) as kernels:
        table = geometry.track(kernels, "TS2", "2026-08-12T17:34:30", ["sunlit_fraction"])
    close(table["sunlit_fraction"], 0.405, 5e-4)
