"""Say where SPICE's answers from the loaded tree depart from what is expected."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from spiceypy import cyice

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, apply
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._igrf.model import FieldModel
from tracers_frames._spice.catalog import Catalog
from tracers_frames.generators._checks import diagnosis
from tracers_frames.generators._checks.expectations import Expectation
from tracers_frames.generators._checks.stored_attitude import body_motion, stored_attitude
from tracers_frames.generators._tree.manifest import FileRecord

UNITS = {"orbit": "m", "attitude": "arcsec"}
_LIMITS = {"orbit": 1.0, "attitude": 0.1}
_ARCSEC_PER_RAD = 3600 * np.degrees(1)
# A stated error is good to this factor.
_STATED_FACTOR = 3.0
# A kernel that states no error was interpolated linearly. Up to these it is only warned of.
_LINEAR_LIMITS = {"orbit": 1000.0, "attitude": 1800.0}
_FIELD_LIMIT_ARCSEC, _FIELD_ARCSEC_PER_M = 1.0, 0.2
_REBUILD = "Build it again from that input."


@dataclass(frozen=True)
class Fault:
    """`text` continues a sentence that begins with the kernel's name."""

    level: str
    text: str


def judge(
    catalog: Catalog, record: FileRecord, naif_id: int, expected: Expectation, source: str
) -> tuple[list[Fault], float]:
    """Return the faults, and the largest miss where the expectation is itself good enough."""
    if record.role == "orbit":
        states = np.asarray(cyice.spkgeo_v(naif_id, expected.et, "J2000", 399)[0])
        misses, scale = np.linalg.norm(states[:, :3] - expected.values, axis=1), 1000.0
        rates, stated = states[:, 3:], record.error_m
    else:
        stored, rates = np.hsplit(
            stored_attitude(catalog, f"{record.satellite}_TSCS", expected.et), [4]
        )
        misses = _quaternions.angle_rad(_quaternions.between(expected.values, stored))
        scale, stated = _ARCSEC_PER_RAD, record.error_arcsec
    excess = scale * np.maximum(misses - _STATED_FACTOR * expected.doubt, 0)
    limits = _LIMITS[record.role] + _STATED_FACTOR * (stated or 0) * ~expected.is_row
    is_bad = ~(excess <= limits)
    faults = list(_rate_faults(record, expected, rates, stated, source)) if not is_bad.any() else []
    if is_bad.any():
        worst = int(np.argmax(np.where(is_bad, np.nan_to_num(excess, nan=np.inf), 0)))
        size, rows_hold = (
            scale * misses[worst],
            expected.is_row.any() and not (is_bad & expected.is_row).any(),
        )
        sure = is_bad & (expected.is_row if (is_bad & expected.is_row).sum() > 3 else True)
        if rows_hold:
            is_aliased = record.role == "attitude" and size > 10 * 3600
            cause = "It is right at the rows but " + (
                "aliased between them." if is_aliased else "not between them."
            )
        elif record.role == "orbit":
            cause = diagnosis.orbit_fault(expected.values[sure], states[sure])
        else:
            cause = diagnosis.attitude_fault(expected.values[sure], stored[sure], rates[sure])
        is_linear = (
            stated is None
            and not (is_bad & expected.is_row).any()
            and size < _LINEAR_LIMITS[record.role]
        )
        where = (
            f"at {et_to_text(expected.et[worst])} UTC, and off at {is_bad.sum():,} of "
            f"{len(is_bad):,} times"
        )
        amount = (
            f"{size / 3600:.3g} deg"
            if record.role == "attitude" and size > 999
            else f"{size:.3g} {UNITS[record.role]}"
        )
        text = " ".join(filter(None, [f"is {amount} from {source} {where}.", cause, _REBUILD]))
        faults.append(Fault("warning" if is_linear else "error", text))
    is_sure = scale * expected.doubt <= max(_LIMITS[record.role], stated or 0)
    return faults, scale * float(misses[is_sure].max(initial=0))


