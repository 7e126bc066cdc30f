"""CCSDS orbit ephemeris messages. Each segment is interpolated on its own."""

from tracers_frames.generators._arcs import OrbitArc
from tracers_frames.generators._inputs.ccsds import Section, check_complete, check_subject
from tracers_frames.generators._inputs.orbit_series import orbit_arcs
from tracers_frames.generators._inputs.reading import Reading

_LABELS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_KM_PER_UNIT = {"km": 1.0, "km/s": 1.0, "m": 1e-3, "m/s": 1e-3}


def oem_arcs(reading: Reading, section: Section) -> list[OrbitArc]:
    check_subject(reading, section)
    where, stated = section.where("REF_FRAME"), section.word("REF_FRAME")
    frame = reading.frame(where, reading.options.orbit_frame, stated, remedy="--orbit-frame")
    # Accelerations may follow the state; they are not needed.
    rows = (
        section.timed_rows(len(section.labels) - 1) if section.labels else section.timed_rows(6, 9)
    )
    if section.labels:
        units = [section.units.get(label, "km").lower() for label in _LABELS]
        if not set(_LABELS) <= set(section.labels) or not set(units) <= set(_KM_PER_UNIT):
            section.refuse("", f"each stateVector needs {', '.join(_LABELS)}, in km and km/s")
        columns = [section.labels.index(label) - 1 for label in _LABELS]
        rows = rows.with_values(rows.values[:, columns] * [_KM_PER_UNIT[unit] for unit in units])
    check_complete(reading, section, rows)
    is_frozen = "REF_FRAME_EPOCH" in section.keywords and frame in ("GEI_TOD", "GEI_MOD", "TEME")
    epoch_et = float(section.time("REF_FRAME_EPOCH").et) if is_frozen else None
    return orbit_arcs(reading, rows, frame, section.usable_et, epoch_et)
