"""What the public files say of themselves: packets, angles, v x B, two axes, flags and spans."""

import logging

import cdflib
import cdflib.xarray
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tracers_frames as tf
from tracers_frames import geometry

from support import REAL_DATA, at, files, needs_real_data, public, reference, simulation

SAMPLES_S = public.SAMPLES_S
PACKETS_S = 5500 + np.arange(4.0)[:, None] + np.arange(8) / 8
WAVE_NT = np.array([1.0, 2.0, 0.5])  # In GEI2000.
FLAGS = np.where((SAMPLES_S >= 5500) & (SAMPLES_S < 5510), 1, 0)
MOCK = REAL_DATA / "mock"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("labels")


@pytest.fixture(scope="module")
def mag(folder):
    return public.mag(folder)


@pytest.fixture(scope="module")
def magic(folder):
    return public.magic(folder, FLAGS)


@pytest.fixture(scope="module")
def edc(tmp_path_factory):
    return {raw: public.edc(tmp_path_factory.mktemp("edc"), raw) for raw in (False, True)}


@pytest.fixture(scope="module")
def msc(folder):
    """Packets, a flag for each, a location in r, theta, phi, and two axes of a wave."""
    body = public.frames(PACKETS_S.ravel())["TS2_TSCS"]
    packets = public.vector((body @ WAVE_NT).reshape(4, 8, 3), "nT", "TS2_TSCS")
    location = public.vector([[6976.0, 25 + n, 106.0] for n in range(4)], "km", "GEO")
    variables = {
        "Epoch": public.epoch(PACKETS_S[:, 0]),
        "EpochOffset": (files.DOUBLE, np.arange(8) * 125.0, {"UNITS": "ms"}),
        "ts2_bac": (*packets[:2], packets[2] | {"DEPEND_1": "EpochOffset"}),
        "ts2_flags": (files.INT4, np.array([0, 2, 0, 0], "i4"), {"DEPEND_0": "Epoch"}),
        "ts2_location": location,
        "slow": public.epoch(np.array([5500.5, 5503.0])),
        "heater": (files.INT4, np.array([0, 1], "i4"), {"DEPEND_0": "slow"}),
        "slow_flag": (files.INT4, np.array([0, 1], "i4"), {"DEPEND_0": "slow"}),
        "fast": public.epoch(PACKETS_S.ravel()),
        "ts2_eac": public.vector((body @ WAVE_NT)[:, :2], "mV/m", "TSCS", "fast"),
    }
    return files.cdf(folder / "ts2_l2_msc.cdf", variables, public.GLOBALS)


@pytest.fixture(scope="module")
def dataset(msc):
    return cdflib.xarray.cdf_to_xarray(str(msc))


@pytest.fixture
def convert(cli, flight_tree):
    return lambda *arguments: cli("convert", "-k", flight_tree, *arguments)


@pytest.fixture
def warned(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("tracers_frames"), "handlers", [caplog.handler])
    return lambda: " ".join(r.getMessage() for r in caplog.records if r.levelno > logging.INFO)


def last(outcome, count=3):
    return outcome.numbers(*list(outcome.rows[0])[-count:])


def test_packets_from_xarray_take_their_offsets(flight, dataset, warned):
    packets = dataset["ts2_bac"]
    lags = packets.EpochOffset.values.astype("m8[ms]")
    tplot = xr.DataArray(
        packets.values,
        {"time": packets.Epoch.values, "v1": ("v1_dim", packets.EpochOffset.values * 1e6)},
        ("time", "v1_dim", "v2_dim"),
        attrs={
            "CDF": {"VATT": {"DEPEND_1": "EpochOffset"}},
            "data_att": {"units": "nT", "depend_1_units": "nT", "coord_sys": "TS2_TSCS"},
        },
    )
    for data, times in (
        (packets, None),
        (packets, dataset["Epoch"]),
        (packets, packets.Epoch.values),
        (packets.transpose(..., "EpochOffset", "Epoch"), None),
        (packets.isel(Epoch=2), None),
        (packets.assign_coords(EpochOffset=lags).rename(EpochOffset="lag"), None),
        (tplot, None),
        (packets.stack(s=packets.dims[:2]).transpose("s", ...), None),
        (packets.stack(s=packets.dims[:2])[:, 5::8], None),
        (packets[:, 5], None),
        (packets[:, 5], packets.Epoch.values),
        (packets[:, 5], at(PACKETS_S[:, 5])),
        (packets[:, 5:6], None),
        (packets[2, 5], None),
        (tplot[:, 5], None),
    ):
        result = flight.transform(data, times, "TS2_TSCS", "GEI2000")
        assert result.dims == data.dims
        rows = result.transpose(..., *(d for d in result.dims if result.sizes[d] == 3))
        assert np.abs(rows.values - WAVE_NT).max() < 1e-4
    assert not warned()


