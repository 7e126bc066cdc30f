"""The spin axis, and TSB as a turn from the body."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, apply, triad, true_runs, unit
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting.attitude_curve import ARCSEC
from tracers_frames.generators._fitting.tabulation import Tabulation

_X, _Z = np.eye(3)[[0, 2]]
# Each of three running means is this long, which leaves under a thousandth of any nutation.
_SPINS_AVERAGED, _WOBBLE_ROWS = 4, 8192
_EARTH_RAD_S = 7.292115e-5
# Below the first, a body is at rest. Below the second, less than a whole turn is a slew.
SLOWEST_SPIN_RAD_S, _FASTEST_SLEW_RAD_S = 0.01, 0.1


def spin_frame(table: Tabulation, source: str) -> tuple[AttitudeArc, float]:
    """Return TSB relative to the body, and by how many degrees its Z wobbles in space.

    `source` is "rates" or "attitude".
    """
    rows = table.rows
    if table.reference == "ITRF93":
        # The Earth is all but still over the few spins of a mean, but it adds to the rates.
        earth_rad_s = _quaternions.in_body_axes(rows.quaternions, _EARTH_RAD_S * _Z)
        rows = replace(rows, rates_rad_s=rows.rates_rad_s + earth_rad_s)
    spins = _is_spinning(rows.et, np.linalg.norm(rows.rates_rad_s, axis=1))
    follows_rows = source == "attitude" or table.rates_given
    axes = np.tile(_Z, (len(spins) if follows_rows else 1, 1))
    # In the body's axes. Unless it is the source, it serves only to measure the wobble.
    steady = np.full((len(spins), 3), np.nan)
    for piece in _pieces(table, spins):
        part = (
            piece
            if source == "attitude"
            else slice(piece.start, min(piece.stop, piece.start + _WOBBLE_ROWS))
        )
        to_inertial = _quaternions.to_matrix(rows.quaternions[part])
        mean = _mean_axis(rows.et[part], apply(to_inertial, rows.rates_rad_s[part]))
        steady[part] = apply(to_inertial.swapaxes(1, 2), mean)
        if source == "attitude":
            axes[piece] = steady[piece]
        elif table.rates_given:
            rates_rad_s = rows.rates_rad_s[piece]
            axes[piece] = np.hstack([_denoised(rates_rad_s[:, :2]), _denoised(rates_rad_s[:, 2:])])
    frames = triad(axes, _X)
    # Turning about X itself, the body has no spin frame but its own.
    frames[np.isnan(frames).any(axis=(1, 2))] = np.eye(3)
    sample = np.flatnonzero(~np.isnan(steady[:, 0]))
    angles_deg = angle_between_deg(frames[sample * follows_rows, 2], steady[sample])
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


def _is_spinning(et: FloatArray, speeds_rad_s: FloatArray) -> BoolArray:
    spins = speeds_rad_s > SLOWEST_SPIN_RAD_S
    if spins.all():
        return spins
    for first, stop in true_runs(spins):
        run_rad_s = speeds_rad_s[first:stop]
        turn_rad = run_rad_s[1:] @ np.diff(et[first:stop])
        spins[first:stop] = turn_rad > 2 * np.pi or run_rad_s.max() > _FASTEST_SLEW_RAD_S
    return spins


def _pieces(table: Tabulation, spins: BoolArray) -> Iterator[slice]:
    """Yield the spinning rows, parted in each rough stretch, since a firing moves the axis."""
    et = table.rows.et
    rough = np.searchsorted(et, table.rough_et)
    stretches = np.split(rough, np.flatnonzero(np.diff(rough) > 16) + 1) if rough.size else []
    edges = np.unique(
        [0, *(min(stretch[len(stretch) // 2] + 1, len(et)) for stretch in stretches), len(et)]
    )
    edges = np.union1d(edges, np.flatnonzero(np.diff(spins)) + 1)
    return (slice(first, stop) for first, stop in pairwise(edges) if spins[first])


def _mean_axis(et: FloatArray, inertial_rad_s: FloatArray) -> FloatArray:
    """The angular velocity circles the angular momentum, so its mean lies along that."""
    if len(et) < 3:
        return unit(inertial_rad_s)
    speed_rad_s = max(float(np.median(np.linalg.norm(inertial_rad_s, axis=1))), SLOWEST_SPIN_RAD_S)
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
    power = (np.abs(spectrum) ** 2).sum(axis=1)
    # The mirrored ends leak far less than this, so rates without noise keep their values.
    differences = np.diff(rates_rad_s, 12, axis=0)
    noise = 2 * count * np.median((differences**2).sum(axis=1)) / math.comb(24, 12) / np.log(2)
    noise = min(noise, np.median(power) / np.log(2))
    nearby = np.convolve(power, np.ones(5) / 5, "same")
    gains = np.clip(1 - 3 * noise / np.maximum(nearby, 1e-300), 0, 1)
    return np.fft.irfft(spectrum * gains[:, None], axis=0)[:count] + mean
