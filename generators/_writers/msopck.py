"""A CK as text: a table, and the set-up with which NAIF's msopck makes a CK of it again."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tracers_frames._common.windows import Windows
from tracers_frames.generators._writers.ck import Pointing
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.text import TextKernelWriter, plain_text


def write_msopck(
    table: Path,
    setup: Path,
    pointings: list[Pointing],
    needed_kernels: Mapping[str, str],
    provenance: Provenance,
) -> None:
    """Write one frame's linear segments, which must be in time order and must not overlap.

    `needed_kernels` maps LSK, SCLK and FRAMES to file names.
    """
    longest_step_s, shortest_gap_s, last_et = 0.0, np.inf, -np.inf
    with table.open("w", encoding="ascii", newline="\n") as stream:
        for pointing in pointings:
            # Where two segments meet, one row serves both: msopck refuses a repeated time.
            new = pointing.et > last_et
            steps_s = np.diff(pointing.et, prepend=last_et)
            opens = np.isin(np.arange(len(new)), pointing.first_rows)
            longest_step_s = max(longest_step_s, float(steps_s[~opens].max(initial=0)))
            shortest_gap_s = min(shortest_gap_s, float(steps_s[opens & new].min(initial=np.inf)))
            rows = np.column_stack([pointing.et, *pointing.spice_records()])[new]
            np.savetxt(stream, rows, fmt=["%.7f", *["% .14f"] * 4, *["% .12e"] * 3])
            last_et = max(last_et, pointing.et[-1])

    first = pointings[0]
    kernel = TextKernelWriter("MSOPCK", f"msopck set-up for {table.name}")
    kernel.prose(
        "Each row of the table holds ET, a SPICE quaternion from the reference frame to the "
        "instrument, and the angular velocity in reference axes (rad/s). Set the kernel paths "
        "below, then run:",
        f"msopck {setup.name} {table.name} out.bc",
    )
    if shortest_gap_s <= longest_step_s * 1.001:
        kernel.prose(
            "WARNING: msopck will bridge those gaps that are shorter than the longest step."
        )
    kernel.verbatim(provenance.lines(Windows.union(p.windows for p in pointings)))
    kernel.data(
        {
            **{f"{kind}_FILE_NAME": name for kind, name in needed_kernels.items()},
            "INTERNAL_FILE_NAME": plain_text(table.stem)[:50],
            "CK_TYPE": 3,
            "CK_SEGMENT_ID": first.name,
            "INSTRUMENT_ID": first.ck_id,
            "REFERENCE_FRAME_NAME": first.parent,
            "ANGULAR_RATE_PRESENT": "YES",
            "ANGULAR_RATE_FRAME": "REFERENCE",
            "INPUT_DATA_TYPE": "SPICE QUATERNIONS",
            "INPUT_TIME_TYPE": "ET",
            "MAXIMUM_VALID_INTERVAL": round(max(longest_step_s * 1.001, 1e-3), 3),
            "PRODUCER_ID": "tracers-frames",
        }
    )
    kernel.write(setup)
