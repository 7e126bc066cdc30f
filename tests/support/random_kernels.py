"""Seeded kernel sets with every class of frame and every type of segment, written by SPICE."""

import ctypes
from dataclasses import dataclass, field

import numpy as np
import spiceypy
from numpy.polynomial import chebyshev
from scipy.spatial.transform import Rotation
from spiceypy.utils.libspicehelper import libspice

import tracers_frames as tf

from support import foreign
from support.source_kernels import BODY, START_ET

SPAN_S = 400.0
CK_TYPES = (1, 2, 3, 4, 50, 51, 52, 53, 6)
SPK_TYPES = (2, 3, 5, 8, 9, 10, 12, 13, 15, 17, 18, 20)
BODIES = (-901, -902, -903)
_GM, _TICK_S = 398600.4, 2e-5
_cspice = ctypes.CDLL(libspice._name)


@dataclass
class RandomSet:
    paths: list = field(default_factory=list)
    frames: list = field(default_factory=lambda: ["J2000", "ECLIPJ2000", "ITRF93", "GSE"])
    edges_s: list = field(default_factory=list)


def write(folder, seed):
    """Frames rest only on those before them. Each seed leads with other types of segment."""
    random, made, lines = np.random.default_rng(seed), RandomSet(), []
    ck_frames = []

    def define(name, kind, centre=399, **keywords):
        code = -999000 - len(made.frames) if kind == 3 else 1500000 + len(made.frames)
        values = {"NAME": name, "CLASS": kind, "CLASS_ID": code, "CENTER": centre}
        pairs = [(f"FRAME_{name}", code), *((f"FRAME_{code}_{k}", v) for k, v in values.items())]
        prefix = {2: f"BODY{code}", 4: f"TKFRAME_{code}"}.get(kind, f"FRAME_{code}")
        for key, value in [*pairs, *((f"{prefix}_{k}", v) for k, v in keywords.items())]:
            lines.append(f"{key} = (")
            lines.extend([*map(repr, np.ravel(value).tolist()), ")"])
        made.frames.append(name)
        return code

    def earlier():
        return str(random.choice(made.frames))

    def vector(role):
        kind = random.choice(["CONSTANT", "OBSERVER_TARGET_POSITION", "OBSERVER_TARGET_VELOCITY"])
        target, observer = random.permutation([399, 10, *BODIES])[:2]
        keys = {
            "VECTOR_DEF": kind,
            "FRAME": earlier(),
            "TARGET": target,
            "OBSERVER": observer,
            "ABCORR": "NONE",
        }
        if kind == "CONSTANT":
            spec = {"SPEC": "RA/DEC", "UNITS": "DEGREES", "RA": 40, "DEC": random.uniform(-80, 80)}
            keys = {"VECTOR_DEF": kind, "FRAME": earlier()}
            keys |= (
                spec
                if random.random() < 0.5
                else {"SPEC": "RECTANGULAR", "VECTOR": random.normal(size=3)}
            )
        return {f"{role}_{key}": value for key, value in keys.items()}

    dynamic = {"DEF_STYLE": "PARAMETERIZED"}
    pole = {"POLE_RA": [40, 0, 0], "POLE_DEC": [20, 0, 0], "CONSTANTS_JED_EPOCH": 2461074.5}
    define("TEXT_PCK", 2, **pole, PM=[0, 86400 * random.choice([0.01, 3, 36, 60]), 0])
    binary_pck = define("BINARY_PCK", 2)
    for number in range(3):
        parents = [earlier(), earlier()] if number != 1 else [ck_frames[0][0], earlier()]
        ck_frames.append((f"CK{number}", define(f"CK{number}", 3, BODIES[number]), parents))
        angles = {
            "SPEC": "ANGLES",
            "UNITS": "DEGREES",
            "AXES": [3, 1, 3],
            "ANGLES": random.uniform(0, 180, 3),
        }
        define(f"TK{number}", 4, BODIES[number], RELATIVE=earlier(), **angles)
    coefficients = {
        f"ANGLE_{n}_COEFFS": [10 * n, random.choice([0, 0.1, 12, 60])] for n in (1, 2, 3)
    }
    define(
        "EULER",
        5,
        RELATIVE=earlier(),
        **dynamic,
        FAMILY="EULER",
        EPOCH=START_ET,
        AXES=[3, 1, 3],
        UNITS="DEGREES",
        **coefficients,
    )
    of_date = {"FAMILY": "MEAN_EQUATOR_AND_EQUINOX_OF_DATE", "PREC_MODEL": "EARTH_IAU_1976"}
    define("OF_DATE", 5, RELATIVE=earlier(), **dynamic, **of_date, ROTATION_STATE="ROTATING")
    for name in ("PAIR0", "PAIR1", "FROZEN"):
        first, second = random.permutation(list("XYZ"))[:2]
        axes = {"PRI_AXIS": random.choice(["", "-"]) + first, "SEC_AXIS": second}
        frozen = {"FREEZE_EPOCH": START_ET + random.uniform(0, SPAN_S)} if name == "FROZEN" else {}
        base = earlier() if random.random() < 0.3 else "J2000"
        define(
            name,
            5,
            RELATIVE=base,
            **dynamic,
            FAMILY="TWO-VECTOR",
            **axes,
            **vector("PRI"),
            **vector("SEC"),
            **frozen,
        )
    define(
        "PRODUCT",
        5,
        RELATIVE=earlier(),
        **dynamic,
        FAMILY="PRODUCT",
        FROM_FRAMES=[earlier()],
        TO_FRAMES=[earlier()],
    )
    spans = np.array([_span(random, made) for _ in range(3)]) + START_ET
    define(
        "SWITCH", 6, ALIGNED_WITH=[earlier(), earlier(), "CK0"], START=spans[:, 0], STOP=spans[:, 1]
    )

    (folder / "frames.tf").write_text("\n".join(["KPL/FK", "\\begindata", *lines, ""]))
    made.paths += [foreign.clock_kernel(folder / "clock.tsc", BODY), folder / "frames.tf"]
    with tf.KernelSet(made.paths) as kernels, kernels.activated():
        made.paths += [folder / name for name in ("a.bc", "a.bsp", "a.bpc")]
        handle = spiceypy.ckopn(str(folder / "a.bc"), "test", 0)
        for number, (_, code, parents) in enumerate(ck_frames):
            kinds = random.choice(CK_TYPES), CK_TYPES[(3 * seed + number) % len(CK_TYPES)]
            # SPICE's answer depends on earlier calls where a segment without rates lies over one
            # with.
            has_rates = sorted((random.random(2) < 0.8).tolist()) if kinds[0] != 2 else [True] * 2
            for kind, parent, with_rates in zip(
                kinds, random.permutation(parents), has_rates, strict=True
            ):
                _write_pointing(handle, random, code, str(parent), kind, with_rates, made)
        spiceypy.ckcls(handle)
        handle = spiceypy.spkopn(str(folder / "a.bsp"), "test", 0)
        for number, body in enumerate(BODIES):
            for kind in random.choice(SPK_TYPES), SPK_TYPES[(3 * seed + number) % len(SPK_TYPES)]:
                centre = int(random.choice([399, 399, *BODIES[:number]]))
                frame = str(random.choice(["J2000", "ECLIPJ2000", "ITRF93"]))
                _write_orbit(
                    handle, random, (body, centre, frame), kind, _span(random, made) + START_ET
                )
        spiceypy.spkcls(handle)
        handle, (first, last) = (
            spiceypy.pckopn(str(folder / "a.bpc"), "test", 0),
            _span(random, made) + START_ET,
        )
        terms = random.normal(size=(4, 3, 5)) * [1, 20, 0.1, 0.01, 0.001]
        spiceypy.pckw02(
            handle, binary_pck, "J2000", first, last, "test", 110.0, 4, 4, terms.ravel(), first
        )
        spiceypy.pckcls(handle)
    return made


