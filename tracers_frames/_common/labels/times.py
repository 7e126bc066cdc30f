"""The label of a time: which part of it a column holds, its scale or zone, and a remainder."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from tracers_frames._common.labels import words as known

_SECONDS = "s|sec(ond)?s?"
_PARTS = {
    "year": "y(ea)?r|yyyy",
    "month": "mo(n|nth)?|mm|mn",
    "doy": "doy|ddd|day(of)?year|yday",
    "day": "d(a?y|a|d|om)|day(of)?month",
    "clock": r"hhmm(ss\w*)?",
    "fraction of day": "frac(tion)?(of)?day|dayfrac(tion)?|fod",
    "minute of day": "min(ute)?s?ofday",
    "second of day": f"sod|({_SECONDS})ofday",
    "millisecond of day": f"m(illi)?({_SECONDS})ofday",
    "hour": "h(ou)?rs?(ofday)?|hh(hhhh)?|ut",
    "minute": "min(ute)?s?|mn|mi|mm",
    "second": "sec(ond)?s?|ss|sc",
    "millisecond": f"m(illi)?({_SECONDS})|msc|millis",
    "microsecond": f"([u\u03bc]|micro)({_SECONDS})",
    "nanosecond": f"n(ano)?({_SECONDS})",
}
_SCALES = known.meanings(
    UTC="utc ut gmt zulu utcg universal scet",
    TAI="tai taig",
    TT="tt tdt tdtg terrestrial",
    TDB="tdb tdbg jdtdb",
    GPS="gps gpst",
)
_COUNTS = known.meanings(mjd="", jd="jdtdb jdut", unix="posix", et="", tt2000="")
_TIME_WORDS = known.word_set(
    """time times date dates datetime epoch timestamp timetag stamp tag tags t z dt iso isot str
    string text calendar gregorian julian start begin end stop entry exit center centre mid middle
    peak interval sample record index cdf scale zone timezone ymd hms ymdhms sun pulse sunpulse dim
    decimal dec fractional unnamed packet measurement observation acquisition received event row
    zeit datum uhrzeit fecha hora tiempo temps heure tid dato \u0432\u0440\u0435\u043c\u044f
    \u0434\u0430\u0442\u0430 \u65f6\u95f4 \u65e5\u6642"""
)
# These are neutral in a vector's label, but name another clock in a time's.
_OTHER_CLOCKS = ("local", "solar", "magnetic", "site", "station", "true", "mean")
_ZONE_WORD = re.compile("(?!at$|sat$)[a-z]{1,3}t")
_CLOCK_UNITS = {
    "hour": "h|h(ou)?rs?",
    "minute of day": "min(ute)?s?",
    "second of day": _SECONDS,
    "millisecond of day": f"m(illi)?({_SECONDS})",
}
_PATTERN = re.compile(r"(?!..t$)(?=.*(.)\1)[ymdhsftzun]+|[ymdhsf]")
_ZONE = re.compile(
    r"(?i)(?:(?<![a-z/])(?:utc?|gmt)\s*|(?<=[\s(\[]))"
    r"([+-])\s*(1[0-4]|0?\d)(?::?([0-5]\d)|(\.5))?h?(?![\d.:])"
)
_JOINED = re.compile(r"(utc|tai|gps|tdb|local)?(time|date|epoch|datetime)(utc|tai|gps|tdb)?")
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class TimeLabel:
    """`parts` are those that it may name: MM is a month or a minute. `count` is the kind of number,
    such as "mjd". `offset_s` is what its zone's clocks are ahead of UTC."""

    text: str
    parts: tuple[str, ...]
    is_time: bool
    scales: tuple[str, ...]
    offset_s: int
    count: str
    unread: tuple[str, ...]


