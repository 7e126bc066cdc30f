"""Run a program over many rows: in C if it was compiled at installation, else in NumPy."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from tracers_frames._common.threads import thread_limit
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._tolerance import numpy_loop
from tracers_frames._tolerance.program import Program

try:
    from tracers_frames._tolerance import _loop as compiled  # type: ignore[attr-defined]
except ImportError:
    compiled = None

_FEWEST_ROWS_PER_THREAD = 100_000


def run(
    program: Program,
    tolerance_rad: float,
    counts: np.ndarray,
    origin: int,
    rows: np.ndarray,
    result: FloatArray,
    missed: BoolArray,
) -> None:
    """Fill `result`. A row that it cannot vouch for is NaN, and is marked in `missed`.

    A row with fill or without a time is NaN, and is not marked.
    """
    curves = tuple((curve.intervals, curve.nodes, curve.values) for curve in program.curves)

    def run_part(part: slice) -> None:
        times, given = np.ascontiguousarray(counts[part]), np.ascontiguousarray(rows[part])
        if compiled is None:
            numpy_loop.run(program, tolerance_rad, times, origin, given, result[part], missed[part])
        else:
            compiled.run(
                *(program.steps, program.numbers, program.outputs, curves, tolerance_rad),
                *(times, times.dtype.kind == "f", origin, given, given.shape[1], given.itemsize),
                *(result[part], missed[part]),
            )

    threads = max(1, min(thread_limit(), len(counts) // _FEWEST_ROWS_PER_THREAD))
    if threads == 1:
        return run_part(slice(None))
    # More parts than threads, so that a busy core holds up little.
    parts = [
        slice(*pair) for pair in pairwise(np.linspace(0, len(counts), 8 * threads + 1).astype(int))
    ]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run_part, parts))
    return None
