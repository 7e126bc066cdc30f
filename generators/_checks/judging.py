"""Say where SPICE's answers from the loaded tree depart from what is expected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import spiceypy
from spiceypy import cyice

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import angle_between_deg, apply
from tracers_frames._common.threads import in_chunks
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._igrf.model import FieldModel
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.segments import Segment
from tracers_frames.generators._checks import diagnosis
from tracers_frames.generators._checks.expectations import EDGE_S, Expectation
from tracers_frames.generators._checks.stored_attitude import body_motion, stored_attitude
from tracers_frames.generators._checks.stored_rates import SLOPE_GAIN, contradicted_rates
from tracers_frames.generators._tree.manifest import FileRecord

UNITS = {"orbit": "m", "attitude": "arcsec"}
_LIMITS = {"orbit": 1.0, "attitude": 0.1}
_ARCSEC_PER_RAD = 3600 * np.degrees(1)
# A stated error is good to this factor.
_STATED_FACTOR = 3.0
# A kernel that states no error was interpolated linearly. Up to these it is only warned of.
_LINEAR_LIMITS = {"orbit": 1000.0, "attitude": 1800.0}
_FIELD_LIMIT_ARCSEC, _FIELD_ARCSEC_PER_M = 1.0, 0.2
_DIPOLE_LIMIT_ARCSEC = 0.1
_VELOCITY_LIMIT_KM_S = 1e-4
# SGP4's velocity is not quite the slope of its positions, and a resampled orbit rounds off a burn.
_ROUGH_VELOCITY_KM_S = 2e-3
# A build adds nothing for an input that the tree holds, unless its kernel states no error.
REMEDY = "Restore it and the manifests from a copy, or build a new tree from the inputs."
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
        misses = in_chunks(
            lambda at: _quaternions.angle_rad(
                _quaternions.between(expected.values[at], stored[at])
            ),
            len(stored),
        )
        scale, stated = _ARCSEC_PER_RAD, record.error_arcsec
    excess = scale * np.maximum(misses - _STATED_FACTOR * expected.doubt, 0)
    limits = _LIMITS[record.role] + _STATED_FACTOR * (stated or 0) * ~expected.is_row
    is_bad = ~(excess <= limits)
    rows_hold = expected.is_row.any() and not (is_bad & expected.is_row).any()
    # Wrong rates may be why it is wrong between the rows.
    faults = (
        list(_rate_faults(record, expected, rates, source)) if rows_hold or not is_bad.any() else []
    )
    if is_bad.any():
        worst = int(np.argmax(np.where(is_bad, np.nan_to_num(excess, nan=np.inf), 0)))
        size = scale * misses[worst]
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
        text = " ".join(
            filter(None, [f"is {amount} from {source} {where}.", cause, _remedy(record)])
        )
        faults.append(Fault("warning" if is_linear else "error", text))
    is_sure = scale * expected.doubt <= max(_LIMITS[record.role], stated or 0)
    return faults, scale * float(misses[is_sure].max(initial=0))


def _is_old(record: FileRecord) -> bool:
    return record.role in UNITS and not record.stated_error


def _remedy(record: FileRecord) -> str:
    return _REBUILD if _is_old(record) else REMEDY


def _rate_faults(
    record: FileRecord, expected: Expectation, rates: FloatArray, source: str
) -> Iterator[Fault]:
    """Many rates may be a little off, or a single one far off."""
    known = np.flatnonzero(~np.isnan(expected.rates[:, 0]))
    if not known.size:
        return
    given, is_between = expected.rates[known], ~expected.is_row[known]
    misses, speeds = np.linalg.norm([rates[known] - given, given], axis=2)
    if record.role == "orbit":
        limits: Any = _ROUGH_VELOCITY_KM_S if record.from_elements else _VELOCITY_LIMIT_KM_S
        # Rows are a second or more apart, so a doubt in km bounds one in km/s.
        doubts = expected.doubt[known]
        limits += 10 * doubts * is_between
        margins = np.where(is_between, _ROUGH_VELOCITY_KM_S, doubts)
    else:
        limits, margins = 1e-6 + 1e-3 * speeds, np.zeros(len(known))
        if expected.is_row.any() or expected.doubt.any():
            # Just off a row, the rate may be the slope of the curve and not the row's own.
            limits += is_between * (
                1e-3 + SLOPE_GAIN * (record.error_arcsec or 0) / _ARCSEC_PER_RAD
            )
        else:
            # A source's rates may jump at each of its records.
            scatter = np.linalg.norm(given - np.median(given, axis=0), axis=1)
            jumps = np.pad(np.linalg.norm(np.diff(given, axis=0), axis=1), 2)
            nearby = np.max([jumps[n : n + len(known)] for n in range(4)], axis=0)
            limits, margins = limits + 0.5 * scatter, 1e-3 + 0.02 * speeds + 3 * nearby
    is_bad = ~(misses <= limits)
    if is_bad.mean() <= 0.25:
        is_bad = ~(misses <= limits + margins)
    if is_bad.any():
        found = np.column_stack([expected.et[known], misses, speeds])[is_bad]
        what = "velocities" if record.role == "orbit" else "rates"
        yield _rate_fault(record, what, found, f"those of {source}")


def derived_rate_faults(
    record: FileRecord,
    segments: Sequence[Segment],
    judged: Windows,
    expected: Expectation | None = None,
    orbit_error_m: float = 0.0,
) -> Iterator[Fault]:
    """Judge a CK's rates by its quaternions, except for those that are the input's own."""
    error_arcsec = _LIMITS["attitude"] + (record.error_arcsec or 0)
    if record.role == "field":
        error_arcsec = _FIELD_LIMIT_ARCSEC + _FIELD_ARCSEC_PER_M * orbit_error_m
    found = contradicted_rates(segments, error_arcsec / _ARCSEC_PER_RAD)
    is_bad = judged.contains(found[:, 0])
    for place, (et, miss, _, *rate) in enumerate(found if expected else ()):
        assert expected is not None
        given = expected.rates[np.abs(expected.et - et) < 2 * EDGE_S]
        is_bad[place] &= not (np.linalg.norm(given - rate, axis=1) < miss / 2).any()
    if is_bad.any():
        yield _rate_fault(record, "rates", found[is_bad, :3], "the motion of its own quaternions")


def _rate_fault(record: FileRecord, what: str, found: FloatArray, witness: str) -> Fault:
    """Each row of `found` is an ET, a miss, and the speed that it should have had."""
    _, miss, speed = np.median(found, axis=0)
    size = f"{1000 * miss:.3g} m/s" if record.role == "orbit" else f"{np.degrees(miss):.3g} deg/s"
    when = f"{len(found):,} times, worst at " * (len(found) > 1)
    when += et_to_text(found[np.argmax(found[:, 1]), 0])
    return Fault(
        "warning" if _is_old(record) and miss <= 0.5 * speed else "error",
        f"has {what} that are {size} from {witness}, at {when} UTC. {_remedy(record)}",
    )


def spin_frame_faults(satellite: str, et: FloatArray, is_mean_axis: bool) -> Iterator[Fault]:
    """TSB has Z on the spin axis, or on Z of the body, and X toward the body's X."""
    body, rates_rad_s = body_motion(f"{satellite}_TSCS", et)
    axes = body_motion(f"{satellite}_TSB", et, f"{satellite}_TSCS")[0].swapaxes(1, 2)
    spins = np.linalg.norm(rates_rad_s, axis=1) > 0.01
    if spins.sum() < 4:
        return
    axes, rates_rad_s = axes[spins], rates_rad_s[spins]
    # The rates circle the spin axis in the body, and their mean in space.
    views = [rates_rad_s, *[apply(body[spins], rates_rad_s)] * is_mean_axis]
    cone_deg = max(np.median(angle_between_deg(each, np.median(each, axis=0))) for each in views)
    # A body that spins up has one axis at first, and the other later.
    off_deg = np.median(
        np.minimum(
            angle_between_deg(axes[:, 2], np.eye(3)[2]),
            angle_between_deg(axes[:, 2], rates_rad_s) - 2 * cone_deg,
        )
    )
    turned_deg = np.median(np.abs(np.degrees(np.arctan2(axes[:, 1, 0], axes[:, 0, 0]))))
    if max(off_deg, turned_deg) > 0.05:
        how = "Z is off the spin axis" if off_deg > turned_deg else "X is turned from the body's"
        yield Fault(
            "error", f"has a wrong TSB: its {how} by {max(off_deg, turned_deg):.3g} deg. {REMEDY}"
        )


