"""The vectors that `plot series` draws: read from files, and converted if that is asked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import EVERY_SATELLITE, OTHER_MISSION
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Gaps
from tracers_frames._convert.conversion import Conversion
from tracers_frames._convert.files import deriving_of
from tracers_frames._convert.vector_files import VectorFile, read_vectors
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.record import FIELD_NT, VECTORS, Quantity, Samples
from tracers_frames._data.selection import Selection
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import KernelSet, chain_of

_TOLERANCE_ARCSEC = 1.0


def vectors_to_draw(
    orbit: InputOrbit,
    paths: Sequence[Path],
    reading: dict[str, Any],
    selection: Selection,
    *,
    frame: str | None,
    target: str | None,
    subtract_igrf: bool,
    directions: bool,
    satellite: str | None,
    gaps: Gaps,
) -> VectorFile:
    """Afterwards `orbit.kernels` has the satellite's orbit, if the files hold it."""
    quantity = FIELD_NT if subtract_igrf else VECTORS
    data = _read_joined(
        orbit.kernels, paths, frame, reading, quantity, not subtract_igrf, selection
    )
    satellite = satellite or satellite_in(target or "") or data.satellite or orbit.satellite()
    if not satellite and not any(chain_of(orbit.kernels, each).windows for each in EVERY_SATELLITE):
        satellite = OTHER_MISSION  # With no orbit to choose, it does not matter whose data this is.
    data = replace(data, satellite=data.required_satellite(paths[0], satellite, orbit))
    kernels = orbit.kernels_for(str(data.satellite), every_file=True)
    if not (target or subtract_igrf):
        return data
    source = data.required_frame(paths[0], "--from")
    conversion = Conversion(
        kernels,
        [target or source],
        points=False if directions else None,
        gaps=gaps,
        tolerance_arcsec=_TOLERANCE_ARCSEC,
        deriving=deriving_of({"subtract_igrf": subtract_igrf, "satellite": data.satellite}),
        orbit=orbit,
        satellite=data.satellite,
    )
    conversion.begin(data.description, source, 3)
    (vectors,) = conversion.apply(Samples(data.vectors, data.time, source, data.unit))
    unit = "nT" if subtract_igrf else data.unit
    return replace(data, vectors=vectors, frame=conversion.targets[0], unit=unit)


def _read_joined(
    kernels: KernelSet,
    paths: Sequence[Path],
    frame: str | None,
    options: dict[str, Any],
    quantity: Quantity,
    converted: bool,
    selection: Selection,
) -> VectorFile:
    """As `read_vectors`, for several files of one product."""
    parts = [
        read_vectors(kernels, path, frame, options, quantity, converted, selection)
        for path in paths
    ]
    selection.require_rows(", ".join(map(str, paths)))
    first = parts[0]
    for path, part in zip(paths[1:], parts[1:], strict=True):
        for what, one, other in (
            ("frame", first.frame, part.frame),
            ("satellite", first.satellite, part.satellite),
            ("unit", first.unit, part.unit),
            ("variable", first.description.name, part.description.name),
        ):
            if one != other:
                raise InputError(
                    f"{paths[0]} and {path} differ in their {what}: {one or 'none'} and "
                    f"{other or 'none'}. Give files of one product."
                )
    time = Time.from_tt2000(np.concatenate([part.time.tt2000 for part in parts]))
    return replace(first, time=time, vectors=np.concatenate([part.vectors for part in parts]))
