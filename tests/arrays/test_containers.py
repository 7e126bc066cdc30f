"""Every function of vectors answers in the container that it was given, with the same numbers."""

import inspect
import logging

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import QTable
from astropy.utils.masked import Masked

import tracers_frames as tf
from tracers_frames import coordinates, docking, geometry, iso, rotations, telescope

from support import at, close

TIMES = at([600, 601, 602, 603, 604])
PLACES = np.array([4000.0, 2000, 5500]) + np.arange(15).reshape(5, 3) ** 2
ANGLES = np.array([20.0, 30, 40]) + np.arange(15).reshape(5, 3)
QUATERNIONS = np.array([[1.0, 2, 3, 4 + n] for n in range(5)])
QUATERNIONS /= np.linalg.norm(QUATERNIONS, axis=1, keepdims=True)
B_NT, Q = [100.0, 2000, 40000], [0.5, 0.5, 0.5, 0.5]
KM = PLACES, "x y z", "km"
NT = PLACES, "x y z", "nT"
MV_M = ANGLES, "x y z", "mV/m"
WXYZ, XYZW = (QUATERNIONS, "qw qx qy qz", ""), (QUATERNIONS, "qx qy qz qw", "")
FRAMES = TIMES, "GEO", "GSM"
SENSOR = TIMES, "TS2_MAG", "TS2_FAC"
T89 = geometry.ExternalField("t89", kp=2)
KS, ROWS = object(), object()
# Each function's input, its arguments, and the result's one unit, if an astropy quantity has one.
FUNCTIONS = {
    tf.transform: (KM, (ROWS, *FRAMES), "km"),
    tf.KernelSet.transform: (KM, (KS, ROWS, *SENSOR), "km"),
    tf.KernelSet.transform_points: (KM, (KS, ROWS, TIMES, "GEO", "TS2_TSCS"), "km"),
    tf.KernelSet.transform_states: (
        (np.c_[PLACES, ANGLES], "x y z vx vy vz", ""),
        (KS, ROWS, *FRAMES),
        None,
    ),
    tf.KernelSet.transform_tensors: (
        (np.c_[PLACES, ANGLES], "xx yy zz xy xz yz", "nPa"),
        (KS, ROWS, *FRAMES),
        "nPa",
    ),
    geometry.delta_b: (NT, (KS, ROWS, *SENSOR), "nT"),
    geometry.electric_field: (MV_M, (KS, ROWS, *SENSOR), "mV/m"),
    geometry.field_aligned: (NT, (KS, ROWS, *SENSOR, B_NT), "nT"),
    geometry.drift: (MV_M, (ROWS, B_NT), "km/s"),
    geometry.igrf_field: (KM, (KS, ROWS, *FRAMES), "nT"),
    geometry.external_field: (KM, (KS, ROWS, *FRAMES), "nT"),
    geometry.to_nec: (NT, (ROWS, PLACES[::-1]), "nT"),
    geometry.field_elements: ((PLACES, "north east down", "nT"), (ROWS,), None),
    geometry.magnetic_coordinates: (KM, (KS, ROWS, TIMES), None),
    geometry.field_line_coordinates: (KM, (KS, ROWS, TIMES, "GEO", ["footpoint"]), None),
    geometry.body_angles: (KM, (ROWS,), None),
    geometry.aci_angle: (KM, (ROWS,), None),
    coordinates.to_spherical: (KM, (ROWS,), None),
    coordinates.to_latitude: (KM, (ROWS,), None),
    coordinates.to_geodetic: (KM, (ROWS,), None),
    coordinates.from_spherical: ((ANGLES, "r colat lon", ""), (ROWS,), None),
    coordinates.from_latitude: ((ANGLES, "r lat lon", ""), (ROWS,), None),
    coordinates.from_geodetic: ((ANGLES, "lat lon alt", ""), (ROWS,), None),
    iso.attack_and_sideslip: (KM, (ROWS,), None),
    iso.to_cylindrical: (KM, (ROWS,), None),
    iso.to_spherical: (KM, (ROWS,), None),
    iso.to_horizontal: (KM, (ROWS,), None),
    iso.to_body_spherical: (KM, (ROWS,), None),
    iso.from_cylindrical: ((ANGLES, "rho lon z", ""), (ROWS,), None),
    iso.from_spherical: ((ANGLES, "r lon lat", ""), (ROWS,), None),
    iso.from_horizontal: ((ANGLES, "range az el", ""), (ROWS,), None),
    iso.from_body_spherical: ((ANGLES, "r alpha1 theta", ""), (ROWS,), None),
    rotations.convert_quaternion: (WXYZ, (ROWS, "spice", "telescope"), None),
    telescope.conjugate: (XYZW, (ROWS,), None),
    telescope.compose: (XYZW, (ROWS, Q), None),
    telescope.quaternion_rate: (XYZW, (ROWS, [1, 2, 3], [0, 0, 1]), None),
    telescope.wheel_torques: ((ANGLES, "x y z", "J"), ([*np.eye(3), [0, 0, 1]], ROWS), "J"),
    docking.chain: (WXYZ, (ROWS, Q), None),
    docking.inverse: (WXYZ, (ROWS,), None),
    docking.pitch_yaw_roll: (WXYZ, (ROWS,), None),
    docking.from_pitch_yaw_roll: ((ANGLES, "pitch yaw roll", "deg"), (ROWS,), None),
    docking.offset: (WXYZ, (Q, ROWS), None),
    docking.iss_attitude: (WXYZ, (ROWS, Q), None),
    docking.handover: ((ANGLES, "yaw pitch roll", "deg"), (ROWS, Q), "deg"),
}
HIDDEN = np.arange(5)[:, None] == 2


