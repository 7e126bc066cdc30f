"""Pictures that take an external field."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import same_color

import tracers_frames as tf
from tracers_frames import geometry, plots
from tracers_frames._common.windows import Windows
from tracers_frames.plots._captions import field_caption
from tracers_frames.plots._field_lines import _open_label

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
    assert [not same_color(mark.get_markerfacecolor(), "white") for mark in strip.lines] == styles
    assert len({tuple(line.get_color()) for line in side.lines}) == 4
    assert same_color(*([line.get_color() for line in axes.lines] for axes in (side, strip)))
    assert len(side.texts) >= 3
    for number in side.texts:
        paths_re = [line.get_xydata() for line in side.lines]
        misses_re = [
            np.linalg.norm(
                np.linspace(path[:-1], path[1:], 20) - number.get_position(), axis=-1
            ).min()
            for path in paths_re
        ]
        assert int(number.get_text()) == np.argmin(misses_re) + 1
    numbers = {text.get_text(): text.get_position()[0] for text in strip.texts}
    assert [numbers[n] for n in "1234"] == [mark.get_xdata()[0] for mark in strip.lines]
    assert "IGRF and the function uniform" in figure.get_suptitle()


def test_earth_hides_only_what_is_behind_it(example):
    times = at(np.arange(0, 5800, 20))
    x, y, z = example.position("TS2", times, "GSM").T / 6371.2
    mlat_deg = geometry.track(example, "TS2", times, ["mlat_deg"])["mlat_deg"]
    # Over dawn and over dusk, then at both poles.
    rows = [y.argmin(), y.argmax(), mlat_deg.argmin(), mlat_deg.argmax()]
    first, last = sorted(rows[:2])
    figure = plots.field_lines(
        example, "TS2", times[first], times[last], step_s=20 * (last - first)
    )
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)
    for row, is_seen in zip(rows, [True, False], strict=False):
        assert np.hypot(x[row], z[row]) < 0.9
        across, up = figure.axes[0].transData.transform([x[row], z[row]]).astype(int)
        is_coloured = np.ptp(picture[up - 1 : up + 2, across - 1 : across + 2], axis=-1) > 30
        assert is_coloured.any() == is_seen
    first, last = sorted(rows[2:])
    figure = plots.field_lines(
        example, "TS2", times[first], times[last], step_s=20 * (last - first)
    )
    assert figure.axes[2].get_ylim() == (-90, 90)


@pytest.mark.parametrize(("model", "more"), [("t01", "g1 g2"), ("ts04", "w1 w2 w3 w4 w5 w6")])
def test_the_legend_says_where_the_model_ends(model, more):
    wind = {"pdyn_npa": 3, "dst_nt": -20, "by_imf_nt": 2, "bz_imf_nt": -5}
    external = geometry.ExternalField(model, **wind, **dict.fromkeys(more.split(), 1))
    assert f"X = \u221215 R$_E$ (where {model.upper()} ends)" in _open_label(external, 60)
    assert _open_label(external, 12) == "Open: not closed within 12 R$_E$"
    caption = field_caption(external, Windows([0, 1]), 200)
    assert "P$_\\mathrm{dyn}$ = 3 nPa, Dst = \u221220 nT, IMF B$_y$ = 2 nT" in caption


def test_the_caption_gives_a_drivers_range_during_the_picture():
    external = geometry.ExternalField("t89", kp=(at([0, 60, 120, 180]), [0, 7 / 3, 14 / 3, 9]))
    span = Windows(tf.Time(at([70, 130])).et)
    assert "T89 with Kp = 2+ to 5\u2212 (" in field_caption(external, span, 100)


def test_each_time_on_the_map_is_joined_to_its_footpoint(example):
    axes = plots.polar_map(example, at(16200), at(17460), coastlines=False).axes[0]
    labels = [text for text in axes.texts if ":" in text.get_text()]
    assert len(labels) >= 3
    times = [f"2026-02-03T{label.get_text()}" for label in labels]
    feet = geometry.track(example, "TS2", times, ["footpoint"])
    angles, radii = np.transpose([label.xy for label in labels])
    close(
        [90 - radii, np.degrees(angles) % 360], [feet["foot_lat_deg"], feet["foot_lon_deg"]], 1e-3
    )
    assert all(label.arrow_patch for label in labels)


def test_the_command_names_the_model_and_its_drivers(cli, example_tree, tmp_path):
    span = "--start", at(PASS_S[0]), "--stop", at(PASS_S[0] + 60), "--step", 60
    field = "--external", "t89", "--drivers", "kp=3"
    done = cli("plot", "lines", *span, *field, "-k", example_tree, "-o", tmp_path / "lines.svg")
    assert done.code == 0, done.err
    assert "IGRF and T89 with Kp = 3" in (tmp_path / "lines.svg").read_text()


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
