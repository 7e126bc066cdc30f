"""A modelled attitude: a steady spin about a fixed axis.

The phase is arbitrary. It is zero at J2000, counted from the spin plane's ascending node.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import spiceypy

from tracers_frames._common.arrays import unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.hashes import fingerprint
from tracers_frames._common.mission import CUSP_MLAT_DEG
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import NEVER, Windows, widened
from tracers_frames._igrf.model import FieldModel
from tracers_frames._kernel_set import KernelSet, chain_of, furnished
from tracers_frames.coordinates import to_spherical
from tracers_frames.generators._fitting.orbit_steps import EARTH_GM_KM3_S2
from tracers_frames.generators._inputs.spin_tables import direction_of, node_quaternions
from tracers_frames.generators._mission import Satellite
from tracers_frames.generators._tree import records
from tracers_frames.generators._tree.attitude import (
    spin_frame_parent,
    stated_arcsec,
    warn_of_clock_steps,
)
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.field import inertial_field_nt
from tracers_frames.generators._writers.ck import Pointing, write_pointing
from tracers_frames.generators._writers.daf import new_kernel, segment_name
from tracers_frames.generators._writers.provenance import Provenance

_HEMISPHERES = {"cusp": 1.0, "cusp-north": 1.0, "cusp-south": -1.0}
_RECORD_S = 86400.0
_MOST_SAMPLES = 20_000


@dataclass(frozen=True)
class SpinAxis:
    """A direction in GEI2000, or the hemisphere (+1 or -1) whose cusp field gives it.

    `orbit` has the satellite's orbit, where that lies in other kernels and not in the tree.
    """

    direction: tuple[float, ...] | None = None
    hemisphere: float = 1.0
    # Not in the repr, from which stored trees have their fingerprints.
    orbit: KernelSet | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, axis: object) -> "SpinAxis":
        if isinstance(axis, SpinAxis):
            return axis
        if axis is None or (isinstance(axis, str) and axis.lower() in _HEMISPHERES):
            return cls(hemisphere=_HEMISPHERES[str(axis or "cusp").lower()])
        try:
            numbers = np.array(axis.split(",") if isinstance(axis, str) else axis, dtype=float)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.shape == (2,) and abs(numbers[1]) <= 90:
            numbers = direction_of(*numbers)
        if numbers.shape != (3,) or not np.isfinite(unit(numbers)).all():
            raise InputError(
                f"Cannot read the spin axis {axis!r}. Give cusp-north, cusp-south, RA,DEC in "
                "degrees, or X,Y,Z in GEI2000."
            )
        return cls(tuple(unit(numbers).tolist()))


def write_nominal_spin(
    draft: Draft, craft: Satellite, axis: SpinAxis, span: Windows, model: FieldModel
) -> None:
    """Model those parts of `span` that the tree does not yet model in the same way."""
    key = fingerprint("nominal spin", axis, craft.spin_period_s)
    models = [f for f in draft.manifest.of_role("attitude", craft.name) if f.quality == "modelled"]
    done = NEVER
    for record in (original for file in models for original in file.originals):
        same = record.pieces[0][0] == key
        # The pieces include what a step of the clock took from the coverage.
        asked = Windows([piece[1:] for piece in record.pieces])
        done = done | asked if same else done - record.windows
    span = widened((span - done).longer_than(records.SLIVER_S), 1e-6) & span
    if not span:
        return
    orbits = [f for f in draft.manifest.of_role("orbit", craft.name) if f.windows & span]
    with draft.kernels(orbits) as kernels:
        if axis.direction is None:
            if axis.orbit:
                # All of it, so that the axis does not depend on the times that are asked for.
                source, covered = axis.orbit, chain_of(axis.orbit, craft.name).windows
            else:
                source, covered = kernels, span & Windows.union(f.windows for f in orbits)
            direction = _cusp_field(source, craft, covered & model.windows, axis.hemisphere, model)
            origin = (
                f"the mean field of the {'northern' if axis.hemisphere > 0 else 'southern'} cusp"
            )
        else:
            direction, origin = np.array(axis.direction), "as given"
        _, colatitude_deg, ra_deg = to_spherical(direction)
        note = (
            f"A steady spin about +Z with a period of {craft.spin_period_s:g} s. The axis is at RA "
            f"{ra_deg:.6f} deg, Dec {90 - colatitude_deg:.6f} deg: {origin}. The phase is "
            "arbitrary."
        )
        igrf = model.name if axis.direction is None else "not used"
        provenance = Provenance("modelled: NOT the satellite's real attitude", [], igrf, [note])
        staged = draft.stage(records.data_name(craft.name, "attitude", "modelled", span, ".bc"))
        title = f"{craft.name} attitude, modelled as a nominal spin"
        with furnished(kernels), new_kernel(staged, "CK", title, provenance) as file:
            spin = _steady_spin(craft, direction, ra_deg, span)
            write_pointing(file, spin)
            error_arcsec = stated_arcsec(0.0, [spin])
            at_rest = np.tile([1.0, 0, 0, 0], (len(spin.et), 1)), np.zeros((len(spin.et), 3))
            write_pointing(
                file,
                replace(
                    spin,
                    ck_id=craft.frame_ids["TSB"],
                    parent=spin_frame_parent(craft),
                    quaternions=at_rest[0],
                    rates_rad_s=at_rest[1],
                ),
            )
    warn_of_clock_steps(craft.name, file)
    pieces = [(key, start_et, stop_et) for start_et, stop_et in span]
    draft.add(
        staged,
        "attitude",
        coverage=span - file.lost,
        satellite=craft.name,
        quality="modelled",
        pieces=pieces,
        error_arcsec=error_arcsec,
    )


def _steady_spin(craft: Satellite, direction: FloatArray, ra_deg: float, span: Windows) -> Pointing:
    edges = [np.linspace(a, b, math.ceil((b - a) / _RECORD_S) + 1) for a, b in span]
    et = np.concatenate([edges_et[:-1] for edges_et in edges])
    phase_deg = 360 * np.mod(et, craft.spin_period_s) / craft.spin_period_s
    return Pointing(
        craft.frame_ids["TSCS"],
        segment_name("modelled", f"nominal {craft.spin_period_s:g} s spin"),
        et,
        node_quaternions(np.tile(direction, (len(et), 1)), phase_deg, np.full(len(et), ra_deg)),
        np.tile([0, 0, 2 * np.pi / craft.spin_period_s], (len(et), 1)),
        method="steady",
        stop_et=np.concatenate([edges_et[1:] for edges_et in edges]),
    )


def _cusp_field(
    kernels: KernelSet, craft: Satellite, covered: Windows, hemisphere: float, model: FieldModel
) -> FloatArray:
    """Return the mean field direction over the dayside cusp band."""
    if covered:
        step_s = max(10.0, covered.duration_s / _MOST_SAMPLES)
        et = np.concatenate([np.arange(a, b + 1e-9, step_s).clip(a, b) for a, b in covered])
        states = kernels.state(craft.name, Time.from_et(et), "GEI2000")
        if covered.duration_s < 6 * 3600:
            # So short a span may miss the cusp, so the orbit is carried on as an ellipse.
            after_s = np.arange(0, 6 * 3600, 60.0)
            with furnished(kernels):
                states = np.array([spiceypy.prop2b(EARTH_GM_KM3_S2, states[0], s) for s in after_s])
            et = et[0] + after_s
        sunward, _, north = unit(
            kernels.transform(
                states[:, :3], Time.from_et(et), "GEI2000", "SM", gaps="nan", tolerance_arcsec=1
            )
        ).T
        mlat_deg = hemisphere * np.degrees(np.arcsin(north))
        inside = (mlat_deg > CUSP_MLAT_DEG[0]) & (mlat_deg < CUSP_MLAT_DEG[1]) & (sunward > 0)
        if inside.any():
            return unit(
                unit(inertial_field_nt(kernels, model, et[inside], states[inside, :3])).mean(0)
            )
    raise InputError(
        f"The cusp-field axis needs an orbit of {craft.name} that crosses the dayside cusp. Give "
        f"--ephemeris {craft.name}=FILE, or state the axis: --nominal-spin {craft.name}=RA,DEC."
    )
