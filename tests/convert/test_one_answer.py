"""The same awkward data through every container and format."""

import gzip
import json
import logging
import lzma

import astropy.units as u
import cdflib
import dask.array
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import Column, MaskedColumn, QTable
from astropy.time import Time as AstropyTime
from astropy.utils.masked import Masked
from cdflib.xarray import cdf_to_xarray

import tracers_frames as tf
from tracers_frames import coordinates, docking, geometry, iso, rotations, telescope

from support import at, close, files, reference

TIMES = at([14706.25, 14707.5, 20000, 30000.125, 40000])
# Metres, with the components reversed. The second row is missing, in each format's own way.
POINTS_M = np.array(
    [[7e6, 1e5, 2e5], [1, 2, 3], [-6.9e6, 3e5, 1e6], [1e6, 2e6, 6.6e6], [0, 0, 7e6]]
)
MISSING = np.arange(5) == 1
FILL = -32768.0
STORED = np.where(MISSING[:, None] & [False, True, False], FILL, POINTS_M)[:, ::-1]
HIDDEN = STORED[:, ::-1] == FILL
LABELS = ["z_geo", "y_geo", "x_geo"]
EXPECTED_M = np.where(MISSING[:, None], np.nan, reference.back(reference.geo(TIMES), POINTS_M))
SHIPPED = tf.KernelSet()


def labelled_table():
    table = pd.DataFrame(STORED, TIMES, LABELS)
    table.attrs = {"FILLVAL": FILL, "UNITS": "m", "COORDINATE_SYSTEM": "GEO>Geographic"}
    return table


def labelled_array(**attributes):
    return xr.DataArray(
        STORED.T, {"axis": LABELS, "time": TIMES}, ["axis", "time"], "r", attributes
    )


def cdf(path, split=False, **changes):
    attributes = {"DEPEND_0": "Epoch", "UNITS": "m", "VAR_TYPE": "data", "COORDINATE_SYSTEM": "GEO"}
    attributes |= changes or {"FILLVAL": [FILL, "CDF_REAL4"]}
    variables = {"Epoch": (files.TT2000, files.tt2000(TIMES), {"VAR_TYPE": "support_data"})}
    if split:
        variables |= {
            name: (45, column.copy(), attributes)
            for name, column in zip(LABELS, STORED.T, strict=True)
        }
    else:
        variables["r"] = (
            45,
            STORED.copy(),
            attributes | {"LABL_PTR_1": "labels", "DEPEND_1": "axes"},
        )
        variables["axes"] = (files.CHAR, list("zyx"), {"VAR_TYPE": "metadata"})
        variables["labels"] = (files.CHAR, LABELS, {"VAR_TYPE": "metadata"})
    return files.cdf(path, variables)


CONTAINERS = {
    "masked quantity": lambda _: Masked(POINTS_M * u.m, HIDDEN),
    "masked QTable column": lambda _: QTable([MaskedColumn(POINTS_M, "r", mask=HIDDEN, unit="m")])[
        "r"
    ],
    "masked column": lambda _: MaskedColumn(POINTS_M, mask=HIDDEN, unit="m"),
    "list of masked quantities": lambda _: list(Masked(POINTS_M * u.m, HIDDEN)),
    "pandas": lambda _: labelled_table(),
    "xarray, ISTP": lambda _: labelled_array(FILLVAL=np.int16(FILL), UNITS="m", COORD_FRAME=" "),
    "xarray, CF": lambda _: labelled_array(_FillValue=FILL, units="metres"),
    "xarray, valid range": lambda _: labelled_array(units="m", VALIDMIN=[0, 0, -1e7], VALIDMAX=1e7),
    "pyspedas": lambda _: labelled_array(
        data_att={"coord_sys": "geo", "units": "m"}, CDF={"VATT": {"FILLVAL": FILL}}
    ),
    "cdf_to_xarray": lambda folder: cdf_to_xarray(
        str(cdf(folder / "in.cdf")), fillval_to_nan=False
    )["r"],
}
UNITLESS = {
    "masked": lambda _: np.ma.array(POINTS_M, mask=HIDDEN),
    "list of masked rows": lambda _: list(np.ma.array(POINTS_M, mask=HIDDEN)),
    "masked Dask": lambda _: dask.array.ma.masked_array(dask.array.from_array(POINTS_M), HIDDEN),
    "column": lambda _: Column(np.where(HIDDEN, np.nan, POINTS_M)),
    "padded": lambda _: np.where(HIDDEN, -1e30, POINTS_M),
    "Arrow": lambda _: pa.table(
        dict(zip(LABELS, np.where(STORED == FILL, np.nan, STORED).T, strict=True))
    ),
}


