"""Units of length."""

from typing import Any

from tracers_frames._ground.errors import InputError

# IGRF's reference radius, which the mission also uses as mean sea level.
EARTH_RADIUS_KM = 6371.2
_KM_PER_UNIT = {
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1e-3),
    **dict.fromkeys(("re", "r_e"), EARTH_RADIUS_KM),
    "mm": 1e-6,
}


def is_length_unit(unit: str) -> bool:
    return unit.strip().lower() in _KM_PER_UNIT


def km_per(unit: str | None, stated: Any = None) -> float:
    """Return the size of `unit`, or else of the unit that the data states, or else of a km."""
    sizes_km = [_size_km(each) for each in (unit, stated) if each is not None]
    if len(sizes_km) == 2 and abs(sizes_km[0] / sizes_km[1] - 1) > 1e-9:
        raise InputError(f"The data says that it is in {stated}, not {unit}. Leave the unit out.")
    return sizes_km[0] if sizes_km else 1.0


def _size_km(unit: Any) -> float:
    if isinstance(unit, str):
        if is_length_unit(unit):
            return _KM_PER_UNIT[unit.strip().lower()]
    elif hasattr(unit, "is_equivalent") and unit.is_equivalent("km"):
        return float(unit.to("km"))
    raise InputError(f"Points need a unit of length (km, m, mm or Re), not {str(unit)!r}.")
