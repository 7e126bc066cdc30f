"""Units as data states them: in text, or as astropy or pint objects."""

import math
import re
from functools import lru_cache
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.words import plain_text

# IGRF's reference radius, which the mission also uses as mean sea level.
EARTH_RADIUS_KM = 6371.2
_PER_METRE = r"(/m(eter|etre)?|[.*\u00b7]?m(\^|\*\*)?\{?-1\}?)"
# Each of our own units, and the size in it of every other unit of its kind.
_SIZES = {
    "km": {
        "km|kilomet(er|re)s?": 1.0,
        "m|met(er|re)s?|ma(sl|msl)": 1e-3,
        "cm|centimet(er|re)s?": 1e-5,
        "mm|millimet(er|re)s?": 1e-6,
        "r_?e|r!de!n|earth_?radi(i|us)": EARTH_RADIUS_KM,
        "au": 149_597_870.7,
        "ft|feet|foot": 0.3048e-3,
        "mi|miles?": 1.609344,
        "nmi": 1.852,
    },
    "deg": {
        "(deg(ree)?s?|\u00b0)(_?(north|east|n|e))?": 1.0,
        "(deg(ree)?s?|\u00b0)_?(south|west|s|w)": -1.0,
        "rad(ian)?s?": 180 / math.pi,
        "mrad": 0.18 / math.pi,
        "arcmin": 1 / 60,
        "arcsec": 1 / 3600,
    },
    "nT": {
        "nt|nano_?teslas?|gammas?": 1.0,
        "pt|picoteslas?": 1e-3,
        "[u\u00b5\u03bc]t|microteslas?": 1e3,
        "mt|milliteslas?": 1e6,
        "t|teslas?": 1e9,
        "g|gauss": 1e5,
        "mg|milligauss": 100.0,
    },
    "mV/m": {
        f"(mv|millivolts?){_PER_METRE}": 1.0,
        f"(v|volts?){_PER_METRE}": 1e3,
        f"[u\u00b5\u03bc]v{_PER_METRE}": 1e-3,
        "(v|volts?)/km": 1.0,
    },
    "km/s": {"kms": 1.0, "km/hr?|kph": 1 / 3600},
    "deg/s": {"dps": 1.0, "rpm": 6.0, "deg/hr?": 1 / 3600},
    "s": {
        "s|sec(ond)?s?": 1.0,
        "ms|msec|milliseconds?": 1e-3,
        "[u\u00b5\u03bc]s(ec)?|microseconds?": 1e-6,
        "ns|nsec|nanoseconds?": 1e-9,
    },
}
_PER_SECOND = re.compile(r"(.+?)(/s(ec(ond)?)?|[.*\u00b7]?s(\^|\*\*)?\{?-1\}?|ps)")


def kind_of(unit: Any) -> str | None:
    """Return our own unit of the same kind, such as "km" or "deg/s"; None for an unknown one."""
    return _parsed(unit)[0]


def size_in(unit: Any, wanted: Any) -> float | None:
    """Return how many of `wanted` make one `unit`; None if it is of another kind, or unknown."""
    (kind, size), (wanted_kind, wanted_size) = _parsed(unit), _parsed(wanted)
    return size / wanted_size if kind is not None and kind == wanted_kind else None


def is_stated(unit: Any) -> bool:
    return unit is not None and str(unit).strip(" \0").lower() not in (
        "",
        "-",
        "none",
        "dimensionless",
    )


def is_length_unit(unit: str) -> bool:
    return kind_of(unit) == "km"


def km_per(unit: str | None, stated: Any = None) -> float:
    """Return the size of `unit`, or else of the unit that the data states, or else of a km."""
    sizes_km = []
    for each in (each for each in (unit, stated) if each is not None):
        if (size_km := size_in(each, "km")) is None:
            raise InputError(f"Points need a unit of length (km, m, mm or Re), not {str(each)!r}.")
        sizes_km.append(size_km)
    if len(sizes_km) == 2 and abs(sizes_km[0] / sizes_km[1] - 1) > 1e-9:
        raise InputError(f"The data says that it is in {stated}, not {unit}. Leave the unit out.")
    return sizes_km[-1] if sizes_km else 1.0


def _parsed(unit: Any) -> tuple[str | None, float]:
    if hasattr(unit, "is_equivalent"):
        base_unit = next((kind for kind in _SIZES if unit.is_equivalent(kind)), None)
        return base_unit, float(unit.to(base_unit)) if base_unit else 1.0
    return _parsed_text(str(unit)) if is_stated(unit) else (None, 1.0)


@lru_cache(maxsize=256)
def _parsed_text(unit: str) -> tuple[str | None, float]:
    # As in "[km]", "nT>nanotesla" and "nT (1 min)".
    plain = re.sub(r"[(\[>].*", "", plain_text(unit).strip("([")).strip(" )]").lower()
    if unit.strip(" ()[]") == "Mm":
        return "km", 1e3
    plain = re.sub(r"^10(\^|\*\*)(-?\d\d?) ?", r"1e\2 ", plain)
    if multiple := re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?) (\D+)", plain):
        kind, size = _parsed_text(multiple[2])
        return kind, size * float(multiple[1])
    text = re.sub(r"^(deg\w*) s$", r"\1_s", plain).replace(" ", "")
    for kind, sizes in _SIZES.items():
        for pattern, size in sizes.items():
            if re.fullmatch(pattern, text):
                return kind, size
    if rate := _PER_SECOND.fullmatch(text):
        kind, size = _parsed_text(rate[1])
        if kind in ("km", "deg"):
            return f"{kind}/s", size
    return None, 1.0
