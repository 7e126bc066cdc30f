"""The largest differences between two kernel sets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import spiceypy

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import EVERY_SATELLITE
from tracers_frames._common.spans import checked_span
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import ALWAYS, Windows
from tracers_frames._kernel_set import KernelSet, chain_of, furnished
from tracers_frames._spice.links import Chain

_USUAL_SAMPLES = 5000
MAX_SAMPLES = 2_000_000
_REFINING_SAMPLES = 200
# Keeps a regular grid from always meeting a spin at the same phase.
_GOLDEN_FRACTION = 0.6180339887498949
_LEFT_OUT = (
    "ISO_",
    "ST_",
    "THRUSTER_",
    "STACK",
    "_FIELD",
    "EME2000",
    "ECI2000",
    "ECEF",
    "ECF",
    "M50",
    "J2K",
)


@dataclass(frozen=True)
class Difference:
    """How far two kernel sets disagree about one frame or body.

    - `name`, `kind`: what was compared, and whether it is a "frame" or a "body".
    - `largest`, `unit`: for a frame, the angle between its two orientations in GEI2000, in
      "arcsec". For a body, the distance between its two positions, in "m".
    - `at`: the UTC of the largest difference. It and `largest` are None if the two sets cover no
      time in common.
    - `samples`: how many times were compared.
    - `only_in_first_s`, `only_in_second_s`: the seconds of the span that only that set covers.
    """

    name: str
    kind: str
    unit: str
    largest: float | None
    at: str | None
    samples: int
    only_in_first_s: float
    only_in_second_s: float


def compare(
    first: KernelSet,
    second: KernelSet,
    *,
    names: Iterable[str] = (),
    start: Any = None,
    stop: Any = None,
    step_s: float | None = None,
) -> list[Difference]:
    """Compare the named frames and bodies, or else the TRACERS ones that have data.

    The span defaults to that of the satellites' data. Samples lie about `step_s` apart, and in
    every stretch between two changes of kernel; the largest is then searched more closely.

    Here a table of states, one a minute, is held against the orbit that it was taken from:

    >>> _ = generators.build("mine", ephemeris={"TS2": "orbit.csv"})
    >>> [orbit] = generators.compare(ks, tf.KernelSet("mine"), names=["TS2"])
    >>> print(f"{orbit.largest:.1f} {orbit.unit}, {orbit.only_in_first_s:.0f} s only in the first")
    0.0 m, 85200 s only in the first
    """
    step_s = as_duration(step_s, "step_s")
    if step_s is not None and not step_s > 0:
        raise InputError("The step must be above 0 s.")
    shared = sorted(set(first.frames()) & set(second.frames()))
    usual = [*EVERY_SATELLITE, *(n for n in shared if not any(part in n for part in _LEFT_OUT))]
    names = [name.upper() for name in ([names] if isinstance(names, str) else names)]
    chosen = names or usual
    # All of one set's work is done together, since each change of set reloads SPICE.
    chains = [
        {name: _loaded_chain(kernels, name) for name in chosen} for kernels in (first, second)
    ]
    with_data = Windows.union(
        chain_of(kernels, name).windows
        for kernels in (first, second)
        for satellite in EVERY_SATELLITE
        for name in (satellite, f"{satellite}_TSCS")
    )
    span = checked_span(start, stop, default=with_data or ALWAYS)
    pairs = {name: (chains[0][name], chains[1][name]) for name in chosen}
    grids = {name: _grid(*pair, span, step_s) for name, pair in pairs.items()}
    is_frame = {name: _is_frame(first, name) for name in chosen}

    def differences(times: dict[str, FloatArray]) -> dict[str, FloatArray]:
        one, other = (
            {n: _values(k, n, is_frame[n], et) for n, et in times.items()} for k in (first, second)
        )
        return {name: _apart(one[name], other[name]) for name in times}

    coarse = differences(grids)
    closer = {name: _around_largest(grids[name], coarse[name]) for name in chosen}
    fine = differences(closer)
    results = []
    for name, (one, other) in pairs.items():
        if not names and not (one.windows | other.windows) & span:
            continue
        et, apart = np.append(grids[name], closer[name]), np.append(coarse[name], fine[name])
        row = None if np.isnan(apart).all() else int(np.nanargmax(apart))
        results.append(
            Difference(
                name,
                *(("frame", "arcsec") if is_frame[name] else ("body", "m")),
                largest=None if row is None else float(apart[row]),
                at=None if row is None else str(Time.from_et(et[row]).iso(3)),
                samples=int(np.isfinite(apart).sum()),
                only_in_first_s=round(((one.windows & span) - other.windows).duration_s, 3),
                only_in_second_s=round(((other.windows & span) - one.windows).duration_s, 3),
            )
        )
    return results


def _loaded_chain(kernels: KernelSet, name: str) -> Chain:
    with furnished(kernels):
        chain = chain_of(kernels, name)
        for link in chain.links:
            _ = link.winning_windows  # Read now, while this set's clocks are loaded.
        return chain


def _is_frame(kernels: KernelSet, name: str) -> bool:
    with furnished(kernels):
        return bool(spiceypy.namfrm(name))


def _grid(one: Chain, other: Chain, span: Windows, step_s: float | None) -> FloatArray:
    common = one.windows & other.windows & span
    if not common:
        return np.empty(0)
    step_s = step_s or max(common.duration_s / _USUAL_SAMPLES, 0.1)
    if common.duration_s / step_s > MAX_SAMPLES:
        raise InputError(
            f"That is over {MAX_SAMPLES:,} samples. Take a longer step or a shorter span."
        )
    counts = [np.arange(int((b - a) / step_s) + 1) for a, b in common]
    regular = [
        a + step_s * (n + n * _GOLDEN_FRACTION % 1)
        for a, n in zip(common.starts, counts, strict=True)
    ]
    changes = [
        w.bounds.ravel() for link in (*one.links, *other.links) for w in link.winning_windows
    ]
    edges = np.unique(np.concatenate([common.bounds.ravel(), *changes]))
    edges = edges[common.contains(edges)]
    et = np.unique(np.concatenate([*regular, edges, (edges[:-1] + edges[1:]) / 2]))
    return et[common.contains(et)]


def _values(kernels: KernelSet, name: str, is_frame: bool, et: FloatArray) -> FloatArray:
    if is_frame:
        return kernels.quaternion(Time.from_et(et), name, "J2000", gaps="nan")
    return kernels.position(name, Time.from_et(et), "J2000", gaps="nan")


def _apart(one: FloatArray, other: FloatArray) -> FloatArray:
    if one.shape[-1] == 3:
        return 1000 * np.linalg.norm(one - other, axis=-1)
    angles_arcsec = np.degrees(_quaternions.angle_rad(_quaternions.between(one, other))) * 3600
    return np.where((one == other).all(axis=-1), 0.0, angles_arcsec)


def _around_largest(et: FloatArray, apart: FloatArray) -> FloatArray:
    if not (apart > 0).any():
        return np.empty(0)
    row = int(np.nanargmax(apart))
    return np.linspace(et[max(row - 1, 0)], et[min(row + 1, len(et) - 1)], _REFINING_SAMPLES)
