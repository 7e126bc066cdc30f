"""Untidy flights with known truth, each made from a seed. Nothing here uses the product.

`fly(seed)` draws some faults for the attitude and some for the orbit. Each fault has its own random
numbers, so `fly(seed, without={"noise"})` is the same flight with one fault fewer.
"""

import itertools
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

START = np.datetime64("2026-02-03T04:00:00", "us")
START_TT_S = 823363269.184
ARCSEC = np.radians(1 / 3600)
SPIN_S = 6.0
GM_KM3_S2, EARTH_KM, J2 = 398600.4418, 6378.137, 1.08263e-3
# How often each is drawn. "jump" needs "seams", and "rounded times" needs "jitter".
ROW_FAULTS = {
    "jitter": 0.35,
    "rounded times": 0.2,
    "lost rows": 0.35,
    "dropouts": 0.25,
    "repeated rows": 0.25,
    "near-duplicates": 0.2,
    "rounding": 0.35,
    "noise": 0.4,
    "outliers": 0.25,
    "seams": 0.4,
    "jump": 0.35,
}
ATTITUDE_FAULTS = {
    "no rates": 0.5,
    "nutation": 0.7,
    "slew": 0.25,
    "firing": 0.15,
    "rest": 0.08,
    "spin-up": 0.15,
    "stepping clock": 0.2,
}
ORBIT_FAULTS = {"no velocities": 0.4, "burns": 0.35}


@dataclass(frozen=True)
class Series:
    """A flight's attitude or orbit. Times are seconds from START; errors are in arcsec or m."""

    faults: tuple[str, ...]
    cadence_s: float
    # Quaternions (scalar first, body to GEI2000) and body rates, or positions and velocities in km.
    truth: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    files: tuple[str, ...]  # The text of each, in order of arrival.
    good_s: np.ndarray  # Rows that have no more than noise and rounding.
    bad_s: np.ndarray  # Outliers, and values repeated under a later time.
    noise: float  # The farthest that a good row lies from the truth.
    sound_s: np.ndarray  # Start and stop of each step that a kernel ought to cover.
    jumps_s: np.ndarray  # Start and stop of each step across a real jump.
    events_s: np.ndarray  # Start and stop of each burn, slew, firing or spin-up.


@dataclass(frozen=True)
class Flight:
    seed: int
    attitude: Series
    orbit: Series
    clock: str | None
    arrives_at_once: bool

    def write(self, folder):
        """Write the files, and return the arguments of each build, in order."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        paths = {"ephemeris": [], "attitude": []}
        for option, series in (("ephemeris", self.orbit), ("attitude", self.attitude)):
            for number, text in enumerate(series.files):
                paths[option].append(folder / f"{option}_{number}.csv")
                paths[option][-1].write_text(text, encoding="utf-8")
        if self.arrives_at_once:
            builds = [{option: {"TS2": files} for option, files in paths.items()}]
        else:
            builds = [
                {option: {"TS2": path} for option, path in zip(paths, pair, strict=True) if path}
                for pair in itertools.zip_longest(*paths.values())
            ]
        if self.clock:
            (folder / "clock.tsc").write_text(self.clock, encoding="utf-8")
            # Given late, a clock makes the build encode its earlier CKs again.
            builds[-(self.seed % 2)]["sclk"] = {"TS2": folder / "clock.tsc"}
        return builds


def fly(seed, without=(), only=None):
    """Return a flight with the seed's faults less those in `without`, or with just `only`."""
    attitude = _Dice(seed, "attitude", ATTITUDE_FAULTS, without, only)
    orbit = _Dice(seed, "orbit", ORBIT_FAULTS, without, only)
    pointing = _attitude(attitude)
    clock = _clock(attitude("stepping clock"), pointing.good_s[-1])
    at_once = attitude.random("arrival").random() < 0.4
    return Flight(seed, pointing, _orbit(orbit), clock, at_once)


def times_of(seconds):
    return START + np.rint(np.asarray(seconds) * 1e6).astype("m8[us]")


def arcsec_off(quaternions, truth):
    return (_rotation(quaternions) * _rotation(truth).inv()).magnitude() / ARCSEC


def metres_off(positions_km, truth_km):
    return 1e3 * np.linalg.norm(positions_km - truth_km, axis=-1)


class _Dice:
    """Calling it gives a fault's random numbers, or None if the flight lacks that fault."""

    def __init__(self, seed, subject, chances, without, only):
        self.key = seed, zlib.crc32(subject.encode())
        chances = chances | ROW_FAULTS
        drawn = [name for name in chances if self.random(f"{name}?").random() < chances[name]]
        chosen = [name for name in (drawn if only is None else only) if name in chances]
        chosen = [name for name in chosen if name not in without]
        needs = {"jump": "seams", "rounded times": "jitter"}
        self.faults = tuple(name for name in chosen if needs.get(name, name) in chosen)

    def random(self, name):
        return np.random.default_rng([*self.key, zlib.crc32(name.encode())])

    def __call__(self, name):
        return self.random(name) if name in self.faults else None