@lru_cache(maxsize=1024)
def parse_time_label(text: str) -> TimeLabel:
    plain, offset_s = known.plain_text(text[:200]), 0
    if zone := _ZONE.search(plain):
        minutes = 60 * int(zone[2]) + (30 if zone[4] else int(zone[3] or 0))
        offset_s = 60 * minutes * (1 if zone[1] == "+" else -1)
        plain = f"{plain[: zone.start()]} UTC {plain[zone.end() :]}"
    words = _words(plain)
    scales = tuple(dict.fromkeys(_SCALES[word] for word in words if word in _SCALES))
    named = _words(re.sub(r"[(\[].*", "", plain))
    bare = "".join(word for word in named if word not in _SCALES and word not in _TIME_WORDS)
    parts = _parts("".join(named)) or _parts(bare)
    if not bare and words[len(named) :] and not {"date", "epoch"} & set(named):  # As in UT (min).
        unit = words[len(named)]
        parts = (
            tuple(p for p, spelling in _CLOCK_UNITS.items() if re.fullmatch(spelling, unit))
            or parts
        )
    unread = [
        word
        for word in words[len(named) if _parts("".join(named)) else 0 :]
        if not (word in _SCALES or word in _COUNTS or word in _TIME_WORDS)
        and (word not in known.NEUTRAL or (word in _OTHER_CLOCKS and "time" in words))
        and not (word.isdigit() or _PATTERN.fullmatch(word) or _parts(word) or word == "days")
    ]
    if "UTC" in scales:
        # Other words then name the data, unless they are a zone that we could not read.
        after = words[max(n for n, word in enumerate(words) if _SCALES.get(word) == "UTC") + 1 :]
        unread = [w for w in unread if w in ("local", "plus", "minus") or _ZONE_WORD.fullmatch(w)]
        unread = [] if zone else unread
        if after and after[0].isdigit() and not _parts("".join(after[1:2])):
            unread.append(after[0])
        scales = tuple(scale for scale in scales if scale != "GPS")
    is_time = bool(parts or scales or _TIME_WORDS.intersection(words) - {"z", "center", "centre"})
    count = next((_COUNTS[word] for word in words if word in _COUNTS), "")
    return TimeLabel(text, parts, is_time, scales, offset_s, count, tuple(unread))


def clock_of_labels(
    source: str,
    texts: Sequence[str],
    given_scale: str | None,
    remedy: str,
    names: Collection[str] = (),
) -> tuple[str, int]:
    """Return the scale of a time with these labels, and its zone's offset in seconds.

    A `given_scale` settles any doubt. `names` are words that name the data, such as its instrument.
    """
    labels = [parse_time_label(text) for text in texts]
    scales = {scale: label.text for label in labels for scale in label.scales}
    offsets_s = {label.offset_s for label in labels} - {0}
    scale = (given_scale or (next(iter(scales)) if len(scales) == 1 else "UTC")).upper()
    # A GPS receiver mostly gives UTC.
    if others := [key for key in scales if key != scale and not (given_scale and key == "GPS")]:
        text = scales[others[0]]
        _log.warning("%s: %r says %s, but is read as %s.", source, text, others[0], scale)
    if len(offsets_s) > 1:
        _log.warning("%s: %s name different zones, and none is used.", source, ", ".join(texts))
    for label in labels if given_scale is None else ():
        unread = [word for word in label.unread if word not in names]
        if unread := unread or ["et"] * (label.count == "et" and not label.scales):
            _log.warning(
                "%s: the time %r is read as %s, though %r is not understood. %s",
                *(source, label.text, scale, " ".join(unread), remedy),
            )
            break
    return scale, offsets_s.pop() if len(offsets_s) == 1 else 0


def _words(text: str) -> list[str]:
    found: list[str] = []
    for word in (match[0] for match in known.spans_of(text)):
        lower = word.lower()
        if lower in _SCALES or lower in _TIME_WORDS or _parts(lower) or _PATTERN.fullmatch(lower):
            found.append(lower)
        elif joined := _JOINED.fullmatch(lower):
            found += filter(None, joined.groups())
        else:
            found += known.cased_parts(word)
    return found


@lru_cache(maxsize=1024)
def _parts(key: str) -> tuple[str, ...]:
    return tuple(part for part, pattern in _PARTS.items() if re.fullmatch(pattern, key))
