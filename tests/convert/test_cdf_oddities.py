"""Padded names and files, pad values, run lengths, and attributes that would turn false."""

import cdflib
import numpy as np
import pycdfpp
import pytest

import tracers_frames as tf

from support import close
from support.cdfs import EPOCH, EXPECTED, GEO, TIMES, VECTORS, converted, texts, written


def middle(row):
    return np.where([[False], [True], [False]], row, VECTORS)


def test_blanks_after_a_name_are_ignored(tmp_path):
    stated = {f"{key}   ": value for key, value in (GEO | {"FILLVAL": -555.0}).items()}
    del stated["VAR_TYPE   "]
    scalars = [(f"b{a}  ", middle(-555.0)[:, n], stated, {}) for n, a in enumerate("xyz")]
    path, output = written(tmp_path / "in.cdf", EPOCH, *scalars), tmp_path / "out.cdf"
    report = tf.convert_file(path, output, "GEI2000", variable="bx,by,bz")
    assert report.blanked_by_cause == {"fill": 1}
    result = cdflib.CDF(output)
    close(np.column_stack([result.varget(n) for n in report.added])[::2], EXPECTED[::2], 1e-3)
    names = [name.strip().lower() for each in result.cdf_info().Attributes for name in each]
    assert len(set(names)) == len(names)
    assert "GEO to GEI2000" in result.attget("TRACERS_frames_provenance", 0).Data


@pytest.mark.parametrize(
    ("pad", "row", "blanks"),
    [(-1e20, [-1e20, 1, 2], 1), (-1, [-1, -1, -1], 1), (-1, [-1, 2, 3], 0), (0, [0, 0, 0], 0)],
)
def test_pad_values_are_no_measurements(tmp_path, pad, row, blanks):
    variable = "b", middle(row), GEO, {"Pad": np.array([float(pad)])}
    values, _, report = converted(written(tmp_path / "in.cdf", EPOCH, variable))
    close(values[::2], EXPECTED[::2], 1e-3)
    assert sum(report.blanked_by_cause.values()) == blanks


@pytest.mark.parametrize("kind", ["pad_sparse", "prev_sparse"])
def test_a_sparse_variable_may_end_early(tmp_path, kind):
    variable = "b", [[0, 1], VECTORS[:2]], GEO, {"Sparse": kind}
    values, attributes, _ = converted(written(tmp_path / "in.cdf", EPOCH, variable))
    close(values[:2], EXPECTED[:2], 1e-3)
    close(values[2], [attributes["FILLVAL"]] * 3 if kind == "pad_sparse" else EXPECTED[1], 1e-3)


@pytest.mark.parametrize("level", [0, 6])
def test_the_checksum_follows_the_last_record(tmp_path, level):
    layout = {"Checksum": True, "Compressed": level}
    path = written(tmp_path / "in.cdf", EPOCH, ("b", VECTORS, GEO, {}), **layout)
    whole, output = path.read_bytes(), tmp_path / "out.cdf"
    path.write_bytes(whole + bytes(300))
    tf.convert_file(path, output, "GEI2000", variable="b")
    close(cdflib.CDF(output, validate=True).varget("b_gei2000"), EXPECTED, 1e-3)
    for lost in (5, 16):
        path.write_bytes(whole[:-lost])
        with pytest.raises(tf.InputError, match="cut short"):
            converted(path)


@pytest.mark.parametrize("is_whole_file", [True, False])
def test_run_length_compression_is_kept(tmp_path, is_whole_file):
    file, rle = pycdfpp.CDF(), pycdfpp.CompressionType.rle_compression
    file.add_variable("Epoch", TIMES, pycdfpp.DataType.CDF_TIME_TT2000)
    file.add_variable("b", VECTORS, attributes=GEO)
    (file if is_whole_file else file["b"]).compression = rle
    path, output = tmp_path / "in.cdf", tmp_path / "out.cdf"
    pycdfpp.save(file, str(path))
    tf.convert_file(path, output, "GEI2000", variable="b")
    result = pycdfpp.load(str(output))
    close(result["b_gei2000"].values, EXPECTED, 1e-3)
    assert (result if is_whole_file else result["b_gei2000"]).compression == rle


def test_no_attribute_points_to_a_missing_variable(tmp_path):
    pointers = {
        "LABEL_1": "b_geo_LABEL_1",
        "REPRESENTATION_1": "b_geo_axes",
        "ERRORS": "sigma_geo",
        "WEIGHTS": "weights",
        "QUALITY": "level",
        "SCAL_PTR": "absent",
    }
    path = written(
        tmp_path / "in.cdf",
        EPOCH,
        ("b_geo", VECTORS, GEO | pointers, {}),
        *((name, VECTORS, {}, {}) for name in ("sigma_geo", "weights")),
        ("level", np.zeros(3), {}, {}),
        texts("b_geo_LABEL_1", ["Bx", "By", "Bz"]),
        texts("b_geo_axes", ["x", "y", "z"]),
    )
    attributes = converted(path, "b_geo")[1]
    assert {key: attributes[key] for key in pointers if key in attributes} == {
        "LABEL_1": "labels_gei2000",
        "REPRESENTATION_1": "b_geo_axes",
        "QUALITY": "level",
    }


@pytest.mark.parametrize(
    ("pattern", "source"),
    [("{}GSM", "GSM"), ("B{}_gsm", "GSM"), ("pos{}GEO", "GEO"), ("{}SM", "SM")],
)
def test_no_title_names_the_old_frame(tmp_path, pattern, source):
    names = [pattern.format(axis) for axis in "XYZ"]
    scalars = [
        (name, VECTORS[:, n], {"DEPEND_0": "Epoch", "Lablaxis": name, "Title": f"{name} 1 s"}, {})
        for n, name in enumerate(names)
    ]
    path = written(tmp_path / "in.cdf", EPOCH, *scalars)
    attributes = converted(path, ",".join(names), "GSE", from_frame=source)[1]
    titles = [v for k, v in attributes.items() if k not in ("VAR_NOTES", "TRACERS_PROVENANCE")]
    assert source not in str(titles).upper()
    assert "GSE" in attributes["CATDESC"].upper()