def as_xyz(result):
    if isinstance(result, xr.DataArray):
        axis = next(dim for dim in result.dims if result.sizes[dim] == 3)
        result = result.transpose(..., axis)
        labels = next(own for own in result.coords.values() if "x_gei2000" in own.values.tolist())
        result = pd.DataFrame(result.values, columns=labels.values)
    return np.asarray(
        result[["x_gei2000", "y_gei2000", "z_gei2000"]]
        if isinstance(result, pd.DataFrame)
        else result
    )


@pytest.mark.parametrize("name", [*CONTAINERS, *UNITLESS])
def test_every_container(tmp_path, name):
    data = (CONTAINERS | UNITLESS)[name](tmp_path)
    result = as_xyz(tf.transform(data, TIMES, "GEO", "GEI2000"))
    close(result[:, ::-1] if name == "Arrow" else result, EXPECTED_M, 2)


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_function_takes_the_stated_unit(tmp_path, name):
    data, points_km = (
        CONTAINERS[name](tmp_path),
        np.where(MISSING[:, None], np.nan, POINTS_M / 1000),
    )
    altitude_km = reference.erfa.gc2gd(1, POINTS_M)[2] / 1000
    geodetic = np.asarray(coordinates.to_geodetic(data))
    close(geodetic[:, 2], np.where(MISSING, np.nan, altitude_km), 1e-6)
    for function in (geometry.igrf_field, geometry.magnetic_coordinates):
        close(np.asarray(function(SHIPPED, data, TIMES)), function(SHIPPED, points_km, TIMES), 1e-6)


def rows(pattern):
    return "".join(
        pattern.format(time, *row) + "\n" for time, row in zip(TIMES, STORED, strict=True)
    )


HAPI = {
    "HAPI": "3.1",
    "parameters": [
        {"name": "Time", "type": "isotime", "fill": None},
        {
            "name": "r",
            "size": [3],
            "units": "m",
            "fill": str(FILL),
            "vectorComponents": ["z", "y", "x"],
            "coordinateSystemName": "GEO",
        },
    ],
}
CSV = f"# fill value: {FILL}\ntime,z_geo (m),y_geo (m),x_geo (m)\n" + rows("{},{},{},{}")
TEXTS = {
    "csv": (CSV.encode(), {}),
    "gzip": (gzip.compress(CSV.encode()), {}),
    "xz": (lzma.compress(CSV.encode()), {}),
    "spaces": (
        ("time z_geo (m) y_geo (m) x_geo (m)\n" + rows("{} {} {} {}")).encode(),
        {"fill": FILL},
    ),
    "HAPI": (
        (
            "".join(f"#{line}\n" for line in json.dumps(HAPI, indent=1).split("\n"))
            + rows("{}Z,{},{},{}")
        ).encode(),
        {"variable": "r"},
    ),
    "CDAWeb": (
        (
            "EPOCH_yyyy-mm-ddThh:mm:ss.sssZ,Z_GEO_(@_z_)_m,Y_GEO_(@_y_)_m,X_GEO_(@_x_)_m\n"
            + rows("{}Z,{},{},{}")
        ).encode(),
        {"fill": FILL},
    ),
    "das": (
        (
            '1;"header";"coord:time";"data:r";;\n1;"header";"(UTC)";"(m)";;\n1;"header";"time";"r_z";"r_y";"r_x"\n'
            + rows('1;"values";{};{};{};{}')
        ).encode(),
        {"fill": FILL, "from_frame": "GEO"},
    ),
}


