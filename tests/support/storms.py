"""Magnetometer readings in a disturbed field, with known truth, made without our package."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache

import cdflib
import numpy as np
import ppigrf
from scipy.interpolate import make_interp_spline
from scipy.linalg import polar
from scipy.spatial.transform import Rotation

from support import REAL_DATA, at, files, reference, simulation
from support.reference import back, turn, unit

SWARM = REAL_DATA / "real" / "swarm_a_mag_20160101.cdf"
ATTITUDES = ("spin", "spin along dipole", "spin across dipole", "nadir", "inertial")
FIELDS = ("quiet", "ring", "turning", "sheets", "swarm")
UNMIRRORED_SWARM = ("swarm by latitude", "swarm replayed")
ARCSEC = np.radians(1 / 3600)


class Flight:
    """TS2's orbit for `span_s`, with one of ATTITUDES. "spin" is that of `simulation`."""

    def __init__(self, attitude, span_s=simulation.SPAN_S):
        self.attitude, self.span_s, self._smooth = attitude, span_s, _environment(span_s)

    def states(self, seconds):
        return self._smooth(seconds)[:, :6]

    def igrf_nt(self, seconds):
        return self._smooth(seconds)[:, 6:9]

    def to_frame(self, frame, seconds):
        """Return matrices from GEI2000."""
        if frame in _EARTH_FRAMES:
            first = 9 + 9 * _EARTH_FRAMES.index(frame)
            return self._smooth(seconds)[:, first : first + 9].reshape(-1, 3, 3)
        if frame == "TS2_NEC":
            pole = self.to_frame("GEO", seconds)[:, 2]
            return reference.z_then_x(-self.states(seconds)[:, :3], pole)
        return reference.SENSORS[frame[4:]][0] @ self.to_body(seconds)

    def to_body(self, seconds):
        if self.attitude == "spin":
            return reference.to_body(simulation.attitude(seconds))
        if self.attitude == "nadir":
            states = self.states(seconds)
            return reference.z_then_x(-states[:, :3], states[:, 3:])
        sm = self.to_frame("SM", [self.span_s / 2])[0]
        axes = sm if self.attitude == "spin along dipole" else sm[[1, 2, 0]]
        rate = 0 if self.attitude == "inertial" else 2 * np.pi / 6
        return reference.to_body(Rotation.from_rotvec(np.outer(seconds, [0, 0, rate]))) @ axes

    def write_inputs(self, folder):
        """Return the arguments of `build`."""
        seconds = np.arange(0, self.span_s + 1, 1 if "spin" in self.attitude else 2)
        rows = Rotation.from_matrix(self.to_body(seconds)).inv().as_quat(scalar_first=True)
        return {
            "ephemeris": {"TS2": files.oem(folder / "o.oem", np.arange(0, self.span_s + 1, 40))},
            "attitude": {
                "TS2": files.table(folder / "a.csv", "time,qw,qx,qy,qz", at(seconds), rows)
            },
            "quality": "measured",
        }

    def mlat_deg(self, seconds):
        up = unit(turn(self.to_frame("SM", seconds), self.states(seconds)[:, :3]))
        return np.degrees(np.arcsin(up[:, 2]))

    def pass_seconds(self, random, length_s, rows):
        start = random.uniform(70, self.span_s - length_s - 70)
        return (start + np.linspace(0, length_s * random.uniform(0.97, 1), rows)).round(6)

    def field_nt(self, kind, seconds, random):
        """Return the whole field in GEI2000, and its uniform part in SM if it has a known one."""
        to_sm, igrf_nt = self.to_frame("SM", seconds), self.igrf_nt(seconds)
        sm_km = turn(to_sm, self.states(seconds)[:, :3])
        uniform_nt = other_nt = np.zeros((len(seconds), 3))
        if kind == "turning":
            rate = unit(random.normal(size=3)) * 2 * np.pi / (3600 * random.uniform(6, 100))
            first_nt = unit(random.normal(size=3)) * random.uniform(5, 50)
            uniform_nt = Rotation.from_rotvec(np.outer(seconds, rate)).apply(first_nt)
        if kind in ("ring", "sheets"):
            uniform_nt, other_nt = _ring_current(seconds, sm_km, random)
        if kind == "sheets":
            other_nt = other_nt + _sheets(seconds, sm_km, turn(to_sm, igrf_nt), random)
        if kind.startswith("swarm"):
            nec_nt = _swarm(kind, seconds, self.mlat_deg(seconds), random)
            return igrf_nt + back(self.to_frame("TS2_NEC", seconds), nec_nt), uniform_nt + np.nan
        return igrf_nt + back(to_sm, uniform_nt + other_nt), uniform_nt


