"""A particle file's own quaternions, which hold where they are too sparse to make an attitude."""

from pathlib import Path

import numpy as np

from tracers_frames._common import quaternions
from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import timed_rows
from tracers_frames._data.text_files import file_kind
from tracers_frames._kernel_set import KernelSet, attitude_files_of, chain_of

_SAME_ATTITUDE_DEG = 0.01


def recorded_in_inputs(kernels: KernelSet, satellite: str) -> tuple[FloatArray, FloatArray] | None:
    """As `recorded_attitude`, from all the attitude files of a set that `from_files` made."""
    paths = filter(Path.is_file, attitude_files_of(kernels))
    found = [each for path in paths if (each := recorded_attitude(kernels, path, satellite))]
    if not found:
        return None
    et, attitudes = map(np.concatenate, zip(*found, strict=True))
    et, firsts = np.unique(et, return_index=True)
    return et, attitudes[firsts]


def recorded_attitude(
    kernels: KernelSet, path: Path, satellite: str
) -> tuple[FloatArray, FloatArray] | None:
    """Return rising ET and the file's quaternions from TSCS to GEI2000, scalar first.

    Their convention is the one in which they are the kernels' attitude, where that covers them.
    None means that the kernels' attitude is another.
    """
    body = f"{satellite}_TSCS"
    for name in quaternion_names(path, satellite):
        try:
            rows = timed_rows(CdfFile(path), [name])
        except InputError:  # Another attitude is in use, so these are not needed.
            continue
        values = blank_fill_rows(rows.values)
        lengths = np.linalg.norm(values, axis=1, keepdims=True)
        usable = np.flatnonzero((np.abs(lengths[:, 0] - 1) < 1e-3) & ~np.isnan(rows.et))
        et, firsts, counts = np.unique(rows.et[usable], return_index=True, return_counts=True)
        et, usable = et[counts == 1], usable[firsts[counts == 1]]
        values = values[usable] / lengths[usable]
        shared = np.flatnonzero(chain_of(kernels, body).windows.contains(et))
        if len(shared := shared[:: 1 + len(shared) // 200]) < 2:
            continue
        known = kernels.quaternion(Time.from_et(et[shared]), body, "GEI2000")
        for ordered in (values, np.roll(values, 1, axis=1)):
            for attitudes in (ordered, quaternions.conjugate(ordered)):
                turns = quaternions.to_rotation_vector(
                    quaternions.between(known, attitudes[shared])
                )
                if np.degrees(np.median(np.linalg.norm(turns, axis=1))) < _SAME_ATTITUDE_DEG:
                    return et, attitudes
    return None


def quaternion_names(path: Path, satellite: str) -> list[str]:
    if file_kind(path) != "cdf":
        return []
    file = CdfFile(path)
    names = (name for name in file.series(4) if "quat" in name.lower())
    return [name for name in names if file.satellite(name) in (satellite, None)]
