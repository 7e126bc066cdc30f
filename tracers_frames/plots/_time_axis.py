"""Time axes in UTC, and rows of a satellite's place under them."""

import logging
import pickle
import re
from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axis import XAxis
from matplotlib.dates import DAILY, MINUTELY, SECONDLY, AutoDateLocator, date2num, get_epoch
from matplotlib.text import Annotation, Text
from matplotlib.ticker import Formatter, NullFormatter
from matplotlib.transforms import Bbox

from tracers_frames._common.errors import InputError, KernelError, TracersFramesError
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.time.iso8601 import END_YEAR, FIRST_YEAR
from tracers_frames._common.time.time import Time
from tracers_frames._kernel_set import KernelSet, chain_of, furnished
from tracers_frames.geometry._spans import modelled_windows
from tracers_frames.geometry._track import expanded, needs, track
from tracers_frames.plots._style import ORBIT_REMEDY

USUAL_ROWS = ("mlat_deg", "mlt_h")
# A column's ending, its unit, and the decimals that usually suffice.
_UNITS = {
    "_km_s": ("km/s", 2),
    "_km": ("km", 0),
    "_deg": ("deg", 1),
    "_nt": ("nT", 0),
    "_h": ("h", 1),
    "_s": ("s", 3),
    "": ("", 2),
}
_CAPITALS = re.compile(r"mlat|mlt|aacgm|qd|wgs84|msl|ra|[lbxyz]|gs[em]|sm|geo|gei2000|mag|nec|fac")
# Left to Matplotlib, the brackets in the titles would push them out of line with their rows.
_LINE_SPACING = 1.3
_DAY_US = 86_400_000_000
_log = logging.getLogger("tracers_frames")


def label_time_axis(
    axis: Any, kernels: KernelSet, satellite: str, columns: Iterable[str] = USUAL_ROWS
) -> None:
    """Label a Matplotlib time axis with UTC, and below it a row for each `track` column.

    `axis` is an Axes or its `xaxis`, with datetimes or Matplotlib's date numbers along it. The rows
    follow zooming and new limits, also on axes that share it, and are blank outside coverage. Ticks
    that you placed yourself stay. With pandas, plot with `x_compat=True`.

    >>> from matplotlib.figure import Figure
    >>> axes = Figure(layout="constrained").subplots()
    >>> times = np.arange("2026-02-03T04:40", "2026-02-03T04:51", dtype="M8[m]")
    >>> lines = axes.plot(times, np.arange(11))
    >>> plots.label_time_axis(axes, ks, "TS2", ["mlat_deg", "mlt_h"])
    >>> axes.get_xticklabels()[3].get_text().split()
    ['04:46', '75.3', '13.5']
    """
    axis = getattr(axis, "xaxis", axis)
    if not isinstance(axis, XAxis):
        raise InputError(f"Give one Matplotlib Axes or its xaxis, not {axis!r:.60}.")
    sharing = axis.axes.get_shared_x_axes().get_siblings(axis.axes)
    for axes in sharing:
        _require_dates(axes)
    rows = _Rows(kernels, satellite_name(satellite), expanded(columns))
    if rows.columns and not chain_of(kernels, rows.satellite).windows:
        remedy = ORBIT_REMEDY.format(rows.satellite)
        _log.warning("There is no orbit of %s, so its rows are blank. %s", rows.satellite, remedy)
    # pandas' own date ticks follow the data's time zone.
    if axis.isDefault_majloc or type(axis.get_major_locator()).__name__ == "PandasAutoDateLocator":
        axis.set_major_locator(_Ticks())
    locator = axis.get_major_locator()
    # Now, since the figure may be drawn only after the kernels are closed.
    rows.values_at(_moments(locator.every() if isinstance(locator, _Ticks) else locator()))
    axis.set_major_formatter(rows)
    axis.set_minor_formatter(NullFormatter())
    for axes in sharing:
        for old in [text for text in axes.texts if isinstance(text, _RowTitles)]:
            old.remove()
        axes.add_artist(_RowTitles(axes.xaxis, rows))
        axes.tick_params(axis="x", labelrotation=0)
        for tick in axes.xaxis.majorTicks:
            tick.label1.set(horizontalalignment="center", linespacing=_LINE_SPACING)


def utc_axis(axes: Any) -> None:
    """Label an axis of date numbers with UTC alone, whatever Matplotlib's time zone is."""
    axes.xaxis.set_major_locator(_Ticks())
    axes.xaxis.set_major_formatter(_Clock())
    axes.set_xlabel("Time (UTC)")