def test_packets_without_offsets_are_told_but_spectra_are_not(flight, dataset, warned):
    bare = dataset["ts2_bac"].drop_vars("EpochOffset")
    spectrum = bare.assign_coords(f=("EpochOffset", np.arange(8.0), {"units": "Hz"}))
    flight.transform(spectrum, None, "TS2_TSCS", "GSM")
    assert not warned()
    flight.transform(bare, None, "TS2_TSCS", "GSM")
    assert "8 samples at each time" in warned()


def test_a_location_in_angles_is_never_rotated_as_xyz(convert, dataset, msc):
    with pytest.raises(tf.InputError, match="radius and two angles"):
        tf.transform(dataset["ts2_location"], None, "GEO", "GSM")
    greek = pd.DataFrame([[106.0, 6976, 25]], columns=["\u03d5_GEO", "r_GEO", "\u03b8_GEO"])
    with pytest.raises(tf.InputError, match="--from-coordinates spherical"):
        tf.transform(greek, at(0), "GEO", "GSM")
    chosen = (msc, "--variable", "location", "--to", "GEO")
    assert "--from-coordinates" in convert(*chosen).err
    z_km = last(convert(*chosen, "--from-coordinates", "spherical"))[0, 2]
    assert z_km == pytest.approx(6976 * np.cos(np.radians(25)))


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("corrected", [False, True])
def test_values_witness_v_cross_b(convert, edc, mag, raw, corrected):
    outcome = convert(
        *(edc[raw], "--variable", "edc_TSCS", "--to", "FAC", "--drift", "--stop", at(5450)),
        *("--field", mag, "--field-variable", "gei2000_b", *["--corrected"] * corrected),
    )
    assert ("--corrected" in outcome.err) == (raw == corrected)
    if raw != corrected:
        e, b = public.electric_mv_m(SAMPLES_S), public.field_nt(SAMPLES_S)
        drift = 1e3 * np.cross(e, b) / (b * b).sum(axis=1, keepdims=True)
        expected = reference.turn(public.sample_frames()["TS2_FAC"], drift)
        assert np.abs(last(outcome) - expected[:101]).max() < 0.01


@pytest.mark.parametrize("suffix", ["cdf", "csv"])
def test_our_electric_field_comes_back_in_with_no_option(convert, edc, tmp_path, suffix):
    options, out = ("--electric", "--to", "GSM", "--stop", at(5410)), tmp_path / f"e.{suffix}"
    first = convert(edc[True], "--variable", "edc_TSCS", *options, "-o", out)
    chosen = ("--variable", "e_corotating_gsm") if suffix == "cdf" else ("--from", "GSM")
    again = convert(out, *chosen, *options)
    assert "warning" not in first.err + again.err
    assert (
        np.abs(last(again) - last(convert(edc[True], "--variable", "TSCS", *options))).max() < 1e-4
    )


@pytest.mark.parametrize("kind", ["pandas", "xarray"])
def test_our_results_are_known_in_python(flight, kind, warned):
    seconds = SAMPLES_S[::100]
    b_nt = public.field_nt(seconds)

    def labelled(rows):
        table = pd.DataFrame(rows, pd.DatetimeIndex(at(seconds)), ["x", "y", "z"])
        return table if kind == "pandas" else xr.DataArray(table)

    raw = labelled(public.electric_mv_m(seconds) + simulation.motional_mv_m(seconds, b_nt))
    once = geometry.electric_field(flight, raw, None, "GEI2000", "GSM", satellite="TS2")
    twice = geometry.electric_field(flight, once, None, "GSM", "GSM", satellite="TS2")
    assert np.abs(np.asarray(twice) - np.asarray(once)).max() < 1e-9 and not warned()
    geometry.electric_field(flight, np.asarray(once), at(seconds), "GSM", "GSM", satellite="TS2")
    assert "corrected=True" in warned()
    residual = geometry.delta_b(flight, labelled(b_nt), None, "GEI2000", "TS2_FAC")
    with pytest.raises(tf.InputError, match="less IGRF already"):
        geometry.delta_b(flight, residual, None, "TS2_FAC", "GSM")


