"""cdflib writes the inputs and reads the outputs, so neither passes through pycdfpp alone."""

import cdflib
import numpy as np
import pytest

import tracers_frames as tf

from support import at, close, files, reference

SECONDS = np.arange(40) / 4
FIELD = np.random.default_rng(0).normal(0, 1e4, (40, 3)).astype("f4")
NAME = "ts2_l2_mag_bdc_tscs"
ATTRIBUTES = {
    "DEPEND_0": "ts2_l2_mag_16sps_epoch",
    "COORD_FRAME": "TSCS",
    "UNITS": "nT",
    "LABL_PTR_1": "labels",
    "CATDESC": "B in TSCS",
    "FILLVAL": [-1e31, "CDF_REAL4"],
    "VALIDMIN": [-6e4, "CDF_REAL4"],
    "VALIDMAX": [6e4, "CDF_REAL4"],
    "SCALEMAX": [5.0, "CDF_REAL4"],
}


def magnetometer(path, field=FIELD, epochs=None, name=NAME, majority="row_major", **changes):
    variables = {
        "ts2_l2_mag_16sps_epoch": epochs
        or (files.TT2000, files.tt2000(at(SECONDS)), {"UNITS": "ns"}),
        name: (
            files.FLOAT,
            field,
            {key: value for key, value in (ATTRIBUTES | changes).items() if value},
        ),
        "labels": (files.CHAR, ["Bx TSCS", "By TSCS", "Bz TSCS"], {"VAR_TYPE": "metadata"}),
        "flags": (
            files.INT4,
            np.arange(40),
            {"DEPEND_0": "ts2_l2_mag_16sps_epoch", "VALIDMAX": [99, "CDF_INT4"]},
        ),
    }
    return files.cdf(
        path,
        variables,
        {"TEXT": ["one", "two"], "Parents": ["CDF>raw"], "Count": [[3, "CDF_INT2"]]},
        majority,
    )


def inertial(vectors, seconds=SECONDS):
    return reference.spin(seconds.ravel())[0].apply(vectors.reshape(-1, 3)).reshape(vectors.shape)


def test_everything_is_kept_and_the_new_variable_described(tmp_path, cli, measured_tree):
    field = FIELD.copy()
    field[3, 1] = -1e31
    source = cdflib.CDF(magnetometer(tmp_path / "in.cdf", field))
    outcome = cli(
        "convert",
        "--to",
        "GEI2000",
        "--variable",
        NAME,
        tmp_path / "in.cdf",
        "-o",
        tmp_path / "out.cdf",
        "-k",
        measured_tree,
    )
    assert outcome.code == 0, outcome.err
    result = cdflib.CDF(tmp_path / "out.cdf")
    for name in source.cdf_info().zVariables:
        np.testing.assert_equal(
            (result.varget(name), result.varattsget(name)),
            (source.varget(name), source.varattsget(name)),
        )
        assert result.varinq(name).Data_Type == source.varinq(name).Data_Type
    own = result.globalattsget()
    assert (own["TEXT"], own["Count"], own["Parents"]) == (
        ["one", "two"],
        [3],
        ["CDF>raw", "CDF>in"],
    )
    assert any(
        "ts2_attitude_measured" in line and "SHA-256" in line
        for line in own["TRACERS_frames_provenance"]
    )

    values, described = (
        result.varget("ts2_l2_mag_bdc_gei2000"),
        result.varattsget("ts2_l2_mag_bdc_gei2000"),
    )
    assert values.dtype == np.float32 and (values[3] == np.float32(-1e31)).all()
    close(np.delete(values, 3, 0), np.delete(inertial(FIELD), 3, 0), 0.01)
    assert [described[key] for key in ("COORD_FRAME", "CATDESC", "UNITS", "FILLVAL")] == [
        "GEI2000",
        "B in GEI2000",
        "nT",
        np.float32(-1e31),
    ]
    assert np.ravel(result.varget(described["LABL_PTR_1"])).tolist() == [
        "X GEI2000",
        "Y GEI2000",
        "Z GEI2000",
    ]
    close([described["VALIDMIN"], described["VALIDMAX"]], np.array([-6e4, 6e4]) * np.sqrt(3), 1)
    assert "SCALEMAX" not in described


SINCE_YEAR_0_S = 63937296000 + SECONDS


@pytest.mark.parametrize(
    "options",
    [
        {"epochs": (files.EPOCH, SINCE_YEAR_0_S * 1000, {})},
        {"majority": "column_major"},
        {"COORD_FRAME": None, "FRAME_NAME": "TS2_TSCS"},
        {"COORD_FRAME": None, "COORDINATE_SYSTEM": "tscs>Spacecraft"},
    ],
    ids=str,
)
def test_layouts(tmp_path, measured, options):
    tf.convert_file(
        magnetometer(tmp_path / "in.cdf", **options),
        tmp_path / "out.cdf",
        "GEI2000",
        variable="bdc_tscs",
        kernels=measured,
    )
    close(cdflib.CDF(tmp_path / "out.cdf").varget("ts2_l2_mag_bdc_gei2000"), inertial(FIELD), 0.01)


def test_epoch16(tmp_path, measured):
    # cdflib misplaces EPOCH16 records when it writes them.
    import pycdfpp

    file = pycdfpp.CDF()
    file.add_variable("Epoch", values=at(SECONDS), data_type=pycdfpp.DataType.CDF_EPOCH16)
    file.add_variable("b", values=FIELD, attributes={"DEPEND_0": "Epoch"})
    pycdfpp.save(file, str(tmp_path / "in.cdf"))
    tf.convert_file(
        tmp_path / "in.cdf",
        tmp_path / "out.cdf",
        "GEI2000",
        from_frame="TS2_TSCS",
        variable="b",
        kernels=measured,
    )
    result = cdflib.CDF(tmp_path / "out.cdf")
    close(result.varget("Epoch").real, np.floor(SINCE_YEAR_0_S), 0)
    close(result.varget("b_gei2000"), inertial(FIELD), 0.01)


