"""Each shortcut of `build` and `validate` against the long way."""

import subprocess
import sys

import numpy as np
import pytest
import spiceypy
from ppigrf.ppigrf import read_shc
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames._common import polynomials
from tracers_frames._igrf.model import FieldModel, default_coefficient_file, load_field_model
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators import build
from tracers_frames.generators._checks import stored_attitude
from tracers_frames.generators._mission import load_mission
from tracers_frames.generators._static import kernel_list

from support import EXAMPLE_ORBIT, at, files
from support.rigid_body import tumble

SECONDS = np.r_[0:400.0, 450:900.0]


def attitude_file(path, nutates):
    steady = Rotation.from_rotvec(np.outer(SECONDS, [0, 0, np.pi / 3]))
    values = (tumble(910)(SECONDS)[0] if nutates else steady).as_quat(scalar_first=True)
    return files.table(path, "time,qw,qx,qy,qz", at(SECONDS), values)


def damage(segment, kind):
    count = int(segment.read(-1, 1)[0])
    words = np.memmap(segment.path, float, "r+", 8 * (segment.first_address - 1), segment.size)
    if kind == "record":
        words[7 * 333 + 1] += 1e-7
    elif kind == "rate":
        words[7 * 333 + 5] += 0.1
    elif kind == "tag":
        words[7 * count + 333] += 0.3 * (words[7 * count + 334] - words[7 * count + 333])
    elif kind == "directory":
        words[8 * count + 2] = words[7 * count + 302]
    words.flush()


@pytest.mark.parametrize("kind", ["none", "record", "rate", "tag", "directory"])
@pytest.mark.parametrize("nutates", [True, False])
def test_answers_read_from_records_are_spice_s(tmp_path, monkeypatch, nutates, kind):
    tree = build(tmp_path / "tree", attitude={"TS2": attitude_file(tmp_path / "a.csv", nutates)})
    segment = read_segments(next(p for p in tree.added if "attitude" in p.name))[0]
    assert segment.data_type == (5 if nutates else 3)
    damage(segment, kind)
    rows_et = tf.Time(at(SECONDS)).et
    et = np.append(rows_et, rows_et[:-1][np.diff(SECONDS) == 1] + 0.4)
    asked, ask = [], stored_attitude.body_motion
    monkeypatch.setattr(stored_attitude, "body_motion", lambda f, t: asked.extend(t) or ask(f, t))
    with tf.KernelSet(tree.meta_kernel) as kernels, furnished(kernels) as request:
        if kind == "directory":  # SPICE cannot find two of the rows.
            with pytest.raises(spiceypy.utils.exceptions.SpiceNOFRAMECONNECT):
                stored_attitude.stored_attitude(request.catalog, "TS2_TSCS", et)
            return
        found = stored_attitude.stored_attitude(request.catalog, "TS2_TSCS", et)
        pairs = [spiceypy.xf2rav(spiceypy.sxform("J2000", "TS2_TSCS", each)) for each in et]
    matrices = Rotation.from_quat(found[:, :4], scalar_first=True).inv().as_matrix()
    assert np.abs(matrices - [matrix for matrix, _ in pairs]).max() < 1e-11
    assert np.abs(found[:, 4:] - [matrix @ rates for matrix, rates in pairs]).max() < 1e-11
    assert len(asked) < 0.7 * len(et)


def test_copied_kernels_have_the_recipes_of_rendered_ones():
    mission, model = load_mission(), load_field_model()
    rendered, copied = (
        kernel_list.text_kernels(mission, may_copy=may_copy)
        + kernel_list.binary_kernels(mission, model, may_copy=may_copy)
        for may_copy in (False, True)
    )
    assert [(k.name, k.recipe) for k in copied] == [(k.name, k.recipe) for k in rendered]
    assert all(k.is_copy for k in copied) and not any(k.is_copy for k in rendered)


def test_coefficients_are_those_that_ppigrf_reads(tmp_path):
    path = tmp_path / "other.shc"
    path.write_text(default_coefficient_file().read_text().replace(" 2020.0 ", " 2020.25 "))
    model, (g, h) = FieldModel(path), read_shc(str(path))
    assert np.array_equal(model.epochs_et, tf.Time(g.index.to_numpy()).et)
    for degree, order in g.columns:
        expected = np.column_stack([g[degree, order], h[degree, order]])
        assert np.array_equal(model._gauss_nt[:, :, degree, order], expected)
    assert not any(
        k.is_copy for k in kernel_list.binary_kernels(load_mission(), model, may_copy=True)
    )


@pytest.mark.parametrize("cut", [" 4438.0\n", "\n 1  -1 ", "1  13 27 2 1"])
def test_a_coefficient_file_with_a_part_missing_is_refused(tmp_path, cut):
    path = tmp_path / "cut.shc"
    path.write_text(default_coefficient_file().read_text().replace(cut, "\n#"))
    with pytest.raises(tf.InputError, match="not an IGRF coefficient file"):
        FieldModel(path)


def test_a_build_imports_only_what_its_inputs_need(tmp_path):
    script = """
import sys
from tracers_frames.generators import build, validate
tree, orbit, attitude, start, stop = sys.argv[1:]
build(tree, ephemeris={"TS2": orbit}, start=start, stop=stop)
assert not {"pandas", "pyarrow"} & set(sys.modules)
build(tree, attitude={"TS2": attitude})
assert validate(tree).ok and "pandas" not in sys.modules
"""
    inputs = tmp_path / "tree", EXAMPLE_ORBIT, attitude_file(tmp_path / "a.csv", False)
    subprocess.run(
        [sys.executable, "-c", script, *map(str, (*inputs, *at(SECONDS[[0, -1]])))], check=True
    )


def test_both_forms_of_the_interpolator_give_a_polynomial_back():
    random = np.random.default_rng(0)
    truth = np.polynomial.Polynomial(random.normal(size=6))
    nodes, times = np.linspace(-1, 1, 12) ** 3 + np.linspace(-1, 1, 12), random.uniform(-1, 1, 5000)
    orders = polynomials.divided_differences(nodes, truth(nodes)[None], 7)
    starts, sizes = random.integers(2, 5, len(times)), random.integers(6, 9, len(times))
    values, slopes = polynomials.evaluate(nodes, orders, starts, sizes, times, with_slopes=True)
    assert np.allclose([values[:, 0], slopes[:, 0]], [truth(times), truth.deriv()(times)], 0, 1e-9)
    weights = polynomials.lagrange_weights(nodes[:, None] - times)
    assert np.allclose(truth(nodes) @ weights, truth(times), 0, 1e-9)
