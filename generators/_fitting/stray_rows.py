"""Rows of attitude that a curve must not pass through: near-duplicates and outliers."""

from functools import partial

import numpy as np

from tracers_frames._common import polynomials
from tracers_frames._common.arrays import dot, true_runs
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._fitting.attitude_curve import ARCSEC, despun, inertial_turns_rad

OFF_THE_PATH = "far off the path of the rows around"
# Rows are near-duplicates within this share of the cadence, and within this time.
_TWIN_SHARE, _LONGEST_TWIN_S = 0.03, 0.25
_ORDER, _BLOCK_ROWS, _CHUNK_BLOCKS = 8, 64, 128
# Noise alone seldom reaches this many times its usual size.
_PEAK_RATIO = 4.0
# Below this, a row does no harm. The rounding of its time alone makes 0.03 arcsec.
_SMALLEST_OUTLIER_RAD = 0.5 * ARCSEC
_WINDOW_ROWS, _TERMS, _FEWEST_ROWS = 25, (7, 12, 17), 12
# Leaving out one, two or three rows at a firing never improves a fit by as much as this.
_SURE_GAINS = (100.0, 3e3, 1e5)
# These are enough where what is left is only noise.
_LIKELY_GAINS = (3.0, 30.0, 300.0)
# The fit with most terms can pass through half a firing, so it must gain this much more.
_HIGHEST_FACTORS = (30.0, 4.0)
# A fit is freer at an arc's end, and gains more there.
_END_ROWS, _END_FACTOR = 6, 50.0
_SIGMAS, _END_RATIO = 7.0, 5.0
_MOST_PASSES = 5


def twin_steps(et: FloatArray, longest_s: float = _LONGEST_TWIN_S) -> BoolArray:
    """Tell which steps join near-duplicates. A burst of faster rows is not among them."""
    steps_s = np.diff(et)
    is_twin = steps_s < min(longest_s, _TWIN_SHARE * steps_s.max())
    if not is_twin.any():
        return is_twin
    nearby_s = np.lib.stride_tricks.sliding_window_view(np.pad(steps_s, 8, "reflect"), 17)
    is_twin[is_twin] = steps_s[is_twin] < _TWIN_SHARE * np.sort(nearby_s[is_twin])[:, -5]
    firsts, lasts = true_runs(is_twin).T
    bounds_s = np.pad(steps_s, 1, constant_values=np.inf)
    in_burst = np.minimum(bounds_s[firsts], bounds_s[lasts + 1]) < 3 * (et[lasts] - et[firsts])
    is_twin[is_twin] = np.repeat(~in_burst, lasts - firsts)
    return is_twin


def spare_twins(arc: AttitudeArc, is_twin: BoolArray) -> BoolArray:
    """Mark all but one row of each group: the first or the last, whichever lies on the path.

    One may be a stale copy of the other. Where many groups follow one another, only the two ends
    of that stretch show which.
    """
    firsts, lasts = (np.flatnonzero(~np.pad(is_twin, ends)) for ends in ((1, 0), (0, 1)))
    kept = firsts.copy()
    if len(firsts) > _ORDER:
        first_rad, last_rad = (_roughness_rad(arc.taken(rows))[0] for rows in (firsts, lasts))
        groups = np.flatnonzero(firsts != lasts)
        for stretch in np.split(groups, np.flatnonzero(np.diff(groups) > 3) + 1):
            near = slice(max(stretch[0] - 2, 0), stretch[-1] + 3) if len(stretch) else slice(0)
            if last_rad[near].sum() < 0.7 * first_rad[near].sum():
                kept[stretch] = lasts[stretch]
    return ~np.isin(np.arange(len(arc.et)), kept)


def outliers(arc: AttitudeArc) -> BoolArray:
    """Mark the rows, up to three together, without which their neighbours lie on one smooth path.

    The rows on the two sides of a firing or a jump do not, so those stay.
    """
    is_outlier, is_due = np.zeros(len(arc.et), bool), np.ones(len(arc.et), bool)
    for _ in range(_MOST_PASSES):
        kept = np.flatnonzero(~is_outlier)
        if len(kept) < _FEWEST_ROWS:
            break
        rest = arc.taken(kept) if is_outlier.any() else arc
        peaks, noise_rad = _peaks(rest, is_due[kept])
        found = np.concatenate([peaks[:0], *map(partial(_outliers_near, rest), peaks, noise_rad)])
        # An end that lost a row must not wear away, row after row, toward a slew.
        found = found[((found > 0) | ~is_outlier[0]) & ((found < len(kept) - 1) | ~is_outlier[-1])]
        if not found.size:
            break
        is_outlier[kept[found]], is_due[:] = True, False
        is_due[kept.take(found[:, None] + np.arange(-_WINDOW_ROWS, _WINDOW_ROWS), mode="clip")] = (
            True
        )
    # Whether it strays or a firing came just before it, the step to such a row cannot be followed.
    for direction in (-1, 1):
        kept = np.flatnonzero(~is_outlier)[::direction]
        for count in (0, 1):
            if not _has_stray_end(arc.taken(kept[: len(kept) - count][-_WINDOW_ROWS:])):
                break
            is_outlier[kept[-1 - count]] = True
    return is_outlier


