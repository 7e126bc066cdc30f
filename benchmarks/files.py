"""Memory and time for whole files at 128 S/s."""

from functools import partial
from typing import IO

import numpy as np
import pycdfpp

from harness import CLI, SAMPLE, START, benchmark, modelled_tree, report, run

ROWS = 86400 * 128


def feed_days(days: int, pipe: IO[bytes]) -> None:
    """Send a table that never exists whole: one minute's text, with its date and hour changed."""
    stamps = (START + np.arange(60 * 128) * SAMPLE).astype(str)
    minute = "".join(f"{stamp},12345.678,-23456.789,34567.891\n" for stamp in stamps).encode()
    pipe.write(b"time,x,y,z\n")
    for start in np.arange(START, START + np.timedelta64(days, "D"), np.timedelta64(1, "m")):
        pipe.write(minute.replace(b"2026-02-03T00:00", str(start)[:16].encode()))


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
    cdf.add_variable("Epoch", START + np.arange(ROWS) * SAMPLE, pycdfpp.DataType.CDF_TIME_TT2000)
    cdf.add_variable(
        "b", np.ones((ROWS, 3), "f4"), attributes={"DEPEND_0": "Epoch", "COORD_FRAME": "TS2_MAG"}
    )
    pycdfpp.save(cdf, str(path))
    taken_s, peak_mb = run([*convert, "--variable", "b", path, "-o", folder / "out.cdf"])
    report(f"A day's CDF of {path.stat().st_size / 1e6:.0f} MB, in {taken_s:.1f} s", peak_mb, "MB")
    for days in (1, 10):
        taken_s, peak_mb = run([*convert, "--from", "TS2_MAG"], partial(feed_days, days))
        report(f"{days} days of CSV, in {taken_s:.0f} s", peak_mb, "MB", most=500)
