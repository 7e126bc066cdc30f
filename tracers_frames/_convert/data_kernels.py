"""Kernels from orbit and attitude files, for the times that some data files need."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time
from tracers_frames._from_files import InputOrbit, from_files
from tracers_frames._kernel_set import KernelSet, chain_of

# Searches look a little past their span, and the other satellite may be up to an orbit away.
_MARGIN = np.timedelta64(3, "h")


def kernels_for_data(
    under: Any,
    building: Mapping[str, Any],
    data: Iterable[Path | None],
    reading: Mapping[str, Any],
    *,
    start: Any = None,
    stop: Any = None,
    instant: Any = None,
    progress: Callable[[float, float], None] | None = None,
) -> KernelSet:
    """Open the kernels `under`, with what `from_files` makes of the options in `building`.

    `reading` says how to read the `data` files, and `instant` is a further time that is needed.
    """
    options, files = dict(building), [path for path in data if path and path.is_file()]
    if not options:
        return KernelSet(under)
    if files and not options.get("ephemeris") and options.get("nominal_spin"):
        options["ephemeris"] = _own_orbits(under, files, options["nominal_spin"], reading)
    if _is_boundless(options):
        options |= _span(files, reading, start, stop, instant)
    return from_files(kernels=under, progress=progress, **options)


def _own_orbits(under: Any, files: list[Path], spinning: Any, reading: Mapping[str, Any]) -> list:
    """A nominal spin is laid along the orbit, so that cannot be added afterwards."""
    with nullcontext(under) if isinstance(under, KernelSet) else KernelSet(under) as kernels:
        names = map(satellite_name, [spinning] if isinstance(spinning, str) else spinning)
        lacking = [name for name in names if not chain_of(kernels, name).windows]
        orbit = InputOrbit(kernels, files, reading)
        return [(name, path) for name in lacking if (path := orbit.file_for(name))]


def _is_boundless(options: dict[str, Any]) -> bool:
    """A small file of element sets can cover years, and a nominal spin alone has no span."""
    from tracers_frames.generators._inputs.recognise import holds_element_sets
    from tracers_frames.generators._tree.build import input_pairs

    # Kept as a list, since an iterator could not be read again.
    options["ephemeris"] = orbits = input_pairs(options.get("ephemeris", ()))
    is_spin_alone = bool(options.get("nominal_spin")) and not orbits
    return is_spin_alone or any(path.is_file() and holds_element_sets(path) for _, path in orbits)


def _span(
    files: list[Path], reading: Mapping[str, Any], start: Any, stop: Any, instant: Any
) -> dict[str, Any]:
    from tracers_frames._convert.file_times import time_span

    known: list[Any] = [time for path in files for time in time_span(path, reading)]
    known += [] if instant is None else [Time(instant).datetime64]
    span = {}
    for key, end, pick, margin in (("start", start, min, -_MARGIN), ("stop", stop, max, _MARGIN)):
        if end is not None or known:
            span[key] = (pick(known) if end is None else Time(end).datetime64) + margin
    return span
