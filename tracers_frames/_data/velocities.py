"""A satellite's velocity depends on the frame's motion, which a rotation leaves out."""

import logging
import re
from dataclasses import replace

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.labels.label import parse_name
from tracers_frames._common.labels.units import EARTH_RADIUS_KM, size_in
from tracers_frames._common.time.time import Time, to_et
from tracers_frames._data.description import Description
from tracers_frames._data.record import Samples
from tracers_frames._exact.coverage import Request
from tracers_frames._exact.transforms import rotations
from tracers_frames._spice.frame_info import EARTH, FrameInfo

_PLASMA = re.compile(r"drift|bulk|flow|wind|plasma|exb|(?<![a-z])(ions?|electrons?)(?![a-z])", re.I)
_ORBITAL_KM_S = (1.0, 11.2)
_LOW_ORBIT_KM = EARTH_RADIUS_KM + 600
_NEGLIGIBLE_KM_S = 0.01
_log = logging.getLogger("tracers_frames")


def warn_if_only_rotated(
    request: Request,
    description: Description,
    samples: Samples,
    source: FrameInfo,
    target: FrameInfo,
) -> bool:
    """Warn if the rows are a satellite's velocity, and return whether they were warned of."""
    if samples.unit is None and not (description.name or description.labels):
        return False
    words = " ".join([description.name, *description.labels, *description.prose])
    texts = (description.name, *description.labels, *description.prose)
    is_named = samples.unit is None and any(parse_name(text).quantity == "v" for text in texts)
    size_km_s = 1.0 if is_named else size_in(samples.unit, "km/s")
    is_geocentric = source.centre == target.centre == EARTH
    if not size_km_s or samples.time is None or not is_geocentric or _PLASMA.search(words):
        return False
    rows = samples.rows.reshape(-1, samples.rows.shape[-1])
    speeds = np.linalg.norm(blank_fill_rows(rows[:: 1 + len(rows) // 200]), axis=1) * size_km_s
    speeds = speeds[~np.isnan(speeds)]
    if not speeds.size or not _ORBITAL_KM_S[0] < np.median(speeds) < _ORBITAL_KM_S[1]:
        return False
    time = samples.time.reshape(-1)
    et = to_et(time[:: 1 + time.size // 8], request.catalog.leap_seconds)
    quiet = replace(request, gaps="nan", is_quiet=True)
    before, after = (rotations(quiet, Time.from_et(et + s), source, target) for s in (0, 1))
    rates_rad_s = np.linalg.norm(after - before, axis=(-2, -1)) / np.sqrt(2)
    left_out_km_s = np.fmax.reduce(rates_rad_s, initial=0.0) * _LOW_ORBIT_KM
    if left_out_km_s < _NEGLIGIBLE_KM_S:
        return False
    _log.warning(
        "%s looks like a satellite's velocity, but is only rotated. The motion of %s against %s is "
        "left out: up to %.2g km/s in low orbit. For the velocity as seen in %s, use "
        "KernelSet.transform_states or `tracers-frames track`. To confirm a rotation, pass "
        "--directions (in Python, points=False or a bare array).",
        *(description.source, source.name, target.name, left_out_km_s, target.name),
    )
    return True
