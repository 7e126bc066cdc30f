"""A form with a distance in it either follows the origin, or says that it does not."""

import erfa
import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames.generators import define

from support import close

STATION = "SITE_ISO_HORIZON"
LON, LAT = np.radians([100, 41])
STATION_KM = erfa.gd2gc(1, LON, LAT, 1000) / 1000
POINT_KM = np.array([-1500.0, 5200, 4700])


def look(vector):
    """Return the range, azimuth and elevation of a GEO vector that starts at the station."""
    longitude, latitude, length = erfa.p2s(vector)
    return np.r_[length, np.degrees(erfa.hd2ae(LON - longitude, latitude, LAT))]


def numbers(outcome):
    assert outcome.code == 0, outcome.err
    return np.array(outcome.out.split(), float)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    table = {"longitude_deg": 100, "latitude_deg": 41, "height_km": 1}
    return define({"frames": {STATION: table}}, tmp_path_factory.mktemp("site")).meta_kernel


@pytest.fixture
def convert(cli, site):
    return lambda source, target, *more: cli(
        "convert", "-k", site, "--from", source, "--to", target, *more
    )


def test_a_range_is_from_the_station(convert):
    seen = look(POINT_KM - STATION_KM)
    outcome = convert("GEO", STATION, "--to-coordinates", "iso-horizontal", *POINT_KM)
    close(numbers(outcome), seen)
    assert "taken as points" in outcome.err
    close(numbers(convert(STATION, "GEO", "--from-coordinates", "iso-horizontal", *seen)), POINT_KM)
    in_m = convert("GEO", STATION, "--to-coordinates=iso-horizontal", "--unit=m", *POINT_KM * 1000)
    close(numbers(in_m) / [1000, 1, 1], seen)


@pytest.mark.parametrize(("flag", "origin_km"), [("--points", STATION_KM), ("--directions", 0)])
def test_a_stated_choice_is_followed_quietly(convert, flag, origin_km):
    outcome = convert("GEO", STATION, "--to-coordinates", "iso-horizontal", flag, *POINT_KM)
    close(numbers(outcome), look(POINT_KM - origin_km))
    assert not outcome.err


@pytest.mark.parametrize("side", ["--from-coordinates", "--to-coordinates"])
@pytest.mark.parametrize(
    "form", ["spherical", "latitude", "iso-spherical", "iso-cylindrical", "iso-body"]
)
def test_other_forms_warn_only_where_the_origin_matters(convert, side, form):
    given = (side, form, 7000, 20, 30)
    unsaid, turned = (
        convert("GEO", STATION, *given),
        convert("GEO", STATION, "--directions", *given),
    )
    assert "different origins" in unsaid.err
    assert "--points" in unsaid.err
    close(numbers(unsaid), numbers(turned), 0)
    assert not turned.err
    assert not convert("GEO", "ISO_EQUATOR_4", *given).err


@pytest.mark.parametrize(("unit", "origin"), [("nT", 0), ("m", STATION_KM * 1000)])
def test_a_files_unit_tells_a_field_from_a_place(site, tmp_path, caplog, unit, origin):
    source, output = tmp_path / "in.csv", tmp_path / "out.csv"
    row = ",".join(map(str, POINT_KM * 1000))
    source.write_text(f"x ({unit}),y ({unit}),z ({unit})\n{row}\n")
    options = {"from_frame": "GEO", "to_coordinates": "iso-horizontal"}
    tf.convert_file(source, output, STATION, kernels=tf.KernelSet(site), **options)
    close(np.loadtxt(output, delimiter=",", skiprows=1)[3:], look(POINT_KM * 1000 - origin), 1e-6)
    assert ("different origins" in caplog.text) == (unit == "m")


def test_geodetic_directions_are_refused(convert):
    outcome = convert("GEO", "GEO", "--to-coordinates", "geodetic", "--directions", *POINT_KM)
    assert outcome.code
    assert "always points" in outcome.err
