"""Why two copies differ: each likely slip is made on purpose, and compared with the suspect."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tracers_frames._common import quaternions
from tracers_frames._common.arrays import apply, dot
from tracers_frames._common.best_turn import best_matrix, best_multiple, turn_about
from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._crosscheck.comparison import Comparison, spread_rows
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames._kernel_set import chain_of

_FIT_ROWS = 40
FEWEST_ROWS = 4
_EARTH_FRAMES = ("GEI2000", "GEI_TOD", "GEO", "GSE", "GSM", "SM", "MAG")
_SATELLITE_FRAMES = ("TSCS", "TSS", "NEC", "FAC", "FVC", "TFS", "VNB", "MAG", "MAGIC", "MSC")
_SHIFTS_S = (3600.0, 5 * 3600.0, 86400.0)
_MOST_LAGS = 2000

# Its kind, its words, and what the suspect would then be.
_Slip = tuple[str, str, FloatArray]


@dataclass(frozen=True)
class _Cause:
    kind: str
    text: str
    left: float  # The share of the misfit that it leaves.


def likely_causes(comparison: Comparison, suspects: Sequence[str]) -> tuple[str, ...]:
    """Return what explains the rows that disagree, or else all rows. Several are a tie."""
    rows = np.flatnonzero(comparison.is_bad if comparison.disagrees else comparison.is_telling)
    if rows.size < FEWEST_ROWS:
        return ()
    part = comparison.at_rows(rows[spread_rows(rows.size, _FIT_ROWS)])
    views = [part.suspecting(name) for name in suspects]
    # The second sort has three free numbers, and would also fit what the first explains.
    simple = (_other_velocity, _other_frames, _transposes, _axis_turns, _shifts, _scale)
    for makers in (simple, (_any_turn, _offset)):
        causes = [
            cause
            for make in makers
            for view in views
            for slip in make(view)
            if (cause := _judged(view, *slip))
        ]
        if causes:
            least = min(cause.left for cause in causes)
            tied = [cause for cause in causes if cause.left <= 2 * least + 0.02]
            kinds = dict.fromkeys(cause.kind for cause in tied)
            best = (min((c for c in tied if c.kind == k), key=_rank) for k in kinds)
            return tuple(dict.fromkeys(cause.text for cause in best))
    return ()


def _rank(cause: _Cause) -> float:
    return round(cause.left, 4)


def _judged(view: Comparison, kind: str, text: str, expected: FloatArray) -> _Cause | None:
    misfit = view.misfit(expected)
    known = ~np.isnan(misfit)
    if known.mean() < 0.5 or np.mean(misfit[known] <= view.allowed[known]) < 0.9:
        return None
    before = float(np.median(view.misfit(view.expected)[known]))
    left = float(np.median(misfit[known])) / max(before, 1e-300)
    return _Cause(kind, text, left) if left < 0.4 else None


def _has_data(view: Comparison, frame: str) -> bool:
    chain = chain_of(view.rotations.kernels, frame, view.suspect.frame)
    return bool(chain.windows.contains(view.et).mean() > 0.5)


def _other_velocity(view: Comparison) -> Iterator[_Slip]:
    frame = view.suspect.frame
    if (satellite := satellite_in(frame)) and without_satellite(frame) == "FVC":
        state = view.rotations.kernels.state(
            satellite, Time.from_et(view.et), "GEI2000", gaps="nan"
        )
        x, y, _ = apply(view.rotations.between(view.et, "GEI2000", frame), state[:, 3:]).T
        across = (view.expected[:, 0] + 1j * view.expected[:, 1]) * np.exp(-1j * np.arctan2(y, x))
        yield (
            "velocity",
            f"{view.suspect.copy.name} takes FVC's X from the inertial velocity, where ours is "
            "from the velocity in GEO",
            np.column_stack([across.real, across.imag, view.expected[:, 2]]),
        )


def _other_frames(view: Comparison) -> Iterator[_Slip]:
    suspect, satellite = view.suspect, view.suspect.copy.satellite
    parts = _SATELLITE_FRAMES if satellite in SATELLITES else ()
    for frame in (view.reference.frame, *_EARTH_FRAMES, *(f"{satellite}_{p}" for p in parts)):
        if frame != suspect.frame and _has_data(view, frame):
            yield (
                f"frame of {suspect.copy.name}",
                f"{suspect.copy.name} is in {frame}, not {suspect.frame}",
                apply(view.rotations.between(view.et, suspect.frame, frame), view.expected),
            )


def _transposes(view: Comparison) -> Iterator[_Slip]:
    frame, satellite = view.suspect.frame, satellite_in(view.suspect.frame)
    body = [f"{satellite}_TSCS"] if satellite else []
    for parent in dict.fromkeys((view.reference.frame, "GEI2000", "GEO", *body)):
        if parent != frame and _has_data(view, parent):
            back = view.rotations.between(view.et, frame, parent)
            yield (
                "transpose",
                f"{view.suspect.copy.name} was made with the transpose of the matrix from "
                f"{parent} to {frame}",
                apply(back @ back, view.expected),
            )
    if body and body[0] != frame and _has_data(view, body[0]) and _has_data(view, "GEI2000"):
        attitude = view.rotations.between(view.et, body[0], "GEI2000")
        to_frame = view.rotations.between(view.et, body[0], frame)
        yield (
            "transpose",
            f"{view.suspect.copy.name} was made with the transpose of the attitude",
            apply(to_frame @ attitude @ attitude @ to_frame.swapaxes(1, 2), view.expected),
        )


def _axis_turns(view: Comparison) -> Iterator[_Slip]:
    name, frame = view.suspect.copy.name, view.suspect.frame
    for axis, letter in enumerate("XYZ"):
        angle_deg, turned = turn_about(axis, view.expected, view.suspect.vectors)
        text = f"{name} is turned by {angle_deg:+.2f} deg about {letter} of {frame}"
        yield f"turn of {name}", text, turned
        flipped = view.expected * np.where(np.arange(3) == axis, -1, 1)
        yield f"mirror of {name}", f"{name} has the wrong sign in {letter}", flipped
        one, two = sorted({0, 1, 2} - {axis})
        order = [{one: two, two: one}.get(n, n) for n in range(3)]
        text = f"{name} has {'XYZ'[one]} and {'XYZ'[two]} swapped"
        yield f"mirror of {name}", text, view.expected[:, order]
    if not {frame, view.reference.frame} & {"GEO", "GEI2000"} and _has_data(view, "GEO"):
        to_geo = view.rotations.between(view.et, frame, "GEO")
        angle_deg, turned = turn_about(
            2, apply(to_geo, view.expected), apply(to_geo, view.suspect.vectors)
        )
        text = f"{name} is turned by {angle_deg:+.2f} deg about Z of GEO"
        yield f"turn of {name}", text, apply(to_geo.swapaxes(1, 2), turned)


def _shifts(view: Comparison) -> Iterator[_Slip]:
    reference, suspect, between = view.reference, view.suspect, view.rotations.between

    def both_frames(shift_s: float) -> FloatArray:
        return apply(between(view.et + shift_s, reference.frame, suspect.frame), reference.vectors)

    def one_frame(shift_s: float) -> FloatArray:
        inertial = apply(between(view.et, reference.frame, "GEI2000"), reference.vectors)
        return apply(between(view.et + shift_s, "GEI2000", suspect.frame), inertial)

    def values(shift_s: float) -> FloatArray:
        et = view.et + shift_s
        return apply(between(et, reference.frame, suspect.frame), reference.at(et))

    rates = view.rotations.kernels.angular_velocity(
        Time.from_et(view.et), suspect.frame, gaps="nan"
    )
    spin_deg_s = np.degrees(np.median(np.nan_to_num(rates[:, 2])))
    starts_s, spins = [0.0, *_SHIFTS_S, *(-shift_s for shift_s in _SHIFTS_S)], ""
    if abs(spin_deg_s) > 1:
        starts_s, spins = [], f", give or take whole spins of {360 / abs(spin_deg_s):.3f} s"
    if abs(spin_deg_s) > 1e-3:  # A frame that turns about its Z makes a shift look like a turn.
        starts_s.append(-turn_about(2, view.expected, suspect.vectors)[0] / spin_deg_s)
    models = []
    if suspect.frame != "GEI2000":
        models.append((one_frame, f"the axes of {suspect.frame} in {suspect.copy.name} are those"))
    if reference.frame != "GEI2000":
        models.append(
            (both_frames, f"the rotation from {reference.frame} to {suspect.frame} is that")
        )
    for model, subject in models if view.has_bad_length.mean() < 0.5 else ():
        shift_s = _best_shift_s(view, model, starts_s)
        yield "shift", f"a time shift: {subject} of {_later(shift_s)}{spins}", model(shift_s)
    shift_s = _best_shift_s(view, values, [0.0, *_lags_s(view)])
    text = f"a time shift: {suspect.copy.name} holds the values of {_later(shift_s)}"
    yield f"lag of {suspect.copy.name}", text, values(shift_s)


def _later(shift_s: float) -> str:
    digits = 3 if abs(shift_s) < 10 else 1
    return f"{abs(shift_s):.{digits}f} s {'later' if shift_s > 0 else 'earlier'}"


def _lags_s(view: Comparison) -> list[float]:
    """Return the whole numbers of rows by which the lengths match best, which needs no frames."""
    copy = view.reference.copy
    rows = copy.et.searchsorted(view.et - 1e-6).clip(max=copy.et.size - 1)
    most = min(_MOST_LAGS, copy.et.size // 3)
    shifted = (rows + np.arange(-most, most + 1)[:, None]).clip(0, copy.et.size - 1)
    misfits = np.abs(np.linalg.norm(copy.vectors[shifted], axis=2) - view.lengths[1])
    best = np.argsort(np.median(np.nan_to_num(misfits, nan=np.inf), axis=1))[:3]
    return np.median(copy.et[shifted[best]] - view.et, axis=1).tolist()


def _best_shift_s(
    view: Comparison, model: Callable[[float], FloatArray], starts_s: Sequence[float]
) -> float:
    def misfit(shift_s: float) -> float:
        return float(np.median(np.nan_to_num(view.misfit(model(shift_s)), nan=np.inf)))

    tried_s = [min(starts_s, key=misfit)]
    for _ in range(4):
        here = model(tried_s[-1])
        slope = (model(tried_s[-1] + 1e-3) - here) / 1e-3
        step_s = best_multiple(slope, view.suspect.vectors - here)
        if not 1e-4 < abs(step_s) < 2 * _SHIFTS_S[-1]:
            break
        tried_s.append(tried_s[-1] + step_s)
    return min(tried_s, key=misfit)


def _scale(view: Comparison) -> Iterator[_Slip]:
    squares = dot(view.expected, view.expected).clip(1e-300)
    factor = float(np.median(dot(view.suspect.vectors, view.expected) / squares))
    text = f"{view.suspect.copy.name} is {factor:.5g} times what {view.reference.copy.name} gives"
    yield "scale", text, factor * view.expected


def _any_turn(view: Comparison) -> Iterator[_Slip]:
    matrix = best_matrix(view.expected, view.suspect.vectors)[0]
    turn_rad = quaternions.to_rotation_vector(quaternions.from_matrix(matrix))
    angle_rad, name = max(float(np.linalg.norm(turn_rad)), 1e-300), view.suspect.copy.name
    axis = ", ".join(f"{part:z.3f}" for part in turn_rad / angle_rad)
    text = f"{name} is turned by {np.degrees(angle_rad):.2f} deg about ({axis})"
    yield f"turn of {name}", f"{text} of {view.suspect.frame}", view.expected @ matrix.T


def _offset(view: Comparison) -> Iterator[_Slip]:
    offset, copy = np.median(view.suspect.vectors - view.expected, axis=0), view.suspect.copy
    parts = ", ".join(f"{part:z.4g}" for part in offset)
    text = f"{copy.name} is offset by ({parts}) {copy.unit or ''}".strip()
    yield f"offset of {copy.name}", text, view.expected + offset