@pytest.mark.parametrize("tolerance", [None, 0.1])
def test_search_coil_waveforms(tmp_path, measured, tolerance):
    starts, offsets_ns = np.array([0, 0.5, 999.75, 5]), np.arange(1024) * 488281
    waves = np.random.default_rng(1).normal(size=(4, 1024, 3)).astype("f4")
    epochs = files.tt2000(at(starts))
    epochs[3] = -(2**63)
    variables = {
        "Epoch": (files.TT2000, epochs, {}),
        "EpochOffset": (files.INT8, offsets_ns, {"UNITS": "ns"}),
        "ts2_l2_bac_tscs": (
            files.FLOAT,
            waves,
            {"DEPEND_0": "Epoch", "COORD_FRAME": "TSCS", "FILLVAL": [np.nan, "CDF_REAL4"]},
        ),
    }
    options = {
        "variable": "bac_tscs",
        "kernels": measured,
        "gaps": "nan",
        "tolerance_arcsec": tolerance,
    }
    report = tf.convert_file(
        files.cdf(tmp_path / "in.cdf", variables),
        tmp_path / "out.cdf",
        ["GEI2000", "TS2_FAC"],
        **options,
    )
    assert report == tf.ConversionReport(4096, 511, ("ts2_l2_bac_gei2000", "ts2_l2_bac_fac"))
    seconds = starts[:, None] + offsets_ns / 1e9
    expected = np.where(
        ((seconds > 1000) | (starts == 5)[:, None])[..., None], np.nan, inertial(waves, seconds)
    )
    close(cdflib.CDF(tmp_path / "out.cdf").varget("ts2_l2_bac_gei2000"), expected, 3e-6)


def test_level_1b_positions(tmp_path):
    spherical = np.tile([6960.0, 30, 200], (40, 1))
    path = magnetometer(
        tmp_path / "in.cdf",
        spherical,
        name="ts2_pos",
        COORD_FRAME="IAU_EARTH",
        UNITS="km, deg, deg",
    )
    with pytest.raises(tf.InputError, match="--from-coordinates"):
        tf.convert_file(path, tmp_path / "out.cdf", "GEO", variable="ts2_pos")
    tf.convert_file(
        path,
        tmp_path / "out.cdf",
        "GEO",
        variable="ts2_pos",
        from_coordinates="spherical",
        to_coordinates="geodetic",
    )
    result = cdflib.CDF(tmp_path / "out.cdf")
    described = result.varattsget("ts2_pos_geo_geodetic")
    close(result.varget("ts2_pos_geo_geodetic")[0], [60.15, 200, 597.9], 0.1)
    assert [unit.strip() for unit in np.ravel(result.varget(described["UNIT_PTR"]))] == [
        "deg",
        "deg",
        "km",
    ]
    assert described["VALIDMAX"][:2].tolist() == [90, 360]


def test_modelled_attitude_is_labelled(tmp_path, example):
    tf.convert_file(
        magnetometer(tmp_path / "in.cdf"),
        tmp_path / "out.cdf",
        "GSM",
        variable=NAME,
        kernels=example,
    )
    described = cdflib.CDF(tmp_path / "out.cdf").varattsget("ts2_l2_mag_bdc_gsm")
    assert "[modelled]" in described["CATDESC"] and "MODELLED" in described["VAR_NOTES"]


@pytest.mark.parametrize(
    ("changes", "arguments", "cause"),
    [
        ({}, (), f"{NAME}  (40, 3)  TSCS"),
        (
            {},
            ("--variable", NAME, "--from", "TS2_MAG"),
            "COORD_FRAME says TS2_TSCS, but --from says TS2_MAG",
        ),
        ({}, ("--variable", NAME, "--from", "TS1_TSCS"), "but --from says TS1_TSCS"),
        ({"FRAME_NAME": "GSE"}, ("--variable", NAME), "but FRAME_NAME says GSE"),
        ({"COORD_FRAME": "MAG"}, ("--variable", NAME), "--from MAG or --from TS2_MAG"),
        ({"COORD_FRAME": None}, ("--variable", NAME), "Name it with --from"),
        ({"DEPEND_0": "flags"}, ("--variable", NAME), "DEPEND_0"),
        ({}, ("--variable", "flags"), "not a series of vectors"),
        ({}, ("--variable", NAME), "record 1: TS2_TSCS to GSM has no data"),
    ],
)
def test_refusals(tmp_path, cli, changes, arguments, cause):
    outcome = cli(
        "convert",
        "--to",
        "GSM",
        magnetometer(tmp_path / "in.cdf", **changes),
        "-o",
        tmp_path / "out.cdf",
        *arguments,
    )
    assert outcome.code == 1 and cause in outcome.err and not (tmp_path / "out.cdf").exists()


@pytest.mark.parametrize("kept", [0.02, 0.3, 0.6, 0.95])
def test_a_cdf_that_is_cut_short(tmp_path, cli, kept):
    path = magnetometer(tmp_path / "in.cdf")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    outcome = cli(
        "convert", "--to", "TS2_MAG", "--variable", NAME, path, "-o", tmp_path / "out.cdf"
    )
    assert outcome.code == 1 and "damaged" in outcome.err
