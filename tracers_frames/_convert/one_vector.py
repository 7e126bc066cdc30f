"""Convert one vector that is typed as text, by the same steps as a file's rows."""

import logging
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.blanks import FILL, NO_COVERAGE
from tracers_frames._data.description import Description
from tracers_frames._data.record import Rules
from tracers_frames._data.tables.time_parts import DAYS_TO_1970, time_of

TEXT_FORMATS = (None, "iso", "ymd", "doy")
_log = logging.getLogger("tracers_frames")


def convert_vector(
    conversion: Conversion, numbers: Sequence[str], time: str | None, options: Mapping[str, Any]
) -> list[FloatArray]:
    """Return the vector in each target frame."""
    source = conversion.frame_name(options["from_frame"])
    if not time and conversion.needs_time(source):
        raise InputError(
            f"{source} and {' or '.join(conversion.targets)} move relative to each other. "
            "Give --time."
        )
    stored, description = np.array([numbers], dtype=float), Description("The vector")
    quantity = conversion.begin(description, source, len(numbers))
    rules = Rules(description, quantity, stored, source, fill=options.get("fill"))
    form, scale = options.get("time_format"), options.get("time_scale", "UTC")
    results = conversion.apply(rules.samples(stored, _instant(time, form, scale) if time else None))
    for cause in +conversion.blanks:
        if cause == NO_COVERAGE:
            _log.warning("the time is outside coverage, so the vector was blanked.")
        elif cause != FILL:
            _log.warning("blanked the vector, as a row %s.", cause)
    return [result[0] for result in results]


def _instant(time: str, form: str | None, scale: str) -> Time:
    if form in TEXT_FORMATS:
        return Time([time], scale)
    if form in DAYS_TO_1970:
        days, fraction = divmod(Decimal(time), 1) if np.isfinite(float(time)) else (np.nan, 0)
        return time_of(np.array([float(days) - DAYS_TO_1970[form]]), {}, scale, float(fraction))
    number = int(time) if time.lstrip("+-").isdigit() else float(time)
    return getattr(Time, f"from_{form}")([number])