_EARTH_FRAMES = ("GEI2000", "GEO", "GSE", "GSM", "SM")


@cache
def _environment(span_s):
    knots_s = np.arange(-200, span_s + 201, 20.0)
    states, frames = files.orbit(knots_s), reference.earth_frames(at(knots_s))
    matrices = [np.broadcast_to(frames[name], (len(knots_s), 3, 3)) for name in _EARTH_FRAMES]
    values = [states, reference.field(states[:, :3], at(knots_s))]
    return make_interp_spline(knots_s, np.hstack(values + [m.reshape(-1, 9) for m in matrices]), 7)


def _waves(seconds, random, shortest_s, longest_s, slope):
    """Return a random signal of about unit size, whose amplitudes go as period ** slope."""
    periods_s = np.exp(random.uniform(np.log(shortest_s), np.log(longest_s), 12))
    phases = 2 * np.pi * (seconds[:, None] / periods_s + random.random(12))
    return np.sin(phases) @ unit(periods_s**slope) * np.sqrt(2)


def _ring_current(seconds, sm_km, random):
    """0 to -100 nT near the dipole's axis. Half of them are lopsided, and half induce a dipole."""
    swing_nt = random.uniform(0, 25) * _waves(seconds, random, 900, 86400, 0.7)
    dst_nt = -np.clip(random.uniform(0, 100) + swing_nt, 0, 100)[:, None]
    lean = [_waves(seconds, random, 7200, 86400, 1) * random.uniform(0, 0.2) for _ in "xy"]
    axis = unit(np.column_stack([*lean, np.ones(len(seconds))]))
    up, radius = unit(sm_km), np.linalg.norm(sm_km, axis=1, keepdims=True) / 6371.2
    induced = 0.28 * (axis - 3 * np.sum(axis * up, axis=1, keepdims=True) * up) / radius**3
    dusk = unit(np.array([random.normal(0, 0.5), 1, 0]))
    lopsided = random.uniform(0, 0.4) * ((up @ dusk)[:, None] * reference.Z + up[:, 2:] * dusk)
    return dst_nt * axis, dst_nt * (random.integers(2) * induced + random.integers(2) * lopsided)


def _sheets(seconds, sm_km, igrf_nt, random):
    """Region 1 and 2 currents with fine structure, the polar cap's field, and an electrojet."""
    up, along = unit(sm_km), unit(igrf_nt)
    mlat_deg, longitude = np.degrees(np.arcsin(up[:, 2])), np.arctan2(up[:, 1], up[:, 0])
    east = unit(np.cross(np.cross(along, np.cross(reference.Z, up)), along))
    width_deg, peak_nt = random.uniform(2, 6), random.uniform(100, 1000)
    inward = (np.abs(mlat_deg) - random.uniform(56, 72) - 4 * np.cos(longitude)) / width_deg
    region_2, region_1 = (0.5 + 0.5 * np.tanh(2 * (inward + side)) for side in (1, -1))
    between = (region_2 - region_1) * np.sign(mlat_deg)
    fine = [0.2 * _waves(seconds, random, 1, 60, 0.6) * between for _ in "en"]
    shear = between * np.sin(longitude + random.uniform(-1, 1)) + fine[0]
    sunward = np.cross(np.cross(along, [1, 0, 0]), along) * np.sign(mlat_deg)[:, None]
    jet = 0.15 * (along + up * inward[:, None] / 2) / (1 + inward[:, None] ** 2 / 4)
    across = east * shear[:, None] + np.cross(along, east) * fine[1][:, None]
    size = 1 + 0.3 * _waves(seconds, random, 1200, 14400, 0.5)[:, None]
    return peak_nt * size * (across + 0.3 * region_1[:, None] * sunward + jet)


