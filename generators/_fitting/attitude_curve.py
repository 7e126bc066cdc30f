"""The attitude between rows, and an estimate of its error.

The mean spin about its fixed axis is taken out first. What remains varies only as fast as the body
nutates. Each step then gets the polynomial whose next term, plus the noise that it would carry, is
least. Near a firing or a jump, that is one whose rows all lie on one side.
"""

from dataclasses import dataclass

import numpy as np

from tracers_frames._ground import quaternions as _quaternions
from tracers_frames._ground.arrays import apply, dot, unit
from tracers_frames._ground.types import BoolArray, FloatArray, IntArray
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting import differences
from tracers_frames.generators._fitting.difference_table import (
    MOST_NODES,
    DifferenceTable,
    noise_gains,
)

ARCSEC = np.radians(1 / 3600)
# One mean spin serves this many steps, and is taken over the rows that they can reach.
_BLOCK_STEPS, _REACH_ROWS = 32, MOST_NODES + 1
_SPIKE_RATIO = 4.0
# Where each step is over half a spin, noise and nutation blur, and the terms say too little.
_ALIASED_FACTOR = 1.7
_SMALLEST_SPIKE_RAD = 0.05 * ARCSEC
# A spinner's nutation, as seen in the body, mostly has 0.15 to 0.9 of the spin's frequency.
_SLOWEST_NUTATION_PER_SPIN, _USUAL_NUTATION_PER_SPIN = 0.15, 0.35


