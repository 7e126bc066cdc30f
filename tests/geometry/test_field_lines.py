"""Footpoints, AACGM, conjunctions and eclipses, against ppigrf, aacgmv2 and brute force."""

import datetime

import aacgmv2
import erfa
import numpy as np
import ppigrf
import pytest

import tracers_frames as tf
from tracers_frames import geometry, plots
from tracers_frames.generators import build

from support import REAL_DATA, at, close, files, needs_real_data, reference

MOMENT = datetime.datetime(2026, 2, 3, 5)
SITE = (78.153, 16.029)
HEIGHTS_KM = [(590, 110), (590, 0), (0, 300)]


def cartesian(lat_deg, lon_deg, height_km):
    return (
        erfa.gd2gc(1, np.radians(lon_deg), np.radians(lat_deg), np.multiply(height_km, 1000.0))
        / 1000
    )


def apart_km(lat_deg, lon_deg, other_lat_deg, other_lon_deg):
    return 6371.009 * erfa.seps(
        *np.radians(np.broadcast_arrays(lon_deg, lat_deg, other_lon_deg, other_lat_deg))
    )


def ppigrf_trace(lat_deg, lon_deg, first_km, last_km, steps=12):
    """Integrate in height, with ppigrf's geodetic field."""

    def slope(place, height_km):
        east, north, up = (own[0] for own in ppigrf.igrf(place[1], place[0], height_km, MOMENT))
        sine, squash = np.sin(np.radians(place[0])), 0.00669437999014
        normal_km = 6378.137 / np.sqrt(1 - squash * sine**2)
        meridian_km = normal_km * (1 - squash) / (1 - squash * sine**2)
        return (
            np.degrees(
                [
                    north / (meridian_km + height_km),
                    east / (normal_km + height_km) / np.sqrt(1 - sine**2),
                ]
            )
            / up
        )

    place, step_km = np.array([lat_deg, lon_deg]), (last_km - first_km) / steps
    for height_km in (first_km + step_km * step for step in range(steps)):
        a = slope(place, height_km)
        b = slope(place + step_km / 2 * a, height_km + step_km / 2)
        c = slope(place + step_km / 2 * b, height_km + step_km / 2)
        place = place + step_km / 6 * (
            a + 2 * b + 2 * c + slope(place + step_km * c, height_km + step_km)
        )
    return place


@pytest.fixture(scope="module")
def places():
    random = np.random.default_rng(0)
    return random.uniform(35, 88, 60) * random.choice([-1, 1], 60), random.uniform(0, 360, 60)


@pytest.fixture(scope="module")
def traced_feet(places):
    """All lines at once, since ppigrf's cost is by the call."""
    ends_km = np.transpose(HEIGHTS_KM)[..., None]
    feet = ppigrf_trace(*np.broadcast_arrays(*places, *ends_km))
    return dict(zip(HEIGHTS_KM, feet.swapaxes(0, 1), strict=True))


@pytest.mark.parametrize(("height_km", "foot_km"), HEIGHTS_KM)
def test_footpoints(example, places, traced_feet, height_km, foot_km):
    found = geometry.field_line_coordinates(
        example, cartesian(*places, height_km), MOMENT, foot_altitude_km=foot_km
    )
    assert (
        apart_km(
            found["foot_lat_deg"], found["foot_lon_deg"], *traced_feet[height_km, foot_km]
        ).max()
        < 0.05
    )


def test_the_conjugate_point_is_on_the_same_line(example, places):
    names = ["footpoint", "conjugate", "aacgm", "qd"]
    here = geometry.field_line_coordinates(example, cartesian(*places, 110), MOMENT, columns=names)
    there = aacgmv2.convert_latlon_arr(
        here["conjugate_lat_deg"], here["conjugate_lon_deg"], 110, MOMENT, "G2A|TRACE"
    )
    assert apart_km(-there[0], there[1], here["aacgm_lat_deg"], here["aacgm_lon_deg"]).max() < 0.5
    # Far out, a line's apex and its crossing of the dipole's equator are all but one point.
    high = np.abs(here["qd_lat_deg"]) > 60
    cosines = [np.cos(np.radians(here[f"{name}_lat_deg"][high])) for name in ("qd", "aacgm")]
    close(cosines[0] / np.sqrt(1 + 110 / 6371), cosines[1], 5e-4)


