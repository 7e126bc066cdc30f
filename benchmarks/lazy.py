"""Ten days at 128 S/s go lazily from disk to disk in the memory that one day takes.

The field and its times are stacks of .npy files, an hour in each. With the result, they take 4 GB.
"""

import logging
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import xarray as xr

import tracers_frames as tf

from harness import SAMPLE, START, benchmark, modelled_tree, report, run

HOUR_ROWS = 128 * 3600


def write_input(folder: Path, days: int) -> None:
    rows = da.arange(days * 24 * HOUR_ROWS, chunks=HOUR_ROWS)
    field_nt = ((rows % 1000)[:, None] + np.array([9000, -20000, 30000])).astype(np.float32)
    folder.mkdir()
    da.to_npy_stack(folder / "time", START + rows * SAMPLE)
    da.to_npy_stack(folder / "field", field_nt)


def convert(tree: str, folder: Path) -> None:
    time, field_nt = (da.from_npy_stack(folder / name, None) for name in ("time", "field"))
    # As an index, the times would be loaded whole: 88 MB a day.
    coordinates = {"epoch": ("row", time), "axis": ["bx_ts2_mag", "by_ts2_mag", "bz_ts2_mag"]}
    data = xr.DataArray(field_nt, coordinates, ("row", "axis"), attrs={"UNITS": "nT"})
    result = tf.KernelSet(tree).transform(
        data, None, "TS2_MAG", "GSM", tolerance_arcsec=1, lazy=True
    )
    da.to_npy_stack(folder / "gsm", result.data.astype(np.float32))


def last_rows_error_nt(tree: Path, folder: Path, days: int) -> float:
    time, given, result = (
        np.load(folder / name / f"{24 * days - 1}.npy")[-100:] for name in ("time", "field", "gsm")
    )
    return np.abs(tf.KernelSet(tree).transform(given, time, "TS2_MAG", "GSM") - result).max()


if __name__ == "__main__":
    dask.config.set(scheduler="threads", num_workers=2)
    if sys.argv[1:]:
        logging.disable(logging.WARNING)
        convert(sys.argv[1], Path(sys.argv[2]))
        sys.exit()
    with benchmark() as scratch:
        tree, seconds, peak_mb = modelled_tree(scratch / "tree", days=10), {}, {}
        for days in (1, 10):
            folder = scratch / f"{days}_days"
            write_input(folder, days)
            seconds[days], peak_mb[days] = run([sys.executable, __file__, tree, folder])
            report(f"{days} d, TS2_MAG to GSM: time", seconds[days], "s")
            report(f"{days} d: peak memory", peak_mb[days], "MB")
            error_nt = last_rows_error_nt(tree, folder, days)
            report(f"{days} d: the last rows against SPICE", error_nt, "nT", most=0.2)
        report("Peak memory of ten days, over that of one", peak_mb[10] / peak_mb[1], "", most=1.2)
