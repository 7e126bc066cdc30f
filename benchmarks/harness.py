"""Timing, peak memory and the report, shared by the benchmarks."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from scipy.spatial.transform import Rotation

from tracers_frames.generators import build

EXAMPLE_ORBIT = Path(__file__).parents[1] / "examples" / "example_orbit.tle"
START = np.datetime64("2026-02-03", "ns")
DAY, SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "s")
SAMPLE = np.timedelta64(7_812_500, "ns")  # 128 S/s
CLI = (sys.executable, "-m", "tracers_frames")

_missed: list[str] = []


@contextmanager
def benchmark() -> Iterator[Path]:
    """Yield a scratch folder, and exit with 1 if any target was missed."""
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
    sys.exit(bool(_missed))


def report(what: str, value: float, unit: str, least: float = 0, most: float = np.inf) -> None:
    target = f"at least {least:g}" if least else f"at most {most:g}" if most < np.inf else ""
    if not least <= value <= most:
        _missed.append(what)
        target += ": MISSED"
    print(f"{what:66}{value:12,.2f} {unit:10}{target}", flush=True)


def seconds_of(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    """Return each call's best time. They take turns, so that a busy spell slows all alike."""
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for place, call in enumerate(calls):
            began = time.perf_counter()
            call()
            best[place] = min(best[place], time.perf_counter() - began)
    return best


# A child's peak memory starts from its parent's, so a small launcher stands in between.
_LAUNCHER = """
import resource, subprocess, sys
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


def run(
    command: Sequence[object], feed: Callable[[IO[bytes]], None] | None = None
) -> tuple[float, float]:
    """Run a command, and return its seconds and its peak memory in MB."""
    began = time.perf_counter()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-c", _LAUNCHER, *map(str, command)], **pipes
    ) as process:
        if feed:
            feed(process.stdin)
        peak, messages = process.communicate()
    if process.returncode:
        sys.exit(messages.decode())
    return time.perf_counter() - began, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def modelled_tree(root: Path, days: int = 1, satellites: Sequence[str] = ("TS2",)) -> Path:
    orbits = dict.fromkeys(satellites, EXAMPLE_ORBIT)
    span = {"start": START, "stop": START + days * DAY, "tle_reach_days": 30}
    return build(root, ephemeris=orbits, nominal_spin=satellites, **span).meta_kernel


def write_table(path: Path, header: str, times: np.ndarray, values: np.ndarray) -> Path:
    columns = np.column_stack([times.astype("M8[ms]").astype(str), values])
    np.savetxt(path, columns, "%s", ",", header=f"# simulated\n{header}", comments="")
    return path


def attitude_table(path: Path, days: int = 1) -> Path:
    """Quaternions at 1 s: a 6 s spin with 0.5 deg of nutation, about a tilted axis."""
    seconds = np.arange(days * 86400 + 1.0)
    angles_deg = np.column_stack([78 * seconds, np.full(len(seconds), 0.5), -18 * seconds])
    turn = partial(Rotation.from_euler, degrees=True)
    attitude = turn("ZXZ", [40, 115, 20]) * turn("ZXZ", angles_deg) * turn("y", 0.7)
    times = START + np.arange(len(seconds)) * SECOND
    return write_table(path, "time,qw,qx,qy,qz", times, attitude.as_quat(scalar_first=True))


def real_data() -> Path | None:
    """Return the folder of real element sets and the ROI list that TRACERS_DATA names."""
    folder = os.environ.get("TRACERS_DATA")
    if not folder:
        print(
            "Set TRACERS_DATA to a folder with ts1_*.tle, ts2_*.tle and ts2_roi-list.csv for more."
        )
    return Path(folder) if folder else None
