"""Memory and time for whole files at 128 S/s."""

import itertools
import os
import shutil
import sys
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow.csv
import pycdfpp

import tracers_frames as tf

from harness import CLI, SAMPLE, START, benchmark, modelled_tree, report, run, seconds_of

ROWS = 86400 * 128
IN_MEMORY = """
import sys, numpy as np, tracers_frames as tf
start, days = np.datetime64("2026-02-03", "ns"), np.timedelta64(int(sys.argv[2]), "D")
times = np.arange(start, start + days, np.timedelta64(62_500, "us"))
vectors = np.ones((len(times), 3))
tf.KernelSet(sys.argv[1]).transform(vectors, times, "TS2_MAG", "TS2_TSS", tolerance_arcsec=1)
"""


def feed_days(days: int, pipe: IO[bytes]) -> None:
    """Send a table that never exists whole: one minute's text, with its date and hour changed."""
    stamps = (START + np.arange(60 * 128) * SAMPLE).astype(str)
    minute = "".join(f"{stamp},12345.678,-23456.789,34567.891\n" for stamp in stamps).encode()
    pipe.write(b"time,x,y,z\n")
    for start in np.arange(START, START + np.timedelta64(days, "D"), np.timedelta64(1, "m")):
        pipe.write(minute.replace(b"2026-02-03T00:00", str(start)[:16].encode()))


def read_and_write(path: Path, added: np.ndarray) -> None:
    table = pyarrow.csv.read_csv(path)
    for name, column in zip("abc", added, strict=True):
        table = table.append_column(name, pyarrow.array(column))
    pyarrow.csv.write_csv(table, path.with_name("bare.csv"))


def synced_copy(source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with target.open("rb+") as file:
        os.fsync(file.fileno())


def cdf_seconds(convert: tuple, path: Path, rows: np.ndarray, times: np.ndarray) -> list[float]:
    """Time the command, and then its three unavoidable parts: start-up, rotation and writing."""
    kernels, output = tf.KernelSet(convert[-1]), path.with_name("out.cdf")
    # New names, or the times would include that of freeing an old file's blocks.
    names = (path.with_name(f"timed{number}.cdf") for number in itertools.count())
    return seconds_of(
        lambda: run([*convert, "--variable", "b", path, "-o", next(names)]),
        partial(run, [*convert, "--from", "TS2_MAG", "--time", times[0], 1, 2, 3]),
        partial(kernels.transform, rows, times, "TS2_MAG", "GSM", tolerance_arcsec=1),
        lambda: synced_copy(output, next(names)),
    )


with benchmark() as folder:
    convert = (
        *CLI,
        "convert",
        "--to",
        "GSM",
        "--tolerance",
        1,
        "-k",
        modelled_tree(folder / "tree", 10),
    )
    cdf, path = pycdfpp.CDF(), folder / "day.cdf"
    times, field = START + np.arange(ROWS) * SAMPLE, np.ones((ROWS, 3), "f4")
    cdf.add_variable("Epoch", times, pycdfpp.DataType.CDF_TIME_TT2000)
    cdf.add_variable("b", field, attributes={"DEPEND_0": "Epoch", "COORD_FRAME": "TS2_MAG"})
    pycdfpp.save(cdf, str(path))
    taken_s, peak_mb = run([*convert, "--variable", "b", path, "-o", folder / "out.cdf"])
    report(f"A day's CDF of {path.stat().st_size / 1e6:.0f} MB, in {taken_s:.1f} s", peak_mb, "MB")
    whole_s, *parts_s = cdf_seconds(convert, path, field, times)
    report(
        "The same, over start-up + rotation + synced copy ({:.1f} + {:.1f} + {:.1f} s)".format(
            *parts_s
        ),
        whole_s / sum(parts_s),
        "x",
        most=1.2,
    )
    rows, table = 2_000_000, folder / "in.csv"
    vectors = np.random.default_rng(0).normal(0, 2e4, (3, rows))
    stamps = (START + np.arange(rows) * SAMPLE).astype(str)
    columns = {"time": stamps, **dict(zip("xyz", vectors.round(3), strict=True))}
    pyarrow.csv.write_csv(
        pyarrow.table(columns), table, pyarrow.csv.WriteOptions(quoting_style="none")
    )
    options = {"from_frame": "TS2_MAG", "kernels": tf.KernelSet(convert[-1]), "tolerance_arcsec": 1}
    ours_s, bare_s = seconds_of(
        partial(tf.convert_file, table, folder / "ours.csv", "GSM", overwrite=True, **options),
        partial(read_and_write, table, vectors),
    )
    report(
        f"A CSV of {rows:,} rows ({ours_s:.1f} s), over pyarrow alone",
        ours_s / bare_s,
        "x",
        most=1.3,
    )
    for days in (1, 10):
        taken_s, peak_mb = run([sys.executable, "-c", IN_MEMORY, convert[-1], days])
        report(
            f"{days} days at 16 S/s to TS2_TSS in memory, beyond the arrays",
            peak_mb - days * 86400 * 16 * 56e-6,
            "MB",
        )
    for days in (1, 10):
        taken_s, peak_mb = run(
            [*convert, "--from", "TS2_MAG", "--subtract-igrf"], partial(feed_days, days)
        )
        report(f"{days} days of CSV less IGRF, in {taken_s:.0f} s", peak_mb, "MB", most=500)
