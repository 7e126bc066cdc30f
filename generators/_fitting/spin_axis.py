"""The spin axis, and TSB as a turn from the body."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, apply, triad, unit
from tracers_frames._common.types import FloatArray
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting.attitude_curve import ARCSEC
from tracers_frames.generators._fitting.tabulation import Tabulation

_X, _Z = np.eye(3)[[0, 2]]
# Each of three running means is this long, which leaves under a thousandth of any nutation.
_SPINS_AVERAGED = 4
_SLOWEST_SPIN_RAD_S = 0.01


def spin_frame(table: Tabulation, source: str) -> tuple[AttitudeArc, float]:
    """Return TSB relative to the body, and by how many degrees its Z wobbles in space.

    `source` is "rates" or "attitude".
    """
    rows = table.rows
    to_inertial = _quaternions.to_matrix(rows.quaternions)
    steady = np.concatenate(
        [
            _mean_axis(rows.et[piece], apply(to_inertial[piece], rows.rates_rad_s[piece]))
            for piece in _pieces(table)
        ]
    )
    if source == "attitude":
        axes = apply(to_inertial.swapaxes(1, 2), steady)
    elif table.rates_given:
        axes = np.concatenate([_denoised(rows.rates_rad_s[piece]) for piece in _pieces(table)])
    else:
        axes = _Z[None]
    frames = triad(axes, _X)
    # At rest, or turning about X itself, the body has no spin frame but its own.
    frames[np.isnan(frames).any(axis=(1, 2))] = np.eye(3)
    angles_deg = angle_between_deg(apply(to_inertial, frames[:, 2]), steady)
    angles_deg = angles_deg[np.linalg.norm(rows.rates_rad_s, axis=1) > _SLOWEST_SPIN_RAD_S]
    wobble_deg = (
        np.percentile(np.nan_to_num(np.minimum(angles_deg, 180 - angles_deg)), 90)
        if angles_deg.size
        else 0.0
    )

    et, offsets = rows.et, _quaternions.from_axes(frames)
    if rows.stop_et is not None:
        et, offsets = np.append(et, rows.stop_et[-1]), np.vstack([offsets, offsets[-1:]])
    if _quaternions.angle_rad(_quaternions.between(offsets[0], offsets)).max() < 0.01 * ARCSEC:
        et, offsets = np.unique(et[[0, -1]]), offsets[[0, 0]][: len(et)]
    return AttitudeArc(et, offsets, np.zeros((len(et), 3)), False), float(wobble_deg)


def _pieces(table: Tabulation) -> Iterator[slice]:
    """Part the rows in the middle of each rough stretch, since a firing moves the axis."""
    et = table.rows.et
    rough = np.searchsorted(et, table.rough_et)
    stretches = np.split(rough, np.flatnonzero(np.diff(rough) > 16) + 1) if rough.size else []
    edges = np.unique(
        [0, *(min(stretch[len(stretch) // 2] + 1, len(et)) for stretch in stretches), len(et)]
    )
    return (slice(*pair) for pair in pairwise(edges))


def _mean_axis(et: FloatArray, inertial_rad_s: FloatArray) -> FloatArray:
    """The angular velocity circles the angular momentum, so its mean lies along that."""
    if len(et) < 3:
        return unit(inertial_rad_s)
    speed_rad_s = max(float(np.median(np.linalg.norm(inertial_rad_s, axis=1))), _SLOWEST_SPIN_RAD_S)
    half = max(1, round(_SPINS_AVERAGED * np.pi / speed_rad_s / np.median(np.diff(et))))
    # A window that is cut off at an end would leak nutation, so the rows fade out there.
    distances = np.minimum(np.arange(len(et)), np.arange(len(et))[::-1]) + 0.5
    sums = (
        inertial_rad_s * (np.sin(np.pi / 2 * np.minimum(distances / (2 * half), 1)) ** 2)[:, None]
    )
    for _ in range(3):
        running = np.cumsum(np.pad(sums, ((half + 1, half), (0, 0))), axis=0)
        sums = running[2 * half + 1 :] - running[: -2 * half - 1]
    return unit(sums)


def _denoised(rates_rad_s: FloatArray) -> FloatArray:
    """Keep those frequencies that stand above the noise, so that nutation survives whole."""
    count = len(rates_rad_s)
    if count < 16:
        return rates_rad_s
    mean = rates_rad_s.mean(axis=0)
    spectrum = np.fft.rfft(np.vstack([rates_rad_s, rates_rad_s[::-1]]) - mean, axis=0)
    power = (np.abs(spectrum[:, :2]) ** 2).sum(axis=1)
    # The mirrored ends leak far less than this, so rates without noise keep their values.
    differences = np.diff(rates_rad_s[:, :2], 12, axis=0)
    noise = 2 * count * np.median((differences**2).sum(axis=1)) / math.comb(24, 12) / np.log(2)
    noise = min(noise, np.median(power) / np.log(2))
    nearby = np.convolve(power, np.ones(5) / 5, "same")
    gains = np.clip(1 - 3 * noise / np.maximum(nearby, 1e-300), 0, 1)
    return np.fft.irfft(spectrum * gains[:, None], axis=0)[:count] + mean
