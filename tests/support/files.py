"""Made-up input files, written without our package."""

import cdflib
import numpy as np
from sgp4.io import fix_checksum

from support import at, reference

TT2000, EPOCH, EPOCH16, FLOAT, DOUBLE, INT4, INT8, CHAR = 33, 31, 32, 21, 22, 4, 8, 51


def stamps(times):
    return np.asarray(times, "M8[us]").astype(str)


def rows_text(times, values, separator=","):
    rows = zip(
        times if isinstance(times[0], str) else stamps(times),
        np.asarray(values).tolist(),
        strict=True,
    )
    return "".join(separator.join([time, *map(repr, row)]) + "\n" for time, row in rows)


def table(path, header, times, values):
    path.write_text(f"{header}\n{rows_text(times, values)}")
    return path


def attitude_table(path, seconds, rates=False, **motion):
    rotation, body_rates = reference.spin(seconds, **motion)
    values = np.hstack([rotation.as_quat(scalar_first=True), body_rates][: 1 + rates])
    return table(path, "time,qw,qx,qy,qz" + ",wx,wy,wz" * rates, at(seconds), values)


def orbit(seconds, satellite="TS2"):
    return reference.states(reference.example_lines(satellite), at(seconds))


def segment(kind, times, values, **keywords):
    names = {
        "OBJECT_NAME": "TRACERS 2",
        "OBJECT_ID": "2025-154E",
        "CENTER_NAME": "EARTH",
        "TIME_SYSTEM": "UTC",
    }
    usual = (
        {"REF_FRAME": "EME2000"}
        if kind == "OEM"
        else {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1"}
    )
    span = dict(zip(("START_TIME", "STOP_TIME"), stamps(times)[[0, -1]], strict=True))
    lines = "".join(
        f"{key} = {value}\n" for key, value in (names | usual | span | keywords).items()
    )
    data = rows_text(times, values, " ")
    return f"META_START\n{lines}META_STOP\n" + (
        data if kind == "OEM" else f"DATA_START\n{data}DATA_STOP\n"
    )


def message(path, kind, *segments, version="2.0", comment=""):
    header = f"CCSDS_{kind}_VERS = {version}\nCOMMENT {comment}\n"
    header += "CREATION_DATE = 2027-01-01T00:00:00\nORIGINATOR = TEST\n"
    path.write_text(header + "".join(segments))
    return path


def oem(path, seconds, shift_km=0.0, comment="", satellite="TS2"):
    states = orbit(seconds, satellite) + np.array([shift_km, 0, 0, 0, 0, 0])
    return message(
        path,
        "OEM",
        segment("OEM", at(seconds), states, OBJECT_NAME=satellite, OBJECT_ID=satellite),
        comment=comment,
    )


def element_lines(day, slip_deg=0.0):
    """Return the example TS2's lines at a later epoch, `slip_deg` off along the track."""
    first, second = reference.example_lines("TS2")
    record = reference.Satrec.twoline2rv(first, second)
    minutes = day * 1440
    node, perigee, anomaly = (
        np.degrees(
            [
                record.nodeo + record.nodedot * minutes,
                record.argpo + record.argpdot * minutes,
                record.mo + record.mdot * minutes,
            ]
        )
        % 360
    )
    angles = f"{node:8.4f}{second[25:34]}{perigee:8.4f} {(anomaly + slip_deg) % 360:8.4f}"
    return [
        fix_checksum(f"{first[:20]}{34 + day:012.8f}{first[32:68]}"),
        fix_checksum(second[:17] + angles + second[51:68]),
    ]


def tle(path, *sets):
    path.write_text("".join(line + "\n" for lines in sets for line in lines))
    return path


def tt2000(times):
    """Valid from 2017 on, when TT is 69.184 s ahead of UTC."""
    return (np.asarray(times, "M8[ns]") - np.datetime64("2000-01-01T12:00:00", "ns")).astype(
        np.int64
    ) + 69_184_000_000


def cdf(path, variables, global_attributes=None, majority="row_major"):
    """Write with cdflib. Each variable is (type, values, attributes)."""
    file = cdflib.cdfwrite.CDF(path, cdf_spec={"Majority": majority})
    file.write_globalattrs(
        {key: dict(enumerate(entries)) for key, entries in (global_attributes or {}).items()}
    )
    for name, (data_type, values, attributes) in variables.items():
        varies = data_type != CHAR and "Offset" not in name
        specification = {
            "Variable": name,
            "Data_Type": data_type,
            "Num_Elements": len(values[0]) if data_type == CHAR else 1,
            "Rec_Vary": varies,
            "Dim_Sizes": list(np.shape(values)[varies:]),
            "Compress": 0,
        }
        file.write_var(specification, attributes, values)
    file.close()
    return path
