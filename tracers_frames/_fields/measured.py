"""A magnetometer's series, despun, so that it can be averaged and taken at other times."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from tracers_frames._common.arrays import angle_between_deg, blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.label import parse_name
from tracers_frames._common.labels.units import is_stated, size_in
from tracers_frames._common.mission import OTHER_MISSION
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time, broadcast_to, only_where, to_et
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.description import Description
from tracers_frames._data.series import long_steps
from tracers_frames._exact.coverage import Request
from tracers_frames._fields.model import satellite_field_nt
from tracers_frames._spice.frame_info import FrameInfo
from tracers_frames._tolerance import transforms

_LONGEST_STEP_S = 120.0
_SAME_TIME_S = 1e-6
_SAME_FIELD_NT = 0.01
# An average runs on over a hole of up to this share of its window.
_LOST_SHARE = 0.1
# A field this near to IGRF is taken to be the whole field.
_MODEL_SHARE = 0.2
# The whole field is over 17,000 nT everywhere along TRACERS' orbits.
_LEAST_WHOLE_FIELD_NT = 10_000
_MOST_FROM_MODEL_DEG = 15.0
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True, eq=False)
class MeasuredField:
    """The field in J2000 at rising times. `is_joined` marks the steps that are no gap.

    Along an orbit the whole field bends by up to 200 nT in a minute, so where `lacks_model` only
    its difference from IGRF is kept, averaged and interpolated.
    """

    satellite: str
    et: FloatArray
    values_nt: FloatArray
    is_joined: BoolArray
    lacks_model: bool

    @classmethod
    def of(
        cls,
        request: Request,
        satellite: str,
        rows_nt: np.ndarray,
        time: Time,
        frame: FrameInfo,
        window_s: float | None,
        tolerance_arcsec: float | None,
        description: Description,
        needs_strength: bool = False,
    ) -> "MeasuredField":
        """Rows without attitude are gaps, since the series may well outlast the kernels."""
        window_s = as_duration(window_s, "window_s")
        if window_s is not None and not 0 <= window_s < np.inf:
            raise InputError(f"The window must be a number of seconds, 0 or more, not {window_s}.")
        shape, lenient = broadcast_rows(rows_nt.shape, time.shape), replace(request, gaps="nan")
        time, inertial = broadcast_to(time, shape).reshape(-1), request.catalog.frame("J2000")
        rows_nt = np.broadcast_to(rows_nt, (*shape, 3)).reshape(-1, 3)
        values_nt = transforms.rotate(lenient, rows_nt, time, frame, inertial, tolerance_arcsec)
        if np.isnan(values_nt).all():
            transforms.rotate(request, rows_nt, time, frame, inertial)  # Says what is missing.
        lengths_nt = np.linalg.norm(values_nt, axis=1)
        values_nt[lengths_nt == 0] = np.nan  # No magnetometer in orbit reads zero.
        model_nt = satellite_field_nt(lenient, satellite, time, inertial, tolerance_arcsec)
        if needs_strength and not any(map(is_stated, description.units)):
            description = replace(description, units=["nT"])
        if check_whole_field(description, rows_nt, satellite, model_nt):
            _doubt_against_model(description.source, values_nt, model_nt, frame.name)
        is_near = np.linalg.norm(values_nt - model_nt, axis=1) < _MODEL_SHARE * lengths_nt
        lacks_model = bool(is_near.sum() > np.isfinite(values_nt[:, 0] + model_nt[:, 0]).sum() / 2)
        values_nt = values_nt - model_nt if lacks_model else values_nt

        et = to_et(time, request.catalog.leap_seconds)
        et, values_nt = _one_row_each(et, values_nt, description.source)
        is_present = ~np.isnan(values_nt[:, 0])
        is_joined = ~long_steps(et, None, _LONGEST_STEP_S) & is_present[:-1] & is_present[1:]
        if window_s and is_present.any():
            values_nt[is_present] = _running_mean(et[is_present], values_nt[is_present], window_s)
        return cls(satellite, et, values_nt, is_joined, lacks_model)

    def at(
        self, request: Request, time: Time, frame: FrameInfo, tolerance_arcsec: float | None
    ) -> FloatArray:
        """Return the field in `frame`; NaN in the series' gaps and beyond its ends."""
        et, inertial = to_et(time, request.catalog.leap_seconds), request.catalog.frame("J2000")
        if not len(self.et):
            return np.full((*et.shape, 3), np.nan)
        before = (np.searchsorted(self.et, et + _SAME_TIME_S) - 1).clip(0)
        after = np.minimum(before + 1, len(self.et) - 1)
        since_s = et - self.et[before]
        is_between = (since_s > 0) & np.append(self.is_joined, False)[before]
        weight = np.where(is_between, since_s, np.nan) / np.maximum(
            self.et[after] - self.et[before], _SAME_TIME_S
        )
        first = self.values_nt[before]
        between = first + weight[..., None] * (self.values_nt[after] - first)
        values_nt = np.where((np.abs(since_s) <= _SAME_TIME_S)[..., None], first, between)
        time = only_where(time, ~np.isnan(values_nt[..., 0]))
        if self.lacks_model:
            values_nt += satellite_field_nt(
                request, self.satellite, time, inertial, tolerance_arcsec
            )
        return transforms.rotate(request, values_nt, time, inertial, frame, tolerance_arcsec)