def test_two_axes_are_despun_only_about_z(convert, flight, msc, dataset, tmp_path):
    expected = (public.frames(PACKETS_S.ravel())["TS2_TSS"] @ WAVE_NT)[:, :2]
    outcome = convert(msc, "--variable", "eac", "--to", "TSS")
    assert np.abs(last(outcome, 2) - expected).max() < 1e-3
    convert(msc, "--variable", "eac", "--to", "TSS", "-o", tmp_path / "o.cdf")
    assert np.abs(cdflib.CDF(tmp_path / "o.cdf").varget("ts2_eac_tss") - expected).max() < 1e-3
    despun = flight.transform(dataset["ts2_eac"], None, "TS2_TSCS", "TS2_TSS")
    assert np.abs(despun.values - expected).max() < 1e-3
    table = pd.DataFrame(dataset["ts2_eac"].values, columns=["ex", "ey"]).assign(flag=0)
    table.assign(time=at(PACKETS_S.ravel())).to_csv(tmp_path / "e.csv", index=False)
    outcome = convert(tmp_path / "e.csv", "--from", "TS2_TSCS", "--to", "TSS")
    assert np.abs(last(outcome, 2) - expected).max() < 1e-3
    refused = convert(msc, "--variable", "eac", "--to", "GEO")
    assert refused.code == 1 and "share Z" in refused.err and not refused.out


def test_a_small_tilt_of_z_is_stated(warned):
    tf.transform([[1.0, 2.0]], at(0), "GEI2000", "GEI_MOD")
    assert "0.15 deg apart" in warned()  # 20 arcsec a year, for 26 years.


@pytest.mark.parametrize(
    ("options", "is_told"),
    [(("GEO",), True), (("GEO", "--directions"), False), (("GSE",), False), (("NEC",), False)],
)
def test_a_velocity_is_told_to_lack_the_frames_motion(convert, mag, options, is_told):
    outcome = convert(mag, "--variable", "gei2000_vel", "--to", *options)
    assert outcome.code == 0 and ("0.51 km/s" in outcome.err) == is_told
    assert ("warning" in outcome.err) == is_told


def test_flags_are_counted_or_masked(convert, magic):
    chosen = (magic, "--variable", "gei2000_bdc", "--to", "GEI2000")
    assert "flags 20 of 1200 rows" in (err := convert(*chosen).err) and "--mask ts2_" in err
    for options in (("--mask", "none"), ("--stop", at(5499))):
        assert convert(*chosen, *options).is_quiet
    masked = convert(*chosen, "--mask", "flag_qual")
    assert "warning" not in masked.err
    assert np.array_equal(np.isnan(last(masked)[:, 0]), FLAGS == 1)
    assert "no variable" in convert(*chosen, "--mask", "nothing").err


def test_the_flags_of_a_field_file(convert, edc, magic):
    chosen = (edc[True], "--variable", "TSCS", "--to", "GSM", "--drift", "--stop", at(5505))
    chosen += ("--field", magic, "--field-variable", "gei2000_bdc")
    assert "--field-mask ts2_" in convert(*chosen).err
    rows = last(convert(*chosen, "--field-mask", "flag_qual"))
    assert np.array_equal(np.isnan(rows[:, 0]), FLAGS[: len(rows)] == 1)