def _rate_faults(
    record: FileRecord, expected: Expectation, rates: FloatArray, stated: float | None, source: str
) -> Iterator[Fault]:
    is_known = ~np.isnan(expected.rates[:, 0])
    if not is_known.any():
        return
    given, is_orbit = expected.rates[is_known], record.role == "orbit"
    misses = np.linalg.norm(rates[is_known] - given, axis=1)
    # Rates from the rows alone are means over a step, and a source's may jump at each record.
    scatter = np.linalg.norm(given - np.median(given, axis=0), axis=1)
    limits = (
        np.full(len(given), 1e-4)
        if is_orbit
        else 1e-6 + 1e-3 * np.linalg.norm(given, axis=1) + 0.5 * scatter
    )
    if np.mean(misses > limits) > 0.25:
        size = np.median(misses[misses > limits])
        what = (
            f"velocities that are {1000 * size:.3g} m/s"
            if is_orbit
            else f"rates that are {np.degrees(size):.3g} deg/s"
        )
        is_gross = stated is not None or size > 0.5 * np.median(np.linalg.norm(given, axis=1))
        yield Fault(
            "error" if is_gross else "warning", f"has {what} from those of {source}. {_REBUILD}"
        )


def spin_frame_faults(satellite: str, et: FloatArray) -> Iterator[Fault]:
    """TSB has Z on the spin axis, or on Z of the body, and X toward the body's X."""
    body, rates_rad_s = body_motion(f"{satellite}_TSCS", et)
    axes = body_motion(f"{satellite}_TSB", et)[0].swapaxes(1, 2) @ body
    spins = np.linalg.norm(rates_rad_s, axis=1) > 0.01
    if spins.sum() < 4:
        return
    axes, rates_rad_s = axes[spins], rates_rad_s[spins]
    cone_deg = np.median(angle_between_deg(rates_rad_s, np.median(rates_rad_s, axis=0)))
    off_deg = min(
        np.median(angle_between_deg(axes[:, 2], toward)) - allowed_deg
        for toward, allowed_deg in ((np.eye(3)[2], 0), (rates_rad_s, 2 * cone_deg))
    )
    turned_deg = np.median(np.abs(np.degrees(np.arctan2(axes[:, 1, 0], axes[:, 0, 0]))))
    if max(off_deg, turned_deg) > 0.05:
        how = "Z is off the spin axis" if off_deg > turned_deg else "X is turned from the body's"
        yield Fault(
            "error", f"has a wrong TSB: its {how} by {max(off_deg, turned_deg):.3g} deg. {_REBUILD}"
        )


def steady_spin(satellite: str, et: FloatArray, period_s: float) -> Expectation:
    """Return the nominal spin, from the tree's first attitude since its phase is arbitrary."""
    rate_rad_s = np.array([0, 0, 2 * np.pi / period_s])
    first = _quaternions.from_matrix(body_motion(f"{satellite}_TSCS", et[:1])[0])
    turns = _quaternions.from_rotation_vector(np.mod(et - et[0], period_s)[:, None] * rate_rad_s)
    return Expectation.exact(et, _quaternions.multiply(first, turns), rate_rad_s, is_row=True)


def field_faults(
    satellite: str, naif_id: int, et: FloatArray, model: FieldModel, orbit_error_m: float
) -> Iterator[Fault]:
    positions_km = np.asarray(cyice.spkgeo_v(naif_id, et, "ITRF93", 399)[0])[:, :3]
    to_field = np.asarray(cyice.pxform_v("ITRF93", f"{satellite}_FIELD", et))
    field_nt = apply(to_field, model.field_nt(positions_km, et))
    misses_arcsec = 3600 * angle_between_deg(field_nt, np.eye(3)[2])
    if not misses_arcsec.max() <= _FIELD_LIMIT_ARCSEC + _FIELD_ARCSEC_PER_M * orbit_error_m:
        yield Fault(
            "error",
            f"is {misses_arcsec.max():.3g} arcsec from the field of {model.name} on the orbit, at "
            f"{et_to_text(et[np.argmax(misses_arcsec)])} UTC. Restore it, or build its orbit "
            "again.",
        )
