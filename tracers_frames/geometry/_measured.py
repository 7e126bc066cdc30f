"""From a spinning sensor's vectors to what a scientist plots."""

from dataclasses import replace
from typing import Any

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.keywords import formerly
from tracers_frames._common.types import Gaps
from tracers_frames._data.arguments import Argument, read_argument
from tracers_frames._data.blanks import report_blanks
from tracers_frames._data.containers import unwrap
from tracers_frames._data.lazy import lazily
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames._data.quantities import ELECTRIC_MV_M, FIELD_NT
from tracers_frames._data.stated_frames import agreed_frame, frame_pair, frames_stated
from tracers_frames._exact.coverage import Request
from tracers_frames._fields import derivations
from tracers_frames._fields.derivations import DEFAULT_MIN_ANGLE_DEG, NO_FIELD, Derivation
from tracers_frames._fields.measured import MeasuredField, as_read_in_nt, residual_label
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._tolerance.transforms import checked_tolerance


def delta_b(
    kernels: KernelSet,
    b_nt: Any,
    times: Any,
    from_frame: str,
    to_frame: str,
    *,
    satellite: str | None = None,
    offset_nt: Any = None,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
    fill: float | None = None,
    keep_out_of_range: bool = False,
    lazy: bool = False,
) -> Any:
    """Return the (..., 3) measured field minus IGRF at the satellite, in `to_frame`.

    The result is in nT, or in the unit that the data states. `offset_nt`, as `align` finds it, is
    subtracted in `from_frame` first. A tolerance of 1 arcsec is 0.2 nT in the cusp.

    Here a sensor reads IGRF and a disturbance of (10, 200, -5) nT in field-aligned axes:

    >>> time = "2026-02-03T04:46"
    >>> b_nt = geometry.igrf_field(ks, ks.position("TS2", time, "GEO"), time, "GEO", "TS2_MAG")
    >>> b_nt += ks.transform([10.0, 200.0, -5.0], time, "TS2_FAC", "TS2_MAG")
    >>> geometry.delta_b(ks, b_nt, time, "TS2_MAG", "TS2_FAC").round(1)
    array([ 10., 200.,  -5.])
    """
    if lazy:
        return lazily(delta_b, locals(), {"b_nt": "field"})
    derivation = derivations.Residual(offset_nt=derivations.checked_offset(offset_nt))
    blanking = {"fill": fill, "keep_out_of_range": keep_out_of_range}
    with furnished(kernels, gaps) as request:
        data = _read(request, derivation, b_nt, times, from_frame, to_frame, satellite, blanking)
        return _derive(request, derivation, data, to_frame, tolerance_arcsec)


@formerly(field_frame="b_frame")
def electric_field(
    kernels: KernelSet,
    e_mv_m: Any,
    times: Any,
    from_frame: str,
    to_frame: str,
    b_nt: Any = None,
    *,
    b_times: Any = None,
    field_frame: str | None = None,
    two_axis: bool | None = None,
    corrected: bool = False,
    min_angle_deg: float = DEFAULT_MIN_ANGLE_DEG,
    satellite: str | None = None,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
    fill: float | None = None,
    keep_out_of_range: bool = False,
    lazy: bool = False,
) -> Any:
    """Return the (..., 3) electric field in the frame that turns with Earth: E' - v x B.

    The result is in mV/m, or in the unit that the data states. v is the velocity as seen in GEO:
    the inertial one would leave about 7 mV/m in the cusp, which is as large as the signal.
    B is IGRF, or else `b_nt`: in `from_frame` at `times`, unless it or `field_frame` and `b_times`
    say otherwise. With (..., 2) input or `two_axis`, Z follows from E . B = 0, and rows where B is
    within `min_angle_deg` of the XY plane are blanked and counted.

    `corrected` says that the data holds no v x B, so none is removed. Labelled results of this
    function say so themselves. You are warned if the values show otherwise.

    A reading of zero leaves -v x B, which shows the size of the correction in the cusp:

    >>> e_mv_m = geometry.electric_field(ks, [0.0, 0, 0], "2026-02-03T04:46", "TS2_EFI", "TS2_NEC")
    >>> e_mv_m.round(1)
    array([344. ,   4.7, -17.8])
    """
    if lazy:
        return lazily(electric_field, locals(), {"e_mv_m": "electric field"}, has_field=True)
    derivation = derivations.Electric(
        two_axis=two_axis, corrected=corrected, min_angle_deg=min_angle_deg
    )
    blanking = {"fill": fill, "keep_out_of_range": keep_out_of_range}
    with furnished(kernels, gaps) as request:
        data = _read(request, derivation, e_mv_m, times, from_frame, to_frame, satellite, blanking)
        if b_nt is not None:
            derivation.measured = _measured(
                request,
                derivation,
                data,
                b_nt,
                b_times,
                field_frame,
                None,
                tolerance_arcsec,
                blanking,
            )
        return _derive(request, derivation, data, to_frame, tolerance_arcsec)