def columns(values, labels):
    return dict(zip(labels, values.T, strict=True))


# Each container, and the type of one number for each of its rows.
CONTAINERS = {
    "pandas": (lambda values, labels: pd.DataFrame(values, TIMES, labels), pd.Series),
    "xarray": (
        lambda values, labels: xr.DataArray(values, {"time": TIMES, "axis": labels}),
        xr.DataArray,
    ),
    "masked": (
        lambda values, _: np.ma.masked_array(values, HIDDEN | np.zeros(values.shape, bool)),
        np.ma.MaskedArray,
    ),
    "Polars": (lambda *table: pl.DataFrame(columns(*table)), pl.Series),
    "Arrow": (lambda *table: pa.table(columns(*table)), pa.Array),
}


def results_of(function, rows, kernels):
    arguments = [kernels if x is KS else rows if x is ROWS else x for x in FUNCTIONS[function][1]]
    is_external = function is geometry.external_field
    result = function(*arguments, **{"external": T89} if is_external else {})
    if isinstance(result, dict):
        return list(result.values())
    return list(result) if isinstance(result, tuple) else [result]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f"{f.__module__[15:]}.{f.__name__}")
def test_a_function_answers_in_its_input_container(example, function):
    (values, labels, unit), _, result_unit = FUNCTIONS[function]
    plain = results_of(function, values, example)
    assert {type(each) for each in plain} == {np.ndarray}
    for name, (contain, column_type) in CONTAINERS.items():
        given = contain(values, labels.split())
        for result, expected in zip(results_of(function, given, example), plain, strict=True):
            assert isinstance(result, type(given) if expected.ndim == 2 else column_type), name
            if name == "masked":
                assert (result.mask.reshape(5, -1) == HIDDEN).all()
                expected = np.where(result.mask, np.nan, expected)
            close(np.asarray(result), expected)
            if name in ("pandas", "xarray"):
                assert (
                    np.asarray(result.index if name == "pandas" else result.time) == TIMES
                ).all()
    if unit:
        quantities = results_of(function, values * u.Unit(unit), example)
        for result, expected in zip(quantities, plain, strict=True):
            assert getattr(result, "unit", None) == (result_unit and u.Unit(result_unit))
            close(np.asarray(result), expected)


