"""A sensor's axes, gains and offsets, fitted to a model field."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._fields.model import satellite_field_nt
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.geometry._disturbance import Disturbance

# The places of the fitted and of the reported numbers. A clock offset takes the turn about Z's.
TURN, OFFSET, GAIN, SKEW, EXTERNAL = (slice(first, first + 3) for first in range(0, 15, 3))
CLOCK = 2
# Far beyond any working sensor, in rad, nT and shares of the field.
_WIDTHS = np.repeat([0.3, 3000.0, 0.05, 0.05], 3)
_WIDEST_LEAD_S = 100.0
_MOST_STEPS = 12
# Rounding the time alone moves a 6 s spin by 0.03 arcsec; the tables add no more than that.
_TOLERANCE_ARCSEC = 0.3
_NUDGE, _CLOCK_NUDGE_S = 1e-7, 1e-3


def body_field_nt(kernels: KernelSet, satellite: str, et: FloatArray) -> FloatArray:
    with furnished(kernels, "nan") as request:
        request.is_quiet, body = True, request.catalog.frame(f"{satellite}_TSCS")
        return satellite_field_nt(request, satellite, Time.from_et(et), body, _TOLERANCE_ARCSEC)


class Body:
    """The satellite's body at some times. SM turns too slowly for a clock offset to matter."""

    def __init__(self, kernels: KernelSet, satellite: str, et: FloatArray) -> None:
        self.kernels, self.satellite, self.et = kernels, satellite, et
        self.at = lru_cache(2)(self._at)

    @cached_property
    def inertial_to_sm(self) -> FloatArray:
        return self.kernels.rotation(Time.from_et(self.et), "GEI2000", "SM", tolerance_arcsec=10)

    def _at(self, shift_s: float) -> tuple[FloatArray, FloatArray]:
        """Return IGRF in the body, and the rotation to GEI2000, that much later."""
        et, body = self.et + shift_s, f"{self.satellite}_TSCS"
        return body_field_nt(self.kernels, self.satellite, et), self.kernels.rotation(
            Time.from_et(et), body, "GEI2000", gaps="nan", tolerance_arcsec=_TOLERANCE_ARCSEC
        )

    def field_nt(self, shift_s: float, external_sm_nt: FloatArray) -> FloatArray:
        igrf_nt, despin = self.at(shift_s)
        return igrf_nt + external_sm_nt @ (self.inertial_to_sm @ despin)


@dataclass(frozen=True)
class Sensor:
    """Its data is `matrix` times the body's field at times plus `clock_s`, plus the offsets.

    `values` are counted from `first_axes` and `first_clock_s`. If that is None, the clock is held.
    """

    first_axes: FloatArray
    first_clock_s: float | None
    values: FloatArray

    @property
    def clock_s(self) -> float:
        return 0.0 if self.first_clock_s is None else self.first_clock_s + float(self.values[CLOCK])

    @property
    def axes(self) -> FloatArray:
        turn_rad = self.values[TURN] * [1, 1, self.first_clock_s is None]
        turn = _quaternions.to_matrix(_quaternions.from_rotation_vector(turn_rad))
        return self.first_axes @ turn.T

    @property
    def matrix(self) -> FloatArray:
        """The stretch is symmetric, which makes `axes` the rotation nearest to this."""
        yz, zx, xy = self.values[SKEW]
        stretch = np.diag(1 + self.values[GAIN]) + np.array([[0, xy, zx], [xy, 0, yz], [zx, yz, 0]])
        return stretch @ self.axes

    def body_nt(self, data_nt: FloatArray) -> FloatArray:
        return (data_nt - self.values[OFFSET]) @ np.linalg.inv(self.matrix).T

    def reported(self, nominal: FloatArray) -> FloatArray:
        """Return the turn from `nominal`, offsets, gains, skews and external field."""
        report, gains = self.values.copy(), np.linalg.norm(self.matrix, axis=1)
        directions = self.matrix / gains[:, None]
        report[TURN] = _quaternions.to_rotation_vector(
            _quaternions.from_matrix(self.axes.T @ nominal)
        )
        if self.first_clock_s is not None:
            report[CLOCK] = self.clock_s
        report[GAIN] = gains
        report[SKEW] = -np.arcsin((directions @ directions.T)[[1, 2, 0], [2, 0, 1]])
        return report

    def slopes(self, quantity: Callable[["Sensor"], FloatArray]) -> FloatArray:
        """Return the quantity's derivative by each value, along a new first axis."""
        nudged = (replace(self, values=self.values + nudge) for nudge in _NUDGE * np.eye(15))
        return (np.array([quantity(each) for each in nudged]) - quantity(self)) / _NUDGE


