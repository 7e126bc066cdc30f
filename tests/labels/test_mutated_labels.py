"""Whatever its labels say, a table is read rightly, or the user is told in the label's words.

Each mutation changes the labels and the numbers together, so that the table always means the same
positions at the same instants. The truth is ERFA's rotation of those.
"""

import logging
import os
import random
import re

import erfa
import numpy as np
import pandas as pd

import tracers_frames as tf
from tracers_frames import coordinates

from support import reference

INSTANTS = np.datetime64("2026-02-03T04:05:06.250", "ms") + np.arange(4) * 61_125
GEO_KM = np.array(
    [[4200.0, -3100, 4600], [3900, -3300, 4700], [3600, -3500, 4800], [3300, -3700, 4900]]
)
SEEDS = range(int(os.environ.get("TRACERS_TEST_SEEDS", "160")))


def _angles():
    x, y, z = GEO_KM.T
    return np.linalg.norm(GEO_KM, axis=1), np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def _word(draw):
    alphabets = (
        "bcdfghklmpqaeiou",
        "\u0431\u0433\u0434\u0436\u043b\u0438",
        "\u5317\u4e1c\u4e0b\u65f6",
    )
    return "".join(draw.choices(draw.choice(alphabets), k=draw.randint(4, 7)))


def vector_columns(draw):
    """Return three labelled columns, and the form that a user would take them for."""
    kind = draw.choice(["xyz", "xyz", "local", "foreign", "angles", "angles", "turned"])
    if kind == "angles":
        radius, latitude, longitude = _angles()
        size, unit = draw.choice([(1, ""), (1, " (km)"), (1e3, "_m"), (1 / 0.201168, " (furlong)")])
        turn, angle = draw.choice(
            [(180 / np.pi, ""), (180 / np.pi, "_deg"), (1, " [rad]"), (200 / np.pi, "_gon")]
        )
        sign, side = draw.choice(
            [
                (1, "lon"),
                (1, "east_longitude"),
                (-1, "lon_w"),
                (-1, "West Longitude"),
                (-1, "lon_ouest"),
                (-1, f"{_word(draw)}_lon"),
            ]
        )
        pole = draw.choice(
            [
                ("lat", latitude),
                ("lat_south", -latitude),
                ("colat", np.pi / 2 - latitude),
                ("Breite", latitude),
            ]
        )
        columns = {
            f"{draw.choice(['r', 'Rad', 'distance'])}{unit}": radius * size,
            f"{pole[0]}{angle}": pole[1] * turn,
            f"{side}{angle}": sign * longitude * turn,
        }
        return columns, draw.choice(["latitude", "latitude", "cartesian"])
    values = GEO_KM
    axes = draw.choice(["xyz", "XYZ", "123", "\uff58\uff59\uff5a", "\u0445\u0443z"])
    if kind != "xyz":
        values = GEO_KM[:, [1, 2, 0]] * [1, -1, 1]
    if kind == "local":
        axes = draw.choice(["ned", "enu", "NEZ", ("north", "east", "up"), ("Nord", "Ost", "Unten")])
    elif kind == "foreign":
        axes = draw.choice(
            ["rtn", "LMN", "HDZ", ("par", "perp1", "perp2"), [_word(draw) for _ in "xyz"]]
        )
    frame = (
        draw.choice(["gsm", "MSO", "lvlh", _word(draw)])
        if kind == "turned"
        else draw.choice(["", "geo"])
    )
    size, unit = draw.choice(
        [(1, ""), (1, "km"), (1e3, "m"), (1 / 0.3048e-3, "ft"), (1 / 4.8, _word(draw))]
    )
    stem = draw.choice(["", "pos_", "sc_", "r", f"{_word(draw)}_"])
    shape = draw.choice(["_{}", " ({})", " [{}]"])
    tail = f"_{frame}" * bool(frame) + shape.format(unit) * bool(unit)
    return {f"{stem}{axis}{tail}": values[:, n] * size for n, axis in enumerate(axes)}, "cartesian"


