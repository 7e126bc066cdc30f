"""Each frame's definition, written without SPICE or our package: ERFA, sgp4, ppigrf and NumPy.

Times are datetime64 in UTC, and matrices take GEI2000 components to the frame.
"""

from functools import cache

import erfa
import numpy as np
import ppigrf
from astropy.utils import iers
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.polynomial import chebyshev
from scipy.spatial.transform import Rotation
from sgp4.api import Satrec

from support import EXAMPLE_ORBIT

Z = np.array([0.0, 0.0, 1.0])
S = np.sqrt(0.5)
SENSORS = {
    "ACE": (np.eye(3), [0.563, 0.085, 0.268]),
    "ACI": (np.eye(3), [-0.521, -0.052, -0.243]),
    "EFI": (np.eye(3), [0, 0, 0.5]),
    "MAG": (np.array([[S, S, 0], [-S, S, 0], [0, 0, 1]]), [-0.792, 0.825, 0.539]),
    "MAGIC": (np.array([[S, -S, 0], [S, S, 0], [0, 0, 1]]), [-0.426, 0.471, 0.555]),
    "MSC": (np.array([[0, -1, 0], [-1, 0, 0], [0, 0, -1]]), [0.816, -0.829, 0.491]),
}

# ppigrf would parse its coefficient file again in every call.
ppigrf.ppigrf.read_shc = cache(ppigrf.ppigrf.read_shc)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def turn(matrices, vectors):
    return np.einsum("...ij,...j->...i", matrices, vectors)


def back(matrices, vectors):
    return turn(np.swapaxes(matrices, -1, -2), vectors)


def z_then_x(z, toward):
    z = unit(z)
    y = unit(np.cross(z, toward))
    return np.stack([np.cross(y, z), y, z + 0 * y], axis=-2)


def utc(times):
    days, rest = np.divmod(np.asarray(times, "M8[ns]").astype(np.int64), 86400 * 10**9)
    return days + 2440587.5, rest / 86400e9


def tt(times):
    return erfa.taitt(*erfa.utctai(*utc(times)))


@cache
def _earth_orientation():
    return iers.IERS_B.open()


def _slowly_varying(function, times):
    """Return a function of TT that is built on long series: nutation, or the Earth's orbit.

    Their shortest periods are days, so over two days a polynomial holds them to rounding error.
    """
    whole, part = tt(times)
    days = (whole - np.min(whole)) + part
    if np.ndim(days) != 1 or len(days) < 30 or not 0 < np.ptp(days) <= 2:
        return function(whole, part)
    nodes = chebyshev.chebpts1(16)
    values = function(whole.min(), days.min() + np.ptp(days) * (nodes + 1) / 2)
    terms = chebyshev.chebfit(nodes, values.reshape(16, -1), 15)
    found = chebyshev.chebval(2 * (days - days.min()) / np.ptp(days) - 1, terms)
    return found.T.reshape(-1, *values.shape[1:])


def geo(times):
    table = _earth_orientation()
    x, y = (angle.to_value("rad") for angle in table.pm_xy(*utc(times)))
    ut1 = erfa.utcut1(*utc(times), table.ut1_utc(*utc(times)).value)
    # These are the steps of erfa.c2t06a.
    polar_motion = erfa.pom00(x, y, erfa.sp00(*tt(times)))
    return erfa.c2tcio(_slowly_varying(erfa.c2i06a, times), erfa.era00(*ut1), polar_motion)


def teme(times):
    return _slowly_varying(lambda *date: erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date)), times)


def sun(times):
    """Return the Sun's geocentric position (km) and velocity direction."""
    earth = _slowly_varying(lambda *date: structured_to_unstructured(erfa.epv00(*date)[0]), times)
    return -earth[..., :3] * erfa.DAU / 1000, -earth[..., 3:]


def dipole(times):
    """Return the northern dipole axis in GEO."""
    g, h = ppigrf.ppigrf.read_shc()
    epochs = g.index.to_numpy().astype("M8[s]").astype(float)
    seconds = np.asarray(times, "M8[s]").astype(float)
    parts = [np.interp(seconds, epochs, column) for column in (g[1, 1], h[1, 1], g[1, 0])]
    return -unit(np.stack(parts, axis=-1))


def mag_from_geo(times):
    z = dipole(times)
    y = unit(np.cross(Z, z))
    return np.stack([np.cross(y, z), y, z], axis=-2)


