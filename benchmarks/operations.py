"""How builds scale with the days that they add, and with the days that a tree holds."""

import itertools
from pathlib import Path

import numpy as np
import spiceypy

import tracers_frames as tf
from tracers_frames.generators import build

from harness import (
    CLI,
    DAY,
    EXAMPLE_ORBIT,
    SECOND,
    START,
    attitude_table,
    benchmark,
    modelled_tree,
    real_data,
    report,
    run,
    seconds_of,
    write_table,
)

MEAN_MOTION_RAD_S = np.sqrt(398600.4418 / 6960**3)


def day_of_files(folder: Path, day: int) -> tuple[Path, Path]:
    """A circular polar orbit at 60 s, and a minute of attitude: the count of files is the point."""
    seconds = day * 86400 + np.arange(0, 86401, 60)
    cosine, sine = np.cos(MEAN_MOTION_RAD_S * seconds), np.sin(MEAN_MOTION_RAD_S * seconds)
    position, direction = (
        np.column_stack([cosine, 0 * sine, sine]),
        np.column_stack([-sine, 0 * sine, cosine]),
    )
    states = 6960 * np.hstack([position, MEAN_MOTION_RAD_S * direction])
    half_turn = np.pi / 6 * np.arange(60)
    quaternions = np.column_stack(
        [np.cos(half_turn), 0 * half_turn, 0 * half_turn, np.sin(half_turn)]
    )
    return (
        write_table(
            folder / f"orbit{day}.csv", "time,x,y,z,vx,vy,vz", START + seconds * SECOND, states
        ),
        write_table(
            folder / f"spin{day}.csv",
            "time,qw,qx,qy,qz",
            START + day * DAY + np.arange(60) * SECOND,
            quaternions,
        ),
    )


def add_days(root: Path, days: list[tuple[Path, Path]]) -> Path:
    orbits, attitudes = (dict.fromkeys(("TS1", "TS2"), paths) for paths in zip(*days, strict=True))
    return build(root, ephemeris=orbits, attitude=attitudes).meta_kernel


with benchmark() as folder:
    names = (folder / f"tree{number}" for number in itertools.count())
    short_s, long_s = seconds_of(
        lambda: modelled_tree(next(names), 3), lambda: modelled_tree(next(names), 30)
    )
    report(f"Building 30 days ({long_s:.1f} s), over 3 days", long_s / short_s, "x", most=11)

    table = attitude_table(folder / "attitude.csv", days=10)
    orbit = ("--ephemeris", f"TS2={EXAMPLE_ORBIT}", "--tle-reach-days", 30)
    span = ("--start", START, "--stop", START + 10 * DAY)
    for name, options, most_mb in (
        ("build", (*orbit, *span, "--attitude", f"TS2={table}"), 650),
        ("validate", (), 790),
    ):
        taken_s, peak_mb = run([*CLI, name, folder / "ten days", *options])
        report(
            f"Ten days with 1 s attitude: {name}, in {taken_s:.0f} s", peak_mb, "MB", most=most_mb
        )

    days = [day_of_files(folder, day) for day in range(368)]
    year = add_days(folder / "year", days[:365])
    add_days(folder / "new", days[:1])
    for_year, for_new = iter(days[365:]), iter(days[1:])
    year_s, new_s = seconds_of(
        lambda: add_days(folder / "year", [next(for_year)]),
        lambda: add_days(folder / "new", [next(for_new)]),
    )
    report(
        f"Adding a day to a year ({year_s:.1f} s), over adding it to a day",
        year_s / new_s,
        "x",
        most=1.5,
    )

    def first_answer() -> None:
        with tf.KernelSet(year) as kernels:
            kernels.rotation(START + np.arange(368) * DAY, "TS2_MAG", "TS1_FAC")

    report(
        "A year of daily kernels: open, and convert one row a day",
        seconds_of(first_answer, repeats=1)[0],
        "s",
    )
    spiceypy.kclear()
    spiceypy.furnsh(str(year))
    spiceypy.pxform("TS2_MAG", "TS1_FAC", float(tf.Time(START + 200 * DAY).et))
    report("Kernels that plain furnsh loaded from it", spiceypy.ktotal("ALL"), "files", most=5000)

    if data := real_data():
        inputs = [part for path in data.glob("ts?_*.tle") for part in ("--ephemeris", path)]
        taken_s, peak_mb = run(
            [
                *CLI,
                "build",
                folder / "real",
                *inputs,
                "--nominal-spin",
                "TS1",
                "--nominal-spin",
                "TS2",
            ]
        )
        report(f"Both whole element histories, in {taken_s:.0f} s", peak_mb, "MB", most=1000)
