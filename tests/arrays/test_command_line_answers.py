"""Python's functions of arrays answer where the command line does."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, files, public, reference, simulation

SPARSE_S = np.arange(5470.0, 5540, 10)
SECONDS = np.r_[np.arange(5400, 5460, 0.312), SPARSE_S]


@pytest.fixture(scope="module")
def from_aci(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aci")
    quaternions = simulation.attitude(SECONDS).as_quat(scalar_first=True)
    variables = {
        "Epoch": public.epoch(SECONDS),
        "ts2_l2_aci_quat_tscs_to_gei2000": (
            files.FLOAT,
            quaternions.astype("f4"),
            {"DEPEND_0": "Epoch"},
        ),
    }
    aci = files.cdf(folder / "ts2_l2_aci_ipd_20260203_v1.0.0.cdf", variables, public.GLOBALS)
    orbit = files.oem(folder / "orbit.oem", np.arange(5100, 5901, 60))
    with tf.from_files(ephemeris={"TS2": orbit}, attitude=aci) as kernels:
        yield kernels


@pytest.mark.parametrize("field_s", [None, SECONDS, np.arange(5390.0, 5550)])
def test_rows_ten_seconds_apart_have_pitch_angles(from_aci, field_s):
    with pytest.raises(tf.CoverageError):
        from_aci.rotation(at(SPARSE_S), "TS2_ACI", "GEI2000")
    in_body = reference.turn(
        reference.to_body(simulation.attitude(SECONDS)), simulation.igrf_nt(SECONDS)
    )
    anodes = geometry.anode_directions(from_aci, "TS2_ACI", None, "TS2_TSCS")
    expected_deg = np.degrees(np.arccos(reference.unit(in_body) @ anodes.T))
    field = {}
    if field_s is not None:
        field = {"field": simulation.igrf_nt(field_s), "field_frame": "GEI2000"}
        field["b_times"] = at(field_s)
    close(geometry.pitch_angles(from_aci, "TS2_ACI", at(SECONDS), **field), expected_deg, 0.01)
    close(geometry.pitch_angles(from_aci, "TS2_ACI", at(5530), **field), expected_deg[-1], 0.01)


def test_a_time_between_such_rows_is_a_gap(from_aci):
    with pytest.raises(tf.CoverageError, match="1 of 2 rows"):
        geometry.pitch_angles(from_aci, "TS2_ACI", at([5480, 5485]))
    angles = geometry.pitch_angles(from_aci, "TS2_ACI", at([5480, 5485]), gaps="fill")
    assert np.isnan(angles).all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("times", ["2026-02-03T04:05", at([1, 2])])
def test_a_frame_takes_its_satellite_from_the_other(example, times):
    b_nt = [1.0, 2, 30000]
    for call in (example.transform, example.transform_points):
        close(call(b_nt, times, "TS1_MAG", "fac"), call(b_nt, times, "TS1_MAG", "TS1_FAC"), 0)
        close(call(b_nt, times, "TSS", "TS2_NEC"), call(b_nt, times, "TS2_TSS", "TS2_NEC"), 0)
    close(
        geometry.delta_b(example, b_nt, times, "GSM", "FAC", satellite="ts2"),
        geometry.delta_b(example, b_nt, times, "GSM", "TS2_FAC"),
    )
    # MAG alone is the geomagnetic frame, and GSM names no satellite.
    in_gsm = example.transform(b_nt, times, "TS2_TSCS", "GSM")
    close(
        example.transform(b_nt, times, "TS2_TSCS", "MAG"),
        tf.transform(in_gsm, times, "GSM", "MAG"),
        1e-6,
    )
    with pytest.raises(tf.UnknownNameError, match="TS2_FAC"):
        example.transform(b_nt, times, "GSM", "FAC")
