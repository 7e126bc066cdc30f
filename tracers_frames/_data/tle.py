"""Two- and three-line element sets."""

import math
import re
from pathlib import Path

import numpy as np
from sgp4.alpha5 import from_alpha5
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from tracers_frames._common.errors import InputError
from tracers_frames._data.element_sets import ElementSet, unread_set

ELEMENT_LINE = re.compile(r"^\s*[12] [ \dA-Z]{4}\d[A-Z ] ", re.MULTILINE)
_LAYOUTS = {
    "1": re.compile(
        r"1 .{15} \d\d[ \d]{3}\.\d{8} [ +\-0]\.\d{8} .{8} [ +\-0][ \d]{5}[ +-]\d . .{4}\d"
    ),
    "2": re.compile(
        r"2 .{5}( [ \d]{3}\.\d{4}){2} [ \d]{7}( [ \d]{3}\.\d{4}){2} [ \d]{2}\.\d{8}.{5}\d"
    ),
}


def read_tle(
    path: Path, text: str, catalog_number: int | None = None
) -> tuple[list[tuple[int, ElementSet]], str]:
    """Return each set with its catalogue number, and the text of all other lines.

    With `catalog_number`, other satellites' sets are counted but not read.
    """
    sets, other_lines = [], []
    first: tuple[str, str] | None = None
    lines = [line.strip() for line in text.split("\n")]
    wanted_number = None if catalog_number is None else f"{catalog_number:05}"
    for number, line in enumerate(lines, start=1):
        where = f"{path}, line {number}"
        if not re.match(r"[12]\s+[\dA-Z]{1,5}[A-Z]?\s+.{20}", line):
            other_lines.append(line)
            continue
        # If its partner is ours, it may be our line with a damaged number.
        pair = (
            lines[number - 1 : number + 1] if line[0] == "1" else lines[max(0, number - 2) : number]
        )
        if (
            wanted_number
            and all(each[2:7].replace(" ", "0") != wanted_number for each in pair)
            and first is None
            and re.match(r". [ \dA-Z]{4}\d[A-Z ]", line)
        ):
            sets += [(from_alpha5(line[2:7].replace(" ", "0")), unread_set(where))] * (
                line[0] == "1"
            )
            continue
        if not _LAYOUTS[line[0]].fullmatch(line):
            raise InputError(
                f"{where}: this is no valid element line; it needs 69 fixed columns and has "
                f"{len(line)}. Fetch the file again, and keep its spaces."
            )
        if compute_checksum(line) != int(line[68]):
            raise InputError(
                f"{where}: bad checksum; the line ends in {line[68]} but adds up to "
                f"{compute_checksum(line)}. Fetch the element set again."
            )
        if (line[0] == "2") != (first is not None) or (first and first[0][2:7] != line[2:7]):
            raise InputError(
                f"{where}: lines 1 and 2 of an element set do not pair up. Restore it."
            )
        if first is None:
            first = line, where
        else:
            sets.append(_element_set(first[0], line, first[1]))
            first = None
    if first is not None:
        raise InputError(f"{first[1]}: the file ends before this set's line 2. Fetch it again.")
    return sets, "\n".join(dict.fromkeys(other_lines))


def _element_set(line_1: str, line_2: str, origin: str) -> tuple[int, ElementSet]:
    if line_1[62] == "4":
        raise InputError(f"{origin}: these are SGP4-XP elements. Fetch ordinary SGP4 elements.")
    record = Satrec.twoline2rv(line_1, line_2)
    year = record.epochyr + (2000 if record.epochyr < 57 else 1900)
    # The last digit of the epoch is 864 microseconds, so this is exact.
    day_ns = (int(line_1[20:23] + line_1[24:32]) - 10**8) * 864_000
    angles_rad = record.inclo, record.nodeo, record.argpo, record.mo
    inclination, node, perigee, anomaly = (round(math.degrees(angle), 4) for angle in angles_rad)
    return record.satnum, ElementSet(
        epoch_unix_ns=int(np.datetime64(f"{year}", "ns").astype(np.int64)) + day_ns,
        mean_motion_rev_day=float(line_2[52:63]),
        eccentricity=round(record.ecco, 7),
        inclination_deg=inclination,
        node_deg=node,
        perigee_deg=perigee,
        mean_anomaly_deg=anomaly,
        bstar_per_earth_radius=float(f"{record.bstar:.4e}"),
        set_number=record.elnum,
        origin=origin,
    )
