"""`read_times`, apart from its readers so that importing the package does not import them."""

from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.time.time import Time
from tracers_frames._common.types import PathLike


def read_times(
    path: PathLike,
    variable: str | None = None,
    *,
    start: Any = None,
    stop: Any = None,
    **reading: Any,
) -> Time:
    """Return the times of a CDF, a table or a bare list, unchanged and in the file's order.

    `variable` names a time variable or column, or a CDF variable whose times are wanted. The
    default in a CDF is the longest series. Waveform packets give a time for each sample, unless
    their time variable is named. A fill time is missing, or is left out if `start` or `stop` keeps
    a span. `reading` takes `time_column`, `time_format`, `time_scale`, `date_order`, `decimal`
    and `encoding`.

    >>> times = tf.read_times("field.cdf", stop="2026-02-03T04:05")
    >>> geometry.track(ks, "TS2", times)["mlat_deg"].shape == times.shape
    True
    """
    from tracers_frames._convert.file_times import FileTimes

    file_times = FileTimes(Path(path).expanduser(), variable, start, stop, reading)
    return Time.from_tt2000(np.concatenate([block.tt2000 for block in file_times.blocks()]))