def steady_spin(satellite: str, et: FloatArray, period_s: float) -> Expectation:
    """Return the nominal spin, from the tree's first attitude since its phase is arbitrary."""
    rate_rad_s = np.array([0, 0, 2 * np.pi / period_s])
    first = _quaternions.from_matrix(body_motion(f"{satellite}_TSCS", et[:1])[0])
    turns = _quaternions.from_rotation_vector(np.mod(et - et[0], period_s)[:, None] * rate_rad_s)
    return Expectation.exact(et, _quaternions.multiply(first, turns), rate_rad_s, is_row=True)


def field_faults(
    satellite: str,
    naif_id: int,
    judged: Windows,
    et: FloatArray,
    model: FieldModel,
    orbit_error_m: float,
) -> Iterator[Fault]:
    positions_km = np.asarray(cyice.spkgeo_v(naif_id, et, "ITRF93", 399)[0])[:, :3]
    to_field = np.asarray(cyice.pxform_v("ITRF93", f"{satellite}_FIELD", et))
    field_nt = apply(to_field, model.field_nt(positions_km, et))
    misses_arcsec = 3600 * angle_between_deg(field_nt, np.eye(3)[2])
    excess_m = (misses_arcsec - _FIELD_LIMIT_ARCSEC) / _FIELD_ARCSEC_PER_M - orbit_error_m
    off = np.flatnonzero(~(excess_m <= 0))
    if off.size:
        off = off[~(excess_m[off] <= _roughness_m(naif_id, judged, et[off]))]
    if off.size:
        worst = off[np.argmax(misses_arcsec[off])]
        yield Fault(
            "error",
            f"is {misses_arcsec[worst]:.3g} arcsec from the field of {model.name} on the orbit, at "
            f"{et_to_text(et[worst])} UTC. {REMEDY}",
        )