def test_flags_of_packets_and_of_another_clock(convert, msc):
    seconds, chosen = PACKETS_S.ravel(), (msc, "--variable", "bac", "--to", "GEI2000")
    rows = last(convert(*chosen, "--mask", "ts2_flags", "--mask", "heater"))
    blank = (seconds < 5500.5) | (seconds // 1 == 5501) | (seconds >= 5503)
    assert np.array_equal(np.isnan(rows[:, 0]), blank)
    assert np.abs(rows[~blank] - WAVE_NT).max() < 1e-4
    assert "slow_flag flags 8 of 32 rows" in convert(*chosen).err


def test_a_span_and_a_mask_in_a_table(convert, tmp_path):
    path = tmp_path / "b.csv"
    rows = [(-9e5, 0), (10, 0), (11, 1), (12, ""), (13, 0), (9e5, 0)]
    path.write_text("time,x,y,z,Quality\n" + "".join(f"{at(s)},1,2,3,{q}\n" for s, q in rows))
    chosen = (path, "--from", "GEO", "--to", "TS2_NEC", "--start", at(10), "--stop", at(13))
    assert "flags 1 of 4 rows" in convert(*chosen).err
    blank = np.isnan(last(convert(*chosen, "--mask", "quality"))[:, 0])
    assert blank.tolist() == [False, True, True, False]
    empty = convert(*chosen, "--start", at(1), "--stop", at(2), "-o", tmp_path / "none.csv")
    assert "no rows from" in empty.err and not (tmp_path / "none.csv").exists()


def test_a_span_in_a_cdf_and_in_its_table(flight, msc, tmp_path):
    options = {"variable": "bac", "kernels": flight, "start": at(5502.5), "stop": at(5503.25)}
    inside = (PACKETS_S >= 5502.5) & (PACKETS_S <= 5503.25)
    report = tf.convert_file(msc, tmp_path / "o.cdf", "GEI2000", **options)
    stored = cdflib.CDF(tmp_path / "o.cdf").varget(report.added[0])
    assert np.abs(stored[inside] - WAVE_NT).max() < 1e-4 and (stored[~inside] < -9e30).all()
    report = tf.convert_file(msc, tmp_path / "o.parquet", "GEI2000", **options)
    table = pd.read_parquet(tmp_path / "o.parquet")
    assert np.array_equal(table["time"], at(PACKETS_S[inside])) and report.rows == 7
    assert report.added[0] == "ts2_bac_gei2000_x_nt"
    assert np.abs(table[list(report.added)] - WAVE_NT).max(axis=None) < 1e-4


def test_variables_with_other_times_share_no_table(convert, mag):
    outcome = convert(mag, "--variable", "geo_pos", "--variable", "geo_deltab", "--to", "GSM")
    assert outcome.code == 1 and "different times" in outcome.err


def test_gei_needs_its_equinox(convert, edc):
    chosen = (edc[False], "--variable", "edc_gei", "--to", "GEO", "--stop", at(5401))
    assert "--from GEI2000" in convert(*chosen).err
    assert convert(*chosen, "--from", "GEI2000").is_quiet
    assert "warning" in convert(*chosen, "--from", "GSM").err


def test_plot_series_joins_files_with_their_own_orbit(cli, tmp_path, monkeypatch):
    from tracers_frames import plots

    paths, drawn = [], {}
    for part, seconds in enumerate(np.split(public.SECONDS[:200], 2)):
        variables = {
            "Epoch": public.epoch(seconds),
            "ts2_b": public.vector(public.field_nt(seconds), "nT", "GEI2000"),
            "ts2_pos": public.vector(files.orbit(seconds)[:, :3], "km", "GEI2000"),
            "ts2_vel": public.vector(files.orbit(seconds)[:, 3:], "km/s", "GEI2000"),
        }
        paths.append(files.cdf(tmp_path / f"{part}.cdf", variables))
    monkeypatch.setattr(plots, "series", lambda ks, rows, *_, **__: drawn.update(rows=rows))
    monkeypatch.setattr("tracers_frames._cli.plot.save", lambda *_: None)
    options = ("--variable", "ts2_b", "--subtract-igrf", "--start", at(5410))
    outcome = cli("plot", "series", *paths[::-1], *options, "-o", tmp_path / "b.png")
    assert outcome.code == 0, outcome.err
    # The plot's tolerance of 1 arcsec is 0.2 nT.
    assert np.abs(drawn["rows"] - simulation.currents_nt(public.SECONDS[10:200])).max() < 0.2


def test_plot_series_draws_with_no_orbit(cli, edc, tmp_path):
    outcome = cli("plot", "series", edc[False], "--variable", "edc_fac", "-o", tmp_path / "e.png")
    assert outcome.code == 0 and "--ephemeris" in outcome.err and (tmp_path / "e.png").exists()


def test_a_residual_is_not_the_whole_field(convert, flight, edc, mag, warned):
    seconds = SAMPLES_S[::100]
    e_mv_m, b_nt = public.electric_mv_m(seconds), public.field_nt(seconds)
    given, options = (flight, e_mv_m, at(seconds), "GEI2000", "TS2_FAC"), {"corrected": True}
    geometry.electric_field(*given, b_nt, **options)
    assert not warned()
    geometry.electric_field(*given, b_nt / 100, **options)
    assert "Is it a residual" in warned()
    geometry.field_aligned(*given, -b_nt)
    assert "180 deg from IGRF" in warned()
    chosen = (edc[True], "--variable", "TSCS", "--to", "FAC", "--drift", "--field", mag)
    assert "is a residual" in convert(*chosen, "--field-variable", "gei2000_deltab").err


@pytest.mark.parametrize(
    ("header", "told"),
    [
        ("r,th,ph", "not Cartesian"),
        ("loc_r,loc_\u03b8,loc_\u03d5", "not Cartesian"),
        ("p,q,s", "radius and two angles"),
    ],
)
def test_angles_in_a_table_are_told(convert, tmp_path, header, told):
    path = tmp_path / "p.csv"
    path.write_text(f"time,{header}\n{at(0)},6976,154,106\n{at(1)},6977,155,106\n", "utf-8")
    assert told in convert(path, "--from", "GEO", "--to", "GSM").err


def test_flags_in_words_and_files_outside_the_span(convert, tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, s in zip(paths, (0, 10), strict=True):
        path.write_text(f"time,x,y,z,flag\n{at(s)},1,2,3,True\n{at(s + 1)},1,2,3,false\n")
    frames = ("--from", "GEO", "--to", "GSM")
    assert "flags 1 of 2 rows" in convert(paths[0], *frames).err
    blank = np.isnan(last(convert(paths[0], *frames, "--mask", "flag"))[:, 0])
    assert blank.tolist() == [True, False]
    many = convert(*paths, *frames, "--start", at(5), "-o", tmp_path / "out")
    assert many.code == 0 and "skipped" in many.err and "1 of 2 files" in many.err
    assert convert(*paths, *frames, "--start", at(50), "-o", tmp_path / "none").code == 1


def test_our_tables_keep_their_frame_and_satellite(convert, cli, msc, tmp_path, monkeypatch):
    from tracers_frames import plots

    path, drawn = tmp_path / "o.csv", []
    convert(msc, "--variable", "eac", "--to", "TSS", "-o", path)
    stored = pd.read_csv(path).to_numpy()[:, 1:].astype(float)
    for columns, target, expected in (
        ("4,5", "TSCS", stored[:, :2]),
        ("2,3", "TSS", stored[:, 2:]),
    ):
        back = convert(path, "--columns", columns, "--to", target)
        assert np.abs(last(back, 2) - expected).max() < 1e-5
    path.write_text(f"time,ts2_nec_x,ts2_nec_y,ts2_nec_z\n{at(0)},1,2,3\n{at(1)},1,2,3\n")
    monkeypatch.setattr(plots, "series", lambda ks, *given, **_: drawn.append(given))
    monkeypatch.setattr("tracers_frames._cli.plot.save", lambda *_: None)
    for chosen in (
        (path,),
        (msc, "--variable", "eac"),
        (msc, "--variable", "location", "--from-coordinates", "spherical"),
    ):
        assert cli("plot", "series", *chosen, "-o", tmp_path / "p.png").code == 0
    assert drawn[0][2] == "TS2_NEC" and drawn[1][0].shape == (32, 2)
    assert drawn[2][0][0, 2] == pytest.approx(6976 * np.cos(np.radians(25)))


@needs_real_data
def test_the_mocks_residual_and_drift_with_no_build(cli):
    mag, edc, aci = (next(MOCK.glob(f"ts2_l2_{name}*")) for name in ("mag_", "efi_edc", "aci"))
    span = ("--start", "2026-05-04T01:33:55", "--stop", "2026-05-04T01:34:05", "--to", "FAC")

    def stored(path, name, outcome):
        file = cdflib.CDF(path)
        epochs = file.varget(file.varattsget(name)["DEPEND_0"])
        wanted = cdflib.cdfepoch.parse([row["time"] + "000" for row in outcome.rows])
        columns = file.varget(name).T
        return np.column_stack(
            [np.interp(wanted - epochs[0], epochs - epochs[0], c) for c in columns]
        )

    residual = cli("convert", mag, "--variable", "gei2000_b", "--subtract-igrf", *span)
    expected_nt = stored(mag, "ts2_l2_mag_16sps_fac_deltab", residual)
    assert np.abs(expected_nt).max() > 100 and np.abs(last(residual) - expected_nt).max() < 0.05

    drift = cli(
        *("convert", edc, "--variable", "edc_TSCS", "--drift", "--corrected", *span),
        *("--ephemeris", mag, "--attitude", aci, "--quaternion-order", "scalar-first"),
        *("--field", mag, "--field-variable", "gei2000_b"),
    )
    b_nt = stored(mag, "ts2_l2_mag_16sps_fac_deltab", drift)
    b_nt[:, 2] += np.linalg.norm(stored(mag, "ts2_l2_mag_1sps_gei2000_igrf", drift), axis=1)
    e_mv_m = stored(edc, "ts2_l2_edc_fac", drift)
    expected = 1e3 * np.cross(e_mv_m, b_nt) / (b_nt * b_nt).sum(axis=1, keepdims=True)
    assert np.abs(expected).max() > 0.5 and np.abs(last(drift) - expected).max() < 0.01
