"""Write small SIMULATED input files into the working folder, to try the manual's commands on.

Usage: `python examples/sample_files.py out/example`, after `make kernels`.
"""

import sys
from pathlib import Path

import numpy as np
import pycdfpp

import tracers_frames as tf
from tracers_frames import geometry


def write_table(name: str, header: str, times: np.ndarray, values: np.ndarray) -> None:
    with Path(name).open("x") as table:
        table.write(f"# Simulated from a modelled orbit and spin.\n{header}\n")
        np.savetxt(table, np.column_stack([times.astype(str), values]), "%s", ",")


start = np.datetime64("2026-02-03T04:00:00", "ms")
seconds, minutes = (start + np.arange(0, 1200_001, step_ms) for step_ms in (1000, 60_000))
with tf.KernelSet(sys.argv[1]) as kernels:
    write_table(
        "orbit.csv", "time,x,y,z,vx,vy,vz", minutes, kernels.state("TS2", minutes, "GEI2000")
    )
    attitude = kernels.quaternion(seconds, "TS2_TSCS", "GEI2000")
    write_table("attitude.csv", "time,qw,qx,qy,qz", seconds, attitude)
    places_km = kernels.position("TS2", seconds, "GEO")
    field_nt = geometry.igrf_field(kernels, places_km, seconds, "GEO", "TS2_MAG")
    write_table("field.csv", "time,bx,by,bz", seconds, field_nt.round(3))

if not Path("field.cdf").exists():
    cdf = pycdfpp.CDF()
    cdf.add_variable("Epoch", seconds.astype("M8[ns]"), pycdfpp.DataType.CDF_TIME_TT2000)
    attributes = {
        "DEPEND_0": "Epoch",
        "COORD_FRAME": "TS2_MAG",
        "UNITS": "nT",
        "CATDESC": "Simulated",
    }
    cdf.add_variable("ts2_b_mag", field_nt.astype("f4"), attributes=attributes)
    pycdfpp.save(cdf, "field.cdf")
