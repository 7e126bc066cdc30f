"""Calibrate a SIMULATED docking offset, then hand attitude control over.

With a folder as its argument, it also writes the two tables for `tracers-frames docking calibrate`.
"""

import sys
from pathlib import Path

import numpy as np

from tracers_frames import docking

ORBIT_S = 5550
START = np.datetime64("2007-10-25T14:00:00", "ms")


def station(seconds: np.ndarray) -> np.ndarray:
    """Q_J2K_ISS of a station that pitches once an orbit."""
    return docking.from_pitch_yaw_roll(np.outer(seconds, [-360 / ORBIT_S, 0, 0]) + [0, 30, 10])


def orbiter(seconds: np.ndarray) -> np.ndarray:
    """Q_B_I, with an offset that flexes about a pitch of -91.4 deg."""
    flex_deg = np.outer(np.sin(2 * np.pi * seconds / ORBIT_S), [0.2, 0.05, -0.08])
    q_b_iss = docking.from_pitch_yaw_roll(flex_deg + [-91.4, 0.2, -0.3])
    return docking.chain(
        q_b_iss, docking.inverse(docking.chain(docking.Q_M50_J2K, station(seconds)))
    )


fast_s, slow_s = np.arange(3 * ORBIT_S) + 0.375, np.arange(0, 3 * ORBIT_S, 10.0)
histories = {
    name: docking.History(START + (seconds * 1000).astype("m8[ms]"), attitude(seconds))
    for name, attitude, seconds in (("orbiter", orbiter, fast_s), ("iss", station, slow_s))
}
found = docking.calibrate(histories["orbiter"], histories["iss"])
print(f"simulated offset: {found.pitch_deg:.2f}, {found.yaw_deg:.2f}, {found.roll_deg:.2f} deg")
print("handover of (180, -20, 0):", docking.handover([180, -20, 0], found.quaternion))

for name, history in histories.items() if sys.argv[1:] else ():
    with Path(sys.argv[1], f"{name}.csv").open("x") as table:
        table.write("# Simulated, not flight data.\ntime,qw,qx,qy,qz\n")
        np.savetxt(
            table, np.column_stack([history.times.astype(str), history.quaternions]), "%s", ","
        )