def _rotation(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, axis=-1))


def _quaternions(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _direction(random):
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def _eased(seconds, start_s, stop_s):
    """From 0 to 1, with a steady push and then a steady brake."""
    part = np.clip((seconds - start_s) / (stop_s - start_s), 0, 1)
    return np.where(part < 0.5, 2 * part**2, 1 - 2 * (1 - part) ** 2)


def _attitude(dice):
    random = dice.random("body")
    cadence_s = float(random.choice([0.25, 0.5, 1, 1, 1, 2]))
    rows = _Rows(dice, cadence_s, int(random.integers(120, 300)))
    span_s = rows.seconds.max()
    pole = Rotation.from_quat(random.normal(size=4))
    spin_rad_s = 2 * np.pi / SPIN_S * random.uniform(0.97, 1.03)
    ratio, cone_rad, tilt = random.uniform(1.1, 1.6), 0.0, Rotation.identity()
    events, slew, firing, spin_up = [], None, None, None
    if random := dice("nutation"):
        cone_rad = np.radians(_log_uniform(random, 0.02, 1))
        tilt = Rotation.from_euler("y", random.uniform(0, 0.7), degrees=True)
    if random := dice("slew"):
        start_s, length_s = random.uniform(0, 0.9 * span_s), random.uniform(10, 40)
        events.append((start_s, start_s + length_s))
        slew = events[-1], _direction(random) * np.radians(_log_uniform(random, 0.5, 20))
    if random := dice("firing"):
        start_s, length_s = random.uniform(0, span_s), random.uniform(0.5, 3)
        events.append((start_s, start_s + length_s))
        firing = events[-1], np.radians(_log_uniform(random, 0.01, 0.2))
    if random := dice("spin-up"):
        start_s = random.uniform(0.1, 0.4) * span_s
        spin_up = start_s, start_s + random.uniform(0.2, 0.5) * span_s
        events.append(spin_up)
    elif dice("rest"):
        spin_rad_s = 0.0
    random = dice.random("size of the jump")
    jump = _direction(random) * np.radians(_log_uniform(random, 0.1, 30))

    def orientation(seconds):
        phase = spin_rad_s * seconds
        if spin_up:
            pushed_s = np.clip(seconds, *spin_up) - spin_up[0]
            coasted_s = np.maximum(seconds - spin_up[1], 0)
            phase = spin_rad_s * (pushed_s**2 / (2 * (spin_up[1] - spin_up[0])) + coasted_s)
        cone = cone_rad + (firing[1] * _eased(seconds, *firing[0]) if firing else 0 * seconds)
        top = Rotation.from_euler("ZXZ", np.c_[ratio * phase, cone, (1 - ratio) * phase])
        turned = pole * top * tilt
        if slew:
            turned = Rotation.from_rotvec(np.outer(_eased(seconds, *slew[0]), slew[1])) * turned
        return turned

    def truth(seconds, half_s=3e-4):
        seconds = np.asarray(seconds, float)
        change = orientation(seconds - half_s).inv() * orientation(seconds + half_s)
        jumped = Rotation.from_rotvec(np.outer(seconds > rows.jump_s, jump))
        return _quaternions(jumped * orientation(seconds)), change.as_rotvec() / (2 * half_s)

    quaternions, rates = truth(rows.taken_s)
    errors = np.zeros_like(rates)
    if random := dice("noise"):
        errors += random.normal(size=errors.shape) * _log_uniform(random, 0.1, 20) * ARCSEC
        rates += random.normal(size=errors.shape) * _log_uniform(random, 1e-7, 3e-5)
    for row in rows.outliers:
        random = dice.random(f"outlier {row}")
        errors[row] += _direction(random) * np.radians(_log_uniform(random, 0.1, 20))
    quaternions = _quaternions(_rotation(quaternions) * Rotation.from_rotvec(errors))
    values = np.c_[quaternions * dice.random("signs").choice([-1, 1], (len(rates), 1)), rates]
    if random := dice("rounding"):
        digits = random.integers(5, 10)
        values = values.astype("f4").astype(float) if digits == 9 else values.round(digits)
    header = "qw,qx,qy,qz" if dice("no rates") else "qw,qx,qy,qz,wx,wy,wz"
    # Without rates, half a spin between rows cannot be told from a turn the other way.
    longest_s = 0.45 * SPIN_S if dice("no rates") else np.inf
    off = arcsec_off(values[:, :4], truth(rows.seconds)[0])
    return rows.series(header, values, off, truth, events, longest_s=longest_s)


def _orbit(dice):
    random = dice.random("path")
    cadence_s = float(random.choice([1, 10, 10, 30, 60, 60]))
    rows = _Rows(dice, cadence_s, int(random.integers(40, 100)) * (3 if cadence_s == 1 else 1))
    span_s = rows.seconds.max()
    radius_km = EARTH_KM + random.uniform(500, 700)
    speed_km_s = np.sqrt(GM_KM3_S2 / radius_km) * random.uniform(0.998, 1.01)
    angles_deg = random.uniform(0, 360), random.uniform(50, 100), random.uniform(0, 360)
    plane = Rotation.from_euler("ZXZ", angles_deg, degrees=True)
    state = plane.apply([[radius_km, 0, 0], [0, speed_km_s, 0]]).ravel()
    burns = []
    if random := dice("burns"):
        for _ in range(random.integers(1, 3)):
            # Half are in the first or last steps, where they have no rows on one side.
            near_end_s = random.uniform(0, 3 * cadence_s)
            start_s = random.choice(
                [near_end_s, span_s - near_end_s, *random.uniform(0, span_s, 2)]
            )
            length_s = _log_uniform(random, 0.5, 60)
            push_km_s2 = _direction(random) * _log_uniform(random, 0.2, 5) * 1e-3 / length_s
            burns.append((start_s, start_s + length_s, push_km_s2))
    events = [burn[:2] for burn in burns]
    edges = np.unique([-1, *np.ravel(events), max([span_s, *np.ravel(events)]) + 1])
    pieces = []
    for span in itertools.pairwise(edges):
        push = sum((push for a, b, push in burns if a < np.mean(span) < b), np.zeros(3))
        options = {"args": (push,), "rtol": 1e-13, "atol": 1e-13, "dense_output": True}
        solved = solve_ivp(_motion, span, state, "DOP853", **options)
        pieces.append(solved.sol)
        state = solved.y[:, -1]
    random = dice.random("size of the jump")
    jump_km = _direction(random) * _log_uniform(random, 0.1, 5)

    def truth(seconds):
        seconds = np.asarray(seconds, float)
        states, places = np.empty((len(seconds), 6)), np.searchsorted(edges[1:-1], seconds)
        for place in np.unique(places):
            states[places == place] = pieces[place](seconds[places == place]).T
        return states[:, :3] + np.outer(seconds > rows.jump_s, jump_km), states[:, 3:]

    values = np.hstack(truth(rows.taken_s))
    if random := dice("noise"):
        sigma_km = _log_uniform(random, 0.01, 3) * 1e-3
        values += random.normal(size=values.shape) * sigma_km * np.repeat([1, 2e-3], 3)
    for row in rows.outliers:
        random = dice.random(f"outlier {row}")
        values[row, :3] += _direction(random) * _log_uniform(random, 0.2, 50)
    if random := dice("rounding"):
        digits = random.integers(3, 8)
        printed = np.c_[values[:, :3].round(digits), values[:, 3:].round(digits + 3)]
        values = values.astype("f4").astype(float) if digits == 7 else printed
    header = "x,y,z" if dice("no velocities") else "x,y,z,vx,vy,vz"
    off = metres_off(values[:, :3], truth(rows.seconds)[0])
    return rows.series(header, values, off, truth, events, unsound=events)


def _motion(_, state, push_km_s2):
    x, y, z = state[:3].tolist()
    squared = x * x + y * y + z * z
    pull, bulge = -GM_KM3_S2 / squared**1.5, 1.5 * J2 * EARTH_KM**2 / squared
    across = pull * (1 + bulge * (1 - 5 * z * z / squared))
    gravity = x * across, y * across, z * (across + 2 * pull * bulge)
    return np.concatenate([state[3:], gravity + push_km_s2])


class _Rows:
    """When the rows were taken and stamped, which are bad, and how they are cut into files."""

    def __init__(self, dice, cadence_s, count):
        self.dice, self.cadence_s = dice, cadence_s
        taken_s = np.arange(count) * cadence_s
        if random := dice("jitter"):
            taken_s[1:] += (
                random.uniform(-1, 1, count - 1) * cadence_s * _log_uniform(random, 1e-3, 0.3)
            )
        is_kept = np.ones(count, bool)
        if random := dice("lost rows"):
            is_kept &= random.random(count) > random.uniform(0.01, 0.1)
        if random := dice("dropouts"):
            # Two dropouts, with an island of a few rows between them.
            first, length = random.integers(5, count - 30), random.integers(4, 10)
            island = first + length + np.arange(random.integers(1, 6))
            is_kept[first : island[-1] + length + 1] = False
            is_kept[island] = True
        is_kept[[0, -1]] = True
        self.taken_s = taken_s[is_kept].round(6)
        self.seconds = self.taken_s.round(3 if dice("rounded times") else 6)
        count = len(self.seconds)

        cuts, self.jump_s, self.jumps_s = [], np.inf, np.empty((0, 2))
        shared = np.zeros(2, int)
        if random := dice("seams"):
            places = [0.5] if random.random() < 0.6 else [0.33, 0.67]
            cuts = [int(count * (place + random.uniform(-0.12, 0.12))) for place in places]
            shared = random.choice([0, 0, 0, 0, 1, 4], 2)
            if dice("jump"):
                self.jumps_s, shared[0] = self.seconds[None, cuts[0] - 1 : cuts[0] + 1], 0
                self.jump_s = self.jumps_s.mean()
        self.files = [
            np.arange(first, stop)
            for first, stop in zip([0, *cuts], [*(cuts + shared[: len(cuts)]), count], strict=True)
        ]

        self.outliers, self.twins, self.are_twins_copies = np.empty(0, int), np.empty(0, int), False
        if random := dice("outliers"):
            self.outliers = random.choice(count, random.integers(1, 4), replace=False)
        if random := dice("near-duplicates"):
            self.twins = random.choice(count - 1, random.integers(1, 8), replace=False)
            self.are_twins_copies = random.random() < 0.5
            later_s = random.choice([1e-3, 1e-3, 2e-3, 1e-5 if not dice("rounded times") else 1e-3])
            self.taken_s = np.r_[self.taken_s, self.taken_s[self.twins] + later_s].round(6)
            self.seconds = np.r_[self.seconds, self.seconds[self.twins] + later_s].round(6)
        # Twins are kept after the other rows, up to the last moment.
        self.count = count

    def series(self, header, values, off, truth, events, unsound=(), longest_s=np.inf):
        twins = np.arange(self.count, len(self.seconds))
        is_good = np.ones(len(self.seconds), bool)
        is_good[self.outliers] = False
        if self.are_twins_copies:
            values[twins], is_good[twins] = values[self.twins], False
        values = values[:, : header.count(",") + 1]
        lines = [
            f"{time},{','.join(map(repr, row))}\n"
            for time, row in zip(times_of(self.seconds), values.tolist(), strict=True)
        ]
        files = []
        for rows in self.files:
            rows = np.r_[rows, twins[np.isin(self.twins, rows)]]
            if random := self.dice("repeated rows"):
                rows = np.r_[rows, random.choice(rows, random.integers(1, 6))]
            rows = rows[np.argsort(self.seconds[rows])]
            files.append(f"time,{header}\n" + "".join(lines[row] for row in rows))
        self.dice.random("order").shuffle(files)

        good_s = np.sort(self.seconds[is_good])
        steps = np.c_[good_s[:-1], good_s[1:]]
        is_sound = np.diff(good_s) < min(2.4 * self.cadence_s, longest_s)
        for start_s, stop_s in [*unsound, *self.jumps_s]:
            is_sound &= (steps[:, 1] <= start_s) | (steps[:, 0] >= stop_s)
        return Series(
            self.dice.faults,
            self.cadence_s,
            truth,
            tuple(files),
            good_s,
            np.sort(self.seconds[~is_good]),
            float(off[is_good].max()),
            steps[is_sound],
            self.jumps_s,
            np.reshape(events, (-1, 2)),
        )


def _clock(random, span_s):
    """An SCLK for TS2 whose records do not quite meet, as when each is fitted on its own."""
    if not random:
        return None
    ticks, tt_s, rate = 0.0, START_TT_S - 1000, 1.0
    records = [(ticks, tt_s, rate)]
    for second in np.sort(random.uniform(0, span_s, random.integers(1, 4))):
        count = max(np.rint((START_TT_S + second - tt_s) / rate * 65536), 65536)
        step_s = random.choice([-1, 1]) * _log_uniform(random, 1e-6, 5e-3)
        ticks, tt_s = ticks + count, tt_s + count / 65536 * rate + step_s
        rate = 1 + random.normal() * 1e-5
        records.append((ticks, tt_s, rate))
    coefficients = "\n".join(f"{a:.1f} {b:.7f} {c:.12f}" for a, b, c in records)
    return f"""KPL/SCLK
\\begindata
SCLK_KERNEL_ID = ( @2026-01-01 )
SCLK_DATA_TYPE_164873 = ( 1 )
SCLK01_TIME_SYSTEM_164873 = ( 2 )
SCLK01_N_FIELDS_164873 = ( 2 )
SCLK01_MODULI_164873 = ( 4294967296 65536 )
SCLK01_OFFSETS_164873 = ( 0 0 )
SCLK01_OUTPUT_DELIM_164873 = ( 1 )
SCLK_PARTITION_START_164873 = ( 0 )
SCLK_PARTITION_END_164873 = ( 2.8E14 )
SCLK01_COEFFICIENTS_164873 = (
{coefficients} )
\\begintext
"""
