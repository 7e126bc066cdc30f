"""Burns, bad rows and filler in orbit files, against SGP4 and SPICE's own conics."""

import json
import logging

import numpy as np
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames._spice.segments import read_segments
from tracers_frames.generators import build, validate

from support import at, close, files
from support import source_kernels as source

GM = 398600.4418
MINUTES = np.arange(0, 3601, 60.0)


def ellipse(seconds, eccentricity=0.002, perigee_s=900.0):
    elements = [6950.0, eccentricity, 1.7, 0.3, 1.0, 0.0, perigee_s, GM]
    return np.array([spiceypy.conics(elements, second) for second in seconds])


def with_burns(*burns_s, size_m_s=5.0):
    def states(seconds):
        found, state, since_s = ellipse(seconds), ellipse([0.0])[0], 0.0
        for burn_s in burns_s:
            state, since_s = spiceypy.prop2b(GM, state, burn_s - since_s), burn_s
            state[4] += size_m_s / 1000
            for row in np.flatnonzero(seconds > burn_s):
                found[row] = spiceypy.prop2b(GM, state, seconds[row] - burn_s)
        return found

    return states


class Built:
    """A tree from those rows, and how it compares with the truth."""

    def __init__(self, folder, caplog, seconds, values, truth):
        header = ",".join(["time", "x", "y", "z", "vx", "vy", "vz"][: 1 + values.shape[1]])
        self.tree = folder / "tree"
        build(
            self.tree, ephemeris={"TS2": files.table(folder / "o.csv", header, at(seconds), values)}
        )
        probes_s = np.linspace(seconds[0], seconds[-1], 601)[1:-1].round(3)
        with tf.KernelSet(self.tree) as kernels:
            found_km = kernels.position("TS2", at(probes_s), "GEI2000", gaps="nan")
            spans = (np.array(kernels.coverage("TS2")) - at(0)) / np.timedelta64(1, "s")
        self.spans = spans.round(3).tolist()
        self.true_m = 1000 * np.nanmax(np.linalg.norm(found_km - truth(probes_s)[:, :3], axis=1))
        records = json.loads((self.tree / "manifest.json").read_text())["files"]
        self.stated_m = max(record.get("error_m", 0) for record in records)
        self.told = " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.fixture
def built(tmp_path, caplog):
    return lambda *arguments: Built(tmp_path, caplog, *arguments)