def _roughness_m(naif_id: int, judged: Windows, et: FloatArray) -> FloatArray:
    """Return the size of any kink in the orbit near each time. The field CK rounds one off."""
    starts, stops = judged.bounds[np.searchsorted(judged.starts, et, "right") - 1].T
    near_et = np.linspace(np.maximum(et - 20, starts), np.minimum(et + 20, stops), 17)
    states = np.asarray(cyice.spkgeo_v(naif_id, near_et.ravel(), "J2000", 399)[0])
    kinks_km = np.diff(states[:, :3].reshape(17, -1, 3), 4, axis=0)
    return 1000 * np.linalg.norm(kinks_km, axis=2).max(axis=0)


def dipole_faults(ck_id: int, et: FloatArray, model: FieldModel) -> Iterator[Fault]:
    """MAG has Z along the dipole, and Y along Z of GEO crossed with that."""
    # Unlike pxform, this needs no Earth orientation, which a tree lacks for most of these years.
    ticks = cyice.sce2c_v(spiceypy.ckmeta(ck_id, "SCLK"), et)
    axes, dipole = np.asarray(cyice.ckgp_v(ck_id, ticks, 0.0, "ITRF93")[0]), model.dipole_axis(et)
    misses_arcsec = 3600 * np.maximum(
        angle_between_deg(axes[:, 2], dipole),
        angle_between_deg(axes[:, 1], np.cross(np.eye(3)[2], dipole)),
    )
    if not misses_arcsec.max() <= _DIPOLE_LIMIT_ARCSEC:
        yield Fault(
            "error",
            f"is {misses_arcsec.max():.3g} arcsec from the dipole of {model.name}, at "
            f"{et_to_text(et[np.argmax(misses_arcsec)])} UTC. {REMEDY}",
        )
