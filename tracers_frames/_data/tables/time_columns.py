"""Find the columns of a table's time, and make sure that no part of it is left unread."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import triples
from tracers_frames._common.labels.label import parse_label
from tracers_frames._common.labels.times import clock_of_labels, parse_time_label
from tracers_frames._common.labels.words import key_of, words_of
from tracers_frames._common.time.iso8601 import ZONED
from tracers_frames._data.tables import cells
from tracers_frames._data.tables.heading import Heading
from tracers_frames._data.tables.layout import TIME_NAMES
from tracers_frames._data.tables.time_parts import (
    CALENDAR_PARTS,
    CLOCK_PARTS,
    DAYS_TO_1970,
    ROLES_BY_FORMAT,
    TimeColumns,
    guessed_format,
    named_parts,
    parts_named,
)

_ZONE_CELL = re.compile(r"[AaPp]\.?[Mm]\.?|(UTC|GMT)?[+-]\d\d?:\d\d|(?!GMT|UT)[A-Z]{1,3}T|TAI|TDB")
_ZONE_NAME = re.compile("(time)?(zone|scale|system)|tz\\w*|(utc|gmt|time|zone)offset\\w*|dst")
_REMEDY = "Put its zone or scale in its name, as in time (UTC) or time (UTC+2)"
_log = logging.getLogger("tracers_frames")


def find_time(table: Heading, places: Sequence[int]) -> TimeColumns:
    """Return no columns if the table has no time that we can tell."""
    found = with_clock(table, places)
    if found and not table.options.time_column and table.stated_time is None:
        _doubt_neighbours(table, found)
    if found.roles and table.options.time_column:
        for role, name in zip(found.roles, (table.names[n] for n in found), strict=True):
            if role not in (
                "date",
                "clock",
                *(parts_named(name, True) or [role]),
            ) and not role.endswith("of day"):
                _log.warning("%s: %s is read as the %s.", table.source, name, role)
        hours = table.sampled_numbers(found[-1:]) if found.roles[-1] == "hour" else np.ones(1)
        labels = f"{table.preamble} {table.names[found[-1]]}".lower()
        says_hour = re.search(r"\bh(ou)?rs?\b|hh", labels) and "frac" not in labels
        if hours.any() and (hours < 1).all() and not says_hour:
            _log.warning(
                "%s: %s is read as the hour, but is below 1. Name it hour, or fraction_of_day.",
                *(table.source, table.names[found[-1]]),
            )
    return found


def time_places(table: Heading) -> Sequence[int]:
    if table.options.time_column:
        return _chosen(table, list(map(table.column, table.options.time_column)))
    return table.stated_time or _detected(table)


def with_clock(table: Heading, columns: Sequence[int]) -> TimeColumns:
    """Add the scale and zone that the columns' labels, or the lines above them, give."""
    found, options = TimeColumns(columns), table.options
    found.roles = getattr(columns, "roles", ())
    texts = [table.label_of(n) for n in columns if table.has_header]
    texts += table.above.clocks
    is_zoned = any(table.holds(n, ZONED.search) for n in columns)
    count_scale = {"et": "TDB", "tt2000": "TT", "unix": "UTC"}.get(options.time_format)
    given = count_scale or options.time_scale or ("UTC" if is_zoned else None)
    others = (name for name in table.names if not parse_time_label(name).is_time)
    others = (name for name in others if name not in (table.names[n] for n in columns))
    remedy = _REMEDY + (", or confirm with --time-scale UTC." if _has_options(table) else ".")
    names = {word for name in others for word in words_of(name) if len(word) > 2} - {"local"}
    if columns:
        found.scale, offset_s = clock_of_labels(table.source, texts, given, remedy, names)
        found.offset_s = 0 if is_zoned or count_scale else offset_s
    for label in map(
        parse_time_label, texts if count_scale or options.time_format in DAYS_TO_1970 else ()
    ):
        if label.count not in ("", options.time_format) or "since" in label.unread:
            _log.warning(
                "%s: the time %r is read as %s. Check --time-format.",
                *(table.source, label.text, options.time_format),
            )
    return found