@pytest.mark.parametrize(
    "name", [*TEXTS, "Parquet", "CDF", "CDF, valid range", "CDF, three variables"]
)
def test_every_format(tmp_path, name):
    source, output = tmp_path / "in", tmp_path / ("out.cdf" if "CDF" in name else "out.csv")
    options = {"variable": "r"}
    if name in TEXTS:
        content, options = TEXTS[name]
        source.write_bytes(content)
    elif name == "Parquet":
        labelled_table().add_suffix("_m").to_parquet(source)
        options = {"fill": FILL}
    else:
        limits = {"VALIDMIN": [[0, 0, -1e7], "CDF_DOUBLE"], "VALIDMAX": [1e7, "CDF_DOUBLE"]}
        source = cdf(tmp_path / "in.cdf", "three" in name, **(limits if "range" in name else {}))
        options = {"variable": "x_geo,y_geo,z_geo" if "three" in name else "r"}
    # The shift of origin shows whether the unit was understood.
    report = tf.convert_file(
        source, output, "AT_MOON", kernels=shifted(tmp_path), points=True, **options
    )
    if "CDF" in name:
        result = np.column_stack([cdflib.CDF(output).varget(each) for each in report.added])
        result[result < -1e30] = np.nan
    else:
        result = pd.read_csv(output)[list(report.added)]
    moon_m = SHIPPED.position("MOON", TIMES, "GEI2000") * 1000
    close(result, EXPECTED_M - moon_m, 2)
    assert report.blanked_by_cause == {"outside the valid range" if "range" in name else "fill": 1}


def shifted(folder):
    keys = "NAME = 'AT_MOON'", "CLASS = 4", "CLASS_ID = 1999002", "CENTER = 301"
    fixed = "SPEC = 'QUATERNION'", "Q = ( 1 0 0 0 )", "RELATIVE = 'J2000'"
    lines = [
        *(f"FRAME_1999002_{key}" for key in keys),
        *(f"TKFRAME_1999002_{key}" for key in fixed),
    ]
    (folder / "moon.tf").write_text(
        "\n".join(["\\begindata", "FRAME_AT_MOON = 1999002", *lines, ""])
    )
    return tf.KernelSet(folder / "moon.tf")


@pytest.mark.parametrize("subformat", ["date_hm", "date", "*"])
def test_an_astropy_time_is_the_instant_however_it_is_shown(subformat):
    time = AstropyTime(TIMES.astype(str), out_subfmt=subformat, precision=0)
    assert (tf.Time(time).datetime64 == TIMES).all()
    time[1] = np.ma.masked
    for masked in (time, list(time), MaskedColumn(TIMES.astype(str), mask=MISSING)):
        assert (tf.Time(masked).missing == MISSING).all()


def test_an_altitude_in_every_unit():
    in_radii = xr.DataArray([6971.2 / 6371.2, 0, 0], attrs={"units": "Re"})
    for point in ([6971.2, 0, 0], [6971200, 0, 0] * u.m, in_radii):
        close(coordinates.to_geodetic(point)[2], 593.063)
    state = np.array([6971.2, 0, 0, 0, 7.5, 0])
    expected = SHIPPED.transform_states(state, at(0), "GEO", "IAU_MOON")
    close(
        SHIPPED.transform_states(state * 1000 * u.m, at(0), "GEO", "IAU_MOON").value,
        expected * 1000,
        1e-5,
    )
    table = pd.Series(
        state * [1, 1, 1, 1000, 1000, 1000], ["x_km", "y_km", "z_km", "vx_m_s", "vy_m_s", "vz_m_s"]
    )[::-1]
    close(
        SHIPPED.transform_states(table, at(0), "GEO", "IAU_MOON")[::-1],
        expected * [1, 1, 1, 1e3, 1e3, 1e3],
        1e-6,
    )


