"""Convert one vector with a kernel tree: `python examples/first_conversion.py OUT`."""

import sys

import tracers_frames as tf

with tf.KernelSet(sys.argv[1]) as kernels:
    # A tree without attitude still has the frames that follow the orbit.
    for frame in ("TS2_MAG", "TS1_MAG", "TS2_FAC", "TS1_FAC", "GEO"):
        if intervals := kernels.coverage(frame, "GSM"):
            break
    start, stop = intervals[-1]
    time = (start + (stop - start) // 2).astype("datetime64[ms]")
    vector = [100.0, 0.0, 0.0]
    converted = kernels.transform(vector, time, frame, "GSM")
    print(f"At {time} UTC, {vector} in {frame} is {converted.round(6).tolist()} in GSM.")
