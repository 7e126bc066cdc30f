"""Which side a file takes where the mission's definition contradicts itself about a sensor."""

from collections.abc import Iterable

import numpy as np

from tracers_frames._common.types import FloatArray
from tracers_frames._crosscheck.comparison import Comparison
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames.rotations import euler_to_matrix


def _about_z(angle_deg: float) -> tuple[str, FloatArray]:
    return f"{angle_deg:+g} deg about Z", euler_to_matrix([angle_deg], [3])


# The definition's two readings of each sensor's axes in TSCS. Our own come from the kernels.
_READINGS = {
    "MAG": {"words": _about_z(45), "matrix": _about_z(-45)},
    "MAGIC": {"words": _about_z(-45), "matrix": _about_z(45)},
    "MSC": {
        "words": _about_z(180),
        "matrix": ("180 deg about (1, -1, 0)", -np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])),
    },
}
# The readings are 90 deg or more apart, so a calibrated alignment still shows its side.
_NEAR_DEG = 5.0


def sensor_readings(comparisons: Iterable[Comparison]) -> dict[str, tuple[str, str]]:
    """Return, for each sensor's frame, the reading that the file follows, and that in words."""
    found: dict[str, tuple[str, str]] = {}
    for comparison in comparisons:
        sensors = [
            side
            for side in comparison.sides
            if satellite_in(side.frame) and without_satellite(side.frame) in _READINGS
        ]
        if len(sensors) == 1 and found.get(sensors[0].frame, ("neither",))[0] == "neither":
            view = comparison.suspecting(sensors[0].copy.name)
            if reading := _reading(view.at_rows(view.is_telling)):
                found[sensors[0].frame] = reading
    return found


def _reading(view: Comparison) -> tuple[str, str] | None:
    frame = view.suspect.frame
    satellite, sensor = satellite_in(frame), without_satellite(frame)
    ours = view.rotations.kernels.rotation(None, f"{satellite}_TSCS", frame)
    readings, in_body = _READINGS[sensor], view.expected @ ours
    misfits_deg = {
        side: np.degrees(np.median(view.misfit(in_body @ axes.T) / view.lengths.max(axis=0)))
        for side, (_, axes) in readings.items()
    }
    side, other = sorted(readings, key=misfits_deg.__getitem__)
    if misfits_deg[side] > _NEAR_DEG:
        return "neither", (
            f"{frame} in this file follows neither the definition's words "
            f"({readings['words'][0]}) nor its matrix ({readings['matrix'][0]})."
        )
    if misfits_deg[other] < 3 * misfits_deg[side] + 0.5:  # The vector lies along the turn's axis.
        return None
    text = (
        f"{frame} in this file follows the definition's {side} (TSCS turned by "
        f"{readings[side][0]}), not its {other} ({readings[other][0]})."
    )
    if np.allclose(ours, readings[side][1], atol=np.radians(_NEAR_DEG)):
        return side, f"{text} So do our kernels."
    axes = (readings[side][1].round(10) + 0.0).tolist()
    return side, (
        f"{text} Our kernels do not. To follow the file, put this in a TOML file and pass it with "
        f"--mission:\n  format_version = 1\n  [satellites.{satellite}.instruments.{sensor}]\n"
        f"  axes = {axes}"
    )
