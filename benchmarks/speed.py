"""A day at 128 S/s within 1 arcsec, against a SpiceyPy loop and against peers.

The loop and the peers convert a part of the day; their rates are what is compared.
"""

import os
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import spiceypy

import tracers_frames as tf
from tracers_frames._evaluation.tolerance import rotate
from tracers_frames.generators import build

from harness import SAMPLE, START, attitude_table, benchmark, modelled_tree, report, seconds_of

ROWS, LOOP_ROWS = 86400 * 128, 20_000
times = START + np.arange(ROWS) * SAMPLE
vectors = np.random.default_rng(0).normal(size=(ROWS, 3))
loop_et = tf.Time(times[:LOOP_ROWS]).et


def loop(source: str, target: str) -> None:
    for et, vector in zip(loop_et, vectors, strict=False):
        spiceypy.pxform(source, target, et) @ vector


def against_loop(kernels: tf.KernelSet, target: str, label: str, least: float = 0) -> None:
    ours = partial(kernels.transform, vectors, times, "TS2_MAG", target, tolerance_arcsec=1)
    with kernels.activated():
        ours_s, loop_s = seconds_of(ours, partial(loop, "TS2_MAG", target))
    report(
        f"TS2_MAG to {target}, {label} ({ours_s:.2f} s), over the loop",
        loop_s / LOOP_ROWS * ROWS / ours_s,
        "x",
        least,
    )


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
    with tf.KernelSet(tree) as kernels:
        against_loop(kernels, "GSM", "nominal spin", 150)
    build(folder / "tree", attitude={"TS2": attitude_table(folder / "attitude.csv", tree)})
    with tf.KernelSet(tree) as kernels:
        for target, least in (("GSM", 150), ("TS2_FAC", 100), ("TS2_TSS", 0)):
            against_loop(kernels, target, "1 s attitude", least)
        compiled, rotate.compiled = rotate.compiled, None
        against_loop(kernels, "GSM", "without the C loop")
        rotate.compiled = compiled

    matrices = np.tile(np.eye(3), (10**6, 1, 1))
    ours_s, bare_s = seconds_of(
        partial(tf.transform, vectors, times, "GEO", "GSM", tolerance_arcsec=1),
        partial(np.einsum, "nij,nj->ni", matrices, vectors[: 10**6]),
    )
    report("GEO to GSM", ROWS / ours_s, "vectors/s")
    report("Applying ready matrices with einsum", 10**6 / bare_s, "vectors/s")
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
