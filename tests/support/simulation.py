"""A simulated flight of TS2, from sgp4, ERFA and ppigrf and none of our kernels."""

from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from support import at, files, reference

SPAN_S = 11600
MAG_AXES = Rotation.from_euler("z", 45, degrees=True).inv().as_matrix()
_KNOTS_S = np.arange(-200, SPAN_S + 201, 20.0)


def attitude(seconds):
    return reference.spin(seconds, cone_deg=0.5)[0]


def write_inputs(folder):
    seconds = np.arange(SPAN_S + 1)
    table = files.attitude_table(folder / "attitude.csv", seconds, cone_deg=0.5)
    return {
        "ephemeris": {"TS2": files.oem(folder / "orbit.oem", seconds[::40])},
        "attitude": {"TS2": table},
    }


@cache
def _smooth():
    times, states = at(_KNOTS_S), files.orbit(_KNOTS_S)
    velocity = reference.back(reference.geo(times), reference.geo_states(states, times)[:, 3:])
    height = np.sum(
        reference.unit(states[:, :3])
        * reference.back(reference.geo(times), reference.dipole(times)),
        axis=1,
    )
    values = np.column_stack([reference.field(states[:, :3], times), velocity, height])
    return make_interp_spline(_KNOTS_S, values, k=7)


def igrf_nt(seconds):
    return _smooth()(seconds)[:, :3]


def motional_mv_m(seconds, b_nt):
    """Return v x B in GEI2000, with the velocity as seen from the turning Earth."""
    return 1e-3 * np.cross(_smooth()(seconds)[:, 3:6], b_nt)


def mlat_deg(seconds):
    return np.degrees(np.arcsin(_smooth()(seconds)[:, 6]))


def currents_nt(seconds):
    """Hundreds of nT in sheets at auroral latitudes, with a weak tail toward the equator."""
    strength = 400 * np.exp(-(((np.abs(mlat_deg(seconds)) - 72) / 7) ** 2))
    return strength[:, None] * np.column_stack(
        [np.sin(seconds / 9), np.cos(seconds / 23), 0.3 + 0 * seconds]
    )


def in_sensor(seconds, inertial, axes=MAG_AXES):
    return attitude(seconds).inv().apply(inertial) @ axes.T
