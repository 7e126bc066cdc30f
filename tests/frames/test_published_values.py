"""Figures that others published. tests/data/published_values.json cites each."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import coordinates, geometry

from support import PUBLISHED, arcsec_apart, arcsec_between, close

SHIPPED = tf.KernelSet()
# The listed residuals have three digits, and Earth orientation files are revised.
MARGIN = 1.05


@pytest.mark.parametrize("frame", ["GEO", "GEI_TOD", "GEI_MOD", "GSE", "GSM", "SM", "MAG"])
def test_franz_and_harper(frame):
    paper = PUBLISHED["franz_harper_2002"]
    listed = next(iter(paper["check"].values()))[frame]
    ours = tf.transform(paper["vectors"]["GEI2000"], paper["epoch"], "GEI2000", frame)
    # The listed GEO residual takes UT1 for UTC. They were 0.147 s, or 2.2 arcsec, apart that day.
    allowed = listed * MARGIN + (2.2 if frame == "GEO" else 0)
    assert arcsec_apart(ours, paper["vectors"][frame]) < allowed


@pytest.mark.parametrize(
    ("source", "frame", "target", "check"),
    [
        ("J2000_no_corrections", "GEI_MOD", "MOD_no_corrections", "J2000->MOD"),
        ("J2000_no_corrections", "GEI_TOD", "TOD_no_corrections", "J2000->TOD"),
        ("GCRF_with_corrections", "GEO", "ITRF", "GCRF->ITRF"),
        ("J2000_no_corrections", "GEO", "ITRF", "J2000_no_corrections->ITRF"),
    ],
)
def test_vallado(source, frame, target, check):
    book = PUBLISHED["vallado_2004_04_06"]
    given, expected = (
        book["position_km"][key] + book["velocity_km_s"][key] for key in (source, target)
    )
    ours = SHIPPED.transform_states(given, book["utc"], "GEI2000", frame)
    assert arcsec_apart(ours[:3], expected[:3]) < book["check"][check] * MARGIN
    close(ours[3:], expected[3:], 2e-6)


@pytest.mark.parametrize("name", ["sscweb_2003", "sscweb_mms1_2016"])
def test_sscweb(name):
    rows = PUBLISHED[name]["rows"]
    for frame, listed in PUBLISHED[name]["check"]["from_GEI2000"].items():
        ours = tf.transform(
            [row["GEI2000"] for row in rows], [row["utc"] for row in rows], "GEI2000", frame
        )
        assert arcsec_apart(ours, [row[frame] for row in rows]) == pytest.approx(listed, rel=0.05)


def pole(time):
    return coordinates.to_spherical(tf.transform([0, 0, 1], time, "MAG", "GEO"))


def test_lanlgeomag():
    lanl = PUBLISHED["lanlgeomag"]
    for key, check in (
        ("GEI2000_to_GEI_MOD", "MOD"),
        ("GEI_MOD_to_GSE", "GSE"),
        ("GSM_to_GEI_MOD", "GSM"),
    ):
        ours = SHIPPED.rotation(lanl["utc"], *key.split("_to_"))
        assert arcsec_between(ours, lanl[key]) < lanl["check"][check] * MARGIN
    close(
        geometry.dipole_tilt(SHIPPED, lanl["utc"]),
        lanl["dipole_tilt_deg"],
        lanl["check"]["GSM"] / 3600,
    )


def test_igrf14_dipole_of_the_mission_era():
    listed = PUBLISHED["lanlgeomag"]["igrf14_dipole"]
    theirs = coordinates.from_spherical(
        [1, listed["geocentric_colatitude_deg"], listed["longitude_deg"]]
    )
    # LANL interpolates in decimal years and ppigrf in days, so the date is restated for ppigrf.
    time = date_of(2026 + 243.5 / 365)
    assert arcsec_apart(tf.transform([0, 0, 1], time, "MAG", "GEO"), theirs) < 1e-4
    assert arcsec_apart(tf.transform([0, 0, 1], listed["utc"], "MAG", "GEO"), theirs) < 0.2


def date_of(decimal_year):
    """Return the date at which ppigrf's coefficients are those of a decimal year."""
    first = min(int(decimal_year // 5 * 5), 2025)
    start, stop = (np.datetime64(str(year), "us") for year in (first, first + 5))
    return start + (stop - start) * (decimal_year - first) / 5


@pytest.mark.parametrize("name", ["igrf14_bgs", "igrf14_fortran"])
def test_igrf_rows(name):
    rows = np.array(PUBLISHED[name]["rows"])
    points_km = coordinates.from_spherical(rows[:, 1:4])
    field_nt = geometry.igrf_field(SHIPPED, points_km, [date_of(year) for year in rows[:, 0]])
    elements = geometry.field_elements(geometry.to_nec(field_nt, points_km))
    north, east, centre = rows[:, 4:].T
    tolerance = next(iter(PUBLISHED[name]["check"].values())) * MARGIN
    close(
        [elements[f"b_{axis}_nt"] for axis in ("north", "east", "centre")],
        [north, east, centre],
        tolerance,
    )
    close(elements["b_total_nt"], np.linalg.norm(rows[:, 4:], axis=1), 2 * tolerance)
    close(elements["b_horizontal_nt"], np.hypot(north, east), 2 * tolerance)
    close(elements["declination_deg"], np.degrees(np.arctan2(east, north)), 1e-3)
    close(elements["inclination_deg"], np.degrees(np.arctan2(centre, np.hypot(north, east))), 1e-4)


@pytest.mark.parametrize("year", [2015, 2020, 2025, 2030])
def test_dipole_coefficients(year):
    listed = PUBLISHED["igrf14_dipole_coefficients"]
    drift = (year == 2030) * 5 * np.array(listed["secular_variation_2025_2030"])
    g10, g11, h11 = listed[f"{min(year, 2025)}.0"] + drift
    assert (
        arcsec_apart(tf.transform([0, 0, 1], f"{year}-01-01", "MAG", "GEO"), [-g11, -h11, -g10])
        < 1e-4
    )


@pytest.mark.parametrize("kind", ["geodetic", "geocentric"])
def test_geomagnetic_poles(kind):
    listed = PUBLISHED["north_geomagnetic_pole"][kind]
    for year, latitude_deg, longitude_deg in (row for row in listed["rows"] if row[0] > 1962):
        _, colatitude_deg, east_deg = pole(f"{year}-01-01")
        ours_deg = 90 - colatitude_deg
        if kind == "geodetic":
            ours_deg = np.degrees(np.arctan(np.tan(np.radians(ours_deg)) / (1 - 0.00669437999014)))
        close(
            [ours_deg, east_deg - 360],
            [latitude_deg, longitude_deg],
            listed["check"]["max_abs_deg_vs_IGRF14"] * MARGIN,
        )


def test_laundal_dipole_tilt():
    listed = PUBLISHED["laundal_dipole_tilt"]
    # The published value freezes the dipole at 2015.0.
    axis = tf.transform([0, 0, 1], "2015-01-01", "MAG", "GEO")
    frozen_deg = np.degrees(np.arcsin(tf.transform(axis, listed["utc"], "GEO", "GSE")[0]))
    close(frozen_deg * 3600, listed["tilt_deg"] * 3600, listed["check"]["tilt"] * MARGIN)
    close(geometry.dipole_tilt(SHIPPED, listed["utc"]), listed["tilt_deg"], 0.03)


def test_tt2000_across_a_leap_second():
    texts, nanoseconds = zip(*PUBLISHED["leap_second_tt2000"]["rows"], strict=True)
    assert tf.Time(texts).tt2000.tolist() == list(nanoseconds)
    assert [text.removesuffix(".0") for text in tf.Time.from_tt2000(nanoseconds).iso(1)] == list(
        texts
    )


def test_the_missions_plotted_mlat_and_mlt():
    times, *columns = zip(*PUBLISHED["tracers_soc_plots"]["rows"], strict=True)
    mlat_deg, mlt_h, latitude_deg, longitude_deg = np.array(columns)
    points_km = coordinates.from_spherical(
        np.stack([[6960] * 5, 90 - latitude_deg, longitude_deg], axis=1)
    )
    close(geometry.magnetic_coordinates(SHIPPED, points_km, times), [mlat_deg, mlt_h], 0.002)
