"""Residual fields, corotating electric fields, drifts and field-aligned components."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracers_frames._common.arrays import (
    Z,
    apply,
    blank_fill_rows,
    broadcast_rows,
    dot,
    triad,
    unit,
)
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.label import parse_name
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.time import Time, broadcast_to, only_where
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.arguments import clean_rows
from tracers_frames._data.description import Description
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import (
    ELECTRIC_MV_M,
    FIELD_NT,
    TWO_AXES_MV_M,
    VECTORS,
    Quantity,
)
from tracers_frames._exact.coverage import Request
from tracers_frames._fields import model
from tracers_frames._fields.measured import MeasuredField, residual_label
from tracers_frames._spice.frame_info import EARTH, FrameClass, FrameInfo, find_body, named_in
from tracers_frames._tolerance import transforms

NO_FIELD, PARALLEL = "without a magnetic field", "where the field is parallel to the second axis"
DEFAULT_MIN_ANGLE_DEG = 15.0
_MV_M_PER_KM_S_NT, _KM_S_PER_MV_M_NT = 1e-3, 1e3
_POSITION, _VELOCITY = "OBSERVER_TARGET_POSITION", "OBSERVER_TARGET_VELOCITY"
_SPICE_ANGLE_SEP_TOL_RAD = 1e-3
# The titles of our own results.
_RESIDUAL_TITLE, _COROTATING_TITLE = (
    "minus igrf",
    "electric field in the frame that turns with earth",
)
# Where v x B is weaker than this, the ionosphere's own field could hide it or pass for it.
_TELLING_MV_M, _DECISIVE_MV_M = 20.0, 150.0
_log = logging.getLogger("tracers_frames")


def satellite_of(given: str | None, *frames: str | None) -> str:
    named = {satellite for frame in frames if frame and (satellite := satellite_in(frame))}
    if given is None and len(named) == 1:
        return named.pop()
    if given is None or (named and satellite_name(given) not in named):
        problem = f"{given} is not the satellite of" if given else "No one satellite follows from"
        raise InputError(
            f"{problem} {' and '.join(filter(None, frames))}. Name the one that measured this: "
            'satellite="TS2" (--satellite TS2).'
        )
    return satellite_name(given)


def checked_offset(offset_nt: Any) -> FloatArray | None:
    offset = None if offset_nt is None else clean_rows(offset_nt, what="offset", unit="nT")
    if offset is not None and (offset.shape != (3,) or np.isnan(offset).any()):
        raise InputError(f"The offset must be three numbers in nT, not {offset_nt}.")
    return offset


def drift_km_s(e_mv_m: FloatArray, b_nt: FloatArray) -> FloatArray:
    squares = dot(b_nt, b_nt)[..., None]
    return _KM_S_PER_MV_M_NT * np.cross(e_mv_m, b_nt) / np.where(squares > 0, squares, np.nan)


@dataclass(kw_only=True)
class Derivation:
    """`blanks` counts, by cause, the rows that are NaN although the kernels cover them."""

    satellite: str = ""
    measured: MeasuredField | None = None
    field_source: str = "a measured field"
    blanks: Counter[str] = field(default_factory=Counter, init=False)
    description: Description = field(default_factory=Description, init=False)
    _has_looked: bool = field(default=False, init=False)

    def quantity(self, width: int) -> Quantity:
        return VECTORS

    @property
    def result(self) -> tuple[str, str]:
        """The stem of the result's names and its unit; both "" where they are the input's."""
        return "", ""

    def frame_label(self, target: str) -> str:
        return target

    def sentence(self, model_name: str) -> str:
        raise NotImplementedError

    def __call__(
        self,
        request: Request,
        rows: np.ndarray,
        time: Time,
        source: FrameInfo,
        target: FrameInfo,
        tolerance_arcsec: float | None,
    ) -> FloatArray:
        raise NotImplementedError

    def _is_titled(self, title: str) -> bool:
        return any(title in text.lower() for text in self.description.prose)

    def _count(self, cause: str, is_blanked: BoolArray) -> None:
        self.blanks += Counter({cause: int(np.count_nonzero(is_blanked))})

    def _field_nt(
        self, request: Request, time: Time, frame: FrameInfo, tolerance_arcsec: float | None
    ) -> FloatArray:
        if self.measured is None:
            return model.satellite_field_nt(request, self.satellite, time, frame, tolerance_arcsec)
        return self.measured.at(request, time, frame, tolerance_arcsec)


@dataclass(kw_only=True)
class Residual(Derivation):
    offset_nt: FloatArray | None = None

    def quantity(self, width: int) -> Quantity:
        return FIELD_NT

    @property
    def result(self) -> tuple[str, str]:
        return "delta_b", "nT"

    def sentence(self, model_name: str) -> str:
        offset = "" if self.offset_nt is None else f" and an offset of {self.offset_nt.tolist()} nT"
        return (
            f"The measured field minus {model_name} (internal field) at {self.satellite}{offset}, "
            "in nT."
        )

    def __call__(
        self,
        request: Request,
        rows: np.ndarray,
        time: Time,
        source: FrameInfo,
        target: FrameInfo,
        tolerance_arcsec: float | None,
    ) -> FloatArray:
        rows = rows if self.offset_nt is None else rows - self.offset_nt
        result = model.residual_nt(
            request, rows, time, source, target, tolerance_arcsec, satellite=self.satellite
        )
        sample = np.linalg.norm(result.reshape(-1, 3)[:: 1 + result.size // 3000], axis=1)
        if not self._has_looked and len(sample := sample[~np.isnan(sample)]):
            self._has_looked = True
            given = blank_fill_rows(rows.reshape(-1, 3)[:: 1 + result.size // 3000])
            given_nt = np.nanmedian(np.linalg.norm(given, axis=1))
            is_named = residual_label(self.description) or self._is_titled(_RESIDUAL_TITLE)
            if is_named and given_nt < np.median(sample):
                raise InputError(
                    f"{self.description.source} is a field less IGRF already, by its names and its "
                    "size. Leave out --subtract-igrf (in Python, use transform), or choose the "
                    "whole field."
                )
            if np.median(sample) > 5000:
                _log.warning(
                    "the data is %.3g nT from IGRF. Is it the whole field, in nT and in %s? "
                    "`tracers-frames identify` can tell. If IGRF is out already, do not subtract "
                    "it again.",
                    *(np.median(sample), source.name),
                )
        return result


@dataclass(kw_only=True)
class Electric(Derivation):
    """`two_axis` is None to go by the number of components. `corrected` data holds no v x B."""

    corrected: bool = False
    two_axis: bool | None = None
    min_angle_deg: float = DEFAULT_MIN_ANGLE_DEG
    gives_drift: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.min_angle_deg < 90:
            raise InputError(
                f"The least angle must be between 0 and 90 deg, not {self.min_angle_deg}."
            )

    def quantity(self, width: int) -> Quantity:
        if width == 2 and self.two_axis is False:
            raise InputError(
                "The electric field has two components, so it cannot be read as three."
            )
        self.two_axis = True if width == 2 else self.two_axis
        return TWO_AXES_MV_M if self.two_axis else ELECTRIC_MV_M

    @property
    def result(self) -> tuple[str, str]:
        return ("drift_v", "km/s") if self.gives_drift else ("e_corotating_", "mV/m")

    def sentence(self, model_name: str) -> str:
        b_source = self.field_source if self.measured else model_name
        text = (
            f"E in mV/m is taken to hold no v x B, so none is removed. B is from {b_source}."
            if self._is_corrected
            else f"E = E' - v x B in mV/m, with v the velocity of {self.satellite} as seen in GEO "
            f"and B from {b_source}."
        )
        if self.two_axis:
            text += f" Ez is from E . B = 0, if B is {self.min_angle_deg:g} deg or more from XY."
        return f"The drift E x B / B^2 in km/s. {text}" if self.gives_drift else text

    def __call__(
        self,
        request: Request,
        rows: np.ndarray,
        time: Time,
        source: FrameInfo,
        target: FrameInfo,
        tolerance_arcsec: float | None,
    ) -> FloatArray:
        e_mv_m, time = _timed(rows, time)
        self._require_a_third_axis(e_mv_m)
        # The velocity and the field are each turned twice at most.
        share, geo = tolerance_arcsec and tolerance_arcsec / 4, request.catalog.frame("GEO")
        state = transforms.locate(request, time, find_body(self.satellite), EARTH, geo, True, share)
        velocity = transforms.rotate(request, state[..., 3:], time, geo, source, share)
        b_nt = self._field_nt(request, time, source, share)
        self._count(NO_FIELD, np.isnan(b_nt[..., 0]) & ~np.isnan(velocity[..., 0]))
        width = e_mv_m.shape[-1]
        motional_mv_m = _MV_M_PER_KM_S_NT * np.cross(velocity, b_nt)[..., :width]
        self._check_motional_share(e_mv_m, motional_mv_m)
        e_mv_m = e_mv_m - (0 if self._is_corrected else 1) * motional_mv_m
        if width == 2:
            is_flat = np.abs(unit(b_nt)[..., 2]) < np.sin(np.radians(self.min_angle_deg))
            cause = f"where B is within {self.min_angle_deg:g} deg of the sensor's XY plane"
            self._count(cause, is_flat & ~np.isnan(e_mv_m[..., 0]))
            e_z_mv_m = -dot(e_mv_m, b_nt[..., :2]) / np.where(is_flat, np.nan, b_nt[..., 2])
            e_mv_m = np.concatenate([e_mv_m, e_z_mv_m[..., None]], axis=-1)
        result = drift_km_s(e_mv_m, b_nt) if self.gives_drift else e_mv_m
        return transforms.rotate(request, result, time, source, target, share)

    @property
    def _is_corrected(self) -> bool:
        names = (self.description.name, *self.description.labels)
        is_named = any("corotating" in parse_name(name).stem for name in names)
        return self.corrected or is_named or self._is_titled(_COROTATING_TITLE)

    def _check_motional_share(self, e_mv_m: FloatArray, motional_mv_m: FloatArray) -> None:
        """A raw field holds v x B once, and a corrected one not at all."""
        step = 1 + e_mv_m.size // 6000
        given, motional = (
            rows.reshape(-1, rows.shape[-1])[::step] for rows in (e_mv_m, motional_mv_m)
        )
        sizes_mv_m = np.linalg.norm(motional + 0 * given, axis=1)
        telling = sizes_mv_m > max(_TELLING_MV_M, np.fmax.reduce(sizes_mv_m, initial=0.0) / 2)
        if self._has_looked or not telling.any():
            return
        share = np.median(dot(given, motional)[telling] / sizes_mv_m[telling] ** 2)
        size_mv_m = np.median(sizes_mv_m[telling])
        limit = 0.5 if size_mv_m > _DECISIVE_MV_M else 0.75
        if self._is_corrected and abs(share) > limit:
            remedy = "Leave out --corrected (corrected=True)" if self.corrected else "Rename it"
            text = (
                f"is taken as corrected, but holds {share:.2f} times v x B, which is "
                f"{size_mv_m:.0f} mV/m here. {remedy} if it is the raw field."
            )
        elif not self._is_corrected and share < 1 - limit:
            text = (
                f"seems to hold no v x B, so removing that adds a false {size_mv_m:.0f} mV/m. If "
                "it is corrected already, or a wave field, pass --corrected (corrected=True)."
            )
        else:
            return
        self._has_looked = True
        _log.warning("%s %s", self.description.source, text)

    def _require_a_third_axis(self, e_mv_m: FloatArray) -> None:
        rows = e_mv_m[~np.isnan(e_mv_m[..., 0])]
        if (
            self.two_axis is None
            and len(rows) > 1
            and not rows[:, 2].any()
            and np.ptp(rows[:, :2], axis=0).any()
        ):
            raise InputError(
                "The electric field's Z is zero throughout, as if it were not measured. Pass "
                "two_axis=True (--two-axis) to take it from E . B = 0, or False (--three-axis)."
            )


@dataclass(kw_only=True)
class FieldAligned(Derivation):
    """The target's two-vector definition in the FK, with a measured field for the model's."""

    def frame_label(self, target: str) -> str:
        return f"{target}_MEASURED"

    def sentence(self, model_name: str) -> str:
        return f"The axes follow the despun field of {self.field_source}, in place of {model_name}."

    def __call__(
        self,
        request: Request,
        rows: np.ndarray,
        time: Time,
        source: FrameInfo,
        target: FrameInfo,
        tolerance_arcsec: float | None,
    ) -> FloatArray:
        field_role, other_role = self._roles(target)
        rows, time = _timed(rows, time)
        share, inertial = tolerance_arcsec and tolerance_arcsec / 4, request.catalog.frame("J2000")
        # Near a dip pole, any error of the two defining vectors is magnified without limit.
        fine = share and min(share, 1e-3)
        other = _defining_vector(request, target, other_role, time, fine)
        vectors = transforms.rotate(request, rows, time, source, inertial, share)
        b_nt = self._field_nt(request, time, inertial, fine)
        least_rad = (target.keyword("ANGLE_SEP_TOL") or [_SPICE_ANGLE_SEP_TOL_RAD])[0]
        is_usable = ~np.isnan(other[..., 0] + vectors[..., 0].real)
        is_parallel = np.linalg.norm(np.cross(unit(b_nt), unit(other)), axis=-1) < np.sin(least_rad)
        self._count(NO_FIELD, is_usable & np.isnan(b_nt[..., 0]))
        self._count(PARALLEL, is_usable & is_parallel)
        defining = {field_role: b_nt, other_role: other}
        # Both triads have the primary vector along their Z, and the secondary toward their X.
        aligned = apply(triad(defining["PRI"], defining["SEC"]), vectors)
        return np.where(is_parallel[..., None], np.nan, aligned @ _defining_axes(target))

    def _roles(self, frame: FrameInfo) -> tuple[str, str]:
        """Return which of PRI and SEC is the model field's direction, and then the other."""
        field_frame = f"{self.satellite}_FIELD"
        if frame.frame_class == FrameClass.DYNAMIC and frame.word("FAMILY") == "TWO-VECTOR":
            if frame.keyword("FREEZE_EPOCH"):
                raise _cannot_follow(frame, "FREEZE_EPOCH")
            for role, other in (("PRI", "SEC"), ("SEC", "PRI")):
                if (
                    frame.word(f"{role}_VECTOR_DEF") == "CONSTANT"
                    and named_in(frame, f"{role}_FRAME").name == field_frame
                    and np.array_equal(unit(_constant_vector(frame, role)), Z)
                ):
                    return role, other
        raise InputError(
            f"Field-aligned axes are like TS#_FAC, TS#_FVC or TS#_TFS, not {frame.name}: the "
            f"loaded FK must define a two-vector frame with one vector along +Z of {field_frame}."
        )


