"""The field-direction CK.

Each SPK has its own, with the same segments and the same priority. Wherever an orbit outranks
another, its field therefore does too.
"""

import itertools
import logging
import math
from collections.abc import Callable

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import polynomials
from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply, dot, triad, unit
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._igrf.model import FieldModel
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._spice.frame_info import EARTH
from tracers_frames._spice.segments import Segment, open_daf, read_segments
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2
from tracers_frames.generators._mission import Satellite
from tracers_frames.generators._tree import records
from tracers_frames.generators._tree.base_kernels import BaseKernels
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import FileRecord
from tracers_frames.generators._writers.ck import DEGREE, Pointing, write_pointing
from tracers_frames.generators._writers.daf import new_kernel, segment_name
from tracers_frames.generators._writers.provenance import Provenance

_STEP_S, _LONGEST_STEP_S, _LOW_ORBIT_KM = 20.0, 600.0, 8000.0
# Half a metre turns the field by about 0.03 arcsec.
_ROUGHEST_KM = 5e-4
_LONGEST_SEGMENT_S = 5 * 86400.0
_log = logging.getLogger("tracers_frames")


def refresh_fields(
    draft: Draft, basis: BaseKernels, progress: Callable[[float, float], None] | None = None
) -> None:
    """Write the CK of each new SPK, and of each whose model or Earth orientation has changed."""
    stale, added = basis.stale_field, {record.path for record in draft.added}
    due = [
        o
        for o in draft.manifest.of_role("orbit")
        if o.path in added or (stale and o.windows & stale)
    ]
    done_s, total_s = 0.0, sum(orbit.windows.duration_s for orbit in due)

    def advance(duration_s: float) -> None:
        nonlocal done_s
        done_s += duration_s
        if progress:
            progress(done_s, total_s)

    if not due:
        return
    with draft.kernels() as kernels:
        for orbit in due:
            craft = basis.mission.satellite(str(orbit.satellite))
            _write_field(draft, kernels, craft, orbit, basis.model, advance)


def _write_field(
    draft: Draft,
    kernels: KernelSet,
    craft: Satellite,
    orbit: FileRecord,
    model: FieldModel,
    advance: Callable[[float], None],
) -> None:
    """Write, or write again, the CK for one SPK. `advance` is told of each second done."""
    old = draft.manifest.find("field", orbit.path)
    span = orbit.windows & model.windows
    if orbit.windows - model.windows:
        _log.warning(
            "%s does not cover all of %s: FAC, FVC and TFS end with it.", model.name, orbit.path
        )
    if not span.longer_than(records.SLIVER_S):
        draft.remove(old)
        return
    assert orbit.quality is not None
    provenance = Provenance(
        f"{orbit.quality} orbit; the field along it is a model",
        [(orbit.path, orbit.sha256), (f"{model.name} coefficients", file_sha256(model.path))],
        model.name,
    )
    staged = draft.stage(records.data_name(craft.name, "field", orbit.quality, span, ".bc"))
    name = segment_name(orbit.quality, f"{model.name} on that orbit")
    title = f"{craft.name} field direction"
    with furnished(kernels), new_kernel(staged, "CK", title, provenance) as file:
        for segment in read_segments(draft.path_of(orbit)):
            covered = Windows([segment.start, segment.stop]) & model.windows
            for start_et, stop_et in covered.longer_than(records.SLIVER_S):
                parts = math.ceil((stop_et - start_et) / _LONGEST_SEGMENT_S)
                edges = np.linspace(start_et, stop_et, parts + 1)
                for first_et, last_et in itertools.pairwise(edges):
                    et, states = _samples(segment, first_et, last_et)
                    rows = _field_attitude(kernels, model, et, states)
                    write_pointing(
                        file, Pointing(craft.frame_ids["FIELD"], name, et, *rows, "lagrange")
                    )
                    advance(last_et - first_et)
    draft.add(
        staged,
        "field",
        replaces=old,
        coverage=file.coverage,
        key=orbit.path,
        satellite=craft.name,
        quality=orbit.quality,
        from_elements=orbit.from_elements,
        inputs=orbit.inputs,
    )


def inertial_field_nt(
    kernels: KernelSet, model: FieldModel, et: FloatArray, positions_km: FloatArray
) -> FloatArray:
    to_geo = kernels.rotation(Time.from_et(et), "GEI2000", "GEO")
    return apply(to_geo.swapaxes(1, 2), model.field_nt(apply(to_geo, positions_km), et))


def _states(segment: Segment, et: FloatArray) -> FloatArray:
    # From this segment alone: at its ends, spkezr could answer from a neighbour.
    with open_daf(segment.path) as handle:
        states = np.asarray(cyice.spkpvn_v(handle, segment.descriptor, et)[1])
    frame = spiceypy.frmnam(segment.frame_code)
    if frame != "J2000":
        states = apply(cyice.sxform_v(frame, "J2000", et), states)
    if segment.centre != EARTH:
        states = states + cyice.spkgeo_v(segment.centre, et, "J2000", EARTH)[0]
    return states


def _step_s(states_km: FloatArray) -> float:
    """The field turns more slowly along an orbit whose perigee is high."""
    positions, velocities = states_km[:, :3], states_km[:, 3:]
    momenta = np.cross(positions, velocities)
    eccentricities = np.cross(velocities, momenta) / EARTH_GM_KM3_S2 - unit(positions)
    latus_km = dot(momenta, momenta) / EARTH_GM_KM3_S2
    perigee_km = np.min(latus_km / (1 + np.linalg.norm(eccentricities, axis=1)))
    return float(np.clip(_STEP_S * (perigee_km / _LOW_ORBIT_KM) ** 2, _STEP_S, _LONGEST_STEP_S))


def _samples(segment: Segment, first_et: float, last_et: float) -> tuple[FloatArray, FloatArray]:
    """Return even times and their states, closer where the orbit itself is rough."""
    step_s = _step_s(_states(segment, np.linspace(first_et, last_et, 9)))
    steps = max(DEGREE, math.ceil((last_et - first_et) / step_s))
    for finer in (1, 2, 4, 8):
        et = np.linspace(first_et, last_et, 2 * finer * steps + 1)
        states = _states(segment, et)
        between = polynomials.through_even_rows(
            states[::2, :3], np.arange(finer * steps) + 0.5, DEGREE
        )[0]
        if np.abs(between - states[1::2, :3]).max() < _ROUGHEST_KM:
            break
    return np.ascontiguousarray(et[::2]), states[::2]


def _field_attitude(
    kernels: KernelSet, model: FieldModel, et: FloatArray, states_km: FloatArray
) -> tuple[FloatArray, FloatArray]:
    position, velocity = states_km[:, :3], states_km[:, 3:]
    direction = unit(inertial_field_nt(kernels, model, et, position))
    # On a polar orbit the field never nears the orbit normal. Other orbits may need the velocity.
    rolls = [unit(np.cross(position, velocity)), unit(velocity), unit(position)]
    clearances = [np.linalg.norm(np.cross(direction, roll), axis=1).min() for roll in rolls]
    roll = rolls[0 if clearances[0] > 0.3 else int(np.nanargmax(clearances))]
    quaternions = _quaternions.from_axes(triad(direction, roll))
    quaternions = _quaternions.continuous(quaternions)
    slopes = polynomials.through_even_rows(quaternions, np.arange(len(et), dtype=float), DEGREE)[1]
    slopes *= (len(et) - 1) / (et[-1] - et[0])
    return quaternions, 2 * _quaternions.between(quaternions, slopes)[:, 1:]