def test_angles_and_quaternions_by_name_and_unit():
    close(rotations.euler_to_matrix([np.pi / 2] * u.rad, [3]), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    close(iso.site_matrix(1 * u.rad, 0.5 * u.rad), iso.site_matrix(np.degrees(1), np.degrees(0.5)))
    quaternion = pd.Series([0.6, 0, 0, 0.8], ["qx", "qy", "qz", "qw"])
    close(docking.chain(quaternion), [0.8, 0.6, 0, 0])
    close(telescope.conjugate(quaternion[::-1]), [-0.6, 0, 0, 0.8])
    close(
        docking.pitch_yaw_roll(
            docking.from_pitch_yaw_roll(pd.Series({"roll": 3, "pitch": 1, "yaw": 2}))
        ),
        [1, 2, 3],
    )
    close(
        coordinates.from_geodetic(pd.Series({"lon": 90, "alt_m": 1000, "lat": 0})), [0, 6379.137, 0]
    )
    close(
        geometry.field_elements(
            xr.DataArray([3e-9, 2e-9, 1e-9], {"c": list("CEN")}, attrs={"units": "T"})
        )["b_north_nt"],
        1,
    )


def test_north_east_centre_are_taken_by_name_and_not_kept(measured):
    data = xr.DataArray([3.0, 2, 1], {"axis": list("CEN")})
    result = measured.transform(data, at(5), "TS2_NEC", "GEO")
    close(result, measured.transform([1, 2, 3], at(5), "TS2_NEC", "GEO"))
    assert result.axis.values.tolist() == list("xyz")


@pytest.mark.parametrize(
    "stated", ["GEI2000>Geocentric Equatorial Inertial", "J2000", " ", "gei2000"]
)
def test_spellings_of_a_frame(stated, caplog):
    data = xr.DataArray(
        [1.0, 0, 0], attrs={"COORDINATE_SYSTEM": stated, "data_att": {"coord_sys": stated}}
    )
    result = tf.transform(data, at(0), "GEI2000", "GSM")
    assert result.attrs["data_att"]["coord_sys"].upper() == "GSM" and not caplog.text
    assert data.attrs["data_att"]["coord_sys"] == stated


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            pd.Series([1.0, 2, 3], ["bx_gse", "by_gse", "bz_gse"]),
            "bx_gse says GSE, but is read as GEO",
        ),
        (xr.DataArray([1.0, 2, 3], attrs={"COORD_FRAME": "DBCS"}), "DBCS, which is not known"),
        (xr.DataArray([1.0, 2, 3], name="b_gsm"), "says GSM"),
        (np.array([[1, 2, 3], [9999.99] * 3], "f4"), "--fill 9999.99"),
        (xr.DataArray([1.0, 2, 3], attrs={"VALIDMAX": 2.5}), "keep_out_of_range"),
    ],
)
def test_doubts_are_told(data, words, caplog):
    tf.transform(data, at(0), "GEO", "SM")
    assert [
        words in record.getMessage()
        for record in caplog.records
        if record.levelno >= logging.WARNING
    ] == [True]


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"data_att": {"coord_sys": "gse"}}, "COORD_SYS says GSE"),
        ({"TENSOR_ORDER": 2}, "transform_tensors"),
        ({"UNITS": "km, deg, deg"}, "not Cartesian"),
        ({"scale_factor": 2, "add_offset": 1}, "decode_cf"),
    ],
)
def test_contradictions_are_refused(attributes, cause):
    with pytest.raises(tf.InputError, match=cause):
        tf.transform(xr.DataArray(np.eye(3), attrs=attributes), at(0), "GEO", "SM")


def test_options_for_fill_and_range():
    data = xr.DataArray([[1.0, 2, 3], [7, 7, 7]], attrs={"VALIDMAX": 2.5})
    result = tf.transform(data, None, "TS2_EFI", "TS2_TSCS", fill=7, keep_out_of_range=True)
    close(result, [[1, 2, 3], [np.nan] * 3])


@pytest.mark.parametrize("tolerance", [None, 0.1])
def test_tensors_and_complex_vectors(measured, tolerance):
    seconds, random = np.arange(200) / 8, np.random.default_rng(0)
    vectors = random.normal(size=(200, 3)) + 1j * random.normal(size=(200, 3))
    vectors[3, 1], seconds[3] = complex(1, np.nan), -999
    turned = np.einsum("nij,nj->ni", reference.spin(seconds)[0].as_matrix(), vectors)

    def outer(own):
        return own[:, :, None] * own[:, None].conj()

    frames = {"from_frame": "TS2_TSCS", "to_frame": "GEI2000", "tolerance_arcsec": tolerance}
    close(measured.transform(vectors, at(seconds), **frames), turned, 1e-5)
    close(measured.transform_tensors(outer(vectors), at(seconds), **frames), outer(turned), 3e-5)
    six = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])
    table = pd.DataFrame(
        outer(vectors).real[:, *six], at(seconds), ["pxx", "pyy", "pzz", "pxy", "pzx", "pyz"]
    )
    result = measured.transform_tensors(table[sorted(table)], None, **frames)
    close(result[list(table)], outer(turned).real[:, *six], 3e-5)


def test_times_that_are_too_coarse_are_told(tmp_path, cli, measured_tree, caplog):
    path = files.table(tmp_path / "in.csv", "time,x,y,z", at(np.arange(64) // 16), np.ones((64, 3)))
    assert (
        "rounded to 1 s"
        in cli("convert", "--from", "TS2_MAG", "--to", "GSM", path, "-k", measured_tree).err
    )
    tf.Time.from_unix(np.float32(1.77e9))
    assert "resolves only" in caplog.text
