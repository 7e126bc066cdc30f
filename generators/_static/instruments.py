"""Instrument kernels: one field of view for each ACE and ACI anode."""

import numpy as np

from tracers_frames.generators._mission import ANODE_OFFSETS, Satellite
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.text import Appended, TextKernelWriter


def instrument_kernel(satellite: Satellite, provenance: Provenance) -> TextKernelWriter:
    kernel = TextKernelWriter("IK", f"{satellite.name} particle analysers")
    kernel.prose(
        f"Each anode is an instrument that getfov reads, named like {satellite.name}_ACE_ANODE_00. "
        "Its boresight is its LOOK direction. The mission lists anodes by the angle of the "
        "particles' VELOCITY from +Z, which is the opposite direction.",
        "ASSUMED: our sources give neither the plane nor the sense of the fans. A mission file "
        "sets both with fan_toward.",
    )
    kernel.verbatim(provenance.lines())
    z = np.array([0.0, 0.0, 1.0])
    for sensor in satellite.instruments:
        if sensor.anodes is None:
            continue
        frame, toward = satellite.frame(sensor.name), sensor.anodes.fan_toward
        kernel.heading(frame)
        kernel.prose(f"Velocity angles grow from +Z toward {tuple(toward.round(6).tolist())}.")
        for index, angle_deg in enumerate(sensor.anodes.angles_deg):
            code = satellite.code(ANODE_OFFSETS[sensor.name] + index)
            cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
            field_of_view = {
                "FOV_FRAME": frame,
                "FOV_SHAPE": "RECTANGLE",
                "BORESIGHT": -(cosine * z + sine * toward).round(15),
                "FOV_CLASS_SPEC": "ANGLES",
                "FOV_REF_VECTOR": (sine * z - cosine * toward).round(15),
                "FOV_REF_ANGLE": sensor.anodes.width_deg[0] / 2,
                "FOV_CROSS_ANGLE": sensor.anodes.width_deg[1] / 2,
                "FOV_ANGLE_UNITS": "DEGREES",
            }
            kernel.prose(f"Anode {index}: velocity at {angle_deg:g} deg.")
            kernel.data(
                {
                    "NAIF_BODY_NAME": Appended([f"{frame}_ANODE_{index:02}"]),
                    "NAIF_BODY_CODE": Appended([code]),
                    **{f"INS{code}_{key}": value for key, value in field_of_view.items()},
                }
            )
    return kernel