@pytest.mark.parametrize(
    ("rows", "burns_s", "spans"),
    [
        (61, [3570], [[0, 3540]]),
        (61, [20, 1810, 1950], [[60, 1800], [1860, 1920], [1980, 3600]]),
        (5, [130], [[0, 120], [180, 240]]),
    ],
)
def test_a_burn_s_own_step_is_the_gap(built, rows, burns_s, spans):
    truth = with_burns(*burns_s)
    orbit = built(MINUTES[:rows], truth(MINUTES[:rows]), truth)
    assert orbit.spans == spans and orbit.true_m < min(1, 3 * orbit.stated_m)
    assert str(at(burns_s[0] // 60 * 60))[:19] in orbit.told


@pytest.mark.parametrize(
    ("seconds", "burn_s", "size_m_s", "columns"),
    [(MINUTES[:2], 25, 5, 6), (MINUTES, 3570, 0.04, 6), (MINUTES[:13], 690, 0.3, 3)],
)
def test_a_burn_that_cannot_be_cut_out_is_in_the_error(built, seconds, burn_s, size_m_s, columns):
    truth = with_burns(burn_s, size_m_s=size_m_s)
    orbit = built(seconds, truth(seconds)[:, :columns].round(6), truth)
    assert orbit.true_m / 3 < orbit.stated_m < max(10 * orbit.true_m, 0.2)


def test_rows_a_millisecond_apart_keep_both_sides_of_a_burn(built):
    seconds, truth = np.sort(np.r_[MINUTES, MINUTES[:-1] + 1e-3]), with_burns(1800.0005)
    values = truth(seconds).round(6)
    values[21] = values[20]
    orbit = built(seconds, values, truth)
    assert orbit.spans == [[0, 1800], [1800.001, 3600]] and orbit.true_m < 0.05
    assert "00:10:00.001" in orbit.told and validate(orbit.tree).ok


@pytest.mark.parametrize(("bad", "column"), [([0], 0), ([20, 21, 27], 1), ([30], 4)])
def test_bad_states_are_left_out_and_named(built, bad, column):
    values = files.orbit(MINUTES).round(6)
    values[bad, column] += 0.05
    orbit = built(MINUTES, values, files.orbit)
    assert orbit.spans == [[60 * (bad == [0]), 3600]] and orbit.true_m < min(1, 3 * orbit.stated_m)
    assert f"left out {len(bad)} " in orbit.told
    assert all(str(at(MINUTES[row]))[:19] in orbit.told for row in bad)


@pytest.mark.parametrize("columns", [3, 6])
def test_straight_lines_between_minutes_state_their_sag(built, columns):
    seconds, knots = np.arange(7, 590.0), files.orbit(MINUTES)
    lines = np.column_stack([np.interp(seconds, MINUTES, each) for each in knots.T[:columns]])
    orbit = built(seconds, lines.round(3 if columns == 3 else 6), files.orbit)
    assert orbit.spans == [[7, 589]] and "interpolated linearly" in orbit.told
    assert orbit.true_m > 2000 and orbit.true_m / 1.5 < orbit.stated_m < 4 * orbit.true_m
    assert validate(orbit.tree).ok


def test_a_hole_filled_with_a_line_is_a_gap(built):
    seconds = np.arange(0, 1201, 10.0)
    values = files.orbit(seconds)[:, :3]
    values[40:61] = np.linspace(values[40], values[60], 21)
    orbit = built(seconds, values.round(3), files.orbit)
    assert orbit.spans == [[0, 400], [600, 1200]] and orbit.true_m < 2
    assert "straight line" in orbit.told


def test_held_positions_count_at_their_first_time(built):
    seconds = np.arange(4, 600.0)
    orbit = built(seconds, files.orbit(seconds // 10 * 10)[:, :3].round(3), files.orbit)
    assert orbit.spans == [[4, 599]] and orbit.true_m < min(10, 3 * orbit.stated_m)
    assert "repeating an earlier position" in orbit.told


@pytest.mark.parametrize(
    ("step_s", "rows", "columns"), [(60, 12, 3), (180, 40, 3), (300, 30, 6), (300, 2, 6)]
)
def test_perigee_is_no_burn(built, step_s, rows, columns):
    seconds = np.arange(rows) * float(step_s)

    def truth(times_s):
        return ellipse(times_s, 0.7, 0.6 * seconds[-1])

    orbit = built(
        seconds, np.c_[truth(seconds)[:, :3].round(3), truth(seconds)[:, 3:]][:, :columns], truth
    )
    assert len(orbit.spans) == 1 and "jumps" not in orbit.told and "left out" not in orbit.told
    assert orbit.spans[0] == [0, seconds[-1]] and 1 / 3 < orbit.stated_m / orbit.true_m < 10


def segments_in(tree, pattern):
    return [segment for path in tree.glob(pattern) for segment in read_segments(path)]


@pytest.mark.parametrize(("centre", "frame"), [(10, "ECLIPJ2000"), (399, "GEI2000")])
def test_an_spk_on_a_centre_and_frame_of_the_tree_is_copied(tmp_path, centre, frame):
    et, probes = source.START_ET + MINUTES, at(np.arange(5, 3600, 37))
    with tf.KernelSet() as kernels, kernels.activated():
        states = [
            spiceypy.sxform("J2000", frame, time)
            @ (state + spiceypy.spkgeo(399, time, "J2000", centre)[0])
            for time, state in zip(et, files.orbit(MINUTES), strict=True)
        ]
        spk = source.write_spk(
            tmp_path / "a.bsp", (source.BODY, centre, frame, MINUTES, np.array(states))
        )
    build(tree := tmp_path / "tree", ephemeris={"TS2": spk})
    [copy], [original] = segments_in(tree, "spk/ts2_orbit*"), read_segments(spk)
    assert copy.centre == centre and np.array_equal(copy.mapped(), original.mapped())
    with tf.KernelSet(tree) as kernels:
        with kernels.activated():
            truth_km = source.positions([spk], tf.Time(probes).et)
        for tolerance in (None, 0.01):
            close(
                kernels.position("TS2", probes, "GEI2000", tolerance_arcsec=tolerance),
                truth_km,
                1e-3,
            )
    assert validate(tree).ok


def test_a_slow_spk_that_cannot_be_copied_takes_few_rows(tmp_path):
    seconds, high = np.linspace(0, 3 * 86400, 100), [60000.0, 0.01, 1.2, 0, 0, 0, 0, GM]
    states = np.array([spiceypy.conics(high, second) for second in seconds])
    parts = (
        (-998, 399, "J2000", seconds, states),
        (source.BODY, -998, "J2000", seconds, 1e-5 * states),
    )
    spk = source.write_spk(tmp_path / "a.bsp", *parts)
    build(tree := tmp_path / "tree", ephemeris={"TS2": spk}, source_id=source.BODY)
    # A row every minute, and one of the field every 20 s, would be 30,000 and 100,000 numbers.
    for pattern in ("spk/ts2_orbit*", "ck/ts2_field*"):
        assert sum(segment.size for segment in segments_in(tree, pattern)) < 8000
    assert validate(tree).ok


def test_rounded_velocities_are_no_sign_of_a_wrong_frame(tmp_path, caplog):
    seconds = np.arange(300.0)
    assert (
        "gravity" not in Built(tmp_path, caplog, seconds, ellipse(seconds).round(3), ellipse).told
    )