def time_columns(draw):
    ahead_s, zone = draw.choice(
        [
            *[(0, ""), (0, "UTC")] * 3,
            *[(7200, "UTC+2"), (-12600, "GMT-03:30"), (19800, "+05:30"), (37, "TAI"), (18, "GPS")],
            *[
                (3600, "CET"),
                (3600, "MEZ"),
                (-32400, "local"),
                (3600, "Europe/Oslo"),
                (7200, "utc_plus_2"),
            ],
            *[(-7200, "Etc/GMT+2"), (32400, _word(draw))],
        ]
    )
    tail = draw.choice([" ({})", " [{}]"]).format(zone) * bool(zone)
    clock = pd.DatetimeIndex(INSTANTS + np.timedelta64(1000 * ahead_s, "ms"))
    seconds = (clock - clock.normalize()).total_seconds()

    def name(*known):
        return draw.choice([*known, *known, _word(draw)])

    calendar = draw.choice(
        [
            {name("date", "Datum"): clock.strftime("%Y-%m-%d")},
            {name("year", "YYYY"): clock.year, name("doy", "day of year"): clock.day_of_year},
            {name("yr"): clock.year, name("mn", "month"): clock.month, name("dy"): clock.day},
        ]
    )
    hour, milliseconds = {name("hour", "hr") + tail: clock.hour}, clock.microsecond // 1000
    return draw.choice(
        [
            {name("time", "Zeit", "epoch") + tail: clock.strftime("%Y-%m-%dT%H:%M:%S.%f")},
            {name("time") + tail: clock.strftime("%Y-%m-%d %H:%M:%S"), "ms": milliseconds},
            calendar | {name("time") + tail: clock.strftime("%H:%M:%S.%f")},
            calendar | {name("fraction_of_day") + tail: seconds / 86400},
            calendar | {name("sod", "seconds of day") + tail: seconds},
            calendar | hour | {name("min"): clock.minute, name("sec"): seconds % 60},
            calendar
            | hour
            | {name("min"): clock.minute, name("sc"): clock.second, name("msc"): milliseconds},
        ]
    )


def _judge(caplog, labels, attempt, truth):
    caplog.clear()
    try:
        is_right = np.allclose(attempt(), truth, rtol=0, atol=0.002)
        messages = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
    except tf.InputError as error:
        is_right, messages = False, [str(error)]
    quoted = "|".join(rf"(?<![\w/.]){re.escape(label)}(?![\w/])" for label in labels)
    assert is_right or re.search(quoted, " ".join(messages)), (
        labels,
        messages,
    )
    return "told" if messages else "right"


def test_a_table_is_never_wrong_in_silence(tmp_path, caplog):
    truth_km, outcomes = np.einsum("nji,nj->ni", reference.geo(INSTANTS), GEO_KM), []
    for seed in SEEDS:
        draw = random.Random(seed)
        # One kind of mutation at a time, so that one warning cannot excuse another fault.
        times = time_columns(draw) if seed % 2 else {"time": INSTANTS.astype(str)}
        vectors, form = (
            (dict(zip("xyz", GEO_KM.T, strict=True)), "cartesian")
            if seed % 2
            else vector_columns(draw)
        )
        shuffled = draw.sample(list(vectors.items()), 3)
        text = pd.DataFrame(times | dict(shuffled)).to_csv(index=False, sep=draw.choice(",;\t"))
        (tmp_path / "in.csv").write_text(draw.choice(["", "", "# "]) + text, encoding="utf-8")

        def attempt(form=form, is_timed=seed % 2):
            to_frame, to_form = ("GEI2000", "cartesian") if is_timed else ("GEO", "geodetic")
            report = tf.convert_file(
                *(tmp_path / "in.csv", tmp_path / "out.csv", to_frame),
                from_frame="GEO",
                from_coordinates=form,
                to_coordinates=to_form,
                overwrite=True,
            )
            rows = pd.read_csv(tmp_path / "out.csv")[list(report.added)].to_numpy()
            return rows if is_timed else rows[:, :2] * 100

        expected = truth_km if seed % 2 else _geodetic_deg() * 100
        outcomes.append(_judge(caplog, [*(times if seed % 2 else vectors)], attempt, expected))
    # Neither refusing everything nor warning of everything would do.
    assert min(outcomes.count("right"), outcomes.count("told")) > len(outcomes) / 8


def _geodetic_deg():
    longitude, latitude, _ = erfa.gc2gd(1, GEO_KM * 1e3)
    return np.degrees([latitude, longitude % (2 * np.pi)]).T


def test_a_data_frame_is_never_wrong_in_silence(caplog):
    outcomes = []
    for seed in SEEDS:
        draw = random.Random(seed)
        vectors, form = vector_columns(draw)
        table = pd.DataFrame(dict(draw.sample(list(vectors.items()), 3)))
        if form == "cartesian":

            def attempt(table=table):
                return np.asarray(coordinates.to_geodetic(table))[:, :2] * 100

            outcomes.append(_judge(caplog, vectors, attempt, _geodetic_deg() * 100))
    assert min(outcomes.count("right"), outcomes.count("told")) > len(outcomes) / 12