def _defining_vector(
    request: Request, frame: FrameInfo, role: str, time: Time, tolerance_arcsec: float | None
) -> FloatArray:
    """Return a two-vector frame's PRI or SEC vector in J2000."""
    kind, inertial = frame.word(f"{role}_VECTOR_DEF"), request.catalog.frame("J2000")
    if kind not in (_POSITION, _VELOCITY, "CONSTANT"):
        raise _cannot_follow(frame, f"{role}_VECTOR_DEF")
    if frame.word(f"{role}_ABCORR") not in ("", "NONE"):
        raise _cannot_follow(frame, f"{role}_ABCORR")
    within = inertial if kind == _POSITION else named_in(frame, f"{role}_FRAME")
    if kind == "CONSTANT":
        vector = _constant_vector(frame, role)
    else:
        items = f"{role}_TARGET", f"{role}_OBSERVER"
        for item in items:
            if not frame.word(item):
                raise _cannot_follow(frame, item)
        body, observer = (find_body(frame.word(item)) for item in items)
        vector = transforms.locate(
            request, time, body, observer, within, kind == _VELOCITY, tolerance_arcsec
        )[..., -3:]
    return transforms.rotate(request, vector, time, within, inertial, tolerance_arcsec)


def _constant_vector(frame: FrameInfo, role: str) -> FloatArray:
    if frame.word(f"{role}_SPEC") != "RECTANGULAR":
        raise _cannot_follow(frame, f"{role}_SPEC")
    vector = np.array(frame.keyword(f"{role}_VECTOR"))
    if vector.shape != (3,) or vector.dtype.kind != "f" or not vector.any():
        raise _cannot_follow(frame, f"{role}_VECTOR")
    return vector


