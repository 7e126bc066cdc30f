"""A day's build, the cost of the exact path, and start-up."""

import importlib
import itertools
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from spiceypy import cyice

import tracers_frames as tf

from harness import (
    CLI,
    DAY,
    EXAMPLE_ORBIT,
    SAMPLE,
    START,
    attitude_table,
    benchmark,
    modelled_tree,
    report,
    run,
    seconds_of,
)

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
release = importlib.import_module("release")

with benchmark() as folder:
    tree = modelled_tree(folder / "tree")
    day = ("--ephemeris", f"TS2={EXAMPLE_ORBIT}", "--start", START, "--stop", START + DAY)
    table = attitude_table(folder / "attitude.csv")
    for name, attitude in (
        ("nominal spin", ("--nominal-spin", "TS2")),
        ("1 s attitude", ("--attitude", f"TS2={table}")),
    ):
        best_s = min(
            run([*CLI, "build", folder / f"{name}{n}", *day, *attitude])[0] for n in range(3)
        )
        report(f"Build a satellite-day with {name}, whole command", best_s, "s", most=5)

    if released := release.unpack(folder / "release"):
        numbers, arguments = itertools.count(), (*day, "--attitude", f"TS2={table}")
        ours_s, released_s = seconds_of(
            lambda: run([*CLI, "build", folder / f"new{next(numbers)}", *arguments]),
            lambda: release.run(
                released, *CLI[1:], "build", folder / f"old{next(numbers)}", *arguments
            ),
        )
        report("The same with 1 s attitude, over release 0.1", ours_s / released_s, "x", most=0.5)

    times = START + np.arange(20_000) * SAMPLE
    vectors, et = np.ones((len(times), 3)), tf.Time(times).et
    with tf.KernelSet(tree) as kernels, kernels.activated():
        for pair in (("TS2_MAG", "GSM"), ("GEI2000", "GEO")):
            calls = (
                partial(kernels.transform, vectors, times, *pair),
                partial(cyice.pxform_v, *pair, et),
            )
            ours_s, bare_s = seconds_of(*calls, repeats=15)
            report(
                "Exact {} to {}, over bare pxform_v".format(*pair), ours_s / bare_s, "x", most=1.1
            )

    one_vector = [
        *CLI,
        "convert",
        "--from",
        "GEO",
        "--to",
        "GSM",
        "--time",
        "2026-02-03",
        "1",
        "2",
        "3",
    ]
    commands = one_vector, [sys.executable, "-c", "import spiceypy"]
    calls = (
        partial(subprocess.run, command, check=True, capture_output=True) for command in commands
    )
    ours_s, bare_s = seconds_of(*calls, repeats=10)
    report("One-vector convert, over importing spiceypy", ours_s / bare_s, "x", most=2)
