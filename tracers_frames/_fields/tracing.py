"""Follow the model's field lines, from many points at once. Points are (3, N) in GEO, in km."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.ellipsoid import height_and_up
from tracers_frames._common.types import FloatArray
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM

Field = Callable[[FloatArray], FloatArray]
# From points and senses (+1 along the field), to what falls through zero at the end.
Margin = Callable[[FloatArray, FloatArray], FloatArray]

# Each step is a share of the distance from Earth's centre. Far out, the field has less detail.
_NEAR_STEP, _FAR_STEP = 0.06, 0.2
# From here on the field is the centred dipole's, to 0.0003 deg of magnetic latitude.
_DIPOLE_FROM_KM = 1000 * REFERENCE_RADIUS_KM
_DEEPEST_KM = 0.75 * REFERENCE_RADIUS_KM
_MOST_STEPS, _MOST_REFINEMENTS = 400, 30
# An end is found to this share of a step: 0.1 m near the ground.
_END_SHARE = 3e-7


@dataclass(frozen=True)
class Tracer:
    """`to_mag` takes GEO to the dipole's axes."""

    field: Field
    to_mag: FloatArray

    def descent(self, points: FloatArray) -> FloatArray:
        """Return +1 where the field points down, as in the north, and else -1."""
        return np.where(
            np.sum(self.field(points) * height_and_up(points)[1], axis=0) <= 0, 1.0, -1.0
        )

    def foot(self, points: FloatArray, altitude_km: float, down: FloatArray) -> FloatArray:
        """Return where each line meets the altitude on the point's own side; NaN if it never
        does."""
        side = np.where(height_and_up(points)[0] >= altitude_km, 1.0, -1.0)
        found = np.full(points.shape, np.nan)
        for sign in (1.0, -1.0):

            def margin(at: FloatArray, _: FloatArray, sign: float = sign) -> FloatArray:
                return sign * (height_and_up(at)[0] - altitude_km)

            rows = side == sign
            found[:, rows] = self._trace(points[:, rows], sign * down[rows], margin)
        return found

    def apex(self, points: FloatArray, down: FloatArray) -> FloatArray:
        """Return each line's highest point, or a point on it so far out that it is a dipole's."""
        return self._trace(
            points,
            -down,
            lambda at, sense: np.sum(self._heading(at, sense) * height_and_up(at)[1], axis=0),
            far=True,
        )

    def equator(self, points: FloatArray) -> FloatArray:
        """As `apex`, for where the line crosses the centred dipole's equator."""
        senses = np.where(self.to_mag[2] @ points >= 0, -1.0, 1.0)
        return self._trace(
            points, senses, lambda at, sense: -sense * (self.to_mag[2] @ at), far=True
        )

    def mirrored(self, points: FloatArray) -> FloatArray:
        """Take far points to the other side of the dipole's equator, which is on the same line."""
        is_far = _lengths(points) > _DIPOLE_FROM_KM
        return points - 2 * is_far * np.outer(self.to_mag[2], self.to_mag[2] @ points)

    def _trace(
        self, points: FloatArray, senses: FloatArray, margin: Margin, far: bool = False
    ) -> FloatArray:
        count = points.shape[1]
        if not count:
            return points
        found, before = np.full((2, 3, count), np.nan)
        headings, (steps_km, first, last) = found.copy(), np.full((3, count), np.nan)
        rows = np.flatnonzero(np.isfinite(points).all(axis=0) & (_lengths(points) > _DEEPEST_KM))
        at = points[:, rows]
        margins = np.maximum(margin(at, senses[rows]), 0)
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            heading, radii_km = self._heading(at, senses[rows]), _lengths(at)
            step_km = radii_km * np.minimum(_NEAR_STEP * radii_km / REFERENCE_RADIUS_KM, _FAR_STEP)
            ahead = self._step(at, heading, senses[rows], step_km)
            next_margins, next_km = margin(ahead, senses[rows]), _lengths(ahead)
            ends = next_margins <= 0
            ending = rows[ends]
            before[:, ending], headings[:, ending] = at[:, ends], heading[:, ends]
            steps_km[ending] = step_km[ends]
            first[ending], last[ending] = margins[ends], next_margins[ends]
            is_far = far & (next_km > _DIPOLE_FROM_KM) & ~ends
            found[:, rows[is_far]] = ahead[:, is_far]
            going = ~ends & ~is_far & (next_km > _DEEPEST_KM)
            rows, at, margins = rows[going], ahead[:, going], next_margins[going]
        ended = np.flatnonzero(~np.isnan(steps_km))
        found[:, ended] = self._last_step(
            before[:, ended],
            headings[:, ended],
            senses[ended],
            margin,
            steps_km[ended],
            first[ended],
            last[ended],
        )
        return found

    def _last_step(
        self,
        at: FloatArray,
        heading: FloatArray,
        senses: FloatArray,
        margin: Margin,
        step_km: FloatArray,
        first: FloatArray,
        last: FloatArray,
    ) -> FloatArray:
        """Shorten the step to a margin of zero, by Anderson and Björck's false position."""
        low_km, high_km, ahead = np.zeros(len(step_km)), step_km.copy(), at.copy()
        rows = np.arange(len(step_km))
        for _ in range(_MOST_REFINEMENTS):
            share = first[rows] / np.maximum(first[rows] - last[rows], 1e-300)
            tried_km = low_km[rows] + share * (high_km[rows] - low_km[rows])
            ahead[:, rows] = self._step(at[:, rows], heading[:, rows], senses[rows], tried_km)
            left = margin(ahead[:, rows], senses[rows])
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
        return ahead

    def _step(
        self, at: FloatArray, first: FloatArray, senses: FloatArray, step_km: FloatArray
    ) -> FloatArray:
        """Runge and Kutta's fourth-order step."""
        second = self._heading(at + step_km / 2 * first, senses)
        third = self._heading(at + step_km / 2 * second, senses)
        fourth = self._heading(at + step_km * third, senses)
        return at + step_km / 6 * (first + 2 * (second + third) + fourth)

    def _heading(self, points: FloatArray, senses: FloatArray) -> FloatArray:
        field = self.field(points)
        return field * (senses / _lengths(field))


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("in,in->n", vectors, vectors))
