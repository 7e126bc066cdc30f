"""From the comparisons to the report: the odd ones out, the causes and the verdict."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tracers_frames._common.time.time import et_to_text
from tracers_frames._crosscheck.causes import FEWEST_ROWS, likely_causes
from tracers_frames._crosscheck.comparison import ALLOWED_DEG, Comparison
from tracers_frames._crosscheck.copies import Copy
from tracers_frames._crosscheck.matching import Match
from tracers_frames._crosscheck.report import CrosscheckPair, CrosscheckReport
from tracers_frames._crosscheck.sensors import sensor_readings
from tracers_frames._crosscheck.trials import Trial
from tracers_frames._data.naming import satellite_in

# A difference that is allowed, but may be a slip all the same, such as GPS time for UTC.
_NOTABLE_DEG = 0.03


def report_of(
    path: Path, trial: Trial, copies: Sequence[Copy], faults: Sequence[str]
) -> CrosscheckReport:
    odd = _odd_ones_out(trial)
    pairs = {match: _pair(match, result) for match, result in trial.results.items()}
    # All the pairs of an odd copy have one cause, which is sought once.
    cases: dict[tuple[str, ...], list[Match]] = {}
    for match, pair in pairs.items():
        if pair.agrees is False:
            suspects = tuple(name for name in match.names if name in odd)
            if len(suspects) < 2:
                cases.setdefault(suspects or match.names[::-1], []).append(match)
    findings = []
    for suspects, matches in cases.items():
        matches.sort(key=lambda match: "GEI2000" not in pairs[match].frames)
        comparison = trial.results[matches[0]]
        assert isinstance(comparison, Comparison)
        causes = likely_causes(comparison, suspects)
        pairs |= {match: replace(pairs[match], causes=causes) for match in matches}
        findings.append(_disagreement(comparison, suspects, pairs[matches[0]]))
    findings += _slight_differences(trial, pairs)
    sensors = sensor_readings(trial.comparisons)
    findings += [*trial.findings, *(text for _, text in sensors.values())]
    findings += [*_readings_taken(trial), *faults]
    checked = [pair for pair in pairs.values() if pair.agrees is not None]
    return CrosscheckReport(
        str(path),
        all(pair.agrees for pair in checked) if checked else None,
        tuple(pairs.values()),
        tuple(odd),
        trial.conventions.get("quaternion_order"),
        trial.conventions.get("quaternion_direction"),
        {frame: side for frame, (side, _) in sensors.items()},
        tuple(findings),
        _verdict(checked, len(pairs), copies),
    )


def _pair(match: Match, result: Comparison | str) -> CrosscheckPair:
    shared_rows = match.et.size * max(copy.stride for copy in match.copies)
    if isinstance(result, str):
        one, other = (c.frames[0] if len(c.frames) == 1 else c.label for c in match.copies)
        return CrosscheckPair(match.names, (one, other), shared_rows=shared_rows, remark=result)
    lengths = result.lengths[:, result.is_telling]
    remarks = []
    if result.covered_rows < match.et.size:
        remarks.append(f"The kernels cover {result.covered_rows / match.et.size:.1%} of the rows.")
    if vague := int((~result.is_telling).sum()):
        remarks.append(f"In {vague} rows the direction is too uncertain to count in the angles.")
    return CrosscheckPair(
        match.names,
        (result.reference.frame, result.suspect.frame),
        not result.disagrees,
        result.et.size,
        shared_rows,
        int(result.is_bad.sum()),
        float(np.median(result.angles_deg)),
        float(result.angles_deg.max()),
        float(100 * (1 - lengths.min(axis=0) / lengths.max(axis=0)).max()),
        remark=" ".join(remarks),
    )


def _odd_ones_out(trial: Trial) -> list[str]:
    """A copy is odd if it disagrees with one that more of the others agree with."""
    names = {c: (c.reference.copy.name, c.suspect.copy.name) for c in trial.comparisons}
    agreeing = [name for c, pair in names.items() if not c.disagrees for name in pair]
    odd = list(trial.odd)
    for pair in (pair for c, pair in names.items() if c.disagrees):
        fewer, more = sorted(pair, key=agreeing.count)
        odd += [fewer] if agreeing.count(fewer) < agreeing.count(more) else []
    # A velocity goes with the position in its frame.
    sides = [s for c in trial.comparisons if c.disagrees for s in c.sides]
    frames = {side.frame for side in sides if side.copy.name in odd and side.copy.unit == "km"}
    odd += [side.copy.name for side in sides if side.copy.unit == "km/s" and side.frame in frames]
    return list(dict.fromkeys(odd))


def _disagreement(comparison: Comparison, suspects: Sequence[str], pair: CrosscheckPair) -> str:
    opening = f"{pair.names[0]} and {pair.names[1]} disagree"
    if len(suspects) == 1:
        opening = f"{suspects[0]} is the odd one out. It disagrees"
    first, last = (et_to_text(et) for et in comparison.et[comparison.is_bad][[0, -1]])
    extent = f"in all {pair.rows} rows compared"
    if pair.bad_rows < pair.rows:
        span = f"at {first}" if first == last else f"from {first} to {last}"
        extent = f"in {pair.bad_rows} of {pair.rows} rows compared, {span}"
    sentences = [f"{opening} {extent}."]
    if comparison.has_bad_length.any():
        sentences.append(f"The lengths differ by up to {pair.largest_length_percent:.3g}%.")
    if pair.causes:
        return " ".join([*sentences, f"Likely cause: {_either(pair.causes)}"])
    if pair.bad_rows < FEWEST_ROWS:
        return " ".join([*sentences, "That is too few rows to show a cause."])
    sentences.append("No one turn, time shift or transpose explains it.")
    if any(map(satellite_in, comparison.link_names)):
        sentences.append("The fault may also be in the orbit or attitude that these frames use.")
    return " ".join(sentences)


def _either(causes: Sequence[str]) -> str:
    return "; or ".join(causes) + (". This file cannot tell these apart." if causes[1:] else ".")


def _slight_differences(trial: Trial, pairs: dict[Match, CrosscheckPair]) -> list[str]:
    """Explain the largest of the differences that pass."""
    slight = {m: p.median_deg or 0.0 for m, p in pairs.items() if p.agrees}
    if max(slight.values(), default=0.0) < _NOTABLE_DEG:
        return []
    match = max(slight, key=slight.__getitem__)
    comparison = trial.results[match]
    assert isinstance(comparison, Comparison)
    causes = likely_causes(comparison, match.names[::-1])
    pairs[match] = replace(pairs[match], causes=causes)
    return [f"Within what is allowed, {_either(causes)}"] if causes else []


def _readings_taken(trial: Trial) -> list[str]:
    """Say how each open label was read."""
    frames: dict[Copy, list[str]] = {}
    sentences = []
    for comparison in trial.comparisons:
        for side in comparison.sides:
            if len(side.copy.frames) > 1:
                frames.setdefault(side.copy, []).append(side.frame)
        if comparison.reference.copy.unit == "km/s" and not comparison.disagrees:
            how = "with the frames' motion" if comparison.has_motion else "by rotation alone"
            names = f"{comparison.reference.copy.name} and {comparison.suspect.copy.name}"
            sentences.append(f"{names} agree as velocities converted {how}.")
    return sentences + [
        f"{copy.name} says {copy.label}. Of {', '.join(copy.frames)}, it is read as "
        f"{' or '.join(dict.fromkeys(taken))}, which no other fits better."
        for copy, taken in frames.items()
    ]


def _verdict(checked: Sequence[CrosscheckPair], count: int, copies: Sequence[Copy]) -> str:
    if not count:
        held = ", ".join(f"{copy.name} ({copy.label or 'no frame'})" for copy in copies)
        return "Nothing was checked: the file holds no quantity in two frames. " + (
            f"Its vectors: {held}." if held else "No vectors of three components were found."
        )
    if not checked:
        return "Nothing was checked, so this says nothing about the file's frames."
    bad = sum(not pair.agrees for pair in checked)
    noun = "pair" if len(checked) == 1 else "pairs"
    sentences = [
        f"The copies DISAGREE in {bad} of {len(checked)} {noun} checked."
        if bad
        else f"The copies agree in the {len(checked)} {noun} checked, within {ALLOWED_DEG} deg "
        "plus what rounding and ill-defined axes allow."
    ]
    if count > len(checked):
        sentences.append(f"{count - len(checked)} more could not be checked.")
    if any(pair.rows < pair.shared_rows for pair in checked):
        sentences.append("The rows are a sample, spread over the times that the kernels cover.")
    return " ".join(sentences)
