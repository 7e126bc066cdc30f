"""The vectors that `plot series` draws: read from files, and converted if that is asked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.mission import EVERY_SATELLITE, OTHER_MISSION
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Gaps
from tracers_frames._convert.conversion import Conversion, deriving_of
from tracers_frames._convert.forms import FORMS
from tracers_frames._convert.vector_files import VectorFile, read_vectors
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import FIELD_NT, quantity_in_form
from tracers_frames._data.record import Samples
from tracers_frames._data.selection import Selection
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import chain_of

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
    from_coordinates: str = "cartesian",
) -> VectorFile:
    """Afterwards `orbit.kernels` has the satellite's orbit, if the files hold it."""
    is_cartesian = from_coordinates == "cartesian"
    if subtract_igrf and not is_cartesian:
        raise InputError("--subtract-igrf takes Cartesian vectors. Leave out --from-coordinates.")
    read = partial(
        read_vectors,
        orbit.kernels,
        frame=frame,
        options=reading,
        quantity=FIELD_NT if subtract_igrf else quantity_in_form("vectors", from_coordinates),
        converted=not subtract_igrf,
        selection=selection,
        satellite=satellite,
        allows_planar=is_cartesian and not subtract_igrf,
    )
    data = _joined(paths, [read(path) for path in paths], selection)
    satellite = satellite or satellite_in(target or "") or data.satellite or orbit.satellite()
    if not satellite and not any(chain_of(orbit.kernels, each).windows for each in EVERY_SATELLITE):
        satellite = OTHER_MISSION  # With no orbit to choose, it does not matter whose data this is.
    data = replace(data, satellite=data.required_satellite(paths[0], satellite, orbit))
    kernels = orbit.kernels_for(str(data.satellite), every_file=True)
    if is_cartesian and not (target or subtract_igrf):
        return data
    source = data.required_frame(paths[0], "--from")
    conversion = Conversion(
        kernels,
        [target or source],
        points=False if directions else None,
        unit=data.unit if FORMS[from_coordinates].is_geodetic else None,
        from_coordinates=from_coordinates,
        gaps=gaps,
        tolerance_arcsec=_TOLERANCE_ARCSEC,
        deriving=deriving_of({"subtract_igrf": subtract_igrf, "satellite": data.satellite}),
        orbit=orbit,
        satellite=data.satellite,
    )
    conversion.begin(data.description, source, data.vectors.shape[-1])
    (vectors,) = conversion.apply(Samples(data.vectors, data.time, source, data.unit))
    conversion.report_tilt(data.description.source)
    unit = "nT" if subtract_igrf else data.unit
    return replace(data, vectors=vectors, frame=conversion.targets[0], unit=unit)


def _joined(paths: Sequence[Path], parts: list[VectorFile], selection: Selection) -> VectorFile:
    """Join several files of one product."""
    selection.require_rows(", ".join(map(str, paths)))
    first = parts[0]
    for path, part in zip(paths[1:], parts[1:], strict=True):
        for what, one, other in (
            ("frame", first.frame, part.frame),
            ("satellite", first.satellite, part.satellite),
            ("components", first.vectors.shape[-1], part.vectors.shape[-1]),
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
