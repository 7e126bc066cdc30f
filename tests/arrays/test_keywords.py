"""Python takes the command line's words, and `help` shows signatures that can be read."""

import importlib
import inspect
import pydoc
import re

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close

MODULES = ("coordinates", "docking", "generators", "geometry", "iso", "plots", "rotations")
MODULES = [tf, *(importlib.import_module(f"tracers_frames.{n}") for n in (*MODULES, "telescope"))]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_help_shows_type_names_and_not_their_expansions(module):
    for name in module.__all__:
        if callable(item := getattr(module, name)):
            text = pydoc.render_doc(item, renderer=pydoc.plaintext)
            # The remedy is `from __future__ import annotations` in the function's file.
            assert not re.search(r"_SupportsArray|_NestedSequence|\bb_frame\b", text), name
    assert "ArrayLike" in str(inspect.signature(geometry.to_nec))


@pytest.mark.parametrize(
    "call",
    [
        lambda ks, t, **gaps: ks.transform([1.0, 2, 3], t, "TS2_MAG", "GSM", **gaps),
        lambda ks, t, **gaps: ks.position("TS2", t, "GEO", tolerance_arcsec=1, **gaps),
        lambda ks, t, **gaps: geometry.track(ks, "TS2", t, ["mlat_deg"], **gaps)["mlat_deg"],
        lambda ks, t, **gaps: geometry.pitch_angles(ks, "TS2_ACE", t, **gaps),
        lambda ks, t, **gaps: geometry.delta_b(ks, [1.0, 2, 3], t, "TS2_MAG", "GSM", **gaps),
    ],
)
def test_gaps_fill_blanks_the_rows_outside_coverage(example, call):
    times = at([60, -600])
    with pytest.raises(tf.CoverageError, match='gaps="fill"'):
        call(example, times)
    filled = call(example, times, gaps="fill")
    close(filled[0], call(example, times[:1])[0])
    assert np.isnan(filled[1]).all()
    assert np.isnan(call(example, times[1], gaps="fill")).all()
    np.testing.assert_array_equal(filled, call(example, times, gaps="nan"))


@pytest.mark.parametrize("function", [geometry.electric_field, geometry.field_aligned])
def test_the_field_frame_has_two_names(example, function):
    time = at(600)
    b_geo = geometry.igrf_field(example, example.position("TS2", time, "GEO"), time)
    given = example, [1.0, 2, 3], time, "TS2_MAG", "TS2_FAC"
    expected = function(*given, example.transform(b_geo, time, "GEO", "TS2_MAG"))
    close(function(*given, b_geo, field_frame="GEO"), expected)
    close(function(*given, b_geo, b_frame="GEO"), expected)
    with pytest.raises(tf.InputError, match="only field_frame"):
        function(*given, b_geo, b_frame="GEO", field_frame="GEO")