def _has_stray_end(arc: AttitudeArc) -> bool:
    """Tell whether the last row makes a difference far above all those before it, of any order."""
    count = len(arc.et)
    if count < _FEWEST_ROWS or _has_fired_at_end(arc):
        return False
    # The times may run backward, and the last step is left out of the spin.
    rates_rad_s = inertial_turns_rad(arc) / np.diff(arc.et)[:, None]
    nodes, slow = despun(arc, np.arange(count)[None], _mean_spins(rates_rad_s[None, :-1]))
    values = np.vstack([slow[0].T, (-1.0) ** np.arange(count)])
    orders = polynomials.divided_differences(nodes[0], values, min(12, count - 8))
    for order, differences in list(enumerate(orders))[2:]:
        sizes = polynomials.size_of(differences[:4])
        offset_rad = 2 * sizes[-1] * np.abs(nodes[0, -1] - nodes[0, -1 - order : -1]).prod()
        scaled = sizes / np.abs(differences[4])
        if offset_rad > 4 * _SMALLEST_OUTLIER_RAD and scaled[-1] > _END_RATIO * scaled[:-1].max():
            return True
    return False


def _has_fired_at_end(arc: AttitudeArc) -> bool:
    """A firing changes the given rates too, which a stray quaternion does not."""
    if not arc.rates_given:
        return False
    order = min(8, len(arc.et) - 8)
    orders = polynomials.divided_differences(arc.et - arc.et[0], arc.rates_rad_s.T, order)
    sizes = polynomials.size_of(orders[-1])
    return bool(sizes[-2:].max() > _END_RATIO * sizes[:-2].max() > 0)


