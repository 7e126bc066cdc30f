"""Where a station sees a point of a launch, and where the vehicle's nose points in GSM."""

import tempfile
from pathlib import Path

import tracers_frames as tf
from tracers_frames import iso
from tracers_frames.generators import define

with tempfile.TemporaryDirectory() as folder:
    tree = define(Path(__file__).with_name("launch.toml"), folder)
    with tf.KernelSet(tree.meta_kernel) as kernels:
        seen_km = kernels.transform_points([100, 50, 2], None, "LV_ISO_LAUNCH", "RADAR_ISO_HORIZON")
        print("range (km), azimuth, elevation:", iso.to_horizontal(seen_km).round(3))
        nose = kernels.transform([1, 0, 0], "2026-02-03T04:01:40", "LV_ISO_BODY", "GSM")
        print("modelled nose direction in GSM:", nose.round(6))