def _defining_axes(frame: FrameInfo) -> FloatArray:
    """Return the `triad` of the primary and secondary axes, in the frame itself."""
    axes: dict[str, FloatArray] = {}
    for item in ("PRI_AXIS", "SEC_AXIS"):
        named = re.fullmatch(r"([+-]?) *([XYZ])", frame.word(item))
        if not named or named[2] in axes:
            raise _cannot_follow(frame, item)
        axes[named[2]] = np.eye(3)["XYZ".index(named[2])] * (-1 if named[1] == "-" else 1)
    return triad(*axes.values())


def _cannot_follow(frame: FrameInfo, item: str) -> InputError:
    stated = " ".join(map(str, frame.keyword(item))) or "missing"
    return InputError(
        f"{frame.name} cannot be aligned with a measured field, because {item} in its definition "
        f"is {stated}. It needs two different axes and no freeze epoch, and each vector must be a "
        "position, a velocity or a rectangular constant, without aberration correction."
    )


def _timed(rows: np.ndarray, time: Time) -> tuple[FloatArray, Time]:
    """Return clean rows and a time for each, which is missing where the row is blank."""
    shape = broadcast_rows(rows.shape, time.shape)
    clean = np.broadcast_to(blank_fill_rows(rows), (*shape, rows.shape[-1]))
    return clean, only_where(broadcast_to(time, shape), ~np.isnan(clean[..., 0]))
