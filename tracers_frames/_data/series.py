"""Putting the rows of any time series right, and finding its gaps."""

import itertools
from collections.abc import Callable

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import BoolArray, FloatArray, IntArray
from tracers_frames._data.timed_rows import TimedRows

# A step this many times the cadence around it is a gap; one lost row is not.
_GAP_RATIO = 2.5
_CADENCE_STEPS = 5


def same_values(one: FloatArray, other: FloatArray) -> BoolArray:
    return np.abs(one - other).max(axis=1) < 1e-7


def tidied(
    rows: TimedRows,
    note: Callable[[str], None],
    same: Callable[[FloatArray, FloatArray], BoolArray],
) -> tuple[TimedRows, BoolArray]:
    """Sort, and drop repeats and blank rows. Also return which steps skip a blank row."""
    blank = np.isnan(rows.et) | is_fill(rows.values).any(axis=1)
    blank_et = rows.et[blank]
    if blank.any():
        first = rows.places[np.argmax(blank)]
        note(
            f"left out {blank.sum()} rows with empty or fill values, first at "
            f"{rows.place_word} {first}."
        )
        rows = rows.taken(~blank)
    early = np.flatnonzero(np.diff(rows.et) < 0) + 1
    if early.size:
        first = rows.places[early[0]]
        note(
            f"sorted {early.size} rows that were out of order, first at {rows.place_word} {first}."
        )
        rows = rows.taken(np.argsort(rows.et, kind="stable"))
    repeats = np.flatnonzero(np.diff(rows.et) == 0) + 1
    conflicts = repeats[~same(rows.values[repeats - 1], rows.values[repeats])]
    if conflicts.size:
        row = conflicts[0]
        raise InputError(
            f"{rows.where(row)}: conflicting duplicate. {rows.place_word.capitalize()} "
            f"{rows.places[row - 1]} has other values for the same time, "
            f"{et_to_text(rows.et[row], 6)} UTC. Remove the wrong one, or split the file there."
        )
    if repeats.size:
        first = rows.places[repeats[0]]
        note(f"dropped {repeats.size} repeated rows, first at {rows.place_word} {first}.")
        rows = rows.taken(np.delete(np.arange(len(rows.et)), repeats))
    skipped = np.sort(blank_et[~np.isnan(blank_et) & ~np.isin(blank_et, rows.et)])
    return rows, np.diff(np.searchsorted(skipped, rows.et)) > 0


def long_steps(et: FloatArray, max_step_s: float | None, limit_s: float) -> BoolArray:
    """Tell which steps are gaps: over `max_step_s` if stated, else out of step with their
    neighbours on both sides, or over `limit_s`."""
    steps_s = np.diff(et)
    if max_step_s is not None:
        return steps_s > max_step_s + 1e-6
    gaps = steps_s > limit_s + 1e-6
    if steps_s.size < 2:
        return gaps
    # Only steps that are long for the file as a whole need the closer look.
    for step in np.flatnonzero(steps_s > _GAP_RATIO * np.percentile(steps_s, 5, method="lower")):
        before = steps_s[max(0, step - _CADENCE_STEPS) : step]
        after = steps_s[step + 1 : step + 1 + _CADENCE_STEPS]
        cadence_s = max(sorted(side)[(len(side) - 1) // 2] for side in (before, after) if side.size)
        gaps[step] |= steps_s[step] > _GAP_RATIO * cadence_s
    return gaps


def runs_between(gaps: BoolArray) -> list[slice]:
    """Return the runs of rows that the given steps separate."""
    edges = [0, *(np.flatnonzero(gaps) + 1).tolist(), len(gaps) + 1]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


def gaps_among(gaps: BoolArray, kept: IntArray) -> BoolArray:
    """Tell which steps between the kept rows hold a gap."""
    return np.diff(np.append(0, np.cumsum(gaps))[kept]) > 0


def gap_note(rows: TimedRows, gaps: BoolArray, cause: str) -> str:
    step = int(np.argmax(gaps))
    return (
        f"{gaps.sum()} steps are left as gaps ({cause}); the first lasts "
        f"{rows.et[step + 1] - rows.et[step]:.6g} s, after {rows.place_word} {rows.places[step]}."
    )