def as_read_in_nt(description: Description) -> Description:
    """Return the description of rows that have been scaled from their stated unit to nT."""
    return replace(description, units=["nT"] * any(map(is_stated, description.units)))


def residual_label(description: Description) -> str:
    """Return the name or label that marks a field less a model, or ""."""
    texts = (description.name, *description.labels)
    return next((text for text in texts if parse_name(text).quantity == "db"), "")


def check_whole_field(
    description: Description, rows: np.ndarray, satellite: str, model_nt: FloatArray | None = None
) -> bool:
    """Refuse a field that is labelled as a residual, and doubt one that is as small as that.

    Return whether it has the size of the whole field in low orbit.
    """
    source, stated = description.source, next(filter(is_stated, description.units), None)
    if description.satellite not in (None, satellite):
        _log.warning("%s is the field at %s, not at %s.", source, description.satellite, satellite)
    if stated is not None and not size_in(stated, "nT"):
        _log.warning("%s is in %s. Is it a magnetic field?", source, stated)
        return False
    lengths = _some_lengths(rows) * (size_in(stated, "nT") or 1)
    if not lengths.size or np.median(lengths) > _LEAST_WHOLE_FIELD_NT:
        return bool(lengths.size)
    size = f"of up to {lengths.max():.3g} nT"
    remedy = "The whole field is needed, such as MAG's gei2000_b."
    if label := residual_label(description):
        raise InputError(f"{source}: {label} is a residual, {size}. {remedy}")
    is_low = satellite != OTHER_MISSION
    if model_nt is not None and (expected_nt := _some_lengths(model_nt)).size:
        is_low = bool(np.median(expected_nt) > 1.5 * _LEAST_WHOLE_FIELD_NT)
    # Vectors of one length and no unit are only meant as directions.
    if is_low and (stated is not None or np.ptp(lengths) > 1e-3 * lengths.max()):
        _log.warning(
            "%s holds a field %s. Is it a residual (deltab), or not in nT? %s", source, size, remedy
        )
    return False


def _some_lengths(rows: np.ndarray) -> FloatArray:
    rows = rows.reshape(-1, 3)
    lengths = np.linalg.norm(blank_fill_rows(rows[:: 1 + len(rows) // 3000]), axis=1)
    return np.asarray(lengths[lengths > 0])


def _doubt_against_model(
    source: str, values_nt: FloatArray, model_nt: FloatArray, frame: str
) -> None:
    rows = slice(None, None, 1 + len(values_nt) // 3000)
    apart_deg = angle_between_deg(values_nt[rows], model_nt[rows])
    is_present = ~np.isnan(apart_deg)
    if not is_present.any():
        return
    sizes_nt = [np.linalg.norm(each[rows][is_present], axis=1) for each in (values_nt, model_nt)]
    apart_deg, ratio = apart_deg[is_present], np.median(sizes_nt[0] / sizes_nt[1])
    if abs(ratio - 1) > _MODEL_SHARE:
        _log.warning(
            "%s is %.3g times as strong as IGRF. Is it the whole field, in nT?", source, ratio
        )
    elif np.median(apart_deg) > _MOST_FROM_MODEL_DEG:
        _log.warning(
            "%s points %.0f deg from IGRF. Is it the whole field, and in %s? "
            "`tracers-frames identify` can tell.",
            *(source, np.median(apart_deg), frame),
        )


def _one_row_each(
    et: FloatArray, values_nt: FloatArray, source: str
) -> tuple[FloatArray, FloatArray]:
    """Sort by time, and of the rows that share one, keep the first that has a value."""
    order = np.lexsort((np.isnan(values_nt[:, 0]), et))[: np.count_nonzero(~np.isnan(et))]
    is_first = np.diff(et[order], prepend=-np.inf) > 0
    repeats = np.flatnonzero(~is_first)
    apart_nt = np.linalg.norm(values_nt[order[repeats]] - values_nt[order[repeats - 1]], axis=1)
    if (conflicts := repeats[apart_nt > _SAME_FIELD_NT]).size:
        _log.warning(
            "%s has %d rows that repeat a time with another field, by up to %.3g nT, first row %d. "
            "The first row of each time is used. Remove the wrong rows, or give finer times.",
            *(source, conflicts.size, np.nanmax(apart_nt), order[conflicts[0]] + 1),
        )
    return et[order[is_first]], values_nt[order[is_first]]


def _running_mean(et: FloatArray, values: FloatArray, window_s: float) -> FloatArray:
    """A centred window, cut short at a gap. Cut at each lost row, it would follow the waves."""
    is_gap = long_steps(et, None, _LONGEST_STEP_S) & (np.diff(et) > _LOST_SHARE * window_s)
    runs = np.append(0, np.cumsum(is_gap))
    reach_s = window_s / 2 + _SAME_TIME_S
    firsts = np.maximum(np.searchsorted(et, et - reach_s), np.searchsorted(runs, runs))
    stops = np.minimum(
        np.searchsorted(et, et + reach_s, "right"), np.searchsorted(runs, runs, "right")
    )
    sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0)
    return (sums[stops] - sums[firsts]) / (stops - firsts)[:, None]