def time_summary(table: Heading, time: TimeColumns) -> str:
    roles = time.roles or [""] * len(time)
    parts = [
        f"{table.names[n]} as {role}"
        if role not in ("", "date", "clock", key_of(table.names[n]))
        else table.names[n]
        for n, role in zip(time, roles, strict=True)
    ]
    form = (
        ""
        if table.options.time_format in ("iso", *ROLES_BY_FORMAT)
        else f"{table.options.time_format}, "
    )
    zone = f"{time.offset_s / 3600:+g}" if time.offset_s else ""
    return f"{', '.join(parts)} ({form}{time.scale}{zone})"


def _detected(table: Heading) -> Sequence[int]:
    form, every = table.options.time_format, range(len(table.names))
    if form in ROLES_BY_FORMAT and not table.has_header:
        raise InputError(f"Number the columns of the time in {table.source}: --time-column 1,2,3.")
    dates = [n for n in every if table.holds(n, cells.is_date)]
    clocks = [n for n in every if table.holds(n, cells.is_time_of_day)]
    keys = (*TIME_NAMES, "sunpulse")
    named = [n for key in keys for n in every if key_of(table.names[n]) == key]
    bare_dates = [n for n in dates if not table.holds(n, lambda cell: ":" in cell)]
    if len(bare_dates) == len(clocks) == 1 and form == "iso":
        return bare_dates + clocks
    if dates == bare_dates and form in ("iso", *ROLES_BY_FORMAT):
        known = {"date": dates[0]} if len(dates) == 1 else {}
        known |= {"clock": clocks[0]} if len(clocks) == 1 else {}
        parts = named_parts({n: table.names[n] for n in every if n not in dates + clocks}, known)
        has_clock = bool(parts.keys() - {"date", *CALENDAR_PARTS})
        if _is_whole(parts) and (has_clock or not (named or dates)) and len(dates) < 2:
            return TimeColumns.of_parts(parts)
    named_dates = [n for n in named if n in dates]
    if form != "iso":
        labels = [parse_time_label(name) for name in table.names]
        counted = [n for n in every if labels[n].count == form]
        timed = [
            n for n in every if labels[n].is_time and not set(labels[n].parts) - {"second of day"}
        ]
        timed = timed if len(timed) == 1 else []
        found = table.find(form) or counted[:1] or named[:1] or timed or [0][table.has_header :]
    else:
        found = named_dates[:1] or (dates if len(dates) == 1 else named[: 1 - bool(dates)])
    # Midnight of each day would be a silent misreading.
    return [] if found and clocks and found[0] in bare_dates else found


def _is_whole(parts: dict[str, int]) -> bool:
    return "date" in parts or ("year" in parts and ("doy" in parts or "day" in parts))


def _chosen(table: Heading, columns: list[int]) -> Sequence[int]:
    form = table.options.time_format
    is_dated = table.holds(columns[0], cells.is_date)
    clocks = [n for n in columns[1:] if table.holds(n, lambda cell: ":" in cell)]
    if len(columns) == 1 or (len(columns) == 2 and is_dated and clocks):
        return columns
    known = {"date": columns[0]} if is_dated else {}
    known |= {"clock": clocks[0]} if clocks else {}
    parts = named_parts({n: table.names[n] for n in columns if n not in known.values()}, known)
    if clocks and parts_named(table.names[columns[-1]], True) == ("second",):
        parts["second"] = columns[-1]  # The clock ends at the minute.
    calendar = [role for role in ROLES_BY_FORMAT.get(form, ()) if role in CALENDAR_PARTS]
    if len(parts) == len(columns) and _is_whole(parts) and [*parts][: len(calendar)] == calendar:
        return TimeColumns.of_parts(parts)
    samples = [[row[n] for row in table.sample if n < len(row)] for n in columns]
    if form not in ROLES_BY_FORMAT and len(columns) == 2:
        return columns
    chosen = form if form in ROLES_BY_FORMAT else guessed_format(samples)
    usual = (
        ("date", *ROLES_BY_FORMAT["doy"][2:]) if is_dated else ROLES_BY_FORMAT.get(str(chosen), ())
    )
    roles = list(usual[: len(columns)])
    if len(roles) != len(columns) or roles[-1] == "month":
        raise InputError(
            f"{table.source}: say what the time's columns are, with --time-format ymd (year, "
            "month, day, hour ...) or doy (year, day of year, hour ...)."
        )
    if columns[-1] in clocks:
        roles[-1] = "clock"
    return TimeColumns.of_parts(dict(zip(roles, columns, strict=True)))