def refine(
    sensor: Sensor, data_nt: FloatArray, body: Body, disturbance: Disturbance, hold_gains: bool
) -> tuple[Sensor, FloatArray, float]:
    """Return the fit, its values' covariance, and the turn in rad of one unit at `CLOCK`."""
    rate = 1.0
    for count in range(_MOST_STEPS):
        to_sm, slopes, misses_nt = _linearized(sensor, data_nt, body)
        widths = _widths(hold_gains)
        if sensor.first_clock_s is not None:
            field_nt, later_nt = (
                body.field_nt(sensor.clock_s + step_s, sensor.values[EXTERNAL])
                for step_s in (0.0, _CLOCK_NUDGE_S)
            )
            slopes[:, :, CLOCK] = (later_nt - field_nt) / _CLOCK_NUDGE_S
            rate = float(np.sqrt(np.nanmean(slopes[:, :, CLOCK] ** 2) / np.nanmean(field_nt**2)))
            widths[CLOCK] /= rate
        values, covariance = disturbance.fit(to_sm @ slopes, misses_nt, sensor.values[:12], widths)
        step, sensor = values - sensor.values, replace(sensor, values=values)
        if count and np.all(step**2 <= 0.3**2 * np.diag(covariance)):
            break
    return sensor, covariance, rate


def field_lead_s(
    sensor: Sensor, data_nt: FloatArray, body: Body, disturbance: Disturbance, hold_gains: bool
) -> tuple[float, float]:
    """Return how far the field's change along the orbit is ahead of the times, and its sigma.

    Unlike the spin phase, that shows a clock error apart from a turn.
    """
    to_sm, slopes, misses_nt = _linearized(sensor, data_nt, body)
    now_nt, later_nt = (apply(despin, igrf_nt) for igrf_nt, despin in map(body.at, (0.0, 1.0)))
    change_nt = apply(body.inertial_to_sm, later_nt - now_nt)
    values, covariance = disturbance.fit(
        np.dstack([to_sm @ slopes, change_nt]),
        misses_nt,
        np.r_[sensor.values[:12], 0],
        np.r_[_widths(hold_gains), _WIDEST_LEAD_S],
    )
    return float(values[12]), float(np.sqrt(covariance[12, 12]))


def _widths(hold_gains: bool) -> FloatArray:
    return _WIDTHS * np.repeat([1, not hold_gains], 6)


def _linearized(
    sensor: Sensor, data_nt: FloatArray, body: Body
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the rotations to SM, the (N, 3, 12) slopes in the body, and the misses in SM."""
    igrf_nt, despin = body.at(sensor.clock_s)
    to_sm = body.inertial_to_sm @ despin
    field_nt = body.field_nt(sensor.clock_s, sensor.values[EXTERNAL])
    undo = np.linalg.inv(sensor.matrix)
    changes = undo @ sensor.slopes(lambda each: each.matrix)[:12]
    slopes = np.tensordot(field_nt, changes, (1, 2)).transpose(0, 2, 1)
    slopes[:, :, OFFSET] = undo
    return to_sm, slopes, apply(to_sm, sensor.body_nt(data_nt) - igrf_nt)
