"""A pass under T96 against geopack's own trace of each point, and the memory of long runs."""

import contextlib
import io
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from unittest import mock

import numpy as np

import tracers_frames as tf
from tracers_frames import geometry

from harness import CLI, DAY, SECOND, START, benchmark, modelled_tree, report, run, seconds_of

WIND = {"pdyn_npa": 2, "dst_nt": -20, "by_imf_nt": 2, "bz_imf_nt": -5}
# Through the northern cusp, over open and closed lines.
TIMES = np.datetime64("2026-02-03T04:43", "ns") + np.arange(600) * SECOND
EVERY = 40


def offline_geopack() -> ModuleType:
    """Load geopack's tracer without the look at a web server that its import takes."""
    package = sys.modules["offline_geopack"] = ModuleType("offline_geopack")
    package.__path__ = find_spec("geopack").submodule_search_locations
    with (
        mock.patch("urllib.request.urlopen", side_effect=OSError),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        module = import_module("offline_geopack.geopack")
        module.init_igrf()
    return module


def trace_each(geopack: ModuleType, gsm_re: np.ndarray, times: np.ndarray) -> None:
    parameters = np.array([*WIND.values(), *[0.0] * 6])
    for point, unix_s in zip(gsm_re, times.astype("M8[s]").astype(float), strict=True):
        geopack.recalc(unix_s)
        for sense in (1, -1):
            geopack.trace(*point, sense, 60, 1 + 110 / 6371.2, parameters, "t96")


with benchmark() as folder:
    tree = modelled_tree(folder / "tree", days=2)
    with tf.KernelSet(tree) as ks:
        t96, geopack = geometry.ExternalField("t96", **WIND), offline_geopack()
        sample = TIMES[EVERY // 2 :: EVERY]
        gsm_re = ks.position("TS2", sample, "GSM") / 6371.2
        columns = ["footpoint", "conjugate", "line"]
        ours_s, sample_s, singly_s, boundary_s = seconds_of(
            lambda: geometry.track(ks, "TS2", TIMES, columns, external=t96),
            lambda: trace_each(geopack, gsm_re, sample),
            lambda: [geometry.track(ks, "TS2", time, columns, external=t96) for time in sample],
            lambda: geometry.open_closed_boundary(ks, "TS2", TIMES[0], TIMES[-1], external=t96),
            repeats=1,
        )
    report("Ten minutes of whole lines at 1 s, under T96", ours_s, "s")
    report("  geopack's trace of each point, over that", EVERY * sample_s / ours_s, "times", 30)
    report("  Our own trace of each point alone, over that", EVERY * singly_s / ours_s, "times")
    report("  The boundary in those minutes", boundary_s, "s")

    options = ["--step", "1", "--add", "line", "--external", "t89", "--drivers", "kp=2"]
    (day_s, day_mb), (_, two_days_mb) = (
        run([*CLI, "track", "TS2", "-k", tree, "--stop", START + days * DAY, *options])
        for days in (1, 2)
    )
    report("A day of whole lines at 1 s, under T89", day_s, "s")
    report("  Its memory", day_mb, "MB")
    report("  The memory of two days, over one", two_days_mb / day_mb, "times", most=1.2)