def _require_dates(axes: Any) -> None:
    axis = axes.xaxis
    converter = axis.get_converter() if hasattr(axis, "get_converter") else axis.converter
    kinds = type(converter).__name__ + type(axis.get_major_formatter()).__name__
    if "Period" in kinds or "TimeSeries_" in kinds:
        raise InputError(
            "pandas drew this axis in its own periods, which keep no time zone. Plot with "
            "x_compat=True, or with axes.plot(data.index, data)."
        )
    if "Date" in type(converter).__name__:
        return
    ends = axis.get_data_interval()
    years = _moments(ends).astype("M8[Y]").astype(float) + 1970
    # Counts and elapsed seconds start near 0, which as a date number is 1970.
    is_dated = ((years > 1971) & (years <= 2100)).all()
    if "Category" in kinds or (np.isfinite(ends).all() and not is_dated):
        raise InputError(
            "This axis holds text or plain numbers, not dates. Plot against datetime64, such as "
            "tf.Time(times).datetime64 or tf.Time.from_unix(seconds).datetime64."
        )


def _moments(days: Any) -> np.ndarray:
    """Return date numbers as UTC; NaT for those outside the years that we handle."""
    days = np.asarray(days, float)
    first, end = date2num(np.array([str(FIRST_YEAR), str(END_YEAR)], "M8[D]"))
    is_date = (days >= first) & (days < end)
    whole, fraction = np.divmod(np.where(is_date, days, 0), 1)
    since_us = whole.astype(np.int64) * _DAY_US + np.rint(fraction * _DAY_US).astype(np.int64)
    moments = np.datetime64(get_epoch(), "us") + since_us.astype("m8[us]")
    return np.where(is_date, moments, np.datetime64("NaT", "us"))


