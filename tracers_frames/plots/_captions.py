"""A field model and its drivers, as a paper writes them."""

import textwrap
from typing import Any

import numpy as np

from tracers_frames._common.windows import Windows
from tracers_frames._data.drivers import DRIVER_NAMES, Driver
from tracers_frames._fields.external import as_external, drivers_of
from tracers_frames.plots._style import plain

# Each driver's symbol and unit.
_DRIVERS = {
    **{name: (f"{name[0].upper()}$_{name[1]}$", "") for name in DRIVER_NAMES if name[1].isdigit()},
    "kp": ("Kp", ""),
    "pdyn_npa": (r"P$_\mathrm{dyn}$", " nPa"),
    "dst_nt": ("Dst", " nT"),
    "by_imf_nt": ("IMF B$_y$", " nT"),
    "bz_imf_nt": ("IMF B$_z$", " nT"),
}
_NO_BREAK = "\u00a0"


def field_caption(external: Any, span: Windows, width: int) -> str:
    """Name the model and its drivers during `span`, in lines of about `width` characters."""
    if external is None:
        return "IGRF alone"
    external = as_external(external)
    text = plain(str(external))
    if drivers := drivers_of(external):
        parts = [_driver_text(name, driver, span) for name, driver in drivers.items()]
        text = f"{plain(external.name)} with {', '.join(parts)}"
    lines = textwrap.fill(f"IGRF and {text}", width, break_on_hyphens=False, break_long_words=False)
    return lines.replace(_NO_BREAK, " ")


def _driver_text(name: str, driver: Driver, span: Windows) -> str:
    symbol, unit = _DRIVERS.get(name, (plain(name), ""))
    value, source = driver.description, ""
    if len(driver.changes_et):
        source = f" ({plain(driver.description.removeprefix(f'{name} of '))})"
        values = driver.at(
            np.append(span.starts, driver.changes_et[span.contains(driver.changes_et)])
        )
        if np.isnan(values).all():
            return f"no {symbol}{source}"
        ends = [_number_text(name, float(end(values))) for end in (np.nanmin, np.nanmax)]
        value = " to ".join(dict.fromkeys(ends))
    return f"{symbol} = {value}{unit}".replace("-", "\u2212").replace(" ", _NO_BREAK) + source


def _number_text(name: str, value: float) -> str:
    """Kp comes in thirds: 2+ is 2.33, and 3- is 2.67."""
    if name == "kp" and abs(3 * value - (thirds := round(3 * value))) < 0.01:
        return f"{round(value)}{('', '+', '-')[thirds % 3]}"
    return f"{value:.4g}"
