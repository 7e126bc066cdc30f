"""Write the tutorial's SIMULATED files, in the layouts of public TRACERS files.

Usage: `python examples/cusp_crossing.py out/example`, after `make kernels`.
"""

import sys
from pathlib import Path

import numpy as np
import pycdfpp

import tracers_frames as tf
from tracers_frames import geometry

PEAK_NT, PEAK_MLAT_DEG, HALF_WIDTH_DEG, NOISE_NT = 400.0, 75.0, 2.0, 2.0


def write_cdf(name: str, variables: dict[str, tuple]) -> None:
    """A variable is its times, or else its values, time variable, unit and frame."""
    cdf = pycdfpp.CDF()
    cdf.add_attribute("Source_name", ["TS2>TRACERS 2"])
    cdf.add_attribute("TEXT", ["Simulated for the tutorial. These are not TRACERS data."])
    cdf.add_attribute("Data_type", ["Simulated"])
    for variable, (values, *texts) in variables.items():
        if texts:
            attributes = dict(zip(("DEPEND_0", "UNITS", "COORDINATE_SYSTEM"), texts, strict=False))
            cdf.add_variable(variable, values.astype("f4"), attributes=attributes)
        else:
            cdf.add_variable(variable, values, pycdfpp.DataType.CDF_TIME_TT2000)
    Path(name).write_bytes(bytes(pycdfpp.save(cdf)))
    print(name)


start = np.datetime64("2026-02-03T04:41:30", "ns")
samples, seconds, sweeps = (
    start + np.arange(0, 600_000_001, step_us).astype("m8[us]")
    for step_us in (62_500, 1_000_000, 312_500)
)
fast, slow = "ts2_l2_mag_16sps_", "ts2_l2_mag_1sps_"
mag: dict[str, tuple] = {fast + "epoch": (samples,), slow + "epoch": (seconds,)}
magic: dict[str, tuple] = {"Epoch": (samples,)}
with tf.KernelSet(sys.argv[1]) as kernels:

    def turned(aligned_nt: np.ndarray, frame: str, clock: str) -> tuple:
        values = kernels.transform(aligned_nt, samples, "TS2_FAC", frame, tolerance_arcsec=0.5)
        return values, clock, "nT", frame

    track = geometry.track(kernels, "TS2", samples, ["mlat_deg", "mlt_h", "b_total_nt"])
    # Two opposite current sheets make an eastward field that rises across one and falls across
    # the other. IGRF itself lies along Z of FAC.
    shape = np.maximum(0, 1 - np.abs(track["mlat_deg"] - PEAK_MLAT_DEG) / HALF_WIDTH_DEG)
    shape[track["mlt_h"] > 15] = 0  # The track also crosses this latitude at dusk.
    delta_nt = np.outer(shape, [0, PEAK_NT, 0])
    delta_nt += np.random.default_rng(0).normal(0, NOISE_NT, delta_nt.shape)
    whole_nt = delta_nt + np.outer(track["b_total_nt"], [0, 0, 1])

    for frame in ("GEI2000", "SM", "TS2_FAC"):
        name = f"{fast}{frame.removeprefix('TS2_').lower()}_deltab"
        mag[name] = turned(delta_nt, frame, fast + "epoch")
    mag[fast + "gei2000_b"] = turned(whole_nt, "GEI2000", fast + "epoch")
    for frame in ("GEI2000", "GEO"):
        place_km = kernels.position("TS2", seconds, frame)
        mag[f"{slow}{frame.lower()}_pos"] = place_km, slow + "epoch", "km", frame
    for frame in ("GEI2000", "TS2_MAGIC"):
        magic[f"ts2_l2_magic_{frame.lower()}_bdc"] = turned(whole_nt, frame, "Epoch")
    attitude = kernels.quaternion(sweeps, "TS2_TSCS", "GEI2000")

write_cdf("ts2_l2_mag_simulated.cdf", mag)
write_cdf("ts2_l2_magic_simulated.cdf", magic)
write_cdf(
    "ts2_l2_aci_simulated.cdf",
    {"Epoch": (sweeps,), "ts2_l2_aci_quat_tscs_to_gei2000": (attitude, "Epoch")},
)
