"""Residual and electric fields, against a simulation."""

import astropy.units as u
import cdflib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, files, reference, simulation
from support.simulation import igrf_nt, in_sensor

SECONDS = np.arange(1000, 2400, 0.25)
TIMES, BODY = at(SECONDS), np.eye(3)


def plasma(seconds=SECONDS):
    """Return B, a true field across it, and what the moving probes see, in GEI2000."""
    b_nt = igrf_nt(seconds) + simulation.currents_nt(seconds)
    e_mv_m = np.cross(
        reference.unit(b_nt),
        np.column_stack([20 * np.sin(seconds / 50), 9 + 0 * seconds, 0 * seconds]),
    )
    return b_nt, e_mv_m, e_mv_m + simulation.motional_mv_m(seconds, b_nt)


@pytest.mark.parametrize("tolerance", [None, 0.2])
def test_an_injected_perturbation_comes_back(flight, tolerance, caplog):
    injected = simulation.currents_nt(SECONDS)
    measured = in_sensor(SECONDS, igrf_nt(SECONDS) + injected)
    measured[7] = -1e31
    found = geometry.delta_b(
        flight, measured, TIMES, "TS2_MAG", "GEI2000", tolerance_arcsec=tolerance
    )
    injected[7] = np.nan
    close(found, injected, 0.05)
    assert not caplog.text


def test_units_and_containers(flight):
    seconds, injected = SECONDS[:80], np.array([5.0, -20, 3])
    tesla = in_sensor(seconds, igrf_nt(seconds) + injected) * 1e-9
    call = lambda data, times=None: geometry.delta_b(flight, data, times, "TS2_MAG", "GEI2000")  # noqa: E731
    close(call(tesla * u.T, at(seconds)).to_value(u.nT) - injected, 0, 0.05)
    table = call(pd.DataFrame(tesla[:, ::-1], at(seconds), ["bz (T)", "by (T)", "bx (T)"]))
    close(table["delta_by_gei2000"] * 1e9, -20, 0.05)
    array = call(
        xr.DataArray(tesla.T, {"time": at(seconds)}, ("axis", "time"), attrs={"units": "T"})
    )
    assert array.attrs["units"] == table.attrs["units"] == "T" and array.dims == ("axis", "time")
    close(array.values.T * 1e9 - injected, 0, 0.05)
    with pytest.raises(tf.InputError, match="cannot be turned into nT"):
        call(tesla * u.km, at(seconds))
    with pytest.raises(tf.InputError, match="--satellite"):
        geometry.delta_b(flight, tesla, at(seconds), "GSE", "GSM")


def test_data_that_is_not_the_whole_field_is_doubted(flight, caplog):
    geometry.delta_b(flight, [[1, 2, 3]], TIMES[:1], "TS2_MAG", "GSM")
    assert "Is it the whole field" in caplog.text


@pytest.mark.parametrize("tolerance", [None, 1])
def test_the_electric_field_from_two_axes(flight, caplog, tolerance):
    b_nt, expected, seen = plasma()
    b_body, options = in_sensor(SECONDS, b_nt, BODY), {"tolerance_arcsec": tolerance}
    probes = in_sensor(SECONDS, seen, BODY)
    close(
        geometry.electric_field(flight, probes, TIMES, "TS2_EFI", "GEI2000", b_body, **options),
        expected,
        0.01,
    )
    found = geometry.electric_field(
        flight, probes[:, :2], TIMES, "TS2_EFI", "GEI2000", b_body, **options
    )
    is_flat = np.abs(reference.unit(b_body)[:, 2]) < np.sin(np.radians(15))
    close(found, np.where(is_flat[:, None], np.nan, expected), 0.01)
    assert (
        0 < is_flat.mean() < 0.7
        and f"blanked {is_flat.sum()} of {len(TIMES)} rows where B" in caplog.text
    )
    close(
        geometry.drift(expected * u.mV / u.m, b_nt).to_value("km/s"),
        1e3 * np.cross(expected, b_nt) / np.sum(b_nt**2, 1)[:, None],
    )