class Curve:
    """`noise_rad` is that of the rows, for an arc too short to show its own.

    `error_rad` has an estimate for each step, and `is_rough` marks those near a kink or jump.
    """

    def __init__(self, arc: AttitudeArc, noise_rad: float = 0.0) -> None:
        self.et = et = arc.et
        width = min(len(et), _BLOCK_STEPS + 2 * _REACH_ROWS)
        self._firsts = np.clip(
            np.arange(0, len(et) - 1, _BLOCK_STEPS) - _REACH_ROWS, 0, len(et) - width
        )
        self._blocks = np.arange(len(et) - 1) // _BLOCK_STEPS
        self._places = np.arange(len(et) - 1) - self._firsts[self._blocks]
        rows = self._firsts[:, None] + np.arange(width)
        nodes = et[rows] - et[rows[:, :1]]
        turns_rad = inertial_turns_rad(arc)
        self.turns_rad = np.linalg.norm(turns_rad, axis=1)
        taper = np.sin(np.pi * (np.arange(width - 1) + 0.5) / (width - 1)) ** 2
        self._spins = (taper @ turns_rad[rows[:, :-1]]) / (np.diff(nodes) @ taper)[:, None]
        despin = _quaternions.from_rotation_vector(-self._spins[:, None] * nodes[..., None])
        slow = _quaternions.continuous(_quaternions.multiply(despin, arc.quaternions[rows]))

        may_alias = arc.rates_given and np.median(self.turns_rad) > np.pi
        plain = DifferenceTable(nodes, slow)
        self.noise_rad = noise_rad if may_alias else plain.noise_rad(noise_rad)
        self._fit = self._choose(plain, self.noise_rad)
        if may_alias or (arc.rates_given and np.median(self._fit.error_rad) > 0.05 * ARCSEC):
            unsteady = arc.rates_rad_s[rows] - _quaternions.in_body_axes(slow, self._spins[:, None])
            with_rates = self._choose(DifferenceTable(nodes, slow, unsteady), 0.0)
            if may_alias:
                with_rates.error_rad *= _ALIASED_FACTOR
                self._bound_by_cone(with_rates, arc, unsteady)
            if may_alias or np.median(with_rates.error_rad) < np.median(self._fit.error_rad) / 2:
                self._fit = with_rates
        self.error_rad, self.is_rough = self._fit.error_rad, self._fit.is_rough

    def __call__(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return quaternions and body rates."""
        steps = np.clip(np.searchsorted(self.et, et, side="right") - 1, 0, len(self.et) - 2)
        blocks, fit = self._blocks[steps], self._fit
        since_s = et - self.et[self._firsts[blocks]]
        slow, slope = fit.table.evaluate(blocks, fit.starts[steps], fit.sizes[steps], since_s)
        spins = self._spins[blocks]
        rates = 2 * _quaternions.between(slow, slope)[:, 1:] / dot(slow, slow)[:, None]
        spun = _quaternions.from_rotation_vector(spins * since_s[:, None])
        return _quaternions.multiply(spun, unit(slow)), rates + _quaternions.in_body_axes(
            slow, spins
        )

    def _choose(self, table: DifferenceTable, noise_rad: float) -> "_Fit":
        blocks, width, count = self._blocks, table.nodes.shape[1], len(self._blocks)
        right = (self._places + 1) * table.repeat
        middle_s = (table.nodes[blocks, right - 1] + table.nodes[blocks, right]) / 2
        steps_s = np.diff(table.nodes[:, :: table.repeat])
        is_even = (steps_s.max(axis=1) < 1.2 * steps_s.min(axis=1))[blocks]
        fit = _Fit(table, right - 1, np.full(count, 2), np.zeros(count), np.zeros(count, bool))
        least, start, product = np.full(count, np.inf), right, np.full(count, 2.0)
        sizes, usual = range(2, min(MOST_NODES + 1, width), 2), None
        for size in sizes:
            earlier, start = start, np.clip(right - size // 2, 0, width - size)
            grown = earlier - start
            for added in (
                start + (size - 2) * (grown == 0),
                start + np.where(grown == 2, 1, size - 1),
            ):
                product *= np.abs(middle_s - table.nodes[blocks, added])
            next_size = np.maximum(*table.next_sizes(size, blocks, start, 0.0))
            term, is_centred = product * next_size, start == right - size // 2
            gains = np.full(count, noise_gains(np.arange(size) - (size - 1) / 2))
            uneven = np.flatnonzero(~(is_even & is_centred)) if noise_rad else np.arange(0)
            gains[uneven] = table.gains(size, blocks[uneven], start[uneven], middle_s[uneven])
            # Rates that disagree with the rows leave terms that fall slowly, as at a kink.
            caution = _rough_factor(size, start - right) if table.repeat == 2 else 1.0
            better = (cost := term * caution + noise_rad * gains) < least
            least[better], fit.starts[better], fit.sizes[better] = cost[better], start[better], size
            earlier_usual, usual = usual, _block_medians(np.where(is_centred, term, np.nan))
            with np.errstate(divide="ignore", invalid="ignore"):
                factor = differences.tail_factor(
                    usual / (np.inf if earlier_usual is None else earlier_usual)
                )
            # The largest of many errors of noise is about twice their root mean square.
            error_rad = np.maximum(term * factor[blocks], noise_rad * np.maximum(1.7, gains))
            fit.error_rad[better] = error_rad[better]
        if width > 2 * MOST_NODES:
            is_spike = next_size > _SPIKE_RATIO * table.usual_size(MOST_NODES)[blocks]
            fit.is_rough = is_spike & (
                term * _rough_factor(size, start - right) > _SMALLEST_SPIKE_RAD
            )
            rough = np.flatnonzero(fit.is_rough)
            for part in np.array_split(rough, 1 + len(rough) // 4096):
                self._choose_at_kinks(fit, part, right[part], middle_s[part], noise_rad)
        return fit

    def _choose_at_kinks(
        self, fit: "_Fit", steps: IntArray, right: IntArray, middle_s: FloatArray, noise_rad: float
    ) -> None:
        """Try every polynomial that holds the step, as if each had a kink among its rows."""
        table, blocks, least = fit.table, self._blocks[steps, None], np.full(len(steps), np.inf)
        plainest = least.copy()
        for size in range(2, MOST_NODES + 1):
            starts = np.clip(right[:, None] - np.arange(1, size), 0, table.nodes.shape[1] - size)
            offsets_s = (
                table.nodes[blocks[..., None], starts[..., None] + np.arange(size)]
                - middle_s[:, None, None]
            )
            # Two terms, since among so many polynomials one term is often small by chance.
            reaches_s = np.abs(offsets_s[..., [0, -1]]).transpose(2, 0, 1) + np.diff(
                offsets_s
            ).mean(axis=-1)
            first = table.next_sizes(size, blocks, starts, np.inf)
            second = (
                table.next_sizes(size + 1, blocks, starts - 1, np.inf)[0],
                table.next_sizes(size + 1, blocks, starts, np.inf)[1],
            )
            both = np.add(first, np.multiply(second, reaches_s)).min(axis=0)
            terms = 1.6 * np.abs(offsets_s.prod(axis=-1)) * both
            costs = terms * _rough_factor(size, starts - right[:, None])
            if noise_rad:
                costs += noise_rad * noise_gains(offsets_s)
            best = np.arange(len(steps)), costs.argmin(axis=1)
            better = costs[best] < least
            least[better] = costs[best][better]
            fit.starts[steps[better]], fit.sizes[steps[better]] = starts[best][better], size
            # The least of all costs is too hopeful, so the error is that of the plainest three.
            plainest = np.minimum(plainest, costs[:, [0, size // 2 - 1, -1]].min(axis=1))
        fit.error_rad[steps] = plainest

    def _bound_by_cone(self, fit: "_Fit", arc: AttitudeArc, unsteady: FloatArray) -> None:
        """Steps of many spins may hide whole nutations, whose size the rates still show."""
        spin_rad_s = np.linalg.norm(self._spins, axis=1)
        across_rad = (
            2
            * np.linalg.norm(unsteady, axis=2).max(axis=1)
            / (_USUAL_NUTATION_PER_SPIN * spin_rad_s)
        )
        fit.error_rad = np.minimum(fit.error_rad, across_rad[self._blocks])
        axes = np.nan_to_num(unit(arc.rates_rad_s))
        spread_rad = np.linalg.norm(axes - axes.mean(axis=0), axis=1)
        drift_rad = np.linalg.norm(np.diff(axes, axis=0), axis=1)
        seen_rad = 2 * np.arcsin(
            min(1.0, np.median(drift_rad) / (2 * np.median(spread_rad) + 1e-15))
        )
        if seen_rad < _SLOWEST_NUTATION_PER_SPIN * np.median(self.turns_rad):
            fit.error_rad = np.maximum(fit.error_rad, 3 * np.percentile(spread_rad, 90))


@dataclass
class _Fit:
    """Each step's polynomial: its first node in the table, and how many it has."""

    table: DifferenceTable
    starts: IntArray
    sizes: IntArray
    error_rad: FloatArray
    is_rough: BoolArray


def inertial_turns_rad(arc: AttitudeArc) -> FloatArray:
    """Return each step's turn: the shortest, unless given rates show a longer one."""
    before, after = arc.quaternions[:-1], arc.quaternions[1:]
    shortest = _quaternions.to_rotation_vector(
        _quaternions.multiply(after, _quaternions.conjugate(before))
    )
    if not arc.rates_given:
        return shortest
    rates = apply(_quaternions.to_matrix(arc.quaternions), arc.rates_rad_s)
    turns = (rates[:-1] + rates[1:]) / 2 * np.diff(arc.et)[:, None]
    long = np.linalg.norm(turns, axis=1) > 0.8 * np.pi
    reached = _quaternions.multiply(_quaternions.from_rotation_vector(turns[long]), before[long])
    misses = _quaternions.to_rotation_vector(
        _quaternions.multiply(after[long], _quaternions.conjugate(reached))
    )
    axes = unit(turns[long])
    shortest[long] = turns[long] + dot(misses, axes)[:, None] * axes
    return shortest


def _rough_factor(size: int, start_from_step: IntArray) -> FloatArray:
    """Return the error over the next term, where terms fall as a power and not geometrically."""
    lopsided = np.abs(start_from_step + size / 2) / max(size / 2 - 1, 1)
    return 2.3 * size**0.5 * (1 - lopsided) + 2 * size * lopsided


def _block_medians(values: FloatArray) -> FloatArray:
    """NaN is left out. np.nanmedian is slow, and warns."""
    padded = np.pad(values, (0, -len(values) % _BLOCK_STEPS), constant_values=np.nan)
    ordered = np.sort(padded.reshape(-1, _BLOCK_STEPS))
    return ordered[
        np.arange(len(ordered)), np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0) // 2
    ]
