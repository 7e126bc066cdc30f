"""One label, parsed into quantity, component, direction, frame, unit and a remainder."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from tracers_frames._common.labels import words as known
from tracers_frames._common.labels.units import kind_of, size_in

_DIRECTIONS = {
    "latitude": {"north": 1, "n": 1, "south": -1, "s": -1},
    "longitude": {"east": 1, "e": 1, "west": -1, "w": -1},
}
_LOCAL = ("north", "south", "east", "west", "up", "down")
_XYZ = ("x", "y", "z")
_RANKS = {name: rank for rank, name in enumerate(dict.fromkeys(known.COMPONENTS.values()))}
_NEGATIVE = ("negative", "neg")
_GLUED_UNITS = ("km", "re", "nt", "kms", "deg", "m")
_LONGEST = 200


@dataclass(frozen=True)
class Label:
    """`sign` is -1 for a longitude to the west, a latitude to the south, or a leading minus.

    `stem` is what the components of one vector share. `unread` are the words that we do not know.
    Those after the component, where a frame or a unit would stand, are also `trailing`.
    `is_guess` marks a component that is only a letter of an unknown word, as in BOUX.
    """

    text: str
    quantity: str = ""
    component: str = ""
    sign: int = 1
    frames: tuple[str, ...] = ()
    unit: str = ""
    latitude_kind: str = ""
    stem: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    trailing: tuple[str, ...] = ()
    is_guess: bool = False


def parse_label(text: str) -> Label:
    return readings_of(text)[0]


def parse_name(text: str) -> Label:
    """Parse the name of a whole vector."""
    return next(label for label in readings_of(text) if not label.component)


def unit_in(text: str) -> str:
    return parse_label(text).unit


@lru_cache(maxsize=4096)
def readings_of(text: str) -> tuple[Label, ...]:
    """Return each way to read a label, the likeliest first. Its neighbours decide between them:
    the E of E_x is a quantity, and that of B_E a component."""
    plain = known.plain_text(text[:_LONGEST])
    # CDAWeb may repeat the axis, as in BX_GSE_(@_x_)_nT.
    spellings = dict.fromkeys((re.sub(r"\(@[^)]*\)", "", plain), plain))
    labels = [label for spelling in spellings for label in _readings(text, spelling)]
    # One letter, other than X, Y and Z, is weak evidence.
    return tuple(
        sorted(labels, key=lambda x: (x.is_guess, len(x.component) < 2 and x.component not in _XYZ))
    )


def _readings(text: str, plain: str) -> list[Label]:
    in_brackets = [
        m
        for m in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", plain)
        if _is_unit(m[1]) or _is_compound(m[1])
    ]
    unit = in_brackets[-1][1].strip() if in_brackets else ""
    if in_brackets:
        plain = f"{plain[: in_brackets[-1].start()]} {plain[in_brackets[-1].end() :]}"
    found = []
    units = [] if unit else _bare_units(plain)
    # A word such as rad or m may be the unit or the component.
    for rest, each_unit in [*units, (plain, unit)]:
        words = known.words_of(rest)
        named = {n: known.COMPONENTS[w] for n, w in enumerate(words) if w in known.COMPONENTS}
        # The digit of bx1 or lat2 counts sensors, though that of x1 is an axis.
        is_counted = any(
            name in (*_DIRECTIONS, *_LOCAL) or (name in _XYZ and len(words) > 2)
            for name in named.values()
        )
        for place in sorted(named, key=lambda n: (_RANKS[named[n]], -n)):
            if not (is_counted and named[place].isdigit()):
                found.append(_label(text, words, place, named[place], each_unit))
        found.append(_label(text, words, len(words), "", each_unit))
        found += _guesses(text, words, each_unit)
    return found


def _guesses(text: str, words: Sequence[str], unit: str) -> Iterator[Label]:
    for place, word in enumerate(words):
        for at, letter in enumerate(word if len(word) > 1 else ""):
            if letter in _XYZ or (letter in "nedcu" and at == len(word) - 1):
                before, after = [*words[:place], word[:at]], [word[at + 1 :], *words[place + 1 :]]
                before, after = (list(filter(None, side)) for side in (before, after))
                label = _label(text, [*before, letter, *after], len(before), letter, unit)
                yield replace(label, is_guess=True)


def _label(text: str, words: Sequence[str], place: int, component: str, unit: str) -> Label:
    """Each step takes the words that it understands out of `others`."""
    others = {n: word for n, word in enumerate(words) if n != place}
    sign, kind = -1 if known.plain_text(text).startswith("-") else 1, ""
    if component in _DIRECTIONS:
        sign = min(sign, _take_direction(others, _DIRECTIONS[component]))
    for n, word in list(others.items()):
        if component in (*_DIRECTIONS, "colatitude", "altitude", "radius") and (
            word in known.LATITUDE_KINDS or (n == place - 1 and word in ("g", "m"))
        ):
            kind = known.LATITUDE_KINDS.get(others.pop(n), "magnetic" if word == "m" else kind)
        elif component in _LOCAL and word in _XYZ:
            del others[n]
        elif not unit and n > place and word in _GLUED_UNITS:
            is_axis = word == "m" and not text.lower().endswith("m")
            unit = "" if is_axis else others.pop(n)
    if (size_in(unit, "deg") or 1) < 0 or (component, kind_of(unit)) == ("latitude", "deg/s"):
        sign, unit = -1, "deg"
    quantity, frames = _quantity(others, place), _take_frames(others, place)
    for n, word in list(others.items()) if len(component) == 1 else ():
        # After a field's axis, the spacecraft is its frame. After a position's, its owner.
        is_body = n > place and word in ("sc", "spacecraft") and quantity in ("b", "db", "e")
        if kind_of_frame := "BODY" if is_body else known.KINDS_OF_FRAME.get(word):
            frames = frames or (kind_of_frame,)
            del others[n]
    if quantity == "v" and not unit and "ms" in others.values():
        unit, others = "m/s", {n: word for n, word in others.items() if word != "ms"}
    unread = {
        n: word
        for n, word in others.items()
        if not (word in known.NEUTRAL or word.isdigit())
        # A letter such as the V of "ex (V)" is no quantity.
        and not (word in known.QUANTITIES and (n < place or len(word) > 1))
    }
    return Label(
        *(text, quantity, component, sign, frames, unit, kind, tuple(others.values())),
        unread=tuple(unread.values()),
        trailing=tuple(word for n, word in unread.items() if n > place),
    )


def _quantity(words: dict[int, str], component_place: int) -> str:
    named = {n: known.QUANTITIES[word] for n, word in words.items() if word in known.QUANTITIES}
    place = max((n for n in named if n < component_place), default=max(named, default=-1))
    is_difference = "db" in named.values() or {"delta", "d"} & set(words.values())
    return "db" if named.get(place) == "b" and is_difference else named.get(place, "")


def _take_direction(words: dict[int, str], signs: dict[str, int]) -> int:
    """Read "W", "west negative" and "E/W". Any other pair of directions is left unread."""
    places = [n for n, word in words.items() if word in signs]
    named = [signs[words[n]] for n in places]
    if named not in ([1], [-1], [1, -1]):
        return 1
    is_negated = words.get(places[0] + 1) in _NEGATIVE or (words.get(places[0] - 1) in _NEGATIVE)
    for n in [
        *places,
        *(n for n, word in words.items() if word in ("positive", "pos", *_NEGATIVE)),
    ]:
        del words[n]
    return -named[0] if is_negated and len(named) == 1 else named[0]


def _take_frames(words: dict[int, str], component_place: int) -> tuple[str, ...]:
    frames = []
    for n, word in list(words.items()):
        is_sensor = word in known.SENSORS and words.get(n - 1) in ("ts1", "ts2")
        if word in known.FRAMES:
            # Our field-aligned results follow a measured field, and not the frame's model.
            is_measured = word in ("fac", "fvc", "tfs") and words.get(n + 1) == "measured"
            frames.append(words.pop(n).upper() + "_MEASURED" * is_measured)
        elif is_sensor and n > component_place:
            frames.append(f"{words[n - 1]}_{words.pop(n)}".upper())
    if not frames and max(words, default=-1) > component_place and words[max(words)] == "mag":
        frames.append(words.pop(max(words)).upper())
    return tuple(dict.fromkeys(frames))


def _bare_units(text: str) -> list[tuple[str, str]]:
    """Return the last unit outside brackets, as in x_km and ex_V_m, and the text without it."""
    spans = known.spans_of(text)
    for last in range(len(spans) - 1, 0, -1):
        for first in range(max(1, last - 3), last + 1):
            start, end = spans[first].start(), spans[last].end()
            words = text[start:end]
            for unit in (re.sub(r"(?i)_per_|[_ ]", "/", words), words):
                # The T of B_T and the M of B_m are axes.
                unit = "m" if unit == "M" and text.isupper() else unit
                is_letter = len(unit) == 1 and (
                    unit not in "mT\u00b0" or text[:start].strip("_ ").lower() in ("b", "e", "v")
                )
                is_part = text[start - 1] in "/^" or text[end : end + 1] in ("/", "^")
                # A direction is read with the words around it.
                is_directed = kind_of(unit) == "deg" and first < last
                if not (is_letter or is_part or is_directed or unit[0].isdigit()) and _is_unit(
                    unit
                ):
                    return [(f"{text[:start]} {text[end:]}", unit)]
    return []


def _is_compound(text: str) -> bool:
    """Tell a unit that we do not know, such as nA/m^2 or 1000 x km, from other remarks."""
    has_unit = any(kind_of(word) in ("km", "nT") for word in re.findall(r"[^\W\d_]+", text))
    return (
        has_unit and bool(re.search(r"[/^*]", text)) and not ("," in text or known.frames_in(text))
    )


def _is_unit(text: str) -> bool:
    """A time in a vector's label is its cadence."""
    return kind_of(text) not in (None, "s") and not re.search(r"[(\[>]", text)
