"""A calibrated offset as an FK of its own."""

from __future__ import annotations

import spiceypy
from numpy.typing import ArrayLike

from tracers_frames._common.atomic import atomic_output
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import PathLike
from tracers_frames._kernel_set import KernelSet, furnished, shipped_set
from tracers_frames._spice.frame_info import body_name
from tracers_frames.generators._define.workspace import code_of, name_fault
from tracers_frames.generators._frames.records import CkFrame, FixedFrame, Frame
from tracers_frames.generators._frames.render import frame_kernel
from tracers_frames.generators._mission import load_mission
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.rotations import quaternion_to_matrix


def write_offset_kernel(
    path: PathLike,
    name: str,
    parent: str,
    q_parent_frame: ArrayLike,
    *,
    note: str = "",
    kernels: KernelSet | None = None,
    overwrite: bool = False,
) -> None:
    """Write a TK frame `name`, whose axes are the parent's turned by a docking quaternion.

    A parent that `kernels` lack is declared as a CK frame, with the ID that `define` gives it.
    `q_parent_frame` has the shape (4,).

    >>> generators.write_offset_kernel("camera.tf", "CAMERA", "TS2_TSCS", [0.5, 0.5, 0.5, 0.5])
    >>> tf.KernelSet("camera.tf").transform([1.0, 2, 3], None, "CAMERA", "TS2_TSCS").round(3)
    array([3., 1., 2.])
    """
    name, parent = name.strip().upper(), parent.strip().upper()
    for each in (name, parent):
        if fault := name_fault(each):
            raise InputError(f"The frame name {each!r} {fault}.")
    frames: list[Frame] = []
    bodies = {}
    with furnished(kernels or shipped_set()) as request:
        if name == parent or spiceypy.namfrm(name):
            raise InputError(
                f"The frame name {name} is taken. Choose another (--names FIRST,SECOND)."
            )
        if spiceypy.namfrm(parent):
            centre = body_name(request.catalog.frame(parent).centre)
        else:
            centre, bodies[parent] = parent, code_of(parent)
            summary = "The vehicle whose attitude is known. A CK must supply it."
            clock = load_mission().model_clock_id
            frames.append(
                CkFrame(
                    name=parent, code=code_of(parent), centre=centre, summary=summary, clock=clock
                )
            )
    frames.append(
        FixedFrame(
            name=name,
            code=code_of(name),
            centre=centre,
            parent=parent,
            summary=f"Fixed to {parent} by a calibrated offset. Its own origin is not known here.",
            notes=(note,),
            axes=quaternion_to_matrix(q_parent_frame, "docking"),
        )
    )
    kernel = frame_kernel("A calibrated offset", [], frames, Provenance("calibration", []), bodies)
    with atomic_output(path, overwrite=overwrite) as draft:
        kernel.write(draft.absolute())