def test_quasi_dipole_latitude_from_a_known_apex(example):
    latitudes = np.linspace(-20, 20, 4001)
    up = ppigrf.igrf(100, latitudes, 900, MOMENT)[2][0]
    top = cartesian(np.interp(0, -up, latitudes), 100, 900)
    lower = geometry.field_line_coordinates(
        example, top + [0, 0, 0.01], MOMENT, columns=["footpoint"], foot_altitude_km=300
    )
    found = geometry.field_line_coordinates(
        example, cartesian(*lower.values(), 300), MOMENT, columns=["qd"]
    )
    close(abs(found["qd_lat_deg"]), np.degrees(np.arccos(np.sqrt(6671.009 / 7271.009))), 1e-3)
    x, y, _ = reference.mag_from_geo(np.array([MOMENT], "M8[ns]"))[0] @ top
    close(found["qd_lon_deg"], np.degrees(np.arctan2(y, x)) % 360, 1e-3)


@pytest.mark.parametrize(
    "moment", [MOMENT, datetime.datetime(2025, 8, 1, 17, 40), datetime.datetime(2026, 3, 20, 13, 1)]
)
def test_aacgm_from_pole_to_pole(example, moment):
    random = np.random.default_rng(1)
    poles = np.array(
        [aacgmv2.convert_latlon(lat, 0, 590, moment, "A2G")[:2] for lat in (89.95, -89.95)]
    )
    lat_deg = np.append(np.degrees(np.arcsin(random.uniform(-1, 1, 150))), [90, -90, *poles[:, 0]])
    lon_deg = np.append(random.uniform(0, 360, 150), [0, 0, *poles[:, 1]])
    found = geometry.field_line_coordinates(example, cartesian(lat_deg, lon_deg, 590), moment)
    lat, lon, _ = aacgmv2.convert_latlon_arr(lat_deg, lon_deg, 590, moment, "G2A|TRACE")
    close(found["aacgm_lat_deg"], lat, 0.005)
    assert np.nanmax(apart_km(found["aacgm_lat_deg"], found["aacgm_lon_deg"], lat, lon)) < 0.55
    known = np.abs(lat) < 89
    late_h = found["aacgm_mlt_h"][known] - aacgmv2.convert_mlt(lon[known], moment)
    close((late_h + 12) % 24, 12, 0.01)
    close(found["l_shell"][known] * np.cos(np.radians(lat[known])) ** 2, 1, 0.01)


def test_along_an_orbit_is_as_each_point_alone(example):
    times, names = at(np.arange(80000, 86400.0)), ["footpoint", "conjugate", "aacgm", "qd", "sun"]
    quick, slow = (
        geometry.track(example, "TS2", times, names),
        geometry.track(example, "TS2", times[::7], names, tolerance_arcsec=None),
    )
    for system in ("foot", "conjugate", "aacgm", "qd"):
        pairs = [
            own[f"{system}_{a}_deg"]
            for own in ({k: v[::7] for k, v in quick.items()}, slow)
            for a in ("lat", "lon")
        ]
        assert np.array_equal(np.isnan(pairs[0]), np.isnan(pairs[2])) and np.nanmax(
            apart_km(*pairs)
        ) < (0.005 if system == "foot" else 0.1)
    state, sun = files.orbit(np.arange(80000, 86400.0, 7)), reference.sun(times[::7])[0]
    normal = reference.unit(np.cross(state[:, :3], state[:, 3:]))
    close(slow["beta_deg"], np.degrees(np.arcsin(np.sum(normal * reference.unit(sun), 1))), 1e-3)
    up = reference.back(
        reference.geo(times[::7]),
        reference.unit(
            cartesian(slow["foot_lat_deg"], slow["foot_lon_deg"], 1)
            - cartesian(slow["foot_lat_deg"], slow["foot_lon_deg"], 0)
        ),
    )
    close(
        slow["foot_solar_zenith_deg"],
        np.degrees(np.arccos(np.sum(up * reference.unit(sun), 1))),
        0.005,
    )


