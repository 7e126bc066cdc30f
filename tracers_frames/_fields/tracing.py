"""Follow the model's field lines, from many points at once. Points are (3, N) in GEO, in km."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM

# These take points, and the rows of the start points whose lines they are on.
Field = Callable[[FloatArray, IntArray], FloatArray]
Margin = Callable[[FloatArray, IntArray], FloatArray]  # It falls through zero at the end.
Limit = Callable[[FloatArray, IntArray], BoolArray]
# Rows, lengths from the start in km, points and the field there.
Visit = Callable[[IntArray, FloatArray, FloatArray, FloatArray], None]

# Each step is a share of the distance from Earth's centre. Far out, the field has less detail.
_NEAR_STEP, _FAR_STEP, _SHORTEST_STEP = 0.06, 0.2, 1e-4
# From here on the field is the centred dipole's, to 0.0003 deg of magnetic latitude.
DIPOLE_FROM_KM = 1000 * REFERENCE_RADIUS_KM
_DEEPEST_KM = 0.75 * REFERENCE_RADIUS_KM
_MOST_STEPS, _MOST_REFINEMENTS = 600, 30
# An end is found to this share of a step: 0.1 m near the ground.
_END_SHARE = 3e-7


@dataclass(frozen=True)
class Tracer:
    """`to_mag` takes GEO to the dipole's axes.

    A field with current sheets needs `step_error`. Steps are then cut until their estimated error
    is within that share of their distance from Earth's centre.
    """

    field: Field
    to_mag: FloatArray
    step_error: float = np.inf

    def descent(self, points: FloatArray) -> FloatArray:
        """Return +1 where the field points down, as in the north, and else -1."""
        field = self.field(points, np.arange(points.shape[1]))
        return np.where(np.sum(field * height_and_up(points)[1], axis=0) <= 0, 1.0, -1.0)

    def foot(
        self, points: FloatArray, altitude_km: FloatArray | float, down: FloatArray
    ) -> FloatArray:
        """Return where each line meets the altitude on the point's own side; NaN if it never
        does."""
        side = np.where(height_and_up(points)[0] >= altitude_km, 1.0, -1.0)
        wanted_km = np.broadcast_to(altitude_km, side.shape)
        return self.trace(
            points,
            side * down,
            lambda at, rows: side[rows] * (height_and_up(at)[0] - wanted_km[rows]),
        )[0]

    def apex(self, points: FloatArray, down: FloatArray) -> FloatArray:
        """Return each line's highest point, or a point on it so far out that it is a dipole's."""
        return self._trace_outward(
            points,
            -down,
            lambda at, rows: np.sum(self._heading(at, rows, -down) * height_and_up(at)[1], axis=0),
        )

    def equator(self, points: FloatArray) -> FloatArray:
        """As `apex`, for where the line crosses the centred dipole's equator."""
        senses = np.where(self.to_mag[2] @ points >= 0, -1.0, 1.0)
        return self._trace_outward(
            points, senses, lambda at, rows: -senses[rows] * (self.to_mag[2] @ at)
        )

    def mirrored(self, points: FloatArray) -> FloatArray:
        """Take far points to the other side of the dipole's equator, which is on the same line."""
        is_far = lengths(points) > DIPOLE_FROM_KM
        return points - 2 * is_far * np.outer(self.to_mag[2], self.to_mag[2] @ points)

    def trace(
        self,
        points: FloatArray,
        senses: FloatArray,
        margin: Margin,
        is_beyond: Limit | None = None,
        visit: Visit | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Follow each line, along the field where its sense is +1.

        Return where its margin ends, and its first point beyond the limit. Each is NaN for a line
        that does not get there. `visit` is told of every point on the way.
        """
        count = points.shape[1]
        found, left, before, headings = np.full((4, 3, count), np.nan)
        steps_km, first, last = np.full((3, count), np.nan)
        done_km, allowed_km = np.zeros(count), np.full(count, np.inf)
        rows = np.flatnonzero(np.isfinite(points).all(axis=0) & (lengths(points) > _DEEPEST_KM))
        if not len(rows):
            return found, left
        at, near_step = points[:, rows], _NEAR_STEP * (2 if self.step_error < np.inf else 1)
        margins, field = np.maximum(margin(at, rows), 0), self.field(at, rows)
        if visit:
            visit(rows, done_km[rows], at, field)
        for _ in range(_MOST_STEPS):
            heading, radii_km = field * (senses[rows] / lengths(field)), lengths(at)
            step_km = radii_km * np.minimum(near_step * radii_km / REFERENCE_RADIUS_KM, _FAR_STEP)
            step_km = np.minimum(step_km, allowed_km[rows])
            ahead, slopes = self._step(at, heading, rows, senses, step_km)
            next_margins, next_field = margin(ahead, rows), self.field(ahead, rows)
            is_taken = np.ones(len(rows), bool)
            if self.step_error < np.inf:
                slopes.append(next_field * (senses[rows] / lengths(next_field)))
                excess = _error(slopes) * step_km / (self.step_error * radii_km)
                is_taken = ~(excess > 1) | (step_km < _SHORTEST_STEP * radii_km)
                allowed_km[rows] = step_km * np.clip(0.85 * (excess + 1e-9) ** -(1 / 3), 0.2, 2.5)
            ends = is_taken & (next_margins <= 0)
            ending, moves = rows[ends], is_taken & ~ends
            before[:, ending], headings[:, ending] = at[:, ends], heading[:, ends]
            steps_km[ending] = step_km[ends]
            first[ending], last[ending] = margins[ends], next_margins[ends]
            done_km[rows[moves]] += step_km[moves]
            if visit:
                visit(rows[moves], done_km[rows[moves]], ahead[:, moves], next_field[:, moves])
            leaves = moves & (is_beyond(ahead, rows) if is_beyond else False)
            left[:, rows[leaves]] = ahead[:, leaves]
            going = ~is_taken | (moves & ~leaves & (lengths(ahead) > _DEEPEST_KM))
            rows, margins = rows[going], np.where(moves, next_margins, margins)[going]
            at = np.where(moves, ahead, at)[:, going]
            field = np.where(moves, next_field, field)[:, going]
            if not len(rows):
                break
        if len(rows := np.flatnonzero(~np.isnan(steps_km))):
            found, steps_km = self._last_step(
                before, headings, rows, senses, margin, steps_km, first, last
            )
            if visit:
                at = found[:, rows]
                visit(rows, (done_km + steps_km)[rows], at, self.field(at, rows))
        return found, left

    def _trace_outward(self, points: FloatArray, senses: FloatArray, margin: Margin) -> FloatArray:
        found, left = self.trace(points, senses, margin, lambda at, _: lengths(at) > DIPOLE_FROM_KM)
        return np.where(np.isnan(found), left, found)

    def _last_step(
        self,
        at: FloatArray,
        heading: FloatArray,
        rows: IntArray,
        senses: FloatArray,
        margin: Margin,
        step_km: FloatArray,
        first: FloatArray,
        last: FloatArray,
    ) -> tuple[FloatArray, FloatArray]:
        """Shorten the step to a margin of zero, by Anderson and Björck's false position."""
        low_km, high_km, ahead = np.zeros(len(step_km)), step_km.copy(), at.copy()
        taken_km = step_km.copy()
        for _ in range(_MOST_REFINEMENTS):
            share = first[rows] / np.maximum(first[rows] - last[rows], 1e-300)
            tried_km = low_km[rows] + share * (high_km[rows] - low_km[rows])
            ahead[:, rows], _ = self._step(at[:, rows], heading[:, rows], rows, senses, tried_km)
            left, taken_km[rows] = margin(ahead[:, rows], rows), tried_km
            short, long = rows[left > 0], rows[left <= 0]
            with np.errstate(divide="ignore", invalid="ignore"):
                gains = 1 - left / np.where(left > 0, first[rows], last[rows])
            gains = np.where(gains > 0, gains, 0.5)
            last[short] *= gains[left > 0]
            first[long] *= gains[left <= 0]
            low_km[short], first[short] = tried_km[left > 0], left[left > 0]
            high_km[long], last[long] = tried_km[left <= 0], left[left <= 0]
            slopes = (first - last)[rows] / np.maximum((high_km - low_km)[rows], 1e-300)
            rows = rows[np.abs(left) > _END_SHARE * step_km[rows] * slopes]
            if not len(rows):
                break
        return ahead, taken_km

    def _step(
        self,
        at: FloatArray,
        first: FloatArray,
        rows: IntArray,
        senses: FloatArray,
        step_km: FloatArray,
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Return Runge and Kutta's fourth-order step, and its four slopes."""
        second = self._heading(at + step_km / 2 * first, rows, senses)
        third = self._heading(at + step_km / 2 * second, rows, senses)
        fourth = self._heading(at + step_km * third, rows, senses)
        ahead = at + step_km / 6 * (first + 2 * (second + third) + fourth)
        return ahead, [first, second, third, fourth]

    def _heading(self, points: FloatArray, rows: IntArray, senses: FloatArray) -> FloatArray:
        field = self.field(points, rows)
        return field * (senses[rows] / lengths(field))


def _error(slopes: list[FloatArray]) -> FloatArray:
    """Estimate a step's error, as a share of its length, from its slopes and the one at its end.

    The usual third-order estimate is blind to a kink within the step. The slopes' bend is not.
    """
    first, second, third, fourth, last = slopes
    return lengths(fourth - last) / 6 + lengths(first - second - third + last) / 50


def lengths(vectors: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("in,in->n", vectors, vectors))
