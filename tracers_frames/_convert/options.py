"""The keywords of `convert_file` and `convert_files`, each of which is an option of the command."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

from tracers_frames._common.keywords import refuse_text, refuse_unknown
from tracers_frames._common.types import Gaps, PathLike


class _Vectors(TypedDict, total=False):
    from_frame: str | None
    variable: str | Sequence[str]
    columns: str | Sequence[str | int]
    satellite: str | None


class _Forms(TypedDict, total=False):
    points: bool | None
    unit: str | None
    from_coordinates: str
    to_coordinates: str
    tensor: bool | None


class _Rows(TypedDict, total=False):
    start: Any
    stop: Any
    mask: str | Sequence[str]
    gaps: Gaps
    tolerance_arcsec: float | None


class _Reading(TypedDict, total=False):
    time_column: str | Sequence[str] | None
    time_format: str | None
    time_scale: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    fill: float | None
    keep_out_of_range: bool


class _Fields(TypedDict, total=False):
    subtract_igrf: bool
    offset_nt: Any
    electric: bool
    drift: bool
    corrected: bool
    two_axis: bool | None
    min_angle_deg: float | None
    field_aligned: bool
    field: PathLike | None
    field_frame: str | None
    field_variable: str | None
    field_mask: str | Sequence[str] | None
    window_s: Any


class _Building(TypedDict, total=False):
    ephemeris: Any
    attitude: Any
    nominal_spin: Any
    quality: str | None
    mission: PathLike | None
    lunar_pck: PathLike | None
    sclk: Mapping[str, PathLike] | None
    igrf: PathLike | None
    earth_orientation: PathLike | None
    tle_reach_days: Any
    max_step_s: Any
    orbit_frame: str | None
    length_unit: str | None
    attitude_frame: str | None
    quaternion_order: str | None
    quaternion_direction: str | None
    rate_unit: str | None
    rate_axes: str | None
    phase_origin: str | None
    spin_axis: str | None
    sun_sensor_deg: float | None
    orbit_variable: str | None
    attitude_variable: str | None
    source_id: int | None
    source_kernels: Sequence[PathLike]


class ConvertOptions(_Vectors, _Forms, _Rows, _Reading, _Fields, _Building, total=False):
    """`convert_file` describes them."""


FORM_KEYS = tuple(_Forms.__annotations__)
FIELD_KEYS = tuple(_Fields.__annotations__)
BUILDING_KEYS = tuple(_Building.__annotations__)
# For these, False is a statement, and None leaves it to the file.
_THREE_WAY = ("points", "tensor", "two_axis")
_SWITCHES = (
    "keep_out_of_range",
    "subtract_igrf",
    "electric",
    "drift",
    "corrected",
    "field_aligned",
)
_LISTS = ("variable", "columns", "mask", "field_mask")
_DEFAULTS = {"from_coordinates": "cartesian", "to_coordinates": "cartesian", "gaps": "raise"}
# What a likely keyword stands for, where the spelling does not tell.
_INSTEAD = {
    "directions": "points=False",
    "three_axis": "two_axis=False",
    "no_tensor": "tensor=False",
    **dict.fromkeys(("from", "from_", "frame", "source_frame"), "from_frame"),
    **dict.fromkeys(("to", "target", "target_frame"), "to_frame"),
    **dict.fromkeys(("field_from", "b_frame"), "field_frame"),
    **dict.fromkeys(("k", "ks"), "kernels"),
    "end": "stop",
    "time": "time_column, or KernelSet.transform for one vector",
}


def checked_options(
    function: str, given: Mapping[str, Any], others: Mapping[str, str]
) -> dict[str, Any]:
    """Return the options that differ from the default, each in one spelling.

    `others` maps further keywords that the user may try to the right ones.
    """
    refuse_unknown(function, given, ConvertOptions.__annotations__, _INSTEAD | dict(others))
    options = {key: _spelt(key, value) for key, value in given.items() if value is not None}
    return {key: value for key, value in options.items() if value is not None}


def _spelt(key: str, value: Any) -> Any:
    """Return None for a default."""
    if key in (*_THREE_WAY, *_SWITCHES):
        refuse_text(**{key: value})
        return bool(value) if value or key in _THREE_WAY else None
    if value is False:
        return None
    if key in _LISTS:
        return listed(value) or None
    if key == "time_column":
        return value if isinstance(value, str) else ",".join(listed(value)) or None
    if key in _DEFAULTS:
        word = str(value).lower()
        return None if word == _DEFAULTS[key] else "fill" if word == "nan" else word
    return os.fspath(value) if key == "field" else value


def listed(names: Any) -> list[str]:
    """Take several names, or one text with commas between them."""
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return list(map(str, names if isinstance(names, Iterable) else [names]))


def among(options: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: options[key] for key in keys if key in options}
