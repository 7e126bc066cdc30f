"""Builds and their validation, the cost of the exact path, and start-up."""

import compileall
import importlib
import itertools
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from spiceypy import cyice

import tracers_frames as tf
from tracers_frames import generators

from harness import (
    CLI,
    DAY,
    EXAMPLE_ORBIT,
    SAMPLE,
    SECOND,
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
BASELINE = "12e2f1d"


def plainly(*arguments: object) -> None:
    """Run a command without `run`'s launcher, whose own start-up would flatter a ratio."""
    subprocess.run([*CLI, *map(str, arguments)], check=True, capture_output=True)


with benchmark() as folder:
    # An editable install has no bytecode where Python is told not to write it.
    for package in (tf, generators):
        compileall.compile_dir(package.__path__[0], quiet=1)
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

    trees = (folder / f"tree{number}" for number in itertools.count())
    whole_day = (*day, "--attitude", f"TS2={table}")
    calls = [
        lambda: plainly("build", next(trees), *whole_day),
        lambda: plainly("validate", folder / "1 s attitude0"),
    ]
    if released := release.unpack(folder / "release", BASELINE):
        release.compile_as_installed(released)
        calls.append(lambda: release.run(released, *CLI[1:], "build", next(trees), *whole_day))
    build_s, validate_s, *released_s = seconds_of(*calls, repeats=5)
    for baseline_s in released_s:
        report(
            f"The same with 1 s attitude, over release {BASELINE}",
            build_s / baseline_s,
            "x",
            most=0.6,
        )
    report("Validating that day, over building it", validate_s / build_s, "x", most=0.7)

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

    subprocess.run(
        [sys.executable, EXAMPLE_ORBIT.with_name("cusp_crossing.py"), tree],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    a_pass = folder / "ts2_l2_mag_simulated.cdf", "--variable", "ts2_l2_mag_16sps_gei2000_b"
    residual = "--to", "TS2_FAC", "--subtract-igrf", "--tolerance", 1, "--overwrite"
    convert_s, bare_s, build_s, pass_s = seconds_of(
        lambda: plainly("convert", "--from", "GEO", "--to", "GSM", "--time", "2026-02-03", 1, 2, 3),
        lambda: subprocess.run([sys.executable, "-c", "import spiceypy"], check=True),
        lambda: plainly("build", next(trees), *day[:-1], START + 600 * SECOND),
        lambda: plainly("convert", *a_pass, *residual, "-o", folder / "residual.cdf"),
        repeats=10,
    )
    report("One-vector convert, over importing spiceypy", convert_s / bare_s, "x", most=2)
    report("Building ten minutes of orbit, over that convert", build_s / convert_s, "x", most=2)
    report(
        "A ten-minute pass from its own positions, over that convert",
        pass_s / convert_s,
        "x",
        most=2.5,
    )