@formerly(field_frame="b_frame")
def field_aligned(
    kernels: KernelSet,
    vectors: Any,
    times: Any,
    from_frame: str,
    like: str,
    b_nt: Any,
    b_times: Any = None,
    window_s: float | None = None,
    *,
    field_frame: str | None = None,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
    fill: float | None = None,
    keep_out_of_range: bool = False,
    lazy: bool = False,
) -> Any:
    """Return (..., 3) vectors in the axes of `like` (TS#_FAC, FVC or TFS), with Z along `b_nt`.

    The field is in `from_frame` at `times`, unless it or `field_frame` and `b_times` say otherwise.
    It is despun, averaged over a centred `window_s`, and interpolated, but never across a gap. With
    `lazy`, the window reaches across chunks. To match the chunks of a field that has other times,
    any lazy times are read once, in this call.

    The other axes come from the frame kernel, so any two-vector frame on +Z of TS#_FIELD serves as
    `like`, unless it has aberration, a near point, an angular constant or a frozen epoch.

    The result has the vectors' unit. The field itself comes out along Z:

    >>> rows = np.loadtxt("field.csv", str, delimiter=",", skiprows=2)
    >>> b_nt, times = rows[:, 1:].astype(float), rows[:, 0]
    >>> aligned_nt = geometry.field_aligned(ks, b_nt, times, "TS2_MAG", "TS2_FAC", b_nt)
    >>> abs(aligned_nt[300]).round()
    array([    0.,     0., 29976.])
    """
    if lazy:
        return lazily(field_aligned, locals(), {"vectors": "vectors"}, has_field=True)
    derivation = derivations.FieldAligned()
    blanking = {"fill": fill, "keep_out_of_range": keep_out_of_range}
    with furnished(kernels, gaps) as request:
        data = _read(request, derivation, vectors, times, from_frame, like, None, blanking)
        derivation.measured = _measured(
            request,
            derivation,
            data,
            b_nt,
            b_times,
            field_frame,
            window_s,
            tolerance_arcsec,
            blanking,
        )
        return _derive(request, derivation, data, like, tolerance_arcsec)


