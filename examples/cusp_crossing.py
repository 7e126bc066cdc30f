"""Write the tutorial's SIMULATED orbit, attitude and magnetometer files into the working folder.

Usage: `python examples/cusp_crossing.py out/example`, after `make kernels`.
"""

import sys
from pathlib import Path

import numpy as np

import tracers_frames as tf
from tracers_frames import geometry

PEAK_NT, PEAK_MLAT_DEG, HALF_WIDTH_DEG, NOISE_NT = 400.0, 75.0, 2.0, 2.0


def write_table(name: str, header: str, times: np.ndarray, values: np.ndarray) -> None:
    with Path(name).open("w") as table:
        table.write(f"# Simulated for the tutorial. These are not TRACERS data.\n{header}\n")
        np.savetxt(table, np.column_stack([times.astype(str), values]), "%s", ",")
    print(f"{name}: {len(times)} rows of {header}")


start = np.datetime64("2026-02-03T04:38:00", "ms")
samples, seconds, minutes = (start + np.arange(0, 1080_001, ms) for ms in (125, 1000, 60_000))
with tf.KernelSet(sys.argv[1]) as kernels:
    states = kernels.state("TS2", minutes, "GEI2000")
    attitude = kernels.quaternion(seconds, "TS2_TSCS", "GEI2000")
    track = geometry.track(kernels, "TS2", samples, ["mlat_deg", "mlt_h", "b_total_nt"])
    # Two opposite current sheets make an eastward field that rises across one and falls across
    # the other. IGRF itself lies along Z of FAC.
    shape = np.maximum(0, 1 - np.abs(track["mlat_deg"] - PEAK_MLAT_DEG) / HALF_WIDTH_DEG)
    shape[track["mlt_h"] > 15] = 0  # the track also crosses this latitude at dusk
    aligned_nt = np.column_stack([np.zeros(len(samples)), PEAK_NT * shape, track["b_total_nt"]])
    field_nt = kernels.transform(aligned_nt, samples, "TS2_FAC", "TS2_MAG")
field_nt += np.random.default_rng(0).normal(0, NOISE_NT, field_nt.shape)

write_table("cusp_orbit.csv", "time,x,y,z,vx,vy,vz", minutes, states)
write_table("cusp_attitude.csv", "time,qw,qx,qy,qz", seconds, attitude)
write_table("cusp_field.csv", "time,bx,by,bz", samples, field_nt.round(2))
