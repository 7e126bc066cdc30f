"""How far the Earth frames of pyspedas, spacepy and sunpy are from ours.

Each library turns GEO's three axes into a frame. The figure is the largest angle between its
rotation and ours over a year, which bounds the difference for any vector. IGRF-13 and IGRF-14
agree in 2014, so that year shows what remains without a difference of field model.
"""

import os
import warnings
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from scipy.spatial.transform import Rotation

import tracers_frames as tf

from harness import benchmark, report

YEARS = (2026, 2014)
STEP = np.timedelta64(29, "h")  # visits every hour of the day
EARTH_RADIUS_KM = 6371.2

Turn = Callable[[np.ndarray, np.ndarray, str], np.ndarray]


def with_pyspedas(vectors: np.ndarray, times: np.ndarray, frame: str) -> np.ndarray:
    from pyspedas import cotrans

    unix_s = times.astype("M8[s]").astype(float)
    return cotrans(time_in=unix_s, data_in=vectors, coord_in="geo", coord_out=frame)


def with_spacepy(vectors: np.ndarray, times: np.ndarray, frame: str) -> np.ndarray:
    from spacepy.coordinates import Coords
    from spacepy.time import Ticktock

    ticks = Ticktock(times.astype("M8[us]").tolist(), "UTC")
    return Coords(vectors, "GEO", "car", ticks=ticks, use_irbem=False).convert(frame, "car").data


def with_sunpy(vectors: np.ndarray, times: np.ndarray, frame: str) -> np.ndarray:
    import astropy.units as u
    import sunpy.coordinates
    from astropy.coordinates import ITRS, CartesianRepresentation
    from astropy.time import Time
    from astropy.utils import iers

    iers.conf.auto_download = False
    iers.conf.auto_max_age = None
    time = Time(times)
    points = ITRS(CartesianRepresentation(vectors.T * EARTH_RADIUS_KM * u.km), obstime=time)
    turned = points.transform_to(getattr(sunpy.coordinates, frame)(obstime=time))
    return turned.cartesian.xyz.to_value(u.km).T / EARTH_RADIUS_KM


def with_ours(vectors: np.ndarray, times: np.ndarray, frame: str) -> np.ndarray:
    return tf.transform(vectors, times, "GEO", frame)


def axes_of(turn: Turn, times: np.ndarray, frame: str) -> np.ndarray:
    return np.stack([turn(np.tile(axis, (len(times), 1)), times, frame) for axis in np.eye(3)], -1)


def largest_arcsec(theirs: np.ndarray, ours: np.ndarray) -> float:
    between = Rotation.from_matrix(theirs @ ours.transpose(0, 2, 1))
    return float(np.degrees(between.magnitude().max()) * 3600)


PEERS: dict[str, tuple[Turn, dict[str, str]]] = {
    "pyspedas": (
        with_pyspedas,
        {
            "GEI2000": "j2000",
            "GEI_TOD": "gei",
            "GSE": "gse",
            "GSM": "gsm",
            "SM": "sm",
            "MAG": "mag",
        },
    ),
    "spacepy": (
        with_spacepy,
        {"GEI2000": "ECI2000", "GEI_MOD": "ECIMOD", "GEI_TOD": "ECITOD", "TEME": "TEME"}
        | {"GSE": "GSE", "GSM": "GSM", "SM": "SM", "MAG": "CDMAG"},
    ),
    "sunpy": (
        with_sunpy,
        {
            "GEI2000": "GeocentricEarthEquatorial",
            "GSE": "GeocentricSolarEcliptic",
            "GSM": "GeocentricSolarMagnetospheric",
            "SM": "SolarMagnetic",
            "MAG": "Geomagnetic",
        },
    ),
}

if __name__ == "__main__":
    with benchmark() as folder:
        os.environ |= dict.fromkeys(("SPACEPY", "SPEDAS_DATA_DIR", "SUNPY_CONFIGDIR"), str(folder))
        warnings.simplefilter("ignore")
        for name, (turn, frames) in PEERS.items():
            if find_spec(name) is None:
                print(f"{name} is not installed; `make benchmarks` installs the peers.")
                continue
            for year in YEARS:
                times = np.arange(f"{year}-01-01", f"{year + 1}-01-01", STEP, "M8[s]")
                for our_name, theirs in frames.items():
                    angle = largest_arcsec(
                        axes_of(turn, times, theirs), axes_of(with_ours, times, our_name)
                    )
                    report(f"{year}, {our_name} against {name}'s {theirs}", angle, "arcsec")
