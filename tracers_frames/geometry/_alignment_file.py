"""The mission file that gives a tree a magnetometer's fitted axes."""

import copy
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.atomic import atomic_output
from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import INSTRUMENTS
from tracers_frames._common.types import PathLike
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames._kernel_set import KernelSet, load_list_of
from tracers_frames.geometry._alignment_result import Alignment, turn_remedy


def write_mission_file(
    path: PathLike, kernels: KernelSet, alignment: Alignment, *, overwrite: bool = False
) -> None:
    """Write the axes that `align` found as a file for `build`'s `mission`.

    `kernels` is the set that was used for the fit. A mission file replaces a tree's earlier one,
    so this one repeats the changes that the set's tree already had. Kernels have no place for
    gains, skew or offsets, which appear only in the file's comments.

    >>> mine = tf.from_files(ephemeris={"TS2": "orbit.csv"},
    ...                      attitude={"TS2": "attitude.csv"}, quality="measured")
    >>> data = tf.read_vectors("field.cdf")
    >>> found = geometry.align(mine, data.vectors, data.times, data.frame, hold_gains=True)
    >>> geometry.write_mission_file("aligned.toml", mine, found)
    >>> generators.build("aligned", mission="aligned.toml").version
    1
    """
    # Imported on use, to spare every other start-up.
    import tomli_w

    from tracers_frames.generators._mission import FORMAT_VERSION
    from tracers_frames.generators._tree.layout import manifests_in

    instrument = without_satellite(alignment.frame)
    if instrument not in INSTRUMENTS:
        raise InputError(
            f"A mission file aligns only instruments, not {alignment.frame}. Name the sensor with "
            "--from (from_frame=)."
        )
    if np.isnan(alignment.axes).any():
        raise InputError(
            "No mission file is written, since the data leaves open: "
            f"{', '.join(alignment.undetermined)}. {turn_remedy(alignment)}"
        )
    content: dict[str, Any] = {}
    for _, manifest in manifests_in(load_list_of(kernels))[-1:]:
        content = copy.deepcopy(manifest.mission)
    table = content = content | {"format_version": FORMAT_VERSION}
    for key in ("satellites", str(satellite_in(alignment.frame)), "instruments", instrument):
        table = table.setdefault(key, {})
    table["axes"] = alignment.axes.tolist()
    comments = "".join(f"# {line}".rstrip() + "\n" for line in str(alignment).splitlines())
    with atomic_output(Path(path).expanduser(), overwrite=overwrite) as draft:
        draft.write_text(f"{comments}\n{tomli_w.dumps(content)}", encoding="utf-8")
