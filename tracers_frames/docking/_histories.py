"""Attitude histories, and pairing two whose time tags differ."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray, PathLike
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.text_files import says_simulated
from tracers_frames._kernel_set import KernelSet, shipped_set
from tracers_frames.rotations import convert_quaternion

# Over a longer step an attitude is not interpolated: it is a dropout.
_LONGEST_INTERPOLATION_S = 5.0
_MOST_FRAME_SAMPLES = 2_000_000
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True, eq=False)
class History:
    """Times, in any form that `Time` takes, and (N, 4) quaternions. NaN rows are dropouts.

    `modelled` marks an attitude that was simulated and not measured.

    >>> times = ["2007-10-25T14:00:00", "2007-10-25T14:00:01"]
    >>> orbiter = docking.History(times, [[0.5, 0.5, -0.5, 0.5]] * 2)
    >>> station = docking.History(times, [[0.705098, -0.708886, -0.013106, 0.012072]] * 2)
    >>> round(docking.calibrate(orbiter, station).pitch_deg, 2)
    -91.4
    """

    times: Any
    quaternions: Any
    modelled: bool = False


def _usable_rows(history: History) -> tuple[FloatArray, FloatArray]:
    et, rows = (
        Time(history.times).et,
        clean_rows(history.quaternions, 4, "quaternions", form="scalar-first"),
    )
    if et.ndim != 1 or rows.shape != (et.size, 4):
        raise InputError(
            f"A history needs N times and (N, 4) quaternions, not {et.shape} and {rows.shape}."
        )
    present = ~np.isnan(et + rows[:, 0])
    et, first = np.unique(et[present], return_index=True)
    return et, convert_quaternion(rows[present][first], "docking", "docking")


def read_history(path: PathLike, quaternion_order: str | None = None, **reading: Any) -> History:
    """Read a time,qw,qx,qy,qz table as N times and (N, 4) scalar-first quaternions.

    Empty, fill and all-zero rows are dropouts. `quaternion_order` is "scalar-first" or
    "scalar-last", for a header that leaves it open.
    `reading` takes the options of `convert_file` for tables, such as `time_format` and `fill`.

    >>> history = docking.read_history("attitude.csv")
    >>> history.quaternions.shape, history.modelled
    ((1201, 4), True)
    """
    from tracers_frames._data import series
    from tracers_frames._data.tables import quaternion_columns
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.opening import open_table

    with open_table(Path(path).expanduser(), TableOptions.stated(**reading)) as table:
        rows = table.read_all(quaternion_columns.find(table, quaternion_order))
        modelled = says_simulated(table.preamble)
    rows.values[~rows.values.any(axis=1)] = np.nan
    rows, _ = series.tidied(
        rows, lambda text: _log.info("%s: %s", path, text), quaternion_columns.same_attitude
    )
    return History(Time.from_et(rows.et), quaternion_columns.unit_quaternions(rows), modelled)


def frame_history(kernels: KernelSet, frame: str, times: Any) -> History:
    """Return the (N, 4) Q_J2K_frame at N times, with NaN rows where the kernels have no data.

    >>> history = docking.frame_history(ks, "TS2_MAG", ["2026-02-03T04:00", "2026-02-03T04:01"])
    >>> history.quaternions.shape, history.modelled
    ((2, 4), True)
    """
    return History(
        times,
        convert_quaternion(
            kernels.quaternion(times, "J2000", frame, gaps="nan"), "spice", "docking"
        ),
        any(source.quality == "modelled" for source in kernels.sources(frame, times=times)),
    )


def is_frame(source: History | PathLike) -> bool:
    """Tell whether this is the name of a frame, and neither a history nor a file."""
    is_word = isinstance(source, str) and source.replace("_", "").isalnum()
    return is_word and not Path(str(source)).exists()


def histories_of(
    sources: Sequence[History | PathLike],
    kernels: KernelSet | None,
    grid: tuple[Any, Any, float],
    **reading: Any,
) -> list[History]:
    """Read each table. Sample each frame at a table's times, or else by start, stop and step."""
    tables = {
        place: source if isinstance(source, History) else read_history(source, **reading)
        for place, source in enumerate(sources)
        if not is_frame(source)
    }
    times = next(iter(tables.values())).times if tables else _even_times(*grid)
    return [
        tables.get(place) or frame_history(kernels or shipped_set(), str(source), times)
        for place, source in enumerate(sources)
    ]


def _even_times(start: Any, stop: Any, step_s: float) -> Time:
    if start is None or stop is None:
        raise InputError("Two frames need a start and a stop (--start and --stop).")
    first_ns, last_ns = (int(Time(end).tt2000) for end in (start, stop))
    step_s = as_duration(step_s, "step_s")
    if last_ns < first_ns:
        raise InputError("The stop is before the start. Swap them.")
    if not 1e-6 <= step_s < 1e9:
        raise InputError(f"The step must be from 1e-6 to 1e9 seconds, not {step_s}.")
    step_ns = round(step_s * 1e9)
    if (count := (last_ns - first_ns) // step_ns + 1) > _MOST_FRAME_SAMPLES:
        raise InputError(f"That is over {_MOST_FRAME_SAMPLES:,} samples. Take a longer --step.")
    return Time.from_tt2000(first_ns + step_ns * np.arange(count))


def paired(first: History, second: History, max_tag_difference_s: float) -> tuple[FloatArray, ...]:
    """Return each pair's ET, its tag difference (first minus second), and its two attitudes.

    Each row of the sparser history meets the nearest row of the denser. The denser is then
    interpolated to the same instant, since half a second is 0.03 deg at the orbital rate. The
    paper does not interpolate.
    """
    rows = [_usable_rows(first), _usable_rows(second)]
    if not all(len(et) for et, _ in rows):
        raise InputError("One of the two histories has no usable row.")
    cadences_s = [np.median(np.diff(et)) if len(et) > 1 else np.inf for et, _ in rows]
    swapped = cadences_s[0] > cadences_s[1] * 1.01
    (dense_et, dense), (et, sparse) = rows[::-1] if swapped else rows
    after = np.minimum(np.searchsorted(dense_et, et), len(dense_et) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(np.abs(dense_et[before] - et) <= np.abs(dense_et[after] - et), before, after)
    difference_s, step_s = dense_et[nearest] - et, dense_et[after] - dense_et[before]
    usable = np.abs(difference_s) <= max_tag_difference_s + 1e-6
    attitude = dense[nearest]
    if min(cadences_s) <= _LONGEST_INTERPOLATION_S:
        between = (dense_et[before] <= et) & (et <= dense_et[after]) & (step_s > 0)
        between &= step_s <= min(2.5 * min(cadences_s), _LONGEST_INTERPOLATION_S + 1e-3)
        fraction = (et - dense_et[before])[between] / step_s[between]
        attitude[between] = _quaternions.slerp(
            dense[before][between], dense[after][between], fraction
        )
        usable &= between | (np.abs(difference_s) < 1e-6)
    if not usable.any():
        raise InputError(
            f"No rows of the two histories are within {max_tag_difference_s:g} s of each other. "
            "Check that they overlap, or allow more with --max-tag-difference."
        )
    difference_s = difference_s.round(6)  # Below that is only the rounding of ET.
    if swapped:
        return et[usable], -difference_s[usable], sparse[usable], attitude[usable]
    return et[usable], difference_s[usable], attitude[usable], sparse[usable]