def _span(random, made):
    span = np.array([random.uniform(0, 0.35), random.uniform(0.5, 1)]) * SPAN_S
    made.edges_s += span.tolist()
    return span


def _fortran(name, *arguments):
    """Call a writer that SpiceyPy lacks."""
    arrays = [
        a
        if isinstance(a, bytes)
        else np.array(a, np.int32 if np.asarray(a).dtype.kind in "ib" else float)
        for a in arguments
    ]
    pointers = [a if isinstance(a, bytes) else a.ctypes.data_as(ctypes.c_void_p) for a in arrays]
    getattr(_cspice, name)(*pointers, *(len(a) for a in arguments if isinstance(a, bytes)))
    spiceypy.check_for_spice_error(None)


def _write_pointing(handle, random, code, parent, kind, has_rates, made):
    span = _span(random, made)
    seconds = span[0] + np.cumsum(random.uniform(0.6, 1.4, int(np.ptp(span) / 1.1)))
    spin = random.normal(size=3) * random.choice([0.01, 0.5])
    turns = Rotation.from_rotvec(np.outer(seconds, spin)) * Rotation.from_rotvec(
        random.normal(0, 1e-3, (len(seconds), 3))
    )
    quaternions = (Rotation.random(rng=random) * turns).as_quat(scalar_first=True)
    quaternions *= np.cumprod(np.sign(np.append(1, np.sum(quaternions[1:] * quaternions[:-1], 1))))[
        :, None
    ]
    rates, count = spin + random.normal(0, 1e-3, (len(seconds), 3)), len(seconds)
    ticks = np.array([spiceypy.sce2c(BODY, START_ET + each) for each in seconds])
    opens = np.array([0, count // 3, count // 3 + 3, count // 2])
    made.edges_s += [*seconds[opens], *seconds[opens - 1]]
    head = (ticks[0] + ticks[1]) / 2, ticks[-1], code, parent, has_rates, "test"
    flipped = quaternions * random.choice([-1, 1], (count, 1))
    if kind == 1:
        spiceypy.ckw01(handle, ticks[0], *head[1:], count, ticks, flipped, rates)
    elif kind == 2:
        stops = np.where(random.random(count - 1) < 0.1, (ticks[:-1] + ticks[1:]) / 2, ticks[1:])
        records = ticks[:-1], stops, flipped[:-1], rates[:-1], np.full(count - 1, _TICK_S)
        spiceypy.ckw02(handle, ticks[0], stops[-1], code, parent, "test", count - 1, *records)
    elif kind == 3:
        spiceypy.ckw03(
            handle, ticks[0], *head[1:], count, ticks, flipped, rates, len(opens), ticks[opens]
        )
    elif kind == 4:
        _fortran("ckw04b_", handle, ticks[0], code, parent.encode(), has_rates, b"test")
        for first, last in ((0, opens[1] - 1), (opens[3], count - 1)):
            terms = np.column_stack([quaternions[first], random.normal(0, 0.1, 4)]).ravel()
            middle, radius = (ticks[first] + ticks[last]) / 2, (ticks[last] - ticks[first]) / 2
            packet = [middle, radius, 2, 2, 2, 2, 1, 1, 1, *terms, *spin]
            _fortran("ckw04a_", handle, 1, [len(packet)], packet, [ticks[first]])
        _fortran("ckw04e_", handle, ticks[-1])
    elif kind == 6:
        sizes, bounds = [opens[3], count - opens[3]], ticks[[0, opens[3], -1]]
        layout = (
            2,
            sizes,
            [3, 3],
            [3, 3],
            np.hstack([quaternions, rates]),
            [_TICK_S] * 2,
            ticks,
            bounds,
            True,
        )
        _fortran(
            "ckw06_",
            handle,
            code,
            parent.encode(),
            has_rates,
            ticks[0],
            ticks[-1],
            b"test",
            *layout,
        )
    else:
        slopes = np.gradient(quaternions, seconds, axis=0)
        packets = [
            [quaternions, slopes],
            [flipped],
            [quaternions, slopes, rates, 0.01 * rates],
            [flipped, rates],
        ]
        degree = int(random.choice([3, 7, 11]))
        spiceypy.ckw05(
            handle,
            kind - 50,
            degree,
            *head,
            ticks,
            np.hstack(packets[kind - 50]),
            _TICK_S,
            len(opens),
            ticks[opens],
        )


def _write_orbit(handle, random, names, kind, span_et):
    elements = [random.uniform(6900, 9000), 0.05, *random.uniform(0, 3, 4), START_ET, _GM]
    head, count = (handle, *names, *span_et, "test"), 12
    is_even = kind in (8, 12)
    et = np.linspace(span_et[0] - 1, span_et[1] + 1, count)
    et[1:-1] += 0 if is_even else random.uniform(-4, 4, count - 2)
    states = np.array([spiceypy.conics(elements, each) for each in et])
    # Enough for an odd window's jump to show.
    states += random.normal(size=states.shape) * ([0.3] * 3 + [1e-3] * 3)
    window = int(random.integers(2, 7))
    if kind in (2, 3, 20):
        x, step_s = np.linspace(-1, 1, 20), 86400 / 2**9
        pieces = [
            [spiceypy.conics(elements, et[0] + step_s * (n + (1 + u) / 2)) for u in x]
            for n in range(3)
        ]
        terms = np.array([chebyshev.chebfit(x, piece, 3).T for piece in pieces])
        if kind == 20:
            middles = np.array([np.mean(piece, axis=0)[:3] for piece in pieces])
            records = np.concatenate([terms[:, 3:], middles[:, :, None]], axis=2).ravel()
            spiceypy.spkw20(
                *head, step_s / 86400, 3, 3, records, 1.0, 1.0, 2451545.0, et[0] / 86400
            )
        else:
            writer = spiceypy.spkw02 if kind == 2 else spiceypy.spkw03
            writer(*head, step_s, 3, 3, terms[:, : 3 * (kind - 1)].ravel(), et[0])
    elif kind == 5:
        spiceypy.spkw05(*head, _GM, count, states, et)
    elif kind in (8, 12):
        writer = spiceypy.spkw08 if kind == 8 else spiceypy.spkw12
        writer(
            *head, window - 1 if kind == 8 else 2 * window - 1, count, states, et[0], et[1] - et[0]
        )
    elif kind in (9, 13):
        writer = spiceypy.spkw09 if kind == 9 else spiceypy.spkw13
        writer(*head, window - 1 if kind == 9 else 2 * window - 1, count, states, et)
    elif kind == 10:
        sets = [
            [0, 0, 1e-4, 1.7, 2, 1e-3, 1, 0.1 + 0.065 * (each - et[0]) / 60, 0.065, each]
            for each in et[[2, 8]]
        ]
        spiceypy.spkw10(*head, foreign.GEOPHYSICAL, 2, np.ravel(sets), et[[2, 8]])
    elif kind == 15:
        spiceypy.spkw15(
            *head,
            START_ET,
            [0, 0.6, 0.8],
            [1.0, 0, 0],
            7200.0,
            0.05,
            0.0,
            [0, 0, 1.0],
            _GM,
            1e-3,
            6378.0,
        )
    elif kind == 17:
        spiceypy.spkw17(
            *head,
            START_ET,
            [7100.0, 0.01, 0.02, 1.0, 0.3, 0.2, 1e-7, 1.05e-3, 1e-7],
            -np.pi / 2,
            np.pi / 2,
        )
    else:
        spiceypy.spkw18(handle, 1, *names, *span_et, "test", 3, states, et)