def earth_frames(times):
    to_sun, sun_velocity = sun(times)
    pole = back(geo(times), dipole(times))
    return {
        "GEI2000": np.eye(3),
        "GEI_MOD": erfa.pmat76(*tt(times)),
        "GEI_TOD": _slowly_varying(erfa.pnm80, times),
        "TEME": teme(times),
        "GEO": geo(times),
        "GSE": z_then_x(to_sun, sun_velocity)[:, [2, 0, 1]],
        "MAG": mag_from_geo(times) @ geo(times),
        "GSM": z_then_x(to_sun, pole)[:, [2, 1, 0]] * [[1], [-1], [1]],
        "SM": z_then_x(pole, to_sun),
    }


def example_lines(satellite):
    return EXAMPLE_ORBIT.read_text().splitlines()[3 * int(satellite[-1]) - 2 :][:2]


def teme_states(lines, times):
    errors, positions, velocities = Satrec.twoline2rv(*lines).sgp4_array(*utc(times))
    assert not errors.any()
    return np.hstack([positions, velocities])


def states(lines, times):
    return back(teme(times)[:, None], teme_states(lines, times).reshape(-1, 2, 3)).reshape(-1, 6)


def geo_states(inertial, times):
    position = turn(geo(times), inertial[:, :3])
    spin = np.cross(7.292115146706979e-5 * Z, position)
    return np.hstack([position, turn(geo(times), inertial[:, 3:]) - spin])


def field(positions_km, times):
    """Return IGRF in GEI2000, from ppigrf at each row's own date."""
    fixed = turn(geo(times), positions_km)
    radius = np.linalg.norm(fixed, axis=1)
    angles = np.degrees([np.arccos(fixed[:, 2] / radius), np.arctan2(fixed[:, 1], fixed[:, 0])])
    # ppigrf gives every place at every date. Within a year the model is linear in time.
    dates = times.astype("M8[us]")
    years = np.arange(
        dates.min().astype("M8[Y]"), dates.max().astype("M8[Y]") + np.timedelta64(2, "Y")
    )
    knots = years.astype("M8[us]")
    values, rows = np.array(ppigrf.igrf_gc(radius, *angles, knots.tolist())), np.arange(len(dates))
    year = np.searchsorted(knots, dates, "right") - 1
    share = (dates - knots[year]) / np.diff(knots)[year]
    up, south, east = (1 - share) * values[:, year, rows] + share * values[:, year + 1, rows]
    return back(geo(times), back(z_then_x(-fixed, Z), np.stack([-south, east, -up], axis=1)))


def orbit_frames(inertial, times):
    r, v = inertial[:, :3], inertial[:, 3:]
    b, normal = field(r, times), unit(np.cross(r, v))
    return {
        "NEC": z_then_x(-r, geo(times)[:, 2]),
        "FAC": z_then_x(b, r),
        "FVC": z_then_x(b, back(geo(times), geo_states(inertial, times)[:, 3:])),
        "TFS": z_then_x(b, sun(times)[0] - r),
        "VNB": np.stack([unit(v), normal, np.cross(unit(v), normal)], axis=1),
    }


def _product(*rotations):
    """As `*`, which SciPy does slowly for long series."""
    total = rotations[0].as_quat()
    for other in (rotation.as_quat() for rotation in rotations[1:]):
        (u, a), (v, b) = np.split(total, [3], -1), np.split(other, [3], -1)
        parts = a * v + b * u + np.cross(u, v), a * b - np.sum(u * v, -1, keepdims=True)
        total = np.concatenate(parts, -1)
    return Rotation.from_quat(total)


def spin(seconds, period_s=6.0, body_axis=Z, cone_deg=0.0):
    """Return a body-to-GEI2000 Rotation and body rates: a spin, coning with a 47 s period."""
    seconds = np.asarray(seconds, dtype=float)
    own_rate, cone_rate = unit(np.asarray(body_axis, float)) * 2 * np.pi / period_s, 2 * np.pi / 47
    cone_rate *= cone_deg != 0
    inner = _product(
        Rotation.from_euler("x", cone_deg, degrees=True),
        Rotation.from_rotvec(np.outer(seconds, own_rate)),
    )
    whole = _product(
        Rotation.from_euler("ZXZ", [40, 115, 20], degrees=True),
        Rotation.from_rotvec(np.outer(seconds, cone_rate * Z)),
        inner,
    )
    return whole, own_rate + inner.inv().apply(cone_rate * Z)


def to_body(rotation):
    return rotation.inv().as_matrix()