@cache
def swarm_residual_nt():
    """Return Swarm A's B_NEC less ppigrf, every 10 s from the equator over the pole, in a storm."""
    cdf = cdflib.CDF(SWARM)
    radius_m, latitude, longitude = map(cdf.varget, ("Radius", "Latitude", "Longitude"))
    model = ppigrf.igrf_gc(radius_m / 1e3, 90 - latitude, longitude, datetime(2016, 1, 1))
    up, south, east = np.array(model)[:, 0]
    return cdf.varget("B_NEC") - np.column_stack([-south, east, -up])


def _swarm(kind, seconds, mlat_deg, random):
    """Half are laid out by latitude. Half play to and fro in time, aurora at any latitude.

    UNMIRRORED_SWARM are those two halves, with east and down of the same sign in the south.
    """
    rows_nt = swarm_residual_nt()
    last = len(rows_nt) - 1
    places = np.abs((seconds / 10 + random.uniform(0, 2 * last)) % (2 * last) - last)
    by_latitude = random.integers(2) if kind == "swarm" else kind == "swarm by latitude"
    if by_latitude:
        places = np.abs(mlat_deg) / 0.72
    nec_nt = make_interp_spline(np.arange(last + 1), rows_nt)(places)
    nec_nt[:, 1:] *= np.tanh(mlat_deg / 5)[:, None] if by_latitude and kind == "swarm" else 1
    return nec_nt


def noise_nt(random, rows):
    return random.normal(0, random.choice([0.1, 0.5, 2]), (rows, 3))


@dataclass
class Readings:
    """`truth` is in the order and units of `fitted`."""

    b_nt: np.ndarray
    times: np.ndarray
    truth: np.ndarray


def flawed_readings(flight, kind, seconds, random):
    """Return TS2_MAG's readings with random axes, gains and offsets, noise and spikes."""
    field_nt, uniform_nt = flight.field_nt(kind, seconds, random)
    turned = Rotation.from_rotvec(random.normal(0, 0.005, 3)).as_matrix()
    directions = unit(simulation.MAG_AXES @ turned + random.normal(0, 0.001, (3, 3)))
    gains, offsets_nt = random.normal(1, 0.003, 3), random.normal(0, 20, 3)
    matrix = gains[:, None] * directions
    b_nt = turn(flight.to_body(seconds), field_nt) @ matrix.T + offsets_nt
    b_nt += noise_nt(random, len(seconds)) + 2000 * (random.random(b_nt.shape) < 0.001)
    turn_rad = Rotation.from_matrix(polar(matrix)[0].T @ simulation.MAG_AXES).as_rotvec()
    skews_rad = np.arccos([directions[i] @ directions[j] for i, j in ((1, 2), (2, 0), (0, 1))])
    external_nt = uniform_nt[np.abs(flight.mlat_deg(seconds)) <= 55].mean(axis=0)
    truth = [turn_rad / ARCSEC, offsets_nt, gains, (skews_rad - np.pi / 2) / ARCSEC, external_nt]
    return Readings(b_nt, at(seconds), np.concatenate(truth))


def fitted(found):
    """Return an Alignment's 15 values, and their sigmas."""
    values = "turn_arcsec offset_nt gain skew_arcsec external_sm_nt"
    sigmas = "turn_sigma_arcsec offset_sigma_nt gain_sigma skew_sigma_arcsec external_sigma_nt"
    return (
        np.concatenate([getattr(found, n) for n in names.split()]) for names in (values, sigmas)
    )


def perfect_readings(flight, kind, seconds, random, frame, turn_deg=0.0, shift_s=0.0):
    """Return readings in a frame turned about Z, and times that need `shift_s` added."""
    b_nt = turn(flight.to_frame(frame, seconds), flight.field_nt(kind, seconds, random)[0])
    b_nt = Rotation.from_euler("z", -turn_deg, degrees=True).apply(b_nt)
    return b_nt + noise_nt(random, len(seconds)), at(seconds - shift_s)
