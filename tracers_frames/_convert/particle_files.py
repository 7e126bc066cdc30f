"""What a particle file says of its own anodes and attitude."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import size_in
from tracers_frames._common.labels.words import frames_in
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.description import described
from tracers_frames._data.naming import without_satellite
from tracers_frames._data.text_files import file_kind
from tracers_frames._from_files import InputOrbit, from_files
from tracers_frames._kernel_set import KernelSet, chain_of
from tracers_frames.geometry._recorded_attitude import quaternion_names

_ATTITUDE_OPTIONS = (
    "attitude_variable",
    "attitude_frame",
    "quaternion_order",
    "quaternion_direction",
    "spin_axis",
    "quality",
    "max_step_s",
)
_log = logging.getLogger("tracers_frames")


def with_attitude_of(
    orbit: InputOrbit, path: Path, satellite: str, options: Mapping[str, Any]
) -> KernelSet:
    """Return the kernels, with the file's quaternions if they have no attitude.

    `options` are those of `build`. The set closes with `orbit`.
    """
    if chain_of(orbit.kernels, f"{satellite}_TSCS").windows or not quaternion_names(
        path, satellite
    ):
        return orbit.kernels
    _log.info("%s: the attitude of %s is taken from its own quaternions.", path, satellite)
    stated = {name: options[name] for name in _ATTITUDE_OPTIONS if name in options}
    stated.setdefault("spin_axis", "attitude")  # A despun field in TSS is about the steady axis.
    added = from_files(attitude={satellite: path}, kernels=orbit.kernels, **stated)
    return orbit.enter_context(added)


def anodes_in(path: Path, instrument: str) -> dict[str, Any]:
    """Return `directions` or `anode_angles_deg` for `pitch_angles`, if the file has either."""
    if file_kind(path) != "cdf":
        return {}
    file = CdfFile(path)
    names = [
        name
        for name, variable in file.variables.items()
        if "anode" in name.lower() and variable.is_number and variable.count
    ]
    names = [name for name in names if _is_of(file, name, instrument)]
    shapes = {name: file.variables[name].shape for name in names}
    vectors = [name for name in names if len(shapes[name]) == 2 and 3 in shapes[name]]
    angles = [
        name
        for name in names
        if len(shapes[name]) <= 1 and re.search("anode_?(polar_)?angles?$", name.lower())
    ]
    # The velocity is taken before the look direction, where the file has both.
    for name in sorted(vectors, key=_is_look) + sorted(angles, key=_is_look):
        if not _is_in_body_frame(file, name):
            continue
        values, is_look = _constant_values(file, name), _says_look(file, name)
        _log.info("%s: the anodes are those of %s%s.", path, name, ", reversed" * is_look)
        if name in vectors:
            return {"directions": -values if is_look else values}
        unit_deg = size_in(file.text(name, "UNITS") or "deg", "deg") or 1
        return {"anode_angles_deg": values * unit_deg + 180 * is_look}
    return {}


def _is_of(file: CdfFile, name: str, instrument: str) -> bool:
    """One instrument's pitch angles may be wanted at another's times."""
    satellite, _, sensor = instrument.partition("_")
    texts = (name, file.global_text("Logical_source"), file.path.name)
    named = (re.findall(r"(?<![A-Z])AC[EI](?![A-Z])", text.upper()) for text in texts)
    return file.satellite(name) in (satellite, None) and sensor in next(
        filter(None, named), [sensor]
    )


def _is_look(text: str) -> bool:
    return "look" in text.lower()


def _says_look(file: CdfFile, name: str) -> bool:
    for text in (name, *described(file.attributes(name)).prose):
        if _is_look(text) != ("vel" in text.lower()):
            return _is_look(text)
    if len(file.variables[name].shape) == 2:
        _log.warning(
            "%s: %s does not say whether it is where the particles go or where the anodes look. "
            "It is read as the first.",
            *(file.path, name),
        )
    return False


def _is_in_body_frame(file: CdfFile, name: str) -> bool:
    description = described(file.attributes(name))
    stated = [without_satellite(frame) for frame in description.frames.values()]
    frames = stated or frames_in(name) or frames_in(" ".join(description.prose))
    if not frames:
        _log.warning("%s: %s does not name its frame. It is read as TSCS.", file.path, name)
    elif "TSCS" not in frames:
        _log.warning("%s: %s is in %s, not TSCS, so it is not used.", file.path, name, frames[0])
    return not frames or "TSCS" in frames


def _constant_values(file: CdfFile, name: str) -> np.ndarray:
    stored, unwritten = file.values(name)
    blank = is_fill(stored.astype(float)) | file.is_fillval(name, stored)
    values = np.where(blank, np.nan, stored.astype(float))[~unwritten]
    if values.ndim == 1:
        return values
    least, most = (pick.reduce(values, initial=np.nan) for pick in (np.fmin, np.fmax))
    if (most - least > 1e-5).any():
        raise InputError(
            f"{file.path}: {name} changes from record to record, but the anodes are fixed in "
            "TSCS. In Python, give `pitch_angles` the directions to use."
        )
    return np.asarray(least)
