"""`track` against a SpiceyPy loop, its memory, and `passes` on the real orbits."""

import contextlib
import datetime
import importlib
from functools import partial

import aacgmv2
import numpy as np
import ppigrf
import spiceypy

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from harness import (
    CLI,
    DAY,
    SECOND,
    START,
    benchmark,
    modelled_tree,
    real_data,
    report,
    run,
    seconds_of,
)

times = START + np.arange(86400) * SECOND


def loop_and_ppigrf() -> None:
    rows = []
    for et in tf.Time(times).et:
        geo = spiceypy.spkpos("TS2", et, "GEO", "NONE", "EARTH")[0]
        sm = spiceypy.pxform("GEO", "SM", et) @ geo
        rows.append([*geo, *sm, *spiceypy.recgeo(geo, 6378.137, 1 / 298.257223563)])
    x, y, z = np.array(rows)[:, :3].T
    angles_deg = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
    ppigrf.igrf_gc(np.sqrt(x**2 + y**2 + z**2), *angles_deg, datetime.datetime(2026, 2, 3))


def report_overlap(ours: dict, theirs: dict, label: str, chosen: np.ndarray) -> None:
    entry, exit_ = theirs["entry"][chosen, None], theirs["exit"][chosen, None]
    shared_s = (
        (np.minimum(exit_, ours["exit"]) - np.maximum(entry, ours["entry"]))
        / np.timedelta64(1, "s")
    ).clip(0)
    report(
        f"{label}: of {chosen.sum()} intervals, a pass overlaps",
        100 * shared_s.any(axis=1).mean(),
        "%",
    )
    report(
        f"{label}: of their time, passes cover",
        100 * shared_s.sum() / theirs["duration_s"][chosen].sum(),
        "%",
    )


def field_lines(kernels: tf.KernelSet) -> None:
    place, rows = geometry.track(kernels, "TS2", times), slice(None, None, 20)
    points = [
        place[name][rows].tolist() for name in ("geodetic_lat_deg", "lon_deg", "altitude_wgs84_km")
    ]
    moments = times[rows].astype("M8[s]").tolist()

    def by_coefficients() -> None:
        for *point, moment in zip(*points, moments, strict=True):
            aacgmv2.convert_latlon(*point, moment)

    def by_bare_calls() -> None:
        for *point, moment in zip(*points, moments, strict=True):
            library.set_datetime(*moment.timetuple()[:6])
            with contextlib.suppress(RuntimeError):
                library.convert(*point, 0)

    library = importlib.import_module("aacgmv2._aacgmv2")
    ours = partial(geometry.track, kernels, "TS2", times, ["footpoint", "aacgm"])
    ours_s, theirs_s, bare_s = seconds_of(ours, by_coefficients, by_bare_calls)
    report(
        f"A day of footpoints and AACGM ({ours_s:.2f} s), over aacgmv2",
        20 * theirs_s / ours_s,
        "x",
        3,
    )
    report("The same, over the bare C calls inside aacgmv2", 20 * bare_s / ours_s, "x")


def many_sites(kernels: tf.KernelSet) -> None:
    sites = np.random.default_rng(0).uniform([55, 0], [80, 360], (100, 2))
    one_s, hundred_s = seconds_of(
        *(
            partial(geometry.conjunctions, kernels, "TS2", sites=chosen)
            for chosen in (sites[:1], sites)
        ),
        repeats=1,
    )
    report(
        f"A month for 100 sites ({hundred_s:.1f} s), over one site", hundred_s / one_s, "x", most=5
    )


with benchmark() as folder:
    with tf.KernelSet(modelled_tree(folder / "month", 30)) as month:
        field_lines(month)
        many_sites(month)
    tree = modelled_tree(folder / "tree", 10)
    with tf.KernelSet(tree) as kernels, kernels.activated():
        ours_s, loop_s = seconds_of(
            lambda: geometry.track(kernels, "TS2", times, ["default", "elements"]),
            loop_and_ppigrf,
            repeats=2,
        )
    report(
        f"A day of track at 1 s ({ours_s:.1f} s), over the loop and ppigrf",
        loop_s / ours_s,
        "x",
        least=3,
    )
    track = (*CLI, "track", "TS2", "-k", tree, "--step", 1, "--add", "elements", "--start", START)
    one_mb, ten_mb = (run([*track, "--stop", START + days * DAY])[1] for days in (1, 10))
    report(f"Memory of track, ten days over one ({one_mb:.0f} MB)", ten_mb / one_mb, "x", most=1.2)

    if data := real_data():
        orbits = [(None, path) for path in data.glob("ts?_*.tle")]
        with tf.KernelSet(
            build(folder / "real", ephemeris=orbits, start="2026-03-01").meta_kernel
        ) as kernels:
            april = ("2026-04-01", "2026-05-01")
            ours = geometry.passes(kernels, "TS2", *april)
            theirs = geometry.roi_passes(kernels, "TS2", data / "ts2_roi-list.csv", *april)
            lags = geometry.separation(
                kernels, np.arange("2026-03-01", "2026-09-01", 600, "M8[s]"), gaps="nan"
            )
        dayside = (theirs["mlt_h"] > 6) & (theirs["mlt_h"] < 18)
        report("Passes of TS2 in April 2026", len(ours["entry"]), "")
        report_overlap(ours, theirs, "ROIs centred on the dayside", dayside)
        report_overlap(ours, theirs, "ROIs centred on the nightside", ~dayside)
        known = ~np.isnan(lags["lag_s"])
        report(
            "TS2 leads, March to August 2026", 100 * (lags["leader"][known] == "TS2").mean(), "%"
        )
        for name, pick in (("least", np.min), ("median", np.median), ("greatest", np.max)):
            report(f"Its {name} lead", pick(lags["lag_s"][known]), "s")
