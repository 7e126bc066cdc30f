"""The attitude between rows, and an estimate of its error.

The mean spin about its fixed axis is taken out first. What remains varies only as fast as the body
nutates. Each step then gets the polynomial whose next term, plus the noise that it would carry, is
least. Near a firing or a jump, that is one whose rows all lie on one side.
"""

from dataclasses import dataclass

import numpy as np

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply, dot, unit
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting import kinks
from tracers_frames.generators._fitting.difference_table import (
    MOST_NODES,
    DifferenceTable,
    noise_gains,
)

ARCSEC = np.radians(1 / 3600)
# One mean spin serves this many steps, and is taken over the rows that they can reach.
_BLOCK_STEPS, _REACH_ROWS = 32, MOST_NODES + 1
# A longer arc has blocks of twice the length, which overlap less.
_MANY_ROWS = 16384
_SPIKE_RATIO, _FEW_NODES, _FEWEST_SPIN_STEPS = 4.0, 6, 8
# A slew from rest to rest strays from a steady turn by an eighth of it, and nutation by less.
_UNSEEN_SHARE = 0.06
# Where each step is over half a spin, noise and nutation blur, and the terms say too little.
_ALIASED_FACTOR = 1.7
# An impulse reaches the corner. A burn as long as the step has the same rows, and a quarter of it.
_CORNER_SHARE = 0.55
_SMALLEST_SPIKE_RAD = 0.05 * ARCSEC
# A spinner's nutation, as seen in the body, mostly has 0.15 to 0.9 of the spin's frequency.
_SLOWEST_NUTATION_PER_SPIN, _USUAL_NUTATION_PER_SPIN = 0.15, 0.35


