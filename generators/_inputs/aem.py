"""CCSDS attitude ephemeris messages, versions 1 and 2.

A CCSDS quaternion "from A to B" turns the A axes onto the B axes, so `q2m` of it takes B
components to A. Angles are in degrees, and rates in degrees a second.
"""

import re

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import apply
from tracers_frames._common.types import FloatArray
from tracers_frames._data.naming import without_satellite
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._inputs.attitude_series import attitude_arcs
from tracers_frames.generators._inputs.ccsds import Section, check_complete, check_subject
from tracers_frames.generators._inputs.reading import Reading
from tracers_frames.generators._inputs.spin_tables import direction_of, node_quaternions
from tracers_frames.rotations import euler_to_matrix

_WIDTHS = {
    "QUATERNION": 4,
    "QUATERNION/DERIVATIVE": 8,
    "QUATERNION/RATE": 7,
    "QUATERNION/ANGVEL": 7,
    "EULER_ANGLE": 3,
    "EULER_ANGLE/RATE": 6,
    "EULER_ANGLE/DERIVATIVE": 6,
    "EULER_ANGLE/ANGVEL": 6,
    "SPIN": 4,
    "SPIN/NUTATION": 7,
    "SPIN/NUTATION_MOM": 7,
}
_BODY = re.compile(r"SC_?BODY(_?[1A])?|BODY|TSCS")
# Another vehicle's file may be about any of its bodies.
_ANY_BODY = re.compile(r"SC_?BODY(_?\w)?|BODY|TSCS")
_RATE_MISFIT_RAD = np.radians(2.0)


def aem_arcs(reading: Reading, section: Section) -> list[AttitudeArc]:
    check_subject(reading, section)
    body_key, reference = _frames(reading, section)
    kind = section.choice("ATTITUDE_TYPE", tuple(_WIDTHS))
    if any(unit.lower() not in ("deg", "deg/s", "1/s", "s") for unit in section.units.values()):
        section.refuse("", "angles must be in deg, and rates in deg/s")
    rows = section.timed_rows(_WIDTHS[kind])
    check_complete(reading, section, rows)
    is_version_1 = section.word("CCSDS_AEM_VERS", "2").startswith("1")
    direction = section.choice("ATTITUDE_DIR", ("A2B", "B2A"), None if is_version_1 else "A2B")
    ends_at_body = direction[-1] == body_key[-1]

    rates: FloatArray | None
    if kind.startswith("SPIN"):
        # The axis is always given in the reference frame, whichever way the message runs.
        quaternions, readings = _spin(rows.values, kind)
        rates = _best_rates(reading, rows.et, quaternions, readings)
    else:
        read = _quaternion if kind.startswith("QUATERNION") else _euler
        quaternions, rates = read(section, rows.values, kind, is_version_1)
        if not ends_at_body:
            rates = None if rates is None else -apply(_quaternions.to_matrix(quaternions), rates)
            quaternions = _quaternions.conjugate(quaternions)
        if kind.endswith(("/RATE", "/ANGVEL")):
            stated = _stated_rates(section, rows.values[:, -3:], quaternions, body_key, kind)
            # Producers disagree on what these three numbers are, so the attitude itself decides.
            readings = [stated, *([] if ends_at_body else [-stated])]
            readings += [rates] if rates is not None else []
            rates = _best_rates(reading, rows.et, quaternions, readings)
    values = quaternions if rates is None else np.hstack([quaternions, rates])
    arcs = attitude_arcs(reading, rows.with_values(values), reference)
    return [part for arc in arcs if (part := arc.clipped(*section.usable_et))]


def _frames(reading: Reading, section: Section) -> tuple[str, str]:
    """Return the keyword that names the body, and our name for the other frame."""
    keys = ("REF_FRAME_A", "REF_FRAME_B")
    for body_key, other_key in (keys, keys[::-1]):
        name = section.word(body_key)
        if (_BODY if reading.satellite else _ANY_BODY).fullmatch(without_satellite(name)):
            reading.refuse_other_satellite(name, section.where(body_key))
            where, option = section.where(other_key), reading.options.attitude_frame
            return body_key, reading.frame(
                where, option, section.word(other_key), remedy="--attitude-frame"
            )
    section.refuse(
        keys[1],
        "one of the two frames must be the body, named SC_BODY_1 or TSCS; SC_BODY_2 may be "
        "another frame",
    )


def _quaternion(
    section: Section, values: FloatArray, kind: str, is_version_1: bool
) -> tuple[FloatArray, FloatArray | None]:
    """Return scalar-first quaternions, and the rate of the second frame in its own axes."""
    labels = ["QC", "Q1", "Q2", "Q3"]
    labels += [f"{label}_DOT" for label in labels] if kind.endswith("DERIVATIVE") else []
    if section.labels:
        if not set(labels) <= set(section.labels):
            section.refuse("", f"each attitudeState needs {', '.join(labels)}")
        order = [section.labels.index(label) - 1 for label in labels]
    else:
        place = section.choice(
            "QUATERNION_TYPE", ("FIRST", "LAST"), None if is_version_1 else "LAST"
        )
        order = ([3, 0, 1, 2, 7, 4, 5, 6] if place == "LAST" else list(range(8)))[: len(labels)]
    quaternions = values[:, order[:4]]
    if len(order) == 4:
        return quaternions, None
    return quaternions, 2 * _quaternions.between(quaternions, values[:, order[4:]])[:, 1:]