def test_corotating_plasma_gives_zero(flight):
    probes = in_sensor(SECONDS, simulation.motional_mv_m(SECONDS, igrf_nt(SECONDS)), BODY)
    table = pd.DataFrame(probes[:, 1::-1] / 1000, TIMES, ["Ey (V/m)", "Ex (V/m)"])
    found = geometry.electric_field(flight, table, None, "TS2_EFI", "GSM", tolerance_arcsec=1)
    assert np.nanmax(np.abs(found.to_numpy())) < 1e-5 and found.shape == (len(TIMES), 3)


def test_a_third_axis_of_zeros_is_no_measurement(flight):
    probes = in_sensor(SECONDS, plasma()[2], BODY)[:50] * [1, 1, 0]
    with pytest.raises(tf.InputError, match="two_axis=True"):
        geometry.electric_field(flight, probes, TIMES[:50], "TS2_EFI", "GSM")
    both = (
        geometry.electric_field(flight, own, TIMES[:50], "TS2_EFI", "GSM", two_axis=True)
        for own in (probes, probes[:, :2])
    )
    assert np.array_equal(*both, equal_nan=True)
    assert np.isnan(geometry.drift([1, 0, 0], [0, 0, 0])).all()


@pytest.mark.parametrize("like", ["TS2_FAC", "TS2_FVC", "TS2_TFS"])
@pytest.mark.parametrize("window_s", [None, 60])
def test_field_aligned_to_igrf_is_the_model_frame(flight, like, window_s):
    seconds, slow_s = SECONDS[::40], np.arange(900, 2500, 7.0)
    vectors = np.random.default_rng(0).normal(size=(len(seconds), 3))
    found = geometry.field_aligned(
        flight,
        in_sensor(seconds, vectors),
        at(seconds),
        "TS2_MAG",
        like,
        in_sensor(slow_s, igrf_nt(slow_s)),
        b_times=at(slow_s),
        window_s=window_s,
    )
    close(
        found,
        reference.turn(
            reference.orbit_frames(files.orbit(seconds), at(seconds))[like[4:]], vectors
        ),
        1e-5,
    )


def test_the_field_is_despun_before_averaging_and_never_bridged(flight, caplog):
    b_seconds = np.r_[1000:1200:0.5, 1260:1500:0.5]
    steady = igrf_nt(b_seconds) + [900, 0, 0]
    wave = np.outer(300 * np.sin(2 * np.pi * b_seconds / 10.25), [0, 1, 0])
    measured = in_sensor(b_seconds, steady + wave)
    measured[700] = np.nan
    seconds = np.array([1100.1, 1230, 1300.2, 1409.8, 1600])
    along = in_sensor(seconds, reference.unit(igrf_nt(seconds) + [900, 0, 0]))
    found = geometry.field_aligned(
        flight, along, at(seconds), "TS2_MAG", "TS2_FAC", measured, at(b_seconds), 20
    )
    close(found, [[0, 0, 1], [np.nan] * 3, [0, 0, 1], [np.nan] * 3, [np.nan] * 3], 2e-5)
    assert "blanked 3 of 5 rows without a magnetic field" in caplog.text


