"""tracers-frames thrusters."""

import numpy as np

from tracers_frames import geometry
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._data.table_output import write_table
from tracers_frames.geometry._thrusters import thruster_frames


@shared.command()
@shared.satellite_argument
@shared.renamed_option(
    "--centre-of-mass",
    "centre_m",
    old="--center-of-mass",
    metavar="X,Y,Z",
    callback=shared.three_numbers,
    help="Metres in TSCS.",
)
@shared.json_option
@shared.kernels_option
def command(
    satellite: str, centre_m: tuple[float, ...] | None, as_json: bool, kernels: KernelChoice
) -> None:
    """Give each thruster's force (N) and torque (N m) in TSCS, for one newton of thrust."""
    with kernels.open() as loaded:
        force, torque = (
            matrix.round(12) + 0.0
            for matrix in geometry.thruster_matrices(loaded, satellite, centre_m)
        )
        numbers = np.array(
            [int(name.rpartition("_")[2]) for name in thruster_frames(loaded, satellite)]
        )
    if as_json:
        shared.print_json({"thrusters": numbers, "force_n": force, "torque_n_m": torque})
        return
    table = {"thruster": numbers}
    for pattern, matrix in (("force_{}_n", force), ("torque_{}_n_m", torque)):
        table |= {pattern.format(axis): row for axis, row in zip("xyz", matrix, strict=True)}
    write_table(None, table)
