"""How often `align`'s intervals and `identify`'s verdicts are right in disturbed fields.

    python benchmarks/fits.py [align|identify|both] [FIRST_SEED] [COUNT]

Seeds under 100,000 served in development. The Swarm residual needs its file in ../shared/data.
"""

import importlib
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from harness import benchmark, report

sys.path.append(str(Path(__file__).parents[1] / "tests"))
storms = importlib.import_module("support.storms")

SPAN_S = 6 * 3600
FIELDS = [kind for kind in storms.FIELDS if kind != "swarm" or storms.SWARM.exists()]
LENGTHS_S = (180, 600, 1500, 5800, 17400)
ALIGN_FIELDS = FIELDS + [kind for kind in storms.UNMIRRORED_SWARM if "swarm" in FIELDS]
NAMES = [
    f"{kind} {axis}"
    for kind in ("turn", "offset", "gain", "skew", "external")
    for axis in (("YZ", "ZX", "XY") if kind == "skew" else "XYZ")
]
FRAMES = ("TS2_MAG", "TS2_MAG", "TS2_NEC", "GEI2000", "GSM", "GEO")
MISLABELS = {"TS2_MAG": "TS2_MAGIC", "TS2_NEC": "GEO", "GEI2000": "GEO", "GSM": "SM", "GEO": "GSE"}


def cases(flights: dict, seeds: range, fields: list[str] = FIELDS) -> Iterator[tuple]:
    """Yield every mix of field, length and attitude in turn."""
    mixes = itertools.cycle(itertools.product(flights, LENGTHS_S, fields))
    for seed, (attitude, length_s, kind) in zip(seeds, mixes, strict=False):
        yield np.random.default_rng(seed), *flights[attitude], length_s, kind


def align_trial(flights: dict, seeds: range) -> None:
    rows, groups, refused, blamed = [], [], 0, 0
    for random, flight, kernels, length_s, kind in cases(flights, seeds, ALIGN_FIELDS):
        seconds = flight.pass_seconds(random, length_s, 2000)
        while np.mean(np.abs(flight.mlat_deg(seconds)) < 55) < 0.3:
            seconds = flight.pass_seconds(random, length_s, 2000)
        data = storms.flawed_readings(flight, kind, seconds, random)
        try:
            found = geometry.align(kernels, data.b_nt, data.times, "TS2_MAG")
        except tf.InputError:
            refused += 1
            continue
        values, sigmas = storms.fitted(found)
        blamed += "clock looks wrong" in found.note
        rows.append([np.abs(values - data.truth) / sigmas, sigmas])
        groups.append(("spin" in flight.attitude, length_s > 5000, kind))
    scores, sigmas = np.moveaxis(rows, 1, 0)
    spins, is_long, kinds = map(np.array, zip(*groups, strict=True))
    is_disturbed = kinds != "quiet"
    print(f"align: {len(rows)} fits, {is_disturbed.sum()} of them disturbed; {refused} refused")
    print(f"A right clock was blamed in {blamed}")
    subsets = {"quiet": ~is_disturbed} | {kind: kinds == kind for kind in ALIGN_FIELDS[1:]}
    for spin, long in itertools.product((True, False), repeat=2):
        name = f"{'spinning' if spin else 'not spinning'}, {'orbits' if long else 'passes'}"
        subsets[f"disturbed, {name}"] = is_disturbed & (spins == spin) & (is_long == long)
    for title, chosen in subsets.items():
        print(f"\n{title}: {chosen.sum()} fits")
        print(f"{'':12}undetermined  beyond 3 sigma  median sigma  median miss")
        for name, score, sigma in zip(NAMES, scores[chosen].T, sigmas[chosen].T, strict=True):
            typical = "".join(
                f"{np.nanmedian(each):13.3g}"
                for each in (sigma, score * sigma)
                if np.isfinite(each).any()
            )
            missed = f"{np.sum(score > 3)} of {np.isfinite(score).sum()}"
            print(f"{name:12}{np.isnan(sigma).mean():12.0%}{missed:>16} {typical}")
    for name, score in zip(NAMES, scores[is_disturbed].T, strict=True):
        held = 100 * np.mean(score[np.isfinite(score)] <= 3)
        report(f"Disturbed: {name} within 3 sigma, where determined", held, "%", least=95)


def identify_trial(flights: dict, seeds: range) -> None:
    """Each pass is tried with its right label, and with one fault."""
    outcomes: dict[tuple[str, str], list[bool]] = {}
    for random, flight, kernels, length_s, kind in cases(flights, seeds):
        seconds, frame = flight.pass_seconds(random, length_s, 100), str(random.choice(FRAMES))
        sign = random.choice([-1, 1])
        faults = [
            ("wrong frame", MISLABELS[frame], 0, 0),
            ("turn of 51 deg", frame, 51 * sign, 0),
            ("turn of 1 deg", frame, sign, 0),
            ("shift of 37 s", frame, 0, 37 * sign),
            ("shift of 5 s", frame, 0, 5 * sign),
        ]
        for fault, label, turn_deg, shift_s in (("none", frame, 0, 0), faults[random.integers(5)]):
            data = storms.perfect_readings(flight, kind, seconds, random, frame, turn_deg, shift_s)
            found = geometry.identify(kernels, "TS2", *data, claimed=label)
            is_right = "agrees with its label" in found.verdict
            if fault != "none":
                is_right = not is_right and any(
                    each.frame == frame
                    and abs((each.turn_deg or 0) - turn_deg) <= min(abs(turn_deg) / 2, 3)
                    and abs((each.shift_s or 0) - shift_s) <= abs(shift_s) / 2
                    for each in found.ranking[: found.tied]
                )
            group = "quiet" if kind == "quiet" else "orbits" if length_s > 5000 else "passes"
            outcomes.setdefault((fault, group), []).append(is_right)
    print("\nidentify: right labels kept, and faults named. Orbits and passes are disturbed.")
    for (fault, group), rights in sorted(outcomes.items()):
        print(f"{fault:16}{group:8}{sum(rights):5} of {len(rights):4}{np.mean(rights):8.1%}")
    kept = outcomes["none", "orbits"] + outcomes["none", "passes"]
    report("Disturbed: right labels rejected", 100 * (1 - np.mean(kept)), "%", most=2)


if __name__ == "__main__":
    which, first, count = [*sys.argv[1:], *["both", 100_000, 0][len(sys.argv) - 1 :]]
    with benchmark() as folder:
        built = {}
        for place, attitude in enumerate(storms.ATTITUDES):
            simulated = storms.Flight(attitude, SPAN_S)
            tree = build(folder / f"tree{place}", **simulated.write_inputs(folder))
            built[attitude] = simulated, tf.KernelSet(tree.meta_kernel)
        for name, trial, usual in (("align", align_trial, 500), ("identify", identify_trial, 250)):
            if which in (name, "both"):
                trial(built, range(int(first), int(first) + (int(count) or usual)))
