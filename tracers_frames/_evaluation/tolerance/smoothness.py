"""Where a frame's rotation is smooth, as read from the kernels behind it. Needs a session."""

from dataclasses import dataclass

import numpy as np
import spiceypy
from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._ground.types import FloatArray
from tracers_frames._ground.windows import NEVER, Windows
from tracers_frames._spice import pool
from tracers_frames._spice.chains import Chain
from tracers_frames._spice.frame_info import FrameClass, FrameInfo
from tracers_frames._spice.segments import Segment, ck_record_ticks, ck_steady_records, ticks_to_et

# Rows this near to a possible jump go to SPICE, which alone knows their side of it.
_JUMP_MARGIN_S = 4e-6
_MOST_RECORDS_PER_SAMPLE = 20


@dataclass(frozen=True)
class Smoothness:
    """The rotation is continuous inside each of `windows`, and smooth between `kinks_et`.

    `is_steady` says more: between kinks it turns at a constant rate about a fixed axis.
    `hidden_rate_rad_s` bounds any spin that the kinks do not already cut into half turns.
    `time_noise_s` bounds the rounding of a time on its way into the kernels.
    """

    windows: Windows
    kinks_et: FloatArray
    is_steady: bool
    hidden_rate_rad_s: float
    time_noise_s: float


def is_steady(chain: Chain) -> bool:
    """Tell whether all that moves is one CK of type 2 or 3, relative to an inertial frame."""
    moving = [frame for frame in chain.frames if frame.frame_class != FrameClass.TK]
    only_ck = [frame.frame_class for frame in moving] in ([], [FrameClass.CK])
    return only_ck and all(s.data_type in (2, 3) for link in chain.links for s in link.segments)


def find_smoothness(chain: Chain, sorted_et: FloatArray) -> Smoothness:
    span = Windows([sorted_et[0] - 1e-3, sorted_et[-1] + 1e-3])
    windows = chain.windows & span if all(map(_is_understood, chain.frames)) else NEVER
    jumps, unknown = [windows.bounds.ravel()], [NEVER]
    kinks: list[FloatArray] = [np.empty(0)]
    rate_rad_s = sum(_euler_rate_rad_s(frame, span) for frame in chain.frames)
    resolution_s = float(np.spacing(np.abs(span.bounds).max()))
    clock_noise_s = 0.0
    for link in chain.links if windows else ():
        link_rate_rad_s = 0.0
        for segment, winning in zip(link.segments, link.winning_windows, strict=True):
            if not winning or winning.stops[-1] < sorted_et[0] or winning.starts[0] > sorted_et[-1]:
                continue
            used = winning & span
            samples = np.diff(np.searchsorted(sorted_et, used.bounds + [0, 1e-6])).sum()
            size = (segment.last_address - segment.first_address) * used.duration_s
            records = _records(segment, used) if size <= _worth_reading(samples, winning) else None
            if records is None:
                unknown.append(used)
                continue
            jumps += [used.bounds.ravel(), records.jumps_et]
            kinks.append(records.kinks_et)
            link_rate_rad_s = max(link_rate_rad_s, records.rate_rad_s)
            clock_noise_s = max(clock_noise_s, records.clock_noise_s)
        rate_rad_s += link_rate_rad_s
    margins = Windows(np.concatenate(jumps)[:, None] + [-_JUMP_MARGIN_S, _JUMP_MARGIN_S])
    smooth = windows - margins - Windows.union(unknown)
    noise_s = resolution_s + 2 * clock_noise_s
    return Smoothness(smooth, np.concatenate(kinks), is_steady(chain), rate_rad_s, noise_s)


def _worth_reading(samples: int, winning: Windows) -> float:
    """Return the largest segment, in doubles times seconds, that so few samples would repay."""
    return 8 * _MOST_RECORDS_PER_SAMPLE * samples * max(winning.duration_s, 1.0) if samples else -1