def _peaks(arc: AttitudeArc, is_due: BoolArray) -> tuple[IntArray, FloatArray]:
    """Return the rows that are worth a closer look, and the noise around each."""
    rough_rad, usual_rad = _roughness_rad(arc)
    typical_rad = 1.5 * np.median(rough_rad)
    usual_rad = np.maximum(usual_rad, typical_rad)
    # A row makes a peak of over half its offset, but at an end of only a hundredth.
    least_rad = np.full(len(rough_rad), _SMALLEST_OUTLIER_RAD / 2)
    least_rad[: _ORDER // 2 + 1] = least_rad[-_ORDER // 2 - 1 :] = _SMALLEST_OUTLIER_RAD / 100
    padded = np.pad(rough_rad, 1)
    is_peak = is_due & (rough_rad > padded[:-2]) & (rough_rad >= padded[2:])
    peaks = np.flatnonzero(is_peak & (rough_rad > np.maximum(_PEAK_RATIO * usual_rad, least_rad)))
    # Where it is far rougher than elsewhere, that is more likely a slew than noise.
    return peaks, np.minimum(usual_rad[peaks], 2 * typical_rad)


def _roughness_rad(arc: AttitudeArc) -> tuple[FloatArray, FloatArray]:
    """Return a high difference around each row, scaled as noise, and its usual size near there."""
    count = len(arc.et)
    width = min(count, _BLOCK_ROWS + _ORDER)
    firsts = np.minimum(np.arange(0, count - _ORDER, _BLOCK_ROWS), count - width)
    rates_rad_s = inertial_turns_rad(arc) / np.diff(arc.et)[:, None]

    def sizes_in(blocks: slice) -> FloatArray:
        rows = firsts[blocks, None] + np.arange(width)
        nodes, slow = despun(arc, rows, _mean_spins(rates_rad_s[rows[:, :-1]]))
        # The difference of alternating signs is the sum of the rows' weights.
        signs = np.broadcast_to((-1.0) ** np.arange(width), (1, *nodes.shape))
        values = np.concatenate([np.moveaxis(slow, -1, 0), signs])
        last = polynomials.divided_differences(nodes, values, _ORDER)[-1]
        return 4.5 * polynomials.size_of(last[:4]) / np.abs(last[4])

    sizes_rad = in_chunks(sizes_in, len(firsts), _CHUNK_BLOCKS)
    rough_rad, usual_rad = np.empty((2, count - _ORDER))
    places = firsts[:, None] + np.arange(width - _ORDER)
    rough_rad[places] = sizes_rad
    # The lower quartile, since each outlier spoils nine differences.
    usual_rad[places] = 1.4 * np.sort(sizes_rad)[:, [(width - _ORDER) // 4]]
    return np.pad(rough_rad, _ORDER // 2, "edge"), np.pad(usual_rad, _ORDER // 2, "edge")


def _mean_spins(rates_rad_s: FloatArray) -> FloatArray:
    """Return each block's mean rate, in which the median stands in for a wild step."""
    count = rates_rad_s.shape[1]
    medians = np.sort(rates_rad_s, axis=1)[:, count // 2]
    apart = rates_rad_s - medians[:, None]
    squares = dot(apart, apart)
    is_tame = squares <= 10 * np.sort(squares)[:, [count // 2]]
    taper = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    return medians + ((taper * is_tame)[:, None] @ apart)[:, 0] / taper.sum()


def _outliers_near(arc: AttitudeArc, peak: int, noise_rad: float) -> IntArray:
    """Fit the rows around a peak by least squares, with one, two or three of them left out."""
    count, width = len(arc.et), min(len(arc.et), _WINDOW_ROWS)
    rows = np.clip(peak - width // 2, 0, count - width) + np.arange(width)
    near = arc.taken(rows)
    spin = _mean_spins((inertial_turns_rad(near) / np.diff(near.et)[:, None])[None])
    nodes, slow = (each[0] for each in despun(arc, rows[None], spin))
    # A wild row can flip the sign of all that follow it.
    slow *= np.where(slow @ slow[np.abs(slow @ slow.T).sum(axis=1).argmax()] < 0, -2, 2)[:, None]
    basis = np.polynomial.chebyshev.chebvander(2 * nodes / nodes[-1] - 1, _TERMS[-1] - 1)
    # Any error of the mean axis leaves a tone at the spin's frequency, too fast for a polynomial.
    if (phases := np.linalg.norm(spin) * nodes)[-1] > 4 * np.pi:
        basis = np.column_stack([np.cos(phases), np.sin(phases), basis])
    basis = np.linalg.qr(basis)[0]
    chosen = rows[:0]
    for size, gains in enumerate(zip(_SURE_GAINS, _LIKELY_GAINS, strict=True), start=1):
        # Each choice adds a row to the best so far, unless its rows are next to each other.
        runs = np.arange(width - size + 1)[:, None] + np.arange(size)
        others = np.setdiff1d(np.arange(width), chosen, assume_unique=True)
        choices = np.vstack([runs, np.column_stack([np.tile(chosen, (len(others), 1)), others])])
        choices = choices[(np.abs(rows[choices] - peak) <= _ORDER // 2).any(axis=1)]
        for terms in (n for n in _TERMS if n + size + 4 <= width):
            to_misses = np.eye(width) - basis[:, :terms] @ basis[:, :terms].T
            misses = to_misses @ (slow - slow[0])
            inner = to_misses[choices[:, :, None], choices[:, None]] + 1e-12 * np.eye(size)
            offsets = np.linalg.solve(inner, misses[choices])
            best = np.einsum("cij,cij->c", offsets, misses[choices]).argmax()
            chosen, offsets = choices[best], offsets[best]
            whole = np.sum(misses**2)
            left = np.sum((misses - to_misses[:, chosen] @ offsets) ** 2)
            scatter = left / (width - terms - size)
            from_end = np.minimum(rows, count - 1 - rows)[chosen]
            is_noise = int(scatter < 2 * noise_rad**2 and not {1, 2} & set(from_end.tolist()))
            gain = gains[is_noise] * (_HIGHEST_FACTORS[is_noise] if terms == _TERMS[-1] else 1)
            if from_end.min() < _END_ROWS:
                gain *= size**3 if is_noise else _END_FACTOR
            if whole <= gain * left:
                continue
            if {0, 1} <= set(from_end.tolist()):
                return rows[:0]  # Several rows at an end may lie beyond a firing.
            # Each must stand well above the noise, and above what the fit leaves.
            squares = np.sum(offsets**2, axis=1)
            variances = np.diag(np.linalg.inv(inner[best])) * max(scatter, noise_rad**2)
            is_bad = squares > np.maximum(_SIGMAS**2 * variances, _SMALLEST_OUTLIER_RAD**2)
            # Rows near the window's edge are judged in a window of their own.
            return rows[chosen[is_bad & (np.abs(rows[chosen] - peak) <= 6)]]
    return rows[:0]
