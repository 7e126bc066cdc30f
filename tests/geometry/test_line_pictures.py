"""Pictures that take an external field."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry, plots

from support import at, close

# On the night side, from closed lines into the polar cap.
PASS_S = 16560, 16980


def uniform(parameters, tilt_rad, x, y, z):
    """A dipole in a southward field, Dungey's magnetosphere."""
    return 0 * x, 0 * x, 0 * x - 20


def test_open_and_closed_lines_differ_without_colour(example):
    figure = plots.field_lines(example, "TS2", *at(PASS_S), external=uniform, step_s=140)
    side, top, strip = figure.axes
    places_re = example.position("TS2", at(np.linspace(*PASS_S, 4)), "GSM") / 6371.2
    styles = []
    for from_dawn, from_north, place_re in zip(side.lines, top.lines, places_re, strict=True):
        path_re = np.column_stack([from_north.get_xydata(), from_dawn.get_ydata()])
        dense_re = np.linspace(path_re[:-1], path_re[1:], 50)
        assert np.linalg.norm(dense_re - place_re, axis=-1).min() < 0.005
        returns = np.linalg.norm(path_re[[0, -1]], axis=1).max() < 1.03
        assert from_dawn.is_dashed() == from_north.is_dashed() == (not returns)
        styles.append(returns)
    assert styles[0] and not styles[-1]
    assert [len(marks.get_xdata()) for marks in strip.lines] == [sum(styles), 4 - sum(styles), 0]
    assert "IGRF and the function uniform" in figure.get_suptitle()


def test_the_command_names_the_model_and_its_drivers(cli, example_tree, tmp_path):
    span = "--start", at(PASS_S[0]), "--stop", at(PASS_S[0] + 60), "--step", 60
    field = "--external", "t89", "--drivers", "kp=3"
    done = cli("plot", "lines", *span, *field, "-k", example_tree, "-o", tmp_path / "lines.svg")
    assert done.code == 0, done.err
    assert "IGRF and T89 with kp=3" in (tmp_path / "lines.svg").read_text()


def test_times_without_drivers(example):
    kp = at([PASS_S[0], PASS_S[0] + 30, PASS_S[0] + 60]), [2, np.nan, np.nan]
    options = {"external": geometry.ExternalField("t89", kp=kp), "step_s": 40}
    figure = plots.field_lines(example, "TS2", at(PASS_S[0]), at(PASS_S[0] + 40), **options)
    assert len(figure.axes[0].lines) == 1
    assert [text.get_text() for text in figure.legends[0].texts] == ["Closed", "Not traced"]
    with pytest.raises(tf.InputError, match="no line to draw"):
        plots.field_lines(example, "TS2", at(0), at(40), **options)
    with pytest.raises(tf.InputError, match="longer step"):
        plots.field_lines(example, "TS2", at(0), at(4000), step_s=1)


def test_the_map_moves_its_footpoints_with_the_field(example):
    def sideways(parameters, tilt_rad, x, y, z):
        return 0 * x + 1000, 0 * x, 0 * x

    start = at(PASS_S[0])
    figure = plots.polar_map(example, start, at(PASS_S[0] + 20), external=sideways)
    angle, radius = figure.axes[0].lines[1].get_xydata()[0]
    moved, internal = (
        geometry.track(example, "TS2", start, ["footpoint"], external=e) for e in (sideways, None)
    )
    close([90 - radius, np.degrees(angle)], [moved["foot_lat_deg"], moved["foot_lon_deg"]], 1e-3)
    assert abs(moved["foot_lat_deg"] - internal["foot_lat_deg"]) > 0.01
    assert "the function sideways" in figure.axes[0].get_title()
