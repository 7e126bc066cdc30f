"""Every function that takes a start and a stop, or a satellite, refuses bad ones alike."""

import pytest

import tracers_frames as tf
from tracers_frames import generators, geometry, plots

EARLY, LATE = "2026-02-03T04:00", "2026-02-03T05:00"
CALLS = {
    "build": lambda ks, out, **span: generators.build(out, nominal_spin=["TS2"], **span),
    "compare": lambda ks, out, **span: generators.compare(ks, ks, names=["TS2"], **span),
    "passes": lambda ks, out, **span: geometry.passes(ks, "TS2", **span),
    "dial": lambda ks, out, **span: plots.dial(ks, **span),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("start", "stop", "message"),
    [
        (LATE, EARLY, rf"start \({LATE}\) must come before the stop \({EARLY}\)"),
        ([EARLY, LATE], LATE, "start must be one time, not 2"),
        (EARLY, "", "stop is a missing time"),
    ],
)
def test_a_bad_span_is_refused(example, tmp_path, name, start, stop, message):
    with pytest.raises(tf.InputError, match=message):
        CALLS[name](example, tmp_path / "tree", start=start, stop=stop)


def test_a_grid_refuses_a_backward_span(example_tree, cli):
    outcome = cli("track", "TS2", "-k", example_tree, "--start", LATE, "--stop", EARLY)
    assert outcome.code and "must come before the stop" in outcome.err


def test_an_instant_can_be_compared_but_not_built(example, tmp_path):
    assert CALLS["compare"](example, None, start=EARLY, stop=EARLY)[0].samples == 1
    with pytest.raises(tf.InputError, match="must come before"):
        CALLS["build"](example, tmp_path / "tree", start=EARLY, stop=EARLY)


def test_a_refusal_shows_the_end_that_was_left_out(example):
    with pytest.raises(tf.InputError, match=r"stop \(by default 2026-02-04T00:00:00\)"):
        CALLS["compare"](example, None, start="2026-03-01")


def test_build_reads_a_satellite_as_geometry_does(tmp_path):
    tree = generators.build(
        tmp_path / "tree", nominal_spin={" ts2 ": "0,90"}, start=EARLY, stop=LATE
    )
    assert tf.KernelSet(tree.meta_kernel).coverage("TS2_TSCS")
    with pytest.raises(tf.InputError, match="Unknown satellite 'TS3'"):
        generators.build(tmp_path / "other", nominal_spin=["TS3"])


def test_the_coverage_plot_takes_one_name_as_text(example):
    labels = plots.coverage(example, "TS2").axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["TS2"]