def test_tables_with_a_magnetometer_at_another_cadence(cli, flight_tree, tmp_path):
    b_seconds = np.arange(990, 2410, 0.125)
    magnetometer = files.table(
        tmp_path / "b.csv",
        "time,bx,by,bz",
        at(b_seconds),
        in_sensor(b_seconds, plasma(b_seconds)[0]),
    )
    b_nt, expected, seen = plasma(SECONDS + 0.01)
    probes = files.table(
        tmp_path / "e.csv",
        "time,ex (V/m),ey (V/m)",
        at(SECONDS + 0.01),
        in_sensor(SECONDS + 0.01, seen, BODY)[:, :2] / 1000,
    )
    common = (
        "convert",
        probes,
        "--from",
        "TS2_EFI",
        "--to",
        "GEI2000",
        "-k",
        flight_tree,
        "--tolerance",
        1,
        "--field",
        magnetometer,
        "--field-from",
        "TS2_MAG",
    )
    done = cli(*common, "--electric")
    found = done.numbers(*(f"e_corotating_{axis}_gei2000_mv_m" for axis in "xyz"))
    kept = ~np.isnan(found[:, 0])
    close(found[kept], expected[kept], 0.01)
    assert (
        f"blanked {(~kept).sum()} of" in done.err
        and "B from b.csv" in done.err
        and "coverage" not in done.err
    )
    found = cli(*common, "--drift").numbers(*(f"drift_v{axis}_gei2000_km_s" for axis in "xyz"))
    close(found[kept], geometry.drift(expected, b_nt)[kept], 1e-3)
    aligned = cli(
        "convert",
        magnetometer,
        "--from",
        "TS2_MAG",
        "--to",
        "TS2_FAC",
        "--field-aligned",
        *common[6:],
    )
    close(aligned.numbers("bx_ts2_fac_measured", "by_ts2_fac_measured"), 0, 0.1)
    assert "--window is for --field" in cli(*common[:8], "--electric", "--window", 5).err


def test_a_waveform_cdf_says_what_was_subtracted(cli, flight_tree, tmp_path):
    offsets_s = np.arange(8) / 8
    seconds = (np.arange(1000.0, 1050)[:, None] + offsets_s).ravel()
    tesla = in_sensor(seconds, igrf_nt(seconds) + [5, -20, 3]).reshape(-1, 8, 3) * 1e-9
    attributes = {"DEPEND_0": "Epoch", "DEPEND_1": "Offset", "UNITS": "T", "COORD_FRAME": "TS2_MAG"}
    variables = {
        "Epoch": (files.TT2000, files.tt2000(at(seconds[::8])), {}),
        "Offset": (files.DOUBLE, offsets_s, {"UNITS": "s"}),
        "b": (files.DOUBLE, tesla, attributes),
        "e": (
            files.DOUBLE,
            in_sensor(seconds, simulation.motional_mv_m(seconds, igrf_nt(seconds)), BODY)[
                :, :2
            ].reshape(-1, 8, 2),
            attributes | {"UNITS": "mV/m", "COORD_FRAME": "TS2_EFI"},
        ),
    }
    source = files.cdf(tmp_path / "in.cdf", variables)
    for name, option, new, expected, unit in (
        ("b", "--subtract-igrf", "delta_b", [5, -20, 3], "nT"),
        ("e", "--electric", "e_corotating", 0, "mV/m"),
    ):
        done = cli(
            "convert",
            source,
            "--variable",
            name,
            "--to",
            "GEI2000",
            option,
            "-k",
            flight_tree,
            "-o",
            tmp_path / f"{name}.cdf",
        )
        assert done.code == 0, done.err
        written = cdflib.CDF(tmp_path / f"{name}.cdf")
        close(written.varget(f"{new}_gei2000") - expected, np.zeros((50, 8, 3)), 0.05)
        said = written.varattsget(f"{new}_gei2000")
        assert said["UNITS"] == unit and "IGRF-14" in said["VAR_NOTES"]
        assert "ts2_orbit_measured" in " ".join(map(str, said.values()))


def test_a_converted_series_can_be_drawn(cli, flight_tree, tmp_path):
    measured = files.table(
        tmp_path / "ts2.csv", "time,bx,by,bz", TIMES, in_sensor(SECONDS, plasma()[0])
    )
    cli(
        "convert",
        measured,
        "--from",
        "TS2_MAG",
        "--to",
        "TS2_FAC",
        "--subtract-igrf",
        "-k",
        flight_tree,
        "-o",
        tmp_path / "d.csv",
    )
    done = cli(
        "plot",
        "series",
        tmp_path / "d.csv",
        "--from",
        "TS2_FAC",
        "-k",
        flight_tree,
        "-o",
        tmp_path / "d.svg",
    )
    assert done.code == 0, done.err
    assert all(
        text in (tmp_path / "d.svg").read_text()
        for text in ("MLAT (deg)", "$_x$ TS2_FAC (nT)", "Cusp band: ")
    )