def drift(e_mv_m: Any, b_nt: Any, *, lazy: bool = False) -> Any:
    """Return E x B / B^2 in km/s, for (..., 3) fields in one frame at the same times.

    E is in mV/m and B in nT, unless the data states its own units.

    >>> geometry.drift([40.0, 0, 0], [0, 0, 40000.0])
    array([ 0., -1.,  0.])
    """
    if lazy:
        return lazily(drift, locals(), {"e_mv_m": "electric field", "b_nt": "field"})
    electric, magnetic = read_argument(e_mv_m, ELECTRIC_MV_M), read_argument(b_nt, FIELD_NT)
    frames = {
        frame
        for argument in (electric, magnetic)
        for frame in frames_stated(argument.rules.description)
    }
    frames -= {without_satellite(frame) for frame in frames if satellite_in(frame)}
    if label := residual_label(magnetic.rules.description):
        raise InputError(f"{label} is a residual. The drift needs the whole field.")
    if len(frames) > 1:
        raise InputError(
            f"The fields are in {' and '.join(sorted(frames))}. Bring them into one frame."
        )
    clocks = [
        argument.samples.time
        for argument in (electric, magnetic)
        if argument.samples.time is not None
    ]
    if len(clocks) == 2 and not np.array_equal(clocks[0].tt2000, clocks[1].tt2000):
        raise InputError("The two fields have different times. Interpolate one to the other's.")
    e_rows, b_rows = (blank_fill_rows(argument.samples.rows) for argument in (electric, magnetic))
    broadcast_rows(e_rows.shape, b_rows.shape[:-1])
    result = derivations.drift_km_s(e_rows, b_rows)
    if zeros := int(np.count_nonzero(np.isnan(result[..., 0]) & ~b_rows.any(axis=-1))):
        report_blanks("The drift", {NO_FIELD: zeros}, result[..., 0].size)
    stated = (f for each in (electric, magnetic) for f in each.rules.description.frames.values())
    return electric.derived(result, next(stated, ""), "drift_v", "km/s")


def _read(
    request: Request,
    derivation: Derivation,
    values: Any,
    times: Any,
    from_frame: str,
    to_frame: str,
    satellite: str | None,
    blanking: dict[str, Any],
) -> Argument:
    source, target = (each.name for each in frame_pair(request, from_frame, to_frame, satellite))
    derivation.satellite = derivations.satellite_of(satellite, source, target)
    unwrapped = unwrap(values, times)
    derivation.description = unwrapped.description
    quantity = derivation.quantity(unwrapped.values.shape[-1] if unwrapped.values.ndim else 0)
    data = read_argument(unwrapped, quantity, times, request, source, **blanking)
    if data.samples.time is None:
        raise InputError(f"Give the times of the {quantity.what}.")
    return data


def _measured(
    request: Request,
    derivation: Derivation,
    data: Argument,
    b_nt: Any,
    b_times: Any,
    field_frame: str | None,
    window_s: float | None,
    tolerance_arcsec: float | None,
    blanking: dict[str, Any],
) -> MeasuredField:
    unwrapped = unwrap(b_nt, b_times, "field")
    described = replace(unwrapped.description, satellite=derivation.satellite)
    frame = field_frame or agreed_frame(request, described, None) or data.samples.frame
    samples = read_argument(unwrapped, FIELD_NT, b_times, request, frame, **blanking).samples
    time = data.samples.time if samples.time is None else samples.time
    assert time is not None and frame is not None
    tolerance = checked_tolerance(tolerance_arcsec)
    return MeasuredField.of(
        request,
        derivation.satellite,
        samples.rows,
        time,
        request.catalog.frame(frame),
        window_s,
        tolerance and tolerance / 4,
        replace(as_read_in_nt(unwrapped.description), source="The field"),
        needs_strength=isinstance(derivation, derivations.Electric),
    )


def _derive(
    request: Request,
    derivation: Derivation,
    data: Argument,
    to_frame: str,
    tolerance_arcsec: float | None,
) -> Any:
    samples = data.samples
    assert samples.time is not None and samples.frame is not None
    source, target = frame_pair(request, samples.frame, to_frame, derivation.satellite)
    result = derivation(
        request, samples.rows, samples.time, source, target, checked_tolerance(tolerance_arcsec)
    )
    report_blanks(data.rules.description.source, derivation.blanks, result[..., 0].size)
    stem, unit = derivation.result
    label = derivation.frame_label(target.name)
    return data.derived(result, label, stem, unit) if stem else data.answer(result, label)
