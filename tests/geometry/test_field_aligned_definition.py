"""`field_aligned` follows the loaded FK. Expected axes are from support/reference.py's NumPy."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, files, reference
from support.reference import unit

SECONDS = np.arange(100, 900, 8.0)
TIMES, STATES = at(SECONDS), files.orbit(SECONDS)
VECTORS = np.random.default_rng(0).normal(size=(len(SECONDS), 3))
# Far from IGRF's direction, so that the model's axes cannot pass.
B_NT = 3e4 * unit(np.array([0.3, -0.5, 0.8]) + 0.05 * VECTORS[::-1])
FAC_ID = -164873012


@pytest.fixture
def redefined(measured_tree, tmp_path):
    """Load an FK that changes some keywords of TS2_FAC over the tree."""

    def load(**keywords):
        lines = [f"FRAME_{FAC_ID}_{key} = {value}" for key, value in keywords.items()]
        path = tmp_path / "mine.tf"
        path.write_text("\n".join(["KPL/FK", "\\begindata", *lines, "\\begintext", ""]))
        return tf.KernelSet([measured_tree, path])

    return load


def aligned(kernels, b_nt=B_NT, like="TS2_FAC", **options):
    return geometry.field_aligned(kernels, VECTORS, TIMES, "GEI2000", like, b_nt, **options)


def across(vector, primary):
    return unit(vector - unit(primary) * np.sum(vector * unit(primary), axis=-1, keepdims=True))


R, V, B = STATES[:, :3], STATES[:, 3:], unit(B_NT)
# The keywords, and the axes that they define. The third axis completes a right-handed set.
DEFINITIONS = {
    "ours": ({"SEC_AXIS": "'X'"}, {"z": B, "x": across(R, B)}),
    "nadir": ({"SEC_OBSERVER": "'TS2'", "SEC_TARGET": 399}, {"z": B, "x": across(-R, B)}),
    "other axes": ({"PRI_AXIS": "'-x'", "SEC_AXIS": "'+Y'"}, {"x": -B, "y": across(R, B)}),
    "inertial velocity": (
        {"SEC_VECTOR_DEF": "'OBSERVER_TARGET_VELOCITY'", "SEC_FRAME": "'J2000'"},
        {"z": B, "x": across(V, B)},
    ),
    "earth's axis": (
        {
            "SEC_VECTOR_DEF": "'CONSTANT'",
            "SEC_SPEC": "'RECTANGULAR'",
            "SEC_VECTOR": "( 0 0 2 )",
            "SEC_FRAME": "'GEO'",
            "SEC_AXIS": "'-Y'",
        },
        {"z": B, "y": -across(reference.geo(TIMES)[:, 2], B)},
    ),
    "field second": (
        {
            "PRI_VECTOR_DEF": "'OBSERVER_TARGET_POSITION'",
            "PRI_OBSERVER": "'EARTH'",
            "PRI_TARGET": "'TS2'",
            "PRI_ABCORR": "'NONE'",
            "SEC_VECTOR_DEF": "'CONSTANT'",
            "SEC_SPEC": "'RECTANGULAR'",
            "SEC_VECTOR": "( 0 0 1 )",
            "SEC_FRAME": "'TS2_FIELD'",
        },
        {"z": unit(R), "x": across(B, R)},
    ),
}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_an_fk_loaded_over_ours_changes_the_axes(redefined, name):
    keywords, axes = DEFINITIONS[name]
    kernels = redefined(**keywords)
    rows = [
        axes[a] if a in axes else np.cross(axes[b], axes[c]) for a, b, c in ("xyz", "yzx", "zxy")
    ]
    for tolerance in (None, 1):
        found = aligned(kernels, tolerance_arcsec=tolerance)
        close(found, reference.turn(np.stack(rows, axis=1), VECTORS), 1e-5)
    # With the model's own field, SPICE's reading of the same definition is the answer.
    model_nt = kernels.transform([0, 0, 3e4], TIMES, "TS2_FIELD", "GEI2000")
    close(aligned(kernels, model_nt), kernels.transform(VECTORS, TIMES, "GEI2000", "TS2_FAC"))


def test_the_definition_says_how_near_to_parallel_is_too_near(redefined, caplog):
    sines = np.linalg.norm(np.cross(B, unit(R)), axis=1)
    found = aligned(redefined(ANGLE_SEP_TOL=f"{np.arcsin(np.median(sines)):.9f}"))
    assert np.array_equal(np.isnan(found[:, 0]), sines < np.median(sines))
    assert "blanked 50 of 100 rows where the field is parallel" in caplog.text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"SEC_ABCORR": "'LT+S'"}, r"SEC_ABCORR in its definition is LT\+S"),
        ({"SEC_VECTOR_DEF": "'TARGET_NEAR_POINT'"}, "SEC_VECTOR_DEF .* is TARGET_NEAR_POINT"),
        ({"SEC_AXIS": "'-Z'"}, "SEC_AXIS in its definition is -Z"),
        ({"PRI_SPEC": "'RA/DEC'"}, "PRI_SPEC in its definition is RA/DEC"),
        ({"FREEZE_EPOCH": "@2026-FEB-03/00:05"}, "FREEZE_EPOCH"),
        ({"PRI_VECTOR": "( 1 0 0 )"}, r"along \+Z of TS2_FIELD"),
        ({"PRI_FRAME": "'GEO'"}, r"along \+Z of TS2_FIELD"),
    ],
)
def test_a_definition_that_cannot_be_followed_is_refused(redefined, keywords, message):
    with pytest.raises(tf.InputError, match=message):
        aligned(redefined(**keywords))


@pytest.mark.parametrize("like", ["TS2_NEC", "TS2_MAG", "TS2_FIELD"])
def test_other_frames_are_not_field_aligned(measured, like):
    with pytest.raises(tf.InputError, match=f"not {like}"):
        aligned(measured, like=like)
