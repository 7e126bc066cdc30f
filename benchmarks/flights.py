"""Stated errors and the verdicts of `validate`, over untidy flights with known truth."""

import argparse
import importlib
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harness import benchmark, report

sys.path.append(str(Path(__file__).parents[1] / "tests"))
flights = importlib.import_module("support.flights")
trials = importlib.import_module("support.flight_trials")
UNITS = {"attitude": "arcsec", "orbit": "m"}
LEAST_COVERED, MOST_OVERSTATED = 0.9, 30
# An error may be stated truly and still be needless, as when a kernel follows an outlier.
LARGE = {"attitude": 300, "orbit": 100}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("seeds", nargs="*", default=["0:200"], help="such as 7, or 0:200")
parser.add_argument("--without", action="append", default=[], help="a fault to leave out")
parser.add_argument("--keep", type=Path, help="a new folder for each flight's files and tree")
options = parser.parse_args()
bounds = [[int(end) for end in text.split(":")] for text in options.seeds]
seeds = [seed for ends in bounds for seed in (range(*ends) if len(ends) > 1 else ends)]


def remarks(trial: Any) -> Iterator[tuple[str, list[str]]]:
    """Yield what went wrong, and the roles whose faults may have caused it."""
    if trial.refusal:
        yield f"REFUSED: {trial.refusal}", list(UNITS)
        return
    for role, unit in UNITS.items():
        score = getattr(trial, role)
        if score.bridges_a_jump:
            yield f"{role} BRIDGES A JUMP", [role]
        elif not score.holds:
            sizes = (
                f"{score.error:.3g} {unit}, {score.stated:.3g} stated, {score.noise:.3g} of noise"
            )
            yield f"{role} UNDERSTATED at {score.second:.3f} s: {sizes}", [role]
        elif score.largest > max(LARGE[role], 10 * score.noise):
            yield f"{role} is up to {score.largest:.3g} {unit} off, as stated", [role]
        if score.covered < LEAST_COVERED:
            yield f"{role} covers only {score.covered:.0%}", [role]
        if score.overstated > MOST_OVERSTATED:
            yield f"{role} is overstated {score.overstated:.0f} times", [role]
    for complaint in trial.complaints:
        yield f"VALIDATE: {complaint}", ["attitude" if "_attitude_" in complaint else "orbit"]


with benchmark() as scratch:
    results = []
    for seed in seeds:
        folder = (options.keep or scratch).absolute() / str(seed)
        results.append(trials.try_flight(flights.fly(seed, options.without), folder))
        for text, roles in remarks(results[-1]):
            print(f"Seed {seed}: {text}".replace(f"{folder}/", ""))
            for series in (getattr(results[-1].flight, role) for role in roles):
                print(f"    every {series.cadence_s:g} s: {', '.join(series.faults)}", flush=True)
        if not options.keep:
            shutil.rmtree(folder)

    built = [trial for trial in results if not trial.refusal]
    report(f"Refused, of {len(results)} flights", len(results) - len(built), "flights", most=0)
    for role in UNITS if built else ():
        scores, name = [getattr(trial, role) for trial in built], role.capitalize()
        held = 100 * sum(score.holds for score in scores) / len(results)
        covered = 100 * np.array([score.covered for score in scores])
        overstated = [score.overstated for score in scores]
        report(f"{name} within 3 times the stated error, plus noise", held, "%", least=99)
        report("  Sound time that is covered, mean", covered.mean(), "%", least=98)
        report("  The same, least", covered.min(), "%")
        report("  Stated over true error, median", np.median(overstated), "x", most=3)
        report("  The same, 95th percentile", np.percentile(overstated, 95), "x", most=30)
        report(
            "  True error over the rows' noise, median",
            np.median([s.largest / s.noise for s in scores]),
            "x",
        )
        report(
            "  The same, 95th percentile",
            np.percentile([s.largest / s.noise for s in scores], 95),
            "x",
        )
    sound = [trial for trial in built if trial.attitude.holds and trial.orbit.holds]
    failed = sum(bool(trial.complaints) for trial in sound)
    report(f"Failed by validate, of {len(sound)} sound trees", failed, "trees", most=0)
    caught = sum(bool(trial.complaints) for trial in built) - failed
    report(f"Failed by validate, of the other {len(built) - len(sound)}", caught, "trees")