def test_the_table_has_every_function_of_rows():
    """The others take or give matrices, separate angles, single vectors, tables or reports."""
    rows = {"vectors", "points_km", "positions_km", "coordinates", "values", "q", "q_a_b", "nec_nt"}
    matrices = {telescope.cross_matrix, telescope.double_bar, telescope.double_tilde}
    for module in (tf, coordinates, docking, geometry, iso, rotations, telescope):
        for function in filter(inspect.isfunction, (getattr(module, n) for n in module.__all__)):
            signature = inspect.signature(function)
            if rows & set(signature.parameters) and "Array" in str(signature.return_annotation):
                assert function in FUNCTIONS.keys() | matrices, function


@pytest.mark.parametrize("name", ["pandas", "xarray", "Polars", "Arrow"])
@pytest.mark.parametrize(
    ("there", "back"),
    [
        (coordinates.to_spherical, coordinates.from_spherical),
        (coordinates.to_latitude, coordinates.from_latitude),
        (coordinates.to_geodetic, coordinates.from_geodetic),
        (iso.to_cylindrical, iso.from_cylindrical),
        (iso.to_spherical, iso.from_spherical),
        (iso.to_horizontal, iso.from_horizontal),
        (iso.to_body_spherical, iso.from_body_spherical),
    ],
)
def test_our_labels_and_units_are_read_back_in_silence(name, there, back, caplog):
    metres = CONTAINERS[name][0](1000 * PLACES[:, ::-1], ["z_m", "y_m", "x_m"])
    returned = back(there(metres))
    if back is iso.from_horizontal:
        close(np.asarray(returned), 1000 * PLACES, 1e-6)
    else:
        close(np.asarray(coordinates.to_geodetic(returned)), coordinates.to_geodetic(PLACES))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_results_say_what_they_are(example):
    points = pd.DataFrame(PLACES, TIMES, ["x_geo", "y_geo", "z_geo"])
    field = geometry.igrf_field(example, points, None, "GEO", "GSM")
    assert (field.attrs["COORD_FRAME"], field.attrs["UNITS"]) == ("GSM", "nT")
    with pytest.raises(tf.InputError, match="GSM"):
        tf.transform(field, None, "GEO", "SM")
    quaternions = pd.DataFrame(QUATERNIONS, columns=["qw", "qx", "qy", "qz"])
    assert list(rotations.convert_quaternion(quaternions, "spice", "telescope"))[-1] == "qw"
    # The points lend neither their unit nor their labels to the vectors.
    assert type(geometry.to_nec(PLACES, PLACES * u.km)) is np.ndarray
    picotesla = pl.DataFrame(columns(PLACES, ["bx_geo_pT", "by_geo_pT", "bz_geo_pT"]))
    assert tf.transform(picotesla, *FRAMES).columns == ["bx_gsm_pT", "by_gsm_pT", "bz_gsm_pT"]
    assert geometry.delta_b(example, picotesla, TIMES, "GEO", "TS2_NEC").columns[0].endswith("_pT")
    arrow = pa.table(columns(PLACES, "xyz"), metadata={"COORD_FRAME": "GEO"})
    assert tf.transform(arrow, *FRAMES).schema.metadata == {b"COORD_FRAME": b"GSM"}


def test_astropy_keeps_its_masks():
    masked = tf.transform(Masked(PLACES * u.km, HIDDEN), *FRAMES)
    assert masked.unit == u.km and (masked.mask == HIDDEN).all()


@pytest.mark.parametrize("table", [QTable, pl.LazyFrame])
def test_a_table_that_numpy_cannot_read_as_rows_gives_a_bare_array(table):
    result = tf.transform(table(columns(PLACES, "xyz")), *FRAMES)
    assert type(result) is np.ndarray
    close(result, tf.transform(PLACES, *FRAMES))


def test_a_result_with_other_rows_is_a_bare_array():
    one = pd.Series(PLACES[0], ["x", "y", "z"])
    assert type(tf.transform(one, *FRAMES)) is np.ndarray
    assert list(coordinates.to_latitude(one).index) == ["r", "latitude_deg", "longitude_deg"]
    assert geometry.aci_angle(one) == geometry.aci_angle(PLACES[0])
    matrices = rotations.quaternion_to_matrix(pd.DataFrame(QUATERNIONS), "spice")
    close(matrices, rotations.quaternion_to_matrix(QUATERNIONS, "spice"))