def stays(is_inside):
    edges = np.flatnonzero(np.diff(np.concatenate([[0], is_inside, [0]])))
    return edges.reshape(-1, 2) - [0, 1]


def assert_as_brute_force(table, times, distances_km, limit_km):
    bounds = stays(distances_km <= limit_km)
    assert len(bounds) == len(table["entry"]) > 0
    for name, rows, low in (("entry", bounds[:, 0], -1), ("exit", bounds[:, 1], 0)):
        late_s = (table[name] - times[rows]) / np.timedelta64(1, "s")
        assert ((late_s > low - 0.01) & (late_s < low + 1.01)).all()
    least_km = np.array([distances_km[a : b + 1].min() for a, b in bounds])
    assert (table["distance_km"] <= least_km + 0.01).all() and (
        least_km - table["distance_km"] < 4
    ).all()


@pytest.fixture(scope="module")
def day(example):
    times = at(np.arange(86401.0))
    return times, {
        name: geometry.track(example, name, times, ["footpoint", "default", "aacgm"])
        for name in ("TS1", "TS2")
    }


@pytest.mark.parametrize("below", [False, True])
def test_sites_from_a_file_against_brute_force(cli, example, example_tree, day, tmp_path, below):
    times, tracks = day
    sites = {"Troms\u00f8, NO": (69.58, 19.23), "=equator": (2, 290), "south": (-75, 120)}
    (tmp_path / "s.csv").write_text(
        "Station;Longitude;Latitude;alt_m\n"
        + "".join(f"{n};{p[1]};{p[0]};90\n" for n, p in sites.items()),
        encoding="utf-8",
    )
    table = geometry.conjunctions(
        example, "TS2", sites=tmp_path / "s.csv", distance_km=1500, below=below
    )
    columns = [
        tracks["TS2"][name]
        for name in (("geodetic_lat_deg", "lon_deg") if below else ("foot_lat_deg", "foot_lon_deg"))
    ]
    for name, place in sites.items():
        own = {key: column[table["site"] == name] for key, column in table.items()}
        assert_as_brute_force(own, times, apart_km(*columns, *place), 1500)
    sight = example.position("TS2", own["closest"], "GEO") - cartesian(*place, 0.09)
    close(
        own["elevation_deg"],
        np.degrees(
            np.arcsin(reference.unit(sight) @ (cartesian(*place, 1) - cartesian(*place, 0)))
        ),
        1e-3,
    )
    assert not own["dark"].any()
    listed = cli(
        "conjunctions",
        "TS2",
        "--sites",
        tmp_path / "s.csv",
        "--distance",
        1500,
        *["--below"] * below,
        "-k",
        example_tree,
    )
    assert len(listed.rows) == len(table["site"]) and "'=equator" in listed.out


def test_a_pass_of_a_tenth_of_a_second(example):
    foot = geometry.track(example, "TS2", at(5000.4), ["footpoint"])
    table = geometry.conjunctions(
        example,
        "TS2",
        at(0),
        at(7000),
        sites=(foot["foot_lat_deg"], foot["foot_lon_deg"]),
        distance_km=0.3,
    )
    assert table["closest"] == at([5000.4]) and 0.05 < table["duration_s"][0] < 0.15


def test_another_spacecraft_by_name_or_by_tle(example, day, tmp_path):
    times, tracks = day
    distances_km = apart_km(
        *(tracks[name][f"foot_{a}_deg"][:12001] for name in tracks for a in ("lat", "lon"))
    )
    limit_km = np.percentile(distances_km, 30)
    (tmp_path / "one.tle").write_text("\n".join(reference.example_lines("TS1")))
    for other in ("TS1", tmp_path / "one.tle"):
        table = geometry.conjunctions(
            example, "TS2", times[0], times[12000], other=other, distance_km=limit_km
        )
        assert_as_brute_force(table, times, distances_km, limit_km)