def _doubt_neighbours(table: Heading, time: TimeColumns) -> None:
    """Warn of a column that may be more of the time, and of rows that are all at one instant."""
    stamps = [tuple(row[n] for n in time) for row in table.sample if len(row) > max(time)]
    step_s, repeats = _step_s(time, stamps), len(set(stamps)) < len(stamps)
    shows_seconds = not time.roles and (
        step_s <= 1 or any(" ".join(s).count(":") > 1 for s in stamps)
    )
    components = {n for triple in triples(table.names) for n in triple}
    for n in (n for n in range(len(table.names)) if n not in time and n not in components):
        name, is_next = table.names[n], min(time) <= n <= max(time) + 1
        parts = parts_named(name, is_next)
        sizes_s = [CLOCK_PARTS[part][0] for part in parts if part in CLOCK_PARTS]
        is_zone = _ZONE_NAME.fullmatch(key_of(name))
        if not (is_next or sizes_s or is_zone):
            continue
        label, values = parse_label(name), table.sampled_numbers([n])[:, 0]
        is_unknown = (
            not table.has_header or name == "h" or (label.unread and len(label.component) < 2)
        )
        if is_zone:
            is_more = not table.options.time_scale and not table.holds(n, _is_utc)
        elif not len(values):
            is_more = is_next and bool(is_unknown) and table.holds(n, _ZONE_CELL.fullmatch)
        elif sizes_s:
            is_more = bool(values.any()) and (min(sizes_s) < step_s)
        else:
            is_more = (
                (parse_time_label(name).is_time or bool(is_unknown))
                and (n < max(time) or repeats or not shows_seconds)
                and _could_be_a_part(values, step_s, repeats, is_inside=n < max(time))
                and len(table.names) - len(time) > 3
            )
        if is_more:
            listed = ",".join(str(place + 1) for place in sorted([*time, n]))
            is_usable = sizes_s and _has_options(table)
            remedy = f"pass --time-column {listed}" if is_usable else "write it into the time"
            return _warn(table, time, f"{name} may be more of it. If it is, {remedy}")
    others = len(table.names) - len(time) - max(3, len(components))
    if len(stamps) > 1 and len(set(stamps)) == 1 and (step_s > 60 or (step_s >= 1 and others > 0)):
        _warn(table, time, f"the first {len(stamps)} rows are all at {' '.join(stamps[0])}")
    return None


def _step_s(time: TimeColumns, stamps: Sequence[Sequence[str]]) -> float:
    """Return the size of the finest part that the time shows; 0 if it has a fraction."""
    texts = [" ".join(stamp) for stamp in stamps]
    if any(re.search(r"(^|[ :])\d+[.,]0*[1-9]\d*(?![.\d])", text) for text in texts):
        return 0.0
    sizes_s = [CLOCK_PARTS[role][0] for role in time.roles if role in CLOCK_PARTS]
    if "clock" in time.roles or not (time.roles or any(map(cells.is_date, texts))):
        sizes_s.append(1.0)
    # A clock that stays at midnight, or at a whole minute, may be only the shape of a date.
    for pattern, size_s in ((r"\d:\d\d:(?!00)", 1.0), (r"(?<!00):\d\d|:(?!00)|\dT\d{4}", 60.0)):
        sizes_s += [size_s] * any(re.search(pattern, text) for text in texts)
    return min(sizes_s, default=86400.0)


def _could_be_a_part(values: np.ndarray, step_s: float, repeats: bool, is_inside: bool) -> bool:
    values = values[~np.isnan(values)]
    if not values.any() or values.min() < 0:
        return False
    if is_inside or step_s > 60:
        return is_inside or bool(values.max() <= 240000)
    is_whole = bool((values % 1 == 0).all()) and (repeats or values.max() < 1000)
    return step_s > 0 and bool(is_whole or values.max() < (61 if step_s == 60 else 1))


def _is_utc(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)(utc?|gmt|z|false|no)?[+-]?[0:.]*", cell))


def _has_options(table: Heading) -> bool:
    return table.options.has_time_options


def _warn(table: Heading, time: TimeColumns, doubt: str) -> None:
    numbers = ",".join(str(n + 1) for n in time)
    _log.warning(
        "%s: the time is read from %s alone, but %s.%s",
        *(table.source, ", ".join(table.names[n] for n in time), doubt),
        f" If the time is whole, confirm that with --time-column {numbers}." * _has_options(table),
    )
