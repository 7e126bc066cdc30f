"""The angle between the field and each anode's particles."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracers_frames._common import quaternions
from tracers_frames._common.arrays import Z, angle_between_deg, blank_fill_rows, unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.keywords import formerly
from tracers_frames._common.time.time import Time, as_time, only_where
from tracers_frames._common.types import FloatArray, Gaps
from tracers_frames._common.windows import Windows
from tracers_frames._data.arguments import clean_numbers, clean_rows, read_argument
from tracers_frames._data.containers import unwrap
from tracers_frames._data.description import Description
from tracers_frames._data.quantities import VECTORS
from tracers_frames._data.stated_frames import agreed_frame
from tracers_frames._fields.measured import MeasuredField, check_whole_field
from tracers_frames._kernel_set import KernelSet, attitude_files_of, chain_of, furnished
from tracers_frames._tolerance.transforms import checked_tolerance
from tracers_frames.geometry._particles import assumed_anodes
from tracers_frames.geometry._recorded_attitude import recorded_in_inputs

_SAME_FAN_DEG = 0.01
_SAME_TIME_S = 1e-6
_log = logging.getLogger("tracers_frames")


@formerly(b_nt="field")
def pitch_angles(
    kernels: KernelSet,
    instrument: str,
    times: Any,
    b_nt: ArrayLike | None = None,
    field_frame: str | None = None,
    *,
    b_times: Any = None,
    directions: ArrayLike | None = None,
    anode_angles_deg: ArrayLike | None = None,
    gaps: Gaps = "raise",
    tolerance_arcsec: float | None = None,
) -> FloatArray:
    """Return (..., anodes) degrees between the particles' velocity and the field.

    The field is IGRF, unless the whole measured field is given as (..., 3) `b_nt`, with its
    frame. If it has other times, `b_times` or its own, it is despun and interpolated to `times`.
    Rows in its gaps are NaN, and are counted.

    Outside the cusp, ACI's quaternions come every 10 s, which is too seldom to make an attitude. If
    `tf.from_files` was given that file as `attitude`, its rows there use their own quaternions.

    `directions` are the particles' velocities in TSCS, as (anodes, 3) or (3, anodes), in place of
    the assumed fan. `anode_angles_deg` gives only their angles from +Z, in the assumed plane.

    >>> pitch_deg = geometry.pitch_angles(ks, "TS2_ACE", ["2026-02-03T04:46", "2026-02-03T04:47"])
    >>> pitch_deg.shape
    (2, 21)
    >>> pitch_deg[0, ::5].round(1)
    array([ 27.6,  23.8,  73.2, 122.9, 170.7])
    """
    angles = PitchAngles(kernels, instrument, gaps, tolerance_arcsec, directions, anode_angles_deg)
    if b_nt is None:
        if field_frame is not None or b_times is not None:
            raise InputError("A measured field needs both its vectors and its frame.")
        time = None if times is None else as_time(times)
        angles.use_input_quaternions(time, f"{angles.satellite}_FAC")
        return angles.at(time)
    unwrapped = unwrap(b_nt, b_times, "field")
    with furnished(kernels) as request:
        frame = field_frame or agreed_frame(request, unwrapped.description, None)
        if frame is None:
            raise InputError("A measured field needs both its vectors and its frame.")
        samples = read_argument(unwrapped, VECTORS, b_times, request, frame).samples
    rows, field_time = samples.rows, samples.time
    description = replace(unwrapped.description, source="The field", units=[samples.unit])
    time = field_time if times is None else as_time(times)
    field_time = time if field_time is None else field_time
    is_aligned = time is None or np.array_equal(time.tt2000, as_time(field_time).tt2000)
    if not angles.use_input_quaternions(time, frame) and is_aligned:
        check_whole_field(description, rows, angles.satellite)
        return angles.of(rows, time, frame)
    assert time is not None and field_time is not None
    angles.interpolate(rows, field_time, frame, description)
    result = angles.at(time)
    angles.report_gaps(time.size)
    return result


class PitchAngles:
    """An instrument's anodes and a field, ready for one block of times after another."""

    def __init__(
        self,
        kernels: KernelSet,
        instrument: str,
        gaps: Gaps,
        tolerance_arcsec: float | None = None,
        directions: ArrayLike | None = None,
        anode_angles_deg: ArrayLike | None = None,
    ) -> None:
        self.kernels, self.gaps = kernels, gaps
        self.tolerance_arcsec = checked_tolerance(tolerance_arcsec)
        self.instrument, self.velocities = assumed_anodes(kernels, instrument)
        self.satellite = self.instrument.partition("_")[0]
        if directions is not None or anode_angles_deg is not None:
            self.velocities = self._stated_anodes(directions, anode_angles_deg)
        self._field: MeasuredField | None = None
        self._attitude: Windows | None = None
        self._recorded: tuple[FloatArray, FloatArray] | None = None
        self._needs_every_row = False
        self._source, self._rows_in_gaps, self._rows_without_attitude = "", 0, 0

    def of(self, vectors: Any, time: Any, frame: str) -> FloatArray:
        """Return the angles to a field that is given at these very times."""
        options: dict[str, Any] = {"gaps": self.gaps, "tolerance_arcsec": self.tolerance_arcsec}
        local = self.kernels.transform(vectors, time, frame, self.instrument, **options)
        return angle_between_deg(np.asarray(local)[..., None, :], self.velocities)

    def interpolate(
        self, rows: np.ndarray, time: Time, frame: str, description: Description
    ) -> None:
        """Let `at` use this field in place of IGRF."""
        with furnished(self.kernels, self.gaps) as request:
            series = blank_fill_rows(rows), time, request.catalog.frame(frame)
            self._field = MeasuredField.of(
                request, self.satellite, *series, None, self.tolerance_arcsec, description
            )
        self._source = description.source

    def fill_attitude_gaps(self, recorded: tuple[FloatArray, FloatArray] | None) -> None:
        """Outside the cusp, a file's own quaternions may be too sparse to make an attitude.

        There a row takes the one `recorded` at its very time, or is blank. `recorded` has rising
        ET, and quaternions from TSCS to GEI2000.
        """
        self._recorded = recorded
        self._attitude = chain_of(self.kernels, self.instrument).windows

    def use_input_quaternions(self, time: Time | None, field_frame: str) -> bool:
        """Fill the attitude's gaps from the set's own files, if that helps. Tell whether it did.

        The rows that have no quaternion either are still subject to `gaps`.
        """
        if time is None or not attitude_files_of(self.kernels):
            return False
        covered = chain_of(self.kernels, self.instrument, field_frame).windows.contains(time.et)
        if (covered | time.missing).all():
            return False
        if recorded := recorded_in_inputs(self.kernels, self.satellite):
            self.fill_attitude_gaps(recorded)
            self._needs_every_row = self.gaps == "raise"
        return recorded is not None

    def at(self, times: Any) -> FloatArray:
        if times is None:
            raise InputError("Give the times of the pitch angles.")
        time = as_time(times)
        if self._attitude is None:
            return self._by_kernels(time)
        is_covered = self._attitude.contains(time.et)
        angles_deg = self._by_kernels(only_where(time, is_covered))
        is_lacking = ~is_covered & ~time.missing
        if self._recorded is not None and is_lacking.any():
            et, attitudes = self._recorded
            rows = np.searchsorted(et, time.et - _SAME_TIME_S).clip(max=len(et) - 1)
            is_recorded = is_lacking & (np.abs(et[rows] - time.et) <= _SAME_TIME_S)
            if is_recorded.any():
                chosen = attitudes[rows[is_recorded]]
                angles_deg[is_recorded] = self._by_quaternions(time[is_recorded], chosen)
            is_lacking &= ~is_recorded
        if self._needs_every_row and is_lacking.any():
            self._by_kernels(only_where(time, is_lacking))  # Says what is missing.
        self._rows_without_attitude += int(is_lacking.sum())
        return angles_deg

    def _by_kernels(self, time: Time) -> FloatArray:
        if self._field is None:
            return self.of(Z, time, f"{self.satellite}_FAC")
        field = self._inertial_field(time)
        return self.of(field, only_where(time, ~np.isnan(field[..., 0])), "J2000")

    def _by_quaternions(self, time: Time, attitudes: FloatArray) -> FloatArray:
        in_body = quaternions.in_body_axes(attitudes, self._inertial_field(time))
        return self.of(in_body, None, f"{self.satellite}_TSCS")

    def _inertial_field(self, time: Time) -> FloatArray:
        if self._field is None:
            frames = f"{self.satellite}_FAC", "J2000"
            return np.asarray(self.kernels.transform(Z, time, *frames, gaps=self.gaps))
        with furnished(self.kernels, self.gaps) as request:
            inertial = request.catalog.frame("J2000")
            field = self._field.at(request, time, inertial, self.tolerance_arcsec)
        self._rows_in_gaps += int((np.isnan(field[..., 0]) & ~time.missing).sum())
        return field

    def require_overlap(self, span: Windows) -> None:
        if self.gaps == "raise" and not span & self._field_span():
            raise InputError(
                f"{self._source} covers {describe_windows(self._field_span())}, but the times are "
                f"from {describe_windows(span)}. Give the field of those times."
            )

    def report_gaps(self, rows: int) -> None:
        if self._rows_without_attitude:
            _log.warning(
                "blanked %d of %d rows, which have no usable quaternion of their own and lie in "
                "gaps of the attitude. To have them, give --attitude a file that covers them.",
                *(self._rows_without_attitude, rows),
            )
        if self._rows_in_gaps:
            _log.warning(
                "blanked %d of %d rows, in the gaps of the field or beyond its ends. %s covers %s.",
                *(self._rows_in_gaps, rows, self._source, describe_windows(self._field_span())),
            )

    def _field_span(self) -> Windows:
        assert self._field is not None
        et = self._field.et[~np.isnan(self._field.values_nt[:, 0])]
        return Windows(et[[0, -1]] if et.size else [])

    def _stated_anodes(self, directions: Any, angles_deg: Any) -> FloatArray:
        body = f"{self.satellite}_TSCS"
        assumed = self.kernels.transform(self.velocities, None, self.instrument, body)
        if directions is None:
            stated = _in_plane_of(assumed, angles_deg)
        elif angles_deg is None:
            stated = _unit_rows(directions)
        else:
            raise InputError("Give directions or anode_angles_deg, not both.")
        if blank := int(np.isnan(stated[:, 0]).sum()):
            _log.warning("%d of %d anodes have no direction, and are blank.", blank, len(stated))
        if len(stated) != len(assumed):
            _log.warning(
                "%d anodes are given and used, but %s has %d.",
                *(len(stated), self.instrument, len(assumed)),
            )
        elif (apart_deg := np.nan_to_num(angle_between_deg(stated, assumed))).max() > _SAME_FAN_DEG:
            _log.warning(
                "The given anodes of %s differ from our assumed fan by up to %.2f deg, at anode "
                "%d. The given ones are used.",
                *(self.instrument, apart_deg.max(), apart_deg.argmax()),
            )
        return np.asarray(self.kernels.transform(stated, None, body, self.instrument))


def _unit_rows(directions: Any) -> FloatArray:
    shape = np.shape(directions)
    if len(shape) != 2 or 3 not in shape or 0 in shape:
        raise InputError(f"The directions must have shape (anodes, 3) or (3, anodes), not {shape}.")
    rows = directions if shape[1] == 3 else np.transpose(directions)
    return unit(clean_rows(rows, what="directions"))


def _in_plane_of(fan: FloatArray, angles_deg: Any) -> FloatArray:
    """Return unit vectors at angles from +Z, which grow as those of the fan do."""
    angles = np.radians(clean_numbers(angles_deg, "deg", "anode angles"))
    if angles.ndim != 1 or not angles.size:
        raise InputError(f"Give one angle for each anode, not an array of shape {angles.shape}.")
    toward = unit(np.cross(np.cross(fan[:-1], fan[1:]).sum(axis=0), Z))
    return np.outer(np.cos(angles), Z) + np.outer(np.sin(angles), toward)
