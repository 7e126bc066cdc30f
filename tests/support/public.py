"""`simulation` in the layouts of the public TRACERS files, written without our package.

Each writer takes a folder, and returns the file's path. The pass is over the northern cusp.
"""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from support import at, files, reference, simulation

START_S, STOP_S = 5400, 6000
SECONDS = np.arange(START_S, STOP_S + 1.0)
SAMPLES_S = np.arange(START_S, STOP_S, 0.5)
GLOBALS = {"Source_name": ["TS2>TRACERS 2"], "TEXT": ["Simulated for a test."]}


def frames(seconds):
    """Return each frame's matrices from GEI2000."""
    times, states = at(seconds), files.orbit(seconds)
    earth, body = reference.earth_frames(times), reference.to_body(simulation.attitude(seconds))
    r, b = states[:, :3], simulation.igrf_nt(seconds)
    velocity = reference.back(earth["GEO"], reference.geo_states(states, times)[:, 3:])
    return earth | {
        "TS2_NEC": reference.z_then_x(-r, earth["GEO"][:, 2]),
        "TS2_FAC": reference.z_then_x(b, r),
        "TS2_FVC": reference.z_then_x(b, velocity),
        "TS2_TSCS": body,
        "TS2_TSS": reference.z_then_x(body[:, 2], reference.sun(times)[0] - r),
        "TS2_MAGIC": reference.SENSORS["MAGIC"][0] @ body,
    }


@cache
def sample_frames():
    return frames(SAMPLES_S)


def field_nt(seconds):
    """The whole field in GEI2000."""
    return simulation.igrf_nt(seconds) + simulation.currents_nt(seconds)


def electric_mv_m(seconds):
    """Across the field, in GEI2000, and with no v x B."""
    return 30 * np.cross(reference.unit(field_nt(seconds)), simulation.currents_nt(seconds) / 400)


def epoch(seconds):
    return files.TT2000, files.tt2000(at(seconds)), {"UNITS": "ns"}


def vector(values, unit, frame, clock="Epoch"):
    attributes = {"UNITS": unit, "COORDINATE_SYSTEM": frame, "DEPEND_0": clock}
    return files.FLOAT, np.asarray(values, "f4"), attributes


def mag(folder, turned_deg=0.0):
    """`turned_deg` turns the GEI2000 position and velocity about Z, and leaves GEO's right."""
    slow, fast = "ts2_l2_mag_1sps_", "ts2_l2_mag_16sps_"
    variables = {fast + "epoch": epoch(SAMPLES_S), slow + "epoch": epoch(SECONDS)}
    matrices, delta_nt = sample_frames(), simulation.currents_nt(SAMPLES_S)
    for frame in ("TS2_TSS", "GEI2000", "GEO", "SM", "TS2_FAC", "TS2_FVC"):
        name = f"{fast}{frame.removeprefix('TS2_').lower()}_deltab"
        variables[name] = vector(
            reference.turn(matrices[frame], delta_nt), "nT", frame, fast + "epoch"
        )
    variables[fast + "gei2000_b"] = vector(field_nt(SAMPLES_S), "nT", "GEI2000", fast + "epoch")
    states, turn = files.orbit(SECONDS), Rotation.from_euler("z", turned_deg, degrees=True)
    for name, values, unit, frame in (
        ("gei2000_igrf", simulation.igrf_nt(SECONDS), "nT", "GEI2000"),
        ("gei2000_pos", turn.apply(states[:, :3]), "km", "GEI2000"),
        ("gei2000_vel", turn.apply(states[:, 3:]), "km/s", "GEI2000"),
        ("geo_pos", reference.geo_states(states, at(SECONDS))[:, :3], "km", "GEO"),
    ):
        variables[slow + name] = vector(values, unit, frame, slow + "epoch")
    return files.cdf(folder / "ts2_l2_mag_bdc-16sps_20260203_v1.0.0.cdf", variables, GLOBALS)


def magic(folder, flags=0):
    matrices, variables = sample_frames(), {"Epoch": epoch(SAMPLES_S)}
    for frame in ("GEI2000", "TS2_MAGIC", "TS2_NEC"):
        values = reference.turn(matrices[frame], field_nt(SAMPLES_S))
        variables[f"ts2_l2_magic_{frame.lower()}_bdc"] = vector(values, "nT", frame)
    flags = np.broadcast_to(flags, SAMPLES_S.shape).astype("i4")
    variables["ts2_l2_magic_b_flag_qual"] = files.INT4, flags, {"DEPEND_0": "Epoch"}
    return files.cdf(folder / "ts2_l2_magic_tsc_b_20260203_v1.0.0.cdf", variables, GLOBALS)


def edc(folder, with_vxb=False):
    values = electric_mv_m(SAMPLES_S)
    values += with_vxb * simulation.motional_mv_m(SAMPLES_S, field_nt(SAMPLES_S))
    matrices, variables = sample_frames(), {"Epoch": epoch(SAMPLES_S)}
    for name, frame in (("TSCS", "TS2_TSCS"), ("gei", "GEI2000"), ("fac", "TS2_FAC")):
        turned = reference.turn(matrices[frame], values)
        variables[f"ts2_l2_edc_{name}"] = vector(turned, "mV/m", name.upper())
    return files.cdf(folder / "ts2_l2_efi_edc_20260203_v1.0.0.cdf", variables, GLOBALS)


def aci(folder, scalar_first=True):
    """Its quaternions alone."""
    seconds = np.arange(START_S - 1, STOP_S + 1, 0.312)
    quaternions = simulation.attitude(seconds).as_quat(scalar_first=scalar_first).astype("f4")
    variables = {
        "Epoch": epoch(seconds),
        "ts2_l2_aci_quat_tscs_to_gei2000": (files.FLOAT, quaternions, {"DEPEND_0": "Epoch"}),
    }
    return files.cdf(folder / "ts2_l2_aci_ipd_20260203_v1.0.0.cdf", variables, GLOBALS)
