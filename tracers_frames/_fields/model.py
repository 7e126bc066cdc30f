"""The tree's IGRF at a satellite, and a measured field less that."""

from dataclasses import replace

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import CoverageError
from tracers_frames._common.intervals import to_intervals
from tracers_frames._common.time.time import Time, broadcast_to, et_to_text, only_where, to_et
from tracers_frames._common.types import FloatArray
from tracers_frames._exact.coverage import Request
from tracers_frames._igrf.model import FieldModel, load_field_model
from tracers_frames._spice.frame_info import EARTH, FrameInfo, find_body
from tracers_frames._spice.links import Chain
from tracers_frames._tolerance import jobs, transforms
from tracers_frames._tolerance.approximate import Job, approximate
from tracers_frames._tolerance.compose import Composer
from tracers_frames._tolerance.program import Node, Output

# The knots' own positions, to 3 cm.
_KNOT_TOLERANCE_ARCSEC = 1e-3


def model_of(request: Request) -> FieldModel:
    return load_field_model(request.catalog.load_list.field_model)


def model_et(request: Request, et: FloatArray) -> FloatArray:
    """Apply the gap rule to the times that the model does not cover."""
    model = model_of(request)
    outside = ~model.windows.contains(et) & ~np.isnan(et)
    if outside.any() and request.gaps == "raise":
        first, last = (et_to_text(end)[:10] for end in model.windows.ends)
        raise CoverageError(
            f"{model.name} has no field for {outside.sum()} of {et.size} rows, first at "
            f"{et_to_text(et[outside][0])} UTC. It covers {first} to {last}. Build a tree with a "
            'newer model (--igrf FILE), or pass gaps="fill" (--gaps fill).',
            *(
                "IGRF",
                [model.name],
                outside,
                to_intervals(model.windows, request.catalog.leap_seconds),
            ),
        )
    return np.where(outside, np.nan, et)


def geo_field_nt(request: Request, geo_km: FloatArray, et: FloatArray) -> FloatArray:
    et = model_et(request, np.where(np.isnan(geo_km[..., 0]), np.nan, et))
    return model_of(request).field_nt(geo_km.reshape(-1, 3), et.reshape(-1)).reshape(geo_km.shape)


def orbit_chain(request: Request, satellite: str) -> Chain:
    """Return what the field at a satellite rests on."""
    catalog = request.catalog
    geo = catalog.frame("GEO")
    chain = catalog.chains.position(find_body(satellite), EARTH, geo) & catalog.chains.to_inertial(
        geo
    )
    return chain & Chain(model_of(request).windows)


def satellite_field_nt(
    request: Request,
    satellite: str,
    time: Time,
    frame: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    if not tolerance_arcsec or time.size < transforms.FEWEST_ROWS_TO_APPROXIMATE:
        return _exact_field_nt(request, satellite, time, frame)

    def outputs(composer: Composer) -> list[Output]:
        (field,) = composer.from_inertial(frame, (_field_node(request, satellite, composer),))
        return [Output(field, (field, field))]

    chain = orbit_chain(request, satellite) & request.catalog.chains.to_inertial(frame)
    job = Job(
        f"The field at {satellite}",
        chain,
        3,
        outputs,
        lambda request, _, times: _exact_field_nt(request, satellite, times, frame),
    )
    return approximate(request, job, None, time, tolerance_arcsec).reshape(*time.shape, 3)


def residual_nt(
    request: Request,
    rows_nt: np.ndarray,
    time: Time,
    source: FrameInfo,
    target: FrameInfo,
    tolerance_arcsec: float | None,
    *,
    satellite: str,
) -> FloatArray:
    """Return the rows less the model. A tolerance is an angle of the whole field."""
    shape = broadcast_rows(rows_nt.shape, time.shape)
    rows_nt, time = np.broadcast_to(rows_nt, (*shape, 3)), broadcast_to(time, shape)

    def exact(request: Request, rows: np.ndarray, times: Time) -> FloatArray:
        turned = transforms.rotate(request, rows, times, source, target)
        return turned - _exact_field_nt(
            request, satellite, only_where(times, ~np.isnan(turned[..., 0])), target
        )

    if not tolerance_arcsec or time.size < transforms.FEWEST_ROWS_TO_APPROXIMATE:
        return exact(request, blank_fill_rows(rows_nt), time)

    def outputs(composer: Composer) -> list[Output]:
        given, field = jobs.inputs(composer, 1), _field_node(request, satellite, composer)
        left = composer.add(composer.to_inertial(source, given), (field,), -1)
        return [Output(composer.from_inertial(target, left)[0], (given[0], field))]

    chains = request.catalog.chains
    chain = (
        orbit_chain(request, satellite) & chains.to_inertial(source) & chains.to_inertial(target)
    )
    job = Job(f"{source.name} to {target.name}", chain, 3, outputs, exact)
    return approximate(request, job, rows_nt.reshape(-1, 3), time, tolerance_arcsec).reshape(
        *shape, 3
    )


def _exact_field_nt(
    request: Request,
    satellite: str,
    time: Time,
    frame: FrameInfo,
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    geo = request.catalog.frame("GEO")
    geo_km = transforms.locate(
        request, time, find_body(satellite), EARTH, geo, False, tolerance_arcsec
    )
    field_nt = geo_field_nt(request, geo_km, to_et(time, request.catalog.leap_seconds))
    return transforms.rotate(request, field_nt, time, geo, frame, tolerance_arcsec)


def _field_node(request: Request, satellite: str, composer: Composer) -> Node:
    # The knots reach past the caller's times, of which alone the caller should hear.
    knots = replace(request, gaps="nan", is_quiet=True)
    geo, inertial = map(request.catalog.frame, ("GEO", "J2000"))
    position = composer.from_inertial(
        geo, composer.offset(find_body(satellite), EARTH, rates=False)
    )

    def call(et: FloatArray) -> FloatArray:
        return _exact_field_nt(knots, satellite, Time.from_et(et), inertial, _KNOT_TOLERANCE_ARCSEC)

    return composer.sampled_vector(
        ("field", satellite), call, position, model_of(request).epochs_et
    )