class Curve:
    """`like` is the curve of a longer arc, which shows what a short one cannot.

    `error_rad` has an estimate for each step, and `is_rough` marks those near a kink or jump.
    """

    noise_rad: float

    def __init__(self, arc: AttitudeArc, like: "Curve | None" = None) -> None:
        self.et, self.arc, noise_rad = arc.et, arc, like.noise_rad if like else 0.0
        steps = np.arange(len(arc.et) - 1)
        self._length = _BLOCK_STEPS * (2 if len(arc.et) > _MANY_ROWS else 1)
        self._width = min(len(arc.et), self._length + 2 * _REACH_ROWS)
        self._firsts = np.clip(steps[:: self._length] - _REACH_ROWS, 0, len(arc.et) - self._width)
        self._blocks = steps // self._length
        self._places = steps - self._firsts[self._blocks]
        self.turn_vectors_rad = inertial_turns_rad(arc)
        self.turns_rad = np.linalg.norm(self.turn_vectors_rad, axis=1)
        self._spins = self._mean_spins(self._firsts, self._width - 1)

        may_alias = arc.rates_given and np.median(self.turns_rad) > np.pi
        self.plain = plain = self._table(self._firsts, self._spins, with_rates=False)
        self.noise_rad = noise_rad if may_alias else plain.noise_rad(noise_rad)
        self._fit = self._choose(plain, self.noise_rad)
        if len(arc.et) == 2:
            self._fit.error_rad[:] = np.inf if arc.rates_given else self._unseen_bend_rad(like)
        if may_alias or (arc.rates_given and np.median(self._fit.error_rad) > 0.05 * ARCSEC):
            table = self._table(self._firsts, self._spins, with_rates=True)
            with_rates = self._choose(table, 0.0)
            # Rates cannot take noise out of the rows, though their terms make it seem so.
            floor_rad = 1.7 * min(self.noise_rad, table.noise_beside_rates_rad())
            floor_rad = 1.7 * self.noise_rad if len(arc.et) <= MOST_NODES else floor_rad
            with_rates.error_rad = np.maximum(with_rates.error_rad, 0 if may_alias else floor_rad)
            if may_alias or np.median(with_rates.error_rad) < np.median(self._fit.error_rad) / 2:
                self._fit = with_rates
        if self._fit.is_rough.any():
            self._settle_kinks()
        if 3 < len(arc.et) <= 2 * MOST_NODES and not may_alias:
            self._allow_for_strays(like)
        if may_alias:
            self._fit.error_rad *= _ALIASED_FACTOR
            self._bound_by_cone()
        elif arc.rates_given and self._fit.table.repeat == 1:
            self._check_ends_by_rates()
        self.error_rad, self.is_rough = self._fit.error_rad, self._fit.is_rough

    def __call__(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return quaternions and body rates."""
        return self.attitude(et), self.rates_rad_s(et)

    def rates_rad_s(self, et: FloatArray) -> FloatArray:
        (slow, slope), spins, _ = self._factors(self._steps_of(et), et, with_slopes=True)
        rates = 2 * _quaternions.between(slow, slope)[:, 1:] / dot(slow, slow)[:, None]
        return rates + _quaternions.in_body_axes(slow, spins)

    def attitude(self, et: FloatArray, steps: IntArray | None = None) -> FloatArray:
        """Return quaternions alone, by the polynomials of `steps` or else of the times' steps."""
        (slow,), spins, since_s = self._factors(self._steps_of(et) if steps is None else steps, et)
        spun = _quaternions.from_rotation_vector(spins * since_s[:, None])
        return _quaternions.multiply(spun, unit(slow))

    def _unseen_bend_rad(self, like: "Curve | None") -> float:
        """Two rows show no bend. Take the longer arc's if they move alike, or allow for a slew."""
        slew_rad, step_s = _UNSEEN_SHARE * float(self.turns_rad[0]), np.ptp(self.et)
        if like is None or len(like.et) < 3:
            return slew_rad
        steps_s = np.diff(like.et)
        rates_rad_s = like.turn_vectors_rad / steps_s[:, None]
        changes_rad_s = np.linalg.norm(np.diff(rates_rad_s, axis=0), axis=1)
        bend_rad_s2 = 1.5 * np.median(2 * changes_rad_s / (steps_s[1:] + steps_s[:-1]))
        body_rad_s = np.vstack([self.arc.rates_rad_s[:1], like.arc.rates_rad_s])
        odd_rad_s = np.linalg.norm(body_rad_s - np.median(body_rad_s, axis=0), axis=1)
        unlike_rad = max(odd_rad_s[0] - 1.5 * np.median(odd_rad_s), 0) * step_s / 3
        bend_rad = min(bend_rad_s2 * step_s**2 / 8 + unlike_rad, slew_rad)
        return float(max(bend_rad, 1.7 * self.noise_rad))

    def _steps_of(self, et: FloatArray) -> IntArray:
        return np.clip(np.searchsorted(self.et, et, side="right") - 1, 0, len(self.et) - 2)

    def _factors(
        self, steps: IntArray, et: FloatArray, with_slopes: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the despun attitude, the mean spin, and the seconds for which it has turned."""
        blocks, fit = self._blocks[steps], self._fit
        since_s, spins = et - self.et[self._firsts[blocks]], self._spins[blocks]
        runs = fit.table.nodes, fit.table.orders, fit.starts[steps], fit.sizes[steps]
        slow = polynomials.evaluate(*runs, since_s, blocks=blocks, with_slopes=with_slopes)
        return slow, spins, since_s

    def _mean_spins(self, firsts: IntArray, counts: IntArray | int) -> FloatArray:
        """Take `counts` steps from each of `firsts`, with weights that fade toward both ends."""
        places = np.arange(self._width - 1)
        steps = np.minimum(firsts[:, None] + places, len(self.et) - 2)
        taper = np.sin(np.pi * np.minimum((places + 0.5) / np.reshape(counts, (-1, 1)), 1)) ** 2
        turns_rad = (taper[:, None] @ self.turn_vectors_rad[steps])[:, 0]
        return turns_rad / (np.diff(self.et)[steps] * taper).sum(axis=1, keepdims=True)

    def _table(self, firsts: IntArray, spins: FloatArray, with_rates: bool) -> DifferenceTable:
        rows = firsts[:, None] + np.arange(self._width)
        nodes, slow = despun(self.arc, rows, spins)
        if not with_rates:
            return DifferenceTable(nodes, slow)
        steady = _quaternions.in_body_axes(slow, spins[:, None])
        return DifferenceTable(nodes, slow, self.arc.rates_rad_s[rows] - steady)

    def _choose(self, table: DifferenceTable, noise_rad: float) -> "_StepPolynomials":
        blocks, width, count = self._blocks, table.nodes.shape[1], len(self._blocks)
        right = (self._places + 1) * table.repeat
        middle_s = (table.nodes[blocks, right - 1] + table.nodes[blocks, right]) / 2
        steps_s = np.diff(table.nodes[:, :: table.repeat])
        is_even = (steps_s.max(axis=1) < 1.2 * steps_s.min(axis=1))[blocks]
        fit = _StepPolynomials(
            table, right - 1, np.full(count, 2), np.zeros(count), np.zeros(count, bool)
        )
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
            caution = kinks.rough_factor(size, start - right) if table.repeat == 2 else 1.0
            better = (cost := term * caution + noise_rad * gains) < least
            least[better], fit.starts[better], fit.sizes[better] = cost[better], start[better], size
            earlier_usual, usual = (
                usual,
                _block_medians(np.where(is_centred, term, np.nan), self._length),
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                factor = _tail_factor(usual / (np.inf if earlier_usual is None else earlier_usual))
            # The largest of many errors of noise is about twice their root mean square.
            # Toward an end, one term says less: a small change of course there hardly shows.
            margin = 1 + np.abs(start - right + size // 2) / size
            error_rad = np.maximum(
                term * factor[blocks] * margin, noise_rad * np.maximum(1.7, gains)
            )
            fit.error_rad[better] = error_rad[better]
        if width <= _FEW_NODES:
            # The last term is all that shows the error, but the curve is better for having it.
            has_most = (fit.sizes >= width - 2) & (fit.error_rad > 3 * noise_rad)
            fit.starts[has_most], fit.sizes[has_most] = 0, width
        if width > 2 * MOST_NODES:
            is_spike = next_size > _SPIKE_RATIO * table.usual_size(MOST_NODES)[blocks]
            fit.is_rough = is_spike & (
                term * kinks.rough_factor(size, start - right) > _SMALLEST_SPIKE_RAD
            )
        return fit

    def _settle_kinks(self) -> None:
        """A firing moves the axis, so each rough step also tries the mean spin of either side."""
        fit, steps = self._fit, np.flatnonzero(self._fit.is_rough)
        plain, blocks = self.plain, self._blocks[steps]
        starts = np.clip(
            self._places[steps] - MOST_NODES // 2, 0, max(self._width - MOST_NODES - 1, 0)
        )
        strays_rad = np.zeros(len(steps))
        if self._width > MOST_NODES:
            is_spike = (
                plain.sizes[MOST_NODES][blocks, starts]
                > _SPIKE_RATIO * plain.usual_size(MOST_NODES)[blocks]
            )
            strays_rad = is_spike * plain.stray_rad(MOST_NODES, blocks, starts)
        opens = np.diff(steps, prepend=-2) > 1
        stretches = np.cumsum(opens) - 1
        (blocks, stretch), places = np.unique(
            [self._blocks[steps], stretches], axis=1, return_inverse=True
        )
        before, after = steps[opens][stretch], steps[np.roll(opens, -1)][stretch] + 1
        counts = np.append(before, len(self.et) - 1 - after).clip(
            _FEWEST_SPIN_STEPS, self._width - 1
        )
        sides = np.append(before - counts[: len(before)], after).clip(0, len(self.et) - 1 - counts)
        spins = self._mean_spins(sides, counts)
        firsts, added = np.tile(self._firsts[blocks], 2), len(self._firsts) + places.ravel()
        fit.table.extend(self._table(firsts, spins, with_rates=fit.table.repeat == 2))
        self._firsts, self._spins = np.append(self._firsts, firsts), np.vstack([self._spins, spins])

        tried = np.array([self._blocks[steps], added, added + len(blocks)])
        right = np.tile((self._places[steps] + 1) * fit.table.repeat, 3)
        noise_rad = self.noise_rad * (fit.table.repeat == 1)
        parts = np.array_split(np.arange(tried.size), 1 + tried.size // 4096)
        starts, sizes, costs, errors_rad = np.hstack(
            [
                kinks.best_polynomials(fit.table, tried.ravel()[p], right[p], noise_rad)
                for p in parts
            ]
        ).reshape(4, 3, -1)
        best = costs.argmin(axis=0), np.arange(len(steps))
        self._blocks[steps], fit.starts[steps], fit.sizes[steps] = (
            tried[best],
            starts[best],
            sizes[best],
        )
        fit.error_rad[steps] = np.maximum(errors_rad.min(axis=0), self._corners_rad(steps))
        # Among so many polynomials, one may seem to pass smoothly through a stray row or a jump.
        # A stray row or a jump would also take the slopes away from the given rates.
        slopes_rad = np.full(len(steps), np.inf)
        if self.arc.rates_given and fit.table.repeat == 1:
            slopes_rad = 2 * np.diff(self.et)[steps] * self._slope_misses_rad_s(steps)
        for part in np.split(np.arange(len(steps)), np.flatnonzero(opens)[1:]):
            worst = steps[part[fit.error_rad[steps[part]].argmax()]]
            floor_rad = min(strays_rad[part].max(), slopes_rad[part].max())
            fit.error_rad[worst] = max(fit.error_rad[worst], floor_rad)

    def _slope_misses_rad_s(self, steps: IntArray) -> FloatArray:
        """Return how far each step's curve is from the given rates, at the worse of its ends."""
        misses = [
            self.rates_rad_s(et) - self.arc.rates_rad_s[steps + end]
            for end, et in enumerate((self.et[steps], np.nextafter(self.et[steps + 1], -np.inf)))
        ]
        return np.linalg.norm(misses, axis=2).max(axis=0)

    def _corners_rad(self, steps: IntArray) -> FloatArray:
        """Return how far each step is from the corner where its neighbours' curves would meet."""
        fractions = np.linspace(0.02, 0.98, 25)
        et = (self.et[steps, None] + np.diff(self.et)[steps, None] * fractions).ravel()
        before, current, after = (
            self.attitude(et, np.repeat(steps + side, 25).clip(0, len(self.et) - 2))
            for side in (-1, 0, 1)
        )
        apart_rad = [
            _quaternions.angle_rad(_quaternions.between(current, q)) for q in (before, after)
        ]
        return _CORNER_SHARE * np.min(apart_rad, axis=0).reshape(-1, 25).max(axis=1)

    def _allow_for_strays(self, like: "Curve | None") -> None:
        """A short arc has no room for a high difference, and may be too short to show the usual."""
        count = len(self.et)
        order = min(count - 1, 4 if count < MOST_NODES else 6)
        usuals_rad = [
            curve.plain.usual_stray_rad(order)
            for curve in (self, like)
            if curve and len(curve.et) >= MOST_NODES
        ]
        starts = np.arange(count - order)
        strays_rad = self.plain.stray_rad(order, 0 * starts, starts)
        if strays_rad.max() > 2 * _SPIKE_RATIO * min(usuals_rad, default=np.inf):
            worst = self._fit.error_rad.argmax()
            self._fit.error_rad[worst] = max(self._fit.error_rad[worst], 0.7 * strays_rad.max())

    def _check_ends_by_rates(self) -> None:
        """A firing in the first or last step hardly shows in the rows, but it does in the slope."""
        rows = np.linspace(0, len(self.et) - 1, min(len(self.et), 32)).astype(int)
        misses_rad_s = np.linalg.norm(
            self.rates_rad_s(self.et[rows]) - self.arc.rates_rad_s[rows], axis=1
        )
        ends, error_rad = [0, -1], self._fit.error_rad
        excess_rad_s = misses_rad_s[ends] - 3 * np.median(misses_rad_s)
        error_rad[ends] = np.maximum(error_rad[ends], 0.2 * excess_rad_s * np.diff(self.et)[ends])

    def _bound_by_cone(self) -> None:
        """Steps of many spins may hide whole nutations, whose size the rates still show."""
        arc, fit = self.arc, self._fit
        rows = self._firsts[:, None] + np.arange(self._width)
        inertial = apply(_quaternions.to_matrix(arc.quaternions), arc.rates_rad_s)
        unsteady_rad_s = np.linalg.norm(inertial[rows] - self._spins[:, None], axis=2).max(axis=1)
        nutation_rad_s = _USUAL_NUTATION_PER_SPIN * np.linalg.norm(self._spins, axis=1)
        fit.error_rad = np.minimum(
            fit.error_rad, (2 * unsteady_rad_s / nutation_rad_s)[self._blocks]
        )
        axes = np.nan_to_num(unit(arc.rates_rad_s))
        spread_rad = np.linalg.norm(axes - axes.mean(axis=0), axis=1)
        drift_rad = np.linalg.norm(np.diff(axes, axis=0), axis=1)
        seen_rad = 2 * np.arcsin(
            min(1.0, np.median(drift_rad) / (2 * np.median(spread_rad) + 1e-15))
        )
        if seen_rad < _SLOWEST_NUTATION_PER_SPIN * np.median(self.turns_rad):
            fit.error_rad = np.maximum(fit.error_rad, 3 * np.percentile(spread_rad, 90))


@dataclass
class _StepPolynomials:
    """Each step's polynomial: its first node in the table, and how many it has."""

    table: DifferenceTable
    starts: IntArray
    sizes: IntArray
    error_rad: FloatArray
    is_rough: BoolArray


def despun(arc: AttitudeArc, rows: IntArray, spins: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the seconds into each block of rows, and the attitude less that block's spin."""
    nodes = arc.et[rows] - arc.et[rows[:, :1]]
    speeds_rad_s, quaternions = np.linalg.norm(spins, axis=1), arc.quaternions.take(rows, axis=0)
    # A block has one axis, so the product with it is one matrix, which is quicker.
    axes = np.column_stack([np.zeros(len(spins)), np.nan_to_num(unit(spins))])
    slow = quaternions @ _quaternions.multiply(axes[:, None], np.eye(4))
    halves_rad = (nodes * speeds_rad_s[:, None] / -2)[..., None]
    slow *= np.sin(halves_rad)
    quaternions *= np.cos(halves_rad)
    slow += quaternions
    return nodes, _quaternions.continuous(slow)


def inertial_turns_rad(arc: AttitudeArc) -> FloatArray:
    """Return each step's turn: the shortest, unless given rates show a longer one."""
    before, after = arc.quaternions[:-1], arc.quaternions[1:]

    def shortest_in(steps: slice) -> FloatArray:
        turns = _quaternions.multiply(after[steps], _quaternions.conjugate(before[steps]))
        return _quaternions.to_rotation_vector(turns)

    shortest = in_chunks(shortest_in, len(before))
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


def _tail_factor(ratio: FloatArray) -> FloatArray:
    """Return the error over the next term, for a tone whose terms fall by `ratio` in two orders."""
    return 1.2 / np.sqrt(1 - np.clip(np.nan_to_num(ratio), 0, 0.96))


def _block_medians(values: FloatArray, length: int) -> FloatArray:
    """NaN is left out. np.nanmedian is slow, and warns."""
    padded = np.pad(values, (0, -len(values) % length), constant_values=np.nan)
    ordered = np.sort(padded.reshape(-1, length))
    return ordered[
        np.arange(len(ordered)), np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0) // 2
    ]