def test_gaps_are_not_quiet_periods(built, tmp_path, caplog):
    kernels = built(ephemeris=files.oem(tmp_path / "o", np.r_[0:3001:60, 9000:12001:60]))
    for search in (
        lambda **k: geometry.conjunctions(kernels, "TS2", sites=SITE, **k),
        lambda **k: geometry.eclipses(kernels, "TS2", **k),
    ):
        caplog.clear()
        search()
        assert "not searched: 2026-02-03T00:50:00 to 2026-02-03T02:30:00" in caplog.text
        with pytest.raises(tf.CoverageError):
            search(start=at(0), stop=at(12000))


def test_passes_in_aacgm_and_in_tandem(example, day):
    times, tracks = day
    table, own = geometry.tandem(example, "TS2", coordinates="aacgm"), tracks["TS2"]
    bounds = stays(
        (np.abs(np.abs(own["aacgm_lat_deg"]) - 72.5) < 12.5) & (np.abs(own["aacgm_mlt_h"] - 12) < 6)
    )
    assert (np.abs(table["entry"] - times[bounds[:, 0]]) <= np.timedelta64(1, "s")).all()
    met = ~np.isnan(table["lag_s"])
    there = geometry.track(example, "TS1", table["other_time"][met], ["aacgm", "footpoint"])
    close(there["aacgm_lat_deg"], table["aacgm_lat_deg"][met], 1e-3)
    close(there["foot_lat_deg"], table["ts1_foot_lat_deg"][met], 1e-3)
    assert met.mean() > 0.9 and np.nanmax(np.abs(table["lag_s"])) < 120
    row = np.flatnonzero(met)[3]
    near = geometry.track(
        example,
        "TS1",
        table["other_time"][row] + np.arange(-30000, 30000, 10).astype("m8[ms]"),
        ["footpoint"],
    )
    misses_km = apart_km(
        near["foot_lat_deg"],
        near["foot_lon_deg"],
        table["ts2_foot_lat_deg"][row],
        table["ts2_foot_lon_deg"][row],
    )
    close(table["miss_distance_km"][row], misses_km.min(), 0.02)


def test_eclipses_agree_with_the_visible_disc(example):
    table = geometry.eclipses(example, "TS2", at(0), at(20000))
    whole = {name: column[table["complete"]] for name, column in table.items()}
    assert len(whole["umbra_s"]) >= 2
    for name, outside, inside in (("penumbra_entry", 1, None), ("umbra_entry", None, 0)):
        before, after = (
            geometry.track(example, "TS2", whole[name] + np.timedelta64(ms, "ms"), ["sun"])[
                "sunlit_fraction"
            ]
            for ms in (-50, 50)
        )
        assert (
            (before > after).all()
            and (before == 1).all() == (outside == 1)
            and (after == 0).all() == (inside == 0)
        )
    middles = whole["penumbra_entry"] + (whole["umbra_entry"] - whole["penumbra_entry"]) / 2
    close(
        geometry.track(example, "TS2", middles, ["sunlit_fraction"])["sunlit_fraction"], 0.5, 0.01
    )


@needs_real_data
def test_the_real_orbit(tmp_path):
    build(
        tmp_path,
        ephemeris={"TS2": REAL_DATA / "ts2_64873.tle"},
        start="2026-04-01",
        stop="2026-04-08",
    )
    kernels, times = (
        tf.KernelSet(tmp_path),
        np.datetime64("2026-04-01") + np.arange(7 * 86400).astype("m8[s]"),
    )
    table, feet = (
        geometry.conjunctions(kernels, "TS2", sites=SITE),
        geometry.track(kernels, "TS2", times, ["footpoint"]),
    )
    assert_as_brute_force(
        table, times, apart_km(feet["foot_lat_deg"], feet["foot_lon_deg"], *SITE), 200
    )
    # One of them comes no nearer than 199 km, for 6 s.
    assert len(table["entry"]) == 14
    entries = geometry.eclipses(kernels, "TS2", "2026-04-03", "2026-04-03T02:00")["umbra_entry"]
    assert np.abs(entries - np.datetime64("2026-04-03T01:10:10.45")).min() < np.timedelta64(
        10, "ms"
    )


def test_the_polar_pictures_carry_times(example):
    for figure in (
        plots.dial(example, coordinates="aacgm"),
        plots.polar_map(example, sites={"a $x": SITE}),
    ):
        assert sum(text.get_text()[2:3] == ":" for text in figure.axes[0].texts) >= 3
