"""CDFs as other missions write them. cdflib and pycdfpp are the independent readers."""

import gzip

import cdflib
import numpy as np
import pycdfpp
import pytest
from cdflib.xarray import cdf_to_xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import tracers_frames as tf

from support import REAL_DATA, arcsec_apart, at, close, files, needs_real_data, reference
from support.cdfs import (
    EPOCH,
    EXPECTED,
    GEO,
    TIMES,
    VECTORS,
    converted,
    shared,
    texts,
    written,
)

LAYOUTS = {
    "r and z": (
        [
            ("b", VECTORS, GEO, shared(True)),
            ("other", VECTORS, GEO | {"COORDINATE_SYSTEM": "GSE"}, {}),
            EPOCH,
        ],
        {"rDim_sizes": [3]},
    ),
    "r alone": (
        [
            (*EPOCH[:3], EPOCH[3] | shared(False)),
            ("f", np.arange(3.0), GEO, shared(False)),
            ("b", VECTORS, GEO, shared(True)),
        ],
        {"rDim_sizes": [3]},
    ),
    "checksum": ([EPOCH, ("b", VECTORS, GEO, {})], {"Checksum": True}),
    "compressed": ([EPOCH, ("b", VECTORS, GEO, {})], {"Checksum": True, "Compressed": 6}),
    "big-endian": (
        [EPOCH, ("b", VECTORS, GEO | {"FILLVAL": -1e31}, {"Compress": 5})],
        {"Encoding": 1},
    ),
    "THEMIS": (
        [
            ("b", VECTORS, GEO | {"DEPEND_TIME": "b_time"}, {}),
            ("b_time", TIMES.astype(float) / 1e9, {"UNITS": "sec", "VAR_TYPE": "support_data"}, {}),
            ("Epoch", None, {"VIRTUAL": "TRUE", "VAR_TYPE": "support_data"}, {"Data_Type": 31}),
        ],
        {},
    ),
    "magnitude last": (
        [EPOCH, ("b", np.column_stack([VECTORS, np.linalg.norm(VECTORS, axis=1)]), GEO, {})],
        {},
    ),
    "magnitude first": (
        [EPOCH, ("b", np.column_stack([np.linalg.norm(VECTORS, axis=1), VECTORS]), GEO, {})],
        {},
    ),
    "name taken": ([EPOCH, ("b", VECTORS, GEO, {}), ("b_gei2000", VECTORS, GEO, {})], {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_input_stays_and_the_result_is_right(tmp_path, name):
    variables, layout = LAYOUTS[name]
    values, attributes, report = converted(written(tmp_path / "in.cdf", *variables, **layout))
    close(values[:, :3], EXPECTED, 1e-3)
    close(values[:, 3:].ravel(), np.linalg.norm(VECTORS, axis=1) if "magnitude" in name else [])
    assert attributes["COORDINATE_SYSTEM"] == "GEI2000"
    assert report.added == ("b_gei2000_2" if name == "name taken" else "b_gei2000",)
    close(cdf_to_xarray(str(tmp_path / "out.cdf"))[report.added[0]], values, 0)
    other = pycdfpp.load(str(tmp_path / "out.cdf"))[report.added[0]]
    close(other.values, values, 0)
    assert name == "r and z" or other.attributes["COORDINATE_SYSTEM"].value == "GEI2000"


def middle(value):
    return np.where([[False], [True], [False]], value, VECTORS)


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        (
            ("b", middle([5, 8000, -5]), GEO | {"VALIDMIN": -7e3, "VALIDMAX": 7e3}, {}),
            "outside the valid range",
        ),
        (("b", middle(-999.9), GEO | {"FILLVAL": [-999.9, "CDF_REAL4"]}, {}), "fill"),
        (("b", middle(-1e30), GEO, {}), "fill"),
        (("b", middle(-32767).astype("i2"), GEO, {"Data_Type": 2}), "fill"),
        (
            ("b", [[0, 2], VECTORS[::2]], GEO, {"Sparse": "pad_sparse", "Pad": np.zeros(1)}),
            "masked or never written",
        ),
    ],
)
def test_rows_that_hold_no_measurement(tmp_path, variable, cause):
    values, attributes, report = converted(written(tmp_path / "in.cdf", EPOCH, variable))
    close(values[::2], EXPECTED[::2], 1e-3)
    assert (values[1] == attributes["FILLVAL"]).all() and report.blanked_by_cause == {cause: 1}
    assert attributes["FILLVAL"] < attributes["VALIDMIN"]
    kept = converted(tmp_path / "in.cdf", keep_out_of_range=True)[2]
    assert bool(kept.blanked_by_cause) == ("range" not in cause)


def test_one_record_and_text_that_is_not_utf_8(tmp_path):
    variables = (
        ("Epoch", EPOCH[1][:1], *EPOCH[2:]),
        ("b", VECTORS[0], GEO | {"LABL_PTR_1": "l"}, {"Rec_Vary": False}),
        texts("l", ["Troms@", "b", "c"]),
    )
    path = written(tmp_path / "in.cdf", *variables)
    path.write_bytes(path.read_bytes().replace(b"Troms@", b"Troms\xf8"))
    close(converted(path)[0], EXPECTED[0], 1e-3)


def test_a_gzipped_file_of_many_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("tracers_frames._convert.cdf._EXACT_BLOCK_ROWS", 16)
    times, vectors = at(np.arange(500)), np.random.default_rng(0).normal(size=(500, 3))
    path = written(
        tmp_path / "in.cdf",
        ("Epoch", files.tt2000(times), *EPOCH[2:]),
        ("b", vectors, GEO, {"Compress": 6}),
    )
    expected = reference.back(reference.geo(times), vectors)
    close(converted(path)[0], expected, 1e-6)
    (tmp_path / "in.cdf.gz").write_bytes(gzip.compress(path.read_bytes()))
    tf.convert_file(tmp_path / "in.cdf.gz", tmp_path / "other.cdf", "GEI2000", variable="b")
    close(pycdfpp.load(str(tmp_path / "other.cdf"))["b_gei2000"].values, expected, 1e-6)


def test_tensors(tmp_path):
    tensors = VECTORS[:, :, None] * VECTORS[:, None] / 1e3
    expected = EXPECTED[:, :, None] * EXPECTED[:, None] / 1e3
    upper = np.triu_indices(3)
    path = written(
        tmp_path / "in.cdf",
        EPOCH,
        ("p", tensors, GEO | {"TENSOR_ORDER": "2"}, {}),
        ("six", tensors[:, *upper], GEO | {"LABL_PTR_1": "l"}, {}),
        ("unsaid", tensors, GEO, {}),
        texts("l", ["Pxx", "Pxy", "Pxz", "Pyy", "Pyz", "Pzz"]),
    )
    close(converted(path, "p")[0], expected, 0.02)
    close(converted(path, "six")[0], expected[:, *upper], 0.02)
    with pytest.raises(tf.InputError, match="--tensor"):
        converted(path, "unsaid")
    close(converted(path, "unsaid", tensor=True)[0], expected, 0.02)


def test_nothing_false_is_said_of_the_new_variable(tmp_path):
    stale = {
        "CATDESC": "Position in geographic coordinates",
        "DICT_KEY": "position>vector_GEO",
        "VAR_NOTES": "X = Greenwich meridian.",
        "VIRTUAL": "TRUE",
        "FUNCT": "alternate_view",
        "COMPONENT_0": "r0",
        "OFFSETS": [[1.0, 2.0, 3.0], "CDF_DOUBLE"],
    }
    path = written(
        tmp_path / "in.cdf", EPOCH, ("b", VECTORS, GEO | stale | {"SCALETYP": "linear"}, {})
    )
    attributes = converted(path)[1]
    assert (
        set(stale) & set(attributes) == {"CATDESC", "VAR_NOTES"}
        and attributes["SCALETYP"] == "linear"
    )
    assert attributes["CATDESC"] == "b (GEI2000)" and "Greenwich" not in attributes["VAR_NOTES"]
    assert {"FIELDNAM", "FILLVAL", "FORMAT", "UNITS", "VALIDMIN", "VALIDMAX", "LABL_PTR_1"} <= set(
        attributes
    )


def test_a_latitude_is_no_colatitude(tmp_path):
    variable = "b", np.tile([10.0, 30, 0], (3, 1)), GEO | {"UNIT_PTR": "u", "LABL_PTR_1": "l"}, {}
    path = written(
        tmp_path / "in.cdf",
        EPOCH,
        variable,
        texts("u", ["nT", "Deg", "Deg"]),
        texts("l", ["B", "Latitude", "Longitude"]),
    )
    for form in ("cartesian", "spherical"):
        with pytest.raises(tf.InputError, match="--from-coordinates latitude"):
            converted(path, from_coordinates=form)
    values, attributes, _ = converted(path, target="ECEF", from_coordinates="latitude")
    close(values[0], [10 * np.cos(np.pi / 6), 0, 5])
    assert attributes["UNITS"] == "nT"


def test_a_file_alone_is_listed(tmp_path, cli):
    scalars = [(f"V{axis}_GSE", np.arange(3.0), {"DEPEND_0": "Epoch"}, {}) for axis in "XYZ"]
    outcome = cli("convert", written(tmp_path / "in.cdf", EPOCH, ("b", VECTORS, GEO, {}), *scalars))
    assert (
        outcome.code == 0
        and "b  (3, 3)  GEO" in outcome.out
        and "VX_GSE,VY_GSE,VZ_GSE" in outcome.out
    )


@pytest.mark.parametrize(
    ("layout", "damage", "cause"),
    [
        ({}, lambda raw: raw[:39] + b"\3" + raw[40:], "VAX"),
        ({"Compressed": 6}, lambda raw: raw[:-13] + b"\2" + raw[-12:], "Huffman"),
        ({"Checksum": True}, lambda raw: raw.replace(b"GEO", b"GSE"), "checksum"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, layout, damage, cause):
    path = written(tmp_path / "in.cdf", EPOCH, ("b", VECTORS, GEO, {}), **layout)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(tf.InputError, match=cause):
        converted(path)


@settings(max_examples=300)
@given(st.randoms(use_true_random=False))
def test_damage_never_escapes_as_another_error(tmp_path_factory, random):
    folder = tmp_path_factory.getbasetemp()
    if not (folder / "whole.cdf").exists():
        written(
            folder / "whole.cdf",
            EPOCH,
            ("b", VECTORS, GEO | {"VALIDMAX": 1e4, "LABL_PTR_1": "l"}, {}),
            texts("l", list("xyz")),
        )
    raw = bytearray((folder / "whole.cdf").read_bytes())
    used = np.flatnonzero(np.convolve(np.frombuffer(raw, "u1"), np.ones(7), "same"))
    for place in random.choices(used.tolist(), k=3):
        raw[place] = random.choice([0, 1, 127, 255, random.randrange(256)])
    (folder / "damaged.cdf").write_bytes(raw)
    try:
        report = tf.convert_file(
            folder / "damaged.cdf", folder / "out.cdf", "SM", variable="b", overwrite=True
        )
    except tf.TracersFramesError as error:
        assert "damaged.cdf" in str(error)
    else:
        assert len(report.added) == 1


@needs_real_data
def test_real_files(tmp_path):
    def real(pattern):
        path = tmp_path / "in.cdf"
        path.write_bytes(next(REAL_DATA.glob(f"real/{pattern}")).read_bytes())
        return path

    close(converted(real("ac_k2*"), "BGSEc", "GSM")[0][0], [-6.069, 4.51017, -1.08572], 1e-5)
    assert cdf_to_xarray(str(tmp_path / "out.cdf"))["Magnitude"].shape == (24,)
    ours = converted(real("mms1*"), "mms1_fgm_b_gse_brst_l2", "GSM")[0].astype(float)
    theirs = cdflib.CDF(tmp_path / "in.cdf").varget("mms1_fgm_b_gsm_brst_l2").astype(float)
    close(ours[0, :3], [12.0593, 17.7938, 32.5524], 1e-4)
    assert arcsec_apart(ours[:, :3], theirs[:, :3]) < 0.015 * 3600
    loaded = cdf_to_xarray(str(tmp_path / "in.cdf"))["mms1_fgm_b_gse_brst_l2"]
    close(tf.transform(loaded, None, "GSE", "GSM"), ours, 1e-5)