def _clock_texts(moments: np.ndarray) -> list[str]:
    """Return as much of each time as tells the ticks apart."""
    us = moments[~np.isnat(moments)].astype(np.int64)
    span_us = int(np.ptp(us)) if us.size else 0
    # Where the text may end, and the microseconds of its last digit.
    endings = {10: _DAY_US, 16: 60_000_000, 19: 10**6} | {
        20 + n: 10 ** (6 - n) for n in range(1, 7)
    }
    end = next(
        end
        for end, digit_us in endings.items()
        if not ((us + 1) % digit_us > 2).any() or (end >= 19 and digit_us <= span_us / 200)
    )
    first = 0 if end == 10 else 5 if span_us >= _DAY_US else 11
    rounded = moments + np.timedelta64(endings[end] // 2, "us")
    return ["" if np.isnat(m) else str(m)[first:end].replace("T", " ") for m in rounded]


def _unit_ending(column: str) -> str:
    return next(ending for ending in _UNITS if column.endswith(ending))


def _title(column: str) -> str:
    ending = _unit_ending(column)
    words = column.removesuffix(ending).split("_")
    title = " ".join(word.upper() if _CAPITALS.fullmatch(word) else word for word in words)
    return title[0].upper() + title[1:] + (f" ({_UNITS[ending][0]})" if ending else "")


def _number_texts(column: str, values: np.ndarray) -> list[str]:
    """Add decimals where a zoom would make the row read the same throughout."""
    usual, known = _UNITS[_unit_ending(column)][1], values[~np.isnan(values)]
    step = np.ptp(known) / (known.size - 1) if known.size > 1 else 0
    decimals = int(np.clip(np.ceil(-np.log10(step)), usual, usual + 3)) if step > 1e-6 else usual
    values = values.round(decimals) % 24 if column.endswith("mlt_h") else values
    return ["" if np.isnan(value) else f"{value:z.{decimals}f}" for value in values]


class _Ticks(AutoDateLocator):
    """Round times in UTC, as many as have room for their labels."""

    def __init__(self) -> None:
        super().__init__(tz=UTC, minticks=4, maxticks=9)
        # With Matplotlib's own steps, a pass of ten minutes gets only two ticks.
        self.intervald[MINUTELY] = self.intervald[SECONDLY] = [1, 2, 5, 10, 15, 20, 30]
        self.maxticks[DAILY] = 10  # Else no step fits a span of just under four months.

    def every(self) -> np.ndarray:
        return np.asarray(super().__call__())

    def __call__(self) -> Any:
        axis: Any = self.axis
        days = self.every()
        if len(days) < 3:
            return days
        moments = _moments(days)
        us = moments.astype(np.int64)
        step_us = max(float(f"{np.median(np.diff(days)) * _DAY_US:.3g}"), 1)
        characters = max(6, *map(len, _clock_texts(moments))) + 2
        # Matplotlib counts three times the font's size to a tick, and a digit takes 0.62 of it.
        room = (
            3 * max(axis.get_tick_space(), 1) * step_us / _DAY_US / np.ptp(axis.get_view_interval())
        )
        stride = int(np.ceil(0.62 * characters / room))
        # Counted from midnight, so that the roundest times stay.
        return days[-round(us[0] % _DAY_US / step_us) % stride :: stride]


class _Clock(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        ticks = list(self.axis.get_majorticklocs()) if isinstance(self.axis, XAxis) else []
        return self.format_ticks(ticks)[ticks.index(x)] if x in ticks else self.format_ticks([x])[0]

    def format_data_short(self, value: float) -> str:
        return f"{_moments(value).astype('M8[ms]')} UTC"

    def format_ticks(self, values: Any) -> list[str]:
        """The date stands under the first tick in view, and wherever it changes."""
        texts: list[str] = []
        moments, last_date = _moments(values), ""
        first_day = min(self.axis.get_view_interval()) - 1e-11 if self.axis else -np.inf
        for day, moment, text in zip(values, moments, _clock_texts(moments), strict=True):
            date, text = str(moment + np.timedelta64(50, "us"))[:10], text.rpartition(" ")[2]
            if ":" in text and day >= first_day and date != last_date:
                # Two dates side by side would touch.
                texts[-1:] = [before.partition("\n")[0] for before in texts[-1:]]
                text, last_date = f"{text}\n{date}", date
            texts.append(text)
        return texts


class _Rows(_Clock):
    def __init__(self, kernels: KernelSet, satellite: str, columns: Sequence[str]) -> None:
        self.satellite, self.columns = satellite, columns
        self.names = list(track(kernels, satellite, Time.from_et([]), columns, gaps="nan"))[1:]
        self.modelled = modelled_windows(kernels, needs(satellite, columns) if columns else ())
        self._kernels: KernelSet | None = kernels
        self._pickled_kernels = pickle.dumps(kernels)
        self._known: dict[Any, np.ndarray] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kernels": None}

    def format_ticks(self, values: Any) -> list[str]:
        moments = _moments(values)
        rows = map(_number_texts, self.names, self.values_at(moments).T)
        return ["\n".join(cells) for cells in zip(_clock_texts(moments), *rows, strict=True)]

    def titles(self, days: Sequence[float]) -> str:
        moments = _moments(days)
        moments = moments[~np.isnat(moments)]
        # The title has the part of the first tick's date that the labels lack.
        label = "".join(_clock_texts(moments)[:1])
        date = str(moments[0])[: 4 if " " in label else 10] + " " if ":" in label else ""
        is_modelled = self.modelled.contains(Time(moments).et).any()
        return "\n".join(
            [f"{date}UTC", *map(_title, self.names), *["(modelled)"] * int(is_modelled)]
        )

    def values_at(self, moments: np.ndarray) -> np.ndarray:
        """Return (ticks, rows) numbers."""
        keys, blank = moments.astype(np.int64).tolist(), np.full(len(self.names), np.nan)
        if self.names and not all(key in self._known for key in keys):
            try:
                table = track(self._open(), self.satellite, moments, self.columns, gaps="nan")
                values = np.column_stack([table[name] for name in self.names])
            except TracersFramesError as error:  # An error within a draw would lose the figure.
                _log.warning("The rows under the time axis are blank. %s", error)
                values = np.tile(blank, (len(keys), 1))
            self._known |= dict(zip(keys, values, strict=True))
        return np.reshape([self._known.get(key, blank) for key in keys], (len(keys), len(blank)))

    def _open(self) -> KernelSet:
        """A figure is often shown or zoomed after its `with` block, so open the set again."""
        try:
            if self._kernels is not None:
                with furnished(self._kernels):
                    return self._kernels
        except KernelError:
            pass
        reopened: KernelSet = pickle.loads(self._pickled_kernels)
        self._kernels = reopened
        return reopened


class _RowTitles(Annotation):
    """They stand left of the tick labels, wherever those are shown."""

    def __init__(self, axis: XAxis, rows: _Rows) -> None:
        self._axis, self._rows = axis, rows
        super().__init__(
            "",
            (0, 1),
            (-8, 0),
            xycoords=self._labels_box,
            textcoords="offset points",
            annotation_clip=False,
            clip_on=False,
            ha="right",
            va="top",
            linespacing=_LINE_SPACING,
            fontsize=rcParams["xtick.labelsize"],
        )
        self._labels()

    def get_visible(self) -> bool:
        is_current = self._axis.get_major_formatter() is self._rows
        return super().get_visible() and is_current and bool(self._labels())

    def _labels(self) -> list[Text]:
        """Return the labels in view, and bring the titles up to date with them."""
        axis = self._axis
        low, high = sorted(axis.get_view_interval())
        shown = axis.get_majorticklabels() if axis.get_visible() and axis.axes.axison else []
        shown = [text for text in shown if low - 1e-11 <= text.get_position()[0] <= high + 1e-11]
        self.set_text(self._rows.titles([text.get_position()[0] for text in shown]))
        if shown:
            self.set_fontproperties(shown[0].get_fontproperties())
        return shown

    def _labels_box(self, renderer: Any) -> Bbox:
        frame = self._axis.axes.bbox
        boxes = [text.get_window_extent(renderer) for text in self._labels()]
        top = min((box.y1 for box in boxes), default=frame.y0)
        return Bbox.from_extents(min([frame.x0, *(box.x0 for box in boxes)]), top, frame.x1, top)
