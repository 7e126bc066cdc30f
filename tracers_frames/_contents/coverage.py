"""When frames have data, how good it is, and which files it came from."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._common.intervals import Interval, to_intervals
from tracers_frames._common.types import Quality
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet, et_of, furnished, load_list_of
from tracers_frames._spice import timeline


@dataclass(frozen=True)
class KernelInputs:
    """A kernel that answers at some time, and what it was built from.

    - `path`, `supplies`, `quality`: as in `Source`.
    - `inputs`: the path and SHA-256 of each input file. There are none for a kernel that `build`
      did not make from a file.
    - `error_arcsec`, `error_m`: the largest error that `build` stated for an attitude or an orbit
      between the input's rows, or None. The input's own error comes on top.
    """

    path: Path
    supplies: str
    quality: Quality | None
    inputs: tuple[tuple[str, str], ...] = ()
    error_arcsec: float | None = None
    error_m: float | None = None


def coverage_by_quality(
    kernels: KernelSet, names: str | Iterable[str] = (), relative_to: str = "GEI2000"
) -> dict[str, dict[str, list[Interval]]]:
    """Return, for each frame or body, when its data is measured, predicted or modelled.

    A time has the lowest quality of all the data that it needs, or "covered" if no kernel states
    one. Without `names`, the usual frames are given. `KernelSet.coverage` ignores the quality.

    >>> for quality, spans in tf.coverage_by_quality(ks, "TS2_MAG")["TS2_MAG"].items():
    ...     print(quality, spans[0].start, spans[0].stop)
    modelled 2026-02-03T00:00:00.000000 2026-02-04T00:00:00.000000
    """
    with furnished(kernels) as request:
        leap_seconds = request.catalog.leap_seconds
        return {
            name: {label: to_intervals(windows, leap_seconds) for label, windows in split.items()}
            for name, split in windows_by_quality(kernels, names, relative_to).items()
        }


def windows_by_quality(
    kernels: KernelSet, names: str | Iterable[str], relative_to: str
) -> dict[str, dict[str, Windows]]:
    with furnished(kernels) as request:
        return {
            name: timeline.quality_windows(request.catalog.chain(name, relative_to))
            for name in _chosen(kernels, names)
        }


def inputs_at(
    kernels: KernelSet, time: Any, names: str | Iterable[str] = (), relative_to: str = "GEI2000"
) -> dict[str, list[KernelInputs]]:
    """Return, for each frame or body, the kernels used at one time, with their inputs and errors.

    A list is empty if the frame has no data then, or needs none. Without `names`, the usual frames
    are given.

    >>> with tf.from_files(ephemeris={"TS2": "orbit.csv"}) as from_orbit:
    ...     (used,) = tf.inputs_at(from_orbit, "2026-02-03T04:05", "TS2")["TS2"]
    >>> path, sha256 = used.inputs[0]
    >>> path.endswith("orbit.csv"), used.quality, used.error_m < 1
    (True, 'modelled', True)
    """
    from tracers_frames.generators._tree.layout import manifests_in  # Spares start-up.

    et = et_of(kernels, time)
    if et.size != 1:
        raise InputError(f"Give one time, not {et.size}. `KernelSet.sources` takes several.")
    details: dict[Path, tuple] = {}
    for root, manifest in manifests_in(load_list_of(kernels)):
        paths = {each.sha256: each.path for each in manifest.inputs}
        for file in manifest.kernels:
            part = next((p for p in file.parts[::-1] if p.windows.contains(et)), file)
            inputs = tuple((paths[sha256], sha256) for sha256 in part.inputs)
            details[root / file.path] = inputs, part.error_arcsec, part.error_m
    return {
        name: [
            KernelInputs(s.path, s.supplies, s.quality, *details.get(s.path.resolve(), ()))
            for s in kernels.sources(name, relative_to, time)
        ]
        for name in _chosen(kernels, names)
    }


def _chosen(kernels: KernelSet, names: str | Iterable[str]) -> list[str]:
    given = [name.upper() for name in ([names] if isinstance(names, str) else names)]
    with furnished(kernels) as request:
        return given or timeline.usual_rows(request.catalog)
