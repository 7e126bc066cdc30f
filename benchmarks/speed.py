"""A nutating day at 128 S/s within 1 arcsec, against a SpiceyPy loop and against peers.

The loop and the peers convert a part of the day; their rates are what is compared. No curve is
kept from one timing to the next.
"""

import os
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from unittest import mock

import numpy as np
import spiceypy

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames._kernel_set import furnished
from tracers_frames._tolerance import running
from tracers_frames.generators import build

from harness import SAMPLE, START, attitude_table, benchmark, modelled_tree, report, seconds_of

ROWS, LOOP_ROWS = 86400 * 128, 5000
times = START + np.arange(ROWS) * SAMPLE
vectors = np.random.default_rng(0).normal(size=(ROWS, 3))
loop_et = tf.Time(times[:LOOP_ROWS]).et


def afresh(kernels: tf.KernelSet, call: Callable[[], object]) -> None:
    with furnished(kernels) as request:
        request.catalog.curves.clear()
    call()


def against_loop(
    kernels: tf.KernelSet,
    label: str,
    ours: Callable[[], object],
    one: Callable[[float], object],
    rows: int = ROWS,
    least: float = 0,
) -> None:
    with kernels.activated():
        ours_s, loop_s = seconds_of(
            partial(afresh, kernels, ours), lambda: [one(et) for et in loop_et], repeats=5
        )
    report(f"{label} ({ours_s:.3f} s)", loop_s / LOOP_ROWS * rows / ours_s, "x loop", least)


def rotating(
    kernels: tf.KernelSet, target: str, least: float, rows: slice = slice(None), note: str = ""
) -> None:
    given = vectors[rows].copy(), times[rows].copy()
    ours = partial(kernels.transform, *given, "TS2_MAG", target, tolerance_arcsec=1)
    against_loop(
        kernels,
        f"TS2_MAG to {target}{note}",
        ours,
        partial(rotate_one, target),
        len(given[1]),
        least,
    )


def rotate_one(target: str, et: float) -> object:
    return spiceypy.pxform("TS2_MAG", target, et) @ vectors[0]


def move_one(et: float) -> object:
    return rotate_one("GEO", et) + spiceypy.spkpos("TS2_MAG", et, "GEO", "NONE", "EARTH")[0]


def locating(kernels: tf.KernelSet) -> None:
    within = {"tolerance_arcsec": 0.01}
    states = kernels.state("TS2", times, "GEO", **within)
    for label, ours, one in (
        (
            "position in GEO",
            partial(kernels.position, "TS2", times, "GEO"),
            lambda et: spiceypy.spkpos("TS2", et, "GEO", "NONE", "EARTH"),
        ),
        (
            "state in GEO",
            partial(kernels.state, "TS2", times, "GEO"),
            lambda et: spiceypy.spkezr("TS2", et, "GEO", "NONE", "EARTH"),
        ),
        (
            "Points from TS2_MAG to GEO",
            partial(kernels.transform_points, vectors, times, "TS2_MAG", "GEO"),
            move_one,
        ),
        (
            "States from GEO to GSE",
            partial(kernels.transform_states, states, times, "GEO", "GSE"),
            lambda et: spiceypy.sxform("GEO", "GSE", et) @ states[0],
        ),
    ):
        against_loop(kernels, f"{label} at 0.01 arcsec", partial(ours, **within), one, least=200)


def with_pyspedas(rows: int) -> Callable[[], object]:
    from pyspedas import cotrans

    unix_s = times[:rows].astype(np.int64) / 1e9
    return lambda: cotrans(time_in=unix_s, data_in=vectors[:rows], coord_in="geo", coord_out="gsm")


def with_spacepy(rows: int) -> Callable[[], object]:
    from spacepy.coordinates import Coords
    from spacepy.time import Ticktock

    moments = times[:rows].astype("M8[us]").tolist()
    return lambda: Coords(
        vectors[:rows], "GEO", "car", ticks=Ticktock(moments, "UTC"), use_irbem=False
    ).convert("GSM", "car")


def with_sunpy(rows: int) -> Callable[[], object]:
    import astropy.units as u
    from astropy.coordinates import ITRS, CartesianRepresentation
    from astropy.time import Time
    from astropy.utils import iers
    from sunpy.coordinates import GeocentricSolarMagnetospheric

    iers.conf.auto_download = False

    def convert() -> object:
        time = Time(times[:rows])
        points = ITRS(CartesianRepresentation(vectors[:rows].T * u.km), obstime=time)
        return points.transform_to(GeocentricSolarMagnetospheric(obstime=time))

    return convert


with benchmark() as folder:
    os.environ |= {
        "SPACEPY": str(folder),
        "SPEDAS_DATA_DIR": str(folder),
        "SUNPY_CONFIGDIR": str(folder),
    }
    warnings.simplefilter("ignore")
    tree = modelled_tree(folder / "tree")
    build(folder / "tree", attitude={"TS2": attitude_table(folder / "attitude.csv")})
    with tf.KernelSet(tree) as kernels:
        rotating(kernels, "GSM", 1000)
        for frame in ("FAC", "FVC", "TFS", "NEC", "TSS"):
            rotating(kernels, f"TS2_{frame}", 600)
        rotating(kernels, "TS2_TSS", 150, slice(None, None, 8), " at 16 S/s")
        rotating(kernels, "TS2_FAC", 200, slice(420 * 128), ", a pass of seven minutes")
        locating(kernels)
        field_nt = vectors + [0, 0, 40_000]
        plain_s, residual_s = seconds_of(
            *(
                partial(
                    afresh,
                    kernels,
                    partial(call, field_nt, times, "TS2_MAG", "GSM", tolerance_arcsec=1),
                )
                for call in (kernels.transform, partial(geometry.delta_b, kernels))
            ),
            repeats=5,
        )
        report(
            f"delta_b in GSM ({residual_s:.3f} s), over the turn alone",
            residual_s / plain_s,
            "x",
            most=2,
        )
        against_loop(
            kernels,
            "One vector a call, exact",
            lambda: [
                kernels.transform(vectors[0], time, "TS2_MAG", "GSM") for time in times[:LOOP_ROWS]
            ],
            partial(rotate_one, "GSM"),
            LOOP_ROWS,
            0.4,
        )
        with mock.patch.dict(os.environ, TRACERS_THREADS="1"):
            rotating(kernels, "GSM", 0, note=" in one thread")
        with mock.patch.object(running, "compiled", None):
            for frame, least in (("GSM", 200), ("TS2_TSS", 0)):
                rotating(kernels, frame, least, slice(ROWS // 8), " without the C loop")

    ours_s, copy_s = seconds_of(
        partial(tf.transform, vectors, times, "GEO", "GSM", tolerance_arcsec=1), vectors.copy
    )
    report(f"GEO to GSM ({ours_s:.3f} s), over a bare copy ({copy_s:.3f} s)", ours_s / copy_s, "x")
    for name, prepare, rows in (
        ("pyspedas", with_pyspedas, 500_000),
        ("spacepy", with_spacepy, 2000),
        ("sunpy", with_sunpy, 2000),
    ):
        if find_spec(name) is None:
            print(f"{name} is not installed; `make benchmarks` installs the peers.")
            continue
        (peer_s,) = seconds_of(prepare(rows), repeats=2)
        ratio = ROWS / ours_s / (rows / peer_s)
        report(
            f"GEO to GSM, over {name} ({rows / peer_s:,.0f} vectors/s)",
            ratio,
            "x",
            25 * (name == "pyspedas"),
        )