def _euler(
    section: Section, values: FloatArray, kind: str, is_version_1: bool
) -> tuple[FloatArray, FloatArray | None]:
    """As `_quaternion`, taking any last three columns for the angles' derivatives."""
    axes = _sequence(section)
    quaternions = _quaternions.from_axes(euler_to_matrix(values[:, :3], axes))
    if kind in ("EULER_ANGLE", "EULER_ANGLE/ANGVEL"):
        return quaternions, None
    rates: FloatArray = np.zeros((len(values), 3))
    for place, axis in enumerate(axes):
        rates = apply(euler_to_matrix(values[:, place : place + 1], [axis]), rates)
        rates[:, axis - 1] += np.radians(values[:, 3 + place])
    return quaternions, rates


def _sequence(section: Section) -> list[int]:
    sequence = section.word("EULER_ROT_SEQ").translate(str.maketrans("XYZ", "123"))
    if not re.fullmatch(r"([123])(?!\1)([123])(?!\2)[123]", sequence):
        section.refuse("EULER_ROT_SEQ", "EULER_ROT_SEQ must be three axes, such as 313 or ZXZ")
    return [int(axis) for axis in sequence]


def _stated_rates(
    section: Section, rates_deg_s: FloatArray, quaternions: FloatArray, body_key: str, kind: str
) -> FloatArray:
    """Take the three numbers for an angular velocity, and return it in body axes."""
    key = "ANGVEL_FRAME" if kind.endswith("ANGVEL") else "RATE_FRAME"
    keys = ("REF_FRAME_A", "REF_FRAME_B")
    axes = section.choice(
        key, (*keys, *(section.word(k).replace(" ", "_") for k in keys)), body_key
    )
    named = [re.sub("_?(RATE|ANGVEL)_?", "", label) for label in section.labels[-3:]]
    order = np.argsort(named) if sorted(named) == ["X", "Y", "Z"] else slice(None)
    rates = np.radians(rates_deg_s[:, order])
    if axes in (body_key, section.word(body_key).replace(" ", "_")):
        return rates
    return _quaternions.in_body_axes(quaternions, rates)


def _best_rates(
    reading: Reading, et: FloatArray, quaternions: FloatArray, readings: list[FloatArray]
) -> FloatArray:
    """Return the first reading of the rates, unless another fits the attitude far better."""
    order = np.argsort(et)

    def misfit_rad(rates: FloatArray) -> float:
        turns = _quaternions.from_rotation_vector(rates[order][:-1] * np.diff(et[order])[:, None])
        reached = _quaternions.multiply(quaternions[order][:-1], turns)
        misses = _quaternions.angle_rad(_quaternions.between(reached, quaternions[order][1:]))
        return float(np.median(np.nan_to_num(misses))) if misses.size else 0.0

    misfits = [misfit_rad(rates) for rates in readings]
    best = int(np.argmin(misfits))
    if misfits[0] > max(10 * misfits[best], 1e-5) and misfits[best] < _RATE_MISFIT_RAD:
        reading.note(
            "the rates are not as the standard has them, so are read as the attitude shows."
        )
        return readings[best]
    return readings[0]


def _spin(values: FloatArray, kind: str) -> tuple[FloatArray, list[FloatArray]]:
    """Return the attitude, a 3-1-3 turn by 90 + alpha, 90 - delta and the spin angle, and the
    readings of its rates. The spin angle's own rate lacks the precession, unless a producer has
    put the whole rate there."""
    quaternions = node_quaternions(
        direction_of(values[:, 0], values[:, 1]), values[:, 2], values[:, 0]
    )
    spin = np.outer(np.radians(values[:, 3]), [0.0, 0.0, 1.0])
    if kind == "SPIN":
        return quaternions, [spin]
    if kind == "SPIN/NUTATION_MOM":
        momentum = _quaternions.in_body_axes(quaternions, direction_of(values[:, 4], values[:, 5]))
        return quaternions, [spin + momentum * np.radians(values[:, 6:7]), spin]
    # In the body, the momentum is the nutation angle from Z, at minus the nutation phase from X.
    with np.errstate(divide="ignore"):
        rate_rad_s = np.where(values[:, 5:6] == 0, 0.0, 2 * np.pi / values[:, 5:6])
    precession = direction_of(-values[:, 6], 90 - values[:, 4]) * rate_rad_s
    return quaternions, [spin + precession, spin - precession, spin]
