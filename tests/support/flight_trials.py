"""Build and validate an untidy flight, and score its kernels against the truth."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames.generators import build, validate

from support import flights

FACTOR = 3
# ET is a double, good to 0.1 microsecond. That is part of any row's noise.
TIME_NOISE = {"attitude": 0.03, "orbit": 0.002}
_FRACTIONS = np.array([0, 0.07, 0.3, 0.5, 0.72, 0.94])


@dataclass(frozen=True)
class Score:
    """Errors are in arcsec or m. The first four describe the time that is nearest to failing."""

    second: float
    error: float
    stated: float
    noise: float
    largest: float  # The largest true error, at any time.
    covered: float  # The share of the sound steps' time.
    overstated: float  # The largest stated error, over the largest true one or the noise.
    bridges_a_jump: bool

    @property
    def holds(self):
        return self.error <= FACTOR * self.stated + self.noise and not self.bridges_a_jump


@dataclass(frozen=True)
class Trial:
    flight: flights.Flight
    refusal: str = ""
    attitude: Score | None = None
    orbit: Score | None = None
    complaints: tuple[str, ...] = ()  # The errors that `validate` found.


def build_flight(flight, folder):
    for arguments in flight.write(folder):
        build(Path(folder) / "tree", **arguments)
    return Path(folder) / "tree"


def try_flight(flight, folder):
    try:
        tree = build_flight(flight, folder)
    except tf.TracersFramesError as error:
        return Trial(flight, str(error))
    with tf.KernelSet(tree) as kernels:
        scores = [_score(kernels, tree, flight, role) for role in ("attitude", "orbit")]
    errors = (finding for finding in validate(tree).findings if finding.level == "error")
    return Trial(flight, "", *scores, tuple(finding.message for finding in errors))


def _score(kernels, tree, flight, role):
    series = getattr(flight, role)
    rows_s = np.union1d(series.good_s, series.bad_s)
    within_s = rows_s[:-1, None] + np.diff(rows_s)[:, None] * _FRACTIONS
    beyond_s = np.r_[rows_s[0], rows_s[-1]] + np.array([-0.3, 0.3]) * series.cadence_s
    seconds = np.unique(np.r_[within_s.ravel(), rows_s[-1], beyond_s].round(6))
    errors = _true_errors(kernels, series, role, seconds)
    seconds, errors = seconds[~np.isnan(errors)], errors[~np.isnan(errors)]
    stated, noise = _stated_errors(tree, role, seconds), series.noise + TIME_NOISE[role]
    worst = np.argmax(errors / (FACTOR * stated + noise))

    def is_covered(steps_s):
        return ~np.isnan(_true_errors(kernels, series, role, steps_s.mean(axis=1).round(6)))

    return Score(
        seconds[worst],
        errors[worst],
        stated[worst],
        noise,
        errors.max(),
        np.average(is_covered(series.sound_s), weights=np.diff(series.sound_s)[:, 0]),
        stated.max() / max(errors.max(), noise),
        bool(len(series.jumps_s) and is_covered(series.jumps_s).any()),
    )


def _true_errors(kernels, series, role, seconds):
    """Return NaN where the kernels have a gap."""
    times, truth = flights.times_of(seconds), series.truth(seconds)[0]
    if role == "orbit":
        return flights.metres_off(kernels.position("TS2", times, "GEI2000", gaps="nan"), truth)
    matrices = kernels.rotation(times, "TS2_TSCS", "GEI2000", gaps="nan")
    errors, known = np.full(len(seconds), np.nan), ~np.isnan(matrices[:, 0, 0])
    if known.any():
        quaternions = np.roll(Rotation.from_matrix(matrices[known]).as_quat(), 1, axis=1)
        errors[known] = flights.arcsec_off(quaternions, truth[known])
    return errors


def _stated_errors(tree, role, seconds):
    """Return what the manifest states for the kernel in force. A flight has one quality."""
    et, stated = tf.Time(flights.times_of(seconds)).et, np.zeros(len(seconds))
    for file in json.loads((tree / "manifest.json").read_bytes())["files"]:
        for part in file.get("parts", [file]) if file["role"] == role else ():
            for start_et, stop_et in part["coverage_et"]:
                is_inside = (et > start_et - 5e-7) & (et < stop_et + 5e-7)
                stated[is_inside] = part["error_arcsec" if role == "attitude" else "error_m"]
    return stated