@dataclass(frozen=True)
class _Records:
    kinks_et: FloatArray
    jumps_et: FloatArray
    rate_rad_s: float = 0.0
    clock_noise_s: float = 0.0


def _is_understood(frame: FrameInfo) -> bool:
    # Light time moves every kink, and a switch frame jumps by rules of its own.
    corrections = {frame.word(f"{role}_ABCORR") for role in ("PRI", "SEC")}
    return frame.frame_class != FrameClass.SWITCH and corrections <= {"", "NONE"}


def _euler_rate_rad_s(frame: FrameInfo, span: Windows) -> float:
    if frame.frame_class != FrameClass.DYNAMIC or frame.word("FAMILY") != "EULER":
        return 0.0
    farthest_s = np.abs(span.bounds - frame.keyword("EPOCH")[0]).max()
    polynomials = (
        np.polynomial.Polynomial(np.abs(frame.keyword(f"ANGLE_{n}_COEFFS"))) for n in "123"
    )
    rate = sum(polynomial.deriv()(farthest_s) for polynomial in polynomials)
    return float(spiceypy.convrt(float(rate), frame.word("UNITS"), "RADIANS"))


def _records(segment: Segment, used: Windows) -> _Records | None:
    """Return None for a type of segment whose layout is not known here."""
    if segment.kind == "CK":
        try:
            return _ck_records(segment, used) if segment.data_type in (2, 3, 5) else None
        except SpiceyError:
            return None
    kind, size = segment.data_type, segment.last_address - segment.first_address + 1
    if kind in (2, 3) or (segment.kind == "SPK" and kind in (8, 12)):
        first_et, step_s = segment.read(-4, 2)
        first, last = (used.ends - first_et) // step_s
        kinks_et = first_et + step_s * np.arange(first, last + 2)
    elif segment.kind != "SPK":
        return None
    elif kind in (5, 9, 13):
        count = int(segment.read(-1, 1)[0])
        kinks_et = segment.read(6 * count, count)
    elif kind in (1, 21):
        count = int(segment.read(-1, 1)[0])
        kinks_et = segment.read(size - (1 if kind == 1 else 2) - count // 100 - count, count)
    elif kind == 10:
        # A generic segment ends in 17 numbers; the sixth and seventh locate its epochs.
        offset, count = (int(value) for value in segment.read(-17, 17)[5:7])
        return _Records(np.empty(0), segment.read(offset, count))
    elif kind in (15, 17):
        kinks_et = np.empty(0)
    else:
        return None
    return _Records(kinks_et, np.empty(0))


def _ck_records(segment: Segment, used: Windows) -> _Records:
    clock = spiceypy.ckmeta(segment.subject, "SCLK")
    first, last = cyice.sce2c_v(clock, used.ends)

    def to_et(ticks: FloatArray) -> FloatArray:
        return ticks_to_et(clock, ticks[(ticks >= first) & (ticks <= last)])

    # The clock's own rate, and even its reading, may change at each of its records.
    jumps_et = to_et(np.array(pool.variable(f"SCLK01_COEFFICIENTS_{-clock}")[::3]))
    ticks_per_s = (last - first) / max(used.stops[-1] - used.starts[0], 1e-3)
    noise_s = float(np.spacing(last) / max(ticks_per_s, 1e-9))
    if segment.data_type != 2:
        return _Records(to_et(ck_record_ticks(segment)), jumps_et, 0.0, noise_s)
    records, bounds = ck_steady_records(segment)
    near = records[(bounds[:, 1] >= first) & (bounds[:, 0] <= last)]
    # A record's own seconds for a tick may differ from the clock's.
    rates_rad_s = np.linalg.norm(near[:, 4:7], axis=1) * np.abs(near[:, 7]) * ticks_per_s
    jumps_et = np.append(jumps_et, to_et(bounds.ravel()))
    return _Records(np.empty(0), jumps_et, float(rates_rad_s.max(initial=0)), noise_s)
